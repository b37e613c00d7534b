"""Working down the order: who is dialled, and what a busy line, a hang-up or a restart does."""

import pytest

from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.commands import Refused
from tests.cascade.harness import COUNTIES, Gateway, assigned_flight, fleet


def test_busy_then_declined_then_accepted():
    gateway = Gateway()
    flight = gateway.request()
    first = flight.expect_call("Falcon 1")
    flight.expect_no_call()
    first.unreached("busy")
    second = flight.expect_call("Eagle 2")
    assert second.turndowns == []
    second.decline("weather", "base")
    third = flight.expect_call("Condor 3")
    assert third.turndowns == [("Eagle 2", "weather", "base")]
    third.accept(eta=18)

    assert (flight.state, flight.assigned) == ("assigned", ["Condor 3"])
    assert [each["outcome"] for each in flight.sent("attempt.ended")] == ["busy", "declined", "accepted"]
    gateway.wait(minutes=60)
    flight.expect_no_call()


@pytest.mark.parametrize("outcome", ["busy", "no_answer", "voicemail", "failed"])
def test_a_call_that_does_not_get_through_is_no_turndown(outcome):
    flight = Gateway().request()
    flight.expect_call("Falcon 1").unreached(outcome)
    assert flight.expect_call("Eagle 2").turndowns == []
    assert flight.attempts[0] == ("Falcon 1", outcome)
    assert flight.ringing == (["call_failed"] if outcome == "failed" else [])


def test_a_second_number_is_tried_before_the_next_provider():
    flight = Gateway(roster=fleet("555-0101 555-0111", "555-0102")).request()
    first = flight.expect_call("Falcon 1").unreached("busy")
    second = flight.expect_call("Falcon 1")
    flight.expect_no_call()
    assert (first.line.number[-4:], second.line.number[-4:]) == ("0101", "0111")
    second.unreached("voicemail")
    flight.expect_call("Eagle 2")


def test_a_hang_up_before_any_decision_moves_on():
    flight = Gateway().request()
    flight.expect_call("Falcon 1").hang_up()
    flight.expect_call("Eagle 2")
    flight.expect_no_call()
    assert flight.attempts[0] == ("Falcon 1", "no_answer")


def test_a_provider_that_never_decides_loses_its_turn():
    gateway = Gateway()
    flight = gateway.request()
    call = flight.expect_call("Falcon 1")
    gateway.wait(minutes=6)
    assert call.brief.status == "released"
    flight.expect_call("Eagle 2")


def test_with_nobody_left_cad_gets_the_reasons_and_a_person_the_numbers():
    gateway = Gateway(roster=fleet("555-0101", "555-0102"))
    flight = gateway.request()
    flight.expect_call("Falcon 1").decline("maintenance")
    flight.expect_call("Eagle 2").unreached("busy")

    (exhausted,) = flight.sent("request.exhausted")
    assert [(each["outcome"], each["reason"]) for each in exhausted["reasons"]] == [
        ("declined", "maintenance"),
        ("busy", None),
    ]
    assert (flight.state, flight.alert("exhausted").call) == ("exhausted", ["Eagle 2"])


def test_an_exhausted_request_closes_for_good_when_it_leaves_the_board():
    gateway = Gateway(roster=fleet("555-0101"))
    old = gateway.request()
    old.expect_call("Falcon 1").unreached()
    gateway.acknowledge_alerts()
    assert old.mission.due_at is not None
    gateway.wait(minutes=25 * 60)
    assert gateway.board.missions == {}

    gateway.request().expect_call("Falcon 1")
    with pytest.raises(Refused, match="exhausted and closed"):
        old.act(events.Resumed)


def test_a_new_request_closes_the_exhausted_one_for_its_incident():
    gateway = Gateway(roster=fleet("555-0101", "555-0102"))
    old = gateway.request()
    old.expect_call("Falcon 1").unreached()
    old.expect_call("Eagle 2").unreached()
    new = gateway.request()
    new.expect_call("Falcon 1")
    old.reply(events.Accepted, "Eagle 2", eta_minutes=20)
    assert (old.assigned, old.owed("Eagle 2"), old.ringing) == ([], ["stand_down"], [])


def test_a_repeated_request_starts_no_second_round():
    gateway = Gateway()
    flight = gateway.request()
    flight.expect_call("Falcon 1")
    assert gateway.request().id == flight.id
    flight.expect_no_call()
    assert flight.ringing == []


def test_a_repeated_request_that_differs_goes_to_a_person():
    gateway, flight = assigned_flight()
    gateway.request(landing_zone="the school field")
    assert "landing zone" in flight.alert("differing_request").text
    assert flight.mission.request.landing_zone is None


def test_a_repeated_request_can_ask_for_another_aircraft_but_its_retry_cannot():
    gateway, flight = assigned_flight()
    gateway.request(aircraft_count=2)
    flight.expect_call("Eagle 2")
    flight.amend(aircraft_count=1)
    gateway.request(aircraft_count=2)
    assert flight.state == "assigned"


