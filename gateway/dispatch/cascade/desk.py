"""Alerts ring the coordinator's desk, one call at a time, until they are acknowledged."""

from collections.abc import Collection

from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.commands import Drop, Refused, RingDesk
from gateway.dispatch.cascade.state import Alert, Mission
from gateway.dispatch.cascade.turn import Turn

_CALL_LIMIT_SECONDS = 600
# A CAD gone wrong must not bury the alerts about flights.
_MOST_OF_A_KIND = 10


def acknowledge(turn: Turn, mission: Mission, alert_ids: Collection[str], by: str | None) -> None:
    for alert in mission.ringing:
        if alert.id in alert_ids:
            alert.acknowledged_at, alert.acknowledged_by = turn.now, by
            turn.publish(mission, "alert.acknowledged", alert_id=alert.id, by=by)


def close_stalls(turn: Turn, mission: Mission) -> None:
    """An alert that the request is stuck would mislead once that is no longer so."""
    stalls = [alert.id for alert in mission.ringing if alert.kind in ("exhausted", "needs_coordinator")]
    acknowledge(turn, mission, stalls, turn.by or "gateway")


def close_outdated(turn: Turn, mission: Mission) -> None:
    """Nobody must be rung to stand down, or to doubt, a crew that has since been assigned."""
    untold = {notice.id for notice in mission.notices if notice.status in ("pending", "undelivered")}
    outdated = [
        alert.id
        for alert in mission.ringing
        if (alert.notice_ids and untold.isdisjoint(alert.notice_ids))
        or (alert.kind in ("unconfirmed", "turned_away") and mission.has_accepted(alert.call[0]))
        or (alert.kind == "not_phoned" and _nothing_to_phone(mission, alert.call[0]))
    ]
    acknowledge(turn, mission, outdated, turn.by or "gateway")


def _nothing_to_phone(mission: Mission, aircraft: str) -> bool:
    return not mission.pending(aircraft) and (not mission.open_slots or aircraft in mission.passed)


def alerted(turn: Turn, event: events.Alerted) -> None:
    center = turn.center
    text = event.text
    if sum(each.kind == event.kind for each in center.alerts) >= _MOST_OF_A_KIND:
        text = "More alerts like the last ones are being raised than can be listed. Check CAD for waiting requests."
    if any(each.text == text for each in center.alerts):
        return
    number = center.alerts_raised + 1
    alert = Alert(id=f"center-a{number}", kind=event.kind, text=text, raised_at=turn.now, call=list(event.call))
    turn.update_center(alerts=[*center.alerts, alert], alerts_raised=number)
    turn.announce(None, alert)


def alerts_acknowledged(turn: Turn, event: events.AlertsAcknowledged) -> None:
    owners = [each.id for each in turn.missions.values() if any(alert.id in event.alert_ids for alert in each.alerts)]
    unowned = [alert for alert in turn.center.alerts if alert.id in event.alert_ids]
    if not owners and not unowned:
        raise Refused("there is no such alert")
    for alert in unowned:
        turn.update_center(alerts=[each for each in turn.center.alerts if each is not alert])
        turn.publish(None, "alert.acknowledged", alert_id=alert.id, by=event.by)
    for request_id in owners:
        acknowledge(turn, turn.edit(request_id), event.alert_ids, event.by)


def call_ended(turn: Turn, event: events.DeskCallEnded) -> None:
    if turn.center.desk_call == event.call_id:
        turn.update_center(desk_call=None, desk_due_at=turn.now + turn.timing.alert_repeat_seconds)


def ringing(turn: Turn) -> tuple[Alert, ...]:
    alerts = [*(alert for each in turn.missions.values() for alert in each.ringing), *turn.center.alerts]
    return tuple(alert.model_copy() for alert in sorted(alerts, key=lambda alert: alert.raised_at))


def ring(turn: Turn) -> None:
    center = turn.center
    if center.desk_due_at is None or center.desk_due_at > turn.now:
        return None
    if center.desk_call:
        turn.commands.append(Drop(center.desk_call))
    if not (alerts := ringing(turn)):
        return turn.update_center(desk_call=None, desk_due_at=None)
    call_id = f"desk-{int(turn.now)}-{center.desk_calls}"
    turn.update_center(desk_call=call_id, desk_calls=center.desk_calls + 1, desk_due_at=turn.now + _CALL_LIMIT_SECONDS)
    return turn.commands.append(RingDesk(call_id, alerts))
