"""Messages for CAD, kept until it has taken them. One that it keeps rejecting is parked, for a person to deal with."""

import uuid
from collections.abc import Collection
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

from sqlalchemy import ColumnElement, Connection, Select, bindparam, func, insert, select, true, update

from gateway.dispatch.access import EVERYTHING, Access
from gateway.store import board, locks, trail
from gateway.store.access import of_visible
from gateway.store.tables import outbox

PARTNER = "partner "
"""With a name after it, the destination of that center's messages."""
JURISDICTION = "jurisdiction "
"""With a name after it, the destination of that jurisdiction's own webhooks."""
WEBHOOK = ""
"""The destination of webhooks. Any other is the name of an `[[outcome]]`."""
State = Literal["waiting", "parked"]
_UNDELIVERED = outbox.c.delivered_at.is_(None)
_IN_STATE: dict[State | None, ColumnElement[bool]] = {
    None: _UNDELIVERED,
    "waiting": _UNDELIVERED & outbox.c.parked_at.is_(None),
    "parked": _UNDELIVERED & outbox.c.parked_at.is_not(None),
}
_ADD = insert(outbox)
_WAITING = _IN_STATE["waiting"] & (outbox.c.destination == bindparam("to"))
_ANY_WAITING = select(outbox.c.id).where(_WAITING).limit(1)
_NEXT_RETRY = select(func.min(outbox.c.due_at)).where(_WAITING, outbox.c.tries > 0, outbox.c.due_at > bindparam("now"))
_DELIVERED = (
    update(outbox)
    .where(outbox.c.id == bindparam("which"), _UNDELIVERED)
    .values(tries=outbox.c.tries + 1, delivered_at=bindparam("now"), parked_at=None, claimed_by=None)
)
_OVERTAKEN = (
    update(outbox).where(_WAITING, outbox.c.failing_since.is_not(None), ~outbox.c.overtaken).values(overtaken=True)
)
# Each request's oldest waiting message. Replays queue apart, so that old news never holds up the latest.
_IS_HEAD = outbox.c.sequence.in_(
    select(func.min(outbox.c.sequence)).where(_WAITING).correlate(None).group_by(outbox.c.request_id, outbox.c.replayed)
)


@dataclass(frozen=True)
class Delivery:
    """A message without its body."""

    sequence: int
    id: str
    destination: str
    request_id: str | None
    type: str
    queued_at: float
    tries: int
    due_at: float
    failing_since: float | None
    cause: str | None
    strikes: int
    """The failures that were this message's own, and no outage's."""
    overtaken: bool
    """The destination has taken another message since this one last failed."""
    parked_at: float | None
    reported: bool
    """An alert has covered it, in its present state."""
    replayed: bool

    @property
    def state(self) -> State:
        return "waiting" if self.parked_at is None else "parked"


@dataclass(frozen=True)
class Message(Delivery):
    body: str


def add(db: Connection, destination: str, request_id: str | None, type: str, body: str, at: float) -> None:
    values = {"destination": destination, "request_id": request_id, "type": type, "body": body}
    db.execute(_ADD, {"id": f"msg_{uuid.uuid4().hex}", "tries": 0, "due_at": at, "queued_at": at, **values})


def heads(db: Connection, destination: str = WEBHOOK) -> list[Delivery]:
    return _deliveries(db, _select(Delivery).where(_IS_HEAD).order_by(outbox.c.sequence), to=destination)


def claim(
    db: Connection, destination: str, node: int, *, not_due: tuple[float, float], sending: Collection[str], limit: int
) -> list[Message]:
    """Take heads that no running node has, but for those whose retry falls in `not_due`. The least tried go first."""
    values = {"to": destination, "earliest": not_due[0], "latest": not_due[1], "sending": list(sending), "most": limit}
    messages = [Message(**row) for row in db.execute(_claimable(db.dialect.name, node), values).mappings()]
    if messages and db.dialect.name == "postgresql":
        db.execute(update(outbox).where(outbox.c.id.in_([each.id for each in messages])).values(claimed_by=node))
    return messages


