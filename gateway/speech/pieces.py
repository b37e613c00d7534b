"""Where a sentence can be cut, so that one never said before is made of pieces that are ready.

Cuts fall where a speaker would pause anyway. Each piece is several words, spoken in one breath.
"""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

_DIGIT = r"\b(?:zero|one|two|three|four|five|six|seven|eight|niner)\b"
_NUMBER = re.compile(rf"{_DIGIT} (?:{_DIGIT}|minutes|miles|degrees)", re.IGNORECASE)
# As of the aircraft at one scene, whose crews are all told at once, each in another order.
_LIST = re.compile(r".+(?:, [^\s,]+(?: [^\s,]+){0,2}){2}\.")
# Three letters, so that "St. Mary" stays whole.
_SENTENCE_END = re.compile(r"(?<=[a-z]{3}[.?!]) (?=[A-Z])")
_AFTER_POINT = re.compile(rf"(.*{_DIGIT} point) ({_DIGIT} {_DIGIT} minutes.*)", re.IGNORECASE)
_CODE = re.compile(rf"({_DIGIT} {_DIGIT}) ({_DIGIT} {_DIGIT}\.)")

BETWEEN_SENTENCES_S = 0.25
_BETWEEN_CLAUSES_S = 0.12
WITHIN_CLAUSE_S = 0.02
LONGEST = 120
"""In characters. Synthesis takes about a megabyte for each, and cannot give way to another call meanwhile."""


class Piece(NamedTuple):
    text: str
    pause_s: float
    """Before it."""


@lru_cache(maxsize=4096)
def pieces(text: str) -> tuple[Piece, ...]:
    found: list[Piece] = []
    for sentence in _SENTENCE_END.split(text):
        pause_s = BETWEEN_SENTENCES_S if found else 0
        for clause in _clauses(sentence) if _NUMBER.search(sentence) or _LIST.fullmatch(sentence) else [sentence]:
            if halves := _AFTER_POINT.fullmatch(clause):
                found += [Piece(halves[1], pause_s), Piece(halves[2], WITHIN_CLAUSE_S)]
            elif halves := _CODE.fullmatch(clause):
                found += [Piece(f"{halves[1]},", pause_s), Piece(halves[2], _BETWEEN_CLAUSES_S)]
            else:
                # With a comma, "one one niner degrees" alone comes out as "one one ninety".
                found.append(Piece(re.sub("degrees,$", "degrees.", clause), pause_s))
            pause_s = _BETWEEN_CLAUSES_S
    return tuple(
        Piece(part, WITHIN_CLAUSE_S if index else piece.pause_s)
        for piece in found
        for index, part in enumerate(cut(piece.text, LONGEST))
    )


def cut(text: str, longest: int) -> Iterator[str]:
    """Parts of at most that length: after punctuation if there is any, or else between words."""
    while len(text) > longest:
        shortest = longest // 3  # at either end, since a voice slurs a word that stands alone
        room = text[: min(longest + 1, len(text) - shortest)]
        ends = (max(room.rfind(f"{mark} ") for mark in ",;:.?!") + 1, room.rfind(" "), len(room) - 1)
        end = next(each for each in ends if each >= shortest)
        yield text[:end]
        text = text[end:].lstrip()
    yield text


def _clauses(sentence: str) -> list[str]:
    """A voice slurs a word that stands alone, so such a word stays with its neighbor."""
    clauses: list[str] = []
    for clause in re.split(r"(?<=,) ", sentence):
        if clauses and not (" " in clause and " " in clauses[-1]):
            clauses[-1] += f" {clause}"
        else:
            clauses.append(clause)
    return clauses
