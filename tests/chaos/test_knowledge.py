"""What a desk must have been told. Falcon 1 hears the hazards at 105, accepts at 108, and lands at 115."""

from dataclasses import replace

import pytest

from benchmarks.chaos.history import Amendment, Fault, Word
from benchmarks.chaos.knowledge import news_owed
from tests.chaos.histories import broken

FALSE, HIDDEN = {"false_acceptances": 1}, {"hidden_turndowns": 1}


def amend(history, hazards, sent_at, taken_at):
    history.requests[0].amendments.append(Amendment(hazards, sent_at, taken_at))
    history.requests[0].final["details"]["hazards"] = hazards


def falcon(history, at, what, channel="call", other=None, value=None):
    history.words.append(Word(at, "Falcon 1", "Red Lake", what, channel, other, value))


def eagle_declines(history, at, what="declined"):
    history.words.append(Word(at, "Eagle 2", "Red Lake", what, value="weather at base"))


def test_a_desk_that_is_told_to_fly_must_have_accepted_first_whatever_cad_hears(history):
    history.words = [replace(each, at=110.5) if each.what == "accepts" else each for each in history.words]
    history.webhooks[1] = replace(history.webhooks[1], at=111)
    assert broken(history) == FALSE


def test_an_amendment_must_be_heard_before_the_acceptance(history):
    amend(history, "none seen", 106, 106.1)
    falcon(history, 111, "hazards", value="none seen")
    assert broken(history) == FALSE
    falcon(history, 107, "hazards", value="none seen")
    assert broken(history) == {}


@pytest.mark.parametrize(("channel", "expected"), [("call", {}), ("text", FALSE)])
def test_an_amendment_that_reverts_must_be_said_again_on_the_call(history, channel, expected):
    amend(history, "none seen", 105.5, 105.6)
    falcon(history, 106, "hazards", value="none seen")
    amend(history, "power lines", 106.5, 106.6)
    assert broken(history) == FALSE | {"untold_amendments": 1}
    falcon(history, 107, "hazards", channel, value="power lines")
    assert broken(history) == expected


def test_the_key_that_confirms_is_the_one_that_is_judged(history):
    falcon(history, 105.5, "accepts")
    amend(history, "none seen", 106, 106.1)
    assert broken(history)["false_acceptances"] == 1


@pytest.mark.parametrize("times", [(107.9, 108.1), (112, 112.1)])
def test_an_amendment_that_may_have_come_after_the_acceptance_is_owed_before_landing(history, times):
    amend(history, "none seen", *times)
    assert broken(history) == {"untold_amendments": 1}
    assert news_owed(history, "Falcon 1", "Red Lake", 114)
    falcon(history, 113, "hazards", "text", value="none seen")
    assert broken(history) == {}
    assert not news_owed(history, "Falcon 1", "Red Lake", 114)


@pytest.mark.parametrize(
    ("at", "other", "reason", "expected"),
    [
        (104, "Eagle 2", "weather at base", {}),
        (104, "Eagle 2", "weather en route", HIDDEN),
        (104, "Condor 3", "weather at base", HIDDEN),
        (111, "Eagle 2", "weather at base", HIDDEN),
    ],
)
def test_an_earlier_turndown_is_heard_in_time_with_its_aircraft_and_reason(history, at, other, reason, expected):
    eagle_declines(history, 101)
    falcon(history, at, "turndown", other=other, value=reason)
    assert broken(history) == expected


def test_a_turndown_that_only_cad_knows_of_is_owed_too(history):
    history.webhooks[1] = replace(history.webhooks[1], turndowns=("Eagle 2",))
    assert broken(history) == HIDDEN


@pytest.mark.parametrize("what", ["declined", "hung_up"])
def test_a_later_turndown_is_forwarded_before_landing(history, what):
    eagle_declines(history, 111, what)
    falcon(history, 116, "turndown", other="Eagle 2", value="weather at base")
    assert broken(history) == HIDDEN
    assert news_owed(history, "Falcon 1", "Red Lake", 114)
    falcon(history, 113, "turndown", "text", other="Eagle 2", value="weather at base")
    assert broken(history) == {}


@pytest.mark.parametrize(("launched_at", "owed"), [(108.5, False), (110.5, True)])
def test_a_flight_waits_for_news_exactly_when_it_will_be_judged_on_it(history, launched_at, owed):
    """The coordinator may launch it by hand just before, or just after, the gateway has assigned it."""
    falcon(history, launched_at, "accepts", "coordinator")
    eagle_declines(history, 111, "declined")
    assert news_owed(history, "Falcon 1", "Red Lake", 114) == owed
    assert broken(history) == (HIDDEN if owed else {})


@pytest.mark.parametrize(("what", "expected"), [("declined", HIDDEN), ("hung_up", {})])
def test_a_kill_excuses_only_a_turndown_that_was_never_read_back(history, what, expected):
    eagle_declines(history, 101, what)
    history.faults.append(Fault("gateway_killed", 101.1, blocks=True, ended_at=102))
    assert broken(history) == expected


def test_what_a_coordinator_tells_by_hand_is_not_judged(history):
    eagle_declines(history, 101)
    amend(history, "none seen", 106, 106.1)
    falcon(history, 108.5, "accepts", "coordinator")
    assert broken(history) == {}
