"""An aircraft is the same whatever it is called, and an incident is more than its number."""

import pytest

from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.commands import Refused
from gateway.dispatch.roster import Aircraft, Roster
from tests.cascade.harness import Gateway, assigned_flight, fleet

THREE = ("555-0101", "555-0102", "555-0103")
OTHER_AGENCY = {"agency": "Lake County Fire"}


def with_falcon_assigned(**rows):
    gateway = Gateway(roster=fleet(*THREE))
    gateway.reload(**rows)
    flight = gateway.request()
    flight.expect_call("Falcon 1").accept()
    return gateway, flight


@pytest.mark.parametrize("name", ["FALCON-1", "falcon1", "Falcon #1"])
def test_a_respelled_aircraft_keeps_its_assignment(name):
    gateway, flight = with_falcon_assigned()
    gateway.reload(Falcon={"name": name})
    gateway.request("26-2", north_nm=30).expect_call("Eagle 2")
    assert (flight.assigned, gateway.alerts) == ([name], [])
    assert flight.sent("aircraft.renamed") == [{"aircraft": name, "former": "Falcon 1"}]


def test_an_id_lets_the_name_change_altogether_and_cad_may_use_either():
    gateway, flight = with_falcon_assigned(Falcon={"id": "N101FA"})
    code = gateway.calls["r1-c1"].brief.code
    gateway.reload(Falcon={"name": "Medic 9", "provider": "New Owner"})
    gateway.request("26-2", north_nm=30).expect_call("Eagle 2")
    flight.enter(events.Progressed, "Falcon 1", stage="en_route")
    flight.cancel()
    assert flight.expect_call("Medic 9", notices=["stand_down"]).brief.code == code


def test_a_rename_reaches_the_call_in_progress_its_status_and_its_turndown():
    gateway = Gateway(roster=fleet(*THREE))
    gateway.report_status("Condor 3", available=False)
    flight = gateway.request()
    flight.expect_call("Falcon 1").decline("weather", "base")
    call = flight.expect_call("Eagle 2")
    gateway.reload(Falcon={"name": "FALCON-1"}, Eagle={"name": "EAGLE-2"}, Condor={"name": "CONDOR-3"})
    assert (call.brief.status, call.turndowns) == ("asked", [("FALCON-1", "weather", "base")])
    flight.reply(events.Declined, "Eagle 2", channel="voice", call_id=call.id)  # sent before the reload
    call.hang_up()
    flight.expect_no_call()
    assert (flight.state, flight.attempts) == ("exhausted", [("FALCON-1", "declined"), ("EAGLE-2", "declined")])


def test_a_roster_that_changed_while_the_gateway_was_stopped_is_followed_too():
    gateway, flight = with_falcon_assigned()
    rows = gateway.rules.roster.aircraft
    gateway.restart(Roster(aircraft=[rows[0].model_copy(update={"name": "FALCON-1"}), *rows[1:]]))
    assert flight.assigned == ["FALCON-1"]


def test_a_rename_that_cannot_be_followed_is_alerted_and_keeps_the_hold():
    gateway, flight = with_falcon_assigned()
    gateway.reload(Falcon={"name": "Medic 9"})
    (alert,) = gateway.alerts
    assert "Falcon 1 is no longer in the roster, and is assigned to incident 26-1" in alert
    assert "Medic 9 may be the same aircraft" in alert
    second = gateway.request("26-2", north_nm=30)
    second.expect_call("Eagle 2").unreached()
    with pytest.raises(Refused, match="possibly Falcon 1"):
        second.enter(events.Accepted, "Medic 9")
    flight.act(events.Completed)
    second.expect_call("Condor 3").unreached()
    second.expect_call("Medic 9")


def test_a_coordinator_can_say_that_the_new_row_is_another_aircraft():
    gateway, _ = with_falcon_assigned()
    gateway.reload(Falcon={"name": "Medic 9"})
    second = gateway.request("26-2", north_nm=30)
    second.act(events.Chosen, aircraft="Medic 9")
    second.expect_call("Medic 9").accept()
    assert "may be Falcon 1" in second.sent("override.recorded")[0]["text"]


def test_losing_track_of_a_status_or_a_turndown_is_alerted_and_of_nothing_is_not():
    gateway = Gateway(roster=fleet(*THREE, "555-0104"))
    gateway.report_status("Condor 3", available=False)
    flight = gateway.request()
    flight.expect_call("Falcon 1").decline()
    gateway.reload(without=["Falcon 1", "Raven 4"], Condor={"name": "Medic 9"})
    assert ["unavailable" in gateway.alerts[0], "turned down incident 26-1" in gateway.alerts[1]] == [True, True]
    flight.expect_call("Eagle 2").decline()
    assert (len(gateway.alerts), flight.state) == (2, "exhausted")


