"""What a provider's words mean. The phrases are data in `grammars/`."""

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

from gateway.dialog.meaning import Meaning, Question, Resemblance
from gateway.dialog.understanding import context
from gateway.dialog.understanding.aircraft import Fleet
from gateway.dialog.understanding.lexicon import Lexicon
from gateway.dialog.understanding.lists import COMMITTING, REFUSING, SEPARATE, SPOTTED
from gateway.dialog.understanding.numbers import hear_digits
from gateway.dialog.understanding.patterns import Notation, Pattern, PatternError, examples
from gateway.dialog.understanding.phrase_list import phrase_list
from gateway.dialog.understanding.questions import interpret
from gateway.dialog.understanding.reply import Reply
from gateway.dialog.understanding.until import until_in
from gateway.dialog.understanding.words import Spelling


class Grammar:
    """Built once with `add` and `remove`, which raise `PatternError`, and then only read."""

    def __init__(self, spelling: Spelling, terms: Mapping[str, Sequence[str]]) -> None:
        self._spelling = spelling
        self._notation = Notation(terms)
        self._main = Lexicon(spelling)
        self._separate = {name: Lexicon(spelling, across_pauses=name == "machine") for name in SEPARATE.values()}
        self._patterns: dict[str, list[Pattern]] = {}
        self._fleet = lru_cache(maxsize=256)(self._new_fleet)
        self._asked_for: tuple[str, Sequence[str]] | None = None
        self._topics: Callable[[str], Resemblance] = lambda text: Resemblance()

    def helped_by(self, topics: Callable[[str], Resemblance]) -> "Grammar":
        """The same grammar, which asks `topics` about wordings that it does not know. That can only yield a topic."""
        helped = copy.copy(self)
        helped._topics = topics
        return helped

    def asking_for(self, aircraft: str, others: Sequence[str] = ()) -> "Grammar":
        """The same grammar, which takes these for `understand`'s when it is given no aircraft."""
        bound = copy.copy(self)
        bound._asked_for = aircraft, others
        return bound

    def understand(
        self,
        text: str,
        question: Question,
        aircraft: str = "",
        others: Sequence[str] = (),
        *,
        standby: bool = False,
        released: bool = False,
        aborting: bool = False,
    ) -> Meaning:
        """`aircraft` is the one asked for and `others` the rest of the roster.

        With `standby` the request is for a stand-by, so that "we can stand by" accepts it. With `released` the notice
        to acknowledge is a stand-down, so that "copy, standing down" is a yes and not an abort. With `aborting` the
        read-back is of an abort, so that "yes, we're turning back" confirms it.
        """
        if self._asked_for and not aircraft:
            aircraft, others = self._asked_for
        words = self._spelling.words(text, ranges=question != "code")
        if question != "code":
            words = self._fleet(aircraft, tuple(others)).mark(words)
        hear_digits(words, self._spelling.homophones, only_digits=question == "code")
        self._spelling.mend(words, self._main.vocabulary)
        spans = self._main.cut(words)
        if standby:
            spans = context.for_a_standby(spans)
        if released and question == "acknowledge":
            spans = context.after_a_release(spans)
        if aborting and question == "confirm":
            spans = context.at_an_abort(spans)
        fragile = any(word.text in self._spelling.fragile for word in words)
        reply = Reply.of(words, spans, self._separate, fragile=fragile)
        meaning = interpret(reply, question, lambda: self._topics(text))
        if meaning.intent == "decline" or (meaning.intent == "answer" and meaning.reason):
            return replace(meaning, until=until_in(text, self._spelling.numbers))
        return meaning

    def phrases(self, question: Question) -> list[str]:
        """A phrase list for a recognizer that hears only what it is given.

        It holds the refusals, doubts and announcements too: left out, they would be forced onto a yes.
        """
        unused: tuple[str, ...] = ("place.",) if question in ("greeting", "gate", "code") else ()
        unused += ("time.",) if question in ("greeting", "gate", "code", "weather_at") else ()
        if question in ("greeting", "gate", "code"):
            unused += tuple(f"{heading}." for heading, lexicon in SEPARATE.items() if lexicon in SPOTTED)
        patterns = [pattern for name, each in self._patterns.items() if not name.startswith(unused) for pattern in each]
        return phrase_list(patterns, self._spelling, numbers=question != "weather_at")

    def add(self, name: str, phrase: str) -> None:
        pattern = self._notation.parse(phrase)
        lexicon = self._lexicon(name)
        lexicon.add(name, pattern)
        if SEPARATE.get(name.partition(".")[0]) not in (None, *SPOTTED):
            self._main.vocabulary |= lexicon.vocabulary
        self._patterns.setdefault(name, []).append(pattern)

    def check(self, name: str, phrase: str) -> None:
        """Refuse a center's phrase that would let a refusal, a doubt or any word at all count as a yes."""
        if name not in COMMITTING:
            return
        for text in examples(self._notation.parse(phrase)):
            if "*" in text and name != "introduction":
                raise PatternError("has a *, which would let unknown talk count as a yes")
            words = self._spelling.words(text)
            clash = next((span for span in self._main.cut(words) if span.within(*REFUSING)), None)
            if clash and (name != "reassurance" or clash.end - clash.start == len(words)):
                said = " ".join(word.text for word in words[clash.start : clash.end])
                holder = min(clash.lists.intersection(REFUSING))
                raise PatternError(f"holds {said!r}, which is in [{holder}] and must never count as a yes")

    def remove(self, name: str, phrase: str) -> None:
        lexicon = self._lexicon(name)
        wordings = [self._spelling.words(text) for text in examples(self._notation.parse(phrase))]
        if len(wordings) > 1:
            raise PatternError("must be plain words, without brackets or terms")
        if name not in lexicon.lists_of(wordings[0]):
            holders = ", ".join(f"[{holder}]" for holder in sorted(lexicon.lists_of(wordings[0])))
            raise PatternError(f"is not in this list, but in {holders}" if holders else "is not in this list")
        lexicon.remove(name, wordings[0])

    def _lexicon(self, name: str) -> Lexicon:
        separate = SEPARATE.get(name.partition(".")[0])
        return self._separate[separate] if separate else self._main

    def _new_fleet(self, aircraft: str, others: tuple[str, ...]) -> Fleet:
        return Fleet(aircraft, others, self._spelling, self._main.vocabulary)
