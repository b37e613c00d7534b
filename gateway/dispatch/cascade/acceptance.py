"""Whether an acceptance counts, and what is done about a provider who may wrongly believe that it did."""

from gateway.dispatch.cascade import answers, assignments, events, notices, turndowns
from gateway.dispatch.cascade.asking import ask_for, call_back
from gateway.dispatch.cascade.calls import record_answer
from gateway.dispatch.cascade.commands import Refused
from gateway.dispatch.cascade.draft import Draft
from gateway.dispatch.cascade.lifecycle import Ask
from gateway.dispatch.cascade.queries import held_elsewhere, plan_for, repeats_for, why_not
from gateway.dispatch.cascade.records import LastTold
from gateway.dispatch.cascade.releasing import move_on, release, set_aside
from gateway.dispatch.cascade.state import Mission
from gateway.dispatch.terms import Release
from gateway.dispatch.told import FLIGHT_FACTS, Values, outdated, values_of

TOO_EARLY = "accepted before hearing the latest news"
_NOT_CONFIRMED = "may have accepted, but did not confirm"


def accepted(draft: Draft, mission: Mission, event: events.Accepted) -> None:
    name = event.aircraft
    revision = len(mission.changes) if event.revision is None else event.revision
    values = _last_told(mission, event, revision)
    stale = outdated(values, values_of(mission.request))
    attempt = mission.attempt_on(event.call_id)
    if attempt and (attempt.outcome, attempt.channel) == ("accepted", "voice"):
        return None
    if (held := mission.assignment(name)) and (held.kind == mission.request.kind or "kind" in stale):
        # A second call may only be repeating the first. Any other channel's new figure, for this scene, corrects it.
        corrects = held.eta_minutes is None or not (event.call_id or stale)
        if corrects and event.eta_minutes is not None and event.eta_minutes != held.eta_minutes:
            assignments.update_eta(draft, mission, held, event, event.eta_minutes)
        return None

    untold = [each for each in mission.turndowns if each.id not in event.told]
    held_back = mission.is_held_back(name)
    if event.channel == "coordinator":
        if why_not(draft, mission, name, by_person=True):
            cause = f"the request is {mission.ended}" if mission.ended else "every slot is filled"
            raise Refused(f"{name} cannot be assigned: {held_elsewhere(draft, mission).get(name) or cause}")
        if untold:
            listed = "; ".join(f"{each.id}: {each.provider}, {turndowns.in_words(each)}" for each in untold)
            raise Refused(f"tell the provider of these turndowns, then list their ids in turndowns_told: {listed}")
    elif why := why_not(draft, mission, name):
        return _turn_away(draft, mission, event, why)
    elif untold or stale or held_back or (event.call_id and not mission.is_offer(event.call_id)):
        draft.note(mission, "acceptance.deferred", aircraft=name, untold=[each.id for each in untold], changed=stale)
        return _does_not_count(draft, mission, event, TOO_EARLY)
    elif (event.delay_minutes or 0) > draft.policy_of(mission).accept_delay_minutes:
        about = event.model_dump(include={"at", "request_id", "aircraft", "channel", "call_id", "delay_minutes"})
        answers.conditional(draft, mission, events.Conditional(**about, condition="delay"))
        return release(draft, mission, name, "withdrawn", owed="stand_down")
    mission.told[name] = LastTold(values=values, revision=revision, turndowns=event.told)
    return _take(draft, mission, event, mission.changed_since(revision))


def told(draft: Draft, mission: Mission, event: events.Told) -> None:
    name, last = event.aircraft, mission.told.get(event.aircraft)
    if not last or last.revision <= event.revision:
        mission.told[name] = LastTold(**event.model_dump(include=set(LastTold.model_fields)))


def _last_told(mission: Mission, event: events.Accepted, revision: int) -> Values:
    """What the acceptance rests on. If a call has said something else since the text was sent, that counts."""
    values = event.values
    if values is None:
        values = {name: value for name, value in mission.values_at(revision).items() if name in FLIGHT_FACTS}
    if (later := mission.told.get(event.aircraft)) and later.revision > revision:
        return values | {
            name: later.values[name]
            for name in outdated(later.values, values_of(mission.request))
            if name in FLIGHT_FACTS
        }
    return values


def unconfirmed(draft: Draft, mission: Mission, event: events.Unconfirmed) -> None:
    attempt = mission.attempt_on(event.call_id)
    said_before = attempt and attempt.channel == "voice" and attempt.outcome in ("unconfirmed", "accepted")
    if mission.has_accepted(event.aircraft) or said_before:
        return None
    if why := why_not(draft, mission, event.aircraft):
        return _turn_away(draft, mission, event, why)
    record_answer(draft, mission, event, "unconfirmed")
    return _does_not_count(draft, mission, event, _NOT_CONFIRMED)


