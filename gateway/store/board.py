"""The cascade's state in the database."""

from collections.abc import Iterable, Iterator
from itertools import islice

from sqlalchemy import ColumnElement, Connection, bindparam, delete, insert, select, update

from gateway.dispatch.access import EVERYTHING, Access
from gateway.dispatch.cascade.state import Board, Center, Mission
from gateway.precedence import giving_way
from gateway.store.access import visible
from gateway.store.paging import Cursor
from gateway.store.tables import center, cluster, idempotency_keys, requests

_FOREVER = 1e18
_VERSION = select(cluster.c.version)
_NEXT_VERSION = update(cluster).values(version=cluster.c.version + 1).returning(cluster.c.version)
_ADD, _CHANGE = insert(requests), update(requests).where(requests.c.id == bindparam("which"))
_DOCUMENT = select(requests.c.document).where(requests.c.id == bindparam("which"))
_CLEAR_CENTER, _ADD_CENTER = delete(center), insert(center)


def load(db: Connection) -> Board:
    # A range, since SQLite would answer IS NOT NULL by reading every request ever made.
    return _with_changes(db, Board(), requests.c.due_at.between(-_FOREVER, _FOREVER))


def catch_up(db: Connection, known: Board, version: int | None) -> tuple[Board, int]:
    """The board as other nodes have left it, with its version. Missions that have just left it are still there."""
    newest = int(db.execute(_VERSION).scalar_one())
    if version == newest:
        return known, newest
    if version is None or version > newest:  # the database has been put back to an earlier state
        return load(db), newest
    return _with_changes(db, known, requests.c.version > version), newest


def _with_changes(db: Connection, known: Board, which: ColumnElement[bool]) -> Board:
    found = map(Mission.model_validate_json, db.scalars(select(requests.c.document).where(which)))
    missions = sorted(found, key=lambda each: each.opened_at)
    changed, stored = {each.id: each for each in missions}, db.scalar(select(center.c.document))
    return Board(known.missions | changed, Center.model_validate_json(stored) if stored else Center())


def save(db: Connection, before: Board, after: Board) -> list[Mission]:
    """Writes what changed as the next version, and returns the missions that did."""
    version = db.scalar(_NEXT_VERSION)
    changed = [each for each in after.missions.values() if each is not before.missions.get(each.id)]
    for each in changed:
        row = {"state": each.state, "due_at": each.due_at, "document": each.model_dump_json(), "version": version}
        row["jurisdiction"] = each.jurisdiction
        if each.id in before.missions:
            db.execute(_CHANGE, row | {"which": each.id})
        else:
            incident = each.request.incident.casefold()
            db.execute(_ADD, {"id": each.id, "incident": incident, "opened_at": each.opened_at, **row})
    if after.center is not before.center:
        db.execute(_CLEAR_CENTER)
        db.execute(_ADD_CENTER, {"id": 1, "document": after.center.model_dump_json()})
    return changed


def clear(db: Connection) -> None:
    """Take every request off the board. It can still be read, but has no deadline and holds no aircraft."""
    db.execute(update(requests).values(due_at=None))
    db.execute(_CLEAR_CENTER)


def mission(db: Connection, request_id: str, access: Access = EVERYTHING) -> Mission | None:
    """Another's request is not told from one that does not exist."""
    document = db.scalar(_DOCUMENT, {"which": request_id})
    found = Mission.model_validate_json(document) if document else None
    return found if found and access.covers(found.jurisdiction) else None


def newest(
    db: Connection,
    *,
    limit: int,
    state: str | None,
    incident: str | None,
    before: Mission | None,
    access: Access = EVERYTHING,
) -> list[Mission]:
    query = select(requests.c.document).where(visible(access))
    query = query.order_by(requests.c.opened_at.desc(), requests.c.id.desc()).limit(limit)
    if state:
        query = query.where(requests.c.state == state)
    if incident:
        query = query.where(requests.c.incident == incident.casefold())
    if before:
        same_moment = (requests.c.opened_at == before.opened_at) & (requests.c.id < before.id)
        query = query.where((requests.c.opened_at < before.opened_at) | same_moment)
    return [Mission.model_validate_json(document) for document in giving_way(db.scalars(query))]


def opened_between(db: Connection, since: float, until: float, access: Access = EVERYTHING) -> Iterator[Mission]:
    """Oldest first, and one at a time, since a period can hold more than fits in memory."""
    within = (requests.c.opened_at >= since) & (requests.c.opened_at < until)
    query = select(requests.c.document).where(within, visible(access)).order_by(requests.c.opened_at)
    for document in giving_way(db.scalars(query.execution_options(yield_per=200))):
        yield Mission.model_validate_json(document)


def places(db: Connection, request_ids: Iterable[str]) -> Iterator[Cursor]:
    """Where each of these stands in a list by the time of opening."""
    remaining = iter(request_ids)
    while batch := list(islice(remaining, 500)):
        rows = db.execute(select(requests.c.opened_at, requests.c.id).where(requests.c.id.in_(batch)))
        yield from (Cursor(*row) for row in rows)


def recall_key(db: Connection, key: str) -> tuple[str, str] | None:
    """The request that an idempotency key made, and the fingerprint of the body that came with it."""
    row = db.execute(select(idempotency_keys).where(idempotency_keys.c.key == key)).first()
    return (row.request_id, row.fingerprint) if row else None


def remember_key(db: Connection, key: str, fingerprint: str, request_id: str) -> None:
    db.execute(insert(idempotency_keys).values(key=key, fingerprint=fingerprint, request_id=request_id))
