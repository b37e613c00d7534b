"""One alert for many requests in the same plight, so that a shortage does not bury the alerts about flights.

The first request alerts at once. Those that follow are told of together by the next alert, which comes once the last
has been acknowledged and `shortage_alert_minutes` have passed. If an alert clears itself unseen, because its own
request has moved on, the next comes at once.
"""

from collections import defaultdict

from gateway.dispatch.cascade.alert_kinds import KINDS
from gateway.dispatch.cascade.draft import Draft
from gateway.dispatch.cascade.records import Alert, AlertTopic, SharedAlert
from gateway.dispatch.cascade.state import Mission


def share_alert(
    draft: Draft, mission: Mission, kind: str, text: str, *call: str, rule: str | None = None, among: str = ""
) -> None:
    """As `Draft.alert`, but shared with the jurisdiction's other requests that give the same `kind` and `among`."""
    topic = f"{mission.jurisdiction}/{kind}/{among}"
    last, known = draft.center.alert_topics.get(topic), mission.shared_alert
    if known and known.topic == topic and (raised := _alert_of(draft, last)) and raised.acknowledged_at is None:
        return
    alert = Alert(id="", kind=kind, text=text, raised_at=draft.now, call=list(call), rule=rule)
    mission.shared_alert = SharedAlert(topic=topic, number=last.number + 1 if last else 1, alert=alert)


def follow_move(draft: Draft, mission: Mission) -> None:
    """A request that has moved to another jurisdiction is told of there, and no longer stands for those it left."""
    if shared := mission.shared_alert:
        own, among = shared.alert, shared.topic.split("/", 2)[2]
        share_alert(draft, mission, own.kind, own.text, *own.call, rule=own.rule, among=among)
    topics = {topic: each for topic, each in draft.center.alert_topics.items() if each.request_id != mission.id}
    draft.update_center(alert_topics=topics)


def raise_due(draft: Draft) -> None:
    """Raise each topic's next alert, or set the deadline for it."""
    sharing: defaultdict[str, list[tuple[Mission, SharedAlert]]] = defaultdict(list)
    for mission in draft.missions.values():
        if (shared := mission.shared_alert) and mission.id not in draft.faults:
            ends = KINDS[shared.alert.kind].ends
            if not (ends and ends(draft, mission, shared.alert)):
                sharing[shared.topic].append((mission, shared))
    topics = {topic: last for topic, last in draft.center.alert_topics.items() if topic in sharing}
    times = []
    for topic, members in sharing.items():
        last = topics.get(topic)
        alert = _alert_of(draft, last)
        if last and alert and not alert.ended:
            members = [each for each in members if each[1].number > last.number]
            if not members or alert.acknowledged_at is None:
                continue
            if draft.now < last.quiet_until:
                times.append(last.quiet_until)
                continue
        topics[topic] = _raise(draft, members, last.number if last else 0)
    due_at = min(times, default=None)
    if (topics, due_at) != (draft.center.alert_topics, draft.center.shared_alert_due_at):
        draft.update_center(alert_topics=topics, shared_alert_due_at=due_at)


def _alert_of(draft: Draft, last: AlertTopic | None) -> Alert | None:
    mission = draft.missions.get(last.request_id) if last else None
    return next((each for each in mission.alerts if each.id == last.alert_id), None) if last and mission else None


def _raise(draft: Draft, members: list[tuple[Mission, SharedAlert]], last_number: int) -> AlertTopic:
    head, shared = min(members, key=lambda each: each[0].precedence)
    head, own, others = draft.edit(head.id), shared.alert, len(members) - 1
    more = f" The same goes for {others} more request{'s' * (others > 1)} on the board." if others else ""
    alert = draft.alert(head, own.kind, own.text + more, *own.call, rule=own.rule)
    if others:
        ids = [mission.id for mission, _ in members]
        draft.note(head, "alert.shared", alert_id=alert.id, count=len(ids), request_ids=ids)
    return AlertTopic(
        number=max(last_number + 1, *(each.number for _, each in members)),
        request_id=head.id,
        alert_id=alert.id,
        quiet_until=draft.now + draft.timing.shortage_alert_minutes * 60,
    )
