"""Whatever is said, pressed or decided, in whatever order, the dialog keeps its promises and every call ends."""

import contextlib
import os
import random

import pytest

from gateway.dialog import signals
from gateway.dispatch.cancellation import Cancellation
from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.commands import Refused
from tests.dialog.phones import Center, call_config

TALK = (
    *("Ready.", "We accept.", "We accept, 20 minutes.", "Yes.", "Yes.", "No.", "Negative, weather.", "Unable.", "15."),
    *("Let me check weather.", "Say again.", "Get me a person.", "Copy.", "At the scene.", "Banana.", "", "Hold on."),
    *("Please leave a message.", "Please continue to hold.", "We're aborting.", "We lifted off.", "Yes, but wait."),
    *(
        "What's the weight?",
        "Any turndowns?",
        "What frequency?",
        "Slow down.",
        "Spell that.",
        "We can go in ten minutes.",
    ),
    *("We can meet at the airport.", "We're already on that call.", "Yes, but we need fuel first."),
)
KEYS = ("1", "1", "1", "1", "2", "3", "4", "5", "7", "9", "*", "0", "18#", "18#", "4471#", "5582#", "#")
FLEET = ("Falcon 1", "Eagle 2", "Condor 3")


def meddle(center, chance):
    aircraft = chance.choice(FLEET)
    kind, fields = chance.choice(
        [
            (events.Declined, {"aircraft": aircraft, "reason": "weather", "weather_at": "base"}),
            (events.Amended, {"changes": {"hazards": f"tower {chance.randrange(9)}"}}),
            (events.CancelAsked, {"cancellation": Cancellation(role=chance.choice(["other", "incident_commander"]))}),
            (events.Chosen, {"aircraft": aircraft}),
            (events.Skipped, {"aircraft": aircraft}),
            (events.Upgraded, {}),
            (events.Resumed, {}),
        ]
    )
    with contextlib.suppress(Refused):
        center.do(kind, **fields)


def act(center, chance):
    live = [each for each in center.phones if not each.over and each.name != "desk"]
    roll = chance.random()
    if roll < 0.03:
        return meddle(center, chance)
    if roll < 0.05 or not live:
        return center.call_from(f"+1530555010{chance.randint(1, 4)}")
    phone = chance.choice(live)
    if not phone.connected:
        return phone.connect()
    if phone.at_desk:
        return phone.happens(chance.choice([signals.DeskUnanswered] * 4 + [signals.DeskJoined, signals.HungUp]))
    if roll < 0.09:
        return phone.happens(
            chance.choice([signals.HungUp] * 3 + [signals.WentDeaf, signals.Beeped, signals.TakenOver])
        )
    if phone.on_hold and roll < 0.6:
        return phone.waits(chance.choice([0, 3, 20])).happens(signals.Resumed)
    if roll < 0.11:
        return phone.happens(chance.choice([signals.Held] * 3 + [signals.PassedOn]))
    if chance.random() < 0.7:
        center.run(60, lambda: not phone.speaking)
    return phone.presses(chance.choice(KEYS), chance.random() * 2) if roll < 0.6 else phone.says(chance.choice(TALK))


class Watched(Center):
    """Checks each acceptance against what that phone was really played and given."""

    accepted = 0

    def submit(self, event):
        phone = next((each for each in self.phones if each.call_id == getattr(event, "call_id", None)), None)
        if isinstance(event, events.Accepted):
            self.accepted += 1
            read_back = "I have " in phone.transcript
            assert read_back or ("1" in phone.pressed and phone.over), "speech alone accepted"
            for turndown in (each for each in self.mission.turndowns if each.id in event.told):
                # A call-back does not repeat what the call before it told.
                heard = [
                    each for call in self.phones if call is phone or call.name == phone.name for each in call.heard
                ]
                spoken = self.call_config.book.speak(turndown.aircraft)
                assert any(f"{turndown.provider}, {spoken}" in sentence for sentence in heard)
        super().submit(event)


@pytest.mark.parametrize("policy", ["ssv-862", "carc-445", "kern"])
def test_any_conversation(policy):
    accepted = 0
    for seed in range(int(os.environ.get("DIALOG_EXAMPLES", "35"))):
        chance = random.Random(f"{policy}{seed}")
        center = Watched(call_config(policy), kind=chance.choice(["response", "response", "standby"]))
        for _ in range(80):
            act(center, chance)
        accepted += center.accepted

        ever_assigned = {each.aircraft for each in (*center.mission.assignments, *center.mission.released)}
        for phone in center.phones:
            for name in FLEET:
                spoken = center.call_config.book.speak(name)
                assert f"{spoken} is assigned." not in phone.heard or name in ever_assigned, seed
        talking = [each for each in center.phones if each.connected and not each.over]
        for _ in range(90):
            for phone in talking:
                if phone.at_desk:
                    phone.hangs_up()
            center.run(10)
        assert all(each.over for each in talking), seed
    assert accepted >= 10
