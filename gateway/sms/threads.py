"""Which texts a provider is due, worked out from the request as it stands and what it was last texted. No I/O.

Comparing states, and not following events, means that a crash or a slow carrier can neither lose a text nor send one
that later events have outdated.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from pydantic import BaseModel

from gateway.dispatch.cascade.commands import Brief
from gateway.dispatch.cascade.records import Notice
from gateway.dispatch.cascade.state import Mission
from gateway.dispatch.terms import RELEASING, Kind
from gateway.dispatch.told import FLIGHT_FACTS, Values, outdated, values_of


class Thread(BaseModel):
    """What one provider has been texted about one request."""

    stage: Literal["offered", "assigned", "closed"] | None = None
    kind: Kind | None = None
    code: str | None = None
    offered: str = ""
    """What the last offer knew, to tell whether another would say anything new."""
    told: Values = {}
    """Each field's value as it was last texted."""
    asks: int = 0
    notices: list[str] = []

    def remember(self, brief: Brief, fields: Iterable[str]) -> None:
        values = values_of(brief.request)
        self.told = self.told | {name: values[name] for name in fields}


@dataclass(frozen=True)
class Due:
    kind: Literal["offer", "assigned", "released", "amendment", "late_turndown", "unverified_cancel"]
    notice: Notice | None = None
    stand_down: bool = False


def knowledge(brief: Brief) -> str:
    return f"{brief.revision}/{len(brief.turndowns)}"


def _is_outdated(thread: Thread, mission: Mission) -> bool:
    """Whether the last offer gave a flight fact that has another value now."""
    offered = mission.values_at(int(thread.offered.partition("/")[0] or 0))
    return any(name in FLIGHT_FACTS for name in outdated(offered, values_of(mission.request)))


def times_asked(mission: Mission, aircraft: str) -> int:
    offers = [each for each in mission.attempts if each.purpose in ("request", "upgrade") and not each.early]
    return sum(each.aircraft == aircraft for each in offers)


def texts_due(thread: Thread, mission: Mission, brief: Brief) -> list[Due]:
    """Brings `thread` up to date."""
    name = brief.aircraft.name
    fresh = [each for each in mission.notices if each.aircraft == name and each.id not in thread.notices]
    thread.notices += [each.id for each in fresh]
    # One that a call has already got through is still texted: a new landing zone is worth having in writing.
    fresh = [each for each in fresh if each.status != "outdated"]
    asks = times_asked(mission, name)
    asked_anew, thread.asks = asks > thread.asks or (thread.stage is None and bool(mission.asking(name))), asks

    if brief.status == "assigned":
        due = [] if (thread.stage, thread.kind) == ("assigned", brief.request.kind) else [Due("assigned")]
        thread.stage, thread.kind = "assigned", brief.request.kind
        return due + [Due(_UPDATES[each.kind], each) for each in fresh if each.kind in _UPDATES]

    releases = [each for each in fresh if each.kind in RELEASING]
    last = mission.last_attempt(name)
    has_declined = not mission.asking(name) and last is not None and last.outcome == "declined"
    # A crew that someone else has launched must not be texted "do not fly".
    has_declined |= mission.says_it_is_flying(name) and not mission.asking(name)
    if releases and brief.instruction == "do_not_fly":
        thread.stage = "closed"
        return [Due("released", releases[-1], stand_down=any(each.kind == "stand_down" for each in releases))]
    if brief.instruction == "answer":
        # Whoever is checking weather must know that the scene has moved.
        amended = mission.asking(name) and thread.stage == "offered" and _is_outdated(thread, mission)
        if not (asked_anew or amended) or (thread.stage, thread.offered) == ("offered", knowledge(brief)):
            return []
        thread.stage, thread.offered = "offered", knowledge(brief)
        return [Due("offer")]
    was_offered = thread.stage == "offered"
    thread.stage = thread.stage and "closed"
    return [Due("released")] if was_offered and not has_declined else []


_UPDATES: dict[str, Literal["amendment", "late_turndown", "unverified_cancel"]] = {
    "amendment": "amendment",
    "turndown": "late_turndown",
    "unverified_cancel": "unverified_cancel",
}
