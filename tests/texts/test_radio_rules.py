"""What goes on the air, on the pure parts. The calls themselves are in tests/calls."""

import itertools

import numpy as np
import pytest
from pydantic import ValidationError

from gateway.config.channels import RadioChannel
from gateway.config.prompts import load_phrasebook
from gateway.dispatch.cancellation import Cancellation
from gateway.dispatch.cascade import events
from gateway.dispatch.request import Request
from gateway.dispatch.zones import Zone
from gateway.radio.news import news_of, sentences
from gateway.radio.paging import tones_for, unknown_zones
from gateway.radio.programme import programme
from gateway.speech.audio import RATE, tone
from tests.dialog.phones import REQUEST, Center, call_config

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
    parts, fitted = programme(channel, [tone(500, 3)] * 4, station_id, channel.tones_for_others)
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
        {"page": [{"tones_hz": (600, 900)}]},
        {"page": [{"tones_hz": (600, 900), "agencies": "Pine Ridge Fire"}]},
        {"page": [{"tones_hz": (600, 900), "zones": ["north"]}], "after_tones_seconds": 9, "max_transmit_seconds": 20},
    ],
)
def test_a_channel_that_could_not_work_is_refused(wrong):
    with pytest.raises(ValidationError):
        RadioChannel(**{"name": "Fire", "endpoint": "PJSIP/radio"} | wrong)


NORTH = Zone(name="North Ridge", kind="wildland", outline="POLYGON ((-122 39, -120 39, -120 40, -122 40, -122 39))")
POLICY = call_config().rules.policy.model_copy(update={"zones": (NORTH,)})
PAGES = [
    {"agencies": ["Pine Ridge Fire", "Valley EMS"], "tones_hz": (600, 900)},
    {"zones": ["north-ridge"], "tones_hz": (700, 1100), "tones_seconds": (0.5, 1)},
    {"agencies": ["State Forestry"], "zones": ["Wildland"], "tones_hz": (800, 1200)},
    {"agencies": ["Valley EMS"], "tones_hz": (600, 900)},
]
IN_ZONE, OUTSIDE, NOWHERE = {"coordinates": "39.2, -121.1"}, {"coordinates": "38.2, -121.1"}, {"description": "Hwy 20"}


def paged(agency, location, **settings):
    channel = RadioChannel(name="Fire", endpoint="PJSIP/radio", tones_hz=(400, 500), page=PAGES, **settings)
    return channel, *tones_for(
        channel, Request.model_validate(REQUEST | {"agency": agency, "location": location}), POLICY
    )


@pytest.mark.parametrize(
    ("agency", "location", "first_tones"),
    [
        ("PINE-RIDGE  FIRE", OUTSIDE, [600]),
        ("Valley EMS", IN_ZONE, [600, 700]),
        ("State Forestry", IN_ZONE, [700, 800]),
        ("State Forestry", OUTSIDE, [400]),
        ("Pine Ridge", NOWHERE, [400]),
    ],
)
def test_each_pair_for_the_agency_or_the_zone_is_sent_once_and_failing_that_the_channels_own(
    agency, location, first_tones
):
    _, pairs, left_out = paged(agency, location)
    assert ([each.hz[0] for each in pairs], left_out) == (first_tones, [])


def test_a_pair_that_would_leave_no_time_for_words_is_left_out_and_an_unknown_zone_is_named():
    channel, pairs, left_out = paged("Valley EMS", IN_ZONE, max_transmit_seconds=16)
    assert ([each.hz for each in pairs], [each.hz for each in left_out]) == ([(600, 900)], [(700, 1100)])
    assert unknown_zones(channel, [POLICY]) == []
    assert unknown_zones(channel, [call_config().rules.policy]) == ["north-ridge", "Wildland"]


@pytest.mark.parametrize(
    ("keying", "expected"),
    [
        ({}, [(1000, 5), (600, 10), (900, 30), (200, 10), (700, 5), (1100, 10), (200, 22), (0, 3), (500, 10)]),
        (
            {"keying": "dtmf", "key": "1", "unkey": "#"},
            [(0, 5), (600, 10), (900, 30), (0, 10), (700, 5), (1100, 10), (0, 25), (500, 10)],
        ),
    ],
)
def test_the_words_wait_for_the_pagers_and_a_voice_keyed_transmitter_is_held_meanwhile(keying, expected):
    channel, pairs, _ = paged("Valley EMS", IN_ZONE, after_tones_seconds=2.5, **keying)
    parts, _ = programme(channel, [tone(500, 1)], tone(300, 1), pairs)
    tenths = np.concatenate(parts[:-1]).reshape(-1, RATE // 10)
    pitches = np.abs(np.fft.rfft(tenths)).argmax(axis=1) * 10
    assert [(hz, len(list(run))) for hz, run in itertools.groupby(pitches)] == expected
