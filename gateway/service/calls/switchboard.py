"""The link between the cascade and the telephone: its commands become calls, and calls report events to it."""

import asyncio
import contextlib
import contextvars
import secrets
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from dataclasses import replace
from pathlib import Path

import structlog

from gateway.dialog import calls as dialogs
from gateway.dialog.conversation import CallConfig
from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.callers import find_caller
from gateway.dispatch.cascade.commands import Command, Dial, Drop, RingDesk, Tell
from gateway.dispatch.cascade.records import Alert
from gateway.dispatch.phone import caller_number
from gateway.dispatcher import Dispatcher
from gateway.service.calls.call_log import StoredCallLog, Subject
from gateway.service.calls.endings import after_failure, after_loss, blocked, ended
from gateway.store import calls
from gateway.telephony.interface import Call, Entry, IncomingCall, Telephony

_CLOSE_SECONDS = 10
# An Asterisk that restarts is back sooner, and then nobody needs to be told.
_QUIET_OUTAGE_SECONDS = 3


class Switchboard:
    """This node's calls in progress. It places and answers them only while it is `open`, on the lead."""

    def __init__(self, dispatcher: Dispatcher, telephony: Telephony, call_config: CallConfig, recordings: Path) -> None:
        self.entry_listeners: list[Callable[[str, Entry], None]] = []
        """Each is given every transcript entry, with its call's id, just before it is stored."""
        self.calls: dict[str, Call] = {}
        """Those in progress."""
        self.leave_to_desk = False
        """On closing, nobody will call the providers back, so the desk must have them."""
        self.make_way: Callable[[str], Awaitable[None]] | None = None
        """Awaited before a provider's number is dialed, to end a test call."""
        self._dispatcher = dispatcher
        self._telephony = telephony
        self._first_call_config = call_config
        self._recordings = recordings
        self._tasks: set[asyncio.Task[None]] = set()
        self._call_logs: dict[str, StoredCallLog] = {}
        """Of the calls that have been started, until their last reports are stored."""
        self._with_providers: dict[str, Call] = {}
        """Until their last reports are stored."""
        self._context: contextvars.Context | None = None
        """While it is open: that of the lead's term, which every call's writes must carry."""

    @property
    def idle(self) -> bool:
        return not self._tasks

    @property
    def engaged(self) -> bool:
        """Whether stopping now would cut a provider off. A call that waits for the lines would only go on waiting."""
        return any(not call.waits_for_lines for call in self._with_providers.values())

    @property
    def _call_config(self) -> CallConfig:
        return replace(self._first_call_config, rules=self._dispatcher.rules)

    @contextlib.asynccontextmanager
    async def open(self) -> AsyncIterator[None]:
        """On leaving, calls in progress are dropped as lost, and stay open in the store for the next lead."""
        self._context = contextvars.copy_context()
        try:
            yield
        finally:
            self._context = None
            for call_id, call in self.calls.items():
                call.drop(to_desk=self.leave_to_desk and call_id in self._with_providers and not call.waits_for_lines)
            if self._tasks:
                _, stuck = await asyncio.wait(self._tasks, timeout=_CLOSE_SECONDS)
                for task in stuck:
                    task.cancel()
                await asyncio.gather(*stuck, return_exceptions=True)

    def carry_out(self, commands: Sequence[Command]) -> None:
        for command in commands if self._context else ():
            match command:
                case Dial(call_id) if call_id not in self._call_logs:
                    self._dial(command)
                case RingDesk(call_id, alerts, desk) if call_id not in self._call_logs:
                    self._ring_desk(call_id, alerts, desk)
                case Tell(call_id, brief, verdict) if call_id in self.calls:
                    self._call_logs[call_id].now_about(brief.request_id, brief.aircraft.name)
                    self.calls[call_id].tell(brief, verdict=verdict)
                case Drop(call_id) if call_id in self.calls:
                    self.calls[call_id].drop()

    def answer(self, incoming: IncomingCall) -> None:
        if not self._context:
            return  # it goes to the desk
        call_id, now = f"in-{secrets.token_hex(8)}", time.time()
        caller = find_caller(self._dispatcher.board, self._dispatcher.rules, incoming.number, now)
        call_log = self._call_log(call_id)
        number = caller_number(incoming.number)
        call_log.store(
            lambda db: None if calls.one(db, call_id) else calls.add(db, call_id, "inbound", now, None, None, number)
        )
        dialog = dialogs.from_provider(self._call_config, call_id, now, caller)
        self._start(call_log, dialog, lambda call: call.answer(incoming))

    def _ring_desk(self, call_id: str, alerts: Sequence[Alert], desk: str | None) -> None:
        call_log, dialog = self._call_log(call_id), dialogs.to_desk(self._call_config, call_id, time.time(), alerts)
        self._start(call_log, dialog, lambda call: call.dial_desk(call_log.begin_dialing), to_desk=True)
        self.calls[call_id].desk = desk

    def _dial(self, order: Dial) -> None:
        call_id, line, brief = order.call_id, order.line, order.brief
        call_log = self._call_log(call_id)
        call_log.subjects = [Subject(request_id=brief.request_id, aircraft=brief.aircraft.name)]
        if self._context and self._telephony.connected:
            # Ahead of the work that the same commit has woken.
            self._context.copy().run(call_log.claim)
        alert_at: float | None = time.monotonic() + _QUIET_OUTAGE_SECONDS

        def waiting() -> None:
            nonlocal alert_at
            if alert_at and time.monotonic() >= alert_at:
                alert_at = None
                call_log.report(*(events.Trouble(at=0, kind="not_phoned", **each) for each in call_log.subjects))

        async def dial(call: Call) -> None:
            if self.make_way:
                await self.make_way(line.number)
            patience, claim = self._dispatcher.rules.timing.outage_seconds, call_log.begin_dialing
            await call.dial(
                line.number,
                patience=patience,
                insist=order.insist,
                before=claim,
                on_waiting=waiting,
                on_blocked=lambda trunk, failure: call_log.report(blocked(brief.aircraft.provider, trunk, failure)),
            )

        self._start(call_log, dialogs.to_provider(self._call_config, call_id, time.time(), brief, line.extension), dial)
        self.calls[call_id].desk = brief.desk

    def _call_log(self, call_id: str) -> StoredCallLog:
        return StoredCallLog(self._dispatcher, call_id, self.entry_listeners)

    def _start(
        self,
        call_log: StoredCallLog,
        dialog: dialogs.Dialog,
        talk: Callable[[Call], Awaitable[None]],
        *,
        to_desk: bool = False,
    ) -> None:
        call_id = call_log.call_id
        call = self.calls[call_id] = self._telephony.call(
            call_id, dialog, call_log, self._recordings / call_log.recording
        )
        self._call_logs[call_id] = call_log
        if not to_desk:
            self._with_providers[call_id] = call

        async def run() -> None:
            structlog.contextvars.clear_contextvars()
            request_id = next((each["request_id"] for each in call_log.subjects), None)
            structlog.contextvars.bind_contextvars(call=call_id, request=request_id)
            try:
                async with asyncio.TaskGroup() as group:
                    group.create_task(call_log.run())
                    await talk(call)
                    del self.calls[call_id]
                    call_log.measured(call.quality.result())
                    call_log.report(*await self._last_reports(call, call_log, to_desk=to_desk))
                    call_log.finish(stays_open=not self._context and not call_log.dialed and not call.answered)
                self._dispatcher.stir()
            finally:
                self.calls.pop(call_id, None)
                self._call_logs.pop(call_id, None)
                self._with_providers.pop(call_id, None)

        task = asyncio.create_task(run(), context=self._context.copy() if self._context else None)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    async def _last_reports(self, call: Call, call_log: StoredCallLog, *, to_desk: bool) -> list[events.Event]:
        call_id, subjects = call_log.call_id, call_log.subjects
        if not self._context:
            return []
        if not subjects:
            return [events.DeskCallEnded(at=0, call_id=call_id)] if to_desk else []
        if call.lost and (call.answered or call_log.dialed):
            return after_loss(call_id, subjects, desk_took=await self._telephony.desk_took(call_id, call))
        if call.not_connected and not call.lost:
            return after_failure(call_id, subjects, call.not_connected)
        return ended(call_id, subjects, lost=call.lost)
