"""The event log, which is only ever added to. It is the supervisor's trail, and each event's hash covers the last."""

import json
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, insert, or_, select, update

from gateway.store import chain
from gateway.store.tables import events, trail_head
from gateway.store.values import as_json, storable

# Built once: a request makes several entries before its first call, and building costs more than running.
_HEAD = select(trail_head.c.sequence, trail_head.c.hash).with_for_update()
_ADD, _MOVE_HEAD = insert(events), update(trail_head)


@dataclass(frozen=True)
class TrailEntry:
    sequence: int
    request_id: str | None
    at: float
    type: str
    by: str | None
    data: dict[str, Any]
    digest: str
    hash: str


def append(
    db: Connection, request_id: str | None, at: float, type: str, data: dict[str, Any], by: str | None = None
) -> None:
    head = db.execute(_HEAD).one()
    data, by = storable(json.loads(as_json(data))), storable(by)  # hashed as they will be read back
    sequence, digest = head.sequence + 1, chain.digest(at, type, by, data)
    link = {"sequence": sequence, "hash": chain.link(head.hash, sequence, request_id, digest)}
    content = {"request_id": request_id, "at": at, "type": type, "by": by, "data": data, "digest": digest}
    db.execute(_ADD, content | link)
    db.execute(_MOVE_HEAD, link)


def of(db: Connection, request_id: str, *types: str) -> list[TrailEntry]:
    """Of every type, if none is named."""
    query = select(events).where(events.c.request_id == request_id).order_by(events.c.sequence)
    if types:
        # As patterns, so that the database goes by the request and not through every event of the type.
        query = query.where(or_(*map(events.c.type.like, types)))
    return [TrailEntry(**row) for row in db.execute(query).mappings()]


def of_types(
    db: Connection, types: Collection[str], since: float, until: float, limit: int | None = None
) -> list[TrailEntry]:
    """Newest first."""
    query = select(events).where(events.c.type.in_(types), events.c.at >= since, events.c.at < until)
    query = query.order_by(events.c.at.desc(), events.c.sequence.desc()).limit(limit)
    return [TrailEntry(**row) for row in db.execute(query).mappings()]


def hash_before(db: Connection, entry: TrailEntry) -> str:
    return db.scalar(select(events.c.hash).where(events.c.sequence == entry.sequence - 1)) or chain.START
