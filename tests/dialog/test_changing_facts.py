"""A call corrects whatever it has said that is no longer so, however often the request changes."""

import pytest

from gateway.dispatch.cascade import events
from tests.dialog.phones import Center


def amend(center, **changes):
    center.do(events.Amended, changes=changes)


def hazards(phone):
    return [each for each in phone.heard if "azards" in each]


@pytest.mark.parametrize("hears_it_out", [True, False])
def test_a_reverted_amendment_is_said_again(hears_it_out):
    center = Center(hazards="power lines")
    phone = center.deciding("Falcon 1")
    amend(center, hazards="none seen")
    phone.hears("none seen") if hears_it_out else phone.hears("has changed").waits(0.9)
    amend(center, hazards="power lines")
    phone.hears("has changed", "power lines", "zero for a person").accepts()
    assert (hazards(phone)[-1], center.assigned) == ("Hazards, power lines.", [("Falcon 1", 18)])


def test_a_fact_that_is_taken_away_is_said_to_be():
    center = Center(hazards="power lines")
    phone = center.deciding("Falcon 1")
    amend(center, hazards=None)
    phone.hears("No longer applies, the earlier hazards", "zero for a person").accepts()


def test_a_correction_that_a_key_cut_short_is_part_of_the_read_back():
    center = Center(wind="calm")
    phone = center.deciding("Falcon 1")
    amend(center, wind="gusting forty from the west")
    phone.hears("has changed").presses("1", after=1.1).hears("press pound").presses("18#")
    phone.hears("gusting forty", "If that is wrong").presses("1").waits(1)
    assert center.assigned == [("Falcon 1", 18)]


def test_a_key_and_a_hang_up_during_a_correction_assign_nothing():
    center = Center(wind="calm")
    phone = center.deciding("Falcon 1")
    amend(center, wind="gusting forty from the west")
    phone.hears("has changed").presses("1", after=1.1).hangs_up()
    assert (center.assigned, center.alerts) == ([], ["unconfirmed"])


def test_a_call_back_corrects_what_the_earlier_call_said():
    center = Center(hazards="power lines")
    center.deciding("Falcon 1").presses("3").waits(3).hangs_up()
    amend(center, hazards=None)
    center.run(301)
    center.reach("Falcon 1").hears("No longer applies, the earlier hazards")
