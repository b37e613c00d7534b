"""What providers must be told after they were asked, and phoning it through until it is acknowledged."""

from collections.abc import Collection

from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.calls import dial, line_in_use
from gateway.dispatch.cascade.commands import Refused
from gateway.dispatch.cascade.draft import Draft
from gateway.dispatch.cascade.records import LiveCall, Notice
from gateway.dispatch.cascade.state import Mission
from gateway.dispatch.terms import RELEASING, NoticeKind, Release
from gateway.dispatch.told import values_of

_LONGEST_PAUSE_SECONDS = 300
_LINE_CHECK_SECONDS = 5
# A call can sit in a hold queue, or behind another call. A person is not kept in the dark for that long.
_ALERT_AFTER_SECONDS = 120
# A released provider is not rung for ever. By then a person has long been alerted.
_GIVE_UP_SECONDS = 3600
_UNANSWERED = "has not acknowledged our call"
_ROUTINE: tuple[NoticeKind, ...] = ("details", "eta")
_TO_DO: dict[NoticeKind, str] = {
    "stand_down": "tell it to stand down",
    "withdrawn": "tell it that the request is withdrawn",
    "turndown": "tell it of the latest turndown",
    "amendment": "pass on the amendment",
    "unverified_cancel": "tell it that an unverified cancellation was received",
    "other_aircraft": "tell it which other aircraft are assigned",
    "details": "pass on the landing zone, ground contact and frequency",
    "eta": "ask for its ETA",
    "opt_out": "ask whether it meant to abort",
    "abort_check": "ask whether it is aborting",
}


def notify(
    draft: Draft,
    mission: Mission,
    aircraft: str,
    kind: NoticeKind,
    *,
    release: Release | None = None,
    fields: Collection[str] = (),
) -> None:
    """A newer notice replaces a pending one of its kind, so acknowledging the old words cannot settle the new."""
    earlier = [name for notice in mission.pending(aircraft) if notice.kind == kind for name in notice.fields]
    outdate(mission, aircraft, RELEASING if kind == "stand_down" else (kind,))
    notice = Notice(
        id=mission.next_id("n"),
        aircraft=aircraft,
        kind=kind,
        raised_at=draft.now,
        due_at=draft.now,
        release=release,
        fields=list(dict.fromkeys([*earlier, *fields])),
    )
    mission.notices.append(notice)
    draft.note(mission, "notice.raised", notice_id=notice.id, aircraft=aircraft, kind=kind, release=release)


def outdate(mission: Mission, aircraft: str, kinds: Collection[NoticeKind] = _TO_DO.keys()) -> None:
    for notice in mission.untold:
        if notice.aircraft == aircraft and notice.kind in kinds:
            notice.status = "outdated"


def settle(draft: Draft, mission: Mission, notices: list[Notice], event: events.FromProvider) -> None:
    for notice in notices:
        notice.status = "acknowledged"
        notice.by = event.by
        if notice.kind == "amendment" and (last := mission.told.get(notice.aircraft)):
            current = values_of(mission.request)
            values = last.values | {name: current[name] for name in notice.fields if name in current}
            mission.told[notice.aircraft] = last.model_copy(update={"values": values, "revision": len(mission.changes)})
        if event.call_id and event.call_id not in notice.call_ids:
            notice.call_ids.append(event.call_id)
        draft.publish(mission, "notice.acknowledged", notice_id=notice.id, aircraft=notice.aircraft, kind=notice.kind)


def acknowledged(draft: Draft, mission: Mission, event: events.Acknowledged) -> None:
    known = {notice.id for notice in mission.notices if notice.aircraft == event.aircraft}
    if not known.issuperset(event.notice_ids):
        raise Refused(f"there is no such notice for {event.aircraft}")
    settle(draft, mission, [each for each in mission.untold if each.id in event.notice_ids], event)


def phone_through(draft: Draft, mission: Mission) -> None:
    """Place one call to each aircraft that has a notice due. A call in progress already knows of its notices."""
    due = [notice for notice in mission.pending() if notice.due_at is not None and notice.due_at <= draft.now]
    for name in dict.fromkeys(notice.aircraft for notice in due):
        notices = mission.pending(name)
        aircraft = draft.roster.get(name)
        next_at = None
        if not aircraft or not aircraft.phones:
            _hand_over(draft, mission, name, notices, "has no line that the gateway can dial")
        elif any(call.transferred for call in mission.calls_with(name)):
            if urgent := [notice for notice in notices if not notice.alerted and notice.kind not in _ROUTINE]:
                _hand_over(draft, mission, name, urgent, "is on the line with the desk, where the gateway cannot speak")
        elif not mission.calls_with(name):
            line = aircraft.phones[min(notice.tries for notice in notices) % len(aircraft.phones)]
            if line_in_use(mission, aircraft, line) or any(other.calls_with(name) for other in draft.besides(mission)):
                next_at = draft.now + _LINE_CHECK_SECONDS
            else:
                call = dial(draft, mission, aircraft, line, None)
                for notice in notices:
                    notice.call_ids.append(call.id)
        for notice in notices:
            notice.due_at = next_at


def alert_at(notice: Notice) -> float | None:
    return None if notice.alerted else notice.raised_at + _ALERT_AFTER_SECONDS


def raise_overdue(draft: Draft, mission: Mission) -> None:
    overdue = [notice for notice in mission.pending() if (at := alert_at(notice)) is not None and at <= draft.now]
    for name in dict.fromkeys(notice.aircraft for notice in overdue):
        _hand_over(draft, mission, name, [each for each in overdue if each.aircraft == name], _UNANSWERED)


def after_call(draft: Draft, mission: Mission, call: LiveCall, *, lost: bool) -> None:
    """Schedule what the call left untold, and tell a person when a call made for that purpose has failed."""
    missed = []
    for notice in mission.pending(call.aircraft):
        notice.due_at = draft.now
        first_loss, notice.interrupted = lost and not notice.interrupted, lost
        if call.id not in notice.call_ids or first_loss:
            continue
        notice.tries += 1
        notice.due_at += min(draft.timing.notice_retry_seconds * notice.tries, _LONGEST_PAUSE_SECONDS)
        gave_up = notice.kind in RELEASING and draft.now - notice.raised_at > _GIVE_UP_SECONDS
        if gave_up:
            notice.status = "undelivered"
        if not notice.alerted or gave_up:
            missed.append(notice)
    if missed:
        _hand_over(draft, mission, call.aircraft, missed, _UNANSWERED)


def leave_to_person(draft: Draft, mission: Mission, stale: list[Notice]) -> None:
    for name in dict.fromkeys(notice.aircraft for notice in stale):
        own = [notice for notice in stale if notice.aircraft == name]
        for notice in own:
            notice.status = "undelivered"
        _hand_over(
            draft, mission, name, own, "was not reached while the gateway was away, and may since have been used"
        )


def _hand_over(draft: Draft, mission: Mission, aircraft: str, notices: list[Notice], problem: str) -> None:
    for notice in notices:
        notice.alerted = True
    tasks = " and ".join(_TO_DO[notice.kind] for notice in notices)
    alert = draft.alert(mission, "notice_unacknowledged", f"{aircraft} {problem}. Call it and {tasks}.", aircraft)
    alert.notice_ids += [notice.id for notice in notices]
