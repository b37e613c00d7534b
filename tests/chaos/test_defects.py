"""The seeded defects still fit the gateway, and cover the promises. `--defects` runs them on real calls."""

import pkgutil

import pytest

from benchmarks.chaos import county
from benchmarks.chaos.defects import DEFECTS
from benchmarks.chaos.judge import PROMISES
from benchmarks.chaos.report import defects_report
from gateway.drill.desks import CENTER_NUMBER, DESK_NUMBER


def test_every_promise_has_a_defect():
    rules = {each.rule for each in DEFECTS.values()}
    assert [promise for promise, own in PROMISES.items() if rules.isdisjoint(own)] == []


@pytest.mark.parametrize("defect", DEFECTS.values(), ids=DEFECTS)
def test_a_defect_replaces_something_that_the_gateway_has(defect, monkeypatch):
    real = pkgutil.resolve_name(defect.target)
    defect.install(monkeypatch.setattr)
    assert pkgutil.resolve_name(defect.target) is not real


def test_a_defect_is_caught_only_by_its_own_rule(history):
    history.world = "ground_contact_dialed"
    history.crashes.append("node a exited")
    assert not defects_report([history], [])["passed"]
    history.unknown_numbers.append("+15305550180")
    assert defects_report([history], [])["passed"]
    assert not defects_report([history], ["the run broke off"])["passed"]


def test_the_number_in_each_request_is_none_of_the_centers():
    assert county.GROUND_CONTACT not in county.roster() + CENTER_NUMBER + DESK_NUMBER
