"""What a provider's other answers do to the request: a turndown, a condition, a weather check, a question."""

from gateway.dispatch.cascade import events, notices, scenes, statuses, turndowns
from gateway.dispatch.cascade.asking import remaining, ring_ahead
from gateway.dispatch.cascade.calls import record_answer
from gateway.dispatch.cascade.commands import Refused
from gateway.dispatch.cascade.draft import Draft
from gateway.dispatch.cascade.queries import fresh_status, plan_for
from gateway.dispatch.cascade.releasing import (
    close_attempts,
    end_assignment,
    give_up,
    move_on,
    pass_over,
    release,
    set_aside,
)
from gateway.dispatch.cascade.state import Mission
from gateway.dispatch.roster import Status
from gateway.dispatch.terms import Condition
from gateway.plurals import counted

_TROUBLE = {
    "other_aircraft": "the provider of {} offers a different aircraft. Call it, and choose that aircraft if it suits.",
    "wants_person": "the provider of {} needed a person, and the desk did not answer. Call it.",
    "recognizer": "speech recognition has failed, and calls go on by keypad. Have the gateway checked.",
    "recording": "a call with {} could not be recorded. Have the gateway's disk checked.",
    "dead_air": "the provider of {} was left in silence, because the gateway's speech was late. If it hung up, call "
    "it. Have the gateway's load checked.",
    "opted_out": "the provider of {} texted a word such as cancel or stop. That turned its texts off, and changed "
    "nothing else. Ask what it meant.",
    "unclear_text": "the provider of {} sent a text that may be a decision, and could not be acted on. Call it.",
    "late_text": "a text from the provider of {} was delayed, and may no longer stand, so it was not acted on. Its "
    "crew may be acting on it. Call it.",
    "unconfirmed_abort": "{} may be aborting, but did not confirm it. It is still assigned, and is being called back.",
    "not_phoned": "{} could not be phoned, because our lines were down. The gateway keeps trying. If it has not got "
    "through, call by hand and enter the answer.",
    "cut_off": "the call with {} was cut off, and Asterisk may have sent it to your desk. If you spoke with them, "
    "enter the answer now.",
    "asks_for_call": "the provider of {} has texted for a person. Call it.",
}
_CONDITIONS: dict[Condition, str] = {
    "delay": "can launch only after a delay",
    "rendezvous": "can fly only to a rendezvous or another landing zone",
    "other_aircraft": "cannot fly, and its provider offers another aircraft",
    "already_flying": "is said to be already on this call",
}


def declining(draft: Draft, mission: Mission, event: events.Declining) -> None:
    name, ask = event.aircraft, mission.asking(event.aircraft)
    if event.call_id not in mission.calls or any(
        each.call_id == event.call_id and each.aircraft == name for each in mission.turndowns
    ):
        return
    _no_reason_awaited(mission, name)
    if not event.retracted:
        mission.said_no.append(name)
    if ask and mission.is_offer(event.call_id):
        ask.reason_on = None if event.retracted else event.call_id
        if not event.retracted:
            ring_ahead(draft, mission, ask)


def record_unexplained(draft: Draft, mission: Mission) -> None:
    """A no is a turndown even if its reason never comes. It waits for one only while no other aircraft is held up."""
    before = draft.before.missions.get(mission.id, mission)
    for name in [each for each in mission.said_no if not mission.asking(each)]:
        moved_on = mission.open_slots and before.asking(name)
        if mission.has_accepted(name) or mission.has_completed(name):
            _no_reason_awaited(mission, name)
        elif moved_on or all(call.transferred for call in mission.calls_with(name)):
            _no_reason_awaited(mission, name)
            pass_over(mission, name)
            unexplained = events.Declined(at=draft.now, request_id=mission.id, aircraft=name)
            if not _is_repeat(mission, unexplained):
                turndowns.record(draft, mission, unexplained, aborted=False)


def _no_reason_awaited(mission: Mission, aircraft: str) -> None:
    mission.said_no = [each for each in mission.said_no if each != aircraft]


