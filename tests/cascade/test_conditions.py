"""Answers that are neither yes nor no, questions, and one call for the aircraft that share a line."""

import pytest

from gateway.dispatch.cascade import events
from tests.cascade.harness import Gateway, fleet


def asked(*numbers, **policy):
    flight = Gateway(roster=fleet(*numbers or ("555-0101", "555-0102")), **policy).request()
    return flight, flight.expect_call("Falcon 1")


@pytest.mark.parametrize("condition", ["delay", "rendezvous", "other_aircraft"])
def test_a_condition_goes_to_cad_and_a_coordinator_while_the_next_is_asked(condition):
    flight, call = asked()
    call.report(events.Conditional, condition=condition, words="only if")
    call.hang_up()
    assert (flight.assigned, flight.mission.turndowns, flight.ringing) == ([], [], ["condition"])
    assert [(each["condition"], each["accepted"]) for each in flight.sent("condition.offered")] == [(condition, False)]
    second = flight.expect_call("Eagle 2")
    flight.enter(events.Accepted, "Falcon 1", eta_minutes=25)
    assert (flight.assigned, second.brief.status, flight.ringing) == (["Falcon 1"], "released", [])


def test_the_weather_behind_a_rendezvous_is_a_turndown():
    flight, call = asked()
    call.report(events.Conditional, condition="rendezvous", reason="weather", weather_at="scene")
    assert flight.expect_call("Eagle 2").turndowns == [("Falcon 1", "weather", "scene")]


@pytest.mark.parametrize(("minutes", "assigned"), [(10, ["Falcon 1"]), (11, [])])
def test_the_policy_takes_a_short_delay(minutes, assigned):
    flight, call = asked(accept_delay_minutes=10)
    call.report(events.Accepted, eta_minutes=28, delay_minutes=minutes, revision=0)
    assert (flight.assigned, flight.sent("condition.offered")[0]["accepted"]) == (assigned, bool(assigned))
    assert flight.owed("Falcon 1") == (["details"] if assigned else ["stand_down"])


def test_already_on_that_call_holds_the_calls_and_stands_nobody_down():
    flight, call = asked()
    call.check_weather(stay=True).report(events.Conditional, condition="already_flying")
    call.hang_up()
    flight.expect_no_call()
    assert (flight.state, flight.owed("Falcon 1"), flight.ringing[0]) == ("needs_coordinator", [], "already_flying")
    flight.act(events.Resumed)
    flight.expect_call("Eagle 2")


def test_an_unanswered_question_is_alerted_until_an_amendment_answers_it():
    flight, call = asked()
    call.report(events.AskedQuestion, topic="weight", fields=("patient_weight",))
    flight.amend(wind="calm")
    assert (flight.ringing, flight.sent("question.asked")[0]["topic"]) == (["question"], "weight")
    flight.amend(patient_weight="180 lb")
    assert (flight.ringing, call.brief.status) == ([], "asked")


def test_one_call_goes_through_the_aircraft_on_its_line_each_by_name():
    flight, call = asked("555-0101", "555-0101", "555-0101")
    for name in ("Eagle 2", "Condor 3"):
        call.report(events.Declined, reason="crew", can_go_on=True)
        assert (call.brief.aircraft.name, call.brief.status) == (name, "asked")
    call.accept()
    flight.expect_no_call()
    ended = [(each["aircraft"], each["outcome"]) for each in flight.sent("attempt.ended")]
    assert ended == [("Falcon 1", "declined"), ("Eagle 2", "declined"), ("Condor 3", "accepted")]


def test_a_call_does_not_go_on_past_an_aircraft_on_another_line():
    flight, call = asked("555-0101", "555-0102", "555-0101")
    call.report(events.Declined, can_go_on=True)
    assert call.brief.status == "released"
    flight.expect_call("Eagle 2")


def test_hanging_up_after_the_first_turndown_does_not_cost_the_second_aircraft_its_turn():
    flight, call = asked("555-0101", "555-0101")
    call.report(events.Declined, can_go_on=True)
    call.hang_up()
    flight.expect_call("Eagle 2").hang_up()
    assert flight.state == "exhausted"


def test_the_gateways_own_talk_does_not_use_up_the_providers_time():
    flight, call = asked()
    call.report(events.Briefing, seconds=60)
    flight.gateway.wait(seconds=419)
    assert call.brief.status == "asked"
    flight.gateway.wait(seconds=1)
    assert call.brief.status == "released"


def test_a_condition_that_goes_to_the_desk_changes_nothing_by_itself():
    flight, call = asked()
    call.report(events.Conditional, condition="other_aircraft", with_desk=True)
    assert (call.brief.status, flight.ringing, len(flight.sent("condition.offered"))) == ("asked", [], 1)


def test_somebody_who_picks_up_during_the_voicemail_can_take_the_flight():
    flight, call = asked()
    call.report(events.Unreached, outcome="voicemail", detail="voicemail")
    call.report(events.CalledIn)
    call.accept()
    ended = [(each["aircraft"], each["outcome"]) for each in flight.sent("attempt.ended")]
    assert (ended, flight.assigned) == ([("Falcon 1", "voicemail"), ("Falcon 1", "accepted")], ["Falcon 1"])


def test_a_crew_that_is_already_on_the_call_is_not_stood_down_by_its_later_texts():
    flight, call = asked()
    call.report(events.Conditional, condition="already_flying")
    call.hang_up()
    flight.reply(events.Checking, "Falcon 1")
    assert flight.owed("Falcon 1") == []
    flight.reply(events.Accepted, "Falcon 1", eta_minutes=6)
    assert (flight.state, flight.owed("Falcon 1")) == ("assigned", [])


def test_an_abort_that_was_not_confirmed_keeps_its_reason():
    flight, call = asked()
    call.accept()
    flight.reply(events.Trouble, "Falcon 1", kind="unconfirmed_abort", reason="weather", weather_at="scene")
    assert "weather at the scene" in flight.alert("unconfirmed_abort").text
