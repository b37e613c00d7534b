"""Writing files that only their owner can read, and that are on the disk before anything vouches for them."""

import contextlib
import hashlib
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

from gateway.encryption import Reader, Writer
from gateway.files import sync

Conversion = Callable[[Reader, Writer], None]
_BLOCK = 1024 * 1024


def make_folder(folder: Path) -> None:
    if not folder.is_dir():
        make_folder(folder.parent)
        folder.mkdir(mode=0o700)


@contextlib.contextmanager
def new_file(path: Path) -> Iterator[BinaryIO]:
    make_folder(path.parent)
    with open(path, "xb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        yield file
        file.flush()
        os.fsync(file.fileno())


class Checksums(NamedTuple):
    """Of what a copy read and of what it wrote. They differ only if it encrypted or decrypted."""

    source: str
    target: str


def unchanged(source: Reader, target: Writer) -> None:
    while block := source.read(_BLOCK):
        target.write(block)


def copy(source: Path, target: Path, convert: Conversion = unchanged) -> Checksums:
    """The checksums are of what passed through, since a recording can grow meanwhile."""
    with source.open("rb") as original, new_file(target) as file:
        convert(reader := _Hashed(original), writer := _Hashed(file))
    return Checksums(reader.checksum.hexdigest(), writer.checksum.hexdigest())


class _Hashed:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self.checksum = hashlib.sha256()

    def read(self, size: int = -1) -> bytes:
        self.checksum.update(data := self._file.read(size))
        return data

    def write(self, data: bytes) -> int:
        self.checksum.update(data)
        return self._file.write(data)


def sync_folders(top: Path) -> None:
    for folder, _, _ in os.walk(top):
        sync(Path(folder))


def cause(error: OSError) -> str:
    return f"{error.filename}: {error.strerror}" if error.filename else str(error.strerror or error)
