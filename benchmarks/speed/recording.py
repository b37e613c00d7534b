"""What the far end has received on one call, and when a sentence of the gateway's came in it."""

from dataclasses import dataclass

import numpy as np

from benchmarks.speed.phone import Call
from gateway.speech.audio import FRAME, RATE, Pcm, to_floats, ulaw_decode
from gateway.speech.settings import SpeechSettings
from gateway.speech.voice import Voice

_LEAST_MATCH = 0.9


@dataclass(frozen=True)
class Found:
    began_at: float
    ended_at: float
    before: Pcm
    """All that was received until then."""


class Recording:
    def __init__(self, call: Call) -> None:
        """From now on."""
        self._packets = call.line.recorded = list[tuple[float, bytes]]()

    def find(self, sentence: str) -> Found:
        """By its very samples: the voice always says a sentence the same way."""
        audio = ulaw_decode(b"".join(packet for _, packet in self._packets))
        needle, hay = to_floats(Voice(SpeechSettings().voice).say(sentence)), to_floats(audio)
        size = len(hay) + len(needle)
        matches = np.fft.irfft(np.fft.rfft(hay, size) * np.fft.rfft(needle, size).conj(), size)
        start = int(matches[: len(hay)].argmax())
        found = hay[start : start + len(needle)]
        if len(found) < len(needle) or np.corrcoef(found, needle)[0, 1] < _LEAST_MATCH:
            raise RuntimeError(f"the far end did not hear {sentence!r}")
        began_at = self._packets[start // FRAME][0] + start % FRAME / RATE
        return Found(began_at, began_at + len(needle) / RATE, audio[:start])
