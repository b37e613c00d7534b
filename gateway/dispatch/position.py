"""A place on the earth (WGS84), and the way from one to another."""

from functools import lru_cache
from typing import Annotated, Any, Self

from pydantic import AliasChoices, BeforeValidator, Field, model_validator
from pyproj import Geod

from gateway.dispatch.fields import NUMBER, Model, is_unknown, tidy
from gateway.dispatch.grid import read_grid
from gateway.dispatch.map_links import read_link
from gateway.dispatch.notation import EXAMPLES, Angles, read_angles

_EARTH = Geod(ellps="WGS84")
_METERS_PER_NM = 1852
_LONGEST_LINK = 2000
_LONGEST_ANGLES = 160


class Position(Model):
    latitude: Annotated[float, NUMBER, Field(validation_alias=AliasChoices("latitude", "lat"))]
    longitude: Annotated[float, NUMBER, Field(validation_alias=AliasChoices("longitude", "lon", "lng", "long"))]

    @model_validator(mode="after")
    def _on_earth(self) -> Self:
        _check(self.latitude, self.longitude)
        return self

    def __str__(self) -> str:
        return f"{self.latitude:.5f}, {self.longitude:.5f}"


def _check(latitude: float, longitude: float) -> None:
    if 90 < abs(latitude) <= 180 and abs(longitude) <= 90:
        raise ValueError(f"latitude {latitude:g} is beyond 90; the halves may be swapped: give the latitude first")
    for axis, value, limit in (("latitude", latitude, 90), ("longitude", longitude, 180)):
        if abs(value) > limit:
            raise ValueError(f"{axis} {value:g} is beyond {limit}; a decimal point may be lost: {EXAMPLES}")
    if latitude == longitude == 0:
        raise ValueError("0, 0 is what a system sends when it has no position; leave it out and describe the place")


def parse_position(text: str) -> Position:
    """Any usual notation. Text that could mean two places is refused, with the cause and the likely mend."""
    angles = read_notation(text)
    _check(angles.latitude, angles.longitude)
    return Position(latitude=angles.latitude, longitude=angles.longitude)


def read_notation(text: str) -> Angles:
    """The angles as they were written, which may lie nowhere on the earth."""
    if len(text) > _LONGEST_LINK:
        raise ValueError(f"is longer than {_LONGEST_LINK} characters; {EXAMPLES}")
    text = tidy(text)
    found = read_link(text) or read_grid(text)
    if not found and len(text) > _LONGEST_ANGLES:
        raise ValueError(f"is too long for a position; {EXAMPLES}")
    return found or read_angles(text)


def _from_input(value: Any) -> Any:
    if isinstance(value, str):
        return None if is_unknown(value) else parse_position(value)
    if isinstance(value, list | tuple):
        raise ValueError('a list does not say which number is which; write {"latitude": ..., "longitude": ...}')
    if isinstance(value, dict) and value.keys() == {"latitude", "longitude"}:
        if all(half in (None, "") for half in value.values()):
            return None
        if all(isinstance(half, str) for half in value.values()):
            return parse_position(f"lat {value['latitude']} lon {value['longitude']}")
    return value


Coordinates = Annotated[Position | None, BeforeValidator(_from_input, json_schema_input_type=Position | str | None)]
"""A field that takes a position as text or as an object."""


@lru_cache(maxsize=20_000)
def _geodesic(lon_a: float, lat_a: float, lon_b: float, lat_b: float) -> tuple[float, float]:
    """The course and the distance. Each step and each board ranks the same bases against the same scenes again."""
    course, _, meters = _EARTH.inv(lon_a, lat_a, lon_b, lat_b)
    return float(course) % 360 % 360, float(meters) / _METERS_PER_NM


def distance_nm(a: Position, b: Position) -> float:
    return _geodesic(a.longitude, a.latitude, b.longitude, b.latitude)[1]


def bearing_deg(a: Position, b: Position) -> float:
    """The true course on leaving `a` for `b`, from 0 up to 360."""
    return _geodesic(a.longitude, a.latitude, b.longitude, b.latitude)[0]


def heading(bearing: float) -> str:
    """As pilots give it: three digits, and north is 360."""
    return f"{round(bearing) % 360 or 360:03}"
