"""Repeated turndowns: one aircraft refusing one nearby flight after another, for one cause.

A request holds the first that it hears of. The repeats stay with the requests that were refused, and are looked up
when somebody is to be told how often and how lately. Copying each to every request nearby would make a day of fog cost
the square of its requests, and would keep interrupting the one provider who is willing to fly.
"""

from collections.abc import Iterable
from functools import cached_property

from gateway.dispatch.cascade.records import Turndown
from gateway.dispatch.cascade.state import Mission
from gateway.dispatch.incidents import gap_nm
from gateway.dispatch.policy import Policy

SAME_REFUSAL_SECONDS = 15 * 60
"""After this long, that the aircraft still refuses is news again."""


def _is_alike(one: Turndown, other: Turndown) -> bool:
    return (
        one.aircraft == other.aircraft
        and abs(one.at - other.at) < SAME_REFUSAL_SECONDS
        and (one.provider, one.reason, one.weather_at, one.aborted)
        == (other.provider, other.reason, other.weather_at, other.aborted)
    )


def told_by(mission: Mission, nearby: Turndown, held: Iterable[Turndown]) -> Turndown | None:
    """The one of `held` that says all that this turndown of another incident would. One call can refuse both."""
    for each in held:
        if _is_alike(each, nearby) and (
            not each.is_about(mission.request) or (nearby.call_id and each.call_id == nearby.call_id)
        ):
            return each
    return None


def is_near(turndown: Turndown, distance: float | None, policy: Policy) -> bool:
    """Where the distance cannot be told, weather is worth a sentence too many."""
    return turndown.reason == "weather" if distance is None else distance <= policy.turndown_memory_nm


class Repeats:
    """The repeats of the turndowns that a request holds. They are looked for only when first asked for."""

    def __init__(self, mission: Mission, board: Iterable[Mission], policy: Policy) -> None:
        self._mission = mission
        self._board = board
        self._policy = policy

    def of(self, held: Turndown) -> list[Turndown]:
        return self._by_held.get(held.id, [])

    def all(self) -> list[Turndown]:
        return [each for repeats in self._by_held.values() for each in repeats]

    @cached_property
    def _by_held(self) -> dict[str, list[Turndown]]:
        mission, found = self._mission, dict[str, list[Turndown]]()
        known = {each.id for each in mission.turndowns}
        oldest = mission.opened_at + mission.stepped - self._policy.turndown_memory_minutes * 60
        for other in self._board if known else ():
            repeats = [
                (held, each)
                for each in other.turndowns
                if each.request_id == other.id and each.id not in known
                if oldest <= each.at <= (mission.ended_at or each.at)
                if (held := told_by(mission, each, mission.turndowns))
            ]
            gap = gap_nm(mission.request.location, other.request.location) if repeats else None
            for held, each in repeats:
                if is_near(each, gap, self._policy):
                    apart = each.model_copy(update={"same_incident": False}) if each.is_about(mission.request) else each
                    found.setdefault(held.id, []).append(apart)
        return found
