"""Zones as a GIS office hands them over."""

import io
import json
import threading
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pyproj
import pytest
import shapefile
import shapely
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from gateway.config.policies import load_policy
from gateway.config.zones import ZoneColumns, load_zones
from gateway.dispatch.position import Position
from gateway.dispatch.zones import Zone
from gateway.errors import InputError

RING = [[-121.2, 37.4], [-121.2, 37.9], [-120.6, 37.9], [-120.6, 37.4], [-121.2, 37.4]]
HOLE = [[-121.1, 37.7], [-121.0, 37.7], [-121.0, 37.8], [-121.1, 37.8], [-121.1, 37.7]]
EAST = [[x + 1, y] for x, y in RING]
SELF_TOUCHING = [*RING[:4], [-120.9, 37.4], [-120.85, 37.45], [-120.95, 37.45], [-120.9, 37.4], RING[0]]


def holds(zone, latitude, longitude):
    return zone.holds(Position(latitude=latitude, longitude=longitude))


def projected(ring, crs):
    return [list(pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(*point)) for point in ring]


def polygon(*rings):
    return {"type": "Polygon", "coordinates": rings}


def geojson(*geometries, properties=None, **members):
    features = [
        {"type": "Feature", "properties": properties or {"name": "Base" if at else "Cañon"}, "geometry": each}
        for at, each in enumerate(geometries)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features, **members}).encode()


def kml(inside="<name>Cañon</name>", beside="", comma=","):
    def boundary(kind, ring):
        points = "\n ".join(f"{x}{comma}{y}{comma}0" for x, y in ring)
        return f"<{kind}BoundaryIs><LinearRing><coordinates>{points}</coordinates></LinearRing></{kind}BoundaryIs>"

    area = f"<MultiGeometry><Polygon>{boundary('outer', RING)}{boundary('inner', HOLE)}</Polygon></MultiGeometry>"
    body = f"<Document><Folder><Placemark>{inside}{area}</Placemark>{beside}</Folder></Document>"
    return f'<kml xmlns="http://earth.google.com/kml/2.1">{body}</kml>'.encode()


def shp(crs=4326, column="NAME", names=("Cañon",), encoding="utf-8"):
    files = {suffix: io.BytesIO() for suffix in ("shp", "shx", "dbf")}
    with shapefile.Writer(**files, encoding=encoding) as writer:
        writer.field(column, "C", 20)
        for name, rings in zip(names, ([RING, HOLE], [EAST]), strict=False):
            writer.poly([projected(ring, crs) for ring in rings])
            writer.record(name)
    parts = {f"z.{suffix}": file.getvalue() for suffix, file in files.items()}
    return parts | {"z.prj": pyproj.CRS(crs).to_wkt("WKT1_ESRI").encode()}