def declined(draft: Draft, mission: Mission, event: events.Declined) -> None:
    name = event.aircraft
    ask, held = mission.asking(name), mission.assignment(name)
    _no_reason_awaited(mission, name)
    if not ask and not held and mission.has_completed(name):
        if event.channel == "coordinator":
            raise Refused(f"{name} has completed its assignment")
        return
    if _is_repeat(mission, event):
        if (attempt := mission.attempt_on(event.call_id)) and not attempt.outcome:
            record_answer(draft, mission, event, "declined")
        if event.out_minutes:
            statuses.turned_down(draft, mission, event)
        return
    aborted = held is not None and not ask
    expects_to_fly = held or (ask and ask.owed == "stand_down") or mission.owes_stand_down(name)
    chase = expects_to_fly and not _is_first_hand(mission, event)

    if aborted:
        mission.barred.append(name)
    else:
        record_answer(draft, mission, event, "declined")
    pass_over(mission, name)
    close_attempts(mission, name, "withdrawn")
    end_assignment(draft, mission, name, "aborted")
    notices.outdate(mission, name)
    if ask:
        mission.ask = None
    if chase:
        notices.notify(draft, mission, name, "stand_down", release="withdrawn")
    turndowns.record(draft, mission, event, aborted=aborted)
    statuses.turned_down(draft, mission, event)
    if event.can_go_on and (call := mission.calls.get(event.call_id or "")):
        scenes.offer_the_others(draft, mission, call)


def _is_repeat(mission: Mission, event: events.Declined) -> bool:
    """One call gives one turndown. By whatever way it comes again, it counts only if it says something new.

    A refusal after the aircraft has been asked again is a new one.
    """
    name = event.aircraft
    own = [each for each in mission.turndowns if each.request_id == mission.id and each.aircraft == name]
    if event.call_id and any(each.call_id == event.call_id for each in own):
        return True
    if not own or mission.asking(name) or mission.assignment(name):
        return False
    known = own[-1]
    says_no_more = event.reason == "other" or (
        event.reason == known.reason and (event.reason != "weather" or event.weather_at in (None, known.weather_at))
    )
    contacts = [
        each for each in mission.attempts if each.aircraft == name and (each.outcome or each.purpose != "call_in")
    ]
    return says_no_more and (known.aborted or (bool(contacts) and contacts[-1].outcome == "declined"))


def _is_first_hand(mission: Mission, event: events.Declined) -> bool:
    """Whether the crew surely knows that it is not flying.

    A text can arrive out of order, a coordinator can pick the wrong line, and a second dispatcher can decline without
    knowing that the first accepted.
    """
    attempt = mission.attempt_on(event.call_id)
    overtaken = attempt is not None and (attempt.outcome == "withdrawn" or attempt.channel != "voice")
    return event.from_pilot or (event.call_id in mission.calls and not overtaken)


def conditional(draft: Draft, mission: Mission, event: events.Conditional) -> None:
    """A coordinator rules on the condition. Meanwhile the next aircraft is asked, unless one may be flying already."""
    name, flying = event.aircraft, event.condition == "already_flying"
    attempt = mission.attempt_on(event.call_id)
    if attempt and attempt.condition:
        return
    terms = _CONDITIONS[event.condition] + (
        f" of {counted(event.delay_minutes, 'minute')}" if event.delay_minutes else ""
    )
    offered = event.model_dump(include={"aircraft", "condition", "delay_minutes", "words", "reason", "weather_at"})
    draft.publish(mission, "condition.offered", **offered, accepted=False)
    if event.with_desk:
        return
    said = f' It said: "{event.words[:200]}".' if event.words else ""
    if mission.has_accepted(name):
        draft.alert(mission, "assigned_condition", f"{name} is assigned, but {terms}.{said} Call it.", name)
        return
    _no_reason_awaited(mission, name)
    record_answer(draft, mission, event, "unconfirmed", f"it {terms}")
    if not flying:
        move_on(draft, mission, name)
    elif mission.asking(name):
        # It is not released: "do not fly" must not reach a crew that someone else may have launched.
        pass_over(mission, name)
        mission.ask = None
    if event.reason:
        about = event.model_dump(include={"at", "request_id", "aircraft", "call_id", "reason", "weather_at"})
        turndowns.record(draft, mission, events.Declined(**about), aborted=False)
    if flying and mission.open_slots:
        mission.stop, mission.stopped_at = "already_flying", draft.now
        if mission.ask:
            set_aside(draft, mission, mission.ask)
    if flying:
        draft.alert(mission, "already_flying", f"{name} {terms}.{said} Find out who launched it.", name)
    elif mission.open_slots:
        to_do = "Choose that aircraft" if event.condition == "other_aircraft" else "Call it, and enter its acceptance,"
        draft.alert(mission, "condition", f"{name} {terms}.{said} It is not assigned. {to_do} if that suits.", name)


