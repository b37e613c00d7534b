"""Telling a person that the lines or the database are down, before a patient finds out."""

import contextlib
import secrets
import time
from collections.abc import Callable

from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.state import Alert
from gateway.dispatcher import Dispatcher
from gateway.service.clerk import Clerk
from gateway.service.health import Health
from gateway.service.peers import Peers
from gateway.service.switchboard import Switchboard
from gateway.store.cluster import Cluster
from gateway.store.database import Unavailable
from gateway.worker import Worker

_LOOK_SECONDS = 2
_PATIENCE_SECONDS = 10
_YIELD_SECONDS = 6
_MOST_REQUESTS_READ = 5
_DATABASE_DOWN = "The gateway cannot use its database. It takes no requests and calls no providers. Call them by hand."


class _Messenger(Clerk):
    """For an alert that cannot be stored."""

    acknowledged = False

    def store(self, change: object) -> None:
        pass

    def report(self, event: events.Event) -> None:
        self.acknowledged |= isinstance(event, events.AlertsAcknowledged)

    async def begin_dialing(self) -> None:
        pass


class Sentry(Worker):
    """It runs on every node, and speaks only for the lead."""

    def __init__(
        self,
        health: Health,
        cluster: Cluster,
        dispatcher: Dispatcher,
        switchboard: Switchboard,
        peers: Peers,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        super().__init__()
        self._health = health
        self._cluster = cluster
        self._dispatcher = dispatcher
        self._switchboard = switchboard
        self._peers = peers
        self._clock = clock
        self._since: dict[str, float] = {}
        self._told: set[str] = set()
        self._messenger: _Messenger | None = None
        self._rang_at = 0.0

    async def work(self) -> float:
        checks, now = await self._health.check(), self._clock()
        faults = [*self._health.down, *(name for name in ("asterisk", "database") if not checks[name])]
        self._since = {name: self._since.get(name, now) for name in faults if self._cluster.term is not None}
        self._told &= set(faults)
        lasted = {name: now - since for name, since in self._since.items()}
        if lasted.get("asterisk", 0) >= _YIELD_SECONDS and self._peers.successor:
            self._cluster.resign()
        elif lasted.get("database", 0) >= _PATIENCE_SECONDS:
            self._ring_desk(now)
        elif "database" not in lasted:
            self._messenger = None
            untold = [name for name in self._health.down if name not in self._told]
            if due := [name for name in untold if lasted.get(name, 0) >= _PATIENCE_SECONDS]:
                await self._alert(due)
        return _LOOK_SECONDS

    async def _alert(self, down: list[str]) -> None:
        advice = (
            "Calls go out another way."
            if self._health.can_dial
            else "No provider can be phoned. Requests are still taken, and texted. Call providers by hand."
        )
        text = f"Not answering: {', '.join(down)}. {advice}"
        with contextlib.suppress(Unavailable):
            await self._dispatcher.submit(events.Alerted(at=0, kind="lines_down", text=text))
            self._told.update(down)

    def _ring_desk(self, now: float) -> None:
        timing, last = self._dispatcher.rules.timing, self._messenger
        if last and last.call_id in self._switchboard.calls:
            self._rang_at = now
        elif not last or now - self._rang_at >= (
            timing.reminder_minutes * 60 if last.acknowledged else timing.alert_repeat_seconds
        ):
            self._messenger, self._rang_at = _Messenger(self._dispatcher, f"outage-{secrets.token_hex(8)}", []), now
            self._switchboard.ring_desk(self._messenger.call_id, self._alerts(), self._messenger)

    def _alerts(self) -> list[Alert]:
        now = self._dispatcher.now()
        alerts = [Alert(id="database", kind="database_down", text=_DATABASE_DOWN, raised_at=now)]
        for mission in self._dispatcher.board.missions.values():
            untold = list(dict.fromkeys(each.aircraft for each in mission.pending()))
            if mission.ask:
                text, call = (
                    f"no aircraft is assigned yet. {mission.ask.aircraft} was being asked.",
                    [mission.ask.aircraft],
                )
            elif untold:
                text, call = f"{', '.join(untold)} may not have had the latest news.", untold
            else:
                continue
            text = f"Incident {mission.request.incident}: {text}"
            alerts.append(Alert(id=mission.id, kind="database_down", text=text, raised_at=now, call=call))
        return alerts[: 1 + _MOST_REQUESTS_READ]
