"""The telephone network's own tones: ringing, and the three rising notes that precede an announcement."""

import re
from collections import deque
from typing import Literal

import numpy as np

from gateway.speech.audio import RATE, Floats, Pcm, to_floats
from gateway.speech.tones import HOP, WINDOW, looks

_BLOCK = RATE // 10
_TAPER = np.hanning(_BLOCK).astype(np.float32)
_RING_BINS = (44, 48)  # 440 and 480 Hz
_RING_LEAST_POWER = 10 ** (-42 / 10)
_RING_PURITY = 0.8
_RING_BLOCKS, _OF_BLOCKS = 5, 7

# ITU-T E.180 allows 50 Hz either way of 950, 1400 and 1800.
_NOTES = {"1": 950, "2": 1400, "3": 1800}
_NOTE_DRIFT_HZ = 60
_KEPT_HOPS = 200
# A letter for each 8 ms. Lost packets shorten a note, and late ones leave a gap in it.
_THREE_NOTES = re.compile(r"(?:1-{0,15}){6}(?P<second>(?:2-{0,15}){18,60})(?:3-{0,15}){14}")
# In North America the second note lasts 380 ms for congestion, and 274 ms for a number that is out of service.
_LONG_NOTE_HOPS = 38

Announced = Literal["bad_number", "congestion"]


class Ringback:
    """Finds the North American ringing tone on a line."""

    def __init__(self) -> None:
        self._waiting: list[Pcm] = []
        self._samples = 0
        self._recent: deque[bool] = deque(maxlen=_OF_BLOCKS)

    def hear(self, pcm: Pcm) -> bool:
        """True each time that about half a second of it has sounded."""
        self._waiting.append(pcm)
        self._samples += len(pcm)
        if self._samples < _BLOCK:
            return False
        samples = np.concatenate(self._waiting)
        self._samples = len(samples) % _BLOCK
        whole = len(samples) - self._samples
        self._waiting, found = [samples[whole:]], False
        for block in to_floats(samples[:whole]).reshape(-1, _BLOCK):
            self._recent.append(_rings(block))
            if sum(self._recent) >= _RING_BLOCKS:
                self._recent.clear()
                found = True
        return found


def _rings(block: Floats) -> bool:
    if np.dot(block, block) < _RING_LEAST_POWER * _BLOCK:
        return False
    energy = np.abs(np.fft.rfft(block * _TAPER)) ** 2
    around = [energy[each - 1 : each + 2] for each in _RING_BINS]
    shares = [float(each.sum() / energy.sum()) for each in around]
    return all(each.argmax() == 1 for each in around) and min(shares) > 0.2 and sum(shares) > _RING_PURITY


class InformationTones:
    """Finds the special information tones, with which a carrier says that a call will not be put through."""

    def __init__(self) -> None:
        self._rest = np.zeros(0, np.float32)
        self._notes = ""

    def hear(self, pcm: Pcm) -> Announced | None:
        samples = np.concatenate((self._rest, to_floats(pcm)))
        found = looks(samples) if len(samples) >= WINDOW else []
        self._rest = samples[len(found) * HOP :]
        self._notes = self._notes[-_KEPT_HOPS:] + "".join(_note(each.pitch_hz) for each in found)
        if not (match := _THREE_NOTES.search(self._notes)):
            return None
        self._notes = ""
        return "congestion" if match["second"].count("2") >= _LONG_NOTE_HOPS else "bad_number"


def _note(pitch_hz: float | None) -> str:
    return next((name for name, hz in _NOTES.items() if abs((pitch_hz or 0) - hz) <= _NOTE_DRIFT_HZ), "-")
