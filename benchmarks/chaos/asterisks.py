"""The center's Asterisks, each with two trunks, and a carrier's Asterisk that outlives them. All on loopback."""

import contextlib
import secrets
import shutil
import tempfile
from collections.abc import AsyncIterator
from dataclasses import dataclass
from pathlib import Path

from benchmarks.chaos.county import CENTER
from benchmarks.chaos.network import Trunk, lasting_port
from gateway.config.asterisk import asterisk_files, render
from gateway.drill.asterisk import TEMPLATES, AsteriskProcess
from gateway.drill.asterisk_install import Installation

_CARRIER = Path(__file__).parent / "carrier"


@dataclass(frozen=True)
class Pbx:
    process: AsteriskProcess
    ari_port: int
    sip_port: int
    trunks: list[Trunk]


@dataclass(frozen=True)
class Asterisks:
    carrier: AsteriskProcess
    ours: list[Pbx]
    password: str


@contextlib.asynccontextmanager
async def running_asterisks(installation: Installation, count: int, logs: Path) -> AsyncIterator[Asterisks]:
    password = secrets.token_hex(16)
    async with contextlib.AsyncExitStack() as stack:

        async def start(name: str, ari_port: int, sip_port: int, trunk: int, **own: str) -> AsteriskProcess:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="rotorcall-")))
            files = asterisk_files(
                ari_port=ari_port,
                ari_password=password,
                sip_address=f"127.0.0.1:{sip_port}",
                trunk_host=f"127.0.0.1:{trunk}",
                trunk_password=secrets.token_hex(16),
                desk_password=secrets.token_hex(16),
            )
            for each in ("asterisk.conf", "logger.conf", "rtp.conf"):
                files[each] = render(TEMPLATES / each, folder=folder, installation=installation)
            files["pjsip.conf"] = own.get("pjsip") or files["pjsip.conf"] + own["more_pjsip"]
            files["extensions.conf"] = own.get("extensions") or files["extensions.conf"]
            process = AsteriskProcess(installation, folder, files, f"http://127.0.0.1:{ari_port}", password)
            stack.callback(shutil.copy, folder / "console.log", logs / f"{name}.log")
            stack.push_async_callback(process.kill)
            await process.start()
            return process

        carrier_port, *sip_ports = (lasting_port() for _ in range(1 + count))
        pjsip = render(_CARRIER / "pjsip.conf", carrier_port=carrier_port)
        extensions = (_CARRIER / "extensions.conf").read_text()
        carrier = await start("carrier", lasting_port(), carrier_port, carrier_port, pjsip=pjsip, extensions=extensions)
        ours = []
        for number, sip_port in enumerate(sip_ports, 1):
            trunks = [await stack.enter_async_context(Trunk(sip_port, carrier_port).listening()) for _ in range(2)]
            more = render(CENTER / "pjsip.conf", carrier_port=carrier_port, backup_port=trunks[1].port)
            process = await start(
                f"asterisk-{number}", port := lasting_port(), sip_port, trunks[0].port, more_pjsip=more
            )
            ours.append(Pbx(process, port, sip_port, trunks))
        yield Asterisks(carrier, ours, password)
