"""What passes between partner centers: a weather turndown, with nothing about the patient or the incident."""

from datetime import UTC, datetime
from typing import Annotated, Literal

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field

from gateway.dispatch.cascade.commands import Note
from gateway.dispatch.cascade.state import Mission
from gateway.dispatch.fields import Name
from gateway.dispatch.terms import WeatherAt


class WeatherTurndown(BaseModel):
    """Unknown fields are passed over, so that the two centers need not run the same release."""

    model_config = ConfigDict(allow_inf_nan=False)

    type: Literal["weather_turndown"] = "weather_turndown"
    id: Annotated[str, Field(pattern=r"^[\w-]{1,80}$")]
    at: AwareDatetime
    provider: Name
    aircraft: Name
    weather_at: WeatherAt | None = None
    aborted: bool = False
    latitude: Annotated[float, Field(ge=-90, le=90)] | None = None
    longitude: Annotated[float, Field(ge=-180, le=180)] | None = None


def for_partners(note: Note, mission: Mission) -> WeatherTurndown | None:
    """Only a turndown of our own request is sent. One that was carried, from a partner too, never is."""
    if note.type != "turndown.recorded" or note.data["reason"] != "weather":
        return None
    turndown = next(each for each in mission.turndowns if each.id == note.data["turndown_id"])
    scene = mission.request.location.coordinates
    return WeatherTurndown(
        **turndown.model_dump(include={"id", "provider", "aircraft", "weather_at", "aborted"}),
        at=datetime.fromtimestamp(turndown.at, UTC),
        # To about a kilometre: enough for weather, and too coarse to name a home.
        latitude=round(scene.latitude, 2) if scene else None,
        longitude=round(scene.longitude, 2) if scene else None,
    )
