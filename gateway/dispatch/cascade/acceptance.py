"""Whether an acceptance counts, and what is done about a provider who may wrongly believe that it did."""

from gateway.dispatch.cascade import events, flight, notices, turndowns
from gateway.dispatch.cascade.asking import ask_for, call_back, keep_talking
from gateway.dispatch.cascade.calls import record_answer
from gateway.dispatch.cascade.commands import Refused
from gateway.dispatch.cascade.releasing import move_on, release
from gateway.dispatch.cascade.standing import held_elsewhere, why_not
from gateway.dispatch.cascade.state import Ask, Mission, Release
from gateway.dispatch.cascade.turn import Turn

TOO_EARLY = "accepted before hearing the latest news"
_NOT_CONFIRMED = "may have accepted, but did not confirm"


def accepted(turn: Turn, mission: Mission, event: events.Accepted) -> None:
    name = event.aircraft
    unheard = (
        [] if event.revision is None else [each for change in mission.changes[event.revision :] for each in change]
    )
    attempt = mission.attempt_on(event.call_id)
    if attempt and attempt.outcome == "accepted":
        return None
    if (held := mission.assignment(name)) and (held.kind == mission.request.kind or "kind" in unheard):
        if held.eta_minutes is None and event.eta_minutes is not None:
            flight.update_eta(turn, mission, held, event, event.eta_minutes)
        return None

    untold = [each for each in mission.turndowns if each.id not in event.told]
    held_back = mission.is_held_back(name)
    if event.channel == "coordinator":
        if why_not(turn, mission, name, by_person=True):
            cause = f"the request is {mission.ended}" if mission.ended else "every slot is filled"
            raise Refused(f"{name} cannot be assigned: {held_elsewhere(turn, mission).get(name) or cause}")
        if untold:
            listed = "; ".join(f"{each.id}: {each.provider}, {turndowns.in_words(each)}" for each in untold)
            raise Refused(f"tell the provider of these turndowns, then list their ids in turndowns_told: {listed}")
    elif why := why_not(turn, mission, name):
        return _turn_away(turn, mission, event, why)
    elif untold or "kind" in unheard or held_back or (event.call_id and not mission.is_offer(event.call_id)):
        turn.note(mission, "acceptance.deferred", aircraft=name, untold=[each.id for each in untold])
        return _does_not_count(turn, mission, event, TOO_EARLY)
    return _take(turn, mission, event, unheard)


def unconfirmed(turn: Turn, mission: Mission, event: events.Unconfirmed) -> None:
    attempt = mission.attempt_on(event.call_id)
    if mission.has_accepted(event.aircraft) or (attempt and attempt.outcome in ("unconfirmed", "accepted")):
        return None
    if why := why_not(turn, mission, event.aircraft):
        return _turn_away(turn, mission, event, why)
    record_answer(turn, mission, event, "unconfirmed")
    return _does_not_count(turn, mission, event, _NOT_CONFIRMED)


def settle_doubt(turn: Turn, mission: Mission, ask: Ask, problem: str) -> None:
    """The provider may be launching. Ask it once more, or else stand it down, and tell a person which."""
    ask.owed, ask.deferred = "stand_down", False
    if ask.stage == "by_hand":
        remedy = "Call it, and enter its answer."
    elif mission.is_talking_to(ask.aircraft):
        keep_talking(turn, ask)
        ask.deferred, remedy = True, "The gateway is asking it again."
    elif call_back(turn, ask, "confirm"):
        remedy = "The gateway is calling it back."
    else:
        move_on(turn, mission, ask.aircraft, "unconfirmed")
        remedy = "The gateway is standing it down."
    _alert_doubt(turn, mission, ask.aircraft, problem, remedy)


def _take(turn: Turn, mission: Mission, event: events.Accepted, unheard: list[str]) -> None:
    name = event.aircraft
    by_person = event.channel == "coordinator"
    if not by_person and mission.state in ("exhausted", "needs_coordinator"):
        # A person was asked to find an aircraft, and may be on the phone to another.
        other = [mission.ask.aircraft] if mission.ask and mission.ask.aircraft != name else []
        caution = f" Do not launch {other[0]}." if other and mission.open_slots == 1 else ""
        turn.alert(mission, "filled_meanwhile", f"{name} has accepted, and is assigned.{caution}", name, *other)
    record_answer(turn, mission, event, "accepted")
    held = flight.assign(turn, mission, turn.aircraft(name, mission), event.eta_minutes)
    if event.channel == "voice":
        notices.notify(turn, mission, name, "details")
    if unheard:
        notices.notify(turn, mission, name, "amendment", fields=unheard)
    if event.eta_minutes is None and not by_person:
        notices.notify(turn, mission, name, "eta")
    flight.set_eta(turn, mission, held, event.eta_minutes)


def _does_not_count(turn: Turn, mission: Mission, event: events.FromProvider, problem: str) -> None:
    """The aircraft is still wanted, but what its provider said is not enough to assign it."""
    name = event.aircraft
    if not mission.asking(name):
        if not _second_chance(mission, name) or mission.ask:
            _stand_down(turn, mission, event, "unconfirmed")
            return _alert_doubt(turn, mission, name, problem, "The gateway is standing it down.")
        mission.stop = None if mission.stop == "exhausted" else mission.stop
        ask_for(turn, mission, name, "it answered late", None)
    ask = mission.ask
    assert ask
    if mission.is_offer(event.call_id) and ask.stage != "by_hand":
        # The call gets the news and asks again. Only if it ends undecided is there a doubt.
        ask.owed, ask.deferred = "stand_down", True
        return keep_talking(turn, ask)
    if not event.call_id and isinstance(event, events.Accepted):
        record_answer(turn, mission, event, "unconfirmed")
    return settle_doubt(turn, mission, ask, problem)


def _turn_away(turn: Turn, mission: Mission, event: events.FromProvider, why: Release) -> None:
    """The provider believes that it has the flight, and it has not."""
    name = event.aircraft
    if why == "withdrawn" and mission.open_slots:
        if mission.ask and mission.ask.handed_over:
            _second_chance(mission, name)
        text = f"{name} offered to fly while it was not being asked, and is being stood down. Choose it if you want it."
        turn.alert(mission, "turned_away", text, name)
    _stand_down(turn, mission, event, why)


def _stand_down(turn: Turn, mission: Mission, event: events.FromProvider, why: Release) -> None:
    if not event.call_id and (why != "unconfirmed" or isinstance(event, events.Accepted)):
        record_answer(turn, mission, event, "withdrawn")
    release(turn, mission, event.aircraft, why, owed="stand_down")


def _second_chance(mission: Mission, aircraft: str) -> bool:
    """A willing provider goes back in the order, once."""
    if aircraft in mission.second_chances:
        return False
    mission.second_chances.append(aircraft)
    mission.passed = [each for each in mission.passed if each != aircraft]
    return True


def _alert_doubt(turn: Turn, mission: Mission, aircraft: str, problem: str, remedy: str) -> None:
    turn.alert(mission, "unconfirmed", f"{aircraft} {problem}. It is not assigned. {remedy}", aircraft)
