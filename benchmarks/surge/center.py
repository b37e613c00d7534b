"""One `rotorcall serve` with the shipped wording and models, under a cap on memory, with all that is around it."""

import asyncio
import contextlib
import itertools
import json
import secrets
import tempfile
from collections import Counter
from collections.abc import AsyncIterator, Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import httpx

from benchmarks.chaos.history import History, Json, Webhook, now
from benchmarks.speed import processes, systems
from benchmarks.speed.phone import ENDPOINT
from benchmarks.surge import county, listening
from benchmarks.surge.desks import Desks
from benchmarks.surge.stores import BUILD, store
from gateway.config.policies import policy_path
from gateway.config.settings import load_settings
from gateway.dialog.common_sentences import common_sentences
from gateway.drill.asterisk import free_ports
from gateway.drill.cad import StandInCad
from gateway.service.loading import load_call_config
from gateway.speech.voice import Voice

CAP_MB = 1500
FILES = ("roster.csv", "policy.toml", "places.csv")
_START_SECONDS = 180
_LOOK_SECONDS = 0.1
_CONFIG = """
[center]
name = "Valley Dispatch"
callback_number = "530-555-0100"
desk = "{desk}"
policy = "policy.toml"
roster = "roster.csv"
places = "places.csv"
[http]
port = {port}
[asterisk]
url = "{ari_url}"
trunk = "{trunk}"
calls_per_second = 100
[cad]
webhook_url = "{cad_url}"
"""


@dataclass
class Center:
    folder: Path
    """Holds the `FILES`."""
    pid: int
    http: httpx.AsyncClient
    """With the API key, and a supervisor's session."""
    history: History
    desks: Desks
    webhook_bytes: int = 0
    alerts: Counter[str] = field(default_factory=Counter)
    states: dict[str, str] = field(default_factory=dict)
    """Of each request by its id, as CAD last heard."""
    numbers: Iterator[int] = field(default_factory=itertools.count)
    """For requests that all differ."""

    def take_webhook(self, webhook: Json) -> None:
        data, request = webhook["data"], webhook["data"]["request"] or {}
        self.webhook_bytes += len(json.dumps(webhook))
        turndowns = tuple(each["aircraft"] for each in request.get("turndowns", ()))
        about = (request.get("id"), request.get("details", {}).get("nature"), data.get("aircraft"))
        self.history.webhooks.append(Webhook(now(), webhook["type"], *about, turndowns))
        if request:
            self.states[request["id"]] = request["state"]
        if webhook["type"] == "alert.raised":
            self.alerts[data["kind"]] += 1

    async def post(self, path: str, body: Json, key: str | None = None) -> Json:
        """As CAD does: again for as long as it is told to."""
        headers = {"Idempotency-Key": key} if key else {}
        while (reply := await self.http.post(path, json=body, headers=headers)).status_code in (429, 503):
            self.history.count(f"http_{reply.status_code}")
            await asyncio.sleep(1)
        answer: Json = reply.raise_for_status().json()
        return answer

    async def cancel(self, request_id: str) -> None:
        await self.post(f"/v1/requests/{request_id}/cancel", {"by": "CAD", "role": "incident_commander"})

    def memory_mb(self) -> float:
        return processes.memory_mb(self.pid)

    def cpu_seconds(self) -> float:
        return processes.cpu_seconds(self.pid)

    def peak_mb(self) -> float:
        """The most that it has held since `forget_peak`, by the kernel's count."""
        return processes.memory_mb(self.pid, "VmHWM")

    def forget_peak(self) -> None:
        Path(f"/proc/{self.pid}/clear_refs").write_text("5")


