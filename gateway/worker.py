"""The shape of every background job: look at what is stored, do what is due, and sleep until nudged."""

import asyncio
import contextlib
import time
from abc import ABC, abstractmethod
from collections.abc import Awaitable, Coroutine
from typing import TypeVar

import structlog

T = TypeVar("T")
_RETRY_SECONDS = 1.0
_LONGEST_SLEEP_SECONDS = 30.0
_LOG_AGAIN_SECONDS = 60
log = structlog.get_logger()


def unwatched(work: Awaitable[T]) -> asyncio.Future[T]:
    """An error that nobody comes to look at is not logged."""
    task = asyncio.ensure_future(work)
    task.add_done_callback(lambda done: done.cancelled() or done.exception())
    return task


def seen_through(work: Awaitable[T]) -> asyncio.Future[T]:
    """The work goes on if its caller is cancelled."""
    return asyncio.shield(unwatched(work))


class Worker(ABC):
    """A fault is logged and the work is tried again, so no side channel can bring down the calls."""

    def __init__(self) -> None:
        self._nudged = asyncio.Event()
        self._jobs: dict[object, asyncio.Task[float | None]] = {}
        self._working = False
        self._logged_at: dict[type, float] = {}

    @abstractmethod
    async def work(self) -> float | None:
        """Returns the seconds until more is due, if that is known."""

    @property
    def idle(self) -> bool:
        return not (self._working or self._nudged.is_set() or self.running())

    def nudge(self) -> None:
        self._nudged.set()

    def running(self) -> set[object]:
        """The keys of unfinished jobs. Ask before reading the store, which may not show what they go on to do."""
        self._jobs = {key: job for key, job in self._jobs.items() if not job.done()}
        return set(self._jobs)

    def start(self, key: object, job: Coroutine[None, None, None]) -> None:
        """Run a job beside `work`, which is called again when it ends."""
        self._jobs[key] = asyncio.create_task(self._guarded(job))
        self._jobs[key].add_done_callback(lambda _: self.nudge())

    async def run(self) -> None:
        try:
            while True:
                self._nudged.clear()
                self._working = True
                pause = await self._guarded(self.work())
                self._working = False
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(_LONGEST_SLEEP_SECONDS if pause is None else pause):
                        await self._nudged.wait()
        finally:
            for job in self._jobs.values():
                job.cancel()
            await asyncio.gather(*self._jobs.values(), return_exceptions=True)

    async def _guarded(self, work: Coroutine[None, None, float | None]) -> float | None:
        try:
            return await work
        except Exception as error:
            # A traceback every second, for as long as the database is away, would bury the rest of the log.
            now, last = time.monotonic(), self._logged_at.get(type(error))
            if last is None or now - last >= _LOG_AGAIN_SECONDS:
                self._logged_at[type(error)] = now
                log.exception("worker_failed", worker=type(self).__name__)
            await asyncio.sleep(_RETRY_SECONDS)
            return 0
