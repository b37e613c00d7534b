"""Checking the whole trail, and every recording and transcript that it has sealed."""

import json
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sqlalchemy import BigInteger, Connection, Row, Text, cast, literal, select

from gateway.store import calls, chain, heads, retention, seals, tables
from gateway.store.signing import Trusted
from gateway.store.tables import events, trail_head


@dataclass
class Findings:
    events: int = 0
    erased: int = 0
    recordings: int = 0
    unsealed: int = 0
    """Calls that the chain does not cover yet."""
    head: str = f"0:{chain.START}"
    """The last event, as an anchor."""
    faults: list[str] = field(default_factory=list)
    signed_through: int = 0
    """The last event that a good signature covers."""
    signed_by: list[str] = field(default_factory=list)
    """The fingerprints of the keys."""
    warnings: list[str] = field(default_factory=list)
    """What could not be proved, though nothing is known to be wrong."""


def verify(db: Connection, recordings: Path, anchors: Collection[tuple[int, str]] = ()) -> Findings:
    """`anchors` are heads that were noted earlier, which the chain must still pass through."""
    walk = _Walk(db, recordings)
    # As text, so that data which is no longer JSON is a finding and not a crash.
    columns = [cast(each, Text).label("data") if each.name == "data" else each for each in events.c]
    for row in db.execute(select(*columns).order_by(events.c.sequence).execution_options(yield_per=1000)):
        walk.step(row)
    found = walk.finish()
    for sequence, noted in anchors:
        its_hash = select(events.c.hash).where(events.c.sequence == literal(sequence, BigInteger))
        if (db.scalar(its_hash) or chain.START) != noted:
            found.faults.append(f"event {sequence} is not as in the anchor: the trail was cut short or rewritten")
    return found


def verify_heads(db: Connection, found: Findings, stored: heads.Stored, trusted: Trusted) -> None:
    """Adds what the signed heads say of a trail whose chain has been checked."""
    faults = heads.faults_of(db, stored, trusted)
    found.faults += dict.fromkeys(faults.values())
    good = [head for path, head in stored.items() if head and path not in faults]
    found.signed_through = max((each.sequence for each in good), default=0)
    found.signed_by = sorted({each.key for each in good})
    if not stored and (keys := heads.keys_in_trail(db)):
        named = ", ".join(sorted(keys))
        found.warnings.append(f"The trail was signed with {named}, but the signing folder holds no signed head.")
    elif not stored:
        found.warnings.append("The trail is not signed yet. A running gateway signs it.")


class _Walk:
    def __init__(self, db: Connection, recordings: Path) -> None:
        self._db = db
        self._recordings = recordings
        self._found = Findings()
        self._sequence, self._hash = 0, chain.START
        self._requests = set(db.scalars(select(tables.requests.c.id)))
        self._sealed: set[str] = set()
        # What is gone is a fault unless retention accounts for it further on.
        self._blanked: dict[str | None, int] = {}
        self._lost_calls: set[str] = set()

    def step(self, row: Row[Any]) -> None:
        found = self._found
        found.events += 1
        try:
            data = json.loads(row.data)
            request_id = data["request_id"] if row.type == retention.ERASED else row.request_id
            intact = row.type == retention.ERASED or chain.digest(row.at, row.type, row.by, data) == row.digest
        except (ValueError, TypeError, KeyError):
            data, request_id, intact = {}, row.request_id, False
        if row.sequence != self._sequence + 1:
            found.faults.append(_missing(self._sequence + 1, row.sequence - 1))
        else:
            intact &= chain.link(self._hash, row.sequence, request_id, row.digest) == row.hash
        self._sequence, self._hash = row.sequence, row.hash
        if not intact:
            found.faults.append(f"event {row.sequence} was altered" + (f" (request {request_id})" * bool(request_id)))
        elif row.type == retention.ERASED:
            found.erased += 1
            self._blanked.setdefault(request_id, row.sequence)
        elif row.type == retention.REQUEST_ERASED:
            self._blanked.pop(data["request_id"], None)
        elif row.type == retention.CALL_ERASED:
            self._lost_calls.discard(data["call_id"])
        elif row.type in (seals.CALL_SEALED, seals.TRANSCRIPT_SEALED):
            self._check_seal(row.type, data, request_id)
        if row.request_id and row.request_id not in self._requests:
            self._requests.add(row.request_id)
            found.faults.append(f"request {row.request_id} is missing")

    def finish(self) -> Findings:
        found, head = self._found, self._db.execute(select(trail_head)).first()
        if head and head.sequence > self._sequence:
            found.faults.append(_missing(self._sequence + 1, head.sequence))
        elif not head or (head.sequence, head.hash) != (self._sequence, self._hash):
            found.faults.append("the trail does not end where its head says")
        found.faults += [f"event {each} was erased, and not by retention" for each in self._blanked.values()]
        found.faults += [f"call {call_id} is missing" for call_id in sorted(self._lost_calls)]
        found.unsealed = sum(each not in self._sealed for each in self._db.scalars(select(tables.calls.c.id)))
        found.head = f"{self._sequence}:{self._hash}"
        return found

    def _check_seal(self, type: str, sealed: dict[str, Any], request_id: str | None) -> None:
        call_id, checksum = sealed["call_id"], None
        self._sealed.add(call_id)
        try:
            if not (call := calls.one(self._db, call_id)):
                return self._lost_calls.add(call_id)
            if type == seals.CALL_SEALED and sealed["recording"]:
                self._found.recordings += 1
                checksum = chain.file_checksum(self._recordings / sealed["recording"])
        except (OSError, ValueError) as error:
            return self._found.faults.append(f"call {call_id} cannot be read: {error}")
        if call.request_id != request_id:
            self._found.faults.append(f"call {call_id} was moved to another request")
        return self._found.faults.extend(seals.faults(type, sealed, call, checksum))


def _missing(first: int, last: int) -> str:
    return f"event {first} is missing" if first == last else f"events {first} to {last} are missing"
