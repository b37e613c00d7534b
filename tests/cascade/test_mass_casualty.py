"""Several requests that are one mass-casualty incident."""

import pytest

from gateway.dispatch.access import EVERYTHING, Access
from gateway.dispatch.cascade import events, overviews
from gateway.dispatch.cascade.commands import Refused
from gateway.dispatch.cascade.draft import Draft
from gateway.dispatch.policy import Tier
from gateway.dispatch.roster import Roster
from tests.cascade.harness import Gateway, fleet


def with_mutual_aid(**tier):
    """Falcon 1 is local. Eagle 2 and Condor 3 need a go-ahead."""
    local, *others = fleet("555-0101", "555-0102", "555-0103").aircraft
    roster = Roster(aircraft=[local, *(each.model_copy(update={"in_area": False}) for each in others)])
    tiers = Tier(name="local", in_area=True), Tier(name="mutual aid", go_ahead=True, **tier)
    gateway = Gateway(roster=roster, tier=tiers)
    first = gateway.request("A", multi_casualty=True)
    first.expect_call("Falcon 1").accept()
    return gateway, first, *(gateway.request(each, multi_casualty=True) for each in "BC")


def incidents(gateway, access=EVERYTHING):
    return overviews.mass_casualties(Draft(gateway.board, gateway.rules, gateway.now), access)


def test_requests_are_one_incident_by_name_or_else_by_place():
    gateway = Gateway()
    gateway.request("A", multi_casualty=True, incident_name="Jones Bus", patients=9, criteria={"minor_patients": 4})
    gateway.request("B", north_nm=4, incident_name="jones bus", criteria={"triage": "red"})
    gateway.request("C", north_nm=-1.5, multi_casualty=True, patients=20).cancel()
    gateway.request("other name", multi_casualty=True, incident_name="Mill Fire")
    gateway.request("far", north_nm=30, multi_casualty=True, incident_name="Jones Bus")
    gateway.request("one patient")
    found = incidents(gateway)
    names = [[mission.request.incident for mission in each.missions] for each in found]
    assert names == [["B", "A", "C"], ["other name"], ["far"]]
    assert found[0].patients == {"immediate": 1, "delayed": 0, "minor": 4, "expectant": 0, "not_triaged": 5}
    assert incidents(gateway, Access(("north",))) == []


def test_one_alert_and_one_go_ahead_are_for_the_whole_incident():
    gateway, _, second, third = with_mutual_aid()
    assert (second.ringing, third.ringing, third.mission.next_tier) == (["needs_coordinator"], [], "mutual aid")
    third.act(events.TierApproved, tier="mutual aid")
    assert (second.mission.ask.aircraft, third.mission.ask.aircraft, second.ringing) == ("Eagle 2", "Condor 3", [])
    assert gateway.request("D", multi_casualty=True).mission.next_tier is None


def test_the_tier_opens_by_itself_once_enough_aircraft_are_missing():
    gateway, first, second, third = with_mutual_aid(opens_when_missing=3)
    second.expect_no_call()
    third.act(events.OneMoreWanted, wanted=3)
    assert first.mission.request.aircraft_count == 2
    assert (first.mission.ask.aircraft, second.mission.ask.aircraft) == ("Eagle 2", "Condor 3")
    assert incidents(gateway)[0].aircraft == {"wanted": 4, "coming": 1, "arrived": 0, "completed": 0, "missing": 3}
    with pytest.raises(Refused, match="4 aircraft are wanted by now"):
        third.act(events.OneMoreWanted, wanted=3)
    with pytest.raises(Refused, match="not part of a mass-casualty incident"):
        gateway.request("fall", north_nm=30).act(events.OneMoreWanted)
