"""Areas on the map that a policy names."""

from typing import Annotated

import shapely
from pydantic import PlainSerializer, PlainValidator
from shapely.geometry.base import BaseGeometry

from gateway.dispatch.fields import Model, Name, Text
from gateway.dispatch.position import Position, distance_nm

_Outline = Annotated[
    BaseGeometry,
    PlainValidator(lambda given: given if isinstance(given, BaseGeometry) else shapely.from_wkt(given), str),
    PlainSerializer(lambda outline: shapely.to_wkt(outline, rounding_precision=-1), str),
]


class Zone(Model):
    name: Name
    kind: Text = None
    """A name that several zones share, so that one rule can cover them all."""
    provider: Text = None
    """Whose operational area this is."""
    outline: _Outline
    """In degrees, longitude first. As JSON it is well-known text."""

    def holds(self, position: Position) -> bool:
        """A point on the border is inside, so that none falls between two zones."""
        # Not `intersects_xy`: it indexes the outline in place, and two threads that do so at once crash the process.
        return bool(shapely.intersects(self.outline, shapely.Point(position.longitude, position.latitude)))

    def distance_nm(self, position: Position) -> float:
        """To its border, roughly. Zero inside."""
        line = shapely.shortest_line(self.outline, shapely.Point(position.longitude, position.latitude))
        longitude, latitude = line.coords[0]
        return distance_nm(position, Position(latitude=latitude, longitude=longitude))
