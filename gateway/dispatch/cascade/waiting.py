"""The waiting list: the requests that lack an aircraft and have nobody to ask, by priority and then by age.

An aircraft that comes free goes to the first of them that can use it. The list is never stored. It follows from each
request's `precedence`, so a request that is asked for and declined comes back to the same place.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import partial

from gateway.dispatch.activation import facts_of
from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.asking import advance, remaining
from gateway.dispatch.cascade.commands import Refused
from gateway.dispatch.cascade.draft import Draft
from gateway.dispatch.cascade.queries import claims, plan_for, presumed_out, why_out_of_service
from gateway.dispatch.cascade.shared_alerts import share_alert
from gateway.dispatch.cascade.state import Board, Mission
from gateway.dispatch.cascade.statuses import PASSING_REASONS
from gateway.dispatch.policy import UNRATED

_LOOK_SECONDS = 60
"""How often duty hours and daylight are looked at, while a request waits."""


def waiting_list(draft: Draft) -> list[Mission]:
    """The head first."""
    until = waits_until(draft)
    waiting = (
        each
        for each in draft.missions.values()
        if each.wanted_elsewhere or each.next_tier or until.get(each.id, -math.inf) > draft.now
    )
    return sorted(waiting, key=lambda each: each.precedence)


def awaits_its_turn(mission: Mission) -> bool:
    """It moves on only in `serve`, or it could take an aircraft from a request ahead of it that was not touched."""
    seeking = mission.open_slots and not (mission.ask or mission.chosen or mission.stop or mission.held_until)
    return bool(seeking and (mission.wanted_elsewhere or mission.next_tier))


def waits_until(draft: Draft) -> dict[str, float]:
    """When each exhausted request leaves the list. Some time after that, its patient has surely gone by ground."""
    served: dict[str | None, float] = {}
    for each in draft.missions.values():
        for held in each.assignments if each.mass_casualty else ():
            served[each.mass_casualty] = max(served.get(each.mass_casualty, 0), held.accepted_at + each.stepped)
    return {
        each.id: max(each.stopped_at or 0, served.get(each.mass_casualty, 0) if each.short else 0)
        + draft.policy_of(each).freed_aircraft_minutes * 60
        for each in draft.missions.values()
        if each.stop == "exhausted" and each.open_slots
    }


def rate(draft: Draft, event: events.Event) -> None:
    """Give each new, amended or moved request its priority, and every request once the policy may have changed."""
    if isinstance(event, events.RulesReloaded | events.Recovered):
        changed = [each.id for each in draft.missions.values() if each.open_slots and _is_misrated(draft, each)]
    else:
        changed = draft.restated
    draft.each(changed, _rate)


def _is_misrated(draft: Draft, mission: Mission) -> bool:
    with draft.working_on(mission.id):
        return mission.id not in draft.faults and _level(draft, mission) != mission.priority


def _level(draft: Draft, mission: Mission) -> int:
    policy = draft.policy_of(mission)
    facts = facts_of(mission.request, policy)
    return next((each.level for each in policy.priority if each.applies(facts)), UNRATED)


def _rate(draft: Draft, mission: Mission) -> None:
    """A place that a coordinator chose does not outlast the facts on which it was chosen."""
    level, before = _level(draft, mission), draft.before.missions.get(mission.id, mission)
    if (level, mission.request.kind) != (mission.priority, before.request.kind):
        mission.priority, mission.moved_to = level, None


def reordered(draft: Draft, mission: Mission, event: events.Reordered) -> None:
    """It takes the level of its new neighbor, so a more urgent request that comes later still goes before it."""
    listed = waiting_list(draft)
    ids = [each.id for each in listed]
    if mission.id not in ids:
        raise Refused("it is not on the waiting list")
    if event.ahead_of and event.ahead_of not in ids:
        raise Refused("the request that it was to go ahead of is not on the waiting list")
    was = ids.index(mission.id)
    others = [each for each in listed if each.id != mission.id]
    if event.ahead_of:
        place = ids.index(event.ahead_of) - (was < ids.index(event.ahead_of))
    else:
        place = max(was, sum(each.request.kind == "response" or mission.request.kind == "standby" for each in others))
    passed = others[min(was, place) : max(was, place)]
    if not passed:
        return
    if any(each.request.kind != mission.request.kind for each in passed):
        raise Refused("every response goes before every stand-by. Upgrade the stand-by if its aircraft is needed")
    if place < was and event.within and any(each.jurisdiction not in event.within for each in passed):
        raise Refused("it would pass a request of another jurisdiction. Ask a coordinator who has both")
    mission.moved_to = _beside(draft, mission, *((others[place], -1) if place < was else (others[place - 1], 1)))
    draft.note(mission, "waiting.moved", was=was + 1, place=place + 1, by=event.by)


def _beside(draft: Draft, mission: Mission, neighbor: Mission, side: int) -> tuple[int, float]:
    """Halfway to the next request on that side, whether that one is on the list now or not."""
    level, arrival, _ = neighbor.precedence
    ranks = (each.precedence for each in draft.besides(mission))
    gaps = [gap for other, at, _ in ranks if other == level and (gap := (at - arrival) * side) > 0]
    return level, arrival + side * min([*gaps, 1]) / 2


def serve(draft: Draft) -> None:
    """Go down the list with the aircraft that this step has let go. A request that gets none is not touched."""
    lapsed = [key for key, at in waits_until(draft).items() if at <= draft.now]
    draft.each([key for key in lapsed if draft.missions[key].short], _leave)
    if not (waiting := waiting_list(draft)):
        _watch(draft, set(), ())
        return
    out = {each.name for each in draft.roster.aircraft if why_out_of_service(draft, each)}
    doubtful = {name for name in draft.center.presumed if presumed_out(draft, name)}
    back, held = set(draft.center.out_of_service) - doubtful, _held(draft.board)
    freed = (_held(draft.before) | back) - held - out - _just_aborted(draft)
    freed |= draft.center.fleet.keys() - draft.before.center.fleet.keys() if draft.before.center.fleet else set()
    responding = {e.aircraft for m in draft.missions.values() for e in m.flying if e.kind == "response"}
    let_go = freed | ({each.aircraft for each in claims(draft.before.missions.values())} - responding - out)
    _open_tiers(draft, waiting)
    claimed = claims(draft.missions.values())
    for request_id in [each.id for each in waiting if each.id not in draft.faults]:
        mission = draft.missions[request_id]
        taken = {each.aircraft for each in claimed if each.keeps_from(mission)}
        with draft.working_on(request_id):
            if mission.stop == "exhausted":
                acted = _reopen(draft, mission, freed, let_go - taken, taken)
            elif acted := request_id in draft.edited or _can_go_on(draft, mission, let_go - taken, taken):
                advance(draft, draft.edit(request_id))
        if acted:
            claimed = claims(draft.missions.values())
    _watch(draft, out | doubtful, (at for key, at in waits_until(draft).items() if draft.missions[key].short))


def _can_go_on(draft: Draft, mission: Mission, let_go: set[str], taken: set[str]) -> bool:
    """For a request that waits for other requests' answers, or for a go-ahead."""
    if not taken.issuperset(mission.wanted_elsewhere):
        return True
    if not (let_go := let_go.difference(mission.passed, mission.barred)):
        return False
    order = remaining(mission, plan_for(draft, mission))
    return any(e.aircraft in let_go and (not e.needs_go_ahead or e.tier in mission.approved_tiers) for e in order)


