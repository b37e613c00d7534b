"""A weather service and a receiver on loopback, and a floor that watches them."""

import asyncio
import contextlib
import time
from dataclasses import replace

from aiohttp import web

from gateway.config.places import load_places
from gateway.config.sky import TrackingSettings, WeatherSettings
from gateway.dispatch.roster import Roster
from gateway.service.sky import sky_watches

PLACES = """name,kind,latitude,longitude,code,services,approved,notes
Jones Road LZ,landing zone,39.2300,-121.0700,LZ4,,yes,Wires on the north side
County Fairgrounds,rendezvous,39.0500,-121.2500,,,yes,
High School,landing zone,38.1000,-121.0000,,,yes,
Pine Ridge Community Hospital,hospital,39.1000,-120.9000,,stroke,yes,
Foothill Medical Center,hospital,39.0000,-121.0500,,trauma,no,
Valley Regional Heliport,hospital,38.7600,-121.2500,7CA9,"trauma, stemi",yes,
River Children's Hospital,hospital,38.5500,-121.4500,,pediatric trauma; burn,yes,
"""


def places_in(folder, text=PLACES):
    (folder / "places.csv").write_text(text)
    return load_places(folder / "places.csv")


def metar(station="KGOO", body="27008G18KT 2SM BR OVC007 08/07 A3001", at=(39.224, -121.003), age_minutes=12, **more):
    observed = int(time.time() - age_minutes * 60)
    raw = f"METAR {station} {time.strftime('%d%H%M', time.gmtime(observed))}Z {body}"
    name = "Nevada County Arpt, CA, US"
    return {"icaoId": station, "obsTime": observed, "rawOb": raw, "lat": at[0], "lon": at[1], "name": name} | more


def target(hex, at, seen_pos=1, **more):
    return {
        "hex": hex,
        "lat": at[0],
        "lon": at[1],
        "seen_pos": seen_pos,
        "alt_baro": 3500,
        "gs": 120,
        "track": 40,
    } | more


class Outside:
    def __init__(self):
        self.metars, self.targets, self.queries = [], [], []
        self.fault = None
        """Answers in place of the weather service."""

    async def weather(self, request):
        """As its description has it: by box, raw text unless JSON is asked for, and 400 entries at most."""
        self.queries.append(dict(request.query))
        if self.fault:
            return await self.fault()
        south, west, north, east = map(float, request.query["bbox"].split(","))
        found = [each for each in self.metars if south <= each["lat"] <= north and west <= each["lon"] <= east][:400]
        if request.query.get("format") != "json":
            return web.Response(text="\n".join(each["rawOb"] for each in found))
        return web.json_response(found) if found else web.Response(status=204)

    async def receiver(self, request):
        return web.json_response({"now": time.time(), "aircraft": self.targets})


@contextlib.asynccontextmanager
async def outside_world():
    outside, app = Outside(), web.Application()
    app.add_routes([web.get("/api/data/metar", outside.weather), web.get("/data/aircraft.json", outside.receiver)])
    runner = web.AppRunner(app, handler_cancellation=True, shutdown_timeout=0.1)
    await runner.setup()
    await web.TCPSite(runner, "127.0.0.1", 0).start()
    outside.url = f"http://127.0.0.1:{runner.addresses[0][1]}"
    try:
        yield outside
    finally:
        await runner.cleanup()


async def equip(floor, folder):
    """Gives the floor its places, and its aircraft the addresses a00001, a00002 and so on."""
    rules = floor.dispatcher.rules
    fleet = [each.model_copy(update={"transponder": f"A0000{n}"}) for n, each in enumerate(rules.roster.aircraft, 1)]
    policy = rules.policy.model_copy(update={"places": places_in(folder)})
    await floor.dispatcher.use(replace(rules, policy=policy, roster=Roster(aircraft=fleet)), "tests")


@contextlib.asynccontextmanager
async def watching(floor, outside):
    """Yields a function that has both workers fetch now."""
    tables = {
        "weather": WeatherSettings(url=f"{outside.url}/api/data/metar"),
        "tracking": TrackingSettings(urls=[f"{outside.url}/missing.json", f"{outside.url}/data/aircraft.json"]),
    }
    weather, tracker = sky_watches(floor.settings.model_copy(update=tables), floor.dispatcher)

    async def look():
        weather._due_at = 0
        await asyncio.gather(weather.work(), tracker.work())

    async with weather._client, tracker._client:
        yield look
