import asyncio
import contextlib

import httpx
import pytest

from gateway.cad.views import Views
from gateway.config.settings import load_secrets, load_settings
from gateway.dispatch.cascade.commands import Dial
from gateway.dispatcher import Dispatcher
from gateway.drill.scenario import FOLDER
from gateway.service.feeds import feeds, outbox_senders
from gateway.service.loading import load_rules
from gateway.service.reloading import Reloader
from gateway.store.signing import Keyring
from gateway.web.app import create_app
from gateway.web.context import Context
from gateway.web.server import bind, serving
from tests.databases import open_database

KEY = "a-key-for-the-tests-only"
CENTER = """
[center]
name = "Valley Dispatch"
callback_number = "530-555-0100"
desk = "PJSIP/desk"
policy = "{policy}"
roster = "roster.csv"
"""


class Site:
    """A gateway with no telephone, set up by its configuration file alone."""

    def __init__(self, dispatcher, settings, api):
        self.dispatcher, self.settings, self.api = dispatcher, settings, api
        self.dialed = []
        dispatcher.listeners.append(lambda made: self.dialed.extend(each for each in made if isinstance(each, Dial)))

    @property
    def missions(self):
        return list(self.dispatcher.board.missions.values())

    @property
    def alerts(self):
        return [each.text for each in self.dispatcher.board.center.alerts]

    @property
    def questions(self):
        return [alert.text for each in self.missions for alert in each.alerts]

    async def send(self, message, status=202, feed="cad", **params):
        reply = await self.api.post(f"/v1/feeds/{feed}", content=message, params=params)
        assert reply.status_code == status, reply.text
        return reply.json().get("action") or reply.json()["detail"]

    async def act(self, action, **body):
        reply = await self.api.post(
            f"/v1/requests/{self.missions[-1].id}/{action}", json={"by": "coordinator 1"} | body
        )
        assert reply.is_success, reply.text


@pytest.fixture
def start(tmp_path, store_url):
    (tmp_path / "roster.csv").write_bytes((FOLDER / "roster.csv").read_bytes())

    @contextlib.asynccontextmanager
    async def started(tables="", policy="ssv-862"):
        (config := tmp_path / "rotorcall.toml").write_text(CENTER.format(policy=policy) + tables)
        passwords = "ROTORCALL_MAIL_PASSWORD_CAD=secret\nROTORCALL_MAIL_PASSWORD_BACK=secret\n"
        (tmp_path / "rotorcall.env").write_text(f"ROTORCALL_API_KEY={KEY}\nROTORCALL_ARI_PASSWORD=p\n{passwords}")
        settings = load_settings(config)
        secrets, rules = load_secrets(config, settings), load_rules(settings)
        database = open_database(settings.storage.data_dir, store_url)
        with contextlib.closing(database), bind("127.0.0.1", 0) as listener:
            url = f"http://127.0.0.1:{listener.getsockname()[1]}"
            dispatcher = Dispatcher(database, rules, Views(url, rules.roster), webhooks=False)
            await dispatcher.load()
            router, watchers = feeds(settings, secrets, dispatcher)
            app = create_app(
                Context(dispatcher, settings.center, secrets.api_key, tmp_path, None, Keyring(tmp_path / "signing"))
            )
            for each in (router, Reloader(settings, dispatcher).router()):
                app.include_router(each)
            client = httpx.AsyncClient(
                base_url=url, headers={"Authorization": f"Bearer {KEY}"}, trust_env=False, timeout=60
            )
            site = Site(dispatcher, settings, client)
            site.secrets, site.watchers = secrets, watchers
            tasks = [
                asyncio.create_task(each.run()) for each in (*watchers, *outbox_senders(settings, secrets, dispatcher))
            ]
            try:
                async with serving(app, listener), client:
                    yield site
            finally:
                for task in tasks:
                    task.cancel()
                await asyncio.gather(*tasks, return_exceptions=True)

    return started
