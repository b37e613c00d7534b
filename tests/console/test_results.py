"""What the console says of an action, and what the card shows, over HTTP."""

import json
import re
import time
from typing import get_args
from urllib.parse import parse_qsl

import pytest

from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.lifecycle import AskStage
from gateway.dispatch.terms import Condition, NoticeKind
from gateway.store import outbox
from gateway.web.console import wording
from tests.conftest import both_databases
from tests.console.floor import dispatch_floor
from tests.console.test_browser import park
from tests.console.test_coordinator import FORM, hidden, words


@pytest.fixture
async def desk(floor):
    return await floor.client("coordinator")


def said(reply):
    assert reply.status_code == 204, reply.text
    return json.loads(reply.headers["hx-trigger"])["done"]


async def do(desk, request_id, action, **form):
    return await desk.post(f"/requests/{request_id}/do/{action}", data=form)


async def assigned(floor, **fields):
    """Falcon 1 has the request, and every call is over."""
    request_id = await floor.open(**fields)
    await floor.call(request_id, events.Accepted, "We'll take it.", eta_minutes=18)
    await told_by_phone(floor, request_id)
    return request_id


async def told_by_phone(floor, request_id):
    call, notices = floor.call_of(request_id), [each.id for each in floor.mission(request_id).pending()]
    await floor.submit(events.Acknowledged, request_id, aircraft=call.aircraft, call_id=call.id, notice_ids=notices)
    await floor.hang_up(request_id, call.id)


def test_the_card_has_words_for_every_notice_condition_and_stage():
    for terms, known in ((NoticeKind, wording.NOTICES), (Condition, wording.CONDITIONS), (AskStage, wording.STEPS)):
        assert set(get_args(terms)) <= set(known)


async def test_each_message_says_what_the_action_caused(floor, desk):
    request_id = await floor.open()
    falcon, eagle = {"aircraft": "Falcon 1"}, {"aircraft": "Eagle 2"}
    accept = eagle | {"outcome": "accepted", "turndowns_told": []}
    assert said(await do(desk, request_id, "pause")).startswith("Calls are paused.")
    assert said(await do(desk, request_id, "resume")) == "Falcon 1 is being asked."
    declined = await do(desk, request_id, "answer", **falcon, outcome="declined", reason="crew")
    assert said(declined) == "Falcon 1 declined: crew. Eagle 2 is being asked."
    assert said(await do(desk, request_id, "answer", **falcon, outcome="declined", reason="crew")) == ""
    accept["turndowns_told"] = floor.mission(request_id).turndowns[0].id
    for minutes, expected in (("18", "Eagle 2 is assigned, ETA 18 min."), ("25", "Eagle 2 is assigned, ETA 25 min.")):
        assert said(await do(desk, request_id, "answer", **accept, eta_minutes=minutes)) == expected
    assert said(await do(desk, request_id, "answer", **accept)) == ""
    assert said(await do(desk, request_id, "progress", **eagle, stage="on_scene")) == "Eagle 2 is on scene."
    completed = said(await do(desk, request_id, "complete", **eagle))
    assert completed == "Eagle 2 has finished, and is free. The request is completed."


async def test_try_again_is_offered_only_when_it_would_ring_someone(floor, desk):
    request_id = await floor.open()
    for _ in range(2):
        await floor.call(request_id, events.Declined, reason="crew")
    await floor.call(request_id, events.Unreached, outcome="busy", detail="busy")
    assert re.search(r"Condor 3 at \S+ busy\. It can still accept\..* Try again", words(await desk.get("/")))
    assert said(await do(desk, request_id, "resume")) == "Condor 3 is being asked."
    await do(desk, request_id, "answer", aircraft="Condor 3", outcome="declined", reason="crew")
    board = words(await desk.get("/"))
    assert "Choose one to ask again" in board and not re.search("Try again|can still accept", board)
    assert "is being asked" not in said(await do(desk, request_id, "resume"))


