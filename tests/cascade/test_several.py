"""Stand-bys, several aircraft for one incident, and several incidents for one aircraft."""

import pytest

from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.commands import Refused
from tests.cascade.harness import Gateway, assigned_flight, fleet


def test_k1_a_stand_by_must_not_launch_and_is_asked_again_when_upgraded():
    gateway, flight = assigned_flight("kern", kind="standby")
    gateway.wait(minutes=60)
    assert flight.ringing == []
    flight.reply(events.Progressed, "Falcon 1", stage="en_route")
    assert "must not launch" in flight.alert("unassigned_flight").text

    flight.act(events.Upgraded)
    assert (flight.state, flight.sent("request.upgraded")[0]["rule"]) == ("calling", "K1")
    flight.expect_call("Falcon 1", "upgrade").accept(eta=25)
    assert [(held.kind, held.eta_minutes) for held in flight.mission.assignments] == [("response", 25)]


def test_k1_a_response_takes_an_aircraft_from_a_stand_by_which_is_told_and_refilled():
    gateway, standby = assigned_flight("kern", kind="standby")
    response = gateway.request("26-2")
    call = response.expect_call("Falcon 1")
    assert standby.assigned == ["Falcon 1"]
    call.accept()
    assert (standby.assigned, len(standby.advice("K1"))) == ([], 1)
    standby.expect_call("Eagle 2").accept()
    gateway.wait(seconds=5)
    assert standby.expect_call("Falcon 1", notices=["stand_down"]).brief.assigned_elsewhere


def test_a_stand_by_does_not_take_an_aircraft_from_another():
    gateway, _ = assigned_flight(kind="standby")
    gateway.request("26-2", kind="standby").expect_call("Eagle 2")


def test_accepting_a_stand_by_that_has_just_been_upgraded_launches_nothing():
    flight = Gateway().request(kind="standby")
    call = flight.expect_call("Falcon 1")
    heard = call.brief
    flight.act(events.Upgraded)
    call.pledge(heard=heard)
    assert (flight.assigned, call.brief.status, call.brief.request.kind) == ([], "asked", "response")


def test_a_stand_by_crew_on_the_line_does_not_hear_response_until_it_is_asked():
    flight = Gateway().request(kind="standby")
    call = flight.expect_call("Falcon 1").accept(stay=True)
    flight.act(events.Upgraded)
    assert (call.brief.status, call.brief.request.kind) == ("assigned", "standby")
    call.hang_up()
    assert flight.expect_call("Falcon 1", "upgrade").brief.request.kind == "response"


def test_a_repeat_of_the_stand_by_acceptance_neither_launches_nor_ends_it():
    _, flight = assigned_flight(kind="standby")
    flight.act(events.Paused)
    flight.act(events.Upgraded)
    flight.reply(events.Accepted, "Falcon 1", eta_minutes=18, revision=0)
    assert ([held.kind for held in flight.mission.assignments], flight.owed("Falcon 1")) == (["standby"], [])


def test_an_upgrade_that_is_declined_or_unanswered_goes_to_the_next_aircraft():
    _, flight = assigned_flight(kind="standby")
    flight.act(events.Upgraded)
    flight.expect_call("Falcon 1", "upgrade").unreached()
    flight.expect_call("Falcon 1", notices=["stand_down"])
    flight.expect_call("Eagle 2")

    _, flight = assigned_flight(kind="standby")
    flight.act(events.Upgraded)
    flight.expect_call("Falcon 1", "upgrade").decline("weather", "base")
    assert not flight.expect_call("Eagle 2").brief.turndowns[0].aborted
    flight.expect_no_call()


def test_an_upgrade_declined_by_text_ends_the_stand_by_aloud():
    _, flight = assigned_flight(kind="standby")
    flight.act(events.Upgraded)
    flight.reply(events.Declined, "Falcon 1", reason="crew")
    assert flight.owed("Falcon 1") == ["stand_down"]


def test_a_stand_by_is_kept_while_a_chosen_aircraft_is_asked_and_released_when_it_accepts():
    flight = Gateway().request(kind="standby")
    call = flight.expect_call("Falcon 1").accept(stay=True)
    flight.act(events.Upgraded)
    flight.act(events.Chosen, aircraft="Condor 3")
    assert flight.assigned == ["Falcon 1"]
    flight.expect_call("Condor 3").accept()
    assert (flight.assigned, call.notices) == (["Condor 3"], ["stand_down"])


