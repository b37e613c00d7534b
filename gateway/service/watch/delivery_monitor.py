"""Ends the alerts about messages for CAD, once none is failing or parked any longer."""

from functools import partial

from gateway.dispatch.cascade import events
from gateway.dispatcher import Dispatcher
from gateway.store import outbox
from gateway.worker import Worker

_LOOK_SECONDS = 2
_TROUBLES: dict[str, tuple[outbox.State, str]] = {
    "delivery_failing": ("waiting", "CAD is taking messages again"),
    "delivery_parked": ("parked", "no message is parked"),
}


class DeliveryMonitor(Worker):
    """It goes by the outbox and not by the senders, since any node may deliver or replay."""

    def __init__(self, dispatcher: Dispatcher) -> None:
        super().__init__()
        self._dispatcher = dispatcher

    async def work(self) -> float:
        for alert in [each for each in self._dispatcher.board.center.alerts if each.kind in _TROUBLES]:
            state, reason = _TROUBLES[alert.kind]
            troubled = await self._dispatcher.database.look_up(partial(outbox.in_trouble, state=state))
            if not (troubled if alert.subject is None else alert.subject in troubled):
                ended = events.CauseEnded(at=0, kind=alert.kind, subject=alert.subject, reason=reason)
                await self._dispatcher.submit(ended)
        return _LOOK_SECONDS
