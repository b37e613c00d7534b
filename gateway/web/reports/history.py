"""The little that the reports need of one request, from its state, its trail and its calls."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

from gateway.dispatch.cascade.lifecycle import Assignment
from gateway.dispatch.cascade.records import Attempt, Cancelled, Turndown
from gateway.dispatch.cascade.state import Mission
from gateway.dispatch.flights import Contact, Flight, final_cancellation, flights_of, outcomes_of, own_turndowns
from gateway.store.trail import TrailEntry
from gateway.web.reports.figures import Incident

TRAIL_TYPES = ("aircraft.asked", "assignment.updated", "input.accepted", "request.upgraded")


class Wait(NamedTuple):
    provider: str
    aircraft: str
    seconds: float


class EarlierRefusal(NamedTuple):
    """Another aircraft's weather turndown, from before a flight was accepted."""

    turndown: Turndown
    same_incident: bool
    told: bool
    """Whether the provider had heard of it when it accepted."""


@dataclass(frozen=True)
class Flown(Flight):
    first_eta: int | None
    """In minutes from the acceptance. A later one would flatter a provider who is running late."""
    weather: list[EarlierRefusal]
    arranged_by_hand: bool


@dataclass(frozen=True)
class History:
    id: str
    incident: Incident
    agency: str
    jurisdiction: str
    outcome: str
    opened_at: float
    wanted_since: float
    upgraded_at: float | None
    arranged_by_hand: bool
    is_linked: bool
    attempts: list[Attempt]
    contacts: set[Contact]
    flights: list[Flown]
    turndowns: list[Turndown]
    cancellation: Cancelled | None
    pick_ups: list[Wait]
    decisions: list[Wait]

    @classmethod
    def of(cls, mission: Mission, entries: Sequence[TrailEntry], ringing: Mapping[str, float]) -> Self:
        """`entries` are its trail's, of `TRAIL_TYPES`, and `ringing` is how long each call rang."""
        flights = [
            Flown(
                **vars(each),
                first_eta=_first_eta(mission, each, entries),
                weather=_weather(mission, each.held, entries),
                arranged_by_hand=mission.arranged_by_hand and not _acceptances(mission, each.held, entries),
            )
            for each in flights_of(mission)
        ]
        dialed = {each.call_id: each for each in reversed(mission.attempts) if each.call_id in ringing}
        return cls(
            mission.id,
            Incident(mission.id, mission.request.incident),
            mission.request.agency,
            mission.jurisdiction,
            outcome_of(mission),
            mission.opened_at,
            mission.wanted_since,
            next((each.at for each in entries if each.type == "request.upgraded"), None),
            mission.arranged_by_hand,
            bool(mission.linked_to),
            sorted(mission.attempts, key=lambda each: each.started_at),
            outcomes_of(mission),
            flights,
            own_turndowns(mission),
            final_cancellation(mission),
            [
                Wait(each.provider, each.aircraft, ringing[call_id])
                for call_id, each in dialed.items()
                if call_id and each.outcome != "voicemail"
            ],
            list(_decisions(mission, flights, entries)),
        )


def outcome_of(mission: Mission) -> str:
    """Its state. A linked request has that of the one with the calls, which must not count twice."""
    return "linked" if mission.linked_to and mission.ended != "cancelled" else mission.state


def _about(mission: Mission, entries: Sequence[TrailEntry], type: str, aircraft: str) -> list[TrailEntry]:
    """The trail keeps the name that an aircraft had at the time."""
    names = {aircraft, *(former for former, name in mission.former_names.items() if name == aircraft)}
    return [each for each in entries if each.type == type and each.data["aircraft"] in names]


def _first_eta(mission: Mission, flight: Flight, entries: Sequence[TrailEntry]) -> int | None:
    if flight.attempt and flight.attempt.eta_minutes is not None:
        return flight.attempt.eta_minutes
    held = flight.held
    # A completion can be entered with an earlier time, so such a flight's reports run until the aircraft's next one.
    again = (each.held.accepted_at for each in flights_of(mission) if each.held.aircraft == held.aircraft)
    next_at = min((at for at in again if at > held.accepted_at), default=math.inf)
    until = held.ended_at if held.ended_at and held.ended_by != "completed" else next_at
    for each in _about(mission, entries, "assignment.updated", held.aircraft):
        if held.accepted_at <= each.at <= until and (given := each.data.get("eta_minutes")) is not None:
            # A stand-by's ETA is its flight time, whenever it is given.
            waited = (each.at - held.accepted_at) / 60 if held.kind == "response" else 0
            return round(waited + float(given))
    return None


def _acceptances(mission: Mission, held: Assignment, entries: Sequence[TrailEntry]) -> list[TrailEntry]:
    """The answer that made this assignment. One that was arranged by hand has none."""
    return [each for each in _about(mission, entries, "input.accepted", held.aircraft) if each.at == held.accepted_at]


def _weather(mission: Mission, held: Assignment, entries: Sequence[TrailEntry]) -> list[EarlierRefusal]:
    told = {id for each in _acceptances(mission, held, entries) for id in each.data.get("told", ())}
    return [
        EarlierRefusal(each, each.is_about(mission.request), each.id in told)
        for each in sorted(mission.turndowns, key=lambda each: each.at)
        if each.reason == "weather" and each.aircraft != held.aircraft
        if each.at < held.accepted_at or each.id in told
    ]


def _decisions(mission: Mission, flights: Sequence[Flight], entries: Sequence[TrailEntry]) -> Iterator[Wait]:
    """Each time that an aircraft's turn came, the wait for its first yes or no."""
    given = [(each.held.accepted_at, each.held.provider, each.held.aircraft) for each in flights]
    given += [(each.at, each.provider, each.aircraft) for each in own_turndowns(mission) if not each.aborted]
    timed = set()
    for at, provider, aircraft in sorted(given):
        turns = [each for each in _about(mission, entries, "aircraft.asked", aircraft) if each.at <= at]
        if turns and turns[-1].sequence not in timed:
            timed.add(turns[-1].sequence)
            yield Wait(provider, aircraft, at - turns[-1].at)
