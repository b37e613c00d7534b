"""What goes on the air, on the pure parts. The calls themselves are in tests/calls."""

import numpy as np
import pytest
from pydantic import ValidationError

from gateway.config.channels import RadioChannel
from gateway.config.prompts import load_phrasebook
from gateway.dispatch.cancellation import Cancellation
from gateway.dispatch.cascade import events
from gateway.radio.news import news_of, sentences
from gateway.radio.programme import programme
from gateway.speech.audio import RATE, tone
from tests.dialog.phones import Center

BOOK = load_phrasebook("Valley Dispatch", "+15305550100", file="radio.toml")
CANCEL = Cancellation(role="incident_commander")


def on_air(center):
    mission, policy = center.mission, center.call_config.rules.policy
    return [
        " ".join(sentences(each, mission, policy, BOOK, center.now, update=False))
        for each in news_of(mission, center.now)
    ]


@pytest.fixture
def center():
    center = Center(incident_name="Jones")
    assert on_air(center) == []
    center.do(events.Accepted, aircraft="Falcon 1", eta_minutes=18)
    return center


def test_an_assignment_gives_aircraft_origin_eta_and_frequency_and_nothing_of_the_patient(center):
    assert on_air(center) == [
        "Pine Ridge Fire, Jones. Falcon one is responding from Washington Ridge. ETA, one eight minutes. "
        "Air to ground, Calcord one five six point zero seven five."
    ]


def test_a_delayed_announcement_gives_the_eta_as_of_now_and_only_a_real_change_is_news(center):
    before = news_of(center.mission, center.now)
    center.run(180)
    center.do(events.Amended, changes={"clinical": "worse"})
    assert (news_of(center.mission, center.now), "one five minutes" in on_air(center)[0]) == (before, True)
    center.do(events.Progressed, aircraft="Falcon 1", eta_minutes=25)
    assert news_of(center.mission, center.now) != before


def test_an_abort_replaces_the_assignment_and_goes_stale(center):
    center.do(events.Declined, aircraft="Falcon 1", reason="maintenance")
    assert on_air(center) == ["Pine Ridge Fire, Jones. Falcon one has aborted, and is not coming."]
    center.run(60)
    center.do(events.CancelAsked, cancellation=CANCEL)
    assert "request is cancelled" in on_air(center)[-1]
    center.now += 601
    assert on_air(center) == []


def test_a_cancellation_is_announced_with_or_without_an_aircraft(center):
    unassigned = Center()
    for each in (center, unassigned):
        each.do(events.CancelAsked, cancellation=CANCEL)
    assert [each.partition(". ")[2] for each in on_air(center) + on_air(unassigned)] == [
        "Falcon one is cancelled, and is not coming.",
        "The aircraft request is cancelled.",
    ]


def test_sentences_are_left_out_to_keep_the_time_limit_but_never_the_station_id():
    channel = RadioChannel(name="Fire", endpoint="PJSIP/radio", max_transmit_seconds=16, tones_hz=(600, 900))
    station_id = tone(300, 2)
    parts, fitted = programme(channel, [tone(500, 3)] * 4, station_id)
    assert (fitted, sum(map(len, parts)) < 16 * RATE) == (2, True)
    assert np.array_equal(parts[-1][-len(station_id) :], station_id)
    assert parts[0][: RATE // 4].any(), "a voice-operated transmitter needs sound to key"


@pytest.mark.parametrize(
    "wrong",
    [
        {"keying": "dtmf", "key": "1"},
        {"unkey": "#"},
        {"max_transmit_seconds": 5},
        {"endpoint": "911"},
        {"tones_hz": (60, 900)},
    ],
)
def test_a_channel_that_could_not_work_is_refused(wrong):
    with pytest.raises(ValidationError):
        RadioChannel(**{"name": "Fire", "endpoint": "PJSIP/radio"} | wrong)
