"""Keeping the process's memory level, without making calls wait for that."""

import asyncio
import ctypes
import gc
from collections.abc import Callable

_ALLOCATIONS_PER_COLLECTION = 10_000  # at Python's 700, most of what is walked belongs to calls in progress
_LOOK_SECONDS = 1
_QUIET_LOOKS = 3  # the pause between two calls of a cascade is shorter


def spare_the_calls() -> None:
    """Once all is loaded. Or each full collection walks every library's objects, and all calls stand still."""
    gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
    gc.freeze()


async def tidy_after_calls(on_a_call: Callable[[], bool]) -> None:
    """Ended calls wait for a full collection, which is rare, and glibc keeps what each thread has freed."""
    trim = getattr(ctypes.CDLL(None), "malloc_trim", None)
    quiet_looks = 0
    while True:
        await asyncio.sleep(_LOOK_SECONDS)
        quiet_looks = 0 if on_a_call() else quiet_looks + 1
        if quiet_looks == _QUIET_LOOKS:
            gc.collect()
            if trim:
                await asyncio.to_thread(trim, ctypes.c_size_t(0))