def next_retry(db: Connection, destination: str, now: float) -> float | None:
    """None if nothing waits, and infinity if nothing that waits has a retry ahead of it."""
    if not db.scalar(_ANY_WAITING, {"to": destination}):
        return None
    return db.scalar(_NEXT_RETRY, {"to": destination, "now": now}) or float("inf")


def mark_delivered(db: Connection, message: Delivery, at: float) -> bool:
    """False if that was known already."""
    changed = db.execute(_DELIVERED, {"which": message.id, "now": at}).rowcount
    db.execute(_OVERTAKEN, {"to": message.destination})
    return bool(changed)


def mark_failed(
    db: Connection, message: Delivery, at: float, cause: str, *, strikes: int, retry_at: float | None
) -> bool:
    """With no `retry_at` it is parked. False if the message has been dealt with since it was claimed."""
    values = {"tries": message.tries + 1, "cause": cause, "strikes": strikes, "overtaken": False, "claimed_by": None}
    values |= {"failing_since": min(message.failing_since or at, at)}
    values |= {"parked_at": at, "reported": False} if retry_at is None else {"due_at": retry_at}
    unchanged = (outbox.c.id == message.id) & (outbox.c.tries == message.tries) & _IN_STATE["waiting"]
    return bool(db.execute(update(outbox).where(unchanged).values(values)).rowcount)


def unreported(db: Connection, destination: str, failing_since: float) -> list[Delivery]:
    """The parked, and those that have failed since then or longer and are not just waiting their turn to catch up."""
    return _deliveries(db, _unreported(), to=destination, since=failing_since)


def last_reported(db: Connection, destination: str, state: State) -> float | None:
    """When the latest of those that an alert has covered, and that are still in the state, was parked or failed."""
    since = outbox.c.parked_at if state == "parked" else outbox.c.failing_since
    covered = _IN_STATE[state] & (outbox.c.destination == destination) & outbox.c.reported
    if state == "parked":
        covered &= outbox.c.request_id.is_not(None)
    at: float | None = db.scalar(select(func.max(since)).where(covered))
    return at


def in_trouble(db: Connection, state: State) -> set[str]:
    """The destinations that have a parked message, or a waiting one that has failed."""
    failed = _IN_STATE[state] & (outbox.c.parked_at.is_not(None) | outbox.c.failing_since.is_not(None))
    return set(db.scalars(select(outbox.c.destination).where(failed).distinct()))


def failed_by_request(db: Connection, access: Access = EVERYTHING) -> dict[str | None, int]:
    """How many of each request's messages CAD has been sent and has not taken, whether they are parked or not."""
    failed = _UNDELIVERED & (outbox.c.tries > 0) & ~outbox.c.destination.startswith(PARTNER)
    query = select(outbox.c.request_id, func.count().label("messages")).where(failed, _visible(access))
    return {row.request_id: row.messages for row in db.execute(query.group_by(outbox.c.request_id))}


def mark_reported(db: Connection, message: Delivery) -> bool:
    same = (outbox.c.id == message.id) & _IN_STATE[message.state] & ~outbox.c.reported
    return bool(db.execute(update(outbox).where(same).values(reported=True)).rowcount)


def replay(db: Connection, at: float, by: str, message_id: str | None = None, access: Access = EVERYTHING) -> int:
    """Send one parked message again, or all of them. Returns how many."""
    which = _IN_STATE["parked"] if message_id is None else _IN_STATE["parked"] & (outbox.c.id == message_id)
    which &= _visible(access)
    parked = _deliveries(db, _select(Delivery).where(which).order_by(outbox.c.sequence))
    afresh = {"parked_at": None, "failing_since": None, "strikes": 0, "overtaken": False, "reported": False}
    db.execute(update(outbox).where(which).values(due_at=0, queued_at=at, replayed=True, **afresh))
    for each in parked:
        note(db, each, at, "replayed", by=by)
    return len(parked)


