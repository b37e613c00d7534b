"""Machines, noise and stray keys."""

import pytest

from gateway.dialog import signals
from gateway.dispatch.cascade import events
from tests.dialog.phones import Center, call_config


def test_the_gate_waits_for_a_long_human_greeting_and_does_not_call_it_voicemail():
    center = Center()
    phone = center.answer("Falcon 1")
    phone.says(
        "Good evening, you've reached Foothill Air communications, this line is recorded, how can I help?", 0.5, 9
    )
    assert phone.heard == []
    phone.hears("Press any key").presses("5").hears("Response.")


def test_a_greeting_that_says_go_ahead_does_not_open_the_gate():
    phone = Center().answer("Falcon 1").says("Go ahead.").hears("Press any key", "Press any key")
    assert "Motorcycle" not in phone.transcript


def test_an_early_key_opens_the_gate_but_the_recording_notice_is_still_given():
    phone = Center().answer("Falcon 1").presses("1").hears("recorded call", "Flight request", "Response.")
    assert "Press any key" not in phone.transcript


@pytest.mark.parametrize("gap", [0.1, 0.5, 1.0])
def test_the_key_that_opens_the_gate_is_no_answer_even_when_pressed_twice(gap):
    phone = Center().answer("Falcon 1").hears("Press any key").presses("11", gap=gap).hears("zero for a person")
    assert "ETA" not in phone.transcript


def test_typed_ahead_keys_answer_nothing():
    center = Center()
    phone = center.deciding("Falcon 1").presses("118#1").hears("What is your ETA", "press pound")
    assert "I have" not in phone.transcript
    phone.presses("18#11").hears("If that is wrong")
    assert center.assigned == []


def test_a_slow_key_that_comes_as_the_question_starts_again_counts():
    center = Center()
    phone = (
        center.deciding("Falcon 1").presses("1").hears("press pound").presses("18#", after=7.2).hears("ETA one eight")
    )
    phone.hears("If that is wrong").presses("1", after=7.2)
    assert center.assigned == [("Falcon 1", 18)]


def test_a_bounced_two_is_not_taken_as_the_reason():
    center = Center()
    center.deciding("Falcon 1").presses("22", gap=0.15).hears("six other").presses("3").is_hung_up_on()
    assert center.mission.turndowns[0].reason == "maintenance"


def test_a_word_interrupts_the_read_out():
    phone = Center().reach("Falcon 1").hears("Motorcycle crash").says("We're unable, maintenance.").hears("declines")
    assert "minutes, west" not in phone.transcript


@pytest.mark.parametrize(
    ("text", "faint"),
    [("", False), ("Yes.", False), ("No.", False), ("Did you get the coffee?", False), ("We accept.", True)],
)
def test_a_cough_or_chatter_neither_stops_the_read_out_nor_answers_it(text, faint):
    quiet = Center().deciding("Falcon 1")
    phone = Center().reach("Falcon 1").hears("Motorcycle crash").says(text, faint=faint).hears("zero for a person")
    assert phone.heard == quiet.heard


@pytest.mark.parametrize("echo", ["accept", "Press 1 to accept.", "2 to decline", "check weather"])
def test_our_own_words_coming_back_answer_nothing(echo):
    center = Center()
    center.reach("Falcon 1").hears("take this flight").says(echo, after=3.5).hears(
        "zero for a person", "take this flight"
    )
    assert center.outcomes == [("Falcon 1", None)]


def test_the_echo_of_say_yes_does_not_confirm():
    center = Center()
    center.deciding("Falcon 1").says("We accept, 15 minutes.").hears("To confirm").says("yes", after=4.5).waits(5)
    assert center.assigned == []


@pytest.mark.parametrize("delay", [0.2, 0.7, 1.2])
@pytest.mark.parametrize("echo", ["Confirm.", "To confirm, press one."])
def test_the_echo_of_the_short_question_does_not_confirm(echo, delay):
    center = Center()
    center.deciding("Falcon 1").says("We accept, 15 minutes.").hears("ETA one five").says(echo, after=delay).waits(5)
    assert center.assigned == []


