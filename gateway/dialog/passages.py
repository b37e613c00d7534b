"""Long free text in passages that can each be said as one sentence."""

import re

_LONGEST = 160
_SHORTEST = 40
# The best first. A full stop after a short word may only end an abbreviation, as in "St. Mary".
_BREAKS = tuple(map(re.compile, (r"(?:(?<=\w{4})[.!?]|;)\s|\n", r"[,:.]\s|\s-+\s", r"\s")))
_WARNING = re.compile(
    r"\b(hazard|haz ?mat|wires?\b|power ?lines?|towers?\b|"
    r"obstacle|obstruct|caution|danger|drone|contaminat|combative|armed)",
    re.IGNORECASE,
)


def passages(text: str) -> list[str]:
    """Together they hold every word."""
    found, rest = [], text.strip()
    while len(rest) > _LONGEST:
        ends = ([each.end() for each in pattern.finditer(rest, _SHORTEST, _LONGEST)] for pattern in _BREAKS)
        end = next((each[-1] for each in ends if each), _LONGEST)
        found.append(rest[:end].rstrip(" \n,;:"))
        rest = rest[end:].lstrip()
    return [*found, rest] if rest else found


def warns(passage: str) -> bool:
    """Whether it may name a hazard, though it was typed into another field."""
    return bool(_WARNING.search(passage))
