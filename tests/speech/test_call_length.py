"""How long calls take, on imaginary phones with the real voice's durations. `pytest -s` prints the figures.

The listener answers after one ring, greets, hears every prompt out, knows the keys, and answers in 0.8 s.
"""

import pytest

from gateway.speech.audio import RATE
from gateway.speech.pieces import pieces
from tests.dialog.phones import Center, call_config_of
from tests.dialog.test_one_call import ONE_LINE, foggy_day

RING_SECONDS = 2
BETWEEN_SENTENCES = 0.3


@pytest.fixture
def timed(us):
    class Timed(Center):
        def seconds_to_say(self, text):
            return BETWEEN_SENTENCES + sum(each.pause_s + len(us.say(each.text)) / RATE for each in pieces(text))

    return Timed


def pick_up(center, name):
    assert center.run(400, lambda: center.ringing(name))
    center.run(RING_SECONDS)
    return center.answer(name).says("Dispatch.", after=0.3, seconds=0.7)


def keys(phone, *entries):
    for each in entries:
        phone.hears_out().presses(each)
    return phone


def check(what, seconds, target):
    print(f"\n{what}: {seconds:.0f} s")
    assert seconds <= target


def test_the_first_provider_accepts(timed):
    center = timed()
    began = center.now
    keys(pick_up(center, "Falcon 1"), "5", "1", "18#", "1")
    assert center.assigned == [("Falcon 1", 18)]
    check("request to assigned", center.now - began, 50)


def test_with_one_weather_turndown_first(timed):
    center = timed()
    began = center.now
    first = keys(pick_up(center, "Falcon 1"), "5", "2")
    center.run(RING_SECONDS)
    second = center.answer("Eagle 2")  # it is rung while the first gives its reason
    keys(first, "1", "1")
    keys(second, "5", "1", "18#", "1")
    assert (center.assigned, "weather at base" in second.transcript) == ([("Eagle 2", 18)], True)
    check("with a weather turndown", center.now - began, 90)


def test_the_call_back_after_a_weather_check(timed):
    center = timed()
    keys(pick_up(center, "Falcon 1"), "5", "3").waits(3).hangs_up()
    assert center.run(400, lambda: center.ringing("Falcon 1"))
    answered = center.now + RING_SECONDS
    keys(pick_up(center, "Falcon 1"), "5").hears("What is your status")
    check("call-back answered to its question asked", center.now - answered, 15)


def test_the_third_aircraft_on_one_line_accepts(timed):
    center = timed(call_config_of(ONE_LINE))
    began = center.now
    keys(pick_up(center, "Falcon 1"), "5", "2", "1", "1", "2", "3", "1", "18#", "1")
    assert (center.assigned, len(center.phones)) == ([("Falcon 3", 18)], 1)
    check("three aircraft on one line", center.now - began, 100)


def test_after_150_turndowns_nearby(timed):
    center = foggy_day(30)
    center.seconds_to_say, began = timed().seconds_to_say, center.now
    keys(pick_up(center, "Eagle 6"), "5", "1", "18#", "1")
    assert center.assigned == [("Eagle 6", 18)]
    check("after 150 turndowns by five aircraft", center.now - began, 100)
