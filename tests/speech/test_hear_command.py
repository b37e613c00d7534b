import json
import subprocess
import sys

import pytest

from gateway.config.grammars import load_grammar
from gateway.speech.audio import silence, write_wav
from gateway.speech.replay import overall


def hear(folder, *arguments, python=()):
    command = [sys.executable, *python, "-m", "gateway", "hear", *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


def test_each_line_gets_a_line_and_no_speech_library_is_loaded(tmp_path):
    (tmp_path / "said.txt").write_text("we accept\r\n\r\nnegative,\u2028weather at base\r\n", "utf-16")
    done = hear(tmp_path, "--question", "decision", "--lines", "said.txt", "--json", python=("-X", "importtime"))
    results = [json.loads(line) for line in done.stdout.splitlines()]
    assert [result["intent"] for result in results] == ["accept", "unclear", "decline"]
    assert results[2] == {
        "transcript": "negative,\u2028weather at base",
        "intent": "decline",
        "reason": "weather",
        "weather_at": "base",
        "eta_minutes": None,
        "topic": None,
    }
    assert "typer" in done.stderr
    assert [name for name in ("onnxruntime", "ctranslate2", "piper", "soundfile") if name in done.stderr] == []


QUESTIONS = (
    "has anybody else turned this down\nis it a big fella\nsay again the frequency\nwe can go in ten, refuelling"
)


def test_questions_get_their_topics_and_conditions_are_named(tmp_path):
    (tmp_path / "said.txt").write_text(QUESTIONS)
    done = hear(tmp_path, "--question", "decision", "--lines", "said.txt", "--json")
    *questions, delay = map(json.loads, done.stdout.splitlines())
    assert [(each["intent"], each["topic"]) for each in questions] == [
        ("ask", "turndowns"),
        ("ask", "weight"),
        ("repeat", "frequency"),
    ]
    assert (delay["intent"], delay["topic"], delay["condition"], delay["delay_minutes"]) == ("human", None, "delay", 10)


def test_without_the_topic_model_the_grammar_goes_on_alone(tmp_path, monkeypatch):
    monkeypatch.setenv("ROTORCALL_CACHE_DIR", str(tmp_path / "empty"))
    monkeypatch.setenv("HF_HOME", str(tmp_path / "hub"))
    monkeypatch.setenv("HF_HUB_OFFLINE", "1")
    (tmp_path / "said.txt").write_text(QUESTIONS)
    done = hear(tmp_path, "--question", "decision", "--lines", "said.txt", "--json")
    assert [json.loads(line)["topic"] for line in done.stdout.splitlines()] == ["turndowns", None, "frequency", None]
    assert done.returncode == 0
    assert done.stderr.count("Going on without the topic model") == 1


def test_recordings_in_order(tmp_path, them):
    write_wav(tmp_path / "eta.wav", them.say("Twenty five minutes."))
    write_wav(tmp_path / "nothing.wav", silence(0))
    done = hear(tmp_path, "--question", "eta", "nothing.wav", "eta.wav", "--json")
    results = [json.loads(line) for line in done.stdout.splitlines()]
    assert [(result["intent"], result["eta_minutes"]) for result in results] == [("unclear", None), ("answer", 25)]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--question eta", "either WAV files or --lines"),
        ("--question eta a.wav --lines a.txt", "either WAV files or --lines"),
        ("--question when a.wav", "--question: 'when' is not one of"),
        ("--question eta a.wav", "a.wav: cannot be read"),
        ("--question eta --lines a.txt", "a.txt: cannot be read"),
        ("--question eta a.wav --engine sphinx", "engine: Input should be 'whisper' or 'vosk'"),
    ],
)
def test_bad_input(tmp_path, arguments, message):
    done = hear(tmp_path, *arguments.split())
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr


@pytest.mark.parametrize(
    ("question", "turns", "intent"),
    [
        ("confirm", ["Yes.", "That's correct."], "yes"),
        ("decision", ["We can", "not take it."], "decline"),
        ("decision", ["Yes.", "Please leave your message after the tone."], "machine"),
        ("confirm", [], "unclear"),
    ],
)
def test_several_turns_have_one_meaning(question, turns, intent):
    assert overall(load_grammar(), turns, question).intent == intent


@pytest.mark.parametrize("turns", [["Yes.", "No, wait."], ["No.", "Yes."], ["Yes.", "But only if it clears."]])
def test_turns_that_disagree_never_confirm(turns):
    assert overall(load_grammar(), turns, "confirm").intent != "yes"


@pytest.mark.parametrize(("aircraft", "intent"), [("Medevac 5", "accept"), ("Medevac 1", "human")])
def test_an_offer_accepts_only_for_the_aircraft_that_was_asked_for(tmp_path, aircraft, intent):
    (tmp_path / "said.txt").write_text("We can send Medevac 5")
    done = hear(tmp_path, "--question", "decision", "--lines", "said.txt", "--json", "--aircraft", aircraft)
    assert json.loads(done.stdout)["intent"] == intent
    assert overall(load_grammar().asking_for(aircraft), ["We can send Medevac 5"], "decision").intent == intent
