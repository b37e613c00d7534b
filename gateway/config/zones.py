"""A policy's zones from a GIS file: named, brought to WGS84, and repaired where that leaves the area as drawn."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import shapely
from pydantic import ValidationError
from shapely.geometry import shape

from gateway.config.fields import Table
from gateway.config.gis_files import read_layers
from gateway.config.gis_layers import Feature, Layer
from gateway.dispatch.fields import Text, slug
from gateway.dispatch.zones import Zone
from gateway.errors import InputError, invalid
from gateway.precedence import giving_way

_NAME_COLUMNS = ("name", "zone_name", "zonename", "zone", "label", "title")
_MOST_AREA_REPAIRED = 0.01
_LONGEST_EDGE_METERS = 2000
_MARGIN_DEGREES = 3
_SAY_THE_CRS = 'name its coordinate system in the policy: zones = { file = "...", crs = "EPSG:2226" }'
# A projection's definition can name grid files for PROJ to open or fetch.
_NAMES_A_FILE = re.compile(r"PARAMETERFILE|PROJ4_GRIDS|(?:grids|file|init|model)\s*=(?!@null\b)", re.IGNORECASE)


class ZoneColumns(Table):
    """What a policy may say of its zones file: the attributes to read, and a coordinate system that the file lacks."""

    name: Text = None
    """The attribute that names each zone. By default `name`, or a usual variant."""
    kind: Text = None
    """The attribute by which several zones can be named together in a condition. By default `kind`."""
    provider: Text = None
    """The attribute that makes a zone that provider's operational area. By default `provider`."""
    crs: Text = None
    """The coordinate system of a projected file that does not say its own, such as `EPSG:2226`."""


def load_zones(path: Path, columns: ZoneColumns | None = None) -> tuple[Zone, ...]:
    columns = columns or ZoneColumns()
    zones: list[Zone] = []
    others: list[tuple[Feature, dict[str, Any]]] = []
    layers = read_layers(path)
    for layer in layers:
        areas = [(feature, _parts(feature)) for feature in giving_way(layer.features)]
        to_degrees = _projection(layer, columns.crs, [part for _, parts in areas for part in parts])
        for feature, parts in giving_way(areas):
            properties = _properties(feature, columns)
            if parts:
                zones.append(_zone(feature, properties, to_degrees(_whole(parts, feature.where), feature.where)))
            else:
                others.append((feature, properties))
    # Labels, bases and roads are passed over, but not what was meant as a zone: its rules would never apply.
    names = {slug(zone.name) for zone in zones}
    for feature, properties in others:
        meant = properties.get("kind") or properties.get("provider")
        if not zones or (meant and slug(str(properties.get("name"))) not in names):
            raise InputError(f"{feature.where}: geometry: must be a Polygon or a MultiPolygon")
    if not zones:
        raise InputError(f"{path}: holds no zones")
    present = {slug(key) for layer in layers for feature in layer.features for key in feature.properties}
    for setting, column in (("kind", columns.kind), ("provider", columns.provider)):
        if column and slug(column) not in present:
            raise InputError(f"{path}: has no attribute {column} for the {setting}; it has {_some(present)}")
    return tuple(zones)


def load_area(path: Path, name: str | None) -> tuple[Zone, ...]:
    """A jurisdiction's boundary: the whole file, or its features of one name, with or without the word County."""
    zones = load_zones(path)
    if not name:
        return zones
    wanted = slug(name).removesuffix("_county")
    if named := tuple(each for each in zones if slug(each.name).removesuffix("_county") == wanted):
        return named
    raise InputError(f"{path}: has no area named {name}; it has {_some({each.name for each in zones})}")


def _properties(feature: Feature, columns: ZoneColumns) -> dict[str, Any]:
    # GIS exports carry properties of their own, and often upper-case the keys.
    given = {slug(key): value for key, value in feature.properties.items()}
    name = columns.name or next((key for key in _NAME_COLUMNS if key in given), None)
    if not name and len(alike := [key for key in given if "name" in key]) == 1:
        name = alike[0]
    chosen = {"name": name or "name", "kind": columns.kind or "kind", "provider": columns.provider or "provider"}
    return {setting: given[slug(column)] for setting, column in chosen.items() if slug(column) in given}


def _zone(feature: Feature, properties: dict[str, Any], area: shapely.Geometry) -> Zone:
    if "name" not in properties:
        raise InputError(
            f"{feature.where}: name: is required. Its attributes are {_some(set(feature.properties))}; "
            'choose one in the policy: zones = { file = "...", name = "DISTRICT" }'
        )
    try:
        return Zone(outline=area, **properties)
    except ValidationError as error:
        raise invalid(feature.where, error) from error


def _some(names: set[str]) -> str:
    return ", ".join(name[:40] for name in sorted(names)[:30]) or "none"


