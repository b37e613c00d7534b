"""Linking requests, turndowns from outside and a flight's times, from the board."""

import re
import time
from datetime import datetime
from urllib.parse import urlencode
from zoneinfo import ZoneInfo

import pytest

from gateway.dispatch.cascade import events
from gateway.web.console import request_fields
from gateway.web.console.clock import Clock
from tests.console.test_coordinator import words


@pytest.fixture
async def desk(floor):
    return await floor.client("coordinator")


async def test_two_reports_of_one_crash_are_linked_with_one_press_and_can_be_separated(floor, desk):
    first, second = await floor.open(), await floor.open(incident="HP-77", agency="Highway Patrol")
    assert "It may be the same incident as 26-" in words(await desk.get("/"))
    assert "get one response" in words(await desk.get(f"/requests/{second}/do/link?other={first}"))
    reply = await desk.post(f"/requests/{second}/do/link", data={"other": first, "version": "0"})
    assert "Linked with incident" in reply.headers["HX-Trigger"]
    await floor.call(first, events.Accepted, eta_minutes=10)
    board = words(await desk.get("/"))
    assert ("which has the calls. Falcon 1" in board, "It also serves HP-77" in board) == (True, True)
    assert "its own calls begin" in words(await desk.get(f"/requests/{second}/do/separate"))
    await desk.post(f"/requests/{second}/do/separate")
    assert floor.mission(second).ask.aircraft == "Eagle 2"


async def test_a_hospitals_turndown_is_entered_and_shown(floor, desk):
    request_id = await floor.open()
    assert "need not be in the roster" in words(await desk.get(f"/requests/{request_id}/do/turndown"))
    form = {"provider": "<b>Coast Air", "reason": "weather", "minutes_ago": "12", "reported_by": "Mercy Hospital"}
    await desk.post(f"/requests/{request_id}/do/turndown", data=form)
    board = words(await desk.get("/"))
    assert ("<b>Coast Air, an aircraft declined" in board, "(reported by Mercy Hospital)" in board) == (True, True)


async def test_the_stages_past_the_scene_and_a_time_entered_late(floor, desk):
    request_id = await floor.open()
    await floor.call(request_id, events.Accepted, eta_minutes=10)
    path, falcon = f"/requests/{request_id}/do", {"aircraft": "Falcon 1"}
    for stage, button in (("on_scene", "With patient"), ("with_patient", "Departed"), ("departed", "At hospital")):
        await desk.post(f"{path}/progress", data=falcon | {"stage": stage})
        assert button in words(await desk.get("/"))
    assert "Departed" in words(await desk.get(f"{path}/times", params=falcon))
    typed = Clock(floor.settings.console.zone).short(floor.mission(request_id).flying[0].on_scene_at)
    await desk.post(f"{path}/times", data=falcon | {"stage": "en_route", "at": typed})
    assert 0 <= time.time() - floor.mission(request_id).flying[0].lifted_off_at < 600
    assert (await desk.post(f"{path}/times", data=falcon | {"stage": "en_route", "at": "2:5"})).status_code == 422


@pytest.mark.parametrize(
    ("now", "typed", "meant"),
    [
        ("2026-07-04T00:10-07:00", "2355", "2026-07-03T23:55-07:00"),
        ("2026-07-04T14:05-07:00", "14:05", "2026-07-04T14:05-07:00"),
        ("2026-11-01T01:10-08:00", "1:50", "2026-11-01T01:50-07:00"),
        ("2026-11-01T01:55-08:00", "1:50", "2026-11-01T01:50-08:00"),
    ],
)
def test_a_typed_time_is_the_latest_that_the_clocks_showed(now, typed, meant):
    read = Clock(ZoneInfo("America/Los_Angeles")).read_time(typed, datetime.fromisoformat(now).timestamp(), "at")
    assert read.timestamp() == datetime.fromisoformat(meant).timestamp()


async def send_form(desk, **fields):
    """As a coordinator does, having seen the preview. Returns its words, and the reply."""
    form = {"incident": "26-9", "agency": "Mercy", "nature": "stroke", "location.description": "Mercy helipad"}
    form |= {name.replace("__", "."): value for name, value in fields.items()}
    preview = await desk.post("/new/preview", data=form)
    seen = re.search(r'name="seen" value="(.*?)"', preview.text)[1]
    return words(preview), await desk.post("/new", data=form | {"seen": seen})


async def test_a_flight_arranged_by_hand_is_entered_on_the_form_and_nobody_is_called(floor, desk):
    clock, now = Clock(floor.settings.console.zone), time.time()
    shown, _ = await send_form(desk, arranged__aircraft="Eagle 2", arranged__eta_minutes="12")
    assert "Eagle 2 is recorded as having accepted" in shown and "Call order" not in shown
    for fields, cause in [
        ({"arranged__aircraft": "Eagle 2"}, "assigned to 26-9"),
        ({"arranged__eta_minutes": "12"}, "choose one"),
        ({"arranged__aircraft": "Falcon 1", "arranged__accepted_at": "noonish"}, "24-hour clock"),
    ]:
        shown, reply = await send_form(desk, incident="26-10", **fields)
        assert reply.is_client_error and cause in reply.text and cause in shown
    times = {"arranged__accepted_at": clock.short(now - 7200), "arranged__completed_at": clock.short(now - 3600)}
    await send_form(desk, incident="26-11", arranged__aircraft="Eagle 2", **times)
    flying, over = floor.dispatcher.board.missions.values()
    assert (flying.state, flying.flying[0].eta_minutes, over.state) == ("assigned", 12, "completed")
    assert over.assignments[0].accepted_at < over.assignments[0].ended_at < now - 3599
    assert not (flying.calls or over.calls)


async def test_a_pick_up_is_scheduled_on_the_form_put_off_and_called_for_early(floor, desk):
    shown, reply = await send_form(desk, purpose="interfacility", pick_up_at="soonish")
    assert reply.status_code == 422 and "must be a time to come" in shown
    day = Clock(floor.settings.console.zone).day(time.time() + 2 * 86400)
    shown, _ = await send_form(desk, purpose="interfacility", pick_up_at=f"{day} 14:30")
    assert f"Nobody is called until {day} 13:30" in shown
    [request_id] = floor.dispatcher.board.missions
    path = f"/requests/{request_id}/do"
    assert f'value="{day} 14:30-0' in (await desk.get(f"{path}/amend")).text
    was = request_fields.shown(floor.mission(request_id).request)
    await desk.post(f"{path}/amend", data=was | {"was": urlencode(was), "pick_up_at": f"{day} 16:00"})
    board = words(await desk.get("/"))
    assert f"Calls begin {day} 15:00" in board and "Call now" in board
    await desk.post(f"{path}/resume")
    assert floor.mission(request_id).ask
