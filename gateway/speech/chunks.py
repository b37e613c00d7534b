"""The far end's audio as an unbroken run of chunks, each judged to be voice or not."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gateway.speech.audio import FRAME, RATE, Floats, Pcm, to_floats, variances
from gateway.speech.detector import CHUNK, CHUNK_S, Detector
from gateway.speech.echo import Echo
from gateway.speech.sounds import Beep, KeyTone
from gateway.speech.tones import Tones, holds

_GAP_S = 0.2  # a shorter wait for a frame is jitter
_LONGEST_FILL_S = 2.0  # more than any pause that is timed
_SILENT_POWER = 10 ** (-62 / 10)
_IDLE_CHUNKS = 16  # of silence, after which the detector rests
_NOTHING = np.zeros(CHUNK, np.float32)


@dataclass(frozen=True)
class Chunk:
    samples: Floats
    """Silence in place of a tone or of our echo."""
    at: float
    """When it ends."""
    voice: float
    """The probability that it is the far end's speech."""
    power: float
    over_us: bool = False
    """Our echo could be arriving."""
    tones: tuple[KeyTone | Beep, ...] = ()


class ChunkStream:
    def __init__(self) -> None:
        self.echo = Echo()
        self._detector = Detector()
        self._tones = Tones()
        self._rest = np.zeros(0, np.float32)
        self._clock: float | None = None  # when the audio so far ends
        self._starved = False
        self._silent_chunks = 0

    def feed(self, pcm: Pcm, at: float) -> Iterator[Chunk]:
        seconds = len(pcm) / RATE
        yield from self.wait(at - seconds)
        self._starved = False
        # Frames come late but never early: so keep a steady clock, which drifts up to theirs and never passes it.
        steady = at if self._clock is None else self._clock + seconds
        yield from self._take(to_floats(pcm), min(at, steady + (at - steady) / 50 * (len(pcm) / FRAME)))

    def wait(self, at: float) -> Iterator[Chunk]:
        """Time without frames is silence."""
        self.echo.forget(at)
        if self._clock is not None and at - self._clock > (0 if self._starved else _GAP_S):
            self._starved = True
            seconds = min(at - self._clock, _LONGEST_FILL_S)
            yield from self._take(np.zeros(round(seconds * RATE), np.float32), self._clock + seconds)
            self._clock = at

    def _take(self, samples: Floats, at: float) -> Iterator[Chunk]:
        samples = np.concatenate((self._rest, samples))
        whole = len(samples) // CHUNK * CHUNK
        self._rest, self._clock = samples[whole:], at
        blocks = samples[:whole].reshape(-1, CHUNK)
        for index, power in enumerate(variances(blocks) if whole else ()):
            yield self._judge(blocks[index], power, at - (len(samples) - (index + 1) * CHUNK) / RATE)

    def _judge(self, samples: Floats, power: float, at: float) -> Chunk:
        silent = power < _SILENT_POWER
        self._silent_chunks = self._silent_chunks + 1 if silent else 0
        if self._silent_chunks > _IDLE_CHUNKS:
            return Chunk(samples, at, 0.0, power)
        tones = tuple(tone for tone in self._tones.hear(samples, at) if not self._ours(tone))
        verdict = self.echo.judge(samples, at, silent)
        if self._tones.sounding or verdict == "echo":
            samples, power = _NOTHING, 0.0
        voice = self._detector.voice(samples)
        if power < _SILENT_POWER or verdict != "clear":
            voice = 0.0
        return Chunk(samples, at, voice, power, self.echo.possible(at), tones)

    def _ours(self, tone: KeyTone | Beep) -> bool:
        key = tone.digit if isinstance(tone, KeyTone) else None
        at = tone.at if key else tone.at - 3 * CHUNK_S
        return self.echo.possible(at) and holds(self.echo.source(at), key, self._tones.pitch_hz)
