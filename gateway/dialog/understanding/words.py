"""Text from any recognizer or keyboard, as plain words in one spelling."""

import re
import unicodedata
from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass

from rapidfuzz import process
from rapidfuzz.distance import OSA

from gateway.dialog.understanding.patterns import CLOCK, TRAILING

MOST_CHARACTERS = 1200
MOST_WORDS = 150
CUT = "<cut>"
"""Stands for the part of an overlong reply that was not read. No list holds it, so such a reply commits nothing."""

_PLAIN = str.maketrans("’‘`´ʼ–‐‑−“”", "'''''----\"\"")
_TOKEN = re.compile(r"\d{1,2}:\d\d|\d+\.\d+|\d+|[a-z]+(?:'[a-z]+)*|[^\s\x1c-\x1f\"'()\[\]<>/*#_~-]", re.ASCII)
_ASIDE = re.compile(r"[\[(<*]\s*([a-z_ ]{1,30}?)\s*[\])>*]")
_INITIALS = re.compile(r"\b(?:[a-z]\.){1,3}[a-z]\b\.?")
_RANGE = re.compile(r"(?<![\d:-])(\d{1,3}) ?- ?(\d{2,3})(?![\d:-])")
_PAUSES = frozenset(",.;:!?—")
_NEGATING = ("un", "in", "im", "dis", "non", "no", "mis", "de", "ex")


@dataclass(slots=True)
class Word:
    text: str
    """Numbers are numerals here, however they were written."""
    pause: bool = False
    """Punctuation came before it."""
    asked: bool = False
    """A question mark came after it."""

    @property
    def is_number(self) -> bool:
        return self.text[0].isdigit()


@dataclass(frozen=True)
class Spelling:
    """The tables of `grammars/words.toml`."""

    spellings: Mapping[str, str]
    endings: Mapping[str, str]
    numbers: Mapping[str, int]
    homophones: Mapping[str, int]
    hesitations: frozenset[str]
    stutters: frozenset[str]
    noises: frozenset[str]
    fuzzy: tuple[str, ...]
    fragile: frozenset[str]
    call_signs: tuple[str, ...]

    def words(self, text: str, *, ranges: bool = True) -> list[Word]:
        """With `ranges`, "15-20" is "15 to 20". "1-8" and "10-4" are always digits read out."""
        plain = _plain(text[:MOST_CHARACTERS])
        plain = _RANGE.sub(_range, plain) if ranges else re.sub(r"(?<=\d)-(?=\d)", ",", plain)
        words = self._respell(self._split(plain))
        if len(text) > MOST_CHARACTERS or len(words) > MOST_WORDS:
            return [*words[:MOST_WORDS], Word(CUT)]
        return words

    def mend(self, words: Iterable[Word], vocabulary: Container[str]) -> None:
        """Take an unlisted word for the `fuzzy` word that it nearly is, unless they might differ by a negation."""
        for word in words:
            heard = word.text
            if len(heard) < 5 or heard in vocabulary:
                continue
            near = process.extractOne(heard, self.fuzzy, scorer=OSA.distance, score_cutoff=1 if len(heard) < 9 else 2)
            if near and near[0][0] == heard[0] and _polarity(near[0]) == _polarity(heard):
                word.text = near[0]

    def _split(self, text: str) -> list[Word]:
        text = _ASIDE.sub(lambda aside: " " if aside[1] in self.noises else aside[0], text)
        words: list[Word] = []
        marks = ""
        hesitated = False
        for token in _TOKEN.findall(text):
            if token in _PAUSES:
                marks += token
                if token == "?" and words:
                    words[-1].asked = True
            elif token in self.hesitations:
                hesitated = True
            elif marks or not words or token != words[-1].text or token not in self.stutters:
                # "We can, uh, take it" is one phrase, but "No, uh, problem with the rotor" is two.
                bridged = hesitated and not marks.strip(",") and bool(words) and words[-1].text != "no"
                words.append(Word(CLOCK if ":" in token else token, pause=bool(marks) and not bridged))
                marks, hesitated = "", False
        return [*words, Word(TRAILING, pause=True)] if hesitated and words else words

    def _respell(self, words: list[Word]) -> list[Word]:
        result: list[Word] = []
        at = 0
        while at < len(words):
            first = last = words[at]
            text = first.text
            if at + 1 < len(words) and not words[at + 1].pause and f"{text} {words[at + 1].text}" in self.spellings:
                at += 1
                last = words[at]
                text = f"{text} {last.text}"
            spelled = [Word(str(self.numbers.get(part, part))) for part in self._expand(text).split()]
            spelled[0].pause, spelled[-1].asked = first.pause, last.asked
            result += spelled
            at += 1
        return result

    def _expand(self, text: str) -> str:
        if "'" in text and text not in self.spellings:
            for ending, meant in self.endings.items():
                if text.endswith(ending):
                    stem = text.removesuffix(ending)
                    return f"{self.spellings.get(stem, stem)} {meant}"
        return self.spellings.get(text, text)


def _plain(text: str) -> str:
    text = text.translate(_PLAIN).casefold()
    if not text.isascii():
        text = unicodedata.normalize("NFKD", text)[: MOST_CHARACTERS * 3]
        text = "".join(" " if c.isspace() else c for c in text if unicodedata.category(c) not in ("Mn", "Cf"))
        text = "".join("\ufffd" if c.isdigit() and not c.isascii() else c for c in text.lower())
    text = re.sub(r"(?<=\d)'s\b", " is", text)
    text = re.sub(r"\b(can|won|don)'(?![a-z])", r"\1't", text)
    text = _INITIALS.sub(lambda initials: initials[0].replace(".", ""), text)
    text = re.sub(r"\b(uh|mm|nuh)-(huh|uh|hmm|mm)\b", r"\1\2", text).replace("uh huh", "uhhuh")
    return re.sub(r"(?<!\d) -+ | -+ (?!\d)|--+", ", ", text)


def _range(pair: re.Match[str]) -> str:
    return f"{pair[1]} to {pair[2]}" if int(pair[1]) < int(pair[2]) else pair[0]


def _polarity(word: str) -> tuple[object, ...]:
    return (*(word.startswith(prefix) for prefix in _NEGATING), word.endswith(("n't", "not", "less")))