async def test_accepting_for_an_unavailable_aircraft_warns_first_and_is_an_override(floor, desk):
    reported = await desk.post("/aircraft/status", data={"name": "Condor 3", "available": "no", "note": "hot start"})
    assert said(reported) == "Condor 3 is reported unavailable: hot start."
    request_id = await floor.open()
    dialog = words(await desk.get(f"/requests/{request_id}/do/answer"))
    assert re.search(r"Condor 3 is left out: .*navailable.* listed as an override", dialog)
    assert "override" in said(await do(desk, request_id, "answer", aircraft="Condor 3", outcome="accepted"))
    assert len(await floor.trail(request_id, "override.recorded")) == 1


async def test_a_stand_down_that_the_gateway_gave_up_on_stays_until_a_person_passes_it_on(floor, desk, monkeypatch):
    monkeypatch.setattr("gateway.dispatch.cascade.notices._GIVE_UP_SECONDS", -1)
    request_id = await assigned(floor)
    await do(desk, request_id, "cancel", role="incident_commander")
    await floor.hang_up(request_id, floor.call_of(request_id).id)
    assert "has yet to be told to stand down. The gateway has stopped calling." in words(await desk.get("/"))
    notice = f"/requests/{request_id}/notices/{floor.mission(request_id).untold[0].id}"
    assert [said(await desk.post(notice)) for _ in range(2)] == ["Falcon 1 has been told to stand down.", ""]
    assert "No open requests" in words(await desk.get("/"))
    assert "Alert" not in words(await desk.get("/live/alerts"))


async def test_no_refusal_speaks_in_the_apis_names(floor, desk):
    request_id = await floor.open(aircraft_count=2)
    await floor.call(request_id, events.Declined, reason="crew")
    eagle = {"aircraft": "Eagle 2"}
    faults = []

    async def refused(action, **form):
        if action == "amend":
            was = hidden(await desk.get(f"/requests/{request_id}/do/amend"), "was")
            form = dict(parse_qsl(was)) | {"was": was} | form
        problem = (await do(desk, request_id, action, **form)).json()
        faults.extend(tuple(each.values()) for each in problem.get("errors", [{"": "", "detail": problem["detail"]}]))

    await refused("answer", **eagle, outcome="accepted")
    await refused("answer", **eagle, outcome="declined")
    await refused("answer", **eagle)
    await refused("progress", **eagle)
    await refused("cancel", role="pilot")
    await refused("approve", tier="mutual aid")
    await refused("amend", patients="a few", agency="")
    for _ in range(2):
        await floor.call(request_id, events.Accepted, eta_minutes=9)
    await refused("amend", aircraft_count="1")
    await refused("choose", aircraft="Falcon 1")
    assert [field for field, _ in faults] == [
        *("turndowns_told", "reason", "outcome", "eta_minutes", "role", "", "agency", "patients", "aircraft_count", "")
    ]
    assert [text for _, text in faults if re.search(r"_|Input should|\btier\b|slot|name it in|'", text)] == []
    assert (await desk.post("/new", data=FORM | {"patients": "x"})).json()["detail"].endswith("must be a whole number")


async def test_an_amended_position_is_shown_with_how_far_it_moves_before_it_is_sent(floor, desk):
    request_id = await floor.open(location={"coordinates": "39 19N 120 50W"})
    dialog = await desk.get(f"/requests/{request_id}/do/amend")
    assert hidden(dialog, "location.coordinates") == "39°19.00′N 120°50.00′W"
    form = dict(parse_qsl(hidden(dialog, "was"))) | {name: hidden(dialog, name) for name in ("was", "scene_seen")}
    nudged = form | {"location.coordinates": "39°19.50′N 120°50.00′W"}
    assert "moves 0.5 nm, on 000° true" in words(await desk.post(f"/requests/{request_id}/scene", data=nudged))
    form["location.coordinates"] = "39.19 -120.50"
    assert "not sent yet" in (await do(desk, request_id, "amend", **form)).json()["detail"]
    assert floor.mission(request_id).changes == []
    preview = await desk.post(f"/requests/{request_id}/scene", data=form)
    assert re.search(r"Read as 39°11.40′N 120°30.00′W .* The scene moves 17\.\d nm", words(preview))
    form["scene_seen"] = hidden(preview, "scene_seen")
    assert said(await do(desk, request_id, "amend", **form)).startswith("Amended: location.")


