"""The Ed25519 keys that sign evidence. They are files, so that whoever can write the database cannot sign."""

import contextlib
import fcntl
import hashlib
import os
import re
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey
from cryptography.hazmat.primitives.serialization import Encoding, PrivateFormat, PublicFormat

from gateway.errors import InputError
from gateway.files import read_text, sync

PUBLIC_KEYS = "public-keys"
_PRIVATE_KEY = "private-key.pem"
_PUBLIC_BLOCK = re.compile(r"-----BEGIN PUBLIC KEY-----(.*?)-----END PUBLIC KEY-----", re.DOTALL)

Trusted = dict[str, Ed25519PublicKey]
"""Public keys, by fingerprint."""


def fingerprint(key: Ed25519PublicKey) -> str:
    """What `openssl pkey -pubin -outform DER | sha256sum` gives."""
    return hashlib.sha256(key.public_bytes(Encoding.DER, PublicFormat.SubjectPublicKeyInfo)).hexdigest()


def as_pem(key: Ed25519PublicKey) -> str:
    return key.public_bytes(Encoding.PEM, PublicFormat.SubjectPublicKeyInfo).decode()


def is_signed_by(key: Ed25519PublicKey, signature: bytes, content: bytes) -> bool:
    try:
        key.verify(signature, content)
    except InvalidSignature:
        return False
    return True


def parse_public_keys(text: str, source: object) -> Trusted:
    """Every PEM block in the text, however a mail program has wrapped or indented it."""
    found = {}
    for body in _PUBLIC_BLOCK.findall(text):
        pem = f"-----BEGIN PUBLIC KEY-----\n{re.sub(r'[^A-Za-z0-9+/=]', '', body)}\n-----END PUBLIC KEY-----\n"
        try:
            key = serialization.load_pem_public_key(pem.encode())
        except (ValueError, UnsupportedAlgorithm):
            raise InputError(f"{source}: has a public key that is damaged") from None
        if not isinstance(key, Ed25519PublicKey):
            raise InputError(f"{source}: has a public key that is not Ed25519")
        found[fingerprint(key)] = key
    if not found:
        raise InputError(f"{source}: has no PUBLIC KEY block. `rotorcall signing public-key` prints the center's")
    return found


def read_public_keys(*paths: Path) -> Trusted:
    return {name: key for path in paths for name, key in parse_public_keys(read_text(path), path).items()}


def replace_file(path: Path, content: bytes) -> None:
    """Whole or not at all, and for its owner alone."""
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    descriptor, name = tempfile.mkstemp(dir=path.parent, prefix=".")
    try:
        with os.fdopen(descriptor, "wb") as file:
            file.write(content)
            file.flush()
            os.fsync(descriptor)
        Path(name).replace(path)
    finally:
        Path(name).unlink(missing_ok=True)
    sync(path.parent)


@dataclass(frozen=True)
class Keyring:
    """A folder with the key that signs now, and the public keys whose signatures count: earlier and other nodes'."""

    folder: Path

    def existing_key(self) -> Ed25519PrivateKey | None:
        if not os.path.lexists(path := self.folder / _PRIVATE_KEY):
            return None
        text = read_text(path)
        with contextlib.suppress(ValueError, TypeError, UnsupportedAlgorithm):
            if isinstance(key := serialization.load_pem_private_key(text.encode(), None), Ed25519PrivateKey):
                return key
        advice = "Put back a copy, or run `rotorcall signing rotate`"
        raise InputError(f"{path}: is not an Ed25519 private key in PEM with no passphrase. {advice}")

    def key(self) -> Ed25519PrivateKey:
        """It is made on first use, and read every time, so that a new one needs no restart."""
        if not (key := self.existing_key()):
            with self.locked():
                key = self.existing_key() or self._make()
        self.trust(key.public_key())
        return key

    def rotate(self) -> Ed25519PrivateKey:
        """The old private key is destroyed. What it signed stays valid."""
        with self.locked():
            return self._make()

    def trust(self, key: Ed25519PublicKey) -> bool:
        """Returns whether it is new here."""
        if is_new := not (path := self.folder / PUBLIC_KEYS / f"{fingerprint(key)}.pem").exists():
            replace_file(path, as_pem(key).encode())
        return is_new

    def trusted(self) -> Trusted:
        return read_public_keys(*(self.folder / PUBLIC_KEYS / name for name in self.names_in(PUBLIC_KEYS, ".pem")))

    def names_in(self, part: str, suffix: str) -> list[str]:
        """A folder that may not be read is an error, and must never pass for one that is empty."""
        try:
            return sorted(each.name for each in (self.folder / part).iterdir() if each.suffix == suffix)
        except FileNotFoundError:
            return []
        except OSError as error:
            raise InputError(f"{self.folder / part}: cannot be read: {error.strerror}") from error

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """Against commands, and nodes that share the folder."""
        self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        with open(self.folder / ".lock", "w", opener=lambda name, flags: os.open(name, flags, 0o600)) as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield

    def _make(self) -> Ed25519PrivateKey:
        key = Ed25519PrivateKey.generate()
        self.trust(key.public_key())
        pem = key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, serialization.NoEncryption())
        replace_file(self.folder / _PRIVATE_KEY, pem)
        return key
