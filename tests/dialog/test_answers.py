"""A provider's questions, and answers on a condition."""

import pytest

from gateway.dialog import signals
from gateway.dialog.meaning import Resemblance
from gateway.dispatch.cascade import events
from tests.dialog.phones import Center, Phone, call_config_of

KNOWN = {
    "landing_zone": "Seven Hills School",
    "hazards": "wires",
    "wind": "calm",
    "destination": "Mercy General",
    "frequency": "156.075",
}


def after(phone, act):
    """What is said in reply, up to the next pause."""
    before = len(act(phone).heard)
    return " ".join(phone.hears_out().heard[before:])


@pytest.mark.parametrize(
    ("question", "answer"),
    [
        ("How much does the patient weigh", "one eight zero pounds"),
        ("How many patients", "One patient"),
        ("Has anybody else turned this down", "No turndowns are recorded"),
        ("Who's the ground contact", "Engine forty two"),
        ("What frequency", "one five six point zero seven five"),
        ("Where's the LZ", "Seven Hills School"),
        ("Any hazards", "Hazards, wires"),
        ("What's the patient's condition", "once the flight is assigned"),
        ("What's the weather at the scene", "Wind, calm"),
        ("Where's the patient going", "Mercy General"),
        ("Who's requesting", "Pine Ridge Fire"),
        ("What's the incident number", "four eight one seven"),
        ("Is this a launch or a standby", "launch request for Falcon one, not a stand-by"),
        ("How far is it", "niner miles from you"),
        ("What's the address", "Jones road"),
        ("Do you have coordinates", "minutes, north"),
        ("What kind of call is it", "Motorcycle crash"),
        ("Do you need a hoist", "No special equipment"),
        ("What's your callback number", "five five five"),
        ("Which aircraft did you want", "for Falcon one"),
        ("How long do I have to decide", "five minutes"),
        ("Can I get that in decimal degrees", "three niner point, two one, niner zero degrees"),
        ("How do you spell the road name", "Juliet, Oscar, November, Echo, Sierra"),
    ],
)
def test_a_question_gets_its_fact_and_then_the_decision_again(question, answer):
    center = Center(**KNOWN)
    said = after(center.deciding("Falcon 1"), lambda phone: phone.says(question))
    assert answer.lower() in said.lower()
    assert said.endswith("Can Falcon one take this flight?")
    assert (center.outcomes, center.alerts, "head injury" in said) == ([("Falcon 1", None)], [], False)


@pytest.mark.parametrize(
    ("reach", "again"),
    [
        (lambda phone: phone.presses("1").hears("then pound"), "ETA in minutes"),
        (lambda phone: phone.says("We accept, 18 minutes.").hears("to confirm"), "ETA one eight"),
        (lambda phone: phone.presses("2").hears("the reason"), "What is the reason"),
        (lambda phone: phone.says("Unable, weather.").hears("Where is the weather"), "Where is the weather"),
        (lambda phone: phone.presses("3").hears("Holding"), "Frequency"),
        (
            lambda phone: phone.says("We accept, 18 minutes.").hears("to confirm").presses("1").hears("Requested"),
            "hang up",
        ),
    ],
    ids=["eta", "read-back", "reason", "where", "holding", "details"],
)
def test_a_question_at_any_step_returns_to_that_step(reach, again):
    said = after(reach(Center().deciding("Falcon 1")), lambda phone: phone.says("Who is the ground contact"))
    assert said.startswith("Ground contact, Engine forty two")
    assert again in said


def test_the_read_out_goes_on_from_where_it_was_interrupted():
    phone = Center(**KNOWN).reach("Falcon 1").hears("Jones road").says("Who's requesting").hears("Pine Ridge Fire")
    phone.hears("miles from you", "minutes, west", "wires", "take this flight")
    assert phone.transcript.count("Motorcycle crash") == 1


