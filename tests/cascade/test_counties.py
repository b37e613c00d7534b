"""The county rules that show only as a mission unfolds, and the check that every documented rule has a test."""

import re
from pathlib import Path

from gateway.backup import holding
from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.alert_kinds import KINDS
from gateway.manual.center_files import counties
from tests.cascade.harness import COORDINATOR, Gateway, assigned_flight, fleet

ROOT = Path(__file__).parents[2]


def test_every_rule_in_the_manual_has_a_test():
    rules = {each.name for county in counties().sections for each in county.entries}
    tests = "".join(path.read_text() for path in (ROOT / "tests").rglob("test_*.py"))
    cited = {
        rule for path in (ROOT / "policies").glob("*.toml") for rule in re.findall(r'"([A-Z]\d+)"', path.read_text())
    }
    assert cited
    assert cited <= rules
    assert [rule for rule in rules if f"def test_{rule.lower()}_" not in tests] == []


def test_every_kind_of_alert_that_is_raised_is_defined():
    source = "".join(path.read_text() for path in (ROOT / "gateway/dispatch/cascade").glob("*.py"))
    named = re.findall(r'(?:(?:draft\.alert\(|share_alert\(\s*draft,)\s*mission|\bdue\([^"]*?),\s*"(\w+)"', source)
    kinds = {
        *named,
        *events.Trouble.model_fields["kind"].annotation.__args__,
        *events.Alerted.model_fields["kind"].annotation.__args__,
        holding.ALERT,
        "unverified_cancel",
        "conflicting_cancel",
    }
    assert set(KINDS) == kinds, "every kind says how urgent it is and what ends it"


def test_c2_providers_based_together_take_turns_across_a_restart():
    gateway = Gateway("carc-445")
    for incident, aircraft in enumerate(["Falcon 1", "Eagle 2", "Falcon 1"]):
        flight = gateway.request(f"26-{incident}")
        flight.expect_call(aircraft).accept()
        flight.act(events.Completed)
        gateway.wait(minutes=1)
        gateway.restart()


def test_c4_calling_starts_on_agency_place_and_nature_alone():
    flight = Gateway("carc-445").request()
    assert flight.expect_call("Falcon 1").brief.request.patients is None
    assert flight.sent("request.received")[0]["rule"] == "C4"


def test_c6_a_request_records_its_times_agencies_aircraft_and_eta():
    gateway = Gateway("carc-445")
    flight, began = gateway.request("26-004817"), gateway.now
    gateway.wait(minutes=1)
    flight.expect_call("Falcon 1").accept(eta=18)
    gateway.wait(minutes=4)
    flight.cancel(ground="no_medical_need", agency="Valley Ambulance", on_scene=True)
    gateway.restart()

    mission = flight.mission
    assert (mission.request.incident, mission.request.agency, mission.opened_at) == (
        "26-004817",
        "Pine Ridge Fire",
        began,
    )
    assert [(each.agency, each.at) for each in mission.cancellations] == [("Valley Ambulance", began + 300)]
    assert [(each.aircraft, each.eta_minutes, each.accepted_at, each.ended_by) for each in mission.released] == [
        ("Falcon 1", 18, began + 60, "cancelled")
    ]
    assert flight.sent("assignment.ended")[0]["rule"] == "C6"


def test_m2_an_eta_beyond_45_minutes_of_the_first_contact_is_advised_once():
    gateway = Gateway("san-mateo")
    flight = gateway.request()
    gateway.wait(minutes=5)
    flight.expect_call("Falcon 1").accept(eta=40)
    assert flight.advice("M2") == []
    for _ in range(2):
        flight.enter(events.Progressed, "Falcon 1", eta_minutes=41)
    (advice,) = flight.advice("M2")
    assert "ETA of 41 minutes" in advice


def test_m2_the_commander_is_advised_when_neither_provider_can_respond():
    flight = Gateway("san-mateo").request()
    flight.expect_call("Falcon 1").decline("committed")
    assert flight.advice("M2") == []
    flight.expect_call("Eagle 2").decline("committed")
    assert len(flight.advice("M2")) == 1