def _open_tiers(draft: Draft, waiting: list[Mission]) -> None:
    """Waive each go-ahead that the policy waives for so many missing aircraft."""
    lists: defaultdict[str, list[Mission]] = defaultdict(list)
    for each in waiting:
        if each.request.kind == "response" and (each.short or each.stop != "exhausted"):
            lists[each.jurisdiction].append(each)
    for listed in lists.values():
        being_asked = {name for each in listed for name in each.wanted_elsewhere}
        missing = sum(each.open_slots for each in listed) - len(being_asked)
        for tier in draft.policy_of(listed[0]).tier:
            if tier.go_ahead and tier.opens_when_missing and missing >= tier.opens_when_missing:
                shut = [each.id for each in listed if not each.stop and tier.name not in each.approved_tiers]
                draft.each(shut, partial(_open, tier=tier.name, missing=missing, rule=tier.rule))


def _open(draft: Draft, mission: Mission, *, tier: str, missing: int, rule: str | None) -> None:
    mission.approved_tiers.append(tier)
    draft.note(mission, "tier.opened", tier=tier, missing=missing, rule=rule)


def _leave(draft: Draft, mission: Mission) -> None:
    """A person has been counting on the next free aircraft going to it."""
    policy, mission.short = draft.policy_of(mission), False
    if minutes := policy.freed_aircraft_minutes:
        text = f"it has left the waiting list after {minutes:g} minutes. If an aircraft is still wanted, resume it."
        share_alert(draft, mission, "wait_ended", text, rule=policy.cite("freed_aircraft_minutes"))


