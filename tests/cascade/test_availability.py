"""Statuses that last, what a turndown implies, holds on bases, duty hours and daylight."""

from dataclasses import replace
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.commands import Refused
from gateway.dispatch.cascade.draft import Draft
from gateway.dispatch.cascade.queries import fresh_status, plan_for
from gateway.dispatch.duty import parse_duty_hours
from gateway.dispatch.policy import PresumedOut
from gateway.dispatch.position import Position
from gateway.dispatch.roster import Status
from tests.cascade.harness import Gateway, fleet

PACIFIC = ZoneInfo("America/Los_Angeles")
BASE = Position(latitude=39.224, longitude=-121.003)


def center(aircraft=2, at="2026-07-01 12:00", falcon=None, **policy):
    gateway = Gateway(roster=fleet(*(f"555-010{n}" for n in range(1, aircraft + 1))), **policy)
    gateway.rules = replace(gateway.rules, zone=PACIFIC)
    gateway.now = datetime.fromisoformat(at).replace(tzinfo=PACIFIC).timestamp()
    gateway.reload(Falcon=falcon or {})
    return gateway


def plan(gateway):
    """For a new request, which is not left on the board."""
    trial = Gateway()
    trial.board, trial.rules, trial.now = gateway.board, gateway.rules, gateway.now
    mission = trial.request("26-99", north_nm=1).mission
    return plan_for(Draft(gateway.board, gateway.rules, gateway.now), mission)


def order(gateway):
    return [each.aircraft for each in plan(gateway).order]


def turn_down(gateway, reason, **fields):
    flight = gateway.request()
    call = flight.expect_call("Falcon 1")
    call.report(events.Declined, reason=reason, **fields)
    call.hang_up()
    return flight


def hold(gateway, base="North Field", **lasting):
    gateway.send(events.BaseHeld, base=base, hold=Status(available=False, reported_at=gateway.now, **lasting))


@pytest.mark.parametrize(
    ("lasting", "out_for", "said"),
    [
        (lambda now: {}, 30, "It is reported unavailable."),
        (lambda now: {"until": now + 300}, 5, "It is reported unavailable until 12:05."),
        (
            lambda now: {"until": now + 86_400, "note": "mx"},
            1440,
            "It is reported unavailable until 12:00 on Jul 2: mx",
        ),
    ],
)
def test_a_status_lasts_as_long_as_it_says_or_else_lapses(lasting, out_for, said):
    gateway = center()
    gateway.report_status("Falcon 1", available=False, **lasting(gateway.now))
    assert [each.reason for each in plan(gateway).excluded] == [said]
    gateway.restart()
    gateway.wait(minutes=out_for, seconds=-1)
    assert order(gateway) == ["Eagle 2"]
    gateway.wait(seconds=2)
    assert order(gateway) == ["Falcon 1", "Eagle 2"]


def test_further_notice_outlasts_its_position_and_a_renaming_and_ends_with_a_report():
    gateway = center()
    gateway.report_status("Falcon 1", available=False, until_further_notice=True, position=BASE, airborne=True)
    gateway.wait(minutes=100_000)
    gateway.reload(Falcon={"name": "FALCON-1"})
    status = fresh_status(Draft(gateway.board, gateway.rules, gateway.now), "FALCON-1")
    assert (status.position, status.airborne, order(gateway)) == (None, False, ["Eagle 2"])
    gateway.report_status("FALCON-1", available=True)
    assert order(gateway) == ["FALCON-1", "Eagle 2"]


@pytest.mark.parametrize(("reason", "minutes"), [("maintenance", 120), ("crew", 60), ("committed", 45)])
def test_after_a_turndown_it_is_asked_last_for_as_long_as_the_policy_says(reason, minutes):
    gateway = center()
    turn_down(gateway, reason).cancel()
    gateway.wait(minutes=minutes - 1)
    assert order(gateway) == ["Eagle 2", "Falcon 1"]
    assert plan(gateway).order[-1].reason.startswith("Asked last: it declined for")
    gateway.wait(minutes=1)
    assert order(gateway) == ["Falcon 1", "Eagle 2"]


@pytest.mark.parametrize(
    ("reason", "policy"), [("weather", {}), ("weight", {}), ("crew", {"presumed_out_minutes": PresumedOut(crew=0)})]
)
def test_other_turndowns_set_nothing(reason, policy):
    gateway = center(**policy)
    turn_down(gateway, reason).cancel()
    assert order(gateway) == ["Falcon 1", "Eagle 2"]


def test_a_presumption_leaves_no_patient_without_an_aircraft_and_an_acceptance_ends_it():
    gateway = center()
    turn_down(gateway, "maintenance").expect_call("Eagle 2").accept()
    second = gateway.request("26-2", north_nm=30)
    second.expect_call("Falcon 1").accept()
    assert gateway.board.center.presumed == {}


def test_a_presumed_aircraft_does_not_wait_behind_a_go_ahead():
    gateway = Gateway("carc-445")
    turn_down(gateway, "maintenance").cancel()
    found = plan(gateway).order
    at = [each.aircraft for each in found].index("Falcon 1")
    assert at > 0 and found[at + 1 :]
    assert [each.needs_go_ahead for each in found] == [index > at for index in range(len(found))]


def test_only_a_newer_report_ends_a_presumption():
    gateway = center()
    turn_down(gateway, "crew").cancel()
    gateway.report_status("Falcon 1", available=True, reported_at=gateway.now - 5)
    assert order(gateway) == ["Eagle 2", "Falcon 1"]
    gateway.report_status("Falcon 1", available=True)
    assert order(gateway) == ["Falcon 1", "Eagle 2"]


