"""Providers set their own status by text."""

from datetime import UTC

import pytest
import sqlalchemy

from gateway.dispatch.cascade import events
from gateway.sms.status_texts import minutes_out, status_text
from tests.rules.builders import aircraft

NOON = 12 * 3600
ONE = [aircraft("Falcon 1", pin="4471")]
TWO = [*ONE, aircraft("Falcon 12", pin="9999")]


def statuses(center):
    return {name: each.available for name, each in center.dispatcher.board.center.statuses.items()}


@pytest.mark.parametrize(
    ("body", "fleet", "hours", "note"),
    [
        ("OUT 4471 2 hours", ONE, 2, None),
        ("oos pin 4471, until 1430, crew rest", ONE, 2.5, "crew rest"),
        ("Out of service 4471 falcon-1 for 90 min mx", TWO, 1.5, "mx"),
        ("OUT 4471 Falcon 1 2h", TWO, 2, None),
        ("OUT 4471 until further notice gearbox", ONE, None, "gearbox"),
    ],
)
def test_a_status_as_people_type_it(body, fleet, hours, note):
    found, status = status_text(body).report(fleet, NOON, UTC)
    assert (found.name, status.available, status.note) == ("Falcon 1", False, note)
    assert (status.until, status.until_further_notice) == (hours and NOON + hours * 3600, not hours)


@pytest.mark.parametrize(
    ("body", "fleet"),
    [
        *((body, ONE) for body in ("OUT 4471", "OUT 4471 until 2", "OUT 4471 2 hours from 1500", "IN 4471 at 1400")),
        *((body, TWO) for body in ("OUT 4471 2 hours", "OUT 4471 Falcon 12 2 hours", "IN 4471")),
    ],
)
def test_a_text_that_leaves_room_for_a_guess_is_refused(body, fleet):
    with pytest.raises(ValueError, match=r"how long|takes only|name the aircraft"):
        status_text(body).report(fleet, NOON, UTC)


@pytest.mark.parametrize(
    ("body", "minutes"),
    [
        ("DECLINE A123 for maintenance for 2 hours", 120),
        ("no A123 crew, back at 1300", 60),
        ("no A123 mx for now", None),
    ],
)
def test_the_time_in_a_turndown(body, minutes):
    assert minutes_out(body, NOON, UTC) == minutes


async def test_out_and_in_and_the_pin_is_kept_nowhere(center):
    await center.reply("Falcon 1", "OUT 4471 UFN gearbox")
    assert center.texts("Falcon 1")[-1].endswith("Falcon 1: It is reported unavailable until further notice: gearbox")
    await center.request()
    assert [each.brief.aircraft.name for each in center.dialed] == ["Eagle 2"]
    await center.reply("Falcon 1", "in 4471")
    await center.reply("Falcon 1", "my pin is 4471?")
    assert statuses(center) == {"Falcon 1": True}
    received = "select body from texts where kind = 'reply'"
    kept = await center.dispatcher.database.run(lambda db: db.scalars(sqlalchemy.text(received)).all())
    assert sorted(kept) == ["OUT [PIN] UFN gearbox", "in [PIN]", "my pin is [PIN]?"]


async def test_the_number_alone_changes_nothing_and_guessing_is_cut_off(center):
    await center.reply("Falcon 1", "OUT 2 hours")
    await center.reply("+15305550199", "OUT 4471 2 hours")
    for pin in ("5582", "4470", "4472", "4471"):
        await center.reply("Falcon 1", f"OUT {pin} 2 hours")
    assert statuses(center) == {}
    assert "too many wrong PINs" in center.texts("Falcon 1")[-1]


async def test_out_from_an_assigned_aircraft_aborts_nothing_and_fetches_a_person(center):
    await center.request()
    await center.do(events.Accepted, aircraft="Falcon 1", eta_minutes=10)
    await center.reply("Falcon 1", "OUT 4471 UFN chip light")
    assert (center.assigned, center.alerts) == ([("Falcon 1", 10)], ["unclear_text"])


async def test_a_turndown_by_text_gives_its_time(center):
    await center.request()
    await center.reply("Falcon 1", "DECLINE {code} maintenance for 2 hours")
    status = center.dispatcher.board.center.statuses["Falcon 1"]
    assert status.until - status.reported_at == pytest.approx(7200)


@pytest.mark.parametrize(
    ("words", "is_out"),
    [("nothing for 2 hours", True), ("can't see anything for 2 hours", False)],
)
async def test_weather_takes_an_aircraft_out_only_if_its_provider_refuses_every_flight(center, words, is_out):
    await center.request()
    await center.reply("Falcon 1", "DECLINE {code} weather at base, " + words)
    assert [each.brief.aircraft.name for each in center.dialed] == ["Falcon 1", "Eagle 2"]
    assert statuses(center) == ({"Falcon 1": False} if is_out else {})
