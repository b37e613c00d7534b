"""Requests that wait for an aircraft, and what happens when one comes free. The oldest request goes first."""

from gateway.dispatch.cascade.asking import advance, remaining
from gateway.dispatch.cascade.draft import Draft
from gateway.dispatch.cascade.queries import asked_elsewhere, plan_for
from gateway.dispatch.cascade.state import Board, Mission

# An aircraft that has come free no longer has these reasons. Weather and weight still stand.
_PASSING_REASONS = ("committed", "maintenance", "crew")


def offer_freed_aircraft(draft: Draft) -> None:
    waiting = [each for each in draft.missions.values() if each.wanted_elsewhere or _takes_freed(draft, each)]
    if not waiting:
        return
    freed = _out_of_reach(draft.before) - _out_of_reach(draft.board) - _just_aborted(draft)
    freed |= draft.center.fleet.keys() - draft.before.center.fleet.keys() if draft.before.center.fleet else set()
    unasked = _being_asked(draft.before) - _being_asked(draft.board)
    for mission in sorted(waiting, key=lambda each: each.opened_at):
        if mission.wanted_elsewhere:
            if freed or not asked_elsewhere(draft, mission).issuperset(mission.wanted_elsewhere):
                draft.each([mission.id], advance)
        elif freed or (unasked and draft.policy.freed_aircraft == "ask"):
            draft.each([mission.id], lambda draft, mission: _reopen(draft, mission, freed))


def _takes_freed(draft: Draft, mission: Mission) -> bool:
    """Some time after a request is exhausted, its patient has surely gone by ground."""
    since = draft.now - (mission.stopped_at or 0)
    return (
        mission.stop == "exhausted" and bool(mission.open_slots) and since <= draft.policy.freed_aircraft_minutes * 60
    )


def _out_of_reach(board: Board) -> set[str]:
    held = {
        name
        for mission in board.missions.values()
        for each in mission.flying
        for name in (each.aircraft, *mission.may_be.get(each.aircraft, ()))
    }
    return held | {name for name, status in board.center.statuses.items() if not status.available}


def _just_aborted(draft: Draft) -> set[str]:
    ended = (each for request_id in draft.edited for each in draft.missions[request_id].released)
    return {each.aircraft for each in ended if (each.ended_by, each.ended_at) == ("aborted", draft.now)}


def _being_asked(board: Board) -> set[str]:
    return {each.ask.aircraft for each in board.missions.values() if each.ask}


def _reopen(draft: Draft, mission: Mission, freed: set[str]) -> None:
    still_refused = {each.aircraft for each in mission.turndowns if each.reason not in _PASSING_REASONS}
    mission.passed = [name for name in mission.passed if name not in freed or name in still_refused]
    taken = asked_elsewhere(draft, mission)
    free = [each.aircraft for each in remaining(mission, plan_for(draft, mission)) if each.aircraft not in taken]
    if free and draft.policy.freed_aircraft == "ask":
        mission.stop = None
        text = f"{free[0]} has come free, so calls go on. If no aircraft is wanted now, cancel the request."
        draft.advise(mission, text, draft.policy.cite("freed_aircraft"))
        advance(draft, mission)
    elif offered := [name for name in free if name in freed]:
        # Offered for one request only. The board shows the others.
        freed.difference_update(offered)
        text = f"{' and '.join(offered)} has come free. If an aircraft is still wanted, choose it."
        draft.alert(mission, "aircraft_free", text, *offered, rule=draft.policy.cite("freed_aircraft"))
