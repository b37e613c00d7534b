"""The sentences that can be known before any request: fixed ones, each aircraft's, and the usual numbers."""

from collections.abc import Iterator
from itertools import product
from math import copysign
from typing import get_args

from gateway.dialog.conversation import CallConfig
from gateway.dialog.phrasebook import Phrasebook
from gateway.dialog.spoken import cardinal, coordinates, digits
from gateway.dispatch.position import heading
from gateway.dispatch.terms import Reason, WeatherAt

# Each costs over a second of synthesis. The others' sentences are made while their phones ring.
_MOST_AIRCRAFT = 200
_FIXED = (
    *("gate_short", "eta_short", "confirm_short", "reason_short", "weather_at_short"),
    *("gate", "eta", "confirm", "reason", "weather_at", "closing", "goodbye", "missed", "wrong_key", "keys_only"),
    *("take_your_time", "connecting", "acknowledged", "recorded", "holding", "after_hold", "fact_no_coordinates"),
)
_OF_AIRCRAFT = ("introduce", "fact_kind", "decision_short", "decision", "read_back", "assigned", "declined")
_ASIDES = ("question_keys", "fact_cut", "one_moment", "not_yet", "storing", "alert_acknowledge")


def common_sentences(config: CallConfig) -> Iterator[str]:
    """The most useful first."""
    book, fleet = config.book, config.rules.roster.aircraft[:_MOST_AIRCRAFT]
    names = [book.speak(each.name) for each in fleet]
    usual: dict[str, object] = {
        **dict.fromkeys(("keys_only", "standby", "last_chance", "aborted", "late", "calling_back"), False),
        "about": "response",
        "has_coordinates": True,
        "callback": book.callback,
        "aircraft": "".join(names[:1]),
        "eta": digits(10),
        "code": digits(1000),
        "reason": _reason(book, "weather", "base"),
    }

    def say(name: str, **values: object) -> list[str]:
        return book.say(name, **usual | values)

    for name in (*_FIXED, "turndowns"):
        yield from say(name)
    for aircraft in names:
        for name in _OF_AIRCRAFT:
            yield from say(name, aircraft=aircraft)
    reasons = [_reason(book, each, None) for each in get_args(Reason)]
    for reason in reasons + [_reason(book, "weather", place) for place in get_args(WeatherAt)]:
        yield from say("declined", reason=reason)
    for number in range(1, 100):
        yield from say("read_back", eta=digits(number))
    for name in _ASIDES:
        yield from say(name)
    yield from say("alert", text="")
    cancelled = {"release": "cancelled", "assigned_elsewhere": False}
    for aircraft, stand_down in product(names, (False, True)):
        yield from say("released", aircraft=aircraft, stand_down=stand_down, **cancelled)
    yield from say("eta_doubt", short=True, distance=None)[:1]
    yield from _positions(config)
    for number in range(100):
        yield from say("reference", code=digits(f"{number:02}" * 2))
    for degrees in range(360):
        course = f"{digits(heading(degrees))} {config.rules.policy.bearings}"
        yield from say("fact_distance", distance=digits(degrees % 120 + 1), bearing=course)
    for pounds in (None, *range(20, 400, 5)):
        yield from say("fact_patients", patients=cardinal(1), pounds=pounds and digits(pounds))
    for name, aircraft in product(("fact_others", "fact_nearby"), names):
        yield from say(name, others=f"{aircraft}, {aircraft}")
    yield from say("fact_frequency", value=book.speak(config.rules.policy.default_frequency))


def _reason(book: Phrasebook, reason: Reason, weather_at: WeatherAt | None) -> str:
    return book.phrase("reason_words", reason=reason, weather_at=weather_at)


def _positions(config: CallConfig) -> Iterator[str]:
    """Each whole degree around the bases, each minute and each hundredth, in the default notation."""
    bases = [each.base for each in config.rules.roster.aircraft[:_MOST_AIRCRAFT] if each.base]
    squares = sorted({(int(base.latitude), int(base.longitude)) for base in bases})
    places = [(north + step, east + step, 0.0) for north, east in squares for step in (-1, 0, 1)]
    places += [(*square, (n % 60 + n / 100) / 60) for square in squares[:1] for n in range(100)]
    for north, east, part in places:
        if abs(north) < 90 and abs(east) < 180:
            latitude, longitude = coordinates(north + copysign(part, north), east + copysign(part, east))
            yield from config.book.say("fact_coordinates", latitude=latitude, longitude=longitude)
