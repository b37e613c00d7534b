"""Questions about the board that change nothing: who holds an aircraft, who may accept, what a call must know."""

import hashlib
from collections.abc import Collection, Iterable
from typing import NamedTuple, TypeVar

from gateway.dispatch.availability import why_last, why_out
from gateway.dispatch.cascade.commands import Brief, OtherRequest
from gateway.dispatch.cascade.draft import Draft
from gateway.dispatch.cascade.records import LiveCall
from gateway.dispatch.cascade.repeats import Repeats
from gateway.dispatch.cascade.state import Mission
from gateway.dispatch.incidents import gap_nm
from gateway.dispatch.pick_up import PickUp
from gateway.dispatch.position import bearing_deg, distance_nm
from gateway.dispatch.ranking import Plan, rank, tracked
from gateway.dispatch.roster import Aircraft, Status
from gateway.dispatch.terms import RELEASING, Instruction, ProviderStatus, Release

CODE_DIGITS = 4
T = TypeVar("T")


def held_elsewhere(draft: Draft, mission: Mission) -> dict[str, str]:
    """The aircraft that this request cannot have, and why. A stand-by does not hold one against a response."""
    holds: dict[str, str] = {}
    for other in draft.missions.values():
        for held in other.flying if other.assignments else ():
            incident = other.request.incident if mission.may_know(other) else draft.incident_of(other, to=mission)
            where = f"{'assigned to' if held.kind == 'response' else 'on stand-by for'} {incident}"
            doubt = f"possibly {held.aircraft}, which is {where}"
            holds |= {name: doubt for name in other.may_be.get(held.aircraft, ()) if name not in holds}
            if other.id != mission.id and (held.kind == "response" or mission.request.kind == "standby"):
                holds[held.aircraft] = where
    return holds


class Claim(NamedTuple):
    """A request's call on an aircraft that it does not hold yet."""

    aircraft: str
    mission: Mission
    offered: bool = False
    """It is only kept for the coordinator to choose."""

    def keeps_from(self, mission: Mission) -> bool:
        """A response does not wait behind a stand-by, and no request behind an offer for one that is lower."""
        if self.mission.id == mission.id:
            return False
        if self.offered:
            return self.mission.precedence < mission.precedence
        return self.mission.request.kind == "response" or mission.request.kind == "standby"


def claims(missions: Iterable[Mission]) -> list[Claim]:
    found = []
    for each in missions:
        if each.ask:
            found += [Claim(asked, each) for asked in (each.ask.aircraft, *(one.aircraft for one in each.rung_ahead))]
        if each.calls:
            found += [Claim(call.aircraft, each) for call in each.calls.values() if call.may_decline]
        if each.offered and each.stop == "exhausted" and not each.ended:
            found += [Claim(name, each, offered=True) for name in each.offered]
    return found


def asked_elsewhere(draft: Draft, mission: Mission) -> set[str]:
    """The aircraft that this request must wait for, because another request has a claim on them."""
    return {each.aircraft for each in claims(draft.missions.values()) if each.keeps_from(mission)}


def flying_nearby(draft: Draft, mission: Mission) -> list[tuple[Mission, str]]:
    """The responses to other requests that will share this one's air."""
    limit = draft.policy_of(mission).nearby_aircraft_nm
    if limit is None and not mission.mass_casualty:
        return []

    def is_near(other: Mission) -> bool:
        if mission.mass_casualty and other.mass_casualty == mission.mass_casualty:
            return True
        gap = gap_nm(other.request.location, mission.request.location)
        return limit is not None and gap is not None and gap <= limit

    return [
        (other, held.aircraft)
        for other in draft.besides(mission)
        for held in other.flying
        if held.kind == "response" and is_near(other)
    ]