def test_upgrading_an_exhausted_stand_by_is_raised_again():
    gateway = Gateway(roster=fleet("555-0101"))
    flight = gateway.request(kind="standby")
    flight.expect_call("Falcon 1").decline("crew")
    gateway.acknowledge_alerts()
    flight.act(events.Upgraded)
    assert flight.ringing == ["exhausted"]


def two_aircraft():
    gateway, flight = assigned_flight(aircraft_count=2)
    assert flight.state == "calling"
    second = flight.expect_call("Eagle 2")
    assert second.brief.others == ("Falcon 1",)
    second.accept()
    assert flight.expect_call("Falcon 1", notices=["other_aircraft"]).acknowledge().brief.others == ("Eagle 2",)
    return gateway, flight


def test_s8_several_aircraft_are_each_told_of_the_others_and_so_are_the_units():
    _, flight = two_aircraft()
    assert flight.state == "assigned"
    assert flight.advice("S8") == ["Tell all units that several aircraft are assigned: Falcon 1, Eagle 2."]


def test_one_of_several_aircraft_can_be_cancelled():
    _, flight = two_aircraft()
    with pytest.raises(Refused, match="below the number assigned"):
        flight.amend(aircraft_count=1)
    with pytest.raises(Refused, match="name it"):
        flight.cancel(role="pilot")
    flight.cancel("Eagle 2")
    flight.expect_call("Eagle 2", notices=["stand_down"])
    flight.expect_no_call()
    assert (flight.state, flight.assigned) == ("assigned", ["Falcon 1"])


@pytest.mark.parametrize("last", ["completes", "is cancelled"])
def test_a_request_ends_with_its_last_aircraft(last):
    _, flight = two_aircraft()
    flight.act(events.Completed, aircraft="Falcon 1")
    assert flight.state == "assigned"
    flight.act(events.Completed, aircraft="Eagle 2") if last == "completes" else flight.cancel("Eagle 2")
    assert flight.state == "completed"


def short_of_one():
    gateway = Gateway(roster=fleet("555-0101"))
    flight = gateway.request(aircraft_count=2)
    flight.expect_call("Falcon 1").accept()
    assert "no further aircraft" in flight.alert("exhausted").text
    gateway.acknowledge_alerts()
    return gateway, flight


def test_losing_the_only_aircraft_of_a_request_that_was_short_is_raised_again():
    _, flight = short_of_one()
    flight.call_in("Falcon 1").decline("maintenance")
    assert "no aircraft is left" in flight.alert("exhausted").text
    assert len(flight.sent("request.exhausted")) == 2


def test_a_request_that_is_short_does_not_nag_about_the_aircraft_it_has():
    gateway, flight = short_of_one()
    flight.amend(aircraft_count=2, criteria={"zone": "north"})
    gateway.wait(minutes=14)
    assert flight.ringing == []


def test_s8_two_incidents_never_get_the_same_aircraft():
    gateway, first = assigned_flight()
    second = gateway.request("26-2")
    second.expect_call("Eagle 2")
    with pytest.raises(Refused, match="assigned to 26-1"):
        second.act(events.Chosen, aircraft="Falcon 1")
    with pytest.raises(Refused, match="assigned to 26-1"):
        second.enter(events.Accepted, "Falcon 1")
    second.reply(events.Accepted, "Falcon 1", eta_minutes=10)
    assert (first.assigned, second.assigned, second.owed("Falcon 1")) == (["Falcon 1"], [], ["stand_down"])


def test_an_aircraft_being_asked_for_one_incident_is_not_offered_another():
    gateway = Gateway()
    gateway.request("26-1").expect_call("Falcon 1")
    gateway.request("26-2").expect_call("Eagle 2")


def test_a_provider_calling_in_is_told_at_once_when_its_aircraft_takes_another_incident():
    gateway = Gateway()
    first = gateway.request("26-1")
    first.expect_call("Falcon 1").unreached("voicemail")
    caller = first.call_in("Falcon 1")
    gateway.request("26-2").expect_call("Falcon 1").accept()
    assert (caller.brief.status, caller.brief.release) == ("released", "reassigned")


def test_a_request_waits_for_the_only_aircraft_and_a_person_is_told_if_that_lasts():
    gateway = Gateway(roster=fleet("555-0101"))
    call = gateway.request("26-1").expect_call("Falcon 1")
    second = gateway.request("26-2", north_nm=30)
    gateway.wait(minutes=5)
    second.expect_no_call()
    assert second.alert("aircraft_contended").call == ["Falcon 1"]
    call.decline("weather", "scene")
    second.expect_call("Falcon 1")
