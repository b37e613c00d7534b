"""A turndown given for the other requests at the scene, and "nothing until"."""

from dataclasses import replace
from zoneinfo import ZoneInfo

import pytest

from gateway.dispatch.cascade import events
from tests.dialog.phones import Center, call_config_of, call_config_with


def declined():
    """At midnight, the only aircraft has declined the first of four requests. The last is far from the others."""
    rules = call_config_of([("Falcon 1", "Foothill Air", "530-555-0101")], duplicate_minutes=0).rules
    center = Center(call_config_with(replace(rules, zone=ZoneInfo("America/Los_Angeles"))))
    center.request("same", incident="A1")
    center.request("near", incident="B2", location={"coordinates": "39 18.14N 121 03.66W", "description": "Lake Rd"})
    center.request("far", incident="C3", location={"coordinates": "39 43.14N 121 03.66W"})
    phone = center.deciding("Falcon 1").presses("2").hears("the reason").presses("1").hears("where").presses("1")
    return center, phone.hears("two more requests wait nearby", "until a set time")


def refused(center):
    return [each["incident"] for each in center.sent("turndown.recorded")][1:]


def out_for_minutes(center):
    status = center.board.center.statuses.get("Falcon 1")
    return status and round((status.until - 1_800_000_000) / 60)


def test_each_request_is_named_with_its_place_and_the_far_one_gets_its_own_call():
    center, phone = declined()
    phone.presses("2").hears("Incident A", "Lake Road, five miles from this scene", "those two requests too")
    assert "weather at base" in phone.heard[-1] and not refused(center)
    phone.hears("to confirm").presses("1").is_hung_up_on()
    assert (refused(center), out_for_minutes(center)) == (["A1", "B2"], None)
    assert center.ringing("Falcon 1").request_id == "far"


def test_a_busy_dispatcher_has_ten_seconds_to_take_up_each_offer():
    center, phone = declined()
    phone.presses("2", after=10).hears("to confirm").presses("1").hears("until a set time")
    phone.says("Nothing for the next two hours.", after=10).hears("to confirm").presses("1").is_hung_up_on()
    assert refused(center) == ["A1", "B2"]
    assert out_for_minutes(center) > 120


@pytest.mark.parametrize(
    "then",
    [
        lambda phone: phone.is_hung_up_on(),
        lambda phone: phone.presses("2").hears("Incident A").presses("1").hears("Lake Road").hangs_up(),
        lambda phone: phone.presses("2").hears("to confirm").presses("2").hears("are not declined").is_hung_up_on(),
        lambda phone: phone.presses("2").hears("to confirm").is_hung_up_on(),
        lambda phone: phone.says("nothing until two").hears("to confirm").says("no").is_hung_up_on(),
        lambda phone: phone.presses("3").hears("four digits").presses("2700#").is_hung_up_on(),
    ],
    ids=["silence", "yes before the names end", "no", "unconfirmed", "time denied", "no such time"],
)
def test_without_a_confirmed_read_back_the_aircraft_is_rung_for_the_next(then):
    center, phone = declined()
    then(phone)
    assert (refused(center), out_for_minutes(center), center.ringing("Falcon 1").request_id) == ([], None, "same")


def test_a_request_that_is_amended_while_it_is_named_is_not_declined():
    center, phone = declined()
    phone.presses("2").hears("to confirm")
    changes = {"landing_zone": "above the fog"}
    center.submit(events.Amended(at=0, request_id="near", role="incident_commander", changes=changes))
    phone.presses("1").hears("Recorded", "one more request waits")
    assert refused(center) == ["A1"]


@pytest.mark.parametrize(
    "how",
    [
        lambda phone: phone.says("Nothing until 14:00."),
        lambda phone: phone.presses("3").hears("pound").presses("1400#"),
    ],
    ids=["said", "keyed"],
)
def test_nothing_until_a_time_ends_the_calls_until_then(how):
    center, phone = declined()
    how(phone).hears("no flight at all until fourteen hundred, in thirteen hours", "to confirm").presses("1")
    phone.is_hung_up_on()
    assert (out_for_minutes(center), center.ringing("Falcon 1")) == (14 * 60, None)
    assert {each.state for each in center.board.missions.values()} == {"exhausted"}
