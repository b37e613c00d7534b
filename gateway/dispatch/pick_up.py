"""The time of a scheduled pick-up, as a provider is told it."""

from dataclasses import dataclass
from datetime import datetime, tzinfo
from typing import Self

from gateway.dispatch.availability import local_time

_NEAR_DAYS = {-1: "yesterday", 0: "today", 1: "tomorrow"}


@dataclass(frozen=True)
class PickUp:
    at: datetime
    """On the center's clocks."""
    day: str
    """Such as "today" or "on Friday"."""

    @classmethod
    def of(cls, at: datetime | None, now: float, zone: tzinfo | None) -> Self | None:
        if not at:
            return None
        local = at.astimezone(zone)
        return cls(local, _NEAR_DAYS.get((local.date() - local_time(now, zone).date()).days, f"on {local:%A}"))
