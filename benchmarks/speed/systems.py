"""What is measured, each as a process of its own on a private Asterisk of its own: the gateway, and the baselines."""

import asyncio
import contextlib
import itertools
import json
import secrets
import tempfile
import time
from collections.abc import AsyncIterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import httpx
import numpy as np

from benchmarks.speed import desk, inventions, processes
from benchmarks.speed.phone import ENDPOINT, Phone
from gateway.cad.views import Json
from gateway.config.policies import policy_path
from gateway.config.settings import load_settings
from gateway.dialog.common_sentences import common_sentences
from gateway.dispatch.jurisdictions import CENTER
from gateway.drill import asterisk_install
from gateway.drill.asterisk import Asterisk, free_ports, private_asterisk
from gateway.drill.cad import StandInCad
from gateway.service.loading import load_call_config
from gateway.speech.audio import RATE, ulaw_encode
from gateway.speech.voice import Voice

NUMBER = "+15305550101"
NO_NEIGHBOURS = {"nearby_aircraft_nm": 0, "duplicate_minutes": 0}
"""For desks that follow one script. The invented scenes lie so close together that crews would be told of each other,
and the center rung about duplicates."""
_POLICY = "ssv-862"
_START_S = 120
_CANCELLATION = {"by": "CAD", "role": "incident_commander", "ground": "no_patient", "agency": "Fire", "on_scene": True}
"""It counts under every shipped policy."""
_CONFIG = """
[center]
name = "Valley Dispatch"
callback_number = "530-555-0100"
desk = "530-555-0199"
policy = "{policy}"
roster = "{roster}"
[http]
port = {port}
[asterisk]
url = "{ari_url}"
trunk = "{trunk}"
calls_per_second = 100
[cad]
webhook_url = "{cad_url}"
jurisdictions = {served}
[storage]
data_dir = "{data_dir}"
"""


@dataclass
class System:
    asterisk: Asterisk
    phone: Phone
    http: httpx.AsyncClient
    process: asyncio.subprocess.Process
    log: desk.Log = field(default_factory=desk.Log)

    async def request(self) -> Json:
        """Have it place one call."""
        (await self.http.post("/", json={"number": NUMBER})).raise_for_status()
        return {}

    async def withdraw(self, request: Json) -> None:
        """While it rings."""


@dataclass
class Gateway(System):
    cad: StandInCad = field(default_factory=StandInCad)
    start_s: float = 0
    numbers: dict[str, str] = field(default_factory=dict)
    accepted: int = 0
    _count: "itertools.count[int]" = field(default_factory=itertools.count)

    async def request(self) -> Json:
        return await self.post("/v1/requests", inventions.request(next(self._count)))

    async def withdraw(self, request: Json) -> None:
        await self.post(f"/v1/requests/{request['id']}/cancel", _CANCELLATION)

    async def post(self, path: str, body: Json) -> Json:
        reply: Json = (await self.http.post(path, json=body)).raise_for_status().json()
        return reply

    @contextlib.asynccontextmanager
    async def completing(self) -> AsyncIterator[None]:
        """As CAD: check each acceptance against what its desk entered, and free the aircraft when the call is over."""

        async def complete(request_id: str) -> None:
            try:
                await self.post(f"/v1/requests/{request_id}/complete", {"by": "CAD"})
            except httpx.HTTPError as error:
                self.log.faults.append(f"a request could not be completed: {type(error).__name__}")

        def take(webhook: Json) -> None:
            self.cad.received.clear()
            data = webhook["data"]
            if webhook["type"] == "attempt.ended" and data["outcome"] == "accepted":
                self.accepted += 1
                etas = [each["eta_minutes"] for each in data["request"]["assignments"]]
                if etas != [desk.eta_of(self.numbers[data["aircraft"]])]:
                    self.log.faults.append("CAD was given another ETA than the desk's")
                group.create_task(complete(data["request"]["id"]))

        async with asyncio.TaskGroup() as group:
            self.cad.on_webhook = take
            try:
                yield
            finally:
                self.cad.on_webhook = lambda webhook: None


@contextlib.asynccontextmanager
async def stage() -> AsyncIterator[tuple[Path, Asterisk, Phone]]:
    with tempfile.TemporaryDirectory(prefix="rotorcall-bench-") as folder:
        async with private_asterisk(asterisk_install.ensure()) as asterisk, Phone(asterisk).registered() as phone:
            yield Path(folder), asterisk, phone


