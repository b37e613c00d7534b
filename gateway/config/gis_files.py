"""The layers of a GIS file: GeoJSON, Esri JSON, KML, KMZ or a shapefile, zipped or not, told apart by content.

The libraries are given bytes, never a name, and nothing is unpacked to disk, so a file cannot lead to another.
"""

import codecs
import io
import re
import warnings
import zipfile
from collections.abc import Mapping
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from gateway.config.gis_layers import LARGEST_GIS_FILE, Feature, Layer, packed
from gateway.config.kml import read_kml
from gateway.errors import InputError
from gateway.files import parse_json, read_bytes

_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_SHAPEFILE_MARK = b"\0\0\x27\x0a"
_MOST_MEMBERS = 2000
_FORMATS = "GeoJSON, KML, KMZ or a shapefile"


def read_layers(path: Path) -> list[Layer]:
    data = _read(path)
    if not data:
        raise InputError(f"{path}: is empty")
    if data.startswith(b"PK"):
        return _archive(data, str(path))
    if data.startswith(_SHAPEFILE_MARK):
        beside = [each for each in path.parent.iterdir() if each.stem.lower() == path.stem.lower() and each.is_file()]
        parts = {each.suffix.lower(): _read(each) for each in beside if each.suffix.lower() in _SHAPEFILE_PARTS[1:]}
        return [_shapefile(parts | {".shp": data}, str(path))]
    if data.startswith(b"SQLite format") or path.suffix.lower() in _SHAPEFILE_PARTS:
        raise InputError(f"{path}: is not {_FORMATS}; of a shapefile, name the .shp or the zip")
    is_xml = data[:1000].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"<")
    return [read_kml(data, str(path)) if is_xml else _json(data, str(path))]


def _read(path: Path) -> bytes:
    if len(data := read_bytes(path, LARGEST_GIS_FILE + 1)) > LARGEST_GIS_FILE:
        raise InputError(f"{path}: is larger than {LARGEST_GIS_FILE // 1_000_000} MB; export only the zones")
    return data


def _archive(data: bytes, where: str) -> list[Layer]:
    """Every layer in it. An office that sends several formats sends the same layers in each, so one format is read."""
    members = _members(data, where)

    def named(*suffixes: str) -> list[PurePosixPath]:
        return sorted(name for name in members if name.suffix.lower() in suffixes)

    layers = []
    for shp in named(".shp"):
        stem = str(shp.with_suffix("")).lower()
        parts = {
            name.suffix.lower(): part for name, part in members.items() if str(name.with_suffix("")).lower() == stem
        }
        layers.append(_shapefile(parts, f"{where}: {shp}"))
    documents = named(".kml")
    layers = layers or [read_kml(members[name], f"{where}: {name}", set(map(str, documents))) for name in documents]
    layers = layers or [_json(members[name], f"{where}: {name}") for name in named(".geojson") or named(".json")]
    if not layers:
        raise InputError(f"{where}: holds no .shp, .kml or .geojson file; export the zones as {_FORMATS}")
    return layers


def _members(data: bytes, where: str) -> dict[PurePosixPath, bytes]:
    members, room = {}, LARGEST_GIS_FILE
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if len(archive.infolist()) > _MOST_MEMBERS:
                raise InputError(f"{where}: holds more than {_MOST_MEMBERS} files")
            for member in archive.infolist():
                name = PurePosixPath(member.filename.replace("\\", "/"))
                wanted = name.suffix.lower() in (*_SHAPEFILE_PARTS, ".kml", ".geojson", ".json")
                if not wanted or name.name.startswith("._") or member.is_dir():  # macOS adds a ._ twin of each file
                    continue
                # Only these two methods stop unpacking at the size that is asked for.
                if member.flag_bits & 1 or member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise InputError(f"{where}: has a password or an unusual compression; zip it again plainly")
                if (room := room - member.file_size) < 0:
                    raise InputError(f"{where}: unpacks to more than {LARGEST_GIS_FILE // 1_000_000} MB")
                with archive.open(member) as file:
                    members[name] = file.read(member.file_size + 1)
    except InputError:
        raise
    except Exception as error:  # a damaged archive fails in as many ways as it has parts
        raise InputError(f"{where}: is a damaged or incomplete zip file") from error
    return members


