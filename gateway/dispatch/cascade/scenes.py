"""One call for a whole scene: a provider that has declined one request can decline the others that wait there.

Only a turndown is ever shared. An acceptance is for the one request that was read back.
"""

from gateway.dispatch.cascade import events, turndowns
from gateway.dispatch.cascade.calls import add_attempt, publish_attempt
from gateway.dispatch.cascade.draft import Draft
from gateway.dispatch.cascade.queries import plan_for
from gateway.dispatch.cascade.records import LiveCall, Turndown
from gateway.dispatch.cascade.releasing import pass_over
from gateway.dispatch.cascade.state import Mission
from gateway.dispatch.incidents import gap_nm

IN_PASSING = "declined on the call about incident"
_MOST_NAMED = 30
"""Before one confirmation. The call then offers the next lot."""
_SECONDS_TO_DECIDE = 90
_SECONDS_A_NAME = 15


def offer_the_others(draft: Draft, mission: Mission, call: LiveCall) -> None:
    """Put to the call the requests that its aircraft would be phoned about next, the head of the list first."""
    call.may_decline, call.may_decline_until = {}, None
    turndown, limit = _given_on(mission, call), draft.policy_of(mission).scene_nm
    if not turndown or turndown.reason == "weight" or call.transferred or not limit:
        return
    waiting = (each for each in draft.besides(mission) if _may_be_named(each, mission, call.aircraft))
    for other in sorted(waiting, key=lambda each: each.precedence):
        gap = gap_nm(other.request.location, mission.request.location)
        near = (mission.mass_casualty or "") == other.mass_casualty or (gap is not None and gap <= limit)
        if near and _would_ask(draft, other, call.aircraft):
            call.may_decline[other.id] = len(other.changes)
            if len(call.may_decline) == _MOST_NAMED:
                break
    if call.may_decline:
        call.may_decline_until = draft.now + _SECONDS_TO_DECIDE + _SECONDS_A_NAME * len(call.may_decline)


def declined_others(draft: Draft, mission: Mission, event: events.DeclinedOthers) -> None:
    """A request that has been amended since it was named is left to a call of its own."""
    if not (call := mission.calls.get(event.call_id or "")) or not (turndown := _given_on(mission, call)):
        return
    named = [draft.missions.get(each) for each in dict.fromkeys(event.request_ids)]
    others = [
        draft.edit(each.id)
        for each in named
        if each and call.may_decline.get(each.id) == len(each.changes)
        if not each.ended and not _has_dealings(each, call.aircraft)
    ]
    for other in others:
        _decline(draft, other, turndown)
    if others:
        incidents = ", ".join(each.request.incident for each in others)
        draft.note(mission, "others.declined", aircraft=call.aircraft, call_id=call.id, incidents=incidents)
    offer_the_others(draft, mission, call)


def _given_on(mission: Mission, call: LiveCall) -> Turndown | None:
    own = (mission.id, call.id, call.aircraft, False)
    return next((t for t in mission.turndowns if (t.request_id, t.call_id, t.aircraft, t.aborted) == own), None)


def _may_be_named(other: Mission, mission: Mission, aircraft: str) -> bool:
    """A call's transcript is read by its own jurisdiction, so it names no request of another."""
    unasked = aircraft not in other.passed and aircraft not in other.barred and not _has_dealings(other, aircraft)
    return unasked and bool(other.open_slots) and other.jurisdiction == mission.jurisdiction


def _would_ask(draft: Draft, mission: Mission, aircraft: str) -> bool:
    if aircraft in mission.wanted_elsewhere:
        return True
    return any(each.aircraft == aircraft for each in plan_for(draft, mission).order)


def _has_dealings(mission: Mission, aircraft: str) -> bool:
    """What an aircraft has said or may be saying about a request itself is never undone from another call."""
    assigned = any(each.aircraft == aircraft for each in mission.assignments)
    return assigned or bool(mission.asking(aircraft) or mission.calls_with(aircraft) or mission.pending(aircraft))


def _decline(draft: Draft, mission: Mission, given: Turndown) -> None:
    attempt = add_attempt(draft, mission, draft.aircraft(given.aircraft, mission), "voice", "request", None)
    attempt.outcome, attempt.reason, attempt.weather_at = "declined", given.reason, given.weather_at
    attempt.answered_on, attempt.detail = given.call_id, f"{IN_PASSING} {given.incident}"
    pass_over(mission, given.aircraft)
    about = given.model_dump(include={"aircraft", "call_id", "reason", "weather_at"})
    turndowns.record(draft, mission, events.Declined(at=draft.now, request_id=mission.id, **about), aborted=False)
    publish_attempt(draft, mission, attempt)
