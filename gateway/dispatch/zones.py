"""Areas on the map that a policy names."""

from functools import lru_cache

import shapely

from gateway.dispatch.fields import Model, Name, Text
from gateway.dispatch.position import Position, distance_nm


class Zone(Model):
    name: Name
    kind: Text = None
    """A name that several zones share, so that one rule can cover them all."""
    provider: Text = None
    """Whose operational area this is."""
    outline: str
    """Well-known text, longitude first."""

    def holds(self, position: Position) -> bool:
        """A point on the border is inside, so that none falls between two zones."""
        return bool(shapely.intersects_xy(_shape(self.outline), position.longitude, position.latitude))

    def distance_nm(self, position: Position) -> float:
        """To its border, roughly. Zero inside."""
        line = shapely.shortest_line(_shape(self.outline), shapely.Point(position.longitude, position.latitude))
        longitude, latitude = line.coords[0]
        return distance_nm(position, Position(latitude=latitude, longitude=longitude))


@lru_cache(maxsize=4096)
def _shape(outline: str) -> shapely.Geometry:
    return shapely.from_wkt(outline)
