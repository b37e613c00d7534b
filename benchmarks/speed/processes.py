"""Starting a child process, and reading what it uses from /proc."""

import asyncio
import contextlib
import os
import shutil
import sys
from collections.abc import AsyncIterator
from pathlib import Path
from typing import Any

_ROOT = Path(__file__).parents[2]


@contextlib.asynccontextmanager
async def python(
    *arguments: str | Path, env: dict[str, str], executable: str = sys.executable, **pipes: Any
) -> AsyncIterator[asyncio.subprocess.Process]:
    tether = ("setpriv", "--pdeathsig", "KILL") if shutil.which("setpriv") else ()
    # A developer's own settings, such as a database's address, must not reach the measured gateway.
    inherited = {k: v for k, v in os.environ.items() if not k.startswith("ROTORCALL_") or k == "ROTORCALL_CACHE_DIR"}
    process = await asyncio.create_subprocess_exec(
        *tether, executable, *arguments, cwd=_ROOT, env=inherited | env, **pipes
    )
    try:
        yield process
    finally:
        with contextlib.suppress(ProcessLookupError):
            process.kill()
        await process.wait()


def family(pid: int) -> list[int]:
    """The process and its descendants."""
    children: list[int] = []
    for thread in Path(f"/proc/{pid}/task").iterdir():
        with contextlib.suppress(OSError):  # the thread has ended
            children += map(int, (thread / "children").read_text().split())
    return [pid, *(each for child in children for each in family(child))]


def memory_mb(pid: int, field: str = "VmRSS") -> float:
    """`VmHWM` is the most that each process has ever held."""
    lines = [line for each in family(pid) for line in Path(f"/proc/{each}/status").read_text().splitlines()]
    return round(sum(int(line.split()[1]) for line in lines if line.startswith(f"{field}:")) * 1024 / 1e6, 1)


def sockets(pid: int) -> int:
    count = 0
    for file in Path(f"/proc/{pid}/fd").iterdir():
        with contextlib.suppress(OSError):  # it has been closed
            count += str(file.readlink()).startswith("socket:")
    return count


def cpu_seconds(pid: int) -> float:
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")
