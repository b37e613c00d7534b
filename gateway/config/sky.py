"""The `[weather]` and `[tracking]` tables of the configuration. Neither has a default address."""

from typing import Annotated

from pydantic import Field

from gateway.config.fields import LISTED, Table, Url


class WeatherSettings(Table):
    url: Url
    every_seconds: float = Field(300, ge=60, le=1800)
    within_nm: float = Field(40, gt=0, le=150)
    max_age_minutes: float = Field(90, ge=10, le=180)


class TrackingSettings(Table):
    urls: Annotated[tuple[Url, ...], Field(min_length=1), LISTED]
    every_seconds: float = Field(5, ge=1, le=30)
