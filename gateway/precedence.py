"""Dispatching goes before reading: a long read stands still while a request is on its way to a call, or a line waits
for its speech.

Threads alone do not give that. They share one interpreter, which a dispatch gives up at each of its hundreds of
statements and socket calls, and must win back each time from every thread that is busy. The interpreter belongs to the
process, and so does the state here.
"""

import asyncio
import contextlib
import threading
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

T = TypeVar("T")
_LOOK_SECONDS = 0.01
# However busy the day, a read gets a fifth of the time: a coordinator's board is a read too.
_LONGEST_WAIT_SECONDS = 0.2
_TURN_SECONDS = 0.05


class _Claims:
    """Changed only on an event loop, and read from any thread."""

    held = 0
    until = 0.0


class _Turn(threading.local):
    until: float | None = None
    """Of a thread that gives way: until when it need not. None for any other thread."""


_claims, _turn = _Claims(), _Turn()


def is_claimed() -> bool:
    return _claims.held > 0 or time.monotonic() < _claims.until


@contextlib.contextmanager
def claimed() -> Iterator[None]:
    """Reads wait while this block runs."""
    _claims.held += 1
    try:
        yield
    finally:
        _claims.held -= 1


def claim_for(seconds: float) -> None:
    """Reads wait for that long, for work that goes on in other tasks."""
    _claims.until = max(_claims.until, time.monotonic() + seconds)


def stand_back() -> None:
    """From now on, this thread waits in `give_way`."""
    _turn.until = 0.0


def give_way() -> None:
    """A point at which a long read can wait. It does nothing on a thread that does not `stand_back`."""
    if not is_claimed() or _turn.until is None or (began := time.monotonic()) < _turn.until:
        return
    while is_claimed():
        if (now := time.monotonic()) - began >= _LONGEST_WAIT_SECONDS:
            _turn.until = now + _TURN_SECONDS
            return
        time.sleep(_LOOK_SECONDS)


def giving_way(items: Iterable[T]) -> Iterator[T]:
    """The same items, with a `give_way` before each."""
    for each in items:
        give_way()
        yield each


async def wait_turn() -> None:
    """As `give_way`, for a task."""
    limit = time.monotonic() + _LONGEST_WAIT_SECONDS
    while is_claimed() and time.monotonic() < limit:
        await asyncio.sleep(_LOOK_SECONDS)
