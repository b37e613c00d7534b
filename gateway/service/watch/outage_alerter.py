"""The call to the desk when the database is away, so that no alert can be stored and perhaps no node can lead."""

import asyncio
import os
import secrets
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from gateway.dialog import calls as dialogs
from gateway.dialog.conversation import CallConfig
from gateway.dispatch.cascade import events, turndowns
from gateway.dispatch.cascade.records import Alert
from gateway.dispatch.cascade.state import Board, Mission
from gateway.dispatcher import Dispatcher
from gateway.service.watch.health import Health
from gateway.telephony.interface import NoCallLog, Telephony
from gateway.worker import Worker

_LOOK_SECONDS = 2
_PATIENCE_SECONDS = 10
_CONNECT_SECONDS = 3
_MOST_REQUESTS_READ = 5
_DATABASE_DOWN = "The gateway cannot use its database. It takes no requests and calls no providers. Call them by hand."


class _Acknowledgement(NoCallLog):
    """A call log that keeps nothing but whether the desk acknowledged."""

    given = False

    def report(self, event: events.Event) -> None:
        self.given |= isinstance(event, events.AlertsAcknowledged)


class OutageAlerter(Worker):
    """The worker that rings the desk when no node has the database.

    A node that alone is cut off must keep quiet, or the desk would call the providers that the lead is calling. So each
    node that has the database, or that is telling the desk, keeps changing a signal that the others read. Its
    `telephony` has a name of its own, and takes no call from the lead.
    """

    def __init__(
        self,
        health: Health,
        dispatcher: Dispatcher,
        telephony: Telephony,
        call_config: CallConfig,
        leads: Callable[[], bool],
    ) -> None:
        super().__init__()
        self._health = health
        self._dispatcher = dispatcher
        self._telephony = telephony
        self._call_config = call_config
        self._leads = leads
        self._name = secrets.token_hex(4)
        self._last_seen: dict[str, str] = {}
        self._covered_at = time.monotonic()
        self._ring_at: float | None = None

    async def work(self) -> float:
        servers, stored = self._telephony.servers, (await self._health.check())["database"]
        if stored:
            self._last_seen.clear()
        elif not self._last_seen:
            # One look cannot show that another node is at work, and this one may only have been paused until now.
            self._covered_at = max(self._covered_at, time.monotonic() - _PATIENCE_SECONDS / 2)
        if stored or any(await asyncio.gather(*map(self._covered_by_another, servers))):
            self._covered_at, self._ring_at = time.monotonic(), None
        elif self._ring_at is None and time.monotonic() - self._covered_at >= self._patience:
            self._ring_at = time.monotonic()
        if self._ring_at is not None or stored:
            signal = f"{self._name}-{time.monotonic()}"
            await asyncio.gather(*(self._telephony.write_signal(each, signal) for each in servers))
        if self._ring_at is not None and self._ring_at <= time.monotonic() and not self.running():
            self.start("desk", self._ring())
        return _LOOK_SECONDS

    @property
    def _patience(self) -> float:
        return _PATIENCE_SECONDS * (1 if self._leads() else 2)

    async def _covered_by_another(self, server: str) -> bool:
        if (value := await self._telephony.read_signal(server)) is None:
            return False
        changed, self._last_seen[server] = value != self._last_seen.get(server, value), value
        return changed and bool(value) and not value.startswith(self._name)

    async def _ring(self) -> None:
        telephony, rules, heard = self._telephony, self._dispatcher.rules, _Acknowledgement()
        call_id, alerts = f"outage-{secrets.token_hex(8)}", alerts_for(self._dispatcher.board, time.time())
        dialog = dialogs.to_desk(replace(self._call_config, rules=rules), call_id, time.time(), alerts)
        listening = asyncio.create_task(telephony.listen())
        try:
            await telephony.until_connected(_CONNECT_SECONDS)
            await telephony.call(call_id, dialog, heard, Path(os.devnull)).dial_desk()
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
