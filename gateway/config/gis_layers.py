"""What every GIS format is read into, before its features become zones."""

from dataclasses import dataclass
from typing import Any

LARGEST_GIS_FILE = 64_000_000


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
