"""A mass-casualty incident: the requests for its patients, seen and run as one thing.

Each stays a request of its own, with its own calls, turndowns and aircraft. They share a place on the board, a tier's
go-ahead, and the names of the aircraft that are flying there.
"""

from collections import defaultdict
from collections.abc import Iterable

from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.commands import Refused
from gateway.dispatch.cascade.draft import Draft
from gateway.dispatch.cascade.requests import amended
from gateway.dispatch.cascade.state import Mission
from gateway.dispatch.fields import slug
from gateway.dispatch.incidents import gap_nm

_ONE_SCENE_NM = 2
_ONE_NAME_NM = 10
_MOST_FOR_A_REQUEST = 20


def incidents(missions: Iterable[Mission]) -> dict[str, list[Mission]]:
    """Those that have a request which has not closed, by id, each with its requests in the order of precedence."""
    found: defaultdict[str, list[Mission]] = defaultdict(list)
    for each in missions:
        if each.mass_casualty:
            found[each.mass_casualty].append(each)
    return {
        key: sorted(members, key=lambda each: each.precedence)
        for key, members in found.items()
        if not all(each.ended for each in members)
    }


def aircraft_wanted(members: Iterable[Mission]) -> int:
    """For a response. A request that has closed counts for the aircraft that flew it."""
    responses = (each for each in members if each.request.kind == "response")
    return sum(each.open_slots + sum(held.kind == "response" for held in each.assignments) for each in responses)


def gather(draft: Draft) -> None:
    """Put each new, amended or moved request in its mass-casualty incident, or take it out."""
    draft.each(draft.restated, _join)


def _join(draft: Draft, mission: Mission) -> None:
    if not (mission.request.multi_casualty or mission.request.incident_name):
        mission.mass_casualty = None
        return
    fellows = [each for each in draft.besides(mission) if each.mass_casualty and _is_still_on(draft, each)]
    known = [each for each in fellows if each.mass_casualty == mission.mass_casualty]
    if fellow := next((each for each in (*known, *fellows) if _is_one_incident(mission, each)), None):
        mission.mass_casualty = fellow.mass_casualty
        mission.approved_tiers += [each for each in fellow.approved_tiers if each not in mission.approved_tiers]
    elif not mission.request.multi_casualty:
        mission.mass_casualty = None
    elif known or not mission.mass_casualty or _has_moved(draft, mission):
        mission.mass_casualty = mission.next_id("m")


def _has_moved(draft: Draft, mission: Mission) -> bool:
    return draft.before.missions.get(mission.id, mission).jurisdiction != mission.jurisdiction


def _is_still_on(draft: Draft, mission: Mission) -> bool:
    """An exhausted request stays open for a day, and tomorrow's crash on the same bend is another incident."""
    waited = draft.now - (mission.stopped_at or 0)
    return mission.is_open or (not mission.ended and waited <= draft.policy_of(mission).freed_aircraft_minutes * 60)


def _is_one_incident(mission: Mission, other: Mission) -> bool:
    if mission.jurisdiction != other.jurisdiction:
        return False
    gap = gap_nm(mission.request.location, other.request.location)
    ours, theirs = (slug(each.request.incident_name or "") for each in (mission, other))
    if ours and theirs:
        return ours == theirs and (gap is None or gap <= _ONE_NAME_NM)
    return mission.request.multi_casualty and gap is not None and gap <= _ONE_SCENE_NM


def one_more_wanted(draft: Draft, mission: Mission, event: events.OneMoreWanted) -> None:
    """It amends the incident's most urgent request that is being called for, or that has all its aircraft."""
    if not (members := incidents(draft.missions.values()).get(mission.mass_casualty or "")):
        raise Refused("it is not part of a mass-casualty incident that is still open")
    if event.wanted not in (None, wanted := aircraft_wanted(members)):
        raise Refused(f"{wanted} aircraft are wanted by now, not {event.wanted}. Nothing was done")
    able = [
        each
        for each in members
        if not (each.ended or each.linked_to) and each.stop in (None, "exhausted") and each.request.kind == "response"
        if each.request.aircraft_count < _MOST_FOR_A_REQUEST
    ]
    if not able:
        raise Refused("none of its requests can take another aircraft. Resume or upgrade one, or send a new request")
    target = draft.edit(able[0].id)
    changes = {"aircraft_count": target.request.aircraft_count + 1}
    about = event.model_dump(include={"at", "by", "role", "designee"})
    amended(draft, target, events.Amended(**about, request_id=target.id, changes=changes))
