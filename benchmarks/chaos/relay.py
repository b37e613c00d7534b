"""A link in a process of its own, for a database: in the harness's busy loop, every query would wait its turn."""

import asyncio
import contextlib
import signal
import sys
from collections.abc import AsyncIterator

from benchmarks.chaos.network import Link
from gateway.drill.asterisk import TETHER


class Relay:
    def __init__(self, process: asyncio.subprocess.Process, port: int) -> None:
        self.port = port
        self._process = process

    def part(self) -> None:
        self._process.send_signal(signal.SIGSTOP)

    def mend(self) -> None:
        self._process.send_signal(signal.SIGCONT)


@contextlib.asynccontextmanager
async def relay(target: int) -> AsyncIterator[Relay]:
    command = (*TETHER, sys.executable, "-m", __name__, str(target))
    process = await asyncio.create_subprocess_exec(*command, stdout=asyncio.subprocess.PIPE)
    assert process.stdout
    try:
        yield Relay(process, int(await process.stdout.readline()))
    finally:
        with contextlib.suppress(ProcessLookupError):
            process.kill()
        await process.wait()


async def _serve(target: int) -> None:
    async with Link(lambda: target).listening() as link:
        print(link.port, flush=True)
        await asyncio.Event().wait()


if __name__ == "__main__":
    asyncio.run(_serve(int(sys.argv[1])))
