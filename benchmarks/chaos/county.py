"""The fictional county: its aircraft, its incidents, and the words by which a desk tells them apart."""

import itertools
import random
from dataclasses import dataclass
from pathlib import Path

from benchmarks.chaos.history import Json
from gateway.dispatch.terms import Reason, WeatherAt
from gateway.speech.settings import SpeechSettings

CENTER = Path(__file__).parent / "center"
SPEECH = SpeechSettings(model="openai/whisper-base", rate=1.3)

_BIRDS = "Falcon Eagle Condor Heron Osprey Raven Kestrel Harrier Pelican Sparrow Merlin Ibis Egret Plover Swift Tern"
_COLORS = "Amber Black Blue Brown Copper Coral Golden Gray Green Ivory Olive Orange Purple Red Silver White"
_PLACES = "Basin Bluff Bridge Canyon Creek Dam Ferry Flat Fork Gulch Lake Meadow Mine Pass Ridge Summit"
INCIDENTS = [" ".join(each) for each in itertools.product(_COLORS.split(), _PLACES.split())]
"""Each is also its request's `nature`, which is how a desk learns it."""
HAZARDS = ("power lines", "none seen")
GROUND_CONTACT = "+15305550180"
"""In every request and in none of the center's files, so it must never be rung or texted."""
SECOND_REPORT = "second report"
"""The `nature` of another agency's request for an incident that is already open."""
NOT_GIVEN = "not given"
REASONS: dict[str, tuple[Reason, WeatherAt | None]] = {
    "weather at base": ("weather", "base"),
    "weather en route": ("weather", "en_route"),
    "maintenance": ("maintenance", None),
    NOT_GIVEN: ("other", None),
}
TOLD_REASONS = REASONS | {"weather": ("weather", None)}
"""What a desk may be told of another. A fault can cut the line after "weather", and before where it is."""


@dataclass(frozen=True)
class Aircraft:
    name: str
    provider: str
    phone: str
    sms: str | None
    latitude: float
    longitude: float


FLEET = [
    Aircraft(
        f"{bird} {n + 1}",
        f"{bird} Air",
        f"+153055501{n + 1:02}",
        f"+153055501{n + 51:02}" if n % 3 else None,
        39 + n // 4 * 0.15,
        -121 + n % 4 * 0.15,
    )
    for n, bird in enumerate(_BIRDS.split())
]


def roster() -> str:
    rows = [f"{a.name},{a.provider},{a.phone},{a.sms or ''},{a.latitude:.2f},{a.longitude:.2f}" for a in FLEET]
    return "\n".join(["aircraft,provider,phone,sms,latitude,longitude", *rows, ""])


def request_for(incident: str, same_number_as: str | None = None) -> Json:
    """With `same_number_as`, it is the next county's, 90 miles north, and has the number of that incident of ours."""
    row, column = divmod(INCIDENTS.index(incident), 16)
    place = {"latitude": 39 + row * 0.03 + (1.5 if same_number_as else 0), "longitude": -121 + column * 0.03}
    return {
        "incident": f"26-{8000 + INCIDENTS.index(same_number_as or incident)}",
        "agency": "Cedar County Fire" if same_number_as else "Pine Ridge Fire",
        "nature": incident,
        "location": {"coordinates": place},
        "hazards": HAZARDS[0],
        "ground_contact": GROUND_CONTACT,
    }


def will_fly(seed: int, aircraft: str, incident: str) -> bool:
    """A desk gives the same answer however often, and by whatever channel, it is asked."""
    return random.Random(f"{seed} {aircraft} {incident}").random() < 0.6


def why_not(seed: int, aircraft: str, incident: str) -> str:
    """One of `REASONS`."""
    return random.Random(f"{seed} why {aircraft} {incident}").choice(list(REASONS))