def _parts(feature: Feature) -> list[shapely.Polygon]:
    """The areas in a geometry. A line that closes on itself is one, as a drawing program exports a boundary."""
    if feature.geometry is None:
        return []
    where = f"{feature.where}: geometry"
    try:
        with np.errstate(invalid="ignore"):
            pending = [shapely.force_2d(shape(feature.geometry))]
    except (
        *(ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError),
        shapely.errors.ShapelyError,
    ) as error:
        raise InputError(f"{where}: coordinates must be rings of [longitude, latitude] pairs") from error
    if pending[0].is_empty:
        raise InputError(f"{where}: has no coordinates")
    if not (np.abs(shapely.get_coordinates(pending[0])) < 1e9).all():
        raise InputError(f"{where}: has a coordinate that is no place on Earth")
    polygons, loops = [], []
    for part in pending:
        if isinstance(part, shapely.Polygon):
            polygons += [part] * (not part.is_empty)
        elif isinstance(part, shapely.LineString) and part.is_closed and len(part.coords) > 3:
            loops.append(shapely.Polygon(part.coords))
        else:
            pending += getattr(part, "geoms", ())
    if loops and not polygons:  # a loop inside another is a hole in it
        joined = shapely.MultiPolygon(loops)
        nested = not joined.is_valid and all(loop.is_valid for loop in loops)
        return _polygons(shapely.make_valid(joined)) if nested else loops
    return polygons


def _polygons(area: shapely.Geometry) -> list[shapely.Polygon]:
    return [part for part in shapely.get_parts(shapely.get_parts(area)) if isinstance(part, shapely.Polygon)]


def _whole(parts: list[shapely.Polygon], where: str) -> shapely.Geometry:
    """One valid area. A ring that touches itself is mended; a bow tie is refused: its corners are out of order."""
    drawn = parts[0] if len(parts) == 1 else shapely.MultiPolygon(parts)
    if drawn.is_valid:
        return drawn
    mended = [shapely.make_valid(part, method="structure", keep_collapsed=False) for part in parts]
    change = sum(abs(new.area - old.area) for new, old in zip(mended, parts, strict=True))
    whole = shapely.union_all(mended)
    if whole.is_empty or change > _MOST_AREA_REPAIRED * whole.area:
        raise InputError(f"{where}: geometry: is not a valid outline: {shapely.is_valid_reason(drawn)}")
    return whole


def _projection(
    layer: Layer, stated: str | None, parts: list[shapely.Polygon]
) -> Callable[[shapely.Geometry, str], shapely.Geometry]:
    """The function that brings an area of this layer to WGS84."""
    # A converter that writes degrees often leaves the old declaration in place. No real grid is 360 units wide.
    in_degrees = not parts or bool((np.abs(shapely.total_bounds(parts)) <= 360).all())
    crs = _crs(stated or layer.crs, layer.where, lenient=in_degrees and not stated)
    if crs is None or (in_degrees and crs.is_projected) or crs.equals("EPSG:4326", ignore_axis_order=True):
        return _checked
    try:
        transformer = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError as error:
        raise InputError(f"{layer.where}: {crs.name} cannot be brought to WGS84; {_SAY_THE_CRS}") from error

    def to_degrees(area: shapely.Geometry, where: str) -> shapely.Geometry:
        if crs.is_projected:  # an edge that is straight on the grid is curved in degrees
            longest = _LONGEST_EDGE_METERS / crs.axis_info[0].unit_conversion_factor
            area = shapely.segmentize(area, max(longest, shapely.length(area) / 10_000))
        moved = shapely.transform(area, lambda xy: np.column_stack(transformer.transform(xy[:, 0], xy[:, 1])))
        if not np.isfinite(shapely.get_coordinates(moved)).all() or not _is_within_use(crs, moved):
            raise InputError(f"{where}: geometry: lies outside the region of {crs.name}; {_SAY_THE_CRS}")
        if any(part.bounds[2] - part.bounds[0] > 180 for part in _polygons(moved)):
            raise InputError(f"{where}: geometry: crosses the 180th meridian; split it there")
        return _checked(_whole(_polygons(moved), where), where)

    return to_degrees


def _crs(declared: str | None, where: str, *, lenient: bool) -> pyproj.CRS | None:
    if not declared:
        return None
    if _NAMES_A_FILE.search(declared):
        raise InputError(f"{where}: its coordinate system refers to other files; {_SAY_THE_CRS}")
    code = re.fullmatch(r"(?:(EPSG|ESRI):+ ?)?(\d{4,6})", declared.upper())
    try:
        crs = pyproj.CRS.from_authority(code[1] or "EPSG", code[2]) if code else pyproj.CRS.from_wkt(declared)
    except pyproj.exceptions.CRSError as error:
        if lenient:
            return None
        raise InputError(f"{where}: the coordinate system {declared[:40]!r} is not known; {_SAY_THE_CRS}") from error
    return crs.to_2d()


def _is_within_use(crs: pyproj.CRS, area: shapely.Geometry) -> bool:
    """Feet read as meters, or another state's grid, mostly land far from where a projection is meant to be used."""
    region = crs.area_of_use
    if not crs.is_projected or region is None or region.west > region.east:
        return True
    return bool(shapely.box(*region.bounds).buffer(_MARGIN_DEGREES).intersects(area))


def _checked(area: shapely.Geometry, where: str) -> shapely.Geometry:
    west, south, east, north = shapely.bounds(area)
    if not (-180 <= west <= east <= 180 and -90 <= south <= north <= 90):
        raise InputError(
            f"{where}: geometry: is not in degrees with the longitude first; export it as WGS84, or {_SAY_THE_CRS}"
        )
    return area
