"""Texts that Twilio's webhook did not bring, and the settings at Twilio that lose them."""

import asyncio
import json
import time
from urllib.parse import parse_qs

import httpx
import pytest
from pydantic import ValidationError

from gateway.config.channels import SmsSettings
from gateway.config.prompts import load_templates
from gateway.dispatch.cascade import events
from gateway.drill.twilio import NUMBER_SID
from gateway.service.doctor.texts import check_texts
from gateway.sms import missed
from gateway.sms.sender import Sender
from gateway.sms.twilio import RETRIES
from gateway.store import trail
from gateway.store.database import Unavailable
from tests.conftest import both_databases
from tests.texts.conftest import NUMBERS

OURS = "https://rotorcall.example.org/sms/inbound"
SERVICE = {"friendly_name": "Alerts", "inbound_method": "POST", "numbers": [NUMBER_SID]}


def lose(center, aircraft, body):
    """Twilio has the text, and its webhook never came."""
    received = center.twilio.received
    form = {"From": NUMBERS.get(aircraft, aircraft), "Body": body.format(code=center.code(aircraft))}
    received.append((time.time(), form | {"MessageSid": f"SMlost{len(received)}"}))


async def look(center):
    await center.workers[-1].fetch()
    await center.settle()


@both_databases
async def test_a_weather_turndown_sent_during_a_restart_is_taken_once_and_told_to_the_next(start, twilio):
    async with start() as center:
        await center.request()
        request_id, body = center.id, f"DECLINE {center.code('Falcon 1')} fog at the base"
    with pytest.raises(httpx.ConnectError):
        await twilio.text_from(NUMBERS["Falcon 1"], body, sid="SMlost")
    for _ in range(2):
        async with start() as center:
            center.id = request_id
            await center.settle()
            assert "TURNED DOWN: Foothill Air just now, weather at base" in center.texts("Eagle 2")[0]
            await center.reply("Falcon 1", body, sid="SMlost")
            [received] = await center.trail("text.received")
            assert (received["understood"], "late_seconds" in received) == ("decline", True)


async def test_a_missed_acceptance_counts_even_on_a_later_page_and_one_that_came_is_not_read_again(center):
    await center.request()
    await center.reply("Falcon 1", "WAIT {code}")
    await asyncio.sleep(1)  # Twilio's times are whole seconds
    lose(center, "Falcon 1", "ACCEPT {code} 18")
    for _ in range(51):
        lose(center, "+15305550190", "hello")
    await look(center)
    assert center.assigned == [("Falcon 1", 18)]
    assert [each["understood"] for each in await center.trail("text.received")] == ["wait", "accept"]


@pytest.mark.parametrize("since", ["a text", "a missed text", "a call", "too long"])
async def test_a_missed_acceptance_that_may_no_longer_stand_goes_to_a_person(center, monkeypatch, since):
    await center.request()
    lose(center, "Falcon 1", "ACCEPT {code} 18")
    if since == "a text":
        await center.reply("Falcon 1", "WAIT {code}")
    elif since == "a missed text":
        lose(center, "Falcon 1", "DECLINE {code} maintenance")
    elif since == "a call":
        await center.do(events.Declined, aircraft="Falcon 1", reason="crew")
    else:
        now = time.time
        monkeypatch.setattr(time, "time", lambda: now() + 301)
    await look(center)
    assert (center.assigned, center.mission.released, center.alerts) == ([], [], ["late_text"])


@pytest.mark.parametrize("accepted_since", [False, True])
async def test_a_missed_refusal_aborts_a_flight_unless_the_crew_has_accepted_since(center, accepted_since):
    await center.request()
    if accepted_since:
        lose(center, "Falcon 1", "DECLINE {code} weather")
        await asyncio.sleep(1.1)
    await center.do(events.Accepted, aircraft="Falcon 1", eta_minutes=18)
    if not accepted_since:
        lose(center, "Falcon 1", "DECLINE {code} weather")
    await look(center)
    assert (bool(center.assigned), "late_text" in center.alerts) == (accepted_since, accepted_since)


async def test_a_text_from_before_a_restore_is_not_acted_on_again(center):
    await center.request()
    lose(center, "Falcon 1", "ACCEPT {code} 18")
    await center.dispatcher.database.run(lambda db: trail.append(db, None, time.time() + 1, "backup.restored", {}))
    await look(center)
    assert await center.trail("text.received") == []


async def test_a_list_that_stays_unreadable_is_alerted_once_and_caught_up_with(center, monkeypatch):
    await center.request()
    lose(center, "Falcon 1", "ACCEPT {code} 18")
    center.twilio.down = True
    await look(center)
    assert center.alerts == []
    monkeypatch.setattr(missed, "_ALERT_AFTER_SECONDS", 0)
    for down in (True, True, False):
        center.twilio.down = down
        await look(center)
    assert (center.alerts, center.assigned) == (["text_failed"], [("Falcon 1", 18)])


