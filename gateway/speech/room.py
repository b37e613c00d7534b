"""Telling a line's main talker from its noise and from other people in the room, by level.

Quiet talk alone proves nothing: it may be the "but not today" after a "yes". It is disregarded only on a line that has
shown that it has such talk, by carrying on with it under our own prompts. Levels here are powers, not decibels.
"""

import math
from collections import deque
from statistics import median
from typing import NamedTuple

from gateway.dialog.meaning import Question
from gateway.speech.detector import CHUNK_S


def _ratio(db: float) -> float:
    return float(10 ** (db / 10))


SILENT = _ratio(-62)

_SMOOTHED_CHUNKS = 3
_BLOCK_CHUNKS = 8
_BLOCK_S = _BLOCK_CHUNKS * CHUNK_S
_KEPT_BLOCKS = round(30 / _BLOCK_S)
_RECENT_BLOCKS = round(4 / _BLOCK_S)
_NOISE_BLOCKS = 4

_OVER_NOISE = _ratio(3)
_OVER_ROOM = _ratio(3)
_UNDER_TALKER = _ratio(-8)
_UNDER_ANY_TALKER = _ratio(-23)  # for a desk that uses keys and has not spoken
_WELL_UNDER_TALKER = _ratio(-10)
_FAR_UNDER_TALKER = _ratio(-18)
_FADE = _ratio(-2)

_TALKING_CHUNKS = 3  # of a block
_PROOF_BLOCKS = round(1.5 / _BLOCK_S)
_GREETING_PROOF_BLOCKS = round(1 / _BLOCK_S)
_KEYED_PROOF_BLOCKS = round(3 / _BLOCK_S)
# Of the time for which we have talked. A dispatcher's own asides come to less.
_PROOF_SHARE, _KEYED_PROOF_SHARE = 0.15, 0.25
_GREETING_PROOF = _ratio(-6)  # below the ceiling, for most of it: a greeting often trails off


class _Block(NamedTuple):
    peak: float
    least: float
    talk: bool
    over_us: bool
    greeting: bool


class Room:
    def __init__(self) -> None:
        self.threshold = 0.0
        """Sound below this is other people's. It is 0 while the line has shown none."""
        self.question: Question | None = None
        self._noise = SILENT
        self._main = 0.0  # the level of their peaks
        self._keyed = False
        self._powers = deque([0.0], maxlen=_SMOOTHED_CHUNKS)
        self._levels: list[float] = []
        self._talking = 0
        self._blocks: deque[_Block] = deque(maxlen=_KEPT_BLOCKS)

    @property
    def opening(self) -> bool:
        """Nothing can be agreed to yet, so a talker's level is trusted before their words are known."""
        return self.question in ("greeting", "gate")

    def level(self, power: float) -> float:
        """Over the last tenth of a second, which ends with a chunk of this power."""
        self._powers.append(power)
        return sum(self._powers) / _SMOOTHED_CHUNKS

    def is_noise(self, level: float) -> bool:
        return level < self._noise

    def add(self, level: float, *, talk: bool, over_us: bool) -> None:
        """Each chunk in turn. Our own echo is no `talk`."""
        self._levels.append(level)
        self._talking += talk
        if len(self._levels) == _BLOCK_CHUNKS:
            talk, greeting = self._talking >= _TALKING_CHUNKS, self.question == "greeting"
            self._blocks.append(_Block(max(self._levels), min(self._levels), talk, over_us, greeting))
            self._levels, self._talking = [], 0
            self._review()

    def pressed(self) -> None:
        self._keyed = True
        self._review()

    def is_faint(self, peak: float, *, over_us: bool) -> bool:
        """Whether a turn that reached this level is probably someone else's."""
        margin = _WELL_UNDER_TALKER if self._keyed and over_us and not self.threshold else _FAR_UNDER_TALKER
        return peak < max(self.threshold, self._main * margin)

    def understood(self, peak: float, *, answering: bool) -> None:
        """A turn had words. A quiet dispatcher who took over from a loud announcement must be heard in the end."""
        if peak > self._main:
            self._main = max(math.sqrt(peak * self._main), peak * _FADE) if self._main else peak
        elif answering and not (self.threshold and peak < self._main * _UNDER_TALKER):
            self._main = max(peak, self._main * _FADE)

    def _review(self) -> None:
        blocks = list(self._blocks)
        recent = blocks[-_RECENT_BLOCKS:]
        if len(recent) >= _NOISE_BLOCKS:
            self._noise = max(SILENT, sorted(block.least for block in recent)[1] * _OVER_NOISE)
        loudest = max((block.peak for block in recent if block.talk), default=0) if self.opening else 0
        ceiling = max(self._main, loudest) * _UNDER_TALKER
        ours = sum(block.over_us for block in blocks)
        if self._keyed and ceiling < _UNDER_ANY_TALKER:
            # Whoever goes on talking under our prompts is not who presses the keys, even if they spoke first.
            peaks = [each.peak for each in blocks if each.talk and each.over_us and each.peak < _UNDER_ANY_TALKER]
            lasting = len(peaks) >= max(_KEYED_PROOF_BLOCKS, ours * _KEYED_PROOF_SHARE)
            if lasting and sum(peak >= ceiling for peak in peaks) >= len(peaks) / 4:
                ceiling = _UNDER_ANY_TALKER
        others = [block.peak for block in _talk_below(blocks, ceiling) if block.over_us]
        if len(others) < max(_PROOF_BLOCKS, ours * _PROOF_SHARE):
            others = _around_greeting(recent, ceiling)
        self.threshold = min(ceiling, max(others, default=0) * _OVER_ROOM)


def _around_greeting(recent: list[_Block], ceiling: float) -> list[float]:
    """The room's peaks, if it shows before we have spoken. The gate must not wait for the whole room to finish."""
    if not any(block.greeting for block in recent):
        return []
    peaks = [block.peak for block in _talk_below(recent, ceiling)]
    return peaks if len(peaks) >= _GREETING_PROOF_BLOCKS and median(peaks) < ceiling * _GREETING_PROOF else []


def _talk_below(blocks: list[_Block], ceiling: float) -> list[_Block]:
    """Without the blocks beside a louder one, which may be the weak edges of its words."""
    return [
        block
        for before, block, after in zip(blocks, blocks[1:], blocks[2:], strict=False)
        if block.talk and block.peak < ceiling and before.peak < ceiling and after.peak < ceiling
    ]