def test_talk_across_the_room_does_not_hurry_the_question():
    phone = Center().deciding("Falcon 1")
    assert phone.says("", faint=True).waits(6).heard[-1].endswith("for a person.")


def test_voicemail_gets_a_call_back_number_and_no_patient_details_while_we_go_on():
    center = Center()
    phone = center.answer("Falcon 1").says("We can't take your call. Please leave a message after the tone.", 0.5, 5)
    phone.waits(1)
    assert phone.heard == []
    phone.happens(signals.Beeped)
    assert center.outcomes == [("Falcon 1", "voicemail"), ("Eagle 2", None)]
    phone.hears("five three zero, five five five, zero one zero zero").is_hung_up_on()
    assert not any(word in phone.transcript.lower() for word in ("motorcycle", "injury", "jones", "pounds"))


def test_voicemail_that_picks_up_during_the_gate_and_never_beeps():
    center = Center()
    center.answer("Falcon 1").hears("Press any key").says("Please leave your message.").hears(
        "Please call"
    ).is_hung_up_on()
    assert center.outcomes[0] == ("Falcon 1", "voicemail")


def test_a_full_mailbox_that_hangs_up_is_still_voicemail():
    center = Center()
    center.answer("Falcon 1").says("The mailbox is full and cannot accept any messages. Goodbye.").hangs_up()
    assert center.outcomes[0] == ("Falcon 1", "voicemail")


def test_the_beep_of_a_recorded_line_is_not_voicemail():
    Center().answer("Falcon 1").says("Dispatch.").happens(signals.Beeped).hears("any key").presses("1").hears(
        "Response"
    )


def test_not_in_service_is_a_failure_that_a_person_hears_of():
    center = Center()
    center.answer("Falcon 1").says("The number you have dialed is not in service.").is_hung_up_on(within=1)
    assert (center.outcomes[0], center.alerts, center.mission.turndowns) == (
        ("Falcon 1", "failed"),
        ["call_failed"],
        [],
    )


@pytest.mark.parametrize(
    ("greeting", "seconds", "detail"),
    [
        ("", 45, "nobody responded"),
        ("For billing, press 1. For scheduling, press 2.", 45, "phone menu"),
        ("All of our dispatchers are busy. Please stay on the line.", 90, "on hold"),
        ("Please say your name after the tone.", 90, "screening"),
    ],
)
def test_a_line_with_no_person_ends_in_a_set_time(greeting, seconds, detail):
    center = Center()
    began = center.now
    phone = center.answer("Falcon 1").says(greeting).is_hung_up_on()
    assert center.now - began == pytest.approx(seconds)
    assert center.outcomes == [("Falcon 1", "no_answer"), ("Eagle 2", None)]
    assert detail in center.mission.attempts[0].detail
    assert "Motorcycle" not in phone.transcript


def test_the_gate_repeats_through_a_queue_until_a_person_comes():
    phone = Center().answer("Falcon 1").says("Your call is important to us. Please hold.").waits(60)
    assert phone.transcript.count("Press any key") > 3
    phone.presses("5").hears("Response.")


@pytest.mark.parametrize(
    "announcements",
    [
        ["Please stay on the line.", "To leave a message, press 1."],
        ["Please hold for the next dispatcher or press 2 to leave a message."],
    ],
)
def test_a_queue_that_offers_a_mailbox_is_a_queue_until_it_beeps(announcements):
    def queued(center):
        phone = center.answer("Falcon 1")
        return [phone.says(each) for each in announcements][-1]

    phone = queued(Center()).waits(30).hears("Press any key").says("Ready.")
    phone.hears("recorded call from Valley Dispatch", "Response.")
    center = Center()
    queued(center).happens(signals.Beeped).hears("Please call")
    assert center.outcomes[0] == ("Falcon 1", "voicemail")


def test_a_dispatcher_who_speaks_of_someone_on_the_phone_is_not_voicemail():
    phone = Center().answer("Falcon 1").says("Dispatch.").hears("Press any key").says("My partner is on the phone.")
    phone.hears("Press any key").presses("5").hears("Response.")


