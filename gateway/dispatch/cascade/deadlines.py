"""No silent stall: a mission's state, what a person is told about it, and its next deadline."""

from gateway.dispatch.cascade import assignments, call_events, events, notices
from gateway.dispatch.cascade.alerts import close_stalls
from gateway.dispatch.cascade.asking import remaining, time_is_up
from gateway.dispatch.cascade.commands import Drop
from gateway.dispatch.cascade.draft import Draft
from gateway.dispatch.cascade.queries import plan_for
from gateway.dispatch.cascade.releasing import end
from gateway.dispatch.cascade.shared_alerts import share_alert
from gateway.dispatch.cascade.state import Mission
from gateway.dispatch.cascade.turndowns import memory_seconds
from gateway.dispatch.terms import State

_NUMBERS_LISTED = 5


def tick(draft: Draft, event: events.Tick) -> None:
    draft.each(
        [each.id for each in draft.missions.values() if each.due_at is not None and each.due_at <= draft.now], _expire
    )


def _expire(draft: Draft, mission: Mission) -> None:
    """Act on every deadline that has passed."""
    for call in [call for call in mission.calls.values() if call.due_at <= draft.now]:
        draft.commands.append(Drop(call.id))
        call_events.call_ended(
            draft, mission, events.CallEnded(at=draft.now, request_id=mission.id, call_id=call.id, lost=True)
        )
    for call in mission.calls.values():
        if call.may_decline_until is not None and call.may_decline_until <= draft.now:
            call.may_decline, call.may_decline_until = {}, None
    mission.offered = {name: until for name, until in mission.offered.items() if until > draft.now}
    if mission.ask and mission.ask.due_at is not None and mission.ask.due_at <= draft.now:
        time_is_up(draft, mission, mission.ask)
    assignments.raise_overdue(draft, mission)
    notices.raise_overdue(draft, mission)
    if (late := _late_at(draft, mission)) and late <= draft.now:
        assignments.advise_late(draft, mission, "None is assigned yet.")
    if mission.remind_at is not None and mission.remind_at <= draft.now:
        mission.remind_at = None
        if not mission.linked_to:
            _remind(draft, mission)
    if not mission.is_open and not mission.ended and _kept_until(draft, mission) <= draft.now:
        # Off the board, nothing would stop it being resumed beside a new request for its incident.
        end(draft, mission, "exhausted")


def review(draft: Draft, mission: Mission) -> None:
    """Work out the state, announce a change, and set the next deadline."""
    waits_for = _waits_for(draft, mission)
    state = _state(mission, waits_for)
    if mission.linked_to and not mission.ended:
        state, waits_for = mission.state, mission.waits_for  # the leading request's, which raises the alerts
    if (state, waits_for) != (mission.state, mission.waits_for) or _stalled_anew(draft, mission, state):
        changed = state != mission.state
        close_stalls(draft, mission)
        mission.state, mission.waits_for, mission.remind_at = state, waits_for, None
        _announce(draft, mission, changed=changed)
    if mission.is_open and mission.remind_at is None and state != "scheduled":
        minutes = (
            draft.timing.still_assigned_minutes if state in ("assigned", "exhausted") else draft.timing.reminder_minutes
        )
        mission.remind_at = draft.now + minutes * 60
    mission.due_at = _next_deadline(draft, mission)


def _stalled_anew(draft: Draft, mission: Mission, state: State) -> bool:
    """A request that was stuck already has lost an aircraft, wants more, or has been through the order again."""
    before = draft.before.missions.get(mission.id)
    if not before or mission.ended or mission.linked_to or state not in ("exhausted", "needs_coordinator"):
        return False
    worse = mission.open_slots > before.open_slots or mission.request.kind != before.request.kind
    return worse or (state == "exhausted" and mission.stopped_at != before.stopped_at)


def _state(mission: Mission, waits_for: str | None) -> State:
    if mission.ended:
        return mission.ended
    if not mission.open_slots:
        return "assigned"
    if mission.stop == "exhausted":
        return "exhausted"
    return "needs_coordinator" if waits_for else "scheduled" if mission.is_scheduled else "calling"


def _waits_for(draft: Draft, mission: Mission) -> str | None:
    if not mission.open_slots:
        return None
    if ask := mission.ask:
        if ask.stage != "by_hand":
            return None
        if ask.handed_over:
            return f"the call with {ask.aircraft} was handed to you. Enter its answer, or skip it."
        if ask.purpose != "request":
            return f"{ask.aircraft} must be called again by hand, for its decision. Tell it of any turndown first."
        return f"{ask.aircraft} is next and must be called by hand. Tell it of any turndown, then enter its answer."
    if mission.stop == "paused":
        return "calls are paused. Resume or cancel the request."
    if mission.stop == "scene_weather":
        return "an aircraft reports weather at the scene, so no other is requested. Advise the incident commander."
    if mission.stop == "already_flying":
        return "a provider is already on this call, it says, so no other is asked. Enter its acceptance, or resume."
    if mission.next_tier:
        return f"the next aircraft are in the tier {mission.next_tier}, which needs your go-ahead."
    return None


