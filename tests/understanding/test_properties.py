import itertools
import re
import sys
from typing import get_args

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.dialog.meaning import Meaning, Question
from gateway.dialog.spoken import cardinal, digits

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=100)

ACCEPTANCES = [
    "yes",
    "we accept",
    "we can take it",
    "affirmative we will take the flight",
    "yeah Medevac 3 is available",
    "okay we are able to respond",
    "we accept eta 18 minutes",
    "we are launching",
]
CONFIRMATIONS = ["yes", "that is correct", "affirmative", "yes that is right", "yes 18 minutes"]
COMMITMENTS = [("decision", text) for text in ACCEPTANCES] + [("confirm", text) for text in CONFIRMATIONS]
NEGATIONS = ["not", "never", "no", "don't", "can't", "cannot", "won't", "unable", "negative"]
CONDITIONS = ["if the fog lifts", "unless it rains", "but", "once we refuel", "as long as it is light", "tomorrow"]
HEDGES = ["maybe", "I think", "probably", "hopefully", "I guess"]


def commits(understand, text, question):
    return understand(text, question).intent in ("accept", "yes")


def with_inserted(text, extra):
    words = text.split()
    return [" ".join([*words[:at], extra, *words[at:]]) for at in range(len(words) + 1)]


@pytest.mark.parametrize(("question", "text"), COMMITMENTS)
def test_a_negation_or_condition_anywhere_spoils_a_commitment(understand, question, text):
    assert commits(understand, text, question)
    spoiled = [each for extra in NEGATIONS + CONDITIONS for each in with_inserted(text, extra)]
    spoiled += [form.format(text, hedge) for hedge in HEDGES for form in ("{}, {}", "{1} {0}")] + [f"{text}?"]
    assert [each for each in spoiled if commits(understand, each, question)] == []


@seeded
@given(st.sampled_from(COMMITMENTS), st.text("bdgjkqvxz", min_size=4, max_size=9))
def test_an_unknown_word_anywhere_spoils_a_commitment(understand, commitment, word):
    question, text = commitment
    assert not any(commits(understand, each, question) for each in with_inserted(text, word))


@pytest.mark.parametrize(
    "word", ["unable", "unavailable", "can't", "cannot", "won't", "except", "incorrect", "inaccurate", "unconfirmed"]
)
def test_no_misspelling_of_a_negative_word_is_taken_for_its_opposite(understand, word):
    near = {word[:at] + letter + word[at + 1 :] for at in range(len(word)) for letter in ("", "a", "e", "n", "t")}
    frames = ("we are {}", "we {} take it", "we {}", "yes {}", "that is {}")
    for text in (frame.format(each) for each in near for frame in frames):
        assert not commits(understand, text, "decision") and not commits(understand, text, "confirm"), text


def test_safe_words_may_be_misspelled(understand):
    assert understand("afirmative", "decision").intent == "accept"
    assert understand("declne, maintenence", "decision") == Meaning("decline", "maintenance")


def test_every_eta_that_we_can_say_is_heard_back(understand):
    for minutes in range(241):
        for said in (cardinal(minutes), digits(minutes), str(minutes)):
            assert understand(said, "eta") == Meaning("answer", eta_minutes=minutes), said
            assert understand(f"Medevac 3 accepts, {said} minutes", "decision").eta_minutes == minutes, said


@seeded
@given(st.text("0123456789", min_size=3, max_size=8))
def test_every_code_is_heard_back(understand, code):
    for said in (code, digits(code), "-".join(code), ", ".join(code)):
        assert understand(said, "code") == Meaning("answer", digits=code)


RETURNS = {
    "greeting": set(),
    "gate": {"ready", "wait"},
    "readout": {"accept", "decline", "wait"},
    "decision": {"accept", "decline", "wait"},
    "confirm": {"yes", "no", "wait"},
    "eta": {"answer", "decline", "wait"},
    "reason": {"answer", "accept"},
    "weather_at": {"answer"},
    "acknowledge": {"yes", "no", "decline"},
    "code": {"answer"},
    "update": {"answer", "decline"},
}
PIECES = re.split(
    " ",
    "yes no we can't accept , ? . actually correction wait 5 20 0 1.5 14:30 - to for hundred hour minutes and half not "
    "Medevac 3 fog copy uh eta lift in give us ² ٣ 👍 [ ' double sorry repeat",
)


@settings(seeded, max_examples=250)
@given(st.one_of(st.text(max_size=40), st.lists(st.sampled_from(PIECES), max_size=9).map(" ".join)))
def test_any_text_gets_a_meaning_that_the_question_allows(understand, text):
    for question, intents in RETURNS.items():
        asking = () if question in ("greeting", "gate", "code") else ("ask",)
        assert understand(text, question).intent in intents | {"unclear", "repeat", "human", "machine", *asking}


@pytest.mark.parametrize(
    "piece",
    [
        "yes ",
        "9",
        "1 ",
        "we can ",
        "(",
        "a.",
        "no, actually ",
        "hold on ",
        "fog, ",
        "ﷺ",
        "need the weight ",
        "what is ",
    ],
)
def test_an_endless_reply_takes_bounded_work_and_commits_nothing(understand, piece):
    calls = itertools.count()
    sys.setprofile(lambda frame, event, argument: next(calls))
    try:
        meaning = understand(piece * 100_000, "decision")
    finally:
        sys.setprofile(None)
    assert meaning.intent != "accept"
    assert next(calls) < 1_000_000


@pytest.mark.parametrize("question", get_args(Question))
def test_phrase_lists_are_plain_words_and_hold_the_refusals(grammar, question):
    phrases = grammar.phrases(question)
    assert all(re.fullmatch(r"[a-z']+( [a-z']+)*", phrase) for phrase in phrases)
    words = {word for phrase in phrases for word in phrase.split()}
    assert {"yes", "no", "can't", "not", "if", "we'll", "voicemail"} <= words
    assert question == "weather_at" or {"niner", "eighteen", "fifty"} <= words
