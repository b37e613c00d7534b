"""The waiting list, and an aircraft that comes free."""

import pytest

from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.commands import Refused
from gateway.dispatch.cascade.draft import Draft
from gateway.dispatch.cascade.waiting import waiting_list
from tests.cascade.harness import Gateway, fleet


def shortage(**policy):
    """The only aircraft is flying, and two later requests are exhausted."""
    gateway = Gateway(roster=fleet("555-0101"), **policy)
    flying = gateway.request()
    flying.expect_call("Falcon 1").accept(eta=90)
    waiting = []
    for number in (2, 3):
        gateway.wait(seconds=1)
        waiting.append(gateway.request(f"26-{number}", north_nm=20 * number))
    assert [each.state for each in waiting] == ["exhausted", "exhausted"]
    return gateway, flying, *waiting


def test_the_coordinator_is_offered_it_for_the_oldest_request():
    _, flying, older, newer = shortage(freed_aircraft="offer")
    flying.act(events.Completed)
    older.expect_no_call()
    assert (older.alert("aircraft_free").call, newer.ringing) == (["Falcon 1"], [])
    older.act(events.Chosen, aircraft="Falcon 1")
    assert older.ringing == []


def test_it_is_asked_for_each_request_in_turn_where_the_policy_says_so():
    _, flying, older, newer = shortage(freed_aircraft="ask")
    flying.act(events.Completed)
    assert (older.state, newer.state, older.ringing) == ("calling", "exhausted", [])
    older.expect_call("Falcon 1").decline("weight")
    newer.expect_call("Falcon 1").accept()


def test_it_is_not_asked_long_afterwards_or_because_it_aborted():
    gateway, flying, older, _ = shortage(freed_aircraft="ask", freed_aircraft_minutes=10)
    gateway.wait(minutes=11)
    flying.act(events.Completed)
    older.expect_no_call()

    _, flying, older, _ = shortage(freed_aircraft="offer")
    flying.enter(events.Declined, "Falcon 1", reason="maintenance")
    assert older.ringing == ["exhausted"]


@pytest.mark.parametrize(("reason", "state"), [("committed", "calling"), ("weather", "exhausted")])
def test_back_in_service_undoes_only_a_passing_reason(reason, state):
    gateway = Gateway(roster=fleet("555-0101"), freed_aircraft="ask")
    gateway.report_status("Falcon 1", available=True)
    flight = gateway.request()
    flight.expect_call("Falcon 1").decline(reason)
    gateway.report_status("Falcon 1", available=True)
    assert flight.state == "exhausted", "a feed that repeats itself frees nothing"
    gateway.report_status("Falcon 1", available=False)
    gateway.report_status("Falcon 1", available=True)
    assert flight.state == state


def test_a_renamed_aircraft_has_not_come_free_and_a_new_one_has():
    gateway, _, older, _ = shortage(freed_aircraft="offer")
    gateway.reload(Falcon={"name": "FALCON-1"})
    assert older.ringing == ["exhausted"]
    gateway.restart(fleet("555-0101", "555-0102"))
    assert older.alert("aircraft_free").call == ["Eagle 2"]


def listed(gateway):
    return [each.request.incident for each in waiting_list(Draft(gateway.board, gateway.rules, gateway.now))]


def test_of_25_that_wait_the_head_gets_the_aircraft_and_a_new_request_does_not():
    gateway, flying, older, _ = shortage()
    waiting = [gateway.request(f"w{number}", north_nm=-2 * number - 2) for number in range(22)]
    urgent = gateway.request("urgent", north_nm=5, criteria={"red_trauma": True})
    assert listed(gateway) == ["urgent", "26-2", "26-3", *(f"w{number}" for number in range(22))]
    assert [each.kind for mission in gateway.board.missions.values() for each in mission.ringing] == ["exhausted"]
    gateway.restart()
    flying.act(events.Completed)
    newest = gateway.request("newest", north_nm=9)
    urgent.expect_call("Falcon 1").decline("weight")
    older.expect_call("Falcon 1").accept()
    for each in (newest, *waiting):
        each.expect_no_call()


def test_those_that_join_after_the_alert_was_acknowledged_share_the_next():
    gateway, _, older, newer = shortage()
    gateway.acknowledge_alerts()
    last = gateway.request("26-4", north_nm=9)
    assert older.ringing == newer.ringing == last.ringing == []
    gateway.wait(minutes=2)
    assert "The same goes for 1 more request" in newer.alert("exhausted").text and last.ringing == []
    gateway.acknowledge_alerts()
    gateway.wait(minutes=59)
    assert (listed(gateway), older.ringing) == ([], ["wait_ended"])


def test_a_place_chosen_by_hand_holds_until_the_priority_changes():
    gateway, flying, older, newer = shortage()
    standby = gateway.request("stand-by", north_nm=9, kind="standby", criteria={"triage": "red"})
    newer.act(events.Reordered, ahead_of=older.id)
    gateway.request("urgent", north_nm=5, criteria={"triage": "red"})
    assert listed(gateway) == ["urgent", "26-3", "26-2", "stand-by"]
    newer.act(events.Reordered)
    assert listed(gateway) == ["urgent", "26-2", "26-3", "stand-by"]
    newer.amend(criteria={"triage": "immediate"})
    assert listed(gateway) == ["26-3", "urgent", "26-2", "stand-by"]
    for flight, fields, why in [
        (standby, {"ahead_of": older.id}, "before every stand-by"),
        (flying, {}, "it is not on the waiting list"),
        (older, {"ahead_of": flying.id}, "to go ahead of is not on"),
        (older, {"ahead_of": newer.id, "within": ("north",)}, "another jurisdiction"),
    ]:
        with pytest.raises(Refused, match=why):
            flight.act(events.Reordered, **fields)
    older.act(events.Reordered, ahead_of=older.id)
    assert listed(gateway) == ["26-3", "urgent", "26-2", "stand-by"]


def test_an_aircraft_that_is_out_for_weather_is_not_rung_and_its_turndown_is_told_however_far():
    gateway = Gateway(roster=fleet("555-0101", "555-0102"))
    call = gateway.request().expect_call("Falcon 1").decline("weather", "base", stay=True)
    call.report(events.NothingUntil, until=gateway.now + 7200)
    call.hang_up()
    gateway.live_calls()[0].decline("weight")
    gateway.wait(minutes=100)
    far = gateway.request("26-2", north_nm=40)
    assert far.expect_call("Eagle 2").decline("weight").turndowns[0] == ("Falcon 1", "weather", "base")
    gateway.wait(minutes=21)
    assert far.alert("aircraft_free").call == ["Falcon 1"]
