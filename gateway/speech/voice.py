"""Text to telephone audio, in a Piper voice."""

import copy
import hashlib
import threading
from collections import OrderedDict
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from importlib.metadata import version
from pathlib import Path

import numpy as np
from piper import PiperConfig, PiperVoice, SynthesisConfig

from gateway.errors import InputError
from gateway.files import cache_dir, parse_json, read_bytes
from gateway.speech.audio import RATE, Floats, Pcm, powers, resample, silence, speech_level, to_pcm
from gateway.speech.cache import SpeechCache
from gateway.speech.models import voice_file
from gateway.speech.onnx import open_session
from gateway.speech.phonemes import in_british_symbols, pronounceable
from gateway.speech.pieces import BETWEEN_SENTENCES_S, WITHIN_CLAUSE_S, cut, pieces

_LEVEL_DBFS = -19.0
_PEAK = 0.89
_SLOWER = 1.3
_MOST_PHONEMES = 140  # at once, for memory: a short text can be long when said, as figures and symbols are
_CACHE_SAMPLES = 30 * 60 * RATE  # 29 MB


class Voice:
    """Safe to share between threads. A text always gives the same samples, in an array that is read-only."""

    def __init__(self, name: str, rate: float = 1.0, *, respell: bool = True, common: Iterable[str] = ()) -> None:
        """The pieces of the sentences in `common` are kept on disk once they have been said.

        Without `respell`, some voices slur their words, which suits a test of the recognizer and nothing else.
        """
        path = voice_file(name)
        description = path.with_name(f"{path.name}.json")
        try:
            config = PiperConfig.from_dict(parse_json(read_bytes(description), description))
        except (KeyError, TypeError, AttributeError) as error:
            raise InputError(f"{description}: does not describe a Piper voice: {error!r}") from error
        self._respell = respell and config.espeak_voice == "en"
        if config.espeak_voice == "en":
            config.espeak_voice = "en-us"  # plain "en" is British, even in the American voices
        self._piper = PiperVoice(session=open_session(path, arena=True), config=config)
        self._style = SynthesisConfig(length_scale=config.length_scale / rate, noise_scale=0, noise_w_scale=0)
        self._cache: OrderedDict[str, Pcm] = OrderedDict()
        self._cached_samples = 0
        self._lock = threading.Lock()
        folder = cache_dir() / "sentences" / _identity(path, description, rate, respell)
        self._disk_cache = SpeechCache(folder, (piece.text for text in common for piece in pieces(text)))

    @cached_property
    def slow(self) -> "Voice":
        """The same voice, for a listener who has asked it to slow down. It keeps nothing on disk."""
        slow = copy.copy(self)
        slow._style = replace(self._style, length_scale=(self._style.length_scale or 1) * _SLOWER)
        slow._cache, slow._cached_samples = OrderedDict(), 0
        slow._disk_cache = SpeechCache(cache_dir() / "sentences", ())
        return slow

    def ready(self, text: str) -> bool:
        return text in self._cache or self._disk_cache.holds(text)

    def next_uncached(self) -> str | None:
        """A piece of a common sentence that is not on disk yet. Saying it puts it there."""
        return self._disk_cache.next_missing()

    def cached(self, text: str) -> Pcm | None:
        """What `say` would return, if that takes no work. Never waits for a synthesis."""
        with self._lock:
            if text in self._cache:
                self._cache.move_to_end(text)
                return self._cache[text]
        if (pcm := self._disk_cache.get(text)) is not None:
            pcm.flags.writeable = False
        return pcm

    def say(self, text: str) -> Pcm:
        """Blocks for about a tenth of the speech's length. Text with nothing to pronounce gives no samples."""
        if (pcm := self.cached(text)) is not None:
            return pcm
        pcm = self._synthesize(text)
        pcm.flags.writeable = False
        self._disk_cache.offer(text, pcm)
        if self._disk_cache.holds(text):
            return pcm
        with self._lock:
            if text not in self._cache:
                self._cache[text] = pcm
                self._cached_samples += len(pcm) + len(text)
            while self._cached_samples > _CACHE_SAMPLES:
                old_text, old_pcm = self._cache.popitem(last=False)
                self._cached_samples -= len(old_pcm) + len(old_text)
        return pcm

    def _synthesize(self, text: str) -> Pcm:
        parts: list[Pcm] = []
        if any(character.isalnum() for character in text):
            for sentence in map("".join, self._piper.phonemize(pronounceable(text))):
                phonemes = in_british_symbols(sentence) if self._respell else sentence
                for index, breath in enumerate(cut(phonemes, _MOST_PHONEMES)):
                    if (pcm := self._pronounce(breath)).any():
                        parts += [silence(WITHIN_CLAUSE_S if index else BETWEEN_SENTENCES_S), pcm]
        return np.concatenate(parts[1:]) if parts else silence(0)

    def _pronounce(self, phonemes: str) -> Pcm:
        audio = self._piper.phoneme_ids_to_audio(self._piper.phonemes_to_ids(list(phonemes)), self._style)
        samples = _trim(resample(np.asarray(audio, np.float32), self._piper.config.sample_rate, RATE))
        if not samples.any():
            return silence(0)
        return to_pcm(samples * min(10 ** ((_LEVEL_DBFS - speech_level(samples)) / 20), _PEAK / np.abs(samples).max()))


def _identity(model: Path, description: Path, rate: float, respell: bool) -> str:
    """Changes with whatever can change the sound, this code included."""
    stat = model.stat()
    facts = f"{model.resolve()} {stat.st_size} {stat.st_mtime_ns} {rate} {respell} {version('piper-tts')}"
    files = (description, Path(__file__), Path(__file__).with_name("phonemes.py"))
    return hashlib.sha256(facts.encode() + b"".join(map(read_bytes, files))).hexdigest()[:16]


def _trim(samples: Floats) -> Floats:
    """Without the silence at either end. The margin keeps weak consonants, as in "four" and "six"."""
    block = RATE // 100
    power = powers(samples, block)
    if not power.any():
        return samples[:0]
    loud = np.flatnonzero(power > power.max() / 10_000)
    return samples[max(0, loud[0] - 2) * block : (loud[-1] + 4) * block]
