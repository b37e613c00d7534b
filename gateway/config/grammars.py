"""Loading `grammars/`, and a center's additions and removals on top of it."""

import difflib
from collections.abc import Callable, Collection, Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from gateway.dialog.grammar import Grammar
from gateway.dialog.understanding.patterns import PatternError
from gateway.dialog.understanding.words import Spelling
from gateway.errors import InputError
from gateway.files import read_toml, shipped

_WORDS, _TERMS, _EXAMPLES = "words.toml", "terms.toml", "examples.toml"


def load_grammar(override_folder: Path | None = None) -> Grammar:
    """The shipped grammar, changed by every `.toml` file in a center's folder."""
    if override_folder is None:
        return _unchanged()
    if not override_folder.is_dir():
        raise InputError(f"{override_folder}: is not a folder; it should hold the center's grammar files")
    grammar, names = _shipped()
    files = [path for path in sorted(override_folder.iterdir()) if _is_grammar(path)]
    changes = [(path, *change) for path in files for change in _changes(path, names)]

    def add(name: str, phrase: str) -> None:
        grammar.check(name, phrase)
        grammar.add(name, phrase)

    # Removals first, so that a phrase can move from one list to another.
    for wanted, change in (("remove", grammar.remove), ("add", add)):
        for path, name, key, phrases in changes:
            if key == wanted:
                _apply(change, path, name, key, phrases)
    return grammar


def load_examples() -> dict[str, list[str]]:
    """The sentences from which the topic model learns each fact, and under `none` what asks for no fact."""
    return read_toml(shipped("grammars") / _EXAMPLES)


@cache
def _unchanged() -> Grammar:
    return _shipped()[0]


def _shipped() -> tuple[Grammar, list[str]]:
    folder = shipped("grammars")
    grammar = Grammar(_spelling(read_toml(folder / _WORDS)), read_toml(folder / _TERMS))
    names = []
    for path in sorted(folder.glob("*.toml")):
        if path.name not in (_WORDS, _TERMS, _EXAMPLES):
            for name, key, phrases in _lists(path, read_toml(path)):
                _apply(grammar.add, path, name, key, phrases)
                names.append(name)
    return grammar, names


def _spelling(tables: Mapping[str, Any]) -> Spelling:
    return Spelling(
        spellings=tables["spellings"],
        endings=tables["endings"],
        numbers=tables["numbers"],
        homophones=tables["homophones"],
        hesitations=frozenset(tables["hesitations"]),
        stutters=frozenset(tables["stutters"]),
        noises=frozenset(tables["noises"]),
        fuzzy=tuple(tables["fuzzy"]),
        fragile=frozenset(tables["fragile"]),
        call_signs=tuple(tables["call_signs"]),
    )


def _is_grammar(path: Path) -> bool:
    """Editors leave hidden files behind, and a center may keep its pronunciations in the same folder."""
    if path.name.lower().endswith(".toml.txt"):
        raise InputError(f"{path}: would be ignored; rename it to end in .toml")
    return path.suffix.lower() == ".toml" and not path.name.startswith(".") and path.name != "pronunciations.toml"


def _changes(path: Path, names: Collection[str]) -> Iterator[tuple[str, str, list[str]]]:
    for name, key, phrases in _lists(path, read_toml(path)):
        if name not in names:
            near = difflib.get_close_matches(name.lower(), names, n=1)
            hint = f"did you mean [{near[0]}]?" if near else f"the lists are {', '.join(sorted(names))}"
            raise InputError(f"{path}: {name}: is not a phrase list; {hint}")
        if key not in ("add", "remove"):
            raise InputError(f"{path}: {name}.{key}: is not a known key; use add or remove")
        yield name, key, phrases


def _lists(path: Path, table: Mapping[str, Any], name: str = "") -> Iterator[tuple[str, str, list[str]]]:
    """Each (table name, key, phrases) of a file."""
    for key, value in table.items():
        dotted = f"{name}.{key}" if name else key
        if isinstance(value, dict):
            yield from _lists(path, value, dotted)
        elif not name:
            raise InputError(f"{path}: {key}: must be under the heading of a list, such as [accept]")
        elif isinstance(value, list) and all(isinstance(phrase, str) for phrase in value):
            yield name, key, value
        else:
            raise InputError(f'{path}: {dotted}: must be a list of phrases in quotes, such as ["we are a go"]')


def _apply(change: Callable[[str, str], None], path: Path, name: str, key: str, phrases: list[str]) -> None:
    for phrase in phrases:
        try:
            change(name, phrase)
        except PatternError as error:
            raise InputError(f"{path}: {name}.{key}: {phrase!r} {error}") from error
