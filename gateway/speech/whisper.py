"""Whisper on CTranslate2, with a window sized to the utterance instead of the stock 30 s.

A short window is several times faster, but the decoder, missing the long silence that it was trained to stop at, says
things twice: "five" becomes "five five". So that silence is encoded once, and appended to each window.
"""

import hashlib
import math
import os
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import ctranslate2
import numpy as np
from tokenizers import Tokenizer

from gateway.dialog.meaning import Question
from gateway.errors import SetupError
from gateway.files import cache_dir
from gateway.speech.audio import RATE, Floats, Pcm, powers, speech_level, to_floats, to_pcm
from gateway.speech.mel import log_mel
from gateway.speech.negations import negation
from gateway.speech.recognizer import UNCERTAIN_BELOW, Decoding, Words

_SHORTEST_WINDOW_S = 3.0
_STOCK_WINDOW_S = 30.0
_PADDING_S = 1.0
_WIDER_S = 4.0
_SILENCE_STEP = 4  # every fourth frame of the silence is enough
_LEVEL_DBFS = -22.0
_LEAST_CONFIDENCE = 0.45
_LEAST_CONFIDENCE_UNPROMPTED = 0.33  # with no style to follow, a word's odds are split between "No.", "no" and "No!"
_LEAST_CONFIDENCE_IN_NOISE = 0.5  # for a read-back: in hiss, other short words come out as assent
_NOISY_DB = 20

# To a read-back, a doubtful short word ("now", "you know") that could be no and could not be yes is taken as no. That
# costs one more question if it is wrong. Nothing is ever turned into a yes.
_NO, _YES = ("No", "no", "NO", "Nope"), ("Yes", "yes", "YES", "Yeah", "yeah", "Yep", "Yup")
_LEAST_NO = 0.01
_NO_OVER_YES = 5
# Noise splits a yes's odds between "Yes" and "Yeah", so they are added up. If that leaves doubt, it must also win
# when the model is told to expect one of the two answers, which "left" and "zero" do not.
_SURE_YES = 0.65
_LEAST_YES = 0.2
_LEAST_YES_OF_TWO = 0.4
_LEAST_YEAH_OF_TWO = 0.55  # it is "yeah" that other words turn into
_YES_OVER_NO = 10
_YES_OR_NO = "Say yes or no."

# Noise hides the end of "can't", and the model then prefers "can" by far. After a real "can" it gives "can't" almost
# nothing, so small odds already tell. A refusal is followed by a question that lets them take it back.
_NEGATED = 0.1
_MAYBE_NEGATED = 0.015
_MAYBE_NEGATED_IN_NOISE = 0.003
_REFUSABLE: tuple[Question, ...] = ("readout", "decision", "eta", "reason", "weather_at")

# Whisper repeats a prompt's words when in doubt, so none of these may hold a word that commits a flight.
_TRADE = "Helicopter dispatch: aircraft, pilot, crew, hangar, base, weather, ceilings, ETA."
PROMPTS: dict[Question, str] = {
    "decision": _TRADE,
    "reason": _TRADE,
    "weather_at": _TRADE,
    "update": _TRADE,
    # Numerals here would make it cut "seventy two" down to "2."
    "eta": (
        "How many minutes? Seven. About ninety five minutes. Four. Twelve. Two. Zero. Eight. Thirteen. Make it eighty."
    ),
    "code": "Digits: 7, 4, 0, 2, 9, 6.",
}


@dataclass(frozen=True)
class _Draft:
    """The likeliest words, with what else was weighed for each of their tokens."""

    encoded: Floats
    tokens: list[int]
    logits: list[Any]
    words: Words