@pytest.mark.parametrize("policy", ["ssv-862", "san-mateo"])
async def test_a_second_request_stays_side_by_side_until_its_values_are_used(tmp_path, policy):
    async with dispatch_floor(tmp_path, policy) as floor:
        desk, request_id = await floor.client("coordinator"), await floor.open(patients=1)
        await floor.open(patients=3)
        about = {"alert": floor.mission(request_id).alerts[-1].id, "role": "incident_commander"}
        url = f"/requests/{request_id}/do/adopt"
        older = hidden(await desk.get(url, params=about), "rows_seen")
        await floor.open(patients=2)
        await desk.post(f"/alerts/{about['alert']}")
        assert "This request The second Patients 1 2 Use the second’s values" in words(await desk.get("/"))
        assert (await desk.post(url, data=about | {"rows_seen": older})).json()["changes"]
        seen = hidden(await desk.get(url, params=about), "rows_seen")
        assert said(await desk.post(url, data=about | {"rows_seen": seen})) == "Amended: patients."
        board = words(await desk.get("/"))
        assert "2 patients" in board and "second request" not in board


async def test_the_card_follows_a_call_past_its_decision_and_says_who_was_told_of_an_amendment(floor, desk):
    request_id = await floor.open(ground_contact="Engine 12", frequency="CALCORD", destination="Valley General")
    call = floor.call_of(request_id)
    await floor.submit(events.Accepted, request_id, aircraft="Falcon 1", call_id=call.id, eta_minutes=18)
    board = words(await desk.get("/"))
    assert "Ground contact: Engine 12 Frequency: CALCORD Destination: Valley General" in board
    assert re.search(r"ETA \d\d:\d\d, in 1\d min .* Falcon 1: Being told the landing zone", board)
    await told_by_phone(floor, request_id)
    await floor.submit(events.Amended, request_id, changes={"landing_zone": "the ball field"}, by="CAD")
    assert "Falcon 1 has yet to be told of the amendment (landing zone)" in words(await desk.get("/"))
    await floor.say(floor.call_of(request_id).id, "provider", "Copy, the ball field.")
    await told_by_phone(floor, request_id)
    board = words(await desk.get("/"))
    assert "Falcon 1 has been told of the amendment (landing zone)" in board and "Copy, the ball field." in board


async def test_the_card_shows_conditions_and_a_delay(floor, desk):
    request_id = await floor.open()
    await floor.call(request_id, events.Conditional, condition="rendezvous", words="we can meet at the airport")
    await desk.post(f"/alerts/{floor.mission(request_id).ringing[0].id}")
    assert re.search(r"Falcon 1 can fly only to a rendezvous.* meet at the airport", words(await desk.get("/")))
    await floor.call(request_id, events.Conditional, condition="already_flying")
    assert "Eagle 2 is said to be already on this call. It is not assigned." in words(await desk.get("/"))
    assert "launches a second aircraft" in words(await desk.get(f"/requests/{request_id}/do/resume"))
    by_hand = {"aircraft": "Eagle 2", "channel": "coordinator", "eta_minutes": 20, "delay_minutes": 5}
    await floor.submit(events.Accepted, request_id, **by_hand)
    board = words(await desk.get("/"))
    assert "launches after a delay of 5 min" in board and "It is not assigned" not in board


@both_databases
async def test_the_card_says_that_cad_has_not_been_told_until_it_has(floor, desk):
    await floor.open()
    assert "CAD has not been told" not in words(await desk.get("/"))
    await park(floor, 1)
    assert "CAD has not been told" in words(await desk.get("/"))
    await floor.database.run(lambda db: outbox.mark_delivered(db, *outbox.undelivered(db, "parked", 1), time.time()))
    assert "CAD has not been told" not in words(await desk.get("/"))
