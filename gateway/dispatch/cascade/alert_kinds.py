"""Every kind of alert: how urgent it is, and what ends it. docs/missions.md says what to do about each."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum

from gateway.dispatch.cascade.assignments import overdue_at
from gateway.dispatch.cascade.draft import Draft
from gateway.dispatch.cascade.queries import held_elsewhere, plan_for, why_out_of_service
from gateway.dispatch.cascade.records import Alert
from gateway.dispatch.cascade.state import Mission
from gateway.dispatch.terms import RELEASING
from gateway.dispatch.told import values_of

Ending = Callable[[Draft, Mission, Alert], str | None]
"""Why the alert's cause is over, or None while it lasts."""


class Urgency(IntEnum):
    NOW = 0
    """A patient has no aircraft coming, or a crew may fly that should not."""
    SOON = 1
    FOR_THE_RECORD = 2


@dataclass(frozen=True)
class AlertKind:
    urgency: Urgency
    ends: Ending | None
    """None if only a person ends it, or an edge of the gateway, with `CauseEnded`."""
    past: str | None = None
    """For one that a person must see even when it is over: what it says then, of its first aircraft."""


def _closed(draft: Draft, mission: Mission, alert: Alert) -> str | None:
    return f"the request is {mission.ended}" if mission.ended else None


def _not_stalled(draft: Draft, mission: Mission, alert: Alert) -> str | None:
    """These two kinds are named as the state that they tell of."""
    return None if mission.state == alert.kind else f"the request is now {mission.state.replace('_', ' ')}"


def _not_wanted(draft: Draft, mission: Mission, alert: Alert) -> str | None:
    """Of an aircraft that a person might bring in."""
    name = alert.call[0]
    if mission.has_accepted(name):
        return f"{name} is assigned"
    return _closed(draft, mission, alert) or (None if mission.open_slots else "every slot is filled")


def _offer_lapsed(draft: Draft, mission: Mission, alert: Alert) -> str | None:
    name, listed = alert.call[0], draft.roster.get(alert.call[0])
    if name in held_elsewhere(draft, mission) or not listed or why_out_of_service(draft, listed):
        return f"{name} is no longer free"
    return None if mission.state == "exhausted" else f"the request is now {mission.state.replace('_', ' ')}"


def _doubt_settled(draft: Draft, mission: Mission, alert: Alert) -> str | None:
    name = alert.call[0]
    if mission.has_accepted(name):
        return f"{name} is assigned"
    untold = any(each.aircraft == name and each.kind in RELEASING for each in mission.untold)
    return None if untold or mission.asking(name) else f"{name} knows that it is not assigned"


def _told(draft: Draft, mission: Mission, alert: Alert) -> str | None:
    if {each.id for each in mission.untold}.isdisjoint(alert.notice_ids):
        return f"{alert.call[0]} has been told, or need not be"
    return None


def _nothing_to_phone(draft: Draft, mission: Mission, alert: Alert) -> str | None:
    name = alert.call[0]
    if not mission.pending(name) and (not mission.open_slots or name in mission.passed):
        return f"{name} need not be phoned any longer"
    return None


def _not_held(draft: Draft, mission: Mission, alert: Alert) -> str | None:
    if alert.call and not any(map(mission.assignment, alert.call)):
        return f"{' and '.join(alert.call)} is no longer assigned"
    return _closed(draft, mission, alert)


def _cancellation_moot(draft: Draft, mission: Mission, alert: Alert) -> str | None:
    last = mission.cancellations[-1]
    if last.verdict == "verified" and last.aircraft and alert.call == [last.aircraft] and last.at >= alert.raised_at:
        return f"{last.aircraft} is no longer assigned"
    return _closed(draft, mission, alert)


def _not_overdue(draft: Draft, mission: Mission, alert: Alert) -> str | None:
    if not (held := mission.assignment(alert.call[0])):
        return f"{alert.call[0]} is no longer assigned"
    due_at = overdue_at(draft, mission, held).get(alert.kind)
    return None if due_at is not None and due_at <= draft.now else f"{held.aircraft} has reported"


def _abort_settled(draft: Draft, mission: Mission, alert: Alert) -> str | None:
    checking = any(each.kind == "abort_check" for each in mission.pending(alert.call[0]))
    return _not_held(draft, mission, alert) or (None if checking else f"{alert.call[0]} is continuing")


def _suits(draft: Draft, mission: Mission, alert: Alert) -> str | None:
    name = alert.call[0]
    if not (mission.assignment(name) or mission.asking(name)):
        return f"{name} is neither asked nor assigned any longer"
    return (
        None if any(each.aircraft == name for each in plan_for(draft, mission).excluded) else f"{name} suits it again"
    )


