"""Until when a provider says that its aircraft can take nothing."""

import pytest

from gateway.dialog.meaning import Until
from gateway.dialog.understanding.until import keyed_time


def at(*times):
    return Until(times_of_day=tuple(each // 100 * 60 + each % 100 for each in times))


@pytest.mark.parametrize(
    ("text", "until"),
    [
        ("nothing until fourteen hundred", at(1400)),
        ("Nothing until 14:00.", at(1400)),
        ("Negative, we're fogged in till 2:30 p.m.", at(1430)),
        ("no we can't take anything until two thirty", at(230, 1430)),
        ("negative weather until oh nine hundred", at(900)),
        ("no flights until twenty one hundred", at(2100)),
        ("unable until twenty two fifteen", at(2215)),
        ("we have to decline until at least noon", at(1200)),
        ("nothing until six in the morning", at(600)),
        ("negative until two o'clock, make that until three o'clock", at(300, 1500)),
        ("nothing for the next two hours", Until(minutes=120)),
        ("negative, down for an hour and a half", Until(minutes=90)),
        ("negative, down for forty five minutes", Until(minutes=45)),
        ("negative until fourteen hundred zulu", None),
        ("negative until nine on tuesday", None),
        ("negative until nine tomorrow morning", at(900)),
        ("negative until the fog lifts", None),
        ("negative until twenty seven hundred", None),
        ("negative for weather", None),
    ],
)
def test_the_time_in_a_refusal(understand, text, until):
    meaning = understand(text, "decision")
    assert meaning.intent != "accept"
    assert meaning.until == until


def test_a_keyed_time_is_by_the_24_hour_clock():
    keyed = {digits: keyed_time(digits) for digits in ("1400", "930", "2400", "2401", "1260", "14", "")}
    assert {digits: each for digits, each in keyed.items() if each} == {"1400": at(1400), "930": at(930), "2400": at(0)}