def asked_question(draft: Draft, mission: Mission, event: events.AskedQuestion) -> None:
    """An amendment answers it: a provider that is being asked or is assigned is told of every one."""
    draft.publish(mission, "question.asked", aircraft=event.aircraft, topic=event.topic, fields=list(event.fields))
    to_do = "Amend the request, and it will be told." if event.fields else "Call it."
    text = f"{event.aircraft} asks about {event.topic.replace('_', ' ')}, which is not known. {to_do}"
    draft.alert(mission, "question", text, event.aircraft).fields = list(event.fields)


def checking(draft: Draft, mission: Mission, event: events.Checking) -> None:
    name = event.aircraft
    ask = mission.asking(name)
    if event.channel == "coordinator" and (not ask or ask.last_chance):
        raise Refused(f"{name} is not being asked, or has had its time to check weather")
    if not ask:
        if not (mission.assignment(name) or mission.pending(name) or mission.says_it_is_flying(name)):
            release(draft, mission, name, "withdrawn", owed="withdrawn")
        return None
    if event.call_id and not mission.is_offer(event.call_id):
        return None
    if ask.last_chance:
        return give_up(draft, mission, ask)
    if ask.handed_over and event.channel != "coordinator":
        return None
    ask.in_doubt = False
    _no_reason_awaited(mission, name)
    if ask.stage != "checking" or event.call_id:
        record_answer(draft, mission, event, "checking")
    if ask.stage != "checking":
        minutes, rule = (
            draft.policy_of(mission).weather_check_minutes,
            draft.policy_of(mission).cite("weather_check_minutes"),
        )
        ask.check_weather(draft.now + minutes * 60)
        draft.publish(mission, "weather_check.started", aircraft=name, minutes=minutes, rule=rule)
    return None


def away_from_base(draft: Draft, mission: Mission, event: events.AwayFromBase) -> None:
    known = fresh_status(draft, event.aircraft) or Status(reported_at=draft.now)
    status = known.model_copy(update={"away_from_base": True, "reported_at": draft.now, "from_feed": False})
    draft.update_center(statuses={**draft.center.statuses, event.aircraft: status})
    if (ask := mission.asking(event.aircraft)) and ask.confirm_base:
        ask.confirm_base = False
        others = [each for each in remaining(mission, plan_for(draft, mission)) if not each.needs_go_ahead]
        if others and others[0].aircraft != event.aircraft:
            release(draft, mission, event.aircraft, "closer_first")


def trouble(draft: Draft, mission: Mission, event: events.Trouble) -> None:
    if event.kind == "unconfirmed_abort":
        if not mission.assignment(event.aircraft):
            return
        notices.notify(draft, mission, event.aircraft, "abort_check")
    rule = draft.policy_of(mission).cite("one_aircraft") if event.kind == "other_aircraft" else None
    why = f" It gave the reason {turndowns.in_words(event)}." if event.reason else ""
    draft.alert(mission, event.kind, _TROUBLE[event.kind].format(event.aircraft) + why, event.aircraft, rule=rule)
    if event.kind == "cut_off" and (ask := mission.asking(event.aircraft)):
        ask.in_doubt = True
    if event.kind == "opted_out":
        # It may believe that it has turned the flight down. A call that is under way asks it anyway.
        if (ask := mission.asking(event.aircraft)) and ask.stage == "checking" and not mission.calls_with(ask.aircraft):
            ask.queue("recontact", draft.answer_by)
        elif not ask and mission.assignment(event.aircraft):
            notices.notify(draft, mission, event.aircraft, "opt_out")
