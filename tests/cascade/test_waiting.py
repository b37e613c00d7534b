"""An exhausted request, and an aircraft that comes free."""

import pytest

from gateway.dispatch.cascade import events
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
