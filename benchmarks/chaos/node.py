"""One `rotorcall serve` process, started again if it dies, as systemd would."""

import asyncio
import contextlib
import mmap
import os
import re
import resource
import signal
import sys
from pathlib import Path
from urllib.parse import parse_qs

import httpx

from benchmarks.chaos.county import FLEET
from benchmarks.chaos.history import Dial, History, now
from benchmarks.chaos.network import Link, lasting_port
from benchmarks.chaos.relay import Relay
from gateway.drill.asterisk import TETHER

# With the space: a node that cannot store an alert rings the desk under a longer name.
EVENT_SOCKET = b"GET /ari/events?app=rotorcall "
_ORIGINATE = re.compile(rb"POST /ari/channels\?(\S+)")
_HERE = Path(__file__).parent


class Node:
    def __init__(self, name: str, folder: Path, history: History) -> None:
        self.name = name
        self.port = lasting_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.config = folder / f"{name}.toml"
        self.environment: dict[str, str] = {}
        self.to_asterisks: list[Link] = []
        self.to_database: Relay | None = None
        self.role: str | None = None
        """As `/readyz` last gave it. None if it was not ready."""
        self.subscribed_at = 0.0
        """When it last asked an Asterisk for the calls' events."""
        self.dialed_through = 0
        self._history = history
        self._clock = folder / f"{name}.clock"
        self._clock.write_bytes(bytes(8))
        with self._clock.open("r+b") as file:
            self._offset = memoryview(mmap.mmap(file.fileno(), 8)).cast("q")
        self._process: asyncio.subprocess.Process | None = None
        self._wanted = asyncio.Event()
        self._gone = asyncio.Event()

    async def supervise(self, log: Path) -> None:
        paths = os.pathsep.join(map(str, (_HERE / "injected", _HERE.parents[1])))
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("ROTORCALL_")}
        inherited |= {name: os.environ[name] for name in ("ROTORCALL_CACHE_DIR",) if name in os.environ}
        environment = {**inherited, **self.environment, "PYTHONPATH": paths, "CHAOS_CLOCK": str(self._clock)}
        command = (*TETHER, sys.executable, "-m", "gateway", "serve", "--config", str(self.config))
        while await self._wanted.wait():
            # Through a pipe, so that the log goes on while the process can write no file.
            process = self._process = await asyncio.create_subprocess_exec(
                *command, env=environment, stdout=asyncio.subprocess.PIPE, stderr=asyncio.subprocess.STDOUT
            )
            assert process.stdout
            try:
                with log.open("ab", buffering=0) as file:
                    while data := await process.stdout.read(65536):
                        file.write(data)
                await process.wait()
            finally:
                self.send_signal(signal.SIGKILL)
                await process.wait()
            if self._wanted.is_set() or process.returncode not in (0, -signal.SIGKILL):
                self._history.crashes.append(f"node {self.name} exited with {process.returncode} at {now():.1f}")
                await asyncio.sleep(1)
            self.role = None
            self._gone.set()

    def start(self) -> None:
        self._wanted.set()

    async def stop(self, number: signal.Signals) -> None:
        self._wanted.clear()
        self._gone.clear()
        self.send_signal(number)
        await self._gone.wait()

    def send_signal(self, number: signal.Signals) -> None:
        if self._process and self._process.returncode is None:
            with contextlib.suppress(ProcessLookupError):
                os.kill(self._process.pid, number)

    def step_clock(self, seconds: int) -> None:
        self._offset[0] += seconds

    def allow_writes(self, allowed: bool) -> None:
        if self._process:
            with contextlib.suppress(ProcessLookupError):
                most = resource.prlimit(self._process.pid, resource.RLIMIT_FSIZE)[1]
                resource.prlimit(self._process.pid, resource.RLIMIT_FSIZE, (most if allowed else 0, most))

    async def look(self, http: httpx.AsyncClient) -> str | None:
        try:
            reply = await http.get(f"{self.url}/readyz", timeout=4)
            self.role = reply.json()["role"] if reply.is_success else None
        except httpx.TransportError:
            self.role = None
        return self.role

    def overhear(self, asterisk: int, data: bytes) -> None:
        """What it sends to an Asterisk."""
        if data.startswith(EVENT_SOCKET):
            self.subscribed_at = now()
        elif found := _ORIGINATE.match(data):
            query = {name: values[0] for name, values in parse_qs(found[1].decode()).items()}
            if aircraft := next((each for each in FLEET if each.phone in query["endpoint"]), None):
                # The channel's id is the call's, and then a number for each route that is tried.
                self._history.dials.append(Dial(now(), self.name, aircraft.name, query["channelId"].rpartition(".")[0]))
                self.dialed_through = asterisk
