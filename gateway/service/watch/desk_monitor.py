"""The alert that the desk's phone has gone away, raised before a provider or another alert needs it."""

import time

from gateway.dispatch.cascade import events
from gateway.dispatcher import Dispatcher
from gateway.telephony.interface import Telephony
from gateway.worker import Worker

_LOOK_SECONDS = 5
_PATIENCE_SECONDS = 30  # for a phone to restart, or to answer its next ping
_GONE = (
    "The desk's phone cannot be reached. No alert will ring, and no provider can be put through. Watch the console, "
    "and have the phone's power, cable and registration checked."
)


class DeskMonitor(Worker):
    """The lead's worker that watches the desk's phone. Its alert reaches people through the console and CAD."""

    def __init__(self, dispatcher: Dispatcher, telephony: Telephony) -> None:
        super().__init__()
        self.reachable: bool | None = None
        """As last found. None if that is not known."""
        self._dispatcher = dispatcher
        self._telephony = telephony
        self._gone_since: float | None = None
        self._told = False

    async def run(self) -> None:
        self._gone_since = None
        try:
            await super().run()
        finally:
            self.reachable = None

    async def work(self) -> float:
        self.reachable, now = await self._telephony.desk_reachable(), time.monotonic()
        if self.reachable is not False:
            self._gone_since = None
        elif self._gone_since is None:
            self._gone_since = now
        elif now - self._gone_since >= _PATIENCE_SECONDS and not self._told:
            await self._dispatcher.submit(events.Alerted(at=0, kind="desk_down", text=_GONE))
            self._told = True
        if self.reachable:
            self._told = False
            if any(each.kind == "desk_down" for each in self._dispatcher.board.center.alerts):
                await self._dispatcher.submit(events.CauseEnded(at=0, kind="desk_down", reason="the phone is back"))
        return _LOOK_SECONDS
