"""Offering a flight: turndowns, flight facts, the decision, and the read-back that makes an acceptance count."""

import math
from dataclasses import replace

from gateway.dialog.conversation import Conversation, Pledge, Script, Verdict
from gateway.dialog.declining import decline
from gateway.dialog.eta import ask_eta, doubt
from gateway.dialog.listening import SETTLE_SECONDS, Prompt, Reply, ask
from gateway.dialog.meaning import Intent, Meaning
from gateway.dialog.questions import (
    YES_NO,
    OnCondition,
    condition_read_back,
    confirm,
    missed,
    pose,
    refer,
    report_condition,
    stand_by,
    stored,
    to_coordinator,
)
from gateway.dialog.spoken import cardinal, digits
from gateway.dialog.turndowns import disclosure, tell_turndowns
from gateway.dispatch.cascade import events
from gateway.dispatch.told import FLIGHT_FACTS

_KEYS = {
    "1": Meaning("accept"),
    "2": Meaning("decline"),
    "3": Meaning("wait"),
    "4": Meaning("repeat", topic="coordinates"),
}
_INTENTS: tuple[Intent, ...] = ("accept", "decline", "wait")
_DECISION_SECONDS = 10
_REMINDER_SECONDS = 30
_MOMENT_SECONDS = 6
_GUARD_SECONDS = 1.8


def offer(c: Conversation) -> Script[None]:
    """Starts over after News, leaving out what was already heard. Raises News once the acceptance counts."""
    steps = _from_the_start(c)
    while True:
        try:
            return (yield from steps)
        except OnCondition as answer:
            steps = _on_condition(c, answer.reply)


def _from_the_start(c: Conversation) -> Script[None]:
    if (yield from _wait_for_turn(c)):
        return
    reply = yield from _brief(c)
    if reply and reply.keyed and c.gate_key == "1" and reply.meaning.intent == "accept":
        # Someone tapping 1 to get past a robot has accepted nothing, so this one needs its read-back.
        reply = Reply(reply.meaning)
    yield from _decide(c, reply)


def _brief(c: Conversation) -> Script[Reply | None]:
    """Tell what this provider has yet to hear. Returns an answer that cut it short."""
    fresh = c.brief.attempt_id not in c.offered
    next_aircraft = fresh and bool(c.offered)
    if next_aircraft:
        c.holding, c.gate_key = False, None
    elif earlier := c.brief.told:
        c.facts.assume({name: value for name, value in earlier.values.items() if name in FLIGHT_FACTS})
        if fresh and c.brief.purpose == "recontact":
            c.facts.recall(c.readout.flight_facts(), earlier)
            c.told += earlier.turndowns
    c.offered.add(c.brief.attempt_id)
    c.facts.assume(c.readout.nothing_to_say())
    untold = [each for each in c.brief.turndowns if each.id not in c.told]
    facts = c.unheard(c.readout.flight_facts())
    resumed = len(facts) < len(c.readout.flight_facts())
    c.doubt_pledge()
    if not next_aircraft and (fresh or not resumed):
        c.play(c.words("purpose", purpose=c.brief.purpose))
    lead: list[str] = []
    if next_aircraft:
        lead = c.words("next_aircraft")
    elif fresh and resumed:
        lead = c.words("recall", nature=c.readout.nature, unchanged=not facts and not untold)
    if untold and not next_aircraft:
        c.play(lead)
        c.play(c.words("turndowns", late=resumed and any(each.id not in c.retelling for each in untold)))
        lead = []
    yield from tell_turndowns(c, untold)
    if c.brief.confirm_base and (next_aircraft or not resumed):
        yield from _confirm_base(c)
    if resumed and facts and not untold and not next_aircraft:
        lead += c.words("changed")
    return (yield from _read_out(c, lead + facts, guarded=fresh or not resumed))


def _decide(c: Conversation, reply: Reply | None) -> Script[None]:
    asked_for_time = False
    while True:
        said = reply or (yield from _decision(c))
        meaning, reply, c.unheeded = said.meaning, None, None
        if meaning.intent == "human":
            yield from refer(c, said)
        elif meaning.intent == "repeat":
            reply = yield from _read_out(c, _everything(c, keyed=said.keyed), guarded=False)
        elif meaning.intent == "accept":
            reply = yield from _accept(c, meaning, keyed=said.keyed)
        elif meaning.intent == "decline":
            if (yield from decline(c, meaning)):
                return
        else:
            if meaning.topic == "moment" and not asked_for_time:
                yield from stand_by(c)
            elif asked_for_time or not c.brief.last_chance:
                yield from _check_weather(c)
            asked_for_time = True
            # Nobody can check the weather at a place that they have not heard.
            reply = yield from _read_out(c, c.unheard(c.readout.flight_facts()), guarded=False)


def _on_condition(c: Conversation, reply: Reply) -> Script[None]:
    """A delay that the policy allows is part of an acceptance. On any other condition a coordinator rules."""
    # If they hang up now they may be launching, and are called back. What must not wait for that is passed on.
    urgent = reply.meaning.reason or reply.meaning.condition == "already_flying"
    c.pledge, c.unheeded = (None, reply.meaning) if urgent else (Pledge(False, tuple(c.told), c.brief.revision), None)
    if reply.meaning.condition == "delay" and reply.meaning.delay_minutes is None:
        given = yield from pose(c, lambda: Prompt("eta", c.words("delay"), ("answer", "decline"), digits=3))
        if given.meaning.intent == "decline":
            return (yield from _decide(c, given))
        reply = replace(reply, meaning=replace(reply.meaning, delay_minutes=given.meaning.eta_minutes))
    said = reply.meaning
    if (
        said.condition == "delay"
        and not said.reason
        and (said.delay_minutes or 0) <= c.brief.policy.accept_delay_minutes
    ):
        c.play(c.words("delay_allowed") if said.eta_minutes is None else ())
        return (yield from _decide(c, (yield from _accept(c, said, keyed=False))))
    answer = yield from confirm(c, condition_read_back(c, said))
    c.pledge = c.unheeded = None
    if answer.intent != "yes" or answer.eta_minutes not in (None, said.delay_minutes):
        yield from missed(c, c.words("not_accepted"))
        return (yield from _from_the_start(c))
    report_condition(c, reply)
    with c.undisturbed():
        yield from stored(c)
        yield from c.say(c.words("condition_recorded", condition=said.condition))
    if c.brief.notices:
        c.forget_news()
        raise Verdict
    return None


