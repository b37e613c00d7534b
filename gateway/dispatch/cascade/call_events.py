"""What happens to a call, apart from what is said on it: it comes in, fails, goes to the desk, or ends."""

from gateway.dispatch.cascade import events, notices, outages
from gateway.dispatch.cascade.acceptance import TOO_EARLY, settle_doubt
from gateway.dispatch.cascade.asking import ask_for, call_back
from gateway.dispatch.cascade.calls import add_attempt, add_call, publish_attempt, record_answer
from gateway.dispatch.cascade.commands import Refused
from gateway.dispatch.cascade.draft import Draft
from gateway.dispatch.cascade.lifecycle import Ask
from gateway.dispatch.cascade.queries import why_not
from gateway.dispatch.cascade.records import Attempt, LiveCall
from gateway.dispatch.cascade.releasing import give_up, release, spare_notice
from gateway.dispatch.cascade.state import Mission
from gateway.dispatch.terms import Outcome

_TO_ENTER_ANSWER_SECONDS = 60


def called_in(draft: Draft, mission: Mission, event: events.CalledIn) -> None:
    """Or somebody has picked up while we were leaving a voicemail, which comes to the same."""
    name, earlier = event.aircraft, mission.attempt_on(event.call_id)
    picked_up = event.call_id in mission.calls and earlier is not None and earlier.outcome == "voicemail"
    if not event.call_id or (not picked_up and (earlier or event.call_id in mission.calls)):
        return
    call = mission.calls[event.call_id] if picked_up else add_call(draft, mission, event.call_id, name, None)
    if not mission.has_accepted(name) and not why_not(draft, mission, name):
        if earlier:
            publish_attempt(draft, mission, earlier)
        call.release = None
        add_attempt(draft, mission, draft.aircraft(name, mission), "voice", "call_in", event.call_id)
        if (ask := mission.asking(name)) and ask.stage == "queued":
            ask.talk(draft.answer_by)


def briefing(draft: Draft, mission: Mission, event: events.Briefing) -> None:
    if call := mission.calls.get(event.call_id or ""):
        call.due_at += event.seconds
        if (ask := mission.asking(call.aircraft)) and ask.stage == "on_call" and ask.due_at:
            ask.due_at += event.seconds


def unreached(draft: Draft, mission: Mission, event: events.Unreached) -> None:
    name = event.aircraft
    attempt, ask = mission.attempt_on(event.call_id), mission.asking(name)
    if event.channel == "coordinator":
        if not ask:
            raise Refused(f"{name} is not being asked")
        record_answer(draft, mission, event, event.outcome)
        spare_notice(ask)
        return give_up(draft, mission, ask)
    if not attempt or attempt.outcome:
        return draft.note(mission, "call.unanswered", call_id=event.call_id, outcome=event.outcome, detail=event.detail)
    attempt.outcome, attempt.detail = event.outcome, event.detail
    if event.outcome == "failed" and event.fault != "lines":
        call = mission.calls.get(event.call_id or "")
        advice = f" The roster's number {call.number} may be bad." if event.bad_number and call and call.number else ""
        draft.alert(mission, "call_failed", f"the call to {name} failed: {event.detail}.{advice}", name)
    if ask and ask.stage == "on_call" and not mission.is_talking_to(name):
        if event.fault == "lines" or ask.line + 1 >= len(draft.aircraft(name, mission).phones):
            if ask.in_doubt:
                return ask.queue(ask.purpose, draft.answer_by) if event.fault == "lines" else ask.leave_to_person()
            if event.fault:
                return outages.cut_off(draft, mission, ask, lines_down=event.fault == "lines")
            return give_up(draft, mission, ask)
        ask.line += 1
        ask.queue(ask.purpose, draft.answer_by)
    return None


def transferred(draft: Draft, mission: Mission, event: events.Transferred) -> None:
    """Nothing more is dialled until the coordinator says what was agreed: it may have been a launch."""
    call = mission.calls.get(event.call_id or "")
    if not call:
        return
    call.transferred, call.may_decline, call.may_decline_until = True, {}, None
    attempt, before = mission.attempt_on(call.id), mission.ask
    if attempt and attempt.early and mission.open_slots and not (before and before.handed_over):
        # Its turn has not come, but the coordinator may launch it all the same.
        attempt.early = False
        if before and before.aircraft != call.aircraft:
            release(draft, mission, before.aircraft, "withdrawn")
        if not mission.ask:
            ask_for(draft, mission, call.aircraft, "it was put through to the desk", None)
    if ask := mission.asking(event.aircraft):
        ask.transfer(call.id)
    if event.unattended:
        to_do = "Enter its answer, or skip it." if ask else "Enter anything that it changed."
        text = f"the gateway was away, and your desk took its call with {call.aircraft}. {to_do}"
        draft.alert(mission, "cut_off", text, call.aircraft)
    for notice in mission.pending(call.aircraft):
        notice.due_at = draft.now


def call_ended(draft: Draft, mission: Mission, event: events.CallEnded) -> None:
    call = mission.calls.pop(event.call_id, None)
    if not call:
        return
    attempt, ask = mission.attempt_on(call.id), mission.asking(call.aircraft)
    if attempt:
        _close(draft, mission, call, attempt, lost=event.lost)
    else:
        draft.publish(mission, "call.ended", call_id=call.id, aircraft=call.aircraft)
    if ask and ask.stage == "on_call" and not mission.is_talking_to(ask.aircraft):
        _undecided(draft, mission, ask, lost=event.lost, continued=bool(attempt and attempt.continued))
    elif ask and ask.handed_over and call.transferred and mission.remind_at is not None:
        mission.remind_at = min(mission.remind_at, draft.now + _TO_ENTER_ANSWER_SECONDS)
    notices.after_call(draft, mission, call, lost=event.lost)


def _close(draft: Draft, mission: Mission, call: LiveCall, attempt: Attempt, *, lost: bool) -> None:
    name = call.aircraft
    ask = mission.asking(name)
    if lost and not attempt.early and attempt.outcome in (None, "checking", "withdrawn"):
        # We cannot know what it said last, or whether it heard that it is no longer wanted.
        if ask:
            ask.owed = ask.owed or "withdrawn"
        elif not mission.assignment(name) and not mission.pending(name):
            notices.notify(draft, mission, name, "withdrawn", release=call.release or "withdrawn")
    if not attempt.outcome:
        attempt.outcome, attempt.detail = _no_decision(call, ask, lost=lost)
    publish_attempt(draft, mission, attempt)


def _no_decision(call: LiveCall, ask: Ask | None, *, lost: bool) -> tuple[Outcome, str]:
    if call.transferred:
        return "unconfirmed", "handed to the coordinator, who has entered no answer"
    if ask and ask.deferred:
        return "unconfirmed", f"it {TOO_EARLY}"
    return ("failed", "the gateway lost the call") if lost else ("no_answer", "the call ended without a decision")


def _undecided(draft: Draft, mission: Mission, ask: Ask, *, lost: bool, continued: bool) -> None:
    if ask.deferred:
        settle_doubt(draft, mission, ask, TOO_EARLY)
    elif lost:
        outages.redial(draft, mission, ask)
    elif ask.in_doubt:
        ask.leave_to_person()
    elif not (continued and call_back(draft, ask, "request")):
        # A desk that hangs up after one aircraft's turndown may not have heard the next one's name.
        give_up(draft, mission, ask)
