"""The placemarks of a KML document. It is parsed without entities, and no link in it is followed."""

import contextlib
import html
import re
from collections.abc import Collection
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from gateway.config.gis_layers import Feature, Layer, packed
from gateway.dispatch.fields import slug
from gateway.errors import InputError
from gateway.files import decode

_MOST_TAGS = 1_000_000
# ArcGIS writes a feature's attributes only as a table in its description.
_TABLE_ROW = re.compile(r"<t[hd]\b[^<>]*>([^<>]*)</t[hd]>\s*<td\b[^<>]*>([^<>]*)</td>", re.IGNORECASE)


def read_kml(data: bytes, where: str, beside: Collection[str] = ()) -> Layer:
    """`beside` names the other documents of its archive, which are read in their turn and so may be linked to."""
    root = _parse(data, where)
    for link in root.iterfind(".//NetworkLink/*/href"):
        if (link.text or "").strip().removeprefix("./") not in beside:
            raise InputError(f"{where}: has a network link, which is not followed; save the linked layer itself")
    features = []
    for number, placemark in enumerate(root.iter("Placemark"), 1):
        here = f"{where}: feature {number}"
        if placemark.find(".//Placemark") is not None:
            raise InputError(f"{here}: holds another placemark")
        features.append(Feature(here, _properties(placemark), _geometry(placemark, here)))
    return Layer(where, features, "EPSG:4326")


def _parse(data: bytes, where: str) -> Element:
    if data.count(b"<") + data.count(b"=") > _MOST_TAGS:
        raise InputError(f"{where}: has over {_MOST_TAGS:,} tags; export only the zones")
    text: str | bytes = data  # a legacy code page is the parser's to read, by the declaration
    with contextlib.suppress(InputError):
        # Some exporters use the prefix xsi and never declare it.
        text = re.sub(r'\sxsi:schemaLocation="[^"<]*"', "", decode(data, where).strip().rstrip("\x1a\x00"))
    try:
        root: Element = ElementTree.fromstring(text)
    except DefusedXmlException:
        raise InputError(f"{where}: declares XML entities, which are not read; export it again as KML") from None
    except (ParseError, ValueError, LookupError) as error:
        raise InputError(f"{where}: is not valid KML: {error}") from error
    for element in root.iter():  # each version of KML has a namespace of its own, and some files have none
        element.tag = element.tag.rpartition("}")[2]
    if root.tag not in ("kml", "Document", "Folder", "Placemark"):
        raise InputError(f"{where}: is XML, but not KML; export it as KML, GeoJSON or a shapefile")
    return root


def _properties(placemark: Element) -> dict[str, Any]:
    """A name among the attributes wins over the placemark's own, which exporters fill with ids and label markup."""
    table = _TABLE_ROW.findall(placemark.findtext("description") or "")
    pairs = [
        ("name", placemark.findtext("name")),
        *((html.unescape(key), html.unescape(value)) for key, value in table),
        *((data.get("name", ""), data.findtext("value")) for data in placemark.iter("Data")),
        *((data.get("name", ""), data.text) for data in placemark.iter("SimpleData")),
    ]
    return {slug(key[:100]): value for key, value in pairs if value and value.strip() not in ("", "<Null>")}


def _geometry(placemark: Element, where: str) -> dict[str, Any] | None:
    def rings(parent: Element, path: str) -> list[Any]:
        return [packed(_points(element.text or "", where)) for element in parent.iterfind(f"{path}/coordinates")]

    parts: list[dict[str, Any]] = []
    for polygon in placemark.iter("Polygon"):
        outer, holes = rings(polygon, "outerBoundaryIs/LinearRing"), rings(polygon, "innerBoundaryIs/LinearRing")
        if len(outer) != 1:
            raise InputError(f"{where}: a polygon must have one outer boundary")
        parts.append({"type": "Polygon", "coordinates": outer + holes})
    for path in (".//LineString", "LinearRing", ".//MultiGeometry/LinearRing"):
        parts += [{"type": "LineString", "coordinates": line} for line in rings(placemark, path)]
    return {"type": "GeometryCollection", "geometries": parts} if parts else None


def _points(text: str, where: str) -> list[list[float]]:
    try:
        points = [
            [float(part) for part in point.split(",")] for point in ",".join(map(str.strip, text.split(","))).split()
        ]
    except ValueError:
        points = [[]]
    if not all(len(point) in (2, 3) for point in points):
        raise InputError(f"{where}: coordinates must be longitude,latitude pairs with spaces between them")
    return [point[:2] for point in points]
