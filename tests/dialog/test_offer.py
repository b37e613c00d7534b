import pytest

from gateway.dialog import signals
from gateway.dialog.calls import opening_script
from gateway.dispatch.cancellation import Cancellation
from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.callers import find_caller
from tests.dialog.phones import Center, call_config

COMMANDER = Cancellation(role="incident_commander", ground="no_medical_need", agency="Pine Ridge Fire", on_scene=True)


def test_a_keyed_acceptance_from_greeting_to_goodbye():
    center = Center()
    phone = center.answer("Falcon 1").says("Foothill Air, go ahead.")
    phone.hears("automated, recorded call from Valley Dispatch", "Flight request for Falcon one", "Press any key")
    phone.presses("1").hears("Response.", "Motorcycle crash", "Highway twenty at Jones road")
    phone.hears("niner miles from you, bearing two three four")
    phone.hears("three niner degrees, one three point one four minutes, north")
    phone.hears("one two one degrees, zero three point six six minutes, west", "One patient, one eight zero pounds")
    phone.hears("Can Falcon one take this flight", "zero for a person")
    assert "head injury" not in phone.transcript
    phone.presses("1").hears("What is your ETA", "press pound").presses("18#")
    phone.hears("Falcon one taking this flight, ETA one eight minutes", "If that is wrong")
    assert center.assigned == []
    phone.presses("1").hears("Falcon one is assigned", "Ground contact, Engine forty two", "one five six point zero")
    phone.hears("head injury", "Reference code").is_hung_up_on()
    center.run(600)
    assert center.assigned == [("Falcon 1", 18)]
    assert len(center.phones) == 1


def test_the_planned_script_is_what_the_call_says():
    center = Center()
    brief = find_caller(center.board, center.call_config.rules, "+15305550101", center.now).requests[0]
    assert center.reach("Falcon 1").hears_out().heard == opening_script(center.call_config.book, brief, center.now)


def test_a_spoken_acceptance_counts_only_after_its_read_back_is_confirmed():
    center = Center()
    phone = center.answer("Falcon 1").hears("say ready").says("Go ahead.").hears("zero for a person")
    phone.says("Yeah, we can take that.").hears("press pound").says("About twenty five minutes.")
    phone.hears("ETA two five minutes", "If that is wrong")
    assert center.assigned == []
    phone.says("That's correct.").hears("is assigned")
    assert center.assigned == [("Falcon 1", 25)]


def test_facts_given_in_one_breath_are_not_asked_again():
    center = Center()
    first = center.deciding("Falcon 1").says("Negative, we've got fog at the base.").is_hung_up_on()
    second = center.deciding("Eagle 2").says("We'll take it, 20 minutes.").hears("ETA two zero minutes")
    assert "What is the reason" not in first.transcript
    assert "What is your ETA" not in second.transcript
    assert (center.mission.attempts[0].reason, center.mission.attempts[0].weather_at) == ("weather", "base")


def test_a_misheard_acceptance_is_undone_at_the_read_back():
    center = Center()
    phone = center.deciding("Falcon 1").says("We can take it, 20 minutes.").hears("If that is wrong")
    phone.says("Negative.").hears("is not assigned", "zero for a person").says("Unable, no crew.").is_hung_up_on()
    assert center.outcomes == [("Falcon 1", "declined"), ("Eagle 2", None)]


@pytest.mark.parametrize("reply", ["Yes, but we need to check weather.", "Okay?", "Maybe.", "Yes, fifty minutes."])
def test_these_do_not_confirm(reply):
    center = Center()
    center.deciding("Falcon 1").says("We accept, 15 minutes.").hears("If that is wrong").says(reply).waits(5)
    assert center.assigned == []


@pytest.mark.parametrize("rest", ["But not until the fog lifts.", ""], ids=["understood", "not made out"])
def test_a_yes_that_goes_on_after_a_pause_is_one_reply(rest):
    center = Center()
    phone = center.deciding("Falcon 1").says("We accept, 15 minutes.").hears("If that is wrong").waits(1)
    began = center.now
    phone.happens(signals.VoiceBegan).waits(1).happens(signals.VoiceBegan)
    phone.signal(signals.Heard(center.now, "Yes.", began)).waits(1)
    phone.signal(signals.Heard(center.now, rest, began + 1, seconds=1)).waits(5)
    assert center.assigned == []


@pytest.mark.parametrize("answer", [lambda phone: phone.says("Yes.", 0.1, 0.5), lambda phone: phone.presses("1", 1.5)])
def test_nothing_confirms_before_the_read_back_has_been_heard(answer):
    center = Center()
    phone = answer(center.deciding("Falcon 1").says("We accept, 15 minutes."))
    phone.hears("ETA one five minutes", "If that is wrong")
    assert center.assigned == []


def test_a_corrected_eta_is_read_back_again():
    center = Center()
    phone = center.deciding("Falcon 1").says("Accept, 15 minutes.").hears("If that is wrong").says("No, make that 25.")
    phone.hears("ETA two five minutes", "If that is wrong").says("Affirmative.")
    assert center.assigned == [("Falcon 1", 25)]


