"""Calls and their transcripts."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, Literal

from sqlalchemy import Connection, bindparam, func, insert, select, update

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
    media_quality: dict[str, Any] | None = None
    """The fields of telephony's `MediaQuality`, once an answered call has ended."""
    number: str | None = None
    """The provider's, as dialed or as its caller ID gave it. The first release did not keep it."""


_FIELDS = [calls.c[name] for name in CallRecord.__dataclass_fields__ if name != "entries"]
_ENTRY_FIELDS = ("at", "offset", "speaker", "kind", "text", "uncertain")
_ENTRIES = (
    select(calls.c.id, *(transcript_entries.c[name] for name in _ENTRY_FIELDS))
    .join_from(calls, transcript_entries)
    .order_by(transcript_entries.c.at, transcript_entries.c.sequence)
)
_BY = {
    column.name: (select(*_FIELDS).where(match).order_by(calls.c.started_at, calls.c.id), _ENTRIES.where(match))
    for column in (calls.c.id, calls.c.request_id)
    for match in [column == bindparam("which")]
}
_ADD, _ADD_ENTRY, _AMEND = (
    insert(calls),
    insert(transcript_entries),
    update(calls).where(calls.c.id == bindparam("which")),
)
_UNTRANSCRIBED = (
    select(calls.c.id)
    .where(calls.c.transcribed_at.is_(None), calls.c.ended_at.is_not(None))
    .order_by(calls.c.ended_at)
    .limit(1)
)


def add(
    db: Connection,
    call_id: str,
    kind: CallKind,
    at: float,
    request_id: str | None,
    aircraft: str | None,
    number: str | None = None,
) -> None:
    about = {"request_id": request_id, "aircraft": aircraft, "number": number}
    db.execute(_ADD, {"id": call_id, "kind": kind, "started_at": at, **about})


def amend(db: Connection, call_id: str, **values: object) -> None:
    db.execute(_AMEND, values | {"which": call_id})


def add_entry(db: Connection, call_id: str, entry: dict[str, Any]) -> None:
    db.execute(_ADD_ENTRY, {"call_id": call_id, **entry})


def one(db: Connection, call_id: str) -> CallRecord | None:
    return next(iter(_find(db, "id", call_id)), None)


def of(db: Connection, request_id: str) -> list[CallRecord]:
    return _find(db, "request_id", request_id)


def seconds_ringing(db: Connection, request_ids: Collection[str]) -> dict[str, float]:
    """For each call that offered one of these requests and was picked up, how long after its dialing that was."""
    rang = calls.c.answered_at - func.coalesce(calls.c.dialed_at, calls.c.started_at)
    query = select(calls.c.id, rang).where(calls.c.request_id.in_(request_ids), calls.c.kind == "attempt")
    return {call_id: max(0.0, seconds) for call_id, seconds in db.execute(query) if seconds is not None}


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
    if not db.scalar(_UNTRANSCRIBED):
        return None
    free = _UNTRANSCRIBED.where(locks.unclaimed(db.dialect.name, calls.c.claimed_by, node))
    if not (call_id := db.scalar(free.with_for_update(skip_locked=True))):
        return None
    amend(db, call_id, claimed_by=node)
    return one(db, call_id)


def next_to_transcribe(db: Connection) -> CallRecord | None:
    return one(db, call_id) if (call_id := db.scalar(_UNTRANSCRIBED)) else None


def _find(db: Connection, column: str, value: str) -> list[CallRecord]:
    records, entries = _BY[column]
    found = {row["id"]: CallRecord(**row, entries=[]) for row in db.execute(records, {"which": value}).mappings()}
    for call_id, *entry in db.execute(entries, {"which": value}).all() if found else ():
        if call_id in found:  # on PostgreSQL, another node may have added a call since
            found[call_id].entries.append(dict(zip(_ENTRY_FIELDS, entry, strict=True)))
    return list(found.values())