def test_a_yes_during_an_answer_neither_accepts_nor_confirms():
    center = Center()
    phone = center.deciding("Falcon 1").says("What's the lat long").says("Yeah.").hears("minutes, west", "take this")
    phone.says("We accept, 18 minutes.").hears("to confirm").says("What's the lat long").says("Yes.").presses("1")
    phone.hears("ETA one eight", "to confirm")
    assert center.assigned == []


def test_a_question_after_pressing_one_leaves_the_key_in_doubt():
    center = Center()
    center.deciding("Falcon 1").presses("1").hears("then pound").says("Has anyone turned this down").hangs_up()
    assert (center.assigned, center.outcomes[0]) == ([], ("Falcon 1", "unconfirmed"))


def test_nobody_is_told_that_there_is_no_turndown_while_one_is_being_given():
    center = Center()
    center.deciding("Falcon 1").presses("2")
    phone = center.reach("Eagle 2").hears("One moment")
    assert after(phone, lambda phone: phone.says("Has anybody turned this down")) == "One moment for the details."


def test_a_question_about_the_weather_brings_the_weather_turndowns():
    center = Center()
    center.deciding("Falcon 1").says("Unable, weather en route.").is_hung_up_on()
    assert "weather en route" in after(center.deciding("Eagle 2"), lambda phone: phone.says("How's the weather"))


@pytest.mark.parametrize(
    ("question", "field", "value", "said"),
    [
        ("What's the weight", "patient_weight", "200 lb", "two zero zero"),
        ("Who's the contact", "ground_contact", "Medic 7", "Medic seven"),
    ],
)
def test_an_unknown_fact_is_passed_on_once_and_its_answer_follows(question, field, value, said):
    center = Center(**{field: None})
    phone = center.deciding("Falcon 1").says(question).hears("not known yet", "asked the coordinator", "take this")
    phone.says(question).hears("not known yet", "take this")
    assert ([each["fields"] for each in center.sent("question.asked")], center.alerts) == ([[field]], ["question"])
    center.do(events.Amended, changes={field: value})
    phone.hears(said, "take this flight").accepts()
    assert center.assigned == [("Falcon 1", 18)]


def test_clinical_facts_are_answered_once_assigned():
    phone = (
        Center().deciding("Falcon 1").says("We accept, 18 minutes.").hears("to confirm").presses("1").hears("assigned")
    )
    assert after(phone, lambda phone: phone.says("What are the injuries")).startswith("Patient, child")


@pytest.mark.parametrize(
    ("key", "facts"),
    [
        ("5", ["Motorcycle", "pounds", "Mercy General"]),
        ("6", ["No turndowns"]),
        ("7", ["Jones road", "miles", "Seven Hills", "wires", "calm"]),
        ("8", ["Engine forty two", "Frequency", "Pine Ridge", "Incident"]),
        ("9", ["Jones road", "Juliet"]),
    ],
)
def test_keys_reach_the_same_answers(key, facts):
    phone = Center(**KNOWN).deciding("Falcon 1").happens(signals.WentDeaf).hears_out()
    said = after(phone, lambda phone: phone.presses(key))
    assert [each for each in facts if each not in said] == []


def test_nine_goes_through_the_notations_and_four_keeps_to_the_usual_one():
    phone = Center().deciding("Falcon 1").presses("9").hears("In decimal degrees", "niner zero degrees", "take this")
    phone.presses("9").hears("minutes and seconds", "zero eight seconds", "take this")
    assert "point one four minutes" in after(phone, lambda phone: phone.presses("4"))


def test_slow_down_goes_back_a_sentence_and_lasts():
    center = Center()
    phone = center.reach("Falcon 1").hears("minutes, north").says("Slow down.").hears("minutes, north", "take this")
    assert ["north" in phone.heard_slowly[0], "take this" in phone.heard_slowly[-1]] == [True, True]
    assert center.outcomes == [("Falcon 1", None)]


