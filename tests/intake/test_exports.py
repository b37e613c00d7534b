"""New World exports and NENA EIDO. The incidents are invented, and the right results are model-labelled."""

import json

import pytest

from gateway.config.mappings import load_mapping, mapping_names
from gateway.errors import InputError
from tests.intake.samples import PAGE, SCENE, call, read, request_and_doubts, request_from, scene, verdict

ENGINE = (("Engine", ""),)
CLEARED = "2026-12-24T10:55:00"


@pytest.mark.parametrize(
    "name",
    ["Medivac", "MEDEVAC", "Med-Evac", "Life Flight", "LifeFlight Request", "CareFlight", "Air Evac", "Helo", "HEMS"],
)
def test_the_usual_names_for_a_helicopter_count(name):
    assert verdict(call(units=((name, ""),)), "new-world") == "response"
    assert verdict(call(ENGINE, (("Fire", name),)), "new-world") == "response"
    assert verdict(call(ENGINE, (("Fire", f"{name} Standby"),)), "new-world") == "standby"


@pytest.mark.parametrize(
    ("export", "expected"),
    [
        (call(ENGINE, nature="Rider down, requesting a helicopter"), "response"),
        (call((("Helicopter", CLEARED), ("Helicopter", ""))), "response"),
        (call((("Helicopter", "0001-01-01T00:00:00"),), extra="<CloseDateTime>0001-01-01</CloseDateTime>"), "response"),
        (call(contexts=(("Fire", "Helicopter Landing Zone"),)), "response"),
        (call((("Helicopter", CLEARED),), extra=f"<CloseDateTime>{CLEARED}</CloseDateTime>"), "closed"),
        (call(extra=f"<CloseDateTime>{CLEARED}</CloseDateTime>"), "questioned"),
        (call((("Helicopter", CLEARED), *ENGINE)), "ignored"),
        (call((("Helicopter", CLEARED),), (("EMS", "Medevac"),)), "questioned"),
        (call(ENGINE, (("Fire", "Helicopter Landing Zone"),), "Set up LZ for inbound ship"), "questioned"),
        (call(ENGINE, (("Fire", "Assist"),), "Need engine to set up LZ for Life Flight"), "questioned"),
        (call(ENGINE, nature="May need a helicopter"), "questioned"),
        (call(ENGINE, (("Fire", "Helicopter Crash"),)), "questioned"),
        (
            call(ENGINE, extra="<Narratives><Narrative><Text>IC requests medevac</Text></Narrative></Narratives>"),
            "questioned",
        ),
        (call(contexts=(("Police", "Pursuit"),)), "questioned"),
        (call((("Patrol", ""),), (("Police", "Noise Complaint"),), "Low helicopter circling the house"), "ignored"),
        (call(ENGINE, nature="Rider down, no helicopter"), "ignored"),
        (call((("Air Unit", ""),)), "questioned"),
        (call((("MEDIVAC2", ""),)), "response"),
        (call(ENGINE, (("EMS", "Air Standby"),)), "standby"),
        (call().replace("</CallType>", "</CallType><ClosedFlag>true</ClosedFlag>"), "questioned"),
        (call((("Air Truck", ""),)), "ignored"),
    ],
    ids=lambda value: value if len(value) < 20 else "",
)
def test_what_an_export_is_taken_for(export, expected):
    assert verdict(export, "new-world") == expected


@pytest.mark.parametrize("order", [list, reversed])
@pytest.mark.parametrize("agency", ["EMS", "Fire"])
def test_the_medical_nature_and_agency_go_before_the_polices(order, agency):
    contexts = [*order([("Police", "Assist Other Agency"), (agency, "Gunshot Wound"), ("Fire", "New Call")])]
    request = request_from(call(contexts=contexts), "new-world")
    assert (request.nature, request.agency) == ("Gunshot Wound", f"Pine Ridge {agency}")


def place(name, kind, position="39.219 -121.061", radius=None, civic=""):
    shape = f"<gml:pos>{position}</gml:pos>" + (f"<gs:radius>{radius}</gs:radius>" if radius else "")
    pidf = f'<presence xmlns:gml="urn:gml" xmlns:gs="urn:gs"><gml:Point>{shape}</gml:Point>{civic}</presence>'
    return {"$id": name, "locationTypeDescriptionRegistryText": kind, "locationByValue": pidf}


def eido(locations, reference=None, status=("Active",), **parts):
    incident = {"incidentTypeCommonRegistryText": "MVAINJY", "incidentStatusCommonRegistryText": status}
    return json.dumps(
        {
            "$id": "urn:emergency:uid:incidentid:4817:psap.example.org",
            "incidentComponent": incident | {"locationReference": reference},
            "locationComponent": locations,
            **parts,
        }
    )


