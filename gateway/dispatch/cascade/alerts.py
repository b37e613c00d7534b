"""Alerts ring the coordinator's desk, one call at a time, until they are acknowledged."""

from collections.abc import Collection

from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.commands import Drop, Refused, RingDesk
from gateway.dispatch.cascade.draft import Draft
from gateway.dispatch.cascade.state import Alert, Mission
from gateway.dispatch.told import values_of

_CALL_LIMIT_SECONDS = 600
# A CAD gone wrong must not bury the alerts about flights.
_MOST_OF_A_KIND = 10


def acknowledge(draft: Draft, mission: Mission, alert_ids: Collection[str], by: str | None) -> None:
    for alert in mission.ringing:
        if alert.id in alert_ids:
            alert.acknowledged_at, alert.acknowledged_by = draft.now, by
            draft.publish(mission, "alert.acknowledged", alert_id=alert.id, by=by)


def close_stalls(draft: Draft, mission: Mission) -> None:
    """An alert that the request is stuck would mislead once that is no longer so."""
    stalls = [alert.id for alert in mission.ringing if alert.kind in ("exhausted", "needs_coordinator")]
    acknowledge(draft, mission, stalls, draft.by or "gateway")


def close_outdated(draft: Draft, mission: Mission) -> None:
    """Nobody must be rung to stand down, or to doubt, a crew that has since been assigned."""
    untold = {notice.id for notice in mission.notices if notice.status in ("pending", "undelivered")}
    outdated = [
        alert.id
        for alert in mission.ringing
        if (alert.notice_ids and untold.isdisjoint(alert.notice_ids))
        or (alert.kind in ("unconfirmed", "turned_away", "condition") and mission.has_accepted(alert.call[0]))
        or (alert.kind == "condition" and not mission.open_slots and not mission.assignment(alert.call[0]))
        or (alert.kind == "aircraft_free" and mission.state != "exhausted")
        or (alert.fields and (mission.ended or any(values_of(mission.request).get(name) for name in alert.fields)))
        or (alert.kind == "not_phoned" and _nothing_to_phone(mission, alert.call[0]))
    ]
    acknowledge(draft, mission, outdated, draft.by or "gateway")


def _nothing_to_phone(mission: Mission, aircraft: str) -> bool:
    return not mission.pending(aircraft) and (not mission.open_slots or aircraft in mission.passed)


def alerted(draft: Draft, event: events.Alerted) -> None:
    center = draft.center
    text = event.text
    if sum(each.kind == event.kind for each in center.alerts) >= _MOST_OF_A_KIND:
        text = "More alerts like the last ones are being raised than can be listed. Check CAD for waiting requests."
    if any(each.text == text for each in center.alerts):
        return
    number = center.alerts_raised + 1
    alert = Alert(id=f"center-a{number}", kind=event.kind, text=text, raised_at=draft.now, call=list(event.call))
    draft.update_center(alerts=[*center.alerts, alert], alerts_raised=number)
    draft.announce(None, alert)


def alerts_acknowledged(draft: Draft, event: events.AlertsAcknowledged) -> None:
    owners = [each.id for each in draft.missions.values() if any(alert.id in event.alert_ids for alert in each.alerts)]
    unowned = [alert for alert in draft.center.alerts if alert.id in event.alert_ids]
    if not owners and not unowned:
        raise Refused("there is no such alert")
    for alert in unowned:
        draft.update_center(alerts=[each for each in draft.center.alerts if each is not alert])
        draft.publish(None, "alert.acknowledged", alert_id=alert.id, by=event.by)
    for request_id in owners:
        acknowledge(draft, draft.edit(request_id), event.alert_ids, event.by)


def call_ended(draft: Draft, event: events.DeskCallEnded) -> None:
    if draft.center.desk_call == event.call_id:
        draft.update_center(desk_call=None, desk_due_at=draft.now + draft.timing.alert_repeat_seconds)


def ringing(draft: Draft) -> tuple[Alert, ...]:
    alerts = [*(alert for each in draft.missions.values() for alert in each.ringing), *draft.center.alerts]
    return tuple(alert.model_copy() for alert in sorted(alerts, key=lambda alert: alert.raised_at))


def ring(draft: Draft) -> None:
    center = draft.center
    if center.desk_due_at is None or center.desk_due_at > draft.now:
        return None
    if center.desk_call:
        draft.commands.append(Drop(center.desk_call))
    if not (alerts := ringing(draft)):
        return draft.update_center(desk_call=None, desk_due_at=None)
    call_id = f"desk-{int(draft.now)}-{center.desk_calls}"
    draft.update_center(
        desk_call=call_id, desk_calls=center.desk_calls + 1, desk_due_at=draft.now + _CALL_LIMIT_SECONDS
    )
    return draft.commands.append(RingDesk(call_id, alerts))
