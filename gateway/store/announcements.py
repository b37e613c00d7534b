"""What each radio channel has been told, and whether its transmitter may still be keyed."""

from dataclasses import dataclass
from typing import Literal

from sqlalchemy import Connection, insert, select, update

from gateway.store.channels import announcements

Status = Literal["keyed", "sent", "dropped", "failed", "skipped"]
_EVERY_CHANNEL = ""


@dataclass(frozen=True)
class Announcement:
    sequence: int
    channel: str
    request_id: str
    aircraft: str
    news: str
    status: Status
    at: float


def add(db: Connection, channel: str, request_id: str, aircraft: str, news: str, status: Status, at: float) -> None:
    values = {"channel": channel, "request_id": request_id, "aircraft": aircraft, "news": news}
    db.execute(insert(announcements).values(**values, status=status, at=at))


def skip(db: Connection, request_id: str, aircraft: str, news: str, at: float) -> None:
    """No channel will announce it."""
    add(db, _EVERY_CHANNEL, request_id, aircraft, news, "skipped", at)


def of(db: Connection, channel: str, request_ids: list[str]) -> list[Announcement]:
    its = announcements.c.channel.in_((channel, _EVERY_CHANNEL))
    query = select(announcements).where(its, announcements.c.request_id.in_(request_ids))
    return [Announcement(**row) for row in db.execute(query.order_by(announcements.c.sequence)).mappings()]


def is_keyed(db: Connection, channel: str) -> bool:
    return db.execute(select(announcements).filter_by(channel=channel, status="keyed")).first() is not None


def unkeyed(db: Connection, channel: str, status: Status) -> None:
    db.execute(update(announcements).filter_by(channel=channel, status="keyed").values(status=status))
