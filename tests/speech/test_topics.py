"""The real topic model beside the grammar."""

from typing import get_args

import pytest

from gateway.config.grammars import load_examples, load_grammar
from gateway.dialog.meaning import Fact, Question, Resemblance
from gateway.errors import SetupError
from gateway.speech.topics import TopicModel
from tests.understanding.test_public_text import clinc, rows
from tests.understanding.test_questions import DECIDING, FOLDER
from tests.understanding.test_replies import faults, replies, table


@pytest.fixture(scope="module")
def model():
    model = TopicModel(load_examples())
    model.load()
    return model


@pytest.fixture(scope="module")
def understand(model):
    grammar = load_grammar().helped_by(model.resemblance)
    others = ("Medevac 5", "Sierra Air 2", "LifeFlight 21", "H-40")
    return lambda text, question: grammar.understand(text, question, "Medevac 3", others)


def test_every_fact_has_examples():
    assert set(load_examples()) == {*get_args(Fact), "none"}


@pytest.mark.parametrize("question", ["readout", "decision"])
def test_questions_that_it_never_learned_from_reach_their_topics(understand, question):
    got = [(understand(text, question), topic) for text, topic in replies(FOLDER / "unseen.txt")]
    assert sum(meaning.topic == topic for meaning, topic in got) / len(got) >= 0.9
    assert [meaning for meaning, _ in got if meaning.intent in DECIDING] == []


@pytest.mark.parametrize("question", get_args(Question))
def test_it_changes_no_labelled_answer(understand, question):
    assert list(faults(understand, table(question), question)) == []


def test_other_talk_seldom_interrupts_the_read_out(understand, public_data):
    bank = [row["transcript"] for row in rows(public_data, "harper-valley")]
    for texts, most in ((bank, 0.06), (clinc(public_data, "oos"), 0.12)):
        assert sum(understand(text, "readout").intent == "ask" for text in texts) / len(texts) <= most


@pytest.mark.parametrize("text", ["", "uh", "\x00\ud800", "weight " * 10_000], ids=range(4))
def test_any_text_can_be_judged(model, text):
    assert isinstance(model.resemblance(text), Resemblance)


def test_a_damaged_model_is_named_and_then_left_alone(tmp_path, monkeypatch):
    monkeypatch.setenv("ROTORCALL_CACHE_DIR", str(tmp_path))
    (tmp_path / "models" / "all-MiniLM-L6-v2").mkdir(parents=True)
    model = TopicModel(load_examples())
    with pytest.raises(SetupError, match="Delete its folder"):
        model.load()
    assert model.resemblance("how heavy is he") == Resemblance()
