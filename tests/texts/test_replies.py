import asyncio
from dataclasses import replace

import pytest

from gateway.dispatch.cascade import events
from gateway.dispatch.roster import Roster
from gateway.sms import codes
from gateway.store import texts
from tests.conftest import both_databases
from tests.texts.conftest import NUMBERS


@pytest.fixture
async def asked(center):
    await center.request()
    return center


@pytest.mark.parametrize(
    "body",
    [
        "ACCEPT {code} 18",
        "{code} accept, eta 18 min",
        "ACCEPT {code} + ETA 18",
        "accept {code}+18",
        "ACCEPT {code} and ETA 18",
        "18 Accept {code}.",
        "accept{lower} 18",
        "Accept #{spaced} - 18",
    ],
)
async def test_an_acceptance_as_people_type_it(asked, body):
    code = asked.code("Falcon 1")
    await asked.reply(
        "Falcon 1", body.replace("{lower}", f" {code.lower()}").replace("{spaced}", f"{code[0]} {code[1:]}")
    )
    assert (asked.assigned, asked.mission.attempts[-1].channel) == ([("Falcon 1", 18)], "sms")
    assert "ETA 18 min" in asked.texts("Falcon 1")[-1]


@pytest.mark.parametrize(
    ("body", "turndown"),
    [
        ("DECLINE {code} wx at base", ("weather", "base")),
        ("mx, decline {code}", ("maintenance", None)),
        ("no {code}", ("other", None)),
    ],
)
async def test_a_turndown_is_recorded_and_the_next_provider_is_told_of_it(asked, body, turndown):
    await asked.reply("Falcon 1", body)
    assert [(each.reason, each.weather_at) for each in asked.mission.turndowns] == [turndown]
    assert "Falcon 1 declines" in asked.texts("Falcon 1")[-1]
    assert "TURNED DOWN: Foothill Air" in asked.texts("Eagle 2")[0]


@both_databases
async def test_wait_then_accept_then_eta_lift_off_and_abort(asked):
    await asked.reply("Falcon 1", "wait {code}")
    assert (asked.mission.ask.stage, "holding 5 min" in asked.texts("Falcon 1")[-1]) == ("checking", True)
    await asked.reply("Falcon 1", "accept {code}")
    assert asked.assigned == [("Falcon 1", None)]
    await asked.reply("Falcon 1", "ETA {code} 22")
    await asked.reply("Falcon 1", "no {code}")
    assert (asked.assigned, asked.mission.pending()) == ([("Falcon 1", 22)], [])
    await asked.reply("Falcon 1", "{code} lifted off, eta 9")
    assert (asked.assigned, asked.mission.assignments[0].stage) == ([("Falcon 1", 9)], "en_route")
    await asked.reply("Falcon 1", "{code} abort, weather en route")
    assert (asked.assigned, asked.mission.turndowns[0].aborted) == ([], True)


@pytest.mark.parametrize(
    "body",
    [
        "ACCEPT 18",
        "yes",
        "ACCEPT Z999 18",
        "{code}",
        "ok {code}",
        "maybe {code}",
        "accept {code} if the fog lifts",
        "{code} 18",
        "👍",
    ],
)
async def test_these_accept_nothing_and_get_one_hint(asked, body):
    await asked.reply("Falcon 1", body)
    assert asked.assigned == []
    assert ["nothing changed" in each for each in asked.texts("Falcon 1")] == [False, True]


async def test_a_code_works_only_from_its_own_number(asked):
    await asked.busy()
    for sender in ("Eagle 2", "+15305550177"):
        await asked.reply(sender, f"ACCEPT {asked.code('Falcon 1')} 18")
    assert asked.assigned == []
    assert asked.twilio.delivered_to("+15305550177") == []


async def test_a_code_expires(start, twilio):
    async with start(code_minutes=1e-9) as center:
        await center.request()
        await center.reply("Falcon 1", "ACCEPT {code} 18")
        assert (center.assigned, "no open request" in center.texts("Falcon 1")[-1]) == ([], True)
        assert (await center.web.get(center.link("Falcon 1"))).status_code == 404


@both_databases
async def test_codes_are_never_reused_and_grow_when_the_short_ones_run_out(asked, monkeypatch):
    monkeypatch.setattr(codes.secrets, "choice", lambda letters: "K")
    monkeypatch.setattr(codes.secrets, "randbelow", lambda limit: 0)
    brief = asked.dialed[0].brief
    issued = await asked.dispatcher.database.run(
        lambda db: [codes.issue(db, asked.mission, brief, "+15305550177", [], 0) for _ in range(3)]
    )
    assert issued == ["K100", "K1000", "K10000"]


