"""The coordinator's pages over HTTP. test_browser.py has what needs a browser."""

import asyncio
import html
import json
import re
from urllib.parse import parse_qsl

import numpy as np
import pytest

from gateway.dispatch.cascade import events
from tests.conftest import both_databases
from tests.console.floor import KEY, dispatch_floor

FORM = {"incident": "26-1", "agency": "Pine Ridge Fire", "nature": "fall", "location.coordinates": "39.219, -121.061"}


def words(reply):
    assert reply.status_code == 200, reply.text
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", reply.text)).split())


def hidden(reply, name):
    return html.unescape(re.search(rf'name="{name}" value="(.*?)"', reply.text)[1])


@pytest.fixture
async def desk(floor):
    return await floor.client("coordinator")


@both_databases
async def test_the_board_shows_the_call_the_turndowns_and_who_is_next_and_why(floor, desk):
    request_id = await floor.open()
    await floor.call(request_id, events.Declined, reason="weather", weather_at="base")
    await floor.say(floor.call_of(request_id).id, "provider", "Summit Medical dispatch.")
    board = words(await desk.get("/"))
    assert re.search(r"Now Eagle 2 To answer \d:\d\d Summit Medical · 530-555-0102 ◐ Waiting for the decision", board)
    assert "Live: Eagle 2 Eagle 2 Summit Medical dispatch." in board
    assert re.search(r"Falcon 1 declined at \d\d:\d\d: weather at base", board)
    assert re.search(r"530-555-0101 Declined \d\d:\d\d: weather at base", board)
    assert re.search(r"Next 1\. Condor 3 .*? Closest first: [\d.]+ nm from the scene\. S1", board)


async def test_a_cancelled_request_stays_up_until_its_provider_has_been_told(floor, desk):
    request_id = await floor.open()
    await floor.call(request_id, events.Accepted, eta_minutes=10)
    await floor.hang_up(request_id, floor.call_of(request_id).id)
    await desk.post(f"/requests/{request_id}/do/cancel", data={"role": "incident_commander"})
    assert "Falcon 1 has yet to be told to stand down" in words(await desk.get("/"))
    await desk.post(f"/requests/{request_id}/notices/{floor.mission(request_id).pending()[0].id}")
    for call_id in list(floor.mission(request_id).calls):
        await floor.hang_up(request_id, call_id)
    assert "No open requests" in words(await desk.get("/"))


async def test_alerts_with_and_without_a_request_stay_until_acknowledged(floor, desk):
    request_id = await floor.open()
    await floor.submit(events.Trouble, request_id, aircraft="Falcon 1", kind="wants_person")
    await floor.dispatcher.submit(events.Alerted(at=0, kind="radio_failed", text="The radio failed."))
    floor.ready["asterisk"] = False
    shown, api = words(await desk.get("/live/alerts")), await floor.client(key=KEY)
    assert all(each in shown for each in ("Falcon 1: 530-555-0101", "The radio failed.", "Call providers by hand"))
    alerts = (await api.get("/v1/alerts")).json()
    assert [each["request_id"] for each in alerts] == [request_id, None]
    for each in alerts:
        await desk.post(f"/alerts/{each['id']}")
    assert "Alert" not in words(await desk.get("/live/alerts"))
    assert floor.mission(request_id).alerts[0].acknowledged_by == "coordinator1"


@both_databases
async def test_the_form_sends_only_what_it_has_shown_and_only_once(floor, desk):
    preview = await desk.post("/new/preview", data={"location.coordinates": FORM["location.coordinates"]})
    assert re.search(r"39°13.14′N 121°03.66′W .* 1\. Falcon 1 .* 2\. Eagle 2 .* 3\. Condor 3", words(preview))
    form = FORM | {"key": "k", "seen": hidden(preview, "seen"), "needs": ["hoist", "night_vision"]}
    moved = await desk.post("/new", data=form | {"location.coordinates": "39.1, -121.5"})
    assert (moved.status_code, floor.dialed) == (409, [])
    first, again = await desk.post("/new", data=form), await desk.post("/new", data=form)
    assert (first.headers["hx-redirect"], floor.dialed) == (again.headers["hx-redirect"], ["Falcon 1"])
    request_id = first.headers["hx-redirect"][2:]
    assert floor.mission(request_id).request.needs == ("hoist", "night_vision")
    assert [each.by for each in await floor.trail(request_id, "request.sent")] == ["coordinator1"]
    assert "26-1 is already open" in words(await desk.post("/new/preview", data=FORM))
    another = words(await desk.post("/new/preview", data=FORM | {"incident": "26-2"}))
    assert re.search(r"1\. Falcon 1 .* Passed over while another incident is asking it\. 2\. Eagle 2", another)


async def test_the_form_names_the_field_that_is_wrong(floor, desk):
    cases = [
        ({"incident": " "}, "incident"),
        ({"location.coordinates": ""}, "location"),
        ({"location.coordinates": "39.219, 121.061"}, "location.coordinates"),
        ({"patient_weight": "180"}, "patient_weight"),
        ({"criteria.fall_feet": "high"}, "criteria.fall_feet"),
    ]
    for change, field in cases:
        reply = await desk.post("/new", data=FORM | change)
        assert ([each["field"] for each in reply.json()["errors"]], floor.dialed) == ([field], [])


