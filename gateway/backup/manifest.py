"""The layout of a backup: a SQLite data folder, a list of checksums, and a manifest that vouches for the list."""

import hashlib
import re
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from pydantic import AwareDatetime, BaseModel, ValidationError

from gateway.backup.files import new_file
from gateway.errors import InputError
from gateway.files import read_bytes
from gateway.store.database import BACKUP_MARK
from gateway.store.engines import FILE_NAME
from gateway.store.exports import CHECKSUMS

FORMAT = 1
RECORDINGS = "recordings"
_NAME = re.compile(r"\d{4}-\d\d-\d\dT\d{6}\.\d{3}Z")


class _Versioned(BaseModel):
    format: int


class Manifest(_Versioned):
    taken_at: AwareDatetime
    drill: bool
    checksums_sha256: str


@dataclass(frozen=True)
class Backup:
    folder: Path
    manifest: Manifest
    database: str
    recordings: dict[str, str]
    """Each name in the recordings folder, with its checksum."""


def name_for(taken_at: AwareDatetime) -> str:
    return f"{taken_at:%Y-%m-%dT%H%M%S}.{taken_at.microsecond // 1000:03}Z"


def newest_in(folder: Path) -> Path | None:
    return max((each for each in folder.iterdir() if _NAME.fullmatch(each.name)), default=None)


def stays_inside(name: str) -> bool:
    path = PurePosixPath(name)
    return bool(path.parts) and name.isprintable() and not path.is_absolute() and ".." not in path.parts


def write(folder: Path, taken_at: AwareDatetime, database: str, recordings: dict[str, str], *, drill: bool) -> None:
    files = {FILE_NAME: database} | {f"{RECORDINGS}/{name}": each for name, each in recordings.items()}
    listing = "".join(f"{checksum}  {name}\n" for name, checksum in files.items()).encode()
    checksum = hashlib.sha256(listing).hexdigest()
    manifest = Manifest(format=FORMAT, taken_at=taken_at, drill=drill, checksums_sha256=checksum)
    for name, content in ((CHECKSUMS, listing), (BACKUP_MARK, f"{manifest.model_dump_json(indent=2)}\n".encode())):
        with new_file(folder / name) as file:
            file.write(content)


def read(folder: Path) -> Backup:
    """Checks the manifest and the list, and not the files that are listed."""
    try:
        content = read_bytes(folder / BACKUP_MARK)
        if _Versioned.model_validate_json(content).format > FORMAT:
            raise newer(folder)
        manifest = Manifest.model_validate_json(content)
    except ValidationError:
        raise damaged(folder, f"{BACKUP_MARK} is not as Rotorcall writes it") from None
    listing = read_bytes(folder / CHECKSUMS)
    if hashlib.sha256(listing).hexdigest() != manifest.checksums_sha256:
        raise damaged(folder, f"{CHECKSUMS} does not match its checksum")
    files = {line[66:]: line[:64] for line in listing.decode(errors="replace").splitlines()}
    database = files.pop(FILE_NAME, "")
    recordings = {name.removeprefix(f"{RECORDINGS}/"): each for name, each in files.items()}
    if not all(map(stays_inside, recordings)):
        raise damaged(folder, f"{CHECKSUMS} names a file outside it")
    return Backup(folder, manifest, database, recordings)


def damaged(folder: Path, cause: str) -> InputError:
    return InputError(f"{folder}: is damaged: {cause}. Nothing was restored. Use an earlier backup.")


def newer(folder: Path) -> InputError:
    return InputError(f"{folder}: was made by a newer Rotorcall. Restore it with that version or a later one.")
