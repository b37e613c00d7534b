"""A center as the lab runs it: a gateway, on an Asterisk with the files that `rotorcall init` writes."""

import asyncio
import contextlib
import secrets
import shutil
import tempfile
from collections import defaultdict
from collections.abc import AsyncIterator, Callable, Mapping
from pathlib import Path
from typing import NamedTuple

import httpx
from pydantic import SecretStr

from gateway.cad.views import Json
from gateway.config.asterisk import Trunk, asterisk_files, render
from gateway.config.settings import Secrets, Settings
from gateway.drill.asterisk import TEMPLATES, AsteriskProcess, free_ports
from gateway.drill.asterisk_install import Installation
from gateway.drill.desks import CENTER_NUMBER
from gateway.service.gateway import Gateway
from gateway.service.loading import load_call_config
from gateway.service.running import running
from gateway.speech.hearing import Hearing
from gateway.speech.voice import Voice
from gateway.telephony.interface import Entry

TRUNK_PASSWORD = secrets.token_hex(12)
_POLL_S = 0.2


class Engines(NamedTuple):
    """What centers can share."""

    asterisk: Installation
    hearing: Hearing
    voice: Voice


class Center:
    """A running gateway, seen as CAD sees it, and with each call's transcript as it is written."""

    def __init__(self, gateway: Gateway, http: httpx.AsyncClient, asterisk: AsteriskProcess) -> None:
        self.gateway = gateway
        self.http = http
        self.asterisk = asterisk
        self.transcripts: dict[str, asyncio.Queue[Entry]] = defaultdict(asyncio.Queue)
        gateway.switchboard.entry_listeners.append(lambda call_id, entry: self.transcripts[call_id].put_nowait(entry))

    async def post(self, path: str, body: Json) -> Json:
        reply: Json = (await self.http.post(f"/v1/requests{path}", json=body)).raise_for_status().json()
        return reply

    async def settled(self, request_id: str) -> Json:
        """The request, once nobody is being called for it and its calls are stored."""
        while True:
            mission = self.gateway.dispatcher.board.missions[request_id]
            if mission.state in ("assigned", "exhausted", "needs_coordinator") and not mission.calls:
                reply: Json = (await self.http.get(f"/v1/requests/{request_id}")).json()
                return reply
            await asyncio.sleep(_POLL_S)

    def call_to(self, number: str, request_id: str | None = None) -> str | None:
        """The id of the gateway's call to that number, for any request or for that one."""
        missions = [each for id, each in self.gateway.dispatcher.board.missions.items() if request_id in (None, id)]
        return next((call.id for each in missions for call in each.calls.values() if call.number == number), None)

    async def caller(self) -> str:
        """The id of the call that has come in."""
        while not (ids := [each for each in self.gateway.switchboard.calls if each.startswith("in-")]):
            await asyncio.sleep(_POLL_S)
        return ids[0]


@contextlib.asynccontextmanager
async def center(
    engines: Engines,
    folder: Path,
    settings: Mapping[str, Json],
    *,
    sip_address: str,
    trunk_host: str,
    trunk: Trunk,
    adapt: Callable[[dict[str, str]], None],
) -> AsyncIterator[Center]:
    """`settings` are tables of rotorcall.toml, and `adapt` edits Asterisk's files. Its log is left in `folder`."""
    ari_port, http_port = free_ports(2)
    keys = Secrets(api_key=SecretStr(secrets.token_urlsafe(24)), ari_password=SecretStr(secrets.token_hex(16)))
    url, password = f"http://127.0.0.1:{ari_port}", keys.ari_password.get_secret_value()
    files = asterisk_files(
        ari_port=ari_port,
        ari_password=password,
        sip_address=sip_address,
        trunk_host=trunk_host,
        trunk_password=TRUNK_PASSWORD,
        desk_password=secrets.token_hex(12),
        trunk=trunk,
    )
    tables: dict[str, Json] = {
        "center": {"name": "Valley Dispatch", "callback_number": CENTER_NUMBER, "desk": "PJSIP/desk"},
        "storage": {"data_dir": folder / "data"},
        "http": {"port": http_port},
        "asterisk": {"url": url, "calls_per_second": 20},
    }
    loaded = Settings.model_validate(tables | {name: tables.get(name, {}) | own for name, own in settings.items()})
    headers = {"Authorization": f"Bearer {keys.api_key.get_secret_value()}"}
    async with contextlib.AsyncExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="rotorcall-")))
        for name in ("asterisk.conf", "logger.conf", "rtp.conf"):
            files[name] = render(TEMPLATES / name, folder=scratch, installation=engines.asterisk)
        adapt(files)
        asterisk = AsteriskProcess(engines.asterisk, scratch, files, url, password)
        (scratch / "asterisk.log").touch()
        stack.callback(shutil.copy, scratch / "asterisk.log", folder)
        stack.push_async_callback(asterisk.kill)
        await asterisk.start()
        gateway = await stack.enter_async_context(
            running(loaded, keys, load_call_config(loaded), engines.hearing, engines.voice)
        )
        http = await stack.enter_async_context(
            httpx.AsyncClient(base_url=loaded.http.base_url, headers=headers, trust_env=False, timeout=60)
        )
        while await gateway.telephony.trunks_offline(url, listening=True) != []:
            await asyncio.sleep(_POLL_S)
        yield Center(gateway, http, asterisk)
