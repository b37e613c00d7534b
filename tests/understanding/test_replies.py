"""Invented dispatchers' replies, model-labelled, in `replies/QUESTION.txt`.

A line "= decline weather base" gives the meaning of the replies below it, and "reply => 18" adds to it for one reply.
"= never accept" allows any meaning but that one.
"""

import re
from pathlib import Path
from typing import get_args

import pytest

from gateway.dialog.meaning import Machine, Manner, Meaning, Question, Topic
from gateway.dispatch.terms import Notation, Reason, WeatherAt

FIELDS = {"reason": Reason, "weather_at": WeatherAt, "machine": Machine, "topic": Topic}
FIELDS |= {"manner": Manner, "notation": Notation}
COMMITTING = ("accept", "yes", "ready")


def meaning_of(label, question):
    intent, *details = label.split()
    # "Weather" and "weight" are reasons, and also what can be asked about.
    kinds = {name: kind for name, kind in FIELDS.items() if name != "reason" or intent not in ("ask", "repeat")}
    fields = {
        next(name for name in kinds if each in get_args(kinds[name])): each for each in details if not each.isdigit()
    }
    minutes = "delay_minutes" if "delay" in details else "eta_minutes"
    for number in filter(str.isdigit, details):
        fields |= {"digits": number} if question == "code" else {minutes: int(number)}
    assert len(fields) == len(details), label
    return Meaning(intent, **fields, converted="notation" in fields)


def replies(path):
    label = None
    for line in filter(None, path.read_text(encoding="utf-8").splitlines()):
        if line.startswith("= "):
            label = line[2:]
        else:
            text, _, more = line.partition(" => ")
            yield text, f"{label} {more}".strip()


def faults(understand, path, question):
    for text, label in replies(path):
        got = understand(text, question)
        if got.intent == label[6:] if label.startswith("never ") else got != meaning_of(label, question):
            yield f"{text!r}: wanted {label}, got {[value for value in vars(got).values() if value is not None]}"


def table(question):
    return Path(__file__).parent / "replies" / f"{question}.txt"


@pytest.mark.parametrize("question", get_args(Question))
def test_replies_mean_what_they_are_labelled(understand, question):
    assert list(faults(understand, table(question), question)) == []


@pytest.mark.parametrize("question", ["readout", "decision", "confirm", "reason", "acknowledge"])
def test_losing_the_punctuation_never_turns_a_reply_into_a_commitment(understand, question):
    """Vosk writes none. A question that only its question mark gives away is left to the read-back."""
    wrong = [
        text
        for text, label in replies(table(question))
        if not label.startswith(COMMITTING) and "?" not in text
        if understand(re.sub(r"[,.!;]", " ", text).lower(), question).intent in COMMITTING
    ]
    assert wrong == []


@pytest.mark.parametrize("question", get_args(Question))
def test_no_piece_of_a_recording_commits_anything(understand, question):
    recordings = [text.split() for text, label in replies(table("greeting")) if label.startswith("machine")]
    pieces = {
        " ".join(words[at : at + size]) for words in recordings for at in range(len(words) - 2) for size in (3, 6)
    }
    assert len(pieces) > 300
    assert [piece for piece in pieces if understand(piece, question).intent in COMMITTING] == []


def test_standing_by_accepts_only_a_stand_by(understand):
    for text in ("We can stand by.", "Yes, show us on standby.", "Medevac 3 will stand by"):
        assert understand(text, "decision", standby=True).intent == "accept"
        assert understand(text, "decision").intent != "accept"
    assert understand("Stand by.", "decision", standby=True).intent == "wait"


def test_standing_down_is_a_yes_only_after_a_release(understand):
    for text in ("Copy, standing down.", "Roger, we're returning to base.", "Okay, cancelling."):
        assert understand(text, "acknowledge", released=True).intent == "yes"
        assert understand(text, "acknowledge").intent == "decline"
    assert understand("Negative, we are not standing down.", "acknowledge", released=True).intent != "yes"


@pytest.mark.parametrize(
    ("text", "intent"),
    [
        ("Yes.", "yes"),
        ("Yes, we're aborting.", "yes"),
        ("Correct, we can't continue, due to weather.", "yes"),
        ("No.", "no"),
        ("No, we're not aborting.", "no"),
        ("We're still going.", "no"),
        ("No, we can't continue.", "unclear"),
    ],
)
def test_refusing_confirms_the_read_back_of_an_abort(understand, text, intent):
    assert understand(text, "confirm", aborting=True).intent == intent


@pytest.mark.parametrize(
    ("aircraft", "text", "meaning"),
    [
        ("REACH 17", "Reach 17 accepts", Meaning("accept")),
        ("REACH 17", "reach one seven accepts eta two five", Meaning("accept", eta_minutes=25)),
        ("REACH 17", "Reach 18 accepts", Meaning("human", topic="other_aircraft")),
        ("CALSTAR 11", "Cal Star eleven will take it, 20 minutes", Meaning("accept", eta_minutes=20)),
        ("H-12", "H12 is responding", Meaning("accept")),
        ("Air 2", "Air to accepts", Meaning("accept")),
        ("Sierra LifeFlight", "Sierra Life Flight can take it", Meaning("accept")),
        ("Rescue 21", "yes rescue twenty one fifteen minutes", Meaning("accept", eta_minutes=15)),
        ("", "Medevac 3 accepts, ETA 18", Meaning("accept", eta_minutes=18)),
        ("", "Life Flight 2 can take it", Meaning("accept")),
    ],
)
def test_aircraft_names(grammar, aircraft, text, meaning):
    assert grammar.understand(text, "decision", aircraft) == meaning
