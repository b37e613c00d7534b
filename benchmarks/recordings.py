"""The public recordings that the benchmarks read, and a busy room made of them."""

import csv
import os
import zlib
from functools import cache
from pathlib import Path

import numpy as np

from gateway.errors import InputError
from gateway.files import read_text
from gateway.speech.audio import RATE, Floats, Pcm, read_wav, speech_level, to_floats

SPEAKER_DBFS = -19.0
COLLEAGUES_BELOW_DB = (12, 20)
HISS_BELOW_DB = 30

_PAUSES_S = (0.1, 1.5)


def data_folder() -> Path:
    folder = Path(os.environ.get("ROTORCALL_TEST_DATA") or Path(__file__).parents[2] / "shared" / "data")
    if not folder.is_dir():
        raise InputError(f"no public test data in {folder}; set ROTORCALL_TEST_DATA to its folder")
    return folder


def manifest(data: Path, name: str, *labels: str) -> list[dict[str, str]]:
    """A set's entries; with `labels`, only those."""
    lines = read_text(data / name / "manifest.tsv").split("\n")
    entries = csv.DictReader(lines, delimiter="\t", quoting=csv.QUOTE_NONE)
    return [{**entry, "set": name} for entry in entries if not labels or entry["label"] in labels]


def chance_for(seed: str) -> np.random.Generator:
    return np.random.default_rng(zlib.crc32(seed.encode()))


def at_level(pcm: Pcm, dbfs: float) -> Floats:
    samples = to_floats(pcm)
    return samples * np.float32(10 ** ((dbfs - speech_level(samples)) / 20))


def greeting(data: Path, seed: str) -> Pcm:
    """A real person answering the phone."""
    entries = manifest(data, "harper-valley", "greeting")
    return read_wav(data / "harper-valley" / entries[chance_for(seed).integers(len(entries))]["file"])


def busy_room(data: Path, seed: str, seconds: float, speaker_dbfs: float = SPEAKER_DBFS) -> Floats:
    """Call-center talk with short pauses, at one level from 12 to 20 dB below the speaker's, and the line's hiss."""
    chance, clips, size = chance_for(seed), _talk(data), round(seconds * RATE)
    gain = 10 ** ((speaker_dbfs - chance.uniform(*COLLEAGUES_BELOW_DB)) / 20)
    room, at = chance.normal(0, 10 ** ((speaker_dbfs - HISS_BELOW_DB) / 20), size).astype(np.float32), 0
    while at < size:
        clip = clips[chance.integers(len(clips))][: size - at]
        room[at : at + len(clip)] += clip * gain
        at += len(clip) + round(chance.uniform(*_PAUSES_S) * RATE)
    return room


@cache
def _talk(data: Path) -> list[Floats]:
    entries = [entry for entry in manifest(data, "harper-valley") if entry["label"] != "noise"]
    return [at_level(read_wav(data / "harper-valley" / entry["file"]), 0) for entry in entries]
