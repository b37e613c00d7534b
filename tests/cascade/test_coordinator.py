"""A person is always in charge, and is rung until they answer."""

import pytest

from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.commands import Refused
from tests.cascade.harness import COORDINATOR, Gateway, assigned_flight, fleet


def test_a_pause_lets_the_call_finish_asks_nobody_else_and_says_when_it_holds_things_up():
    flight = Gateway().request()
    call = flight.expect_call("Falcon 1")
    flight.act(events.Paused)
    assert call.brief.status == "asked"
    call.decline("crew")
    flight.expect_no_call()
    assert "paused" in flight.alert("needs_coordinator").text
    flight.act(events.Resumed)
    flight.expect_call("Eagle 2")
    assert (flight.ringing, flight.mission.alerts[0].acknowledged_by) == ([], COORDINATOR)


def test_a_pause_holds_an_offer_that_was_waiting_for_the_line():
    gateway = Gateway(roster=fleet("555-0101", "555-0101"))
    flight = gateway.request()
    call = flight.expect_call("Falcon 1").decline("crew", stay=True)
    flight.act(events.Paused)
    call.hang_up()
    flight.expect_no_call()
    assert flight.ringing == []
    gateway.wait(minutes=5)
    assert flight.ringing == ["needs_coordinator"]
    flight.act(events.Resumed)
    flight.expect_call("Eagle 2")


def test_a_pause_does_not_abandon_a_provider_that_is_checking_weather():
    gateway = Gateway()
    flight = gateway.request()
    flight.expect_call("Falcon 1").check_weather()
    flight.act(events.Paused)
    gateway.wait(minutes=5)
    flight.expect_call("Falcon 1", "recontact").accept()


def test_an_abort_during_a_forgotten_pause_rings_the_desk_at_once():
    _, flight = assigned_flight()
    flight.act(events.Paused)
    flight.call_in("Falcon 1").decline("maintenance")
    assert flight.ringing == ["needs_coordinator"]


def test_a_pause_holds_an_exhausted_request_too():
    gateway = Gateway(roster=fleet("555-0101"))
    flight = gateway.request()
    flight.expect_call("Falcon 1").unreached()
    flight.act(events.Paused)
    flight.amend(aircraft_count=2)
    flight.expect_no_call()
    flight.act(events.Resumed)
    flight.expect_call("Falcon 1")


def test_resuming_an_exhausted_request_tries_again_those_that_did_not_decline():
    flight = Gateway(roster=fleet("555-0101", "555-0102")).request()
    flight.expect_call("Falcon 1").decline("crew")
    flight.expect_call("Eagle 2").unreached("busy")
    flight.act(events.Resumed)
    flight.expect_call("Eagle 2")
    flight.expect_no_call()
    assert flight.ringing == []


def test_skipping_rules_out_an_aircraft_to_come_being_asked_or_assigned():
    flight = Gateway(roster=fleet("555-0101", "555-0102", "555-0103", "555-0104")).request()
    call = flight.expect_call("Falcon 1")
    flight.act(events.Skipped, aircraft="Eagle 2")
    flight.act(events.Skipped, aircraft="Falcon 1")
    call.pledge()
    assert (flight.assigned, call.notices) == ([], ["stand_down"])
    flight.expect_call("Condor 3").accept()
    flight.act(events.Skipped, aircraft="Condor 3")
    flight.expect_call("Condor 3", notices=["stand_down"])
    assert flight.expect_call("Raven 4").turndowns == []


def test_a_chosen_aircraft_is_asked_now_and_the_one_interrupted_keeps_its_turn():
    flight = Gateway().request()
    call = flight.expect_call("Falcon 1")
    flight.act(events.Chosen, aircraft="Ranger 7")
    assert call.brief.status == "released"
    call.hang_up()
    assert [(each["rule"], each["by"]) for each in flight.sent("override.recorded")] == [("S1", COORDINATOR)]
    flight.expect_call("Ranger 7").unreached()
    flight.expect_call("Falcon 1")


