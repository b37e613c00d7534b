"""Actions made on an old view. Each step notes what it changed, and each kind of action says what matters to it."""

from collections.abc import Iterator

from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.commands import Stale
from gateway.dispatch.cascade.records import Change
from gateway.dispatch.cascade.state import Mission
from gateway.dispatch.cascade.turndowns import in_words
from gateway.dispatch.request import Request
from gateway.dispatch.told import FLIGHT_FACTS

_STAGES = {
    "en_route": "has lifted off",
    "on_scene": "is on scene",
    "with_patient": "has reached the patient",
    "departed": "has left the scene",
    "at_hospital": "is at the hospital",
    "completed": "has completed its flight",
}
_STOPS = {
    "paused": "Calls have been paused.",
    "scene_weather": "Calls have stopped for weather at the scene.",
    "already_flying": "Calls have stopped, since a provider says that it is already on this call.",
}


def refuse_if_stale(mission: Mission, event: events.OnRequest) -> None:
    if event.seen is None:
        return
    if event.seen > mission.version:
        raise Stale(["The request is not the one that was read: a backup may have been restored."])
    if changes := [each.text for each in mission.history[event.seen :] if matters(each, event)]:
        raise Stale(list(dict.fromkeys(changes)))


def matters(change: Change, event: events.OnRequest) -> bool:
    """Other changes do not get in the way:

    | Action | Is stopped if, since then |
    |---|---|
    | `skip`, `cancel` | The aircraft has accepted, or reached another stage. `cancel` also by an upgrade |
    | `answer` | The aircraft has answered or moved on |
    | `answer` with `accepted` | Also a new turndown has come, a flight fact has changed, or calls have stopped |
    | `progress`, `complete` | The aircraft has been assigned or released. A new ETA also by another ETA |
    | `choose`, `resume` | Calls have been stopped. `choose` also by that aircraft's answer |
    | `amend` | One of the same fields has been amended |
    | `link` | An aircraft has accepted, or the location has been amended |
    | Any but `amend`, `turndown` and acknowledging | The request has been linked or separated |
    """
    named = getattr(event, "aircraft", None)
    own = change.aircraft is not None and named in (None, change.aircraft)
    if change.topic == "linked":
        return not isinstance(event, events.Amended | events.TurndownReported | events.Acknowledged)
    if change.topic == "moved":
        return isinstance(event, events.Moved | events.CancelAsked | events.Chosen | events.TierApproved)
    match event:
        case events.Accepted():
            flight_fact = (change.field or "").removeprefix("criteria.").partition(".")[0] in FLIGHT_FACTS
            return own or flight_fact or change.topic in ("turndown", "stopped")
        case events.Declined() | events.Unreached() | events.Checking():
            return own and change.topic != "eta"
        case events.Skipped():
            return own and change.topic in ("accepted", "progress")
        case events.CancelAsked():
            return (own and change.topic in ("accepted", "progress")) or change.field == "kind"
        case events.Completed():
            return own and change.topic in ("accepted", "released")
        case events.Progressed():
            return own and (
                change.topic in ("accepted", "released") or (change.topic == "eta" and event.eta_minutes is not None)
            )
        case events.Chosen():
            return change.topic == "stopped" or (own and change.topic != "eta")
        case events.Linked():
            return change.topic == "accepted" or (change.field or "").startswith("location.")
        case events.Resumed():
            return change.topic == "stopped"
        case events.Amended():
            return change.field in _paths(event.changes)
    return False


def _paths(changes: dict[str, object]) -> set[str]:
    """`location` and `criteria` are amended by part."""
    parts = {f"{name}.{part}" for name, value in changes.items() if isinstance(value, dict) for part in value}
    return parts | changes.keys()


def changes_between(old: Mission, new: Mission) -> Iterator[Change]:
    for path in _amended(old.request, new.request) if new.request is not old.request else ():
        name = path.removeprefix("criteria.").replace(".", " ").replace("_", " ")
        text = "The stand-by has become a response." if path == "kind" else f"The request has been amended: {name}."
        yield Change(topic="amended", field=path, text=text)
    for turndown in new.turndowns[len(old.turndowns) :]:
        own = turndown.request_id == new.id
        verb = "has aborted" if turndown.aborted else "has declined"
        verb += "" if own else f" incident {turndown.incident}"
        text = f"{turndown.aircraft} {verb}: {in_words(turndown)}."
        yield Change(topic="turndown", aircraft=turndown.aircraft if own else None, text=text)
    for held in new.released[len(old.released) :]:
        yield Change(topic="released", aircraft=held.aircraft, text=f"{held.aircraft} is no longer assigned.")
    yield from _flights(old, new)
    if new.linked_to != old.linked_to:
        yield Change(
            topic="linked", text=f"It has been {'linked to' if new.linked_to else 'separated from'} another request."
        )
    if new.jurisdiction != old.jurisdiction:
        yield Change(topic="moved", text="It has been moved to another jurisdiction, whose policy now holds.")
    if new.stop != old.stop and new.stop in _STOPS:
        yield Change(topic="stopped", text=_STOPS[new.stop])


def _flights(old: Mission, new: Mission) -> Iterator[Change]:
    earlier = {(each.aircraft, each.kind, each.accepted_at): each for each in old.assignments}
    for held in new.assignments:
        name, eta = held.aircraft, held.eta_minutes
        if not (was := earlier.get((name, held.kind, held.accepted_at))):
            yield Change(topic="accepted", aircraft=name, text=f"{name} has accepted.")
            continue
        if held.stage != was.stage:
            yield Change(topic="progress", aircraft=name, text=f"{name} {_STAGES[held.stage]}.")
        if eta != was.eta_minutes:
            yield Change(topic="eta", aircraft=name, text=f"{name} has given an ETA of {eta} min.")


def _amended(old: Request, new: Request) -> Iterator[str]:
    for name, value in new:
        if name in ("location", "criteria"):
            yield from (f"{name}.{part}" for part, each in value if each != getattr(getattr(old, name), part))
        elif value != getattr(old, name):
            yield name
