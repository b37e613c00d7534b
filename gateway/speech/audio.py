"""Telephone audio: 16-bit samples at 8 kHz, G.711, WAV files and tones."""

import io
from pathlib import Path

import numpy as np
import soundfile
import soxr
from numpy.typing import NDArray

from gateway.errors import InputError
from gateway.files import read_bytes

RATE = 8000
FRAME = 160
"""Samples in one 20 ms packet."""

Pcm = NDArray[np.int16]
Floats = NDArray[np.float32]
"""Samples between -1 and 1."""

KEYPAD = ("123A", "456B", "789C", "*0#D")
ROW_HZ = (697, 770, 852, 941)
COLUMN_HZ = (1209, 1336, 1477, 1633)

_BIAS = 0x84
_STEP = np.float32(1 / 32768)


def _decoding_table() -> Pcm:
    code = ~np.arange(256) & 0xFF
    size = ((((code & 0x0F) << 3) + _BIAS) << ((code >> 4) & 7)) - _BIAS
    return np.asarray(np.where(code & 0x80, -size, size), np.int16)


def _encoding_table() -> NDArray[np.uint8]:
    sample = np.arange(1 << 16).astype(np.int16).astype(np.int32)
    size = np.minimum(np.abs(sample) + _BIAS, 0x7FFF)
    segment = np.log2(size).astype(np.int32) - 7
    code = np.where(sample < 0, 0x80, 0) | (segment << 4) | ((size >> (segment + 3)) & 0x0F)
    return np.asarray(~code & 0xFF, np.uint8)


_DECODE = _decoding_table()
_ENCODE = _encoding_table()


def ulaw_encode(pcm: Pcm) -> bytes:
    return _ENCODE[pcm.astype(np.uint16)].tobytes()


def ulaw_decode(data: bytes) -> Pcm:
    return _DECODE.take(np.frombuffer(data, np.uint8))


def to_floats(pcm: Pcm) -> Floats:
    return np.multiply(pcm, _STEP, dtype=np.float32)


def to_pcm(samples: NDArray[np.floating]) -> Pcm:
    return np.asarray(np.clip(np.rint(samples * 32768), -32768, 32767), np.int16)


def resample(samples: Floats, from_rate: int, to_rate: int) -> Floats:
    return samples if from_rate == to_rate else np.asarray(soxr.resample(samples, from_rate, to_rate), np.float32)


def powers(samples: Floats, size: int = FRAME) -> Floats:
    """The mean square of each whole block of `size` samples."""
    blocks = samples[: len(samples) // size * size].reshape(-1, size)
    return np.asarray(np.square(blocks).mean(axis=1), np.float32)


def variances(blocks: Floats) -> list[float]:
    """What each row's `var()` gives, to the last bit, without the checks that take most of its time on a short row."""
    size = blocks.shape[1]
    centered = blocks - np.add.reduce(blocks, axis=1, keepdims=True) / size
    found: list[float] = (np.add.reduce(centered * centered, axis=1) / size).tolist()
    return found


def speech_level(samples: Floats) -> float:
    """The level in dBFS while there is sound, so that pauses do not lower it."""
    power = powers(samples)
    if not power.any():
        return -100.0
    return float(10 * np.log10(power[power >= power.max() / 100].mean()))


def read_wav(path: Path) -> Pcm:
    """Any usual WAV file as telephone audio. Channels are mixed."""
    data = read_bytes(path)
    if not data:
        raise InputError(f"{path}: is empty")
    try:
        channels, rate = soundfile.read(io.BytesIO(data), dtype="float32", always_2d=True)
    except soundfile.LibsndfileError as error:
        raise InputError(f"{path}: is not a WAV file that can be read: {error.error_string}") from error
    if not np.isfinite(channels).all():
        raise InputError(f"{path}: holds samples that are not numbers")
    if rate < 4000:
        raise InputError(f"{path}: its sample rate, {rate} Hz, is too low for speech")
    return to_pcm(resample(channels.mean(axis=1), rate, RATE))


def write_wav(path: Path, pcm: Pcm) -> None:
    """16-bit at 8 kHz. An array with two columns makes two channels."""
    with path.open("wb") as file:
        soundfile.write(file, pcm, RATE, format="WAV", subtype="PCM_16")


def silence(seconds: float) -> Pcm:
    return np.zeros(round(seconds * RATE), np.int16)


def tone(hz: float, seconds: float) -> Pcm:
    return _sines((hz,), seconds, 0.25)


def dtmf(digit: str, seconds: float) -> Pcm:
    """The two tones of a key."""
    for keys, row_hz in zip(KEYPAD, ROW_HZ, strict=True):
        if len(digit) == 1 and digit in keys:
            return _sines((row_hz, COLUMN_HZ[keys.index(digit)]), seconds, 0.2)
    raise InputError(f"{digit!r} is not a telephone key: use 0 to 9, *, # or A to D")


def _sines(frequencies: tuple[float, ...], seconds: float, amplitude: float) -> Pcm:
    time = np.arange(round(seconds * RATE)) / RATE
    ramp = np.minimum(1, np.minimum(time, time[::-1]) / 0.002)  # no click at either end
    return to_pcm(amplitude * ramp * np.sin(2 * np.pi * np.outer(frequencies, time)).sum(axis=0))
