"""What real lines do: each way of sending keys, echo, silence, machines, a transfer, a dead recognizer."""

import asyncio
from dataclasses import replace

from gateway.drill.environment import environment
from gateway.drill.scenario import load_scenario
from gateway.speech.audio import RATE
from gateway.speech.hearing import Hearing
from gateway.speech.settings import SpeechSettings
from gateway.store import calls as stored_calls
from gateway.telephony.sweeper import Sweeper
from gateway.web.console.request_record import Conversation
from tests.calls.lab import ACCEPT, CONFIRM, DECISION, GATE, assigned, connected_lines, on_real_calls, outcomes, said


async def keys_work(lab, keys, verb):
    """The desk interrupts the read-out with its key, enters an ETA with a repeated digit, and hangs up."""
    steps = [
        "wait 1",
        f"{verb} 5",
        "wait 17",
        f"{verb} 1",
        "expect minutes then pound | and press pound",
        f"{verb} 11#",
    ]
    steps += ["expect to confirm", f"{verb} 1", "expect or hang up", "hang up"]
    async with lab.played(lab.scenario(("Falcon 1", steps), top=f"keys = {keys!r}")) as (_, request):
        assert assigned(request) == [("Falcon 1", 11)]
        [attempt] = request["attempts"]
        assert "".join(line["text"][-2] for line in attempt["transcript"] if line["kind"] == "key") == "5111#1"
        assert "take this flight" not in said(attempt)


@on_real_calls
async def test_keys_as_sip_info(lab):
    await keys_work(lab, "info", "press")


@on_real_calls
async def test_keys_in_band(lab):
    await keys_work(lab, "inband", "press")


@on_real_calls
async def test_keys_in_band_from_a_line_that_offered_rfc_4733(lab):
    await keys_work(lab, "rfc4733", "tones")


@on_real_calls
async def test_a_repeated_digit_survives_a_gateway_that_reads_its_keys_late(lab):
    steps = [
        "wait 1",
        "press 5",
        "wait 17",
        "press 1",
        "expect minutes then pound | and press pound",
        "press 22#",
        *CONFIRM,
    ]
    async with lab.drill(lab.scenario(("Falcon 1", steps))) as running:
        [ari] = running.gateway.telephony._lines.servers
        route, held = ari._route, []

        def route_twos_late(event, on_arrival):
            held.append(event)
            while held and event.get("digit") != "2":
                route(held.pop(0), on_arrival)

        ari._route = route_twos_late
        assert assigned(await running.play()) == [("Falcon 1", 22)]


@on_real_calls
async def test_our_echo_answers_nothing_and_the_dispatcher_is_still_heard(lab):
    steps = [
        "echo",
        *GATE,
        DECISION,
        "say We will take that flight.",
        "expect minutes then pound | and press pound",
        "say Twenty five minutes.",
        *CONFIRM,
    ]
    async with lab.played(lab.scenario(("Falcon 1", steps))) as (_, request):
        assert assigned(request) == [("Falcon 1", 25)]
        assert "sorry" not in said(request["attempts"][0])


@on_real_calls
async def test_a_voice_interrupts_the_read_out_and_last_words_before_a_hang_up_count(lab):
    steps = [*GATE, "wait 6", "say We have to decline for maintenance.", "expect if that is wrong", "hang up"]
    last = [*GATE, DECISION, "say We are unable because we have no crew.", "hang up"]
    async with lab.played(lab.scenario(("Falcon 1", steps), ("Eagle 2", last), ("Condor 3", ["busy"]))) as (_, request):
        assert [each["reason"] for each in request["attempts"]] == ["maintenance", "crew", None]
        assert "take this flight" not in said(request["attempts"][0])


@on_real_calls
async def test_busy_no_answer_and_trunk_failure_differ_and_none_is_a_turndown(lab):
    calls = [
        ("Falcon 1", ["busy"]),
        ("Eagle 2", ["ring 30"]),
        ("Condor 3", ["trunk failure"]),
        ("Condor 3", ["trunk failure"]),
        ("Condor 3", ["busy"]),
        ("coordinator", ["busy"]),
    ]
    top = "ends = 'exhausted'\n[timing]\nring_seconds = 4\nalert_repeat_seconds = 600"
    async with lab.played(lab.scenario(*calls, top=top)) as (_, request):
        assert outcomes(request) == [
            ("Falcon 1", "busy"),
            ("Eagle 2", "no_answer"),
            ("Condor 3", "failed"),
            ("Condor 3", "busy"),
        ]
        assert request["turndowns"] == []
        assert [each["aircraft"] for each in request["alerts"][-1]["call"]] == ["Falcon 1", "Eagle 2", "Condor 3"]


