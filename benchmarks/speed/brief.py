"""From the key that opens the gate to the decision question, and whether every digit in between arrives."""

import asyncio
import contextlib
import re

from benchmarks.speed import desk, inventions, systems
from benchmarks.speed.recording import Recording
from gateway.cad.views import Json
from gateway.dialog.spoken import cardinal, digits
from gateway.drill.scenario import FOLDER
from gateway.speech.hearing import Hearing
from gateway.speech.settings import SpeechSettings

_QUESTION = "Can Falcon one take this flight?"
# The highway, distance and bearing from Falcon 1, latitude, longitude, patients and weight.
_DIGITS = "20 9 234 39 13 14 121 03 66 1 180"
_WORDS = {word: str(n) for n in range(10) for word in (cardinal(n), digits(n))} | {"twenty": "20"}


def digits_in(text: str) -> str:
    return "".join(_WORDS.get(each, each if each.isdigit() else "") for each in re.findall(r"[a-z]+|\d", text.lower()))


async def measure() -> Json:
    desk.rehearse()
    async with systems.gateway(FOLDER / "roster.csv") as gateway:
        await gateway.post("/v1/requests", inventions.EXAMPLE)
        call = await asyncio.wait_for(gateway.phone.ringing.get(), 30)
        await asyncio.sleep(desk.RING_S)
        await desk.pick_up(call)
        await desk.hear(call)
        recording = Recording(call)
        opened_at = await desk.respond(call, "5")
        await desk.hear(call)
    question = recording.find(_QUESTION)
    with contextlib.closing(Hearing(SpeechSettings(), lambda question: [])) as hearing:
        heard = hearing.recognize(question.before)
    faults = [] if digits_in(heard) == digits_in(_DIGITS) else [f"the far end made out {digits_in(heard)}"]
    return {
        "brief_s": round(question.began_at - opened_at, 2),
        "brief": {"samples": 1, "heard": heard, "digits": _DIGITS, "faults": faults},
    }
