"""Questions about the board that change nothing: who holds an aircraft, who may accept, what a call must know."""

import hashlib

from gateway.dispatch.cascade.commands import Brief
from gateway.dispatch.cascade.state import LiveCall, Mission, Release
from gateway.dispatch.cascade.turn import Turn
from gateway.dispatch.position import bearing_deg, distance_nm
from gateway.dispatch.ranking import Plan, rank
from gateway.dispatch.roster import Aircraft, Status
from gateway.dispatch.terms import Standing

CODE_DIGITS = 4


def held_elsewhere(turn: Turn, mission: Mission) -> dict[str, str]:
    """The aircraft that this request cannot have, and why. A stand-by does not hold one against a response."""
    return {
        held.aircraft: f"{'assigned to' if held.kind == 'response' else 'on stand-by for'} {other.request.incident}"
        for other in turn.besides(mission)
        for held in other.flying
        if held.kind == "response" or mission.request.kind == "standby"
    }


def asked_elsewhere(turn: Turn, mission: Mission) -> set[str]:
    """The aircraft whose answer another request awaits. A response does not wait behind a stand-by."""
    return {
        name
        for other in turn.besides(mission)
        if other.ask and (other.request.kind == "response" or mission.request.kind == "standby")
        for name in (other.ask.aircraft, *(each.aircraft for each in other.rung_ahead))
    }


def plan_for(turn: Turn, mission: Mission) -> Plan:
    return rank(
        mission.request,
        turn.policy,
        turn.roster,
        now=turn.now,
        statuses=turn.center.statuses,
        held=held_elsewhere(turn, mission),
        last_asked=turn.center.last_asked,
    )


def why_not(turn: Turn, mission: Mission, aircraft: str, *, by_person: bool = False) -> Release | None:
    """Why the aircraft's acceptance would not count now, or None if it would. Every acceptance passes through here."""
    if mission.ended:
        return "cancelled" if mission.ended == "cancelled" else "withdrawn"
    if not mission.open_slots:
        return "filled"
    if aircraft in held_elsewhere(turn, mission):
        return "reassigned"
    if by_person or mission.asking(aircraft):
        return None
    if mission.ask and mission.ask.handed_over and mission.open_slots == 1:
        return "withdrawn"  # the coordinator may have promised the slot already
    if mission.assignment(aircraft):
        return None  # its stand-by has been upgraded
    # A late answer: welcome while the patient still waits, unless calls were stopped or it was never asked.
    late_until = (mission.stopped_at or 0) + turn.timing.late_answer_minutes * 60
    stopped = mission.stop is not None and (mission.stop != "exhausted" or turn.now > late_until)
    offers = [*(each for each in mission.attempts if not each.early), *mission.rung_ahead]
    was_asked = any(each.aircraft == aircraft and each.purpose != "call_in" for each in offers)
    ruled_out = aircraft in mission.barred or mission.has_completed(aircraft) or not turn.roster.get(aircraft)
    return "withdrawn" if stopped or not was_asked or ruled_out else None


def fresh_status(turn: Turn, aircraft: str) -> Status | None:
    status = turn.center.statuses.get(aircraft)
    return status if status and turn.now - status.reported_at <= turn.policy.status_expires_minutes * 60 else None


def reference_code(mission: Mission, aircraft: str) -> str:
    """Never begins with 0, the key that asks for a person."""
    lowest = 10 ** (CODE_DIGITS - 1)
    digest = hashlib.sha256(f"{mission.seed}/{aircraft}".encode()).digest()
    return str(lowest + int.from_bytes(digest) % (9 * lowest))


def brief_for(turn: Turn, mission: Mission, aircraft: Aircraft, call: LiveCall | None) -> Brief:
    """With no call, the brief of a provider who has phoned in."""
    attempt = mission.attempt_on(call.id) if call else None
    ask = mission.asking(aircraft.name)
    release = (call.release if call else None) or why_not(turn, mission, aircraft.name)
    can_answer = call is None or (attempt is not None and attempt.outcome in (None, "checking"))
    standing: Standing = "released"
    request = mission.request
    if can_answer and not release and not mission.has_accepted(aircraft.name):
        standing = "asked"
    elif held := mission.assignment(aircraft.name):
        # Until it accepts the upgrade, a stand-by must not hear itself called a response.
        standing, request = "assigned", request.model_copy(update={"kind": held.kind})

    last = mission.last_attempt(aircraft.name)
    held_back = mission.is_held_back(aircraft.name)
    status = fresh_status(turn, aircraft.name)
    origin = status.position if status and (status.position or status.away_from_base) else aircraft.base
    scene = mission.request.location.coordinates
    return Brief(
        request_id=mission.id,
        request=request,
        revision=len(mission.changes),
        policy=turn.policy,
        aircraft=aircraft,
        standing=standing,
        code=reference_code(mission, aircraft.name),
        purpose=attempt.purpose if attempt else None,
        release=(release or "withdrawn") if standing == "released" else None,
        turndowns=tuple(mission.turndowns),
        notices=tuple(notice.model_copy() for notice in mission.pending(aircraft.name)),
        others=tuple(held.aircraft for held in mission.flying if held.aircraft != aircraft.name),
        assigned_elsewhere=any(other.assignment(aircraft.name) for other in turn.besides(mission)),
        distance_nm=distance_nm(origin, scene) if origin and scene else None,
        bearing_deg=bearing_deg(origin, scene) if origin and scene else None,
        checking_until=ask.due_at if ask and ask.stage == "checking" else None,
        last_chance=ask.last_chance if ask else not held_back,
        held=held_back,
        by_text=bool(attempt and last and last.channel in ("sms", "link") and last.outcome in ("accepted", "declined")),
        confirm_base=bool(ask and ask.confirm_base),
    )
