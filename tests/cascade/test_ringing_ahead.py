"""The next provider's phone rings while the last one gives its reason."""

import pytest

from gateway.dispatch.cascade import events
from gateway.sms.threads import times_asked
from tests.cascade.harness import Gateway, fleet

NUMBERS = ("530-555-0101", "530-555-0102", "530-555-0103")


def declining(numbers=NUMBERS, **policy):
    gateway = Gateway(roster=fleet(*numbers), **{"scene_weather": "continue"} | policy)
    flight = gateway.request()
    first = flight.expect_call("Falcon 1")
    first.report(events.Declining)
    return gateway, flight, first


def test_the_next_provider_is_rung_at_once_and_held_until_it_can_hear_the_reason():
    _, flight, first = declining()
    second = flight.expect_call("Eagle 2")
    assert (second.brief.held, second.turndowns) == (True, [])
    first.decline("weather", "en_route")
    assert (second.brief.held, second.turndowns) == (False, [("Falcon 1", "weather", "en_route")])
    flight.expect_no_call()
    second.accept()
    assert flight.attempts == [("Falcon 1", "declined"), ("Eagle 2", "accepted")]


def test_an_acceptance_does_not_count_while_the_reason_is_to_come():
    _, flight, _ = declining()
    flight.expect_call("Eagle 2").pledge()
    assert (flight.assigned, flight.owed("Eagle 2")) == ([], ["stand_down"])


@pytest.mark.parametrize(
    "instead",
    [
        lambda call: call.report(events.Declining, retracted=True),
        lambda call: call.report(events.Transferred),
        lambda call: call.hang_up(lost=True),
    ],
)
def test_if_no_turndown_follows_the_next_provider_is_let_go_and_keeps_its_turn(instead):
    _, flight, first = declining()
    second = flight.expect_call("Eagle 2")
    instead(first)
    assert (second.brief.status, flight.mission.ask.aircraft) == ("released", "Falcon 1")
    second.hang_up()
    flight.reply(events.Accepted, "Eagle 2")
    assert flight.assigned == [], "it was never offered the flight"
    flight.enter(events.Declined, "Falcon 1")
    for call in flight.gateway.live_calls():
        call.hang_up()
    assert flight.mission.ask.aircraft == "Eagle 2"


def test_a_line_that_was_rung_ahead_in_vain_is_not_rung_again():
    _, flight, first = declining((NUMBERS[0], f"{NUMBERS[1]} 530-555-0112", NUMBERS[2]))
    flight.expect_call("Eagle 2").unreached("busy")
    first.decline()
    assert flight.expect_call("Eagle 2").line.number.endswith("0112")

    _, flight, first = declining()
    flight.expect_call("Eagle 2").unreached("voicemail")
    flight.expect_no_call()
    first.decline()
    flight.expect_call("Condor 3")


def test_a_busy_line_that_was_rung_ahead_is_not_texted_before_the_reason_is_in():
    _, flight, first = declining()
    flight.expect_call("Eagle 2").unreached("busy")
    assert times_asked(flight.mission, "Eagle 2") == 0
    first.decline("weather", "base")
    assert times_asked(flight.mission, "Eagle 2") == 1


def test_a_line_that_was_busy_minutes_ago_keeps_its_turn():
    gateway, flight, first = declining()
    flight.expect_call("Eagle 2").unreached("busy")
    first.report(events.Declining, retracted=True)
    gateway.wait(minutes=3)
    first.decline()
    flight.expect_call("Eagle 2")


@pytest.mark.parametrize("crashed", [False, True])
def test_nobody_else_is_asked_once_the_desk_has_the_provider_that_was_rung_ahead(crashed):
    gateway, flight, first = declining()
    second = flight.expect_call("Eagle 2")
    if crashed:
        first.hang_up(lost=True)
        first = flight.expect_call("Falcon 1", "redial")
    second.report(events.Transferred, unattended=crashed)
    first.decline("weather", "base")
    second.hang_up()
    gateway.wait(minutes=10)
    flight.expect_no_call()
    assert (flight.state, flight.mission.ask.aircraft) == ("needs_coordinator", "Eagle 2")


def test_a_no_whose_reason_never_comes_is_still_a_turndown():
    gateway, flight, _ = declining()
    flight.expect_call("Eagle 2")
    gateway.restart()
    assert flight.owed("Eagle 2") == []
    flight.expect_call("Falcon 1", "redial").unreached()
    assert flight.expect_call("Eagle 2").turndowns == [("Falcon 1", "other", None)]

    _, flight, first = declining()
    second = flight.expect_call("Eagle 2")
    flight.act(events.Skipped, aircraft="Falcon 1")
    assert (second.brief.held, second.turndowns) == (False, [("Falcon 1", "other", None)])
    first.decline("weather", "base")
    assert second.turndowns[-1] == ("Falcon 1", "weather", "base")


def test_a_provider_that_is_rung_ahead_and_also_calls_in_gets_its_turn():
    _, flight, first = declining()
    calls = [flight.expect_call("Eagle 2"), flight.call_in("Eagle 2")]
    first.decline()
    assert [(each.brief.status, each.brief.held) for each in calls] == [("asked", False)] * 2


def test_another_incident_does_not_ring_the_same_aircraft_meanwhile():
    gateway, _, _ = declining()
    gateway.request("26-2", north_nm=40).expect_call("Condor 3")


@pytest.mark.parametrize(
    "case",
    [{"scene_weather": "stop"}, {"numbers": (NUMBERS[0], NUMBERS[0])}, {"numbers": (NUMBERS[0], "", NUMBERS[2])}],
)
def test_nobody_is_rung_ahead_if_the_reason_may_stop_the_calls_or_the_line_is_not_free(case):
    _, flight, _ = declining(**case)
    flight.expect_no_call()
    assert flight.state == "calling"
