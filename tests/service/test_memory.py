import asyncio
import gc
import platform
import subprocess
import sys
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


SPEAKS_THEN_RESTS = """
import asyncio, pathlib, re
from gateway.service import memory

def resident_mb():
    return int(re.search(r"VmRSS:\\s+(\\d+)", pathlib.Path("/proc/self/status").read_text())[1]) // 1024

def speak():
    for sizes_mb in ((30,), (20, 20)):  # after the first, glibc takes such blocks from the heap
        blocks = [b"x" * (size << 20) for size in sizes_mb]
        del blocks

async def main():
    before = resident_mb()
    await asyncio.to_thread(speak)
    held, looks = resident_mb(), [False] * memory._QUIET_LOOKS
    try:
        await memory.tidy_after_calls(looks.pop)
    except IndexError:
        print(held - before, resident_mb() - before)

memory._LOOK_SECONDS = 0
memory.share_one_heap()
asyncio.run(main())
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc's heap is tuned")
def test_what_a_thread_has_freed_goes_back_to_the_system_after_the_calls():
    printed = subprocess.run([sys.executable, "-c", SPEAKS_THEN_RESTS], capture_output=True, text=True, check=True)
    during_mb, after_mb = map(int, printed.stdout.split())
    assert during_mb > 30
    assert after_mb < 10
