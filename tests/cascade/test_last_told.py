"""An acceptance counts only for the values that the provider was last told."""

import pytest

from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.state import Mission
from gateway.dispatch.request import Request
from gateway.dispatch.told import UNKNOWN, values_of
from tests.cascade.harness import Gateway, assigned_flight


@pytest.mark.parametrize(
    "change",
    [
        {"hazards": "none seen"},
        {"hazards": None},
        {"wind": "gusting 40"},
        {"location": {"coordinates": "39.2191, -121.061"}},
        {"patient_weight": "200 lb"},
        {"criteria": {"contaminated": True}},
    ],
)
def test_an_acceptance_of_a_flight_fact_that_has_changed_does_not_count(change):
    flight = Gateway().request(hazards="power lines")
    call = flight.expect_call("Falcon 1")
    heard = call.brief
    flight.amend(**change)
    call.pledge(heard=heard)
    assert (flight.assigned, call.brief.status) == ([], "asked")
    call.accept()


def test_a_call_that_last_told_the_value_between_does_not_count_after_a_revert():
    flight = Gateway().request(hazards="power lines")
    call = flight.expect_call("Falcon 1")
    flight.amend(hazards="none seen")
    between = values_of(call.brief.request)
    flight.amend(hazards="power lines")
    for values in (between, between | {"hazards": UNKNOWN}):
        call.report(events.Accepted, eta_minutes=9, revision=2, values=values)
        assert flight.assigned == []
    call.report(events.Accepted, eta_minutes=9, revision=2, values=values_of(call.brief.request))
    assert (flight.assigned, flight.mission.told["Falcon 1"].values["hazards"]) == (["Falcon 1"], "power lines")


@pytest.mark.parametrize(("revision", "assigned"), [(0, ["Falcon 1"]), (1, []), (2, ["Falcon 1"])])
def test_a_text_counts_if_what_it_said_is_true_again(revision, assigned):
    flight = Gateway().request(hazards="power lines")
    flight.amend(hazards="none seen")
    flight.amend(hazards="power lines")
    flight.reply(events.Accepted, "Falcon 1", eta_minutes=9, revision=revision)
    assert flight.assigned == assigned
    assert flight.owed("Falcon 1") == (["amendment"] if revision == 0 else [])


def test_an_old_text_does_not_count_once_a_call_has_said_otherwise():
    flight = Gateway().request(hazards="power lines")
    call = flight.expect_call("Falcon 1").check_weather(stay=True)
    flight.amend(hazards="none seen")
    call.report(events.Told, values=values_of(call.brief.request), revision=1)
    call.hang_up()
    flight.amend(hazards="power lines")
    flight.reply(events.Accepted, "Falcon 1", eta_minutes=9, revision=0)
    assert flight.assigned == []
    flight.reply(events.Accepted, "Falcon 1", eta_minutes=9, revision=2)
    assert flight.assigned == ["Falcon 1"]


def test_an_assigned_crew_is_told_of_a_revert_though_it_had_not_acknowledged_the_change():
    _, flight = assigned_flight(hazards="power lines")
    flight.amend(hazards="none seen")
    call = flight.expect_call("Falcon 1", notices=["amendment"])
    first = call.brief.notices[0].id
    flight.amend(hazards="power lines")
    call.report(events.Acknowledged, notice_ids=(first,))
    assert call.notices == ["amendment"]
    call.acknowledge()
    assert flight.mission.told["Falcon 1"].values["hazards"] == "power lines"


def test_an_amendment_stored_without_its_values_matches_no_earlier_text():
    flight = Gateway().request(hazards="wires")
    mission = Mission.model_validate(flight.mission.model_dump() | {"changes": [["hazards"]], "said_no": None})
    assert (mission.values_at(0)["hazards"], mission.values_at(1)["hazards"]) == (UNKNOWN, "wires")


def test_every_field_of_a_request_is_told_or_is_the_centers_own():
    own = {"incident", "aircraft_count", "criteria", "made", "secondary_requested"}
    assert set(Request.model_fields) - set(values_of(Gateway().request().mission.request)) == own
