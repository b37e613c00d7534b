"""What field units should have been told about a request as it now stands. No I/O.

Only the present is ever announced, so an announcement that later events have outdated is never made.
"""

import math
from dataclasses import dataclass

from gateway.dialog.phrasebook import Phrasebook
from gateway.dialog.spoken import digits
from gateway.dispatch.cascade.lifecycle import Assignment
from gateway.dispatch.cascade.state import Mission
from gateway.dispatch.policy import Policy

# After a long outage, old news on the air would only confuse.
_STALE_SECONDS = 600


@dataclass(frozen=True)
class News:
    request_id: str
    aircraft: str
    """Empty for a request that was cancelled with none assigned."""
    signature: str
    """Differs whenever there is something new to say."""


def news_of(mission: Mission, now: float) -> list[News]:
    found = {
        held.aircraft: f"{held.ended_by} {held.ended_at}"
        for held in mission.released
        if now - (held.ended_at or 0) < _STALE_SECONDS
    }
    for held in mission.assignments:
        found.pop(held.aircraft, None)
        overdue = held.eta_at is not None and now > held.eta_at + _STALE_SECONDS
        if held.stage in ("accepted", "en_route") and not overdue:
            found[held.aircraft] = (
                f"{held.kind} {held.accepted_at} {held.eta_at} {held.eta_minutes} {mission.request.frequency}"
            )
    if mission.ended == "cancelled" and now - (mission.ended_at or 0) < _STALE_SECONDS:
        stood_down = any(held.ended_at == mission.ended_at for held in mission.released)
        found |= {} if stood_down else {"": "cancelled"}
    return [News(mission.id, aircraft, signature) for aircraft, signature in found.items()]


def sentences(news: News, mission: Mission, policy: Policy, book: Phrasebook, now: float, *, update: bool) -> list[str]:
    request = mission.request
    about = {
        "agency": book.speak(request.agency, "agency"),
        "incident": book.speak(request.incident_name or f"incident {request.incident}", "incident_name"),
        "aircraft": book.speak(news.aircraft),
    }
    if held := mission.assignment(news.aircraft):
        return book.say(
            "assigned",
            **about,
            standby=held.kind == "standby",
            en_route=held.stage == "en_route",
            origin=book.speak(held.origin),
            eta=_minutes_left(held, now),
            update=update,
            frequency=book.speak(request.frequency or policy.default_frequency, "frequency"),
        )
    ended = [held for held in mission.released if held.aircraft == news.aircraft]
    return (
        book.say("ended", **about, aborted=ended[-1].ended_by == "aborted") if ended else book.say("cancelled", **about)
    )


def _minutes_left(held: Assignment, now: float) -> str | None:
    """The ETA as of now: the channel may have been busy for a while."""
    if held.eta_at is None:
        return None if held.eta_minutes is None else digits(held.eta_minutes)
    return digits(max(1, math.ceil((held.eta_at - now) / 60)))