@pytest.mark.parametrize("respond", [lambda text: text, lambda text: "I am driving and will reply later."])
@both_databases
async def test_an_auto_responder_changes_nothing_and_the_exchange_ends(asked, respond):
    answered = 0
    while answered < len(asked.texts("Falcon 1")) < 10:
        await asked.reply("Falcon 1", respond(asked.texts("Falcon 1")[answered]))
        answered += 1
    assert answered == 3
    assert [each.outcome for each in asked.mission.attempts] == [None]


@both_databases
async def test_a_reply_with_a_nul_in_it_is_stored_and_read(asked):
    await asked.reply("Falcon 1", "DECLINE {code} crew \0")
    assert [each["body"][-6:] for each in await asked.trail("text.received")] == ["crew \ufffd"]
    assert [each.reason for each in asked.mission.turndowns] == ["crew"]


async def test_thanks_gets_no_hint(asked):
    await asked.reply("Falcon 1", "Copy, thanks")
    assert len(asked.texts("Falcon 1")) == 1


async def test_a_turndown_without_a_code_goes_to_a_person(asked):
    await asked.reply("Falcon 1", "Unable, fog at base")
    assert (asked.mission.turndowns, asked.alerts) == ([], ["unclear_text"])


@both_databases
async def test_a_turndown_since_our_text_is_told_and_the_old_code_never_accepts(asked):
    await asked.busy()
    old = asked.code("Eagle 2")
    await asked.reply("Falcon 1", "decline {code} weather en route")
    for _ in range(2):
        await asked.reply("Eagle 2", f"ACCEPT {old} 18")
        assert asked.assigned == []
    again = asked.texts("Eagle 2")[-1]
    assert "NOT assigned" in again
    assert "TURNED DOWN: Foothill Air just now, weather en route" in again
    await asked.reply("Eagle 2", "ACCEPT {code} 18")
    assert asked.assigned == [("Eagle 2", 18)]


async def test_a_late_provider_is_told_of_the_turndown_too_and_can_then_accept(asked):
    await asked.busy()
    await asked.reply("Eagle 2", "decline {code} weather at base")
    await asked.reply("Falcon 1", "ACCEPT {code} 18")
    assert (asked.assigned, "TURNED DOWN: Summit Medical" in asked.texts("Falcon 1")[-1]) == ([], True)
    await asked.reply("Falcon 1", "ACCEPT {code} 18")
    assert (asked.assigned, asked.mission.pending("Falcon 1")) == ([("Falcon 1", 18)], [])


async def test_a_stand_bys_code_does_not_accept_the_response(center):
    await center.request(kind="standby")
    old = center.code("Falcon 1")
    await center.reply("Falcon 1", "ACCEPT {code} 6")
    await center.do(events.Upgraded)
    await center.reply("Falcon 1", f"ACCEPT {old} 6")
    assert center.mission.assignments[0].kind == "standby"
    await center.reply("Falcon 1", "ACCEPT {code} 15")
    assert (center.mission.assignments[0].kind, center.assigned) == ("response", [("Falcon 1", 15)])


@both_databases
async def test_two_acceptances_at_once_make_one_assignment_and_the_loser_is_told(asked):
    await asked.busy()
    await asyncio.gather(*(asked.reply(name, "ACCEPT {code} 18") for name in ("Falcon 1", "Eagle 2")))
    [(winner, _)] = asked.assigned
    [loser] = {"Falcon 1", "Eagle 2"} - {winner}
    assert "STAND DOWN" in asked.texts(loser)[-1]
    assert [each.kind for each in asked.mission.pending(loser)] == ["stand_down"]


@both_databases
async def test_a_repeated_callback_is_acted_on_once(asked):
    for _ in range(3):
        await asked.reply("Falcon 1", "hello?", sid="SM1")
    assert len(await asked.trail("text.received")) == 1


async def test_cancel_from_a_provider_on_a_mission_cancels_nothing_alerts_and_phones_it(asked):
    await asked.reply("Falcon 1", "ACCEPT {code} 18")
    await asked.do(events.CallEnded, call_id=asked.dialed[0].call_id)
    await asked.reply("Falcon 1", " Cancel ")
    assert (asked.assigned, asked.alerts) == ([("Falcon 1", 18)], ["opted_out"])
    assert [each.kind for each in asked.dialed[-1].brief.notices] == ["opt_out"]


async def test_stop_while_checking_weather_is_phoned_and_with_no_request_still_alerts(asked):
    await asked.reply("Falcon 1", "wait {code}")
    await asked.do(events.CallEnded, call_id=asked.dialed[0].call_id)
    await asked.reply("Falcon 1", "STOP")
    assert asked.dialed[-1].brief.purpose == "recontact"
    await asked.reply("Condor 3", "STOP")
    assert [(each.kind, each.call) for each in asked.dispatcher.board.center.alerts] == [("opted_out", ["Condor 3"])]


