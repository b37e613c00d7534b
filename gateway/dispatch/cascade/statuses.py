"""What changes an aircraft's availability: a report, a status feed, a hold on its base, a turndown, an acceptance.

What a provider or a person said is a status, and keeps an aircraft from being asked. What only the policy infers from
a turndown is a presumption, kept apart, and merely puts the aircraft last.
"""

from collections.abc import Mapping
from typing import TypeVar

from gateway.dispatch.availability import how_long
from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.commands import Refused
from gateway.dispatch.cascade.draft import Draft
from gateway.dispatch.cascade.queries import fresh_status
from gateway.dispatch.cascade.state import Mission
from gateway.dispatch.roster import Status, plain
from gateway.dispatch.terms import Reason

T = TypeVar("T")
PASSING_REASONS: dict[Reason, str] = {"committed": "another flight", "maintenance": "maintenance", "crew": "crew"}
"""Those that concern the aircraft and not the request, in words. Weather and weight are not among them."""


def status_reported(draft: Draft, event: events.StatusReported) -> None:
    _take(draft, draft.aircraft(event.aircraft).name, event.status)


def _take(draft: Draft, name: str, status: Status) -> None:
    center, before = draft.center, fresh_status(draft, name)
    if (known := center.statuses.get(name)) and known.reported_at > status.reported_at:
        return
    draft.update_center(statuses={**center.statuses, name: status})
    if name in center.grounded and (status.available or not before):
        draft.update_center(grounded=_without(center.grounded, name))
    if (presumed := center.presumed.get(name)) and presumed.reported_at <= status.reported_at:
        draft.update_center(presumed=_without(center.presumed, name))
        if before and before.available and status.available:  # a sender that repeats itself frees nothing
            draft.update_center(out_of_service=tuple(each for each in center.out_of_service if each != name))


def feed_read(draft: Draft, event: events.StatusFeedRead) -> None:
    """A feed repeats what somebody once entered. Only a change in it outweighs what was learned in another way."""
    for given, status in event.statuses.items():
        if not (aircraft := draft.roster.get(given)):
            continue
        name = aircraft.name
        if _is_change(draft, name, status):
            draft.update_center(last_fed={**draft.center.last_fed, name: status})
            _take(draft, name, status)
        elif _needs_renewal(draft, name, status):
            draft.update_center(statuses={**draft.center.statuses, name: status})


def is_news(draft: Draft, name: str, status: Status) -> bool:
    """Whether a feed's entry would change anything. The others are not worth a place in the trail."""
    return _is_change(draft, name, status) or _needs_renewal(draft, name, status)


def _is_change(draft: Draft, name: str, status: Status) -> bool:
    last = draft.center.last_fed.get(name)
    return not last or last.model_copy(update={"reported_at": status.reported_at}) != status


def _needs_renewal(draft: Draft, name: str, status: Status) -> bool:
    lapse, known = draft.rules.policy.status_expires_minutes * 60, fresh_status(draft, name)
    if not known:
        return status.as_of(draft.now, lapse) is not None
    return known.from_feed and draft.now - known.reported_at > lapse / 2


def base_held(draft: Draft, event: events.BaseHeld) -> None:
    if plain(event.base) not in draft.roster.bases:
        raise Refused(f"the roster has no base named {event.base!r}")
    draft.update_center(base_holds={**draft.center.base_holds, plain(event.base): event.hold})


def base_hold_lifted(draft: Draft, event: events.BaseHoldLifted) -> None:
    draft.update_center(base_holds=_without(draft.center.base_holds, plain(event.base)))


def turned_down(draft: Draft, mission: Mission, event: events.Declined) -> None:
    """For as long as the provider says, or else as the policy presumes. It presumes nothing from weather."""
    if not draft.roster.get(name := event.aircraft):
        return
    if event.out_minutes and event.reason != "weight":
        _out_until(draft, mission, name, draft.now + event.out_minutes * 60)
    elif event.reason in PASSING_REASONS and (
        minutes := getattr(draft.policy_of(mission).presumed_out_minutes, event.reason)
    ):
        status = Status.out(draft.now, draft.now + minutes * 60, f"declined for {PASSING_REASONS[event.reason]}")
        draft.update_center(presumed={**draft.center.presumed, name: status})


def nothing_until(draft: Draft, mission: Mission, event: events.NothingUntil) -> None:
    if event.until > draft.now and draft.roster.get(event.aircraft):
        _out_until(draft, mission, event.aircraft, event.until)
        if (call := mission.calls.get(event.call_id or "")) and call.aircraft == event.aircraft:
            call.may_decline, call.may_decline_until = {}, None


def _out_until(draft: Draft, mission: Mission, name: str, end: float) -> None:
    """The provider has said so, with its last turndown of this request."""
    own = (each for each in reversed(mission.turndowns) if (each.request_id, each.aircraft) == (mission.id, name))
    if not (turndown := next(own, None)):
        raise Refused(f"{name} has not turned this request down")
    reason = "weather" if turndown.reason == "weather" else PASSING_REASONS.get(turndown.reason)
    status = Status.out(draft.now, end, f"declined for {reason}" if reason else "its provider said so")
    _take(draft, name, status)
    draft.note(mission, "aircraft.out", aircraft=name, how_long=how_long(status, draft.now, draft.rules.zone))
    if turndown.reason == "weather":
        draft.update_center(grounded={**draft.center.grounded, name: turndown})


def end_by_acceptance(draft: Draft, mission: Mission) -> None:
    """An aircraft that has just accepted is in service, whatever was said of it before."""
    before = draft.before.missions.get(mission.id)
    earlier = {(each.aircraft, each.accepted_at) for each in before.assignments} if before else set()
    for name in [each.aircraft for each in mission.flying if (each.aircraft, each.accepted_at) not in earlier]:
        if name in draft.center.presumed:
            draft.update_center(presumed=_without(draft.center.presumed, name))
        if (status := draft.center.statuses.get(name)) and status.is_lasting:
            draft.update_center(statuses=_without(draft.center.statuses, name))


def _without(by_key: Mapping[str, T], name: str) -> dict[str, T]:
    return {key: each for key, each in by_key.items() if key != name}
