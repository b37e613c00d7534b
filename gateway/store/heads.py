"""Signed heads: the gateway's word, kept outside the database, for what the chain's hash was at an event.

Each run of 1,000 events has one file, which is replaced as the run grows, so any event is near a signature. A head
that the trail no longer passes through is never overwritten: it is disputed, until an operator accepts the change.
"""

import base64
import re
from bisect import bisect_left
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Self

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from sqlalchemy import BigInteger, Connection, Text, case, cast, literal, select

from gateway.errors import InputError
from gateway.files import read_bytes, read_text, sync
from gateway.store import chain, retention, trail
from gateway.store.signing import PUBLIC_KEYS, Keyring, Trusted, as_pem, fingerprint, is_signed_by, replace_file
from gateway.store.tables import events

KEY_USED = "signing.key_used"
CHANGE_ACCEPTED = "signing.change_accepted"
RUN = 1000
_CURRENT, _DISPUTED, _SUPERSEDED = "heads", "disputed", "superseded"
_PUBLIC = {_CURRENT: ".txt", _DISPUTED: ".txt", PUBLIC_KEYS: ".pem"}
_HEAD = re.compile(
    r"rotorcall\s+trail\s+head\s+([0-9]{1,18}):([0-9a-f]{64})\s+at\s+([-0-9:TZ]+)\s+key\s+([0-9a-f]{64})"
    r"\s+((?:[A-Za-z0-9+/]\s*){86}==)"
)


@dataclass(frozen=True)
class Head:
    sequence: int
    hash: str
    at: str
    key: str
    signature: bytes = b""

    @classmethod
    def parse(cls, text: str) -> Self | None:
        """Also from the body of a mail."""
        if not (found := _HEAD.search(text)):
            return None
        return cls(int(found[1]), found[2], found[3], found[4], base64.b64decode(found[5]))

    @classmethod
    def signed(cls, key: Ed25519PrivateKey, sequence: int, hash: str, now: float) -> Self:
        facts = sequence, hash, f"{datetime.fromtimestamp(now, UTC):%Y-%m-%dT%H:%M:%SZ}", fingerprint(key.public_key())
        return cls(*facts, key.sign(cls(*facts).statement.encode()))

    @property
    def statement(self) -> str:
        """The line that is signed, with its line end. It must never change."""
        return f"rotorcall trail head {self.sequence}:{self.hash} at {self.at} key {self.key}\n"

    @property
    def text(self) -> str:
        return f"{self.statement}{base64.b64encode(self.signature).decode()}\n"

    def fault(self, db: Connection, trusted: Trusted) -> str | None:
        if self.key not in trusted:
            return f"event {self.sequence} was signed with the key {self.key}, which is not a trusted one"
        if not is_signed_by(trusted[self.key], self.signature, self.statement.encode()):
            return f"the signature on event {self.sequence} is false"
        if (found := _hash_of(db, self.sequence)) != self.hash:
            what = "the trail was rewritten or replaced at or before it" if found else "the trail was cut short"
            return f"event {self.sequence} is not as it was signed at {self.at}: {what}"
        return None


Stored = dict[Path, Head | None]
"""Each file's head. None if it is damaged."""


def read_head(path: Path) -> Head:
    if head := Head.parse(read_text(path)):
        return head
    raise InputError(f"{path}: is not a signed head, as `rotorcall signing head` prints it")


def faults_of(db: Connection, stored: Stored, trusted: Trusted) -> dict[Path, str]:
    found = {path: head.fault(db, trusted) if head else f"{path} is damaged" for path, head in stored.items()}
    return {path: fault for path, fault in found.items() if fault}


def keys_in_trail(db: Connection) -> set[str]:
    """The keys that have signed it. The database says so, which is no reason to trust one."""
    noted = db.scalars(select(cast(events.c.data, Text)).where(events.c.type == KEY_USED))
    return {key for each in noted for key in re.findall(r'"key":\s*"([0-9a-f]{64})"', each)}


def note_key(db: Connection, key: Ed25519PrivateKey, now: float) -> None:
    """With its public half, which then outlives the folder."""
    if (name := fingerprint(key.public_key())) not in keys_in_trail(db):
        trail.append(db, None, now, KEY_USED, {"key": name, "public_key": as_pem(key.public_key())})


@dataclass(frozen=True)
class Step:
    """What the signer found in the database, and is to do."""

    previous: Stored
    disputed: Stored
    fault: str | None
    end: tuple[int, str] | None
    """The event to sign, with its hash."""


