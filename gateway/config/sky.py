"""The `[weather]` and `[tracking]` tables of the configuration. Neither has a default address."""

from typing import Annotated

from pydantic import Field

from gateway.config.fields import LISTED, Table, Url


class WeatherSettings(Table):
    url: Url
    """The Aviation Weather Center's METAR API, `https://aviationweather.gov/api/data/metar`, or one like it."""
    every_seconds: float = Field(300, ge=60, le=1800)
    """How often each node fetches. After a failure, every minute."""
    within_nm: float = Field(40, gt=0, le=150)
    """A report from further away is not shown."""
    max_age_minutes: float = Field(90, ge=10, le=180)
    """An older report is not shown. In an outage the last reports stand until then, and the board says so."""


class TrackingSettings(Table):
    urls: Annotated[tuple[Url, ...], Field(min_length=1), LISTED]
    """The `aircraft.json` of each readsb or dump1090 receiver. ADS-B is not authenticated: use receivers that you
    trust. A receiver's clock may be at most 10 seconds ahead of the gateway's."""
    every_seconds: float = Field(5, ge=1, le=30)
    """How often each is fetched."""
