"""Storing what happens on one call."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from dataclasses import asdict
from functools import partial
from typing import Any

import structlog
from sqlalchemy import Connection

from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.commands import Refused
from gateway.dispatch.cascade.outages import STALE_SECONDS
from gateway.dispatcher import Dispatcher
from gateway.store import calls, locks
from gateway.store.database import Deposed, persist
from gateway.telephony.causes import NotConnected
from gateway.telephony.recorder import Entry, recording_name
from gateway.worker import seen_through, unwatched

log = structlog.get_logger()


class StoredCallLog:
    """One call's records and reports, stored in the order in which they happened, however long that takes."""

    def __init__(self, dispatcher: Dispatcher, call_id: str, listeners: list[Callable[[str, Entry], None]]) -> None:
        self.call_id = call_id
        self.recording = recording_name(call_id)
        self.about: dict[str, Any] = {}
        """The request and aircraft, once known."""
        self.dialed = False
        self._made_at = time.time()
        self._claim: asyncio.Future[bool] | None = None
        self._dispatcher = dispatcher
        self._listeners = listeners
        self._work: asyncio.Queue[events.Event | Callable[[Connection], None] | None] = asyncio.Queue()

    def store(self, change: Callable[[Connection], None]) -> None:
        self._work.put_nowait(change)

    def answered(self, at: float) -> None:
        self.store(lambda db: calls.amend(db, self.call_id, answered_at=at, recording=self.recording))

    def bridged(self, at: float) -> None:
        self.store(lambda db: calls.amend(db, self.call_id, bridged_at=at))

    def write(self, entry: Entry) -> None:
        self.store(lambda db: calls.add_entry(db, self.call_id, asdict(entry)))
        for listener in self._listeners:
            listener(self.call_id, entry)

    def report(self, event: events.Event) -> None:
        if isinstance(event, events.CalledIn):
            self.about = {"request_id": event.request_id, "aircraft": event.aircraft}
        self._work.put_nowait(event)

    def recording_failed(self) -> None:
        if self.about:
            self.report(events.Trouble(at=0, kind="recording", **self.about))

    def claim(self) -> asyncio.Future[bool]:
        """Takes its place in the database's order at once. `begin_dialing` waits for it, or makes it if need be."""
        if not self._claim or (self._claim.done() and self._claim.exception()):
            self._claim = unwatched(self._dispatcher.database.run(self._store_claim))
        return self._claim

    def _store_claim(self, db: Connection) -> bool:
        # After a long absence it is for the cascade to say whether the call is still wanted.
        return calls.begin_dialing(db, self.call_id, self._made_at, oldest=time.time() - STALE_SECONDS)

    async def begin_dialing(self) -> None:
        """Stored first, so that whatever happens next, no node dials this call again."""
        try:
            self.dialed = await persist(lambda: seen_through(self.claim()))
        except Deposed:
            self.dialed = False
        if not self.dialed:
            raise NotConnected("failed", "this call is out of date, or another node has dealt with it", "lost")

    def finish(self, *, stays_open: bool) -> None:
        if not stays_open:
            self.store(partial(calls.amend, call_id=self.call_id, ended_at=time.time()))
        self._work.put_nowait(None)

    async def run(self) -> None:
        dispatcher = self._dispatcher
        while work := await self._work.get():
            if not isinstance(work, events.Event):
                await store_for(self.call_id, partial(dispatcher.database.run, work))
            elif isinstance(await store_for(self.call_id, partial(dispatcher.submit, work)), Deposed):
                await asyncio.create_task(self._alert_unstored(work))

    async def _alert_unstored(self, answer: events.Event) -> None:
        """A former lead may not act on an answer. But the provider will, so a person must know of it."""
        if not isinstance(answer, events.FromProvider) or not (said := _decision(answer)):
            return
        locks.term.set(None)
        mission = self._dispatcher.board.missions.get(answer.request_id)
        about = f"Incident {mission.request.incident}: " if mission else ""
        text = f"{about}{answer.aircraft} {said} on a call that was cut off, and that was not recorded. Call it."
        alert = events.Alerted(at=0, kind="cut_off", text=text, call=(answer.aircraft,))
        await persist(partial(self._dispatcher.submit, alert))


async def store_for(call_id: str, write: Callable[[], Awaitable[None]]) -> Exception | None:
    """Waits for the database if need be. Any other failure is logged and returned: it must not stop the next write."""
    try:
        await persist(write)
    except (Refused, Deposed) as error:
        log.warning("report_refused", call=call_id, cause=str(error))
        return error
    except Exception as error:
        log.exception("report_failed", call=call_id)
        return error
    return None


def _decision(event: events.FromProvider) -> str | None:
    match event:
        case events.Declined():
            return f"declined ({event.reason})"
        case events.Accepted() | events.Unconfirmed():
            return "may have accepted"
        case events.Trouble(kind="unconfirmed_abort"):
            return "may have aborted"
    return None
