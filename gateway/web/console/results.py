"""What an action did, in words. They come from what the cascade noted, and never from the action's having been sent."""

from collections.abc import Sequence

from gateway.dispatch.cascade.commands import Note
from gateway.dispatch.cascade.state import Mission
from gateway.web.console.request_fields import labels
from gateway.web.console.wording import NOTICES, STAGES, sentence, term, why

_ENDINGS = {"aborted": "has aborted", "completed": "has finished, and is free"}
_FIXED = {
    "request.upgraded": "Upgraded to a response.",
    "request.cancelled": "The request is cancelled.",
    "request.completed": "The request is completed.",
    "request.exhausted": "No aircraft is left to ask.",
    "request.separated": "It goes on as an incident of its own.",
    "override.recorded": "It is listed as an override.",
}


def in_words(notes: Sequence[Note], mission: Mission) -> str:
    """Empty if nothing happened to this request."""
    said = (_sentence(each) for each in notes if each.request_id == mission.id)
    return " ".join(dict.fromkeys(filter(None, said)))


def unnoted(action: str, aircraft: str, mission: Mission) -> str:
    """How the request stands after an action that steers the calls, which need not cause anything at once."""
    if action == "skip":
        return f"{aircraft} is ruled out for this request."
    if action == "reorder":
        return "It is at that place already."
    if action == "one-more":
        return "One more aircraft is wanted."
    if action not in ("pause", "resume", "approve", "choose"):
        return ""
    if mission.stop == "paused":
        return "Calls are paused." + (f" {mission.ask.aircraft} can still answer." if mission.ask else "")
    if mission.ask:
        return f"{mission.ask.aircraft} is being asked."
    if mission.wanted_elsewhere:
        return f"Waiting for {', '.join(mission.wanted_elsewhere)}, being asked for another incident."
    return sentence(mission.waits_for or "nobody is being asked.")


def _sentence(note: Note) -> str | None:
    data, name = note.data, note.data.get("aircraft")
    eta = "" if data.get("eta_minutes") is None else f", ETA {data['eta_minutes']} min"
    match note.type:
        case "assignment.made" | "assignment.updated" if data["stage"] == "accepted":
            return f"{name} is {'on stand-by' if data['kind'] == 'standby' else 'assigned'}{eta}."
        case "assignment.updated":
            return f"{name} {STAGES[data['stage']]}{eta if data['stage'] == 'en_route' else ''}."
        case "assignment.ended":
            return f"{name} {_ENDINGS.get(data['why'], 'is no longer assigned')}."
        case "turndown.recorded" if not data["aborted"]:
            return f"{name} declined: {why(data['reason'], data['weather_at'])}."
        case "attempt.ended" if data["outcome"] in ("no_answer", "busy", "voicemail"):
            return f"{name}: {term(data['outcome'])}."
        case "weather_check.started":
            return f"{name} has {data['minutes']:g} min to check weather."
        case "aircraft.released":
            return f"{name} is no longer asked."
        case "aircraft.asked":
            return f"{name} is being asked."
        case "notice.raised":
            return f"{name} has yet to be told {NOTICES[data['kind']]}."
        case "notice.acknowledged":
            return f"{name} has been told {NOTICES[data['kind']]}."
        case "waiting.moved":
            return f"It is now at place {data['place']} on the waiting list."
        case "request.linked":
            return f"Linked with incident {data['incident']}."
        case "request.moved":
            return f"Moved to {data['jurisdiction']}."
        case "time.corrected":
            return "The time is corrected."
        case "request.amended":
            return f"Amended: {labels(data['fields'])}."
        case "request.needs_coordinator":
            return sentence(data["waits_for"])
        case "cancellation.judged":
            return f"The cancellation is {data['verdict']}."
    return _FIXED.get(note.type)
