"""Positions in feet or meters on a map projection, such as State Plane."""

import math
import re
from collections.abc import Sequence
from functools import lru_cache

from pyproj import CRS, Proj
from pyproj.aoi import AreaOfInterest
from pyproj.database import query_crs_info
from pyproj.enums import PJType

from gateway.dispatch.position import Position

_WEB_MERCATOR = "EPSG:3857"
# A county's CAD keeps its own zone for a scene just over the line.
_MARGIN_DEGREES = 1.0


def inverse(crs: str, north: float, east: float, margin: float = _MARGIN_DEGREES) -> Position | None:
    """None if that lies outside the area for which the projection is meant."""
    projection, (west, south, eastmost, northmost) = _projection(crs)
    longitude, latitude = projection(east, north, inverse=True)
    if not (math.isfinite(longitude) and abs(latitude) <= 90 and (latitude or longitude)):
        return None
    if west < eastmost and not west - margin <= longitude <= eastmost + margin:
        return None
    if not south - margin <= latitude <= northmost + margin:
        return None
    return Position(latitude=round(latitude, 6), longitude=round(longitude, 6))


def meanings(pairs: Sequence[tuple[float, float]], bases: Sequence[Position], limit_nm: float) -> dict[str, Position]:
    """Where the numbers lie in each State Plane or UTM zone near the bases, and in Web Mercator."""
    names = _near(tuple(bases), limit_nm) if bases else []
    return {name: place for name in names for pair in pairs if (place := inverse(name, *pair, margin=0))}


@lru_cache(maxsize=256)
def _projection(crs: str) -> tuple[Proj, tuple[float, float, float, float]]:
    system = CRS(crs)
    return Proj(system), system.area_of_use.bounds if system.area_of_use else (-180, -90, 180, 90)


@lru_cache(maxsize=4)
def _near(bases: tuple[Position, ...], limit_nm: float) -> list[str]:
    reach = limit_nm / 60
    norths, easts = [each.latitude for each in bases], [each.longitude for each in bases]
    box = AreaOfInterest(
        max(min(easts) - 1.5 * reach, -180),
        max(min(norths) - reach, -90),
        min(max(easts) + 1.5 * reach, 180),
        min(max(norths) + reach, 90),
    )
    systems = query_crs_info("EPSG", PJType.PROJECTED_CRS, box)
    zones = [
        each for each in systems if re.match(r"NAD83 / (?!BLM).*\b(zone|North|South|East|West|Central)\b", each.name)
    ]
    return [*(f"EPSG:{each.code}" for each in zones), _WEB_MERCATOR]
