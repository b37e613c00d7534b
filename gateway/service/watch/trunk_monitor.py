"""The alert that an Asterisk or a trunk is down, raised before a patient finds out."""

import time

from gateway.dispatch.cascade import events
from gateway.dispatcher import Dispatcher
from gateway.service.calls.recovery import note_calls_to_desk
from gateway.service.peers import Peers
from gateway.service.watch.health import Health
from gateway.store.cluster import Cluster
from gateway.telephony.interface import Telephony
from gateway.worker import Worker

_LOOK_SECONDS = 2
_PATIENCE_SECONDS = 10
_YIELD_SECONDS = 6
_NO_ASTERISK = "no Asterisk"
_NO_WAY_OUT = "no way out"
"""A fault of its own: a trunk that was down on one Asterisk has the same name when it is down on the last."""


class TrunkMonitor(Worker):
    """The lead's worker that watches the lines. With no Asterisk, it gives the lead up to a node that has one."""

    def __init__(
        self, health: Health, cluster: Cluster, dispatcher: Dispatcher, telephony: Telephony, peers: Peers
    ) -> None:
        super().__init__()
        self._health = health
        self._cluster = cluster
        self._dispatcher = dispatcher
        self._telephony = telephony
        self._peers = peers
        self._since: dict[str, float] = {}
        self._told: set[str] = set()

    async def run(self) -> None:
        self._since = {}
        await super().run()

    async def work(self) -> float:
        checks, down, now = await self._health.check(), self._health.down, time.monotonic()
        faults = down if self._health.can_dial else [*down, _NO_WAY_OUT]
        timed = faults if checks["asterisk"] else [*faults, _NO_ASTERISK]
        self._since = {name: self._since.get(name, now) for name in timed}
        self._told &= set(faults)
        due = [name for name in faults if name not in self._told and now - self._since[name] >= _PATIENCE_SECONDS]
        if now - self._since.get(_NO_ASTERISK, now) >= _YIELD_SECONDS and self._peers.successor:
            self._cluster.resign()
        elif due:
            await self._alert([name for name in due if name in down] or down)
        elif not timed and any(each.kind == "lines_down" for each in self._dispatcher.board.center.alerts):
            await self._dispatcher.submit(events.CauseEnded(at=0, kind="lines_down", reason="every line answers again"))
        await note_calls_to_desk(self._dispatcher, self._telephony)
        return _LOOK_SECONDS

    async def _alert(self, names: list[str]) -> None:
        can_dial = self._health.can_dial
        advice = "No provider can be phoned. Requests are still taken, and texted. Call providers by hand."
        text = f"Not answering: {', '.join(names)}. {'Calls go another way.' if can_dial else advice}"
        await self._dispatcher.submit(events.Alerted(at=0, kind="lines_down", text=text))
        self._told.update(names if can_dial else [*names, _NO_WAY_OUT])
