"""What the commands share: where they print, and how they run the event loop."""

import asyncio
import signal
import sys
from collections.abc import Coroutine
from typing import TypeVar

from rich.console import Console

T = TypeVar("T")
# The event loop gives up the interpreter at each read of a socket, and waits this long for a busy thread to give it
# back. At Python's 5 ms, one such thread holds the loop to 200 frames a second: four calls.
_SWITCH_SECONDS = 0.0002


def console(*, stderr: bool = False) -> Console:
    """Text from a request or a roster is printed as it is, never read as markup."""
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, soft_wrap=True)


def run_until_stopped(work: Coroutine[None, None, T]) -> T | None:
    """None if Ctrl-C or SIGTERM ended it. An error from a task is raised as itself, not in a group."""

    async def stoppable() -> T | None:
        task = asyncio.create_task(work)
        for stop in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(stop, task.cancel)
        await asyncio.wait([task])
        return None if task.cancelled() else task.result()

    sys.setswitchinterval(_SWITCH_SECONDS)
    try:
        return asyncio.run(stoppable())
    except ExceptionGroup as group:
        raise first_error(group) from None


def first_error(error: BaseException) -> BaseException:
    return first_error(error.exceptions[0]) if isinstance(error, BaseExceptionGroup) else error
