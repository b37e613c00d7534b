"""Vosk: light, streaming, and bound to the phrases that the grammar knows."""

import json
import threading
from functools import cache
from pathlib import Path
from typing import Any

import vosk

from gateway.dialog.meaning import Question
from gateway.errors import SetupError
from gateway.speech.audio import RATE, Pcm
from gateway.speech.recognizer import Decoding, Phrases, Words

_UNKNOWNS = ("[unk]", "<unk>", "<UNK>")
_LEAST_CONFIDENCE = 0.6
# Where a recording is known by a few of its words. Anywhere else, the unknown word may be "not" or "but".
_PARTS_WILL_DO: tuple[Question, ...] = ("greeting", "gate")
_LEAST_PART = 3


class Vosk:
    streams = True

    def __init__(self, folder: Path, phrases: Phrases) -> None:
        vosk.SetLogLevel(-2)  # it would warn of each word that the model lacks, at every utterance
        try:
            self._model = vosk.Model(str(folder))
        except Exception as error:  # vosk raises plain Exception
            raise SetupError(
                f"{folder}: cannot be loaded as a Vosk model. Replace it, or delete it to fetch it again."
            ) from error
        self._phrases = cache(phrases)
        # Models spell the unknown word in different ways, and Vosk drops a spelling that the model lacks.
        self._unknown = next((word for word in _UNKNOWNS if self._model.vosk_model_find_word(word) >= 0), None)
        if self._unknown is None:
            raise SetupError(f"{folder}: has no word for unknown speech, so it would hear a phrase in any sound")

    def open(self, question: Question) -> Decoding:
        return _Stream(self, question)

    def dictate(self, pcm: Pcm) -> Words:
        return _Stream(self, None).read(pcm)

    def decoder(self, question: Question | None) -> Any:
        if question is None:
            decoder = vosk.KaldiRecognizer(self._model, RATE)
        else:
            # Without [unk] any sound is forced onto a phrase. Vosk does not read JSON's \u escapes.
            phrases = json.dumps([*self._phrases(question), self._unknown], ensure_ascii=False)
            decoder = vosk.KaldiRecognizer(self._model, RATE, phrases)
        decoder.SetWords(True)
        return decoder


class _Stream:
    def __init__(self, engine: Vosk, question: Question | None) -> None:
        self._engine = engine
        self._question = question
        self._decoder: Any = None
        self._taken = 0
        self._words: list[dict[str, Any]] = []
        self._lock = threading.RLock()  # successive calls may come from different workers

    def advance(self, pcm: Pcm) -> None:
        with self._lock:
            self._decoder = self._decoder or self._engine.decoder(self._question)
            if len(pcm) > self._taken:
                fresh, self._taken = pcm[self._taken :], len(pcm)
                if self._decoder.AcceptWaveform(fresh.tobytes()):
                    self._keep(self._decoder.Result())

    def read(self, pcm: Pcm) -> Words:
        with self._lock:
            self.advance(pcm)
            self._keep(self._decoder.FinalResult())
            known = [word for word in self._words if word["word"] not in _UNKNOWNS]
            enough = self._question is None or (self._question in _PARTS_WILL_DO and len(known) >= _LEAST_PART)
            if not known or (len(known) < len(self._words) and not enough):
                return Words()
            confidence = sum(word["conf"] for word in known) / len(known)
            if confidence < _LEAST_CONFIDENCE and self._question is not None:
                return Words()
            text = " ".join(word["word"] if word in known else "[unk]" for word in self._words)
            return Words(text, confidence, tuple(index for index, word in enumerate(self._words) if word not in known))

    def _keep(self, result: str) -> None:
        self._words += json.loads(result).get("result", [])
