"""Taking an ETA, and doubting one that does not fit the distance."""

from gateway.dialog.conversation import Conversation, Script
from gateway.dialog.listening import Prompt, Reply
from gateway.dialog.meaning import Intent
from gateway.dialog.questions import pose, stand_by
from gateway.dialog.spoken import digits

_USUAL_CRUISE_KT = 120
# With a strong tailwind, and already airborne.
_FASTEST_SHARE_OF_CRUISE = 1.4
_SLOWEST_SHARE_OF_CRUISE = 0.7
_LONGEST_START_MINUTES = 25
_LONGEST_WITHOUT_DISTANCE_MINUTES = 90


def ask_eta(c: Conversation, *also: Intent) -> Script[Reply]:
    intents: tuple[Intent, ...] = ("answer", "wait", *also)
    while True:
        reply = yield from pose(c, lambda: Prompt("eta", c.words("eta"), intents, digits=3, short=c.words("eta_short")))
        if reply.meaning.intent != "wait":
            return reply
        yield from stand_by(c)


def doubt(c: Conversation, minutes: int) -> list[str]:
    """What to say before reading back an implausible ETA: recognizers turn 50 into 15, and fingers slip."""
    distance = c.brief.distance_nm
    shortest, longest = 1.0, float(_LONGEST_WITHOUT_DISTANCE_MINUTES)
    if distance is not None:
        flight = distance / (c.brief.aircraft.cruise_kt or _USUAL_CRUISE_KT) * 60
        shortest = max(shortest, flight / _FASTEST_SHARE_OF_CRUISE)
        longest = flight / _SLOWEST_SHARE_OF_CRUISE + _LONGEST_START_MINUTES
    if shortest <= minutes <= longest:
        return []
    return c.words("eta_doubt", short=minutes < shortest, distance=distance and digits(max(1, round(distance))))
