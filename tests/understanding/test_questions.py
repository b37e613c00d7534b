"""Invented questions and conditional answers, model-labelled, in `questions/`, as the grammar alone takes them."""

import re
from pathlib import Path

import pytest

from gateway.config.grammars import load_grammar
from gateway.dialog.meaning import Meaning, Resemblance
from gateway.dispatch.cascade.commands import Brief
from gateway.sms.replies import meaning_of
from tests.dialog.phones import Center
from tests.understanding.test_replies import replies, table

FOLDER = Path(__file__).parent / "questions"
QUESTIONS = [each for name in ("tuned", "unseen") for each in replies(FOLDER / f"{name}.txt")]
DECIDING = ("accept", "decline", "wait", "yes")


def as_recognizers_write(text):
    plain = re.sub(r"[,.?]", "", text).lower()
    return text, f"{plain}?", f"Uh, okay, so {plain}."


@pytest.mark.parametrize("question", ["readout", "decision", "eta", "confirm", "acknowledge", "update"])
def test_no_question_is_a_decision(understand, question):
    # Without its mark, "stand by?" is a request for time and "weather?" a reason.
    # After a notice, "okay, so ground contact" reads it back.
    kept = {text: 2 if "?" in text or question == "acknowledge" else 3 for text, _ in QUESTIONS}
    wordings = [each for text, count in kept.items() for each in as_recognizers_write(text)[:count]]
    assert [text for text in wordings if understand(text, question).intent in DECIDING] == []


def test_the_grammar_alone_finds_most_topics(understand):
    right = [text for text, topic in QUESTIONS if understand(text, "decision").topic == topic]
    assert len(right) / len(QUESTIONS) >= 0.85


@pytest.mark.parametrize("question", ["readout", "decision"])
def test_a_condition_is_neither_yes_nor_no(understand, question):
    got = [(text, understand(text, question), wanted) for text, wanted in replies(FOLDER / "conditional.txt")]
    assert [text for text, meaning, wanted in got if (meaning.intent, meaning.condition) != ("human", wanted)] == []


@pytest.mark.parametrize("question", ["gate", "code"])
def test_nothing_is_asked_before_the_gate(understand, question):
    assert "ask" not in {understand(text, question).intent for text, _ in QUESTIONS}


@pytest.mark.parametrize("fact", ["weather", "turndowns"])
def test_a_topic_model_that_is_always_wrong_commits_nothing_and_hides_no_weather(grammar, fact):
    misled = grammar.helped_by(lambda text: Resemblance(fact, sure=True))
    for text, _ in replies(table("decision")):
        alone, helped = (each.understand(text, "decision", "Medevac 3") for each in (grammar, misled))
        assert helped.intent in (alone.intent, "ask"), text
        assert helped == alone or (alone.intent != "accept" and alone.reason != "weather"), text


def test_a_center_s_own_answers_are_not_taken_for_questions(tmp_path):
    (tmp_path / "local.toml").write_text(
        '[wait]\nadd = ["how about a minute"]\n[decline]\nadd = ["what a pity"]\n[pause]\nremove = ["slow down"]\n'
        '[fact.frequency]\nadd = ["white fire"]'
    )
    local = load_grammar(tmp_path)
    assert local.understand("How about a minute", "decision") == Meaning("wait")
    assert local.understand("What a pity.", "decision") == Meaning("decline")
    assert local.understand("are they on white fire", "decision") == Meaning("ask", topic="frequency")


@pytest.mark.parametrize("body", ["K482 has anyone else turned this down", "K482 launch or standby", "K482 weight??"])
def test_a_question_by_text_goes_to_a_person(grammar, body):
    center = Center()
    rules = center.call_config.rules
    brief = Brief("r1", center.mission.request, 0, rules.policy, rules.roster.aircraft[0], "asked", "1234")
    assert meaning_of(body, "K482", brief, grammar, rules.roster) == Meaning("human")
