"""Silero's voice detector."""

from functools import cache

import numpy as np
import onnxruntime

from gateway.speech.audio import RATE, Floats
from gateway.speech.models import detector_file
from gateway.speech.onnx import open_session

CHUNK = 256
"""The samples that the model takes at a time, and so the step of everything that listens."""
CHUNK_S = CHUNK / RATE

_CONTEXT = 32
_GAIN = 4  # the model misses quiet talkers, and does not mind loud ones
_WARM_UP_CHUNKS = 16  # from cold, it misses a short first word
_RATE = np.array(RATE, np.int64)


@cache
def shared_session() -> onnxruntime.InferenceSession:
    return open_session(detector_file())


@cache
def _warm_state() -> Floats:
    """The same for every line, and worked out once since a call is waiting to be dialed."""
    state, nothing = np.zeros((2, 1, 128), np.float32), np.zeros((1, _CONTEXT + CHUNK), np.float32)
    for _ in range(_WARM_UP_CHUNKS):
        _, state = shared_session().run(None, {"input": nothing, "state": state, "sr": _RATE})
    return state


class Detector:
    """The model's memory of one line."""

    def __init__(self) -> None:
        self._session = shared_session()
        self._state = _warm_state().copy()
        self._input = np.zeros((1, _CONTEXT + CHUNK), np.float32)

    def voice(self, chunk: Floats) -> float:
        """The probability that this chunk, which follows the last, is speech."""
        self._input[0, :_CONTEXT] = self._input[0, -_CONTEXT:]
        self._input[0, _CONTEXT:] = chunk * _GAIN
        output, self._state = self._session.run(None, {"input": self._input, "state": self._state, "sr": _RATE})
        return float(output[0, 0])