def _wait_for_turn(c: Conversation) -> Script[bool]:
    """While the provider before gives its reason. True if this one declines meanwhile."""
    while c.brief.held:
        prompt = Prompt("readout", c.words("one_moment"), _INTENTS, _KEYS, patience=_MOMENT_SECONDS, chatter=True)
        if not (reply := (yield from ask(c, prompt))):
            continue
        if reply.meaning.intent == "human":
            yield from to_coordinator(c)
        elif reply.meaning.intent == "decline":
            if (yield from decline(c, reply.meaning)):
                return True
        elif reply.meaning.intent != "repeat":
            with c.undisturbed():
                yield from c.say(c.words("not_yet"))
            c.check_news()
    return False


def _everything(c: Conversation, *, keyed: bool) -> list[str]:
    turndowns = disclosure(c.config.book, c.brief, c.brief.turndowns, c.now)
    return c.readout.flight_facts(in_full=True) + turndowns + (c.words("question_keys") if keyed else [])


def _read_out(c: Conversation, sentences: list[str], *, guarded: bool) -> Script[Reply | None]:
    """`guarded`: the first sentence says what is asked for, and a key before its end is still meant for the gate."""
    first, rest = (sentences[:1], sentences[1:]) if guarded else ([], sentences)
    settle = _GUARD_SECONDS if guarded else SETTLE_SECONDS
    prompt = Prompt("readout", rest, _INTENTS, _KEYS, first=first, patience=0, settle=settle, chatter=True)
    return (yield from ask(c, prompt))


def _decision(c: Conversation) -> Script[Reply]:
    while c.holding and c.brief.checking_until is not None:
        holding = Prompt("readout", c.words("holding"), _INTENTS[:2], _KEYS, patience=_REMINDER_SECONDS, chatter=True)
        if reply := (yield from ask(c, holding)):
            return reply

    def prompt() -> Prompt:
        has_coordinates = c.brief.request.location.coordinates is not None
        values = {"last_chance": c.brief.last_chance, "has_coordinates": has_coordinates}
        full, short = c.words("decision", **values), c.words("decision_short", **values)
        if c.brief.last_chance:
            full, short = c.words("last_chance") + full, short and short + c.words("last_chance")
        return Prompt("decision", full, _INTENTS, _KEYS, short=short, patience=_DECISION_SECONDS, settle=0)

    return (yield from pose(c, prompt, own_repeat=True))


def _confirm_base(c: Conversation) -> Script[None]:
    reply = yield from pose(c, lambda: Prompt("confirm", c.words("at_base"), ("yes", "no"), YES_NO))
    if reply.meaning.intent == "no":
        c.report(events.AwayFromBase)
        yield from stored(c)
        c.check_news()


def _check_weather(c: Conversation) -> Script[None]:
    c.report(events.Checking)
    c.pledge, c.holding = None, True
    yield from stored(c)
    c.check_news()
    if c.brief.checking_until is not None:
        c.play(c.words("checking", minutes=cardinal(max(1, math.ceil((c.brief.checking_until - c.now - 1) / 60)))))


def _accept(c: Conversation, meaning: Meaning, *, keyed: bool) -> Script[Reply | None]:
    """Returns only if they back out: with their new decision, or None to ask for it."""
    pledge = c.pledge = Pledge(keyed, tuple(c.told), c.brief.revision)
    eta, delay = meaning.eta_minutes, meaning.delay_minutes or 0
    while True:
        if eta is None:
            reply = yield from ask_eta(c, "decline")
            if reply.meaning.intent == "decline":
                return reply
            eta = reply.meaning.eta_minutes or 0
            pledge.eta_minutes = eta if reply.keyed and not doubt(c, eta) else None
        # An early acceptance may have cut the read-out short.
        read_back = c.unheard(c.readout.essentials()) + doubt(c, eta - delay) + c.words("read_back", eta=digits(eta))
        answer = yield from confirm(c, read_back + (c.words("delay_read_back", minutes=digits(delay)) if delay else []))
        if answer.intent == "yes" and answer.eta_minutes in (None, eta):
            break
        pledge.keyed = False
        if answer.reason:
            return Reply(Meaning("decline", reason=answer.reason, weather_at=answer.weather_at))
        eta = answer.eta_minutes
        yield from missed(c, c.words("not_accepted") if eta is None else ())
        if eta is None:
            return None

    known = {"told": pledge.told, "revision": pledge.revision, "values": c.facts.values}
    c.report(events.Accepted, eta_minutes=eta, delay_minutes=delay or None, **known)
    c.pledge = None
    yield from stored(c)
    if c.brief.status == "assigned":
        c.play(c.words("assigned"))
    elif c.brief.status == "asked":
        c.play(c.words("not_accepted"))
    c.forget_news()
    raise Verdict
