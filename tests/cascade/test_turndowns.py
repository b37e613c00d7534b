"""No turndown is hidden: before the decision, during the call, after the acceptance, or from the next request."""

import pytest

from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.commands import Refused
from tests.cascade.harness import COUNTIES, Gateway, fleet


@pytest.mark.parametrize("county", COUNTIES)
def test_every_turndown_is_disclosed_whatever_its_reason(county):
    flight = Gateway(county, fleet("555-0101", "555-0102", "555-0103", "555-0104")).request()
    flight.expect_call("Falcon 1").decline("maintenance")
    flight.expect_call("Eagle 2").unreached()
    flight.expect_call("Condor 3").decline("weather", "en_route")
    assert flight.expect_call("Raven 4").turndowns == [
        ("Falcon 1", "maintenance", None),
        ("Condor 3", "weather", "en_route"),
    ]


def during_the_second_call(roster=None):
    gateway = Gateway(roster=roster)
    flight = gateway.request()
    flight.expect_call("Falcon 1").unreached("voicemail")
    return gateway, flight, flight.expect_call("Eagle 2")


def test_a_turndown_during_the_next_call_must_be_heard_before_the_acceptance_counts():
    _, flight, call = during_the_second_call()
    heard = call.brief
    flight.call_in("Falcon 1").decline("weather", "base")
    call.pledge(heard=heard)
    assert (flight.assigned, call.brief.status) == ([], "asked")
    assert call.turndowns == [("Falcon 1", "weather", "base")]
    call.accept()
    assert (flight.assigned, flight.ringing) == (["Eagle 2"], [])


@pytest.mark.parametrize("holding", [False, True])
def test_a_provider_that_accepts_and_hangs_up_before_hearing_it_is_called_back_at_once(holding):
    _, flight, call = during_the_second_call()
    if holding:
        call.check_weather(stay=True)
    heard = call.brief
    flight.reply(events.Declined, "Falcon 1", reason="weather")
    call.pledge(heard=heard)
    call.hang_up()
    assert flight.ringing == ["unconfirmed"]
    flight.expect_call("Eagle 2", "confirm").unreached()
    flight.expect_call("Eagle 2", notices=["stand_down"])
    flight.expect_call("Condor 3")


def test_a_texted_acceptance_that_missed_a_turndown_is_called_back_at_once():
    _, flight, call = during_the_second_call()
    call.check_weather()
    flight.reply(events.Declined, "Falcon 1", reason="weather")
    flight.reply(events.Accepted, "Eagle 2", eta_minutes=18)
    assert (flight.assigned, flight.ringing) == ([], ["unconfirmed"])
    flight.expect_call("Eagle 2", "confirm").accept()


def test_a_late_acceptance_that_missed_a_turndown_is_called_back_when_nobody_else_is_left():
    _, flight, call = during_the_second_call(fleet("555-0101", "555-0102"))
    call.decline("weather", "base")
    flight.reply(events.Accepted, "Falcon 1", eta_minutes=18)
    assert flight.state == "calling"
    again = flight.expect_call("Falcon 1", "confirm")
    assert again.turndowns == [("Eagle 2", "weather", "base")]


def test_a_late_acceptance_that_missed_a_turndown_is_stood_down_and_gets_the_next_turn():
    _, flight, call = during_the_second_call()
    call.decline("weather", "base")
    third = flight.expect_call("Condor 3").check_weather(stay=True)
    flight.reply(events.Accepted, "Falcon 1", eta_minutes=18)
    flight.expect_call("Falcon 1", notices=["stand_down"]).acknowledge()
    third.decline()
    flight.expect_call("Falcon 1")


def test_it_is_asked_again_at_once_ahead_of_a_provider_that_has_said_nothing_and_keeps_its_turn():
    _, flight, call = during_the_second_call()
    call.decline("weather", "base")
    third = flight.expect_call("Condor 3")
    flight.reply(events.Accepted, "Falcon 1", eta_minutes=18)
    third.hang_up()
    assert (flight.assigned, flight.owed("Falcon 1")) == ([], [])
    flight.expect_call("Falcon 1", "confirm").decline("weather", "base")
    flight.expect_call("Condor 3")


def test_a_turndown_after_the_acceptance_is_phoned_to_the_crew_who_may_abort():
    _, flight, call = during_the_second_call()
    call.accept()
    flight.call_in("Falcon 1").decline("weather", "en_route")
    notice = flight.expect_call("Eagle 2", notices=["turndown"])
    assert notice.brief.notices[0].fields == list(flight.turndown_ids)
    notice.decline("weather", "en_route")
    assert len(flight.expect_call("Condor 3").turndowns) == 2