def _announce(draft: Draft, mission: Mission, *, changed: bool) -> None:
    if mission.state == "exhausted":
        last = {attempt.aircraft: attempt for attempt in mission.attempts}
        fields = {"aircraft", "provider", "outcome", "reason", "weather_at", "detail"}
        excluded = [each.model_dump() for each in plan_for(draft, mission).excluded if each.aircraft not in last]
        reasons = [attempt.model_dump(include=fields) for attempt in last.values()]
        draft.publish(mission, "request.exhausted", reasons=reasons, excluded=excluded)
        unreached = [name for name, attempt in last.items() if attempt.outcome not in ("declined", "accepted")]
        advice = " Those not reached can be tried by hand." if unreached else ""
        text = f"no {'further ' if mission.assignments else ''}aircraft is left to ask. Tell the requester.{advice}"
        if mission.short:
            text += " It is on the waiting list for an aircraft that comes free."
        if unreached or not _is_one_of_many(mission):
            draft.alert(mission, "exhausted", text, *unreached[:_NUMBERS_LISTED])
        else:
            share_alert(draft, mission, "exhausted", text)
    elif mission.state == "needs_coordinator":
        draft.publish(mission, "request.needs_coordinator", waits_for=mission.waits_for)
        if not _person_is_there(draft, mission):
            _remind(draft, mission)
        if mission.next_tier and _late_at(draft, mission):
            assignments.advise_late(draft, mission, "The first providers cannot respond.")
    elif changed:
        draft.publish(mission, f"request.{mission.state}")


def _is_one_of_many(mission: Mission) -> bool:
    """Whether the whole fleet's plight has exhausted it. One that has had an aircraft always alerts by itself."""
    in_passing = not mission.attempts or any(each.answered_on for each in mission.attempts)
    return (mission.short or in_passing) and not (mission.assignments or mission.released)


def _person_is_there(draft: Draft, mission: Mission) -> bool:
    """Whoever has just paused the calls, or has just been put through to the provider, already knows."""
    before = draft.before.missions.get(mission.id, mission)
    if mission.ask:
        return mission.ask.handed_over and not (before.ask and before.ask.handed_over)
    return mission.stop == "paused" and before.stop != "paused"


def _remind(draft: Draft, mission: Mission) -> None:
    if mission.state == "needs_coordinator" and mission.waits_for:
        upcoming = (
            [mission.ask.aircraft]
            if mission.ask
            else [c.aircraft for c in remaining(mission, plan_for(draft, mission))]
        )
        rule = draft.policy_of(mission).cite("scene_weather") if mission.stop == "scene_weather" else None
        if mission.next_tier:
            rule = next((tier.rule for tier in draft.policy_of(mission).tier if tier.name == mission.next_tier), None)
        if mission.next_tier and mission.mass_casualty:  # one go-ahead is for the whole incident
            among = f"{mission.mass_casualty}/{mission.next_tier}"
            share_alert(
                draft,
                mission,
                "needs_coordinator",
                mission.waits_for,
                *upcoming[:_NUMBERS_LISTED],
                rule=rule,
                among=among,
            )
        else:
            draft.alert(mission, "needs_coordinator", mission.waits_for, *upcoming[:_NUMBERS_LISTED], rule=rule)
    elif (mission.is_open and not mission.open_slots) or (mission.state == "exhausted" and mission.flying):
        names = [held.aircraft for held in mission.flying]
        text = f"{', '.join(names)} is still assigned and is offered to no other request. If it is free, complete it."
        draft.alert(mission, "still_assigned", text, *names, rule=draft.policy_of(mission).cite("held"))
    elif mission.wanted_elsewhere:
        text = "the only aircraft left are being asked for other incidents. Decide which incident comes first."
        share_alert(draft, mission, "aircraft_contended", text, *mission.wanted_elsewhere[:_NUMBERS_LISTED])


def _late_at(draft: Draft, mission: Mission) -> float | None:
    waiting = mission.is_open and not (mission.assignments or mission.advised_late or mission.linked_to)
    return assignments.late_at(draft, mission) if waiting else None


def _next_deadline(draft: Draft, mission: Mission) -> float | None:
    times = [
        mission.remind_at if mission.is_open else None,
        mission.ask.due_at if mission.ask else None,
        mission.held_until,
        mission.calls_at if mission.is_scheduled else None,
        _late_at(draft, mission),
        *(at for call in mission.calls.values() for at in (call.due_at, call.may_decline_until)),
        *mission.offered.values(),
        *(at for notice in mission.pending() for at in (notice.due_at, notices.alert_at(notice))),
        *(at for held in mission.flying for at in assignments.deadlines(draft, mission, held).values()),
    ]
    if due := [time for time in times if time is not None]:
        return min(due)
    if draft.now < (until := _kept_until(draft, mission)):
        return until
    return draft.now + memory_seconds(draft) if mission.ringing or mission.untold or not mission.ended else None


def _kept_until(draft: Draft, mission: Mission) -> float:
    """A closed request stays on the board while its turndowns can follow its incident."""
    ended_at = None if mission.ended == "exhausted" else mission.ended_at
    last_news = max(ended_at or 0, mission.stopped_at or 0, *(each.at for each in mission.turndowns))
    return last_news + memory_seconds(draft)
