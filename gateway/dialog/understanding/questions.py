"""What a reply means as the answer to each question."""

from collections.abc import Callable, Mapping

from gateway.dialog.meaning import Machine, Meaning, Question
from gateway.dialog.understanding.asking import Resembles, repetition, with_questions
from gateway.dialog.understanding.conditions import conditional, offering
from gateway.dialog.understanding.decision import UNCLEAR, accepts, decide, refusals_in, with_reason
from gateway.dialog.understanding.inquiry import Inquiry
from gateway.dialog.understanding.lexicon import UNKNOWN
from gateway.dialog.understanding.lists import (
    DOUBT,
    HARMLESS,
    NEGATIVE,
    POSITIVE,
    REASONS,
    REFUSING,
    WAITING,
)
from gateway.dialog.understanding.numbers import digits_of
from gateway.dialog.understanding.reply import Reply

# A voicemail greeting often ends in a menu, and a queue often offers one.
_MACHINES: tuple[Machine, ...] = ("intercept", "screening", "voicemail", "hold", "menu")
_WAIT = Meaning("wait")
_WITH_A_CONFIRMATION = (*HARMLESS, *POSITIVE, "time", "correct", "assent", "follow_up", "lifted", "ready", "aside")
_AGREEING = ("yes", "correct", "acknowledge", "radio_acknowledge", "assent", "accept", "continuing")
_OBJECTING = ("not_declined", "wrong", "no")
_ABOUT_AN_OFFER: tuple[Question, ...] = ("readout", "decision", "eta", "confirm", "reason", "weather_at")
_LONGEST_CODE = 16
_REPEATS = {"double": 2, "triple": 3}


def interpret(reply: Reply, question: Question, resembles: Resembles) -> Meaning:
    if machine := _machine(reply, question):
        return Meaning("machine", machine=machine)
    if question == "greeting":
        return UNCLEAR
    rule = _RULES[question]
    if question in ("gate", "code"):  # nothing about a request is said yet
        return _person(reply) or _again(reply) or rule(reply)
    inquiry = Inquiry(reply)
    # "Has another helicopter turned it down" offers none, and "who do we talk to on the ground" wants no transfer.
    about_a_fact = inquiry.opener and inquiry.fact and not inquiry.opener.within("asking.proposing")
    if not about_a_fact and (wanted := _other_aircraft(reply) or _person(reply)):
        return wanted
    if again := repetition(inquiry, _again(reply), resembles):
        return again
    if question in _ABOUT_AN_OFFER and (answer := conditional(inquiry, rule(reply))):
        return answer
    return with_questions(inquiry, question, rule, resembles)


def _machine(reply: Reply, question: Question) -> Machine | None:
    heard = reply.recordings
    # Later on, a person who says "please hold" or "out of service" is answering us.
    early = question == "greeting" or (question == "gate" and not reply.has(*WAITING, "ready"))
    if "machine.voicemail_offer" in heard and not heard & {"machine.hold", "machine.screening"}:
        return "voicemail"
    for kind in _MACHINES:
        if f"machine.{kind}" in heard:
            return kind
    return next((kind for kind in _MACHINES if early and f"machine.{kind}_at_first" in heard), None)


def _other_aircraft(reply: Reply) -> Meaning | None:
    offered = reply.find("other_aircraft") or (reply.has("other_name") and reply.find(*POSITIVE) and not _no(reply))
    return offering("other_aircraft", reply) if offered else None


def _person(reply: Reply) -> Meaning | None:
    if reply.find("human") or (
        reply.has("person")
        and reply.only(("courtesy", "aside", "acknowledge", "person", "link", "no", "yes", "intensifier"))
    ):
        return Meaning("human")
    return None


def _again(reply: Reply) -> Meaning | None:
    # In "unable, repeat, unable" it is they who repeat.
    stances = (*POSITIVE, *NEGATIVE, "time")
    again = [
        at for at in reply.find("repeat") if not (reply.before(at).has(*stances) and reply.after(at).has(*stances))
    ]
    wanted = reply.asks() or reply.only((*HARMLESS, "coordinates", "link", "ready", "again"))
    if reply.has("coordinates") and (again or wanted):
        return Meaning("repeat", topic="coordinates")
    if again or (reply.has("again") and reply.only((*HARMLESS, "again", "link", "apology"))):
        return Meaning("repeat")
    if reply.spans and reply.only(("apology",)) and reply.asks():
        return Meaning("repeat")
    return None


