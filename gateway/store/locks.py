"""The locks by which nodes on one PostgreSQL database keep out of each other's way."""

from contextvars import ContextVar

from sqlalchemy import BigInteger, ColumnElement, Connection, cast, column, func, select, table, true

from gateway.store.tables import cluster

# Advisory locks. The first number is "Rotr", or the one after it, so as not to meet another program's.
LEAD = (0x526F7472, 1)
MIGRATION = (0x526F7472, 2)
NODES = 0x526F7473
"""Each running node holds this with its own number."""
_TERM = select(cluster.c.term).with_for_update()

term: ContextVar[int | None] = ContextVar("term", default=None)
"""Set in every task that works for the lead. Its transactions fail once another node has begun a later term."""


def take_turn(db: Connection) -> int:
    """Wait until no other node is writing, as SQLite's writers do, and return the current term."""
    return int(db.execute(_TERM).scalar_one())


def unclaimed(dialect: str, claimed_by: ColumnElement[int], node: int) -> ColumnElement[bool]:
    """Whether no other running node has the row. A claim ends with its node's session."""
    if dialect != "postgresql":
        return true()
    held = table("pg_locks", column("locktype"), column("classid"), column("objid"))
    running = select(cast(held.c.objid, BigInteger)).where(held.c.locktype == "advisory", held.c.classid == NODES)
    return (func.coalesce(claimed_by, node) == node) | claimed_by.not_in(running)
