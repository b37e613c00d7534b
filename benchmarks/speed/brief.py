"""From the key that opens the gate to the decision question, and whether every digit in between arrives."""

import asyncio
import contextlib
import re

import numpy as np

from benchmarks.speed import desk, inventions, systems
from gateway.cad.views import Json
from gateway.dialog.spoken import cardinal, digits
from gateway.drill.scenario import FOLDER
from gateway.speech.audio import FRAME, RATE, Pcm, to_floats, ulaw_decode
from gateway.speech.hearing import Hearing
from gateway.speech.settings import SpeechSettings
from gateway.speech.voice import Voice

_QUESTION = "Can Falcon one take this flight?"
# The highway, distance and bearing from Falcon 1, latitude, longitude, patients and weight.
_DIGITS = "20 9 234 39 13 14 121 03 66 1 180"
_WORDS = {word: str(n) for n in range(10) for word in (cardinal(n), digits(n))} | {"twenty": "20"}
_LEAST_MATCH = 0.9


def digits_in(text: str) -> str:
    return "".join(_WORDS.get(each, each if each.isdigit() else "") for each in re.findall(r"[a-z]+|\d", text.lower()))


def _find(wanted: Pcm, within: Pcm) -> int:
    """Where these very samples begin. The voice always says a sentence the same way."""
    needle, hay = to_floats(wanted), to_floats(within)
    size = len(hay) + len(needle)
    start = int(np.fft.irfft(np.fft.rfft(hay, size) * np.fft.rfft(needle, size).conj(), size)[: len(hay)].argmax())
    found = hay[start : start + len(needle)]
    if len(found) < len(needle) or np.corrcoef(found, needle)[0, 1] < _LEAST_MATCH:
        raise RuntimeError(f"the far end did not hear {_QUESTION!r}")
    return start


async def measure() -> Json:
    desk.rehearse()
    async with systems.gateway(FOLDER / "roster.csv") as gateway:
        await gateway.post("/v1/requests", inventions.EXAMPLE)
        call = await asyncio.wait_for(gateway.phone.ringing.get(), 30)
        await asyncio.sleep(desk.RING_S)
        await desk.pick_up(call)
        await desk.hear(call)
        recorded = call.line.recorded = list[tuple[float, bytes]]()
        opened_at = await desk.respond(call, "5")
        await desk.hear(call)
    audio = ulaw_decode(b"".join(packet for _, packet in recorded))
    start = _find(Voice(SpeechSettings().voice).say(_QUESTION), audio)
    with contextlib.closing(Hearing(SpeechSettings(), lambda question: [])) as hearing:
        heard = hearing.recognize(audio[:start])
    faults = [] if digits_in(heard) == digits_in(_DIGITS) else [f"the far end made out {digits_in(heard)}"]
    return {
        "brief_s": round(recorded[start // FRAME][0] + start % FRAME / RATE - opened_at, 2),
        "brief": {"samples": 1, "heard": heard, "digits": _DIGITS, "faults": faults},
    }