def _no(reply: Reply) -> bool:
    return bool(reply.find(*NEGATIVE, *REASONS))


def _gate(reply: Reply) -> Meaning:
    last = reply.corrected("ready", *WAITING)
    waits, readies = last.find(*WAITING), last.find("ready")
    if waits and not (readies and readies[-1] > waits[-1]):
        return _WAIT
    if waits:
        last = last.after(waits[-1])
    elif last.has("ready") and not readies:
        return _WAIT
    allowed = (*HARMLESS, "ready", "yes", "assent", "introduction", "correct", "able", "aside")
    if last.has("ready", "yes", "assent", "acknowledge", "radio_acknowledge") and last.only(allowed):
        return Meaning("ready")
    # "Sierra Air dispatch, Karen, go ahead": names may come first, but nothing unknown after it.
    readies = last.find("ready")
    if readies and last.after(readies[-1]).only(allowed) and not last.has(*DOUBT, *NEGATIVE):
        return Meaning("ready")
    return UNCLEAR


def _readout(reply: Reply) -> Meaning:
    meaning = decide(reply)
    if meaning.intent == "wait" and not (reply.find("wait", "allowance") or reply.reason or reply.has("time")):
        return Meaning("wait", topic="moment")
    if meaning.intent == "accept" and not reply.has("accept"):
        return UNCLEAR
    if meaning.intent == "decline" and not refusals_in(reply):
        # Room talk about the weather must not turn a flight down.
        known = reply.find(*REASONS) and not reply.has(UNKNOWN)
        return meaning if known or (reply.find("no") and meaning.reason and not reply.has(UNKNOWN)) else UNCLEAR
    return meaning


def _confirm(reply: Reply) -> Meaning:
    minutes = reply.timing.minutes
    if _confirms(reply):
        return Meaning("yes", eta_minutes=minutes)
    decision = decide(reply)
    if decision.intent == "decline" and (refusals_in(reply) or decision.reason):
        return with_reason(Meaning("no"), reply)
    denied = [at for at, span in enumerate(reply.spans) if span.within("correct", "yes") and reply.negated(at)]
    denied += reply.find("no", "wrong", "retraction")
    waited_last = max(reply.find(*WAITING, "allowance"), default=-1) >= max(denied, default=-1)
    if decision.intent == "wait" and minutes is None and waited_last:
        return _WAIT
    if denied and (minutes is not None or not reply.has("hedge")):
        return Meaning("no", eta_minutes=minutes if _is_an_eta(reply) else None)
    if decision.intent == "wait" and not reply.has("correction"):
        return _WAIT
    changed = reply.has("correction", "contrast") or "denied" in reply.timing.roles
    stated = not reply.has("yes", "correct") and not reply.asks() and (reply.timing.marked or (minutes or 0) > 9)
    if minutes is not None and (changed or stated) and _is_an_eta(reply):
        return Meaning("no", eta_minutes=minutes)
    return Meaning("no") if "denied" in reply.timing.roles else UNCLEAR


def _confirms(reply: Reply) -> bool:
    """The read-back is there to catch "can't" heard as "can", so the same word cannot also pass it."""
    if reply.fragile or reply.breaks_off() or reply.asks(excused=("follow_up",)) or not reply.has("yes", "correct"):
        return False
    if reply.has(*REFUSING) or not reply.only(_WITH_A_CONFIRMATION):
        return False
    return not reply.has("time") or (reply.timing.minutes is not None and "denied" not in reply.timing.roles)


def _eta(reply: Reply) -> Meaning:
    decision, minutes = decide(reply), reply.timing.minutes
    if decision.intent == "decline" and (refusals_in(reply) or (decision.reason and minutes is None)):
        return decision
    waits = reply.find(*WAITING, "eta_pending")
    # "Hold on. Okay, 26 minutes" is an answer, and "call me back in 10 minutes" is not.
    if waits and (minutes is None or not reply.after(waits[-1]).has("time") or _runs_on(reply, waits[-1])):
        return _WAIT
    if minutes is None or reply.has("question", "supposing", "condition", "negation") or refusals_in(reply):
        return UNCLEAR
    if reply.timing.roles == {"plain"} and any(
        clause.has("lifted") and clause.has("time") for clause in reply.clauses()
    ):
        return UNCLEAR
    return Meaning("answer", eta_minutes=minutes) if _is_an_eta(reply) else UNCLEAR


def _runs_on(reply: Reply, at: int) -> bool:
    return not reply.pause_before(at + 1) and not reply.spans[at + 1].within("acknowledge", "yes")