def test_a_person_who_picks_up_just_before_the_limit_gets_a_whole_gate():
    phone = Center().answer("Falcon 1").waits(41).says("Dispatch, sorry about that.").waits(8)
    phone.hears("Press any key").presses("5").hears("Response.")


def test_call_screening_is_told_who_is_calling():
    phone = Center().answer("Falcon 1").says("Please say your name after the tone.").happens(signals.Beeped)
    phone.hears("Valley Dispatch, with an urgent call", "Press any key").presses("1").hears("Response.")


def test_the_extension_is_sent_after_the_menu_with_its_pause():
    center = Center(call_config(roster="phone-menu.csv"))
    phone = center.answer("Falcon 1").says("For flight requests, press 2.", seconds=4).hears("Press any key")
    (first_at, first), (second_at, second) = phone.keys_sent
    assert (first, second) == ("2", "104#")
    assert second_at - first_at >= 1


def test_two_misunderstandings_go_to_keys_only_and_then_to_a_person():
    center = Center()
    phone = center.deciding("Falcon 1").says("Purple monkey.").hears("did not get that", "zero for a person")
    phone.says("Dishwasher.").hears("use the keypad", "Press one to accept", "zero for a person")
    phone.says("We accept.").hears("zero for a person")
    assert "ETA" not in phone.transcript
    phone.says("Hello there.").hears("Connecting you")
    assert phone.briefings


def test_when_the_recognizer_fails_the_call_goes_on_by_keys_and_a_person_is_alerted():
    center = Center()
    phone = (
        center.reach("Falcon 1")
        .hears("crash")
        .happens(signals.WentDeaf)
        .hears("use the keypad", "zero for a person")
        .accepts()
    )
    assert "Say " not in phone.transcript
    assert (center.assigned, center.alerts) == ([("Falcon 1", 18)], ["recognizer"])


def test_a_wrong_key_gets_feedback():
    Center().deciding("Falcon 1").presses("2").hears("six other").presses("8").hears("not an option", "the reason")


@pytest.mark.parametrize(
    "ask", [lambda phone: phone.presses("0"), lambda phone: phone.says("Let me talk to a person.")]
)
def test_the_coordinator_is_briefed_takes_the_call_and_enters_the_outcome(ask):
    center = Center()
    phone = ask(center.deciding("Falcon 1")).hears("Connecting you").happens(signals.DeskJoined).waits(60).hangs_up()
    assert "Foothill Air is on the line about Falcon one" in phone.briefings[0]
    assert (center.mission.state, center.ringing("Eagle 2")) == ("needs_coordinator", None)
    center.do(events.Accepted, aircraft="Falcon 1", eta_minutes=14)
    assert (center.assigned, center.mission.attempts[-1].channel) == ([("Falcon 1", 14)], "coordinator")


@pytest.mark.parametrize(
    "reach", [lambda center: center.answer("Falcon 1"), lambda center: center.deciding("Falcon 1")]
)
def test_a_coordinator_takes_over_at_any_step_and_the_dialog_goes_on_if_the_desk_does_not_answer(reach):
    center = Center()
    phone = reach(center).happens(signals.TakenOver).hears("Connecting you").happens(signals.DeskUnanswered)
    assert "recorded call" in phone.transcript
    phone.hears("did not answer").waits(15).happens(signals.TakenOver).happens(signals.DeskJoined)
    assert (len(phone.briefings), center.mission.state, center.alerts) == (2, "needs_coordinator", [])


def test_an_unanswered_desk_returns_to_the_dialog():
    center = Center()
    phone = center.deciding("Falcon 1").presses("0").waits(30).happens(signals.DeskUnanswered)
    phone.hears("did not answer", "zero for a person").accepts()
    assert (center.assigned, center.alerts) == ([("Falcon 1", 18)], ["wants_person"])


def test_an_offer_of_another_aircraft_goes_to_the_coordinator():
    center = Center()
    phone = center.deciding("Falcon 1").says("No, but we can send a different aircraft.").hears("Connecting you")
    assert "offering a different aircraft" in phone.briefings[0]
    phone.happens(signals.DeskUnanswered).hears("answer for Falcon one only")
    assert (center.assigned, center.alerts) == ([], ["other_aircraft"])
