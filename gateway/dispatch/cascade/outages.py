"""Faults on our own side. None of them may cost a provider its turn, or a request its place in time."""

from gateway.dispatch.cascade import events, notices
from gateway.dispatch.cascade.alerts import alerted
from gateway.dispatch.cascade.commands import LogFault
from gateway.dispatch.cascade.draft import Draft
from gateway.dispatch.cascade.lifecycle import Ask
from gateway.dispatch.cascade.releasing import give_up, set_aside
from gateway.dispatch.cascade.state import Mission
from gateway.dispatch.terms import RELEASING

# After an absence this much longer than the provider had to answer, the center has surely dealt with it by hand.
STALE_SECONDS = 600
_MOST_REDIALS = 3


def cut_off(draft: Draft, mission: Mission, ask: Ask, *, lines_down: bool) -> None:
    """Go on to the next provider, and come back to this one. Only a number that keeps failing alone is given up."""
    if not lines_down:
        if ask.aircraft in mission.failed_once:
            return give_up(draft, mission, ask)
        mission.failed_once.append(ask.aircraft)
    mission.cut_off.append(ask.aircraft)
    ask.queue(ask.purpose, draft.answer_by)
    return set_aside(draft, mission, ask)


def redial(draft: Draft, mission: Mission, ask: Ask) -> None:
    """After we lost the call."""
    if ask.called_back.count("redial") < _MOST_REDIALS:
        ask.called_back.append("redial")
        return ask.queue("redial", draft.answer_by)
    draft.alert(mission, "call_failed", f"the gateway keeps losing its calls to {ask.aircraft}.", ask.aircraft)
    return ask.leave_to_person() if ask.in_doubt else cut_off(draft, mission, ask, lines_down=False)


def recovered(draft: Draft, event: events.Recovered) -> None:
    """The time in which no answer could be taken is given again, unless it is so long that all may have changed."""
    draft.each([each.id for each in draft.missions.values() if each.ask or each.pending()], _give_time_again)


def _give_time_again(draft: Draft, mission: Mission) -> None:
    if draft.now - (mission.due_at or draft.now) > STALE_SECONDS:
        notices.leave_to_person(draft, mission, [each for each in mission.pending() if each.kind in RELEASING])
    if not (ask := mission.ask) or ask.due_at is None:
        return
    if draft.now - ask.due_at > STALE_SECONDS:
        ask.leave_to_person()
        draft.note(mission, "calls.stopped", reason="the gateway was away for too long", rule=None)
    elif ask.stage != "checking":
        ask.due_at = draft.answer_by


def hand_over_faulty(draft: Draft) -> None:
    """Give a person each request on which a rule has raised. This uses as few rules as it can.

    The rules are tried on it again at its next event or reminder, and by then it waits for that person.
    """
    for request_id, error in draft.faults.items():
        mission = draft.edit(request_id)
        mission.wanted_elsewhere, mission.due_at = [], draft.now + draft.timing.reminder_minutes * 60
        mission.offered = {}
        for call in mission.calls.values():
            call.may_decline, call.may_decline_until = {}, None
        involved = [each.aircraft for each in (mission.ask, *mission.flying, *mission.pending()) if each]
        if mission.ask:
            mission.ask.leave_to_person()
        elif mission.open_slots and not mission.stop:
            mission.stop, mission.stopped_at = "paused", draft.now
        text = "a fault in the gateway has stopped its work on this request. Carry on by phone, and enter what happens."
        mission.state = mission.ended or ("needs_coordinator" if mission.open_slots else "assigned")
        mission.waits_for = text if mission.open_slots else None
        draft.alert(mission, "gateway_fault", text, *dict.fromkeys(involved))
        draft.commands.append(LogFault(request_id, error))


def desk_took_calls(draft: Draft, event: events.DeskTookCalls) -> None:
    if under_way := [each for each in draft.missions.values() if each.is_open]:
        text = "While the gateway was away, your desk took calls from providers. Enter any answer or abort now."
        alerted(draft, events.Alerted(at=draft.now, kind="cut_off", text=text))
    for request_id in [each.id for each in under_way if each.ask]:
        if ask := draft.edit(request_id).ask:
            ask.in_doubt = True


def clock_stepped(draft: Draft, event: events.ClockStepped) -> None:
    """Move every time that a rule counts from. What only says when something happened stays as the trail has it."""

    def move(holder: object, *names: str) -> None:
        for name in names:
            if (at := getattr(holder, name, None)) is not None:
                setattr(holder, name, at + event.seconds)

    if event.id and event.id == draft.center.last_clock_step:
        return
    for request_id in list(draft.missions):
        mission = draft.edit(request_id)
        move(mission, "remind_at", "stopped_at", "held_until", "stepped")
        for attempt in mission.attempts:
            move(attempt, "stepped")
        for timed in (mission.ask, *mission.calls.values()):
            move(timed, "due_at", "may_decline_until")
        mission.offered = {name: until + event.seconds for name, until in mission.offered.items()}
        for notice in mission.pending():
            move(notice, "due_at", "raised_at")
        for held in mission.flying:
            move(held, "eta_at", "stepped")
        mission.turndowns = [each.model_copy(update={"at": each.at + event.seconds}) for each in mission.turndowns]
    center = draft.center
    draft.update_center(
        last_clock_step=event.id,
        statuses={
            name: each.model_copy(update={"reported_at": each.reported_at + event.seconds})
            for name, each in center.statuses.items()
        },
        partner_turndowns=[
            each.model_copy(
                update={"turndown": each.turndown.model_copy(update={"at": each.turndown.at + event.seconds})}
            )
            for each in center.partner_turndowns
        ],
        presumed={
            name: each.model_copy(
                update={"reported_at": each.reported_at + event.seconds, "until": until + event.seconds}
            )
            for name, each in center.presumed.items()
            if (until := each.until)
        },
        alert_topics={
            topic: each.model_copy(update={"quiet_until": each.quiet_until + event.seconds})
            for topic, each in center.alert_topics.items()
        },
        grounded={
            name: each.model_copy(update={"at": each.at + event.seconds}) for name, each in center.grounded.items()
        },
        last_asked={name: at + event.seconds for name, at in center.last_asked.items()},
        wrong_codes={name: [at + event.seconds for at in times] for name, times in center.wrong_codes.items()},
        desks={
            name: each.model_copy(update={"due_at": each.due_at + event.seconds}) for name, each in center.desks.items()
        },
    )