def zipped(members, compression=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(file := io.BytesIO(), "w", compression) as archive:
        for name, data in members.items():
            if data is not None:
                archive.writestr(name, data)
    return file.getvalue()


@pytest.fixture
def load(tmp_path):
    def load(data, **columns):
        (tmp_path / "zones").write_bytes(data)
        return load_zones(tmp_path / "zones", ZoneColumns(**columns))

    return load


PIN = "<Placemark><name>Base</name><Point><coordinates>-121,37.5</coordinates></Point></Placemark>"
LINK = "<NetworkLink><Link><href>{}</href></Link></NetworkLink>"
ALBERS = polygon(projected(RING, 3310), projected(HOLE, 3310))
ESRI = {"attributes": {"Name": "Cañon"}, "geometry": {"rings": [projected(RING, 3857), projected(HOLE, 3857)]}}
FORMS = {
    "label": geojson(polygon(RING, HOLE), {"type": "Point", "coordinates": [-121, 37.5]}, None),
    "collection": geojson({"type": "GeometryCollection", "geometries": [polygon(EAST), polygon(RING, HOLE)]}),
    "overlapping parts": geojson({"type": "MultiPolygon", "coordinates": [[RING, HOLE], [RING, HOLE]]}),
    "self-touching": geojson(polygon(SELF_TOUCHING, HOLE)),
    "unclosed": geojson(polygon(RING[:-1], HOLE[:-1])),
    "closed lines": geojson({"type": "MultiLineString", "coordinates": [RING, HOLE]}),
    "albers": geojson(ALBERS, crs={"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3310"}}),
    "stale crs": geojson(polygon(RING, HOLE), crs={"type": "name", "properties": {"name": "EPSG:3310"}}),
    "esri json": json.dumps({"spatialReference": {"wkid": 102100}, "features": [ESRI]}).encode(),
    "kml": kml(beside=PIN),
    "kml with spaces": b"\n " + kml(comma=", "),
    "kml in utf-16": kml().decode().encode("utf-16"),
    "kml in latin-1": b'<?xml version="1.0" encoding="ISO-8859-1"?>' + kml().decode().encode("latin-1"),
    "kml from arcgis": kml("<name>7</name><description><![CDATA[<td>NAME</td>\n<td>Ca&ntilde;on</td>]]></description>"),
    "kmz": zipped({"doc.kml": f"<kml>{LINK.format('files/a.kml')}</kml>", "files/a.kml": kml(), "icon.png": b"x"}),
    "state plane feet": zipped(shp(2227)),
    "nad27 utm": zipped(shp(26710)),
    "from a mac": zipped({f"Zones/{n.upper()}": d for n, d in shp().items()} | {"__MACOSX/Zones/._Z.SHP": b"x"}),
    "old arcgis": zipped(shp(column="ZONE_NAME", encoding="cp1252") | {"z.shx": None, "z.prj": None}),
    "code page": zipped(shp(column="DIST_NAME", encoding="cp850") | {"z.cpg": b"850\r\n"}),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_zone(load, form):
    [zone] = load(FORMS[form])
    assert zone.name == "Cañon"
    assert [holds(zone, *point) for point in ((37.6, -120.9), (37.8995, -120.6005))] == [True, True]
    assert [holds(zone, *point) for point in ((37.75, -121.05), (37.9005, -120.6005), (37.8995, -120.5995))] == [
        False
    ] * 3
    assert holds(zone, 37.6, -119.9) == (form == "collection")


def test_several_threads_can_ask_about_a_new_zone_at_once():
    together, inside = threading.Barrier(4), Position(latitude=39.1, longitude=-121.1)

    def holds(zone):
        together.wait()
        return zone.holds(inside)

    with ThreadPoolExecutor(4) as threads:
        for _ in range(5):
            zone = Zone(name="A", outline=shapely.Point(-121, 39).buffer(1, quad_segs=5000))
            assert all(threads.map(holds, [zone] * 4))
            assert not shapely.is_prepared(zone.outline)


def test_a_policy_names_the_attribute_and_the_coordinate_system(tmp_path):
    (tmp_path / "z.zip").write_bytes(zipped(shp(2227, "DISTRICT") | {"z.prj": None}))
    table = 'zones = { file = "z.zip", name = "District", provider = "district", crs = "EPSG:2227" }'
    (tmp_path / "county.toml").write_text(f'{table}\n[[tier]]\nname = "all"\n')
    [zone] = load_policy("county.toml", tmp_path).zones
    assert (zone.name, zone.provider, holds(zone, 37.6, -120.9)) == ("Cañon", "Cañon", True)


def test_a_deleted_record_does_not_pass_its_outline_to_the_next(load):
    parts = shp(names=("Gone", "East"))
    [zone] = load(zipped(parts | {"z.dbf": parts["z.dbf"].replace(b" Gone", b"*Gone")}))
    assert (zone.name, holds(zone, 37.6, -119.9), holds(zone, 37.6, -120.9)) == ("East", True, False)


ENTITY = b'<!DOCTYPE kml [<!ENTITY e SYSTEM "zones">]>' + kml("<name>&e;</name>")
GRID = b'GEOGCS["x",DATUM["x",SPHEROID["x",6378137,298.3],EXTENSION["PROJ4_GRIDS","zones"]],UNIT["degree",0.01745]]'
WRONG = {
    "name its coordinate system": (geojson(ALBERS), {}),
    "outside the region of": (zipped(shp(2227)), {"crs": "EPSG:26943"}),
    "'EPSG:999999' is not known": (geojson(ALBERS), {"crs": "EPSG:999999"}),
    "refers to other files": (zipped(shp() | {"z.prj": GRID}), {}),
    "attributes are DISTRICT": (zipped(shp(column="DISTRICT")), {}),
    "no attribute CLASS for the kind": (zipped(shp()), {"kind": "CLASS"}),
    "no .dbf": (zipped(shp() | {"z.dbf": None}), {}),
    "incomplete shapefile": (zipped(shp(names=("A", "B")) | {"z.shp": shp()["z.shp"]}), {}),
    "incomplete zip": (zipped(shp())[:-30], {}),
    "unusual compression": (zipped(shp(), zipfile.ZIP_BZIP2), {}),
    "holds no .shp": (zipped({"zones.gdb/a00000001.gdbtable": b"x"}), {}),
    "network link": (kml(beside=LINK.format("other.kml")), {}),
    "entities": (ENTITY, {}),
    "not valid KML": (kml()[:-20], {}),
    "not KML": (b"<html/>", {}),
    "cut it short": (geojson(polygon(RING), exceededTransferLimit=True), {}),
    "feature 2: geometry: must be a Polygon": (
        kml(beside=PIN.replace("</name>", '</name><Data name="kind"><value>far</value></Data>')),
        {},
    ),
}


@pytest.mark.parametrize("message", WRONG)
def test_a_wrong_file_is_refused_with_the_cause(load, message):
    data, columns = WRONG[message]
    with pytest.raises(InputError, match=message):
        load(data, **columns)


def test_an_archive_is_measured_before_it_is_unpacked(load):
    with pytest.raises(InputError, match="unpacks to more than 64 MB"):
        load(zipped({"doc.kml": bytes(64_000_001)}))


@settings(derandomize=True, database=None, deadline=None, max_examples=150, suppress_health_check=list(HealthCheck))
@given(st.sampled_from(["z.shp", "z.dbf", "z.prj", "z.kml", "z.geojson"]), st.floats(0, 1), st.binary(max_size=4))
def test_a_damaged_file_is_read_or_refused_and_never_crashes(load, name, share, noise):
    parts = {"z.kml": {name: kml()}, "z.geojson": {name: FORMS["collection"]}}.get(name) or shp()
    at = int(share * len(parts[name]))
    try:
        zones = load(zipped(parts | {name: parts[name][:at] + noise + parts[name][at + max(1, len(noise)) :]}))
    except InputError as error:
        assert "zones" in str(error)
    else:
        assert len(zones) == 1


def test_the_census_bureaus_files(public_data):
    def around(file, latitude, longitude):
        zones = load_zones(public_data / "zones" / file)
        return len(zones), [zone.name for zone in zones if holds(zone, latitude, longitude)]

    assert around("ca_counties_2016.shp", 39.219, -121.061) == (58, ["Nevada"])
    assert around("ca_cbsa_2018.kml", 35.37, -119.02) == (34, ["Bakersfield, CA"])
