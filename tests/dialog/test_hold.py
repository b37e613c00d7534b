"""What is played while a provider has us on hold, or to a colleague who has gone, has not been heard."""

import pytest

from gateway.dialog import signals
from gateway.dispatch.cascade import events
from tests.dialog.phones import Center

TURNDOWN = "turned down"


def after_a_turndown():
    center = Center()
    center.deciding("Falcon 1").presses("2").hears_out().presses("1").hears_out().presses("1").hangs_up()
    return center, center.reach("Eagle 2")


def since(phone, start):
    return " ".join(phone.heard[start:])


@pytest.mark.parametrize("seconds", [0.1, 3, 60])
@pytest.mark.parametrize("into", [0.1, 1, 2, 3, 4, 5])
def test_a_turndown_that_a_hold_cuts_is_told_whole_after_it(into, seconds):
    center, phone = after_a_turndown()
    phone.hears("Before you decide").waits(into).happens(signals.Held)
    start = len(phone.heard)
    assert phone.waits(seconds).heard[start:] == []
    phone.happens(signals.Resumed).hears("zero for a person")
    assert TURNDOWN in since(phone, start)
    assert "weather" in since(phone, start).partition("Motorcycle")[0].lower()
    assert "New turndown" not in phone.transcript
    phone.accepts()
    assert center.assigned == [("Eagle 2", 18)]


def test_a_turndown_that_ended_as_the_hold_was_signalled_is_not_told():
    center, phone = after_a_turndown()
    phone.hears("weather").waits(0.5).happens(signals.Held).waits(2).hangs_up()
    assert [each.turndowns for each in center.mission.told.values() if each.turndowns] == []


def test_no_key_or_recording_answers_during_a_hold():
    center, phone = after_a_turndown()
    phone.hears("zero for a person").waits(2.5).happens(signals.Held)
    phone.presses("1").presses("18#").says("We accept.").says("Unable, weather.").presses("1")
    began = center.now
    phone.happens(signals.VoiceBegan).waits(0.5).happens(signals.Resumed)
    phone.signal(signals.Heard(center.now + 0.2, "We decline.", began)).waits(1).hangs_up()
    assert center.outcomes[1] == ("Eagle 2", "no_answer")


@pytest.mark.parametrize(("seconds", "times"), [(5, 1), (30, 2)])
def test_turndowns_are_told_again_after_a_hold_long_enough_to_change_hands(seconds, times):
    center, phone = after_a_turndown()
    phone.hears("zero for a person").happens(signals.Held).waits(seconds).happens(signals.Resumed)
    phone.hears("zero for a person").accepts()
    assert (phone.transcript.count(TURNDOWN), phone.transcript.lower().count("motorcycle")) == (times, 1)
    assert center.assigned == [("Eagle 2", 18)]


def test_a_read_back_that_was_played_into_a_hold_cannot_be_confirmed():
    center = Center()
    phone = center.deciding("Falcon 1").presses("1").hears("pound").presses("18#").waits(0.5).happens(signals.Held)
    phone.waits(20).happens(signals.Resumed).presses("1", after=0.2)
    assert center.assigned == []
    phone.hears("continuing", "I have", "If that is wrong").presses("1")
    assert center.assigned == [("Falcon 1", 18)]


def test_a_call_left_on_hold_ends_and_its_key_alone_accepts_nothing():
    center = Center()
    phone = center.deciding("Falcon 1").presses("1").happens(signals.Held)
    assert not phone.waits(89).over
    assert phone.waits(2).over
    assert center.assigned == []


def test_a_hold_lasts_as_long_as_a_weather_check_that_was_asked_for_just_before_it():
    center = Center()
    phone, began = center.deciding("Falcon 1").happens(signals.VoiceBegan), center.now
    phone.waits(1).happens(signals.Held).signal(signals.Heard(center.now + 0.3, "Let me check weather.", began))
    phone.waits(150).happens(signals.Resumed).hears("Holding for your decision").accepts()
    assert center.assigned == [("Falcon 1", 18)]


def test_news_during_a_hold_is_told_after_it():
    center = Center()
    phone = center.deciding("Falcon 1").happens(signals.Held)
    center.do(events.Declined, aircraft="Condor 3", reason="weather", weather_at="base")
    phone.waits(5).happens(signals.Resumed).hears("New turndown", TURNDOWN, "zero for a person").accepts()
    assert center.assigned == [("Falcon 1", 18)]


def test_a_hold_at_the_gate_is_waited_out_like_a_queue():
    center = Center()
    phone = center.answer("Falcon 1").waits(1).happens(signals.Held).waits(85).happens(signals.Resumed)
    phone.hears("Press any key").presses("5").hears("zero for a person").accepts()
    assert center.assigned == [("Falcon 1", 18)]


def test_a_colleague_opens_the_gate_and_hears_everything():
    center, phone = after_a_turndown()
    phone.hears("zero for a person").presses("1").happens(signals.PassedOn)
    start = len(phone.heard)
    phone.waits(6).happens(signals.PassedOn).waits(50)
    assert TURNDOWN not in since(phone, start)
    phone.hears_out().presses("1").hears(TURNDOWN, "motorcycle", "zero for a person")
    assert center.assigned == []
    phone.accepts("25")
    assert center.assigned == [("Eagle 2", 25)]


def test_a_transfer_that_nobody_takes_accepts_nothing():
    center = Center()
    center.deciding("Falcon 1").happens(signals.PassedOn).is_hung_up_on(120)
    assert center.outcomes[0] == ("Falcon 1", "no_answer")
    assert center.ringing("Eagle 2")


def test_the_coordinator_may_be_kept_on_hold_for_as_long_as_it_takes():
    phone = Center().deciding("Falcon 1").presses("0").happens(signals.Held).waits(5).happens(signals.DeskJoined)
    assert not phone.happens(signals.Held).waits(300).over
