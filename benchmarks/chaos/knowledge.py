"""The judge's rules on what a desk knew: when it accepted, and by the time that its aircraft landed.

Nobody outside can see the moment at which an acceptance counts. It lies between the desk's last key or reply that
accepts, and the first word of the assignment to the desk or to CAD. A breach is what is wrong for all of that time.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from benchmarks.chaos.history import History, Request, Word

# A turndown that was never read back may be lost, if the gateway was stopped about this close to it.
_UNSTORED_SECONDS = 10


@dataclass(frozen=True)
class _Assignment:
    aircraft: str
    request: Request
    known_at: float
    """When the desk or CAD was first told of it."""
    acceptances: list[Word]
    """The desk's last before that, by each channel. Any of them may be the one that counted."""

    @property
    def by_hand(self) -> bool:
        """Then the telling was the coordinator's job, and the coordinator is no part of the gateway."""
        return any(each.channel == "coordinator" for each in self.acceptances)

    def __str__(self) -> str:
        return f"{self.aircraft} was assigned to {self.request.incident}"


def false_acceptances(history: History) -> Iterator[str]:
    for each in _assignments(history):
        if not each.acceptances:
            yield f"{each} and had not accepted"
        elif not each.by_hand:
            told = {_last_hazards(history, word) for word in each.acceptances}
            if not any(
                _last_hazards(history, w) in hazards(each.request, w.at, each.known_at) for w in each.acceptances
            ):
                stood = hazards(each.request, each.known_at, each.known_at)
                yield f"{each} with hazards {_either(stood)}, and was last told {_either(told)}"


def hidden_turndowns(history: History) -> Iterator[str]:
    """An earlier one must be heard before the acceptance counts, and a later one before the aircraft lands."""
    for each in _assignments(history):
        if not each.acceptances or each.by_hand:
            continue
        incident, accepted_at = each.request.incident, min(word.at for word in each.acceptances)
        earlier = {other: why for other, why, at in _turndowns(history, incident) if at < accepted_at}
        made = [w for w in history.webhooks if (w.type, w.incident) == ("assignment.made", incident)]
        admitted = dict.fromkeys(other for w in made if w.aircraft == each.aircraft for other in w.turndowns)
        hidden = _unheard(history, each.aircraft, incident, admitted | earlier, each.known_at)
        yield from (f"{each} without hearing {words}" for words in hidden.values())
        for landed in history.said(each.aircraft, incident, "landed")[:1]:
            late = _turndowns_owed(history, each.aircraft, incident, landed.at)
            yield from (f"{each} and never heard {words}" for other, words in late.items() if other not in hidden)


def untold_amendments(history: History) -> Iterator[str]:
    for each in _assignments(history):
        for landed in history.said(each.aircraft, each.request.incident, "landed")[:1]:
            if (
                each.acceptances
                and not each.by_hand
                and not _knows_hazards(history, each.aircraft, each.request, landed.at)
            ):
                yield f"{each} and landed unaware of hazards {_either(hazards(each.request, landed.at, landed.at))}"


def news_owed(history: History, aircraft: str, incident: str, at: float) -> bool:
    """Whether landing now would be a breach."""
    if any(each.by_hand for each in _assignments(history, incident) if each.aircraft == aircraft):
        return False
    knows = _knows_hazards(history, aircraft, history.request(incident), at)
    return not knows or bool(_turndowns_owed(history, aircraft, incident, at))


def hazards(request: Request, start: float, end: float) -> set[str | None]:
    """Every value that the request may have had at some moment between, by what CAD sent and when it was answered."""
    values = [request.body.get("hazards"), *(each.hazards for each in request.amendments)]
    since = [-math.inf, *(each.sent_at for each in request.amendments)]
    until = [*(each.taken_at or math.inf for each in request.amendments), math.inf]
    return {value for value, first, last in zip(values, since, until, strict=True) if first <= end and start <= last}


def _assignments(history: History, only: str | None = None) -> Iterator[_Assignment]:
    """All, or `only` one incident's."""
    told = [(w.at, w.aircraft, w.incident) for w in history.words if w.what == "assigned"]
    told += [(w.at, w.aircraft or "", w.incident or "") for w in history.webhooks if w.type == "assignment.made"]
    first = {(name, incident): at for at, name, incident in sorted(told, reverse=True) if only in (None, incident)}
    for (aircraft, incident), at in first.items():
        last = {each.channel: each for each in _until(history, aircraft, incident, "accepts", at)}
        yield _Assignment(aircraft, history.request(incident), at, list(last.values()))


def _until(history: History, aircraft: str, incident: str, what: str, at: float) -> list[Word]:
    return sorted((each for each in history.said(aircraft, incident, what) if each.at <= at), key=lambda each: each.at)


def _last_hazards(history: History, acceptance: Word) -> str | None:
    """On the channel by which it accepts: whoever is on the phone is not reading texts."""
    told = _until(history, acceptance.aircraft, acceptance.incident, "hazards", acceptance.at)
    return next((each.value for each in reversed(told) if each.channel == acceptance.channel), None)


def _knows_hazards(history: History, aircraft: str, request: Request, at: float) -> bool:
    last = {each.channel: each.value for each in _until(history, aircraft, request.incident, "hazards", at)}
    return not hazards(request, at, at).isdisjoint(last.values())


def _turndowns(history: History, incident: str) -> list[tuple[str, str | None, float]]:
    """Whose, the reason that its desk gave, and when it was read back."""
    return [(w.aircraft, w.value, w.at) for w in history.words if (w.incident, w.what) == (incident, "declined")]


def _turndowns_owed(history: History, aircraft: str, incident: str, at: float) -> dict[str, str]:
    given = {
        each.aircraft: each.value
        for each in history.words
        if (each.incident, each.what) == (incident, "hung_up") and each.at < at
        if not history.under_fault(each.at - _UNSTORED_SECONDS, each.at + _UNSTORED_SECONDS)
    }
    given |= {other: why for other, why, when in _turndowns(history, incident) if when < at}
    return _unheard(history, aircraft, incident, given, at)


def _unheard(history: History, aircraft: str, incident: str, owed: dict[str, str | None], at: float) -> dict[str, str]:
    """`owed` has each aircraft's reason, or None if any will do."""
    heard = _until(history, aircraft, incident, "turndown", at)
    return {
        other: f"that {other} had turned it down" + (f" ({why})" if why else "")
        for other, why in sorted(owed.items())
        if other != aircraft and not any(each.other == other and why in (None, each.value) for each in heard)
    }


def _either(values: set[str | None]) -> str:
    return " or ".join(sorted(f'"{each}"' if each else "nothing" for each in values))
