"""The time by which deadlines are set and kept, which must not jump when the system's clock does."""

import contextlib
import time
from collections.abc import Iterator

from gateway.dispatch.cascade import events
from gateway.store.database import Database

_LEAST_STEP_SECONDS = 2
_FROZEN_SECONDS = 8


class BoardClock:
    """On the lead it runs from the monotonic clock. On any other node it follows the lead's."""

    def __init__(self, database: Database) -> None:
        self.skew = 0.0
        """How far the lead's clock is ahead of this node's."""
        self.failures_seen: int | None = None
        """The database's count of failures when the cascade was last told of an absence."""
        self._database = database
        self._epoch: float | None = None
        """While this node leads: the board's time at the monotonic clock's zero."""
        self._awake_at = 0.0

    def now(self) -> float:
        return time.time() + self.skew if self._epoch is None else self._epoch + time.monotonic()

    @contextlib.contextmanager
    def leading(self) -> Iterator[None]:
        self._epoch, self.skew, self.failures_seen = self.now() - time.monotonic(), 0, None
        self._awake_at = time.monotonic()
        try:
            yield
        finally:
            self._epoch, self.skew = None, self.now() - time.time()

    def step(self) -> events.ClockStepped | None:
        """The event that moves the deadlines, if the lead's clock has been stepped or differs from the last lead's."""
        seconds = 0 if self._epoch is None else time.time() - self.now()
        if abs(seconds) < _LEAST_STEP_SECONDS:
            return None
        return events.ClockStepped(at=0, seconds=round(seconds), id=repr(self._epoch))

    def move(self, seconds: float) -> None:
        if self._epoch is not None:
            self._epoch += seconds

    def was_away(self) -> bool:
        """Whether the lead is new, has been frozen, or has failed to store something, since the cascade was told."""
        if self._epoch is None:
            return False
        if (now := time.monotonic()) - self._awake_at > _FROZEN_SECONDS:
            self.failures_seen = None
        self._awake_at = now
        return self.failures_seen != self._database.failures
