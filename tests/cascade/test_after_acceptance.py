"""From the acceptance to the end: amendments, progress, aborts, cancellations and stand-downs."""

import pytest

from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.commands import Refused
from tests.cascade.harness import COUNTIES, Gateway, assigned_flight, fleet


def test_c5_an_amendment_is_phoned_through_until_it_is_acknowledged():
    gateway, flight = assigned_flight("carc-445")
    flight.amend(landing_zone="the school field", frequency="156.075")
    flight.expect_call("Falcon 1", notices=["amendment"]).unreached("busy")
    assert "pass on the amendment" in flight.alert("notice_unacknowledged").text
    gateway.wait(seconds=20)
    call = flight.expect_call("Falcon 1", notices=["amendment"])
    assert call.brief.notices[0].fields == ["landing_zone", "frequency"]
    call.acknowledge()
    gateway.wait(minutes=15)
    flight.expect_no_call()
    assert flight.sent("request.amended")[0]["rule"] == "C5"


def test_acknowledging_an_old_amendment_does_not_settle_a_newer_one():
    _, flight = assigned_flight()
    flight.amend(landing_zone="the school field")
    call = flight.expect_call("Falcon 1", notices=["amendment"])
    heard = call.brief.notices[0].id
    flight.amend(hazards="wires")
    call.report(events.Acknowledged, notice_ids=(heard,))
    assert call.brief.notices[0].fields == ["landing_zone", "hazards"]


def test_an_amendment_that_the_acceptance_missed_is_told_afterwards():
    flight = Gateway().request()
    call = flight.expect_call("Falcon 1")
    heard = call.brief
    flight.amend(ground_contact="Engine 7")  # no flight fact: one of those would keep the acceptance from counting
    call.pledge(heard=heard)
    assert (flight.assigned, call.notices) == (["Falcon 1"], ["details", "amendment"])


def test_an_amendment_that_rules_out_the_assigned_aircraft_goes_to_a_person():
    _, flight = assigned_flight()
    flight.amend(patient_weight="380 lb")
    assert "over its limit" in flight.alert("unsuitable").text
    assert flight.assigned == ["Falcon 1"]


@pytest.mark.parametrize("changes", [{"kind": "standby"}, {"patients": -1}, {"colour": "red"}])
def test_a_bad_amendment_is_refused_naming_the_field(changes):
    _, flight = assigned_flight()
    with pytest.raises(Refused, match=next(iter(changes))):
        flight.amend(**changes)


def test_m7_amendments_come_through_the_commander_or_a_designee():
    _, flight = assigned_flight("san-mateo")
    amendment = {"role": "on_scene_unit", "changes": {"landing_zone": "the school field"}}
    with pytest.raises(Refused, match="M7"):
        flight.act(events.Amended, **amendment)
    flight.act(events.Amended, **amendment, designee=True)
    flight.expect_call("Falcon 1", notices=["amendment"])


def test_notices_alternate_between_a_providers_numbers():
    gateway = Gateway(roster=fleet("555-0101 555-0111"))
    flight = gateway.request()
    flight.expect_call("Falcon 1").accept()
    flight.amend(hazards="wires")
    assert flight.expect_call("Falcon 1", notices=["amendment"]).unreached().line.number.endswith("0101")
    gateway.wait(seconds=20)
    assert flight.expect_call("Falcon 1", notices=["amendment"]).line.number.endswith("0111")


def test_an_overdue_eta_is_raised_and_a_new_eta_sets_a_new_deadline():
    gateway, flight = assigned_flight("carc-445")
    gateway.wait(minutes=22)
    assert flight.ringing == []
    gateway.wait(minutes=1)
    assert flight.alert("overdue_eta").call == ["Falcon 1"]
    gateway.acknowledge_alerts()
    flight.enter(events.Progressed, "Falcon 1", eta_minutes=10)
    gateway.wait(minutes=14)
    assert flight.ringing == []
    gateway.wait(minutes=1)
    assert flight.ringing == ["overdue_eta"]


def test_completing_frees_the_aircraft_and_nothing_more_is_sent():
    gateway, flight = assigned_flight()
    flight.enter(events.Progressed, "Falcon 1", stage="on_scene")
    flight.act(events.Completed)
    flight.act(events.Completed)
    assert (flight.state, len(flight.sent("request.completed"))) == ("completed", 1)
    sent = len(gateway.commands)
    gateway.wait(minutes=48 * 60)
    assert (len(gateway.commands), gateway.board.missions) == (sent, {})
    gateway.request("26-2").expect_call("Falcon 1")


