"""The threads that run the recognizer, and the order in which they take work."""

import heapq
import itertools
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, TypeVar

T = TypeVar("T")

BEHIND_S = 6.0
"""A call that waits this long for its words is better off with keys."""

_PATIENCE_S = 10.0  # for which background work stands aside for talk, so that a chatty line cannot starve it
_PROBE_S = 5.0


class Urgency(IntEnum):
    ANSWER = 0
    GUESS = 1
    """A decode before the pause is certain."""
    BACKGROUND = 2


@dataclass(order=True)
class _Job:
    urgency: Urgency
    number: int
    work: Callable[[], Any] = field(compare=False)
    future: Future[Any] = field(compare=False)
    queued_at: float = field(compare=False)


class Workers:
    def __init__(self, count: int, probe: Callable[[], object]) -> None:
        """`probe` is tried now and then after a failure, so that health returns without a call to prove it."""
        self._probe = probe
        self._queue: list[_Job] = []
        self._running: list[_Job] = []
        self._numbers = itertools.count()
        self._talkers: set[object] = set()
        self._failing = False
        self._closed = False
        self._changed = threading.Condition()
        self._threads = [threading.Thread(target=self._serve, name="recognizer", daemon=True) for _ in range(count)]
        for thread in self._threads:
            thread.start()

    @property
    def healthy(self) -> bool:
        with self._changed:
            live = [job for job in self._queue + self._running if job.urgency < Urgency.BACKGROUND]
            late = any(not job.future.done() and time.monotonic() - job.queued_at > BEHIND_S for job in live)
            return not (self._closed or self._failing or late)

    @property
    def crowded(self) -> bool:
        """There is talk on more lines than can be decoded at once."""
        return len(self._talkers) > len(self._threads)

    def submit(self, urgency: Urgency, work: Callable[[], T]) -> Future[T]:
        future: Future[T] = Future()
        with self._changed:
            if self._closed:
                future.set_exception(RuntimeError("the recognizer is closed"))
            else:
                heapq.heappush(self._queue, _Job(urgency, next(self._numbers), work, future, time.monotonic()))
                self._changed.notify_all()
        return future

    def hurry(self, future: Future[Any]) -> None:
        """A guess has become the answer that a call waits for."""
        with self._changed:
            for job in self._queue:
                if job.future is future and job.urgency != Urgency.ANSWER:
                    job.urgency = Urgency.ANSWER
                    heapq.heapify(self._queue)
                    break

    def talking(self, who: object, talking: bool) -> None:
        """While someone talks, live work is on its way: background work would still be running when it came."""
        with self._changed:
            (self._talkers.add if talking else self._talkers.discard)(who)
            self._changed.notify_all()

    def close(self) -> None:
        with self._changed:
            self._closed = True
            dropped, self._queue = self._queue, []
            self._changed.notify_all()
        for job in dropped:
            if job.future.set_running_or_notify_cancel():
                job.future.set_exception(RuntimeError("the recognizer is closed"))
        for thread in self._threads:
            thread.join(BEHIND_S)

    def _serve(self) -> None:
        while job := self._next():
            result, failure = None, None
            try:
                result = job.work()
            except Exception as error:
                failure = error
            with self._changed:
                self._running.remove(job)
                self._failing = failure is not None
            if failure is None:
                job.future.set_result(result)
            else:
                job.future.set_exception(failure)

    def _next(self) -> _Job | None:
        with self._changed:
            while not self._closed:
                if not self._queue:
                    if not self._changed.wait(_PROBE_S if self._failing else None):
                        self.submit(Urgency.BACKGROUND, self._probe)
                    continue
                job = self._queue[0]
                patience = job.queued_at + _PATIENCE_S - time.monotonic()
                if job.urgency == Urgency.BACKGROUND and self._talkers and patience > 0:
                    self._changed.wait(patience)
                elif heapq.heappop(self._queue).future.set_running_or_notify_cancel():
                    self._running.append(job)
                    return job
            return None