def client(port: int, key: str = "none") -> httpx.AsyncClient:
    headers, limits = {"Authorization": f"Bearer {key}"}, httpx.Limits(keepalive_expiry=2)
    return httpx.AsyncClient(
        base_url=f"http://127.0.0.1:{port}", headers=headers, trust_env=False, timeout=60, limits=limits
    )


def _write_policy(path: Path, rules: Mapping[str, float]) -> Path:
    kept = [line for line in policy_path(_POLICY).read_text().splitlines() if line.partition(" =")[0] not in rules]
    path.write_text("\n".join([*(f"{name} = {value}" for name, value in rules.items()), *kept]))
    return path


@contextlib.asynccontextmanager
async def gateway(
    roster: Path | int, data_dir: Path | None = None, counties: int = 0, rules: Mapping[str, float] | None = None
) -> AsyncIterator[Gateway]:
    """`rotorcall serve` with the default models and SQLite.

    `roster` is a file, or a number of invented aircraft. `rules` replace numbers in the shipped policy.
    """
    cad, key, [port] = StandInCad(), secrets.token_urlsafe(24), free_ports(1)
    async with stage() as (folder, asterisk, phone), cad.listening(), client(port, key) as http:
        config = folder / "rotorcall.toml"
        config.write_text(
            _CONFIG.format(
                roster=roster if isinstance(roster, Path) else inventions.write_roster(folder / "roster.csv", roster),
                policy=_write_policy(folder / "policy.toml", rules) if rules else _POLICY,
                port=port,
                ari_url=asterisk.ari_url,
                trunk=ENDPOINT,
                cad_url=cad.url,
                data_dir=data_dir or folder / "data",
                served=json.dumps([*inventions.county_names(counties), CENTER]),
            )
            + inventions.write_counties(folder / "counties.geojson", counties)
        )
        settings = load_settings(config)
        call_config = load_call_config(settings)
        await stock(Voice(settings.speech.voice, settings.speech.rate, common=common_sentences(call_config)))
        env = {"API_KEY": key, "ARI_PASSWORD": asterisk.ari_password, "WEBHOOK_SECRET": cad.secret}
        env = {f"ROTORCALL_{name}": value for name, value in env.items()}
        with (folder / "serve.log").open("w") as log:
            began = time.monotonic()
            async with processes.python("-m", "gateway", "serve", "--config", config, env=env, stderr=log) as process:
                while not await is_ready(http):
                    if process.returncode is not None or time.monotonic() - began > _START_S:
                        raise RuntimeError(f"the gateway did not start: {(folder / 'serve.log').read_text()[-1500:]}")
                    await asyncio.sleep(0.05)
                numbers = {each.name: each.phones[0].number for each in call_config.rules.roster.aircraft}
                yield Gateway(asterisk, phone, http, process, desk.Log(), cad, time.monotonic() - began, numbers)


async def stock(voice: Voice) -> None:
    """As a gateway does by itself in its first idle minutes, once for each voice and roster."""

    async def work() -> None:
        while text := voice.next_uncached():
            await asyncio.to_thread(voice.say, text)

    await asyncio.gather(work(), work())


async def is_ready(http: httpx.AsyncClient) -> bool:
    try:
        return (await http.get("/readyz")).is_success
    except httpx.TransportError:
        return False


@contextlib.asynccontextmanager
async def baseline(name: str, **settings: object) -> AsyncIterator[System]:
    """`bare`, `stock` or `peer`. Bare's prompts are as long as the gateway's, and want the same keys."""
    steps = desk.accepting(desk.eta_of(NUMBER))
    speech = desk.voice().say("This is a recording which goes on for as long as each of the prompts would")
    async with stage() as (folder, asterisk, phone):
        (folder / "prompt.ulaw").write_bytes(ulaw_encode(np.resize(speech, 60 * RATE)))
        settings |= {
            "ari_port": httpx.URL(asterisk.ari_url).port,
            "password": asterisk.ari_password,
            "file": str(folder / "prompt.ulaw"),
            "script": [(round(each.usual_s), each.keys) for each in steps],
        }
        pipes: dict[str, Any] = dict.fromkeys(("stdin", "stdout"), asyncio.subprocess.PIPE)
        async with processes.python("-m", f"benchmarks.speed.{name}", env={}, **pipes) as process:
            assert process.stdin
            assert process.stdout
            process.stdin.write(f"{json.dumps(settings)}\n".encode())
            async with client(int(await asyncio.wait_for(process.stdout.readline(), _START_S))) as http:
                yield System(asterisk, phone, http, process)
