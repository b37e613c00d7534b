"""Run by a gateway's Python as it starts: it offsets the wall clock as the harness says, and seeds any defect."""

import mmap
import os
import time
from pathlib import Path

with Path(os.environ["CHAOS_CLOCK"]).open("rb") as _file:
    _offset = memoryview(mmap.mmap(_file.fileno(), 8, access=mmap.ACCESS_READ)).cast("q")
_real_ns = time.time_ns
time.time_ns = lambda: _real_ns() + _offset[0] * 10**9
time.time = lambda: time.time_ns() / 1e9

if _defect := os.environ.get("CHAOS_DEFECT"):
    from benchmarks.chaos.defects import DEFECTS

    DEFECTS[_defect].install()
