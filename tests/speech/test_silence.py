import numpy as np
import pytest

from gateway.speech.audio import FRAME, RATE, dtmf, silence
from gateway.speech.chunks import ChunkStream
from gateway.telephony.silence import SilenceDetector


def through_silence(pcm):
    """In the pieces that a call would get: five frames after each doze, and otherwise one."""
    silence, passed, end, frames = SilenceDetector(), [], 0, 1
    while end < len(pcm):
        piece = pcm[end : end + frames * FRAME]
        end += len(piece)
        passed.append((piece, end / RATE))
        frames = 5 if silence.lasts(piece) else 1
    return passed


def test_only_a_long_quiet_is_silence_and_one_loud_sample_ends_it():
    hiss = np.random.default_rng(0).normal(0, 30, 4 * RATE).astype(np.int16)
    hiss[3 * RATE + 2 * FRAME + 7] = -300
    silence = SilenceDetector()
    lasts = [silence.lasts(frame) for frame in np.concatenate((dtmf("1", 0.1), hiss)).reshape(-1, FRAME)]
    assert np.flatnonzero(lasts).tolist() == list(range(85, 157))


async def test_a_listener_hears_the_same(hearing, recognizer, them):
    pcm = np.concatenate((silence(3), them.say("We accept."), silence(3), dtmf("2", 0.1), silence(3)))
    pcm = pcm[: len(pcm) // RATE * RATE]
    one_by_one = [(frame, count * FRAME / RATE) for count, frame in enumerate(pcm.reshape(-1, FRAME), 1)]
    heard = [[], []]
    for sounds, frames in zip(heard, (one_by_one, through_silence(pcm)), strict=True):
        listener = hearing.listener(sounds.append)
        listener.expect("decision")
        for frame, at in frames:
            listener.feed(frame, at)
            await listener.caught_up()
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
