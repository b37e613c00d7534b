"""Asking until there is an answer: again, then by keys only, then through a person."""

from collections.abc import Callable, Sequence

from gateway.dialog import signals
from gateway.dialog.conversation import CallOver, Conversation, HandedOver, News, Script
from gateway.dialog.listening import Prompt, Reply, ask
from gateway.dialog.meaning import Meaning
from gateway.dialog.spoken import digits
from gateway.dispatch.cascade import events

MISSES_TO_KEYS = 2
MISSES_TO_PERSON = 4
_MISSES_TO_GIVE_UP = 7
_SILENCES_TO_GIVE_UP = 4
_STAND_BY_SECONDS = 20

YES_NO = {"1": Meaning("yes"), "2": Meaning("no")}


class OnCondition(News):
    """They have answered the offer on a condition, which takes the place of whatever was being asked."""

    def __init__(self, reply: Reply) -> None:
        self.reply = reply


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
            yield from missed(c, apology(c, reply))
        elif reply.meaning.intent == "human":
            yield from refer(c, reply)
        elif reply.meaning.intent != "repeat" or own_repeat:
            return reply


def apology(c: Conversation, unclear: Reply) -> list[str]:
    return c.words("wrong_key" if unclear.keyed else "cannot_answer" if unclear.asks else "missed")


def missed(c: Conversation, words: Sequence[str]) -> Script[None]:
    c.misses += 1
    c.play(words)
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
        words, short = c.words("confirm"), c.words("confirm_short")
        return Prompt("confirm", words, ("yes", "no", "wait"), YES_NO, first=read_back, short=short, aborting=aborting)

    while True:
        reply = yield from pose(c, prompt)
        if reply.meaning.intent != "wait":
            return reply.meaning
        yield from stand_by(c)


def stand_by(c: Conversation) -> Script[None]:
    """They asked for a moment. Whatever they then say or press brings the question back, and answers nothing."""
    c.doubt_pledge()
    yield from ask(c, Prompt("gate", c.words("take_your_time"), ("ready",), patience=_STAND_BY_SECONDS))


def refer(c: Conversation, reply: Reply) -> Script[None]:
    """They want a person, or have said something that takes one. Raises OnCondition."""
    condition = reply.meaning.condition if c.known_brief else None
    if condition == "other_aircraft":
        c.play(condition_read_back(c, reply.meaning))
    elif condition and c.brief.status == "asked":
        raise OnCondition(reply)
    if condition:
        report_condition(c, reply, with_desk=True)
    yield from to_coordinator(c, other_aircraft=condition == "other_aircraft")


def condition_read_back(c: Conversation, said: Meaning) -> list[str]:
    reason = said.reason and c.readout.reason(said.reason, said.weather_at)
    return c.words(
        "condition_read_back", condition=said.condition, minutes=digits(said.delay_minutes or 0), reason=reason
    )


def report_condition(c: Conversation, reply: Reply, *, with_desk: bool = False) -> None:
    said = reply.meaning
    terms = {"delay_minutes": said.delay_minutes, "reason": said.reason, "weather_at": said.weather_at}
    c.report(events.Conditional, condition=said.condition, words=reply.text or None, with_desk=with_desk, **terms)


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
    if not (c.unheeded and c.unheeded.condition):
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
