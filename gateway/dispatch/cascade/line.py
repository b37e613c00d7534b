"""What happens to a call, apart from what is said on it: it comes in, fails, goes to the desk, or ends."""

from gateway.dispatch.cascade import events, notices, outages
from gateway.dispatch.cascade.acceptance import TOO_EARLY, settle_doubt
from gateway.dispatch.cascade.asking import ask_for, keep_talking, requeue
from gateway.dispatch.cascade.calls import add_attempt, add_call, publish_attempt, record_answer
from gateway.dispatch.cascade.commands import Refused
from gateway.dispatch.cascade.releasing import give_up, release, spare_notice
from gateway.dispatch.cascade.standing import why_not
from gateway.dispatch.cascade.state import Ask, Attempt, LiveCall, Mission
from gateway.dispatch.cascade.turn import Turn
from gateway.dispatch.terms import Outcome

_TO_ENTER_ANSWER_SECONDS = 60


def called_in(turn: Turn, mission: Mission, event: events.CalledIn) -> None:
    name = event.aircraft
    if not event.call_id or event.call_id in mission.calls or mission.attempt_on(event.call_id):
        return
    add_call(turn, mission, event.call_id, name, None)
    if not mission.has_accepted(name) and not why_not(turn, mission, name):
        add_attempt(turn, mission, turn.aircraft(name, mission), "voice", "call_in", event.call_id)
        if (ask := mission.asking(name)) and ask.stage == "queued":
            keep_talking(turn, ask)


def unreached(turn: Turn, mission: Mission, event: events.Unreached) -> None:
    name = event.aircraft
    attempt, ask = mission.attempt_on(event.call_id), mission.asking(name)
    if event.channel == "coordinator":
        if not ask:
            raise Refused(f"{name} is not being asked")
        record_answer(turn, mission, event, event.outcome)
        spare_notice(ask)
        return give_up(turn, mission, ask)
    if not attempt or attempt.outcome:
        return turn.note(mission, "call.unanswered", call_id=event.call_id, outcome=event.outcome, detail=event.detail)
    attempt.outcome, attempt.detail = event.outcome, event.detail
    if event.outcome == "failed" and event.fault != "lines":
        turn.alert(mission, "call_failed", f"the call to {name} failed: {event.detail}.", name)
    if ask and ask.stage == "on_call" and not mission.is_talking_to(name):
        if event.fault == "lines" or ask.line + 1 >= len(turn.aircraft(name, mission).phones):
            if ask.in_doubt:
                return requeue(turn, ask, ask.purpose) if event.fault == "lines" else ask.leave_to_person()
            if event.fault:
                return outages.cut_off(turn, mission, ask, lines_down=event.fault == "lines")
            return give_up(turn, mission, ask)
        ask.line += 1
        requeue(turn, ask, ask.purpose)
    return None


def transferred(turn: Turn, mission: Mission, event: events.Transferred) -> None:
    """Nothing more is dialled until the coordinator says what was agreed: it may have been a launch."""
    call = mission.calls.get(event.call_id or "")
    if not call:
        return
    call.transferred = True
    attempt, before = mission.attempt_on(call.id), mission.ask
    if attempt and attempt.early and mission.open_slots and not (before and before.handed_over):
        # Its turn has not come, but the coordinator may launch it all the same.
        attempt.early = False
        if before and before.aircraft != call.aircraft:
            release(turn, mission, before.aircraft, "withdrawn")
        if not mission.ask:
            ask_for(turn, mission, call.aircraft, "it was put through to the desk", None)
    if ask := mission.asking(event.aircraft):
        ask.stage, ask.purpose, ask.due_at, ask.owed = "by_hand", "by_hand", None, ask.owed or "withdrawn"
        ask.transferred_call = call.id
    if event.unattended:
        to_do = "Enter its answer, or skip it." if ask else "Enter anything that it changed."
        text = f"the gateway was away, and your desk took its call with {call.aircraft}. {to_do}"
        turn.alert(mission, "cut_off", text, call.aircraft)
    for notice in mission.pending(call.aircraft):
        notice.due_at = turn.now


def call_ended(turn: Turn, mission: Mission, event: events.CallEnded) -> None:
    call = mission.calls.pop(event.call_id, None)
    if not call:
        return
    attempt, ask = mission.attempt_on(call.id), mission.asking(call.aircraft)
    if attempt:
        _close(turn, mission, call, attempt, lost=event.lost)
    else:
        turn.publish(mission, "call.ended", call_id=call.id, aircraft=call.aircraft)
    if ask and ask.stage == "on_call" and not mission.is_talking_to(ask.aircraft):
        _undecided(turn, mission, ask, lost=event.lost)
    elif ask and ask.handed_over and call.transferred and mission.remind_at is not None:
        mission.remind_at = min(mission.remind_at, turn.now + _TO_ENTER_ANSWER_SECONDS)
    notices.after_call(turn, mission, call, lost=event.lost)


def _close(turn: Turn, mission: Mission, call: LiveCall, attempt: Attempt, *, lost: bool) -> None:
    name = call.aircraft
    ask = mission.asking(name)
    if lost and not attempt.early and attempt.outcome in (None, "checking", "withdrawn"):
        # We cannot know what it said last, or whether it heard that it is no longer wanted.
        if ask:
            ask.owed = ask.owed or "withdrawn"
        elif not mission.assignment(name) and not mission.pending(name):
            notices.notify(turn, mission, name, "withdrawn", release=call.release or "withdrawn")
    if not attempt.outcome:
        attempt.outcome, attempt.detail = _no_decision(call, ask, lost=lost)
    publish_attempt(turn, mission, attempt)


def _no_decision(call: LiveCall, ask: Ask | None, *, lost: bool) -> tuple[Outcome, str]:
    if call.transferred:
        return "unconfirmed", "handed to the coordinator, who has entered no answer"
    if ask and ask.deferred:
        return "unconfirmed", f"it {TOO_EARLY}"
    return ("failed", "the gateway lost the call") if lost else ("no_answer", "the call ended without a decision")


def _undecided(turn: Turn, mission: Mission, ask: Ask, *, lost: bool) -> None:
    if ask.deferred:
        settle_doubt(turn, mission, ask, TOO_EARLY)
    elif lost:
        outages.redial(turn, mission, ask)
    elif ask.in_doubt:
        ask.leave_to_person()
    else:
        give_up(turn, mission, ask)