def test_a_coordinator_cannot_assign_without_listing_the_turndowns_told():
    flight = Gateway().request()
    flight.expect_call("Falcon 1").decline("weather", "base")
    with pytest.raises(Refused, match="Foothill Air, weather at base"):
        flight.enter(events.Accepted, "Condor 3", eta_minutes=20)
    flight.enter(events.Accepted, "Condor 3", eta_minutes=20, told=flight.turndown_ids)
    assert flight.assigned == ["Condor 3"]


def test_a_repeated_turndown_is_one_turndown_unless_it_says_something_new():
    flight = Gateway().request()
    call = flight.expect_call("Falcon 1").decline("crew")
    call.report(events.Declined, reason="crew")
    flight.reply(events.Declined, "Falcon 1", reason="crew")
    flight.reply(events.Declined, "Falcon 1", reason="weather")
    assert [each.reason for each in flight.mission.turndowns] == ["crew", "weather"]


@pytest.mark.parametrize(
    ("incident", "north_nm", "minutes", "carried"),
    [
        ("26-1", 30, 600, True),
        ("26-1", 0, 25 * 60, False),
        ("26-2", 9, 119, True),
        ("26-2", 9, 121, False),
        ("26-2", 11, 1, False),
    ],
)
def test_turndowns_outlive_the_request(incident, north_nm, minutes, carried):
    gateway = Gateway(roster=fleet("555-0101"))
    gateway.request().expect_call("Falcon 1").decline("weather", "scene")
    gateway.acknowledge_alerts()
    gateway.wait(minutes=minutes)
    gateway.restart()
    call = gateway.request(incident, north_nm).expect_call("Falcon 1")
    assert call.turndowns == ([("Falcon 1", "weather", "scene")] if carried else [])


def test_a_request_stays_on_the_board_as_long_as_the_county_remembers_its_turndowns():
    gateway = Gateway(roster=fleet("555-0101"), turndown_memory_minutes=48 * 60)
    gateway.request().expect_call("Falcon 1").decline("weather", "scene")
    gateway.acknowledge_alerts()
    gateway.wait(minutes=47 * 60)
    assert gateway.request("26-2", 3).expect_call("Falcon 1").turndowns == [("Falcon 1", "weather", "scene")]


def test_a_request_that_moves_takes_on_the_turndowns_of_its_new_place():
    gateway = Gateway(roster=fleet("555-0101", "555-0102"))
    first = gateway.request("26-1")
    first.expect_call("Falcon 1").decline("weather", "scene")
    second = gateway.request("26-2", north_nm=30)
    call = second.expect_call("Falcon 1")
    assert call.turndowns == []
    second.amend(location=first.mission.request.location.model_dump())
    assert call.turndowns == [("Falcon 1", "weather", "scene")]


@pytest.mark.parametrize(("reason", "rung"), [("weather", ["turndown"]), ("maintenance", [])])
def test_a_crew_flying_nearby_is_rung_for_weather_only_but_its_replacement_hears_all(reason, rung):
    gateway = Gateway()
    first = gateway.request("26-1")
    first.expect_call("Falcon 1").accept()
    second = gateway.request("26-2", north_nm=3)
    second.expect_call("Eagle 2").decline(reason)
    assert first.owed("Falcon 1") == rung
    gateway.report_status("Eagle 2", available=True)
    first.act(events.Skipped, aircraft="Falcon 1")
    assert first.expect_call("Eagle 2").turndowns == [("Eagle 2", reason, None)]


def test_c3_a_weather_turndown_is_told_to_every_later_provider():
    flight = Gateway("carc-445").request()
    flight.expect_call("Falcon 1").decline("weather", "base")
    second = flight.expect_call("Eagle 2").unreached()
    assert second.turndowns == flight.expect_call("Raven 4").turndowns == [("Falcon 1", "weather", "base")]
    assert flight.sent("turndown.recorded")[0]["rule"] == "C3"


@pytest.mark.parametrize("where", ["base", "en_route", "scene"])
def test_s5_later_providers_are_told_where_the_weather_was(where):
    flight = Gateway().request()
    flight.expect_call("Falcon 1").decline("weather", where)
    assert flight.expect_call("Eagle 2").turndowns == [("Falcon 1", "weather", where)]
    assert flight.sent("turndown.recorded")[0]["rule"] == "S5"


def test_s4_weather_at_the_scene_gives_the_commander_the_alternatives_and_calls_go_on():
    flight = Gateway().request()
    flight.expect_call("Falcon 1").decline("weather", "scene")
    (advice,) = flight.advice("S4")
    assert all(each in advice for each in ("landing zone", "rescue aircraft", "ground transport"))
    flight.expect_call("Eagle 2")


