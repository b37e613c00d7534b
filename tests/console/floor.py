"""A gateway's web side as `serving_web` wires it, on a real port and database, with no telephone behind it."""

import asyncio
import contextlib
import functools
import re
import ssl
import time
import wave
from dataclasses import asdict, dataclass, field
from types import SimpleNamespace

import httpx
import numpy as np
import sqlalchemy
from pydantic import SecretStr

from gateway.cad.views import Views
from gateway.config.channels import SmsSettings
from gateway.config.policies import example_roster, load_policy
from gateway.config.rosters import load_roster
from gateway.config.settings import Settings
from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.commands import Dial
from gateway.dispatch.cascade.rules import Rules, Timing
from gateway.dispatch.request import Request
from gateway.dispatcher import Dispatcher
from gateway.drill.scenario import FOLDER
from gateway.service.channels import texting
from gateway.service.loading import load_call_config
from gateway.service.web import serving_web
from gateway.store import calls, sessions, trail, users
from gateway.store.maintenance import Maintenance
from gateway.telephony.recorder import Entry
from gateway.web.server import bind
from tests.databases import open_database

KEY = "a-key-for-the-tests-only"
PASSWORD = "correct horse battery"
REQUEST = {
    "incident": "26-004817",
    "agency": "Pine Ridge Fire",
    "nature": "motorcycle crash",
    "location": {"coordinates": "39 13.14N 121 03.66W", "description": "Hwy 20 at Jones Rd"},
}
MARKUP = '<img src=x onerror="window.ran=1"><b id=injected>bold</b>'
_TLS = ssl.create_default_context()  # never used, and slow to make for each client


@functools.cache
def password_hash():
    return users.hash_password(PASSWORD)


async def token_for(database, role):
    """A session for the user named after the role, without the cost of signing in."""

    def begin(db):
        if not users.one(db, f"{role}1"):
            users.add(db, f"{role}1", role, password_hash(), "tests")
        return sessions.begin(db, f"{role}1", time.time(), 3600)

    return await database.run(begin)


def configured(folder, url, data_dir="."):
    """The options that lead a command to a floor's data, by way of a configuration file."""
    center = 'name = "Valley Dispatch"\ncallback_number = "530-555-0100"\ndesk = "PJSIP/desk"\npolicy = "ssv-862"\n'
    storage = f'data_dir = "{"node" if url else data_dir}"\nrecordings_dir = "{data_dir}/recordings"\n'
    folder.mkdir(exist_ok=True)
    (folder / "rotorcall.toml").write_text(
        f"[center]\n{center}roster = '{FOLDER / 'roster.csv'}'\n[storage]\n{storage}"
    )
    (folder / "rotorcall.env").write_text(f"ROTORCALL_DATABASE_URL={url or ''}\n")
    return "--config", folder / "rotorcall.toml"


@dataclass
class StandInCall:
    step: str = "decision"
    monitors: list = field(default_factory=list)

    def take_over(self):
        self.step = "transferring"


