"""Every shipped scenario, on real Asterisk with real SIP and audio."""

import pytest

from gateway.drill.run import DrillFailed
from gateway.drill.scenario import FOLDER
from gateway.service.loading import shared_topic_model
from gateway.telephony.recording import read_channels
from tests.calls.lab import assigned, eventually, loudness, on_real_calls, outcomes, place, said


@on_real_calls
async def test_cascade(lab):
    async with lab.played("cascade") as (drill, request):
        assert outcomes(request) == [("Falcon 1", "busy"), ("Eagle 2", "declined"), ("Condor 3", "accepted")]
        assert assigned(request) == [("Condor 3", 18)]
        busy, declined, accepted = request["attempts"]
        assert (declined["reason"], declined["weather_at"]) == ("weather", "base")
        assert (busy["recording_url"], busy["transcript"]) == (None, [])
        assert "[pressed 1] [pressed 8] [pressed #]" in said(accepted, "provider")

        # What the third desk heard, judged from the audio that reached it.
        heard = await lab.recognize(drill.environment.desks.records[-1].audio)
        assert place(heard, "summit medical") < place(heard, "weather at base") < place(heard, "motorcycle crash")

        # The recording has each side on its own channel, where the transcript says.
        recording = await drill.http.get(declined["recording_url"])
        (path := lab.folder / "declined.wav").write_bytes(recording.content)
        ours, theirs = read_channels(path)
        crash = next(line["offset"] for line in declined["transcript"] if "crash" in line["text"])
        # The greeting is the one moment at which the gateway is surely silent: an answer can cross the long menu.
        greeting = next(line["offset"] for line in declined["transcript"] if line["speaker"] == "provider")
        assert loudness(ours, crash) > 10 * loudness(theirs, crash)
        assert loudness(theirs, greeting) > 10 * loudness(ours, greeting)
        part = await drill.http.get(declined["recording_url"], headers={"Range": "bytes=100-199"})
        assert (part.status_code, part.content) == (206, recording.content[100:200])

        types = [each["type"] for each in drill.webhooks]
        assert types.index("request.received") < types.index("turndown.recorded") < types.index("request.assigned")
        assert types.count("attempt.ended") == 3
        last = drill.webhooks[-1]["data"]["request"]
        assert last["attempts"] == request["attempts"]
        assert "weather" in said(declined, "provider", "full_transcript")


@on_real_calls
async def test_abort(lab):
    async with lab.played("abort") as (_, request):
        assert assigned(request) == [("Eagle 2", 20)]
        assert "falcon one, aborted this flight" in said(request["attempts"][-1])
        assert "weather en route" in said(request["attempts"][-1])
        [call_in] = request["calls"]
        assert said(call_in, "provider").startswith("[pressed a digit] " * 4)


@on_real_calls
async def test_all_decline(lab):
    async with lab.played("all-decline") as (drill, request):
        [exhausted] = [each["data"] for each in drill.webhooks if each["type"] == "request.exhausted"]
        reasons = [(each["reason"], each["weather_at"]) for each in exhausted["reasons"]]
        assert reasons == [("weather", "en_route"), ("maintenance", None), ("committed", None)]
        assert [(each["kind"], each["acknowledged_by"]) for each in request["alerts"]] == [("exhausted", "desk phone")]


@on_real_calls
async def test_misheard(lab):
    async with lab.played("misheard") as (_, request):
        assert outcomes(request) == [("Falcon 1", "declined"), ("Eagle 2", "accepted")]
        assert "i have falcon one taking this flight" in said(request["attempts"][0])


@on_real_calls
async def test_weather_check(lab):
    async with lab.played("weather-check") as (_, request):
        assert outcomes(request) == [("Falcon 1", "checking"), ("Falcon 1", "accepted")]


