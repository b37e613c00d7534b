"""The event log, which is only ever added to. It is the supervisor's trail, and each event's hash covers the last."""

import json
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from sqlalchemy import Connection, insert, or_, select, update

from gateway.dispatch.access import EVERYTHING, Access
from gateway.precedence import giving_way
from gateway.store import chain
from gateway.store.access import of_visible
from gateway.store.paging import Cursor, older_than
from gateway.store.tables import events, trail_head
from gateway.store.values import as_json, storable

_HEAD = select(trail_head.c.sequence, trail_head.c.hash).with_for_update()
_ADD, _MOVE_HEAD = insert(events), update(trail_head)


class NewEntry(NamedTuple):
    """An entry that has yet to be added."""

    request_id: str | None
    type: str
    data: dict[str, Any]
    by: str | None = None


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
    extend(db, at, [NewEntry(request_id, type, data, by)])


def extend(db: Connection, at: float, lines: Sequence[NewEntry]) -> None:
    if not lines:
        return
    (sequence, last), rows = db.execute(_HEAD).one(), []
    for request_id, type, data, by in lines:
        data, by = storable(json.loads(as_json(data))), storable(by)  # hashed as they will be read back
        sequence, digest = sequence + 1, chain.digest(at, type, by, data)
        last = chain.link(last, sequence, request_id, digest)
        content = {"request_id": request_id, "at": at, "type": type, "by": by, "data": data, "digest": digest}
        rows.append(content | {"sequence": sequence, "hash": last})
    db.execute(_ADD, rows)
    db.execute(_MOVE_HEAD, {"sequence": sequence, "hash": last})


def of(db: Connection, request_id: str, *types: str) -> list[TrailEntry]:
    """Of every type, if none is named."""
    return of_requests(db, [request_id], *types)


def of_requests(db: Connection, request_ids: Collection[str], *types: str) -> list[TrailEntry]:
    query = select(events).where(events.c.request_id.in_(request_ids)).order_by(events.c.sequence)
    if types:
        # As patterns, so that the database goes by the request and not through every event of the type.
        query = query.where(or_(*map(events.c.type.like, types)))
    return [TrailEntry(**row) for row in giving_way(db.execute(query).mappings())]


def of_types(
    db: Connection,
    types: Collection[str],
    since: float,
    until: float,
    limit: int | None = None,
    *,
    before: Cursor | None = None,
    access: Access = EVERYTHING,
) -> list[TrailEntry]:
    """Newest first."""
    query = select(events).where(events.c.type.in_(types), events.c.at >= since, events.c.at < until)
    query = query.where(older_than(before, events.c.at, events.c.sequence), of_visible(events.c.request_id, access))
    query = query.order_by(events.c.at.desc(), events.c.sequence.desc()).limit(limit)
    return [TrailEntry(**row) for row in giving_way(db.execute(query).mappings())]


def first_at(db: Connection) -> float | None:
    at: float | None = db.scalar(select(events.c.at).order_by(events.c.sequence).limit(1))
    return at


def hash_before(db: Connection, entry: TrailEntry) -> str:
    return db.scalar(select(events.c.hash).where(events.c.sequence == entry.sequence - 1)) or chain.START


def hashes_before(db: Connection, request_id: str) -> dict[int, str]:
    """For each of the request's entries, the hash before it in the whole chain."""
    previous = events.alias()
    joined = events.outerjoin(previous, previous.c.sequence == events.c.sequence - 1)
    query = select(events.c.sequence, previous.c.hash).select_from(joined).where(events.c.request_id == request_id)
    return {sequence: hash or chain.START for sequence, hash in db.execute(query)}


def last_sequence(db: Connection) -> int:
    return int(db.execute(select(trail_head.c.sequence)).scalar_one())