def test_an_untold_stand_down_is_owed_again_if_a_new_offer_does_not_get_through():
    _, flight = assigned_flight()
    flight.act(events.Skipped, aircraft="Falcon 1")
    flight.expect_call("Falcon 1", notices=["stand_down"]).unreached()
    flight.act(events.Chosen, aircraft="Falcon 1")
    assert flight.owed("Falcon 1") == []
    flight.expect_call("Falcon 1").hang_up()
    flight.expect_call("Falcon 1", notices=["stand_down"])
    assert "unconfirmed" not in flight.ringing


def test_m3_later_tiers_wait_for_a_go_ahead_and_a_person_calls_the_one_with_no_line():
    flight = Gateway("san-mateo").request()
    flight.expect_call("Falcon 1").decline("committed")
    flight.expect_call("Eagle 2").decline("committed")
    flight.expect_no_call()
    alert = flight.alert("needs_coordinator")
    assert (alert.rule, alert.call[:2]) == ("M3", ["Condor 3", "Raven 4"])
    with pytest.raises(Refused, match="these do: out-of-area air ambulances, rescue aircraft"):
        flight.act(events.TierApproved, tier="everyone")

    flight.act(events.TierApproved, tier="out-of-area air ambulances")
    assert flight.ringing == []
    flight.expect_call("Condor 3").unreached()
    flight.expect_call("Raven 4").unreached()
    flight.act(events.TierApproved, tier="rescue aircraft")
    flight.expect_call("Ranger 7").unreached()
    assert "Pelican 8 is next and must be called by hand" in flight.alert("needs_coordinator").text
    flight.enter(events.Accepted, "Pelican 8", eta_minutes=20, told=flight.turndown_ids)
    flight.expect_no_call()
    last = flight.mission.attempts[-1]
    assert (flight.assigned, last.channel, last.by, flight.ringing) == (["Pelican 8"], "coordinator", COORDINATOR, [])


def test_an_aircraft_called_by_hand_gets_its_weather_check_and_is_passed_without_fuss():
    gateway = Gateway(roster=fleet("", "", "555-0103"))
    flight = gateway.request()
    flight.enter(events.Unreached, "Falcon 1", outcome="busy", detail="called by hand")
    flight.enter(events.Checking, "Eagle 2")
    assert flight.ringing == []
    gateway.wait(minutes=5)
    assert "called again by hand" in flight.alert("needs_coordinator").text
    flight.act(events.Skipped, aircraft="Eagle 2")
    flight.expect_call("Condor 3")
    assert "withdrawn" in flight.alert("notice_unacknowledged").text


def test_a_provider_checking_weather_is_told_when_a_coordinator_cannot_reach_it():
    flight = Gateway().request()
    flight.expect_call("Falcon 1").check_weather()
    flight.enter(events.Unreached, "Falcon 1", outcome="busy", detail="called by hand")
    flight.expect_call("Falcon 1", notices=["withdrawn"])


def test_a_late_acceptance_warns_the_person_who_is_calling_another_by_hand():
    flight = Gateway(roster=fleet("555-0101", "")).request()
    flight.expect_call("Falcon 1").unreached("voicemail")
    flight.call_in("Falcon 1").accept()
    assert "Do not launch Eagle 2" in flight.alert("filled_meanwhile").text
    with pytest.raises(Refused, match="every slot is filled"):
        flight.enter(events.Accepted, "Eagle 2")


def transferred():
    gateway = Gateway()
    flight = gateway.request()
    flight.expect_call("Falcon 1").unreached("voicemail")
    call = flight.expect_call("Eagle 2")
    call.report(events.Transferred)
    assert (flight.state, flight.ringing) == ("needs_coordinator", [])
    return gateway, flight, call