def test_a_replayed_request_does_not_reopen_a_closed_one():
    gateway, flight = assigned_flight()
    flight.act(events.Completed)
    gateway.send(events.Requested, id=flight.id, seed="seed", request=flight.mission.request)
    assert flight.state == "completed"


@pytest.mark.parametrize("county", COUNTIES)
def test_with_no_coordinates_the_priority_order_is_used_and_cad_is_told(county):
    flight = Gateway(county).request(location={"description": "Jones Rd"})
    flight.expect_call("Falcon 1")
    assert any("no coordinates" in text for text in flight.advice(None))


def test_the_trail_gives_the_reason_for_each_aircraft():
    flight = Gateway().request(patient_weight="360 lb")
    (plan,) = flight.sent("plan.made", to_cad=False)
    assert "over its limit" in {each["aircraft"]: each["reason"] for each in plan["excluded"]}["Falcon 1"]
    (asked,) = flight.sent("aircraft.asked", to_cad=False)
    assert (asked["aircraft"], asked["rule"]) == ("Eagle 2", "S1")
    assert asked["reason"].startswith("Closest first")


def test_a_status_report_counts_until_it_expires_and_an_older_one_is_ignored():
    gateway = Gateway()
    gateway.report_status("Falcon 1", available=False)
    gateway.report_status("Falcon 1", available=True, reported_at=gateway.now - 60)
    gateway.request("26-1").expect_call("Eagle 2").accept()
    gateway.wait(minutes=31)
    gateway.request("26-2").expect_call("Falcon 1")


def test_a_shared_line_is_not_dialled_while_we_are_on_it():
    flight = Gateway(roster=fleet("555-0101", "555-0101")).request()
    call = flight.expect_call("Falcon 1").decline("crew", stay=True)
    flight.expect_no_call()
    call.hang_up()
    flight.expect_call("Eagle 2")


def test_a_withdrawal_lost_in_a_restart_is_phoned_through():
    gateway = Gateway()
    flight = gateway.request()
    flight.expect_call("Falcon 1")
    flight.cancel()
    gateway.restart()
    assert flight.expect_call("Falcon 1", notices=["withdrawn"]).brief.notices[0].release == "cancelled"


def test_a_call_whose_end_is_never_reported_is_dropped():
    gateway = Gateway()
    flight = gateway.request()
    call = flight.expect_call("Falcon 1").accept(stay=True)
    gateway.wait(minutes=60)
    assert (call.live, flight.mission.calls, flight.assigned) == (False, {}, ["Falcon 1"])


def test_an_aircraft_taken_off_the_roster_while_asked_goes_to_a_person():
    gateway = Gateway(roster=fleet("555-0101", "555-0102"))
    flight = gateway.request()
    flight.expect_call("Falcon 1").unreached()
    flight.expect_call("Eagle 2")
    gateway.restart(fleet("555-0101"))
    flight.expect_no_call()
    assert flight.alert("needs_coordinator").call == ["Eagle 2"]
    flight.act(events.Skipped, aircraft="Eagle 2")
    assert flight.state == "exhausted"


def test_an_aircraft_taken_off_the_roster_while_assigned_can_still_abort():
    gateway = Gateway(roster=fleet("555-0101", "555-0102"))
    flight = gateway.request()
    flight.expect_call("Falcon 1").unreached()
    flight.expect_call("Eagle 2").accept()
    gateway.restart(fleet("555-0101"))
    flight.amend(hazards="wires")
    assert flight.alert("notice_unacknowledged").call == ["Eagle 2"]
    flight.enter(events.Declined, "Eagle 2", reason="maintenance")
    assert (flight.assigned, flight.mission.turndowns[0].provider) == ([], "Eagle Air")


def test_a_second_number_taken_off_the_roster_falls_back_to_the_first():
    gateway = Gateway(roster=fleet("555-0101 555-0111"))
    flight = gateway.request()
    flight.expect_call("Falcon 1").unreached()
    flight.expect_call("Falcon 1")
    gateway.restart(fleet("555-0101"))
    assert flight.expect_call("Falcon 1", "redial").line.number.endswith("0101")


def test_events_about_something_unknown_are_refused():
    gateway = Gateway()
    flight = gateway.request()
    call = flight.expect_call("Falcon 1")
    with pytest.raises(Refused, match="no such request"):
        gateway.send(events.Paused, request_id="r99")
    with pytest.raises(Refused, match="no aircraft named"):
        flight.reply(events.Accepted, "Heron 9")
    with pytest.raises(Refused, match="about Falcon 1"):
        flight.reply(events.Accepted, "Eagle 2", channel="voice", call_id=call.id)


def test_an_aircraft_is_known_however_its_name_is_typed():
    flight = Gateway().request()
    flight.reply(events.Accepted, "falcon 1", eta_minutes=20)
    assert flight.assigned == ["Falcon 1"]
