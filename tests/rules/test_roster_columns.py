"""A center's own capabilities, the newer columns, and what is said of the parts that are passed over."""

import pytest

from gateway.config.rosters import load_roster
from gateway.dispatch.cascade.rules import Rules, Timing
from gateway.dispatch.conditions import Condition
from gateway.dispatch.fixes import Fix
from gateway.dispatch.policy import Advisory
from gateway.dispatch.roster import Status
from gateway.errors import InputError
from tests.rules.builders import NOW, aircraft, names, north, plan, policy, request


@pytest.fixture
def roster(tmp_path):
    def load(headings, *rows):
        lines = [f"Falcon {n},Foothill Air,530-555-010{n},{row}" for n, row in enumerate(rows, 1)]
        (tmp_path / "roster.csv").write_text("\n".join([f"aircraft,provider,phone,{headings}", *lines]))
        return load_roster(tmp_path / "roster.csv")

    return load


def test_a_centers_own_capabilities_choose_the_aircraft(roster):
    found = roster("capabilities", "hoist", "Whole-Blood; IFR; night vision")
    assert found.capabilities == ("hoist", "short_haul", "night_vision", "whole_blood", "ifr")
    ranked = plan("ssv-862", request(needs=["whole blood", "IFR"]), found.aircraft)
    assert (names(ranked), ranked.excluded[0].reason) == (["Falcon 2"], "It has no whole blood or ifr capability.")


@pytest.mark.parametrize("cell", ["hoists", "NVG", "nightvison", "no hoist", "hoist (day only)", "yes"])
def test_a_slip_or_a_denial_is_not_taken_for_a_capability(roster, cell):
    with pytest.raises(InputError, match="row 2: capabilities"):
        roster("capabilities", cell)


def test_an_older_roster_that_uses_the_new_headings_for_other_things_loads(roster):
    found = roster("Duty Hours,Day only,ICAO,Hex,Notes,id", "12,see binder,KGOO,#ff0000,x,7", "14,yes,,,,7")
    assert [(each.duty_hours, each.day_only) for each in found.aircraft] == [(None, False), (None, True)]
    assert found.warnings == [
        "These columns are passed over: Hex, Notes.",
        'Row 2 is read without its duty_hours: "12" is not hours such as 0700-1900, or Mon-Fri 07:00-19:00. '
        "So are 1 more.",
        'Row 2 is read without its day_only: "see binder" is neither yes nor no.',
        "Several rows have the id 7, so it is passed over.",
    ]


def test_a_need_in_the_policy_that_no_aircraft_has_is_listed(roster):
    advisory = Advisory(text="Call the blood bank.", when=Condition(needs=["blod"]))
    rules = Rules(
        policy("ssv-862").model_copy(update={"advisory": (advisory,)}), roster("capabilities", "blood"), Timing()
    )
    assert rules.warnings == ["The policy names the need blod, which no aircraft has."]


@pytest.mark.parametrize(("fix_age", "report_age", "first"), [(10, 20, "Far"), (61, 900, "Near"), (10, 5, "Near")])
def test_a_tracked_position_counts_while_it_is_fresh_and_the_latest(fix_age, report_age, first):
    state = {
        "fixes": {"Far": Fix(north(1), NOW - fix_age, airborne=True)},
        "statuses": {"Far": Status(position=north(40), reported_at=NOW - report_age)},
    }
    assert names(plan("ssv-862", fleet=[aircraft("Near", 10), aircraft("Far", 40)], **state))[0] == first
