"""Writing files that only their owner can read, and that are on the disk before anything vouches for them."""

import contextlib
import hashlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from gateway.files import sync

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


def copy(source: Path, target: Path) -> str:
    """Returns the checksum of what was written, since a recording can grow meanwhile."""
    checksum = hashlib.sha256()
    with source.open("rb") as original, new_file(target) as file:
        while block := original.read(_BLOCK):
            checksum.update(block)
            file.write(block)
    return checksum.hexdigest()


def sync_folders(top: Path) -> None:
    for folder, _, _ in os.walk(top):
        sync(Path(folder))


def cause(error: OSError) -> str:
    return f"{error.filename}: {error.strerror}" if error.filename else str(error.strerror or error)
