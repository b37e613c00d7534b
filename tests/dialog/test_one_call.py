"""What keeps calls short: short questions, call-backs, one line for several aircraft, a foggy day."""

import pytest

from gateway.dialog import signals
from gateway.dispatch.cascade import events
from tests.dialog.phones import Center, call_config_of

ONE_LINE = [(f"Falcon {number}", "Foothill Air", "530-555-0101") for number in (1, 2, 3)]
SIX = [
    (f"Eagle {number}", f"{name} Air", f"530-555-011{number}")
    for number, name in enumerate(("Summit", "Delta", "Coast", "Ridge", "Canyon", "Lake"), 1)
]
NARRATIVE = "".join(f"The caller saw truck {number} leave the road and roll down the bank. " for number in range(60))


def test_the_menu_comes_only_on_silence():
    center = Center()
    phone = center.reach("Falcon 1").hears("take this flight").presses("1").hears("then pound").presses("18#")
    phone.hears("To confirm").presses("1").hears("is assigned")
    assert not any(words in phone.transcript for words in ("to decline", "Say it", "If that is wrong"))
    Center().reach("Falcon 1").hears("take this flight").hears("two to decline", within=12)


def test_one_minute_is_singular():
    Center().deciding("Falcon 1").says("We accept, ETA one minute.").hears("ETA one minute.")


def test_a_key_during_one_moment_is_answered():
    center = Center()
    center.deciding("Falcon 1").presses("2")
    center.reach("Eagle 2").hears("One moment").presses("1").hears("cannot take an answer before the details")
    assert center.assigned == []


@pytest.mark.parametrize(("bearings", "said"), [("true", "two three four true"), ("magnetic", "two two one magnetic")])
def test_a_bearing_says_which_north(bearings, said):
    """The variation at the scene is 13 degrees east."""
    Center(call_config_of(bearings=bearings)).reach("Falcon 1").hears(f"bearing {said}")


def checked_weather(center, name="Falcon 1"):
    center.deciding(name).presses("3").waits(3).hangs_up()
    return center


def called_back(center, name="Falcon 1"):
    assert center.run(400, lambda: center.ringing(name))
    return center.reach(name)


def test_a_call_back_repeats_nothing_and_presses_nobody():
    center = Center(hazards="wires")
    center.deciding("Falcon 1").says("Unable, weather at base.").is_hung_up_on()
    phone = called_back(checked_weather(center, "Eagle 2"), "Eagle 2")
    phone.hears("Motorcycle crash, no change", "What is your status", "we will ask the next aircraft")
    assert not any(words in phone.transcript for words in ("minutes, north", "wires", "turned down", "cannot wait"))
    phone.presses("*").hears("minutes, north", "wires", "turned down", "take this flight").accepts()
    assert center.assigned == [("Eagle 2", 18)]


def test_a_call_back_tells_what_changed_and_any_new_turndown():
    center = checked_weather(Center())
    center.do(events.Amended, changes={"hazards": "a crane"})
    center.do(events.Declined, aircraft="Condor 3", reason="weather", weather_at="en_route")
    phone = called_back(center).hears("weather en route", "Hazards, a crane", "take this flight")
    assert "no change" not in phone.transcript
    assert "minutes, north" not in phone.transcript


def test_a_call_back_tells_what_the_first_call_was_hung_up_before():
    center = Center(hazards="wires")
    center.reach("Falcon 1").hears("crash").presses("3").waits(2).hangs_up()
    assert "no change" not in called_back(center).hears("minutes, west", "wires").transcript


def test_a_second_tap_on_the_gate_s_key_does_not_accept_on_a_call_back():
    center = checked_weather(Center())
    assert center.run(400, lambda: center.ringing("Falcon 1"))
    phone = center.answer("Falcon 1").hears("any key").presses("11", gap=0.9).hears("zero for a person")
    assert "ETA" not in phone.transcript


def test_one_call_asks_about_each_aircraft_on_its_line_by_name():
    center = Center(call_config_of(ONE_LINE))
    phone = center.deciding("Falcon 1").says("Unable, weather at base.")
    phone.hears("Falcon one, turned down", "weather at base", "Next aircraft, Falcon two", "miles from you")
    phone.hears("Can Falcon two take").says("No, maintenance.").hears("maintenance", "Can Falcon three take").accepts()
    assert center.outcomes == [("Falcon 1", "declined"), ("Falcon 2", "declined"), ("Falcon 3", "accepted")]
    assert (len(center.phones), phone.transcript.count("Motorcycle crash"), "has changed" in phone.transcript) == (
        1,
        1,
        False,
    )


