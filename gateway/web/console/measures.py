"""The reports' figures. docs/console.md defines each one."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import median
from typing import get_args

from sqlalchemy import Connection

from gateway.dispatch.cascade.lifecycle import Assignment
from gateway.dispatch.cascade.records import Attempt, Cancelled, Turndown
from gateway.dispatch.cascade.rules import Rules
from gateway.dispatch.cascade.state import Mission
from gateway.dispatch.position import distance_nm
from gateway.dispatch.roster import Aircraft
from gateway.dispatch.terms import Reason
from gateway.store import trail
from gateway.store.trail import TrailEntry
from gateway.web.console.clock import Clock
from gateway.web.console.wording import duration, sentence, term, why

Cell = str | int | float | None
_ANSWERED = {"accepted", "declined", "checking", "unconfirmed"}
_NOT_THEIR_DOING = {None, "failed", "withdrawn"}


@dataclass(frozen=True)
class Bar:
    label: str
    value: float
    text: str


@dataclass(frozen=True)
class Report:
    title: str
    headline: str
    columns: Sequence[str]
    rows: list[Sequence[Cell]]
    bars: list[Bar] = field(default_factory=list)
    scale: float | None = None
    """The value of a full bar, if it is not the largest."""


@dataclass(frozen=True)
class Flown:
    """The little that the reports need of one request."""

    incident: str
    agency: str
    state: str
    opened_at: float
    attempts: list[Attempt]
    flights: list[Assignment]
    turndowns: list[Turndown]
    cancellations: list[Cancelled]
    updates: list[TrailEntry]
    """Of its assignments. Read only if an aircraft accepted without an ETA."""
    arranged_by_hand: bool

    @classmethod
    def of(cls, db: Connection, mission: Mission) -> "Flown":
        request = mission.request
        eta_came_later = any(each.outcome == "accepted" and each.eta_minutes is None for each in mission.attempts)
        return cls(
            request.incident,
            request.agency,
            mission.state,
            mission.opened_at,
            mission.attempts,
            sorted([*mission.released, *mission.assignments], key=lambda each: each.accepted_at),
            [each for each in mission.turndowns if each.request_id == mission.id and not each.reported_by],
            [each for each in mission.cancellations if each.verdict == "verified"],
            trail.of(db, mission.id, "assignment.updated") if eta_came_later else [],
            mission.arranged_by_hand,
        )

    def first_eta(self, flight: Assignment) -> int | None:
        """Counted from the acceptance. A later one would flatter a provider who is running late."""
        accepted = [
            each
            for each in self.attempts
            if each.aircraft == flight.aircraft and each.outcome == "accepted" and each.started_at <= flight.accepted_at
        ]
        if accepted and accepted[-1].eta_minutes is not None:
            return accepted[-1].eta_minutes
        for each in self.updates:
            waited, minutes = (each.at - flight.accepted_at) / 60, each.data.get("eta_minutes")
            if each.data["aircraft"] == flight.aircraft and waited >= 0 and minutes is not None:
                return round(waited + float(minutes))
        return None


@dataclass(frozen=True)
class Period:
    requests: list[Flown]
    overrides: list[tuple[TrailEntry, str]]
    """Each with its incident."""
    rules: Rules
    clock: Clock


def acceptance(period: Period) -> Report:
    rows: list[Sequence[Cell]] = []
    waits = []
    called = [each for each in period.requests if not each.arranged_by_hand]
    for each in called:
        if first := next(iter(each.flights), None):
            waits.append(wait := first.accepted_at - each.opened_at)
            asked = len({attempt.aircraft for attempt in each.attempts if attempt.started_at <= first.accepted_at})
            rows.append((each.incident, period.clock.full(each.opened_at), first.aircraft, asked, round(wait)))
    headline = f"{len(waits)} of {len(called)} requests were accepted."
    if waits:
        headline += f" Median {duration(median(waits))}; nine in ten within {duration(_ninetieth(waits))}."
    bars = _spread([each / 60 for each in waits], (1, 2, 3, 5, 10))
    columns = ("Incident", "Requested", "Accepted by", "Aircraft asked", "Seconds")
    return Report("Time to acceptance", headline, columns, rows, bars)


def providers(period: Period) -> Report:
    """An aircraft counts once for a request, however many calls it took."""
    tally: dict[str, Counter[str]] = defaultdict(Counter)
    for each in period.requests:
        outcomes: dict[tuple[str, str], set[str | None]] = defaultdict(set)
        for attempt in each.attempts:
            outcomes[attempt.provider, attempt.aircraft].add(attempt.outcome)
        for (provider, _), seen in outcomes.items():
            if seen - _NOT_THEIR_DOING:
                tally[provider].update(asked=1, answered=int(bool(seen & _ANSWERED)), accepted=int("accepted" in seen))
    rows: list[Sequence[Cell]] = []
    bars = []
    for provider, count in sorted(tally.items()):
        rates = {name: round(100 * count[name] / count["asked"]) for name in ("answered", "accepted")}
        rows.append((provider, count["asked"], count["answered"], count["accepted"], *rates.values()))
        bars += [Bar(f"{provider}: {name}", rate, f"{rate}%") for name, rate in rates.items()]
    headline = f"Aircraft were asked {sum(count['asked'] for count in tally.values())} times."
    columns = ("Provider", "Asked", "Answered", "Accepted", "Answered %", "Accepted %")
    return Report("Answers and acceptances by provider", headline, columns, rows, bars, scale=100)


def turndowns(period: Period) -> Report:
    every = [turndown for each in period.requests for turndown in each.turndowns]
    count = Counter((each.provider, each.reason) for each in every)
    reasons = get_args(Reason)
    rows: list[Sequence[Cell]] = [
        (provider, *(count[provider, reason] for reason in reasons)) for provider in sorted({p for p, _ in count})
    ]
    causes = Counter(sentence(why(each.reason, each.weather_at)) for each in every)
    headline = f"{len(every)} turndowns, {sum(each.aborted for each in every)} of them aborts."
    bars = [Bar(cause, n, str(n)) for cause, n in causes.most_common()]
    return Report("Turndown reasons", headline, ("Provider", *map(sentence, reasons)), rows, bars)


def arrivals(period: Period) -> Report:
    rows: list[Sequence[Cell]] = []
    late, responses = [], _responses(period)
    for each, flight in responses:
        if flight.on_scene_at and (eta := each.first_eta(flight)) is not None:
            took = (flight.on_scene_at - flight.accepted_at) / 60
            late.append(took - eta)
            when = period.clock.full(flight.accepted_at)
            rows.append((each.incident, when, flight.aircraft, eta, round(took, 1), round(took - eta, 1)))
    headline = f"{len(late)} of {len(responses)} responses have both an ETA and an arrival."
    if late:
        headline += f" Median {abs(median(late)):.1f} minutes {'late' if median(late) > 0 else 'early'}."
    names = ("Early or on time", "Up to 2 min late", "2 to 5 min late", "5 to 10 min late", "Over 10 min late")
    columns = ("Incident", "Accepted", "Aircraft", "ETA, min", "Took, min", "Late, min")
    return Report("ETA against arrival", headline, columns, rows, _spread(late, (0, 2, 5, 10), names))


def lift_offs(period: Period) -> Report:
    policy = period.rules.policy
    rows: list[Sequence[Cell]] = []
    times, responses = [], _responses(period)
    for each, flight in responses:
        if flight.lifted_off_at:
            times.append(took := (flight.lifted_off_at - flight.accepted_at) / 60)
            when = period.clock.full(flight.accepted_at)
            rows.append((each.incident, when, flight.aircraft, flight.provider, round(took, 1)))
    headline = f"{len(times)} of {len(responses)} responses have a lift-off."
    if times:
        headline += f" Median {median(times):.1f} minutes after accepting."
    if times and (limit := policy.lift_off_minutes):
        headline += f" {sum(each > limit for each in times)} over the limit of {limit:g}."
    columns = ("Incident", "Accepted", "Aircraft", "Provider", "Minutes")
    return Report("Lift-off times", headline, columns, rows, _spread(times, (5, 10, 15, 20)))


def rotation(period: Period) -> Report:
    first = Counter(each.attempts[0].aircraft for each in period.requests if each.attempts)
    asked = Counter(name for each in period.requests for name in {attempt.aircraft for attempt in each.attempts})
    roster = period.rules.roster
    rows: list[Sequence[Cell]] = []
    for name in dict.fromkeys([*(each.name for each in roster.aircraft), *asked]):
        peers = _takes_turns_with(roster.get(name), period.rules)
        among = first[name] + sum(first[peer] for peer in peers)
        share = round(100 * first[name] / among) if peers and among else None
        rows.append((name, first[name], asked[name], ", ".join(peers), share))
    apart = period.rules.policy.rotation_nm
    headline = "How often each aircraft was asked first. "
    headline += "This policy has no rotation." if apart is None else f"Those based within {apart:g} nm take turns."
    bars = [Bar(str(row[0]), first[str(row[0])], str(row[1])) for row in rows] if first else []
    columns = ("Aircraft", "Asked first", "Asked", "Takes turns with", "Share of their firsts %")
    return Report("Rotation fairness", headline, columns, rows, bars)


def overrides(period: Period) -> Report:
    rows: list[Sequence[Cell]] = [
        (incident, period.clock.full(each.at), each.data.get("rule"), each.data.get("by"), each.data.get("text"))
        for each, incident in period.overrides
    ]
    bars = [Bar(f"Rule {rule}" if rule else "No rule", n, str(n)) for rule, n in Counter(r[2] for r in rows).items()]
    headline = f"{len(rows)} decisions went against the policy."
    return Report("Overrides", headline, ("Incident", "When", "Rule", "By", "What"), rows, bars)


def record(period: Period) -> Report:
    """A row for each aircraft that was assigned, or one for a request that got none."""
    rows: list[Sequence[Cell]] = []
    for each in period.requests:
        day, time = period.clock.full(each.opened_at).split(" ", 1)
        for flight in each.flights or (None,):
            name = flight.aircraft if flight else None
            cancelled = [c for c in each.cancellations if c.aircraft in (None, name)]
            agency = (cancelled[-1].agency or "not given") if cancelled else None
            eta = each.first_eta(flight) if flight else None
            outcome = term((flight and flight.ended_by) or each.state)
            rows.append((each.incident, day, time, each.agency, agency, name, eta, outcome))
    bars = [Bar(sentence(term(state)), n, str(n)) for state, n in Counter(r.state for r in period.requests).items()]
    columns = ("Incident", "Date", "Time", "Requesting agency", "Cancelling agency", "Aircraft", "ETA, min", "Outcome")
    return Report("Record of requests", f"{len(period.requests)} requests.", columns, rows, bars)


def aircraft_use(period: Period) -> Report:
    flights = [flight for each in period.requests for flight in each.flights]
    used = Counter((each.aircraft, each.kind) for each in flights)
    completed = Counter(each.aircraft for each in flights if each.stage == "completed")
    listed = {each.name: (each.provider, term(each.aircraft_class)) for each in period.rules.roster.aircraft}
    former = {each.aircraft: (each.provider, "no longer listed") for each in flights if each.aircraft not in listed}
    rows: list[Sequence[Cell]] = [
        (name, *about, used[name, "response"], used[name, "standby"], completed[name])
        for name, about in (listed | former).items()
    ]
    bars = [Bar(name, n, str(n)) for name, n in Counter(each.aircraft for each in flights).most_common()]
    columns = ("Aircraft", "Provider", "Class", "Responses", "Stand-bys", "Completed")
    headline = f"{len(listed)} aircraft are on the roster. There were {len(flights)} assignments."
    return Report("Authorized aircraft and their use", headline, columns, rows, bars)


REPORTS: dict[str, Callable[[Period], Report]] = {
    "acceptance": acceptance,
    "providers": providers,
    "turndowns": turndowns,
    "arrivals": arrivals,
    "lift-offs": lift_offs,
    "rotation": rotation,
    "overrides": overrides,
    "aircraft": aircraft_use,
    "record": record,
}


def _responses(period: Period) -> list[tuple[Flown, Assignment]]:
    return [(each, flight) for each in period.requests for flight in each.flights if flight.kind == "response"]


def _ninetieth(values: Iterable[float]) -> float:
    ordered = sorted(values)
    return ordered[math.ceil(0.9 * len(ordered)) - 1]


def _spread(minutes: Sequence[float], edges: Sequence[int], names: Sequence[str] = ()) -> list[Bar]:
    between = [f"{low} to {high} min" for low, high in pairwise(edges)]
    names = names or (f"Up to {edges[0]} min", *between, f"Over {edges[-1]} min")
    count = Counter(sum(each > edge for edge in edges) for each in minutes)
    return [Bar(name, count[n], str(count[n])) for n, name in enumerate(names)] if minutes else []


def _takes_turns_with(aircraft: Aircraft | None, rules: Rules) -> list[str]:
    apart = rules.policy.rotation_nm
    if apart is None or not aircraft or not (base := aircraft.base):
        return []
    alike = [each for each in rules.roster.aircraft if each.aircraft_class == aircraft.aircraft_class]
    return [each.name for each in alike if each is not aircraft and each.base and distance_nm(base, each.base) <= apart]
