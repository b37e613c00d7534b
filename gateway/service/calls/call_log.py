"""The stored record of one call. What cannot be stored is tried again, and then a person is told."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from dataclasses import asdict
from functools import partial
from typing import TypedDict

import structlog
from sqlalchemy import Connection

from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.commands import Refused
from gateway.dispatch.cascade.outages import STALE_SECONDS
from gateway.dispatcher import Dispatcher
from gateway.service.calls import unstored
from gateway.store import calls, locks
from gateway.store.database import Deposed, persist
from gateway.telephony.interface import Entry, MediaQuality, NotConnected, recording_name
from gateway.worker import seen_through, unwatched

# Short, since the provider is waiting on the line for the verdict.
_RETRY_SECONDS: tuple[float, ...] = (0.1, 0.4)
_KEEP_TRYING_SECONDS = 5
log = structlog.get_logger()


class Subject(TypedDict):
    """One aircraft that a call is about, and the request that it is wanted for."""

    request_id: str
    aircraft: str


class StoredCallLog:
    """One call's records and reports, stored in the order in which they happened, however long that takes."""

    def __init__(self, dispatcher: Dispatcher, call_id: str, listeners: list[Callable[[str, Entry], None]]) -> None:
        self.call_id = call_id
        self.recording = recording_name(call_id)
        self.subjects: list[Subject] = []
        """Empty for the desk, and for a caller who is not known yet."""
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

    def recorded_unanswered(self) -> None:
        self.store(lambda db: calls.amend(db, self.call_id, recording=self.recording))

    def bridged(self, at: float) -> None:
        self.store(lambda db: calls.amend(db, self.call_id, bridged_at=at))

    def write(self, entry: Entry) -> None:
        self.store(lambda db: calls.add_entry(db, self.call_id, asdict(entry)))
        for listener in self._listeners:
            listener(self.call_id, entry)

    def report(self, *reports: events.Event) -> None:
        for event in reports:
            if isinstance(event, events.CalledIn):
                self.now_about(event.request_id, event.aircraft)
            self._work.put_nowait(event)

    def now_about(self, request_id: str, aircraft: str) -> None:
        """A caller has been identified, or the call has gone on to the next aircraft on its line."""
        others = [each for each in self.subjects if each["request_id"] != request_id]
        self.subjects = [*others, Subject(request_id=request_id, aircraft=aircraft)]

    def measured(self, quality: MediaQuality | None) -> None:
        if quality:
            self.store(partial(calls.amend, call_id=self.call_id, media_quality=asdict(quality)))

    def recording_failed(self, *, partly_kept: bool) -> None:
        if not partly_kept:
            self.store(partial(calls.amend, call_id=self.call_id, recording=None))
        self.report(*(events.Trouble(at=0, kind="recording", **each) for each in self.subjects))

    def dead_air(self) -> None:
        self.report(*(events.Trouble(at=0, kind="dead_air", **each) for each in self.subjects))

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
        """Store all until `finish`. A write that fails for good is followed up apart, and does not stop the next."""
        incomplete = False
        async with asyncio.TaskGroup() as follow_ups:
            while work := await self._work.get():
                if not isinstance(work, events.Event):
                    error = await self._write(partial(self._dispatcher.database.run, work))
                    if error and not isinstance(error, Deposed) and not incomplete:
                        incomplete = True
                        follow_ups.create_task(self._alert(unstored.record_alert(self.call_id)))
                elif error := await self._submit(work):
                    if alert := unstored.report_alert(work, error, self._dispatcher.board):
                        follow_ups.create_task(self._alert(alert))
                    if isinstance(work, events.Accepted):
                        # The crew may be launching, so the end of the call must not pass for no answer.
                        await self._submit(unstored.as_unconfirmed(work))
                    elif isinstance(work, events.CallEnded | events.DeskCallEnded):
                        # Until it is stored, the cascade takes that line for busy.
                        follow_ups.create_task(self._keep_trying(work, error))

    async def _alert(self, alert: events.Alerted) -> None:
        """In a task of its own, with no term: a former lead may not act on an answer, but must tell of it."""
        locks.term.set(None)
        await self._keep_trying(alert, await self._submit(alert))

    async def _keep_trying(self, event: events.Event, error: Exception | None) -> None:
        while error and not isinstance(error, Refused | Deposed):
            await asyncio.sleep(_KEEP_TRYING_SECONDS)
            error = await self._submit(event)

    async def _submit(self, event: events.Event) -> Exception | None:
        return await self._write(partial(self._dispatcher.submit, event))

    async def _write(self, write: Callable[[], Awaitable[object]]) -> Exception | None:
        """Why it was not stored. An absent database is waited for, and any other fault is tried a few times."""
        pauses = iter(_RETRY_SECONDS)
        while True:
            try:
                await persist(write)
            except (Refused, Deposed) as error:
                log.warning("report_refused", call=self.call_id, cause=str(error))
                return error
            except Exception as error:
                if (pause := next(pauses, None)) is None:
                    log.exception("report_failed", call=self.call_id)
                    return error
                await asyncio.sleep(pause)
            else:
                return None