def test_an_assignment_that_nobody_completes_is_raised():
    gateway, flight = assigned_flight("carc-445")
    flight.enter(events.Progressed, "Falcon 1", stage="on_scene")
    gateway.wait(minutes=180)
    assert flight.ringing == ["still_assigned"]


@pytest.mark.parametrize("report", [{"stage": "en_route"}, {"eta_minutes": 12}])
def test_progress_from_an_aircraft_that_is_not_assigned_goes_to_a_person(report):
    _, flight = assigned_flight()
    flight.reply(events.Progressed, "Eagle 2", **report)
    assert flight.alert("unassigned_flight").call == ["Eagle 2"]
    with pytest.raises(Refused, match="not assigned"):
        flight.enter(events.Progressed, "Eagle 2", **report)


@pytest.mark.parametrize(("reason", "where"), [("weather", "base"), ("weather", "en_route"), ("other", None)])
def test_c9_after_an_abort_another_is_asked_and_told_why_and_so_is_the_commander(reason, where):
    _, flight = assigned_flight("carc-445")
    flight.call_in("Falcon 1").decline(reason, where)
    call = flight.expect_call("Eagle 2")
    assert (call.turndowns, call.brief.turndowns[0].aborted) == ([("Falcon 1", reason, where)], True)
    assert f"Falcon 1 has aborted: {reason}" in flight.advice("C9")[0]
    call.accept()
    flight.expect_no_call()
    assert flight.assigned == ["Eagle 2"]


def test_an_abort_reported_twice_is_one_abort():
    _, flight = assigned_flight()
    call = flight.call_in("Falcon 1").decline("maintenance", stay=True)
    call.decline("maintenance")
    flight.expect_call("Eagle 2").accept()
    flight.enter(events.Declined, "Falcon 1", reason="maintenance")
    assert (len(flight.mission.turndowns), flight.owed("Eagle 2")) == (1, [])
    assert flight.attempts == [("Falcon 1", "accepted"), ("Eagle 2", "accepted")]


def test_an_aircraft_that_has_completed_cannot_abort():
    _, flight = assigned_flight()
    flight.act(events.Completed)
    with pytest.raises(Refused, match="has completed"):
        flight.enter(events.Declined, "Falcon 1", reason="weather")
    flight.reply(events.Declined, "Falcon 1", reason="weather")
    assert flight.mission.turndowns == []


def test_a_texted_abort_may_be_out_of_order_so_the_crew_is_stood_down_by_phone():
    _, flight = assigned_flight()
    flight.reply(events.Declined, "Falcon 1", reason="crew")
    flight.expect_call("Falcon 1", notices=["stand_down"])
    flight.expect_call("Eagle 2")


def test_a_second_dispatcher_declining_after_the_first_accepted_leads_to_a_stand_down():
    flight = Gateway().request()
    ours, theirs = flight.expect_call("Falcon 1"), flight.call_in("Falcon 1")
    theirs.accept()
    ours.decline("crew", stay=True)
    assert (flight.assigned, ours.notices) == ([], ["stand_down"])


def test_a_pilots_cancellation_is_an_abort():
    _, flight = assigned_flight()
    flight.cancel(role="pilot", reason="chip light")
    flight.expect_call("Eagle 2")
    with pytest.raises(Refused, match="not assigned"):
        flight.cancel("Falcon 1", role="pilot", reason="chip light")


def test_a_pilots_unverified_cancellation_is_not_told_to_the_next_crew():
    _, flight = assigned_flight("carc-445")
    flight.cancel(role="pilot")
    flight.expect_call("Falcon 1", notices=["unverified_cancel"]).decline("maintenance")
    call = flight.expect_call("Eagle 2")
    call.pledge()
    assert call.notices == ["details"]


@pytest.mark.parametrize("county", COUNTIES)
def test_a_verified_cancellation_stands_the_aircraft_down_and_frees_it(county):
    gateway, flight = assigned_flight(county)
    flight.cancel()
    flight.cancel()
    flight.expect_call("Falcon 1", notices=["stand_down"]).acknowledge()
    gateway.wait(minutes=120)
    flight.expect_no_call()
    assert (flight.state, flight.assigned, flight.ringing) == ("cancelled", [], [])
    with pytest.raises(Refused, match="cancelled and closed"):
        flight.amend(hazards="wires")


