"""The words that noise can rob of their "not", and so turn a refusal into an acceptance."""

import re

_FLYING = "accept|be|cover|do|fly|get|go|handle|launch|lift|make|respond|take"
_FREE = "able|available|free|good|ready"

# Only before these words: elsewhere, as in "we are out of service", it is the negation that would accept.
_NEGATIONS = {
    "can": ("can't", r"(?!(?:i|not|we|you)\b)"),
    "could": ("couldn't", rf"(?:{_FLYING})\b"),
    "will": ("won't", rf"(?:{_FLYING})\b"),
    "are": ("aren't", rf"(?:{_FREE})\b"),
    "is": ("isn't", rf"(?:{_FREE})\b"),
}


def negation(word: str, rest: str) -> str | None:
    """The refusing form of a word that may accept a flight, given the text that follows it."""
    negated, before = _NEGATIONS.get(word.lower(), (None, ""))
    if not negated or not re.match(rf"(?:\W*\s|\W*$){before}", rest.lower()):
        return None
    return negated.capitalize() if word.istitle() else negated
