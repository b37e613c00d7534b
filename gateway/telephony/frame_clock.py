"""The timing of received frames, which tells those that were read late from those that were never sent."""

import asyncio
from collections.abc import Callable

_TICK_SECONDS = 0.1
_STALL_SECONDS = 0.18


async def every_tenth_second(tick: Callable[[], None], until: asyncio.Event) -> None:
    """Raises what `tick` raises. A timer that wakes no task costs a fraction of one that does."""
    loop = asyncio.get_running_loop()
    over = asyncio.ensure_future(until.wait())
    failures: list[Exception] = []
    timer: asyncio.TimerHandle

    def run() -> None:
        nonlocal timer
        timer = loop.call_later(_TICK_SECONDS, run)
        try:
            tick()
        except Exception as error:
            failures.append(error)
            over.cancel()

    timer = loop.call_later(_TICK_SECONDS, run)
    try:
        await asyncio.wait([over])
    finally:
        timer.cancel()
        over.cancel()
    if failures:
        raise failures[0]


class FrameClock:
    """The clock that gives each of a call's frames its time.

    A gap in the frames is silence on the line. After a stall of our own it is not, and must not split a word.
    """

    def __init__(self, now: float) -> None:
        self._ticked_at = self._frame_at = now
        self._behind = False

    def tick(self, now: float) -> bool:
        """Call it every tenth of a second. False if it came late, so that frames may still be waiting."""
        self._behind = self._was_stalled(now)
        self._ticked_at = now
        return not self._behind

    def frame(self, seconds: float, now: float) -> float:
        """When a frame that is read now really ended."""
        self._behind |= self._was_stalled(now)
        self._frame_at = min(now, self._frame_at + seconds) if self._behind else now
        return self._frame_at

    def _was_stalled(self, now: float) -> bool:
        flowing = self._behind or self._ticked_at - self._frame_at < _STALL_SECONDS
        return flowing and now - self._ticked_at > _STALL_SECONDS
