"""A whole gateway's HTTP side for two counties, made from their files as `serve` makes it, with no telephone."""

import asyncio
import contextlib
import json
import re
import time
from unittest import mock

from gateway.config.policies import example_roster
from gateway.config.settings import load_secrets, load_settings
from gateway.dispatch.access import Access
from gateway.drill.cad import StandInCad
from gateway.service import gateway as wiring
from gateway.service import web
from gateway.service.loading import load_call_config
from gateway.store import keys, sessions, users
from gateway.web.server import bind
from tests.console.floor import KEY, Floor, password_hash

LINE = 39.1
"""The latitude of the county line."""
CONFIG = """
[center]
name = "Valley Dispatch"
callback_number = "530-555-0100"
desk = "PJSIP/desk"
policy = "ssv-862"
roster = '{roster}'

[http]
port = {port}
public_url = "http://127.0.0.1:{port}"

[console]
time_zone = "America/Los_Angeles"

[storage]
data_dir = "data"

[sms]
account_sid = "AC00000000000000000000000000000000"
number = "530-555-0100"
api_url = "http://127.0.0.1:{port}"

[[jurisdiction]]
name = "north"
title = "North County"
area = "counties.geojson"
area_name = "North"
desk = "530-555-0196"
webhook_url = "{north}"

[[jurisdiction]]
name = "south"
title = "South County"
policy = "carc-445"
area = "counties.geojson"
area_name = "South"
desk = "530-555-0197"
webhook_url = "{south}"

[[feed]]
name = "north-cad"
mapping = "cad-page"
jurisdictions = ["north"]

[[feed]]
name = "south-cad"
mapping = "cad-page"
jurisdictions = ["south"]
"""


def _county(name, south, north):
    ring = [[-122, south], [-120, south], [-120, north], [-122, north], [-122, south]]
    return {"type": "Feature", "properties": {"NAME": name}, "geometry": {"type": "Polygon", "coordinates": [ring]}}


class Region(Floor):
    async def key_of(self, *jurisdictions, provider=None):
        """A client whose key has every scope, and these limits."""
        access = Access.of(jurisdictions, provider)
        key = await self.database.run(lambda db: keys.add(db, _name(access), keys.SCOPES, "tests", access))
        return await self.client(key=key)

    async def user_of(self, *jurisdictions, provider=None):
        """A client that is signed in with the highest role that these limits allow."""
        access = Access.of(jurisdictions, provider)

        def begin(db):
            users.add(db, _name(access), "coordinator" if provider else "supervisor", password_hash(), "tests", access)
            return sessions.begin(db, _name(access), time.time(), 3600)

        http = await self.client()
        http.cookies.set(f"rotorcall-session-{self.settings.http.port}", await self.database.run(begin))
        http.headers["X-CSRF-Token"] = re.search(r'data-csrf="(.*?)"', (await http.get("/account")).text)[1]
        return http

    async def delivered(self):
        """What each county's CAD has been sent, once nothing is on its way."""
        async with asyncio.timeout(60):
            while await self.sql("SELECT 1 FROM outbox WHERE delivered_at IS NULL AND parked_at IS NULL"):
                await asyncio.sleep(0.02)
        return {name: cad.received for name, cad in self.cads.items()}


def _name(access):
    return re.sub(r"\W+", "-", str(access)).lower()


@contextlib.asynccontextmanager
async def two_counties(folder, routers=(), more_config=""):
    async with contextlib.AsyncExitStack() as stack:
        cads = {"north": StandInCad(), "south": StandInCad()}
        for cad in cads.values():
            await stack.enter_async_context(cad.listening())
        listener = stack.enter_context(bind("127.0.0.1", 0))
        values = {name: cad.url for name, cad in cads.items()} | {"port": listener.getsockname()[1]}
        (config := folder / "rotorcall.toml").write_text(
            CONFIG.format(roster=example_roster("ssv-862"), **values) + more_config
        )
        secrets = {"API_KEY": KEY, "ARI_PASSWORD": KEY, "TWILIO_AUTH_TOKEN": KEY}
        secrets |= {f"WEBHOOK_SECRET_{name.upper()}": cad.secret for name, cad in cads.items()}
        (folder / "rotorcall.env").write_text("".join(f"ROTORCALL_{name}={each}\n" for name, each in secrets.items()))
        features = [_county("North County", LINE, 40), _county("South County", 38.5, LINE)]
        (folder / "counties.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))

        settings, speech = load_settings(config), mock.Mock()
        with mock.patch.object(wiring, "shared_topic_model"):
            gateway = wiring.Gateway(
                settings, load_secrets(config, settings), load_call_config(settings), speech, speech, None, stack
            )
        await gateway.dispatcher.load()
        region = Region(settings, gateway.dispatcher, stack)
        region.cads, region.entry_listeners = cads, gateway.switchboard.entry_listeners
        gateway.peers.call, gateway.health.check = region.lines.get, mock.AsyncMock(return_value=region.ready)
        gateway.routers += routers

        deliverers = [each for each in gateway.senders if type(each).__name__ == "WebhookSender"]
        for worker in (gateway.maintenance, *deliverers):
            stack.push_async_callback(asyncio.wait, [task := asyncio.create_task(worker.run())])
            stack.callback(task.cancel)
        with mock.patch.object(web, "add_console", wraps=web.add_console) as adding:
            await stack.enter_async_context(web.serving_web(gateway, listener))
        region.app = adding.call_args.args[0]
        yield region
