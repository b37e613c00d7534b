import asyncio
import time

import pytest
from aiohttp import web

from gateway.config.settings import load_settings
from gateway.dispatch.cascade import events
from gateway.dispatch.daylight import is_night
from gateway.dispatch.outlook import outlook
from gateway.service.loading import load_rules
from gateway.service.reloading import Reloader
from gateway.service.sky import sky_watches
from tests.console.floor import KEY, REQUEST
from tests.sky.stand_ins import PLACES, metar, target

SCENE = (39.219, -121.061)


@pytest.fixture
async def api(floor):
    return await floor.client(key=KEY)


async def sky(api, request_id):
    return (await api.get(f"/v1/requests/{request_id}/sky")).json()


async def test_unconfigured_nothing_is_fetched_and_night_is_still_known(floor, api):
    assert sky_watches(floor.settings, floor.dispatcher) == []
    request_id = await floor.open()
    scene, before = floor.mission(request_id).request.location.coordinates, time.time()
    found = await sky(api, request_id)
    assert (found["weather_service"], found["scene"]["reports"]) == ("off", [])
    assert found["scene"]["night"] in (is_night(scene, before), is_night(scene, time.time()))


async def test_the_nearest_reports_to_scene_and_base_inform_and_skip_nobody(floor, api, outside, look):
    first = await floor.open(incident="0")
    asked = floor.dispatcher.rules.roster.get(floor.mission(first).ask.aircraft)
    await floor.call(first, events.Accepted, eta_minutes=9)
    await floor.submit(events.Completed, first, by="CAD")
    await asyncio.gather(*(floor.hang_up(first, each) for each in list(floor.mission(first).calls)))
    outside.metars = [metar(), metar("KFOG", "00000KT 0SM FG VV000", (asked.base.latitude, asked.base.longitude))]
    await look()
    found = await sky(api, await floor.open())
    near = found["scene"]["reports"][0]
    assert (near["station"], near["distance_nm"], near["ceiling_ft"], near["category"]) == ("KGOO", 2.7, 700, "IFR")
    assert 12 <= near["age_minutes"] < 20
    [base] = found["bases"]
    assert (base["aircraft"], base["reports"][0]["category"], floor.dialed[-1]) == (asked.name, "LIFR", asked.name)


@pytest.mark.parametrize("reply", [{"status": 503}, {"text": "<html>Sign in</html>"}, {"text": '{"error": 1}'}])
async def test_in_an_outage_the_last_reports_stand_and_it_is_said(floor, api, outside, look, reply):
    async def fault():
        return web.Response(**reply)

    request_id, outside.metars = await floor.open(), [metar()]
    await look()
    outside.fault = fault
    await look()
    found = await sky(api, request_id)
    assert (found["weather_service"], len(found["scene"]["reports"])) == ("failing", 1)
    assert outlook(floor.mission(request_id), floor.dispatcher.rules, time.time() + 5400).sites[0].reports == []
    outside.fault, outside.metars = None, []
    await look()
    assert (await sky(api, request_id))["weather_service"] == "on"


async def test_a_service_that_hangs_delays_no_call(floor, api, outside, look):
    reached, released = asyncio.Event(), asyncio.Event()

    async def fault():
        reached.set()
        await released.wait()
        return web.Response(status=204)

    outside.fault = fault
    looking = asyncio.create_task(look())
    await reached.wait()
    request_id = (await api.post("/v1/requests", json=REQUEST)).json()["id"]
    assert floor.dialed and (await sky(api, request_id))["scene"]["reports"] == []
    released.set()
    await looking


