"""Providers who phone in: what caller ID finds, and the limit on guessing a code."""

from dataclasses import dataclass

from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.commands import Brief
from gateway.dispatch.cascade.draft import Draft
from gateway.dispatch.cascade.queries import brief_for
from gateway.dispatch.cascade.rules import Rules
from gateway.dispatch.cascade.state import Board
from gateway.dispatch.roster import Aircraft

# Counted over calls, since hanging up and calling again would otherwise give fresh tries.
_WRONG_CODES = 6
_LOCK_SECONDS = 30 * 60
_RECENTLY_CLOSED_SECONDS = 3600


@dataclass(frozen=True)
class Caller:
    provider_key: str
    """Under which wrong codes are counted."""
    requests: tuple[Brief, ...]
    """Those that it may discuss once it gives a code, newest first. With none, it reaches the desk."""
    tries: int
    may_report: tuple[Aircraft, ...] = ()
    """The aircraft whose status it may set once it gives their PIN."""


def find_caller(board: Board, rules: Rules, caller_id: str, now: float) -> Caller:
    draft = Draft(board, rules, now)
    fleet = rules.roster.by_number(caller_id)
    key = fleet[0].provider_key if fleet else ""
    tries = _WRONG_CODES - len(_recent_wrong_codes(draft, key))
    requests = [
        brief_for(draft, mission, aircraft, None)
        for mission in sorted(board.missions.values(), key=lambda each: -each.opened_at)
        if mission.ended_at is None or now - mission.ended_at < _RECENTLY_CLOSED_SECONDS
        for aircraft in fleet
        if any(attempt.aircraft == aircraft.name for attempt in mission.attempts)
    ]
    if tries <= 0:
        return Caller(key, (), tries)
    # A call that may be an answer or an abort meets no other menu on its way.
    urgent = any(each.status != "released" or each.notices for each in requests)
    may_report = [each for each in fleet if each.pin] if rules.policy.status_by_phone and not urgent else []
    return Caller(key, tuple(requests), tries, tuple(may_report))


def wrong_code(draft: Draft, event: events.WrongCode) -> None:
    times = [*_recent_wrong_codes(draft, event.caller), draft.now]
    draft.update_center(wrong_codes={**draft.center.wrong_codes, event.caller: times})


def _recent_wrong_codes(draft: Draft, key: str) -> list[float]:
    return [at for at in draft.center.wrong_codes.get(key, []) if draft.now - at < _LOCK_SECONDS]
