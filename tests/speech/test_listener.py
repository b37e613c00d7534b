import asyncio
import threading
from contextlib import closing

import numpy as np
import pytest

from gateway.speech import workers
from gateway.speech.audio import RATE, dtmf
from gateway.speech.hearing import Hearing
from gateway.speech.settings import SpeechSettings
from gateway.speech.sounds import Deaf, SpeechBegan, Utterance


@pytest.fixture
def reply(them):
    return them.say("We accept.")


async def test_a_reply_is_one_utterance_with_its_times(call, recognizer, reply):
    line = call()
    await line.send(1, reply, 0.4)
    assert line.kinds == ["SpeechBegan"]
    assert len(recognizer.asked) == 1, "decoding starts before the pause is certain"
    await line.send(0.4)
    began, heard = line.sounds
    assert (heard.text, heard.faint, heard.cut) == ("words", False, False)
    assert began.at == heard.began_at == pytest.approx(501, abs=0.15)
    assert heard.ended_at == pytest.approx(501 + len(reply) / RATE, abs=0.15)
    assert len(recognizer.asked) == 1


@pytest.mark.parametrize(
    ("question", "others", "decodes"), [("greeting", 0, 2), ("greeting", 2, 1), ("decision", 2, 2)]
)
async def test_with_talk_on_many_lines_a_greeting_is_decoded_once(call, recognizer, reply, question, others, decodes):
    for _ in range(others):
        await call().send(reply[: len(reply) * 3 // 4])
    line, before = call(question), len(recognizer.asked)
    await line.send(reply, 0.4, reply, 2)
    assert (line.kinds, len(recognizer.asked) - before) == (["SpeechBegan", "Utterance"], decodes)


@pytest.mark.parametrize(
    ("question", "text", "turns"),
    [("decision", "We can.", 1), ("confirm", "Yes, but", 1), ("code", "4 7", 1), ("decision", "Negative.", 2)],
)
async def test_words_that_hang_are_given_a_longer_pause(call, recognizer, reply, question, text, turns):
    recognizer.text = text
    line = call(question)
    await line.send(reply, 1.0, reply, 2)
    assert line.kinds == ["SpeechBegan", "Utterance"] * turns


async def test_talk_that_resumes_before_the_words_are_in_joins_the_turn(call, recognizer, reply):
    recognizer.running.clear()
    line = call()
    await line.send(reply, 0.9, reply, keep_up=False)
    recognizer.running.set()
    await line.send(2)
    assert line.kinds == ["SpeechBegan", "Utterance"]
    assert len(recognizer.asked[-1][1]) > 2 * len(reply)


async def test_a_turn_ends_when_the_far_end_stops_sending(call, reply):
    line = call()
    await line.send(reply)
    for tenth in range(1, 10):
        line.listener.tick(line.now + tenth / 10)
        await line.listener.caught_up()
    assert line.kinds == ["SpeechBegan", "Utterance"]
    line.now += 60
    await line.send(reply, 1)
    assert line.heard(SpeechBegan)[1].at == pytest.approx(560 + len(reply) / RATE, abs=0.2)


async def test_long_talk_is_cut_at_its_pauses_and_never_seems_over(call, recognizer, them):
    sentence = them.say("The aircraft went to the hangar this morning for an inspection.")
    line = call("greeting")
    await line.send(*[sentence, 0.3] * 6, 2)
    pieces = line.heard(Utterance)
    assert [piece.cut for piece in pieces] == [True] * (len(pieces) - 1) + [False]
    assert line.kinds[:3] == ["SpeechBegan", "SpeechBegan", "Utterance"]
    assert len(line.heard(SpeechBegan)) == len(pieces) >= 3
    assert max(piece.ended_at - piece.began_at for piece in pieces) < 8.1
    period = len(sentence) / RATE + 0.3
    assert all((piece.ended_at - 500 + 0.6) % period < 0.75 for piece in pieces)


async def test_the_question_in_force_at_the_end_counts(call, recognizer, reply):
    line = call(None)
    await line.send(reply[:3200])
    line.listener.expect("gate")
    await line.send(reply[3200:], 0.35)
    line.listener.expect("eta")
    await line.send(1)
    assert line.kinds == ["SpeechBegan", "Utterance"]
    assert recognizer.asked[-1][0] == "eta"


async def test_with_no_question_only_keys_are_heard(call, recognizer, reply):
    line = call()
    await line.send(reply)
    line.listener.expect(None)
    await line.send(1, reply, 1, dtmf("2", 0.1), 1)
    assert line.kinds == ["SpeechBegan", "Utterance", "KeyTone"]
    assert line.sounds[1].text == ""
    assert recognizer.asked == []


async def test_noise_is_no_turn(call):
    line = call()
    await line.send(np.random.default_rng(0).normal(0, 1000, 3 * RATE).astype(np.int16), 1)
    assert line.sounds == []


async def test_chatter_is_faint_however_long_it_goes_on_under_the_readout(call, reply):
    line = call("readout")
    await line.send(reply, 1, *[reply // 14, 1] * 6, reply // 2, 1)
    assert [heard.faint for heard in line.heard(Utterance)] == [False, *[True] * 6, False]


async def test_a_quiet_talker_who_keeps_answering_is_heard_in_the_end(call, reply):
    line = call("gate")
    await line.send(reply, 1, *[reply // 10, 1] * 3)
    faint = [heard.faint for heard in line.heard(Utterance)]
    assert faint[1] and not faint[3]


async def test_a_failure_leaves_this_call_on_keys_and_the_next_unharmed(call, hearing, recognizer, reply):
    recognizer.error = RuntimeError("out of memory")
    line = call()
    await line.send(reply, 1)
    line.listener.expect("eta")
    await line.send(reply, 1, dtmf("1", 0.1))
    assert line.kinds == ["SpeechBegan", "Deaf", "Utterance", "KeyTone"]
    assert "out of memory" in line.sounds[1].cause
    assert line.sounds[2].text == ""
    assert not hearing.healthy

    recognizer.error = None
    later = call()
    await later.send(reply, 1)
    assert later.sounds[1].text == "words"
    assert hearing.healthy


async def test_health_returns_without_a_call(hearing, recognizer, reply, monkeypatch):
    monkeypatch.setattr(workers, "_PROBE_S", 0.01)
    recognizer.error = RuntimeError("out of memory")
    with pytest.raises(RuntimeError, match="out of memory"):
        await hearing.transcribe(reply)
    assert not hearing.healthy
    recognizer.error = None
    async with asyncio.timeout(30):
        while not hearing.healthy:
            await asyncio.sleep(0.01)


async def test_a_recognizer_that_hangs_is_given_up(call, recognizer, reply):
    recognizer.running.clear()
    line = call()
    await line.send(reply, 2, reply, 2, keep_up=False)
    assert line.kinds == ["SpeechBegan", "SpeechBegan"]
    await line.send(3, keep_up=False)
    assert "behind" in line.heard(Deaf)[0].cause
    recognizer.running.set()
    await line.send(1)
    assert line.kinds[2:] == ["Deaf", "Utterance", "Utterance"]
    assert [heard.text for heard in line.heard(Utterance)] == ["", ""]


async def test_nothing_is_emitted_after_close(call, reply):
    line = call()
    await line.send(reply)
    line.listener.close()
    await line.send(1, dtmf("1", 0.1), 1)
    assert line.kinds == ["SpeechBegan"]


async def test_a_live_reply_goes_ahead_of_transcripts(call, hearing, recognizer, reply):
    recognizer.running.clear()
    recording = np.tile(np.pad(reply, (0, RATE)), 3)
    jobs = [asyncio.create_task(hearing.transcribe(recording)) for _ in range(3)]
    await asyncio.to_thread(recognizer.entered.wait)
    line = call()
    await line.send(reply, 0.7, keep_up=False)
    recognizer.running.set()
    await line.send(0.5)
    transcripts = await asyncio.gather(*jobs)
    assert [question for question, _ in recognizer.asked] == [None, "decision", *[None] * 8]
    starts = [turn * (1 + len(reply) / RATE) for turn in range(3)]
    assert [passage.start_s for passage in transcripts[0]] == pytest.approx(starts, abs=0.15)


async def test_by_default_a_reply_does_not_wait_for_another_calls(call, recognizer, reply):
    both, answer = threading.Barrier(2, timeout=60), recognizer.answer

    def answer_together(pcm, question):
        both.wait()
        return answer(pcm, question)

    recognizer.answer = answer_together
    with closing(Hearing(SpeechSettings(), lambda question: [], recognizer)) as hearing:
        lines = [call(on=hearing), call(on=hearing)]
        await asyncio.gather(*(line.send(reply, 1) for line in lines))
    assert [line.kinds for line in lines] == [["SpeechBegan", "Utterance"]] * 2
