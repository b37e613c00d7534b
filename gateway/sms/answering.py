"""Turning an answer by text or link into the same events as a call's."""

from collections.abc import Sequence
from typing import Any, Literal

from gateway.dialog.meaning import Meaning
from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.commands import Brief


def event_for(
    meaning: Meaning, brief: Brief, channel: Literal["sms", "link"], told: Sequence[str], revision: int
) -> events.Event:
    """`told` and `revision` are what the text or page that is being answered showed."""
    about: dict[str, Any] = {
        "at": 0,
        "request_id": brief.request_id,
        "aircraft": brief.aircraft.name,
        "channel": channel,
    }
    match meaning.intent:
        case "accept":
            return events.Accepted(**about, eta_minutes=meaning.eta_minutes, told=tuple(told), revision=revision)
        case "decline":
            return events.Declined(**about, reason=meaning.reason or "other", weather_at=meaning.weather_at)
        case "wait":
            return events.Checking(**about)
        case "human" if meaning.condition not in (None, "other_aircraft"):
            terms = {"delay_minutes": meaning.delay_minutes, "reason": meaning.reason, "weather_at": meaning.weather_at}
            return events.Conditional.model_validate(about | terms | {"condition": meaning.condition})
        case "human":
            return events.Trouble(
                **about, kind="other_aircraft" if meaning.topic == "other_aircraft" else "asks_for_call"
            )
    stage: Literal["en_route"] | None = "en_route" if meaning.topic == "lift_off" else None
    return events.Progressed(**about, stage=stage, eta_minutes=meaning.eta_minutes)