@on_real_calls
async def test_a_muted_line_and_recorded_announcements_end_in_their_outcomes(lab):
    prompts = lab.public_data() / "asterisk-prompts"
    calls = [
        ("Falcon 1", ["mute"]),
        ("Eagle 2", [f"play {prompts / 'ss-noservice.wav'}"]),
        ("Condor 3", [f"play {prompts / 'joined-unavailable.wav'}"]),
        ("coordinator", ["busy"]),
    ]
    top = "[timing]\ngate_seconds = 25\nalert_repeat_seconds = 600"
    async with lab.played(lab.scenario(*calls, top=top)) as (_, request):
        assert outcomes(request) == [("Falcon 1", "no_answer"), ("Eagle 2", "failed"), ("Condor 3", "voicemail")]


@on_real_calls
async def test_zero_bridges_the_coordinator_and_their_talk_is_recorded(lab):
    provider = [
        *GATE,
        "wait 6",
        "press 0",
        "expect what do you need",
        "say We can send the airplane instead.",
        "wait 1",
    ]
    desk = ["expect is on the line", "say This is the coordinator, what do you need?", "expect the airplane", "hang up"]
    async with lab.played(lab.scenario(("Falcon 1", provider), ("coordinator", desk))) as (drill, request):
        assert request["state"] == "needs_coordinator"
        [attempt] = request["attempts"]
        assert "what do you need" in said(attempt, "coordinator", "full_transcript")
        assert "airplane" in said(attempt, "provider", "full_transcript")
        call = await drill.gateway.dispatcher.database.read(lambda db: stored_calls.one(db, attempt["call_id"]))
        shown = [(each["speaker"], each["text"].lower()) for each in Conversation(call, None, None).said]
        assert [who for who, text in shown if "do you need" in text or "airplane" in text] == [
            "coordinator",
            "provider",
        ]
        answer = {"by": "coordinator 1", "aircraft": "Falcon 1", "outcome": "accepted", "eta_minutes": 12}
        request = (await drill.http.post(f"/v1/requests/{request['id']}/answer", json=answer)).json()
        assert assigned(request) == [("Falcon 1", 12)]


@on_real_calls
async def test_a_read_out_longer_than_asterisks_queue_arrives_whole(lab):
    hazards = "Power lines along the north side of the road and a radio tower half a mile to the east"
    top = f"[request]\nhazards = {hazards!r}\nterrain = {hazards!r}\nlanding_zone = 'the ball field behind the school'"
    steps = [*GATE, DECISION, "press *", DECISION, "hang up"]  # the repeat is ready at once, and comes in one burst
    calls = [("Falcon 1", steps), *((desk, ["busy"]) for desk in ("Eagle 2", "Condor 3", "coordinator"))]
    async with lab.played(lab.scenario(*calls, top=top)) as (drill, request):
        sent = sum(
            len(lab.engines.voice.say(line["text"]))
            for line in request["attempts"][0]["transcript"]
            if line["speaker"] == "gateway"
        )
        assert 70 * RATE < sent <= len(drill.environment.desks.records[0].audio)


@on_real_calls
async def test_a_call_that_nobody_is_running_is_hung_up(lab):
    scenario, rules = load_scenario(lab.scenario(("Falcon 1", ["ring 0"]), ("Eagle 2", ["ring 0"])))
    async with environment(scenario, rules.roster, lab.engines, lab.folder) as world, connected_lines(world) as lines:
        lost, live = [await lines.dial(name, f"+153055501{name}") for name in ("01", "02")]
        lost.ari.unwatch(lost.channel_id)  # as after a hang-up that never reached Asterisk
        await Sweeper(lines).work()
        while lost.channel_id in await lost.ari.channel_ids():
            await asyncio.sleep(0.1)
        assert live.channel_id in await live.ari.channel_ids()


class Broken:
    streams = False

    def open(self, question):
        return self

    def read(self, pcm):
        raise RuntimeError("the recognizer is gone")

    dictate = read


@on_real_calls
async def test_with_the_recognizer_dead_the_call_goes_on_by_keys(lab):
    deaf = replace(lab.engines, hearing=Hearing(SpeechSettings(), lambda question: [], Broken()))
    steps = [*GATE, *ACCEPT]
    steps[steps.index(DECISION)] = "expect for a person"
    steps[steps.index("expect minutes then pound | and press pound")] = "expect then press pound"
    try:
        async with lab.played(lab.scenario(("Falcon 1", steps)), deaf) as (drill, request):
            assert assigned(request) == [("Falcon 1", 18)]
            assert [each["kind"] for each in request["alerts"]] == ["recognizer"]
            assert (await drill.http.get("/readyz")).status_code == 503
    finally:
        deaf.hearing.close()
