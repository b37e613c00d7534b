"""Encrypting files to public keys, in the age format, so that the `age` command opens them too."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Protocol

import pyrage

from gateway.errors import InputError
from gateway.files import read_text

SUFFIX = ".age"
_CHUNK, _NONCE, _TAG = 64 * 1024, 16, 16
_LONGEST_HEADER = 64 * 1024


class Reader(Protocol):
    def read(self, size: int = -1, /) -> bytes: ...


class Writer(Protocol):
    def write(self, data: bytes, /) -> int: ...


class Undecryptable(Exception):
    """The file is damaged, or was encrypted to other keys."""


def checked_recipient(text: str) -> str:
    """A public key, without the comment of an SSH one. No message quotes it, since it may be a private key."""
    if re.search("SECRET-KEY|PRIVATE KEY", text.upper()):
        raise ValueError("is a private key, which must stay off the gateway. Give its public key")
    key = " ".join(text.split()[:2])
    try:
        _recipient(key)
    except pyrage.RecipientError:
        raise ValueError("must be an age public key (age1...), or an SSH one (ssh-ed25519 or ssh-rsa)") from None
    return key


def encrypt(source: Reader, target: Writer, recipients: Sequence[str]) -> None:
    guard = _Guard(source, target)
    try:
        pyrage.encrypt_io(guard, guard, [_recipient(each) for each in recipients])
    except (pyrage.EncryptError, OSError) as error:
        raise guard.error or OSError(f"cannot encrypt: {error}") from None
    if guard.error:
        raise guard.error


class Identity:
    """The private keys in a file that `age-keygen` or `ssh-keygen` wrote."""

    def __init__(self, path: Path) -> None:
        self.path, text = path, read_text(path)
        try:
            keys = re.findall(r"AGE-SECRET-KEY-1[0-9A-Z]+", text)
            self._keys = [*map(pyrage.x25519.Identity.from_str, keys)] or [
                pyrage.ssh.Identity.from_buffer(f"{text.strip()}\n".encode())
            ]
        except pyrage.IdentityError:
            raise InputError(f"{path}: is not an age or SSH private key, or has a passphrase") from None

    def decrypt(self, source: Reader, target: Writer) -> None:
        guard = _Guard(source, target)
        try:
            pyrage.decrypt_io(guard, guard, self._keys)
        except (pyrage.DecryptError, OSError) as error:
            raise guard.error or Undecryptable(str(error)) from None
        if guard.error:
            raise guard.error


def holds_bytes(path: Path, size: int) -> bool:
    """Whether an encrypted file is as long as one with content of this size. It takes no key."""
    with path.open("rb") as file:
        header = re.search(rb"\n--- \S+\n", file.read(_LONGEST_HEADER))
    payload = _NONCE + size + _TAG * max(1, math.ceil(size / _CHUNK))
    return header is not None and path.stat().st_size == header.end() + payload


def _recipient(key: str) -> Any:
    return (pyrage.ssh.Recipient if key.startswith("ssh-") else pyrage.x25519.Recipient).from_str(key)


class _Guard:
    """Keeps the error of a failed read or write, which the library rewords, or loses when it flushes on closing."""

    def __init__(self, source: Reader, target: Writer) -> None:
        self._source, self._target = source, target
        self.error: OSError | None = None

    def read(self, size: int = -1) -> bytes:
        try:
            return self._source.read(size)
        except OSError as error:
            self.error = error
            raise

    def write(self, data: bytes) -> int:
        try:
            return self._target.write(data)
        except OSError as error:
            self.error = error
            raise

    def flush(self) -> None:
        """The file's owner does."""