def test_c10_after_an_abort_for_weather_at_the_scene_only_a_person_can_ask_another():
    gateway = Gateway("carc-445")
    flight = gateway.request()
    flight.expect_call("Falcon 1").accept()
    flight.call_in("Falcon 1").decline("weather", "scene")
    gateway.wait(minutes=30)
    flight.expect_no_call()
    assert (flight.state, flight.alert("needs_coordinator").rule) == ("needs_coordinator", "C10")
    assert "ground transport" in flight.advice("C10")[0]

    flight.act(events.Resumed)
    assert [(each["rule"], each["by"]) for each in flight.sent("override.recorded")] == [("C10", "coordinator 1")]
    assert flight.expect_call("Eagle 2").turndowns == [("Falcon 1", "weather", "scene")]


def test_c10_weather_at_the_scene_reported_late_also_stops_a_replacement():
    flight = Gateway("carc-445").request()
    flight.expect_call("Falcon 1").unreached()
    flight.expect_call("Eagle 2").accept()
    flight.reply(events.Declined, "Falcon 1", reason="weather", weather_at="scene")
    assert flight.assigned == ["Eagle 2"]
    flight.expect_call("Eagle 2", notices=["turndown"]).decline("other")
    flight.expect_no_call()
    assert flight.state == "needs_coordinator"


@pytest.mark.parametrize("lost", [True, False])
@pytest.mark.parametrize("filled_first", [True, False])
def test_a_no_whose_reason_never_comes_is_forwarded_to_the_aircraft_that_filled_the_slot(lost, filled_first):
    flight = Gateway().request()
    flight.expect_call("Falcon 1").unreached()
    call = flight.expect_call("Eagle 2")
    moves = [lambda: call.report(events.Declining), lambda: flight.reply(events.Accepted, "Falcon 1", eta_minutes=9)]
    for move in reversed(moves) if filled_first else moves:
        move()
    call.hang_up(lost=lost)
    assert [(each.aircraft, each.reason) for each in flight.mission.turndowns] == [("Eagle 2", "other")]
    assert (flight.assigned, flight.owed("Falcon 1")) == (["Falcon 1"], ["turndown"])


@pytest.mark.parametrize(
    ("first", "second", "recorded"),
    [
        (("weather", "base"), ("weather", "base"), 1),
        (("weather", "base"), ("weather", None), 1),
        (("maintenance", None), ("other", None), 1),
        (("other", None), ("weather", "scene"), 2),
        (("weather", "base"), ("weather", "en_route"), 2),
    ],
)
@pytest.mark.parametrize("ways", [("text", "call"), ("call", "text"), ("text", "call in")])
def test_one_refusal_by_text_and_by_call_is_one_turndown_unless_the_second_says_more(ways, first, second, recorded):
    flight = Gateway().request()
    call = flight.expect_call("Falcon 1")
    for way, (reason, weather_at) in zip(ways, (first, second), strict=True):
        if way == "text":
            flight.reply(events.Declined, "Falcon 1", reason=reason, weather_at=weather_at)
        else:
            (call if way == "call" else call.hang_up() and flight.call_in("Falcon 1")).decline(reason, weather_at)
    assert flight.expect_call("Eagle 2").turndowns == [("Falcon 1", *each) for each in (first, second)[:recorded]]
    assert len(flight.sent("turndown.recorded")) == recorded
    assert {outcome for name, outcome in flight.attempts if name == "Falcon 1"} == {"declined"}


def test_a_no_on_the_call_whose_reason_came_by_text_is_one_turndown():
    flight = Gateway().request()
    call = flight.expect_call("Falcon 1")
    flight.reply(events.Declined, "Falcon 1", reason="weather", weather_at="base")
    call.report(events.Declining)
    call.hang_up()
    assert flight.expect_call("Eagle 2").turndowns == [("Falcon 1", "weather", "base")]


def test_an_aircrafts_repeated_refusal_rewrites_and_reports_only_its_own_request():
    gateway = Gateway(roster=fleet("555-0101"), duplicate_minutes=0)
    flights = [gateway.request(f"26-{number}", north_nm=number / 10) for number in range(30)]
    rewritten = []
    for flight in flights:
        call, before = flight.expect_call("Falcon 1"), gateway.board.missions
        call.decline("weather", "base")
        rewritten.append(sum(each is not before[key] for key, each in gateway.board.missions.items()))
    assert max(rewritten[2:]) == 2, "its own, and the next that is asked for"
    assert [len(each.sent("turndown.recorded")) for each in flights] == [1] * 30
    assert max(len(each.sent("turndown.carried")) for each in flights) == 1
