"""Telling our own voice, come back down the line, from the far end's.

Spectra are compared, not waveforms, so a few milliseconds of jitter and a speakerphone's colouring do no harm. A run
of chunks whose harmonics match what we played at one delay is echo, and teaches the path's delay and gain. Once the
path is known, a chunk is echo unless it holds energy that the path cannot account for.
"""

from collections import deque
from typing import Literal

import numpy as np

from gateway.speech.audio import RATE, Floats, Pcm, to_floats
from gateway.speech.detector import CHUNK

Verdict = Literal["clear", "likely", "echo"]

_HOP = 64
_EARLY_HOPS = 12  # the two directions' clocks may disagree by 0.1 s
_DELAYS = 100  # so up to 0.7 s
_BINS = slice(6, 110)  # 190 Hz to 3.4 kHz
_WINDOW = np.hanning(CHUNK).astype(np.float32)
_KEPT_S = 5.0

_RUN = 6
_MATCH = 0.6
_LIKELY = 0.55
_LIKELY_IF_WEAK = 0.35  # line noise blurs the match
_WEAK = 0.01  # of the power that we played
_MARGIN = 3.0
_UNEXPLAINED = 0.2
_HANGOVER = 4  # chunks after the far end's talk that are not silenced, since its weak sounds may be in them
_RINGING = 0.78 ** np.arange(40, dtype=np.float32)  # a room's decay, per hop
_AUDIBLE = 1e-3
_NOISE_CHUNKS = 60  # the quietest of these is taken for the line's noise
_NOISE_MARGIN = 2.5


