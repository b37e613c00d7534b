"""Where the far end's turns begin, and how long a pause ends one."""

import re
from collections import deque
from dataclasses import replace

import numpy as np

from gateway.speech.audio import Pcm, to_pcm
from gateway.speech.chunks import HANGOVER_CHUNKS, VOICED, Chunk
from gateway.speech.detector import CHUNK_S

PAUSE_S = 0.6
"""Ends a turn whose words can stand as they are."""
LONG_PAUSE_S = 1.4
"""Ends any turn."""
LONGEST_S = 8.0

_LEAST_CHUNKS = 3  # any more loses short digits
_LEAST_CHUNKS_OVER_US = 4
_LEAD_CHUNKS = 10
_TAIL_CHUNKS = 6

_HANGING = re.compile(
    r"(?:\b(?:a|about|although|am|an|and|are|at|because|but|can|could|do|er|except|however|i|if|in|is|maybe|might|my|"
    r"of|or|our|should|so|the|to|uh|um|unless|until|we|we'd|we'll|we're|well|will|with|would)\W*|,|-|\.\.\.|…)$",
    re.IGNORECASE,
)


def unfinished(text: str) -> bool:
    """Whether more is likely to follow, as in "we can... not take it" and "yes, but..."."""
    return bool(_HANGING.search(text))


class Turn:
    """A stretch of talk, with a little audio from before it."""

    def __init__(self, chunks: list[Chunk]) -> None:
        self._chunks = chunks
        voiced = [index for index, chunk in enumerate(chunks) if chunk.voice >= VOICED] or [0]
        self._first, self._last = voiced[0], voiced[-1]

    @property
    def began_at(self) -> float:
        return self._chunks[self._first].at - CHUNK_S

    @property
    def ended_at(self) -> float:
        return max(self._chunks[self._last].at, self.began_at + CHUNK_S)

    @property
    def talk_s(self) -> float:
        return (self._last - self._first + 1) * CHUNK_S

    @property
    def pause_s(self) -> float:
        return (len(self._chunks) - 1 - self._last) * CHUNK_S

    @property
    def peak(self) -> float:
        """The highest level of the talk."""
        talk = self._chunks[self._first : self._last + 1]
        return max((chunk.level for chunk in talk if chunk.voice >= VOICED), default=0.0)

    def pcm(self) -> Pcm:
        return to_pcm(np.concatenate([chunk.samples for chunk in self._chunks[: self._last + 1 + _TAIL_CHUNKS]]))

    def add(self, chunk: Chunk) -> None:
        self._chunks.append(chunk)
        # After a real pause, one chunk of something is more often a click or a breath than a word.
        if chunk.voice >= VOICED and (self.pause_s < _TAIL_CHUNKS * CHUNK_S or self._chunks[-2].voice >= VOICED):
            self._last = len(self._chunks) - 1

    def above(self, threshold: float) -> "Turn":
        """Without the talk before and after it that has turned out to be the room's."""
        loud = [index for index, chunk in enumerate(self._chunks) if chunk.level >= threshold and chunk.voice >= VOICED]
        if not loud:
            return self
        own = range(loud[0] - HANGOVER_CHUNKS, loud[-1] + HANGOVER_CHUNKS + 1)
        chunks = [chunk if index in own else replace(chunk, voice=0.0) for index, chunk in enumerate(self._chunks)]
        return Turn(chunks[max(0, loud[0] - _LEAD_CHUNKS) :])

    def split(self) -> tuple["Turn", "Turn"]:
        """Cut at the deepest and widest pause after the first third."""
        loudest = max(chunk.power for chunk in self._chunks) + 1e-10
        busy = [chunk.voice + (chunk.power / loudest) ** 0.25 for chunk in self._chunks[: self._last + 1]]
        around = np.convolve(busy, np.hanning(11), "same")
        earliest = max(self._first + 1, len(busy) // 3)
        cut = earliest + int(around[earliest:-5].argmin())
        return Turn(self._chunks[:cut]), Turn(self._chunks[cut:])


class Onset:
    """Watches the line between turns."""

    def __init__(self) -> None:
        self._recent: deque[Chunk] = deque(maxlen=_LEAD_CHUNKS + _LEAST_CHUNKS_OVER_US + 3)

    def add(self, chunk: Chunk) -> Turn | None:
        self._recent.append(chunk)
        if chunk.voice < VOICED:
            return None
        least = _LEAST_CHUNKS_OVER_US if chunk.over_us else _LEAST_CHUNKS
        recent = list(self._recent)
        if sum(each.voice >= VOICED for each in recent[-least - 3 :]) < least:
            return None
        self._recent.clear()
        return Turn(recent[-least - _LEAD_CHUNKS :])
