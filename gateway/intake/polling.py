"""What a watched folder and a mailbox share: looking again and again, and telling a person when that stops working."""

import time
from abc import abstractmethod

import structlog

from gateway.intake.receiver import Receiver
from gateway.worker import Worker

ALERT_AFTER_SECONDS = 60
log = structlog.get_logger()


class Poller(Worker):
    def __init__(self, receiver: Receiver, place: str, every_seconds: float) -> None:
        super().__init__()
        self.receiver = receiver
        self._place = place
        self._every_seconds = every_seconds
        self._failing_since: float | None = None

    @abstractmethod
    async def poll(self) -> None:
        """Raises OSError if the place cannot be reached."""

    async def work(self) -> float:
        try:
            await self.poll()
            self._failing_since = None
        except OSError as error:
            name = self.receiver.feed.name
            if self._failing_since is None:
                self._failing_since = time.monotonic()
                log.warning("feed_unreachable", feed=name, cause=str(error))
            if time.monotonic() - self._failing_since >= ALERT_AFTER_SECONDS:
                text = f"The {self._place} of feed {name} cannot be read. Enter its requests by hand."
                await self.receiver.report_down(self._place, text)
        else:
            await self.receiver.report_working(self._place)
        return self._every_seconds
