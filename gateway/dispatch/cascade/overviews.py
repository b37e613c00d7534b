"""The waiting list and each mass-casualty incident, as the board and the API show them."""

from collections import Counter
from dataclasses import dataclass
from typing import Literal

from gateway.dispatch.access import Access
from gateway.dispatch.cascade.draft import Draft
from gateway.dispatch.cascade.lifecycle import Assignment
from gateway.dispatch.cascade.mass_casualty import aircraft_wanted, incidents
from gateway.dispatch.cascade.state import Mission
from gateway.dispatch.cascade.waiting import waiting_list, waits_until
from gateway.dispatch.request import CATEGORIES


@dataclass(frozen=True)
class Waiting:
    """A request on the waiting list."""

    place: int
    """From 1, among the requests of every jurisdiction, since they share the fleet."""
    mission: Mission
    until: float | None
    """When it leaves the list, if it is exhausted."""

    @property
    def waits_for(self) -> Literal["go_ahead", "other_request", "aircraft"]:
        if self.mission.next_tier:
            return "go_ahead"
        return "other_request" if self.mission.wanted_elsewhere else "aircraft"


@dataclass(frozen=True)
class MassCasualty:
    """One incident, summed over its requests."""

    id: str
    missions: list[Mission]
    """The most urgent first, closed ones included."""

    @property
    def first(self) -> Mission:
        """The earliest of its requests that has not closed. Actions on the incident name this one."""
        return min((each for each in self.missions if not each.ended), key=lambda each: each.arrival)

    @property
    def name(self) -> str:
        named = (each.request.incident_name for each in (self.first, *self.missions) if each.request.incident_name)
        return next(named, self.first.request.incident)

    @property
    def patients(self) -> dict[str, int]:
        """By category, the most urgent first. A request that is linked, or closed with no flight, adds none."""
        counted = (each for each in self.missions if not each.linked_to and (not each.ended or each.assignments))
        total = sum((Counter(each.request.patients_by_triage) for each in counted), Counter[str]())
        return {category: total[category] for category in CATEGORIES}

    @property
    def flights(self) -> list[tuple[Mission, Assignment]]:
        """The responses under way, the soonest to arrive first."""
        flights = [(each, held) for each in self.missions for held in each.flying if held.kind == "response"]
        return sorted(flights, key=lambda each: (each[1].eta_at is None, each[1].eta_at or 0))

    @property
    def aircraft(self) -> dict[str, int]:
        """`wanted` is the sum of the others."""
        wanted, flying = aircraft_wanted(self.missions), len(self.flights)
        arrived = sum(held.has_reached("on_scene") for _, held in self.flights)
        missing = sum(each.open_slots for each in self.missions if each.request.kind == "response")
        counts = {"coming": flying - arrived, "arrived": arrived, "completed": wanted - missing - flying}
        return {"wanted": wanted, **counts, "missing": missing}

    @property
    def needs_go_ahead(self) -> Mission | None:
        return next((each for each in self.missions if each.next_tier), None)


def waiting(draft: Draft, access: Access) -> list[Waiting]:
    until, listed = waits_until(draft), enumerate(waiting_list(draft), 1)
    return [Waiting(place, each, until.get(each.id)) for place, each in listed if access.covers(each.jurisdiction)]


def mass_casualties(draft: Draft, access: Access) -> list[MassCasualty]:
    ours = (each for each in draft.missions.values() if access.covers(each.jurisdiction))
    return [MassCasualty(*each) for each in incidents(ours).items()]