async def test_a_region_with_more_stations_than_one_reply_holds(floor, outside, look):
    outside.metars = [metar(f"K{n:03}", at=(38.5 + n % 21 / 20, -121.9 + n // 21 / 15)) for n in range(420)]
    await look()
    assert len(floor.dispatcher.rules.weather.reports) == 420
    assert all("." not in each["bbox"] for each in outside.queries)


async def test_a_tracked_aircraft_is_asked_first_when_it_is_closest_and_nothing_is_stored(floor, api, outside, look):
    last = floor.dispatcher.rules.roster.aircraft[2].name
    stored = await floor.sql("SELECT count(*) FROM events"), floor.dispatcher._version
    outside.targets = [target("a00003", (39.25, -121.06)), target("a00002", SCENE, seen_pos=90)]
    await look()
    assert (await floor.sql("SELECT count(*) FROM events"), floor.dispatcher._version) == stored
    assert [each["aircraft"] for each in (await api.get("/v1/positions")).json()] == [last]
    await floor.open()
    assert floor.dialed == [last]


async def test_lift_off_and_arrival_are_suggested_and_never_recorded(floor, api, outside, look):
    request_id = await floor.open(landing_zone="County Fairgrounds")
    name = floor.mission(request_id).ask.aircraft
    await floor.call(request_id, events.Accepted, eta_minutes=9)
    aircraft = floor.dispatcher.rules.roster.get(name)
    base, zone = (aircraft.base.latitude, aircraft.base.longitude), (39.05, -121.25)
    steps = [(base, 0, None), (base, 60, "en_route"), (zone, 120, "en_route"), (zone, 10, "on_scene")]
    for at, speed, suggested in steps:
        outside.targets = [target(aircraft.transponder, at, seen_pos=0, gs=speed)]
        await look()
        assert [each["suggests"] for each in (await sky(api, request_id))["flights"]] == [suggested]
    assert floor.mission(request_id).assignment(name).stage == "accepted"
    assert outlook(floor.mission(request_id), floor.dispatcher.rules, time.time() + 61).flights == []


async def test_places_are_listed_and_chosen_by_name(api):
    assert len((await api.get("/v1/places")).json()) == 7
    made = await api.post("/v1/requests", json=REQUEST | {"landing_zone": "jones road", "destination": "7ca9"})
    found = await sky(api, made.json()["id"])
    assert found["landing_zone"]["position"] == {"latitude": 39.23, "longitude": -121.07}
    assert found["destination"]["name"] == "Valley Regional Heliport"
    assert [each["rule"] for each in found["advice"]] == ["S14", "S15"]


async def test_a_reload_that_moves_a_place_in_use_tells_the_desk_and_keeps_the_weather(floor, tmp_path, outside, look):
    request_id, outside.metars = await floor.open(landing_zone="LZ4"), [metar()]
    await look()
    center = floor.settings.center.model_copy(update={"places": tmp_path / "places.csv"})
    reloader = Reloader(floor.settings.model_copy(update={"center": center}), floor.dispatcher)
    assert "warnings" not in await reloader.reload("tests")
    (tmp_path / "places.csv").write_text(PLACES.replace("39.2300", "39.2400"))
    await reloader.reload("tests")
    assert "Jones Road LZ has changed" in floor.mission(request_id).ringing[-1].text
    assert len(floor.dispatcher.rules.weather.reports) == 1


async def test_a_configuration_file_turns_all_three_on(floor, outside, tmp_path):
    (config := tmp_path / "rotorcall.toml").write_text(f"""
        center.name = "Valley Dispatch"
        center.callback_number = "530-555-0100"
        center.desk = "PJSIP/desk"
        center.policy = "ssv-862"
        center.roster = "roster.csv"
        center.places = "places.csv"
        weather.url = "{outside.url}/api/data/metar"
        tracking.urls = ["{outside.url}/data/aircraft.json"]
    """)
    rows = "aircraft,provider,phone,latitude,longitude,transponder\nHeron 1,Heron Air,530-555-0101,39.3,-120.9,A1B2C3\n"
    (tmp_path / "roster.csv").write_text(rows)
    outside.metars, outside.targets = [metar()], [target("a1b2c3", SCENE)]
    settings, dispatcher = load_settings(config), floor.dispatcher
    await dispatcher.use(load_rules(settings), "tests")
    async with asyncio.timeout(60), asyncio.TaskGroup() as group:
        watches = [group.create_task(each.run()) for each in sky_watches(settings, dispatcher)]
        while not (dispatcher.rules.weather.reports and dispatcher.rules.fixes):
            await asyncio.sleep(0.02)
        for each in watches:
            each.cancel()
    assert (list(dispatcher.rules.fixes), len(dispatcher.rules.policy.places.all)) == (["Heron 1"], 7)
