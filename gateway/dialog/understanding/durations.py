"""The minutes to the scene, out of a reply that may also hold lift-off times, times of day and corrections."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from gateway.dialog.understanding.lexicon import NUMERAL, Span
from gateway.dialog.understanding.numbers import values
from gateway.dialog.understanding.words import Word

MOST_MINUTES = 360

Role = Literal["plain", "arrival", "flight", "lift", "other", "denied"]
_BEFORE: dict[str, Role] = {
    "time.not": "denied",
    "time.lift_before": "lift",
    "time.flight_before": "flight",
    "time.arrival_before": "arrival",
    "time.other_before": "other",
}
_AFTER: dict[str, Role] = {
    "time.lift_after": "lift",
    "time.flight_after": "flight",
    "time.arrival_after": "arrival",
    "time.other_after": "other",
}
_NAMING = ("time.arrival_before", "time.flight_before")
_FIXED = {"time.quarter_hour": 15, "time.half_hour": 30, "time.three_quarters": 45, "time.one_hour": 60}


@dataclass(frozen=True)
class Amount:
    """A number in a reply, over the spans `first` up to `last`. `minutes` is NaN if it cannot be read."""

    first: int
    last: int
    minutes: float
    unit: bool
    role: Role = "plain"


@dataclass(frozen=True)
class Timing:
    minutes: int | None
    """To the scene."""
    marked: bool
    """A unit or a word such as "ETA" says that the number is a time."""
    roles: frozenset[Role]
    """Empty if the reply holds no number."""
    used: frozenset[int]
    """The positions of the words that make up these times."""
    start_minutes: int | None
    """Until they can leave, if the reply is about a delay."""


def timing(words: Sequence[Word], spans: Sequence[Span]) -> Timing:
    """`spans` is the cut of `words` by the `time` lists."""
    reader = _Reader(words, spans)
    amounts = reader.amounts()
    roles = frozenset(amount.role for amount in amounts)
    kept: list[Amount] = []
    for amount in amounts:
        if amount.role in ("other", "denied"):
            continue
        if kept and reader.between(kept[-1], amount, "time.correction"):
            if amount.role == "plain":
                amount = replace(amount, role=kept[-1].role)
            kept = [earlier for earlier in kept if earlier.role not in (amount.role, "plain")]
        kept.append(amount)
    if kept and reader.takes_back(amounts[-1]):
        kept = []
    added = len(kept) == 2 and reader.between(kept[0], kept[1], "time.plus")
    minutes = _to_the_scene(kept, added)
    marked = any(amount.unit or amount.role != "plain" for amount in kept)
    starts = {each.minutes for each in amounts if each.role == "lift"}
    starts = starts or {
        each.minutes for each in amounts if each.role == "plain" or (each.role == "other" and each.unit)
    }
    start = _whole(starts.pop()) if len(starts) == 1 else None
    return Timing(_whole(minutes), marked, roles, reader.used(amounts), start)


def _whole(minutes: float) -> int | None:
    return math.ceil(minutes) if 0 <= minutes <= MOST_MINUTES else None


def _to_the_scene(amounts: Sequence[Amount], added: bool) -> float:
    def said(role: Role) -> float | None:
        found = {amount.minutes for amount in amounts if amount.role == role}
        return None if not found else found.pop() if len(found) == 1 else math.nan

    arrival, flight, lift, plain = said("arrival"), said("flight"), said("lift"), said("plain")
    if added:
        return amounts[0].minutes + amounts[1].minutes
    if arrival is not None:
        return arrival if plain in (None, arrival) and arrival >= (lift or 0) else math.nan
    if flight is not None:
        whole = flight + (lift or 0)
        return whole if plain in (None, whole) else math.nan
    return plain if plain is not None and plain >= (lift or 0) else math.nan


class _Reader:
    def __init__(self, words: Sequence[Word], spans: Sequence[Span]) -> None:
        self._words, self._spans = words, spans

    def amounts(self) -> list[Amount]:
        found: list[Amount] = []
        at = free = 0
        while at < len(self._spans):
            amount = self._amount(at)
            if amount is None:
                at += 1
                continue
            while self._is(amount.last, "time.range") and (upper := self._upper(amount)):
                amount = Amount(at, upper.last, upper.minutes, upper.unit)
            amount, free = self._with_role(amount, free)
            found.append(amount)
            at = free
        return found

    def used(self, amounts: Sequence[Amount]) -> frozenset[int]:
        """The amounts, the words about time that lean on them, and a correction between two of them."""
        used: set[int] = set()
        for amount, following in zip(amounts, [*amounts[1:], None], strict=False):
            first, last = amount.first, amount.last
            cues = [name for name, role in _BEFORE.items() if role in (amount.role, "arrival", "flight")]
            while self._is(first - 1, "time.about", "time.at", *cues):
                if self._word(first).pause and not self._is(first - 1, *_NAMING):
                    break
                first -= 1
            while self._is(last, "time.roughly", *_AFTER):
                last += 1
            joining = ("time.correction", "time.plus", "time.about", *_BEFORE)
            if following and all(self._is(at, *joining) for at in range(last, following.first)):
                last = max(last, following.first)
            used.update(range(self._spans[first].start, self._spans[last - 1].end))
        return frozenset(used)

    def between(self, one: Amount, other: Amount, name: str) -> bool:
        return any(span.within(name) for span in self._spans[one.last : other.first])

    def takes_back(self, amount: Amount) -> bool:
        return amount.role != "denied" and any(span.within("time.retraction") for span in self._spans[amount.last :])

    def _is(self, at: int, *names: str) -> bool:
        return 0 <= at < len(self._spans) and self._spans[at].within(*names)

    def _word(self, at: int) -> Word:
        return self._words[self._spans[at].start]

    def _upper(self, lower: Amount) -> Amount | None:
        at = lower.last + 1
        while self._is(at, "time.about", "time.range"):
            at += 1
        upper = self._amount(at)
        if upper is None or (lower.unit and self._is(upper.last, *_AFTER) and self._is(lower.last, "time.plus")):
            return None
        # "Ten to five" is a time of day.
        return upper if upper.minutes >= lower.minutes else replace(upper, minutes=math.nan)

    def _amount(self, start: int) -> Amount | None:
        fixed = next((minutes for name, minutes in _FIXED.items() if self._is(start, name)), None)
        if fixed is not None:
            return self._and_minutes(Amount(start, start + 1, fixed, unit=True))
        if self._is(start, "time.clock"):
            return Amount(start, start + 1, math.nan, unit=False, role="other")
        end = self._row_end(start)
        if end == start:
            return None
        numbers = values([self._word(at).text for at in range(start, end)])
        half = self._is(end, "time.and_a_half")
        end += half
        hours, unit = self._is(end, "time.hours"), self._is(end, "time.hours", "time.minutes")
        # "Fifteen, twenty minutes" is a range, but "fifteen twenty" may be a time of day.
        ranged = unit and len(numbers) == 2 and numbers[0] < numbers[1] <= 2 * numbers[0] + 5
        number = numbers[-1] + half / 2 if ranged or len(set(numbers)) == 1 else math.nan
        if hours:
            return self._and_minutes(Amount(start, end + 1, number * 60, unit=True))
        return Amount(start, end + unit, number if unit or number.is_integer() else math.nan, unit)

    def _row_end(self, start: int) -> int:
        """Numerals are one row across a pause only as single digits ("1, 8") or before a unit ("15, 20 minutes")."""
        end = start
        named = self._is(start - 1, "time.lift_before", "time.flight_before", "time.not")
        while self._is(end, NUMERAL):
            if end > start:
                last, word = self._word(end - 1).text, self._word(end)
                digits = len(last) == len(word.text) == 1
                if named and (word.pause or len(word.text) > 1) and word.text != "100":
                    break
                if word.pause and not digits and (len(word.text) == 1 or self._is(end + 2, *_AFTER)):
                    break
            end += 1
        return end

    def _and_minutes(self, hours: Amount) -> Amount:
        if not hours.minutes >= 60:
            return hours
        if self._is(hours.last, "time.and_a_half"):
            return replace(hours, last=hours.last + 1, minutes=hours.minutes + 30)
        if self._is(hours.last, "time.and_a_quarter"):
            return replace(hours, last=hours.last + 1, minutes=hours.minutes + 15)
        at = hours.last + self._is(hours.last, "time.plus")
        end = self._row_end(at)
        numbers = values([self._word(index).text for index in range(at, end)])
        if len(numbers) == 1 and numbers[0] < 60 and not self._is(end, "time.hours"):
            return replace(hours, last=end + self._is(end, "time.minutes"), minutes=hours.minutes + numbers[0])
        return hours

    def _with_role(self, amount: Amount, free: int) -> tuple[Amount, int]:
        """The amount with what the words around it make of it, and the first span that it leaves unused."""
        if amount.role != "plain":
            return amount, amount.last
        at = amount.first - 1
        while at >= free and self._is(at, "time.about") and not self._is(at, *_BEFORE):
            at -= 1
        before = next((role for name, role in _BEFORE.items() if at >= free and self._is(at, name)), None)
        if before and self._word(at + 1).pause and not self._is(at, *_NAMING):
            before = None
        if before is None and not amount.unit and self._is(amount.first - 1, "time.at"):
            before = "other"
        at = amount.last
        joined = at < len(self._spans) and not self._word(at).pause
        after = next((role for name, role in _AFTER.items() if joined and self._is(at, name)), None)
        if after and self._is(at, *_BEFORE) and self._leads(at):
            after = None
        role = before if before in ("denied", "lift", "other") else after or before or "plain"
        return replace(amount, role=role), at + bool(after)

    def _leads(self, at: int) -> bool:
        """Whether a word that can go on either side, as "ETA" can, belongs to a number after it."""
        at += 1
        while self._is(at, "time.about") and not self._word(at).pause:
            at += 1
        return self._is(at, NUMERAL) and not self._word(at).pause
