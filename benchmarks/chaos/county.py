"""The fictional county: its aircraft, its incidents, and the words by which a desk tells them apart."""

import itertools
import random
from dataclasses import dataclass
from pathlib import Path

from benchmarks.chaos.history import Json
from gateway.speech.settings import SpeechSettings

CENTER = Path(__file__).parent / "center"
SPEECH = SpeechSettings(model="openai/whisper-base", rate=1.3)

_BIRDS = "Falcon Eagle Condor Heron Osprey Raven Kestrel Harrier Pelican Sparrow Merlin Ibis Egret Plover Swift Tern"
_COLORS = "Amber Black Blue Brown Copper Coral Golden Gray Green Ivory Olive Orange Purple Red Silver White"
_PLACES = "Basin Bluff Bridge Canyon Creek Dam Ferry Flat Fork Gulch Lake Meadow Mine Pass Ridge Summit"
INCIDENTS = [" ".join(each) for each in itertools.product(_COLORS.split(), _PLACES.split())]
"""Each is also its request's `nature`, which is how a desk learns it."""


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


def request_for(incident: str) -> Json:
    row, column = divmod(INCIDENTS.index(incident), 16)
    place = {"latitude": 39 + row * 0.03, "longitude": -121 + column * 0.03}
    return {"incident": incident, "agency": "Pine Ridge Fire", "nature": incident, "location": {"coordinates": place}}


def will_fly(seed: int, aircraft: str, incident: str) -> bool:
    """A desk gives the same answer however often, and by whatever channel, it is asked."""
    return random.Random(f"{seed} {aircraft} {incident}").random() < 0.7
