"""Texts and radio beside real calls."""

import asyncio
import itertools
import time

import numpy as np

from gateway.drill.environment import environment
from gateway.drill.scenario import load_scenario
from gateway.drill.twilio import Fate
from gateway.service.doctor.line_test import try_phones, try_texts
from gateway.speech.audio import RATE, tone
from gateway.store import announcements
from gateway.telephony.transmitter import Transmitter
from tests.calls.lab import assigned, connected_lines, digits_in, eventually, on_real_calls, said
from tests.dialog.phones import call_config_with

FALCON, EAGLE = "+15305550151", "+15305550152"
KEYED = "[radio]\nkeying = 'dtmf'\nkey = '*1'\nunkey = '#'\nmax_transmit_seconds = 12\n"


def steady_tones(pcm):
    """The frequency and length of each stretch of over half a second that is one pure tone."""
    size = RATE // 25
    spectra = np.abs(np.fft.rfft(pcm[: len(pcm) // size * size].reshape(-1, size) * np.hanning(size))) ** 2
    peaks = spectra.argmax(axis=1)
    pure = [
        power[max(0, peak - 2) : peak + 3].sum() > 0.98 * power.sum() > 1e6
        for power, peak in zip(spectra, peaks, strict=True)
    ]
    edges = np.flatnonzero(np.diff(np.where(pure, peaks, -1), prepend=-2, append=-2))
    found = []
    for start, end in itertools.pairwise(edges):
        if pure[start] and (end - start) * size > RATE / 2:
            spectrum = np.abs(np.fft.rfft(pcm[start * size : end * size], 10 * RATE))
            found.append((spectrum.argmax() / 10, (end - start) * size / RATE))
    return found


@on_real_calls
async def test_radio(lab):
    async with lab.played("radio") as (drill, request):
        [radio] = [each for each in drill.environment.desks.records if each.desk == "radio"]
        assert radio.keys == "*1#"
        (first_hz, first_seconds), (second_hz, second_seconds) = steady_tones(radio.audio)
        assert abs(first_hz - 600.9) < 1
        assert abs(second_hz - 1122.5) < 1
        assert abs(first_seconds - 1) < 0.1
        assert abs(second_seconds - 3) < 0.1

        heard = await lab.recognize(radio.audio)
        assert all(words in heard for words in ("falcon", "responding", "washington ridge", "air to ground")), heard
        assert "15156075" in digits_in(heard), heard
        assert not any(word in heard for word in ("motorcycle", "patient", "pounds"))

        # It was keyed only after the engine's transmission, which is in the recording.
        [call] = [each for each in request["calls"] if each["kind"] == "radio"]
        traffic = len(lab.engines.desks.voice.say(drill.scenario.call[1].steps[0].argument)) / RATE
        paged, first_words, *_ = call["transcript"]
        assert paged["text"] == "[paged 600.9 and 1122.5 Hz]"
        assert (paged["offset"] > traffic, first_words["offset"] > traffic + 4) == (True, True)
        trail = (await drill.http.get(f"/v1/requests/{request['id']}/trail")).json()
        assert [each["data"]["call_id"] for each in trail if each["type"].startswith("radio.")] == [call["id"]]


@on_real_calls
async def test_an_announcement_that_is_outdated_while_the_channel_is_busy_is_dropped(lab):
    def cad(when, after, post, body):
        return f"[[cad]]\nwhen = '{when}'\nafter = {after}\npost = '{post}'\nbody = {body}\n"

    top = "[radio]\nwait_seconds = 60\n"
    top += cad("request.received", 0, "answer", "{ aircraft = 'Falcon 1', outcome = 'accepted', eta_minutes = 15 }")
    top += cad("assignment.made", 3, "progress", "{ aircraft = 'Falcon 1', eta_minutes = 40 }")
    async with lab.played(lab.scenario(("radio", ["music 20"]), top=top)) as (drill, request):
        trail = (await drill.http.get(f"/v1/requests/{request['id']}/trail")).json()
        dropped, announced = [each for each in trail if each["type"].startswith("radio.")]
        assert (dropped["type"], announced["type"]) == ("radio.dropped", "radio.announced")
        assert "four zero minutes" in announced["data"]["text"]
        silent, spoken = [each for each in drill.environment.desks.records if each.desk == "radio"]
        assert (silent.audio.any(), spoken.audio.any(), spoken.keys) == (False, True, "")


@on_real_calls
async def test_asterisk_unkeys_the_transmitter_when_the_gateway_dies_with_it_keyed(lab):
    scenario, rules = load_scenario(lab.scenario(top=KEYED))
    async with environment(scenario, rules.roster, lab.engines, lab.folder) as world:
        [channel] = world.settings.radio
        async with connected_lines(world) as lines:
            transmitter = Transmitter(lines, channel, "radio-1")
            await transmitter.connect()
            sending = asyncio.create_task(transmitter.send([tone(700, 8)]))
            radio = await eventually(lambda: next((each for each in world.desks.records if each.keys == "*1"), None))
            sending.cancel()
            await transmitter._leg.media.close()  # every socket drops, and nothing is cleaned up
        await eventually(lambda: radio.keys == "*1#", seconds=60)


@on_real_calls
async def test_a_transmitter_that_a_crash_may_have_left_keyed_is_called_and_unkeyed(lab):
    async with lab.drill(lab.scenario(top=KEYED)) as drill:
        request = (await drill.http.post("/v1/requests", json=drill.scenario.request)).json()
        database = drill.gateway.dispatcher.database
        await database.run(
            lambda db: announcements.add(db, "Fire control", request["id"], "x", "x", "keyed", time.time())
        )
        drill.gateway.dispatcher.announce(())
        await eventually(lambda: [each.keys for each in drill.environment.desks.records] == ["#"])
        while await database.run(lambda db: announcements.is_keyed(db, "Fire control")):
            await asyncio.sleep(0.1)


@on_real_calls
async def test_sms_accept(lab):
    async with lab.played("sms-accept") as (drill, request):
        assert assigned(request) == [("Falcon 1", 14)]
        (call,) = request["attempts"]
        assert (call["channel"], call["outcome"]) == ("sms", "accepted")
        assert call["detail"] == "answered by text while this call was going on"
        assert said(call).endswith("we have your answer by text. falcon one is assigned. thank you. goodbye.")
        offer, confirmation = drill.environment.twilio.delivered_to(FALCON)
        assert "39 13.14N 121 03.66W" in offer
        assert "ASSIGNED" in confirmation


@on_real_calls
async def test_sms_race(lab):
    async with lab.played("sms-race") as (drill, request):
        [(winner, _)] = assigned(request)
        loser = {"Falcon 1": EAGLE, "Eagle 2": FALCON}[winner]
        assert "STAND DOWN" in drill.environment.twilio.delivered_to(loser)[-1]
        assert not any("ASSIGNED" in each for each in drill.environment.twilio.delivered_to(loser))
        assert ("stand down" in said(request["attempts"][1])) == (winner == "Falcon 1")


@on_real_calls
async def test_a_line_test_says_it_is_a_test_and_reports_each_phone_and_number(lab):
    calls = [("Falcon 1", ["say Dispatch.", "expect press any key", "press 1"]), ("Eagle 2", ["busy"])]
    scenario, _ = load_scenario(lab.scenario(*calls))
    rules = load_scenario("sms-accept")[1]
    call_config = call_config_with(rules)
    async with environment(scenario, rules.roster, lab.engines, lab.folder) as world:
        world.twilio.fates += [Fate(), Fate(error_code=30034, statuses=("undelivered",))]
        speech = world.settings.speech.model_copy(update={"model": "openai/whisper-base"})
        given = (
            world.settings.model_copy(update={"speech": speech}),
            world.secrets,
            call_config,
            rules.roster.aircraft[:2],
        )
        findings = await try_phones(*given) + await try_texts(*given)
        assert [each.result for each in findings] == ["ok", "failed", "ok", "failed"]
        measured = findings[0].media_quality
        assert (measured.codec, measured.keys, measured.loss_in_percent) == ("ulaw", "rfc4733", 0)
        assert 0 < measured.seconds_to_ring < measured.seconds_to_answer
        assert f"speech at {measured.level_dbov} dBov, loss from them 0%, loss to them 0%" in findings[0].detail
        assert "busy" in findings[1].detail
        assert "not registered" in findings[3].detail
        assert "not a flight request" in await lab.recognize(world.desks.records[0].audio)
        assert "TEST ONLY" in world.twilio.delivered_to(FALCON)[0]