def plan_for(draft: Draft, mission: Mission, *, as_if_free: Collection[str] = ()) -> Plan:
    """The aircraft in `as_if_free` are ranked as if no request held them and no status kept them out."""

    def rest(by_aircraft: dict[str, T]) -> dict[str, T]:
        return {name: each for name, each in by_aircraft.items() if name not in as_if_free}

    return rank(
        mission.request,
        draft.policy_of(mission),
        draft.rules.roster_of(mission.jurisdiction),
        now=draft.now,
        statuses=rest(draft.center.statuses),
        held=rest(held_elsewhere(draft, mission)),
        last_asked=draft.center.last_asked,
        presumed=draft.center.presumed,
        base_holds=draft.center.base_holds,
        fixes=draft.rules.fixes,
        zone=draft.rules.zone,
    )


def why_not(draft: Draft, mission: Mission, aircraft: str, *, by_person: bool = False) -> Release | None:
    """Why the aircraft's acceptance would not count now, or None if it would. Every acceptance passes through here."""
    if mission.ended:
        return "cancelled" if mission.ended == "cancelled" else "withdrawn"
    if not mission.open_slots:
        return "withdrawn" if mission.linked_to else "filled"
    if aircraft in held_elsewhere(draft, mission):
        return "reassigned"
    if by_person or mission.asking(aircraft):
        return None
    if mission.ask and mission.ask.handed_over and mission.open_slots == 1:
        return "withdrawn"  # the coordinator may have promised the slot already
    if mission.assignment(aircraft):
        return None  # its stand-by has been upgraded
    # A late answer: welcome while the patient still waits, unless calls were stopped or it was never asked.
    late_until = (mission.stopped_at or 0) + draft.timing.late_answer_minutes * 60
    stopped = mission.stop is not None and (mission.stop != "exhausted" or draft.now > late_until)
    stopped &= not (mission.stop == "already_flying" and mission.says_it_is_flying(aircraft))
    offers = [*(each for each in mission.attempts if not each.early), *mission.rung_ahead]
    was_asked = any(each.aircraft == aircraft and each.purpose != "call_in" for each in offers)
    ruled_out = aircraft in mission.barred or mission.has_completed(aircraft) or not draft.roster.get(aircraft)
    return "withdrawn" if stopped or not was_asked or ruled_out else None


def instruction(draft: Draft, mission: Mission, aircraft: str) -> Instruction:
    """What the aircraft is to do. Once it has been released, that stands until it is asked again or calls in."""
    in_talks = mission.asking(aircraft) or mission.is_talking_to(aircraft)
    if held := mission.assignment(aircraft):
        if held.kind == mission.request.kind or why_not(draft, mission, aircraft):
            return "fly" if held.kind == "response" else "stand_by"
        return "answer"
    if why_not(draft, mission, aircraft):
        return "do_not_fly"
    last = mission.last_attempt(aircraft)
    answered = last is not None and (last.outcome == "declined" or last.condition is not None)
    released = any(each.aircraft == aircraft and each.kind in RELEASING for each in mission.notices)
    return "answer" if in_talks or not (answered or released) else "do_not_fly"


def fresh_status(draft: Draft, aircraft: str) -> Status | None:
    status = draft.center.statuses.get(aircraft)
    return status.as_of(draft.now, draft.rules.policy.status_expires_minutes * 60) if status else None


def presumed_out(draft: Draft, aircraft: str) -> Status | None:
    """What the policy infers from its last turndown, while that lasts."""
    presumed = draft.center.presumed.get(aircraft)
    return presumed.as_of(draft.now, 0) if presumed else None


def why_out_of_service(draft: Draft, aircraft: Aircraft) -> str | None:
    return why_out(aircraft, fresh_status(draft, aircraft.name), draft.center.base_holds, draft.now, draft.rules.zone)


def availability_in_words(draft: Draft, aircraft: Aircraft) -> str:
    """For its provider."""
    if why := why_out_of_service(draft, aircraft):
        return why
    if any(each.assignment(aircraft.name) for each in draft.missions.values()):
        return "It is assigned to a request."
    presumed = presumed_out(draft, aircraft.name)
    return why_last(presumed, draft.now, draft.rules.zone) if presumed else "It is available."


