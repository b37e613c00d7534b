"""Who is asked next, and what happens when their time is up."""

import hashlib

from gateway.dispatch.activation import override
from gateway.dispatch.cascade.calls import dial, go_on, line_in_use
from gateway.dispatch.cascade.draft import Draft
from gateway.dispatch.cascade.lifecycle import Ask
from gateway.dispatch.cascade.notices import outdate
from gateway.dispatch.cascade.queries import asked_elsewhere, fresh_status, held_elsewhere, plan_for, why_not
from gateway.dispatch.cascade.records import Attempt, LiveCall
from gateway.dispatch.cascade.releasing import give_up, pass_over, release, set_aside
from gateway.dispatch.cascade.scheduling import begin_if_due
from gateway.dispatch.cascade.state import Mission
from gateway.dispatch.cascade.turndowns import tell_of_grounded
from gateway.dispatch.ranking import Candidate, Plan
from gateway.dispatch.roster import PhoneLine
from gateway.dispatch.terms import RELEASING, Purpose

_UNANSWERED = ("busy", "no_answer", "voicemail")
_JUST_RUNG_SECONDS = 60


def advance(draft: Draft, mission: Mission, open_call: str | None = None) -> None:
    """Keep one provider being asked while a slot is open, or stop with a reason.

    `open_call` has just taken a turndown, and can go on to another aircraft on its line.
    """
    begin_if_due(draft, mission)
    mission.wanted_elsewhere, mission.next_tier = [], None
    offered = [call.aircraft for call in mission.calls.values() if mission.is_offer(call.id)]
    for aircraft in dict.fromkeys([*([mission.ask.aircraft] if mission.ask else []), *offered]):
        if why := why_not(draft, mission, aircraft):
            release(draft, mission, aircraft, why)
    # While calls are stopped, a provider that is left waiting is still called back, but no new offer is made.
    if mission.stop and (ask := mission.ask) and ask.stage == "queued" and ask.purpose in ("request", "upgrade"):
        set_aside(draft, mission, ask)
    if not mission.ask and mission.open_slots and not (mission.stop or mission.held_until or mission.is_scheduled):
        _choose(draft, mission)
    if mission.ask and mission.ask.stage == "queued":
        _place(draft, mission, mission.ask, mission.calls.get(open_call or ""))
    for attempt in mission.rung_ahead:
        if not (mission.ask and mission.is_offer(mission.ask.reason_on)):
            release(draft, mission, attempt.aircraft, "withdrawn")


def ask_for(draft: Draft, mission: Mission, aircraft: str, reason: str, rule: str | None) -> Ask:
    ask = Ask(
        aircraft=aircraft, purpose="upgrade" if mission.assignment(aircraft) else "request", due_at=draft.answer_by
    )
    # The new call replaces an untold stand-down, which is owed again if that call does not get through.
    untold = {notice.kind for notice in mission.untold if notice.aircraft == aircraft}
    ask.owed = next((kind for kind in RELEASING if kind in untold), None)
    outdate(mission, aircraft, RELEASING)
    for attempt in (*mission.rung_ahead, *_rung_in_vain(draft, mission)):
        if attempt.aircraft == aircraft:
            attempt.early, ask.line = False, int(attempt.outcome in _UNANSWERED)
    mission.ask = ask
    tell_of_grounded(draft, mission, aircraft)
    draft.update_center(last_asked={**draft.center.last_asked, aircraft: draft.now})
    draft.note(mission, "aircraft.asked", aircraft=aircraft, reason=reason, rule=rule)
    return ask


def call_back(draft: Draft, ask: Ask, purpose: Purpose) -> bool:
    """Each kind of call-back is made once."""
    if purpose in ask.called_back:
        return False
    ask.called_back.append(purpose)
    ask.queue(purpose, draft.answer_by)
    return True


def remaining(mission: Mission, plan: Plan) -> list[Candidate]:
    done = {*mission.passed, *mission.barred, *(held.aircraft for held in mission.assignments)}
    return [candidate for candidate in plan.order if candidate.aircraft not in done]


def time_is_up(draft: Draft, mission: Mission, ask: Ask) -> None:
    if ask.stage != "checking":
        return ask.leave_to_person() if ask.in_doubt else give_up(draft, mission, ask)
    draft.note(
        mission,
        "weather_check.expired",
        aircraft=ask.aircraft,
        rule=draft.policy_of(mission).cite("weather_check_minutes"),
    )
    ask.last_chance = True
    ask.queue("recontact", draft.answer_by)
    if mission.is_talking_to(ask.aircraft):
        ask.talk(draft.answer_by)
    return None


def ring_ahead(draft: Draft, mission: Mission, ask: Ask) -> None:
    """Ring the next provider while this one gives its reason. It is offered nothing until that reason is in."""
    in_order = not (mission.stop or mission.chosen or mission.flying or mission.cut_off)
    # Where weather at the scene stops the calls, the reason decides whether anyone else may be asked at all.
    if ask.rang_ahead or not in_order or draft.policy_of(mission).scene_weather == "stop":
        return
    upcoming = (each for each in remaining(mission, plan_for(draft, mission)) if each.aircraft != ask.aircraft)
    candidate = next(upcoming, None)
    if not candidate or candidate.aircraft in asked_elsewhere(draft, mission) or mission.pending(candidate.aircraft):
        return
    aircraft = draft.aircraft(candidate.aircraft)
    approved = not candidate.needs_go_ahead or candidate.tier in mission.approved_tiers
    if approved and aircraft.phones and not line_in_use(mission, aircraft, aircraft.phones[0]):
        ask.rang_ahead = True
        dial(draft, mission, aircraft, aircraft.phones[0], "request", early=True)


