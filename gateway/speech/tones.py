"""Finding keys and beeps in the audio.

Both are told from speech and music by purity: nearly all the energy lies in one or two steady sine waves.
"""

from dataclasses import dataclass

import numpy as np

from gateway.speech.audio import COLUMN_HZ, KEYPAD, RATE, ROW_HZ, Floats
from gateway.speech.detector import CHUNK
from gateway.speech.sounds import Beep, KeyTone

WINDOW = 160
HOP = 64
_FFT = 1024
_HZ = np.fft.rfftfreq(_FFT, 1 / RATE)
_LOW, _SPLIT, _HIGH = np.searchsorted(_HZ, (300, 1075, 2600))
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


@dataclass(frozen=True)
class Look:
    """What one 20 ms window holds."""

    power: float
    key: str | None = None
    pitch_hz: float | None = None


def looks(samples: Floats) -> list[Look]:
    windows = samples[np.arange(0, len(samples) - WINDOW + 1, HOP)[:, None] + np.arange(WINDOW)]
    power = np.square(windows).mean(axis=1)
    if power.max() < _LEAST_POWER:
        return [Look(each) for each in power.tolist()]
    # Scaled so that a sine's peak is its share of the window's energy.
    shares = np.abs(np.fft.rfft(windows, _FFT)) ** 2 * (2 / WINDOW**2 / np.maximum(power, _LEAST_POWER))[:, None]
    purest = shares[:, _LOW:_HIGH].max(axis=1).tolist()
    return [
        _look(each, shares[index]) if purest[index] >= _KEY_PURITY / 2 else Look(each)
        for index, each in enumerate(power.tolist())
    ]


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

    def hear(self, chunk: Floats, at: float) -> list[KeyTone | Beep]:
        """A key is reported as soon as it is sure; a beep, once it is over."""
        samples = np.concatenate((self._tail, chunk))
        self._tail = samples[CHUNK:]
        found: list[KeyTone | Beep] = []
        for look in looks(samples):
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