@dataclass(frozen=True)
class Heads:
    """The signed heads in a keyring's folder. Read them before the database, which must be at least as new."""

    keyring: Keyring

    def every(self) -> Stored:
        return self._read(*self._paths(_CURRENT), *self._paths(_DISPUTED))

    def latest(self) -> Stored:
        return self._read(*self._paths(_CURRENT)[-1:])

    def next_step(self, db: Connection, latest: Stored) -> Step:
        """A new head must follow from the last one link by link, or it would vouch for a rewritten past."""
        trusted = self.keyring.trusted()
        if faults_of(db, latest, trusted):
            newest = min(latest)
            stored = self._read(*(each for each in self._paths(_CURRENT) if each < newest)) | latest
            faults = faults_of(db, stored, trusted)
            return Step(latest, {path: stored[path] for path in faults}, next(iter(faults.values())), None)
        start = next(((each.sequence, each.hash) for each in latest.values() if each), (0, chain.START))
        hashes, broken = _walk(db, *start, RUN - start[0] % RUN)
        end = max(hashes.items(), default=None)
        if broken:
            return Step(latest, latest, f"event {broken} does not follow from the one before it", end)
        return Step(latest, {}, None, end)

    def take(self, step: Step, key: Ed25519PrivateKey, now: float) -> None:
        with self.keyring.locked():
            if self.latest() != step.previous:  # a command or another node came first
                return
            for path in step.disputed:
                self._set_aside(path, _DISPUTED, keep=step.end is not None)
            if step.end:
                replace_file(self._path_of(step.end[0]), Head.signed(key, *step.end, now).text.encode())

    def covering(self, sequences: Iterable[int]) -> Stored:
        """The nearest head after each of these events, and any that is disputed."""
        paths = self._paths(_CURRENT)
        places = {bisect_left(paths, self._path_of(each)) for each in sequences}
        return self._read(*(paths[each] for each in sorted(places) if each < len(paths)), *self._paths(_DISPUTED))

    def faults_in(self, db: Connection, covering: Stored, hashes: Mapping[int, str]) -> list[str]:
        """Whether the events that have these hashes are the ones that were signed, without reading the whole trail."""
        first = min(hashes, default=0)
        relevant = {path: head for path, head in covering.items() if not head or head.sequence >= first}
        faults = list(faults_of(db, relevant, self.keyring.trusted()).values())
        left = sorted(hashes)
        for end in sorted(head.sequence for head in relevant.values() if head):
            covered, left = [each for each in left if each <= end], [each for each in left if each > end]
            if covered:
                walked, broken = _walk(db, covered[0], hashes[covered[0]], end - covered[0])
                if broken or any(walked.get(each) != hashes[each] for each in covered[1:]):
                    faults.append(f"events {covered[0]} to {end} do not lead to the head that was signed")
        return faults

    def supersede(self, faults: Collection[Path]) -> None:
        """Stops checking these heads. Their files are kept."""
        # Those that follow go too, so that the signer leaves no run without a head.
        first = min((each for each in faults if each.parent.name == _CURRENT), default=None)
        later = [each for each in self._paths(_CURRENT) if first and each > first]
        for path in {*faults, *later}:
            with self.keyring.locked():
                self._set_aside(path, _SUPERSEDED, keep=False)

    def public_files(self) -> dict[str, bytes]:
        """All that it takes to check the trail, by name within the folder. The private key is not among it."""
        names = [f"{part}/{name}" for part, suffix in _PUBLIC.items() for name in self.keyring.names_in(part, suffix)]
        return {name: read_bytes(self.keyring.folder / name) for name in names}

    def adopt(self, files: Mapping[str, bytes], last: int) -> None:
        """Takes the `public_files` of a backup whose trail ends at `last`, and sets aside the heads of later events.

        The other files that are here already were out of the backup's reach, and stay.
        """
        for path, head in self.every().items():
            if head and head.sequence > last:
                self._set_aside(path, _SUPERSEDED, keep=False)
        for name, content in files.items():
            if name.partition("/")[0] in _PUBLIC and not (self.keyring.folder / name).exists():
                replace_file(self.keyring.folder / name, content)

    def _paths(self, part: str) -> list[Path]:
        return [self.keyring.folder / part / name for name in self.keyring.names_in(part, ".txt")]

    def _path_of(self, sequence: int) -> Path:
        return self.keyring.folder / _CURRENT / f"{(sequence - 1) // RUN * RUN + 1:012}.txt"

    def _read(self, *paths: Path) -> Stored:
        return {path: Head.parse(read_bytes(path, 4096).decode(errors="replace")) for path in paths}

    def _set_aside(self, path: Path, part: str, *, keep: bool) -> None:
        if checksum := chain.file_checksum(path):
            replace_file(self.keyring.folder / part / f"{path.stem[:12]}-{checksum[:16]}.txt", path.read_bytes())
            if not keep:
                path.unlink()
                sync(path.parent)


def _hash_of(db: Connection, sequence: int) -> str | None:
    found: str | None = db.scalar(select(events.c.hash).where(events.c.sequence == literal(sequence, BigInteger)))
    return found


def _walk(db: Connection, sequence: int, last: str, count: int) -> tuple[dict[int, str], int | None]:
    """The hashes of so many events after this one, and the first of them that is not linked to the one before."""
    remains = case((events.c.type == retention.ERASED, cast(events.c.data, Text))).label("remains")
    query = select(events.c.sequence, events.c.request_id, events.c.digest, events.c.hash, remains)
    hashes, broken = {}, None
    for row in db.execute(query.where(events.c.sequence > sequence).order_by(events.c.sequence).limit(count)):
        erased = re.search(r'"request_id":\s*"(.*?)"', row.remains or "")
        link = chain.link(last, row.sequence, erased[1] if erased else row.request_id, row.digest)
        if (row.sequence, row.hash) != (sequence + 1, link):
            broken = broken or row.sequence
        sequence, last = row.sequence, row.hash
        if re.fullmatch("[0-9a-f]{64}", str(last)):  # nothing else from the database may get into what is signed
            hashes[sequence] = last
    return hashes, broken