def reference_code(mission: Mission, aircraft: str) -> str:
    """Never begins with 0, the key that asks for a person, and stays the same if the aircraft is renamed."""
    aircraft = next((former for former, name in mission.former_names.items() if name == aircraft), aircraft)
    lowest = 10 ** (CODE_DIGITS - 1)
    digest = hashlib.sha256(f"{mission.seed}/{aircraft}".encode()).digest()
    return str(lowest + int.from_bytes(digest) % (9 * lowest))


def repeats_for(draft: Draft, mission: Mission) -> Repeats:
    return Repeats(mission, draft.missions.values(), draft.policy_of(mission))


def brief_for(draft: Draft, mission: Mission, aircraft: Aircraft, call: LiveCall | None) -> Brief:
    """With no call, the brief of a provider who has phoned in."""
    attempt = mission.attempt_on(call.id) if call else None
    ask = mission.asking(aircraft.name)
    release = (call.release if call else None) or why_not(draft, mission, aircraft.name)
    can_answer = call is None or (attempt is not None and attempt.outcome in (None, "checking"))
    status: ProviderStatus = "released"
    request = mission.request
    if can_answer and not release and not mission.has_accepted(aircraft.name):
        status = "asked"
    elif held := mission.assignment(aircraft.name):
        # Until it accepts the upgrade, a stand-by must not hear itself called a response.
        status, request = "assigned", request.model_copy(update={"kind": held.kind})

    last = mission.last_attempt(aircraft.name)
    held_back = mission.is_held_back(aircraft.name)
    report = fresh_status(draft, aircraft.name)
    origin = report.position if report and (report.position or report.away_from_base) else aircraft.base
    if fix := tracked(draft.rules.fixes.get(aircraft.name), report, draft.now):
        origin = fix.position
    scene = mission.request.location.coordinates
    return Brief(
        request_id=mission.id,
        request=request,
        revision=len(mission.changes),
        policy=draft.policy_of(mission),
        aircraft=aircraft,
        status=status,
        code=reference_code(mission, aircraft.name),
        attempt_id=attempt.id if attempt else None,
        places=mission.places,
        pick_up=PickUp.of(request.pick_up_at, draft.now, draft.rules.zone),
        told=mission.told.get(aircraft.name),
        purpose=attempt.purpose if attempt else None,
        release=(release or "withdrawn") if status == "released" else None,
        turndowns=tuple(mission.turndowns),
        repeats=repeats_for(draft, mission),
        notices=tuple(notice.model_copy() for notice in mission.pending(aircraft.name)),
        others=tuple(held.aircraft for held in mission.flying if held.aircraft != aircraft.name),
        nearby=tuple(name for _, name in flying_nearby(draft, mission) if name != aircraft.name),
        assigned_elsewhere=any(other.assignment(aircraft.name) for other in draft.besides(mission)),
        distance_nm=distance_nm(origin, scene) if origin and scene else None,
        bearing_deg=bearing_deg(origin, scene) if origin and scene else None,
        checking_until=ask.due_at if ask and ask.stage == "checking" else None,
        last_chance=ask.last_chance if ask else not held_back,
        instruction=instruction(draft, mission, aircraft.name),
        may_decline=tuple(
            OtherRequest(other.id, other.request)
            for request_id in (call.may_decline if call else ())
            if (other := draft.missions.get(request_id))
        ),
        answer_by=ask.due_at if ask and ask.stage == "on_call" else None,
        held=held_back,
        by_text=bool(attempt and last and last.channel in ("sms", "link") and last.outcome in ("accepted", "declined")),
        confirm_base=bool(ask and ask.confirm_base),
        weather=draft.rules.weather,
        desk=draft.rules.jurisdiction(mission.jurisdiction).desk,
    )
