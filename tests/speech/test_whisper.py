from typing import get_args

import numpy as np
import pytest

from benchmarks.measuring import noisy
from gateway.config.grammars import load_grammar
from gateway.dialog.meaning import Question
from gateway.speech.audio import RATE, read_wav, silence
from gateway.speech.negations import negation
from gateway.speech.replay import COMMITTING, overall, utterances
from gateway.speech.voice import Voice
from gateway.speech.whisper import PROMPTS


@pytest.mark.parametrize(
    ("question", "said", "expected"),
    [
        ("gate", "Ready.", {"intent": "ready"}),
        ("decision", "We accept.", {"intent": "accept"}),
        ("decision", "Negative, weather at base.", {"intent": "decline", "reason": "weather", "weather_at": "base"}),
        ("confirm", "Yes.", {"intent": "yes"}),
        ("confirm", "Negative.", {"intent": "no"}),
        ("eta", "Twenty five minutes.", {"eta_minutes": 25}),
        ("eta", "Seven.", {"eta_minutes": 7}),
        ("eta", "Nineteen.", {"eta_minutes": 19}),  # loops in the shortest window
        ("eta", "Two two.", {"eta_minutes": 22}),  # is no loop
    ],
)
async def test_replies(whisper, them, question, said, expected):
    meaning = overall(load_grammar(), await utterances(whisper, them.say(said), question), question)
    assert {name: getattr(meaning, name) for name in expected} == expected


async def test_a_slurred_cannot_in_noise_is_no_acceptance_and_can_still_is(whisper):
    voice = Voice("en_US-ljspeech-medium", 1.2, respell=False)
    intents = [
        overall(load_grammar(), await utterances(whisper, noisy(voice.say(said), "1"), "decision"), "decision").intent
        for said in ("We can't take it.", "We aren't available.", "We can take it.", "We are available.")
    ]
    assert intents == ["decline", "decline", "accept", "accept"]


@pytest.mark.parametrize(
    ("word", "rest", "negated"),
    [
        ("can", " take it.", "can't"),
        ("Can", ".", "Can't"),
        ("will", " launch now", "won't"),
        ("is", " available.", "isn't"),
        ("can", "'t take it.", None),
        ("can", " not take it.", None),
        ("can", "cel that", None),
        ("Can", " you repeat that?", None),
        ("are", " out of service.", None),
        ("will", " decline.", None),
    ],
)
def test_only_a_word_that_may_accept_is_ever_negated(word, rest, negated):
    assert negation(word, rest) == negated


@pytest.mark.parametrize("question", get_args(Question))
def test_no_word_of_any_prompt_commits(question):
    words = {word for prompt in PROMPTS.values() for word in prompt.split()}
    assert [word for word in words if load_grammar().understand(word, question).intent in COMMITTING] == []


async def test_a_transcript_has_the_words_where_they_were_said(whisper, them):
    first, second = them.say("This is the dispatch center."), them.say("The pilot is checking the weather.")
    passages = await whisper.transcribe(np.concatenate((silence(2), first, silence(20), second)))
    assert [passage.start_s for passage in passages] == pytest.approx([2, 22 + len(first) / RATE], abs=0.2)
    assert "dispatch" in passages[0].text.lower()
    assert "checking the weather" in passages[1].text.lower()


async def test_silence_has_no_words(whisper):
    assert whisper.recognize(silence(3)) == whisper.recognize(silence(0)) == ""
    assert await whisper.transcribe(silence(0)) == []


async def test_real_voicemail_is_a_machine(whisper, public_data):
    texts = await utterances(whisper, read_wav(public_data / "asterisk-prompts/joined-nobody.wav"), "gate")
    assert overall(load_grammar(), texts, "gate").machine == "voicemail"


async def test_only_the_words_that_the_recognizer_doubts_are_marked(whisper, them):
    [passage] = await whisper.transcribe(them.say("We are going to land at the Zbrexnofl hospital."))
    marked = [passage.text.split()[index] for index in passage.uncertain]
    assert marked
    assert not {"going", "to", "land"} & set(marked), passage
