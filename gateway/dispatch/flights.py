"""A request in hindsight: each flight with how it began and ended, and what became of each aircraft that was asked.

The timeline, the search and the reports all read a request through this, so that they cannot disagree.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from gateway.dispatch.cascade.lifecycle import Assignment
from gateway.dispatch.cascade.records import Attempt, Cancelled, Turndown
from gateway.dispatch.cascade.state import Mission
from gateway.dispatch.terms import Outcome

AircraftOutcome = Literal[Outcome, "aborted"]


@dataclass(frozen=True)
class Flight:
    """One assignment, a stand-by or a response."""

    held: Assignment
    attempt: Attempt | None
    """The contact in which it was accepted."""
    abort: Turndown | None
    cancellation: Cancelled | None
    """The one that ended this flight."""

    @property
    def outcome(self) -> str:
        """A stand-by that says no when it is asked to launch has declined, and not aborted."""
        if self.held.ended_by == "aborted" and not self.abort:
            return "declined_to_launch"
        return self.held.ended_by or "assigned"


class Contact(NamedTuple):
    provider: str
    aircraft: str
    outcome: AircraftOutcome | None


def own_turndowns(mission: Mission) -> list[Turndown]:
    """Those given to this request: not carried from another, nor reported from outside."""
    return [each for each in mission.turndowns if each.request_id == mission.id and not each.reported_by]


def flights_of(mission: Mission) -> list[Flight]:
    """In the order in which they were accepted."""
    accepted = [each for each in mission.attempts if each.outcome == "accepted"]
    aborts = [each for each in own_turndowns(mission) if each.aborted]
    flights = []
    for held in sorted([*mission.upgraded, *mission.released, *mission.assignments], key=lambda each: each.accepted_at):
        attempt = next((each for each in accepted if each.aircraft == held.aircraft), None)
        accepted = [each for each in accepted if each is not attempt]
        ending = (held.aircraft, held.ended_at) if held.ended_by == "aborted" else None
        abort = next((each for each in aborts if (each.aircraft, each.at) == ending), None)
        flights.append(Flight(held, attempt, abort, _cancellation_of(mission, held)))
    return flights


def final_cancellation(mission: Mission) -> Cancelled | None:
    """The one that closed the request. It need not have ended a flight."""
    verified = [each for each in mission.cancellations if each.verdict == "verified"]
    return verified[-1] if verified and mission.ended == "cancelled" else None


def contacts(mission: Mission) -> list[tuple[Attempt, Turndown | None]]:
    """Each attempt. An acceptance comes with the abort that later undid it."""
    aborts = {each.attempt.id: each.abort for each in flights_of(mission) if each.attempt}
    return [(each, aborts.get(each.id)) for each in mission.attempts]


def outcomes_of(mission: Mission) -> set[Contact]:
    """Everything that happened with each aircraft. One that aborted has also accepted."""
    given = (
        Contact(each.provider, each.aircraft, "aborted" if each.aborted else "declined")
        for each in own_turndowns(mission)
    )
    return {*(Contact(each.provider, each.aircraft, each.outcome) for each in mission.attempts), *given}


def _cancellation_of(mission: Mission, held: Assignment) -> Cancelled | None:
    """A cancellation ends its flights in the step in which it is judged. A pilot's is recorded as an abort."""
    at_its_end = [each for each in mission.cancellations if each.verdict == "verified" and each.at == held.ended_at]
    named = next((each for each in at_its_end if each.aircraft == held.aircraft), None)
    if held.ended_by == "cancelled":
        return named or final_cancellation(mission)
    return named if held.ended_by == "aborted" else None
