"""A reply cut into phrases, with the questions that the rules ask about it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import get_args

from gateway.dialog.understanding.durations import Timing, timing
from gateway.dialog.understanding.lexicon import NUMERAL, UNKNOWN, Lexicon, Span
from gateway.dialog.understanding.lists import IDLE, REASON_TOPICS, REASONS
from gateway.dialog.understanding.words import Word
from gateway.dispatch.terms import Reason, WeatherAt

_NO_NUMBER = Word("<used>")
# In "maybe 20 minutes" and "15, no, 25" the doubt and the no are about the number.
_PART_OF_A_TIME = frozenset(
    {
        UNKNOWN,
        NUMERAL,
        "link",
        "hedge",
        "opinion",
        "no",
        "negation",
        "not_yet",
        "ready",
        "condition",
        "adverse",
        "aside",
        "notice",
    }
)
# The wider the effect on other aircraft, the earlier.
_PLACES: tuple[WeatherAt, ...] = ("scene", "en_route", "base")


@dataclass(frozen=True)
class Reply:
    words: Sequence[Word]
    spans: Sequence[Span]
    timing: Timing
    places: Sequence[Span]
    recordings: frozenset[str]
    """The `machine` lists that it has a phrase of."""
    asking: Sequence[Span]
    """The phrases of `questions.toml`, which may overlap."""
    conditions: Sequence[Span]
    """The phrases of `conditions.toml`, which may overlap."""
    fragile: bool
    """It holds a word that recognizers also write for its opposite."""

    @classmethod
    def of(
        cls, words: Sequence[Word], spans: Sequence[Span], lexicons: Mapping[str, Lexicon], *, fragile: bool
    ) -> "Reply":
        """`spans` is the cut by the main lists. What they leave open may still be part of a time or a place."""
        # Numbers inside a phrase, as in "ten four" and "this one", are no times.
        taken = {at for span in spans if not span.within(NUMERAL, UNKNOWN) for at in range(span.start, span.end)}
        free = [_NO_NUMBER if at in taken and word.is_number else word for at, word in enumerate(words)]
        times = timing(free, lexicons["time"].cut(free))
        places = [span for span in lexicons["place"].cut(words) if not span.within(UNKNOWN, NUMERAL)]
        placed = {at for span in places for at in range(span.start, span.end)}

        def explained(span: Span) -> Span:
            part = span.lists <= _PART_OF_A_TIME or (span.within("eta_change") and "arrival" in times.roles)
            if part and times.used.issuperset(range(span.start, span.end)):
                return replace(span, lists=frozenset({"time"}))
            return replace(span, lists=frozenset({"place"})) if span.within(UNKNOWN) and span.start in placed else span

        recordings = frozenset(name for span in lexicons["machine"].cut(words) for name in span.lists)
        asking, conditions = lexicons["asking"].spot(words), lexicons["conditional"].spot(words)
        if conditions:  # a listed phrase may hold the delay's number, as "available in 20" does
            times = replace(times, start_minutes=timing(words, lexicons["time"].cut(words)).start_minutes)
        return cls(words, [explained(span) for span in spans], times, places, recordings, asking, conditions, fragile)

    def has(self, *lists: str) -> bool:
        return any(span.within(*lists) for span in self.spans)

    def find(self, *lists: str) -> list[int]:
        """Where these lists' phrases are, unless a negation turns them round."""
        return [at for at, span in enumerate(self.spans) if span.within(*lists) and not self.negated(at)]

    def only(self, allowed: Collection[str]) -> bool:
        """Whether every word is accounted for by these lists."""
        return all(span.within(*allowed) for span in self.spans)

    def after(self, at: int) -> "Reply":
        return replace(self, spans=self.spans[at + 1 :])

    def before(self, at: int) -> "Reply":
        return replace(self, spans=self.spans[:at])

    def pause_before(self, at: int) -> bool:
        return at >= len(self.spans) or self.words[self.spans[at].start].pause

    def lead_up(self, at: int) -> "Reply":
        """What comes before a phrase since the last punctuation."""
        start = next((index for index in range(at, 0, -1) if self.pause_before(index)), 0)
        return replace(self, spans=self.spans[start:at])

    def clauses(self) -> list["Reply"]:
        starts = [at for at in range(len(self.spans)) if at == 0 or self.pause_before(at)]
        return [replace(self, spans=self.spans[start:end]) for start, end in pairwise([*starts, len(self.spans)])]

    def breaks_off(self) -> bool:
        """Whether more was about to come, as after "yeah, well"."""
        return bool(self.spans) and self.spans[-1].within("lead_in", "link")

    def negated(self, at: int) -> bool:
        while at > 0 and not self.pause_before(at):
            at -= 1
            if self.spans[at].within("negation"):
                return True
            if not self.spans[at].within(*IDLE, "link", "intensifier", "aside"):
                return False
        return False

    def asks(self, *, excused: Collection[str] = ()) -> bool:
        """Whether it is a question, by its wording or by a question mark."""
        marked = any(self.words[span.end - 1].asked and not span.within(*excused) for span in self.spans)
        return marked or any(span.within("question") and not span.within(*excused) for span in self.spans)

    def corrected(self, *stances: str) -> "Reply":
        """What counts after the last self-correction that is followed by one of these lists."""
        for at in reversed(self.find("correction", "retraction")):
            if self.after(at).has(*stances):
                return self.after(at)
        return self

    @cached_property
    def reason(self) -> Reason | None:
        """Weather wins over any other reason, because the next pilot must hear of it."""
        reply = self.corrected(*REASONS, *REASON_TOPICS)
        stated, named = (
            [name for at in reply.find(*lists) for name in get_args(Reason) if reply.spans[at].within(f"{kind}.{name}")]
            for kind, lists in (("reason", REASONS), ("topic", REASON_TOPICS))
        )
        # "Out of service" is said for every cause, so another stated one explains it.
        stated.sort(key=lambda name: name == "maintenance")
        found: list[Reason] = sorted(stated + named, key=lambda name: (name != "weather", name == "other"))
        return found[0] if found else None

    @cached_property
    def weather_at(self) -> WeatherAt | None:
        corrections = [self.spans[at].end for at in self.find("correction", "retraction")]
        for start in [*reversed(corrections), 0]:
            for place in _PLACES:
                wanted = (span for span in self.places if span.start >= start and not span.within("place.ruled_out"))
                if any(span.within(f"place.{place}") for span in wanted):
                    return place
        return None