@contextlib.asynccontextmanager
async def center(name: str, database: str, *, aircraft: int, stored: int = 0, more: str = "") -> AsyncIterator[Center]:
    """`more` is added to its configuration. Its log, and what each desk heard, are kept in `build/` under `name`."""
    history, cad, key, [port] = History(name), StandInCad(), secrets.token_urlsafe(24), free_ports(1)
    async with contextlib.AsyncExitStack() as stack:
        enter = stack.enter_async_context
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="rotorcall-surge-")))
        kept = await asyncio.to_thread(stack.enter_context, store(database, folder / "data", stored))
        _, asterisk, phone = await enter(systems.stage())
        await enter(cad.listening())
        (folder / "roster.csv").write_text(county.roster(aircraft))
        (folder / "places.csv").write_text(county.places(1))
        (folder / "policy.toml").write_text(policy_path(county.POLICY).read_text())
        values = {"desk": county.DESK, "port": port, "ari_url": asterisk.ari_url, "trunk": ENDPOINT, "cad_url": cad.url}
        (config := folder / "rotorcall.toml").write_text(_CONFIG.format(**values) + more)
        await _stock(config)
        secret = {"API_KEY": key, "ARI_PASSWORD": asterisk.ari_password, "WEBHOOK_SECRET": cad.secret}
        env = {f"ROTORCALL_{k}": v for k, v in (secret | ({"DATABASE_URL": kept.url} if kept.url else {})).items()}
        env[listening.VARIABLE] = str(folder / "glossary")
        log = stack.enter_context((BUILD / f"{name}.log").open("w"))
        command = ("-m", "benchmarks.surge.serve", "serve", "--config", config)
        process = await enter(processes.python(*command, env=env, stderr=log))
        http = await enter(systems.client(port, key))
        http.cookies[f"rotorcall-session-{port}"] = kept.session
        desks = Desks(history, stack.enter_context(contextlib.closing(listening.Glossary(folder / "glossary"))))
        stack.callback(_write_calls, desks, BUILD / f"{name}.calls.txt")
        made = Center(folder, process.pid, http, history, desks)

        def take_webhook(webhook: Json) -> None:
            cad.received.clear()
            made.take_webhook(webhook)

        async def note_error(reply: httpx.Response) -> None:
            if reply.is_server_error and reply.status_code != 503:
                history.server_errors.append(f"{reply.request.method} {reply.url.path} got {reply.status_code}")

        cad.on_webhook, http.event_hooks["response"] = take_webhook, [note_error]
        group = await enter(asyncio.TaskGroup())
        for work in (_cap(process), desks.take_calls(phone)):
            stack.callback(group.create_task(work).cancel)
        async with asyncio.timeout(_START_SECONDS):
            while not await systems.is_ready(http):
                await asyncio.sleep(_LOOK_SECONDS)
        yield made


async def until(done: Callable[[], object], seconds: float) -> bool:
    """Whether it came about in that time."""
    limit = now() + seconds
    while not done() and now() < limit:
        await asyncio.sleep(_LOOK_SECONDS)
    return bool(done())


async def _stock(config: Path) -> None:
    settings = load_settings(config)
    common = common_sentences(await asyncio.to_thread(load_call_config, settings))
    await systems.stock(await asyncio.to_thread(Voice, settings.speech.voice, settings.speech.rate, common=common))


async def _cap(process: asyncio.subprocess.Process) -> None:
    """Ends the run, as a container's limit would end the gateway. A limit on addresses would count untouched ones."""
    while process.returncode is None:
        with contextlib.suppress(OSError):  # it has just exited
            if (peak := processes.memory_mb(process.pid, "VmHWM")) > CAP_MB:
                raise RuntimeError(f"the gateway took {peak:.0f} MB, over the cap of {CAP_MB}")
        await asyncio.sleep(_LOOK_SECONDS * 2)
    raise RuntimeError(f"the gateway exited with {process.returncode}")


def _write_calls(desks: Desks, path: Path) -> None:
    calls = sorted(desks.history.calls + desks.coordinators, key=lambda each: each.rang_at)
    with path.open("w") as file:
        for call in calls:
            began, (start, end) = calls[0].rang_at, call.silence
            file.write(f"{call.rang_at - began:.1f} {call.aircraft or 'The coordinator'} is rung. ")
            file.write(f"The longest silence is {end - start:.1f} s, until {max(0, end - began):.1f}\n")
            file.writelines(f"  {at - began:.1f} {text}\n" for at, text in call.heard)
