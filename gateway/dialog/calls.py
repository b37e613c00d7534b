"""The three kinds of call, each from start to end: to a provider, from a provider, and to the desk with alerts."""

import contextlib
import hmac
from collections.abc import Callable, Sequence

from gateway.dialog import signals
from gateway.dialog.conversation import CallConfig, CallOver, Conversation, HandedOver, News, Script, T, Verdict
from gateway.dialog.gate import Gate
from gateway.dialog.listening import Prompt, Reply, ask
from gateway.dialog.meaning import Machine, Meaning
from gateway.dialog.offer import offer
from gateway.dialog.phrasebook import Phrasebook, phone_number
from gateway.dialog.questions import pose, report_condition, stored, to_coordinator
from gateway.dialog.readout import Readout
from gateway.dialog.status import take_status, wants_status
from gateway.dialog.turndowns import disclosure
from gateway.dialog.updates import once_released, while_assigned
from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.callers import Caller
from gateway.dispatch.cascade.commands import Brief
from gateway.dispatch.cascade.records import Alert

_CODE_TRIES = 3
_LONGEST_CODE = 12
_ALERT_READINGS = 3
_PICK_UP_SECONDS = 1.0
_MEASURING_SECONDS = 11  # the far end reports its loss every five or so


class Dialog:
    """Signals in, actions out. It is over when it has asked for `HangUp`."""

    def __init__(self, conversation: Conversation, script: Callable[[Conversation], Script[None]]) -> None:
        self._conversation = conversation
        self._script = _to_the_end(conversation, script(conversation))

    @property
    def wake_at(self) -> float | None:
        """When to send `Waited`, if nothing else has happened."""
        return self._conversation.wake_at

    def machine_in(self, text: str) -> Machine | None:
        """Which kind of recording, if any, says this before the call is answered."""
        return self._conversation.understand(text, "greeting").machine

    def start(self) -> list[signals.Action]:
        next(self._script, None)
        return self._take_actions()

    def handle(self, signal: signals.Signal) -> list[signals.Action]:
        try:
            self._script.send(signal)
        except StopIteration:
            self._conversation.wake_at = None
        return self._take_actions()

    def _take_actions(self) -> list[signals.Action]:
        actions, self._conversation.actions = self._conversation.actions, []
        return actions


def to_provider(config: CallConfig, call_id: str, now: float, brief: Brief, extension: str = "") -> Dialog:
    return Dialog(Conversation(config, call_id, now, brief), lambda c: _to_provider(c, extension))


def from_provider(config: CallConfig, call_id: str, now: float, caller: Caller) -> Dialog:
    return Dialog(Conversation(config, call_id, now), lambda c: _from_provider(c, caller))


def to_desk(config: CallConfig, call_id: str, now: float, alerts: Sequence[Alert]) -> Dialog:
    return Dialog(Conversation(config, call_id, now), lambda c: _to_desk(c, alerts))


def line_test(config: CallConfig, call_id: str, now: float, extension: str) -> Dialog:
    return Dialog(Conversation(config, call_id, now), lambda c: _line_test(c, extension))


def opening_script(book: Phrasebook, brief: Brief, now: float) -> list[str]:
    """What a provider hears up to the decision, if it opens the gate at once and then only listens."""
    readout = Readout(book, brief)
    shared = {"aircraft": readout.aircraft, "standby": readout.standby, "keys_only": False}
    turndowns = disclosure(book, brief, brief.turndowns, now)
    shared |= {"last_chance": brief.last_chance, "has_coordinates": brief.request.location.coordinates is not None}
    return [
        *readout.introduction(),
        *(book.say("gate_short", **shared) or book.say("gate", **shared)),
        *book.say("purpose", purpose=brief.purpose, **shared),
        *(book.say("turndowns", late=False) + turndowns if turndowns else []),
        *(book.say("at_base", **shared) if brief.confirm_base else []),
        *readout.flight_facts(),
        *(book.say("decision_short", **shared) or book.say("decision", **shared)),
    ]


