import pytest
from typer.testing import CliRunner

from gateway.cli.places import run
from gateway.config.places import load_places
from gateway.dispatch.ranking import rank
from gateway.errors import InputError
from tests.rules.builders import NOW, advised, decide, policy, request, shipped_roster
from tests.sky.stand_ins import PLACES, places_in


@pytest.fixture
def advice(tmp_path):
    rules = policy("ssv-862").model_copy(update={"places": places_in(tmp_path)})
    return lambda rule, **fields: advised(rank(request(**fields), rules, shipped_roster("ssv-862"), now=NOW), rule)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("jones road", "Jones Road LZ"),
        ("lz-4", "Jones Road LZ"),
        ("County Fairgrounds LZ", "County Fairgrounds"),
        ("Valley Regional", "Valley Regional Heliport"),
        ("Jones", None),
        ("not Jones Road LZ", None),
        ("field north of Jones Road", None),
        ("?", None),
    ],
)
def test_only_a_whole_name_or_code_chooses_a_place(tmp_path, text, name):
    found = places_in(tmp_path).of(request(landing_zone=text), "landing_zone")
    assert (found and found.name) == name


def test_a_landing_zone_far_from_the_scene_is_taken_for_another(tmp_path, advice):
    assert places_in(tmp_path).of(request(landing_zone="high school"), "landing_zone") is None
    assert any("High School is 67 nm from the scene" in each for each in advice(None, landing_zone="high school"))


def test_a_list_as_a_spreadsheet_saves_it(tmp_path):
    text = (
        '\ufeffOur places\r\n\r\nPlace Name;Type;GPS;Owner\r\nJones Road LZ;LZ;"39 13.8N 121 04.2W";County\r\n;;;\r\n'
    )
    [place] = places_in(tmp_path, text).all
    assert (place.kind, str(place.position), place.approved) == ("landing_zone", "39.23000, -121.07000", True)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("High School", "JONES ROAD", "row 4: JONES ROAD also names the place in row 2"),
        ("7CA9", "LZ 4", "row 7: LZ 4 also names the place in row 2"),
        ("rendezvous", "meadow", "row 3: kind"),
        ("39.0500", "", "row 3: needs a latitude"),
        ("-121.2500,,", "121.2500,,", "row 3: .* sign"),
        ("stroke", "strokes", 'row 5: services: "strokes"'),
        ("trauma,no", "trauma,pending", 'row 6: approved: "pending"'),
        ("approved", "aproved", "did you mean approved"),
        ("north side", "north side, and trees", "row 2: has more cells"),
        ("kind", "sort", "needs the headings"),
    ],
)
def test_a_wrong_list_is_refused_with_its_row(tmp_path, old, new, cause):
    (tmp_path / "places.csv").write_text(PLACES.replace(old, new, 1))
    with pytest.raises(InputError, match=cause):
        load_places(tmp_path / "places.csv", shipped_roster("ssv-862"))


def test_real_heliports_import_with_names_apart_and_none_approved_unasked(tmp_path, public_data):
    source = str(public_data / "airports/california-hospital-heliports.csv")
    places = places_in(tmp_path, CliRunner().invoke(run, ["import", source]).stdout)
    assert len(places.all) == 186 and not any(each.approved for each in places.all)
    assert places.named("Good Samaritan Hospital") is None
    assert places.named("0CL7").name == "Good Samaritan Hospital Heliport, Los Angeles"
    assert str(places.named("Mee Memorial Hospital").position) == "36.20551, -121.13254"

    near = ["--near", "36.2, -121.1", "--within-nm", "5", "--approved"]
    places_in(tmp_path, CliRunner().invoke(run, ["import", source, *near]).stdout)
    listed = CliRunner().invoke(run, ["list", str(tmp_path / "places.csv")]).stdout
    assert listed == "Mee Memorial Hospital Heliport (09CA)\thospital\t36.20551, -121.13254\tapproved\t\t\n"


@pytest.mark.parametrize(
    ("fields", "criteria", "short_of_it"),
    [
        ({}, {"red_trauma": True, "ground_transport_minutes": 30}, {"ground_transport_minutes": 29}),
        ({}, {"long_extrication": True}, {"long_extrication": False}),
        ({"multi_casualty": True}, {"more_resources_needed": True}, {"more_resources_needed": False}),
        ({"multi_casualty": True}, {"ground_transport_minutes": 30}, {"ground_transport_minutes": 29}),
        ({}, {"time_sensitive": True}, {"time_sensitive": False}),
        ({}, {"specialty": "Pediatric trauma", "minutes_saved": 20}, {"minutes_saved": None}),
        ({}, {"beyond_ground_scope": True}, {"beyond_ground_scope": False}),
        ({}, {"inaccessible": True}, {"inaccessible": False}),
        *(
            ({"made": "simultaneous"}, {each: True, "ground_response_minutes": 20}, {"ground_response_minutes": 19})
            for each in ("significant_mechanism", "time_sensitive")
        ),
    ],
)
def test_s13_each_criterion_indicates_an_aircraft_unless_s11_rules_it_out(fields, criteria, short_of_it):
    assert decide("ssv-862", criteria=criteria, **fields) == ("response", "S13")
    assert decide("ssv-862", criteria=criteria | short_of_it, **fields) == ("none", None)
    assert decide("ssv-862", criteria=criteria | {"cpr_in_progress": True}, **fields) == ("none", "S11")


def test_s14_the_contact_is_named_after_the_preset_zone_or_the_incident(advice):
    assert '"Jones Road LZ"' in advice("S14", landing_zone="LZ4", incident_name="Ridge")[0]
    assert '"Ridge LZ"' in advice("S14", landing_zone="the road", incident_name="Ridge")[0]
    assert advice("S14", landing_zone="LZ4", ground_contact="Engine 42") == []


@pytest.mark.parametrize(
    ("criteria", "hospital"),
    [
        ({}, "Pine Ridge Community Hospital, 10 nm from the scene. The request does not say what care"),
        ({"red_trauma": True}, "Valley Regional Heliport, 29 nm"),
        ({"red_trauma": True, "specialty": "burn"}, "River Children's Hospital"),
    ],
)
def test_s15_the_closest_appropriate_hospital_with_an_approved_site_is_advised(advice, criteria, hospital):
    [text] = advice("S15", criteria=criteria)
    assert hospital in text


def test_s15_a_chosen_destination_is_checked(advice):
    trauma = {"criteria": {"red_trauma": True}}
    assert advice("S15", destination="7CA9", **trauma) == []
    assert "no approved landing site" in advice("S15", destination="Foothill Medical Center", **trauma)[0]
    assert "not listed for trauma" in advice("S15", destination="Pine Ridge Community Hospital", **trauma)[0]
    assert "not in the center's list" in advice("S15", destination="St. Elsewhere", **trauma)[0]
    assert advice("S15", destination="St. Elsewhere", purpose="interfacility") == []
