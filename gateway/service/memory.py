"""Memory housekeeping, which keeps the process's size level without making calls wait."""

import asyncio
import ctypes
import gc
import platform
from collections.abc import Callable

_ALLOCATIONS_PER_COLLECTION = 10_000  # at Python's 700, most of what is walked belongs to calls in progress
_LOOK_SECONDS = 1
_QUIET_LOOKS = 3  # the pause between two calls of a cascade is shorter
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8  # from glibc's malloc.h
_MB = 1 << 20


def share_one_heap() -> None:
    """Before any thread starts. glibc would give each its own heap, and cannot trim the last 64 MB of those.

    Little goes back to the system until the calls have ended, since all threads wait while it does.
    """
    if platform.libc_ver()[0] == "glibc":
        for option, value in ((_M_ARENA_MAX, 1), (_M_MMAP_THRESHOLD, 32 * _MB), (_M_TRIM_THRESHOLD, 256 * _MB)):
            ctypes.CDLL(None).mallopt(option, value)


def spare_the_calls() -> None:
    """Once all is loaded. Or each full collection walks every library's objects, and all calls stand still."""
    gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
    gc.freeze()


async def tidy_after_calls(busy: Callable[[], bool]) -> None:
    """Ended calls wait for a full collection, which is rare, and glibc keeps what has been freed."""
    trim = getattr(ctypes.CDLL(None), "malloc_trim", None)
    quiet_looks = 0
    while True:
        await asyncio.sleep(_LOOK_SECONDS)
        quiet_looks = 0 if busy() else quiet_looks + 1
        if quiet_looks == _QUIET_LOOKS:
            gc.collect()
            if trim:
                await asyncio.to_thread(trim, ctypes.c_size_t(0))
