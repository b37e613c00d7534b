"""Cutting words into listed phrases. The phrases share one word graph, so the time hardly grows with their number."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from gateway.dialog.understanding.lists import IDLE
from gateway.dialog.understanding.patterns import ANY, NUMBER, SLOTS, Choice, Pattern, PatternError
from gateway.dialog.understanding.words import Spelling, Word

UNKNOWN = "unknown"
NUMERAL = "numeral"
_LONGEST = 16
# The cheapest cut wins: it leaves few words unexplained, and prefers one long phrase to several short ones.
_PHRASE_COST, _IDLE_COST, _NUMERAL_COST, _UNKNOWN_COST = 10, 7, 11, 20
_IDLE = frozenset({*IDLE, "link"})


@dataclass(frozen=True, slots=True)
class Span:
    """Words `start` up to `end`, and the lists that hold them as a phrase."""

    start: int
    end: int
    lists: frozenset[str]

    def within(self, *lists: str) -> bool:
        return not self.lists.isdisjoint(lists)


@dataclass(eq=False, slots=True)
class _Node:
    after: dict["str | Choice", "_Node"] = field(default_factory=dict)
    """By word. A choice is a key too, so that phrases with the same beginning share it."""
    also: list["_Node"] = field(default_factory=list)
    """Reached without reading a word."""
    lists: frozenset[str] = frozenset()


class Lexicon:
    def __init__(self, spelling: Spelling, *, across_pauses: bool = False) -> None:
        self.vocabulary: set[str] = set()
        self._spelling = spelling
        self._across_pauses = across_pauses
        self._root = _Node()
        self._first: dict[str, list[_Node]] = {}
        self._runs: dict[str, list[str]] = {}
        self._removed: dict[tuple[str, ...], set[str]] = {}

    def add(self, name: str, pattern: Pattern) -> None:
        end = self._follow(self._root, pattern)
        end.lists |= {name}
        self._first = {}

    def remove(self, name: str, words: Sequence[Word]) -> None:
        self._removed.setdefault(tuple(word.text for word in words), set()).add(name)

    def lists_of(self, words: Sequence[Word]) -> frozenset[str]:
        """The lists that hold exactly these words."""
        return next((span.lists for span in self._from(words, 0) if span.end == len(words)), frozenset())

    def cut(self, words: Sequence[Word]) -> list[Span]:
        """Every word in exactly one span. A word in no phrase gets its own, `UNKNOWN` or `NUMERAL`."""
        cost = [0] * (len(words) + 1)
        best: dict[int, Span] = {}
        for at in reversed(range(len(words))):
            number = words[at].is_number
            best[at] = Span(at, at + 1, frozenset({NUMERAL if number else UNKNOWN}))
            cost[at] = cost[at + 1] + (_NUMERAL_COST if number else _UNKNOWN_COST)
            for span in self._from(words, at):
                total = cost[span.end] + (_IDLE_COST if span.lists <= _IDLE else _PHRASE_COST)
                if total <= cost[at]:
                    cost[at], best[at] = total, span
        spans, at = [], 0
        while at < len(words):
            spans.append(best[at])
            at = best[at].end
        return spans

    def spot(self, words: Sequence[Word]) -> list[Span]:
        """Every phrase in the words, by where it starts. One that lies within a longer one of its kind is left out."""
        found = [
            Span(span.start, span.end, frozenset({name}))
            for at in range(len(words))
            for span in self._from(words, at)
            for name in sorted(span.lists)
        ]
        spans = []
        reach: dict[str, Span] = {}
        for span in sorted(found, key=lambda span: (span.start, -span.end)):
            (name,) = span.lists
            kind = name if name.startswith(("asking.", "conditional.")) else name.partition(".")[0]
            longer = reach.get(kind)
            if not longer or span.end > longer.end or (span.start, span.end) == (longer.start, longer.end):
                reach[kind] = span
                spans.append(span)
        return spans

    def _from(self, words: Sequence[Word], start: int) -> Iterator[Span]:
        first = self._first = self._first or self._first_steps()
        nodes: list[_Node] = []
        for at in range(start, min(len(words), start + _LONGEST)):
            word = words[at]
            if word.pause and at > start and not self._across_pauses:
                return
            keys = [word.text]
            if word.is_number:
                keys.append(NUMBER)
            elif word.text not in self.vocabulary and word.text.isalpha():
                keys.append(ANY)
            if at == start:
                nodes = [node for key in keys for node in first.get(key, ())]
            else:
                nodes = _closure([node.after[key] for key in keys for node in nodes if key in node.after])
            if not nodes:
                return
            lists = frozenset(name for node in nodes for name in node.lists)
            if lists and self._removed:
                lists = lists.difference(self._removed.get(tuple(w.text for w in words[start : at + 1]), ()))
            if lists:
                yield Span(start, at + 1, lists)

    def _first_steps(self) -> dict[str, list[_Node]]:
        """Where each word leads from the start, since that step is taken at every word of every reply."""
        steps: dict[str, list[_Node]] = {}
        for node in _closure([self._root]):
            for key, target in node.after.items():
                if isinstance(key, str):
                    steps.setdefault(key, []).append(target)
        return {key: _closure(targets) for key, targets in steps.items()}

    def _follow(self, node: _Node, pattern: Pattern) -> _Node:
        for part in pattern:
            if isinstance(part, str):
                for text in self._run(part):
                    node = node.after.get(text) or node.after.setdefault(text, _Node())
            elif joined := node.after.get(part):
                node = joined
            else:
                joined = node.after[part] = _Node()
                for option in part:
                    self._follow(node, option).also.append(joined)
                node = joined
        return node

    def _run(self, text: str) -> list[str]:
        if text not in self._runs:
            run = [text] if text in SLOTS else [word.text for word in self._spelling.words(text)]
            if not run:
                raise PatternError(f"has no word in {text!r} (punctuation and hesitations are not words)")
            self._runs[text] = run
            self.vocabulary.update(run)
        return self._runs[text]


def _closure(nodes: list[_Node]) -> list[_Node]:
    seen = set(nodes)
    for node in nodes:
        for other in node.also:
            if other not in seen:
                seen.add(other)
                nodes.append(other)
    return nodes
