"""Invented rosters and counties, and requests that all differ."""

import json
import math
import random
from pathlib import Path

from gateway.cad.views import Json

EXAMPLE: Json = {
    "incident": "26-004817",
    "kind": "response",
    "agency": "Pine Ridge Fire",
    "nature": "motorcycle crash",
    "location": {"coordinates": "39 13.14N 121 03.66W", "description": "Hwy 20 at Jones Rd"},
    "patients": 1,
    "patient_weight": "180 lb",
    "needs": ["hoist"],
}

MIDDLE = (39.2, -121.1)
"""Of the bases and the scenes."""
_BORDER_POINTS = 2000
_BIRDS = (
    *("Falcon", "Eagle", "Condor", "Heron", "Osprey", "Raven", "Kestrel", "Harrier", "Merlin", "Pelican"),
    *("Sparrow", "Swallow", "Martin", "Robin", "Cardinal", "Plover", "Petrel", "Egret", "Puffin", "Tanager"),
)
_AREA_CODES = (530, 916, 209, 707, 559, 661, 805, 831, 775, 541)
_TREES = ("Pine", "Oak", "Cedar", "Willow", "Alder", "Laurel", "Aspen", "Maple", "Birch", "Juniper", "Elm", "Spruce")
_FEATURES = ("Creek", "Ridge", "Flat", "Hill", "Valley", "Grove", "Springs", "Canyon")
_NATURES = (
    *("motorcycle crash", "fall from a roof", "logging accident", "near drowning", "stroke", "vehicle rollover"),
    *("head-on collision", "gunshot wound", "chest pain", "burns", "fall from a horse", "snake bite"),
)


def write_roster(path: Path, count: int) -> Path:
    """Each aircraft has its own provider, number and base. A longer roster begins with the shorter one."""
    chance, rows = random.Random(1), ["aircraft,provider,phone,latitude,longitude,cruise_kt"]
    for n in range(count):
        name = f"{_BIRDS[n % len(_BIRDS)]} {n // len(_BIRDS) + 1}"
        base = f"{chance.uniform(38.9, 39.5):.3f},{chance.uniform(-121.5, -120.7):.3f}"
        rows.append(f"{name},{name} Air,{_AREA_CODES[n // 99 % 10]}-555-01{n % 99:02},{base},130")
    path.write_text("\n".join(rows) + "\n")
    return path


def county_names(count: int) -> list[str]:
    return [f"county-{n + 1}" for n in range(count)]


def write_counties(path: Path, count: int) -> str:
    """Wedges that meet among the scenes, with borders as detailed as surveyed ones. Returns their tables."""
    features, tables = [], ""
    for n, name in enumerate(county_names(count)):
        angles = (2 * math.pi * (n + step / _BORDER_POINTS) / count for step in range(_BORDER_POINTS + 1))
        arc = [(MIDDLE[1] + 2 * math.cos(each), MIDDLE[0] + 2 * math.sin(each)) for each in angles]
        outline = {"type": "Polygon", "coordinates": [[MIDDLE[::-1], *arc, MIDDLE[::-1]]]}
        features.append({"type": "Feature", "properties": {"name": name}, "geometry": outline})
        policy = ("ssv-862", "carc-445")[n % 2]
        tables += f'[[jurisdiction]]\nname = "{name}"\npolicy = "{policy}"\narea = "{path}"\narea_name = "{name}"\n'
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return tables


def request(number: int) -> Json:
    """Its own incident, place and coordinates. Natures and agencies come from a list, as they do in a CAD."""
    chance = random.Random(number)
    scene = {"latitude": chance.uniform(39.0, 39.4), "longitude": chance.uniform(-121.4, -120.8)}
    road = f"{_TREES[number % len(_TREES)]} {_FEATURES[number // len(_TREES) % len(_FEATURES)]} Rd"
    return {
        "incident": f"27-{number:06}",
        "agency": f"{chance.choice(_TREES)} Ridge Fire",
        "nature": chance.choice(_NATURES),
        "location": {"coordinates": scene, "description": f"Hwy {20 + number // 96} at {road}"},
        "patients": 1,
        "patient_weight": f"{chance.randrange(100, 260, 5)} lb",
    }
