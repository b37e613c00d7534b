"""Who is asked next, and what happens when their time is up."""

import hashlib

from gateway.dispatch.activation import override
from gateway.dispatch.cascade.calls import dial, line_in_use
from gateway.dispatch.cascade.notices import outdate
from gateway.dispatch.cascade.releasing import give_up, pass_over, release, set_aside
from gateway.dispatch.cascade.standing import asked_elsewhere, fresh_status, plan_for, why_not
from gateway.dispatch.cascade.state import RELEASING, Ask, Attempt, Mission, Purpose
from gateway.dispatch.cascade.turn import Turn
from gateway.dispatch.fields import slug
from gateway.dispatch.ranking import Candidate, Plan

_UNANSWERED = ("busy", "no_answer", "voicemail")
_JUST_RUNG_SECONDS = 60


def advance(turn: Turn, mission: Mission) -> None:
    """Keep one provider being asked while a slot is open, or stop with a reason."""
    mission.wanted_elsewhere, mission.next_tier = [], None
    offered = [call.aircraft for call in mission.calls.values() if mission.is_offer(call.id)]
    for aircraft in dict.fromkeys([*([mission.ask.aircraft] if mission.ask else []), *offered]):
        if why := why_not(turn, mission, aircraft):
            release(turn, mission, aircraft, why)
    # While calls are stopped, a provider that is left waiting is still called back, but no new offer is made.
    if mission.stop and (ask := mission.ask) and ask.stage == "queued" and ask.purpose in ("request", "upgrade"):
        set_aside(turn, mission, ask)
    if not mission.ask and mission.open_slots and not mission.stop:
        _choose(turn, mission)
    if mission.ask and mission.ask.stage == "queued":
        _place(turn, mission, mission.ask)
    for attempt in mission.rung_ahead:
        if not (mission.ask and mission.is_offer(mission.ask.reason_on)):
            release(turn, mission, attempt.aircraft, "withdrawn")


def ask_for(turn: Turn, mission: Mission, aircraft: str, reason: str, rule: str | None) -> Ask:
    ask = Ask(aircraft=aircraft, stage="queued", purpose="request")
    requeue(turn, ask, "upgrade" if mission.assignment(aircraft) else "request")
    # The new call replaces an untold stand-down, which is owed again if that call does not get through.
    untold = {notice.kind for notice in mission.pending(aircraft)}
    ask.owed = next((kind for kind in RELEASING if kind in untold), None)
    outdate(mission, aircraft, RELEASING)
    for attempt in (*mission.rung_ahead, *_rung_in_vain(turn, mission)):
        if attempt.aircraft == aircraft:
            attempt.early, ask.line = False, int(attempt.outcome in _UNANSWERED)
    mission.ask = ask
    turn.update_center(last_asked={**turn.center.last_asked, aircraft: turn.now})
    turn.note(mission, "aircraft.asked", aircraft=aircraft, reason=reason, rule=rule)
    return ask


def requeue(turn: Turn, ask: Ask, purpose: Purpose) -> None:
    ask.stage, ask.purpose, ask.deferred = "queued", purpose, False
    ask.due_at = turn.now + turn.timing.answer_minutes * 60


def keep_talking(turn: Turn, ask: Ask) -> None:
    """The answer is now awaited on a call."""
    if ask.stage != "on_call":
        ask.stage, ask.due_at = "on_call", turn.now + turn.timing.answer_minutes * 60


def call_back(turn: Turn, ask: Ask, purpose: Purpose) -> bool:
    """Each kind of call-back is made once."""
    if purpose in ask.called_back:
        return False
    ask.called_back.append(purpose)
    requeue(turn, ask, purpose)
    return True


def remaining(mission: Mission, plan: Plan) -> list[Candidate]:
    done = {*mission.passed, *mission.barred, *(held.aircraft for held in mission.assignments)}
    return [candidate for candidate in plan.order if candidate.aircraft not in done]


def time_is_up(turn: Turn, mission: Mission, ask: Ask) -> None:
    if ask.stage != "checking":
        return ask.leave_to_person() if ask.in_doubt else give_up(turn, mission, ask)
    turn.note(mission, "weather_check.expired", aircraft=ask.aircraft, rule=turn.policy.cite("weather_check_minutes"))
    ask.last_chance = True
    requeue(turn, ask, "recontact")
    if mission.is_talking_to(ask.aircraft):
        keep_talking(turn, ask)
    return None