ELSEWHERE = "38.950 -121.080"
STREET = "<civicAddress><A3>Pine Ridge</A3><RD>Quarry</RD><STS>Rd</STS><HNO>4100</HNO></civicAddress>"


@pytest.mark.parametrize("reference", [{"$ref": "b"}, [{"$ref": "a"}, {"$ref": "#b"}], "b", None])
@pytest.mark.parametrize("other", ["RoutingLocation", "Caller", "InitialIncident", "Staging"])
def test_an_eidos_scene_is_the_incidents_own_location(reference, other):
    card = ["vcard", [["version", {}, "text", "4.0"], ["fn", {}, "text", "Pine Ridge Fire"]]]
    locations = [place("a", other, ELSEWHERE), place("b", "CurrentIncident", civic=STREET)]
    request, doubts = request_and_doubts(eido(locations, reference, agencyComponent=[{"agencyJcard": card}]), "eido")
    assert (request.incident, request.agency, request.nature, request.location.description, scene(request), doubts) == (
        *("4817", "Pine Ridge Fire", "motor vehicle accident with injury", "4100 Quarry Rd, Pine Ridge", SCENE),
        (),
    )


def test_an_eidos_tower_or_wide_circle_is_not_flown_to_and_a_callers_place_is_checked():
    with pytest.raises(InputError, match="needs coordinates or a description"):
        request_from(eido([place("a", "RoutingLocation")], {"$ref": "a"}), "eido")
    request, [doubt] = request_and_doubts(eido([place("a", "CurrentIncident", radius=1800, civic=STREET)]), "eido")
    assert (scene(request), "uncertain by more than" in doubt) == (None, True)
    request, [doubt] = request_and_doubts(eido([place("a", "Caller", radius=20)], {"$ref": "a"}), "eido")
    assert (scene(request), "may be the caller's" in doubt) == (SCENE, True)


@pytest.mark.parametrize(
    ("status", "expected"), [(["Cancelled"], "cancelled"), ("Closed", "closed"), (["Closed", "ReOpened"], "response")]
)
def test_an_eidos_status(status, expected):
    assert verdict(eido([place("a", "CurrentIncident")], status=status), "eido") == expected


def test_a_mapping_adds_its_own_labels_and_words_to_a_shipped_one(tmp_path):
    (mine := tmp_path / "mine.toml").write_text('extends = "cad-page"\n[fields]\nhazards = "Watch For"\n')
    assert [request_from(f"{PAGE}{label}: wires", mine).hazards for label in ("Watch for", "Hazards")] == ["wires"] * 2
    mine.write_text("extends = \"new-world\"\nwords = { aircraft = 'bird' }")
    assert [read(call(((each, ""),)), mine).concerns_aircraft for each in ("Bird", "Helo", "Bus")] == [
        True,
        True,
        False,
    ]
    assert [load_mapping(name).format for name in mapping_names()] == ["page", "page", "page", "eido", "xml", "page"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('extends = "pages"', "extends: is not one of active911, "),
        ('extends = "cad-page"\ncrs = "EPSG:4326"', "crs: is not the name of a projected"),
        ('extends = "cad-page"\nwords = { aircraft = "(a|b)" }', "words.aircraft: goes inside other patterns"),
        ('extends = "cad-page"\nfields = 3', "fields: "),
        ('extends = "cad-page"\n[[doubtful]]\nfrom = "Type"\nmatches = "x"', "doubtful.0.because: is required"),
    ],
)
def test_a_wrong_addition_is_refused_by_key(tmp_path, text, cause):
    (mine := tmp_path / "mine.toml").write_text(text)
    with pytest.raises(InputError, match=f"mine.toml: {cause}"):
        load_mapping(str(mine))


def test_a_centers_rule_on_the_whole_body_does_not_cancel_from_a_remark_and_asks_instead(tmp_path):
    (mine := tmp_path / "mine.toml").write_text(
        'format = "page"\nremark_labels = ["Comments"]\n[fields]\nincident = "Incident #"\nagency = { value = "A" }\n'
        'nature = "Type"\ndescription = "Address"\n[[cancelled]]\nfrom = "$body"\nmatches = \'(?m)^\\s*CANCEL\'\n'
    )
    assert verdict(f"{PAGE}Comments:\ncancel the tow truck", mine) == "response with a doubt"
    assert verdict(f"{PAGE}CANCEL", mine) == "cancelled"
