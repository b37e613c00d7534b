"""Finding keys and beeps in the audio.

Both are told from speech and music by purity: nearly all the energy lies in one or two steady sine waves.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gateway.speech.audio import COLUMN_HZ, KEYPAD, RATE, ROW_HZ, Floats
from gateway.speech.detector import CHUNK
from gateway.speech.sounds import Beep, KeyTone

WINDOW = 160
HOP = 64
_HOPS_A_CHUNK = CHUNK // HOP
_FFT = 1024
_HZ = np.fft.rfftfreq(_FFT, 1 / RATE)
_LOW, _SPLIT, _HIGH = np.searchsorted(_HZ, (300, 1075, 2600))
_BANDS = np.array((_LOW, _SPLIT))
_LEAST_POWER = 10 ** (-45 / 10)

_COLUMN_HZ = COLUMN_HZ[:3]  # no telephone has the keys A to D, and a vowel can come close to D
_KEY_PURITY = 0.8
_KEY_DRIFT = 0.025  # ITU-T Q.24: take a tone that is 1.5% off, refuse one that is 3.5% off
_KEY_TWIST = 10 ** (9 / 10)
_KEY_HOPS = 3  # met by 40 ms of tone
_RELEASE_HOPS = 6  # a shorter break, such as one lost packet, is no second press

_BEEP_PURITY = 0.88
_BEEP_LOWEST_HZ = 380
_BEEP_DRIFT_HZ = 12
_BEEP_HOPS = range(14, 400)  # 0.12 s to 3.2 s
_BEEP_DROP = 10  # the line is this much quieter afterwards, unlike music after a note


class Look(NamedTuple):
    """What one 20 ms window holds."""

    power: float
    key: str | None = None
    pitch_hz: float | None = None


def looks(samples: Floats) -> list[Look]:
    """One for each hop. Few are pure enough to need a closer look."""
    windows = samples[_windows_of(len(samples))]
    power = np.einsum("ws,ws->w", windows, windows) / WINDOW
    found = [Look(each) for each in power.tolist()]
    if max(each.power for each in found) < _LEAST_POWER:
        return found
    # Scaled so that a sine's peak is its share of the window's energy.
    shares = np.square(np.abs(np.fft.rfft(windows, _FFT)[:, :_HIGH]))
    shares *= (2 / WINDOW**2 / np.maximum(power, _LEAST_POWER))[:, None]
    for index, (low, high) in enumerate(np.maximum.reduceat(shares, _BANDS, axis=1).tolist()):
        if low + high >= _KEY_PURITY:
            found[index] = _look(found[index].power, shares[index])
    return found


@lru_cache(maxsize=16)
def _windows_of(size: int) -> NDArray[np.intp]:
    return np.arange(0, size - WINDOW + 1, HOP)[:, None] + np.arange(WINDOW)


def _look(power: float, share: Floats) -> Look:
    low, high = _LOW + share[_LOW:_SPLIT].argmax(), _SPLIT + share[_SPLIT:_HIGH].argmax()
    weak, strong = sorted((low, high), key=share.__getitem__)
    if share[low] + share[high] >= _KEY_PURITY and share[strong] <= share[weak] * _KEY_TWIST:
        row, column = _nearest(_HZ[low], ROW_HZ), _nearest(_HZ[high], _COLUMN_HZ)
        if row is not None and column is not None:
            return Look(power, key=KEYPAD[row][column])
    if share[strong] >= _BEEP_PURITY and _HZ[strong] >= _BEEP_LOWEST_HZ:
        return Look(power, pitch_hz=float(_HZ[strong]))
    return Look(power)


def _nearest(hz: float, nominal: tuple[int, ...]) -> int | None:
    return next((index for index, each in enumerate(nominal) if abs(hz / each - 1) <= _KEY_DRIFT), None)


def holds(samples: Floats, key: str | None, pitch_hz: float | None) -> bool:
    """Whether this key, or else this pitch, sounds for a while in the samples."""
    matches = (
        look.key == key if key else bool(look.pitch_hz and pitch_hz and abs(look.pitch_hz - pitch_hz) <= _BEEP_DRIFT_HZ)
        for look in looks(samples)
    )
    return sum(matches) >= _KEY_HOPS


class Tones:
    """One line's keys and beeps."""

    def __init__(self) -> None:
        self.pitch_hz = 0.0
        """Of the latest single tone."""
        self._tail = np.zeros(WINDOW - HOP, np.float32)
        self._candidate: str | None = None
        self._candidate_hops = 0
        self._held: str | None = None
        self._released_hops = 0
        self._beep_hops = 0
        self._beep_power = 0.0
        self._beep_over_hops = 0

    @property
    def sounding(self) -> bool:
        return self._held is not None or self._beep_hops >= _BEEP_HOPS.start

    def look_at(self, chunks: Floats) -> list[list[Look]]:
        """The line's next chunks, end to end, each for `hear`. Several at once cost little more than one."""
        samples = np.concatenate((self._tail, chunks))
        self._tail, found = samples[len(chunks) :], looks(samples)
        return [found[start : start + _HOPS_A_CHUNK] for start in range(0, len(found), _HOPS_A_CHUNK)]

    def hear(self, chunk: list[Look], at: float) -> list[KeyTone | Beep]:
        """A key is reported as soon as it is sure; a beep, once it is over."""
        found: list[KeyTone | Beep] = []
        for look in chunk:
            if key := self._pressed(look):
                found.append(KeyTone(key, at))
            if self._beeped(look):
                found.append(Beep(at))
        return found

    def _pressed(self, look: Look) -> str | None:
        self._candidate_hops = self._candidate_hops + 1 if look.key == self._candidate else 1
        self._candidate = look.key
        self._released_hops = 0 if look.key == self._held else self._released_hops + 1
        if self._released_hops >= _RELEASE_HOPS:
            self._held = None
        if look.key and self._held is None and self._candidate_hops >= _KEY_HOPS:
            self._held, self._released_hops = look.key, 0
            return look.key
        return None

    def _beeped(self, look: Look) -> bool:
        if self._beep_hops and look.pitch_hz and abs(look.pitch_hz - self.pitch_hz) <= _BEEP_DRIFT_HZ:
            self._beep_hops += 1
            self._beep_power = max(self._beep_power, look.power)
            self._beep_over_hops = 0
            return False
        self._beep_over_hops += 1
        if self._beep_hops >= _BEEP_HOPS.start and self._beep_over_hops < _RELEASE_HOPS:
            return False
        if self._beep_hops in _BEEP_HOPS and look.power * _BEEP_DROP < self._beep_power:
            self._beep_hops = 0
            return True
        self._beep_hops, self._beep_power = int(look.pitch_hz is not None), look.power
        self.pitch_hz = look.pitch_hz or self.pitch_hz
        return False