def _rung_in_vain(turn: Turn, mission: Mission) -> list[Attempt]:
    """Lines that were rung ahead just now, and need not be tried again."""
    recent = [each for each in mission.attempts if each.early and turn.now - each.started_at < _JUST_RUNG_SECONDS]
    return [each for each in recent if each.outcome in _UNANSWERED]


def _choose(turn: Turn, mission: Mission) -> None:
    for attempt in _rung_in_vain(turn, mission):
        if len(turn.aircraft(attempt.aircraft, mission).phones) == 1:
            attempt.early = False
            pass_over(mission, attempt.aircraft)
    last = mission.attempts[-1] if mission.attempts else None
    if last and last.channel == "voice" and last.outcome not in ("failed", "withdrawn"):
        mission.cut_off = []
    standing_by = [
        held.aircraft
        for held in mission.flying
        if held.kind != mission.request.kind and held.aircraft not in mission.cut_off
    ]
    chosen, mission.chosen = mission.chosen, None
    if chosen and not mission.has_accepted(chosen) and not why_not(turn, mission, chosen, by_person=True):
        ask_for(turn, mission, chosen, "chosen by a coordinator", None)
    elif standing_by:
        ask_for(turn, mission, standing_by[0], "on stand-by for this incident", turn.policy.cite("standby"))
    elif candidate := _next_in_order(turn, mission):
        ask = ask_for(turn, mission, candidate.aircraft, candidate.reason, candidate.rule)
        ask.confirm_base = _must_confirm_base(turn, mission, candidate)
    elif mission.cut_off:
        mission.cut_off, mission.wanted_elsewhere, mission.next_tier = [], [], None
        _choose(turn, mission)
        if mission.ask:
            mission.ask.insist = True
    elif not mission.wanted_elsewhere and not mission.next_tier:
        mission.stop, mission.stopped_at = "exhausted", turn.now


def _next_in_order(turn: Turn, mission: Mission) -> Candidate | None:
    """With none, `wanted_elsewhere` or `next_tier` says what is waited for, if anything."""
    plan = plan_for(turn, mission)
    _note_plan(turn, mission, plan)
    busy = asked_elsewhere(turn, mission)
    for candidate in remaining(mission, plan):
        if candidate.aircraft in mission.cut_off:
            continue
        if candidate.needs_go_ahead and candidate.tier not in mission.approved_tiers:
            mission.next_tier = None if mission.wanted_elsewhere else candidate.tier
            return None
        if candidate.aircraft in busy:
            mission.wanted_elsewhere.append(candidate.aircraft)
            continue
        for deferred in mission.wanted_elsewhere:
            turn.note(mission, "aircraft.deferred", aircraft=deferred, reason="being asked for another incident")
        mission.wanted_elsewhere = []
        return candidate
    return None


def _must_confirm_base(turn: Turn, mission: Mission, candidate: Candidate) -> bool:
    """The provider whose area it is comes first only while at base. With no areas, the first provider is asked."""
    status, scene = fresh_status(turn, candidate.aircraft), mission.request.location.coordinates
    if not turn.policy.confirms_position or (status and (status.away_from_base or status.airborne)):
        return False
    if not any(zone.provider for zone in turn.policy.zones):
        return not mission.attempts
    areas = [zone for zone in turn.policy.zones if slug(zone.provider or "") == slug(candidate.provider)]
    return scene is not None and any(zone.holds(scene) for zone in areas)


def _place(turn: Turn, mission: Mission, ask: Ask) -> None:
    aircraft = turn.aircraft(ask.aircraft, mission)
    if not aircraft.phones:
        ask.stage, ask.due_at, ask.owed = "by_hand", None, ask.owed or "withdrawn"
        return
    line = aircraft.phones[min(ask.line, len(aircraft.phones) - 1)]
    if mission.is_talking_to(ask.aircraft):
        keep_talking(turn, ask)
    elif not line_in_use(mission, aircraft, line):
        keep_talking(turn, ask)
        dial(turn, mission, aircraft, line, ask.purpose)


def _note_plan(turn: Turn, mission: Mission, plan: Plan) -> None:
    """The order and its reasons go in the trail whenever who is in or out has changed."""
    summary = repr((sorted(each.aircraft for each in plan.order), plan.excluded, plan.advisories))
    fingerprint = hashlib.sha256(summary.encode()).hexdigest()[:16]
    if fingerprint == mission.noted_plan:
        return
    recorded = override(mission.request, turn.policy)
    for advice in plan.advisories:
        if advice != recorded:
            turn.advise(mission, advice.text, advice.rule, once=True)
    mission.noted_plan = fingerprint
    turn.note(mission, "plan.made", **plan.model_dump(mode="json"))
