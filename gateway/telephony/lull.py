"""Handling a quiet line's frames several at a time. Most of a call is spent listening to one."""

import sys
from collections.abc import Callable

import numpy as np

from gateway.speech.audio import FRAME, RATE, Pcm
from gateway.speech.turns import LONG_PAUSE_S

_BEGINS_AFTER = round((LONG_PAUSE_S + 0.2) * RATE / FRAME)  # so that the end of a turn is never held up
_HIGH_BYTES = slice(sys.byteorder == "little", None, 2)


class Lull:
    """Passes on every sample, in order. Only faint frames wait, and only until a louder one comes or `flush`."""

    def __init__(self, pass_on: Callable[[Pcm, float], None]) -> None:
        self._pass_on = pass_on
        self._faint_frames = 0
        self._held: list[Pcm] = []
        self._held_until = 0.0

    def frame(self, pcm: Pcm, at: float) -> None:
        faint = not pcm.tobytes()[_HIGH_BYTES].strip(b"\x00\xff")  # no sample is above -42 dBFS
        self._faint_frames = self._faint_frames + 1 if faint else 0
        if self._faint_frames > _BEGINS_AFTER:
            self._held.append(pcm)
            self._held_until = at
        else:
            self.flush()
            self._pass_on(pcm, at)

    def flush(self) -> None:
        """Call it every tenth of a second."""
        if self._held:
            held, self._held = self._held, []
            self._pass_on(np.concatenate(held), self._held_until)
