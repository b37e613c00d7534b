import json
import re
from pathlib import Path

import pytest

from gateway.config.policies import load_policy, policy_names, policy_path
from gateway.dispatch.activation import assess
from gateway.dispatch.cancellation import Cancellation, judge
from gateway.dispatch.policy import Policy
from gateway.dispatch.ranking import rank
from gateway.dispatch.roster import Roster
from gateway.errors import InputError
from gateway.manual.center_files import counties
from tests.rules.builders import NOW, aircraft, policy, request, shipped_roster

ROOT = Path(__file__).parents[2]
TIER = '[[tier]]\nname = "all"\n'
SQUARE = [[-122, 39], [-121, 39], [-121, 40], [-122, 40], [-122, 39]]


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


@pytest.mark.parametrize("county", policy_names())
def test_a_shipped_policy_is_an_example_with_fictional_numbers(county):
    rules = policy(county)
    assert rules.example and rules.name == county
    assert policy_path(county).read_text().startswith("# An example")
    assert Policy.model_validate_json(rules.model_dump_json()) == rules
    for each in shipped_roster(county).aircraft:
        assert all(re.search(r"55501\d\d$", n) for n in [line.number for line in each.phones] + [each.sms] if n)


@pytest.mark.parametrize(
    ("county", "setting", "value", "rule"),
    [
        ("carc-445", "scene_weather", "stop", "C10"),
        ("san-mateo", "advise_ic_after_minutes", 45, "M2"),
        ("san-mateo", "amendments_from", ("incident_commander",), "M7"),
        ("kern", "confirms_position", True, "K3"),
        ("kern", "eta_due_minutes", 5, "K4"),
        ("ssv-862", "weather_check_minutes", 5, "S3"),
        ("ssv-862", "scene_weather", "continue", "S4"),
        ("ssv-862", "default_frequency", "CALCORD 156.075", "S9"),
        ("ssv-862", "lift_off_minutes", 15, "S10"),
    ],
)
def test_a_setting_cites_its_rule(county, setting, value, rule):
    assert (getattr(policy(county), setting), policy(county).cite(setting)) == (value, rule)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "tier: is required"),
        ("weather_minutes = 5\n" + TIER, "weather_minutes: is not a known field"),
        ("weather_check_minutes = 0\n" + TIER, "weather_check_minutes: "),
        ("weather_check_minutes = true\n" + TIER, "weather_check_minutes: "),
        ('scene_weather = "halt"\n' + TIER, "scene_weather: "),
        ("zones = 3\n" + TIER, "zones: must be the name of a file"),
        (TIER + 'order = "nearest"', "tier.0.order: "),
        (TIER + 'order = "operational_area"', "tier.0.order: .*zones"),
        (TIER + TIER, "tier.1.name: two tiers"),
        (TIER + "when = {}", "tier.0.when: is empty"),
        (TIER + "when.needs = []", "tier.0.when.needs: "),
        (TIER + "when.mentions = []", "tier.0.when.mentions"),
        (TIER + 'when.zone = "coast"', "tier.0.when.zone: no zone"),
        (TIER + "when.fall = { over = 20 }", "tier.0.when.fall: is not a known field"),
        (TIER + "when.fall_feet = {}", "tier.0.when.fall_feet: needs over"),
        (TIER + 'when.determinant = ["29X"]', "tier.0.when.determinant.0: "),
        (TIER + '[citations]\nweather = "A1"', "citations.weather: is not a setting"),
        (TIER + '[[wanted]]\nwhat = "x"\nfields = ["hazard"]', "wanted.0.fields: hazard"),
        ("[[tier]", "is not valid TOML"),
    ],
)
def test_a_wrong_policy_is_refused_naming_the_key(tmp_path, text, message):
    (tmp_path / "county.toml").write_text(text)
    with pytest.raises(InputError, match=f"county.toml: {message}"):
        load_policy("county.toml", tmp_path)


def test_an_unknown_name_lists_the_known_ones():
    with pytest.raises(InputError, match="carc-445, kern, san-mateo, ssv-862, ventura-1202"):
        load_policy("kerm")


@pytest.mark.parametrize(
    ("properties", "kind", "coordinates", "message"),
    [
        ({}, "Polygon", [SQUARE], "name: is required"),
        ({"name": "A"}, "Point", [-122, 39], "Polygon"),
        ({"name": "A"}, "Polygon", [[point[::-1] for point in SQUARE]], "longitude first"),
        ({"name": "A"}, "Polygon", [[SQUARE[n] for n in (0, 2, 1, 3, 0)]], "Self-intersection"),
        ({"name": "A"}, "Polygon", SQUARE, "rings"),
        ({"name": "A"}, "Polygon", [], "no coordinates"),
    ],
)
def test_a_wrong_zone_is_refused_naming_the_feature(tmp_path, properties, kind, coordinates, message):
    feature = {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": coordinates}}
    (tmp_path / "zones.json").write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))
    (tmp_path / "county.toml").write_text('zones = "zones.json"\n' + TIER)
    with pytest.raises(InputError, match=f"zones.json: feature 1: .*{message}"):
        load_policy("county.toml", tmp_path)


def test_the_sixth_county_of_the_manual_works_as_it_says(tmp_path):
    example = page("install/center.md").partition("## Writing a policy")[2]
    for language, name in (("toml", "lakeview.toml"), ("json", "lakeview.geojson")):
        (tmp_path / name).write_text(re.search(f"```{language}\n(.*?)```", example, re.DOTALL)[1])
    rules = load_policy("lakeview.toml", tmp_path)
    fleet = [aircraft("Aid", 5, in_area=False), aircraft("Slow", 30, cruise_kt=90), aircraft("Fast", 40, cruise_kt=150)]
    found = rank(request(), rules, Roster(aircraft=fleet), now=NOW)
    assert [(each.aircraft, each.needs_go_ahead) for each in found.order] == [
        ("Fast", False),
        ("Slow", False),
        ("Aid", True),
    ]
    assert assess(request(nature="near drowning"), rules).decision == "standby"
    assert assess(request("38, -121", nature="near drowning"), rules).decision == "none"
    assert judge(Cancellation(role="on_scene_unit"), rules).missing == ("agency",)
    assert (rules.weather_check_minutes, rules.cite("weather_check_minutes")) == (3, "L3")


def test_the_manual_covers_every_rule():
    manual = counties().markdown
    for letter, count in {"C": 12, "M": 7, "K": 10, "S": 15, "V": 5}.items():
        assert [n for n in range(1, count + 1) if f"| `{letter}{n}` |" not in manual] == []
