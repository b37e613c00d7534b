"""Whether a reply asks something, and about which fact.

Recognizers often write no question mark, so a question is known by its wording. Its words are then set aside, and only
what is left can decide anything: "has anybody turned this down" holds a refusal's words, and refuses nothing.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import get_args

from gateway.dialog.meaning import Fact, Manner
from gateway.dialog.understanding.lexicon import UNKNOWN, Span
from gateway.dialog.understanding.lists import NEGATIVE, POSITIVE, REASONS, WAITING
from gateway.dialog.understanding.reply import Reply
from gateway.dispatch.terms import Notation

_FACTS: tuple[Fact, ...] = get_args(Fact)
_HINTED: tuple[Fact, ...] = ("destination", "patients", "place", "clinical", "ground_contact", "nature")
_MOST_UNKNOWN = 6
_SUBORDINATING = frozenset({"if", "because", "cause", "case", "when", "weather", "do", "should", "can", "could", "did"})
_REMARKS = tuple(f"remark.{fact}" for fact in _FACTS)
_NAMES = tuple(f"fact.{fact}" for fact in _FACTS)
_STANCES = (*POSITIVE, *NEGATIVE, *WAITING, *REASONS, "allowance", "eta_pending", "not_declined", "wrong")


@dataclass(frozen=True)
class Inquiry:
    """The asking side of a reply. Positions count words."""

    reply: Reply

    @cached_property
    def opener(self) -> Span | None:
        """The first words that make it a question."""
        return next((span for span in self.reply.asking if self._opens(span)), None)

    @cached_property
    def extent(self) -> range:
        """The question's words. Empty if nothing is asked."""
        words = self.reply.words
        marked = next((at for at, word in enumerate(words) if word.asked), None)
        if marked is None and self._ends_in_a_tag():
            marked = len(words) - 1
        starts = [self.opener.start] if self.opener else []
        if marked is not None and not any(
            span.start >= self._clause_start(marked) and span.start <= marked and not self.opener
            for span in self._within("asking.not")
        ):
            # "This is a stand-by, right?" asks in the clause before the mark.
            tag = next((span.start for span in self._within("asking.tag") if span.end == marked + 1), None)
            starts.append(self._clause_start(marked if not tag else tag - 1))
        return range(min(starts), self._end(max(starts))) if starts else range(0)

    @cached_property
    def rest(self) -> Reply:
        """The reply without its question."""

        def outside(spans: Sequence[Span]) -> list[Span]:
            return [span for span in spans if span.start not in self.extent and span.end - 1 not in self.extent]

        return replace(self.reply, spans=outside(self.reply.spans), places=outside(self.reply.places))

    @property
    def fact(self) -> Fact | None:
        """What it names. Of several, the one that `Fact` lists first: "any wires at the LZ" is about hazards."""
        return self._first(_FACTS, "remark") or self._first(_FACTS, "fact")

    @property
    def hint(self) -> Fact | None:
        return self._first(_HINTED, "hint")

    @property
    def bare(self) -> bool:
        """It is only the name of a fact, as in "and the frequency, please"."""
        return bool(self._within(*_NAMES)) and self._covered(0, len(self.reply.words), *_NAMES, "asking.filler")

    @property
    def first_person(self) -> bool:
        return any(word.text in ("we", "i", "our", "us", "me", "<aircraft>") for word in self.reply.words)

    @property
    def polite(self) -> bool:
        return self._text(-1) == "please"

    @property
    def manner(self) -> Manner | None:
        if not self.extent and sum(span.within(UNKNOWN) for span in self.reply.spans) > _MOST_UNKNOWN:
            return None  # "the night has gone very slowly"
        return next((each for each in get_args(Manner) if self._within(f"manner.{each}")), None)

    @property
    def notation(self) -> Notation | None:
        """Of two that are named, the one that is not ruled out: "decimal, not minutes and seconds"."""
        named = [(span, each) for each in get_args(Notation) for span in self._within(f"notation.{each}")]
        ruled_out = ("not", "of", "than", "use", "take")
        wanted = [each for span, each in named if not span.start or self._text(span.start - 1) not in ruled_out]
        return next(iter(wanted or [each for _, each in named]), None)

    @property
    def wants_another_notation(self) -> bool:
        return bool(self.notation or self._within("notation.other"))

    def _first(self, facts: Sequence[Fact], heading: str) -> Fact | None:
        extent = self.extent or range(len(self.reply.words))
        named = {name for span in self.reply.asking if span.end - 1 in extent for name in span.lists}
        return next((fact for fact in facts if f"{heading}.{fact}" in named), None)

    def _opens(self, span: Span) -> bool:
        if span.within(*_REMARKS):
            return not self._is_only_an_answer(span)
        if span.within("asking.wanting", "asking.needing"):
            fits = self._leads_to_a_fact(span)
        elif span.within("asking.opening", "asking.before_a_name"):
            named = any(each.start == span.end and each.within(UNKNOWN, "other_name") for each in self.reply.spans)
            fits = self._begins_a_clause(span.start) and (named or span.within("asking.opening"))
        else:
            fits = span.within("asking.inverted", "asking.proposing")
        if not fits or any(other.start <= span.start < other.end for other in self._within("asking.not")):
            return False
        return not self._is_an_answer(span) and not self._is_being_checked(span)

    def _is_an_answer(self, span: Span) -> bool:
        """It lies within a listed answer, as the "why" of "why not" does."""
        stances = (each for each in self.reply.spans if each.within(*_STANCES))
        return any(
            each.start <= span.start and span.end <= each.end for each in stances if not each.within("allowance")
        )

    def _is_only_an_answer(self, span: Span) -> bool:
        """In "unable, patient weight" and "we decline due to patient weight" it is the reason."""
        return span.within("remark.weight") and not self._covered(
            0, len(self.reply.words), "remark.weight", "asking.filler"
        )

    def _is_being_checked(self, span: Span) -> bool:
        """In "let me see what the weather is doing" it is they who find out."""
        start = self._clause_start(span.start)
        checking = any(
            start <= each.start and each.end <= span.start and each.within("wait", "thinking")
            for each in self.reply.spans
        )
        named = {name for each in self.reply.asking if each.start >= span.start for name in each.lists}
        return checking and named.isdisjoint(set(_NAMES) - {"fact.weather", "fact.distance"})

    def _leads_to_a_fact(self, span: Span) -> bool:
        if span.within("asking.needing") and self._text(span.end - 1) not in ("a", "an", "the"):
            return True
        facts = [each for each in self._within(*_NAMES) if each.end > span.end]
        if self._text(span.start) in ("have", "got") and self._speaks_of_themselves(span.start):
            return False  # "we have a storm"
        # "Waiting on weather" is an answer. But what someone needs is never their reason: "needs weight and balance".
        needed = self._text(span.start) in ("need", "needs", "want", "wants", "looking", "asking")
        answers = [
            each for each in self.reply.spans if each.within(*_STANCES) and not (needed and each.within(*REASONS))
        ]
        return any(
            self._covered(span.end, each.start, "asking.filler")
            and not any(other.start < each.end <= other.end for other in answers)
            for each in facts
        )

    def _speaks_of_themselves(self, end: int) -> bool:
        return not self._begins_a_clause(end) or bool(self.reply.find(*NEGATIVE, *REASONS))

    def _begins_a_clause(self, at: int) -> bool:
        return self._covered(self._clause_start(at), at, "asking.lead_in")

    def _ends_in_a_tag(self) -> bool:
        tagged = any(span.end == len(self.reply.words) and span.start > 1 for span in self._within("asking.tag"))
        # "Sierra turned it down, right" begins with someone else's name.
        first = next((span for span in self.reply.spans if not span.within("lead_in", "acknowledge", "courtesy")), None)
        of_another = first is not None and first.within(UNKNOWN, "other_name") and not self.first_person
        decides = self.reply.has("decline", "cannot", "wait", *REASONS) and not of_another
        return tagged and bool(self._within(*_NAMES)) and not decides

    def _end(self, start: int) -> int:
        """A question runs on over pauses, until they speak of their own refusal: "..., we can't take it"."""
        reply = self.reply
        for at, span in enumerate(reply.spans):
            if span.start <= start + 1 or self._text(span.start - 1) in _SUBORDINATING:
                continue
            first = self._text(span.start)
            own = first == "we" or (reply.pause_before(at) and first in ("unable", "negative", "sorry"))
            refuses = any(each.within(*NEGATIVE, *REASONS) for each in reply.spans[at : at + 2])
            if own and refuses and not reply.words[-1].asked:
                return span.start
        return len(reply.words)

    def _clause_start(self, at: int) -> int:
        return next((index for index in range(at, 0, -1) if self.reply.words[index].pause), 0)

    def _covered(self, start: int, end: int, *lists: str) -> bool:
        held = {at for span in self._within(*lists) for at in range(span.start, span.end)}
        return held.issuperset(range(start, end))

    def _within(self, *lists: str) -> list[Span]:
        return [span for span in self.reply.asking if span.within(*lists)]

    def _text(self, at: int) -> str:
        return self.reply.words[at].text
