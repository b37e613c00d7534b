"""Two calls at once: one provider says why it declines, and the next is already on the line."""

from gateway.dispatch.cascade import events
from tests.dialog.phones import Center


def asked_why():
    center = Center()
    return center, center.deciding("Falcon 1").presses("2")


def test_the_next_provider_waits_for_the_reason_and_hears_it_before_any_flight_fact():
    center, first = asked_why()
    second = center.reach("Eagle 2").hears("One moment").presses("1")
    assert "motorcycle" not in second.transcript
    first.says("It is the weather at our base.")
    second.hears("Falcon one, turned down", "weather at base", "motorcycle", "zero for a person").accepts()
    assert center.outcomes == [("Falcon 1", "declined"), ("Eagle 2", "accepted")]


def test_a_refusal_made_while_waiting_is_a_turndown():
    center, _ = asked_why()
    center.reach("Eagle 2").hears("One moment").says("We have to decline for weather at base.").hangs_up()
    assert ("Eagle 2", "weather") in [(each.aircraft, each.reason) for each in center.mission.turndowns]


def test_the_reason_arriving_does_not_cut_off_the_introduction():
    center, first = asked_why()
    second = center.answer("Eagle 2").waits(2.5)
    assert second.speaking
    first.hangs_up()
    assert second.speaking
    second.hears("Press any key").presses("5").hears("turned down", "not given")


def test_a_provider_who_was_misheard_gets_the_flight_and_the_next_phone_stops_ringing():
    center, first = asked_why()
    assert center.ringing("Eagle 2")
    first.says("No, we accept the flight.", after=3)
    assert not center.ringing("Eagle 2")
    first.hears("zero for a person").accepts()
    assert (center.assigned, center.mission.turndowns) == ([("Falcon 1", 18)], [])


def test_a_crew_whose_call_was_lost_is_called_back_with_an_apology():
    center = Center()
    phone = center.deciding("Falcon 1").presses("1").hears("press pound").presses("18#").hears("If that is wrong")
    phone.presses("1").over = True
    center.submit(events.CallEnded(at=0, request_id="r1", call_id=phone.call_id, lost=True))
    center.reach("Falcon 1").hears("our last call was cut off", "assigned", "Ground contact")