async def test_a_status_that_meets_a_5xx_is_brought_again(center, monkeypatch):
    note, refused = Sender.note_status, []

    async def refuse_once(self, text_id, status, *more):
        if status == "delivered" and not refused:
            refused.append(status)
            raise Unavailable("the database is away")
        await note(self, text_id, status, *more)

    monkeypatch.setattr(Sender, "note_status", refuse_once)
    await center.request()
    assert (refused, (await center.trail("text.status"))[-1]["status"]) == (["delivered"], "delivered")


async def test_the_listing_fits_twilios_description_of_its_api(center, public_data):
    asked = []
    client = center.workers[-1]._twilio._client.http_client
    client.session.hooks["response"].append(lambda reply, **_: asked.append(httpx.URL(reply.url)))
    await center.request()
    await look(center)
    api = json.loads((public_data / "twilio-openapi/twilio_api_v2010.json").read_text())
    described = api["paths"][asked[-1].path.replace(center.twilio.account_sid, "{AccountSid}")]["get"]["parameters"]
    assert {"To", "DateSent>"} <= set(parse_qs(asked[-1].query.decode())) <= {each["name"] for each in described}


@pytest.mark.parametrize(
    ("number", "service", "result", "words"),
    [
        ({}, None, "ok", "the number posts"),
        ({"sms_url": OURS}, None, "warning", "no retry overrides"),
        ({"sms_url": "https://a:secret@old.example.org/sms"}, None, "failed", "texts to old.example.org/sms"),
        ({"sms_method": "GET"}, None, "failed", "uses GET"),
        ({"phone_number": "+15305550199"}, None, "failed", "has no number"),
        ({"sms_application_sid": "AP1"}, None, "failed", 'TwiML app "Survey"'),
        ({}, {"inbound_request_url": None}, "failed", 'Service "Alerts", which overrides the number\'s webhook'),
        ({}, {"use_inbound_webhook_on_number": True}, "ok", "the number posts"),
        ({}, {"numbers": ["PNother"]}, "ok", "the number posts"),
        ({"sms_url": ""}, {"inbound_request_url": f"{OURS}#rp=all"}, "ok", "Messaging Service"),
    ],
)
async def test_doctor_finds_where_twilio_really_takes_replies(twilio, number, service, result, words):
    twilio.number |= {"sms_url": OURS + RETRIES} | number
    twilio.services = {"MG1": SERVICE | service} if service else {}
    twilio.applications = {"AP1": {"friendly_name": "Survey", "sms_url": "https://survey.example.org"}}
    settings = SmsSettings(account_sid=twilio.account_sid, number="530-555-0100", api_url=twilio.url)
    _, found = await check_texts(settings, twilio.auth_token, "https://rotorcall.example.org")
    assert (found.result, words in found.detail) == (result, True), found


async def test_doctor_tells_a_wrong_token_from_an_outage(twilio):
    settings = SmsSettings(account_sid=twilio.account_sid, number="530-555-0100", api_url=twilio.url)
    _, refused = await check_texts(settings, "wrong", "https://rotorcall.example.org")
    twilio.down = True
    _, away = await check_texts(settings, twilio.auth_token, "https://rotorcall.example.org")
    assert (refused.result, "SID or token" in refused.detail, away.result) == ("failed", True, "warning")


async def test_the_opt_out_notice_ends_every_text(start, twilio):
    async with start(opt_out_notice="Reply \u201cSTOP\u201d to opt out.") as center:
        await center.request()
        await center.reply("Falcon 1", "ACCEPT {code} 18")
        assert [each.splitlines()[-1] for each in center.texts("Falcon 1")] == ['Reply "STOP" to opt out.'] * 2


@pytest.mark.parametrize(
    ("notice", "allowed"),
    [
        ("Reply STOP to opt out.", True),
        ("Msg&data rates may apply. Text STOP to unsubscribe, HELP for help.", True),
        ("Txt STOP to opt-out", True),
        ("Reply 'STOP' at any time to stop receiving messages", True),
        ("Reply STOP to cancel", False),
        ("Reply CANCEL to opt out", False),
        ("Reply STOP to opt out of this flight", False),
        ("Reply STOP to opt out, or END to decline", False),
    ],
)
def test_an_opt_out_word_is_allowed_only_in_a_notice_that_says_what_it_does(tmp_path, notice, allowed):
    (tmp_path / "texts.toml").write_text(f'test = "TEST ONLY. {notice}"')
    sms = {"account_sid": "AC" + "0" * 32, "number": "530-555-0100", "opt_out_notice": notice}
    if allowed:
        assert load_templates("texts.toml", tmp_path)["test"].endswith(SmsSettings(**sms).opt_out_notice)
    else:
        with pytest.raises(ValidationError, match="invites the reply"):
            SmsSettings(**sms)
