"""A drill: one scenario played against the real gateway, over HTTP as CAD would."""

import asyncio
import contextlib
import time
from collections.abc import AsyncIterator
from pathlib import Path

import httpx
from sqlalchemy import Connection

from gateway.cad.views import Json
from gateway.config.grammars import load_grammar
from gateway.config.prompts import load_phrasebook
from gateway.dialog.conversation import CallConfig
from gateway.dispatch.cascade.rules import Rules
from gateway.dispatch.cascade.state import Mission
from gateway.drill.engines import Engines
from gateway.drill.environment import Environment, environment
from gateway.drill.scenario import CadAction, CallIn, Scenario
from gateway.errors import InputError
from gateway.service.gateway import Drills, Gateway
from gateway.service.running import running
from gateway.store import board, calls, outbox
from gateway.store.database import DRILL_MARK, Database
from gateway.store.engines import FILE_NAME

_POLL_SECONDS = 0.25
_QUIET_POLLS = 3


class DrillFailed(Exception):
    """A scenario did not go as its file says."""


class Drill:
    """A running gateway in its environment, with the scenario to play on it."""

    def __init__(self, scenario: Scenario, world: Environment, gateway: Gateway, http: httpx.AsyncClient) -> None:
        self.scenario = scenario
        self.environment = world
        self.gateway = gateway
        self.http = http
        self._request_id = ""
        self._request_ids: list[str] = []

    @property
    def webhooks(self) -> list[Json]:
        return [
            each
            for each in self.environment.cad.received
            if (each["data"]["request"] or {"id": self._request_id})["id"] == self._request_id
        ]

    async def until_softphone_registers(self) -> None:
        while await self.environment.ari.endpoint_state("PJSIP", "softphone") != "online":
            await asyncio.sleep(_POLL_SECONDS)

    async def play(self) -> Json:
        """Post the request, and return it as HTTP does once nothing more is going to happen."""
        limit = time.monotonic() + self.scenario.limit_minutes * 60
        self._request_ids = []
        await self._send(self.scenario.other_requests(earlier=True))
        while self._request_ids and not self._calls_are_over():
            await self._pause(limit)
        self._request_id = (await self._post("/v1/requests", self.scenario.request))["id"]
        self._request_ids.append(self._request_id)
        await self._send(self.scenario.other_requests(earlier=False))
        waiting: list[CadAction | CallIn] = [*self.scenario.cad, *self.scenario.call_in]
        started = [
            asyncio.create_task(self.environment.desks.text(each.desk, each.body, each.after))
            for each in self.scenario.text
        ]
        quiet = 0
        try:
            while quiet < _QUIET_POLLS:
                await self._pause(limit)
                started += [asyncio.create_task(self._act(each)) for each in waiting if self._is_due(each)]
                waiting = [each for each in waiting if not self._is_due(each)]
                done = [task.result() for task in started if task.done()]
                quiet = quiet + 1 if len(done) == len(started) and await self._settled() else 0
        finally:
            for task in started:
                task.cancel()
        result: Json = (await self.http.get(f"/v1/requests/{self._request_id}")).json()
        return result

    @property
    def missions(self) -> list[Mission]:
        """Of every request that the scenario has sent, in the order of sending."""
        board = self.gateway.dispatcher.board
        return [board.missions[each] for each in self._request_ids if each in board.missions]

    async def _send(self, bodies: list[Json]) -> None:
        for body in bodies:
            self._request_ids.append((await self._post("/v1/requests", body))["id"])

    async def _pause(self, limit: float) -> None:
        await asyncio.sleep(_POLL_SECONDS)
        if time.monotonic() > limit:
            raise DrillFailed(self._stall())

    def _is_due(self, action: CadAction | CallIn) -> bool:
        webhooks = self.environment.cad.received if action.count else self.webhooks
        return sum(each["type"] == action.when for each in webhooks) >= (action.count or 1)

    def _calls_are_over(self) -> bool:
        return not any(each.state == "calling" or each.calls for each in self.missions)

    def _stall(self) -> str:
        scripted = {each.desk for each in (*self.scenario.call, *self.scenario.call_in)}
        lines = [f"the scenario did not end within {self.scenario.limit_minutes:g} minutes"]
        for record in self.environment.desks.records:
            if record.unfinished and record.desk in scripted:
                step = f"{record.unfinished[0].verb} {record.unfinished[0].argument}".strip()
                heard = f'. It last heard "{record.words[-1]}"' if record.words else ""
                lines.append(f'{record.desk} got no further than "{step}"{heard}')
        return "\n  ".join(lines)

    async def _act(self, action: CadAction | CallIn) -> None:
        await asyncio.sleep(action.after)
        if isinstance(action, CallIn):
            return await self.environment.desks.call_in(action)
        await self._post(f"/v1/requests/{self._request_id}/{action.post}", {"by": "drill"} | action.body)
        return None

    async def _post(self, path: str, body: Json) -> Json:
        reply = await self.http.post(path, json=body)
        content: Json = reply.json()
        if reply.is_error:
            raise DrillFailed(f"the gateway refused the scenario's POST to {path}: {content['detail']}")
        return content

    async def _settled(self) -> bool:
        dispatcher = self.gateway.dispatcher
        scripted = {each.desk for each in self.environment.desks.unused}
        retry_is_scripted = any(each.aircraft in scripted for mission in self.missions for each in mission.pending())
        parts = [
            self.gateway.switchboard.idle,
            self.environment.twilio.idle,
            *(each.idle for each in self.gateway.senders),
        ]
        if any(each.state == "calling" for each in self.missions) or retry_is_scripted or not all(parts):
            return False

        def nothing_queued(db: Connection) -> bool:
            transcribing = self.gateway.hearing.healthy and calls.next_to_transcribe(db)
            return not outbox.heads(db) and not transcribing

        return await dispatcher.database.run(nothing_queued)


@contextlib.asynccontextmanager
async def drill(
    scenario: Scenario,
    rules: Rules,
    engines: Engines,
    data_dir: Path,
    port: int | None = None,
    drills: Drills | None = None,
) -> AsyncIterator[Drill]:
    await _claim(data_dir)
    async with environment(scenario, rules.roster, engines, data_dir, port) as world:
        center = world.settings.center
        call_config = CallConfig(load_phrasebook(center.name, center.callback_number), load_grammar(), rules)
        headers = {"Authorization": f"Bearer {world.secrets.api_key.get_secret_value()}"}
        async with (
            running(world.settings, world.secrets, call_config, engines.hearing, engines.voice, drills) as gateway,
            httpx.AsyncClient(
                base_url=world.settings.http.base_url, headers=headers, trust_env=False, timeout=30
            ) as http,
        ):
            yield Drill(scenario, world, gateway, http)


def check_data_dir(data_dir: Path) -> None:
    if (data_dir / FILE_NAME).exists() and not (data_dir / DRILL_MARK).exists():
        raise InputError(f"--data-dir: {data_dir} holds a real gateway's data. Give the drill a folder of its own.")


async def _claim(data_dir: Path) -> None:
    """Earlier drills in the folder stay readable, and have no bearing on this one."""
    check_data_dir(data_dir)
    with contextlib.closing(Database(data_dir)) as database:
        (data_dir / DRILL_MARK).write_text("This folder holds drills. `rotorcall serve` will not use it.\n")
        await database.run(board.clear)
