"""Where a receiver last saw an aircraft. A fix is never stored, and is good only for a short while."""

from dataclasses import dataclass

from gateway.dispatch.position import Position

FRESH_SECONDS = 60
"""A helicopter covers about two miles in this time."""


@dataclass(frozen=True)
class Fix:
    position: Position
    at: float
    airborne: bool
    altitude_ft: float | None = None
    speed_kt: float | None = None
    track_deg: float | None = None

    def is_fresh(self, now: float) -> bool:
        return abs(now - self.at) <= FRESH_SECONDS