def test_a_time_that_the_provider_gave_keeps_it_from_being_asked_and_then_frees_it():
    gateway = center(1, freed_aircraft="ask")
    flight = turn_down(gateway, "maintenance", out_minutes=20)
    gateway.wait(minutes=19)
    assert (flight.state, order(gateway)) == ("exhausted", [])
    gateway.restart()
    gateway.wait(minutes=1)
    flight.expect_call("Falcon 1").accept()


def test_a_provider_that_keeps_declining_is_not_rung_for_ever():
    gateway = center(1, freed_aircraft="ask")
    flight = turn_down(gateway, "committed")
    gateway.wait(minutes=45)
    flight.expect_call("Falcon 1").decline("committed")
    assert any(each["text"].startswith("Falcon 1 may be free again") for each in flight.sent("advice"))
    gateway.wait(minutes=300)
    flight.expect_no_call()


def test_an_acceptance_ends_further_notice():
    gateway = center()
    gateway.report_status("Falcon 1", available=False, until_further_notice=True)
    flight = gateway.request()
    flight.act(events.Chosen, aircraft="Falcon 1")
    flight.expect_call("Falcon 1").accept()
    flight.act(events.Completed)
    assert "Falcon 1" in order(gateway)


@pytest.mark.parametrize(
    ("at", "falcon", "ground", "minutes"),
    [
        ("12:00", {}, lambda gateway: gateway.report_status("Falcon 1", available=False), 30),
        ("12:00", {"base_name": "North Field"}, lambda gateway: hold(gateway, until=gateway.now + 600), 10),
        ("06:20", {"duty_hours": parse_duty_hours("0700-1900")}, lambda gateway: None, 40),
        # Sunrise there is at 05:41, and civil twilight begins at about 05:09.
        ("04:40", {"day_only": True, "base": BASE}, lambda gateway: None, 29),
    ],
)
def test_what_runs_out_frees_the_aircraft_for_a_waiting_request(at, falcon, ground, minutes):
    gateway = center(1, f"2026-07-01 {at}", falcon, freed_aircraft="offer")
    ground(gateway)
    flight = gateway.request()
    gateway.wait(minutes=minutes - 2)
    assert flight.ringing == ["exhausted"]
    gateway.wait(minutes=4)
    assert flight.alert("aircraft_free").call == ["Falcon 1"]
    assert gateway.board.center.service_due_at is None


def test_a_hold_on_a_base_and_an_aircrafts_own_status_are_independent():
    gateway = center(3)
    gateway.reload(Falcon={"base_name": "North Field"}, Eagle={"base_name": "NORTH-FIELD"})
    hold(gateway, "north field", until_further_notice=True, note="fuel")
    gateway.report_status("Falcon 1", available=True)
    gateway.report_status("Eagle 2", available=False)
    assert order(gateway) == ["Condor 3"]
    assert plan(gateway).excluded[0].reason == "Its base, North Field, is on hold until further notice: fuel"
    gateway.send(events.BaseHoldLifted, base="North Field")
    assert order(gateway) == ["Falcon 1", "Condor 3"]
    with pytest.raises(Refused, match="no base named"):
        hold(gateway, "South Field", until_further_notice=True)


def test_a_hold_is_not_lost_unseen_when_its_base_is_renamed():
    gateway = center(falcon={"base_name": "North Field"})
    hold(gateway, until_further_notice=True)
    gateway.reload(Falcon={"base_name": "North Airport"})
    assert ["was on hold" in each for each in gateway.alerts] == [True]


def test_a_report_outweighs_duty_hours_and_not_the_night():
    gateway = center(at="2026-07-01 23:00", falcon={"duty_hours": parse_duty_hours("0700-1900")})
    gateway.reload(Eagle={"day_only": True, "base": BASE})
    feed_says(gateway, available=True)
    assert order(gateway) == []
    for name in ("Falcon 1", "Eagle 2"):
        gateway.report_status(name, available=True)
    assert order(gateway) == ["Falcon 1"]


def test_a_day_only_aircraft_is_not_sent_into_the_dusk():
    """Civil twilight ends there at about 21:06, and it needs ten minutes to launch."""
    gateway = center(at="2026-07-01 20:45", falcon={"day_only": True, "base": BASE})
    assert "Falcon 1" in order(gateway)
    gateway.wait(minutes=15)
    assert [each.reason for each in plan(gateway).excluded] == [
        "It flies by day only, and would reach the scene at night."
    ]


def feed_says(gateway, **fields):
    status = Status(reported_at=gateway.now, from_feed=True, **fields)
    gateway.send(events.StatusFeedRead, statuses={"Falcon 1": status})


def test_a_feed_that_repeats_itself_outweighs_nothing_and_keeps_its_own_word_alive():
    gateway = center()
    feed_says(gateway, available=True)
    turn_down(gateway, "maintenance").cancel()
    gateway.wait(minutes=20)
    feed_says(gateway, available=True)
    assert order(gateway) == ["Eagle 2", "Falcon 1"]
    gateway.report_status("Falcon 1", available=False, until_further_notice=True)
    gateway.wait(minutes=20)
    feed_says(gateway, available=True)
    assert order(gateway) == ["Eagle 2"]

    for _ in range(4):
        feed_says(gateway, available=False)
        gateway.wait(minutes=20)
        assert order(gateway) == ["Eagle 2"]
    gateway.wait(minutes=11)
    assert order(gateway) == ["Falcon 1", "Eagle 2"], "a feed that has gone quiet grounds nobody"