async def test_every_action_of_the_api_can_be_done_and_is_signed_by_the_user(tmp_path):
    async with dispatch_floor(tmp_path, "kern", county_roster=True) as floor:
        desk = await floor.client("coordinator")
        request_id = await floor.open(kind="standby", location={"coordinates": "35.33, -118.83"})

        async def do(action, **form):
            assert (await desk.get(f"/requests/{request_id}/do/{action}", params=form)).status_code == 200
            reply = await desk.post(f"/requests/{request_id}/do/{action}", data=form | {"by": "someone else"})
            assert (reply.status_code, (await desk.get("/live/board")).status_code) == (204, 200), reply.text
            return floor.mission(request_id)

        assert (await do("pause")).stop == "paused"
        assert (await do("resume")).stop is None
        assert (await do("skip", aircraft="Falcon 1")).ask.aircraft == "Eagle 2"
        mission = await do("answer", aircraft="Eagle 2", outcome="declined", reason="crew")
        assert (await do("approve", tier=mission.next_tier)).ask.aircraft == "Ranger 7"
        assert (await do("choose", aircraft="Sparrow 9")).ask.stage == "by_hand"
        assert (await do("upgrade")).request.kind == "response"
        accept = {"aircraft": "Sparrow 9", "outcome": "accepted", "eta_minutes": "20"}
        assert (await desk.post(f"/requests/{request_id}/do/answer", data=accept)).status_code == 409
        assert (await do("answer", **accept, turndowns_told=mission.turndowns[0].id)).state == "assigned"
        assert (await do("progress", aircraft="Sparrow 9", stage="en_route")).flying[0].stage == "en_route"
        assert (await do("complete", aircraft="Sparrow 9")).state == "completed"
        assert {each.by for each in await floor.trail(request_id)} == {None, "coordinator1"}


async def test_an_amendment_sets_and_clears_fields_and_asks_who_wants_it_where_the_county_does(tmp_path):
    async with dispatch_floor(tmp_path, "san-mateo") as floor:
        desk = await floor.client("coordinator")
        request_id = await floor.open(needs=["hoist"], hazards="wires", criteria={"combative": True, "fall_feet": 20})
        url, before = f"/requests/{request_id}/do/amend", floor.mission(request_id).request
        was = hidden(await desk.get(url), "was")
        form = dict(parse_qsl(was)) | {"was": was}
        assert (await desk.post(url, data=form)).json()["detail"] == "Nothing was changed."
        form |= {"needs": "night_vision", "hazards": "", "criteria.combative": "", "location.description": "the field"}
        assert "M7" in (await desk.post(url, data=form)).json()["detail"]
        await desk.post(url, data=form | {"role": "on_scene_unit", "designee": "yes"})
        after = floor.mission(request_id).request
        assert (after.needs, after.hazards, after.location.description) == (("night_vision",), None, "the field")
        assert (after.criteria.combative, after.criteria.fall_feet) == (False, 20)
        assert after.location.coordinates == before.location.coordinates


async def test_a_call_is_taken_over_once_and_the_trail_says_by_whom(floor, desk):
    request_id = await floor.open()
    call_id, api = floor.call_of(request_id).id, await floor.client(key=KEY)
    assert (await desk.post(f"/calls/{call_id}/take-over")).status_code == 204
    assert (await api.post(f"/v1/calls/{call_id}/take-over", json={"by": "CAD"})).status_code == 409
    floor.lines[call_id].step = "decision"
    assert (await api.post(f"/v1/calls/{call_id}/take-over", json={"by": "CAD"})).status_code == 202
    assert floor.lines[call_id].step == "transferring"
    await floor.hang_up(request_id, call_id)
    assert (await desk.post(f"/calls/{call_id}/take-over")).json()["detail"] == "That call has ended."
    assert [each.by for each in await floor.trail(request_id, "call.taken_over")] == ["coordinator1", "CAD"]


async def test_listening_streams_the_call_is_logged_and_lets_go_when_the_listener_does(floor, desk):
    request_id = await floor.open()
    call_id = floor.call_of(request_id).id
    monitors = floor.lines[call_id].monitors
    async with asyncio.timeout(60):
        async with desk.stream("POST", f"/calls/{call_id}/listen") as reply:
            while not monitors:
                await asyncio.sleep(0.01)
            monitors[0](np.array([1, -2], np.int16))
            assert await anext(reply.aiter_raw()) == b"\x01\x00\xfe\xff"
        while monitors:
            await asyncio.sleep(0.01)
    assert [each.by for each in await floor.trail(request_id, "call.listened")] == ["coordinator1"]


async def test_the_heartbeat_goes_on_while_nothing_happens_and_stops_with_the_session(floor, desk):
    async with desk.stream("GET", "/live") as reply:
        beats = (json.loads(line[5:]) async for line in reply.aiter_lines() if line)
        first, second = await anext(beats), await anext(beats)
        assert second["now"] > first["now"] and first["zone"] in ("PST", "PDT")
        await floor.sql("DELETE FROM sessions")
        async with asyncio.timeout(60):
            async for _ in beats:
                pass
    assert (await desk.get("/live")).status_code == 401


async def test_a_status_changes_the_order_and_the_map(floor, desk):
    assert (await desk.get("/aircraft/status?name=Falcon 1")).status_code == 200
    far = await desk.post("/aircraft/status", data={"name": "Condor 3", "available": "yes", "position": "39.2, 121"})
    assert far.json()["errors"][0]["field"] == "position"
    await desk.post("/aircraft/status", data={"name": "Falcon 1", "available": "no", "away_from_base": "yes"})
    await desk.post("/aircraft/status", data={"name": "Condor 3", "available": "yes", "position": "39.2, -121.0"})
    await floor.open()
    places = {each["name"]: (each["at"], each["state"]) for each in (await desk.get("/map/places")).json()["aircraft"]}
    assert places == {"Eagle 2": ([38.955, -121.082], "available"), "Condor 3": ([39.2, -121.0], "being asked")}


async def test_a_real_gateway_offers_no_scenarios(desk):
    assert "scenario" not in words(await desk.get("/"))
    assert (await desk.post("/demo", data={"scenario": "cascade"})).status_code == 404
