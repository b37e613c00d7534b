"""A position is used where it can mean one place. Otherwise the place goes in words, and a person is told."""

import base64
import textwrap
from dataclasses import replace
from urllib.parse import quote

import pytest
from pyproj import Transformer

from gateway.dispatch.position import Position
from gateway.errors import InputError
from tests.intake.samples import CENTER, SCENE, export, request_and_doubts, scene

HEAD = "Incident #: 26-004817\nType: Rollover\nAddress: 4100 Quarry Rd\n"
LINK = "http://maps.google.com/?q=39.219000,-121.061000"
SAFE_LINK = f"https://nam02.safelinks.protection.outlook.com/?url={quote(LINK, safe='')}&data=05%7C02&reserved=0"


def projected(crs, latitude=SCENE[0], longitude=SCENE[1]):
    east, north = Transformer.from_crs("EPSG:4269", crs, always_xy=True).transform(longitude, latitude)
    return f"X: {east:.1f} Y: {north:.1f}\nUnits: H1"


@pytest.mark.parametrize(
    "text",
    [
        "GPS: 39.219, 121.061",
        "GPS: 39 13.14 121 03.66",
        "GPS: -121.061, 39.219",
        "GPS: 121.061 39.219",
        "GPS:39219000 121061000",
        "GPS: +39219000,-121061000",
        "GPS: 392190000 -1210610000",
        "XCoords: -121061000 YCoords: 39219000",
        "Lon: 121061000\nLat: 039219000",
        "LAT=+039.219000 LON=-121.061000 UNC=25",
        "GPS: 39.219, -121.061 (from the caller's phone)",
        "Units: H1\n\n39.219, -121.061\nPri: 1",
        "GPS: 39.219,\n-121.061",
        "GPS: 39.219\n-121.061",
        "GPS: Lat: 39.219 Long: -121.061",
        "GPS: 39 13 08.4 N 121 03 39.6 W",
        "GPS: 3913.14N/12103.66W",
        f"GPS: 0, 0\nMap: {LINK}",
        f"{LINK}\nX: -121 03.6600 Y: 39 1",
        f"Map: {SAFE_LINK}",
        "\n".join(textwrap.wrap(f"Map: {SAFE_LINK}", 72, break_on_hyphens=False)),
        "Map: maps.google.com/?q=39.219,-121.061",
        "Lat, Long: 39.219, -121.061",
        "Lon/Lat: -121.061, 39.219",
        "GPS 39.219, -121.061",
        "LZ: school field, 39.219, -121.061",
        f"Map <{SAFE_LINK}>",
        f"https://www.google.com/url?q={quote(SAFE_LINK, safe='')}&sa=D",
        "https://urldefense.proofpoint.com/v2/url?u=http-3A__maps.google.com_-3Fq-3D39.219000-2C-2D121.061000&d=Dw&e=",
        f"https://urldefense.com/v3/__{LINK}__;!!AbC!dEf$",
        f"https://urldefense.com/v3/__{LINK.replace(',', '*')}__;{base64.urlsafe_b64encode(b',').decode()[:2]}!!AbC$",
        f"https://linkprotect.cudasvc.com/url?a={quote(LINK, safe='').lower()}&c=E,1,abc&typo=1",
        f"https://secure-web.cisco.com/1AbC-dEf/{quote(LINK, safe='')}",
    ],
)
def test_a_position_with_one_meaning_is_read(text):
    request, doubts = request_and_doubts(HEAD + text)
    assert (scene(request), doubts, request.location.description) == (SCENE, (), "4100 Quarry Rd")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("GPS: 0.000000, 0.000000", "when it has none"),
        ("Lat: -361 Lon: -361", "when it has none"),
        ("Lat: 39.219 Lon: 0", "when it has none"),
        ("Lat: 39.219\nLon:", "only one of"),
        ("GPS: 39.219000, -121", "cut short"),
        ("GPS: 39.219000, -121.06", "cut short"),
        ("GPS: 39 13 08 -121 03 3", "cut short"),
        ("GPS: 39.219000, -121.0\nUnits: H1", "too few digits"),
        ("GPS: 39.2, -121.1\nUnits: H1", "too few digits"),
        ("GPS: 39 13N 121 04W\nUnits: H1", "too few digits"),
        (LINK[:-6], "cut short"),
        ("Map: https://maps.app.goo.gl/AbCdEf", "does not hold the coordinates"),
        ("Map: https://filter.example.org/s/AbCdEf?domain=google.com", "does not hold the coordinates"),
        ("GPS: 34.052, -84.243", "nm from the nearest aircraft"),
        ("GPS: 39.219N 121.061E", "nm from the nearest aircraft"),
        ("GPS: 39 73.14N 121 03.66W", "under 60"),
        ("GPS: 39219000 1210610", "cut short"),
        (projected("EPSG:2226"), "more than one map projection: .*EPSG:2226"),
    ],
)
def test_any_other_is_not_used_and_a_person_is_told(text, cause):
    request, [doubt] = request_and_doubts(HEAD + text)
    assert (scene(request), request.location.description) == (None, "4100 Quarry Rd")
    with pytest.raises(InputError, match=f"needs coordinates or a description. The position was not used: .*{cause}"):
        request_and_doubts(HEAD.partition("Address")[0] + text)
    assert doubt.startswith("The position was not used: it ")


def test_a_position_under_another_label_is_not_flown_to_and_is_pointed_out():
    request, [doubt] = request_and_doubts(f"{HEAD}Caller Location: 39.500, -121.500")
    assert (scene(request), "not labelled as the scene's" in doubt) == (None, True)


def test_an_export_cannot_be_cut_so_a_short_half_has_only_lost_its_zeros():
    assert scene(request_and_doubts(export(longitude="-121.1"), "new-world")[0]) == (39.219, -121.1)
    assert scene(request_and_doubts(export(latitude="39.2", longitude="-121.1"), "new-world")[0]) is None


@pytest.mark.parametrize("second", [LINK, "Lat: 39.219 Lon: -121.061", "Y: 39 13.14 X: -121 03.66"])
def test_two_positions_that_disagree_are_put_to_a_person(second):
    request, [doubt] = request_and_doubts(f"{HEAD}Lat: 39.300\nLon: -121.061\n{second}")
    assert (scene(request), "two positions, 4.9 nm apart" in doubt) == ((39.3, -121.061), True)


@pytest.mark.parametrize("crs", ["EPSG:2226", "EPSG:26942", "EPSG:26910", "EPSG:3857"])
def test_projected_coordinates_are_read_in_the_system_that_the_mapping_names(tmp_path, crs):
    (mapping := tmp_path / "mine.toml").write_text(f'extends = "cad-page"\ncrs = "{crs}"')
    request, doubts = request_and_doubts(HEAD + projected(crs), mapping)
    assert (scene(request), doubts) == (SCENE, ())


def test_state_plane_is_read_unnamed_where_one_zone_fits_the_service_area():
    base = CENTER.roster.aircraft[0].model_copy(update={"base": Position(latitude=39.224, longitude=-121.003)})
    small = replace(CENTER, roster=CENTER.roster.model_copy(update={"aircraft": (base,)}), limit_nm=40)
    request, [doubt] = request_and_doubts(HEAD + projected("EPSG:2226"), center=small)
    assert (scene(request), "taken to be in EPSG:2226" in doubt) == (SCENE, True)
