"""Faults on our own side: the lines, the gateway, the database and the clock."""

import pytest

from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.commands import Dial
from tests.cascade.harness import Call, Gateway, assigned_flight, fleet

THREE = ("555-0101", "555-0102", "555-0103")


def three_aircraft():
    return Gateway(roster=fleet(*(f"530-{each}" for each in THREE)))


def test_a_provider_whose_number_the_trunk_refuses_is_asked_again_once_a_call_gets_through():
    flight = three_aircraft().request()
    flight.expect_call("Falcon 1").fail("trunk")
    assert flight.ringing == ["call_failed"]
    flight.expect_call("Eagle 2").decline("weather", "base")
    call = flight.expect_call("Falcon 1")
    assert call.turndowns == [("Eagle 2", "weather", "base")]
    call.accept()
    assert flight.assigned == ["Falcon 1"]


def test_a_number_that_the_trunk_refuses_twice_does_not_hold_up_the_rest():
    flight = three_aircraft().request()
    flight.expect_call("Falcon 1").fail("trunk")
    flight.expect_call("Eagle 2").decline()
    flight.expect_call("Falcon 1").fail("trunk")
    flight.expect_call("Condor 3").decline()
    assert flight.state == "exhausted"
    assert flight.alert("exhausted").call == ["Falcon 1"]


def test_with_the_lines_down_the_order_is_gone_through_again_and_again_and_nobody_loses_a_turn():
    gateway = three_aircraft()
    flight = gateway.request()
    for aircraft in ["Falcon 1", "Eagle 2", "Condor 3"] * 20 + ["Falcon 1"]:
        call = flight.expect_call(aircraft)
        gateway.wait(seconds=60)
        call.fail("lines")
    assert (flight.state, flight.mission.passed, flight.mission.turndowns) == ("calling", [], [])
    flight.expect_call("Eagle 2").unreached("busy")
    flight.expect_call("Falcon 1").accept()


def test_a_text_is_taken_from_a_provider_whom_the_lines_could_not_reach():
    flight = three_aircraft().request()
    flight.expect_call("Falcon 1").fail("lines")
    waiting = flight.expect_call("Eagle 2")
    waiting.report(events.Trouble, kind="not_phoned")
    assert flight.alert("not_phoned").call == ["Eagle 2"]
    flight.reply(events.Accepted, "Falcon 1", eta_minutes=12)
    assert (flight.assigned, waiting.brief.status) == (["Falcon 1"], "released")
    assert "not_phoned" not in flight.ringing


def test_a_stand_by_is_kept_while_the_lines_cannot_bring_it_the_upgrade():
    gateway = three_aircraft()
    flight = gateway.request(kind="standby")
    flight.expect_call("Falcon 1").accept()
    flight.act(events.Upgraded)
    flight.expect_call("Falcon 1", "upgrade").fail("lines")
    assert (flight.assigned, flight.owed("Falcon 1")) == (["Falcon 1"], [])
    flight.expect_call("Eagle 2").decline()
    flight.expect_call("Falcon 1", "upgrade")


def test_a_provider_is_called_back_after_each_lost_call_until_that_is_plainly_no_use():
    gateway = three_aircraft()
    flight = gateway.request()
    flight.expect_call("Falcon 1")
    for _ in range(3):
        gateway.restart()
        flight.expect_call("Falcon 1", "redial")
    assert flight.ringing == []
    gateway.restart()
    assert flight.ringing == ["call_failed"]
    flight.expect_call("Falcon 1", notices=["withdrawn"]).acknowledge()
    flight.expect_call("Eagle 2").decline()
    flight.expect_call("Falcon 1")


def test_a_lost_notice_is_phoned_again_at_once_and_a_second_loss_brings_a_person():
    gateway, flight = assigned_flight()
    flight.cancel()
    flight.expect_call("Falcon 1", notices=["stand_down"])
    gateway.restart()
    assert flight.expect_call("Falcon 1", notices=["stand_down"]).brief.notices[0].interrupted
    assert flight.ringing == []
    gateway.restart()
    flight.expect_no_call()
    assert flight.ringing == ["notice_unacknowledged"]


def test_nobody_is_dialed_after_the_desk_took_a_call_that_the_gateway_left():
    flight = three_aircraft().request()
    call = flight.expect_call("Falcon 1")
    call.report(events.Transferred, unattended=True)
    call.hang_up()
    flight.expect_no_call()
    assert (flight.state, flight.ringing) == ("needs_coordinator", ["cut_off"])
    flight.enter(events.Accepted, "Falcon 1", eta_minutes=9)
    assert flight.attempts == [("Falcon 1", "accepted")]


