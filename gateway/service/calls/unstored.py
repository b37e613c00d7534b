"""The alerts for what happened on a call and could not be stored. The provider will act on it all the same."""

from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.commands import Refused
from gateway.dispatch.cascade.state import Board
from gateway.dispatch.jurisdictions import CENTER
from gateway.store.database import Deposed


def report_alert(event: events.Event, error: Exception, board: Board) -> events.Alerted | None:
    """None if nothing is lost by it."""
    answer = _answer_in(event)
    if isinstance(error, Deposed) and not answer:
        return None  # the next lead finds out what became of the call
    if isinstance(error, Refused) and isinstance(event, events.AlertsAcknowledged):
        return None  # somebody else was first
    mission = board.missions.get(event.request_id) if isinstance(event, events.OnRequest) else None
    incident = f"Incident {mission.request.incident}: " if mission else ""
    whose = mission.jurisdiction if mission else CENTER
    if not isinstance(event, events.FromProvider):
        ending = isinstance(event, events.CallEnded | events.DeskCallEnded)
        what = "the end of a call" if ending else "what was keyed on a call"
        text = f"{incident or 'A fault in the gateway: '}{what} was not recorded. Check that no request is waiting."
        return events.Alerted(at=0, kind="not_stored", text=text, jurisdiction=whose)
    what = f"{event.aircraft} {answer} on a call" if answer else f"something happened on the call with {event.aircraft}"
    text = f"{incident}{what}, and that was not recorded. Call it."
    if answer and isinstance(event, events.Declined | events.Declining):
        text += " Tell any provider that takes the flight of this turndown."
    return events.Alerted(at=0, kind="not_stored", text=text, call=(event.aircraft,), jurisdiction=whose)


def record_alert(call_id: str) -> events.Alerted:
    text = f"Part of the record of call {call_id} could not be stored. Its transcript may have gaps."
    return events.Alerted(at=0, kind="not_stored", text=text)


def as_unconfirmed(accepted: events.Accepted) -> events.Unconfirmed:
    return events.Unconfirmed(**{name: getattr(accepted, name) for name in events.FromProvider.model_fields})


def _answer_in(event: events.Event) -> str | None:
    """What the provider said, in words. None for what the gateway only observed."""
    match event:
        case events.Accepted() | events.Unconfirmed():
            return "may have accepted"
        case events.Declined():
            place = f", {event.weather_at}" if event.weather_at else ""
            return f"declined ({event.reason}{place})".replace("_", " ")
        case events.Declining(retracted=False):
            return "said no"
        case events.Trouble(kind="unconfirmed_abort"):
            return "may have aborted"
        case events.Trouble(kind="wants_person" | "other_aircraft"):
            return "asked for a coordinator"
        case events.Conditional():
            return "answered with a condition"
        case events.Acknowledged():
            return "acknowledged an update"
        case events.Checking():
            return "asked for time to check weather"
        case events.AwayFromBase():
            return "said that it is away from its base"
        case events.Progressed():
            return "reported its progress"
    return None
