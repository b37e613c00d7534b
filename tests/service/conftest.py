import contextlib

import httpx
import pytest
from pydantic import SecretStr

from gateway.cad.views import Views
from gateway.config.policies import load_policy
from gateway.config.rosters import load_roster
from gateway.config.settings import CenterSettings
from gateway.dispatch.cascade.commands import Dial
from gateway.dispatch.cascade.rules import Rules, Timing
from gateway.dispatcher import Dispatcher
from gateway.drill.scenario import FOLDER
from gateway.store.signing import Keyring
from gateway.web.app import create_app
from gateway.web.context import Context
from tests.databases import open_database

KEY = "a-key-for-the-tests-only"


@pytest.fixture
def start(tmp_path, store_url):
    """Starts the API on a real database, with no telephone: the calls that it would place collect in `dialed`."""

    @contextlib.asynccontextmanager
    async def started(policy="ssv-862", **center):
        settings = {"name": "Valley Dispatch", "callback_number": "530-555-0100", "desk": "PJSIP/desk"}
        settings = CenterSettings(**settings, policy=policy, roster=FOLDER / "roster.csv", **center)
        rules = Rules(load_policy(policy), load_roster(settings.roster), Timing())

        async def readiness():
            return {"asterisk": False, "database": True}

        with contextlib.closing(open_database(tmp_path, store_url)) as database:
            dispatcher = Dispatcher(database, rules, Views("http://127.0.0.1", rules.roster), webhooks=True)
            await dispatcher.load()
            app = create_app(
                Context(dispatcher, settings, SecretStr(KEY), tmp_path, readiness, Keyring(tmp_path / "signing"))
            )
            headers = {"Authorization": f"Bearer {KEY}"}
            async with httpx.AsyncClient(
                transport=httpx.ASGITransport(app), base_url="http://127.0.0.1", headers=headers
            ) as api:
                api.app, api.dispatcher, api.dialed = app, dispatcher, []
                dispatcher.listeners.append(
                    lambda commands: api.dialed.extend(c.brief.aircraft.name for c in commands if isinstance(c, Dial))
                )
                yield api

    return started


@pytest.fixture
async def api(start):
    async with start() as api:
        yield api
