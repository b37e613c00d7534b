"""A rule that raises on one request stops no other."""

import pytest

from gateway.dispatch.cascade import asking, deadlines, events, notices
from tests.cascade.harness import Gateway, fleet


@pytest.mark.parametrize(
    ("module", "rule"), [(deadlines, "time_is_up"), (asking, "advance"), (notices, "phone_through")]
)
def test_the_request_goes_to_a_person_and_the_rest_go_on(module, rule, monkeypatch):
    gateway, faults = Gateway(roster=fleet("555-0101", "555-0102", "555-0103")), []
    gateway.on_faults = faults.extend
    broken, sound = gateway.request(), gateway.request("26-2", north_nm=30)
    real = getattr(module, rule)
    monkeypatch.setattr(
        module, rule, lambda draft, mission, *rest: 1 / (mission.id != broken.id) and real(draft, mission, *rest)
    )

    gateway.wait(minutes=6)
    assert [(each.request_id, type(each.error)) for each in faults] == [(broken.id, ZeroDivisionError)]
    assert (broken.state, broken.alert("gateway_fault").call != [], gateway.desk is not None) == (
        "needs_coordinator",
        True,
        True,
    )
    assert sound.mission.ask.aircraft != "Eagle 2"
    assert sound.attempts[0] == ("Eagle 2", "withdrawn")

    monkeypatch.undo()
    broken.enter(events.Accepted, "Falcon 1", eta_minutes=12)
    assert broken.state == "assigned"


def test_a_request_that_cannot_be_ranked_is_kept_and_a_person_is_reminded(monkeypatch):
    gateway = Gateway()
    gateway.on_faults = lambda faults: None
    monkeypatch.setattr(asking, "advance", lambda *arguments: 1 / 0)
    flight = gateway.request()
    gateway.acknowledge_alerts()
    gateway.restart()
    gateway.wait(minutes=6)
    assert (flight.state, flight.ringing) == ("needs_coordinator", ["gateway_fault"])
