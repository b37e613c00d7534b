"""The pronunciation files, merged into one list of senses for each piece of shorthand."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from gateway.dialog.spoken.senses import Sense, Surroundings, expanded
from gateway.dialog.spoken.tokens import Line, Token, tokens


@dataclass(frozen=True)
class Pronunciations:
    """The tables of `prompts/pronunciations.toml` and `shorthand.toml`, which explain them. Keys match in any case."""

    words: Mapping[str, str] = field(default_factory=dict)
    before_number: Mapping[str, str] = field(default_factory=dict)
    after_number: Mapping[str, str] = field(default_factory=dict)
    before_name: Mapping[str, str] = field(default_factory=dict)
    after_name: Mapping[str, str] = field(default_factory=dict)
    directions: Mapping[str, str] = field(default_factory=dict)
    cues: Mapping[str, str] = field(default_factory=dict)
    senses: Mapping[str, Sequence[Mapping[str, str]]] = field(default_factory=dict)
    spelled: Sequence[str] = ()
    not_spelled: Sequence[str] = ()
    units: Sequence[str] = ()
    joining: Sequence[str] = ()
    roads: Sequence[str] = ()


@dataclass(frozen=True)
class _Entry:
    sense: Sense
    tight: bool = False
    """Its slash is written with no space before it, so that "N/B" is not found in "Ave N / B St"."""
    positional: bool = False
    """From a table such as `after_number`, which a later layer's `spelled` leaves in force."""


class Lexicon:
    """A later layer's senses are tried first. Raises KeyError for a `$cue` that no layer defines."""

    def __init__(self, *layers: Pronunciations) -> None:
        def listed(name: str) -> frozenset[str]:
            return frozenset(word.casefold() for layer in layers for word in getattr(layer, name))

        self.not_spelled, self.joining, self.units = listed("not_spelled"), listed("joining"), listed("units")
        self.roads = listed("roads") | listed("after_name")
        self.directions = {key.casefold(): said for layer in layers for key, said in layer.directions.items()}
        self._cues = {"roads": self.roads}
        for name, words in (cue for layer in layers for cue in layer.cues.items()):
            self._cues[name.casefold()] = self.cue(name.casefold()) | expanded(words, self._cues)
        self.surroundings = Surroundings(self._cues, self.roads, self.joining)
        self.spelled: set[str] = set()
        self._entries: dict[tuple[str, ...], list[_Entry]] = {}
        for layer in layers:
            self._add(layer)
        self._longest = max(map(len, self._entries), default=0)

    def cue(self, name: str) -> frozenset[str]:
        return self._cues.get(name, frozenset())

    def look_up(self, line: Line) -> tuple[Sense | None, int]:
        """The sense that fits the longest shorthand at the start of the line, and how many tokens that takes."""
        keys = tuple(line[at].key for at in range(self._longest))
        for length in range(self._longest, 0, -1):
            if entries := self._entries.get(keys[:length]):
                setting = self.surroundings.setting(line, length)
                spaced = any(line[at].text == "/" and not line[at].joined for at in range(1, length))
                for entry in entries:
                    if not (entry.tight and spaced) and entry.sense.fits(setting):
                        return entry.sense, length
        return None, 0

    def takes_a_number(self, token: Token) -> bool:
        """Whether a number joined to this word is said whole, as in "SR-49", and not as part of an id, as in "H-12"."""
        senses = [entry.sense for entry in self._entries.get((token.key,), ())]
        return token.key in self.roads or any(
            sense.before & {"$number", "$label", "$reading"} or (len(senses) == 1 and sense == Sense(sense.say))
            for sense in senses
        )

    def _add(self, layer: Pronunciations) -> None:
        for word in map(str.casefold, (*layer.spelled, *layer.not_spelled)):
            self._entries[word,] = [entry for entry in self._entries.get((word,), ()) if entry.positional]
        self.spelled |= set(map(str.casefold, layer.spelled))
        self.spelled -= set(map(str.casefold, layer.not_spelled))
        for written, sense, positional in reversed(list(self._senses(layer))):
            parts = tokens(written)
            entry = _Entry(sense, any(part.text == "/" and part.joined for part in parts), positional)
            self._entries.setdefault(tuple(part.key for part in parts), []).insert(0, entry)

    def _senses(self, layer: Pronunciations) -> Iterator[tuple[str, Sense, bool]]:
        """In the order in which they are tried."""
        for written, said in reversed(list(layer.words.items())):
            yield written, Sense(said), False
        for written, said in layer.before_number.items():
            yield written, Sense.of({}, said, before="$number"), True
        for written, said in layer.after_number.items():
            yield written, Sense.of({}, said, after="$count"), True
        for written, said in layer.before_name.items():
            ends_names = written.casefold() in self.roads
            yield written, Sense.of({}, said, before="$name", not_after="$name" * ends_names), True
        for written, said in layer.after_name.items():
            yield written, Sense.of(self._cues, said, after="$name $roads"), True
            yield written, Sense.of({}, said, not_before="$name"), True
        for written, senses in layer.senses.items():
            yield from ((written, Sense.of(self._cues, **sense), False) for sense in senses)
            parts = tokens(written)
            if not self._entries.get(tuple(part.key for part in parts)):  # else an earlier layer has the last word
                letters = "".join(part.key for part in parts if part.is_word)
                yield written, Sense(spell(letters) or None), False


def spell(letters: str) -> str:
    # The voice says an A as a letter only between full stops.
    return ".".join(letters.upper()) if "a" in letters else " ".join(letters.upper())
