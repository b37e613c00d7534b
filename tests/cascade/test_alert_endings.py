"""An alert lasts as long as its cause."""

import pytest

from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.commands import Drop
from tests.cascade.harness import Gateway, assigned_flight, fleet


def overdue(gateway, flight):
    gateway.wait(minutes=16)


@pytest.mark.parametrize(
    ("kind", "cause", "end", "reason"),
    [
        (
            "unverified_cancel",
            lambda _, flight: flight.cancel(role="other"),
            lambda flight: flight.cancel(),
            "the request is cancelled",
        ),
        (
            "overdue_lift_off",
            overdue,
            lambda flight: flight.enter(events.Progressed, "Falcon 1", stage="en_route"),
            "Falcon 1 has reported",
        ),
        ("overdue_lift_off", overdue, lambda flight: flight.act(events.Completed), "Falcon 1 is no longer assigned"),
        (
            "overdue_eta",
            lambda gateway, _: gateway.wait(minutes=24),
            lambda flight: flight.enter(events.Progressed, "Falcon 1", eta_minutes=5),
            "Falcon 1 has reported",
        ),
        (
            "unsuitable",
            lambda _, flight: flight.amend(patient_weight="380 lb"),
            lambda flight: flight.amend(patient_weight="180 lb"),
            "Falcon 1 suits it again",
        ),
        (
            "differing_request",
            lambda gateway, _: gateway.request(hazards="wires"),
            lambda flight: flight.amend(**flight.alert("differing_request").proposed),
            "the request now says the same",
        ),
        (
            "unconfirmed_abort",
            lambda _, flight: flight.reply(events.Trouble, "Falcon 1", kind="unconfirmed_abort"),
            lambda flight: flight.expect_call("Falcon 1", notices=["abort_check"]).acknowledge(),
            "Falcon 1 is continuing",
        ),
    ],
)
def test_it_clears_itself_with_the_reason_in_the_trail(kind, cause, end, reason):
    gateway, flight = assigned_flight()
    cause(gateway, flight)
    alert = flight.alert(kind)
    end(flight)
    assert kind not in flight.ringing
    assert [each["reason"] for each in flight.sent("alert.acknowledged") if each["alert_id"] == alert.id] == [reason]


def test_the_desk_is_not_left_hearing_an_alert_that_has_cleared():
    gateway, flight = assigned_flight()
    flight.cancel(role="other")
    desk_call = gateway.desk.call_id
    assert Drop(desk_call) in flight.cancel()
    gateway.wait(minutes=1)
    assert gateway.desk is None


def test_a_cause_in_another_request_ends_it_too():
    gateway = Gateway()
    first = gateway.request()
    second = gateway.request(agency="Lake County Fire", north_nm=5)
    first.cancel()
    assert second.ringing == []


def test_one_that_a_person_must_see_stays_as_past():
    flight = Gateway().request()
    flight.expect_call("Falcon 1").report(events.Trouble, kind="wants_person")
    flight.cancel()
    text = flight.alert("wants_person").text
    assert ("earlier" in text, "Call it" in text, flight.sent("alert.reworded")[0]["text"]) == (True, False, text)


def test_an_edge_ends_only_the_alert_about_its_own_subject():
    gateway = Gateway()
    for feed in ("north", "south"):
        gateway.send(events.Alerted, kind="feed_down", text=feed, subject=feed)
    gateway.send(events.Alerted, kind="reload_failed", text="roster.csv: row 3")
    gateway.send(events.CauseEnded, kind="feed_down", subject="north", reason="it can be read again")
    gateway.reload()
    assert gateway.alerts == ["south"]


def test_the_desk_hears_the_most_urgent_first_and_then_the_newest():
    gateway = Gateway(roster=fleet("555-0101"))
    for kind in ("reload_failed", "text_failed", "radio_failed"):
        gateway.wait(seconds=1)
        gateway.send(events.Alerted, kind=kind, text=kind)
    gateway.request().expect_call("Falcon 1").decline()
    gateway.end_desk_call()
    gateway.wait(seconds=20)
    assert [each.kind for each in gateway.desk.alerts] == ["exhausted", "radio_failed", "text_failed", "reload_failed"]


def test_a_second_request_does_not_propose_clearing_what_it_leaves_out():
    gateway = Gateway()
    flight = gateway.request(location={"coordinates": "39.219, -121.061", "description": "the quarry"})
    gateway.request(north_nm=1)
    assert list(flight.alert("differing_request").proposed["location"]) == ["coordinates"]
