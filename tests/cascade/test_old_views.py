"""An action that was chosen on an older view of the request, and what a provider is told when answers cross."""

import pytest

from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.commands import Stale
from gateway.dispatch.cascade.coordinator import can_try_again
from gateway.dispatch.cascade.draft import Draft
from gateway.dispatch.cascade.queries import instruction
from tests.cascade.harness import VERIFIED, Gateway, assigned_flight, fleet

FALCON = {"aircraft": "Falcon 1"}
BY_HAND = FALCON | {"channel": "coordinator"}


def draft_of(flight):
    return Draft(flight.gateway.board, flight.gateway.rules, flight.gateway.now)


@pytest.mark.parametrize(
    ("kind", "fields"),
    [
        (events.Skipped, FALCON),
        (events.Declined, BY_HAND),
        (events.Unreached, BY_HAND | {"outcome": "busy", "detail": "busy"}),
        (events.Accepted, BY_HAND | {"eta_minutes": 50}),
        (events.CancelAsked, {"cancellation": VERIFIED}),
        (events.Completed, {}),
    ],
)
def test_an_action_chosen_before_an_acceptance_does_nothing(kind, fields):
    flight = Gateway().request()
    seen = flight.mission.version
    flight.expect_call("Falcon 1").accept()
    before = flight.mission
    with pytest.raises(Stale) as refusal:
        flight.act(kind, seen=seen, **fields)
    assert (refusal.value.changes, flight.mission) == (["Falcon 1 has accepted."], before)
    if kind is not events.Unreached:
        flight.act(kind, seen=flight.mission.version, **fields)
        assert flight.mission != before


def test_unrelated_changes_never_get_in_the_way():
    flight = Gateway().request(aircraft_count=2)
    seen = flight.mission.version
    flight.expect_call("Falcon 1").accept()
    flight.amend(frequency="154.280", criteria={"zone": "north"})
    flight.act(events.Amended, seen=seen, changes={"tone": "110.9", "criteria": {"inaccessible": True}})
    flight.act(events.Skipped, seen=seen, aircraft="Eagle 2")
    flight.act(events.Paused, seen=seen)
    flight.act(events.Accepted, seen=flight.mission.version, aircraft="Condor 3", channel="coordinator")
    assert flight.assigned == ["Falcon 1", "Condor 3"]


@pytest.mark.parametrize(
    ("meanwhile", "said"),
    [
        (lambda flight: flight.amend(location={"coordinates": "39.6, -121.061"}), "amended: location coordinates"),
        (lambda flight: flight.amend(criteria={"contaminated": True}), "amended: contaminated"),
        (lambda flight: flight.reply(events.Declined, "Eagle 2", reason="weather"), "Eagle 2 has declined: weather"),
    ],
)
def test_an_acceptance_taken_by_hand_rests_on_the_flight_facts_and_turndowns(meanwhile, said):
    flight = Gateway().request()
    seen = flight.mission.version
    meanwhile(flight)
    with pytest.raises(Stale, match=said):
        flight.act(events.Accepted, seen=seen, **BY_HAND)


def test_an_amendment_does_not_overwrite_one_that_its_sender_never_saw():
    flight = Gateway().request()
    seen = flight.mission.version
    flight.amend(hazards="wires")
    with pytest.raises(Stale, match="hazards"):
        flight.act(events.Amended, seen=seen, changes={"hazards": "none"})


def test_an_abort_entered_by_hand_is_followed_by_a_stand_down_and_a_pilots_own_is_not():
    _, flight = assigned_flight()
    flight.enter(events.Declined, "Falcon 1")
    flight.expect_call("Falcon 1", notices=["stand_down"])
    _, flight = assigned_flight()
    flight.cancel(role="pilot")
    assert (flight.assigned, flight.owed("Falcon 1")) == ([], [])


@pytest.mark.parametrize("channel", ["sms", "link", "coordinator"])
@pytest.mark.parametrize(("kind", "outcome"), [(events.Accepted, "accepted"), (events.Declined, "declined")])
def test_an_answer_while_the_line_rings_is_the_aircrafts_one_outcome(channel, kind, outcome):
    flight = Gateway().request()
    call = flight.expect_call("Falcon 1")
    flight.reply(kind, "Falcon 1", channel=channel)
    call.unreached()
    (ended,) = flight.sent("attempt.ended")
    assert (ended["outcome"], flight.attempts[0], len(flight.mission.attempts)) == (
        outcome,
        ("Falcon 1", outcome),
        1 + (outcome == "declined"),
    )
    assert "while this call was going on" in ended["detail"]


def test_a_stand_down_that_the_gateway_gave_up_on_waits_for_a_person():
    gateway, flight = assigned_flight()
    flight.cancel()
    while flight.owed("Falcon 1"):
        for call in gateway.live_calls():
            call.unreached()
        gateway.wait(minutes=5)
    gateway.acknowledge_alerts()
    gateway.wait(minutes=3000)
    (notice,) = gateway.board.missions[flight.id].untold
    flight.enter(events.Acknowledged, "Falcon 1", notice_ids=[notice.id])
    assert (flight.mission.untold, flight.id in gateway.board.missions) == ([], False)


def test_accepting_by_hand_for_an_unavailable_aircraft_is_an_override():
    gateway = Gateway()
    gateway.report_status("Eagle 2", available=False, note="rotor inspection")
    flight = gateway.request()
    flight.enter(events.Accepted, "Eagle 2")
    assert "rotor inspection" in flight.sent("override.recorded")[-1]["text"]


def test_trying_again_is_possible_only_if_somebody_did_not_decline():
    for answer, possible in ((lambda call: call.decline(), False), (lambda call: call.unreached(), True)):
        flight = Gateway(roster=fleet("555-0101")).request()
        answer(flight.expect_call("Falcon 1"))
        assert can_try_again(draft_of(flight), flight.mission) == possible


@pytest.mark.parametrize(
    ("late", "other_is_checking", "told"),
    [(events.Checking, False, "do_not_fly"), (events.Accepted, True, "do_not_fly"), (events.Accepted, False, "answer")],
)
def test_a_late_answer_that_cannot_count_gets_one_instruction(late, other_is_checking, told):
    flight = Gateway().request()
    flight.expect_call("Falcon 1").unreached()
    flight.expect_call("Eagle 2").decline("weather", "base")
    if other_is_checking:
        flight.expect_call("Condor 3").check_weather()
    flight.reply(late, "Falcon 1", channel="link")
    assert instruction(draft_of(flight), flight.mission, "Falcon 1") == told
    (call,) = [each for each in flight.gateway.live_calls() if each.aircraft == "Falcon 1"]
    assert call.brief.status == ("asked" if told == "answer" else "released")


def test_a_wait_and_then_a_decline_by_text_while_the_line_rings_is_a_decline():
    flight = Gateway().request()
    flight.reply(events.Checking, "Falcon 1")
    flight.reply(events.Declined, "Falcon 1")
    assert (flight.attempts[0], instruction(draft_of(flight), flight.mission, "Falcon 1")) == (
        ("Falcon 1", "declined"),
        "do_not_fly",
    )
