"""Which requests a report is about, and reading them."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from itertools import islice
from typing import Protocol, get_args

from sqlalchemy import Connection

from gateway.dispatch.access import EVERYTHING, Access
from gateway.dispatch.cascade.rules import Rules
from gateway.dispatch.cascade.state import Mission
from gateway.dispatch.flights import AircraftOutcome, outcomes_of
from gateway.dispatch.policy import Policy
from gateway.dispatch.roster import plain
from gateway.dispatch.terms import State
from gateway.plurals import counted
from gateway.store import board, calls, retention, trail
from gateway.store.trail import TrailEntry
from gateway.web.console.clock import Clock
from gateway.web.reports.figures import Incident
from gateway.web.reports.history import TRAIL_TYPES, Flown, History, outcome_of

REQUEST_OUTCOMES: tuple[str, ...] = (*get_args(State), "linked")
AIRCRAFT_OUTCOMES: tuple[str, ...] = get_args(AircraftOutcome)
_NOTED_SECONDS = 5
_AT_ONCE = 200


class OfAircraft(Protocol):
    @property
    def provider(self) -> str: ...
    @property
    def aircraft(self) -> str: ...


@dataclass(frozen=True)
class Selection:
    """The requests opened on these days, in the center's time zone. Names are matched whole, in any spelling."""

    first: date
    last: date
    access: Access = EVERYTHING
    provider: str = ""
    aircraft: str = ""
    """With this or a provider, only requests that it was asked for count, and in them only its own part."""
    agency: str = ""
    outcome: str = ""
    """Of the request, or of any aircraft in it. With a provider or an aircraft, of that one."""

    def covers(self, provider: str, aircraft: str) -> bool:
        return _is_named(provider, self.provider) and _is_named(aircraft, self.aircraft)

    def takes(self, mission: Mission) -> bool:
        """By its agency and its outcome."""
        if not _is_named(mission.request.agency, self.agency):
            return False
        if self.outcome in AIRCRAFT_OUTCOMES:
            return any(each.outcome == self.outcome and self.covers(*each[:2]) for each in outcomes_of(mission))
        return self.outcome in ("", outcome_of(mission))

    def has_a_part_in(self, mission: Mission) -> bool:
        return not (self.provider or self.aircraft) or any(self.covers(*each[:2]) for each in outcomes_of(mission))


def _is_named(name: str, wanted: str) -> bool:
    return not wanted or plain(name) == plain(wanted)


@dataclass(frozen=True)
class Period:
    selection: Selection
    requests: list[History]
    with_others: list[History]
    """Those too in which the selected provider or aircraft had no part."""
    overrides: list[tuple[TrailEntry, Incident]]
    erased: int
    """How many requests of these days retention has erased."""
    rules: Rules
    clock: Clock

    def covers(self, part: OfAircraft) -> bool:
        return self.selection.covers(part.provider, part.aircraft)

    def flights(self, kind: str | None = None) -> list[tuple[History, Flown]]:
        every = ((each, flight) for each in self.requests for flight in each.flights if self.covers(flight.held))
        return [(each, flight) for each, flight in every if kind in (None, flight.held.kind)]

    @property
    def policies(self) -> list[Policy]:
        """Of the selected jurisdictions."""
        return [each.policy for each in self.rules.within(self.selection.access)]

    @property
    def caveat(self) -> str | None:
        if not self.erased:
            return None
        return f"Retention has erased {counted(self.erased, 'request')} of these days. The figures leave them out."


def read_period(db: Connection, selection: Selection, rules: Rules, clock: Clock) -> Period:
    since, until = clock.span(selection.first, selection.last)
    assert since is not None and until is not None
    requests, with_others = [], []
    missions = filter(selection.takes, board.opened_between(db, since, until, selection.access))
    while batch := list(islice(missions, _AT_ONCE)):
        for mission, history in _histories(db, batch):
            with_others.append(history)
            if selection.has_a_part_in(mission):
                requests.append(history)
    overrides = [
        (_with_its_author(db, each), Incident(overridden.id, overridden.request.incident))
        for each in reversed(trail.of_types(db, ["override.recorded"], since, until))
        if (overridden := board.mission(db, each.request_id or "", selection.access))
        if selection.takes(overridden) and selection.has_a_part_in(overridden)
    ]
    erased = retention.count_erased(db, since, until, selection.access)
    return Period(selection, requests, with_others, overrides, erased, rules, clock)


def _histories(db: Connection, missions: list[Mission]) -> Iterator[tuple[Mission, History]]:
    ids, entries = [each.id for each in missions], defaultdict(list)
    for entry in trail.of_requests(db, ids, *TRAIL_TYPES):
        entries[entry.request_id].append(entry)
    ringing = calls.seconds_ringing(db, ids)
    return ((each, History.of(each, entries[each.id], ringing)) for each in missions)


def _with_its_author(db: Connection, override: TrailEntry) -> TrailEntry:
    """When the request itself was the override, its sender is noted just after it."""
    if override.data.get("by"):
        return override
    sent = trail.of(db, override.request_id or "", "request.sent")
    sender = next((each.by for each in sent if 0 <= each.at - override.at < _NOTED_SECONDS), None)
    return replace(override, data=override.data | {"by": sender})
