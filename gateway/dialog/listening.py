"""Asking once: deciding which key or utterance, if any, is the reply to this question.

A question of theirs is no reply. It is answered, and ours is taken up where it was left.
"""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from rapidfuzz import fuzz

from gateway.dialog import signals
from gateway.dialog.answers import QUESTION_KEYS, answer, is_question
from gateway.dialog.conversation import Conversation, Script, Spoken
from gateway.dialog.meaning import Intent, Meaning, Question
from gateway.dialog.spoken import digits

# A key that follows another this closely is a bounce, or was typed ahead of the question.
KEY_GAP_SECONDS = 0.7
# Nobody answers a question that has played for less than this.
SETTLE_SECONDS = 1.0
_BOUNCE_SECONDS = 0.4
DIGIT_SECONDS = 3.0
_OVERLAP_SECONDS = 0.5
_LONGEST_ECHO_SECONDS = 0.7
_WORDS_SECONDS = 0.5
_RAMBLE_SECONDS = 20
_AFTER_NOISE_SECONDS = 2.0
_ON_HOLD_SECONDS = 30
_BEFORE_MENU_SECONDS = 3
_FRESH_ANSWER_SECONDS = 7

_ALWAYS = {"0": Meaning("human"), "*": Meaning("repeat")}
_BACKS_OUT: tuple[Intent, ...] = ("no", "decline", "human")
_TAKING_QUESTION_KEYS: tuple[Question, ...] = ("readout", "decision", "confirm", "acknowledge", "update")


@dataclass(frozen=True)
class Prompt:
    question: Question
    sentences: Sequence[str]
    intents: tuple[Intent, ...]
    """What speech may mean here, besides asking for a repeat or a person."""
    keys: Mapping[str, Meaning] = field(default_factory=dict)
    digits: int = 0
    """If set, keys are a number of at most this length."""
    first: Sequence[str] = ()
    """Said before `sentences`. Until it has been heard in full, a reply can only back out."""
    short: Sequence[str] = ()
    """Said in place of `sentences`, which follow on silence. Not once they have had trouble."""
    aside: Sequence[str] = ()
    """The answer to a question of theirs, said before all else. A "yes" during it only acknowledges it."""
    patience: float = 7
    settle: float = SETTLE_SECONDS
    chatter: bool = False
    """They are expected to be talking to someone else, so unclear speech is no reply."""
    aborting: bool = False
    """It reads back an abort, so "we can't go on" agrees with it."""


@dataclass(frozen=True)
class Reply:
    meaning: Meaning
    keyed: bool = False
    text: str = ""
    """What was recognized."""
    asks: bool = False
    """With `unclear`: it is a question, to which we have no answer."""


def ask(c: Conversation, prompt: Prompt) -> Script[Reply | None]:
    """None if the patience runs out. A reply that does not fit the question has the intent `unclear`."""
    while True:
        start = len(c.spoken)
        reply = yield from _listen(c, prompt)
        if not reply or not c.known_brief or c.at_gate:
            return reply
        meaning, played = reply.meaning, [each for each in c.spoken[start:] if each.played]
        c.slow |= meaning.manner == "slower"
        aside: Sequence[str]
        if is_question(meaning):
            aside = answer(c, meaning, keyed=reply.keyed)
        elif meaning.intent == "repeat" and not reply.keyed and _just_answered(c, prompt, c.spoken[start:]):
            aside = prompt.aside
        elif meaning.manner and prompt.question == "readout":
            aside = [each.text for each in played[-1:]]
        else:
            return reply
        c.doubt_pledge()
        prompt = _resumed(prompt, aside, {each.text for each in played})


def _just_answered(c: Conversation, prompt: Prompt, spoken: Sequence[Spoken]) -> bool:
    """Then "say again" is about that answer, and not about everything."""
    if not prompt.aside:
        return False
    ended_at = spoken[len(prompt.aside) - 1].ended_at
    return ended_at is None or c.now - ended_at < _FRESH_ANSWER_SECONDS


