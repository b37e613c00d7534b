"""Loading the shipped pronunciations and shorthand, and a center's `pronunciations.toml` on top of them."""

import re
from dataclasses import fields
from pathlib import Path

from gateway.dialog.spoken import Pronouncer, Pronunciations
from gateway.dialog.spoken.senses import Sense
from gateway.errors import InputError
from gateway.files import read_toml, shipped

_FILE = "pronunciations.toml"
_SAYABLE = re.compile(r"(?=.*[^\W_])(?:[^\W_]|[ ,.'’-])+")


def load_pronouncer(override_folder: Path | None = None) -> Pronouncer:
    paths = [shipped("prompts") / _FILE, shipped("prompts") / "shorthand.toml"]
    if override_folder is not None:
        if not override_folder.is_dir():
            raise InputError(f"{override_folder}: is not a folder; it should hold the center's prompt files")
        paths += [path for path in [override_folder / _FILE] if path.exists()]
    layers = [_read(path) for path in paths]
    try:
        return Pronouncer(*layers)
    except KeyError as error:
        raise InputError(f"{paths[-1]}: ${error.args[0]}: is not a cue; define it under [cues] first") from None


def _read(path: Path) -> Pronunciations:
    content = read_toml(path)
    lists = [field.name for field in fields(Pronunciations) if field.default == ()]
    tables = [field.name for field in fields(Pronunciations) if field.name not in lists]
    for key, value in content.items():
        if key in tables:
            _check_table(path, key, value)
        elif key not in lists:
            known = ", ".join([*(f"[{table}]" for table in tables), *lists])
            raise InputError(f"{path}: {key}: is not known; put pronunciations under [words]. The keys are {known}")
        elif not isinstance(value, list) or not all(isinstance(word, str) and word.isalpha() for word in value):
            raise InputError(f'{path}: {key}: must be a list of single words in quotes, such as ["CHP"]')
    return Pronunciations(**content)


def _check_table(path: Path, name: str, table: object) -> None:
    if not isinstance(table, dict):
        raise InputError(f'{path}: {name}: must be a heading, [{name}], above lines such as "Hwy" = "highway"')
    for written, said in table.items():
        where = f"{path}: {name}.{written}"
        if name == "senses":
            _check_senses(where, said)
        elif not isinstance(said, str):
            raise InputError(f"{where}: must be words in quotes; quote a key with a dot, and put lists above [{name}]")
        elif name != "cues" and (not _SAYABLE.fullmatch(said) or (name != "words" and re.search(r"\d", said))):
            raise InputError(f"{where}: must be the words to say, in plain letters")
        any_text = name in ("words", "senses", "cues")
        if not (written.strip() if any_text else written.isalpha()):
            raise InputError(f"{where}: the key must be {'some text' if any_text else 'one word of letters'}")


def _check_senses(where: str, senses: object) -> None:
    if not isinstance(senses, list) or not all(isinstance(sense, dict) for sense in senses):
        raise InputError(f'{where}: must be a list such as [{{ say = "railroad", before = "tracks crossing" }}]')
    known = [field.name for field in fields(Sense)]
    for key, value in (item for sense in senses for item in sense.items()):
        if key not in known:
            raise InputError(f"{where}: {key}: is not known. The keys are {', '.join(known)}")
        if not isinstance(value, str) or (key == "say" and not _SAYABLE.fullmatch(value)):
            raise InputError(f"{where}: {key}: must be plain words in quotes")