def _shapefile(parts: Mapping[str, bytes], where: str) -> Layer:
    import shapefile

    if ".dbf" not in parts:
        raise InputError(f"{where}: has no .dbf file beside it, which holds the zones' names")

    def read(encoding: str) -> list[Feature]:
        reader = shapefile.Reader(shp=io.BytesIO(parts[".shp"]), dbf=io.BytesIO(parts[".dbf"]), encoding=encoding)
        shapes = [_geometry(each) for each in reader.iterShapes()]
        if len(shapes) != reader.numRecords:
            raise ValueError("the .shp and the .dbf differ in length")
        # By the record's own number, since a deleted record is passed over and its shape is not.
        return [
            Feature(f"{where}: feature {record.oid + 1}", record.as_dict(), shapes[record.oid])
            for record in reader.iterRecords()
        ]

    faults = []
    for encoding in _encodings(parts.get(".cpg", b"")):
        try:
            with warnings.catch_warnings(action="ignore"):
                crs = parts.get(".prj", b"").decode("utf-8-sig", errors="replace").strip()
                return Layer(where, read(encoding), crs or None)
        except Exception as error:  # as with an archive
            faults.append(error)
    raise InputError(f"{where}: is a damaged or incomplete shapefile; export it again") from faults[0]


def _geometry(shape: Any) -> Any:
    geometry = shape.__geo_interface__ if shape.points else None
    return geometry and geometry | {"coordinates": packed(geometry["coordinates"])}


def _encodings(declared: bytes) -> list[str]:
    """A shapefile with no .cpg is in UTF-8 or, from older ArcGIS, in Windows' code page."""
    name = re.sub(r"^(?:ansi |oem )?(\d{3,4})$", r"cp\1", declared[:40].decode("ascii", "ignore").strip().lower())
    try:
        return [codecs.lookup(name).name]
    except (LookupError, ValueError):
        return ["utf-8", "cp1252"]


def _json(data: bytes, where: str) -> Layer:
    document = parse_json(data, where, {"coordinates": packed, "rings": packed})
    document = document if isinstance(document, dict) else {}
    listed = [document] if document.get("type") == "Feature" else document.get("features")
    if not isinstance(listed, list) or not listed:
        raise InputError(f"{where}: must be a GeoJSON FeatureCollection with at least one feature")
    outer = document.get("properties")
    if document.get("exceededTransferLimit") or (isinstance(outer, dict) and outer.get("exceededTransferLimit")):
        raise InputError(f"{where}: the map server cut it short (exceededTransferLimit); export the whole layer")
    features = [_json_feature(feature, f"{where}: feature {number}") for number, feature in enumerate(listed, 1)]
    return Layer(where, features, _declared_crs(document))


def _json_feature(feature: Any, where: str) -> Feature:
    if not isinstance(feature, dict):
        raise InputError(f"{where}: must be a GeoJSON Feature")
    properties, geometry = feature.get("properties") or feature.get("attributes"), feature.get("geometry")
    if isinstance(geometry, dict) and "attributes" in feature and "type" not in geometry:
        geometry = _esri_polygon(geometry, where)
    return Feature(where, properties if isinstance(properties, dict) else {}, geometry)


def _esri_polygon(geometry: dict[str, Any], where: str) -> Any:
    """Esri's JSON lists rings as a shapefile does, with holes told by their direction."""
    import shapefile

    if "curveRings" in geometry:
        raise InputError(f"{where}: has true curves; export it as GeoJSON")
    try:
        listed = (ring.tolist() if isinstance(ring, np.ndarray) else ring for ring in geometry.get("rings", ()))
        if not (rings := [[tuple(point[:2]) for point in ring] for ring in listed]):
            return None
        return {"type": "MultiPolygon", "coordinates": packed(shapefile.organize_polygon_rings(rings))}
    except Exception as error:
        raise InputError(f"{where}: geometry: coordinates must be rings of [x, y] pairs") from error


def _declared_crs(document: dict[str, Any]) -> str | None:
    """Only a code or well-known text is taken: a `crs` may also be a link."""
    if isinstance(esri := document.get("spatialReference"), dict):
        code = esri.get("latestWkid") or esri.get("wkid")
        return f"{'ESRI' if code > 32767 else 'EPSG'}:{code}" if isinstance(code, int) else str(esri.get("wkt") or "")
    found = re.search(r"(EPSG|ESRI)(?:[:/][\d.]*[:/]|\D{1,40})(\d{4,6})\b", str(document.get("crs"))[:500], re.I)
    return f"{found[1].upper()}:{found[2]}" if found else None
