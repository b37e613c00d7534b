"""Requests that wait for an aircraft, and what happens when one comes free. The oldest request goes first."""

import math
from collections import Counter

from gateway.dispatch.cascade.asking import advance, remaining
from gateway.dispatch.cascade.draft import Draft
from gateway.dispatch.cascade.queries import asked_elsewhere, plan_for, presumed_out, why_out_of_service
from gateway.dispatch.cascade.state import Board, Mission
from gateway.dispatch.cascade.statuses import PASSING_REASONS

_LOOK_SECONDS = 60
"""How often duty hours and daylight are looked at, while a request waits."""


def offer_freed_aircraft(draft: Draft) -> None:
    waiting = [each for each in draft.missions.values() if each.wanted_elsewhere or _takes_freed(draft, each)]
    if not waiting:
        _watch(draft, set())
        return
    out = {each.name for each in draft.roster.aircraft if why_out_of_service(draft, each)}
    doubtful = {name for name in draft.center.presumed if presumed_out(draft, name)}
    back = set(draft.center.out_of_service) - doubtful
    _watch(draft, out | doubtful)
    freed = (_held(draft.before) | back) - _held(draft.board) - out - _just_aborted(draft)
    freed |= draft.center.fleet.keys() - draft.before.center.fleet.keys() if draft.before.center.fleet else set()
    unasked = _being_asked(draft.before) - _being_asked(draft.board)
    for mission in sorted(waiting, key=lambda each: each.opened_at):
        if mission.wanted_elsewhere:
            if freed or not asked_elsewhere(draft, mission).issuperset(mission.wanted_elsewhere):
                draft.each([mission.id], advance)
        elif freed or (unasked and draft.policy_of(mission).freed_aircraft == "ask"):
            draft.each([mission.id], lambda draft, mission: _reopen(draft, mission, freed))


def _takes_freed(draft: Draft, mission: Mission) -> bool:
    """Some time after a request is exhausted, its patient has surely gone by ground."""
    since = draft.now - (mission.stopped_at or 0)
    return (
        mission.stop == "exhausted"
        and bool(mission.open_slots)
        and since <= draft.policy_of(mission).freed_aircraft_minutes * 60
    )


def _watch(draft: Draft, out: set[str]) -> None:
    """Time alone can free these aircraft, so the board remembers them, with a deadline at which to look again."""
    center, lapse = draft.center, draft.rules.policy.status_expires_minutes * 60
    reports = (*center.statuses.values(), *center.presumed.values(), *center.base_holds.values()) if out else ()
    times = [each.ends_at(lapse) for each in reports if not each.available]
    if any(each.name in out and (each.duty_hours or each.day_only) for each in draft.roster.aircraft if out):
        times.append((draft.now // _LOOK_SECONDS + 1) * _LOOK_SECONDS)
    due_at = min((at for at in times if draft.now < at < math.inf), default=None)
    if (set(center.out_of_service), center.service_due_at) != (out, due_at):
        draft.update_center(out_of_service=tuple(sorted(out)), service_due_at=due_at)


def _held(board: Board) -> set[str]:
    return {
        name
        for mission in board.missions.values()
        for each in mission.flying
        for name in (each.aircraft, *mission.may_be.get(each.aircraft, ()))
    }


def _just_aborted(draft: Draft) -> set[str]:
    ended = (each for request_id in draft.edited for each in draft.missions[request_id].released)
    return {each.aircraft for each in ended if (each.ended_by, each.ended_at) == ("aborted", draft.now)}


def _being_asked(board: Board) -> set[str]:
    return {each.ask.aircraft for each in board.missions.values() if each.ask}


def _reopen(draft: Draft, mission: Mission, freed: set[str]) -> None:
    still_refused = {each.aircraft for each in mission.turndowns if each.reason not in PASSING_REASONS}
    # A provider that keeps declining is not rung each time that a presumption about it runs out.
    declines = Counter(each.aircraft for each in mission.turndowns if each.request_id == mission.id)
    still_refused |= {name for name in draft.center.presumed if declines[name] > 1}
    mission.passed = [name for name in mission.passed if name not in freed or name in still_refused]
    taken = asked_elsewhere(draft, mission)
    free = [each.aircraft for each in remaining(mission, plan_for(draft, mission)) if each.aircraft not in taken]
    if free and draft.policy_of(mission).freed_aircraft == "ask":
        mission.stop = None
        text = f"{_come_free(draft, free[:1])}, so calls go on. If no aircraft is wanted now, cancel the request."
        draft.advise(mission, text, draft.policy_of(mission).cite("freed_aircraft"))
        advance(draft, mission)
    elif offered := [name for name in free if name in freed]:
        # Offered for one request only. The board shows the others.
        freed.difference_update(offered)
        text = f"{_come_free(draft, offered)}. If an aircraft is still wanted, choose it."
        draft.alert(mission, "aircraft_free", text, *offered, rule=draft.policy_of(mission).cite("freed_aircraft"))


def _come_free(draft: Draft, names: list[str]) -> str:
    """A presumption that has run out is no news that the aircraft is back."""
    guessed = any(name in draft.center.presumed for name in names)
    return f"{' and '.join(names)} {'may be free again' if guessed else 'has come free'}"
