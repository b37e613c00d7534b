"""Calls after the offer: notices to providers, providers calling in, and alerts to the desk."""

import pytest

from gateway.dialog import signals
from gateway.dispatch.cancellation import Cancellation
from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.queries import reference_code
from tests.dialog.phones import Center

FALCON, EAGLE = "+15305550101", "+15305550102"


@pytest.fixture
def center():
    center = Center()
    center.deciding("Falcon 1").accepts()
    return center


def calls_in(center, number=FALCON, code="4471"):
    return center.call_from(number).hears("reference code or PIN").presses(f"{code}#")


@pytest.mark.parametrize("news", ["another aircraft", "an amendment"])
def test_news_that_cuts_off_the_word_of_an_assignment_comes_after_that_word_is_said_again(news):
    center = Center()
    center.request("r2", incident="26-004818")
    falcon, eagle = (center.answer(name) for name in ("Falcon 1", "Eagle 2"))
    for phone in (falcon, eagle):
        phone.hears("Press any key").presses("5", after=0)
    for question, keys in (("take this flight", "1"), ("then pound", "18#")):
        for phone in (falcon, eagle):
            phone.hears(question).presses(keys)
    eagle.hears("To confirm")
    falcon.hears("To confirm").presses("1").waits(0.2)
    assert (center.assigned, "is assigned" in falcon.transcript) == ([("Falcon 1", 18)], False)
    if news == "an amendment":
        center.do(events.Amended, changes={"landing_zone": "school field"})
    else:
        eagle.presses("1", after=0)
    falcon.hears("Falcon one is assigned", "to acknowledge").presses("1").is_hung_up_on()
    assert falcon.transcript.count("is assigned") == 1


def test_an_amendment_is_phoned_through_until_it_is_acknowledged(center):
    center.do(events.Amended, changes={"landing_zone": "school field", "frequency": "154.280"})
    center.reach("Falcon 1").hears("Amendment for Falcon one").presses("1").hangs_up()
    assert center.mission.pending()
    center.run(60, lambda: center.ringing("Falcon 1"))
    phone = center.reach("Falcon 1").hears(
        "about motorcycle crash", "Landing zone, school field", "one five four point two"
    )
    phone.hears("zero for a person").says("Copy that.").hears("Acknowledged").is_hung_up_on()
    assert center.mission.pending() == []


def test_voicemail_acknowledges_nothing(center):
    center.do(events.Amended, changes={"hazards": "wires"})
    phone = center.answer("Falcon 1").says("Please leave a message.").hears("urgent update").is_hung_up_on()
    assert "wires" not in phone.transcript
    assert (len(center.mission.pending()), center.alerts) == (1, ["notice_unacknowledged"])


def test_a_late_turndown_reaches_the_crew_which_can_then_abort(center):
    center.do(events.Declined, aircraft="Eagle 2", reason="weather", weather_at="en_route")
    phone = center.reach("Falcon 1").hears("New turndown", "Summit Medical", "weather en route", "zero for a person")
    phone.presses("2").hears("unable to continue", "If that is wrong")
    assert center.assigned
    phone.presses("1").hears("six other").says("Weather en route.").hears("has aborted")
    assert center.assigned == []
    center.reach("Condor 3").hears("Eagle two, turned down", "Falcon one, aborted this flight")


def test_a_misheard_abort_is_undone_at_its_read_back(center):
    phone = calls_in(center).hears("zero for a person").says("We have to abort.").hears("If that is wrong").says("No!")
    phone.hears("What is your update").hangs_up()
    assert center.assigned == [("Falcon 1", 18)]


def test_an_abort_that_is_cut_off_before_its_confirmation_alerts_and_is_called_back(center):
    calls_in(center).hears("zero for a person").says("We're aborting, weather en route.").hangs_up()
    assert (center.assigned, center.alerts) == ([("Falcon 1", 18)], ["unconfirmed_abort"])
    phone = center.reach("Falcon 1").hears("reporting an abort", "still assigned", "zero for a person").presses("2")
    phone.hears("If that is wrong").presses("1").hears("six other").presses("3")
    assert center.assigned == []


def test_a_code_typed_at_once_keeps_its_first_digit(center):
    center.call_from(FALCON).presses("4471#", after=0.3).hears("What is your update")


def test_saying_yes_we_are_aborting_confirms_the_abort(center):
    phone = calls_in(center).hears("zero for a person").says("We're aborting, maintenance.").hears("If that is wrong")
    phone.says("Yes, we're aborting.").hears("has aborted. Reason, maintenance")
    assert center.assigned == []


def test_saying_standing_down_acknowledges_a_stand_down(center):
    center.do(events.Skipped, aircraft="Falcon 1")
    center.reach("Falcon 1").hears("zero for a person").says("Copy, standing down.").hears("Acknowledged")
    assert (center.mission.pending(), center.mission.turndowns) == ([], [])


def test_an_unverified_cancellation_is_told_as_not_cancelling(center):
    center.do(events.CancelAsked, cancellation=Cancellation())
    center.reach("Falcon 1").hears("not verified", "Continue your response", "zero for a person").presses("1")
    assert (center.assigned, center.mission.pending()) == ([("Falcon 1", 18)], [])


