"""The `fog` and `mass-casualty` drills on imaginary phones, with every desk on the line at once."""

from collections import Counter

import pytest

from gateway.dialog import signals
from gateway.dispatch.cascade import events
from gateway.drill import desk
from gateway.drill.scenario import load_scenario
from tests.dialog.phones import Center, call_config_with
from tests.dialog.test_rehearsal import WORDS_LISTENED_BACK


class Day(Center):
    """A scenario's desks, each a generator that does what it can and then yields for half a second."""

    def __init__(self, name, lag):
        self.scenario, rules = load_scenario(name)
        self.lag, self.scripts, self.desks = lag, list(self.scenario.call), {}
        bodies = self.scenario.other_requests(earlier=True) or [self.scenario.request]
        super().__init__(call_config_with(rules), **bodies[0])
        self.send(bodies[1:])

    def send(self, bodies):
        for body in bodies:
            self.request(body["incident"], **body)

    def play(self, until=lambda: False):
        limit = self.now + 900
        while not until() and any(not each.over for each in self.phones if each.name != "desk"):
            assert self.now < limit, [(each.name, each.heard[-2:]) for each in self.phones if not each.over]
            for phone in [each for each in self.phones if not each.over and each.name != "desk"]:
                if phone not in self.desks:
                    script = next(each for each in self.scripts if each.desk == phone.name)
                    self.scripts = [each for each in self.scripts if each is not script or each.always]
                    self.desks[phone] = self._follow(phone.connect(), script.steps)
                next(self.desks[phone], None)
            self.run(0.5)

    @property
    def calls(self):
        return Counter(each.name for each in self.phones if each.name != "desk")

    def _follow(self, phone, steps):
        question, answer = "", []
        for step in [*steps, None]:
            if step and step.verb != "expect":
                answer.append(step)
                yield from self._do(phone, step)
                continue
            while True:
                before = len(phone.heard)
                while phone.speaking or not phone.heard[before:]:
                    yield
                heard = " ".join(" ".join(phone.heard[before:]).split()[-WORDS_LISTENED_BACK:])
                yield from [None] * 2 * self.lag
                if step and desk._holds(heard, step.argument):
                    question, answer = step.argument, []
                    break
                for again in answer if desk._holds(heard, question) else ():
                    yield from self._do(phone, again)

    def _do(self, phone, step):
        if step.verb == "say":
            phone.signal(signals.VoiceBegan(began := self.now))
            yield from (None, None)
            phone.signal(signals.Heard(self.now, step.argument, began, seconds=1))
        elif step.verb == "press":
            for key in step.argument:
                phone.signal(signals.Pressed(self.now, key))
        else:
            phone.hangs_up()


@pytest.mark.parametrize("lag", [1, 2], ids=["quick desks", "slow desks"])
def test_fog_takes_one_call_to_each_aircraft_and_the_next_request_is_assigned_in_100_seconds(lag):
    day = Day("fog", lag)
    day.play()
    assert set(day.calls.values()) == {1}
    assert {each.state for each in day.board.missions.values()} == {"exhausted"}
    assert len({each["turndown_id"] for each in day.sent("turndown.recorded")}) == 150
    assert len([each for each in day.notes if each.to_cad]) < 30 * 20
    assert len(day.sent("alert.raised")) <= 2
    assert [name for name, each in day.board.center.statuses.items() if not each.available] == ["Condor 3"]
    assert all(each.transcript.count("Incident D") == 29 for each in day.phones if each.name != "desk")

    began = day.now
    day.send([day.scenario.request])
    day.play(until=lambda: day.sent("assignment.made"))
    assert (day.sent("assignment.made")[0]["aircraft"], day.now - began < 100) == ("Falcon 1", True)
    told = next(each for each in reversed(day.phones) if each.name == "Falcon 1").transcript
    assert (told.count("thirty times"), "at base" in told, "en route" in told) == (5, True, True)


def test_thirty_patients_open_mutual_aid_and_a_freed_aircraft_goes_to_the_head_of_the_list():
    day = Day("mass-casualty", lag=1)
    day.send(day.scenario.other_requests(earlier=False))
    day.play()
    flown = {each.id for each in day.board.missions.values() if each.flying}
    assert flown == {"r1", "D1", "D2", "D3", "D4"}
    assert [each["kind"] for each in day.sent("alert.raised")] == ["exhausted"]
    last_word = next(each for each in reversed(day.phones) if each.name == "Falcon 1").transcript
    assert "nearby" in last_word

    day.do(events.Completed)
    day.play()
    assert {each.id for each in day.board.missions.values() if each.flying} - flown == {"D27"}
