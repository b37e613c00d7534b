"""The shipped scenarios on imaginary phones, where the gateway's voice is never late.

On real calls a late sentence leaves a pause, and a scenario that needs such a pause works only on a busy machine.
"""

import pytest

from gateway.dialog import signals
from gateway.dispatch.cancellation import Cancellation
from gateway.dispatch.cascade import events
from gateway.drill import desk
from gateway.drill.scenario import RADIO, load_scenario, scenario_names
from tests.dialog.phones import SECONDS_A_WORD, Center, call_config_with

NEED_MORE_THAN_PHONES = ("softphone", "sms-accept", "sms-race", "two-counties")
WORST_DAYS = ("fog", "mass-casualty")
"""Their calls overlap, and test_worst_days.py rehearses them."""
WORDS_LISTENED_BACK = int(desk._LISTENED_BACK_SECONDS / SECONDS_A_WORD)


def next_pause(phone):
    """The words that a desk listens to when the gateway has next spoken and stopped."""
    before = len(phone.heard)
    assert phone.center.run(120, lambda: phone.over or (phone.heard[before:] and not phone.speaking))
    return " ".join(" ".join(phone.heard[before:]).split()[-WORDS_LISTENED_BACK:])


def follow(phone, steps, lag, pauses=1):
    for step in steps:
        match step.verb:
            case "expect":
                heard = next_pause(phone)
                if pauses > 1 and not desk._holds(heard, step.argument):
                    heard = next_pause(phone)
                assert desk._holds(heard, step.argument), f"expected {step.argument!r}, and heard {heard!r}"
                phone.waits(lag)
            case "expect keys":
                assert phone.center.run(30, lambda keys=step.argument: "".join(k for _, k in phone.keys_sent) == keys)
            case "say":
                phone.says(step.argument)
            case "press":
                phone.presses(step.argument, after=0)
            case "wait" | "music":
                phone.waits(float(step.argument))
            case "beep":
                phone.happens(signals.Beeped)
            case "hang up":
                phone.waits(lag).hangs_up()
            case _:
                pytest.fail(f"an imaginary phone cannot {step.verb}")
    phone.is_hung_up_on()


def take(center, call, lag, pauses=1):
    assert center.run(120, lambda: center.ringing(call.desk)), f"{call.desk} was not called"
    phone = center.ringing(call.desk)
    if call.steps[0].verb == "busy":
        about = {"request_id": "r1", "aircraft": call.desk, "call_id": phone.call_id}
        center.submit(events.Unreached(at=center.now, outcome="busy", detail="busy", **about))
        phone.hangs_up()
    else:
        follow(phone.connect(), call.steps, lag, pauses)


def post(center, action):
    if action.post == "cancel":
        center.do(events.CancelAsked, cancellation=Cancellation.model_validate(action.body))
    else:
        center.do({"upgrade": events.Upgraded}[action.post])


@pytest.mark.parametrize("lag", [1, 5], ids=["quick desk", "slow desk"])
@pytest.mark.parametrize(
    "name", [each for each in scenario_names() if each not in (*NEED_MORE_THAN_PHONES, *WORST_DAYS)]
)
def test_each_desk_hears_what_it_expects_at_the_first_pause(name, lag):
    rehearse(name, lag)


def test_a_scenario_that_waits_for_the_full_menus_hears_them_after_a_silence(tmp_path):
    """As the first release's do."""
    steps = ["expect press any key", "press 5", "expect for a person", "press 1", "expect enter it and press pound"]
    steps += ["press 18#", "expect if that is wrong", "press 1", "expect or hang up", "hang up"]
    (tmp_path / "old.toml").write_text(f'ends = "assigned"\n[[call]]\ndesk = "Falcon 1"\nsteps = {steps}')
    rehearse(str(tmp_path / "old.toml"), lag=1, pauses=2)


def rehearse(name, lag, pauses=1):
    scenario, rules = load_scenario(name)
    center = Center(call_config_with(rules), **scenario.request)
    first, *later = (each for each in scenario.call if each.desk != RADIO)
    take(center, first, lag, pauses)
    assert {each.when for each in (*scenario.cad, *scenario.call_in)} <= {"attempt.ended"}
    for action in scenario.cad:
        post(center, action)
    for call in scenario.call_in:
        follow(center.call_from(rules.roster.get(call.desk).phones[0].number), call.steps, lag)
    for call in later:
        take(center, call, lag)
    assert center.mission.state == scenario.ends
