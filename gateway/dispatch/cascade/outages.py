"""Faults on our own side. None of them may cost a provider its turn, or a request its place in time."""

from gateway.dispatch.cascade import events, notices
from gateway.dispatch.cascade.asking import requeue
from gateway.dispatch.cascade.desk import alerted
from gateway.dispatch.cascade.releasing import give_up, set_aside
from gateway.dispatch.cascade.state import RELEASING, Ask, Mission
from gateway.dispatch.cascade.turn import Turn

# After an absence this much longer than the provider had to answer, the center has surely dealt with it by hand.
STALE_SECONDS = 600
_MOST_REDIALS = 3


def cut_off(turn: Turn, mission: Mission, ask: Ask, *, lines_down: bool) -> None:
    """Go on to the next provider, and come back to this one. Only a number that keeps failing alone is given up."""
    if not lines_down:
        if ask.aircraft in mission.failed_once:
            return give_up(turn, mission, ask)
        mission.failed_once.append(ask.aircraft)
    mission.cut_off.append(ask.aircraft)
    ask.stage = "queued"
    return set_aside(turn, mission, ask)


def redial(turn: Turn, mission: Mission, ask: Ask) -> None:
    """After we lost the call."""
    if ask.called_back.count("redial") < _MOST_REDIALS:
        ask.called_back.append("redial")
        return requeue(turn, ask, "redial")
    turn.alert(mission, "call_failed", f"the gateway keeps losing its calls to {ask.aircraft}.", ask.aircraft)
    return ask.leave_to_person() if ask.in_doubt else cut_off(turn, mission, ask, lines_down=False)


def recovered(turn: Turn, event: events.Recovered) -> None:
    """The time in which no answer could be taken is given again, unless it is so long that all may have changed."""
    for request_id in [each.id for each in turn.missions.values() if each.ask or each.pending()]:
        mission = turn.edit(request_id)
        if turn.now - (mission.due_at or turn.now) > STALE_SECONDS:
            notices.leave_to_person(turn, mission, [each for each in mission.pending() if each.kind in RELEASING])
        if not (ask := mission.ask) or ask.due_at is None:
            continue
        if turn.now - ask.due_at > STALE_SECONDS:
            ask.leave_to_person()
            turn.note(mission, "calls.stopped", reason="the gateway was away for too long", rule=None)
        elif ask.stage != "checking":
            ask.due_at = turn.now + turn.timing.answer_minutes * 60


def desk_took_calls(turn: Turn, event: events.DeskTookCalls) -> None:
    if under_way := [each for each in turn.missions.values() if each.is_open]:
        text = "While the gateway was away, your desk took calls from providers. Enter any answer or abort now."
        alerted(turn, events.Alerted(at=turn.now, kind="cut_off", text=text))
    for request_id in [each.id for each in under_way if each.ask]:
        if ask := turn.edit(request_id).ask:
            ask.in_doubt = True


def clock_stepped(turn: Turn, event: events.ClockStepped) -> None:
    """Move every time that a rule counts from. What only says when something happened stays as the trail has it."""

    def move(holder: object, *names: str) -> None:
        for name in names:
            if (at := getattr(holder, name, None)) is not None:
                setattr(holder, name, at + event.seconds)

    if event.id and event.id == turn.center.last_clock_step:
        return
    for request_id in list(turn.missions):
        mission = turn.edit(request_id)
        move(mission, "remind_at", "stopped_at")
        for attempt in mission.attempts:
            move(attempt, "stepped")
        for timed in (mission.ask, *mission.calls.values()):
            move(timed, "due_at")
        for notice in mission.pending():
            move(notice, "due_at", "raised_at")
        for held in mission.flying:
            move(held, "eta_at", "stepped")
        mission.turndowns = [each.model_copy(update={"at": each.at + event.seconds}) for each in mission.turndowns]
    center = turn.center
    turn.update_center(
        last_clock_step=event.id,
        statuses={
            name: each.model_copy(update={"reported_at": each.reported_at + event.seconds})
            for name, each in center.statuses.items()
        },
        last_asked={name: at + event.seconds for name, at in center.last_asked.items()},
        wrong_codes={name: [at + event.seconds for at in times] for name, times in center.wrong_codes.items()},
        desk_due_at=None if center.desk_due_at is None else center.desk_due_at + event.seconds,
    )