def _rung_in_vain(draft: Draft, mission: Mission) -> list[Attempt]:
    """Lines that were rung ahead just now, and need not be tried again."""
    recent = [each for each in mission.attempts if each.early and draft.now - each.started_at < _JUST_RUNG_SECONDS]
    return [each for each in recent if each.outcome in _UNANSWERED]


def _choose(draft: Draft, mission: Mission) -> None:
    for attempt in _rung_in_vain(draft, mission):
        if len(draft.aircraft(attempt.aircraft, mission).phones) == 1:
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
    if chosen and not mission.has_accepted(chosen) and not why_not(draft, mission, chosen, by_person=True):
        ask_for(draft, mission, chosen, "chosen by a coordinator", None)
    elif standing_by:
        ask_for(
            draft, mission, standing_by[0], "on stand-by for this incident", draft.policy_of(mission).cite("standby")
        )
    elif candidate := _next_in_order(draft, mission):
        ask = ask_for(draft, mission, candidate.aircraft, candidate.reason, candidate.rule)
        ask.confirm_base = _must_confirm_base(draft, mission, candidate)
    elif mission.cut_off:
        mission.cut_off, mission.wanted_elsewhere, mission.next_tier = [], [], None
        _choose(draft, mission)
        if mission.ask:
            mission.ask.insist = True
    elif not mission.wanted_elsewhere and not mission.next_tier:
        mission.stop, mission.stopped_at = "exhausted", draft.now
        held = held_elsewhere(draft, mission)
        mission.short = bool(held and remaining(mission, plan_for(draft, mission, as_if_free=held)))


def _next_in_order(draft: Draft, mission: Mission) -> Candidate | None:
    """With none, `wanted_elsewhere` or `next_tier` says what is waited for, if anything."""
    plan = plan_for(draft, mission)
    _note_plan(draft, mission, plan)
    busy = asked_elsewhere(draft, mission)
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
            draft.note(mission, "aircraft.deferred", aircraft=deferred, reason="being asked for another incident")
        mission.wanted_elsewhere = []
        return candidate
    return None


def _must_confirm_base(draft: Draft, mission: Mission, candidate: Candidate) -> bool:
    """The provider whose area it is comes first only while at base. With no areas, the first provider is asked."""
    status, scene = fresh_status(draft, candidate.aircraft), mission.request.location.coordinates
    if not draft.policy_of(mission).confirms_position or (status and (status.away_from_base or status.airborne)):
        return False
    if not any(zone.provider for zone in draft.policy_of(mission).zones):
        return not mission.attempts
    aircraft = draft.aircraft(candidate.aircraft)
    areas = [zone for zone in draft.policy_of(mission).zones if zone.provider and aircraft.belongs_to(zone.provider)]
    return scene is not None and any(zone.holds(scene) for zone in areas)


def _place(draft: Draft, mission: Mission, ask: Ask, open_call: LiveCall | None) -> None:
    aircraft = draft.aircraft(ask.aircraft, mission)
    if not aircraft.phones:
        ask.has_no_line()
        return
    line = aircraft.phones[min(ask.line, len(aircraft.phones) - 1)]
    if mission.is_talking_to(ask.aircraft):
        ask.talk(draft.answer_by)
    elif open_call and _can_go_on(draft, mission, open_call, ask, line):
        ask.talk(draft.answer_by)
        go_on(draft, mission, open_call, aircraft)
    elif not line_in_use(mission, aircraft, line):
        ask.talk(draft.answer_by)
        dial(draft, mission, aircraft, line, ask.purpose)


def _can_go_on(draft: Draft, mission: Mission, call: LiveCall, ask: Ask, line: PhoneLine) -> bool:
    """Whether the comm center that has just declined for one aircraft also answers for this one."""
    attempt = mission.attempt_on(call.id)
    declined = attempt is not None and attempt.outcome == "declined" and not call.transferred
    same_line = call.number == line.number and line in draft.aircraft(call.aircraft, mission).phones
    free = not (mission.calls_with(ask.aircraft) or mission.pending(call.aircraft))
    return declined and same_line and free and ask.purpose == "request"


def _note_plan(draft: Draft, mission: Mission, plan: Plan) -> None:
    """The order and its reasons go in the trail whenever who is in or out has changed."""
    summary = repr((sorted(each.aircraft for each in plan.order), plan.excluded, plan.advisories))
    fingerprint = hashlib.sha256(summary.encode()).hexdigest()[:16]
    if fingerprint == mission.noted_plan:
        return
    recorded = override(mission.request, draft.policy_of(mission))
    for advice in plan.advisories:
        if advice != recorded:
            draft.advise(mission, advice.text, advice.rule, once=True)
    mission.noted_plan = fingerprint
    draft.note(mission, "plan.made", **plan.model_dump(mode="json"))
