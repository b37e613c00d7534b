import asyncio
import json
import math
import re
import time
from types import SimpleNamespace

import jsonschema
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.config.prompts import OPT_OUT_WORDS, load_templates
from gateway.dispatch.cancellation import Cancellation
from gateway.dispatch.cascade import events
from gateway.dispatch.position import Position, distance_nm, parse_position
from gateway.drill.twilio import Fate
from gateway.errors import InputError
from gateway.sms import notations, sender
from gateway.sms import twilio as sdk
from gateway.sms.gsm import _TWO_SEPTETS, to_gsm
from tests.calls.lab import eventually
from tests.conftest import both_databases
from tests.texts.conftest import NUMBERS


def segments(text):
    septets = len(text) + sum(character in _TWO_SEPTETS for character in text)
    return 1 if septets <= 160 else math.ceil(septets / 153)


async def test_an_offer_has_the_turndowns_the_facts_a_code_and_a_link_in_two_segments(center):
    await center.request()
    await center.do(events.Declined, aircraft="Falcon 1", reason="weather", weather_at="base")
    [offer] = center.texts("Eagle 2")
    code = center.code("Eagle 2")
    *lines, link = offer.splitlines()
    assert lines == [
        "Valley Dispatch: RESPONSE for Eagle 2",
        "TURNED DOWN: Foothill Air just now, weather at base",
        "motorcycle crash, Hwy 20 at Jones Rd",
        "39 13.14N 121 03.66W, 16nm brg 004T",
        "1 pt 180lb",
        f"Reply ACCEPT {code} and ETA, DECLINE {code} and reason, or WAIT {code}",
    ]
    assert re.fullmatch(rf"{center.url}/r/\w{{22}}", link)
    assert segments(offer.replace(center.url, "https://rotorcall.example.org")) == 2


async def test_what_we_send_fits_twilios_description_of_its_api(center, public_data):
    await center.request()
    api = json.loads((public_data / "twilio-openapi/twilio_api_v2010.json").read_text())
    [message] = center.twilio.messages
    path = message.path.replace(center.twilio.account_sid, "{AccountSid}")
    schema = api["paths"][path]["post"]["requestBody"]["content"]["application/x-www-form-urlencoded"]["schema"]
    form = {name: int(value) if name == "ValidityPeriod" else value for name, value in message.form.items()}
    jsonschema.validate(form, schema | {"additionalProperties": False, "components": api["components"]})
    assert 0 < form["ValidityPeriod"] <= 300
    assert (form["From"], form["To"]) == ("+15305550100", "+15305550151")


@both_databases
async def test_texts_follow_the_mission_and_never_hold_clinical_details_or_a_token_in_the_trail(center):
    await center.request()
    await center.do(events.Accepted, aircraft="Falcon 1", eta_minutes=12)
    await center.do(events.Amended, changes={"landing_zone": "school field", "clinical": "femur"})
    await center.do(events.Amended, changes={"clinical": "both femurs"})
    await center.do(events.Declined, aircraft="Eagle 2", reason="weather", weather_at="en_route")
    await center.do(events.CancelAsked, cancellation=Cancellation())
    await center.do(events.CancelAsked, cancellation=Cancellation(role="incident_commander"))
    expected = [
        "RESPONSE",
        "Ground contact: Engine 42",
        "Landing zone: school field",
        "weather en route",
        "UNVERIFIED",
        "STAND DOWN",
    ]
    sent = center.texts("Falcon 1")
    assert [words in text for words, text in zip(expected, sent, strict=True)] == [True] * 6
    assert not re.search(r"injury|femur|child", " ".join(sent))
    assert not set(re.findall(r"\w+", " ".join(sent).upper())) & set(OPT_OUT_WORDS)
    assert center.link("Falcon 1").rpartition("/")[2] not in json.dumps(await center.trail())


async def test_a_provider_that_was_texted_and_not_reached_is_told_when_another_has_the_flight(center):
    await center.request()
    await center.busy()
    await center.do(events.Declined, aircraft="Eagle 2", reason="crew")
    await center.do(events.Accepted, aircraft="Condor 3", told=[each.id for each in center.mission.turndowns])
    assert "WITHDRAWN" in center.texts("Falcon 1")[-1]
    assert len(center.texts("Eagle 2")) == 1


async def test_the_longest_request_with_odd_characters_stays_gsm_and_keeps_its_code(center):
    long = "“wires” – 30° ½ mile 🚁 {{ 7*7 }} " * 12
    fields = dict.fromkeys(("nature", "hazards", "landing_zone", "terrain", "wind", "visibility", "temperature"), long)
    await center.request(**fields)
    [offer] = center.texts("Falcon 1")
    assert (to_gsm(offer), len(offer) <= 1600) == (offer, True)
    assert '"wires" - 30 deg 1/2 mile ? {{ 7*7 }}' in offer
    assert f"ACCEPT {center.code('Falcon 1')}" in offer


@both_databases
async def test_statuses_out_of_order_and_repeated_only_move_forward(center):
    center.twilio.fates.append(Fate(statuses=("delivered", "sent", "delivered", "queued")))
    await center.request()
    assert [each["status"] for each in await center.trail("text.status")] in (["delivered"], ["queued", "delivered"])


@pytest.mark.parametrize("status", [429, 503])
async def test_a_refusal_that_may_pass_is_retried(center, status):
    center.twilio.fates += [Fate(http_status=status)] * 2
    await center.request()
    assert (len(center.texts("Falcon 1")), center.alerts) == (1, [])


