"""Legal holds, and erasing what is past the retention period. An erased event keeps its link in the chain."""

import json
import secrets
from collections.abc import Collection
from dataclasses import dataclass, field

from sqlalchemy import ColumnElement, Connection, delete, exists, func, insert, select, update

from gateway.dispatch.access import EVERYTHING, Access
from gateway.store import board, trail
from gateway.store.access import of_visible
from gateway.store.channels import announcements, text_threads, texts
from gateway.store.feed_messages import feed_messages
from gateway.store.feeds import feed_incidents
from gateway.store.tables import (
    calls,
    erased_requests,
    events,
    idempotency_keys,
    legal_holds,
    outbox,
    recordings_to_erase,
    requests,
    search_backlog,
    search_terms,
    transcript_entries,
)

ERASED = "erased"
"""The type of an event whose content is gone. Its data holds only the id of the request that it was about."""
REQUEST_ERASED = "retention.request_erased"
CALL_ERASED = "retention.call_erased"
# Not reply_codes: a code that was forgotten could be issued again, and an old reply would then answer a new request.
_BY_REQUEST = (
    idempotency_keys,
    outbox,
    search_backlog,
    search_terms,
    texts,
    text_threads,
    announcements,
    feed_messages,
    feed_incidents,
)
_HOLD_MARGIN_SECONDS = 24 * 3600


@dataclass(frozen=True)
class Hold:
    """One reason to keep a request. It can have several, and any one keeps it and those linked to it."""

    request_id: str
    reason: str
    by: str
    at: float
    id: str = field(default_factory=lambda: secrets.token_hex(8))


def holds(db: Connection, access: Access = EVERYTHING) -> list[Hold]:
    """Oldest first."""
    return _holds(db, of_visible(legal_holds.c.request_id, access))


def holds_on(db: Connection, request_id: str) -> list[Hold]:
    """Its own, and those of any request that was ever linked to it: one of them has the calls of both."""
    linked = [each.data["other"] for each in trail.of(db, request_id, "request.linked")]
    return _holds(db, legal_holds.c.request_id.in_([request_id, *linked]))


def _holds(db: Connection, which: ColumnElement[bool]) -> list[Hold]:
    query = select(legal_holds).where(which).order_by(legal_holds.c.at, legal_holds.c.id)
    return [Hold(**row) for row in db.execute(query).mappings()]


def place_hold(db: Connection, hold: Hold) -> None:
    db.execute(insert(legal_holds).values(vars(hold)))
    trail.append(db, hold.request_id, hold.at, "hold.placed", {"hold": hold.id, "reason": hold.reason}, hold.by)


def lift_hold(db: Connection, hold: Hold, by: str, now: float) -> None:
    if db.execute(delete(legal_holds).where(legal_holds.c.id == hold.id)).rowcount:
        trail.append(db, hold.request_id, now, "hold.lifted", {"hold": hold.id, "reason": hold.reason}, by)


def count_erased(db: Connection, since: float, until: float, access: Access) -> int:
    """Of the requests that were opened in that time."""
    table = erased_requests.c
    query = select(func.count()).where(table.opened_at >= since, table.opened_at < until)
    return db.scalar(query.where(table.jurisdiction.in_(access.jurisdictions)) if access.is_limited else query) or 0


def expired(db: Connection, cutoff: float) -> list[str]:
    return list(db.scalars(select(requests.c.id).where(_is_expired(cutoff)).order_by(requests.c.opened_at)))


def erase_request(db: Connection, request_id: str, cutoff: float, now: float) -> bool:
    """Checks again that it may go, since a hold can have been placed after it was listed."""
    row = db.execute(select(requests).where(requests.c.id == request_id, _is_expired(cutoff))).first()
    if not row or holds_on(db, request_id):
        return False
    blank = {"request_id": None, "type": ERASED, "by": None, "data": {"request_id": request_id}}
    db.execute(update(events).where(events.c.request_id == request_id).values(blank))
    for table in _BY_REQUEST:
        db.execute(delete(table).where(table.c.request_id == request_id))
    about = {"incident": json.loads(row.document)["request"]["incident"], "jurisdiction": row.jurisdiction}
    trail.append(db, None, now, REQUEST_ERASED, {"request_id": request_id, "inactive_since": cutoff, **about})
    db.execute(insert(erased_requests).values(id=request_id, opened_at=row.opened_at, jurisdiction=row.jurisdiction))
    _erase_calls(db, calls.c.request_id == request_id)
    db.execute(delete(requests).where(requests.c.id == request_id))
    return True


def erase_strays(db: Connection, cutoff: float, now: float, limit: int = 20) -> int:
    """Calls, texts and messages of no request. Those near in time to a held one may be about it, and stay."""
    old_call = calls.c.request_id.is_(None) & (calls.c.ended_at < cutoff)
    old_text = texts.c.request_id.is_(None) & (texts.c.created_at < cutoff)
    old_message = feed_messages.c.request_id.is_(None) & (feed_messages.c.received_at < cutoff)
    for request_id in {each.request_id for each in holds(db)}:
        if held := board.mission(db, request_id):
            span = held.opened_at - _HOLD_MARGIN_SECONDS, (held.ended_at or now) + _HOLD_MARGIN_SECONDS
            old_call &= ~calls.c.started_at.between(*span)
            old_text &= ~texts.c.created_at.between(*span)
            old_message &= ~feed_messages.c.received_at.between(*span)
    db.execute(delete(texts).where(old_text))
    db.execute(delete(feed_messages).where(old_message))
    call_ids = db.scalars(select(calls.c.id).where(old_call).limit(limit)).all()
    for call_id in call_ids:
        trail.append(db, None, now, CALL_ERASED, {"call_id": call_id})
    _erase_calls(db, calls.c.id.in_(call_ids))
    return len(call_ids)


def files_to_erase(db: Connection) -> list[str]:
    return list(db.scalars(select(recordings_to_erase.c.name).order_by(recordings_to_erase.c.name)))


def note_files_erased(db: Connection, names: Collection[str]) -> None:
    db.execute(delete(recordings_to_erase).where(recordings_to_erase.c.name.in_(names)))


def _is_expired(cutoff: float) -> ColumnElement[bool]:
    """The period runs from the last thing in its trail, so that playing or exporting it starts the period again."""
    held = exists().where(legal_holds.c.request_id == requests.c.id)
    active = exists().where(events.c.request_id == requests.c.id, events.c.at >= cutoff)
    return (requests.c.opened_at < cutoff) & requests.c.due_at.is_(None) & ~held & ~active


def _erase_calls(db: Connection, which: ColumnElement[bool]) -> None:
    """The files are only listed here: a shared folder that hangs must not hold up every write."""
    unlisted = calls.c.recording.not_in(select(recordings_to_erase.c.name))
    names = select(calls.c.recording).where(which, calls.c.recording.is_not(None), unlisted).distinct()
    db.execute(insert(recordings_to_erase).from_select(["name"], names))
    db.execute(delete(transcript_entries).where(transcript_entries.c.call_id.in_(select(calls.c.id).where(which))))
    db.execute(delete(calls).where(which))
