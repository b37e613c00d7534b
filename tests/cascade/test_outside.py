"""Turndowns that others were given, flights arranged by hand, and times that are entered late."""

from datetime import UTC, datetime

import pytest

from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.commands import Refused
from gateway.dispatch.request import Request
from tests.cascade.harness import SCENES, START, Flight, Gateway, assigned_flight

FOG = {"provider": "Coast Air", "reason": "weather", "weather_at": "en_route", "minutes_ago": 10}
SCENE = dict(zip(("latitude", "longitude"), SCENES["ssv-862"], strict=True))


def post(gateway, **extras):
    request = Request(incident="26-9", agency="Mercy Hospital", nature="injury", location={"coordinates": SCENE})
    gateway.send(events.Requested, id="r9", seed="s", request=request, **extras)
    return Flight(gateway, "r9")


def ago(minutes):
    return datetime.fromtimestamp(START - minutes * 60, UTC)


def test_a_request_carries_earlier_turndowns_and_who_gave_one_is_not_asked():
    gateway, earlier = Gateway(), [FOG, {"aircraft": "FALCON-1", "reason": "crew"}]
    post(gateway, turndowns=earlier)
    gateway.wait(seconds=20)
    flight = post(gateway, turndowns=earlier)
    call = flight.expect_call("Eagle 2")
    assert call.turndowns == [("an aircraft", "weather", "en_route"), ("Falcon 1", "crew", None)]
    assert (call.brief.turndowns[0].at, call.brief.turndowns[0].reported_by) == (START - 600, "Mercy Hospital")
    call.report(events.Accepted, eta_minutes=9)
    assert flight.assigned == []


def test_another_operators_call_sign_does_not_pass_over_ours():
    flight = post(Gateway(), turndowns=[FOG | {"aircraft": "Falcon 1"}])
    assert flight.expect_call("Falcon 1").brief.turndowns[0].provider == "Coast Air"


def test_one_added_later_reaches_the_assigned_crew_and_the_next_request_nearby():
    gateway, flight = assigned_flight()
    flight.act(events.TurndownReported, turndown=FOG)
    flight.expect_call("Falcon 1", notices=["turndown"])
    assert len(gateway.request("26-2", north_nm=4).expect_call("Eagle 2").turndowns) == 1


def test_a_partners_turndown_is_told_once_nearby_and_is_never_ours_to_send_on():
    gateway, flight = assigned_flight()
    for id, partner in (("d1", "north"), ("d1", "north"), ("d7", "south")):
        gateway.send(events.PartnerReported, partner=partner, id=id, turndown=FOG, scene=SCENE)
    gateway.send(events.PartnerReported, partner="north", id="old", turndown=FOG | {"minutes_ago": 121}, scene=SCENE)
    assert (len(flight.sent("turndown.carried")), flight.sent("turndown.recorded"), flight.owed("Falcon 1")) == (
        1,
        [],
        ["turndown"],
    )
    near, far = gateway.request("26-2", north_nm=4), gateway.request("26-3", north_nm=30)
    assert [len(each.mission.turndowns) for each in (near, far)] == [1, 0]


def test_a_flight_arranged_by_hand_is_assigned_with_no_offer_and_hears_of_turndowns():
    flight = post(
        Gateway(), arranged={"aircraft": "Eagle 2", "eta_minutes": 20, "accepted_at": ago(5)}, turndowns=[FOG]
    )
    (held,) = flight.mission.flying
    assert (flight.state, held.accepted_at, held.eta_at) == ("assigned", START - 300, START + 900)
    flight.expect_call("Eagle 2", notices=["turndown"])
    flight.expect_no_call()


def test_a_past_flight_is_recorded_and_takes_its_aircraft_from_nobody():
    gateway, flying = assigned_flight(north_nm=3)
    with pytest.raises(Refused, match="assigned to 26-1"):
        post(gateway, arranged={"aircraft": "Falcon 1"})
    past = post(
        gateway, arranged={"aircraft": "Falcon 1", "accepted_at": ago(200), "completed_at": ago(100)}, turndowns=[]
    )
    past.expect_no_call()
    assert (past.state, past.ringing, flying.assigned, flying.owed("Falcon 1")) == ("completed", [], ["Falcon 1"], [])


def test_the_clock_on_scene_runs_from_the_patient_until_departure():
    gateway, flight = assigned_flight()
    for stage in ("on_scene", "with_patient"):
        flight.enter(events.Progressed, "Falcon 1", stage=stage)
        gateway.wait(minutes=14)
    assert flight.ringing == []
    gateway.wait(minutes=1)
    assert flight.ringing == ["overdue_on_scene"]
    flight.enter(events.Progressed, "Falcon 1", stage="departed")
    gateway.wait(minutes=60)
    assert flight.ringing == []


def test_a_time_can_be_entered_late_and_corrected_even_after_completion():
    gateway, flight = assigned_flight()
    gateway.wait(minutes=12)
    flight.enter(events.Progressed, "Falcon 1", stage="on_scene")
    flight.act(events.Completed)
    for minutes in (5, 6):
        flight.enter(events.Progressed, "Falcon 1", stage="en_route", happened_at=START + minutes * 60)
    (held,) = flight.mission.assignments
    assert (held.stage, held.lifted_off_at) == ("completed", START + 360)
    assert [(each["was"], each["now"]) for each in flight.sent("time.corrected")] == [
        ("2027-01-15T08:05:00Z", "2027-01-15T08:06:00Z")
    ]
    gateway.wait(minutes=10)
    for minutes, fault in ((14, "after the time of on scene"), (-2, "before the time of accepted"), (30, "future")):
        with pytest.raises(Refused, match=fault):
            flight.enter(events.Progressed, "Falcon 1", stage="en_route", happened_at=START + minutes * 60)