def test_m2_the_commander_is_advised_when_45_minutes_pass_with_none_assigned():
    gateway = Gateway("san-mateo", fleet("555-0101", ""))
    flight = gateway.request()
    flight.expect_call("Falcon 1").unreached()
    gateway.wait(minutes=44)
    assert flight.advice("M2") == []
    gateway.wait(minutes=60)
    assert len(flight.advice("M2")) == 1


def test_m4_each_helicopter_brings_the_advice_to_send_a_ground_ambulance():
    _, flight = assigned_flight("san-mateo", aircraft_count=2)
    flight.expect_call("Eagle 2").accept()
    assert [text.startswith("Send one ground ambulance") for text in flight.advice("M4")] == [True, True]


def test_k3_the_areas_provider_confirms_its_base_and_gives_way_to_the_closest_if_away():
    flight = Gateway("kern").request()
    call = flight.expect_call("Falcon 1")
    assert call.brief.confirm_base
    call.report(events.AwayFromBase)
    assert call.brief.release == "closer_first"
    call.hang_up()
    second = flight.expect_call("Eagle 2")
    assert not second.brief.confirm_base
    second.decline("crew")
    again = flight.expect_call("Falcon 1")
    assert not again.brief.confirm_base
    again.accept()
    assert flight.sent("assignment.made")[0]["origin"] is None


def test_k3_a_provider_from_another_area_is_not_asked_about_its_base():
    gateway = Gateway("kern")
    gateway.report_status("Falcon 1", available=False)
    assert not gateway.request().expect_call("Eagle 2").brief.confirm_base


def test_k4_agencies_are_told_provider_origin_and_eta_and_it_is_asked_again_at_lift_off():
    gateway = Gateway("kern")
    gateway.report_status("Falcon 1", away_from_base=True)
    gateway.wait(minutes=31)
    flight = gateway.request()
    flight.expect_call("Falcon 1").accept(eta=18)
    (made,) = flight.sent("assignment.made")
    assert [made[key] for key in ("provider", "origin", "eta_minutes", "rule")] == [
        "Oilfield Air",
        "Bakersfield",
        18,
        "K4",
    ]
    flight.enter(events.Progressed, "Falcon 1", stage="en_route")
    flight.expect_call("Falcon 1", notices=["eta"]).report(events.Progressed, eta_minutes=12)
    assert (flight.sent("assignment.updated")[-1]["eta_minutes"], flight.owed("Falcon 1")) == (12, [])


def test_k4_an_eta_is_due_within_five_minutes_of_notification():
    gateway = Gateway("kern")
    flight = gateway.request()
    gateway.wait(minutes=2)
    flight.enter(events.Accepted, "Falcon 1")
    gateway.wait(seconds=179)
    assert flight.ringing == []
    gateway.wait(seconds=1)
    assert flight.alert("eta_missing").rule == "K4"
    flight.enter(events.Accepted, "Falcon 1", eta_minutes=20)
    assert flight.mission.assignments[0].eta_minutes == 20


def test_k9_the_ground_ambulance_continues_is_advised_once_and_not_for_a_stand_by():
    _, flight = assigned_flight("kern", kind="standby")
    assert flight.advice("K9") == []
    flight.act(events.Upgraded)
    flight.expect_call("Falcon 1", "upgrade").accept()
    assert flight.advice("K9") == ["The ground ambulance continues until the aircraft has lifted off with the patient."]


def test_k10_a_request_against_the_policy_goes_ahead_and_is_listed_once():
    flight = Gateway("kern").request(criteria={"protocol": "standby"})
    flight.expect_call("Falcon 1").decline("crew")
    (listed,) = flight.sent("override.recorded")
    assert (listed["rule"], listed["listed_under"], flight.advice("K2")) == ("K2", "K10", [])


