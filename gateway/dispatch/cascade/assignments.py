"""From acceptance to completion: the assignment, its progress, and what is overdue."""

from datetime import UTC, datetime

from gateway.dispatch.cascade import events, notices
from gateway.dispatch.cascade.calls import record_answer
from gateway.dispatch.cascade.commands import Refused
from gateway.dispatch.cascade.draft import Draft
from gateway.dispatch.cascade.lifecycle import ASSIGNMENT, Assignment, AssignmentStage
from gateway.dispatch.cascade.queries import flying_nearby, fresh_status, held_elsewhere
from gateway.dispatch.cascade.releasing import close_attempts, end, release
from gateway.dispatch.cascade.state import Mission
from gateway.dispatch.outside import ArrangedFlight
from gateway.dispatch.roster import Aircraft
from gateway.dispatch.terms import RELEASING
from gateway.plurals import counted

_CLOCK_ERROR_SECONDS = 60
RELAYED = {"aircraft", "provider", "kind", "origin", "stage", "eta_minutes", "delay_minutes"}
_OVERDUE = {
    "eta_missing": ("eta_due_minutes", "has given no ETA in the time allowed. Call it."),
    "overdue_lift_off": ("lift_off_minutes", "has not reported lift-off. Call it."),
    "overdue_eta": ("relay", "is past its ETA and not on scene. Call it."),
    "overdue_on_scene": ("on_scene_minutes", "has been on scene longer than allowed."),
}
"""For each overdue alert, the setting whose rule it cites, and what it says."""


def assign(draft: Draft, mission: Mission, aircraft: Aircraft, event: events.Accepted) -> Assignment:
    """The caller has checked that the acceptance counts."""
    name = aircraft.name
    held = _new_assignment(draft, mission, aircraft, event)
    if standby := mission.assignment(name):
        mission.assignments.remove(standby)
        standby.end(draft.now, "upgraded")
        mission.upgraded.append(standby)
    mission.assignments.append(held)
    notices.outdate(mission, name, (*RELEASING, "turndown"))
    close_attempts(mission, name, "filled")
    if mission.asking(name):
        mission.ask = None
    if mission.stop in ("exhausted", "already_flying") and not mission.open_slots:
        mission.stop = None
    _make_room(draft, mission, name)

    _relay(draft, mission, "assignment.made", held)
    for advice in draft.policy_of(mission).assignment_advice if held.kind == "response" else ():
        draft.advise(mission, advice.text, advice.rule or draft.policy_of(mission).cite("assignment_advice"))
    if len(mission.flying) > 1:
        for each in mission.flying:
            notices.notify(draft, mission, each.aircraft, "other_aircraft")
        names = ", ".join(each.aircraft for each in mission.flying)
        text = f"Tell all units that several aircraft are assigned: {names}."
        draft.advise(mission, text, draft.policy_of(mission).cite("several_aircraft"), once=True)
    if held.kind == "response":
        _tell_of_nearby(draft, mission, name)
    if any(each.verdict != "verified" and not each.aircraft for each in mission.cancellations):
        notices.notify(draft, mission, name, "unverified_cancel")
    return held


def _new_assignment(draft: Draft, mission: Mission, aircraft: Aircraft, event: events.Accepted) -> Assignment:
    status = fresh_status(draft, aircraft.name)
    away = status is not None and (status.airborne or status.away_from_base)
    return Assignment(
        aircraft=aircraft.name,
        provider=aircraft.provider,
        kind=mission.request.kind,
        accepted_at=draft.now,
        origin=None if away else aircraft.base_name,
        eta_minutes=event.eta_minutes,
        delay_minutes=event.delay_minutes,
    )


def _tell_of_nearby(draft: Draft, mission: Mission, aircraft: str) -> None:
    rule = draft.policy_of(mission).cite("nearby_aircraft_nm") or draft.policy_of(mission).cite("several_aircraft")
    for other, name in flying_nearby(draft, mission):
        for ours, own, theirs, near in (
            (mission, aircraft, other, name),
            (draft.edit(other.id), name, mission, aircraft),
        ):
            notices.notify(draft, ours, own, "other_aircraft")
            text = f"Tell all units that {near} is flying to {draft.incident_of(theirs, to=ours)} nearby."
            draft.advise(ours, text, rule, once=True)


