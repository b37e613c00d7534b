"""What a provider's other answers do to the request: a turndown, a weather check, an aircraft that is away."""

from gateway.dispatch.cascade import events, notices, turndowns
from gateway.dispatch.cascade.asking import remaining, requeue
from gateway.dispatch.cascade.calls import record_answer
from gateway.dispatch.cascade.commands import Refused
from gateway.dispatch.cascade.releasing import close_attempts, end_assignment, give_up, pass_over, release
from gateway.dispatch.cascade.standing import fresh_status, plan_for
from gateway.dispatch.cascade.state import Mission
from gateway.dispatch.cascade.turn import Turn
from gateway.dispatch.roster import Status

_TROUBLE = {
    "other_aircraft": "the provider of {} offers a different aircraft. Call it, and choose that aircraft if it suits.",
    "wants_person": "the provider of {} needed a person, and the desk did not answer. Call it.",
    "recognizer": "speech recognition has failed, and calls go on by keypad. Have the gateway checked.",
    "recording": "a call with {} could not be recorded. Have the gateway's disk checked.",
    "opted_out": "the provider of {} texted a word such as cancel or stop. That turned its texts off, and changed "
    "nothing else. Ask what it meant.",
    "unclear_text": "the provider of {} sent a text that may be a decision, and could not be acted on. Call it.",
    "unconfirmed_abort": "{} may be aborting, but did not confirm it. It is still assigned, and is being called back.",
    "not_phoned": "{} could not be phoned, because our lines were down. The gateway keeps trying. If it has not got "
    "through, call by hand and enter the answer.",
    "cut_off": "the call with {} was cut off, and Asterisk may have sent it to your desk. If you spoke with them, "
    "enter the answer now.",
    "asks_for_call": "the provider of {} has texted for a person. Call it.",
}


def declined(turn: Turn, mission: Mission, event: events.Declined) -> None:
    name = event.aircraft
    ask, held = mission.asking(name), mission.assignment(name)
    mission.said_no = None if mission.said_no == name else mission.said_no
    if not ask and not held and mission.has_completed(name):
        if event.channel == "coordinator":
            raise Refused(f"{name} has completed its assignment")
        return
    if _is_repeat(mission, event):
        return
    aborted = held is not None and not ask
    expects_to_fly = held or (ask and ask.owed == "stand_down") or mission.owes_stand_down(name)
    chase = expects_to_fly and not _is_first_hand(mission, event)

    if aborted:
        mission.barred.append(name)
    else:
        record_answer(turn, mission, event, "declined")
    pass_over(mission, name)
    close_attempts(mission, name, "withdrawn")
    end_assignment(turn, mission, name, "aborted")
    notices.outdate(mission, name)
    if ask:
        mission.ask = None
    if chase:
        notices.notify(turn, mission, name, "stand_down", release="withdrawn")
    turndowns.record(turn, mission, event, aborted=aborted)


def _is_repeat(mission: Mission, event: events.Declined) -> bool:
    """One call gives one turndown. With no call, the same words count again only after a new contact."""
    name = event.aircraft
    own = [each for each in mission.turndowns if each.request_id == mission.id and each.aircraft == name]
    if event.call_id:
        return any(each.call_id == event.call_id for each in own)
    if not own or mission.asking(name) or mission.assignment(name):
        return False
    last = mission.last_attempt(name)
    same = (own[-1].reason, own[-1].weather_at) == (
        event.reason,
        event.weather_at if event.reason == "weather" else None,
    )
    return same and (own[-1].aborted or (last is not None and last.outcome == "declined"))


def _is_first_hand(mission: Mission, event: events.Declined) -> bool:
    """A text can arrive out of order, and a second dispatcher can decline without knowing that the first accepted."""
    if event.channel == "coordinator":
        return True
    attempt = mission.attempt_on(event.call_id)
    return event.call_id in mission.calls and not (attempt and attempt.outcome == "withdrawn")


def checking(turn: Turn, mission: Mission, event: events.Checking) -> None:
    name = event.aircraft
    ask = mission.asking(name)
    if event.channel == "coordinator" and (not ask or ask.last_chance):
        raise Refused(f"{name} is not being asked, or has had its time to check weather")
    if not ask:
        if not mission.assignment(name) and not mission.pending(name):
            release(turn, mission, name, "withdrawn", owed="withdrawn")
        return None
    if event.call_id and not mission.is_offer(event.call_id):
        return None
    if ask.last_chance:
        return give_up(turn, mission, ask)
    if ask.handed_over and event.channel != "coordinator":
        return None
    ask.in_doubt, mission.said_no = False, None
    if ask.stage != "checking" or event.call_id:
        record_answer(turn, mission, event, "checking")
    if ask.stage != "checking":
        minutes, rule = turn.policy.weather_check_minutes, turn.policy.cite("weather_check_minutes")
        ask.stage, ask.owed, ask.deferred = "checking", ask.owed or "withdrawn", False
        ask.due_at = turn.now + minutes * 60
        turn.publish(mission, "weather_check.started", aircraft=name, minutes=minutes, rule=rule)
    return None


def away_from_base(turn: Turn, mission: Mission, event: events.AwayFromBase) -> None:
    known = fresh_status(turn, event.aircraft) or Status(reported_at=turn.now)
    status = known.model_copy(update={"away_from_base": True, "reported_at": turn.now})
    turn.update_center(statuses={**turn.center.statuses, event.aircraft: status})
    if (ask := mission.asking(event.aircraft)) and ask.confirm_base:
        ask.confirm_base = False
        others = [each for each in remaining(mission, plan_for(turn, mission)) if not each.needs_go_ahead]
        if others and others[0].aircraft != event.aircraft:
            release(turn, mission, event.aircraft, "closer_first")


def trouble(turn: Turn, mission: Mission, event: events.Trouble) -> None:
    if event.kind == "unconfirmed_abort":
        if not mission.assignment(event.aircraft):
            return
        notices.notify(turn, mission, event.aircraft, "abort_check")
    rule = turn.policy.cite("one_aircraft") if event.kind == "other_aircraft" else None
    turn.alert(mission, event.kind, _TROUBLE[event.kind].format(event.aircraft), event.aircraft, rule=rule)
    if event.kind == "cut_off" and (ask := mission.asking(event.aircraft)):
        ask.in_doubt = True
    if event.kind == "opted_out":
        # It may believe that it has turned the flight down. A call that is under way asks it anyway.
        if (ask := mission.asking(event.aircraft)) and ask.stage == "checking" and not mission.calls_with(ask.aircraft):
            requeue(turn, ask, "recontact")
        elif not ask and mission.assignment(event.aircraft):
            notices.notify(turn, mission, event.aircraft, "opt_out")
