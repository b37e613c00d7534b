import json

import pytest

from gateway.dispatch.roster import Roster
from gateway.sky.fetching import Unusable
from gateway.sky.receivers import read_fixes
from tests.rules.builders import NOW, aircraft
from tests.sky.stand_ins import target

AT = (39.3, -121.1)


def roster(*transponders):
    return Roster(aircraft=[aircraft(f"Heron {n}", transponder=each) for n, each in enumerate(transponders, 1)])


def fixes(*targets, fleet=("A1B2C3",), written_at=NOW):
    return read_fixes({"now": written_at, "aircraft": list(targets)}, roster(*fleet), NOW)


@pytest.mark.parametrize("transponder", ["7C495B", "rxa 4362"])
def test_a_real_list(public_data, transponder):
    content = json.loads((public_data / "adsb/dump1090-aircraft.json").read_text())
    [(name, fix)] = read_fixes(content, roster("75025b", transponder), content["now"] + 1).items()
    assert (name, str(fix.position), fix.at) == ("Heron 2", "-34.90965, 138.26451", content["now"] - 2.4)
    assert (fix.airborne, fix.altitude_ft, fix.speed_kt, fix.track_deg) == (True, 7650, 156, 269.6)


def test_a_registration_matches_and_a_radar_track_number_does_not():
    assert list(fixes(target("abcdef", AT, r="N911XX"), target("~a1b2c3", AT), fleet=("A1B2C3", "N-911XX"))) == [
        "Heron 2"
    ]


def test_a_stale_position_is_not_used():
    assert fixes(target("a1b2c3", AT, seen_pos=59))
    assert not fixes(target("a1b2c3", AT, seen_pos=61))
    assert not fixes(target("a1b2c3", AT, seen_pos=40), written_at=NOW - 30)


@pytest.mark.parametrize("written_at", [NOW - 61, NOW + 30])
def test_a_frozen_list_or_a_wrong_clock_is_refused(written_at):
    with pytest.raises(Unusable, match="not current"):
        fixes(target("a1b2c3", AT), written_at=written_at)


def test_a_shared_identity_places_nobody():
    assert not fixes(target("a1b2c3", AT), fleet=("A1B2C3", "a1b2c3"))
    assert not fixes(target("a00001", AT, flight="MEDIC1"), target("a00002", AT, flight="MEDIC1 "), fleet=("MEDIC1",))


@pytest.mark.parametrize("wrong", [{"lat": None}, {"lat": 95}, {"lon": True}, {"seen_pos": None}, {"lat": 0, "lon": 0}])
def test_a_target_with_no_usable_position_is_passed_over(wrong):
    assert fixes(None, "x", target("a1b2c3", AT) | wrong) == {}


@pytest.mark.parametrize(
    ("given", "airborne"),
    [
        ({"alt_baro": "ground", "gs": 25}, False),
        ({"alt_baro": 2900, "gs": 0}, False),
        ({"altitude": 2900, "speed": 110}, True),
        ({"altitude": "ground"}, False),
        ({}, False),
    ],
)
def test_airborne(given, airborne):
    assert fixes({"hex": "a1b2c3", "lat": 39.3, "lon": -121.1, "seen_pos": 0} | given)["Heron 1"].airborne is airborne