def record_arranged(draft: Draft, mission: Mission, flight: ArrangedFlight) -> None:
    """A coordinator has got the aircraft by hand. If it is still flying, it is phoned any turndown that we know of."""
    aircraft, now = draft.aircraft(flight.aircraft), draft.now
    if any(each.aircraft == aircraft.name for each in mission.assignments):
        return
    completed_at = flight.completed_at.timestamp() if flight.completed_at else None
    accepted_at = flight.accepted_at.timestamp() if flight.accepted_at else completed_at or now
    if not accepted_at <= (completed_at or now) <= now:
        raise Refused("arranged: accepted_at must come before completed_at, and neither can be in the future")
    elsewhere = None if completed_at else held_elsewhere(draft, mission).get(aircraft.name)
    if elsewhere or not mission.open_slots:
        raise Refused(f"{aircraft.name} cannot be assigned: {elsewhere or 'every slot is filled'}")
    about = {"request_id": mission.id, "aircraft": aircraft.name, "eta_minutes": flight.eta_minutes}
    answer = events.Accepted.model_validate(about | {"at": now, "by": draft.by, "channel": "coordinator"})
    record_answer(draft, mission, answer, "accepted")
    mission.arranged_by_hand = True
    if completed_at:
        held = _new_assignment(draft, mission, aircraft, answer)
        mission.assignments.append(held)
        _relay(draft, mission, "assignment.made", held)
    else:
        held = assign(draft, mission, aircraft, answer)
        if mission.turndowns:
            notices.notify(draft, mission, aircraft.name, "turndown", fields=[each.id for each in mission.turndowns])
    held.reach("accepted", accepted_at)
    if flight.eta_minutes is not None and held.kind == "response":
        held.eta_at = accepted_at + flight.eta_minutes * 60
    if completed_at:
        completed(
            draft,
            mission,
            events.Completed(at=now, request_id=mission.id, aircraft=aircraft.name, happened_at=completed_at),
        )


def _relay(draft: Draft, mission: Mission, type: str, held: Assignment) -> None:
    draft.publish(mission, type, **held.model_dump(include=RELAYED), rule=draft.policy_of(mission).cite("relay"))


def _make_room(draft: Draft, mission: Mission, aircraft: str) -> None:
    """Whoever has just lost a race, for this slot or for this aircraft, is released in the same step."""
    for other in draft.besides(mission):
        gives_way = mission.request.kind == "response" or other.request.kind == "standby"
        if gives_way and (other.assignment(aircraft) or other.asking(aircraft) or other.is_talking_to(aircraft)):
            other = draft.edit(other.id)
            if other.assignment(aircraft):
                text = f"{aircraft} has left this stand-by for another incident's response."
                draft.advise(other, text, draft.policy_of(mission).cite("standby"))
            release(draft, other, aircraft, "reassigned")
        elif any(each.aircraft == aircraft for each in other.untold) and other.shares_incident(mission):
            # "Do not fly to this incident", from its earlier request, must not reach a crew that now should.
            notices.outdate(draft.edit(other.id), aircraft, RELEASING)
    if mission.open_slots:
        return
    for held in mission.flying:
        if held.kind != mission.request.kind:
            release(draft, mission, held.aircraft, "filled")


def set_eta(draft: Draft, mission: Mission, held: Assignment, minutes: int | None) -> None:
    """A stand-by's ETA is its flight time, and is due at no particular moment."""
    if minutes is None:
        return
    held.eta_minutes = minutes
    if held.kind == "response":
        held.eta_at = draft.now + minutes * 60
        held.overdue = [name for name in held.overdue if name != "overdue_eta"]
        if (limit := late_at(draft, mission)) and held.eta_at > limit:
            eta = counted(minutes, "minute")
            advise_late(draft, mission, f"{held.aircraft} gives an ETA of {eta}, flight time included.")


def update_eta(draft: Draft, mission: Mission, held: Assignment, event: events.FromProvider, minutes: int) -> None:
    notices.settle(draft, mission, [each for each in mission.pending(held.aircraft) if each.kind == "eta"], event)
    set_eta(draft, mission, held, minutes)
    _relay(draft, mission, "assignment.updated", held)


def late_at(draft: Draft, mission: Mission) -> float | None:
    """When an arrival becomes late enough for the incident commander to be advised."""
    minutes = draft.policy_of(mission).advise_ic_after_minutes
    if minutes is None or not mission.attempts or mission.request.pick_up_at:
        return None
    return mission.attempts[0].started_at + mission.attempts[0].stepped + minutes * 60


def advise_late(draft: Draft, mission: Mission, fact: str) -> None:
    mission.advised_late = True
    limit = f"{draft.policy_of(mission).advise_ic_after_minutes:g} minutes of the first contact"
    text = f"Advise the incident commander: no aircraft will arrive within {limit}. {fact}"
    draft.advise(mission, text, draft.policy_of(mission).cite("advise_ic_after_minutes"), once=True)


def progressed(draft: Draft, mission: Mission, event: events.Progressed) -> None:
    held = mission.assignment(event.aircraft)
    if not held and event.happened_at is not None:
        held = next(
            (each for each in (*mission.assignments, *reversed(mission.released)) if each.aircraft == event.aircraft),
            None,
        )
    if not held or (event.stage and held.kind == "standby"):
        problem = "is on stand-by and must not launch" if held else "is not assigned to this request"
        if event.channel == "coordinator":
            raise Refused(f"{event.aircraft} {problem}")
        if held or not mission.has_completed(event.aircraft):
            text = f"{event.aircraft} reports that it is flying, but it {problem}. Call it."
            draft.alert(mission, "unassigned_flight", text, event.aircraft)
        return
    before = held.stage
    if event.stage:
        _reach(draft, mission, held, event.stage, event.happened_at)
    if held.ended_by:
        return
    if held.has_reached("on_scene") and held.stage != before:
        notices.outdate(mission, held.aircraft, ("eta", "details"))
    if (
        (before, held.stage) == ("accepted", "en_route")
        and event.eta_minutes is None
        and draft.policy_of(mission).eta_at_lift_off
    ):
        notices.notify(draft, mission, held.aircraft, "eta")
    if event.eta_minutes is None:
        _relay(draft, mission, "assignment.updated", held)
    else:
        update_eta(draft, mission, held, event, event.eta_minutes)


