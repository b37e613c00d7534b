"""The fictional county of a surge: its aircraft, and requests that a desk can tell apart by their nature."""

import itertools
import random

from benchmarks.chaos import county as chaos
from benchmarks.chaos.history import Json

POLICY = "ssv-862"
DESK = "+15305550199"
FLEET = chaos.FLEET
HAZARDS = chaos.HAZARDS[0]
INCIDENTS = [" ".join(each) for each in itertools.product(("crash at", "rollover at", "fall at"), chaos.INCIDENTS)]
"""Each is a request's `nature`."""
_SCENE = (39.22, -120.83)


def roster(aircraft: int) -> str:
    rows = [f"{a.name},{a.provider},{a.phone},{a.latitude:.2f},{a.longitude:.2f}" for a in FLEET[:aircraft]]
    return "\n".join(["aircraft,provider,phone,latitude,longitude", *rows, ""])


def places(count: int) -> str:
    """Landing zones, all well south of the scenes."""
    rows = [f"Field {n},landing_zone,{38 + n // 100 / 100:.2f},{-121 + n % 100 / 100:.2f}" for n in range(count)]
    return "\n".join(["name,kind,latitude,longitude", *rows, ""])


def request(number: int, spread_nm: float) -> Json:
    """At most that far north and east of one place."""
    chance = random.Random(number)
    north, east = (round(each + chance.uniform(0, spread_nm / 60), 5) for each in _SCENE)
    return {
        "incident": f"27-{number:04}",
        "agency": "Pine Ridge Fire",
        "nature": INCIDENTS[number % len(INCIDENTS)],
        "location": {"coordinates": {"latitude": north, "longitude": east}},
        "patients": 1,
        "hazards": HAZARDS,
        "ground_contact": chaos.GROUND_CONTACT,
    }
