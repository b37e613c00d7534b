"""The far end's audio as an unbroken run of chunks, each judged to be voice or not."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gateway.speech.audio import FRAME, RATE, Floats, Pcm, to_floats, variances
from gateway.speech.detector import CHUNK, CHUNK_S, Detector
from gateway.speech.echo import Echo
from gateway.speech.room import SILENT, Room
from gateway.speech.sounds import Beep, KeyTone
from gateway.speech.tones import Look, Tones, holds

VOICED = 0.35
HANGOVER_CHUNKS = 3
"""For which the main talker's word may go on below the level of the room."""

_GAP_S = 0.2  # a shorter wait for a frame is jitter
_LONGEST_FILL_S = 2.0  # more than any pause that is timed
_IDLE_CHUNKS = 16  # with nothing above the noise and the room, after which the detectors rest
_CATCH_UP_CHUNKS = 4
_NOTHING = np.zeros(CHUNK, np.float32)


@dataclass(frozen=True)
class Chunk:
    samples: Floats
    """Silence in place of a tone or of our echo."""
    at: float
    """When it ends."""
    voice: float
    """The probability that it is the far end's speech, and not the room's."""
    power: float
    level: float
    """The power of the last tenth of a second."""
    over_us: bool = False
    """Our echo could be arriving."""
    tones: tuple[KeyTone | Beep, ...] = ()


class ChunkStream:
    def __init__(self) -> None:
        self.echo = Echo()
        self.room = Room()
        self._detector = Detector()
        self._tones = Tones()
        self._rest = np.zeros(0, np.float32)
        self._clock: float | None = None  # when the audio so far ends
        self._starved = False
        self._silent_chunks = self._calm_chunks = 0
        self._skipped: deque[Floats] = deque(maxlen=_CATCH_UP_CHUNKS)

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
        if not whole:
            return
        powers = variances(blocks)
        resting = self._silent_chunks >= _IDLE_CHUNKS and max(powers) < SILENT
        seen = [[]] * len(blocks) if resting else self._tones.look_at(samples[:whole])
        for index, power in enumerate(powers):
            yield self._judge(blocks[index], power, seen[index], at - (len(samples) - (index + 1) * CHUNK) / RATE)

    def _judge(self, samples: Floats, power: float, seen: list[Look], at: float) -> Chunk:
        room, silent = self.room, power < SILENT
        level, over_us = room.level(power), self.echo.playing(at)
        self._silent_chunks = self._silent_chunks + 1 if silent else 0
        self._calm_chunks = self._calm_chunks + 1 if room.is_noise(level) or level < room.threshold else 0
        if self._silent_chunks > _IDLE_CHUNKS:
            room.add(level, talk=False, over_us=over_us)
            return Chunk(samples, at, 0.0, power, level)
        tones = tuple(tone for tone in self._tones.hear(seen, at) if not self._ours(tone))
        if self._calm_chunks > _IDLE_CHUNKS:
            self._skipped.append(samples)
            room.add(level, talk=not room.is_noise(level / 2), over_us=over_us)
            return Chunk(samples, at, 0.0, power, level, tones=tones)
        verdict = self.echo.judge(samples, at, silent)
        if self._tones.sounding or verdict == "echo":
            samples, power = _NOTHING, 0.0
        while self._skipped:
            self._detector.voice(self._skipped.popleft())
        voice = self._detector.voice(samples)
        room.add(level, talk=voice >= VOICED and power >= SILENT, over_us=over_us)
        if power < SILENT or verdict != "clear" or (room.threshold and self._calm_chunks > HANGOVER_CHUNKS):
            voice = 0.0
        return Chunk(samples, at, voice, power, level, self.echo.possible(at), tones)

    def _ours(self, tone: KeyTone | Beep) -> bool:
        key = tone.digit if isinstance(tone, KeyTone) else None
        at = tone.at if key else tone.at - 3 * CHUNK_S
        return self.echo.possible(at) and holds(self.echo.source(at), key, self._tones.pitch_hz)
