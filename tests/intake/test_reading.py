import json
import zlib
from email.message import EmailMessage

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.config.mappings import load_mapping
from gateway.errors import InputError
from tests.intake.samples import PAGE, export, read, request_from, scene


def test_the_vendors_own_exports_are_read_and_concern_no_aircraft(public_data):
    found = {path.stem: read(path.read_bytes(), "new-world") for path in (public_data / "cad-xml").glob("*.xml")}
    assert len(found) == 6
    assert all(each.incident.startswith("2026-7") and not each.concerns_aircraft for each in found.values())
    assert found["full_call"].fields["description"] == "742 Evergreen Terrace, Springfield"
    assert (found["nil_fields"].fields["nature"], found["nil_fields"].ending) == ("Welfare Check", None)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_an_export_in_any_unicode_encoding_whatever_it_declares(encoding):
    request = request_from(export(address="Cañada Rd &amp; 5th").encode(encoding), "new-world")
    assert (request.incident, request.location.description, scene(request)) == (
        "26-004817",
        "Cañada Rd & 5th",
        (39.219, -121.061),
    )


def test_a_code_page_is_read_only_where_it_is_declared():
    legacy = export(address="Cañada Rd")
    assert (
        "Cañada"
        in request_from(legacy.replace("UTF-8", "windows-1252").encode("cp1252"), "new-world").location.description
    )
    with pytest.raises(InputError, match="not well-formed"):
        read(legacy.encode("cp1252"), "new-world")


@pytest.mark.parametrize(
    ("unit", "wanted", "kind"),
    [
        ("Air Ambulance", True, "response"),
        ("HELO STANDBY", True, "standby"),
        ("Standby Helicopter", True, "standby"),
        ("Helicopter Request - Standby", True, "standby"),
        ("Air Truck", False, None),
        ("Helicopter crash", False, None),
    ],
)
def test_which_exports_concern_an_aircraft(unit, wanted, kind):
    found = read(export(unit=unit), "new-world")
    assert (found.concerns_aircraft, found.fields.get("kind")) == (wanted, kind)


@pytest.mark.parametrize(
    "doctype", ['<!DOCTYPE a [<!ENTITY x "y"><!ENTITY z "&x;&x;">]>', '<!DOCTYPE a [<!ENTITY z SYSTEM "roster.csv">]>']
)
def test_entities_are_not_expanded(doctype):
    with pytest.raises(InputError, match="DOCTYPE or entities"):
        read(f"{doctype}<a><CallNumber>&z;</CallNumber></a>", "new-world")


@pytest.mark.parametrize(
    "page",
    [
        PAGE.replace("\n", "\r\n"),
        PAGE.upper(),
        "Remarks: RP address: 99 Elm St\n" + PAGE,
        PAGE.replace("Lat/Long:", "Map Page: 45 B2 Lat/Long:"),
        PAGE.replace("Lat/Long: ", "Lat/Long:\n"),
        PAGE.replace("crash", "crash Pt Name: withheld DOB: 1/2/60"),
        PAGE.replace("crash", "crash Age: 60"),
        PAGE.replace("\n", "; "),
        PAGE.replace("\n", " "),
        PAGE.replace(": ", " :\t").replace("Incident # :", "Inc#"),
        "CAD Page\n\nCaller Address: 1 Elm St\nUnit Type: Engine\n" + PAGE + "Remarks: says address: unknown\n",
        PAGE.replace("at Jones", "at\n  Jones"),
        PAGE.replace("Lat/Long: 39.219, -121.061", "Map: https://maps.google.com/?q=39.219,-121.061"),
        PAGE.replace(
            "Lat/Long: 39.219, -121.061", "<https://www.google.com/maps/search/?api=1&query=39.219%2C-121.061>"
        ),
        PAGE.replace("Lat/Long: 39.219, -121.061", "Lat: 39 13.14N  Long: 121 03.66W"),
    ],
    ids=lambda page: f"{zlib.crc32(page.encode()):x}",
)
def test_a_page_as_cads_write_it(page):
    request = request_from(page, "cad-page")
    words = (request.incident, request.incident_name, request.nature, request.location.description, request.frequency)
    assert " / ".join(words).lower() == "26-004817 / jones / motorcycle crash / hwy 20 at jones rd / 156.075"
    assert scene(request) == (39.219, -121.061)


def test_a_page_in_the_mappings_code_page_or_with_terminal_colours():
    page = PAGE.replace("39.219, -121.061", "39°13.14'N 121°03.66'W").replace(
        "Address: Hwy 20", "\x1b[1mAddress: Cañada\x1b[0m"
    )
    for encoding in ("cp1252", "utf-8", "utf-16"):
        request = request_from(page.encode(encoding), "cad-page")
        assert (request.location.description, scene(request)) == ("Cañada at Jones Rd", (39.219, -121.061))


