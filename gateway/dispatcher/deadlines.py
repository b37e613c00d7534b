"""The engine's cycle: acting on each deadline as it passes. Only the lead runs it."""

import time

from gateway.dispatch.cascade import events
from gateway.dispatcher import Dispatcher
from gateway.worker import Worker

_LONGEST_SLEEP_SECONDS = 2
_STALLED_SECONDS = 15


class DeadlineKeeper(Worker):
    def __init__(self, dispatcher: Dispatcher) -> None:
        super().__init__()
        self._dispatcher = dispatcher
        self._cycled_at = time.monotonic()
        dispatcher.wakes([self])

    @property
    def is_cycling(self) -> bool:
        """Whether it has lately finished a cycle. A lead that has not is keeping no deadline, and is not ready."""
        return time.monotonic() - self._cycled_at < _STALLED_SECONDS

    async def run(self) -> None:
        self._cycled_at = time.monotonic()
        await super().run()

    async def work(self) -> float:
        dispatcher, clock = self._dispatcher, self._dispatcher.clock
        if self._seconds_left() <= 0:
            await dispatcher.submit(events.Tick(at=0))
        elif clock.step() or clock.was_away():
            await dispatcher.load()
        self._cycled_at = time.monotonic()
        return max(0, self._seconds_left())

    def _seconds_left(self) -> float:
        if (due_at := self._dispatcher.board.due_at) is None:
            return _LONGEST_SLEEP_SECONDS
        return min(due_at - self._dispatcher.clock.now(), _LONGEST_SLEEP_SECONDS)