@pytest.mark.parametrize("path", ["/sms/inbound", "/sms/status?text=1"])
async def test_a_callback_without_twilios_signature_for_the_public_url_is_refused(asked, path):
    form = {
        "MessageSid": "SM1",
        "From": NUMBERS["Falcon 1"],
        "Body": f"ACCEPT {asked.code('Falcon 1')} 18",
        "FromCity": "",
    }
    genuine = (await asked.twilio.post(f"{asked.url}/elsewhere", form)).request
    forgeries = [{}, {"X-Twilio-Signature": "x"}, {"X-Twilio-Signature": genuine.headers["X-Twilio-Signature"]}]
    for headers in forgeries:
        assert (await asked.web.post(asked.url + path, content=genuine.content, headers=headers)).status_code == 403
    assert await asked.dispatcher.database.run(lambda db: texts.one(db, "SM1")) is None


async def test_the_signature_is_checked_against_the_public_url_whatever_a_proxy_says(asked):
    asked.twilio.client.headers["Host"] = "gateway.internal"
    await asked.reply("Falcon 1", "ACCEPT {code} 18")
    assert asked.assigned == [("Falcon 1", 18)]


@pytest.mark.parametrize(
    ("body", "alerts"),
    [
        ("CANCEL {code}", ["unclear_text"]),
        ("{code} diverted", ["unclear_text"]),
        ("ETA {code} +10", ["unclear_text"]),
        ("copy {code}", []),
    ],
)
async def test_what_an_assigned_provider_texts_and_we_cannot_act_on_goes_to_a_person(asked, body, alerts):
    await asked.reply("Falcon 1", "ACCEPT {code} 18")
    await asked.reply("Falcon 1", body)
    assert (asked.assigned, asked.alerts) == ([("Falcon 1", 18)], alerts)


@pytest.mark.parametrize("kind", ["standby", "response"])
async def test_a_lift_off_with_no_response_assigned_is_told_not_to_fly_and_alerts(center, kind):
    await center.request(kind=kind)
    if kind == "standby":
        await center.reply("Falcon 1", "ACCEPT {code} 6")
    await center.reply("Falcon 1", "{code} lifted off eta 9")
    assert ("Do not fly" in center.texts("Falcon 1")[-1], center.alerts) == (True, ["unassigned_flight"])


async def test_an_acceptance_with_no_code_alerts(asked):
    await asked.reply("Falcon 1", "Accept, eta 18")
    assert (asked.assigned, asked.alerts) == ([], ["unclear_text"])


async def test_a_provider_checking_weather_is_texted_that_the_scene_moved_and_can_correct_its_eta(asked):
    await asked.reply("Falcon 1", "wait {code}")
    await asked.do(events.Amended, changes={"location": {"coordinates": "39 40.00N 121 03.66W"}})
    assert "39 40.00N" in asked.texts("Falcon 1")[-1]
    for eta in (18, 35):
        await asked.reply("Falcon 1", f"ACCEPT {{code}} {eta}")
    assert asked.assigned == [("Falcon 1", 35)]


async def test_only_a_text_whose_facts_are_true_again_can_be_accepted(center):
    await center.request(hazards="power lines")
    await center.do(events.Amended, changes={"hazards": "none seen"})
    between = center.code("Falcon 1")
    await center.do(events.Amended, changes={"hazards": "power lines"})
    await center.reply("Falcon 1", f"accept {between} 12")
    assert (center.assigned, "Hazards: power lines" in center.texts("Falcon 1")[-1]) == ([], True)
    await center.reply("Falcon 1", "accept {code} 12")
    assert center.assigned == [("Falcon 1", 12)]
    for value in ("none seen", "power lines", "none seen"):
        await center.do(events.Amended, changes={"hazards": value})
        assert center.texts("Falcon 1")[-1].splitlines()[1] == f"Hazards: {value}"


async def test_a_link_that_showed_an_older_scene_is_asked_again(asked):
    await asked.do(events.Amended, changes={"location": {"coordinates": "39.6, -121.061"}})
    answer = {"answer": "accept", "eta": "8", "told": ""}
    stale = await asked.web.post(asked.link("Falcon 1"), data=answer | {"revision": "0"})
    assert (stale.status_code, asked.assigned) == (409, [])
    await asked.web.post(asked.link("Falcon 1"), data=answer | {"revision": "1"})
    assert asked.assigned == [("Falcon 1", 8)]


async def test_a_code_outlives_its_aircrafts_name_and_nothing_is_texted_again(asked):
    rules = asked.dispatcher.rules
    rows = [each.model_copy(update={"name": each.name.upper().replace(" ", "-")}) for each in rules.roster.aircraft]
    await asked.dispatcher.use(replace(rules, roster=Roster(aircraft=rows)), "admin")
    await asked.settle()
    assert len(asked.texts("Falcon 1")) == 1
    await asked.reply("Falcon 1", "accept {code} 12")
    assert asked.assigned == [("FALCON-1", 12)]
