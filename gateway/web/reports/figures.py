"""What a report is made of. Every figure knows the requests behind it."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from gateway.plurals import counted
from gateway.web.console.wording import duration


@dataclass(frozen=True)
class Figure:
    label: str
    """Unique in its report, since a link names the figure by it."""
    value: float
    requests: frozenset[str]
    text: str

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Incident:
    """A cell that leads to one request."""

    request_id: str
    number: str

    def __str__(self) -> str:
        return self.number


class Timed(NamedTuple):
    request_id: str
    seconds: float


Cell = Figure | Incident | str | int | float | None
Row = Sequence[Cell]


@dataclass(frozen=True)
class Report:
    title: str
    headline: Sequence[Figure | str]
    columns: Sequence[str]
    rows: list[Row]
    bars: list[Figure] = field(default_factory=list)
    scale: float | None = None
    """The value of a full bar, if it is not the largest."""

    @property
    def summary(self) -> str:
        return "".join(map(str, self.headline))

    @property
    def figures(self) -> dict[str, Figure]:
        parts = (*self.headline, *self.bars, *(cell for row in self.rows for cell in row))
        return {each.label: each for each in parts if isinstance(each, Figure)}


def count(label: str, request_ids: Iterable[str], noun: str = "") -> Figure:
    """A request is given once for each time that it counts."""
    ids = list(request_ids)
    return Figure(label, len(ids), frozenset(ids), counted(len(ids), noun) if noun else f"{len(ids):,}")


def percent(label: str, part: Figure, whole: float) -> Figure:
    rate = round(100 * part.value / whole)
    return Figure(label, rate, part.requests, f"{rate}%")


def tally(labelled: Iterable[tuple[str, str]]) -> list[Figure]:
    """A count for each label of the requests given with it, the largest first."""
    found = defaultdict(list)
    for label, request_id in labelled:
        found[label].append(request_id)
    return sorted((count(label, ids) for label, ids in found.items()), key=lambda each: -each.value)


def median_of(label: str, times: Sequence[Timed]) -> Figure:
    """Its value is in whole seconds."""
    return _time(label, median(each.seconds for each in times), times)


def ninetieth_of(label: str, times: Sequence[Timed]) -> Figure:
    """The shortest of the times that nine in ten are within."""
    return _time(label, sorted(each.seconds for each in times)[math.ceil(len(times) * 9 / 10) - 1], times)


def median_minutes(times: Sequence[Timed]) -> Figure:
    """Its text has no sign."""
    value = minutes(median(each.seconds for each in times))
    return Figure("Median", value, frozenset(each.request_id for each in times), f"{abs(value):.1f} minutes")


def minutes(seconds: float) -> float:
    return round(seconds / 60, 1) + 0.0  # never -0.0


def spread(times: Sequence[Timed], edges: Sequence[int], names: Sequence[str] = ()) -> list[Figure]:
    """Counts between edges that are in minutes. A time on an edge counts below it."""
    between = [f"{low} to {high} min" for low, high in pairwise(edges)]
    names = names or (f"Up to {edges[0]} min", *between, f"Over {edges[-1]} min")
    placed = [(sum(each.seconds > edge * 60 for edge in edges), each.request_id) for each in times]
    return [count(name, (id for place, id in placed if place == n)) for n, name in enumerate(names)] if times else []


def _time(label: str, seconds: float, times: Sequence[Timed]) -> Figure:
    return Figure(label, round(seconds), frozenset(each.request_id for each in times), duration(seconds))
