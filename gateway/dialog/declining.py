"""Taking a turndown or an abort, with its reason."""

from dataclasses import replace
from typing import get_args

from gateway.dialog.after_turndown import offer_more, take_until
from gateway.dialog.conversation import CallOver, Conversation, News, Script, Verdict
from gateway.dialog.listening import Prompt, ask
from gateway.dialog.meaning import Meaning, Question
from gateway.dialog.questions import OnCondition, apology, confirm, refer, stored
from gateway.dispatch.cascade import events
from gateway.dispatch.terms import Reason, WeatherAt

_REASONS = {str(key): Meaning("answer", reason=reason) for key, reason in enumerate(get_args(Reason), 1)}
_PLACES = {str(key): Meaning("answer", "weather", place) for key, place in enumerate(get_args(WeatherAt), 1)}
# A patient is waiting: an unexplained turndown is better recorded than pressed.
_TRIES = 3


def decline(c: Conversation, said: Meaning, *, aborting: bool = False) -> Script[bool]:
    """False if it turns out that they were misheard. A hang-up from here on is still a turndown.

    Raises Verdict if the call goes on to the next aircraft on this line.
    """
    c.pledge, attempt, aircraft = None, c.brief.attempt_id, c.brief.aircraft.name
    with c.undisturbed():
        unexplained = not aborting and (not said.reason or (said.reason == "weather" and not said.weather_at))
        if unexplained:
            c.report(events.Declining)
        try:
            if not said.reason:
                said = yield from _ask(c, "reason", "abort_reason" if aborting else "reason", _REASONS, said)
            if said.reason == "weather" and not said.weather_at:
                said = yield from _ask(c, "weather_at", "weather_at", _PLACES, said)
        except CallOver:
            _report(c, said)
            raise
        except OnCondition as answer:
            if unexplained:
                c.report(events.Declining, retracted=True)
            if said.reason and not answer.reply.meaning.reason:
                answer.reply = replace(answer.reply, meaning=replace(answer.reply.meaning, reason=said.reason))
            raise
        if said.intent == "accept":
            if unexplained:
                c.report(events.Declining, retracted=True)
            return False
        _report(c, said, can_go_on=not aborting)
        yield from stored(c)
        if c.brief.status == "asked" and c.brief.attempt_id != attempt:
            c.play(c.words("recorded"))
            if said.until and said.reason != "weight":
                yield from take_until(c, said.until, aircraft)
            c.forget_news()
            raise Verdict
        words = c.words("declined", aborted=aborting, reason=c.readout.reason(said.reason or "other", said.weather_at))
        yield from offer_more(c, said, words)
    return True


def abort(c: Conversation, said: Meaning) -> Script[bool]:
    """An abort that was misheard would send a second aircraft after the first, so it is read back."""
    try:
        answer = yield from confirm(c, c.words("abort_read_back"), aborting=True)
    except (CallOver, News):
        # It may not be coming, and a patient would wait for it.
        c.report(events.Trouble, kind="unconfirmed_abort", reason=said.reason, weather_at=said.weather_at)
        raise
    return answer.intent == "yes" and (yield from decline(c, said, aborting=True))


def _report(c: Conversation, said: Meaning, *, can_go_on: bool = False) -> None:
    c.report(events.Declined, reason=said.reason or "other", weather_at=said.weather_at, can_go_on=can_go_on)


def _ask(c: Conversation, question: Question, name: str, keys: dict[str, Meaning], said: Meaning) -> Script[Meaning]:
    for tries_left in reversed(range(_TRIES)):
        short = c.words(f"{name}_short") if name == question and tries_left == _TRIES - 1 else []
        reply = yield from ask(c, Prompt(question, c.words(name), ("answer", "accept"), keys, short=short, patience=5))
        if reply and reply.meaning.intent in ("answer", "accept"):
            return replace(
                reply.meaning, reason=reply.meaning.reason or said.reason, until=reply.meaning.until or said.until
            )
        if reply and reply.meaning.intent == "human":
            yield from refer(c, reply)
        elif reply and reply.meaning.intent == "unclear" and tries_left:
            c.keys_only = c.keys_only or tries_left == 1
            c.play(apology(c, reply))
    return said