def test_keys_meant_for_one_aircraft_do_not_answer_for_the_next():
    center = Center(call_config_of(ONE_LINE))
    phone = center.deciding("Falcon 1").presses("2").hears("reason").presses("3", after=1.2).presses("111", gap=1)
    assert "ETA" not in phone.hears("Can Falcon two take").transcript


def test_a_key_during_the_voicemail_message_gets_the_offer():
    center = Center()
    phone = center.answer("Falcon 1").says("Please leave a message after the tone.").happens(signals.Beeped)
    phone.hears("automated call").presses("5").hears("recorded call", "Motorcycle crash", "take this flight").accepts()
    assert center.assigned == [("Falcon 1", 18)]


def foggy_day(requests, given=None):
    """Five aircraft have declined each of these nearby requests. The sixth is about to be asked about another."""
    center = Center(given or call_config_of(SIX))
    center.do(events.Paused)
    for number in range(requests):
        center.request(f"fog{number}", incident=f"26-1{number:03}")
        center.submit(events.Paused(at=0, request_id=f"fog{number}"))
        for name, _, _ in SIX[:5]:
            where = "en_route" if name == "Eagle 5" else "base"
            about = {"request_id": f"fog{number}", "aircraft": name, "channel": "coordinator"}
            center.submit(events.Declined(at=0, reason="weather", weather_at=where, **about))
    for phone in center.phones:
        phone.hangs_up()
    center.do(events.Chosen, aircraft="Eagle 6")
    center.do(events.Resumed)
    return center


def test_disclosure_grows_with_the_aircraft_and_not_the_requests():
    center = foggy_day(30)
    began = center.now
    phone = center.reach("Eagle 6").hears("nearby, reason weather at base")
    phone.hears(
        *(f"{name}, thirty times, last just now" for name in ("Coast Air, Eagle three", "Summit Air, Eagle one"))
    )
    phone.hears("weather en route", "Canyon Air, Eagle five, thirty times", "take this flight")
    phone.presses("1").hears("then pound").presses("18#").hears("to confirm").presses("1")
    (repeats,) = [each.data["turndown_ids"] for each in center.notes if each.type == "repeats.listed"]
    assert (center.assigned, len({*repeats, *(each.id for each in center.mission.turndowns)})) == (
        [("Eagle 6", 18)],
        150,
    )
    assert center.now - began < 100


def test_each_turndown_is_there_on_request():
    phone = foggy_day(2).reach("Eagle 6").hears("take this flight").says("Who turned it down?").hears("press six")
    assert phone.presses("6").hears_out().transcript.count("turned down another flight nearby") == 10


def test_a_narrative_is_cut_before_the_decision_and_offered_in_full():
    phone = Center(nature=f"{NARRATIVE}Caution, wires down. It ends here.").reach("Falcon 1")
    phone.hears("down the bank.", "wires down", "cut short", "take this flight", within=60)
    assert phone.transcript.count("The caller saw") < 6
    assert phone.presses("*").hears("minutes, north", within=400).transcript.count("The caller saw") >= 60


def test_hazards_are_never_cut_and_telling_them_does_not_use_up_the_turn():
    center = Center(hazards=NARRATIVE)
    center.seconds_to_say = lambda text: len(text.split()) * 0.6
    phone = center.reach("Falcon 1").hears("take this flight", within=600)
    assert phone.transcript.count("caller saw") >= 60
    phone.presses("3")  # well after six minutes, had the read-out counted
    assert center.mission.ask.stage == "checking"


def test_an_aircraft_that_is_flying_nearby_is_named_before_the_decision():
    center = Center(call_config_of(nearby_aircraft_nm=5))
    center.deciding("Falcon 1").accepts()
    center.request("r2", incident="26-004818", location={"coordinates": "39 15.00N 121 03.00W"})
    center.reach("Eagle 2").hears("another incident nearby, Falcon one", "take this flight")
