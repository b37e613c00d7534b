"""The roster's aircraft in a receiver's `aircraft.json`, as readsb and dump1090 write it."""

from collections import defaultdict
from typing import Any

from gateway.dispatch.fixes import FRESH_SECONDS, Fix
from gateway.dispatch.position import Position
from gateway.dispatch.roster import Roster, plain
from gateway.sky.fetching import Unusable, number

_CLOCK_SLACK_SECONDS = 10
_FLYING_KT = 20
"""Many helicopters never report being on the ground, so a slower one is not taken to be airborne."""


def read_fixes(content: Any, roster: Roster, now: float) -> dict[str, Fix]:
    """The fresh ones, by aircraft name. An identity that two rows or two targets share places nobody."""
    written_at = number(content.get("now")) if isinstance(content, dict) else None
    if written_at is None or not isinstance(content.get("aircraft"), list):
        raise Unusable("its reply is not an aircraft.json")
    # A web server goes on serving the last file after the decoder has died.
    if not -_CLOCK_SLACK_SECONDS <= now - written_at <= FRESH_SECONDS:
        raise Unusable("its list is not current: the decoder has stopped, or its clock is wrong")
    names: dict[str, list[str]] = defaultdict(list)
    for aircraft in roster.aircraft:
        if aircraft.transponder:
            names[plain(aircraft.transponder)].append(aircraft.name)
    found: dict[str, list[Fix]] = defaultdict(list)
    for target in content["aircraft"]:
        for identity in _identities(target) & names.keys():
            if len(names[identity]) == 1 and (fix := _fix(target, min(written_at, now))) and fix.is_fresh(now):
                found[names[identity][0]].append(fix)
    return {name: fixes[0] for name, fixes in found.items() if len(fixes) == 1}


def _identities(target: Any) -> set[str]:
    """Its address, registration and call sign. An address that begins with ~ is a radar's track number."""
    given = [target.get(key) for key in ("hex", "r", "flight")] if isinstance(target, dict) else []
    return {plain(each[:20]) for each in given if isinstance(each, str) and not each.startswith("~")}


def _fix(target: dict[str, Any], written_at: float) -> Fix | None:
    age = number(target.get("seen_pos"))
    if age is None or age < 0:
        return None
    try:
        position = Position(latitude=target["lat"], longitude=target["lon"])
    except (KeyError, ValueError):
        return None
    # Older dump1090 has the second names.
    altitude, speed = target.get("alt_baro", target.get("altitude")), number(target.get("gs", target.get("speed")))
    airborne = altitude != "ground" and (number(altitude) is not None if speed is None else speed >= _FLYING_KT)
    return Fix(position, written_at - age, airborne, number(altitude), speed, number(target.get("track")))
