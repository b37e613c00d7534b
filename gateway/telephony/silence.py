"""Silence detection. Most of a call is spent listening to a quiet line."""

import sys

from gateway.speech.audio import RATE, Pcm
from gateway.speech.turns import LONG_PAUSE_S

_BEGINS_AFTER = round((LONG_PAUSE_S + 0.2) * RATE)  # so that the end of a turn is never held up
_HIGH_BYTES = slice(sys.byteorder == "little", None, 2)


class SilenceDetector:
    """A count of how long one line has been quiet."""

    def __init__(self) -> None:
        self._faint_samples = 0

    def lasts(self, pcm: Pcm) -> bool:
        """Give it all that is heard, in order."""
        faint = not pcm.tobytes()[_HIGH_BYTES].strip(b"\x00\xff")  # no sample is above -42 dBFS
        self._faint_samples = self._faint_samples + len(pcm) if faint else 0
        return self._faint_samples > _BEGINS_AFTER
