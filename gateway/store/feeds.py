"""What each feed last said about an incident."""

from dataclasses import asdict, dataclass
from typing import Any

from sqlalchemy import JSON, Column, Connection, Double, String, Table, delete, insert, select

from gateway.store.tables import metadata
from gateway.store.values import Indexed

feed_incidents = Table(
    "feed_incidents",
    metadata,
    Column("feed", String, primary_key=True),
    Column("incident", Indexed, primary_key=True),
    Column("fields", JSON, nullable=False),
    Column("request_id", String),
    Column("ending", String),
    Column("seen_at", Double, nullable=False, index=True),
)


@dataclass(frozen=True)
class Seen:
    feed: str
    incident: str
    fields: dict[str, Any]
    request_id: str | None
    ending: str | None
    seen_at: float


def recall(db: Connection, feed: str, incident: str, forget_before: float) -> Seen | None:
    db.execute(delete(feed_incidents).where(feed_incidents.c.seen_at < forget_before))
    row = db.execute(select(feed_incidents).filter_by(feed=feed, incident=incident)).mappings().first()
    return Seen(**row) if row else None


def remember(db: Connection, seen: Seen) -> None:
    db.execute(delete(feed_incidents).filter_by(feed=seen.feed, incident=seen.incident))
    db.execute(insert(feed_incidents).values(asdict(seen)))
