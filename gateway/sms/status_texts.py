"""A provider's text about its own aircraft's status: OUT, IN or STATUS, with the roster's PIN. No I/O."""

import contextlib
import hmac
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import tzinfo

from gateway.dispatch.fields import tidy
from gateway.dispatch.periods import read_end
from gateway.dispatch.roster import Aircraft, Status, plain

_COMMAND = re.compile(
    r"(?i)(?P<word>out(?: of service)?|oos|unavailable|in(?: service)?|available|status)"
    r"[ ,:]*(?:pin[ :]*)?(?P<pin>[0-9]{3,12})(?:[ ,.:;]+(?P<rest>.*))?"
)
_LOOKS_LIKE_A_TIME = re.compile(r"(?i)\d|\b(until|till?|tomorrow|today|tonight|noon|midnight|hours?|days?|weeks?)\b")
_MOST_WORDS = 8
_HIDDEN = "[PIN]"


@dataclass(frozen=True)
class StatusText:
    available: bool | None
    """None only asks."""
    pin: str
    rest: str

    def unlocks(self, fleet: Sequence[Aircraft]) -> list[Aircraft]:
        return [each for each in fleet if each.pin and hmac.compare_digest(each.pin, self.pin)]

    def report(self, fleet: Sequence[Aircraft], now: float, zone: tzinfo | None) -> tuple[Aircraft, Status]:
        """`fleet` is all that the sender's number stands for. Raises ValueError with what its sender must mend."""
        aircraft, words = self._aircraft(fleet)
        if self.available:
            if words:  # "IN 4321 at 1400" is not in service now
                raise ValueError("IN takes only the PIN and the aircraft")
            return aircraft, Status(available=True, reported_at=now)
        for length in range(min(len(words), _MOST_WORDS), 0, -1):
            with contextlib.suppress(ValueError):
                end = read_end(" ".join(words[:length]).rstrip(",;:"), now, zone)
                if not _LOOKS_LIKE_A_TIME.search(note := " ".join(words[length:])):
                    return aircraft, Status.out(now, end, note[:200])
        raise ValueError("say for how long, such as 2 HOURS, UNTIL 1430 or UFN, and then why, in words")

    def may_concern(self, aircraft: Aircraft, fleet: Sequence[Aircraft]) -> bool:
        try:
            return self._aircraft(fleet)[0].name == aircraft.name
        except ValueError:
            return True

    def _aircraft(self, fleet: Sequence[Aircraft]) -> tuple[Aircraft, list[str]]:
        words = self.rest.split()
        for length in range(min(len(words), _MOST_WORDS), 0, -1):
            named = [each for each in fleet if plain(each.name) == plain(" ".join(words[:length]))]
            if len(named) == 1 and self.unlocks(named):
                return named[0], words[length:]
        if len(fleet) > 1:
            raise ValueError(f"name the aircraft after the PIN: {', '.join(e.name for e in self.unlocks(fleet)[:6])}")
        return fleet[0], words


def status_text(body: str) -> StatusText | None:
    if not (found := _COMMAND.fullmatch(tidy(body[:1600]))):
        return None
    word = found["word"].casefold()
    available = None if word == "status" else word.startswith(("in", "available"))
    return StatusText(available, found["pin"], found["rest"] or "")


def minutes_out(decline: str, now: float, zone: tzinfo | None) -> float | None:
    """How long a turndown says that the aircraft is out, if it ends with "for 2 hours" or "until 1430"."""
    found = re.search(r"(?i)\b(?:for|until|till?|back (?:in|at|by)) (?:(?!\bfor\b).)*$", tidy(decline[:1600]))
    with contextlib.suppress(ValueError):
        if found and math.isfinite(end := read_end(found[0], now, zone)):
            return (end - now) / 60
    return None


def refuses_all(decline: str) -> bool:
    """Whether a turndown is of every flight. "Fog until 1400" may be only about this scene."""
    every_flight = r"(?i)\b(?:(?<!see )(?:nothing|anything)|no flights|grounded|out of service)\b"
    return bool(re.search(every_flight, decline[:1600]))


def without_pins(body: str, fleet: Sequence[Aircraft]) -> str:
    """As it may be kept. A wrong PIN is hidden too, since it is usually one digit from the right one."""
    command = status_text(body)
    for pin in {each.pin for each in fleet if each.pin} | ({command.pin} if command else set()):
        body = re.sub(rf"(?<![0-9]){pin}(?![0-9])", _HIDDEN, body)
    return body
