"""The senses of a piece of shorthand, and the neighbours that choose between them.

HR is a heart rate before a reading and an hour after a count. `prompts/shorthand.toml` holds the senses.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from gateway.dialog.spoken.tokens import Line, Token

SHAPES = frozenset(("$number", "$count", "$age", "$reading", "$label", "$zip", "$name", "$road", "$start", "$end"))
"""The cues that no list of words can give."""
_NEAR = 8
_LONGEST_ROAD_NAME = 4
_BEFORE_A_READING = (":", "=", "-", "<", ">", "~", "@", "of", "is", "at", "was", "now")

Cues = Mapping[str, frozenset[str]]


@dataclass(frozen=True)
class Sense:
    """What to say where every condition holds. A condition is a set of words and shapes, of which one must be there."""

    say: str | None
    """None leaves the word to the general rules."""
    fields: frozenset[str] = frozenset()
    after: frozenset[str] = frozenset()
    before: frozenset[str] = frozenset()
    near: frozenset[str] = frozenset()
    not_fields: frozenset[str] = frozenset()
    not_after: frozenset[str] = frozenset()
    not_before: frozenset[str] = frozenset()
    not_near: frozenset[str] = frozenset()

    @classmethod
    def of(cls, cues: Cues, say: str | None = None, **conditions: str) -> Self:
        """From conditions as a file writes them. Raises KeyError for a `$cue` that nothing defines."""
        return cls(say, **{name: expanded(words, cues) for name, words in conditions.items()})

    @property
    def is_unit(self) -> bool:
        return self.after == {"$count"}

    def fits(self, setting: "Setting") -> bool:
        return all(
            (not wanted or not wanted.isdisjoint(found)) and barred.isdisjoint(found)
            for wanted, barred, found in (
                (self.fields, self.not_fields, setting.field),
                (self.after, self.not_after, setting.previous),
                (self.before, self.not_before, setting.following),
                (self.near, self.not_near, setting.near),
            )
        )


def expanded(words: str, cues: Cues) -> frozenset[str]:
    return frozenset().union(
        *(cues[word[1:]] if word[0] == "$" and word not in SHAPES else {word} for word in words.casefold().split())
    )


@dataclass(frozen=True)
class Setting:
    """Where a piece of shorthand stands: its field, and the words and shapes around it."""

    field: set[str]
    previous: set[str]
    following: set[str]
    near: set[str]


@dataclass(frozen=True)
class Surroundings:
    """Reads the setting of a piece of shorthand from its line."""

    cues: Cues
    roads: frozenset[str]
    joining: frozenset[str]

    def setting(self, line: Line, length: int) -> Setting:
        around = (*range(-_NEAR, 0), *range(length, length + _NEAR))
        return Setting(
            {line.field or ""},
            self._previous(line),
            self._following(line, length + line.is_dot(length)),
            {line[at].key for at in around},
        )

    def is_name(self, token: Token) -> bool:
        return token.is_word and token.key not in self.joining and token.key not in self.roads

    def road_begins(self, line: Line, start: int) -> bool:
        """Whether a road's name stands here: "Mill Ln", "5th St", "Hwy 20", "I-80"."""
        for at in range(start, start + _LONGEST_ROAD_NAME):
            key, numbered = line[at].key, line[at + 1 + (line[at + 1].text == "-")].is_number
            if key in self._cue("routes") and numbered:
                return at == start or line[at - 1].key in ("state", "county", "old")
            if key in self.roads and key not in self._cue("lettered") - self._cue("avenues"):
                return at > start or (key in self._cue("avenues") and (numbered or len(line[at + 1].key) == 1))
            if not (self.is_name(line[at]) or line[at].is_number) or key in self._cue("not_in_names"):
                return key in self._cue("routes") and at > start
        return False

    def _cue(self, name: str) -> frozenset[str]:
        return self.cues.get(name, frozenset())

    def _previous(self, line: Line) -> set[str]:
        at = -2 if line[-1].text == "-" and line[-1].joined and line[0].joined and line[-2].is_number else -1
        at -= line[at].text == "." and line[at].joined and line[at - 1].key in self._cue("dotted")
        token = line[at]
        if token.is_number:
            counts = not self._is_labelled(line, at)
            aged = token.text.isdigit() and len(token.text) <= 2 and not line[at - 1].is_word and not token.joined
            return {"$number", *["$count"] * counts, *["$age"] * (aged and not line[at - 1].is_number)}
        is_ordinal = token.joined and line[at - 1].is_number and token.key in ("st", "nd", "rd", "th")
        if is_ordinal or self.is_name(token):
            return {"th" if is_ordinal else token.key, "$name"}
        return {token.key} if token.key in self.roads else {token.key, "$start"}

    def _is_labelled(self, line: Line, at: int) -> bool:
        """Whether the number here belongs to the word before it, as in "GCS 14" and "BP 90/60", and counts nothing."""
        at -= 3 if line[at - 1].text == "/" and line[at - 2].is_number else 1
        at -= line[at].key in _BEFORE_A_READING
        if line[at].text == "2" and line[at].joined:  # SpO2
            return line[at - 1].key in ("o", "spo", "etco", "sao")
        is_an_hour = (
            line[at].key == "hr" and line[at - 1].text in ("1", "2", "3") and line[at + 2].key in self._cue("spans")
        )
        return line[at].key in self._cue("vitals") and not is_an_hour

    def _following(self, line: Line, at: int) -> set[str]:
        token = line[at]
        found = {token.key}
        if token.text in ("-", "/") and token.joined and line[at + 1].joined and line[at + 1].is_word:
            found.add(line[at + 1].key)
        if self.is_name(token):
            found.add("$name")
        elif not token.is_word and not token.is_number:
            found.add("$end")
        if self.road_begins(line, at):
            found.add("$road")
        number = at + (token.text == "#" or token.key in _BEFORE_A_READING)
        if line[number].is_number:
            after = line[number + 1]
            is_ordinal = after.joined and after.key in ("st", "nd", "rd", "th")
            counts = after.key in self._cue("counted") and len(line[number].text) == 1
            stands_alone = not (is_ordinal or counts or after.key in self._cue("spans"))
            if token.is_number or token.text in ("-", "#"):
                found.add("$number")
                if stands_alone:
                    found.add("$label")
            if stands_alone and token.text != "#":
                found.add("$reading")
            if token.text.isdigit() and len(token.text) == 5:
                found.add("$zip")
        return found