def _resumed(prompt: Prompt, aside: Sequence[str], played: set[str]) -> Prompt:
    """A read-out goes on from the sentence that was cut off. A question is asked again, with its read-back."""
    if prompt.question != "readout":
        return replace(
            prompt, aside=aside, first=[each for each in prompt.first[:-1] if each not in played] + [*prompt.first[-1:]]
        )
    first, rest = ([each for each in part if each not in played] for part in (prompt.first, prompt.sentences))
    return replace(prompt, aside=aside, first=first, sentences=[each for each in rest if each not in aside])


def _listen(c: Conversation, prompt: Prompt) -> Script[Reply | None]:
    c.listen(prompt.question)
    # A slow answer can come just as the question starts again, and is then not early but late.
    again, c.unanswered = c.unanswered == prompt, None
    asked_at, aside, guarded = c.now, c.play(prompt.aside), c.play(prompt.first)
    ready_at = -math.inf if again else asked_at + prompt.settle
    menu_due = bool(prompt.short) and not (again or c.misses or c.keys_only)
    c.play(prompt.short if menu_due else prompt.sentences)
    until: float | None = None
    pieces: list[signals.Heard] = []
    while True:
        if until is None and not c.speaking:
            until = c.now + (_BEFORE_MENU_SECONDS if menu_due else prompt.patience)
        limit = until + _RAMBLE_SECONDS if until is not None and c.talking and prompt.patience else until
        if limit is not None and c.now >= limit and menu_due:
            menu_due, until = False, None
            c.play(each for each in prompt.sentences if each not in prompt.short)
            continue
        if limit is not None and c.now >= limit:
            c.unanswered = prompt
            return None
        signal = yield from c.wait(limit)
        open_at = -math.inf if again else guarded[-1].ended_at if guarded else asked_at
        reply = None
        if isinstance(signal, signals.Pressed):
            early = open_at is None or c.now < ready_at
            reply = yield from _keyed(c, prompt, signal.key, early=early)
        elif isinstance(signal, signals.Heard):
            garbled = bool(pieces) and signal.seconds > _WORDS_SECONDS
            if not signal.faint and (not is_echo(c, signal) if signal.text else garbled):
                pieces.append(signal)
            elif until is not None and not signal.text and not signal.faint and not prompt.chatter:
                until = min(until, c.now + _AFTER_NOISE_SECONDS)
                if signal.seconds > _WORDS_SECONDS:
                    c.doubt_pledge()
            # "Yes" and "but..." are one reply, so nothing is judged while they are still talking.
            if pieces and not c.talking:
                reply, pieces = _spoken(c, prompt, pieces, aside[-1].ended_at if aside and not guarded else open_at), []
        if reply and reply.meaning.intent == "machine":
            until = None if until is None else max(until, min(c.now, asked_at + _ON_HOLD_SECONDS) + _ON_HOLD_SECONDS)
        elif reply:
            c.hush()
            return reply


def is_echo(c: Conversation, heard: signals.Heard) -> bool:
    """Whether we were saying these words at the time. Echo is caught by its sound too; this is a second net."""
    ours = " ".join(each.text for each in c.spoken if _overlaps(each, heard))
    ours, theirs = _plain(ours), _plain(heard.text)
    return theirs in ours or (
        theirs.count(" ") > 3 and len(theirs) < len(ours) and fuzz.partial_ratio(theirs, ours) > 85
    )


def _overlaps(sentence: Spoken, heard: signals.Heard) -> bool:
    """A quick "yes" right after "say yes" is an answer. Three or more of our words are a late echo."""
    delay = _LONGEST_ECHO_SECONDS if len(heard.text.split()) > 2 else 0
    return sentence.began_at is not None and (sentence.ended_at is None or heard.began_at < sentence.ended_at + delay)


def _plain(text: str) -> str:
    text = re.sub(r"[0-9]", lambda found: f" {digits(found[0])} ", text.lower())
    return " " + " ".join(re.findall(r"[^\W_]+", text)) + " "


