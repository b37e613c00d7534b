"""A private Asterisk on loopback. Its only trunk leads back into itself, so no call can reach a real line."""

import asyncio
import contextlib
import secrets
import shutil
import signal
import socket
import tempfile
from collections.abc import AsyncIterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import httpx
import structlog

from gateway.config.asterisk import asterisk_files, render
from gateway.drill.asterisk_install import Installation
from gateway.errors import SetupError

TEMPLATES = Path(__file__).parent / "templates"
TETHER = ("setpriv", "--pdeathsig", "KILL") if shutil.which("setpriv") else ()
"""Before a command, so that it ends with this process even if that is killed."""
_START_SECONDS = 60
log = structlog.get_logger()


@dataclass(frozen=True)
class Asterisk:
    """The addresses and passwords of a running private Asterisk."""

    ari_url: str
    ari_password: str
    sip_port: int
    softphone_password: str


def free_ports(count: int, kind: socket.SocketKind = socket.SOCK_STREAM) -> list[int]:
    """A TCP port is given to nobody else for a minute. A server takes it with `SO_REUSEADDR`, as servers do."""
    with contextlib.ExitStack() as stack:
        probes = [stack.enter_context(socket.socket(type=kind)) for _ in range(count)]
        for probe in probes:
            probe.bind(("127.0.0.1", 0))
            if kind == socket.SOCK_STREAM:
                _reserve(probe)
        return [probe.getsockname()[1] for probe in probes]


def _reserve(probe: socket.socket) -> None:
    """The end of a connection that closes first stays in TIME_WAIT, and the system passes over its port."""
    probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    probe.listen()
    with socket.create_connection(probe.getsockname()):
        probe.accept()[0].close()


@contextlib.asynccontextmanager
async def private_asterisk(installation: Installation, dtmf_mode: str = "rfc4733") -> AsyncIterator[Asterisk]:
    """`dtmf_mode` is how the simulated desks send keys, as `pjsip.conf` names it."""
    async with contextlib.AsyncExitStack() as stack:
        try:
            asterisk = await stack.enter_async_context(_on_free_ports(installation, dtmf_mode))
        except SetupError as error:
            # Another program can take a port between its being chosen and Asterisk's binding it.
            log.warning("private_asterisk_restarted", cause=str(error))
            asterisk = await stack.enter_async_context(_on_free_ports(installation, dtmf_mode))
        yield asterisk


@contextlib.asynccontextmanager
async def _on_free_ports(installation: Installation, dtmf_mode: str) -> AsyncIterator[Asterisk]:
    [ari_port] = free_ports(1)
    sip_port, carrier_port = free_ports(2, socket.SOCK_DGRAM)
    asterisk = Asterisk(f"http://127.0.0.1:{ari_port}", secrets.token_hex(16), sip_port, secrets.token_hex(4))
    files = asterisk_files(
        ari_port=ari_port,
        ari_password=asterisk.ari_password,
        sip_address=f"127.0.0.1:{sip_port}",
        trunk_host=f"127.0.0.1:{carrier_port}",
        trunk_password=secrets.token_hex(16),
        desk_password=secrets.token_hex(16),
    )
    # Not under the data folder: Asterisk puts a Unix socket here, and those need a short path.
    with tempfile.TemporaryDirectory(prefix="rotorcall-") as scratch:
        folder = Path(scratch)
        for template in TEMPLATES.iterdir():
            files[template.name] = files.get(template.name, "") + render(
                template,
                folder=folder,
                installation=installation,
                sip_port=sip_port,
                carrier_port=carrier_port,
                dtmf_mode=dtmf_mode,
                softphone_password=asterisk.softphone_password,
            )
        process = AsteriskProcess(installation, folder, files, asterisk.ari_url, asterisk.ari_password)
        try:
            await process.start()
            yield asterisk
        finally:
            await process.kill()


class AsteriskProcess:
    """The process of a private Asterisk. Always `kill` it. It can be started again, on the same files and ports."""

    def __init__(
        self, installation: Installation, folder: Path, files: Mapping[str, str], ari_url: str, ari_password: str
    ) -> None:
        self.folder = folder
        self.ari_url = ari_url
        self._ari_password = ari_password
        self._command = (*TETHER, *installation.command, "-f", "-C", str(folder / "asterisk.conf"))
        self._process: asyncio.subprocess.Process | None = None
        for name, content in files.items():
            (folder / name).write_text(content)

    async def start(self) -> None:
        with (console := self.folder / "console.log").open("ab") as out:
            self._process = await asyncio.create_subprocess_exec(
                *self._command, stdin=asyncio.subprocess.DEVNULL, stdout=out, stderr=out, start_new_session=True
            )
        async with httpx.AsyncClient(auth=("rotorcall", self._ari_password), trust_env=False) as client:
            for _ in range(_START_SECONDS * 10):
                if self._process.returncode is not None:
                    break
                with contextlib.suppress(httpx.TransportError):
                    if (await client.get(f"{self.ari_url}/ari/endpoints/PJSIP/trunk")).is_success:
                        return
                await asyncio.sleep(0.1)
        status = self._process.returncode
        how = f"gave no answer in {_START_SECONDS} s" if status is None else f"ended with status {status}"
        logs = (each for each in (console, self.folder / "asterisk.log") if each.exists())
        said = "".join(each.read_text(errors="replace")[-1500:] for each in logs)
        raise SetupError(f"the private Asterisk did not start: it {how}. It said:\n{said or 'nothing'}")

    def send_signal(self, number: signal.Signals) -> None:
        if self._process:
            with contextlib.suppress(ProcessLookupError):
                self._process.send_signal(number)

    async def kill(self) -> None:
        self.send_signal(signal.SIGKILL)
        if self._process:
            await self._process.wait()
