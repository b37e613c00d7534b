"""Texts that are neither yes nor no, and offers after many turndowns."""

import pytest

from gateway.config.prompts import load_templates
from gateway.dispatch.cascade.draft import Draft
from gateway.dispatch.cascade.queries import brief_for
from gateway.sms.wording import Wording
from tests.dialog.test_one_call import foggy_day


@pytest.mark.parametrize(
    ("body", "condition", "turndowns"),
    [
        ("ACCEPT {code} with a 15 min delay", "delay", []),
        ("{code} fog at scene, can meet at the airport", "rendezvous", [("weather", "scene")]),
        ("{code} we are already on that call", "already_flying", []),
    ],
)
async def test_a_condition_by_text_assigns_nothing_and_hides_no_weather(center, body, condition, turndowns):
    await center.request()
    await center.reply("Falcon 1", body)
    assert (center.assigned, [each.condition for each in center.mission.attempts if each.condition]) == (
        [],
        [condition],
    )
    assert [(each.reason, each.weather_at) for each in center.mission.turndowns] == turndowns
    assert ("Do not fly" in center.texts("Falcon 1")[-1]) == (condition != "already_flying")


def test_an_aircraft_s_repeated_turndowns_are_one_line():
    center = foggy_day(3)
    config, mission = center.call_config, center.mission
    brief = brief_for(Draft(center.board, config.rules, center.now), mission, config.rules.roster.aircraft[-1], None)
    wording = Wording(load_templates("texts.toml"), config.book, "Valley Dispatch", "")
    lines = wording.turndowns(brief, mission.turndowns, center.now)
    assert (len(lines), lines[0]) == (5, "TURNED DOWN nearby 3 times: Summit Air just now, weather at base")
