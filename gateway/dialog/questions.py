"""Asking until there is an answer: again, then by keys only, then through a person."""

from collections.abc import Callable, Sequence

from gateway.dialog import signals
from gateway.dialog.conversation import CallOver, Conversation, HandedOver, Script
from gateway.dialog.listening import Prompt, Reply, ask
from gateway.dialog.meaning import Meaning
from gateway.dispatch.cascade import events

MISSES_TO_KEYS = 2
MISSES_TO_PERSON = 4
_MISSES_TO_GIVE_UP = 7
_SILENCES_TO_GIVE_UP = 4
_STAND_BY_SECONDS = 20

YES_NO = {"1": Meaning("yes"), "2": Meaning("no")}


def pose(c: Conversation, prompt: Callable[[], Prompt], *, own_repeat: bool = False) -> Script[Reply]:
    """Returns one of the prompt's answers, or with `own_repeat` a wish to hear something again."""
    silences = 0
    while True:
        reply = yield from ask(c, prompt())
        if reply is None:
            silences += 1
            if silences >= _SILENCES_TO_GIVE_UP:
                yield from give_up(c)
            if c.misses >= MISSES_TO_KEYS:
                yield from missed(c, ())
        elif reply.meaning.intent == "unclear":
            yield from missed(c, c.words("wrong_key" if reply.keyed else "missed"))
        elif reply.meaning.intent == "human":
            yield from to_coordinator(c, other_aircraft=reply.meaning.topic == "other_aircraft")
        elif reply.meaning.intent != "repeat" or own_repeat:
            return reply


def missed(c: Conversation, apology: Sequence[str]) -> Script[None]:
    c.misses += 1
    c.play(apology)
    if c.misses == MISSES_TO_KEYS and not c.keys_only:
        c.keys_only = True
        c.play(c.words("keys_only"))
    elif c.misses == MISSES_TO_PERSON:
        yield from to_coordinator(c)
    elif c.misses >= _MISSES_TO_GIVE_UP:
        yield from give_up(c)


def confirm(c: Conversation, read_back: Sequence[str], *, aborting: bool = False) -> Script[Meaning]:
    """`yes`, which counts only once the read-back has been played to its end, or `no`."""

    def prompt() -> Prompt:
        return Prompt("confirm", c.words("confirm"), ("yes", "no", "wait"), YES_NO, first=read_back, aborting=aborting)

    while True:
        reply = yield from pose(c, prompt)
        if reply.meaning.intent != "wait":
            return reply.meaning
        yield from stand_by(c)


def stand_by(c: Conversation) -> Script[None]:
    """They asked for a moment. Whatever they then say or press brings the question back, and answers nothing."""
    c.doubt_pledge()
    yield from ask(c, Prompt("gate", c.words("take_your_time"), ("ready",), patience=_STAND_BY_SECONDS))


def to_coordinator(c: Conversation, *, other_aircraft: bool = False) -> Script[None]:
    """Raises HandedOver when the bridged call has ended. Returns if the desk does not answer."""
    c.doubt_pledge()
    brief = c.known_brief
    briefing = c.words(
        "desk_briefing",
        aircraft=brief and c.readout.aircraft,
        provider=brief and c.config.book.speak(brief.aircraft.provider),
        incident=brief and c.config.book.speak(brief.request.incident),
        other_aircraft=other_aircraft,
        untold=brief
        and brief.status == "asked"
        and (brief.held or any(each.id not in c.told for each in brief.turndowns)),
    )
    joined, taken_over = False, c.desk_wanted
    try:
        with c.undisturbed():
            c.listen(None)
            c.play(c.words("connecting"))
            c.actions.append(signals.CallDesk(tuple(briefing)))
            while not isinstance(signal := (yield from c.wait()), signals.DeskUnanswered):
                if isinstance(signal, signals.DeskJoined):
                    joined, c.pledge, c.unheeded = True, None, None
                    if brief:
                        c.report(events.Transferred)
    except CallOver:
        if joined:
            raise HandedOver from None
        raise
    finally:
        c.desk_wanted = False
        if brief and not joined and not taken_over:
            c.report(events.Trouble, kind="other_aircraft" if other_aircraft else "wants_person")
    c.play(c.words("desk_unanswered") + (c.words("only_this_aircraft") if other_aircraft else []))


def give_up(c: Conversation) -> Script[None]:
    c.doubt_pledge()  # a 1 and then nothing may have been a machine's
    c.unheeded = None
    with c.undisturbed():
        yield from c.say(c.words("goodbye"))
    raise CallOver


def stored(c: Conversation) -> Script[None]:
    """Wait for dispatch to take what was just reported. If it cannot, only a person can help."""
    if not (yield from c.verdict()):
        c.play(c.words("not_stored"))
        yield from to_coordinator(c)
        yield from give_up(c)