def test_a_provider_who_texts_cancel_is_phoned_and_told_that_it_is_still_assigned(center):
    center.submit(events.Trouble(at=0, request_id="r1", aircraft="Falcon 1", channel="sms", kind="opted_out"))
    center.reach("Falcon 1").hears("only turns our texts off", "still assigned", "cannot continue")
    assert center.alerts == ["opted_out"]


def test_an_alert_that_belongs_to_no_request_rings_the_desk_too(center):
    center.submit(events.Alerted(at=0, kind="radio_failed", text="The transmitter may be keyed."))
    center.answer("desk").hears("transmitter may be keyed", "to acknowledge").presses("1").is_hung_up_on()
    assert center.board.center.alerts == []


def test_a_stand_down_names_its_incident(center):
    center.do(events.Skipped, aircraft="Falcon 1")
    center.reach("Falcon 1").hears("motorcycle crash, at Highway twenty", "Falcon one, stand down")


def test_a_provider_calls_in_with_its_reference_code_and_a_new_eta(center):
    phone = calls_in(center, code=reference_code(center.mission, "Falcon 1")).hears("zero for a person")
    phone.says("New ETA is 25 minutes.").hears("ETA two five minutes", "If that is wrong").says("Yes.").hears(
        "Recorded"
    )
    assert center.assigned == [("Falcon 1", 25)]


def test_a_provider_reports_lift_off(center):
    calls_in(center).hears("zero for a person").presses("3").hears("press pound").presses("5#").hears("wrong").presses(
        "1"
    )
    assert (center.mission.assignments[0].stage, center.assigned) == ("en_route", [("Falcon 1", 5)])


def test_a_provider_that_was_checking_weather_calls_in_to_accept():
    center = Center()
    center.deciding("Falcon 1").presses("3").hangs_up()
    calls_in(center).hears("Response.", "zero for a person").accepts()
    assert center.outcomes == [("Falcon 1", "checking"), ("Falcon 1", "accepted")]


def test_the_loser_of_a_race_is_told_at_once_and_its_key_does_not_count():
    center = Center()
    center.answer("Falcon 1").hangs_up()
    eagle = center.deciding("Eagle 2")
    falcon = calls_in(center).hears("zero for a person")
    for phone in (eagle, falcon):
        phone.presses("1").hears("press pound").presses("18#").hears("If that is wrong")
    falcon.presses("1")
    eagle.presses("1", after=0).hears("Eagle two, stand down", "Another aircraft has been assigned", within=10)
    assert center.assigned == [("Falcon 1", 18)]
    assert "is assigned" not in eagle.transcript


def test_a_withdrawn_provider_can_call_in_its_turndown_which_is_forwarded():
    center = Center()
    center.answer("Falcon 1").hangs_up()
    center.deciding("Eagle 2").accepts()
    phone = calls_in(center).hears("is withdrawn", "zero for a person").presses("2").hears("six other")
    phone.says("Low ceilings en route.").is_hung_up_on()
    center.reach("Eagle 2").hears("New turndown", "Foothill Air", "weather en route")


@pytest.mark.parametrize("number", ["+15305550177", "", "anonymous", EAGLE])
def test_an_unknown_or_uninvolved_caller_reaches_the_desk_and_learns_nothing(center, number):
    phone = center.call_from(number).hears("Connecting you").happens(signals.DeskUnanswered).is_hung_up_on()
    assert "not identified" in phone.briefings[0]
    assert not any(word in phone.transcript.lower() for word in ("falcon", "crash", "code"))


def test_wrong_codes_are_limited_within_a_call_and_across_calls(center):
    for _ in range(2):
        phone = center.call_from(FALCON)
        for code in ("1111", "5582", "44710"):  # the second is another provider's PIN
            phone.hears("reference code or PIN").presses(f"{code}#").hears("does not match")
        assert "crash" not in phone.hears("Connecting you").hangs_up().transcript
    assert "PIN" not in center.call_from(FALCON).hears("Connecting you").hangs_up().transcript
    center.run(1800)
    calls_in(center).hears("What is your update")


def test_a_pin_that_fits_two_requests_asks_which():
    center = Center()
    center.answer("Falcon 1").hangs_up()
    center.run(5)
    center.request("r2", incident="26-004818", nature="fall from a roof")
    center.answer("Falcon 1").hangs_up()
    phone = calls_in(center).hears("fall from a roof", "motorcycle crash").presses("2").hears("Response.")
    assert phone.request_id == "r1"


def test_an_alert_rings_the_desk_with_the_numbers_until_a_key_acknowledges_it():
    center = Center()
    for name in ("Falcon 1", "Eagle 2", "Condor 3"):
        center.answer(name).hangs_up()
    desk = center.answer("desk").hears("no aircraft is left to ask", "Falcon one, five three zero", "to acknowledge")
    desk.says("Okay, yes.").is_hung_up_on()
    center.run(60, lambda: center.ringing("desk"))
    center.answer("desk").hears("to acknowledge").presses("1").hears("Acknowledged").is_hung_up_on()
    center.run(3600)
    assert (center.mission.ringing, center.ringing("desk")) == ([], None)