@pytest.mark.parametrize("still_live", [True, False])
def test_the_answer_to_a_transferred_call_stays_with_its_recording(still_live):
    _, flight, call = transferred()
    if not still_live:
        call.hang_up()
    flight.enter(events.Accepted, "Eagle 2", eta_minutes=20)
    call.hang_up()
    flight.expect_no_call()
    last = flight.mission.attempts[-1]
    assert (last.call_id, last.outcome, last.channel, last.by) == (call.id, "accepted", "coordinator", COORDINATOR)
    assert flight.sent("attempt.ended")[-1]["outcome"] == "accepted"


def test_a_transferred_call_with_no_answer_entered_is_raised_a_minute_after_it_ends():
    gateway, flight, call = transferred()
    call.hang_up()
    gateway.wait(minutes=1)
    flight.expect_no_call()
    assert "Enter its answer" in flight.alert("needs_coordinator").text


def test_a_weather_check_entered_during_a_transfer_is_followed_by_a_call():
    gateway, flight, call = transferred()
    flight.enter(events.Checking, "Eagle 2")
    gateway.wait(minutes=5)
    call.hang_up()
    flight.expect_call("Eagle 2", "recontact")


def test_nobody_else_can_take_the_slot_while_a_coordinator_may_have_promised_it():
    _, flight, _ = transferred()
    flight.reply(events.Accepted, "Falcon 1", eta_minutes=10)
    assert (flight.assigned, flight.ringing) == ([], ["turned_away"])
    flight.expect_call("Falcon 1", notices=["stand_down"]).acknowledge()
    flight.enter(events.Declined, "Eagle 2", reason="crew")
    flight.expect_call("Falcon 1")


def test_the_transferred_provider_can_still_accept_by_itself():
    _, flight, call = transferred()
    call.hang_up()
    flight.call_in("Eagle 2").accept()
    flight.enter(events.Accepted, "Eagle 2", eta_minutes=18)
    assert (flight.assigned, flight.ringing) == (["Eagle 2"], ["filled_meanwhile"])


def test_a_doubtful_acceptance_does_not_take_the_request_out_of_the_coordinators_hands():
    _, flight, call = transferred()
    call.hang_up()
    caller = flight.call_in("Eagle 2")
    caller.report(events.Unconfirmed)
    caller.hang_up()
    flight.expect_no_call()
    assert (flight.state, flight.ringing) == ("needs_coordinator", ["unconfirmed"])


def test_a_cancellation_during_a_transfer_is_raised_since_the_gateway_cannot_speak():
    _, flight, call = transferred()
    flight.cancel()
    assert "on the line with the desk" in flight.alert("notice_unacknowledged").text
    call.hang_up()
    flight.expect_call("Eagle 2", notices=["withdrawn"])


def test_wanting_more_during_a_transfer_is_raised():
    _, flight, _ = transferred()
    flight.amend(aircraft_count=2)
    assert flight.ringing == ["needs_coordinator"]


def test_an_alert_goes_to_cad_and_rings_the_desk_until_it_is_acknowledged():
    gateway = Gateway(roster=fleet("555-0101"))
    flight = gateway.request()
    flight.expect_call("Falcon 1").decline("weight")
    assert [each["kind"] for each in flight.sent("alert.raised")] == ["exhausted"]
    for interruption in (gateway.end_desk_call, gateway.restart):
        assert [alert.kind for alert in gateway.desk.alerts] == ["exhausted"]
        interruption()
        gateway.wait(seconds=20)
    stuck = gateway.desk
    gateway.wait(minutes=10)
    assert gateway.desk.call_id != stuck.call_id

    gateway.acknowledge_alerts()
    gateway.end_desk_call()
    gateway.wait(minutes=60)
    assert (gateway.desk, flight.sent("alert.acknowledged")[0]["by"]) == (None, COORDINATOR)
    with pytest.raises(Refused, match="no such alert"):
        gateway.send(events.AlertsAcknowledged, alert_ids=("a99",))


def test_a_request_that_waits_for_a_person_is_raised_again_if_they_only_acknowledge():
    gateway = Gateway(roster=fleet(""))
    flight = gateway.request()
    gateway.acknowledge_alerts()
    gateway.wait(minutes=5)
    assert flight.ringing == ["needs_coordinator"]