def test_k10_an_upgrade_against_the_policy_is_listed_by_either_route():
    gateway, flight = assigned_flight("kern", kind="standby", criteria={"protocol": "standby"})
    flight.act(events.Upgraded)
    assert [each["by"] for each in flight.sent("override.recorded")] == [COORDINATOR]
    gateway, flight = assigned_flight("kern", kind="standby", criteria={"protocol": "standby"})
    gateway.request(criteria={"protocol": "standby"})
    assert len(flight.sent("override.recorded")) == 1


def test_a_request_that_the_policy_made_is_no_override():
    flight = Gateway("kern").request(decided_by="K2", criteria={"protocol": "standby"})
    assert flight.sent("override.recorded") == []


def test_s2_a_provider_answers_for_one_aircraft_and_an_offer_of_another_goes_to_a_person():
    flight = Gateway().request()
    flight.expect_call("Falcon 1").unreached()
    flight.expect_call("Eagle 2").unreached()
    call = flight.expect_call("Condor 3")
    call.report(events.Trouble, kind="other_aircraft")
    assert (flight.assigned, flight.alert("other_aircraft").rule) == ([], "S2")
    call.decline("maintenance")
    flight.expect_call("Raven 4").unreached()
    assert flight.expect_call("Sparrow 6").brief.aircraft.provider == call.brief.aircraft.provider


def test_s7_the_identifier_eta_delays_and_aborts_go_to_the_requester():
    _, flight = assigned_flight()
    call = flight.call_in("Falcon 1")
    call.report(events.Progressed, eta_minutes=30)
    call.decline("maintenance")
    relayed = [each for kind in ("made", "updated", "ended") for each in flight.sent(f"assignment.{kind}")]
    assert [(each["aircraft"], each.get("eta_minutes"), each.get("why"), each["rule"]) for each in relayed] == [
        ("Falcon 1", 18, None, "S7"),
        ("Falcon 1", 30, None, "S7"),
        ("Falcon 1", None, "aborted", "S7"),
    ]


def test_s9_the_crew_is_given_calcord_until_the_commander_names_another_frequency():
    flight = Gateway().request()
    call = flight.expect_call("Falcon 1")
    call.pledge()
    assert (call.notices, call.brief.request.frequency) == (["details"], None)
    assert call.brief.policy.default_frequency == "CALCORD 156.075"
    call.acknowledge()
    flight.amend(frequency="154.280")
    brief = flight.expect_call("Falcon 1", notices=["amendment"]).brief
    assert (brief.notices[0].fields, brief.request.frequency) == (["frequency"], "154.280")


def test_s10_lift_off_and_transport_are_each_overdue_after_15_minutes():
    gateway, flight = assigned_flight()
    gateway.wait(minutes=14)
    assert flight.ringing == []
    gateway.wait(minutes=1)
    assert flight.alert("overdue_lift_off").rule == "S10"
    gateway.acknowledge_alerts()
    flight.enter(events.Progressed, "Falcon 1", stage="on_scene")
    gateway.wait(minutes=14)
    assert flight.ringing == []
    gateway.wait(minutes=1)
    assert flight.alert("overdue_on_scene").rule == "S10"


def test_s10_an_aircraft_that_lifts_off_in_time_raises_nothing():
    gateway, flight = assigned_flight()
    flight.call_in("Falcon 1").report(events.Progressed, stage="en_route")
    gateway.wait(minutes=20)
    assert flight.ringing == []


def test_s11_advice_that_an_amendment_brings_is_sent_once():
    flight = Gateway().request()
    flight.amend(criteria={"combative": True})
    flight.expect_call("Falcon 1").unreached()
    flight.amend(patient_weight="360 lb")
    flight.expect_call("Eagle 2").unreached()
    assert flight.advice("S11") == ["The crew may refuse to carry a combative patient."]


def test_v4_responders_are_to_be_told_of_the_dispatch():
    _, flight = assigned_flight("ventura-1202")
    assert flight.advice("V4") == ["Tell all responding personnel that a helicopter has been dispatched."]
