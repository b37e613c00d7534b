"""Calls and their transcripts."""

from dataclasses import dataclass
from typing import Any, Literal

from sqlalchemy import ColumnElement, Connection, insert, select, update

from gateway.store import locks
from gateway.store.tables import calls, transcript_entries

CallKind = Literal["attempt", "notice", "inbound", "alert", "radio", "test"]


@dataclass(frozen=True)
class CallRecord:
    id: str
    request_id: str | None
    kind: CallKind
    aircraft: str | None
    started_at: float
    answered_at: float | None
    bridged_at: float | None
    ended_at: float | None
    recording: str | None
    """Relative to the recordings folder."""
    transcribed_at: float | None
    passages: list[dict[str, Any]] | None
    """What the people on the call said, from the whole recording."""
    entries: list[dict[str, Any]]


def add(db: Connection, call_id: str, kind: CallKind, at: float, request_id: str | None, aircraft: str | None) -> None:
    db.execute(insert(calls).values(id=call_id, kind=kind, started_at=at, request_id=request_id, aircraft=aircraft))


def amend(db: Connection, call_id: str, **values: object) -> None:
    db.execute(update(calls).where(calls.c.id == call_id).values(values))


def add_entry(db: Connection, call_id: str, entry: dict[str, Any]) -> None:
    db.execute(insert(transcript_entries), {"call_id": call_id, **entry})


def one(db: Connection, call_id: str) -> CallRecord | None:
    return next(iter(_find(db, calls.c.id == call_id)), None)


def of(db: Connection, request_id: str) -> list[CallRecord]:
    return _find(db, calls.c.request_id == request_id)


def begin_dialing(db: Connection, call_id: str, at: float, oldest: float = 0) -> bool:
    """True once for each call, whichever node asks. `at` tells a repeat whose commit was not confirmed."""
    free = calls.c.ended_at.is_(None) & (calls.c.dialed_at.is_(None) | (calls.c.dialed_at == at))
    return bool(
        db.execute(
            update(calls).where(calls.c.id == call_id, calls.c.started_at >= oldest, free), {"dialed_at": at}
        ).rowcount
    )


def end_unfinished(db: Connection, at: float) -> set[str]:
    """End all but the calls that have yet to be dialed, and return those."""
    unfinished = calls.c.ended_at.is_(None)
    undialed = calls.c.dialed_at.is_(None) & calls.c.kind.in_(("attempt", "notice", "alert"))
    db.execute(update(calls).where(unfinished, ~undialed).values(ended_at=at))
    return set(db.scalars(select(calls.c.id).where(unfinished)))


def claim_to_transcribe(db: Connection, node: int) -> CallRecord | None:
    waiting = calls.c.transcribed_at.is_(None) & calls.c.ended_at.is_not(None)
    free = select(calls.c.id).where(waiting, locks.unclaimed(db, calls.c.claimed_by, node))
    if not (call_id := db.scalar(free.order_by(calls.c.ended_at).limit(1).with_for_update(skip_locked=True))):
        return None
    amend(db, call_id, claimed_by=node)
    return one(db, call_id)


def next_to_transcribe(db: Connection) -> CallRecord | None:
    waiting = calls.c.transcribed_at.is_(None) & calls.c.ended_at.is_not(None)
    call_id = db.scalar(select(calls.c.id).where(waiting).order_by(calls.c.ended_at).limit(1))
    return one(db, call_id) if call_id else None


def _find(db: Connection, condition: ColumnElement[bool]) -> list[CallRecord]:
    fields = [calls.c[name] for name in CallRecord.__dataclass_fields__ if name != "entries"]
    rows = db.execute(select(*fields).where(condition).order_by(calls.c.started_at, calls.c.id)).mappings()
    found = {row["id"]: CallRecord(**row, entries=[]) for row in rows}
    columns = transcript_entries.c
    query = select(transcript_entries).where(columns.call_id.in_(found)).order_by(columns.at, columns.sequence)
    for row in db.execute(query).mappings():
        found[row["call_id"]].entries.append(
            {name: row[name] for name in ("at", "offset", "speaker", "kind", "text", "uncertain")}
        )
    return list(found.values())