def test_say_again_and_spell_that_are_about_the_last_answer():
    phone = Center(**KNOWN).deciding("Falcon 1").says("Who's requesting").hears_out()
    assert after(phone, lambda phone: phone.says("Say again.")).startswith("Requested by Pine Ridge")
    assert "Pine, spelled Papa, India, November, Echo." in after(phone, lambda phone: phone.says("Spell that."))


def test_the_topic_model_is_heeded_and_a_question_with_no_answer_says_so():
    phone = Center().deciding("Falcon 1").says("Is it a big fella").hears("cannot answer that", "zero for a person")
    phone.hears("take this").says("Is it a big fella", resemblance=Resemblance("weight")).hears("pounds")


@pytest.mark.parametrize(
    ("said", "read_back", "condition"),
    [
        ("We can go in ten, we're refuelling.", "only after one zero minutes", "delay"),
        ("We can meet the ambulance at the airport.", "only to a rendezvous", "rendezvous"),
    ],
)
@pytest.mark.parametrize("key", ["", "1", "2"], ids=["decision", "eta", "reason"])
def test_a_condition_is_read_back_and_goes_to_cad_while_the_next_is_asked(said, read_back, condition, key):
    center = Center()
    phone = center.deciding("Falcon 1").presses(key).waits(3).says(said).hears(read_back, "to confirm")
    assert center.sent("condition.offered") == []
    phone.says("Correct.").hears("not assigned. Do not launch").is_hung_up_on()
    assert [(each["condition"], each["words"]) for each in center.sent("condition.offered")] == [(condition, said)]
    assert (center.assigned, center.mission.turndowns, center.alerts) == ([], [], ["condition"])
    assert center.ringing("Eagle 2")


def test_a_delay_that_the_policy_allows_is_read_back_with_the_acceptance():
    center = Center(call_config_of(accept_delay_minutes=10))
    phone = center.deciding("Falcon 1").says("Yes, but we need to get fuel first.").hears("How many minutes", "pound")
    phone.presses("8#").hears("Include the delay", "then pound").presses("25#")
    phone.hears("ETA two five", "delay of eight minutes", "to confirm").presses("1").hears("is assigned")
    assert (center.assigned, center.sent("condition.offered")[0]["accepted"]) == ([("Falcon 1", 25)], True)


def test_a_misheard_condition_is_undone_at_its_read_back():
    center = Center()
    phone = center.deciding("Falcon 1").says("We can go in twenty minutes.").hears("to confirm").presses("2")
    phone.hears("zero for a person").accepts()
    assert (center.assigned, center.sent("condition.offered")) == ([("Falcon 1", 18)], [])


@pytest.mark.parametrize("then", [lambda phone: phone.presses("1"), Phone.hangs_up, lambda phone: phone])
def test_already_on_that_call_holds_the_asking_and_stands_nobody_down(then):
    center = Center()
    phone = center.deciding("Falcon 1").says("We're already on that call.").hears("already on this", "to confirm")
    then(phone).is_hung_up_on()
    assert (center.mission.state, center.ringing("Eagle 2")) == ("needs_coordinator", None)
    assert ("already_flying" in center.alerts, "Do not" in phone.transcript) == (True, False)


def test_hanging_up_on_a_delay_is_called_back_and_its_weather_is_never_lost():
    center = Center()
    center.deciding("Falcon 1").says("We can go in twenty minutes.").hangs_up()
    center.deciding("Falcon 1").says(
        "We can't get into the scene for fog, but we could meet at the airport."
    ).hangs_up()
    assert [(each.reason, each.weather_at) for each in center.mission.turndowns] == [("weather", "scene")]


def test_cad_hears_of_another_aircraft_though_the_desk_takes_the_call():
    center = Center()
    center.deciding("Falcon 1").says("We could send our other ship.").hears("offer of another aircraft", "Connecting")
    assert [each["condition"] for each in center.sent("condition.offered")] == ["other_aircraft"]
    assert not center.ringing("Eagle 2")
