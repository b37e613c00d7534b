"""The field's words, shared by every channel."""

from typing import Annotated, Literal

from pydantic import AfterValidator, ValidationInfo

Kind = Literal["response", "standby"]
Reason = Literal["weather", "committed", "maintenance", "crew", "weight", "other"]
WeatherAt = Literal["base", "en_route", "scene"]
Condition = Literal["delay", "rendezvous", "other_aircraft", "already_flying"]
Channel = Literal["voice", "sms", "link", "coordinator"]
Outcome = Literal[
    "accepted", "declined", "checking", "unconfirmed", "no_answer", "busy", "voicemail", "failed", "withdrawn"
]
State = Literal["scheduled", "calling", "assigned", "needs_coordinator", "exhausted", "cancelled", "completed"]
Notation = Literal["ddm", "dd", "dms"]
"""Degrees and decimal minutes; decimal degrees; degrees, minutes and seconds."""
Instruction = Literal["fly", "stand_by", "answer", "do_not_fly"]
"""What an aircraft is to do about a request. Every channel gives the same."""
ProviderStatus = Literal["asked", "assigned", "released"]
"""Where a provider on a call stands with the request."""

Purpose = Literal["request", "recontact", "confirm", "redial", "upgrade", "call_in", "by_hand"]
"""Why a provider is asked: afresh; after a weather check; about an unconfirmed acceptance; after we lost the call;
to turn its stand-by into a response; because it called us; through a coordinator."""

Release = Literal["withdrawn", "filled", "cancelled", "reassigned", "unconfirmed", "closer_first"]
"""Why an aircraft is no longer wanted."""

NoticeKind = Literal[
    "stand_down",
    "withdrawn",
    "turndown",
    "amendment",
    "unverified_cancel",
    "other_aircraft",
    "details",
    "eta",
    "opt_out",
    "abort_check",
]
RELEASING: tuple[NoticeKind, ...] = ("stand_down", "withdrawn")


def _renamed(name: str, info: ValidationInfo) -> str:
    renames: dict[str, str] = (info.context or {}).get("renames", {})
    return renames.get(name, name)


AircraftName = Annotated[str, AfterValidator(_renamed)]
"""How stored state refers to an aircraft. Every field of this type follows it when the roster renames it."""
