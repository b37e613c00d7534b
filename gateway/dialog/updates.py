"""Talking with a provider that is assigned or released: notices from us, and updates from it."""

from collections.abc import Sequence

from gateway.dialog.conversation import Conversation, Script
from gateway.dialog.declining import abort, decline
from gateway.dialog.eta import ask_eta, doubt
from gateway.dialog.listening import Prompt, ask
from gateway.dialog.meaning import Meaning
from gateway.dialog.questions import confirm, missed, pose, refer, stored
from gateway.dialog.spoken import digits
from gateway.dialog.turndowns import disclosure, tell_turndowns
from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.records import Notice
from gateway.dispatch.terms import RELEASING
from gateway.dispatch.told import BACKGROUND

_UPDATES = {
    "1": Meaning("answer", topic="eta"),
    "2": Meaning("decline"),
    "3": Meaning("answer", topic="lift_off"),
    "4": Meaning("repeat"),
}
_CLOSING_SECONDS = 4


def while_assigned(c: Conversation) -> Script[None]:
    c.pledge = None
    news = [each for each in c.brief.notices if each.kind not in ("details", "eta", *RELEASING)]
    if news:
        _say_what_about(c)
        begun = {each.text for each in c.spoken}
        c.play(each for each in c.unsaid(c.words("assigned")) if each in begun)  # this news cut it off
        late = [each for each in c.brief.turndowns if any(each.id in notice.fields for notice in news)]
        if untold := [each for each in late if each.id not in c.told]:
            c.play(c.words("turndowns", late=True))
            yield from tell_turndowns(c, untold)
        sentences = [sentence for notice in news for sentence in _wording(c, notice)]
        again = disclosure(c.config.book, c.brief, late, c.now)
        while refusal := (yield from _acknowledge(c, news, sentences, again)):
            if (yield from abort(c, refusal)):
                return
    if any(each.kind == "eta" for each in c.brief.notices):
        _say_what_about(c)
        c.play(c.words("eta_wanted"))
        if not (yield from _new_eta(c, None)):
            return
    details = [each for each in c.brief.notices if each.kind == "details"]
    if details and not (yield from _details(c, details)):
        return
    if c.called_in and not details:
        yield from _take_updates(c)


def once_released(c: Conversation) -> Script[None]:
    if c.pledge:
        # It may be launching already. Dispatch answers this with a stand-down, which is chased until acknowledged.
        c.pledge = None
        c.report(events.Unconfirmed)
        yield from stored(c)
        c.forget_news()
    notices = [each for each in c.brief.notices if each.kind in RELEASING]
    if c.brief.by_text and not notices:
        return None
    _say_what_about(c)
    sentences = c.words(
        "released",
        stand_down=any(each.kind == "stand_down" for each in notices),
        release=notices[-1].release if notices else c.brief.release,
        assigned_elsewhere=c.brief.assigned_elsewhere,
    )
    if not notices and not c.called_in:
        return (yield from c.say(sentences))
    while refusal := (yield from _acknowledge(c, notices, sentences, ())):
        if (yield from decline(c, refusal)):
            break
    return None


def _say_what_about(c: Conversation) -> None:
    """A provider can have several requests from us, and must not mistake one for another."""
    about = c.readout.about()
    if c.heard.isdisjoint([*about, *c.readout.flight_facts()]):
        c.play(about)


def _wording(c: Conversation, notice: Notice) -> list[str]:
    if notice.kind == "amendment":
        return c.readout.amendment(notice.fields)
    if notice.kind == "other_aircraft":
        return c.readout.others()
    return c.words(notice.kind) if notice.kind in ("unverified_cancel", "opt_out", "abort_check") else []


