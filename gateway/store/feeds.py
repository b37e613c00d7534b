"""What each feed last said about an incident, and the mappings that admins have saved."""

from dataclasses import asdict, dataclass, field
from typing import Any

from sqlalchemy import JSON, Column, ColumnElement, Connection, Double, String, Table, Text, delete, insert, select

from gateway.store import trail
from gateway.store.tables import metadata
from gateway.store.values import Indexed

feed_incidents = Table(
    "feed_incidents",
    metadata,
    Column("feed", String, primary_key=True),
    Column("incident", Indexed, primary_key=True),
    Column("fields", JSON, nullable=False),
    Column("request_id", String, index=True),
    Column("ending", String),
    Column("seen_at", Double, nullable=False, index=True),
    Column("number", Indexed, nullable=False, server_default="", index=True),
    Column("history", JSON),
)
feed_mappings = Table(
    "feed_mappings",
    metadata,
    Column("feed", String, primary_key=True),
    Column("text", Text, nullable=False),
    Column("by", String, nullable=False),
    Column("at", Double, nullable=False),
)

# After this long without a word, an incident's number may belong to a new incident.
FORGET_SECONDS = 24 * 3600


@dataclass(frozen=True)
class History:
    unique_id: str | None = None
    times: dict[str, str] = field(default_factory=dict)
    """When CAD wrote its newest message."""
    had_aircraft: bool = True
    """Whether that message concerned one."""
    asked: list[str] = field(default_factory=list)
    """What a person was asked about it, and need not be asked again."""
    unsure: bool = False
    """Whether its request was already open, and may be about another incident with the same number."""


@dataclass(frozen=True)
class Seen:
    feed: str
    number: str
    fields: dict[str, Any] = field(default_factory=dict)
    request_id: str | None = None
    ending: str | None = None
    seen_at: float = 0
    history: History = field(default_factory=History)


@dataclass(frozen=True)
class SavedMapping:
    feed: str
    text: str
    by: str
    at: float


def recall(db: Connection, feed: str, number: str, forget_before: float, unique_id: str | None = None) -> Seen | None:
    """The incident with CAD's unique id, or one that has none yet. Without an id, the latest with the number."""
    db.execute(delete(feed_incidents).where(feed_incidents.c.seen_at < forget_before))
    if not unique_id:
        return next(iter(numbered(db, feed, number)), None)
    found = _find(db, feed, feed_incidents.c.incident.in_([_key(number, unique_id), number]))
    return min(found, key=lambda each: each.history.unique_id is None, default=None)


def numbered(db: Connection, feed: str, number: str) -> list[Seen]:
    """The latest first."""
    return _find(db, feed, feed_incidents.c.number == number)


def _find(db: Connection, feed: str, which: ColumnElement[bool]) -> list[Seen]:
    rows = db.execute(
        select(feed_incidents).filter_by(feed=feed).where(which).order_by(feed_incidents.c.seen_at.desc())
    )
    return [
        Seen(feed, row.number, row.fields, row.request_id, row.ending, row.seen_at, History(**row.history or {}))
        for row in rows
    ]


def remember(db: Connection, seen: Seen) -> None:
    """What was known by its number alone is from now on known by its id."""
    key, table = _key(seen.number, seen.history.unique_id), feed_incidents.c
    db.execute(delete(feed_incidents).where(table.feed == seen.feed, table.incident.in_([key, seen.number])))
    db.execute(insert(feed_incidents).values(asdict(seen) | {"incident": key}))


def _key(number: str, unique_id: str | None) -> str:
    return f"ID {unique_id}" if unique_id else number  # numbers are kept in lower case


def saved_mapping(db: Connection, feed: str) -> SavedMapping | None:
    row = db.execute(select(feed_mappings).filter_by(feed=feed)).mappings().first()
    return SavedMapping(**row) if row else None


def save_mapping(db: Connection, feed: str, text: str | None, by: str, now: float) -> None:
    """None goes back to the mapping that the configuration names."""
    db.execute(delete(feed_mappings).filter_by(feed=feed))
    if text is not None:
        db.execute(insert(feed_mappings).values(feed=feed, text=text, by=by, at=now))
    trail.append(
        db, None, now, "mapping.removed" if text is None else "mapping.saved", {"feed": feed, "text": text}, by
    )