def test_c12_an_unverified_cancellation_does_not_cancel_and_the_provider_is_told():
    _, flight = assigned_flight("carc-445")
    flight.cancel(role="other")
    flight.expect_call("Falcon 1", notices=["unverified_cancel"])
    assert (flight.state, flight.alert("unverified_cancel").rule) == ("assigned", "C12")


def test_c12_a_provider_that_accepts_afterwards_is_told_too():
    flight = Gateway("carc-445").request()
    call = flight.expect_call("Falcon 1")
    flight.cancel(role="other")
    call.pledge()
    assert "unverified_cancel" in call.notices


def test_k7_a_disputed_cancellation_is_told_to_all_until_the_commander_decides():
    _, flight = assigned_flight("kern")
    flight.cancel(role="en_route_unit", agency="Valley Ambulance", disputed=True)
    assert flight.advice("K7")[0].startswith("Tell all agencies")
    assert (flight.state, flight.ringing) == ("assigned", ["conflicting_cancel"])
    flight.cancel(role="incident_commander", on_scene=True, disputed=True)
    assert (flight.state, flight.owed("Falcon 1")) == ("cancelled", ["stand_down"])


def test_a_cancellation_while_ringing_or_in_mid_call_reaches_the_call_at_once():
    flight = Gateway().request()
    call = flight.expect_call("Falcon 1")
    flight.cancel()
    assert (call.brief.status, call.brief.release) == ("released", "cancelled")
    call.hang_up()
    flight.expect_no_call()
    assert flight.attempts == [("Falcon 1", "withdrawn")]


def test_an_acceptance_that_crosses_the_cancellation_is_stood_down():
    flight = Gateway().request()
    call = flight.expect_call("Falcon 1")
    flight.cancel()
    call.pledge()
    call.hang_up()
    flight.expect_call("Falcon 1", notices=["stand_down"])
    assert flight.assigned == []


def test_a_stand_down_that_nobody_acknowledges_is_raised_and_retried_for_an_hour():
    gateway, flight = assigned_flight()
    flight.cancel()
    flight.expect_call("Falcon 1", notices=["stand_down"]).unreached("voicemail")
    assert "tell it to stand down" in flight.alert("notice_unacknowledged").text
    gateway.acknowledge_alerts()
    began = gateway.now
    while flight.owed("Falcon 1"):
        gateway.tick(flight.mission.due_at)
        flight.expect_call("Falcon 1", notices=["stand_down"]).unreached()
    assert 3600 < gateway.now - began <= 3900
    assert (flight.mission.notices[-1].status, flight.ringing) == ("undelivered", ["notice_unacknowledged"])


def test_a_stand_down_stuck_in_a_hold_queue_is_raised_after_two_minutes():
    gateway, flight = assigned_flight()
    flight.cancel()
    flight.expect_call("Falcon 1", notices=["stand_down"])
    gateway.wait(minutes=2)
    assert flight.alert("notice_unacknowledged").call == ["Falcon 1"]


def test_a_coordinator_who_passes_a_notice_on_ends_the_calls():
    gateway, flight = assigned_flight()
    flight.cancel()
    call = flight.expect_call("Falcon 1", notices=["stand_down"]).unreached()
    flight.enter(events.Acknowledged, "Falcon 1", notice_ids=(call.brief.notices[0].id,))
    gateway.wait(minutes=30)
    flight.expect_no_call()


def test_an_old_stand_down_does_not_reach_a_crew_that_has_accepted_the_same_incident_again():
    gateway, old = assigned_flight()
    old.cancel()
    old.expect_call("Falcon 1", notices=["stand_down"]).unreached("busy")
    gateway.request().expect_call("Falcon 1").accept()
    gateway.wait(minutes=10)
    old.expect_no_call()
    assert old.ringing == []


def test_the_alert_for_an_untold_notice_rings_until_the_latest_words_are_told():
    gateway, flight = assigned_flight()
    flight.amend(hazards="wires")
    flight.expect_call("Falcon 1", notices=["amendment"]).unreached("busy")
    flight.amend(hazards="wires and a crane")
    flight.expect_call("Falcon 1", notices=["amendment"]).unreached("busy")
    assert flight.ringing == ["notice_unacknowledged"]
    gateway.wait(seconds=20)
    flight.expect_call("Falcon 1", notices=["amendment"]).acknowledge()
    assert flight.ringing == []
