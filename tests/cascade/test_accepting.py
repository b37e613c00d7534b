"""When an acceptance counts: hang-ups, weather checks, late answers, races, and providers who call in."""

import pytest

from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.callers import find_caller
from gateway.dispatch.cascade.commands import Dial, Tell
from tests.cascade.harness import Gateway, assigned_flight, fleet


def test_a_keyed_acceptance_with_no_eta_counts_and_we_call_back_for_it():
    flight = Gateway().request()
    call = flight.expect_call("Falcon 1")
    call.pledge(eta=None)
    call.hang_up()
    assert flight.assigned == ["Falcon 1"]
    again = flight.expect_call("Falcon 1", notices=["details", "eta"])
    again.report(events.Progressed, eta_minutes=22)
    again.acknowledge()
    assert (flight.mission.assignments[0].eta_minutes, flight.owed("Falcon 1")) == (22, [])


def test_an_unconfirmed_acceptance_is_called_back_and_a_person_is_told():
    flight = Gateway().request()
    call = flight.expect_call("Falcon 1")
    call.report(events.Unconfirmed)
    call.report(events.Unconfirmed)
    call.hang_up()
    assert (flight.assigned, flight.attempts[0]) == ([], ("Falcon 1", "unconfirmed"))
    assert "calling it back" in flight.alert("unconfirmed").text
    flight.expect_call("Falcon 1", "confirm").accept()
    flight.expect_no_call()
    assert (flight.assigned, flight.ringing) == (["Falcon 1"], [])


@pytest.mark.parametrize("ending", ["unreached", "hang_up", "unconfirmed"])
def test_if_the_call_back_fails_we_go_on_and_stand_it_down(ending):
    flight = Gateway().request()
    call = flight.expect_call("Falcon 1")
    call.report(events.Unconfirmed)
    call.hang_up()
    again = flight.expect_call("Falcon 1", "confirm")
    if ending == "unconfirmed":
        again.report(events.Unconfirmed)
    again.unreached() if ending == "unreached" else again.hang_up()
    flight.expect_call("Eagle 2")
    assert flight.expect_call("Falcon 1", notices=["stand_down"]).brief.notices[0].release == "unconfirmed"


def test_s3_a_provider_that_hangs_up_to_check_weather_is_contacted_again_at_five_minutes():
    gateway = Gateway()
    flight = gateway.request()
    flight.expect_call("Falcon 1").check_weather()
    gateway.wait(seconds=299)
    flight.expect_no_call()
    gateway.wait(seconds=1)
    again = flight.expect_call("Falcon 1", "recontact")
    assert again.brief.last_chance
    again.accept()
    assert flight.attempts == [("Falcon 1", "checking"), ("Falcon 1", "accepted")]
    assert flight.sent("weather_check.started")[0]["rule"] == "S3"


def test_s3_a_provider_that_holds_is_asked_again_on_the_same_call():
    gateway = Gateway()
    flight = gateway.request()
    call = flight.expect_call("Falcon 1").check_weather(stay=True)
    gateway.wait(minutes=3)
    call.check_weather(stay=True)
    gateway.wait(minutes=2)
    flight.expect_no_call()
    assert (call.brief.status, call.brief.last_chance, call.brief.checking_until) == ("asked", True, None)
    call.check_weather(stay=True)
    assert (call.brief.status, call.notices) == ("released", ["withdrawn"])
    flight.expect_call("Eagle 2")


def test_a_repeat_of_the_first_weather_check_does_not_use_up_the_last_chance():
    gateway = Gateway()
    flight = gateway.request()
    first = flight.expect_call("Falcon 1").check_weather()
    gateway.wait(minutes=5)
    first.report(events.Checking)
    flight.expect_call("Falcon 1", "recontact").accept()


def moved_on_from_a_weather_check():
    gateway = Gateway()
    flight = gateway.request()
    flight.expect_call("Falcon 1").check_weather()
    gateway.wait(minutes=5)
    flight.expect_call("Falcon 1", "recontact").unreached()
    flight.expect_call("Falcon 1", notices=["withdrawn"]).acknowledge()
    return flight, flight.expect_call("Eagle 2")


@pytest.mark.parametrize("channel", ["sms", "link"])
def test_a_late_acceptance_never_makes_a_second_assignment(channel):
    flight, second = moved_on_from_a_weather_check()
    second.accept()
    flight.reply(events.Accepted, "Falcon 1", channel=channel, eta_minutes=10)
    assert flight.assigned == ["Eagle 2"]
    assert flight.expect_call("Falcon 1", notices=["stand_down"]).brief.notices[0].release == "filled"


def test_a_late_acceptance_fills_an_open_slot_and_the_loser_is_told_in_the_same_step():
    flight, second = moved_on_from_a_weather_check()
    commands = flight.reply(events.Accepted, "Falcon 1", eta_minutes=10)
    (told,) = [each for each in commands if isinstance(each, Tell) and each.call_id == second.id]
    assert (told.brief.status, told.brief.release) == ("released", "filled")
    second.pledge()
    assert (flight.assigned, second.notices) == (["Falcon 1"], ["stand_down"])


