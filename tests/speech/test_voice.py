import asyncio
import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from gateway.speech import voice
from gateway.speech.audio import RATE, speech_level, to_floats, ulaw_decode, ulaw_encode
from gateway.speech.phonemes import pronounceable
from gateway.speech.voice import Voice
from gateway.telephony.speaker import Speaker


def over_the_line(whisper, pcm):
    return whisper.recognize(ulaw_decode(ulaw_encode(np.pad(pcm, RATE // 4))))


@pytest.mark.parametrize(
    ("text", "digits", "hemisphere"),
    [
        ("three niner degrees, one three point one four minutes, north.", "391314", "north"),
        ("one two zero degrees, five seven point six eight minutes, west.", "1205768", "west"),
        ("one one niner degrees, one five point zero one minutes, west.", "1191501", "west"),
    ],
)
async def test_coordinates_arrive_digit_for_digit(us, whisper, text, digits, hemisphere):
    speaker = Speaker(us)
    synthesis = asyncio.create_task(speaker.run())
    heard = over_the_line(whisper, await speaker.audio(text)).lower()
    synthesis.cancel()
    assert re.sub(r"\D", "", heard) == digits
    assert hemisphere in heard


def test_american_words_and_letters_are_not_garbled(us, whisper):
    heard = over_the_line(whisper, us.say("What is your ETA to the motorcycle on the last curve?"))
    assert re.findall(r"\w+", heard.lower()) == "what is your eta to the motorcycle on the last curve".split()  # noqa: SIM905


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("Your ETA?", "Your E T Eigh?"),
        ("Unit A seven.", "Unit Eigh seven."),
        ("A B two", "Eigh B two"),
        ("A crash. A second one.", "A crash. A second one."),
        ("Road [[h@l'oU]]\x01", "Road h@l'oU"),
    ],
)
def test_text_stays_text_and_letters_are_letters(text, said):
    assert pronounceable(text) == said


def test_speech_is_trimmed_and_at_telephone_level(us):
    samples = to_floats(us.say("Say again."))
    assert -24 < speech_level(samples) < -18
    assert 0.01 < np.abs(samples[:800]).max() < 0.9
    assert np.abs(samples[-1200:]).max() > 0.002


@pytest.mark.parametrize("text", ["", " ", "...", "[[]]"])
def test_nothing_to_say(us, text):
    assert len(us.say(text)) == 0


def test_threads_get_the_same_samples_and_the_cache_is_bounded(us, monkeypatch):
    texts = ["One.", "Two.", "Three.", "Four."]
    expected = [us.say(text) for text in texts]
    assert us.cached("One.") is expected[0]
    monkeypatch.setattr(voice, "_CACHE_SAMPLES", RATE)
    fresh = Voice("en_US-ljspeech-medium")
    assert fresh.cached("One.") is None
    with ThreadPoolExecutor(4) as pool:
        assert all(map(np.array_equal, pool.map(fresh.say, texts), expected))
    assert 0 < sum(len(pcm) for text in texts if (pcm := fresh.cached(text)) is not None) <= RATE


def test_rate(us):
    text = "Press one to accept the flight."
    assert len(Voice("en_US-ljspeech-medium", 1.4).say(text)) < 0.9 * len(us.say(text))


def test_a_short_text_that_is_long_when_said_is_synthesized_in_parts(us, monkeypatch):
    sizes = []

    def synthesize(ids, style):
        sizes.append(len(ids))
        return np.ones(2205, np.float32)

    monkeypatch.setattr(us._piper, "phoneme_ids_to_audio", synthesize)
    us._synthesize("777777777 " * 11)
    assert len(sizes) > 5
    assert max(sizes) < 300  # two for each phoneme


def test_the_slow_voice_is_slower_and_leaves_the_usual_one_alone(us):
    usual = us.say("Motorcycle crash, for Pine Ridge Fire.")
    assert len(us.slow.say("Motorcycle crash, for Pine Ridge Fire.")) > 1.1 * len(usual)
    assert us.say("Motorcycle crash, for Pine Ridge Fire.") is usual
