"""Duty hours and periods as people write them, on a clock with daylight saving."""

import math
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from gateway.dispatch.availability import local_time
from gateway.dispatch.duty import parse_duty_hours
from gateway.dispatch.periods import read_end

PACIFIC = ZoneInfo("America/Los_Angeles")


def at(text):
    moment = datetime.fromisoformat(text)
    return (moment if moment.tzinfo else moment.replace(tzinfo=PACIFIC)).timestamp()


@pytest.mark.parametrize(
    ("hours", "on", "off"),
    [
        *(
            (text, ["07-03 07:00", "07-03 18:59"], ["07-03 06:59", "07-03 19:00"])
            for text in ("0700-1900", "07:00 – 19:00", "7am to 7 P.M.", "Daily: 07.00-19.00")
        ),
        ("1900-0700", ["07-03 23:59", "07-04 00:00", "07-04 06:59"], ["07-04 07:00", "07-03 18:59"]),
        # 3 July 2026 is a Friday.
        ("Mon-Fri 1900-0700", ["07-04 06:00", "07-06 19:00"], ["07-04 19:00", "07-06 06:00"]),
        ("Sun 2200-0200", ["07-06 01:00"], ["07-05 01:00"]),
        ("weekdays 0800-1200, 1300-1700; Sat, Sun 24h", ["07-03 13:00", "07-05 03:00"], ["07-03 12:30"]),
        ("Fri-Mon 0000-2400", ["07-05 12:00", "07-06 23:59"], ["07-07 00:00"]),
        ("24/7", ["07-03 00:00", "07-05 23:59"], []),
        # The clocks go forward on 8 March and back on 1 November.
        ("0700-1900", ["03-07 15:00Z", "03-08 14:00Z", "11-01 15:00Z"], ["03-07 14:00Z", "11-01 14:00Z"]),
        ("1900-0130", ["11-01 08:15Z", "11-01 09:15Z"], ["11-01 09:30Z"]),
    ],
)
def test_duty_hours(hours, on, off):
    duty = parse_duty_hours(hours)
    assert [each for each in on + off if duty.covers(local_time(at(f"2026-{each}"), PACIFIC))] == on


@pytest.mark.parametrize(
    "text", ["12", "7-7", "7:00-7:00", "days", "0700", "2500-0100", "0760-1900", "S 0700-1900", ""]
)
def test_hours_that_could_be_misread_are_refused(text):
    with pytest.raises(ValueError, match=r"is not|could be"):
        parse_duty_hours(text)


@pytest.mark.parametrize(
    ("text", "end"),
    [
        *(
            (text, "10-31 14:00")
            for text in ("2 hours", "for 2h", "120 min", "until 1400", "2 pm", "1400 hrs", "14:00")
        ),
        ("1 hr 30 min", "10-31 13:30"),
        ("half an hour", "10-31 12:30"),
        ("for 100 hours", "11-04 15:00"),
        ("until 0700", "11-01 15:00Z"),
        ("tomorrow noon", "11-01 20:00Z"),
        ("2026-11-05 08:00", "11-05 08:00"),
    ],
)
def test_a_period(text, end):
    assert read_end(text, at("2026-10-31 12:00"), PACIFIC) == at(f"2026-{end}")


def test_further_notice_and_the_hour_that_comes_twice():
    assert read_end("Until further notice.", 0, PACIFIC) == math.inf
    assert read_end("01:30", at("2026-11-01 08:45Z"), PACIFIC) == at("2026-11-01 09:30Z")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("until 2", "morning or evening"),
        ("30", "not a time"),
        ("today 0700", "past"),
        ("999 days", "year"),
        ("soon", "such"),
    ],
)
def test_a_period_that_cannot_be_known_is_refused(text, cause):
    with pytest.raises(ValueError, match=cause):
        read_end(text, at("2026-10-31 12:00"), PACIFIC)
