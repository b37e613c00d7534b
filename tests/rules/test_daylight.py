from datetime import datetime

import pytest

from gateway.dispatch.daylight import is_night
from gateway.dispatch.position import Position

SACRAMENTO = Position(latitude=38.58, longitude=-121.49)
UTQIAGVIK = Position(latitude=71.29, longitude=-156.79)


@pytest.mark.parametrize(
    ("place", "time", "night"),
    [
        # At midsummer the sun sets at 20:33, and civil twilight lasts half an hour more.
        (SACRAMENTO, "2026-06-21T20:50-07:00", False),
        (SACRAMENTO, "2026-06-21T21:10-07:00", True),
        # At midwinter it rises at 07:20.
        (SACRAMENTO, "2026-12-21T06:45-08:00", True),
        (SACRAMENTO, "2026-12-21T07:00-08:00", False),
        (UTQIAGVIK, "2026-06-21T02:00-08:00", False),
        (UTQIAGVIK, "2026-12-21T09:00-09:00", True),
        (UTQIAGVIK, "2026-12-21T13:25-09:00", False),
    ],
)
def test_night_lies_between_the_civil_twilights(place, time, night):
    assert is_night(place, datetime.fromisoformat(time).timestamp()) is night
