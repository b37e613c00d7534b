"""Telling turndowns. The time grows with the aircraft and their causes, and not with how often each was asked."""

from collections.abc import Iterator, Sequence

from gateway.dialog.conversation import Conversation, Script
from gateway.dialog.phrasebook import Phrasebook
from gateway.dialog.spoken import cardinal
from gateway.dispatch.cascade.commands import Brief
from gateway.dispatch.cascade.records import Turndown

_MOST_IN_FULL = 2


def alike(brief: Brief, turndowns: Sequence[Turndown]) -> list[list[Turndown]]:
    """One aircraft's turndowns for one cause together, with their repeats, the latest last."""
    groups: dict[object, list[Turndown]] = {}
    for each in sorted(_with_repeats(brief, turndowns), key=lambda each: each.at):
        groups.setdefault((each.provider, each.aircraft, _cause(brief, each)), []).append(each)
    return list(groups.values())


def _with_repeats(brief: Brief, turndowns: Sequence[Turndown]) -> list[Turndown]:
    return [*turndowns, *(each for held in turndowns for each in (brief.repeats.of(held) if brief.repeats else ()))]


def tell_turndowns(c: Conversation, turndowns: Sequence[Turndown]) -> Script[None]:
    """Nothing interrupts it, and a turndown counts as told only once its sentences have been played."""
    held = {each.id for each in turndowns}
    for sentences, told in _parts(c.config.book, c.brief, turndowns, c.now):
        c.listen(None)
        yield from c.say(sentences)
        c.told += [each.id for each in told if each.id in held]


def disclosure(book: Phrasebook, brief: Brief, turndowns: Sequence[Turndown], now: float) -> list[str]:
    return [sentence for sentences, _ in _parts(book, brief, turndowns, now) for sentence in sentences]


def one_by_one(book: Phrasebook, brief: Brief, now: float) -> list[str]:
    """Every turndown, the latest first."""
    latest_first = sorted(_with_repeats(brief, brief.turndowns), key=lambda each: -each.at)
    return [sentence for each in latest_first for sentence in _in_full(book, brief, each, now)]


def _parts(
    book: Phrasebook, brief: Brief, turndowns: Sequence[Turndown], now: float
) -> Iterator[tuple[list[str], list[Turndown]]]:
    """Sentences, each lot with the turndowns that it tells."""
    groups = alike(brief, turndowns)
    causes: dict[object, list[list[Turndown]]] = {}
    for group in sorted(groups, key=lambda group: group[-1].reason != "weather"):
        causes.setdefault(_cause(brief, group[-1]), []).append(group)
    for sharing in causes.values():
        together = _together(book, brief, sharing, now) if len(groups) > _MOST_IN_FULL else []
        if together:
            yield together, [each for group in sharing for each in group]
            continue
        for group in sharing:
            times = book.say("turndown_times", times=cardinal(len(group))) if len(group) > 1 else []
            yield _in_full(book, brief, group[-1], now) + times, group


def _together(book: Phrasebook, brief: Brief, groups: list[list[Turndown]], now: float) -> list[str]:
    """Empty if the center has its own wording for a turndown."""
    agos = [_ago(book, group[-1], now) for group in groups]
    shared = agos[0] if len(set(agos)) == 1 and all(len(group) == 1 for group in groups) else None
    if not (sentences := book.say("turndown_cause", ago=shared, **_why(book, brief, groups[0][-1]))):
        return []
    provider = None
    for group, ago in sorted(zip(groups, agos, strict=True), key=lambda each: each[0][-1].provider):
        last = group[-1]
        sentences += book.say(
            "turndown_by",
            provider=book.speak(last.provider) if last.provider != provider else None,
            aircraft=book.speak(last.aircraft),
            times=cardinal(len(group)) if len(group) > 1 else None,
            ago=None if shared else ago,
        )
        provider = last.provider
    return sentences


def _in_full(book: Phrasebook, brief: Brief, turndown: Turndown, now: float) -> list[str]:
    who = {"provider": book.speak(turndown.provider), "aircraft": book.speak(turndown.aircraft)}
    return book.say("turndown", ago=_ago(book, turndown, now), **who, **_why(book, brief, turndown))


def _cause(brief: Brief, turndown: Turndown) -> tuple[object, ...]:
    return turndown.reason, turndown.weather_at, turndown.aborted, turndown.is_about(brief.request)


def _why(book: Phrasebook, brief: Brief, turndown: Turndown) -> dict[str, object]:
    reason = book.phrase("reason_words", reason=turndown.reason, weather_at=turndown.weather_at)
    return {"reason": reason, "aborted": turndown.aborted, "nearby": not turndown.is_about(brief.request)}


def _ago(book: Phrasebook, turndown: Turndown, now: float) -> str:
    minutes = int((now - turndown.at) // 60)
    hours = cardinal(minutes // 60) if minutes >= 120 else None
    return book.phrase("ago", minutes=cardinal(minutes) if minutes > 0 else None, hours=hours)
