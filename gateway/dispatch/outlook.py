"""What is known around one request: daylight, weather, its listed places, and where its aircraft are."""

from dataclasses import dataclass
from typing import Literal

from gateway.dispatch.cascade.lifecycle import Assignment
from gateway.dispatch.cascade.rules import Rules
from gateway.dispatch.cascade.state import Mission
from gateway.dispatch.daylight import is_night
from gateway.dispatch.fixes import Fix
from gateway.dispatch.place_advice import place_advice
from gateway.dispatch.places import Place
from gateway.dispatch.policy import Advice
from gateway.dispatch.position import Position, distance_nm
from gateway.dispatch.weather import Nearby

_ARRIVED_NM = 1
_LANDING_KT = 40


@dataclass(frozen=True)
class Site:
    """The scene, or the base of an aircraft that is being asked or is assigned."""

    aircraft: str | None
    night: bool
    reports: list[Nearby]


@dataclass(frozen=True)
class Flight:
    aircraft: str
    fix: Fix
    distance_nm: float | None
    """To the listed landing zone, or else the scene."""
    suggests: Literal["en_route", "on_scene"] | None
    """A stage that a person may want to record."""


@dataclass(frozen=True)
class Outlook:
    sites: list[Site]
    flights: list[Flight]
    landing_zone: Place | None
    destination: Place | None
    advice: list[Advice]


def outlook(mission: Mission, rules: Rules, now: float) -> Outlook:
    request, policy = mission.request, rules.policy_of(mission.jurisdiction)
    scene, zone = request.location.coordinates, mission.places.get("landing_zone")
    names = [each.aircraft for each in (*mission.flying, mission.ask) if each]
    bases = {name: aircraft.base for name in names if (aircraft := rules.roster.get(name))}
    sites = [
        Site(name, is_night(at, now), rules.weather.nearest(at, now) if rules.weather else [])
        for name, at in [(None, scene), *bases.items()]
        if at
    ]
    goal = zone.position if zone else scene
    flights = [
        _flight(held, fix, goal, bases.get(held.aircraft))
        for held in mission.flying
        if (fix := rules.fixes.get(held.aircraft)) and fix.is_fresh(now)
    ]
    return Outlook(sites, flights, zone, mission.places.get("destination"), list(place_advice(request, policy)))


def _flight(held: Assignment, fix: Fix, goal: Position | None, base: Position | None) -> Flight:
    distance = distance_nm(fix.position, goal) if goal else None
    if held.kind != "response" or held.stage not in ("accepted", "en_route"):
        return Flight(held.aircraft, fix, distance, None)
    slow = not fix.airborne or (fix.speed_kt is not None and fix.speed_kt <= _LANDING_KT)
    # One that is based beside the scene has not arrived by standing on its pad.
    if (
        distance is not None
        and distance <= _ARRIVED_NM
        and slow
        and (not base or distance < distance_nm(fix.position, base))
    ):
        return Flight(held.aircraft, fix, distance, "on_scene")
    return Flight(held.aircraft, fix, distance, "en_route" if fix.airborne and held.stage == "accepted" else None)
