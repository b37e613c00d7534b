import json
import re
from datetime import UTC, datetime

import pytest

from gateway.dispatch.position import Position
from gateway.dispatch.weather import Weather
from gateway.sky.fetching import Unusable
from gateway.sky.metars import read_reports
from tests.sky.stand_ins import metar

SCENE = Position(latitude=39.219, longitude=-121.061)


def read(body):
    return read_reports([metar(body=body)])[0]


def test_a_real_reply_reads_as_the_service_decoded_it(public_data):
    [entry] = json.loads((public_data / "metar/ksfo-2026-07-05.api.json").read_text())
    [report] = read_reports([entry])
    assert (report.station, report.name, report.observed_at) == ("KSFO", "San Francisco Intl", entry["obsTime"])
    assert (report.wind_deg, report.wind_kt, report.category) == (entry["wdir"], entry["wspd"], entry["fltCat"])
    assert (report.visibility_sm, report.ceiling_ft) == (10, entry["clouds"][1]["base"])


def test_a_day_of_real_reports_is_decoded_right_or_not_at_all(public_data):
    lines = (public_data / "metar/california-2018-01-11.txt").read_text().splitlines()
    at, decoded = datetime(2018, 1, 11, 15, tzinfo=UTC).timestamp(), 0
    for line in lines:
        [report] = read_reports([metar(line[:4], rawOb=line, obsTime=at)])
        assert report.raw == line.strip()
        body = line.partition(" RMK")[0]
        if report.ceiling_ft is not None or report.no_ceiling:
            layers = [int(each) * 100 for each in re.findall(r" (?:BKN|OVC|VV)(\d{3})", body)]
            assert report.ceiling_ft == min(layers, default=None), line
        if report.visibility_sm is not None:
            whole, top, bottom = re.search(r" M?(?:(\d+) ?)??(?:(\d)/(\d+))?SM", body).groups()
            assert report.visibility_sm == pytest.approx(int(whole or 0) + int(top or 0) / int(bottom or 1), abs=1e-3)
        decoded += report.category is not None
    assert decoded >= 0.9 * len(lines)


@pytest.mark.parametrize(
    ("body", "miles", "ceiling", "category"),
    [
        ("00000KT 10SM SCT002 08/07 A3001", 10, None, "VFR"),
        ("00000KT 5SM HZ CLR 08/07 A3001", 5, None, "MVFR"),
        ("00000KT 10SM BKN030 08/07 A3001", 10, 3000, "MVFR"),
        ("00000KT 1 3/4SM BR FEW002 OVC010 08/07 A3001", 1.75, 1000, "IFR"),
        ("00000KT M1/4SM FG VV000 08/07 A3001", 0.25, 0, "LIFR"),
        ("00000KT ////SM CLR 08/07 A3001", None, None, None),
        ("00000KT //// CLR 08/07 A3001", None, None, None),
        ("00000KT 8M OVC024 08/07 A3001", None, 2400, None),
        ("00000KT 10SM 08/07 A3001", 10, None, None),
        ("00000KT 10SM BKN/// OVC090 08/07 A3001", 10, None, None),
        ("00000KT 10SM FEW001 0VX003 08/07 A3001", None, None, None),
    ],
)
def test_what_a_report_leaves_out_is_never_taken_for_good_weather(body, miles, ceiling, category):
    report = read(body)
    assert (report.visibility_sm, report.ceiling_ft, report.category) == (miles, ceiling, category)
    assert report.raw.endswith(body)


def test_wind_bounds_and_conditions():
    report = read("VRB04G15KT M1/4SM +TSRA FG OVC002 08/07 A3001")
    assert (report.wind_deg, report.wind_kt, report.gust_kt, report.visibility_bound) == (None, 4, 15, "under")
    assert report.conditions == "heavy thunderstorm with rain, fog"


def test_a_bad_entry_costs_only_itself():
    bad = [None, {}, metar("KAAA", lat=None), metar("KBBB", obsTime="soon"), metar("KCCC", obsTime=1e14)]
    assert [each.station for each in read_reports([*bad, metar()])] == ["KGOO"]
    for reply in (bad, {"error": "no"}):
        with pytest.raises(Unusable):
            read_reports(reply)


def test_the_nearest_are_current_in_range_and_each_stations_latest():
    entries = [
        metar("KAUN", at=(38.955, -121.082)),
        metar("KGOO", age_minutes=70),
        fresh := metar("KGOO", age_minutes=0),
        metar("KOLD", at=(39.22, -121.06), age_minutes=95),
        metar("KFUT", at=(39.22, -121.06), age_minutes=-30),
        metar("KFAR", at=(39.219, -120.0)),
    ]
    found = Weather(tuple(read_reports(entries))).nearest(SCENE, fresh["obsTime"], most=3)
    assert [(each.report.station, round(each.distance_nm), each.direction) for each in found] == [
        ("KGOO", 3, "east"),
        ("KAUN", 16, "south"),
    ]
    assert found[0].report.observed_at == fresh["obsTime"]
