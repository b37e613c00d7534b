"""The console's words for the cascade's terms."""

import math
from collections.abc import Mapping
from typing import Any

from gateway.dispatch.position import Position

_TERMS = {
    "standby": "stand-by",
    "checking": "checking weather",
    "needs_coordinator": "needs a coordinator",
    "als_rescue": "ALS rescue",
    "bls_rescue": "BLS rescue",
    "ems_department": "EMS department",
    "eta": "ETA",
    "eta_minutes": "ETA in minutes",
    "sms": "text message",
    "link": "response link",
    "call_in": "called in",
    "recontact": "after the weather check",
}
_WEATHER_AT = {"base": " at base", "en_route": " en route", "scene": " at the scene"}
STEPS = {
    "ringing": "Ringing",
    "greeting": "Hearing their greeting",
    "gate": "Waiting for a person",
    "readout": "Reading the request",
    "decision": "Waiting for the decision",
    "confirm": "Reading back to confirm",
    "eta": "Asking for the ETA",
    "reason": "Asking for the reason",
    "weather_at": "Asking where the weather is",
    "acknowledge": "Waiting for acknowledgement",
    "code": "Asking for the code",
    "update": "Taking an update",
    "speaking": "Speaking",
    "transferring": "Ringing the desk",
    "with_coordinator": "On the desk phone",
    "queued": "About to be called",
    "on_call": "On the line",
    "checking": "Checking weather",
    "by_hand": "Waiting for you to enter the answer",
}
NOTICES = {
    "stand_down": "to stand down",
    "withdrawn": "that the request is withdrawn",
    "turndown": "of the latest turndown",
    "amendment": "of the amendment",
    "unverified_cancel": "of an unverified cancellation",
    "other_aircraft": "of the other aircraft",
    "details": "the landing zone, contact and frequency",
    "eta": "that we need its ETA",
    "opt_out": "that we need to know whether it meant to abort",
    "abort_check": "that we need to know whether it is aborting",
}
STAGES = {
    "en_route": "is en route",
    "on_scene": "is on scene",
    "with_patient": "is with the patient",
    "departed": "has left the scene",
    "at_hospital": "is at the hospital",
}
CONDITIONS = {
    "delay": "can launch only after a delay",
    "rendezvous": "can fly only to a rendezvous or another landing zone",
    "other_aircraft": "cannot fly, and its provider offers another aircraft",
    "already_flying": "is said to be already on this call",
}
# A shape for each, so that no status depends on its color.
MARKS = {
    "scheduled": ("plain", "◷"),
    "calling": ("busy", "◐"),
    "checking": ("busy", "◐"),
    "assigned": ("good", "✓"),
    "accepted": ("good", "✓"),
    "available": ("good", "✓"),
    "verified": ("good", "✓"),
    "completed": ("plain", "✓"),
    "needs_coordinator": ("warn", "▲"),
    "unconfirmed": ("warn", "▲"),
    "unverified": ("warn", "▲"),
    "conflicting": ("warn", "▲"),
    "exhausted": ("bad", "■"),
    "failed": ("bad", "■"),
    "declined": ("bad", "✕"),
    "aborted": ("bad", "✕"),
    "unavailable": ("bad", "✕"),
    "presumed_unavailable": ("warn", "▲"),
    "cancelled": ("plain", "✕"),
    "en_route": ("good", "➤"),
    "on_scene": ("good", "◆"),
    "with_patient": ("good", "◆"),
    "departed": ("good", "➤"),
    "at_hospital": ("good", "✓"),
    "being_asked": ("busy", "◐"),
    "committed": ("busy", "➤"),
    "on_standby": ("busy", "◆"),
}


def term(value: object) -> str:
    return _TERMS.get(str(value), str(value).replace("_", " ").replace("standby", "stand-by"))


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def why(reason: str | None, weather_at: str | None = None) -> str:
    return term(reason or "no reason given") + _WEATHER_AT.get(weather_at or "", "")


def duration(seconds: float) -> str:
    minutes, second = divmod(max(0, round(seconds)), 60)
    return f"{minutes}:{second:02}" if minutes < 60 else f"{minutes // 60}:{minutes % 60:02}:{second:02}"


def degrees_and_minutes(position: Position) -> str:
    def angle(degrees: float, sides: str) -> str:
        whole, hundredths = divmod(round(abs(degrees) * 6000), 6000)
        return f"{whole}°{hundredths / 100:05.2f}′{sides[degrees < 0]}"

    return f"{angle(position.latitude, 'NS')} {angle(position.longitude, 'EW')}"


def minutes_to(seconds: float) -> str:
    """In words, since 17:35 beside a time of day reads as another."""
    return f"in {math.ceil(seconds / 60)} min" if seconds > 0 else f"{math.ceil(-seconds / 60)} min late"


def phone(number: str) -> str:
    return f"{number[2:5]}-{number[5:8]}-{number[8:]}" if number.startswith("+1") and len(number) == 12 else number


def readable(value: Any) -> str:
    """Any stored value as plain words."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Mapping):
        given = {name: part for name, part in value.items() if part not in (None, "", [], {})}
        return "; ".join(f"{term(name)}: {readable(part)}" for name, part in given.items())
    if isinstance(value, list | tuple):
        return ", ".join(readable(each) for each in value)
    return "none" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)
