"""Every message that a feed received, with what was read from it and what became of it."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal

from sqlalchemy import (
    JSON,
    Column,
    Connection,
    Double,
    Integer,
    Row,
    String,
    Table,
    Text,
    delete,
    insert,
    literal,
    select,
    update,
)

from gateway.store import feeds
from gateway.store.paging import Cursor, older_than
from gateway.store.tables import metadata

feed_messages = Table(
    "feed_messages",
    metadata,
    Column("id", String, primary_key=True),
    Column("feed", String, nullable=False),
    Column("received_at", Double, nullable=False, index=True),
    Column("times", Integer, nullable=False),
    Column("text", Text, nullable=False),
    Column("outcome", String, nullable=False),
    Column("cause", String, nullable=False),
    Column("incident", String),
    Column("reading", JSON, nullable=False),
    Column("request_id", String, index=True),
    Column("entered_by", String),
)

Outcome = Literal["requested", "amended", "unchanged", "ended", "ignored", "questioned", "refused"]
FOR_A_PERSON: tuple[Outcome, ...] = ("questioned", "refused")
# An export of every call in the county holds much that is none of this center's business.
IGNORED_KEPT_SECONDS = 3 * 24 * 3600


@dataclass(frozen=True)
class WhatWasRead:
    fields: dict[str, Any] = field(default_factory=dict)
    """Those that could be used."""
    unusable: dict[str, str] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)
    unique_id: str | None = None
    concerns_aircraft: bool = False
    ending: str | None = None


@dataclass(frozen=True)
class Message:
    id: str
    """The same for the same bytes with the same outcome, which are counted in `times` and not kept again."""
    feed: str
    received_at: float
    text: str
    outcome: Outcome
    cause: str = ""
    incident: str | None = None
    reading: WhatWasRead = field(default_factory=WhatWasRead)
    request_id: str | None = None
    times: int = 1
    entered_by: str | None = None
    """Who made a request of it by hand."""

    @property
    def can_be_entered(self) -> bool:
        return not self.entered_by and (self.outcome in FOR_A_PERSON or not self.request_id)


def add(db: Connection, message: Message) -> None:
    again = {"times": feed_messages.c.times + 1, "received_at": message.received_at}
    if not db.execute(update(feed_messages).filter_by(id=message.id).values(again)).rowcount:
        db.execute(insert(feed_messages).values(asdict(message)))


def one(db: Connection, message_id: str) -> Message | None:
    row = db.execute(select(feed_messages).filter_by(id=message_id)).first()
    return _message(row) if row else None


def newest(
    db: Connection,
    limit: int,
    before: Cursor | None,
    outcomes: tuple[Outcome, ...] | None,
    of_feeds: list[str] | None = None,
) -> list[Message]:
    """Without their texts."""
    columns = [literal("").label("text") if each.name == "text" else each for each in feed_messages.c]
    query = select(*columns).where(older_than(before, feed_messages.c.received_at, feed_messages.c.id))
    query = query.where(feed_messages.c.outcome.in_(outcomes)) if outcomes else query
    query = query if of_feeds is None else query.where(feed_messages.c.feed.in_(of_feeds))
    query = query.order_by(feed_messages.c.received_at.desc(), feed_messages.c.id.desc())
    return [_message(row) for row in db.execute(query.limit(limit))]


def _message(row: Row[Any]) -> Message:
    return Message(**{**row._asdict(), "reading": WhatWasRead(**row.reading)})


def note_entered(
    db: Connection, message: Message, request_id: str, incident: str, kind: str, by: str, now: float
) -> None:
    """CAD's later messages about the incident then amend and cancel that request. The corrections stand."""
    read, number = message.reading, (message.incident or incident).casefold()
    db.execute(update(feed_messages).filter_by(id=message.id).values(request_id=request_id, entered_by=by))
    known = feeds.recall(db, message.feed, number, now - feeds.FORGET_SECONDS, read.unique_id)
    seen = known or feeds.Seen(message.feed, number)
    if seen.request_id and incident.casefold() != number:
        return  # it was given a number of its own because another incident has CAD's
    history = replace(seen.history, had_aircraft=read.concerns_aircraft, unsure=False)
    history = replace(history, unique_id=read.unique_id or history.unique_id, asked=[*history.asked, *read.doubts])
    fields = {"kind": kind, "incident": incident} | read.fields
    feeds.remember(db, feeds.Seen(message.feed, number, fields, request_id, None, now, history))


def erase_ignored(db: Connection, now: float) -> None:
    table = feed_messages.c
    old = table.received_at < now - IGNORED_KEPT_SECONDS
    db.execute(delete(feed_messages).where(old, table.outcome == "ignored", table.request_id.is_(None)))