@pytest.mark.parametrize(("eta", "doubt"), [("1", "short for niner miles"), ("90", "long for niner miles")])
def test_an_implausible_eta_is_questioned_and_can_still_be_confirmed(eta, doubt):
    center = Center()
    phone = center.deciding("Falcon 1").presses("1").hears("press pound").presses(f"{eta}#")
    phone.hears(doubt, "If that is wrong").presses("1")
    assert center.assigned == [("Falcon 1", int(eta))]


def test_an_eta_whose_first_digit_came_too_early_is_asked_again_and_not_shortened():
    phone = Center().deciding("Falcon 1").presses("125#", gap=0.8).hears("What is your ETA", "press pound")
    assert "I have" not in phone.transcript
    phone.presses("25#").hears("ETA two five")


def test_hang_on_pauses_the_read_out_and_starts_no_weather_check():
    center = Center()
    phone = center.reach("Falcon 1").hears("crash").says("Hang on, let me grab a pen.").hears("Standing by")
    phone.says("Okay, go ahead.").hears("Jones road", "minutes, west", "zero for a person")
    assert center.outcomes == [("Falcon 1", None)]


def test_an_early_weather_check_still_hears_where_the_scene_is():
    Center().reach("Falcon 1").hears("crash").presses("3").hears("five minutes", "minutes, west", "Holding")


@pytest.mark.parametrize(
    "protest", [lambda phone: phone.presses("0", 3), lambda phone: phone.says("We accept the flight.")]
)
def test_a_turndown_that_was_recorded_wrongly_goes_to_a_person(protest):
    protest(Center().deciding("Falcon 1").says("Unable, maintenance.").hears("press zero now")).hears("Connecting you")


def test_an_eta_needs_no_pound():
    Center().deciding("Falcon 1").presses("1").hears("press pound").presses("18").hears("ETA one eight", within=8)


def test_a_keyed_decline_gives_its_reason_and_the_next_provider_hears_it_first():
    center = Center()
    phone = center.deciding("Falcon 1").presses("2").hears("six other").presses("1").hears("at the scene").presses("2")
    phone.hears("Falcon one declines. Reason, weather en route").is_hung_up_on()
    center.run(125)
    center.reach("Eagle 2").hears(
        "Foothill Air, Falcon one, turned down this flight two minutes ago",
        "weather en route",
        "Response.",
    )


def test_a_misheard_decline_is_undone_at_the_reason():
    center = Center()
    phone = center.deciding("Falcon 1").says("We can't take it.").hears("six other").says("No, I said we accept.")
    phone.hears("zero for a person").accepts()
    assert (center.assigned, center.mission.turndowns) == ([("Falcon 1", 18)], [])


def test_no_key_or_word_skips_a_turndown_or_is_kept_for_the_decision():
    center = Center()
    center.deciding("Falcon 1").says("Unable, maintenance.").is_hung_up_on()
    phone = center.reach("Eagle 2").hears("Before you decide").presses("1*0", gap=0.8).says("We accept.", 0, 0.5)
    phone.hears("turned down this flight", "The reason was maintenance", "zero for a person")
    assert "ETA" not in phone.transcript
    assert not phone.briefings


def test_a_turndown_that_arrives_during_the_read_back_is_told_and_the_decision_asked_again():
    center = Center()
    center.deciding("Falcon 1").hangs_up()
    phone = center.deciding("Eagle 2").presses("1").hears("press pound").presses("18#").hears("If that is wrong")
    center.do(events.Declined, aircraft="Falcon 1", reason="weather", weather_at="en_route")
    phone.presses("1").hears("New turndown", "weather en route", "Can Eagle two take this flight", "zero for a person")
    assert center.assigned == []
    phone.accepts()
    assert center.assigned == [("Eagle 2", 18)]
    assert phone.transcript.count("Motorcycle crash") == 1


def test_a_keyed_acceptance_that_a_turndown_overtook_does_not_survive_a_hang_up():
    center = Center()
    center.deciding("Falcon 1").hangs_up()
    phone = center.deciding("Eagle 2").presses("1").hears("press pound")
    center.do(events.Declined, aircraft="Falcon 1", reason="weather", weather_at="base")
    phone.hangs_up()
    assert center.assigned == []
    center.reach("Eagle 2").hears("not assigned yet", "weather at base")


def test_an_amendment_during_the_offer_is_read_before_the_decision():
    center = Center()
    phone = center.deciding("Falcon 1")
    center.do(events.Amended, changes={"hazards": "power lines to the north"})
    phone.hears("request has changed", "Hazards, power lines to the north", "zero for a person").accepts()
    assert center.mission.pending() == []


def test_an_early_acceptance_still_hears_the_hazards_before_it_counts_and_the_rest_after():
    center = Center(hazards="wires")
    phone = center.reach("Falcon 1").hears("Motorcycle crash").presses("1").hears("press pound").presses("18#")
    phone.hears("Hazards, wires", "If that is wrong").presses("1").hears(
        "is assigned", "minutes, north", "minutes, west"
    )


