"""The counties that one gateway serves. They share the fleet, and each has its own policy, area and desk."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from gateway.dispatch.incidents import Match
from gateway.dispatch.policy import Policy
from gateway.dispatch.position import Position
from gateway.dispatch.roster import Aircraft, Roster, plain
from gateway.dispatch.zones import Zone
from gateway.errors import InputError

CENTER = "center"
"""The center's own jurisdiction: every request of a one-county site, and in a region those that fit no other."""


@dataclass(frozen=True)
class Jurisdiction:
    name: str
    title: str
    policy: Policy
    area: tuple[Zone, ...] = ()
    desk: str | None = None
    """None is the center's desk."""
    activation: Literal["advise", "call"] = "advise"
    in_area: tuple[str, ...] | None = None
    """The providers and aircraft that are its own. None leaves that to the roster."""
    priority: tuple[str, ...] | None = None
    """Providers and aircraft in its order. None leaves that to the roster."""
    desk_minutes: float = 3
    """How long its desk has to acknowledge an alert, before the center's rings too."""
    _last_view: list[Roster] = field(default_factory=list, init=False, compare=False, repr=False)
    """The roster that `view_of` was last given, and its answer."""

    def holds(self, position: Position) -> bool:
        return any(zone.holds(position) for zone in self.area)

    def view_of(self, roster: Roster) -> Roster:
        """The shared fleet, with this county's own idea of which aircraft are local and which come first."""
        if self.in_area is None and self.priority is None:
            return roster
        if (last := self._last_view[:]) and last[0] is roster:
            return last[1]
        changed: list[Aircraft] = []
        for each in roster.aircraft:
            if self.in_area is not None:
                each = each.model_copy(update={"in_area": _place_in(self.in_area, each) is not None})
            if self.priority is not None:
                each = each.model_copy(update={"priority": _place_in(self.priority, each)})
            changed.append(each)
        view = Roster(aircraft=tuple(changed), lists_capabilities=roster.lists_capabilities)
        self._last_view[:] = roster, view
        return view

    def unknown_in(self, roster: Roster) -> list[str]:
        """The names in its lists that the roster lacks."""
        names = dict.fromkeys([*(self.in_area or ()), *(self.priority or ())])
        return [name for name in names if not any(_is_named(name, each) for each in roster.aircraft)]


@dataclass(frozen=True)
class Placement:
    """Where a new request belongs."""

    jurisdiction: str = CENTER
    among: tuple[str, ...] = ()
    """All that its sender may use, if that is more than one."""
    named: bool = False
    """Its sender said which."""
    doubt: str | None = None
    """For a coordinator, if nothing said where it belongs."""

    def reaches(self, jurisdiction: str) -> bool:
        """Whether its sender may change a request of that jurisdiction."""
        return jurisdiction == self.jurisdiction or jurisdiction in self.among

    def repeats(self, jurisdiction: str, match: Match) -> bool:
        """Whether it is another report of a request there. A corrected position may have crossed a county line."""
        corrected = jurisdiction == self.jurisdiction or not self.named
        return self.reaches(jurisdiction) and (match is Match.SAME or (match.is_same and corrected))


def place(scene: Position | None, candidates: Sequence[Jurisdiction], named: str | None = None) -> Placement:
    """Among those that the sender may use. Unless it names another, there is an answer: a patient cannot wait."""
    names, mapped = tuple(each.name for each in candidates), [each for each in candidates if each.area]
    if named:
        if not (found := next((e for e in candidates if plain(named) in (plain(e.name), plain(e.title))), None)):
            raise InputError(f"jurisdiction: must be {' or '.join(names)}")
        return Placement(found.name, names if len(names) > 1 else (), named=True)
    if len(candidates) == 1:
        return Placement(names[0])
    if holder := next((each for each in mapped if scene and each.holds(scene)), None):
        return Placement(holder.name, names)
    if CENTER in names:
        taker = candidates[names.index(CENTER)]
        if not mapped:
            return Placement(CENTER, names)
    elif scene and mapped:
        taker = min(mapped, key=lambda each: min(zone.distance_nm(scene) for zone in each.area))
    else:
        taker = candidates[0]
    why = "its position is in no jurisdiction's area" if scene else "it has no coordinates to tell its jurisdiction by"
    doubt = f"{why}. Calls go on under the policy of {taker.title}. Move it if need be."
    return Placement(taker.name, names, doubt=doubt)


def _is_named(name: str, aircraft: Aircraft) -> bool:
    return aircraft.belongs_to(name) or plain(name) in (plain(aircraft.name), plain(aircraft.id or aircraft.name))


def _place_in(names: Sequence[str], aircraft: Aircraft) -> int | None:
    """From 1. An aircraft's own name counts before its provider's."""
    places = [(aircraft.belongs_to(name), at) for at, name in enumerate(names, 1) if _is_named(name, aircraft)]
    return min(places)[1] if places else None
