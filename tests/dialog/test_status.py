"""A provider phones in to set an aircraft's status."""

from dataclasses import replace

import pytest

from gateway.dispatch.cascade.state import Board
from gateway.dispatch.roster import Roster
from tests.dialog.phones import Center, call_config
from tests.dialog.test_updates import FALCON


def quiet_center(*, on=True, shared_line=False):
    config = call_config()
    rows = list(config.rules.roster.aircraft)
    if shared_line:
        rows[1] = rows[1].model_copy(update={"phones": rows[0].phones, "pin": rows[0].pin})
    policy = config.rules.policy.model_copy(update={"status_by_phone": on})
    center = Center(replace(config, rules=replace(config.rules, policy=policy, roster=Roster(aircraft=rows))))
    center.board, center.phones = Board(), []
    return center


def with_pin(center, pin="4471"):
    return center.call_from(FALCON).hears("status, press one").presses("1").hears("Enter your PIN").presses(f"{pin}#")


def test_hours_are_read_back_and_change_nothing_until_they_are_confirmed():
    center = quiet_center()
    phone = with_pin(center).hears("further notice, press three").presses("2").hears("number of hours").presses("12#")
    phone.hears("Falcon one is out of service for", "To change it").presses("2")
    phone.hears("further notice, press three").presses("2").hears("number of hours").presses("2#").hears("To change it")
    assert center.board.center.statuses == {}
    phone.presses("1").hears("Thank you").is_hung_up_on()
    status = center.board.center.statuses["Falcon 1"]
    assert (status.available, status.until - status.reported_at) == (False, 7200)


@pytest.mark.parametrize(("key", "said"), [("1", (True, False)), ("3", (False, True))])
def test_one_of_several_aircraft_on_a_line(key, said):
    center = quiet_center(shared_line=True)
    phone = with_pin(center).hears("For Eagle two, press two").presses("2").hears("further notice, press three")
    phone.presses(key).hears("Eagle two is", "To change it").presses("1").is_hung_up_on()
    assert {name: (e.available, e.until_further_notice) for name, e in center.board.center.statuses.items()} == {
        "Eagle 2": said
    }


def test_caller_id_and_another_providers_pin_change_nothing():
    center = quiet_center()
    phone = with_pin(center, "5582").hears("does not match")
    assert "Falcon" not in phone.transcript
    assert (center.board.center.statuses, [*map(len, center.board.center.wrong_codes.values())]) == ({}, [1])


def test_a_caller_who_stays_on_the_line_reaches_the_desk():
    quiet_center().call_from(FALCON).hears("stay on the line", "Connecting you")


def test_it_is_not_offered_unless_the_policy_says_so_nor_to_a_provider_with_a_request_to_answer():
    assert "status" not in quiet_center(on=False).call_from(FALCON).hears("Connecting you").transcript
    center = quiet_center()
    center.request("r2")
    assert "status" not in center.call_from(FALCON).hears("reference code or PIN").transcript