def _is_an_eta(reply: Reply) -> bool:
    """Amid unknown talk, a number is the ETA only if the words say so: not in "we ate 5 minutes back"."""
    if reply.timing.roles & {"arrival", "flight"} or not reply.has(UNKNOWN):
        return True
    return reply.timing.marked and not any(clause.has("time") and clause.has(UNKNOWN) for clause in reply.clauses())


def _reason(reply: Reply) -> Meaning:
    objections = reply.find(*_OBJECTING)
    rest = reply.after(objections[-1]) if objections else reply
    objected = not objections or reply.before(objections[-1]).only((*HARMLESS, *_OBJECTING, "regret", "correction"))
    if objected and rest.has("accept", "able") and accepts(rest):
        return Meaning("accept", eta_minutes=reply.timing.minutes)
    if reply.reason is None or reply.has("question", "not_declined") or reply.find("wait"):
        return UNCLEAR
    return with_reason(Meaning("answer"), reply)


def _weather_at(reply: Reply) -> Meaning:
    if reply.weather_at is None or reply.has("question"):
        return UNCLEAR
    return Meaning("answer", "weather", reply.weather_at)


def _acknowledge(reply: Reply) -> Meaning:
    if refusals_in(reply):
        return with_reason(Meaning("decline"), reply) if decide(reply).intent == "decline" else UNCLEAR
    if reply.find(*_AGREEING) and not reply.asks():
        if reply.only((*HARMLESS, *_AGREEING, "able", "lifted", "aside")):
            return Meaning("yes")
        if reply.has("radio_acknowledge", "acknowledge") and all(map(_reads_back, reply.clauses())):
            return Meaning("yes")
    denied = any(span.within(*_AGREEING) and reply.negated(at) for at, span in enumerate(reply.spans))
    return Meaning("no") if denied or (reply.find("no", "wrong") and not reply.has("hedge", *_AGREEING)) else UNCLEAR


def _reads_back(clause: Reply) -> bool:
    """A notice may be read back in its own words, "copy, new LZ at the high school", if nothing is said of the crew."""
    if clause.has(*REFUSING, "regret", "adverse", "stood_down"):
        return False
    about_them = any(span.within("subject", "framing", "able") for span in clause.spans)
    return clause.only((*HARMLESS, *_AGREEING, "time")) or (clause.has("notice", "coordinates") and not about_them)


def _code(reply: Reply) -> Meaning:
    texts = [word.text for word in reply.words]
    corrections = reply.find("correction", "retraction", "no", "apology")
    start = max((reply.spans[at].end for at in corrections if reply.after(at).has("time")), default=0)
    numerals = [at for at in range(start, len(texts)) if texts[at].isdigit()]
    if not numerals or reply.find(*WAITING):
        return UNCLEAR
    rows: list[list[str]] = [[]]
    for at in range(numerals[0], numerals[-1] + 1):
        if not texts[at].isdigit() and texts[at] not in _REPEATS:
            return UNCLEAR
        if reply.words[at].pause:
            rows.append([])
        if texts[at].isdigit():
            rows[-1] += [texts[at]] * _REPEATS.get(texts[at - 1] if at else "", 1)
    digits = "".join(map(digits_of, rows))
    return Meaning("answer", digits=digits) if len(digits) <= _LONGEST_CODE else UNCLEAR


def _update(reply: Reply) -> Meaning:
    if refusals_in(reply):
        return with_reason(Meaning("decline"), reply) if decide(reply).intent == "decline" else UNCLEAR
    if reply.has("question", "supposing"):
        return UNCLEAR
    timing = reply.timing
    minutes = timing.minutes if _is_an_eta(reply) and (timing.marked or (timing.minutes or 0) > 9) else None
    lifted = reply.find("lifted") and "lift" not in timing.roles
    if lifted and not reply.has("hedge", "condition", "negation", "not_yet") and not reply.asks():
        return Meaning("answer", eta_minutes=minutes, topic="lift_off")
    if minutes is not None or reply.find("eta_change") or "lift" in timing.roles:
        return Meaning("answer", eta_minutes=minutes, topic="eta")
    return UNCLEAR


_RULES: Mapping[Question, Callable[[Reply], Meaning]] = {
    "gate": _gate,
    "readout": _readout,
    "decision": decide,
    "confirm": _confirm,
    "eta": _eta,
    "reason": _reason,
    "weather_at": _weather_at,
    "acknowledge": _acknowledge,
    "code": _code,
    "update": _update,
}