class Echo:
    def __init__(self) -> None:
        self._played: list[tuple[int, Pcm]] = []
        self._newest_hop: int | None = None
        # A row per delay, the shortest first.
        self._powers = self._shapes = np.zeros((_DELAYS, _BINS.stop - _BINS.start), np.float32)
        self._matches: deque[Floats] = deque(maxlen=_RUN)
        self._delay: int | None = None
        self._returned = self._sent = np.zeros(self._powers.shape[1], np.float32)
        self._absent = 0
        self._hangover = 0
        self._totals: deque[float] = deque(maxlen=_NOISE_CHUNKS)

    def played(self, pcm: Pcm, at: float) -> None:
        self._played.append((round(at * RATE), pcm))
        self._newest_hop = None

    def hushed(self, at: float) -> None:
        end = round(at * RATE)
        self._played = [(start, pcm[: end - start]) for start, pcm in self._played if start < end]
        self._newest_hop = None

    def forget(self, at: float) -> None:
        """Let go of what is too old to come back."""
        oldest = (at - _KEPT_S) * RATE
        self._played = [(start, pcm) for start, pcm in self._played if start + len(pcm) > oldest]

    def playing(self, at: float) -> bool:
        now = round(at * RATE)
        return any(start <= now < start + len(pcm) for start, pcm in self._played)

    def possible(self, at: float) -> bool:
        """Whether anything that we played could be arriving now."""
        end = round(at * RATE) + _EARLY_HOPS * _HOP
        return any(start < end and start + len(pcm) > end - _DELAYS * _HOP - CHUNK for start, pcm in self._played)

    def source(self, at: float) -> Floats:
        """Our audio from which an echo arriving now would come."""
        end = round(at * RATE) + _EARLY_HOPS * _HOP
        return self._between(end - _DELAYS * _HOP - CHUNK, end)

    def judge(self, chunk: Floats, at: float, silent: bool) -> Verdict:
        """`likely` is too unsure to silence the chunk, and enough not to start a turn on it."""
        if (silent and self._delay is None) or not self.possible(at):
            self._matches.clear()
            return "clear"
        self._slide(round(at * RATE / _HOP) + _EARLY_HOPS)
        power = _power(chunk[None])[0]
        self._totals.append(float(power.sum()))
        noise = _NOISE_MARGIN * min(self._totals)
        self._matches.append(np.einsum("df,f->d", self._shapes, _shape(power[None])[0]))
        match = np.mean(self._matches, axis=0)
        best = int(match.argmax())
        if len(self._matches) == _RUN and match[best] > _MATCH and self._matches[-1][best] > _MATCH:
            self._learn(best, power)
        if self._delay is not None and self._explains(self._delay, power, noise):
            self._hangover -= 1
            return "likely" if self._hangover >= 0 else "echo"
        if self._delay is None or abs(best - self._delay) > 2:
            recent = np.mean(list(self._matches)[-3:], axis=0)
            weak = power.sum() < _WEAK * self._powers[recent.argmax()].sum()
            if power.sum() < noise or recent.max() > (_LIKELY_IF_WEAK if weak else _LIKELY):
                return "likely"
        self._hangover = _HANGOVER
        return "clear"

    def _learn(self, delay: int, power: Floats) -> None:
        self._delay, self._absent = delay, 0
        self._returned = 0.97 * self._returned + power
        self._sent = 0.97 * self._sent + self._powers[delay]

    def _explains(self, delay: int, power: Floats, noise: float) -> bool:
        overall = self._returned.sum() / (self._sent.sum() + 1e-9)
        prior = self._sent.mean() / 100 + 1e-9  # bands that we have hardly played take the overall gain
        gain = (_blur(self._returned) + overall * prior) / (_blur(self._sent) + prior)
        due = float((gain * self._powers[delay]).sum())
        if due > _AUDIBLE:
            # An echo canceller has set in, or the handset was picked up.
            self._absent = self._absent + 1 if power.sum() < due / 30 else 0
            if self._absent > 15:
                self._delay = None
                self._returned = self._sent = np.zeros_like(self._sent)
        near = self._powers[max(0, delay - 3) : delay + 3].max(axis=0)
        before = self._powers[delay : delay + len(_RINGING)]
        expected = gain * np.maximum(near, (before * _RINGING[: len(before), None]).max(axis=0))
        unexplained = np.maximum(power - _MARGIN * expected, 0).sum()
        return bool(unexplained < _UNEXPLAINED * power.sum() + noise)

    def _slide(self, hop: int) -> None:
        """Bring the spectra of our own audio up to date, computing only the new ones."""
        fresh = _DELAYS if self._newest_hop is None or hop < self._newest_hop else min(hop - self._newest_hop, _DELAYS)
        self._newest_hop = hop
        if fresh:
            samples = self._between((hop - fresh + 1) * _HOP - CHUNK, hop * _HOP)
            powers = _power(samples[np.arange(fresh)[::-1, None] * _HOP + np.arange(CHUNK)])
            self._powers = np.concatenate((powers, self._powers[:-fresh]))
            self._shapes = np.concatenate((_shape(powers), self._shapes[:-fresh]))

    def _between(self, first: int, end: int) -> Floats:
        samples = np.zeros(end - first, np.float32)
        for start, pcm in self._played:
            low, high = max(first, start), min(end, start + len(pcm))
            if low < high:
                samples[low - first : high - first] = to_floats(pcm[low - start : high - start])
        return samples


def _power(chunks: Floats) -> Floats:
    return np.asarray(np.abs(np.fft.rfft(chunks * _WINDOW)[:, _BINS]) ** 2, np.float32)


def _shape(powers: Floats) -> Floats:
    """The fine structure of each spectrum as a unit vector, without the slope that all speech shares."""
    roots = powers**0.25
    detail = roots - _blur(roots)
    return np.asarray(detail / (np.sqrt(np.square(detail).sum(axis=1, keepdims=True)) + 1e-6), np.float32)


def _blur(values: Floats) -> Floats:
    """A mean over the 280 Hz around each bin."""
    return np.asarray(np.einsum("...f,fg->...g", values, _BLUR), np.float32)


_NEAR = np.abs(np.subtract.outer(*[np.arange(_BINS.stop - _BINS.start)] * 2)) <= 4
_BLUR = (_NEAR / _NEAR.sum(axis=0)).astype(np.float32)