@pytest.mark.parametrize("opening", ["CLOSE: ", "close:\n", "\n CLOSE:", "CAUTION: external email\n\nCLOSE: "])
def test_only_a_line_that_starts_with_close_closes(opening):
    found = read(opening + PAGE, "cad-page")
    assert (found.ending, found.incident) == ("closed", "26-004817")
    assert read(PAGE + "Remarks: road CLOSE: both ways", "cad-page").ending is None


@pytest.mark.parametrize("html", [False, True])
def test_a_page_inside_an_e_mail(html):
    mail = EmailMessage()
    mail["From"], mail["Subject"] = "cad@example.org", "CAD Page"
    page = PAGE.replace("Hwy 20", "Cañada")
    link = 'Map: <a href="https://maps.google.com/?q=39.219,-121.061&amp;z=9">open</a>'
    body = (
        page.replace("Lat/Long: 39.219, -121.061", link).replace("\n", "<br>\n").replace("Type:", "<b>Type:</b>")
        if html
        else page
    )
    mail.set_content(body, subtype="html" if html else "plain", charset="iso-8859-1", cte="quoted-printable")
    request = request_from(mail.as_bytes(), "cad-page")
    assert (request.nature, request.location.description, scene(request)) == (
        "Motorcycle crash",
        "Cañada at Jones Rd",
        (39.219, -121.061),
    )


WORDS = st.text("abcXYZ 019-/&'#.é", min_size=1, max_size=40).map(lambda text: " ".join(["Mile", *text.split(), "end"]))


@settings(derandomize=True, deadline=None)
@given(
    WORDS, WORDS, st.floats(37, 41), st.floats(-123, -119), st.sampled_from(["\n", "\r\n", "; ", " | "]), st.randoms()
)
def test_what_is_written_on_a_page_is_read_back(nature, address, latitude, longitude, separator, random):
    lines = [
        "Incident #: 26-1",
        f"Type: {nature}",
        f"Address: {address}",
        f"Lat/Long: {latitude:.5f}, {longitude:.5f}",
        "Remarks: x",
    ]
    random.shuffle(lines)
    request = request_from(separator.join(lines), "cad-page")
    assert (request.incident, request.nature, request.location.description) == ("26-1", nature, address)
    assert scene(request) == pytest.approx((latitude, longitude), abs=1e-4)


@settings(derandomize=True, deadline=None)
@given(
    st.binary() | st.text().map(lambda text: (PAGE[:30] + text).encode()), st.sampled_from(["cad-page", "new-world"])
)
def test_any_bytes_give_a_request_or_a_reason(data, mapping):
    try:
        assert request_from(data, mapping).incident
    except InputError as error:
        assert str(error).startswith("sample: ")


JSON_MAPPING = """
format = "json"
[fields]
incident = "call.id"
agency = { value = "Pine Ridge Fire" }
nature = { from = "call/code", values = { "29D" = "traffic collision" } }
latitude = "where.lat"
longitude = "where.lon"
patient_weight = { from = "notes.text", pattern = '(\\d+ ?(?:lbs?|kg))' }
determinant = "call.emd"
[[aircraft]]
from = "units.kind"
matches = "^air$"
"""


def test_a_centers_own_json_mapping(tmp_path):
    (mapping := tmp_path / "mine.toml").write_text(JSON_MAPPING)
    message = {"Call": {"id": 4817, "code": "29d", "emd": "29-D-5"}, "where": {"lat": 39.219, "lon": -121.061}}
    message |= {
        "units": [{"kind": "ground"}, {"kind": "AIR"}],
        "notes": [{"text": "on scene"}, {"text": "about 90 kg"}],
    }
    request = request_from(json.dumps(message), mapping)
    assert read(json.dumps(message), mapping).concerns_aircraft
    assert (request.incident, request.nature, request.patient_lb, request.criteria.determinant) == (
        "4817",
        "traffic collision",
        198,
        "29-D-5",
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("incident =", "incidnet =", "fields.incidnet: is not one of"),
        ('longitude = "where.lon"', "", "fields: needs"),
        ('"^air$"', '"(air"', "aircraft.0.matches: is not a regular expression"),
        ('"json"', '"csv"', "format: "),
    ],
)
def test_a_wrong_mapping_is_refused_by_key(tmp_path, old, new, message):
    (tmp_path / "mine.toml").write_text(JSON_MAPPING.replace(old, new))
    with pytest.raises(InputError, match=f"mine.toml: {message}"):
        load_mapping(str(tmp_path / "mine.toml"))


@pytest.mark.parametrize("nature", ["Standby", "STANDBY - Helicopter", "Air Ambulance Request - STAND BY ONLY"])
def test_a_page_that_says_stand_by_never_launches(nature):
    assert request_from(PAGE.replace("Motorcycle crash", nature), "cad-page").kind == "standby"


def test_a_page_that_cancels_and_one_with_several_hazards():
    assert read("CANCEL: aircraft not needed\n" + PAGE, "cad-page").ending == "cancelled"
    assert (
        request_from(PAGE + "Hazards: smoke\nLZ Hazards: wires\nHazards: drones", "cad-page").hazards
        == "smoke; drones; wires"
    )