async def test_a_stalled_twilio_delays_no_call_and_a_status_stops_the_retry(start, twilio, monkeypatch):
    monkeypatch.setattr(sdk, "TIMEOUT_SECONDS", 2)
    twilio.fates.append(Fate(stall_seconds=2.5))
    async with start() as center:
        sent_when_dialed = []
        center.dispatcher.listeners.append(lambda made: sent_when_dialed.append(len(twilio.messages)))
        await center.request()
        assert (len(center.dialed), sent_when_dialed, len(twilio.messages)) == (1, [0], 1)


async def test_a_text_that_twilio_never_answers_is_sent_again(start, twilio, monkeypatch):
    monkeypatch.setattr(sdk, "TIMEOUT_SECONDS", 1)
    twilio.fates.append(Fate(stall_seconds=1.5, statuses=()))
    async with start() as center:
        await center.request()
        assert len(center.texts("Falcon 1")) >= 1
        assert len({each.body for each in twilio.messages}) == 1


@pytest.mark.parametrize(
    ("fate", "alerted"),
    [
        (Fate(http_status=400, error_code=21610), "opted out"),
        (Fate(error_code=21610, statuses=("failed",)), "opted out"),
        (Fate(error_code=30003, statuses=("undelivered", "sent")), None),
        (Fate(error_code=30007, statuses=("sent", "undelivered", "undelivered")), "filtered"),
        (Fate(error_code=30034, statuses=("undelivered",)), "not registered"),
    ],
)
async def test_each_failure_is_in_the_trail_and_the_call_goes_on(center, fate, alerted):
    center.twilio.fates.append(fate)
    await center.request()
    assert (await center.trail("text.status"))[-1]["error_code"] == fate.error_code
    assert [alerted in each.text for each in center.dispatcher.board.center.alerts] == ([True] if alerted else [])
    assert center.mission.asking("Falcon 1")


@both_databases
async def test_an_offer_that_twilio_has_not_taken_is_dropped_once_it_is_outdated(center):
    center.twilio.fates += [Fate(http_status=429)] * 100_000
    settle, center.settle = center.settle, center.dispatcher.load
    await center.request()
    await center.do(events.CancelAsked, cancellation=Cancellation(role="incident_commander"))
    _, composer, sender, *_ = center.workers
    await composer.work()
    while not sender.idle:  # a try that is already on its way must be refused too
        await asyncio.sleep(0.005)
    center.twilio.fates.clear()
    await settle()
    assert not any("ACCEPT" in each for each in center.texts("Falcon 1"))


async def test_twilio_down_for_an_hour_alerts_once_delays_no_call_and_sends_no_stale_offer(center, monkeypatch):
    ahead = 0
    monkeypatch.setattr(sender, "time", SimpleNamespace(time=lambda: time.time() + ahead, monotonic=lambda: ahead))
    center.twilio.fates += [Fate(http_status=503)] * 100_000
    settle, center.settle = center.settle, center.workers[1].work
    for minutes, aircraft in [(6, "Falcon 1"), (30, "Eagle 2"), (60, "Condor 3")]:
        ahead, refusals = 0, len(center.twilio.fates)
        await (center.request() if minutes == 6 else center.busy())
        assert center.dialed[-1].brief.aircraft.name == aircraft
        await eventually(lambda refusals=refusals: len(center.twilio.fates) < refusals)
        ahead = minutes * 60
        await settle()
    center.twilio.fates.clear()
    await settle()
    assert (center.alerts, [center.texts(each) for each in NUMBERS]) == (["text_failed"], [[], [], []])
    assert [each["status"] for each in await center.trail("text.status")] == ["expired"] * 3

    ahead, center.settle = 0, settle
    await center.do(events.Accepted, aircraft="Condor 3")
    assert ["ASSIGNED" in each for each in center.texts("Condor 3")] == [True]


@both_databases
async def test_a_text_that_was_due_at_a_crash_is_sent_after_it_and_none_twice(start, twilio):
    async with start() as center:
        await center.request()
        for task in center.tasks:
            task.cancel()
        accept = events.Accepted(at=0, request_id=center.id, aircraft="Falcon 1", channel="coordinator")
        await center.dispatcher.submit(accept)
    async with start() as center:
        await center.workers[1].work()
        await center.settle()
        assert ["ASSIGNED" in each for each in center.texts("Falcon 1")] == [False, True]


@pytest.mark.parametrize("wording", ["Reply CANCEL to abort", "text stop to decline"])
def test_a_centers_wording_cannot_ask_for_an_opt_out_word(tmp_path, wording):
    (tmp_path / "texts.toml").write_text(f'no_code = "{wording}"')
    with pytest.raises(InputError, match="no_code: invites the reply"):
        load_templates("texts.toml", tmp_path)


@pytest.mark.parametrize(("text", "count"), [("a" * 160, 1), ("a" * 161, 2), ("a" * 306, 2), ("a" * 305 + "[", 3)])
def test_segments(text, count):
    assert segments(text) == count


@settings(derandomize=True, deadline=None)
@given(st.floats(1, 89), st.floats(-179.9, 179.9), st.sampled_from(sorted(notations.NAMES)))
def test_a_written_position_parses_back_to_the_same_place(latitude, longitude, notation):
    position = Position(latitude=latitude, longitude=longitude)
    text = notations.written(position, notation)
    assert to_gsm(text) == text
    assert distance_nm(position, parse_position(text)) < 0.02