def _to_the_end(c: Conversation, script: Script[None]) -> Script[None]:
    try:
        yield from script
    except (CallOver, HandedOver):
        if pledge := c.pledge:
            if pledge.keyed:
                c.report(
                    events.Accepted,
                    eta_minutes=pledge.eta_minutes,
                    told=pledge.told,
                    revision=pledge.revision,
                    values=c.facts.values,
                )
            else:
                c.report(events.Unconfirmed)
        elif (said := c.unheeded) and said.intent == "accept":
            c.report(events.Unconfirmed)
        elif said and said.condition:
            report_condition(c, Reply(said))
        elif said:
            c.report(events.Declined, reason=said.reason or "other", weather_at=said.weather_at)
    if c.facts.values and c.brief.status != "assigned":
        told = {"heard": sorted(c.facts.heard), "turndowns": c.told}
        c.report(events.Told, values=c.facts.values, revision=c.brief.revision, **told)
    c.actions.append(signals.HangUp())


def _until_connected(c: Conversation) -> Script[None]:
    with c.undisturbed():
        while not isinstance((yield from c.wait()), signals.Connected):
            if c.known_brief and _pointless(c.brief):
                raise CallOver


def _pointless(brief: Brief) -> bool:
    return brief.status != "asked" and not brief.notices


def _by_text(c: Conversation) -> list[str]:
    if not c.brief.by_text:
        return []
    return [each for each in c.readout.introduction()[:1] if each not in c.heard] + c.words(
        "by_text", assigned=c.brief.status == "assigned"
    )


def _to_provider(c: Conversation, extension: str) -> Script[None]:
    likely = c.readout.introduction() + (c.words("gate_short") or c.words("gate"))
    if c.brief.status == "asked":
        likely = opening_script(c.config.book, c.brief, c.now)
        for name in ("eta", "reason", "confirm"):
            likely += c.words(f"{name}_short") or c.words(name)
        likely += c.words("assigned") + c.readout.contact() + c.readout.background()
    c.actions.append(signals.Prepare(tuple(map(str, likely))))
    yield from _until_connected(c)
    c.forget_news()
    if not (yield from _reach_person(c, Gate(c, extension))):
        return None
    if c.brief.status != "asked" and any(each.interrupted for each in c.brief.notices):
        c.play(c.words("cut_off"))
    return (yield from _converse(c))


def _reach_person(c: Conversation, gate: Gate) -> Script[bool]:
    """False if the call has lost its point before anybody opened the gate."""
    c.at_gate, c.passed_to_colleague = True, False
    while True:
        try:
            yield from gate.open()
            c.at_gate = False
            return True
        except News:
            c.hush()
            if c.desk_wanted:
                c.play(each for each in c.readout.introduction() if each not in c.heard)
                yield from to_coordinator(c)
            elif _pointless(c.brief):
                with c.undisturbed():
                    yield from c.say(_by_text(c) or c.words("disregard"))
                return False


def _converse(c: Conversation) -> Script[None]:
    """With a person on the line, do what the request needs now, and start over whenever that changes."""
    scripts = {"asked": offer, "assigned": while_assigned, "released": once_released}
    while True:
        try:
            if c.desk_wanted:
                yield from to_coordinator(c)
            if c.passed_to_colleague and not (yield from _reach_colleague(c)):
                return
            c.play(each for each in _by_text(c) if each not in c.heard)
            yield from scripts[c.brief.status](c)
            break
        except Verdict:
            continue
        except News:
            c.hush()
    with c.undisturbed():
        c.listen(None)
        if not c.on_hold:
            yield from c.say(c.words("goodbye"))


def _reach_colleague(c: Conversation) -> Script[bool]:
    """False if there is nothing left to tell anybody."""
    c.passed_to_colleague = False
    c.forget_news()
    if _pointless(c.brief):
        return c.called_in or bool(c.pledge)
    return (yield from _reach_person(c, Gate(c, "", transferred=True))) or bool(c.pledge)