def _watch(draft: Draft, out: set[str], ends: Iterable[float]) -> None:
    """Time alone can free these aircraft, so the board remembers them, with a deadline at which to look again."""
    center, lapse = draft.center, draft.rules.policy.status_expires_minutes * 60
    reports = (*center.statuses.values(), *center.presumed.values(), *center.base_holds.values()) if out else ()
    times = [*ends, *(each.ends_at(lapse) for each in reports if not each.available)]
    if any(each.name in out and (each.duty_hours or each.day_only) for each in draft.roster.aircraft if out):
        times.append((draft.now // _LOOK_SECONDS + 1) * _LOOK_SECONDS)
    due_at = min((at for at in times if draft.now < at < math.inf), default=None)
    if (set(center.out_of_service), center.service_due_at) != (out, due_at):
        draft.update_center(out_of_service=tuple(sorted(out)), service_due_at=due_at)


def _held(board: Board) -> set[str]:
    return {
        name
        for mission in board.missions.values()
        if mission.assignments
        for each in mission.flying
        for name in (each.aircraft, *mission.may_be.get(each.aircraft, ()))
    }


def _just_aborted(draft: Draft) -> set[str]:
    ended = (each for request_id in draft.edited for each in draft.missions[request_id].released)
    return {each.aircraft for each in ended if (each.ended_by, each.ended_at) == ("aborted", draft.now)}


def _reopen(draft: Draft, mission: Mission, freed: set[str], let_go: set[str], taken: set[str]) -> bool:
    """For an exhausted request. True if it has claimed an aircraft."""
    if (again := freed.intersection(mission.passed)) and (again := again - _refused(draft, mission)):
        mission = draft.edit(mission.id)
        mission.passed = [name for name in mission.passed if name not in again]
    policy = draft.policy_of(mission)
    asks = policy.freed_aircraft == "ask" or (policy.freed_aircraft == "ask_if_held" and mission.short)
    if not (let_go if asks else let_go & freed).difference(mission.passed, mission.barred):
        return False
    free = [each.aircraft for each in remaining(mission, plan_for(draft, mission)) if each.aircraft not in taken]
    if not (free := free if asks else [name for name in free if name in freed]):
        return False
    mission, rule = draft.edit(mission.id), policy.cite("freed_aircraft")
    if asks:
        mission.stop = None
        text = f"{_come_free(draft, free[:1])}, so calls go on. If no aircraft is wanted now, cancel the request."
        draft.advise(mission, text, rule)
        advance(draft, mission)
        return True
    # Offered for one request only. The board shows the others.
    freed.difference_update(free)
    if seconds := policy.freed_aircraft_hold_seconds:
        mission.offered = dict.fromkeys(free[: mission.open_slots], draft.now + seconds)
    text = f"{_come_free(draft, free)}. If an aircraft is still wanted, choose it."
    draft.alert(mission, "aircraft_free", text, *free, rule=rule)
    return True


def _refused(draft: Draft, mission: Mission) -> set[str]:
    """The aircraft whose turndown stands, even when they come free."""
    refused = {each.aircraft for each in mission.turndowns if each.reason not in PASSING_REASONS}
    # A provider that keeps declining is not rung each time that a presumption about it runs out.
    declines = Counter(each.aircraft for each in mission.turndowns if each.request_id == mission.id)
    return refused | {name for name in draft.center.presumed if declines[name] > 1}


def _come_free(draft: Draft, names: list[str]) -> str:
    """A presumption that has run out is no news that the aircraft is back."""
    guessed = any(name in draft.center.presumed for name in names)
    return f"{' and '.join(names)} {'may be free again' if guessed else 'has come free'}"
