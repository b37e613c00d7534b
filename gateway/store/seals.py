"""Putting a finished call's checksums in the trail, so that the chain covers its recording and transcripts."""

from typing import Any

from sqlalchemy import ColumnElement, Connection, select

from gateway.store import calls, chain, trail
from gateway.store.calls import CallRecord
from gateway.store.tables import calls as table
from gateway.store.tables import events
from gateway.store.trail import TrailEntry

CALL_SEALED = "call.sealed"
TRANSCRIPT_SEALED = "transcript.sealed"


def waiting(db: Connection) -> list[str]:
    ready = table.c.sealed_at.is_(None) & table.c.ended_at.is_not(None)
    return list(db.scalars(select(table.c.id).where(ready).order_by(table.c.ended_at)))


def waiting_transcripts(db: Connection) -> list[str]:
    """The full transcript comes later than the end of the call, and has a seal of its own."""
    ready = table.c.passages_sealed_at.is_(None) & table.c.transcribed_at.is_not(None)
    return list(db.scalars(select(table.c.id).where(ready).order_by(table.c.ended_at)))


def seal(db: Connection, call_id: str, recording_sha256: str | None, now: float) -> None:
    if call := _unsealed(db, call_id, table.c.sealed_at):
        data = {"call_id": call.id, "recording": call.recording, "recording_sha256": recording_sha256}
        trail.append(db, call.request_id, now, CALL_SEALED, data | {"transcript_sha256": chain.checksum(call.entries)})
        calls.amend(db, call.id, sealed_at=now)


def seal_transcript(db: Connection, call_id: str, now: float) -> None:
    if call := _unsealed(db, call_id, table.c.passages_sealed_at):
        if call.passages is not None:
            data = {"call_id": call.id, "transcript_sha256": chain.checksum(call.passages)}
            trail.append(db, call.request_id, now, TRANSCRIPT_SEALED, data)
        calls.amend(db, call.id, passages_sealed_at=now)


def _unsealed(db: Connection, call_id: str, sealed_at: ColumnElement[float]) -> CallRecord | None:
    """Another node can have sealed it since it was listed."""
    still = db.scalar(select(table.c.id).where(table.c.id == call_id, sealed_at.is_(None)))
    return calls.one(db, call_id) if still else None


def of_call(db: Connection, call: CallRecord) -> tuple[list[TrailEntry], list[str]]:
    """A call's seals, and what is wrong with the seals themselves."""
    times = db.execute(select(table.c.sealed_at, table.c.passages_sealed_at).where(table.c.id == call.id)).first()
    types = CALL_SEALED, TRANSCRIPT_SEALED
    if call.request_id:
        entries = trail.of(db, call.request_id, *types)
    else:
        query = select(events).where(events.c.type.in_(types), events.c.at.in_([at for at in times or () if at]))
        entries = [TrailEntry(**row) for row in db.execute(query).mappings()]
    found, broken = [], []
    for each in (each for each in entries if isinstance(each.data, dict) and each.data.get("call_id") == call.id):
        digest = chain.digest(each.at, each.type, each.by, each.data)
        if chain.link(trail.hash_before(db, each), each.sequence, each.request_id, digest) == each.hash:
            found.append(each)
        else:
            broken.append(f"the seal of call {call.id} was altered")
    if times and times.sealed_at is not None and not broken and all(each.type != CALL_SEALED for each in found):
        broken.append(f"the seal of call {call.id} is missing")
    return found, broken


def faults(type: str, sealed: dict[str, Any], call: CallRecord | None, recording_sha256: str | None) -> list[str]:
    """How a call differs from one of its seals."""
    name = f"call {sealed['call_id']}"
    if not call:
        return [f"{name} is missing"]
    if type == TRANSCRIPT_SEALED:
        same = chain.checksum(call.passages) == sealed["transcript_sha256"]
        return [] if same else [f"the full transcript of {name} was altered"]
    found = []
    if chain.checksum(call.entries) != sealed["transcript_sha256"]:
        found.append(f"the transcript of {name} was altered")
    if (call.recording, recording_sha256) != (sealed["recording"], sealed["recording_sha256"]):
        found.append(f"the recording of {name} {'was altered' if recording_sha256 else 'is missing'}")
    return found
