"""What every GIS format is read into, before its features become zones."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gateway.precedence import give_way

LARGEST_GIS_FILE = 64_000_000
_DEEPEST_RING = 3  # a point, in a ring, in a polygon, in several


def packed(coordinates: Any, depth: int = _DEEPEST_RING) -> Any:
    """The same, with each list of points as an array, in an eighth of the memory. What is wrong is left as it is."""
    if not (depth and isinstance(coordinates, list) and coordinates and isinstance(coordinates[0], list | tuple)):
        return coordinates
    if not coordinates[0] or isinstance(coordinates[0][0], list | tuple):
        return [packed(each, depth - 1) for each in coordinates]
    give_way()
    try:
        points = np.array(coordinates)
    except (ValueError, OverflowError):
        return coordinates
    return points if points.ndim == 2 and points.dtype.kind in "fi" else coordinates


@dataclass(frozen=True)
class Feature:
    where: str
    """The file and the feature's number, for an error."""
    properties: dict[str, Any]
    geometry: Any
    """As GeoJSON writes one, unchecked."""


@dataclass(frozen=True)
class Layer:
    where: str
    features: list[Feature]
    crs: str | None = None
    """The coordinate system that the file declares: a code such as EPSG:2226, or well-known text."""