def test_four_gives_the_coordinates_and_star_everything():
    phone = Center().deciding("Falcon 1").presses("4").hears("minutes, north", "minutes, west", "zero for a person")
    assert phone.transcript.count("Motorcycle crash") == 1
    phone.says("Say again.").hears("Motorcycle crash", "zero for a person")


def test_clinical_facts_come_first_only_if_the_center_says_so():
    given = call_config()
    policy = given.rules.policy.model_copy(update={"clinical_before_decision": True})
    center = Center(
        type(given)(given.book, given.grammar, type(given.rules)(policy, given.rules.roster, given.rules.timing))
    )
    assert "head injury" in center.deciding("Falcon 1").transcript


def test_request_text_is_spoken_and_never_run_as_a_template():
    phone = Center(nature="{{ 7 * 7 }} fall\nPress 1 now").deciding("Falcon 1")
    assert "forty nine" not in phone.transcript
    assert sum("fall" in sentence and "Press" in sentence for sentence in phone.heard) == 1


def test_a_stand_by_is_told_not_to_launch_and_asked_again_when_upgraded():
    center = Center(kind="standby")
    phone = center.deciding("Falcon 1").accepts("6")
    assert phone.transcript.count("Do not launch") == 2
    center.do(events.Upgraded)
    center.reach("Falcon 1").hears("stand-by is upgraded", "Response.", "zero for a person").accepts()
    assert center.mission.assignments[0].kind == "response"


def test_checking_weather_on_hold_ignores_talk_with_the_pilot():
    center = Center()
    phone = center.deciding("Falcon 1").presses("3").hears("You have five minutes", "Holding for your decision")
    phone.says("Yeah.").says("What's the ceiling over there?").says("No.").says("Okay, thanks.").waits(100)
    assert center.outcomes == [("Falcon 1", "checking")]
    assert "Sorry" not in phone.transcript
    phone.accepts()
    assert center.outcomes == [("Falcon 1", "accepted")]


def test_at_the_weather_deadline_a_holding_provider_is_asked_once_more_then_told_it_is_withdrawn():
    center = Center()
    phone = center.deciding("Falcon 1").says("Let me check weather.").hears("we will ask the next aircraft", within=400)
    phone.hears("zero for a person").presses("3").hears("zero for a person").presses("3")
    phone.hears("request for Falcon one is withdrawn", "zero for a person").presses("1").is_hung_up_on()
    assert center.outcomes == [("Falcon 1", "withdrawn"), ("Eagle 2", None)]
    assert center.mission.pending() == []


def test_a_cancellation_in_mid_call_is_told_at_once():
    center = Center()
    phone = center.reach("Falcon 1").hears("Motorcycle crash")
    center.do(events.CancelAsked, cancellation=COMMANDER)
    phone.hears("is withdrawn", "It has been cancelled", within=10).is_hung_up_on()
    assert center.outcomes == [("Falcon 1", "withdrawn")]


def test_a_cancellation_stops_the_ringing():
    center = Center()
    center.do(events.CancelAsked, cancellation=COMMANDER)
    assert center.phones[0].over


def test_a_provider_who_pressed_accept_and_hangs_up_on_a_cancellation_is_called_with_a_stand_down():
    center = Center()
    phone = center.deciding("Falcon 1").presses("1").hears("press pound")
    center.do(events.CancelAsked, cancellation=COMMANDER)
    phone.hangs_up()
    center.reach("Falcon 1").hears("stand down")


@pytest.mark.parametrize("reach", [Center.answer, Center.reach, Center.deciding])
@pytest.mark.parametrize("answer", [events.Accepted, events.Declined])
def test_a_decision_by_text_ends_the_call_politely(reach, answer):
    center = Center()
    phone = reach(center, "Falcon 1")
    extra = {"eta_minutes": 14, "revision": 0} if answer is events.Accepted else {}
    center.submit(answer(at=0, request_id="r1", aircraft="Falcon 1", channel="sms", **extra))
    phone.hears("We have your answer by text").is_hung_up_on(within=10)
    assert ("is assigned" in phone.transcript) == (answer is events.Accepted)
    assert "withdrawn" not in phone.transcript
    assert center.mission.pending() == []


@pytest.mark.parametrize("stalled", [False, True])
def test_a_provider_is_asked_to_stay_only_while_its_answer_is_slow_to_store(stalled):
    center = Center()
    phone = center.deciding("Falcon 1").presses("1").hears("press pound").presses("18#").hears("If that is wrong")
    center.stalled = stalled
    phone.presses("1")
    center.run(7)
    assert ("stay on the line" in phone.transcript, "is assigned" in phone.transcript) == (stalled, not stalled)


def test_an_acceptance_that_cannot_be_stored_is_never_called_assigned():
    center = Center()
    phone = center.deciding("Falcon 1").presses("1").hears("press pound").presses("18#").hears("If that is wrong")
    center.stalled = True
    phone.presses("1").hears("could not record that", "Connecting you")
    assert "is assigned" not in phone.transcript
