"""Delivering one destination's share of the outbox: in order for each request, and retried until taken or parked.

Every node runs one for each destination. What they must agree on is in the outbox's rows.
"""

import asyncio
import json
import time
from abc import abstractmethod
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Literal

import structlog
from sqlalchemy import Connection

from gateway.dispatch.cascade.events import Alerted
from gateway.dispatch.jurisdictions import CENTER
from gateway.store import outbox
from gateway.store.database import Database, Unavailable
from gateway.worker import Worker

_LONGEST_PAUSE_SECONDS = 15
_AT_ONCE = 8
_PROBE_SECONDS = 5
_LOOK_AGAIN_SECONDS = 2
_STRIKES = {"message": 3, "unknown": 10}
_OVERDUE_SECONDS = 120
_SAME_TROUBLE_SECONDS = 3600
log = structlog.get_logger()

Alert = Callable[[Alerted], Awaitable[object]]


@dataclass(frozen=True)
class Failure:
    cause: str
    """Shown and logged, so never the other side's own words, which can quote the message."""
    fault: Literal["message", "destination", "unknown"]
    """An unknown one is held against the message only if the destination has taken another meanwhile."""


def pause_after(failures: int) -> float:
    return float(min(2 ** min(failures - 1, 10), _LONGEST_PAUSE_SECONDS))


class OutboxSender(Worker):
    def __init__(self, database: Database, destination: str, alert: Alert) -> None:
        super().__init__()
        self.clock = time.time
        self.jurisdiction = CENTER
        """Whose desk is told when messages do not get through."""
        self._database = database
        self._destination = destination
        self._alert = alert
        self._failed: set[str] = set()
        """Messages that have failed since the destination last answered. With enough of them, it is down."""
        self._failed_at = 0.0

    @abstractmethod
    async def send(self, message: outbox.Message, body: str) -> Failure | None:
        """None if it was taken."""

    async def work(self) -> float | None:
        sending, now = {str(each) for each in self.running()}, self.clock()
        room = _AT_ONCE - len(sending)
        if len(self._failed) >= _AT_ONCE:
            room = 0 if sending or 0 <= now - self._failed_at < _PROBE_SECONDS else 1

        def look(db: Connection) -> tuple[list[outbox.Message], float | None, list[outbox.Delivery]]:
            retry_at, claimed = outbox.next_retry(db, self._destination, now), []
            if room and retry_at is not None:
                not_due = now, now + _LONGEST_PAUSE_SECONDS  # any later, and the clock has been set back
                node = self._database.node
                claimed = outbox.claim(db, self._destination, node, not_due=not_due, sending=sending, limit=room)
            return claimed, retry_at, outbox.unreported(db, self._destination, now - _OVERDUE_SECONDS)

        claimed, retry_at, troubled = await self._database.claim(look)
        for message in claimed:
            self.start(message.id, self._deliver(message))
        for state in ("parked", "waiting"):
            if messages := [each for each in troubled if each.state == state]:
                await self._report(messages)
        # While anything waits, the node that has it may die, and nobody would say so.
        return None if retry_at is None else min(retry_at - now, _LOOK_AGAIN_SECONDS)

    async def _deliver(self, message: outbox.Message) -> None:
        # Both tell CAD that a message is older than one that it already has.
        body = json.dumps({"sequence": message.sequence, "replayed": message.replayed} | json.loads(message.body))
        try:
            failure = await self.send(message, body)
        except Exception as error:
            failure = Failure(type(error).__name__, "unknown")
        if failure and failure.fault != "message":
            self._failed_at = self.clock()
            if len(self._failed) < _AT_ONCE:
                self._failed.add(message.id)
        else:
            self._failed.clear()
        if failure:
            about = {"request": message.request_id, "message": message.id, "tries": message.tries + 1}
            log.warning("delivery_failed", destination=self._destination or "webhook", cause=failure.cause, **about)
        while True:
            try:
                return await self._database.run(lambda db: self._record(db, message, failure))
            except Unavailable:  # giving up would send it again, and again, for as long as the disk is full
                await asyncio.sleep(_LOOK_AGAIN_SECONDS)

    def _record(self, db: Connection, message: outbox.Message, failure: Failure | None) -> None:
        now, tries = self.clock(), message.tries + 1
        if not failure:
            if outbox.mark_delivered(db, message, now):
                outbox.note(db, message, now, "delivered", tries=tries)
            return
        its_own = failure.fault == "message" or (failure.fault == "unknown" and message.overtaken)
        strikes = message.strikes + its_own
        parks = its_own and strikes >= _STRIKES[failure.fault]
        retry_at = None if parks else now + pause_after(tries)
        stored = outbox.mark_failed(db, message, now, failure.cause, strikes=strikes, retry_at=retry_at)
        if stored and (parks or message.failing_since is None):
            outbox.note(db, message, now, "parked" if parks else "failed", tries=tries, cause=failure.cause)

    async def _report(self, messages: list[outbox.Delivery]) -> None:
        """One alert covers them all, and those that follow. If two nodes raise it, the same text counts once."""
        state = messages[0].state
        last = await self._database.run(lambda db: outbox.last_reported(db, self._destination, state))
        # The alert is a message too. Were its parking to raise another, acknowledging would never end them.
        times = [each.parked_at or each.failing_since for each in messages if each.request_id or state == "waiting"]
        if any(last is None or abs(at - last) > _SAME_TROUBLE_SECONDS for at in times if at is not None):
            await self._alert(_alert_about(self._destination, state, self.jurisdiction))

        def mark(db: Connection) -> None:
            for each in messages:
                if outbox.mark_reported(db, each) and state == "waiting":
                    outbox.note(db, each, self.clock(), "overdue", cause=each.cause)

        await self._database.run(mark)


def _alert_about(destination: str, state: outbox.State, jurisdiction: str) -> Alerted:
    to = f"CAD, by way of {destination}," if destination else "CAD"
    if destination.startswith(outbox.PARTNER):
        text = f"Weather turndowns are not getting through to the {destination}. Tell it of them by phone."
    elif state == "parked":
        text = f"A message for {to} keeps being rejected, and is parked. CAD may be out of date. Go by the console."
        text += " Have it checked, then replay it under Deliveries."
    else:
        text = f"Messages for {to} have not got through for two minutes. They are kept, and calls go on."
        text += " Go by the console, and have the link to CAD checked."
    return Alerted(
        at=0,
        kind="delivery_parked" if state == "parked" else "delivery_failing",
        subject=destination,
        text=text,
        jurisdiction=jurisdiction,
    )
