"""Alerts: they ring their jurisdiction's desk, one call at a time, until they are acknowledged or their cause ends."""

from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.alert_kinds import KINDS, by_urgency
from gateway.dispatch.cascade.commands import Drop, Refused, RingDesk
from gateway.dispatch.cascade.draft import Draft
from gateway.dispatch.cascade.records import Alert, DeskCall
from gateway.dispatch.cascade.state import Mission

_CALL_LIMIT_SECONDS = 600
# A CAD gone wrong must not bury the alerts about flights.
_MOST_OF_A_KIND = 10


def acknowledge(draft: Draft, mission: Mission | None, alert: Alert, by: str | None) -> None:
    if mission:
        alert.acknowledged_at, alert.acknowledged_by = draft.now, by
    else:
        draft.update_center(alerts=[each for each in draft.center.alerts if each.id != alert.id])
    draft.publish_of(mission, alert, "alert.acknowledged", by=by, reason=alert.ended)


def close_stalls(draft: Draft, mission: Mission) -> None:
    """An alert that the request is stuck gives way when it is stuck in another way, or no longer."""
    if mission.shared_alert and mission.shared_alert.alert.kind in ("exhausted", "needs_coordinator"):
        mission.shared_alert = None
    for alert in [each for each in mission.ringing if each.kind in ("exhausted", "needs_coordinator")]:
        _end(draft, mission, alert, "the request has moved on")


def close_ended(draft: Draft) -> None:
    """An alert lasts as long as its cause, which may lie in another request."""
    for mission in [each for each in draft.missions.values() if each.id not in draft.faults]:
        with draft.working_on(mission.id):
            for index, alert in enumerate(mission.alerts):
                ends = None if alert.ended or alert.acknowledged_at is not None else KINDS[alert.kind].ends
                if ends and (reason := ends(draft, mission, alert)):
                    edited = draft.edit(mission.id)
                    _end(draft, edited, edited.alerts[index], reason)


def _end(draft: Draft, mission: Mission, alert: Alert, reason: str) -> None:
    alert.ended = reason
    if past := KINDS[alert.kind].past:
        alert.text = f"Incident {mission.request.incident}: earlier, {past.format(*alert.call)} Now {reason}."
        draft.publish(mission, "alert.reworded", alert_id=alert.id, text=alert.text)
    else:
        acknowledge(draft, mission, alert, draft.by or "gateway")
        _hang_up_if_quiet(draft)


def cause_ended(draft: Draft, event: events.CauseEnded) -> None:
    for alert in [each for each in draft.center.alerts if each.kind == event.kind]:
        if None in (event.subject, alert.subject) or alert.subject == event.subject:
            acknowledge(draft, None, alert.model_copy(update={"ended": event.reason}), "gateway")
            _hang_up_if_quiet(draft)


def _hang_up_if_quiet(draft: Draft) -> None:
    """A call to the desk must not go on reading what is no longer true."""
    for desk, call in draft.center.desks.items():
        if call.id and desk not in ringing(draft):
            draft.set_desk(desk, DeskCall(id=call.id, due_at=draft.now))


def alerted(draft: Draft, event: events.Alerted) -> None:
    center, text = draft.center, event.text
    same_desk = [each for each in center.alerts if each.jurisdiction == event.jurisdiction]
    if sum(each.kind == event.kind for each in same_desk) >= _MOST_OF_A_KIND:
        text = "More alerts like the last ones are being raised than can be listed. Check CAD for waiting requests."
    if any(each.text == text for each in same_desk):
        return
    number = center.alerts_raised + 1
    alert = Alert(
        id=f"center-a{number}",
        kind=event.kind,
        text=text,
        raised_at=draft.now,
        call=list(event.call),
        subject=event.subject,
        jurisdiction=event.jurisdiction,
    )
    draft.update_center(alerts=[*center.alerts, alert], alerts_raised=number)
    draft.announce(None, alert)


def alerts_acknowledged(draft: Draft, event: events.AlertsAcknowledged) -> None:
    owners = [each.id for each in draft.missions.values() if any(alert.id in event.alert_ids for alert in each.alerts)]
    unowned = [alert for alert in draft.center.alerts if alert.id in event.alert_ids]
    if not owners and not unowned:
        raise Refused("there is no such alert")
    for alert in unowned:
        acknowledge(draft, None, alert, event.by)
    for mission in map(draft.edit, owners):
        for alert in [each for each in mission.ringing if each.id in event.alert_ids]:
            acknowledge(draft, mission, alert, event.by)


def call_ended(draft: Draft, event: events.DeskCallEnded) -> None:
    for desk, call in draft.center.desks.items():
        if call.id == event.call_id:
            draft.set_desk(desk, DeskCall(due_at=draft.now + draft.timing.alert_repeat_seconds))


def ringing(draft: Draft) -> dict[str, list[Alert]]:
    """What each desk has to hear, the most urgent first. The center's also hears what a county's has left too long."""
    owned = [(each.jurisdiction, alert) for each in draft.missions.values() for alert in each.ringing]
    owned += [(alert.jurisdiction, alert) for alert in draft.center.alerts]
    by_desk: dict[str, list[Alert]] = {}
    for name, alert in sorted(owned, key=lambda each: by_urgency(each[1])):
        county = draft.rules.jurisdiction(name)
        by_desk.setdefault(county.desk or "", []).append(alert)
        if county.desk and draft.now - alert.raised_at >= county.desk_minutes * 60:
            by_desk.setdefault("", []).append(alert)
    return by_desk


def ring(draft: Draft) -> None:
    by_desk = ringing(draft)
    for desk in dict.fromkeys([*draft.center.desks, *by_desk]):
        call = draft.center.desks.get(desk)
        if call and call.due_at > draft.now:
            continue
        if call and call.id:
            draft.commands.append(Drop(call.id))
        if desk not in by_desk:
            draft.set_desk(desk, None)
            continue
        call_id = f"desk-{int(draft.now)}-{draft.center.desk_calls}"
        draft.update_center(desk_calls=draft.center.desk_calls + 1)
        draft.set_desk(desk, DeskCall(id=call_id, due_at=draft.now + _CALL_LIMIT_SECONDS))
        draft.commands.append(order_to_ring(call_id, desk, by_desk[desk]))


def order_to_ring(call_id: str, desk: str, alerts: list[Alert]) -> RingDesk:
    return RingDesk(call_id, tuple(each.model_copy() for each in alerts), desk or None)