def _is_assigned(draft: Draft, mission: Mission, alert: Alert) -> str | None:
    held = mission.assignment(alert.call[0])
    return f"{held.aircraft} is assigned" if held and held.kind == "response" else None


def _answered(draft: Draft, mission: Mission, alert: Alert) -> str | None:
    values = values_of(mission.request)
    return "the request now says" if any(values.get(name) for name in alert.fields) else _closed(draft, mission, alert)


def _applied(draft: Draft, mission: Mission, alert: Alert) -> str | None:
    if alert.proposed and mission.request.amended(alert.proposed) == mission.request:
        return "the request now says the same"
    # With a subject, the second request may have been another patient's, so closing the first settles nothing.
    return None if alert.subject else _closed(draft, mission, alert)


def _one_is_left(draft: Draft, mission: Mission, alert: Alert) -> str | None:
    if not mission.similar and any(
        mission.id in (each.id, each.linked_to) for each in draft.missions.values() if each.linked_to
    ):
        return "they are linked"
    return _closed(draft, mission, alert) or (None if mission.similar else "they are separate, or the other is closed")


def _uncontended(draft: Draft, mission: Mission, alert: Alert) -> str | None:
    return None if mission.wanted_elsewhere else "it no longer waits for another incident"


NOW, SOON, FOR_THE_RECORD = Urgency
KINDS = {
    # The calls
    "exhausted": AlertKind(NOW, _not_stalled),
    "needs_coordinator": AlertKind(NOW, _not_stalled),
    "aircraft_contended": AlertKind(NOW, _uncontended),
    "aircraft_free": AlertKind(NOW, _offer_lapsed),
    "not_phoned": AlertKind(NOW, _nothing_to_phone),
    "call_failed": AlertKind(SOON, None),
    "cut_off": AlertKind(NOW, None),
    "not_stored": AlertKind(NOW, None),
    "gateway_fault": AlertKind(NOW, None),
    "restored": AlertKind(NOW, None),
    # Providers' answers
    "unconfirmed": AlertKind(NOW, _doubt_settled),
    "turned_away": AlertKind(SOON, _not_wanted),
    "condition": AlertKind(SOON, _not_wanted),
    "already_flying": AlertKind(NOW, _is_assigned),
    "filled_meanwhile": AlertKind(NOW, _not_held, "{} accepted while the request was with you."),
    "other_aircraft": AlertKind(SOON, _closed, "the provider of {} offered a different aircraft."),
    "wants_person": AlertKind(SOON, _closed, "the provider of {} needed a person, and the desk did not answer."),
    "asks_for_call": AlertKind(SOON, _closed, "the provider of {} texted for a person."),
    "question": AlertKind(SOON, _answered),
    "unclear_text": AlertKind(SOON, None),
    "opted_out": AlertKind(SOON, None),
    # Flights
    "notice_unacknowledged": AlertKind(NOW, _told),
    "unassigned_flight": AlertKind(NOW, _is_assigned),
    "unconfirmed_abort": AlertKind(NOW, _abort_settled),
    "assigned_condition": AlertKind(NOW, _not_held),
    "unsuitable": AlertKind(SOON, _suits),
    "eta_missing": AlertKind(SOON, _not_overdue),
    "overdue_lift_off": AlertKind(SOON, _not_overdue),
    "overdue_eta": AlertKind(SOON, _not_overdue),
    "overdue_on_scene": AlertKind(SOON, _not_overdue),
    "still_assigned": AlertKind(FOR_THE_RECORD, _not_held),
    # Requests
    "unverified_cancel": AlertKind(SOON, _cancellation_moot),
    "conflicting_cancel": AlertKind(SOON, _cancellation_moot),
    "differing_request": AlertKind(SOON, _applied),
    "possible_duplicate": AlertKind(NOW, _one_is_left),
    "linked_cancel": AlertKind(NOW, _closed),
    "doubtful_request": AlertKind(NOW, _closed),
    "request_refused": AlertKind(NOW, None),
    "key_refused": AlertKind(NOW, None),
    # The installation
    "lines_down": AlertKind(NOW, None),
    "feed_down": AlertKind(NOW, None),
    "recognizer": AlertKind(SOON, None),
    "text_failed": AlertKind(SOON, None),
    "radio_failed": AlertKind(SOON, None),
    "delivery_failing": AlertKind(SOON, None),
    "delivery_parked": AlertKind(SOON, None),
    "roster_changed": AlertKind(SOON, None),
    "reload_failed": AlertKind(FOR_THE_RECORD, None),
    "recording": AlertKind(FOR_THE_RECORD, None),
}


def urgency(alert: Alert) -> Urgency:
    return FOR_THE_RECORD if alert.ended else KINDS[alert.kind].urgency


def by_urgency(alert: Alert) -> tuple[int, float]:
    """A sort key: the most urgent first, and then the newest."""
    return urgency(alert), -alert.raised_at
