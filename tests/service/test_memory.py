import asyncio
import gc
import weakref

import pytest

from gateway.service import memory


class Cycle:
    def __init__(self):
        self.itself = self


class NoMoreLooks(Exception):
    pass


@pytest.mark.parametrize(
    ("on_a_call", "collections"),
    [("yyyyyy", 0), ("y--y--y--y", 0), ("y---", 1), ("y---------", 1), ("y---y---", 2)],
)
async def test_garbage_is_collected_once_after_calls_and_never_among_them(monkeypatch, on_a_call, collections):
    monkeypatch.setattr(memory, "_LOOK_SECONDS", 0)
    looks, left = list(on_a_call), []

    def look():
        if not looks:
            raise NoMoreLooks
        if not left or not left[-1]():
            left.append(weakref.ref(Cycle()))
        return looks.pop(0) == "y"

    gc.disable()
    try:
        with pytest.raises(NoMoreLooks):
            await asyncio.wait_for(memory.tidy_after_calls(look), 60)
        assert sum(each() is None for each in left) == collections
    finally:
        gc.enable()
