"""What a call has told of a request, by field and value.

Having once played a sentence proves nothing: "power lines" may have been followed by "none seen".
"""

from collections.abc import Iterable, Mapping, Sequence

from gateway.dispatch.cascade.records import LastTold
from gateway.dispatch.told import UNKNOWN, Values


class Fact(str):
    """A sentence that tells a field, or part of one."""

    values: Values
    whole: Sequence[str]
    """All the sentences that it takes to tell those values."""


def as_facts(sentences: Sequence[str], values: Values) -> list[str]:
    facts = [Fact(each) for each in sentences]
    for fact in facts:
        fact.values, fact.whole = values, sentences
    return list(facts)


class FactsTold:
    def __init__(self) -> None:
        self.heard: set[str] = set()
        """The fields whose latest value has been played to its end."""
        self._values: Values = {}
        self._played: dict[str, set[str]] = {}
        """For each field, the sentences played since its value last changed."""
        self._correcting: set[str] = set()
        self._corrected: set[str] = set()

    @property
    def values(self) -> Values:
        """What was last told. After part of a correction, the listener may believe either value."""
        return self._values | dict.fromkeys(self._correcting, UNKNOWN)

    def assume(self, values: Mapping[str, str]) -> None:
        """What the provider believes until this call says otherwise: an earlier call's word, or that there is none."""
        self._values = {**values, **self._values}

    def recall(self, sentences: Iterable[str], earlier: LastTold) -> None:
        """Count as heard what an earlier call told in full, and still holds."""
        for fact in (each for each in sentences if isinstance(each, Fact)):
            if all(name in earlier.heard and earlier.values.get(name) == value for name, value in fact.values.items()):
                self.began(fact)
                self.ended(fact)

    def began(self, fact: Fact) -> None:
        for name, value in fact.values.items():
            if self._values.setdefault(name, value) != value:
                self._values[name] = value
                self._correcting.add(name)
                self._corrected.add(name)
                self._played.pop(name, None)
                self.heard.discard(name)

    def ended(self, fact: Fact) -> None:
        for name in fact.values:
            self._played.setdefault(name, set()).add(fact)
            if self._played[name].issuperset(fact.whole):
                self._correcting.discard(name)
                self.heard.add(name)

    def missed(self, fact: Fact) -> None:
        """It was played to its end, but perhaps to nobody."""
        for name in fact.values:
            self._played.get(name, set()).discard(fact)
            self.heard.discard(name)
            self._correcting |= self._corrected & {name}

    def forget(self) -> None:
        """The listener has changed. The values stay, since the provider may still act on them."""
        self.heard.clear()
        self._played.clear()

    def has_heard(self, fact: Fact) -> bool:
        return all(
            self._values.get(name) == value and fact in self._played.get(name, ())
            for name, value in fact.values.items()
        )
