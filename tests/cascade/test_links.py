"""One crash that two agencies report gets one helicopter."""

import pytest

from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.commands import Refused
from tests.cascade.harness import Gateway, fleet

FOUR = ("555-0101", "555-0102", "555-0103", "555-0104")


def two_reports(second=None, **policy):
    gateway = Gateway(roster=fleet(*FOUR), **policy)
    first = gateway.request()
    gateway.wait(seconds=30)
    return gateway, first, gateway.request("HP-77", north_nm=0.4, agency="Highway Patrol", **second or {})


def linked(second=None):
    gateway, first, other = two_reports(second, duplicate_wait_seconds=60)
    other.act(events.Linked, other=first.id)
    return gateway, first, other


def test_a_request_close_in_place_and_time_is_flagged_and_its_calls_go_on():
    gateway, first, second = two_reports()
    assert "same as incident 26-1 from Pine Ridge Fire" in second.alert("possible_duplicate").text
    second.expect_call("Eagle 2")
    assert (first.ringing, gateway.request("26-3", north_nm=2).ringing) == ([], [])
    second.act(events.Separated)
    assert (second.ringing, second.mission.ask.aircraft) == ([], "Eagle 2")


def test_one_long_afterwards_is_not_flagged():
    gateway = Gateway()
    gateway.request().expect_call("Falcon 1").accept(eta=50)
    gateway.wait(minutes=31)
    assert gateway.request("26-2").ringing == []


@pytest.mark.parametrize("answer", ["none", "separate", "the other is cancelled"])
def test_a_patient_never_waits_long_on_the_question(answer):
    gateway, first, second = two_reports(duplicate_wait_seconds=60)
    gateway.wait(seconds=59)
    second.expect_no_call()
    {"none": lambda: gateway.wait(seconds=1), "separate": lambda: second.act(events.Separated)}.get(
        answer, first.cancel
    )()
    assert second.mission.ask is not None


def test_linked_requests_share_turndowns_one_aircraft_and_its_outcomes():
    _, first, second = two_reports()
    second.expect_call("Eagle 2").decline("maintenance")
    ringing = second.expect_call("Condor 3")
    second.act(events.Linked, other=first.id)
    assert (ringing.brief.status, second.ringing) == ("released", [])
    ringing.hang_up()
    first.expect_call("Falcon 1").decline("weather", "base")
    call = first.expect_call("Condor 3")
    assert [each.is_about(call.brief.request) for each in call.brief.turndowns] == [True, True]
    call.accept()
    second.expect_no_call()
    assert (second.state, second.assigned, [each["aircraft"] for each in second.sent("assignment.made")]) == (
        "assigned",
        [],
        ["Condor 3"],
    )
    second.enter(events.Progressed, "Condor 3", stage="en_route")
    assert [each.stage for each in (*first.mission.assignments, *second.mission.shared)] == ["en_route", "en_route"]
    second.act(events.Completed)
    assert (first.state, second.state, len(second.sent("assignment.ended"))) == ("completed", "completed", 1)


def test_the_request_that_has_an_aircraft_keeps_it_and_two_aircraft_are_not_dropped_unasked():
    _, first, second = two_reports()
    second.expect_call("Eagle 2").accept()
    first.act(events.Linked, other=second.id)
    assert (first.mission.linked_to, first.state, first.sent("assignment.made")[0]["aircraft"]) == (
        second.id,
        "assigned",
        "Eagle 2",
    )
    first.reply(events.Accepted, "Falcon 1")
    assert (first.assigned, first.owed("Falcon 1")) == ([], ["stand_down"])

    _, first, second = two_reports()
    first.expect_call("Falcon 1").accept()
    second.expect_call("Eagle 2").accept()
    with pytest.raises(Refused, match="each has an aircraft"):
        second.act(events.Linked, other=first.id)


def test_what_the_other_agency_knows_is_not_lost():
    _, first, second = linked({"hazards": "wires", "aircraft_count": 2, "nature": "crash"})
    assert (first.alert("differing_request").proposed, first.mission.open_slots) == ({"hazards": "wires"}, 2)
    first.amend(hazards="wires")
    second.amend(landing_zone="the school")
    assert first.alert("differing_request").proposed == {"landing_zone": "the school"}


def test_cancelling_one_does_not_cancel_the_other():
    _, first, second = linked()
    first.expect_call("Falcon 1").accept()
    second.cancel()
    assert (second.state, first.assigned, first.ringing) == ("cancelled", ["Falcon 1"], ["linked_cancel"])

    _, first, second = linked()
    first.expect_call("Falcon 1").accept()
    first.cancel()
    assert (second.state, second.ringing, second.mission.shared) == ("needs_coordinator", ["linked_cancel"], [])
    second.act(events.Resumed)
    assert second.state == "calling"


def test_a_link_can_be_undone_and_until_then_only_one_request_runs_the_calls():
    _, first, second = linked()
    with pytest.raises(Refused, match="linked to incident 26-1"):
        second.act(events.Chosen, aircraft="Eagle 2")
    first.expect_call("Falcon 1").accept()
    second.act(events.Separated)
    second.expect_call("Eagle 2")
    assert second.sent("assignment.ended")[0]["why"] == "withdrawn"


def test_crews_flying_to_incidents_nearby_and_their_agencies_are_told_of_each_other():
    gateway = Gateway(roster=fleet(*FOUR), nearby_aircraft_nm=5)
    flights = []
    for number, (name, north_nm) in enumerate((("Falcon 1", 0), ("Eagle 2", 4), ("Condor 3", 12))):
        flights.append(gateway.request(f"26-{number}", north_nm))
        flights[-1].expect_call(name).accept()
    assert flights[0].expect_call("Falcon 1", notices=["other_aircraft"]).brief.nearby == ("Eagle 2",)
    told = [[each["text"] for each in flight.sent("advice") if "nearby" in each["text"]] for flight in flights]
    assert ["Eagle 2" in told[0][0], "Falcon 1" in told[1][0], told[2]] == [True, True, []]


def test_an_old_view_of_a_linked_request_cannot_end_a_flight_that_it_never_showed():
    _, first, second = linked()
    seen = second.mission.version
    first.expect_call("Falcon 1").accept()
    for version, said in ((0, "linked"), (seen, "Falcon 1 has accepted")):
        with pytest.raises(Refused, match=said):
            second.act(events.Completed, seen=version)
