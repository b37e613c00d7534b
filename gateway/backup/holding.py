"""What a restored gateway must not do by itself.

However young a backup is, it cannot know what came after it: an acceptance, a turndown, a cancellation. So whatever was
under way goes to a person, and no provider is called or texted about it until that person acts.
"""

from sqlalchemy import Connection, delete, update

from gateway.dispatch.cascade.records import Alert, DeskCall
from gateway.dispatch.cascade.state import Board, Mission
from gateway.radio.news import news_of
from gateway.sms.threads import Thread, times_asked
from gateway.store import announcements, board, texts, trail
from gateway.store.tables import calls, sessions

ALERT = "restored"


def hold(db: Connection, taken_at: float, now: float) -> list[Mission]:
    """Returns the requests that were under way."""
    before = board.load(db)
    held = {each.id: _held(each, now) for each in before.missions.values() if _is_under_way(each)}
    center = before.center.model_copy(update={"desks": {"": DeskCall(due_at=now)}})
    if unread := _close_texts(db, now):
        numbers, raised = ", ".join(sorted({each.number for each in unread})), center.alerts_raised + 1
        text = f"A backup was restored with texts from {numbers} that had not been read. They were not acted on."
        alert = Alert(id=f"center-a{raised}", kind=ALERT, text=text, raised_at=now)
        center = center.model_copy(update={"alerts": [*center.alerts, alert], "alerts_raised": raised})
    after = Board(before.missions | held, center)
    board.save(db, before, after)
    for mission in after.missions.values():
        _close_threads(db, mission)
        for news in news_of(mission, now):
            announcements.skip(db, mission.id, news.aircraft, news.signature, now)
    for mission in held.values():
        trail.append(db, mission.id, now, "backup.held", {"text": mission.alerts[-1].text})
    db.execute(update(calls).where(calls.c.ended_at.is_(None)).values(ended_at=taken_at))  # dialed yet or not
    db.execute(delete(sessions))  # some were ended after the backup
    return list(held.values())


def _is_under_way(mission: Mission) -> bool:
    return mission.is_open or bool(mission.calls or mission.pending())


def _held(mission: Mission, now: float) -> Mission:
    mission = mission.model_copy(deep=True)
    facts = _facts(mission)
    for attempt in mission.attempts:
        if attempt.call_id in mission.calls and not attempt.outcome:
            attempt.outcome, attempt.detail = "unconfirmed", "the backup was taken during this call"
    for notice in mission.pending():
        notice.due_at, notice.alerted = None, True
    mission.calls, mission.ask, mission.chosen, mission.wanted_elsewhere = {}, None, None, []
    if mission.is_open and not mission.stop:
        mission.stop, mission.stopped_at = "paused", now
    # Calls are numbered from this, and the recording of one made after the backup may still be there.
    mission.serial += 1000
    text = [f"Incident {mission.request.incident}: it was restored from a backup, and anything since then is unknown."]
    text += [f"{aircraft} {fact}." for aircraft, its_facts in facts.items() for fact in its_facts]
    if mission.is_open:
        text.append("Calls are paused. Check with CAD and the providers, and enter any answer or turndown.")
        text.append("Then resume, complete or cancel it.")
    mission.alerts.append(Alert(id=mission.next_id("a"), kind=ALERT, text=" ".join(text), raised_at=now, call=[*facts]))
    mission.due_at = now  # so that the gateway works out its state as soon as it starts
    return mission


def _facts(mission: Mission) -> dict[str, list[str]]:
    """All that a person must know about each aircraft. No other alert will tell of it."""
    assigned, untold = [each.aircraft for each in mission.flying], [each.aircraft for each in mission.pending()]
    asked = [mission.ask.aircraft] if mission.ask else []
    asked += [
        call.aircraft
        for call in mission.calls.values()
        if mission.is_offer(call.id) or call.aircraft not in (*assigned, *untold)
    ]
    facts = (
        (assigned, "was assigned, and is held until you complete it"),
        (asked, "was being called, and may have accepted"),
        (untold, "had yet to be told something, which the board shows"),
    )
    return {name: [fact for names, fact in facts if name in names] for name in (*asked, *untold, *assigned)}


def _close_texts(db: Connection, now: float) -> list[texts.Text]:
    """Returns the providers' texts that had not been read."""
    for text in texts.with_status(db, texts.WAITING):
        texts.amend(db, text.id, status="outdated")
        data = {"text_id": text.id, "aircraft": text.aircraft, "status": "outdated", "error_code": None}
        trail.append(db, text.request_id, now, "text.status", data)
    for text in (unread := texts.with_status(db, texts.UNREAD)):
        texts.amend(db, text.id, status="received")
        data = {"text_id": text.id, "aircraft": None, "body": text.body, "understood": "not read before the backup"}
        trail.append(db, None, text.created_at, "text.received", data)
    return unread


def _close_threads(db: Connection, mission: Mission) -> None:
    """Texts are worked out by comparing a request with each provider's thread, so no difference is left."""
    stored = texts.threads(db, mission.id)
    for name in {*stored, *(each.aircraft for each in mission.attempts)}:
        thread, held = Thread.model_validate_json(stored.get(name, "{}")), mission.assignment(name)
        thread.stage, thread.kind = ("assigned", held.kind) if held else ("closed", thread.kind)
        thread.notices = [each.id for each in mission.notices if each.aircraft == name]
        thread.asks = times_asked(mission, name)
        texts.save_thread(db, mission.id, name, thread.model_dump_json())