def _acknowledge(
    c: Conversation, notices: Sequence[Notice], sentences: Sequence[str], again: Sequence[str]
) -> Script[Meaning | None]:
    """Returns their refusal, or None once they have acknowledged. `again` is added when they ask for a repeat."""
    assigned = c.brief.status == "assigned"
    can_decline = assigned or not any(each.kind == "stand_down" or each.release == "cancelled" for each in notices)
    keys = {"1": Meaning("yes")} | ({"2": Meaning("decline")} if can_decline else {})
    intents = tuple(meaning.intent for meaning in keys.values())

    def prompt() -> Prompt:
        question = c.words("acknowledge", assigned=assigned, can_decline=can_decline)
        return Prompt("acknowledge", question, intents, keys, first=sentences)

    while (reply := (yield from pose(c, prompt, own_repeat=True))).meaning.intent == "repeat":
        yield from c.say(again)
    if reply.meaning.intent == "decline":
        return reply.meaning
    c.report(events.Acknowledged, notice_ids=tuple(each.id for each in notices))
    c.play(c.words("acknowledged"))
    yield from stored(c)
    return None


def _details(c: Conversation, notices: Sequence[Notice]) -> Script[bool]:
    """What the crew needs in order to fly. False if they abort."""
    readout = c.readout
    c.play(c.unsaid(c.words("assigned")))
    needed = c.unheard(readout.flight_facts()[1:] + readout.contact())
    sentences = needed
    while True:
        reply = yield from ask(c, Prompt("readout", sentences, ("decline",), patience=0, chatter=True))
        if not reply:
            if notices:
                c.report(events.Acknowledged, notice_ids=tuple(each.id for each in notices))
                notices = ()
            rest = readout.background() + c.words("closing")
            reply = yield from ask(c, Prompt("readout", rest, ("decline",), patience=_CLOSING_SECONDS, chatter=True))
        if not reply:
            return True
        if reply.meaning.intent == "human":
            yield from refer(c, reply)
        elif reply.meaning.intent == "decline" and (yield from abort(c, reply.meaning)):
            return False
        in_full = c.unheard(readout.flight_facts(in_full=True)[1:] + readout.fields(BACKGROUND, in_full=True))
        left_out = [each for each in in_full if each not in readout.background()]
        sentences = list(dict.fromkeys(needed + readout.contact() + left_out))


def _new_eta(c: Conversation, minutes: int | None) -> Script[bool]:
    """False if they abort instead."""
    while True:
        if minutes is None:
            meaning = (yield from ask_eta(c, "decline")).meaning
            if meaning.intent == "decline":
                if (yield from abort(c, meaning)):
                    return False
                continue
            minutes = meaning.eta_minutes or 0
        # Once it is flying, the distance from its base says nothing about a short ETA.
        question = [] if c.called_in else doubt(c, minutes)
        answer = yield from confirm(c, question + c.words("eta_read_back", eta=digits(minutes)))
        if answer.intent == "yes" and answer.eta_minutes in (None, minutes):
            break
        minutes = answer.eta_minutes
        yield from missed(c, ())
    c.report(events.Progressed, eta_minutes=minutes)
    yield from stored(c)
    c.play(c.words("recorded"))
    return True


def _take_updates(c: Conversation) -> Script[None]:
    keys = {key: meaning for key, meaning in _UPDATES.items() if not c.readout.standby or key != "3"}
    while True:
        reply = yield from pose(
            c, lambda: Prompt("update", c.words("update"), ("answer", "decline"), keys), own_repeat=True
        )
        meaning = reply.meaning
        if meaning.intent == "repeat":
            c.play(c.readout.flight_facts(in_full=True) + c.readout.contact() + c.readout.background())
        elif meaning.intent == "decline":
            if (yield from abort(c, meaning)):
                return
        elif meaning.topic != "lift_off":
            yield from _new_eta(c, meaning.eta_minutes)
            return
        elif reply.keyed or (yield from confirm(c, c.words("lift_off_read_back"))).intent == "yes":
            c.report(events.Progressed, stage="en_route")
            yield from stored(c)
            if {each.kind for each in c.brief.notices} == {"eta"}:
                c.forget_news()  # it is asked for next
            c.play(c.words("recorded"))
            yield from _new_eta(c, meaning.eta_minutes)
            return
