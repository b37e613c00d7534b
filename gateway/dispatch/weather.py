"""Weather reports, and which are nearest to a place. They inform people, and no rule of the cascade reads them."""

import heapq
import math
from dataclasses import dataclass
from typing import Literal

from gateway.dispatch.position import Position, bearing_deg, distance_nm

Category = Literal["VFR", "MVFR", "IFR", "LIFR"]
_CLOCK_SLACK_SECONDS = 600
"""Stations send the hour's report a few minutes before the time that it bears."""
_POINTS = ("north", "northeast", "east", "southeast", "south", "southwest", "west", "northwest")


@dataclass(frozen=True)
class Report:
    """One station's METAR. What it does not give, or what could not be decoded, is None."""

    station: str
    name: str
    position: Position
    observed_at: float
    raw: str
    wind_deg: int | None = None
    """True. None with a speed means variable."""
    wind_kt: int | None = None
    gust_kt: int | None = None
    visibility_sm: float | None = None
    visibility_bound: Literal["under", "over"] | None = None
    ceiling_ft: int | None = None
    """Above the station, which may lie far below the scene."""
    no_ceiling: bool = False
    conditions: str = ""

    @property
    def category(self) -> Category | None:
        """The FAA's flight category, if the report gives both the visibility and the sky."""
        ceiling, miles = math.inf if self.no_ceiling else self.ceiling_ft, self.visibility_sm
        if ceiling is None or miles is None:
            return None
        if ceiling < 500 or miles < 1:
            return "LIFR"
        if ceiling < 1000 or miles < 3:
            return "IFR"
        return "MVFR" if ceiling <= 3000 or miles <= 5 else "VFR"

    def age_minutes(self, now: float) -> int:
        return max(0, int((now - self.observed_at) // 60))


@dataclass(frozen=True)
class Nearby:
    report: Report
    distance_nm: float
    bearing_deg: float
    """True, from the place to the station."""

    @property
    def direction(self) -> str:
        return _POINTS[round(self.bearing_deg / 45) % 8]


@dataclass(frozen=True)
class Weather:
    """The latest report of each station in the region."""

    reports: tuple[Report, ...] = ()
    within_nm: float = 40
    max_age_minutes: float = 90
    trouble: str | None = None
    """Why the last fetch failed. The reports from before it stand until they are too old."""

    def current(self, now: float) -> list[Report]:
        oldest, newest = now - self.max_age_minutes * 60, now + _CLOCK_SLACK_SECONDS
        return [each for each in self.reports if oldest <= each.observed_at <= newest]

    def nearest(self, place: Position, now: float, most: int = 2) -> list[Nearby]:
        """A flat earth picks the candidates, since a board asks this of hundreds of stations for every card."""
        north, east, squeeze = place.latitude, place.longitude, math.cos(math.radians(place.latitude))

        def flat(report: Report) -> float:
            across = (report.position.longitude - east + 180) % 360 - 180
            return math.hypot(report.position.latitude - north, across * squeeze)

        band = [each for each in self.current(now) if abs(each.position.latitude - north) * 59 <= self.within_nm]
        found = [
            Nearby(each, distance_nm(place, each.position), bearing_deg(place, each.position))
            for each in heapq.nsmallest(most + 1, band, key=flat)
        ]
        found.sort(key=lambda each: each.distance_nm)
        return [each for each in found[:most] if each.distance_nm <= self.within_nm]