@on_real_calls
async def test_questions(lab):
    """With one question that only the topic model understands."""
    scenario = (FOLDER / "questions.toml").read_text()
    assert "How much does the patient weigh" in scenario
    (path := lab.folder / "questions.toml").write_text(
        scenario.replace("How much does the patient weigh", "Is it a big fellow")
    )
    await eventually(lambda: shared_topic_model().loaded)
    async with lab.played(str(path)) as (drill, request):
        assert assigned(request) == [("Falcon 1", 18)]
        assert said(request["attempts"][0]).count("one eight zero pounds") >= 2
        assert [each["data"]["topic"] for each in drill.webhooks if each["type"] == "question.asked"] == ["hazards"]


@on_real_calls
async def test_comm_center(lab):
    async with lab.played("comm-center") as (drill, request):
        assert outcomes(request) == [("Falcon 1", "declined"), ("Falcon 2", "declined"), ("Falcon 3", "accepted")]
        assert len(drill.environment.desks.records) == 1


@on_real_calls
async def test_two_counties(lab):
    async with lab.played("two-counties") as (drill, request):
        assert (request["jurisdiction"], outcomes(request)) == ("north", [("Falcon 1", "accepted")])
        assert (
            "assigned to an incident of South County"
            in (await drill.http.get(f"/v1/requests/{request['id']}/trail")).text
        )
        sent = {name: cad.received for name, cad in drill.environment.county_cads.items()}
        assert assigned(sent["south"][-1]["data"]["request"]) == [("Eagle 2", 9)]
        assert assigned(sent["north"][-1]["data"]["request"]) == [("Falcon 1", 18)]
        assert "Oak Flat" not in str(sent["north"]) and request["incident"] not in str(sent["south"])


@on_real_calls
async def test_standby(lab):
    async with lab.played("standby") as (_, request):
        assert (request["kind"], assigned(request)) == ("response", [("Falcon 1", 15)])
        assert "do not launch" in said(request["attempts"][0])
        assert "do not launch" not in said(request["attempts"][1])


@on_real_calls
async def test_unverified_cancel(lab):
    async with lab.played("unverified-cancel") as (_, request):
        assert assigned(request) == [("Falcon 1", 15)]
        assert (request["notices"][-1]["kind"], request["notices"][-1]["status"]) == (
            "unverified_cancel",
            "acknowledged",
        )
        assert "cancellation that is not verified" in said(request["calls"][0])


@on_real_calls
async def test_verified_cancel(lab):
    async with lab.played("verified-cancel") as (_, request):
        assert assigned(request) == []
        assert (request["notices"][-1]["kind"], request["notices"][-1]["status"]) == ("stand_down", "acknowledged")


@on_real_calls
async def test_hold_queue(lab):
    async with lab.played("hold-queue") as (_, request):
        assert outcomes(request) == [("Falcon 1", "accepted")]
        assert said(request["attempts"][0]).count("press any key") >= 3


@on_real_calls
async def test_spoken_accept(lab):
    async with lab.played("spoken-accept") as (_, request):
        assert assigned(request) == [("Falcon 1", 25)]
        assert not any(line["kind"] == "key" for line in request["attempts"][0]["transcript"])


@on_real_calls
async def test_voicemail(lab):
    async with lab.played("voicemail") as (drill, request):
        assert outcomes(request) == [("Falcon 1", "voicemail"), ("Eagle 2", "accepted")]
        message = await lab.recognize(drill.environment.desks.records[0].audio)
        assert "please call" in message
        assert "crash" not in message


@on_real_calls
async def test_phone_menu(lab):
    async with lab.played("phone-menu") as (drill, request):
        assert (drill.environment.desks.records[0].keys, assigned(request)) == ("2104#", [("Falcon 1", 15)])


@on_real_calls
async def test_a_scenario_that_stalls_says_where(lab):
    path = lab.scenario(("Falcon 1", ["expect purple elephants", "press 5"]), top="limit_minutes = 0.001")
    async with lab.drill(path) as drill:
        await drill.http.post("/v1/requests", json=drill.scenario.request)
        await eventually(lambda: any(each.words for each in drill.environment.desks.records))
        with pytest.raises(
            DrillFailed, match=r'Falcon 1 got no further than "expect purple elephants"\. It last heard'
        ):
            await drill.play()
