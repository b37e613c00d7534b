"""A call's two-channel WAV: us on the left, them on the right, both placed by the clock."""

import wave
from concurrent.futures import Future
from pathlib import Path

import numpy as np

from gateway.speech.audio import RATE, Pcm
from gateway.telephony.wave_writer import WaveWriter

US, THEM = 0, 1
# Frames that arrive within this of where the last one ended are jitter. More is a gap in which no RTP was sent.
_JITTER_SECONDS = 0.12


class Recording:
    """One call's WAV file.

    Written as the call goes, with a valid header from the start, so a crash loses only the last moment.
    """

    def __init__(self, path: Path, began_at: float) -> None:
        self.writer = WaveWriter(path)
        self._began_at = began_at
        self._written = 0
        self._pending = np.zeros((0, 2), np.int16)
        self._ends = [0, 0]
        self.flush(began_at)

    def place(self, channel: int, pcm: Pcm, at: float) -> None:
        """Audio that starts at `at`, which may be in the future."""
        self._put(channel, pcm, self._index(at))

    def append(self, channel: int, pcm: Pcm, now: float) -> None:
        """A frame that has just arrived."""
        start = self._index(now) - len(pcm)
        late = start - self._ends[channel] > _JITTER_SECONDS * RATE
        self._put(channel, pcm, start if late else self._ends[channel])

    def erase_from(self, channel: int, at: float) -> None:
        """What was placed after `at` was never played."""
        self._pending[max(0, self._index(at) - self._written) :, channel] = 0
        self._ends[channel] = min(self._ends[channel], self._index(at))

    def mixed(self, since: float, until: float) -> Pcm:
        """Both sides together, from what is not flushed yet."""
        start, end = (max(0, self._index(at) - self._written) for at in (since, until))
        self._grow(end)
        mix: Pcm = self._pending[start:end].sum(axis=1).clip(-32768, 32767).astype(np.int16)
        return mix

    def flush(self, until: float, *, last: bool = False) -> Future[None]:
        count = max(0, self._index(until) - self._written)
        self._grow(count)
        frames, self._pending = self._pending[:count].tobytes(), self._pending[count:]
        self._written += count
        return self.writer.write(frames, last=last)

    def _index(self, at: float) -> int:
        return round((at - self._began_at) * RATE)

    def _put(self, channel: int, pcm: Pcm, start: int) -> None:
        offset = max(0, start - self._written)
        self._grow(offset + len(pcm))
        self._pending[offset : offset + len(pcm), channel] = pcm
        self._ends[channel] = self._written + offset + len(pcm)

    def _grow(self, length: int) -> None:
        if length > len(self._pending):
            extra = np.zeros((length - len(self._pending) + RATE, 2), np.int16)
            self._pending = np.concatenate((self._pending, extra))


def read_channels(path: Path) -> tuple[Pcm, Pcm]:
    with wave.open(str(path)) as source:
        frames = np.frombuffer(source.readframes(source.getnframes()), np.int16).reshape(-1, 2)
    return frames[:, US].copy(), frames[:, THEM].copy()
