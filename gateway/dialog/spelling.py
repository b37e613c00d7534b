"""Spelling the names in a request's text, in the alphabet that pilots use."""

import re
import unicodedata

from gateway.dialog.phrasebook import Phrasebook
from gateway.dialog.spoken import digits

_ALPHABET = {
    word[0].lower(): word
    for word in (
        *("Alpha", "Bravo", "Charlie", "Delta", "Echo", "Foxtrot", "Golf", "Hotel", "India", "Juliet", "Kilo", "Lima"),
        *("Mike", "November", "Oscar", "Papa", "Quebec", "Romeo", "Sierra", "Tango", "Uniform", "Victor", "Whiskey"),
        *("X-ray", "Yankee", "Zulu"),
    )
}
_COMMON = re.compile(
    "a|an|the|at|of|on|in|to|by|and|near|off|from|miles?|marker|north|south|east|west|road|street|avenue|highway|route|"
    "lane|drive|county|engine|fire|school|hospital|field|park|medical|center"
)
_LONGEST_SHORTHAND = 4
_LONGEST_WORD = 30
_MOST_WORDS = 8


def spelled(book: Phrasebook, text: str) -> list[str]:
    """A sentence for each name. Numbers, shorthand and common words are left out, unless there is nothing else."""
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().replace("'", "")
    words = list(dict.fromkeys(each[:_LONGEST_WORD] for each in re.findall(r"[A-Za-z0-9]+", plain)))
    names = [each for each in words if not (each.isdigit() or _COMMON.fullmatch(each.lower()) or _is_short(book, each))]
    return [
        sentence
        for word in (names or words)[:_MOST_WORDS]
        for sentence in book.say("answer_spelling", word=book.speak(word), letters=_letters(word))
    ]


def _is_short(book: Phrasebook, word: str) -> bool:
    return len(word) <= _LONGEST_SHORTHAND and book.speak(word).lower() != word.lower()


def _letters(word: str) -> str:
    return ", ".join(_ALPHABET.get(each) or digits(each) for each in word.lower())
