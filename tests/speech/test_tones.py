import numpy as np
import pytest

from gateway.speech.audio import RATE, dtmf, read_wav, silence, to_floats, to_pcm, tone
from gateway.speech.detector import CHUNK
from gateway.speech.sounds import Beep, KeyTone
from gateway.speech.tones import Tones


def tones_in(*parts):
    samples, tones = to_floats(np.concatenate((*parts, silence(0.2)))), Tones()
    chunks = tones.look_at(samples[: len(samples) // CHUNK * CHUNK])
    return [found for n, chunk in enumerate(chunks, 1) for found in tones.hear(chunk, n * CHUNK / RATE)]


def keys_in(*parts):
    return "".join(found.digit for found in tones_in(*parts) if isinstance(found, KeyTone))


def sines(*pairs):
    return to_pcm(sum(size * np.sin(2 * np.pi * hz * np.arange(800) / RATE) for hz, size in pairs))


@pytest.mark.parametrize("seconds", [0.04, 0.1, 1.0])
@pytest.mark.parametrize("offset", [0.001, 0.013, 0.027])
def test_each_press_is_one_key(seconds, offset):
    presses = [part for key in "11234567890*#" for part in (dtmf(key, seconds), silence(0.05))]
    assert keys_in(silence(offset), *presses) == "11234567890*#"


@pytest.mark.parametrize(("drift", "keys"), [(0.985, "5"), (1.015, "5"), (0.96, ""), (1.04, "")])
def test_frequency_tolerance(drift, keys):
    assert keys_in(sines((770 * drift, 0.2), (1336 * drift, 0.2))) == keys


def test_a_quiet_lopsided_key_in_noise():
    noise = to_pcm(np.random.default_rng(0).normal(0, 0.003, 800))
    assert keys_in(sines((697, 0.03), (1209, 0.015)) + noise) == "1"


def test_a_click_is_no_key_and_a_lost_packet_is_no_second_press():
    assert keys_in(dtmf("1", 0.02)) == ""
    assert keys_in(dtmf("1", 0.1), silence(0.02), dtmf("1", 0.1)) == "1"


@pytest.mark.parametrize("hz", [440, 697, 1000, 1400, 2000])
def test_a_beep_is_reported_at_its_end(hz):
    assert tones_in(silence(1), tone(hz, 0.5)) == [Beep(pytest.approx(1.55, abs=0.05))]


def test_what_is_not_a_beep():
    assert tones_in(tone(1000, 0.05)) == []
    assert tones_in(tone(1000, 5)) == []
    assert tones_in(np.tile(sines((440, 0.2), (480, 0.2)), 10)) == []  # ringing


def test_no_public_recording_holds_a_key(public_data):
    files = sorted(public_data.glob("*/*.wav"))
    assert len(files) > 1000
    assert [file.name for file in files if keys_in(read_wav(file))] == []


def test_real_voicemail_beeps_and_music_does_not(public_data):
    assert [type(found) for found in tones_in(read_wav(public_data / "asterisk-prompts/joined-busy.wav"))] == [Beep]
    assert [file.name for file in public_data.glob("hold-music/*.wav") if tones_in(read_wav(file))] == []


async def test_a_key_costs_no_decode(call, recognizer):
    line = call()
    await line.send(0.5, dtmf("1", 0.4), 0.3, tone(1000, 0.4), 2)
    assert line.kinds == ["KeyTone", "Beep"]
    assert recognizer.asked == []
