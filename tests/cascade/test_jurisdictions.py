"""Two counties on one fleet: whose a request is, whose desk rings, and what crosses the line."""

from dataclasses import replace

import pytest

from gateway.dispatch.access import EVERYTHING, Access
from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.commands import Refused, RingDesk
from gateway.dispatch.position import Position
from gateway.drill.scenario import load_scenario
from gateway.errors import InputError
from tests.cascade.harness import Gateway

NORTH, SOUTH, NEITHER = ({"latitude": each, "longitude": -121.08} for each in (39.08, 39.04, 39.9))
SOUTH_DESK = "+15305550197"


@pytest.fixture
def gateway():
    gateway, rules = Gateway(), load_scenario("two-counties")[1]
    south = replace(rules.jurisdiction("south"), desk=SOUTH_DESK)
    gateway.rules = replace(rules, jurisdictions={**rules.jurisdictions, "south": south})
    return gateway


@pytest.mark.parametrize(
    ("scene", "sender", "whose", "in_doubt"),
    [
        (NORTH, EVERYTHING, "north", False),
        (SOUTH, EVERYTHING, "south", False),
        (NORTH, Access(("south",)), "south", False),
        (NEITHER, EVERYTHING, "center", True),
        (None, EVERYTHING, "center", True),
        (NEITHER, Access(("south", "north")), "north", True),
    ],
)
def test_a_request_finds_its_county_by_its_sender_and_then_its_position(gateway, scene, sender, whose, in_doubt):
    placed = gateway.rules.place(scene and Position(**scene), sender)
    assert (placed.jurisdiction, bool(placed.doubt)) == (whose, in_doubt)


def test_a_sender_cannot_name_a_county_that_it_lacks(gateway):
    assert gateway.rules.place(Position(**NORTH), EVERYTHING, "South County").jurisdiction == "south"
    with pytest.raises(InputError, match="must be south"):
        gateway.rules.place(None, Access(("south",)), "north")


def test_a_turndown_and_a_hold_cross_the_line_without_the_incidents_number(gateway):
    south = gateway.request("S-77", location={"coordinates": SOUTH})
    south.expect_call("Eagle 2").decline("weather", "base")
    south.expect_call("Falcon 1").accept()
    north = gateway.request("N-1", location={"coordinates": NORTH})
    call = north.expect_call("Eagle 2")
    assert call.turndowns == [("Eagle 2", "weather", "base")]
    call.decline()
    north.expect_call("Condor 3")
    assert "S-77" not in north.mission.model_dump_json() + str(north.sent("plan.made", to_cad=False))


def test_a_countys_desk_rings_first_and_the_centers_if_it_does_not_answer(gateway):
    def rung():
        return {each.desk for each in gateway.commands if isinstance(each, RingDesk)}

    south = gateway.request(location={"coordinates": SOUTH})
    assert south.expect_call("Eagle 2").brief.desk == SOUTH_DESK
    south.act(events.Questioned, text="is this right?")
    assert rung() == {SOUTH_DESK}
    for _ in range(10):
        gateway.end_desk_call()
        gateway.wait(seconds=21)
        if None in rung():
            break
    assert None in rung() and gateway.now - south.mission.opened_at >= 180


def test_a_request_that_is_moved_keeps_its_call_and_takes_the_other_policy(gateway):
    flight = gateway.request(location={"coordinates": NORTH})
    call = flight.expect_call("Eagle 2")
    flight.amend(location={"coordinates": SOUTH})
    assert (flight.mission.jurisdiction, flight.ringing) == ("north", ["jurisdiction_in_doubt"])
    with pytest.raises(Refused, match="would lose sight of it"):
        flight.act(events.Moved, jurisdiction="east")
    flight.act(events.Moved, jurisdiction="south")
    assert (flight.ringing, call.brief.policy.name) == ([], "carc-445")
    call.decline("weather", "scene")
    assert flight.state == "needs_coordinator"
