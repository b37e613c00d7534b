"""A provider who has phoned in sets the status of an aircraft, by keypad."""

import math
from collections.abc import Sequence

from gateway.dialog import signals
from gateway.dialog.conversation import Conversation, Script
from gateway.dialog.listening import Prompt, ask
from gateway.dialog.meaning import Meaning
from gateway.dialog.questions import pose, to_coordinator
from gateway.dispatch.cascade import events
from gateway.dispatch.roster import Aircraft, Status

_OFFER_SECONDS = 3


def wants_status(c: Conversation) -> Script[bool]:
    """Asked once, and briefly: whoever wants the desk is waiting."""
    prompt = Prompt("code", c.words("status_offer"), (), {"1": Meaning("yes")}, patience=_OFFER_SECONDS, settle=0)
    reply = yield from ask(c, prompt)
    if reply and reply.meaning.intent == "human":
        yield from to_coordinator(c)
    return bool(reply and reply.meaning.intent == "yes")


def take_status(c: Conversation, fleet: Sequence[Aircraft]) -> Script[None]:
    """Nothing changes until it has been read back and confirmed."""
    names = [c.config.book.speak(each.name) for each in fleet[:9]]
    menu = [line for key, name in enumerate(names, 1) for line in c.words("status_which", aircraft=name, key=key)]
    while True:
        which = (yield from _choice(c, menu, len(names))) - 1 if len(names) > 1 else 0
        choice = yield from _choice(c, c.words("status_menu", aircraft=names[which]), 3)
        hours = (yield from _hours(c)) if choice == 2 else None
        read_back = c.words("status_read_back", aircraft=names[which], available=choice == 1, hours=hours)
        if (yield from _choice(c, c.words("status_confirm"), 2, read_back)) == 1:
            break
    status = Status(available=True, reported_at=c.now)
    if choice != 1:
        status = Status.out(c.now, c.now + hours * 3600 if hours else math.inf, None)
    by = f"{fleet[which].provider}, by phone"
    c.actions.append(signals.Report(events.StatusReported(at=c.now, by=by, aircraft=fleet[which].name, status=status)))
    c.listen(None)
    yield from c.say(c.words("status_taken"))


def _choice(c: Conversation, menu: Sequence[str], count: int, first: Sequence[str] = ()) -> Script[int]:
    keys = {str(key): Meaning("answer", digits=str(key)) for key in range(1, count + 1)}
    while True:
        meaning = (yield from pose(c, lambda: Prompt("code", menu, (), keys, first=first))).meaning
        if meaning.digits in keys:
            return int(meaning.digits)


def _hours(c: Conversation) -> Script[int]:
    while True:
        meaning = (yield from pose(c, lambda: Prompt("code", c.words("status_hours"), (), digits=2))).meaning
        if hours := int(meaning.digits or 0):
            return hours
