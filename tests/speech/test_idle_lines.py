import numpy as np
import pytest

from gateway.speech.audio import FRAME, RATE, dtmf, silence
from gateway.speech.chunks import ChunkStream


async def feed(listener, pcm, *, batches):
    """In the pieces that a call would get: five frames at a time while the listener is idle, and otherwise one."""
    end, idle = 0, []
    while end < len(pcm):
        piece = pcm[end : end + (5 if batches and listener.idle else 1) * FRAME]
        end += len(piece)
        listener.feed(piece, end / RATE)
        await listener.caught_up()
        idle.append(listener.idle)
    return np.array(idle)


@pytest.mark.parametrize("hiss", [30, 600])
async def test_a_line_is_idle_however_it_hisses_but_not_during_a_turn_or_just_after_a_key(hearing, them, hiss):
    pcm = np.random.default_rng(0).normal(0, hiss, 8 * RATE).astype(np.int16)
    reply = them.say("We accept.")
    pcm[2 * RATE : 2 * RATE + len(reply)] += reply
    pcm[6 * RATE : 6 * RATE + 800] += dtmf("1", 0.1)
    listener = hearing.listener(lambda sound: None)
    listener.expect("decision")
    idle = await feed(listener, pcm, batches=False)
    moments = {1.5: True, 2.3: False, 2.2 + len(reply) / RATE: False, 5.5: True, 6.3: False, 7.5: True}
    assert {at: idle[round(at * RATE / FRAME)] for at in moments} == moments


async def test_a_listener_hears_the_same(hearing, recognizer, them):
    pcm = np.concatenate((silence(3), them.say("We accept."), silence(3), dtmf("2", 0.1), silence(3)))
    pcm = pcm[: len(pcm) // RATE * RATE]
    heard = [[], []]
    for sounds, batches in zip(heard, (False, True), strict=True):
        listener = hearing.listener(sounds.append)
        listener.expect("decision")
        await feed(listener, pcm, batches=batches)
        listener.close()
    kinds = [[type(sound).__name__ for sound in sounds] for sounds in heard]
    assert kinds == [["SpeechBegan", "Utterance", "KeyTone"]] * 2
    first, second = (clip for _, clip in recognizer.asked)
    assert np.array_equal(first, second)


def test_a_line_that_loses_frames_is_caught_up_with_as_fast_in_batches():
    lags = []
    for frames in (1, 5):
        line, chunks = ChunkStream(), []
        list(line.feed(silence(0.02), 0.02))
        for sent in range(1 + frames, 52, frames):  # all of them 0.15 s late
            chunks += line.feed(silence(0.02 * frames), 0.02 * sent + 0.15)
        lags.append(0.02 * sent + 0.15 - chunks[-1].at)
    assert lags[1] == pytest.approx(lags[0], abs=0.01)
