"""Scheduled pick-ups, and the listed places that a request keeps."""

from dataclasses import replace
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from gateway.config.prompts import load_phrasebook
from gateway.dialog.readout import Readout
from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.commands import Refused
from gateway.dispatch.places import Place, Places
from gateway.sms.wording import CONDITIONS, details
from tests.cascade.harness import START, Gateway, fleet


def in_hours(hours):
    return datetime.fromtimestamp(START + hours * 3600, UTC)


def transfer(gateway, hours=3, incident="26-1", **fields):
    return gateway.request(incident, purpose="interfacility", pick_up_at=in_hours(hours), **fields)


def test_the_calls_begin_at_the_policys_time_even_across_a_restart_and_say_when_the_pick_up_is():
    gateway = Gateway()
    gateway.rules = replace(gateway.rules, zone=ZoneInfo("America/Los_Angeles"))
    flight = transfer(gateway, 24.5)
    gateway.restart()
    gateway.wait(minutes=23.5 * 60 - 1)
    assert (flight.state, flight.ringing, len(flight.sent("request.scheduled"))) == ("scheduled", [], 1)
    flight.expect_no_call()

    gateway.wait(minutes=1)
    call = flight.expect_call("Falcon 1")
    assert (flight.state, flight.mission.wanted_since) == ("calling", gateway.now)
    readout = Readout(load_phrasebook("Valley Dispatch", "+15305550100"), call.brief)
    assert "Scheduled pick-up, at zero zero three zero tomorrow." in readout.essentials()
    assert ("Pick up at", "00:30 tomorrow, scheduled") in details(call.brief, CONDITIONS)

    call.accept(eta=18)
    gateway.wait(minutes=60)
    assert flight.ringing == []
    gateway.wait(minutes=15)
    assert set(flight.ringing) == {"overdue_eta", "overdue_lift_off"}


@pytest.mark.parametrize(
    ("county", "fields", "cause"),
    [
        ("carc-445", {}, "under C7, a pick-up cannot be scheduled"),
        ("kern", {}, "under this policy, a pick-up cannot be scheduled"),
        ("ssv-862", {"purpose": "scene"}, "only an interfacility transfer"),
        ("ssv-862", {"pick_up_at": in_hours(24 * 365)}, "within 6 days"),
    ],
)
def test_a_pick_up_that_may_not_wait_is_refused(county, fields, cause):
    with pytest.raises(Refused, match=cause):
        Gateway(county).request(**{"purpose": "interfacility", "pick_up_at": in_hours(3)} | fields)


@pytest.mark.parametrize(
    "hurry",
    [
        lambda flight: flight.act(events.Resumed),
        lambda flight: flight.act(events.Chosen, aircraft="Falcon 1"),
        lambda flight: flight.amend(pick_up_at=None, purpose="scene"),
        lambda flight: flight.amend(pick_up_at=in_hours(0.5)),
        lambda flight: flight.gateway.request(purpose="interfacility"),
    ],
)
def test_a_patient_who_is_wanted_sooner_does_not_wait(hurry):
    hurry(flight := transfer(Gateway()))
    assert flight.expect_call("Falcon 1") and flight.state == "calling"


def test_a_pick_up_is_put_off_and_neither_a_retry_nor_a_pause_brings_it_forward():
    flight = transfer(gateway := Gateway())
    flight.amend(pick_up_at=in_hours(5))
    transfer(gateway)
    flight.act(events.Paused)
    flight.act(events.Resumed)
    assert (flight.state, flight.mission.calls_at) == ("scheduled", START + 4 * 3600)
    with pytest.raises(Refused, match="only an interfacility transfer"):
        flight.amend(purpose="scene")
    flight.cancel()
    gateway.wait(minutes=300)
    flight.expect_no_call()


def test_an_acceptance_counts_only_for_the_time_that_was_told():
    flight = transfer(Gateway(), 0.5)
    call = flight.expect_call("Falcon 1")
    heard = call.brief
    flight.amend(pick_up_at=in_hours(2))
    call.pledge(heard=heard)
    assert flight.assigned == []


def test_an_emergency_is_neither_tied_to_a_pick_up_nor_put_behind_it():
    gateway = Gateway(roster=fleet("530-555-0101"))
    planned, crash = transfer(gateway, 1.05), gateway.request("26-2")
    assert crash.expect_call("Falcon 1") and crash.ringing == []
    with pytest.raises(Refused, match="not wanted at the same time"):
        crash.act(events.Linked, other=planned.id)
    gateway.wait(minutes=3)
    assert planned.state == "calling" and crash.mission.precedence < planned.mission.precedence


def test_a_request_keeps_a_place_as_it_was_listed_until_it_names_it_again():
    def listing(latitude):
        position = {"latitude": latitude, "longitude": -121.06}
        return Places(all=(Place(name="Jones Road LZ", code="LZ4", kind="landing_zone", position=position),))

    gateway = Gateway(places=listing(39.23))
    flight = gateway.request(landing_zone="Jones Road")
    call = flight.expect_call("Falcon 1")
    gateway.rules = replace(gateway.rules, policy=gateway.rules.policy.model_copy(update={"places": listing(39.24)}))
    flight.amend(location={"description": "by the bridge"})
    assert call.brief.places["landing_zone"].position.latitude == 39.23
    flight.amend(landing_zone="LZ4")
    assert call.brief.places["landing_zone"].position.latitude == 39.24
    flight.amend(location={"coordinates": "40.2, -121.06"})
    assert call.brief.places == {}
