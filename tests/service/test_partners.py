"""Two gateways that exchange weather turndowns over real HTTP, each on its own database."""

import asyncio
import base64
import contextlib
import json
import time

import httpx
import pytest
from fastapi import FastAPI
from sqlalchemy import select

from gateway.cad.views import Views
from gateway.config.settings import Settings, load_secrets
from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.commands import Dial
from gateway.dispatch.request import Request
from gateway.dispatcher import Dispatcher
from gateway.errors import InputError
from gateway.service.partners import partners
from gateway.store.tables import outbox
from gateway.web.problems import handle_errors
from gateway.web.server import bind, serving
from tests.calls.lab import eventually
from tests.databases import open_database
from tests.dialog.phones import REQUEST, call_config

SECRET = "whsec_" + base64.b64encode(b"shared by the two centers").decode()
CENTER = {"name": "A", "callback_number": "530-555-0100", "desk": "PJSIP/desk", "policy": "ssv-862", "roster": "r.csv"}


class Center:
    def __init__(self, stack, folder, name):
        self.name, self.folder, self.dialed = name, folder / name, []
        self.listener = stack.enter_context(bind("127.0.0.1", 0))
        self.url = f"http://127.0.0.1:{self.listener.getsockname()[1]}"
        rules = call_config().rules
        database = stack.enter_context(contextlib.closing(open_database(self.folder)))
        self.dispatcher = Dispatcher(database, rules, Views(self.url, rules.roster), webhooks=False)
        self.dispatcher.listeners.append(lambda made: self.dialed.extend(c.brief for c in made if isinstance(c, Dial)))

    def join(self, stack, other):
        partner = {"name": other.name, "url": f"{other.url}/partners/{self.name}/turndowns"}
        settings = Settings(center=CENTER, partner=[partner])
        secrets = f"ROTORCALL_API_KEY={'k' * 16}\nROTORCALL_ARI_PASSWORD=p\n"
        secrets += f"ROTORCALL_PARTNER_SECRET_{other.name.upper()}={SECRET}"
        (self.folder / "rotorcall.env").write_text(secrets)
        router, (sender,) = partners(settings, load_secrets(self.folder / "rotorcall.toml", settings), self.dispatcher)
        self.app = FastAPI()
        handle_errors(self.app)
        self.app.include_router(router)
        task = asyncio.create_task(sender.run())
        stack.push_async_callback(asyncio.wait, [task])
        stack.callback(task.cancel)

    async def decline(self, request_id, aircraft, reason):
        about = {"request_id": request_id, "aircraft": aircraft, "channel": "coordinator"}
        await self.dispatcher.submit(events.Declined(at=0, reason=reason, **about))

    async def sent(self):
        return await self.dispatcher.database.read(lambda db: db.execute(select(outbox)).all())


@pytest.fixture
async def centers(tmp_path):
    async with contextlib.AsyncExitStack() as stack:
        north, valley = Center(stack, tmp_path, "north"), Center(stack, tmp_path, "valley")
        north.join(stack, valley)
        valley.join(stack, north)
        yield north, valley


async def test_a_weather_turndown_reaches_the_partners_pilots_once_and_waits_for_no_one(centers):
    north, valley = centers
    theirs = await valley.dispatcher.request(Request(**REQUEST | {"incident": "V-1"}))
    ours = await north.dispatcher.request(Request(**REQUEST))
    await north.decline(ours, "Falcon 1", "weather")
    await north.decline(ours, "Eagle 2", "maintenance")
    assert north.dispatcher.board.missions[ours].ask.aircraft == "Condor 3", "the partner is not answering yet"

    async with serving(valley.app, valley.listener), serving(north.app, north.listener):
        await eventually(lambda: valley.dispatcher.board.missions[theirs].turndowns)
        await valley.dispatcher.request(Request(**REQUEST | {"incident": "V-2"}))
    assert [(each.aircraft, each.reason, each.reported_by) for each in valley.dialed[-1].turndowns] == [
        ("Falcon 1", "weather", "north")
    ]
    ((message,), back) = await north.sent(), await valley.sent()
    fields = {"type", "id", "at", "provider", "aircraft", "weather_at", "aborted", "latitude", "longitude"}
    assert (set(json.loads(message.body)), json.loads(message.body)["latitude"], back) == (fields, 39.22, [])


@pytest.mark.parametrize("name", ["north", "nobody"])
@pytest.mark.parametrize("signature", [None, "v1,AAAA", "garbage"])
async def test_an_unsigned_message_changes_nothing(centers, name, signature):
    _, valley = centers
    headers = {"webhook-id": "m", "webhook-timestamp": str(int(time.time())), "webhook-signature": signature}
    async with httpx.AsyncClient(transport=httpx.ASGITransport(valley.app), base_url=valley.url) as http:
        reply = await http.post(f"/partners/{name}/turndowns", json={}, headers=headers if signature else {})
    assert (reply.status_code, valley.dispatcher.board.center.partner_turndowns) == (401, [])


def test_a_partner_needs_its_secret(tmp_path):
    with pytest.raises(InputError, match="ROTORCALL_PARTNER_SECRET_NORTH_STATE: must be whsec_"):
        load_secrets(tmp_path / "rotorcall.toml", Settings(center=CENTER, partner=[{"name": "north-state"}]))