def _from_provider(c: Conversation, caller: Caller) -> Script[None]:
    yield from _until_connected(c)
    c.play(c.words("welcome"))
    codes = [(brief, brief.code, brief.aircraft.pin) for brief in caller.requests]
    with contextlib.suppress(News):  # until the caller is known, that can only be a coordinator taking the call
        if caller.may_report and (yield from wants_status(c)):
            if fleet := (yield from _check_code(c, caller, "status_pin", [(a, a.pin) for a in caller.may_report])):
                return (yield from take_status(c, fleet))
        elif caller.requests and (matches := (yield from _check_code(c, caller, "code", codes))):
            c.known_brief = matches[0] if len(matches) == 1 else (yield from _which_request(c, matches[:9]))
    if not c.known_brief:
        with c.undisturbed():
            yield from to_coordinator(c)
            return (yield from c.say(c.words("nobody_available")))
    c.called_in = True
    c.report(events.CalledIn)
    yield from stored(c)
    c.forget_news()
    return (yield from _converse(c))


def _check_code(
    c: Conversation, caller: Caller, prompt: str, locked: Sequence[tuple[T, *tuple[str | None, ...]]]
) -> Script[list[T]]:
    """What the caller's code opens. Caller ID can be forged, so nothing is said or changed until one matches."""
    for _ in range(min(_CODE_TRIES, caller.tries)):
        reply = yield from pose(c, lambda: Prompt("code", c.words(prompt), ("answer",), digits=_LONGEST_CODE, settle=0))
        given = (reply.meaning.digits or "").encode()
        matches = [
            each for each, *codes in locked if any(code and hmac.compare_digest(given, code.encode()) for code in codes)
        ]
        if matches:
            return matches
        c.actions.append(signals.Report(events.WrongCode(at=c.now, caller=caller.provider_key)))
        c.play(c.words("wrong_code"))
    return []


def _which_request(c: Conversation, briefs: list[Brief]) -> Script[Brief]:
    menu = []
    for key, brief in enumerate(briefs, 1):
        each = Readout(c.config.book, brief)
        menu += c.words("which_request", aircraft=each.aircraft, nature=each.nature, place=each.place, key=key)
    choices = {str(key): brief for key, brief in enumerate(briefs, 1)}
    keys = {key: Meaning("answer", digits=key) for key in choices}
    while True:
        meaning = (yield from pose(c, lambda: Prompt("code", menu, ("answer",), keys))).meaning
        if meaning.digits in choices:
            return choices[meaning.digits]


def _to_desk(c: Conversation, alerts: Sequence[Alert]) -> Script[None]:
    """By key only: a desk's voicemail greeting must not be able to silence an alert."""
    yield from _until_connected(c)
    c.keys_only = True
    until = c.now + _PICK_UP_SECONDS
    while c.now < until:
        yield from c.wait(until)
    for alert in alerts:
        message = c.words("alert", text=c.config.book.speak(alert.text))
        numbers = [
            sentence
            for name in alert.call
            if (aircraft := c.config.rules.roster.get(name)) and aircraft.phones
            for sentence in c.words(
                "alert_number", aircraft=c.config.book.speak(name), number=phone_number(aircraft.phones[0].number)
            )
        ]
        prompt = Prompt(
            "acknowledge",
            numbers + c.words("alert_acknowledge"),
            (),
            {"1": Meaning("yes")},
            first=message,
            chatter=True,
        )
        for _ in range(_ALERT_READINGS):
            reply = yield from ask(c, prompt)
            if reply and reply.meaning.intent == "yes":
                break
        else:
            return
        c.actions.append(signals.Report(events.AlertsAcknowledged(at=c.now, by="desk phone", alert_ids=(alert.id,))))
        c.play(c.words("acknowledged"))
    yield from c.say(c.words("goodbye"))


def _line_test(c: Conversation, extension: str) -> Script[None]:
    """It reports nothing: a key in its transcript is the proof that someone heard it."""
    yield from _until_connected(c)
    until, words = c.now + _MEASURING_SECONDS, c.words("line_test")
    yield from Gate(c, extension).get_through()
    for _ in range(_ALERT_READINGS):
        reply = yield from ask(c, Prompt("gate", words, (), settle=0))
        if reply and reply.keyed:
            # Dispatchers key through the opening of a real call, and must still hear that this is not one.
            yield from c.say(c.unheard(words[:-1]) + c.words("line_test_done"))
            break
    while c.now < until:
        yield from c.wait(until)
