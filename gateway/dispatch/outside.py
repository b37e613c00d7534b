"""What happened outside the gateway: a turndown that somebody else took, and a flight that was arranged by hand."""

from typing import Annotated, Self

from pydantic import AwareDatetime, Field, model_validator

from gateway.dispatch.fields import WORD, Minutes, Model, Name, Text
from gateway.dispatch.terms import Reason, WeatherAt


class OutsideTurndown(Model):
    """A refusal that a hospital, an agency or another center was given. The operator need not be in the roster."""

    provider: Text = None
    """The operator that refused. Give this, `aircraft` or both. Neither need be in the roster."""
    aircraft: Text = None
    """The aircraft that refused."""
    reason: Annotated[Reason, WORD]
    """Why it refused."""
    weather_at: Annotated[WeatherAt | None, WORD] = None
    """Where the weather was, with the reason `weather`."""
    aborted: bool = False
    """It had accepted, and then turned back."""
    at: AwareDatetime | None = None
    """When it refused. By default, now."""
    minutes_ago: Minutes = None
    """In place of `at`."""
    reported_by: Text = None
    """Who was given the turndown. By default, the sender."""

    @model_validator(mode="after")
    def _fields_fit(self) -> Self:
        if not (self.provider or self.aircraft):
            raise ValueError("needs provider or aircraft")
        if self.weather_at and self.reason != "weather":
            raise ValueError("weather_at: goes only with the reason weather")
        if self.at and self.minutes_ago is not None:
            raise ValueError("takes at or minutes_ago, not both")
        return self

    def time(self, now: float) -> float:
        return min(now, self.at.timestamp()) if self.at else now - (self.minutes_ago or 0) * 60


class ArrangedFlight(Model):
    """An aircraft that a coordinator has already got, so that nobody is called."""

    aircraft: Name
    """Its name in the roster."""
    eta_minutes: Annotated[int, Field(ge=0, le=999)] | None = None
    """The ETA that it gave."""
    accepted_at: AwareDatetime | None = None
    """When it accepted. By default, now."""
    completed_at: AwareDatetime | None = None
    """With it, the flight is only recorded, and holds no aircraft."""
