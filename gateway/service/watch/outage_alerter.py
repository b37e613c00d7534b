"""Ringing the desk when the database is away, so that no alert can be stored and perhaps no node can lead."""

import asyncio
import contextlib
import os
import secrets
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from gateway.dialog import calls as dialogs
from gateway.dialog.conversation import CallConfig
from gateway.dispatch.cascade import events, turndowns
from gateway.dispatch.cascade.state import Alert, Board, Mission
from gateway.dispatcher import Dispatcher
from gateway.service.watch.health import Health
from gateway.telephony.ari import Ari, AriError
from gateway.telephony.call import Call, Exchange, NoCallLog
from gateway.worker import Worker

_LOOK_SECONDS = 2
_PATIENCE_SECONDS = 10
_CONNECT_SECONDS = 3
_MOST_REQUESTS_READ = 5
_MINDED = "ROTORCALL_MINDED"
"""A variable in Asterisk, which each node that has the database, or that is telling the desk, keeps changing."""
_DATABASE_DOWN = "The gateway cannot use its database. It takes no requests and calls no providers. Call them by hand."


class _Acknowledgement(NoCallLog):
    given = False

    def report(self, event: events.Event) -> None:
        self.given |= isinstance(event, events.AlertsAcknowledged)


class OutageAlerter(Worker):
    """A node that alone is cut off must keep quiet, or the desk would call the providers that the lead is calling.

    The exchange is its own, with an application that takes no call from the lead.
    """

    def __init__(
        self,
        health: Health,
        dispatcher: Dispatcher,
        exchange: Exchange,
        call_config: CallConfig,
        leads: Callable[[], bool],
    ) -> None:
        super().__init__()
        self._health = health
        self._dispatcher = dispatcher
        self._exchange = exchange
        self._call_config = call_config
        self._leads = leads
        self._name = secrets.token_hex(4)
        self._last_seen: dict[Ari, str] = {}
        self._minded_at = time.monotonic()
        self._ring_at: float | None = None

    async def work(self) -> float:
        servers, stored = self._exchange.lines.servers, (await self._health.check())["database"]
        if stored:
            self._last_seen.clear()
        elif not self._last_seen:
            # One look cannot show that another node is at work, and this one may only have been paused until now.
            self._minded_at = max(self._minded_at, time.monotonic() - _PATIENCE_SECONDS / 2)
        if stored or any(await asyncio.gather(*map(self._minded_by_another, servers))):
            self._minded_at, self._ring_at = time.monotonic(), None
        elif self._ring_at is None and time.monotonic() - self._minded_at >= self._patience:
            self._ring_at = time.monotonic()
        if self._ring_at is not None or stored:
            await asyncio.gather(*map(self._mind, servers))
        if self._ring_at is not None and self._ring_at <= time.monotonic() and not self.running():
            self.start("desk", self._ring())
        return _LOOK_SECONDS

    @property
    def _patience(self) -> float:
        return _PATIENCE_SECONDS * (1 if self._leads() else 2)

    async def _minded_by_another(self, ari: Ari) -> bool:
        with contextlib.suppress(AriError, TimeoutError):
            value = await asyncio.wait_for(ari.global_variable(_MINDED), _LOOK_SECONDS)
            changed, self._last_seen[ari] = value != self._last_seen.get(ari, value), value
            return changed and bool(value) and not value.startswith(self._name)
        return False

    async def _mind(self, ari: Ari) -> None:
        with contextlib.suppress(AriError, TimeoutError):
            await asyncio.wait_for(ari.set_global_variable(_MINDED, f"{self._name}-{time.monotonic()}"), _LOOK_SECONDS)

    async def _ring(self) -> None:
        lines, rules, heard = self._exchange.lines, self._dispatcher.rules, _Acknowledgement()
        call_id, alerts = f"outage-{secrets.token_hex(8)}", alerts_for(self._dispatcher.board, time.time())
        dialog = dialogs.to_desk(replace(self._call_config, rules=rules), call_id, time.time(), alerts)
        listening = asyncio.create_task(lines.listen(lambda ari, event: None))
        try:
            await lines.until_connected(_CONNECT_SECONDS)
            call = Call(self._exchange, call_id, dialog, heard, Path(os.devnull))
            await call.run(lambda: lines.dial(call_id, lines.desk))
        finally:
            listening.cancel()
        if self._ring_at is not None:
            pause = rules.timing.reminder_minutes * 60 if heard.given else rules.timing.alert_repeat_seconds
            self._ring_at = time.monotonic() + pause


def alerts_for(board: Board, now: float) -> list[Alert]:
    waiting = [(mission, facts) for mission in board.missions.values() if (facts := _facts(mission))]
    unread = [mission.request.incident for mission, _ in waiting[_MOST_REQUESTS_READ:]]
    # The number comes first, since the desk may hang up to start calling.
    text = f"{_DATABASE_DOWN} {len(waiting)} requests are waiting." if unread else _DATABASE_DOWN
    alerts = [Alert(id="database", kind="database_down", text=text, raised_at=now)]
    for mission, facts in waiting[:_MOST_REQUESTS_READ]:
        asked = [mission.ask.aircraft] if mission.ask else []
        call = list(dict.fromkeys([*asked, *(each.aircraft for each in mission.pending())]))
        text = f"Incident {mission.request.incident}: {' '.join(facts)}"
        alerts.append(Alert(id=mission.id, kind="database_down", text=text, raised_at=now, call=call))
    if unread:
        text = f"Also waiting, and not read out: {', '.join(unread)}. Look in CAD, and call by hand."
        alerts.append(Alert(id="unread", kind="database_down", text=text, raised_at=now))
    return alerts


def _facts(mission: Mission) -> list[str]:
    """Whoever calls by hand must pass the turndowns on, and cannot look them up while the database is away."""
    facts = ["it needs an aircraft."] if mission.ask or mission.state == "calling" else []
    if mission.ask:
        facts.append(f"{mission.ask.aircraft} was being asked.")
    if untold := dict.fromkeys(each.aircraft for each in mission.pending()):
        facts.append(f"{', '.join(untold)} may not have had the latest news.")
    if facts and mission.turndowns and not mission.ended:
        listed = "; ".join(f"{each.provider}, {turndowns.in_words(each)}" for each in mission.turndowns)
        facts.append(f"Tell providers of these turndowns: {listed}.")
    return facts
