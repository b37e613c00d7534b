"""A desk whose colleagues talk. The recognizer is scripted, so that every turn that reaches it has words."""

import numpy as np
import pytest

from benchmarks.busy_desk import BusyDesk
from benchmarks.recordings import busy_room
from gateway.speech.audio import RATE, dtmf, to_pcm
from gateway.speech.sounds import KeyTone, Utterance


@pytest.fixture
def reply(them):
    return them.say("We accept.")


@pytest.mark.parametrize("seed", "abc")
async def test_colleagues_are_not_heard_or_decoded_and_the_dispatcher_is(hearing, recognizer, public_data, reply, seed):
    desk = BusyDesk(hearing, public_data, seed)
    assert await desk.pick_up() < 2.5
    recognizer.asked.clear()
    desk.listener.pressed()
    assert await desk.hear_out("readout", 3) == []
    assert recognizer.asked == []
    assert desk.listener.idle
    assert await desk.answer(reply, "decision") == ["words"]
    assert len(recognizer.asked[-1][1]) < len(reply) + RATE


@pytest.mark.parametrize("seed", "abc")
async def test_whoever_talks_on_is_not_a_desk_that_only_presses_keys(hearing, public_data, reply, seed):
    desk = BusyDesk(hearing, public_data, seed)
    await desk.pick_up(greets=False)
    desk.listener.pressed()
    assert await desk.hear_out("readout", 3) == []


async def among_colleagues(line, us, reply, public_data):
    room = to_pcm(busy_room(public_data, "room", 12))
    await line.send(reply, 1)
    line.listener.played(np.resize(us.say("Motorcycle crash, for Pine Ridge Fire."), 8 * RATE), line.now)
    await line.send(room[: 8 * RATE])
    line.sounds.clear()
    return room[8 * RATE :]


async def test_a_key_is_heard_through_them(call, us, reply, public_data):
    line = call()
    room = await among_colleagues(line, us, reply, public_data)
    room[RATE : RATE + 800] += dtmf("2", 0.1) // 2
    await line.send(room)
    assert [sound.digit for sound in line.sounds if isinstance(sound, KeyTone)] == ["2"]
    assert line.heard(Utterance) == []


async def test_once_the_room_has_fallen_silent_quiet_talk_is_heard_again(call, us, reply, public_data):
    line = call()
    await among_colleagues(line, us, reply, public_data)
    await line.send(31, reply // 5, 1)
    assert [heard.faint for heard in line.heard(Utterance)] == [False]


async def test_a_quiet_afterthought_stays_with_its_yes(call, recognizer, them, reply):
    yes, afterthought = them.say("Yes."), them.say("But not until the weather has cleared at the base.") // 5
    line = call("confirm")
    line.listener.pressed()
    await line.send(reply, 1, yes, 0.3, afterthought, 2)
    assert len(recognizer.asked[-1][1]) > len(yes) + len(afterthought)
    assert [heard.faint for heard in line.heard(Utterance)] == [False, False]


async def test_a_quiet_dispatcher_who_uses_keys_can_still_interrupt(call, us, them, reply):
    line = call("greeting")
    await line.send(reply // 6, 1)
    line.listener.pressed()
    line.listener.expect("readout")
    line.listener.played(np.resize(us.say("Motorcycle crash, for Pine Ridge Fire."), 8 * RATE), line.now)
    await line.send(1, them.say("Say again the coordinates.") // 6, 2, reply // 6, 2)
    assert [heard.faint for heard in line.heard(Utterance)] == [False] * 3


async def test_one_remark_from_across_the_room_does_not_interrupt_a_keyed_call(call, us, reply):
    line = call("greeting")
    await line.send(reply, 1)
    line.listener.pressed()
    line.listener.expect("confirm")
    line.listener.played(np.resize(us.say("Motorcycle crash, for Pine Ridge Fire."), 4 * RATE), line.now)
    await line.send(1, reply // 4, 2)
    assert [heard.faint for heard in line.heard(Utterance)] == [False, True]


async def test_a_dispatchers_own_aside_does_not_make_a_busy_room(call, us, them, reply):
    line = call("greeting")
    await line.send(reply, 1)
    line.listener.pressed()
    line.listener.expect("readout")
    line.listener.played(np.resize(us.say("Motorcycle crash, for Pine Ridge Fire."), 25 * RATE), line.now)
    await line.send(21, them.say("Tell the pilot that we have a request coming in.") // 5, 3, reply // 5, 1)
    assert [heard.faint for heard in line.heard(Utterance)] == [False, True, False]
