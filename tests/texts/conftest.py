"""The real Twilio SDK, database and routes against the stand-in Twilio, with no telephone."""

import asyncio
import contextlib

import httpx
import pytest
from fastapi import FastAPI

from gateway.cad.views import Views
from gateway.config.settings import Secrets, Settings
from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.commands import Dial
from gateway.dispatch.request import Request
from gateway.dispatcher import Dispatcher
from gateway.drill.twilio import StandInTwilio
from gateway.service.channels import texting
from gateway.sms import sender
from gateway.store import texts, trail
from gateway.web.server import bind, serving
from tests.databases import open_database
from tests.dialog.phones import REQUEST, call_config

NUMBERS = {"Falcon 1": "+15305550151", "Eagle 2": "+15305550152", "Condor 3": "+15305550153"}


class Center:
    def __init__(self, dispatcher, twilio, workers, url):
        self.dispatcher, self.twilio, self.workers, self.url = dispatcher, twilio, workers, url
        self.web = httpx.AsyncClient(trust_env=False, timeout=30)
        self.dialed = []
        dispatcher.listeners.append(lambda made: self.dialed.extend(each for each in made if isinstance(each, Dial)))

    async def settle(self):
        quiet = 0
        async with asyncio.timeout(60):
            while quiet < 2:
                await asyncio.sleep(0.005)
                waiting = await self.dispatcher.database.run(lambda db: texts.with_status(db, texts.WAITING))
                quiet = quiet + 1 if not waiting and self.twilio.idle and all(each.idle for each in self.workers) else 0

    async def request(self, **fields):
        self.id = await self.dispatcher.request(Request.model_validate(REQUEST | fields))
        await self.settle()

    async def do(self, kind, **fields):
        if issubclass(kind, events.FromProvider):
            fields.setdefault("channel", "coordinator")
        await self.dispatcher.submit(kind(at=0, request_id=self.id, **fields))
        await self.settle()

    async def busy(self):
        """The line being dialed is busy."""
        dial = self.dialed[-1]
        about = {"aircraft": dial.brief.aircraft.name, "call_id": dial.call_id, "channel": "voice"}
        await self.do(events.Unreached, outcome="busy", detail="busy", **about)
        await self.do(events.CallEnded, call_id=dial.call_id)

    async def reply(self, aircraft, body, **options):
        number = NUMBERS.get(aircraft, aircraft)
        reply = await self.twilio.text_from(number, body.replace("{code}", self.code(aircraft)), **options)
        assert reply.status_code == 200
        await self.settle()

    def code(self, aircraft):
        return self.twilio.code_for(NUMBERS.get(aircraft, aircraft))

    def texts(self, aircraft):
        return self.twilio.delivered_to(NUMBERS[aircraft])

    def link(self, aircraft):
        return self.texts(aircraft)[0].splitlines()[-1]

    async def trail(self, *types):
        entries = await self.dispatcher.database.run(lambda db: trail.of(db, self.id))
        return [each.data for each in entries if not types or each.type in types]

    @property
    def mission(self):
        return self.dispatcher.board.missions[self.id]

    @property
    def assigned(self):
        return [(each.aircraft, each.eta_minutes) for each in self.mission.assignments]

    @property
    def alerts(self):
        return [each.kind for each in (*self.mission.alerts, *self.dispatcher.board.center.alerts)]


@pytest.fixture
def start(tmp_path, store_url, monkeypatch):
    monkeypatch.setattr(sender, "pause_after", lambda tries: 0.05)
    # These would send a text meant for the stand-in to another host.
    monkeypatch.setenv("TWILIO_EDGE", "nowhere")
    monkeypatch.setenv("TWILIO_REGION", "nowhere")
    twilio = StandInTwilio()

    @contextlib.asynccontextmanager
    async def started(**sms):
        given = call_config(roster="sms.csv")
        async with contextlib.AsyncExitStack() as stack:
            database = stack.enter_context(contextlib.closing(open_database(tmp_path, store_url)))
            listener = stack.enter_context(bind("127.0.0.1", 0))
            url = f"http://127.0.0.1:{listener.getsockname()[1]}"
            twilio.inbound_url = f"{url}/sms/inbound"
            center = {"name": "Valley Dispatch", "callback_number": "530-555-0100", "desk": "PJSIP/desk"}
            settings = Settings(
                center=center | {"policy": "ssv-862", "roster": "roster.csv"},
                http={"public_url": url},
                console={"time_zone": "America/Los_Angeles"},
                sms={"account_sid": twilio.account_sid, "number": "530-555-0100", "api_url": twilio.url} | sms,
            )
            secrets = Secrets(api_key="k" * 16, ari_password="p", twilio_auth_token=twilio.auth_token)
            dispatcher = Dispatcher(database, given.rules, Views(url, given.rules.roster), webhooks=False)
            await dispatcher.load()
            routers, workers = stack.enter_context(texting(settings, secrets, given, dispatcher))
            app = FastAPI()
            for router in routers:
                app.include_router(router)
            await stack.enter_async_context(serving(app, listener))
            tasks = [asyncio.create_task(each.run()) for each in workers]
            running = Center(dispatcher, twilio, workers, url)
            running.tasks = tasks
            async with running.web:
                yield running
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)

    started.twilio = twilio
    return started


@pytest.fixture
async def twilio(start):
    async with start.twilio.listening():
        yield start.twilio


@pytest.fixture
async def center(start, twilio):
    async with start() as center:
        yield center