def _reach(draft: Draft, mission: Mission, held: Assignment, stage: AssignmentStage, at: float | None) -> None:
    """With no time it is now, and a repeat changes nothing. A time that is given corrects the one that is held."""
    if at is None:
        return None if held.has_reached(stage) else held.reach(stage, draft.now)
    if at > draft.now + _CLOCK_ERROR_SECONDS:
        raise Refused("that time is in the future")
    order = list(ASSIGNMENT)
    for other in order:
        if other != stage and (time := held.time_of(other)) is not None:
            earlier = order.index(other) < order.index(stage)
            # Times are given to the minute, and the gateway's own have seconds.
            if (time - at if earlier else at - time) >= 60:
                raise Refused(f"that time is {'before' if earlier else 'after'} the time of {other.replace('_', ' ')}")
    if (was := held.time_of(stage)) is not None and was != at:
        draft.publish(
            mission, "time.corrected", aircraft=held.aircraft, stage=stage, was=_as_text(was), now=_as_text(at)
        )
    return held.reach(stage, min(at, draft.now))


def _as_text(at: float) -> str:
    return datetime.fromtimestamp(at, UTC).isoformat(timespec="seconds").replace("+00:00", "Z")


def completed(draft: Draft, mission: Mission, event: events.Completed) -> None:
    """The aircraft is free again. The request ends with its last aircraft, unless more are still wanted."""
    named = [held for held in mission.assignments if event.aircraft in (None, held.aircraft)]
    done = [held for held in named if held.stage != "completed"]
    if named and not done and event.happened_at is not None:
        return _reach(draft, mission, named[-1], "completed", event.happened_at)
    if mission.ended == "completed":
        return None
    if not done:
        raise Refused(
            f"{event.aircraft or 'no aircraft'} is {'not ' if event.aircraft else ''}assigned to this request"
        )
    for held in done:
        _reach(draft, mission, held, "completed", event.happened_at)
        notices.outdate(mission, held.aircraft)
        fields = held.model_dump(include={"aircraft", "provider"})
        draft.publish(
            mission, "assignment.ended", **fields, why="completed", rule=draft.policy_of(mission).cite("record")
        )
    if not mission.flying and (not event.aircraft or not mission.open_slots or mission.stop == "exhausted"):
        end(draft, mission, "completed")
    return None


def overdue_at(draft: Draft, mission: Mission, held: Assignment) -> dict[str, float]:
    """When each report that is still awaited becomes overdue, by the kind of its alert. None does before a pick-up."""
    policy, found = draft.policy_of(mission), {}
    wanted_at = mission.request.pick_up_at.timestamp() if mission.request.pick_up_at else 0

    def due(start: float | None, minutes: float | None, kind: str) -> None:
        if start is not None and minutes is not None:
            found[kind] = start + minutes * 60

    if held.eta_minutes is None and not held.has_reached("on_scene"):
        attempts = (each for each in mission.attempts if each.aircraft == held.aircraft)
        due(next((each.started_at + each.stepped for each in attempts), None), policy.eta_due_minutes, "eta_missing")
    if held.kind == "response" and held.stage == "accepted":
        due(max(held.accepted_at + held.stepped, wanted_at), policy.lift_off_minutes, "overdue_lift_off")
    if not held.has_reached("on_scene"):
        due(held.eta_at and max(held.eta_at, wanted_at), draft.timing.eta_grace_minutes, "overdue_eta")
    if (arrived_at := held.with_patient_at or held.on_scene_at) and not held.has_reached("departed"):
        due(arrived_at + held.stepped, policy.on_scene_minutes, "overdue_on_scene")
    return found


def deadlines(draft: Draft, mission: Mission, held: Assignment) -> dict[str, float]:
    """Those whose alert has not been raised yet."""
    return {kind: at for kind, at in overdue_at(draft, mission, held).items() if kind not in held.overdue}


def raise_overdue(draft: Draft, mission: Mission) -> None:
    for held in mission.flying:
        for kind in [kind for kind, at in deadlines(draft, mission, held).items() if at <= draft.now]:
            held.overdue.append(kind)
            setting, text = _OVERDUE[kind]
            draft.alert(
                mission, kind, f"{held.aircraft} {text}", held.aircraft, rule=draft.policy_of(mission).cite(setting)
            )
