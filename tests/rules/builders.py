"""Requests, rosters and plans for the tests of the rules."""

from functools import cache

from gateway.config.policies import example_roster, load_policy
from gateway.config.rosters import load_roster
from gateway.dispatch.activation import Incident, assess
from gateway.dispatch.position import Position
from gateway.dispatch.ranking import rank
from gateway.dispatch.request import Request
from gateway.dispatch.roster import Aircraft, PhoneLine, Roster

NOW = 1_800_000_000.0
SCENE = "39 13.14N 121 03.66W"
EXAMPLE = {
    "incident": "26-004817",
    "kind": "response",
    "agency": "Pine Ridge Fire",
    "nature": "motorcycle crash",
    "location": {"coordinates": SCENE, "description": "Hwy 20 at Jones Rd"},
    "patients": 1,
    "patient_weight": "180 lb",
    "needs": ["hoist"],
}

policy = cache(load_policy)


@cache
def shipped_roster(name):
    return load_roster(example_roster(name))


def _fields(at, fields):
    location = {"coordinates": at, "description": "Jones Rd"}
    return {"incident": "26-1", "agency": "Pine Ridge Fire", "nature": "injury", "location": location} | fields


def request(at=SCENE, **fields):
    return Request.model_validate(_fields(at, fields))


def decide(county, at=SCENE, **fields):
    """The decision on an incident, and the rule that made it."""
    found = assess(Incident.model_validate(_fields(at, fields)), policy(county))
    return found.decision, found.rule


def north(nm):
    """A place about this far north of the scene."""
    return Position(latitude=39.219 + nm / 60, longitude=-121.061)


def aircraft(name, nm=None, **fields):
    base = None if nm is None else north(nm)
    return Aircraft(
        **{"name": name, "provider": f"{name} Air", "phones": (PhoneLine(number="555-0100"),), "base": base} | fields
    )


def plan(county, wanted=None, fleet=None, **state):
    roster = Roster(aircraft=fleet) if fleet else shipped_roster(county)
    return rank(wanted or request(), policy(county), roster, now=NOW, **state)


def names(found):
    return [candidate.aircraft for candidate in found.order]


def advised(found, rule):
    return [advice.text for advice in found.advisories if advice.rule == rule]
