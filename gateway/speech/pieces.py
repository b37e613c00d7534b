"""Where a sentence can be cut, so that one never said before is made of pieces that are ready.

Cuts fall where a speaker would pause anyway. Each piece is several words, spoken in one breath.
"""

import re
from functools import lru_cache
from typing import NamedTuple

_DIGIT = r"\b(?:zero|one|two|three|four|five|six|seven|eight|niner)\b"
_NUMBER = re.compile(rf"{_DIGIT} (?:{_DIGIT}|minutes|miles|degrees)", re.IGNORECASE)
# Three letters, so that "St. Mary" stays whole.
_SENTENCE_END = re.compile(r"(?<=[a-z]{3}[.?!]) (?=[A-Z])")
_AFTER_POINT = re.compile(rf"(.*{_DIGIT} point) ({_DIGIT} {_DIGIT} minutes.*)", re.IGNORECASE)
_CODE = re.compile(rf"({_DIGIT} {_DIGIT}) ({_DIGIT} {_DIGIT}\.)")

BETWEEN_SENTENCES_S = 0.25
_BETWEEN_CLAUSES_S = 0.12
_WITHIN_NUMBER_S = 0.02


class Piece(NamedTuple):
    text: str
    pause_s: float
    """Before it."""


@lru_cache(maxsize=4096)
def pieces(text: str) -> tuple[Piece, ...]:
    found: list[Piece] = []
    for sentence in _SENTENCE_END.split(text):
        pause_s = BETWEEN_SENTENCES_S if found else 0
        for clause in _clauses(sentence) if _NUMBER.search(sentence) else [sentence]:
            if halves := _AFTER_POINT.fullmatch(clause):
                found += [Piece(halves[1], pause_s), Piece(halves[2], _WITHIN_NUMBER_S)]
            elif halves := _CODE.fullmatch(clause):
                found += [Piece(f"{halves[1]},", pause_s), Piece(halves[2], _BETWEEN_CLAUSES_S)]
            else:
                # With a comma, "one one niner degrees" alone comes out as "one one ninety".
                found.append(Piece(re.sub("degrees,$", "degrees.", clause), pause_s))
            pause_s = _BETWEEN_CLAUSES_S
    return tuple(found)


def _clauses(sentence: str) -> list[str]:
    """A voice slurs a word that stands alone, so such a word stays with its neighbor."""
    clauses: list[str] = []
    for clause in re.split(r"(?<=,) ", sentence):
        if clauses and not (" " in clause and " " in clauses[-1]):
            clauses[-1] += f" {clause}"
        else:
            clauses.append(clause)
    return clauses
