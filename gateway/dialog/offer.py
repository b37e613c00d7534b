"""Offering a flight: turndowns, flight facts, the decision, and the read-back that makes an acceptance count."""

import math

from gateway.dialog.conversation import Conversation, News, Pledge, Script
from gateway.dialog.declining import decline
from gateway.dialog.eta import ask_eta, doubt
from gateway.dialog.listening import Prompt, Reply, ask
from gateway.dialog.meaning import Intent, Meaning
from gateway.dialog.questions import YES_NO, confirm, missed, pose, stand_by, stored, to_coordinator
from gateway.dialog.spoken import cardinal, digits
from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.state import Turndown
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


def offer(c: Conversation) -> Script[None]:
    """Starts over after News, leaving out what was already heard. Raises News once the acceptance counts."""
    if (yield from _wait_for_turn(c)):
        return
    untold = [each for each in c.brief.turndowns if each.id not in c.told]
    if earlier := c.brief.told:
        c.facts.assume({name: value for name, value in earlier.values.items() if name in FLIGHT_FACTS})
    c.facts.assume(c.readout.nothing_to_say())
    facts = c.unheard(c.readout.flight_facts())
    resumed = len(facts) < len(c.readout.flight_facts())
    c.doubt_pledge()
    if not resumed:
        c.play(c.words("purpose", purpose=c.brief.purpose))
    yield from tell_turndowns(c, untold, late=resumed)
    if c.brief.confirm_base and not resumed:
        yield from _confirm_base(c)
    if resumed and facts and not untold:
        c.play(c.words("changed"))
    if c.brief.last_chance and (resumed or c.brief.purpose == "recontact"):
        c.play(c.words("last_chance"))

    reply = yield from _read_out(c, facts, guarded=not resumed)
    if reply and reply.keyed and c.gate_key == "1" and reply.meaning.intent == "accept":
        # Someone tapping 1 to get past a robot has accepted nothing, so this one needs its read-back.
        reply = Reply(reply.meaning)
    asked_for_time = False
    while True:
        reply = reply or (yield from _decision(c))
        meaning, keyed, reply, c.unheeded = reply.meaning, reply.keyed, None, None
        if meaning.intent == "human":
            yield from to_coordinator(c, other_aircraft=meaning.topic == "other_aircraft")
        elif meaning.intent == "repeat":
            again = c.readout.coordinates() if meaning.topic == "coordinates" else _everything(c)
            reply = yield from _read_out(c, again, guarded=False)
        elif meaning.intent == "accept":
            reply = yield from _accept(c, meaning, keyed=keyed)
        elif meaning.intent == "decline":
            if (yield from decline(c, meaning)):
                return
        else:
            if meaning.topic == "moment" and not asked_for_time:
                yield from stand_by(c)
            elif c.brief.last_chance and not asked_for_time:
                c.play(c.words("last_chance"))
            else:
                yield from _check_weather(c)
            asked_for_time = True
            # Nobody can check the weather at a place that they have not heard.
            reply = yield from _read_out(c, c.unheard(c.readout.flight_facts()), guarded=False)


def _wait_for_turn(c: Conversation) -> Script[bool]:
    """While the provider before gives its reason. True if this one declines meanwhile."""
    while c.brief.held:
        words, keys = c.words("one_moment"), {"2": _KEYS["2"]}
        reply = yield from ask(c, Prompt("readout", words, ("decline",), keys, patience=_MOMENT_SECONDS, chatter=True))
        if reply and reply.meaning.intent == "human":
            yield from to_coordinator(c)
        elif reply and reply.meaning.intent == "decline" and (yield from decline(c, reply.meaning)):
            return True
    return False


def tell_turndowns(c: Conversation, turndowns: list[Turndown], *, late: bool) -> Script[None]:
    if turndowns:
        c.listen(None)
        c.play(c.words("turndowns", late=late))
    for turndown in turndowns:
        yield from c.say(c.readout.turndown(turndown, c.now))
        c.told.append(turndown.id)


def _everything(c: Conversation) -> list[str]:
    turndowns = [sentence for each in c.brief.turndowns for sentence in c.readout.turndown(each, c.now)]
    return c.readout.flight_facts() + turndowns


def _read_out(c: Conversation, sentences: list[str], *, guarded: bool) -> Script[Reply | None]:
    """`guarded`: the first sentence says what is asked for, and a key before its end is still meant for the gate."""
    first, rest = (sentences[:1], sentences[1:]) if guarded else ([], sentences)
    return (yield from ask(c, Prompt("readout", rest, _INTENTS, _KEYS, first=first, patience=0, chatter=True)))


def _decision(c: Conversation) -> Script[Reply]:
    while c.holding and c.brief.checking_until is not None:
        holding = Prompt("readout", c.words("holding"), _INTENTS[:2], _KEYS, patience=_REMINDER_SECONDS, chatter=True)
        if reply := (yield from ask(c, holding)):
            return reply

    def prompt() -> Prompt:
        has_coordinates = c.brief.request.location.coordinates is not None
        sentences = c.words("decision", last_chance=c.brief.last_chance, has_coordinates=has_coordinates)
        return Prompt("decision", sentences, _INTENTS, _KEYS, patience=_DECISION_SECONDS, settle=0)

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
    eta = meaning.eta_minutes
    while True:
        if eta is None:
            reply = yield from ask_eta(c, "decline")
            if reply.meaning.intent == "decline":
                return reply
            eta = reply.meaning.eta_minutes or 0
            pledge.eta_minutes = eta if reply.keyed and not doubt(c, eta) else None
        # An early acceptance may have cut the read-out short.
        answer = yield from confirm(
            c, c.unheard(c.readout.essentials()) + doubt(c, eta) + c.words("read_back", eta=digits(eta))
        )
        if answer.intent == "yes" and answer.eta_minutes in (None, eta):
            break
        pledge.keyed = False
        if answer.reason:
            return Reply(Meaning("decline", reason=answer.reason, weather_at=answer.weather_at))
        eta = answer.eta_minutes
        yield from missed(c, c.words("not_accepted") if eta is None else ())
        if eta is None:
            return None

    c.report(events.Accepted, eta_minutes=eta, told=pledge.told, revision=pledge.revision, values=c.facts.values)
    c.pledge = None
    yield from stored(c)
    if c.brief.status == "assigned":
        c.play(c.words("assigned"))
    elif c.brief.status == "asked":
        c.play(c.words("not_accepted"))
    c.forget_news()
    raise Verdict


class Verdict(News):
    """Dispatch has judged the acceptance. What is playing says so, and is not to be cut off."""