def test_a_loser_that_is_checking_weather_is_dialled_in_the_same_step():
    flight, second = moved_on_from_a_weather_check()
    second.check_weather()
    commands = flight.reply(events.Accepted, "Falcon 1", eta_minutes=10)
    dialled = {each.brief.aircraft.name: each.brief for each in commands if isinstance(each, Dial)}
    assert [notice.kind for notice in dialled["Eagle 2"].notices] == ["withdrawn"]


def test_a_repeated_acceptance_changes_nothing():
    _, flight = assigned_flight()
    before = flight.mission
    flight.reply(events.Accepted, "Falcon 1", eta_minutes=18)
    flight.enter(events.Accepted, "Falcon 1", eta_minutes=18)
    flight.enter(events.Accepted, "Falcon 1")
    assert flight.mission == before


@pytest.mark.parametrize("channel", ["sms", "link", "coordinator"])
def test_accepting_again_with_a_new_eta_changes_the_eta(channel):
    _, flight = assigned_flight()
    flight.reply(events.Accepted, "Falcon 1", channel=channel, eta_minutes=40, revision=0)
    assert [each["eta_minutes"] for each in flight.sent("assignment.updated")] == [40]


def test_a_repeated_acceptance_does_not_assign_an_aircraft_that_has_completed():
    flight = Gateway().request(aircraft_count=2)
    call = flight.expect_call("Falcon 1").accept()
    flight.act(events.Completed, aircraft="Falcon 1")
    call.pledge()
    flight.reply(events.Accepted, "Falcon 1", eta_minutes=18)
    assert (flight.mission.flying, flight.mission.open_slots) == ([], 1)


def test_an_acceptance_from_a_call_that_was_stood_down_does_not_count_when_the_slot_reopens():
    flight, second = moved_on_from_a_weather_check()
    flight.reply(events.Accepted, "Falcon 1", eta_minutes=10)
    second.pledge()
    second.acknowledge()
    flight.act(events.Skipped, aircraft="Falcon 1")
    second.pledge()
    assert flight.assigned == []


def test_a_provider_that_was_never_asked_cannot_take_the_flight():
    flight = Gateway().request()
    flight.reply(events.Accepted, "Condor 3", eta_minutes=10)
    assert (flight.assigned, flight.owed("Condor 3")) == ([], ["stand_down"])
    assert flight.alert("turned_away").call == ["Condor 3"]


def test_a_stray_weather_check_does_not_cost_an_aircraft_its_turn():
    flight = Gateway().request()
    flight.reply(events.Checking, "Eagle 2")
    flight.expect_call("Eagle 2", notices=["withdrawn"]).acknowledge()
    flight.expect_call("Falcon 1").unreached()
    flight.expect_call("Eagle 2")


def exhausted_flight():
    gateway = Gateway(roster=fleet("555-0101"))
    flight = gateway.request()
    flight.expect_call("Falcon 1").unreached("voicemail")
    return gateway, flight


def test_an_acceptance_soon_after_exhaustion_counts_and_the_person_who_was_searching_is_told():
    gateway, flight = exhausted_flight()
    gateway.wait(minutes=10)
    flight.call_in("Falcon 1").accept()
    assert (flight.state, flight.ringing) == ("assigned", ["filled_meanwhile"])


def test_an_acceptance_long_after_exhaustion_is_left_to_a_person():
    gateway, flight = exhausted_flight()
    gateway.wait(minutes=16)
    flight.reply(events.Accepted, "Falcon 1", eta_minutes=10)
    assert (flight.state, flight.owed("Falcon 1")) == ("exhausted", ["stand_down"])
    assert "turned_away" in flight.ringing


def test_a_provider_checking_weather_can_call_in_to_accept():
    gateway = Gateway()
    flight = gateway.request()
    flight.expect_call("Falcon 1").check_weather()
    flight.call_in("Falcon 1").accept()
    gateway.wait(minutes=10)
    flight.expect_no_call()
    assert flight.assigned == ["Falcon 1"]


def test_a_provider_calling_in_when_the_slot_fills_is_told_at_once():
    flight = Gateway().request()
    flight.expect_call("Falcon 1").unreached("voicemail")
    caller = flight.call_in("Falcon 1")
    assert caller.brief.status == "asked"
    flight.expect_call("Eagle 2").accept()
    assert (caller.brief.status, caller.brief.release) == ("released", "filled")
    caller.hang_up()
    assert flight.attempts[-1] == ("Falcon 1", "withdrawn")


def test_caller_id_finds_only_the_requests_that_its_aircraft_were_asked_for():
    gateway, flight = assigned_flight()

    def found(number):
        caller = find_caller(gateway.board, gateway.rules, number, gateway.now)
        return [(brief.request_id, brief.status) for brief in caller.requests]

    assert found("530-555-0101") == [(flight.id, "assigned")]
    assert found("530-555-0102") == found("530-555-0199") == found("") == []
    flight.act(events.Completed)
    gateway.wait(minutes=61)
    assert found("530-555-0101") == []


def test_wrong_codes_lock_a_caller_out_for_half_an_hour():
    gateway, _ = assigned_flight()

    def caller():
        return find_caller(gateway.board, gateway.rules, "530-555-0101", gateway.now)

    for _ in range(6):
        assert caller().requests
        gateway.send(events.WrongCode, caller=caller().provider_key)
    gateway.restart()
    assert caller().requests == ()
    gateway.wait(minutes=30)
    assert caller().requests
