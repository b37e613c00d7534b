"""What the desk is told about each request when the database is away."""

import pytest

from gateway.dispatch.cascade import events
from gateway.service.watch.outage_alerter import alerts_for
from tests.cascade.harness import Gateway, fleet


def test_the_desk_hears_of_turndowns_and_of_a_crew_that_was_not_stood_down():
    gateway = Gateway()
    flight = gateway.request()
    flight.expect_call("Falcon 1").decline("weather", "base")
    flight.expect_call("Eagle 2").accept(eta=18)
    flight.act(events.Skipped, aircraft="Eagle 2")
    _, alert = alerts_for(gateway.board, gateway.now)
    asked = flight.mission.ask.aircraft
    assert alert.call == [asked, "Eagle 2"]
    assert f"{asked} was being asked. Eagle 2 may not have had the latest news." in alert.text
    assert "weather" in alert.text


def test_the_desk_hears_of_a_request_that_waits_for_an_aircraft_which_another_is_asking():
    gateway = Gateway(roster=fleet("530-555-0101"))
    gateway.request("26-1")
    gateway.request("26-2", north_nm=30)
    assert [each.text for each in alerts_for(gateway.board, gateway.now)[1:]] == [
        "Incident 26-1: it needs an aircraft. Falcon 1 was being asked.",
        "Incident 26-2: it needs an aircraft.",
    ]


def test_a_request_that_needs_nothing_is_not_read_out():
    gateway = Gateway()
    flight = gateway.request()
    flight.expect_call("Falcon 1").decline("weather", "base")
    flight.expect_call("Eagle 2").accept(eta=18)
    assert (flight.mission.pending(), len(alerts_for(gateway.board, gateway.now))) == ([], 1)


@pytest.mark.parametrize(("waiting", "rest"), [(5, ""), (6, "26-6"), (7, "26-6, 26-7")])
def test_the_desk_hears_which_requests_are_not_read_out(waiting, rest):
    gateway = Gateway(roster=fleet("530-555-0101"))
    for number in range(1, waiting + 1):
        gateway.request(f"26-{number}")
    first, *others = (each.text for each in alerts_for(gateway.board, gateway.now))
    assert [each[:14] for each in others[:5]] == [f"Incident 26-{number}:" for number in range(1, 6)]
    assert (f"{waiting} requests are waiting." in first) == bool(rest)
    assert others[5:] == ([f"Also waiting, and not read out: {rest}. Look in CAD, and call by hand."] if rest else [])