def test_ids_that_are_row_numbers_do_not_move_a_hold_when_they_shift():
    gateway = Gateway(roster=fleet(*THREE))
    gateway.reload(Falcon={"id": "1"}, Eagle={"id": "2"}, Condor={"id": "3"})
    flight = gateway.request()
    flight.expect_call("Falcon 1").unreached()
    flight.expect_call("Eagle 2").accept()
    gateway.reload(without=["Falcon 1"], Eagle={"id": "1"}, Condor={"id": "2"})
    assert (flight.assigned, "Eagle 2 has another id" in gateway.alerts[0]) == (["Eagle 2"], True)


def test_names_that_only_punctuation_tells_apart_and_repeated_ids_still_load():
    roster = Roster(aircraft=[Aircraft(name=name, provider="Air", id="7") for name in ("Air 1-1", "Air 11")])
    assert [roster.get("air 1-1").name, roster.get("AIR 11").name, roster.get("air11")] == ["Air 1-1", "Air 11", None]
    assert [each.id for each in roster.listings.values()] == [None, None]


def test_a_provider_is_the_same_in_any_spelling_or_by_its_id():
    rows = [("A", "Summit Air", None), ("B", "SUMMIT-AIR", None), ("C", "North", "7"), ("D", "South", "7")]
    roster = Roster(aircraft=[Aircraft(name=name, provider=each, provider_id=id) for name, each, id in rows])
    assert [roster.sisters(each) for each in roster.aircraft] == [["B"], ["A"], ["D"], ["C"]]


def test_one_number_from_two_agencies_far_apart_is_two_incidents():
    gateway = Gateway(roster=fleet(*THREE))
    first = gateway.request("26-8004")
    first.expect_call("Falcon 1").decline("weight")
    first.expect_call("Eagle 2").accept()
    second = gateway.request("26-8004", north_nm=90, **OTHER_AGENCY)
    call = second.expect_call("Falcon 1")
    assert (call.turndowns, second.ringing) == ([], [])
    call.accept()
    second.cancel()
    assert (first.state, first.assigned, first.owed("Eagle 2")) == ("assigned", ["Eagle 2"], [])


@pytest.mark.parametrize("again", [{}, {"agency": "PINE RIDGE FIRE"}, OTHER_AGENCY, OTHER_AGENCY | {"north_nm": 1}])
def test_the_same_number_and_place_are_one_request_whoever_sends_it(again):
    gateway = Gateway()
    assert gateway.request().id == gateway.request(**again).id


def test_a_retry_is_one_request_after_the_position_was_corrected():
    gateway = Gateway()
    flight = gateway.request()
    flight.amend(agency="Renamed", location={"coordinates": "39.9, -121.061"})
    assert (gateway.request().id, flight.ringing) == (flight.id, [])


def test_a_far_position_from_the_same_agency_is_put_to_a_coordinator():
    gateway = Gateway()
    flight = gateway.request()
    assert gateway.request(north_nm=40).id == flight.id
    assert "a place 40 nm away. If that is another incident" in flight.alert("differing_request").text


@pytest.mark.parametrize("place", [{"north_nm": 5}, {"location": {"description": "the quarry"}}])
def test_another_agency_at_a_doubtful_place_gets_its_own_request_and_a_coordinator_is_asked(place):
    gateway = Gateway()
    first = gateway.request()
    first.expect_call("Falcon 1").decline("maintenance")
    second = gateway.request(**OTHER_AGENCY, **place)
    assert (second.id != first.id, second.ringing) == (True, ["possible_duplicate"])
    assert [each.is_about(second.mission.request) for each in second.mission.turndowns] == [False]


def test_a_feeds_own_id_outranks_a_reused_number():
    gateway = Gateway()
    ids = [gateway.request(cad_id=each).id for each in ("cad:1", "cad:1", "pager:9", "cad:2")]
    assert [ids.index(each) for each in ids] == [0, 0, 0, 3]


def test_the_policy_does_not_reopen_a_cancelled_incident_but_a_person_can():
    gateway, flight = assigned_flight(decided_by="S13")
    flight.cancel()
    gateway.request(decided_by="S13")
    assert list(gateway.stored) == [flight.id]
    assert gateway.request(north_nm=90, decided_by="S13", **OTHER_AGENCY).state == "calling"
    assert gateway.request().state == "calling"
