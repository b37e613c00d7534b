"""The alert that a desk's phone has gone away, raised before a provider or another alert needs it."""

import time

from gateway.config.settings import Settings
from gateway.dispatch.cascade import events
from gateway.dispatch.jurisdictions import CENTER
from gateway.dispatcher import Dispatcher
from gateway.telephony.interface import Telephony
from gateway.worker import Worker

_LOOK_SECONDS = 5
_PATIENCE_SECONDS = 30  # for a phone to restart, or to answer its next ping
_GONE = (
    "{} cannot be reached. No alert will ring there, and no provider can be put through. Watch the console, and have "
    "the phone's power, cable and registration checked."
)


class DeskMonitor(Worker):
    """The lead's worker that watches the desks' phones. Its alert reaches people through the console and CAD."""

    def __init__(self, settings: Settings, dispatcher: Dispatcher, telephony: Telephony) -> None:
        super().__init__()
        self.gone_since: dict[str, float] = {}
        """For each jurisdiction whose phone is known to be away."""
        self._desks = {CENTER: settings.center.desk} | {j.name: j.desk for j in settings.jurisdiction if j.desk}
        self._dispatcher = dispatcher
        self._telephony = telephony
        self._told: set[str] = set()

    async def run(self) -> None:
        try:
            await super().run()
        finally:
            self.gone_since = {}

    async def work(self) -> float:
        for name, desk in self._desks.items():
            if (reachable := await self._telephony.desk_reachable(desk)) is False:
                await self._found_gone(name)
            else:
                self.gone_since.pop(name, None)
            if reachable:
                await self._found_back(name)
        return _LOOK_SECONDS

    async def _found_gone(self, name: str) -> None:
        now = time.monotonic()
        if now - self.gone_since.setdefault(name, now) >= _PATIENCE_SECONDS and name not in self._told:
            text = _GONE.format("The desk's phone" if name == CENTER else f"The phone of the {name} desk")
            alert = events.Alerted(at=0, kind="desk_down", text=text, subject=name, jurisdiction=name)
            await self._dispatcher.submit(alert)
            self._told.add(name)

    async def _found_back(self, name: str) -> None:
        self._told.discard(name)
        if any((each.kind, each.subject) == ("desk_down", name) for each in self._dispatcher.board.center.alerts):
            ended = events.CauseEnded(at=0, kind="desk_down", subject=name, reason="the phone is back")
            await self._dispatcher.submit(ended)
