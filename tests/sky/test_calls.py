"""What providers are told of listed places and of the weather."""

from dataclasses import replace

import pytest

from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.draft import Draft
from gateway.dispatch.cascade.queries import brief_for
from gateway.dispatch.weather import Weather
from gateway.sky.metars import read_reports
from gateway.sms.wording import details
from tests.dialog.phones import Center, call_config, call_config_of, call_config_with
from tests.dialog.test_answers import after
from tests.rules.builders import NOW
from tests.sky.stand_ins import metar, places_in


def test_a_listed_place_is_told_with_its_position_before_the_decision(tmp_path):
    center = Center(call_config_of(places=places_in(tmp_path)), landing_zone="lz4", destination="Somewhere Else")
    phone = center.deciding("Falcon 1")
    said = " ".join(phone.heard)
    assert "Landing zone, Jones Road" in said and "Wires on the north side" in said
    assert "The landing zone is at three niner degrees, one three point eight zero minutes, north" in said
    assert "Destination, Somewhere Else" in said and "destination is at" not in said

    before = len(phone.heard)
    center.do(events.Amended, changes={"landing_zone": "County Fairgrounds"})
    assert "is at three niner degrees, zero three point zero zero" in " ".join(phone.hears_out().heard[before:])


def test_a_text_gives_the_position_first_so_that_shortening_never_cuts_it(tmp_path):
    center = Center(call_config_of(places=places_in(tmp_path)), destination="7CA9")
    draft = Draft(center.board, center.call_config.rules, center.now)
    [(label, value)] = details(brief_for(draft, center.mission, draft.aircraft("Falcon 1"), None), ["destination"])
    assert label == "Destination" and value.endswith(", Valley Regional Heliport") and "45.60" in value[:16]


def answer(*entries, age_minutes=12):
    weather = Weather(tuple(read_reports([each | {"obsTime": NOW - age_minutes * 60} for each in entries])))
    center = Center(call_config_with(replace(call_config().rules, weather=weather)))
    said = after(center.deciding("Falcon 1"), lambda phone: phone.says("What's the weather at the scene"))
    assert said.endswith("Can Falcon one take this flight?") and center.outcomes == [("Falcon 1", None)]
    return said


def test_a_weather_question_gets_the_nearest_reports_with_their_distance_and_age():
    said = answer(metar(), metar("KBLU", "00000KT 10SM CLR", (39.3, -120.85), name="Blue Canyon, CA, US"))
    assert "to the scene is from Nevada County Airport. That is three miles east, and twelve minutes old." in said
    assert "Wind two seven zero true, at eight, gusts one eight. Visibility two. Mist. Ceiling seven hundred" in said
    assert "your base is from Blue Canyon" in said and "Wind calm. Visibility ten. No ceiling reported." in said
    assert "I have asked the coordinator" in said


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("VRB03KT M1/4SM FG VV000", "Visibility under one quarter. Fog. Ceiling zero feet."),
        (
            "VRB03KT 1 3/4SM BKN///",
            "Wind variable, at three. Visibility one and three quarters. Ceiling not available.",
        ),
        ("00000KT 0SM FG OVC001", "Visibility zero."),
        ("00000KT 10SM SCT120BKN002", "Visibility not available. Ceiling not available."),
    ],
)
def test_a_report_is_quoted_no_better_than_it_is(body, words):
    said = answer(metar(body=body))
    assert words in said and "your base" not in said


def test_an_old_report_is_not_read():
    assert "report" not in answer(metar(), age_minutes=91)