def settle_doubt(draft: Draft, mission: Mission, ask: Ask, problem: str) -> None:
    """The provider may be launching. Ask it once more, or else stand it down, and tell a person which."""
    ask.owed, ask.deferred = "stand_down", False
    if ask.stage == "by_hand":
        remedy = "Call it, and enter its answer."
    elif mission.is_talking_to(ask.aircraft):
        ask.talk(draft.answer_by)
        ask.deferred, remedy = True, "The gateway is asking it again."
    elif call_back(draft, ask, "confirm"):
        remedy = "The gateway is calling it back."
    else:
        move_on(draft, mission, ask.aircraft, "unconfirmed")
        remedy = "The gateway is standing it down."
    _alert_doubt(draft, mission, ask.aircraft, problem, remedy)


def _take(draft: Draft, mission: Mission, event: events.Accepted, unheard: list[str]) -> None:
    name = event.aircraft
    by_person = event.channel == "coordinator"
    if not by_person and mission.state in ("exhausted", "needs_coordinator"):
        # A person was asked to find an aircraft, and may be on the phone to another.
        other = [mission.ask.aircraft] if mission.ask and mission.ask.aircraft != name else []
        caution = f" Do not launch {other[0]}." if other and mission.open_slots == 1 else ""
        draft.alert(mission, "filled_meanwhile", f"{name} has accepted, and is assigned.{caution}", name, *other)
    for exclusion in plan_for(draft, mission).excluded if by_person else ():
        if exclusion.aircraft == name:
            draft.record_override(
                mission, f"{name} was assigned although it is excluded: {exclusion.reason}", exclusion.rule
            )
    record_answer(draft, mission, event, "accepted")
    if repeats := repeats_for(draft, mission).all():
        ids = [each.id for each in repeats]
        draft.note(mission, "repeats.listed", aircraft=name, count=len(ids), turndown_ids=ids)
    held = assignments.assign(draft, mission, draft.aircraft(name, mission), event)
    if event.delay_minutes:
        terms = {"condition": "delay", "delay_minutes": event.delay_minutes, "accepted": True}
        draft.publish(
            mission,
            "condition.offered",
            aircraft=name,
            **terms,
            rule=draft.policy_of(mission).cite("accept_delay_minutes"),
        )
    if event.channel == "voice":
        notices.notify(draft, mission, name, "details")
    if unheard:
        notices.notify(draft, mission, name, "amendment", fields=unheard)
    if event.eta_minutes is None and not by_person:
        notices.notify(draft, mission, name, "eta")
    assignments.set_eta(draft, mission, held, event.eta_minutes)


def _does_not_count(draft: Draft, mission: Mission, event: events.FromProvider, problem: str) -> None:
    """The aircraft is still wanted, but what its provider said is not enough to assign it."""
    name = event.aircraft
    if not mission.asking(name):
        if (welcome := _second_chance(mission, name)) and mission.ask and _gives_way(mission.ask, event):
            set_aside(draft, mission, mission.ask)
        if not welcome or mission.ask:
            _stand_down(draft, mission, event, "unconfirmed")
            return _alert_doubt(draft, mission, name, problem, "The gateway is standing it down.")
        mission.stop = None if mission.stop == "exhausted" else mission.stop
        ask_for(draft, mission, name, "it answered late", None)
    ask = mission.ask
    assert ask
    if mission.is_offer(event.call_id) and ask.stage != "by_hand":
        # The call gets the news and asks again. Only if it ends undecided is there a doubt.
        ask.owed, ask.deferred = "stand_down", True
        return ask.talk(draft.answer_by)
    if not event.call_id and isinstance(event, events.Accepted):
        record_answer(draft, mission, event, "unconfirmed")
    return settle_doubt(draft, mission, ask, problem)


def _gives_way(ask: Ask, event: events.FromProvider) -> bool:
    """A provider that has written yes is asked again ahead of one that has said nothing yet."""
    undecided = ask.stage in ("queued", "on_call") and ask.purpose == "request" and not (ask.owed or ask.reason_on)
    return undecided and isinstance(event, events.Accepted) and not event.call_id


def _turn_away(draft: Draft, mission: Mission, event: events.FromProvider, why: Release) -> None:
    """The provider believes that it has the flight, and it has not."""
    name = event.aircraft
    if why == "withdrawn" and mission.open_slots:
        if mission.ask and mission.ask.handed_over:
            _second_chance(mission, name)
        text = f"{name} offered to fly while it was not being asked, and is being stood down. Choose it if you want it."
        draft.alert(mission, "turned_away", text, name)
    _stand_down(draft, mission, event, why)


def _stand_down(draft: Draft, mission: Mission, event: events.FromProvider, why: Release) -> None:
    if not event.call_id and (why != "unconfirmed" or isinstance(event, events.Accepted)):
        record_answer(draft, mission, event, "withdrawn")
    release(draft, mission, event.aircraft, why, owed="stand_down")


def _second_chance(mission: Mission, aircraft: str) -> bool:
    """A willing provider goes back in the order, once."""
    if aircraft in mission.second_chances:
        return False
    mission.second_chances.append(aircraft)
    mission.passed = [each for each in mission.passed if each != aircraft]
    return True


def _alert_doubt(draft: Draft, mission: Mission, aircraft: str, problem: str, remedy: str) -> None:
    draft.alert(mission, "unconfirmed", f"{aircraft} {problem}. It is not assigned. {remedy}", aircraft)