def _spoken(c: Conversation, prompt: Prompt, pieces: list[signals.Heard], open_at: float | None) -> Reply | None:
    early = open_at is None or pieces[0].began_at < open_at - _OVERLAP_SECONDS
    # Begun before the question was: a bare "yes" cannot be its answer, but "we accept" still can.
    unasked = early and prompt.question == "decision" and not prompt.first
    text = " ".join(piece.text for piece in pieces)
    resemblance = max(pieces, key=lambda piece: len(piece.text)).resemblance
    understand = partial(c.understand, text, aborting=prompt.aborting, resemblance=resemblance)
    meaning = understand("readout" if unasked else prompt.question)
    if prompt.question == "gate" and meaning.intent == "unclear" and is_question(asked := understand("readout")):
        meaning = asked  # they had asked for a moment
    fits = meaning.intent in (*prompt.intents, "repeat", "human", "machine") or is_question(meaning)
    if meaning.intent in ("accept", "yes") and not all(piece.text for piece in pieces):
        fits = False  # they went on, and we could not make out what they said
    if c.keys_only and meaning.intent not in ("human", "machine", "no"):
        if fits and meaning.intent in ("accept", "decline") and prompt.question in ("readout", "decision"):
            c.unheeded = meaning
        fits = False
    if fits and (not early or unasked or meaning.intent in _BACKS_OUT or is_question(meaning) or meaning.manner):
        return Reply(meaning, text=text)
    if meaning.intent not in ("yes", "answer") or not fits:
        c.doubt_pledge()  # it may have been "wait, wrong key"
    return None if early or c.speaking or prompt.chatter else Reply(Meaning("unclear"), asks=meaning.intent == "ask")


def _keyed(c: Conversation, prompt: Prompt, key: str, *, early: bool) -> Script[Reply | None]:
    too_soon = c.now - c.last_key_at < KEY_GAP_SECONDS
    bounced = c.now - c.last_key_at < _BOUNCE_SECONDS
    c.last_key_at = c.now
    meaning = prompt.keys.get(key) or _ALWAYS.get(key)
    # The key that opened the gate may come again from someone who is still getting past a robot.
    if prompt.question in _TAKING_QUESTION_KEYS and c.known_brief and not (prompt.chatter and key == c.gate_key):
        meaning = meaning or QUESTION_KEYS.get(key)
    backs_out = meaning is not None and meaning.intent == "no"
    spoiled = bool(prompt.digits) and c.now < c.spoiled_until
    dropped = too_soon or spoiled or (early and not backs_out)
    if key not in "1#" and (dropped or not (meaning or prompt.digits)):
        c.doubt_pledge()
    if spoiled and key == "#":
        c.spoiled_until = c.now
        return Reply(Meaning("repeat"), keyed=True)
    if dropped and prompt.digits and key.isdigit() and (spoiled or not bounced or key != "1"):
        c.spoiled_until = c.now + DIGIT_SECONDS  # or "25" would be taken for "5"
    if dropped or key == "#":
        return None
    if prompt.digits and key.isdigit():
        return Reply((yield from _number(c, prompt, key)), keyed=True)
    if not meaning and prompt.chatter:
        return None
    return Reply(meaning or Meaning("unclear"), keyed=True)


def _number(c: Conversation, prompt: Prompt, entered: str) -> Script[Meaning]:
    c.hush()
    # Until more follows, a 2 is as likely "decline" as the start of twenty.
    pledge = c.pledge if c.pledge and c.pledge.keyed and entered in "023" else None
    if pledge:
        pledge.keyed = False
    while c.now < c.last_key_at + DIGIT_SECONDS:
        signal = yield from c.wait(c.last_key_at + DIGIT_SECONDS)
        if isinstance(signal, signals.Pressed):
            c.last_key_at = c.now
            if pledge and signal.key != "*":
                pledge.keyed = True
            if signal.key == "*":
                return Meaning("repeat")
            if not signal.key.isdigit():
                break
            entered += signal.key
            if len(entered) > prompt.digits:
                return Meaning("unclear")
    if entered == "0":
        return Meaning("human")
    return Meaning("answer", digits=entered, eta_minutes=int(entered) if prompt.question == "eta" else None)
