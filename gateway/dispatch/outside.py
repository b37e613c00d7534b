"""What happened outside the gateway: a turndown that somebody else took, and a flight that was arranged by hand."""

from typing import Annotated, Self

from pydantic import AwareDatetime, Field, model_validator

from gateway.dispatch.fields import WORD, Minutes, Model, Name, Text
from gateway.dispatch.terms import Reason, WeatherAt


class OutsideTurndown(Model):
    """A refusal that a hospital, an agency or another center was given. The operator need not be in the roster."""

    provider: Text = None
    aircraft: Text = None
    reason: Annotated[Reason, WORD]
    weather_at: Annotated[WeatherAt | None, WORD] = None
    aborted: bool = False
    at: AwareDatetime | None = None
    minutes_ago: Minutes = None
    reported_by: Text = None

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
    eta_minutes: Annotated[int, Field(ge=0, le=999)] | None = None
    accepted_at: AwareDatetime | None = None
    completed_at: AwareDatetime | None = None
    """With it, the flight is only recorded, and holds no aircraft."""
