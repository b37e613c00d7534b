"""After a turndown: giving it for the other requests at the scene, and saying until when the aircraft is out.

Neither counts until it has been read back and confirmed. The turndown itself is stored already, so nobody is pressed.
"""

from collections.abc import Sequence
from datetime import datetime, time, timedelta

from gateway.dialog.conversation import Conversation, Script
from gateway.dialog.listening import Prompt, ask
from gateway.dialog.meaning import Meaning, Until
from gateway.dialog.passages import passages
from gateway.dialog.questions import YES_NO, stored, to_coordinator
from gateway.dialog.spoken import cardinal, digits
from gateway.dialog.understanding.until import keyed_time
from gateway.dispatch.availability import local_time
from gateway.dispatch.cascade import events
from gateway.dispatch.incidents import gap_nm

_KEYS = {"2": Meaning("decline"), "3": Meaning("wait")}
_SECOND_THOUGHT_SECONDS = 4
_OTHERS_SECONDS = 12
"""To take up an offer when other requests wait. One who misses it is phoned again for each of them."""
_TRIES = 2


def offer_more(c: Conversation, said: Meaning, recorded: list[str]) -> Script[None]:
    """`recorded` reads the turndown back. A provider who says nothing is let go."""
    is_out, tries = False, _TRIES
    patience = _OTHERS_SECONDS if c.brief.may_decline else _SECOND_THOUGHT_SECONDS
    if said.until and said.reason != "weight":
        c.play(recorded[:1])
        recorded = recorded[1:]
        is_out = yield from take_until(c, said.until, c.brief.aircraft.name)
    while tries:
        others = len(c.brief.may_decline)
        words = recorded + (c.words("others_waiting", count=cardinal(others)) if others else [])
        if not is_out and (others or _may_last(c, said)):
            words += c.words("until_key")
        if not words:
            return
        prompt = Prompt("readout", words, ("accept", "decline"), _KEYS, patience=patience, chatter=True)
        reply, recorded = (yield from ask(c, prompt)), []
        if not reply or reply.meaning.intent in ("human", "accept"):
            return (yield from to_coordinator(c)) if reply else None
        if reply.meaning.until or reply.meaning.intent == "wait":
            until = reply.meaning.until or (yield from _ask_until(c))
            done = is_out = bool(until and (yield from take_until(c, until, c.brief.aircraft.name)))
        elif reply.meaning.intent == "decline" and c.brief.may_decline:
            done = yield from _decline_others(c, said)
        else:
            done = False
        tries -= not done


def take_until(c: Conversation, until: Until, aircraft: str) -> Script[bool]:
    """Read the time back, and report it if they confirm."""
    end, zone = _end(c, until), c.config.rules.zone
    clock, (hours, minutes) = local_time(end, zone), divmod(round((end - c.now) / 60), 60)
    read_back = c.words(
        "until_read_back",
        aircraft=c.config.book.speak(aircraft),
        hour=cardinal(clock.hour) if clock.hour > 9 else digits(f"{clock.hour:02}"),
        minute=clock.minute and (cardinal(clock.minute) if clock.minute > 9 else digits(f"{clock.minute:02}")),
        hours=hours and cardinal(hours),
        minutes=minutes and cardinal(minutes),
    )
    if not (yield from _confirmed(c, read_back)):
        c.play(c.words("until_not_taken"))
        return False
    c.report(events.NothingUntil, aircraft=aircraft, until=end)
    yield from stored(c)
    c.play(c.words("recorded"))
    return True


def _may_last(c: Conversation, said: Meaning) -> bool:
    """Whether the aircraft is likely to be rung again in vain."""
    ours = (each for each in c.brief.turndowns if each.aircraft == c.brief.aircraft.name)
    return said.weather_at == "base" or any(each.request_id != c.brief.request_id for each in ours)


def _end(c: Conversation, until: Until) -> float:
    if until.minutes:
        return c.now + until.minutes * 60
    zone = c.config.rules.zone
    today = local_time(c.now, zone).date()
    times = (
        datetime.combine(today + timedelta(days), time(*divmod(minute, 60), fold=fold), zone).timestamp()
        for days in (0, 1)
        for minute in until.times_of_day
        for fold in (0, 1)
    )
    return min(at for at in times if at > c.now + 30)


def _ask_until(c: Conversation) -> Script[Until | None]:
    for _ in range(_TRIES):
        reply = yield from ask(c, Prompt("code", c.words("until_time"), ("answer",), digits=4))
        if not reply:
            break
        if reply.meaning.intent == "human":
            yield from to_coordinator(c)
        elif until := keyed_time(reply.meaning.digits or ""):
            return until
    c.play(c.words("until_not_taken"))
    return None


def _decline_others(c: Conversation, said: Meaning) -> Script[bool]:
    named, book = c.brief.may_decline, c.config.book
    sentences, last_place = [], c.readout.place
    for other in named:
        place = book.speak("".join(passages(other.request.location.description or "")[:1]), "location")
        incident = book.speak(other.request.incident)
        miles = round(gap_nm(other.request.location, c.brief.request.location) or 0)
        where = {"place": place if place != last_place else "", "miles": miles and cardinal(miles)}
        sentences += c.words("other_request", incident=incident, **where)
        last_place = place
    reason = c.readout.reason(said.reason or "other", said.weather_at)
    sentences += c.words("others_read_back", count=cardinal(len(named)), reason=reason)
    if not (yield from _confirmed(c, sentences)):
        c.play(c.words("others_not_taken"))
        return False
    c.report(events.DeclinedOthers, request_ids=tuple(each.id for each in named))
    yield from stored(c)
    c.play(c.words("recorded"))
    return True


def _confirmed(c: Conversation, read_back: Sequence[str]) -> Script[bool]:
    """A yes counts only after the whole read-back. A second try leaves out what has been played."""
    for _ in range(_TRIES):
        start = len(c.spoken)
        prompt = Prompt(
            "confirm", c.words("confirm"), ("yes", "no"), YES_NO, first=read_back, short=c.words("confirm_short")
        )
        reply = yield from ask(c, prompt)
        if reply and reply.meaning.intent in ("yes", "no"):
            return reply.meaning.intent == "yes"
        if reply and reply.meaning.intent == "human":
            yield from to_coordinator(c)
        played = {each.text for each in c.spoken[start:] if each.played}
        read_back = [*(each for each in read_back[:-1] if each not in played), read_back[-1]]
    return False
