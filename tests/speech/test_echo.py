import numpy as np
import pytest

from gateway.speech.audio import RATE, dtmf, silence, to_floats, to_pcm, tone
from gateway.speech.sounds import KeyTone, Utterance


@pytest.fixture
def prompt(us):
    sentences = ("Motorcycle crash, for Pine Ridge Fire.", "Press one to accept, or two to decline.")
    return np.concatenate([part for text in sentences for part in (us.say(text), silence(0.4))])


def echo_of(pcm, delay_s, loss_db, room=False):
    random = np.random.default_rng(0)
    path = np.zeros(2000)
    path[:4] = 1, -0.5, 0.3, 0.1
    if room:
        path[20:] = random.normal(0, 0.05, 1980) * np.exp(-np.arange(1980) / 300)
    sent = to_floats(pcm)
    echo = np.convolve(sent, path)
    echo = np.pad(echo * sent.std() / echo.std() * 10 ** (-loss_db / 20), (round(delay_s * RATE), 2 * RATE))
    return to_pcm(echo + random.normal(0, 0.001, len(echo)))


@pytest.mark.parametrize(("loss_db", "room"), [(6, False), (25, False), (12, True)])
@pytest.mark.parametrize("delay_s", [0.02, 0.15, 0.5])
async def test_our_echo_is_neither_reported_nor_decoded(call, recognizer, prompt, delay_s, loss_db, room):
    line = call()
    line.listener.played(prompt, line.now)
    await line.send(echo_of(prompt, delay_s, loss_db, room))
    assert line.sounds == []
    assert recognizer.asked == []


async def test_the_same_sound_is_speech_if_we_did_not_play_it(call, prompt):
    line = call()
    line.listener.played(prompt, line.now + 0.5)
    line.listener.hushed(line.now)
    await line.send(0.5, echo_of(prompt, 0.15, 12))
    assert line.heard(Utterance)


@pytest.mark.parametrize("loss_db", [18, 90])
async def test_talk_over_us_is_understood_without_our_words(call, whisper, them, prompt, loss_db):
    line = call(on=whisper)
    line.listener.played(prompt, line.now)
    audio, talk = echo_of(prompt, 0.15, loss_db), them.say("Say again please.")
    audio[3 * RATE : 3 * RATE + len(talk)] += talk
    await line.send(audio)
    assert [heard.text.lower().replace(",", "").strip(".") for heard in line.heard(Utterance)] == ["say again please"]


async def test_our_own_tones_are_not_keys_or_beeps_but_theirs_are(call):
    ours = np.concatenate((dtmf("1", 0.2), silence(0.2), tone(1000, 0.3), silence(0.5)))
    line = call()
    line.listener.played(ours, line.now)
    audio = echo_of(ours, 0.1, 10)
    audio[RATE : RATE + 800] += dtmf("2", 0.1)
    await line.send(audio)
    assert line.kinds == ["KeyTone"]
    assert line.heard(KeyTone)[0].digit == "2"


async def test_a_key_pressed_over_our_echo(call, prompt):
    line = call()
    line.listener.played(prompt, line.now)
    audio = echo_of(prompt, 0.1, 12)
    audio[RATE : RATE + 800] += dtmf("4", 0.1)
    await line.send(audio)
    assert [key.digit for key in line.heard(KeyTone)] == ["4"]