def discard(db: Connection, message: Delivery, at: float, by: str, reason: str) -> bool:
    """Give a parked message up for good. The trail keeps who did, and why. False if it is no longer parked."""
    # The row stays, done with and still parked: deleting it would let SQLite give its sequence to the next message.
    give_up = update(outbox).where(outbox.c.id == message.id, _IN_STATE["parked"]).values(delivered_at=at)
    if gone := bool(db.execute(give_up).rowcount):
        note(db, message, at, "discarded", by=by, reason=reason, cause=message.cause, tries=message.tries)
    return gone


def note(db: Connection, message: Delivery, at: float, what: str, by: str | None = None, **more: object) -> None:
    """Put what became of a message in its request's trail."""
    data = {"message_id": message.id, "message_type": message.type, **more}
    data |= {"destination": message.destination} if message.destination else {}
    is_webhook = message.destination == WEBHOOK or message.destination.startswith(JURISDICTION)
    kind = "partner" if message.destination.startswith(PARTNER) else "webhook" if is_webhook else "outcome"
    trail.append(db, message.request_id, at, f"{kind}.{what}", data, by)


def one(db: Connection, message_id: str, access: Access = EVERYTHING) -> Delivery | None:
    """Only while it is undelivered."""
    return next(
        iter(_deliveries(db, _select(Delivery).where(outbox.c.id == message_id, _UNDELIVERED, _visible(access)))), None
    )


def undelivered(
    db: Connection, state: State | None, limit: int, after: int = 0, access: Access = EVERYTHING
) -> list[Delivery]:
    query = _select(Delivery).where(_IN_STATE[state], outbox.c.sequence > after, _visible(access))
    return _deliveries(db, query.order_by(outbox.c.sequence).limit(limit))


def backlog(db: Connection, state: State, access: Access = EVERYTHING) -> tuple[int, float | None]:
    """How many, and when the oldest was queued."""
    count, oldest = db.execute(
        select(func.count(), func.min(outbox.c.queued_at)).where(_IN_STATE[state], _visible(access))
    ).one()
    return count, oldest


def incidents(db: Connection, messages: Collection[Delivery]) -> dict[str, str]:
    """Each one's request id, with its incident number."""
    found = (board.mission(db, request_id) for request_id in {each.request_id for each in messages} if request_id)
    return {each.id: each.request.incident for each in found if each}


def _visible(access: Access) -> ColumnElement[bool]:
    """The messages about the viewer's requests, and those about none that go to its own CAD."""
    if not access.is_limited:
        return true()
    own = outbox.c.destination.in_([JURISDICTION + name for name in access.jurisdictions])
    return of_visible(outbox.c.request_id, access) | (own & outbox.c.request_id.is_(None))


@cache
def _claimable(dialect: str, node: int) -> Select[Any]:
    due = (outbox.c.tries == 0) | (outbox.c.due_at <= bindparam("earliest")) | (outbox.c.due_at > bindparam("latest"))
    free = outbox.c.id.not_in(bindparam("sending")) & locks.unclaimed(dialect, outbox.c.claimed_by, node)
    # The state is asked of the row itself too: PostgreSQL checks that again if another node has just changed it.
    query = _select(Message).where(_IS_HEAD, _IN_STATE["waiting"], due, free)
    return query.order_by(outbox.c.tries, outbox.c.sequence).limit(bindparam("most")).with_for_update(skip_locked=True)


@cache
def _unreported() -> Select[Any]:
    overdue = (outbox.c.failing_since <= bindparam("since")) & ~outbox.c.overtaken
    ours = _UNDELIVERED & (outbox.c.destination == bindparam("to")) & ~outbox.c.reported
    return _select(Delivery).where(ours, outbox.c.parked_at.is_not(None) | overdue)


def _select(kind: type[Delivery]) -> Select[Any]:
    return select(*(outbox.c[name] for name in kind.__dataclass_fields__))


def _deliveries(db: Connection, query: Select[Any], **values: object) -> list[Delivery]:
    return [Delivery(**row) for row in db.execute(query, values).mappings()]
