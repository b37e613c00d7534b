"""The layout of a backup: a SQLite data folder, a list of checksums, and a manifest that vouches for the list.

In an encrypted one, the database and each recording are age files, and a second list has their checksums in the clear.
"""

import hashlib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from pydantic import AwareDatetime, BaseModel, ValidationError

from gateway import encryption
from gateway.backup.files import new_file
from gateway.errors import InputError
from gateway.files import read_bytes
from gateway.store.database import BACKUP_MARK
from gateway.store.engines import FILE_NAME
from gateway.store.exports import CHECKSUMS, list_checksums, read_checksums

FORMAT, ENCRYPTED_FORMAT = 1, 2
RECORDINGS, SIGNING = "recordings", "signing"
DECRYPTED_CHECKSUMS = "DECRYPTED_SUMS"
_NAME = re.compile(r"\d{4}-\d\d-\d\dT\d{6}\.\d{3}Z")


class _Versioned(BaseModel):
    format: int


class Manifest(_Versioned):
    taken_at: AwareDatetime
    drill: bool
    checksums_sha256: str
    recipients: tuple[str, ...] = ()
    decrypted_checksums_sha256: str = ""


@dataclass(frozen=True)
class Backup:
    folder: Path
    manifest: Manifest
    stored: dict[str, str]
    """Each file as it lies in the folder, with its checksum."""
    contents: dict[str, str]
    """The same, as they are once decrypted."""

    @property
    def database(self) -> str:
        return self.contents.get(FILE_NAME, "")

    @property
    def recordings(self) -> dict[str, str]:
        return self.under(RECORDINGS)

    def under(self, part: str) -> dict[str, str]:
        """Each name in that folder, with its checksum."""
        start = f"{part}/"
        return {name.removeprefix(start): each for name, each in self.contents.items() if name.startswith(start)}

    def stored_name(self, name: str) -> str:
        return stored_name(name, self.manifest.recipients)


def stored_name(name: str, recipients: Sequence[str]) -> str:
    return name + encryption.SUFFIX * bool(recipients)


def name_for(taken_at: AwareDatetime) -> str:
    return f"{taken_at:%Y-%m-%dT%H%M%S}.{taken_at.microsecond // 1000:03}Z"


def newest_in(folder: Path) -> Path | None:
    return max((each for each in folder.iterdir() if _NAME.fullmatch(each.name)), default=None)


def stays_inside(name: str) -> bool:
    path = PurePosixPath(name)
    return bool(path.parts) and name.isprintable() and not path.is_absolute() and ".." not in path.parts


def write(
    folder: Path,
    taken_at: AwareDatetime,
    stored: Mapping[str, str],
    *,
    drill: bool,
    recipients: Sequence[str] = (),
    decrypted: Mapping[str, str] | None = None,
) -> None:
    def add(name: str, content: bytes) -> str:
        with new_file(folder / name) as file:
            file.write(content)
        return hashlib.sha256(content).hexdigest()

    manifest = Manifest(
        format=ENCRYPTED_FORMAT if recipients else FORMAT,
        taken_at=taken_at,
        drill=drill,
        checksums_sha256=add(CHECKSUMS, list_checksums(stored)),
        recipients=tuple(recipients),
        decrypted_checksums_sha256=add(DECRYPTED_CHECKSUMS, list_checksums(decrypted or {})) if recipients else "",
    )
    add(BACKUP_MARK, f"{manifest.model_dump_json(indent=2, exclude_defaults=True)}\n".encode())


def read(folder: Path) -> Backup:
    """Checks the manifest and the lists, and not the files that are listed."""
    try:
        content = read_bytes(folder / BACKUP_MARK)
        if _Versioned.model_validate_json(content).format > ENCRYPTED_FORMAT:
            raise newer(folder)
        manifest = Manifest.model_validate_json(content)
    except ValidationError:
        raise damaged(folder, f"{BACKUP_MARK} is not as Rotorcall writes it") from None
    stored = _read_list(folder, CHECKSUMS, manifest.checksums_sha256)
    if not manifest.recipients:
        return Backup(folder, manifest, stored, stored)
    return Backup(
        folder, manifest, stored, _read_list(folder, DECRYPTED_CHECKSUMS, manifest.decrypted_checksums_sha256)
    )


def _read_list(folder: Path, name: str, checksum: str) -> dict[str, str]:
    listing = read_bytes(folder / name)
    if hashlib.sha256(listing).hexdigest() != checksum:
        raise damaged(folder, f"{name} does not match its checksum")
    files = read_checksums(listing)
    if not all(stays_inside(each) and stays_inside(each.partition("/")[2] or each) for each in files):
        raise damaged(folder, f"{name} names a file outside it")
    return files


def damaged(folder: Path, cause: str) -> InputError:
    return InputError(f"{folder}: is damaged: {cause}. Nothing was restored. Use an earlier backup.")


def newer(folder: Path) -> InputError:
    return InputError(f"{folder}: was made by a newer Rotorcall. Restore it with that version or a later one.")