class Floor:
    def __init__(self, settings, dispatcher, stack):
        self.settings, self.dispatcher, self.database = settings, dispatcher, dispatcher.database
        self.url = settings.http.base_url
        self.recordings = settings.storage.recordings
        self.lines = {}
        self.dialed = []
        self.entry_listeners = []
        self.ready = {"asterisk": True, "database": True, "speech": True}
        self.routers = []
        self.serving = contextlib.AsyncExitStack()
        self._stack = stack
        dispatcher.listeners.append(self._dial)

    def _dial(self, commands):
        for each in commands:
            if isinstance(each, Dial):
                self.lines[each.call_id] = StandInCall()
                self.dialed.append(each.brief.aircraft.name)

    async def serve(self, listener=None):
        async def readiness():
            return self.ready

        maintenance = Maintenance(self.database, self.recordings, self.settings.console.erase_after_days)
        archiving = asyncio.create_task(maintenance.run())
        self.serving.push_async_callback(asyncio.wait, [archiving])
        self.serving.callback(archiving.cancel)
        gateway = SimpleNamespace(
            settings=self.settings,
            secrets=SimpleNamespace(api_key=SecretStr(KEY)),
            dispatcher=self.dispatcher,
            switchboard=SimpleNamespace(entry_listeners=self.entry_listeners),
            peers=SimpleNamespace(call=self.lines.get),
            checks=readiness,
            role="lead",
            maintenance=maintenance,
            drills=None,
            routers=self.routers,
        )
        listener = self.serving.enter_context(listener or bind("127.0.0.1", self.settings.http.port))
        await self.serving.enter_async_context(serving_web(gateway, listener))

    async def client(self, role=None, key=None):
        """Signed in with the role, or carrying the key, or neither."""
        address = f"http://127.0.0.1:{self.settings.http.port}"
        client = httpx.AsyncClient(base_url=address, trust_env=False, timeout=60, verify=_TLS)
        http = await self._stack.enter_async_context(client)
        if key:
            http.headers["Authorization"] = f"Bearer {key}"
        if role:
            http.cookies.set(f"rotorcall-session-{self.settings.http.port}", await token_for(self.database, role))
            http.headers["X-CSRF-Token"] = re.search(r'data-csrf="(.*?)"', (await http.get("/account")).text)[1]
        return http

    def mission(self, request_id):
        return self.dispatcher.board.missions[request_id]

    async def open(self, **fields):
        return await self.dispatcher.request(Request.model_validate(REQUEST | fields))

    async def submit(self, kind, request_id, /, **fields):
        await self.dispatcher.submit(kind(at=0, request_id=request_id, **fields))

    def call_of(self, request_id):
        mission = self.mission(request_id)
        return next(each for each in mission.calls.values() if not mission.ask or each.aircraft == mission.ask.aircraft)

    async def say(self, call_id, speaker, text, offset=0.5, uncertain=()):
        entry = Entry(time.time(), offset, speaker, "speech", text, uncertain)
        for listener in self.entry_listeners:
            listener(call_id, entry)
        await self.database.run(lambda db: calls.add_entry(db, call_id, asdict(entry)))

    async def call(self, request_id, kind, said=None, **fields):
        """The provider who is being asked gives this answer and hangs up. With words, the call is recorded."""
        call = self.call_of(request_id)
        if said:
            self.recordings.mkdir(exist_ok=True)
            with wave.open(str(self.recordings / f"{call.id}.wav"), "wb") as file:
                file.setparams((2, 2, 8000, 0, "NONE", ""))
                file.writeframes((np.sin(np.arange(32000) / 5) * 9000).astype(np.int16).tobytes())
            answered = {"answered_at": time.time(), "recording": f"{call.id}.wav"}
            await self.database.run(lambda db: calls.amend(db, call.id, **answered))
            await self.say(call.id, "gateway", "Press one to accept.", 0.1)
            await self.say(call.id, "provider", said, 1.0, uncertain=(0,))
        if kind is events.Accepted:
            fields["told"] = [each.id for each in self.mission(request_id).turndowns]
        await self.submit(kind, request_id, aircraft=call.aircraft, call_id=call.id, **fields)
        await self.hang_up(request_id, call.id)
        return call.id

    async def hang_up(self, request_id, call_id):
        del self.lines[call_id]
        await self.submit(events.CallEnded, request_id, call_id=call_id)
        await self.database.run(lambda db: calls.amend(db, call_id, ended_at=time.time()))

    async def flown(self, **fields):
        """One turndown, then an acceptance and a completed flight."""
        request_id = await self.open(**fields)
        await self.call(request_id, events.Declined, "Negative, fog at base.", reason="weather", weather_at="base")
        await self.call(request_id, events.Accepted, "Affirmative, we'll launch.", eta_minutes=18)
        await self.submit(events.Completed, request_id, by="CAD")
        for call_id in list(self.mission(request_id).calls):
            await self.hang_up(request_id, call_id)
        await self.settle()
        return request_id

    async def note(self, request_id, type, **data):
        await self.database.run(lambda db: trail.append(db, request_id, time.time(), type, data))

    async def trail(self, request_id, type=None):
        return await self.database.run(lambda db: trail.of(db, request_id, *filter(None, [type])))

    async def sql(self, statement):
        return await self.database.run(
            lambda db: result.all() if (result := db.execute(sqlalchemy.text(statement))).returns_rows else None
        )

    async def settle(self):
        """Waits for the running maintenance to seal and index all that has happened."""
        behind = """SELECT 1 FROM trail_head WHERE indexed < sequence
            UNION ALL SELECT 1 FROM calls WHERE sealed_at IS NULL AND ended_at IS NOT NULL
            OR passages_sealed_at IS NULL AND transcribed_at IS NOT NULL"""
        async with asyncio.timeout(60):
            while await self.sql(behind):
                await asyncio.sleep(0.02)

    async def apply_retention(self, days, after_days):
        await Maintenance(self.database, self.recordings, days).apply_retention(time.time() + after_days * 86400)


@contextlib.contextmanager
def _text_routes(settings, dispatcher):
    """Its workers are never started, so nothing is sent."""
    sms = SmsSettings(account_sid="AC" + "0" * 32, number="530-555-0100", api_url=settings.http.base_url)
    secrets = SimpleNamespace(twilio_auth_token=SecretStr("a token for the tests"))
    with texting(settings.model_copy(update={"sms": sms}), secrets, load_call_config(settings), dispatcher) as (
        routers,
        _,
    ):
        yield routers


@contextlib.asynccontextmanager
async def dispatch_floor(
    folder, policy="ssv-862", *, url=None, county_roster=False, public_url=None, routers=(), texts=False, **console
):
    listener = bind("127.0.0.1", 0)
    center = {"name": "Valley Dispatch", "callback_number": "530-555-0100", "desk": "PJSIP/desk", "policy": policy}
    settings = Settings.model_validate(
        {
            "center": center | {"roster": example_roster(policy) if county_roster else FOLDER / "roster.csv"},
            "storage": {"data_dir": folder},
            "http": {"port": listener.getsockname()[1], "public_url": public_url},
            "console": {"time_zone": "America/Los_Angeles"} | console,
        }
    )
    rules = Rules(load_policy(policy), load_roster(settings.center.roster), Timing())
    async with contextlib.AsyncExitStack() as stack:
        database = stack.enter_context(contextlib.closing(open_database(folder, url)))
        dispatcher = Dispatcher(database, rules, Views(settings.http.base_url, rules.roster), webhooks=True)
        await dispatcher.load()
        floor = Floor(settings, dispatcher, stack)
        floor.routers = list(routers)
        if texts:
            floor.routers += stack.enter_context(_text_routes(settings, dispatcher))
        await stack.enter_async_context(floor.serving)
        await floor.serve(listener)
        yield floor