def test_time_in_which_no_answer_could_be_stored_is_given_again():
    gateway = three_aircraft()
    flight = gateway.request()
    call = flight.expect_call("Falcon 1")
    gateway.now += 8 * 60
    gateway.send(events.Recovered)
    gateway.wait(seconds=5)
    flight.expect_no_call()
    call.accept()


@pytest.mark.parametrize("checking", [False, True])
def test_after_a_long_absence_a_person_decides_and_nothing_is_phoned(checking):
    gateway = three_aircraft()
    flight = gateway.request()
    call = flight.expect_call("Falcon 1")
    if checking:
        call.check_weather()
    gateway.now += 3600
    gateway.restart()
    gateway.wait(minutes=10)
    flight.expect_no_call()
    assert flight.state == "needs_coordinator"
    assert flight.alert("needs_coordinator").call == ["Falcon 1"]


def test_a_stand_down_that_has_waited_through_a_long_absence_is_left_to_a_person():
    gateway, flight = assigned_flight()
    flight.cancel()
    flight.expect_call("Falcon 1", notices=["stand_down"])
    gateway.now += 3000
    gateway.restart()
    gateway.wait(minutes=5)
    flight.expect_no_call()
    assert flight.alert("notice_unacknowledged").call == ["Falcon 1"]


@pytest.mark.parametrize("how", ["asterisk could not be asked", "the desk took callers"])
@pytest.mark.parametrize(
    "then",
    [
        lambda call: call.unreached("busy"),
        lambda call: call.fail("trunk"),
        Call.hang_up,
        lambda call: call.gateway.wait(minutes=7),
    ],
)
def test_a_provider_who_may_be_on_the_line_with_the_desk_is_not_passed_over(how, then):
    gateway = three_aircraft()
    flight = gateway.request()
    call = flight.expect_call("Falcon 1")
    if how == "the desk took callers":
        gateway.send(events.DeskTookCalls)
    else:
        call.report(events.Trouble, kind="cut_off")
    assert [each.kind for each in gateway.desk.alerts] == ["cut_off"]
    call.hang_up(lost=True)
    then(flight.expect_call("Falcon 1", "redial"))
    flight.expect_no_call()
    assert flight.state == "needs_coordinator"


def test_a_provider_who_may_be_with_the_desk_is_tried_for_as_long_as_the_lines_are_down():
    flight = three_aircraft().request()
    call = flight.expect_call("Falcon 1")
    call.report(events.Trouble, kind="cut_off")
    call.hang_up(lost=True)
    for _ in range(10):
        flight.expect_call("Falcon 1", "redial").fail("lines")
    flight.expect_call("Falcon 1", "redial").accept()


def test_the_last_aircraft_left_is_tried_for_a_while_before_its_refused_number_is_given_up():
    gateway = Gateway(roster=fleet("530-555-0101"))
    gateway.request().expect_call("Falcon 1").fail("trunk")
    assert [each.insist for each in gateway.commands if isinstance(each, Dial)] == [False, True]


def test_a_step_of_the_clock_that_is_reported_twice_counts_once():
    gateway = three_aircraft()
    flight = gateway.request()
    due_at = flight.mission.ask.due_at
    for _ in range(2):
        gateway.send(events.ClockStepped, seconds=60, id="first")
    assert flight.mission.ask.due_at == due_at + 60


def story(county, step):
    """When each note comes, in real seconds, with the clock stepped while one crew flies and another checks weather."""
    gateway = Gateway(county)
    gateway.request("26-0").expect_call("Falcon 1").decline("weather", "base")
    gateway.live_calls()[0].accept(eta=18)
    gateway.request("26-1")
    for call in gateway.live_calls():
        call.check_weather()
    gateway.wait(seconds=30)
    gateway.now += step
    gateway.send(events.ClockStepped, seconds=step)
    told = []
    for second in range(0, 2400, 20):
        seen = len(gateway.commands)
        gateway.wait(seconds=20)
        if second == 600:
            gateway.request("26-2")
        told += [
            (second, each.type, each.data.get("kind")) for each in gateway.commands[seen:] if hasattr(each, "data")
        ]
    return told


@pytest.mark.parametrize("county", ["ssv-862", "kern", "ventura-1202"])
@pytest.mark.parametrize("step", [-86400 * 400, -3600, 3600, 86400 * 400])
def test_a_stepped_clock_changes_nothing_that_happens_or_when(county, step):
    expected = story(county, 0)
    assert {"turndown.carried", "weather_check.expired", "alert.raised"} <= {type for _, type, _ in expected}
    assert story(county, step) == expected


def test_a_caller_whose_aircraft_leaves_the_roster_does_not_block_the_request():
    gateway = three_aircraft()
    flight = gateway.request()
    flight.expect_call("Falcon 1")
    flight.call_in("Condor 3")
    gateway.restart(fleet("530-555-0101", "530-555-0102"))
    flight.expect_call("Falcon 1", "redial").accept()
