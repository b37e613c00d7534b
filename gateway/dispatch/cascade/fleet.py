"""The fleet as the board knows it: following each aircraft when the roster changes.

The board refers to aircraft by name. Before any event is applied under a different roster, every such reference is
moved to the aircraft's new name, so no rule ever sees two names for one aircraft.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import TypeVar

from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.alerts import alerted, cause_ended
from gateway.dispatch.cascade.commands import Command, Note
from gateway.dispatch.cascade.draft import Draft
from gateway.dispatch.cascade.queries import fresh_status
from gateway.dispatch.cascade.state import Board, Center, Mission
from gateway.dispatch.jurisdictions import CENTER
from gateway.dispatch.roster import Listing

_State = TypeVar("_State", Mission, Center)


def rules_reloaded(draft: Draft, event: events.RulesReloaded) -> None:
    """Calls in progress are briefed under the new rules."""
    cause_ended(draft, events.CauseEnded(at=draft.now, kind="reload_failed", reason="a reload has succeeded"))
    for mission in [each for each in draft.missions.values() if each.calls]:
        draft.edit(mission.id)


def _drop_holds_on_lost_bases(draft: Draft) -> None:
    holds, bases = draft.center.base_holds, draft.roster.bases
    for key in sorted(holds.keys() - bases.keys()):
        draft.update_center(base_holds={base: each for base, each in holds.items() if base in bases})
        if holds[key].as_of(draft.now, 0):
            text = f"The base {key} was on hold, and is no longer in the roster. If it was renamed, hold it again."
            alerted(draft, events.Alerted(at=draft.now, kind="roster_changed", text=text, subject=key))


def follow_roster(draft: Draft) -> None:
    if draft.center.base_holds:
        _drop_holds_on_lost_bases(draft)
    old, new = draft.center.fleet, draft.roster.listings
    if old == new:
        return
    known, renames = _known(draft), renames_in(draft)
    newcomers = [name for name in new if name not in known]
    _rename(draft, renames)
    draft.update_center(fleet=new)
    unclaimed = [name for name in newcomers if name not in renames.values()] if old else []
    by_id = {each.id: name for name, each in new.items() if each.id}
    for name in sorted(set(old or known) - renames.keys()):
        was = old.get(name)
        # Its name stays with it even if its id has gone to another row: the ids may be row numbers that have shifted.
        may_be = [by_id[was.id]] if was and was.id in by_id and by_id[was.id] != name else []
        if name not in new:
            may_be += [each for each in unclaimed if was and _resembles(was, new[each])]
        if may_be or name not in new:
            _keep_hold(draft, name, may_be)
    for name in new.keys() - old.keys() if old else ():
        _end_doubt(draft, name)


def roster_warnings(commands: Iterable[Command]) -> list[str]:
    """What following a roster had to tell a person."""
    notes = (each.data for each in commands if isinstance(each, Note) and each.type == "alert.raised")
    return [each["text"] for each in notes if each["kind"] == "roster_changed"]


def _known(draft: Draft) -> set[str]:
    asked = (name for each in draft.missions.values() for name in _asked(each))
    return {*draft.center.fleet, *draft.center.statuses, *asked}


def _asked(mission: Mission) -> Iterator[str]:
    yield from (each.aircraft for each in mission.attempts)
    yield from (each.aircraft for each in mission.turndowns)
    yield from (mission.ask.aircraft,) if mission.ask else ()


def renames_in(draft: Draft) -> dict[str, str]:
    """Each name that has gone, with the new row that has its id, or else its name in another spelling."""
    old, new = draft.center.fleet, draft.roster.listings
    known = _known(draft)
    gone, newcomers = sorted(known - new.keys()), [name for name in new if name not in known]
    by_id = {new[name].id: name for name in newcomers if new[name].id}
    renames: dict[str, str] = {}
    for name in gone:
        respelled = draft.roster.get(name)
        found = respelled.name if respelled else by_id.get(old[name].id) if name in old else None
        if found and found in newcomers and found not in renames.values():
            renames[name] = found
    return renames


def _rename(draft: Draft, renames: Mapping[str, str]) -> None:
    def renamed(state: _State) -> _State:
        return type(state).model_validate_json(state.model_dump_json(), context={"renames": renames})

    if not renames:
        return
    draft.center = renamed(draft.center)
    for before in list(draft.missions.values()):
        if (mission := renamed(before)) != before:
            draft.add(mission)
            for former in dict.fromkeys(name for name in _asked(before) if name in renames):
                mission.former_names.setdefault(former, renames[former])
                draft.publish(mission, "aircraft.renamed", aircraft=renames[former], former=former)
    # What the event changes is measured from here, or each renamed aircraft would seem to have come free.
    fleet = {renames.get(name, name): each for name, each in draft.center.fleet.items()}
    missions = {key: renamed(each) if key in draft.edited else each for key, each in draft.before.missions.items()}
    draft.before = Board(missions, draft.center.model_copy(update={"fleet": fleet}))


def _resembles(was: Listing, row: Listing) -> bool:
    return was.provider_key == row.provider_key or not set(was.numbers).isdisjoint(row.numbers)


def _end_doubt(draft: Draft, name: str) -> None:
    found = events.CauseEnded(
        at=draft.now, kind="roster_changed", subject=name, reason=f"{name} is in the roster again"
    )
    cause_ended(draft, found)
    for mission in [each for each in draft.missions.values() if name in each.may_be]:
        del draft.edit(mission.id).may_be[name]


def _keep_hold(draft: Draft, name: str, may_be: list[str]) -> None:
    """Whatever the board holds about an aircraft that cannot be followed stays, and a person is told."""
    stakes = []
    for mission in list(draft.missions.values()):
        county = draft.rules.jurisdiction(mission.jurisdiction)
        incident = f"incident {mission.request.incident}" if county.name == CENTER else f"an incident of {county.title}"
        if mission.assignment(name) or mission.asking(name):
            stakes.append(f"is {'assigned to' if mission.assignment(name) else 'being asked for'} {incident}")
            draft.edit(mission.id).may_be[name] = may_be
        elif any((each.aircraft, each.request_id) == (name, mission.id) for each in mission.turndowns):
            stakes.append(f"has turned down {incident}")
    if status := fresh_status(draft, name):
        stakes.append(f"is reported {'available' if status.available else 'unavailable'}")
        if not status.available:
            draft.update_center(statuses=dict.fromkeys(may_be, status) | draft.center.statuses)
    if not stakes:
        return
    change = "has another id in" if name in draft.roster.listings else "is no longer in"
    text = f"{name} {change} the roster, and {' and '.join(stakes[:3])}. That stands."
    if may_be:
        text += f" {' or '.join(may_be)} may be the same aircraft, and is not called while {name} is assigned or"
        text += " unavailable. Choose it if it is another."
    text += " To rename an aircraft, give its row an id and reload, then change the name."
    alerted(draft, events.Alerted(at=draft.now, kind="roster_changed", text=text, subject=name))