class Whisper:
    streams = False

    def __init__(self, folder: Path, workers: int = 1) -> None:
        try:
            self._model = ctranslate2.models.Whisper(
                str(folder), compute_type="int8", inter_threads=workers, intra_threads=1
            )
            loaded: Any = Tokenizer.from_file(str(folder / "tokenizer.json"))
        except Exception as error:  # tokenizers raises plain Exception
            raise SetupError(
                f"{folder}: cannot be loaded: {error}. Replace it, or delete it to fetch it again."
            ) from error
        self._tokenizer = loaded.compile() if hasattr(loaded, "compile") else loaded  # a step of its own since 1.0
        language = ["<|en|>", "<|transcribe|>"] if self._model.is_multilingual else []
        self._start = self._special("<|startoftranscript|>", *language, "<|notimestamps|>")
        self._silence = self._encoded_silence(folder / "model.bin")

    def open(self, question: Question) -> Decoding:
        return _Decoding(self, question)

    def dictate(self, pcm: Pcm) -> Words:
        draft = self._decode(pcm, "")
        return draft.words if draft else Words()

    def answer(self, pcm: Pcm, question: Question) -> Words:
        prompt = PROMPTS.get(question, "")
        if not (draft := self._decode(pcm, prompt)):
            return Words()
        if question == "confirm" and (words := self._yes_or_no(draft)) is not None:
            return words
        if not _trusted(draft.words, pcm, question, prompt):
            return Words()
        if question in ("greeting", "gate", "code"):
            return draft.words
        return self._with_negations(draft, question, _MAYBE_NEGATED_IN_NOISE if _noisy(pcm) else _MAYBE_NEGATED)

    def _yes_or_no(self, draft: _Draft) -> Words | None:
        """A short answer to a read-back, judged by the odds of the two answers. None if it is neither."""
        text, plain = draft.words.text, _plain(draft.words.text)
        if len(plain) > 2 or text.lower().startswith(("no ", "no,", "ne")) or not draft.logits:
            return None
        no, yes = self._odds(draft.logits[0], _NO), self._odds(draft.logits[0], _YES)
        if no >= max(_LEAST_NO, _NO_OVER_YES * yes):
            return Words("No.", no, (0,) if no < UNCERTAIN_BELOW else ())
        if len(plain) != 1 or plain[0].capitalize() not in _YES:
            return None
        if yes < max(_LEAST_YES, _YES_OVER_NO * no):
            return Words()
        least = _LEAST_YES_OF_TWO if plain == ["yes"] else _LEAST_YEAH_OF_TWO
        if yes < _SURE_YES and self._odds(self._first_logits(draft.encoded, _YES_OR_NO), _YES) < least:
            return Words()
        return Words(text, yes, (0,) if yes < UNCERTAIN_BELOW else ())

    def _with_negations(self, draft: _Draft, question: Question, doubtful: float) -> Words:
        """A "can" that may have been "can't" is changed to it, or the reply is dropped and so asked for again."""
        tokens, doubted = list(draft.tokens), set(draft.words.uncertain)
        for index, token in reversed(list(enumerate(draft.tokens))):
            word, rest = self._tokenizer.decode([token]).strip(), self._tokenizer.decode(tokens[index + 1 :])
            if not (negated := negation(word, rest)):
                continue
            rival = self._tokens(negated)
            parting = int(rival[0] == token)  # "can't" begins with the token "can", but "aren't" not with "are"
            odds = _probabilities(draft.logits[min(index + parting, len(draft.logits) - 1)])[rival[parting]]
            if odds >= _NEGATED and question in _REFUSABLE:
                tokens[index : index + 1] = rival
                doubted.add(len(self._tokenizer.decode(tokens[: index + 1]).split()) - 1)
            elif odds >= doubtful:
                return Words()
        return Words(self._tokenizer.decode(tokens).strip(), draft.words.confidence, tuple(sorted(doubted)))

    def _decode(self, pcm: Pcm, prompt: str) -> _Draft | None:
        """Words that repeat are checked in a wider window, since "five five" may really have been said."""
        seconds = len(pcm) / RATE
        window_s = max(seconds + _PADDING_S, _SHORTEST_WINDOW_S)
        draft = self._generate(self._listen(pcm, window_s), seconds, prompt)
        if draft is None or _repeats(draft.words.text):
            draft = self._generate(self._listen(pcm, window_s + _WIDER_S), seconds, prompt)
        return draft

    def _listen(self, pcm: Pcm, window_s: float) -> Floats:
        window = self._encode(pcm, min(window_s, _STOCK_WINDOW_S))
        return np.concatenate((window, self._silence[:, math.ceil(window.shape[1] / _SILENCE_STEP) :]), axis=1)

    def _encode(self, pcm: Pcm, window_s: float) -> Floats:
        samples = to_floats(pcm)
        samples *= 10 ** (min(_LEVEL_DBFS - speech_level(samples), 30) / 20)
        features = log_mel(samples, window_s, self._model.n_mels)
        return np.array(self._model.encode(ctranslate2.StorageView.from_array(features)), np.float32)

    def _encoded_silence(self, weights: Path) -> Floats:
        """A stock window that holds one short sound. It takes seconds, so it is kept between runs where it can be."""
        stat = weights.stat()
        identity = f"{weights.resolve()} {stat.st_size} {stat.st_mtime_ns} {_SILENCE_STEP}"
        kept = cache_dir() / "models" / f"silence-{hashlib.sha256(identity.encode()).hexdigest()[:16]}.npy"
        with suppress(OSError, ValueError, EOFError):
            return np.asarray(np.load(kept), np.float32)
        sound = to_pcm(np.random.default_rng(0).normal(0, 0.1, RATE // 2))
        silence = self._encode(sound, _STOCK_WINDOW_S)[:, ::_SILENCE_STEP].copy()
        with suppress(OSError):
            kept.parent.mkdir(parents=True, exist_ok=True)
            partial = kept.with_suffix(f".{os.getpid()}.npy")
            np.save(partial, silence)
            partial.replace(kept)
        return silence

    def _generate(self, encoded: Floats, seconds: float, prompt: str) -> _Draft | None:
        """None if it loops, which shows as more words than anyone could say in the time."""
        most = min(12 + round(8 * seconds), 220)
        result = self._search(encoded, prompt, most)
        tokens, logits = result.sequences_ids[0], result.logits[0]
        if len(tokens) >= most:
            return None
        mean = result.scores[0] * len(tokens) / (len(tokens) + 1)  # the sum covers the end token too
        text = self._tokenizer.decode(tokens).strip()
        words = Words(text, math.exp(mean), self._uncertain(tokens, logits)) if _plain(text) else Words()
        return _Draft(encoded, tokens, logits, words)

    def _first_logits(self, encoded: Floats, prompt: str) -> Any:
        return self._search(encoded, prompt, 1).logits[0][0]

    def _search(self, encoded: Floats, prompt: str, most_tokens: int) -> Any:
        start = (self._special("<|startofprev|>") + self._tokens(prompt) if prompt else []) + self._start
        return self._model.generate(
            ctranslate2.StorageView.from_array(encoded),
            [start],
            beam_size=1,
            max_length=max(2 * most_tokens, len(start) + most_tokens),  # CTranslate2 lets it write half of this at most
            return_scores=True,
            return_logits_vocab=True,
        )[0]

    def _uncertain(self, tokens: list[int], steps: Any) -> tuple[int, ...]:
        """The words, by their place in the text, in which the model doubted some token other than punctuation."""
        doubted = {
            len(self._tokenizer.decode(tokens[: index + 1]).split()) - 1
            for index, (token, logits) in enumerate(zip(tokens, steps, strict=False))
            if _probabilities(logits)[token] < UNCERTAIN_BELOW and _plain(self._tokenizer.decode([token]))
        }
        return tuple(sorted(doubted))

    def _odds(self, logits: Any, spellings: tuple[str, ...]) -> float:
        """The probability that the reply begins with one of these words."""
        firsts = [tokens[0] for tokens in map(self._tokens, spellings) if len(tokens) == 1]
        return float(_probabilities(logits)[firsts].sum())

    def _tokens(self, text: str) -> list[int]:
        return list(self._tokenizer.encode(f" {text}", add_special_tokens=False).ids)

    def _special(self, *names: str) -> list[int]:
        return [self._tokenizer.token_to_id(name) for name in names]


@dataclass(frozen=True)
class _Decoding:
    whisper: Whisper
    question: Question

    def advance(self, pcm: Pcm) -> None:
        """Whisper reads an utterance whole."""

    def read(self, pcm: Pcm) -> Words:
        return self.whisper.answer(pcm, self.question)


def _probabilities(logits: Any) -> Floats:
    scores = np.array(logits, np.float32).ravel()
    odds = np.exp(scores - scores.max())
    return np.asarray(odds / odds.sum(), np.float32)


def _plain(text: str) -> list[str]:
    return re.findall(r"\w+", text.lower())


def _repeats(text: str) -> bool:
    return re.fullmatch(r"(.+ )\1+", " ".join(_plain(text)) + " ") is not None


def _noisy(pcm: Pcm) -> bool:
    samples = to_floats(pcm)
    floor = np.percentile(powers(samples), 25)  # an utterance comes with some of the line before and after it
    return bool(10 * np.log10(floor + 1e-10) > speech_level(samples) - _NOISY_DB)


def _trusted(words: Words, pcm: Pcm, question: Question, prompt: str) -> bool:
    plain = _plain(words.text)
    if question == "confirm" and plain == ["no"]:
        return True
    if question == "confirm" and words.confidence < _LEAST_CONFIDENCE_IN_NOISE and _noisy(pcm):
        return False
    found = f" {' '.join(_plain(prompt))} ".find(f" {' '.join(plain)} ")
    if found >= 0 and len(plain) >= (2 if found == 0 else 3):
        return False  # it recites the prompt, as it does on music
    return words.confidence >= (_LEAST_CONFIDENCE if prompt else _LEAST_CONFIDENCE_UNPROMPTED)
