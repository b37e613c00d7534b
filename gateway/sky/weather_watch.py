"""The worker that keeps the region's weather reports in memory."""

import asyncio
import math
import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import structlog

from gateway.config.sky import WeatherSettings
from gateway.dispatch.position import Position
from gateway.dispatch.weather import Weather
from gateway.sky.fetching import Unusable, fetch_json, new_client
from gateway.sky.metars import read_reports
from gateway.worker import Worker

_LOOK_SECONDS = 5
_AGAIN_SECONDS = 60
_TIMEOUT_SECONDS = 20
_MOST_ENTRIES = 400
"""Where the service cuts a reply short, without saying so."""
_MOST_HALVINGS = 3
log = structlog.get_logger()


class Box(NamedTuple):
    """In whole degrees, so that the service learns a region and never a scene."""

    south: int
    west: int
    north: int
    east: int

    @classmethod
    def around(cls, places: list[Position], margin_nm: float) -> "Box":
        norths, easts, up = [each.latitude for each in places], [each.longitude for each in places], margin_nm / 60
        across = up / max(0.1, math.cos(math.radians(max(map(abs, norths)))))
        south, west = max(-90, math.floor(min(norths) - up)), max(-180, math.floor(min(easts) - across))
        return cls(south, west, min(90, math.ceil(max(norths) + up)), min(180, math.ceil(max(easts) + across)))

    def covers(self, other: "Box") -> bool:
        return (
            self.south <= other.south <= other.north <= self.north
            and self.west <= other.west <= other.east <= self.east
        )

    def halves(self) -> tuple["Box", "Box"]:
        if self.north - self.south >= self.east - self.west:
            middle = (self.south + self.north) // 2
            return self._replace(north=middle), self._replace(south=middle)
        middle = (self.west + self.east) // 2
        return self._replace(east=middle), self._replace(west=middle)


class WeatherWatch(Worker):
    """It fetches on a schedule, and sooner for a scene outside the region. Nothing ever waits for it."""

    def __init__(
        self, settings: WeatherSettings, places: Callable[[], Iterable[Position]], publish: Callable[[Weather], None]
    ) -> None:
        super().__init__()
        self._settings, self._places, self._publish = settings, places, publish
        self._client = new_client()
        self._weather = Weather((), settings.within_nm, settings.max_age_minutes)
        self._box: Box | None = None
        self._due_at = 0.0
        publish(self._weather)

    async def run(self) -> None:
        async with self._client:
            await super().run()

    async def work(self) -> float:
        if places := list(self._places()):
            box = Box.around(places, self._settings.within_nm)
            if time.monotonic() >= self._due_at or not (self._box and self._box.covers(box)):
                await self._refresh(box)
        return _LOOK_SECONDS

    async def _refresh(self, box: Box) -> None:
        before = self._weather
        self._box, self._due_at = box, time.monotonic() + _AGAIN_SECONDS
        try:
            reports = await asyncio.to_thread(read_reports, await self._entries(box, _MOST_HALVINGS))
        except Unusable as error:
            self._weather = replace(before, trouble=str(error))
        else:
            self._weather = replace(before, reports=tuple(reports), trouble=None)
            self._due_at = time.monotonic() + self._settings.every_seconds
        if self._weather.trouble != before.trouble:
            log.warning("weather_failed" if self._weather.trouble else "weather_resumed", cause=self._weather.trouble)
        self._publish(self._weather)

    async def _entries(self, box: Box, halvings: int) -> Any:
        query = {"bbox": ",".join(map(str, box)), "format": "json"}
        entries = await fetch_json(self._client, self._settings.url, _TIMEOUT_SECONDS, query)
        if halvings and isinstance(entries, list) and len(entries) >= _MOST_ENTRIES:
            parts = [await self._entries(half, halvings - 1) for half in box.halves()]
            return [each for part in (entries, *parts) if isinstance(part, list) for each in part]
        return [] if entries is None else entries
