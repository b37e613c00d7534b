"""Whether it is night, as the FAA defines it: from the end of evening civil twilight to the start of the morning's."""

from datetime import UTC, datetime

from astral import Observer
from astral.sun import elevation

from gateway.dispatch.position import Position

_CIVIL_TWILIGHT_DEGREES = -6


def is_night(position: Position, at: float) -> bool:
    """By the height of the sun's center, which needs no time zone and holds where the sun never sets."""
    observer = Observer(position.latitude, position.longitude)
    return elevation(observer, datetime.fromtimestamp(at, UTC), with_refraction=False) < _CIVIL_TWILIGHT_DEGREES
