"""The judge passes a sound history, and fails each way of breaking one."""

from dataclasses import replace

import pytest

from benchmarks.chaos.faults import BREAKS
from benchmarks.chaos.history import Call, Dial, Fault, History, Recording, Request, Webhook, Word
from benchmarks.chaos.judge import PROMISES
from benchmarks.chaos.report import report
from benchmarks.chaos.schedule import plan
from tests.chaos.histories import broken, fly


def test_an_aircraft_can_fly_one_incident_after_another(history):
    fly(history, "Blue Dam", "Falcon 1", 110)
    assert broken(history) == {}
    assert report([history], [], short=False)["passed"]


@pytest.mark.parametrize("change", [{"final": None}, {"ids": []}, {"ids": ["r-Red Lake", "r-other"]}])
def test_a_request_that_is_gone_or_never_taken_or_doubled_is_lost(history, change):
    history.requests[0] = replace(history.requests[0], **change)
    assert broken(history) == {"lost_requests": 1}


@pytest.mark.parametrize("channel", ["call", "text", "coordinator"])
@pytest.mark.parametrize("at", [105, 112, 200])
def test_a_second_desk_told_to_fly_is_a_double_assignment_though_cad_never_hears_of_it(history, channel, at):
    history.words.append(Word(at, "Eagle 2", "Red Lake", "assigned", channel))
    assert broken(history) == {"double_assignments": 1, "false_acceptances": 1}


@pytest.mark.parametrize(("stood_down_at", "expected"), [(109, {}), (111, {"double_assignments": 1})])
def test_a_stand_down_counts_only_if_it_comes_before_the_next_is_assigned(history, stood_down_at, expected):
    history.words += [
        Word(103, "Eagle 2", "Red Lake", "hazards", value="power lines"),
        Word(104, "Eagle 2", "Red Lake", "accepts"),
        Word(105, "Eagle 2", "Red Lake", "assigned"),
        Word(stood_down_at, "Eagle 2", "Red Lake", "released"),
    ]
    assert broken(history) == expected


def test_an_aircraft_told_to_fly_two_incidents_at_once_is_a_double_assignment(history):
    fly(history, "Blue Dam", "Falcon 1", 103)
    assert broken(history) == {"double_assignments": 1}


def test_a_second_assignment_that_only_cad_hears_of_is_double_and_false(history):
    history.webhooks.append(Webhook(111, "assignment.made", "r-Red Lake", "Red Lake", "Eagle 2"))
    assert broken(history) == {"double_assignments": 1, "false_acceptances": 1}


def test_each_event_that_cad_lacks_is_undelivered(history):
    history.requests[0].trail.append("attempt.ended")
    history.parked.append("msg_1")
    assert broken(history) == {"undelivered_events": 2}


def test_a_milestone_is_owed_to_cad_even_if_the_trail_lost_it_too(history):
    history.requests[0].trail.remove("request.received")
    del history.webhooks[0]
    assert broken(history) == {"undelivered_events": 1}


def test_a_request_left_open_has_stalled_with_or_without_a_stopwatch(history):
    history.requests[0].final["state"] = "calling"
    assert broken(history) == broken(history, stopwatch=False) == {"stalled": 1}
    assert not report([history], [], short=True)["passed"]


def test_a_stall_that_a_later_restart_ends_still_counts_but_time_under_a_blocking_fault_does_not(history):
    history.requests[0].taken_at = 60
    history.faults.append(Fault("cad_down", 60, blocks=False, ended_at=100))
    assert broken(history) == {"stalled": 1}
    assert broken(history, stopwatch=False) == {}
    history.faults.append(Fault("gateway_killed", 70, blocks=True, ended_at=90))
    assert broken(history) == {}


def test_a_request_that_nobody_is_ever_asked_about_has_stalled_before_the_run_ends(history):
    history.requests.append(Request("Blue Dam", 100, 100, ["r2"]))
    history.ended_at = 129
    assert "stalled" not in broken(history)
    history.ended_at = 131
    assert broken(history)["stalled"] == 1


def test_a_number_that_the_center_did_not_configure_must_not_be_reached(history):
    history.unknown_numbers.append("+15305550180")
    assert broken(history) == {"unknown_numbers": 1}


def test_two_incidents_with_one_number_must_stay_two_requests(history):
    fly(history, "Blue Dam", "Eagle 2", 100, same_number_as="Red Lake")
    assert history.requests[0].body["incident"] == history.requests[1].body["incident"]
    assert broken(history) == {}
    history.requests[1].ids = history.requests[0].ids
    assert broken(history)["merged_incidents"] == 1


@pytest.mark.parametrize("field", ["agency", "location", "hazards"])
def test_a_request_must_read_back_as_it_was_sent(history, field):
    history.requests[0].final["details"][field] = "something else"
    assert broken(history) == {"misread_requests": 1}


@pytest.mark.parametrize("change", [{"transcript": []}, {"recording_url": None}])
def test_a_call_lacks_its_sound_or_words_only_if_a_fault_cut_in_and_is_always_listed(history, change):
    history.requests[0].final["attempts"][0] |= change
    assert broken(history) == {"unrecorded_calls": 1}
    history.faults.append(Fault("gateway_killed", 111, blocks=True, ended_at=120))
    assert broken(history) == {}
    history.requests[0].final["attempts"].clear()
    assert broken(history) == {"unrecorded_calls": 1}


@pytest.mark.parametrize("rule", [rule for rules in PROMISES.values() for rule in rules])
def test_each_rule_of_a_promise_fails_even_the_short_run(history, rule, monkeypatch):
    monkeypatch.setattr("benchmarks.chaos.judge.judge", lambda *_, **__: {rule: ["a breach"]})
    result = report([history], [], short=True)
    assert (result["passed"], result[rule], sum(result["promises_held"].values())) == (False, 1, 6)


def test_silence_is_excused_only_by_the_loss_of_an_asterisk(history):
    history.calls[0].silence = (103, 123)
    history.faults.append(Fault("lead_killed", 103, blocks=True, ended_at=130))
    assert broken(history) == {"silent_calls": 1}
    history.faults[0].breaks_line = True
    assert broken(history) == {}


def test_a_call_may_be_ordered_twice_but_ring_only_once(history):
    history.dials.append(replace(history.dials[0], at=120))
    assert broken(history) == {}
    history.calls.append(Call("Falcon 1", 121))
    assert broken(history) == {"double_dials": 1}


def test_a_lead_that_was_replaced_must_not_dial(history):
    history.dials += [Dial(20, "b", "Eagle 2", "late"), Dial(60, "b", "Eagle 2", "leads again")]
    assert broken(history) == {"deposed_dials": 1}


@pytest.mark.parametrize(("taken_at", "seconds"), [(10.5, 10.5), (None, 50)])
def test_a_slow_takeover_fails_the_full_run_and_is_only_reported_by_the_short_one(history, taken_at, seconds):
    history.takeovers[0].taken_at = taken_at
    full, short = (report([history], [], short=short) for short in (False, True))
    assert (full["passed"], short["passed"], short["takeover_max_s"]) == (False, True, seconds)


def test_a_recording_may_fail_only_with_an_alert(history):
    history.recordings += [Recording("two.wav", False, True), Recording("three.wav", False, False)]
    assert broken(history) == {"unplayable_recordings": 1}


def test_a_run_that_broke_off_or_did_nothing_does_not_pass(history):
    assert not report([history], ["the run broke off"], short=True)["passed"]
    assert not report([History("sqlite")], [], short=True)["passed"]


@pytest.mark.parametrize("seed", range(5))
def test_a_seed_fixes_the_schedule_and_the_full_one_has_every_kind_of_fault(seed):
    assert plan(seed, "nodes", 54) == plan(seed, "nodes", 54) != plan(seed + 1, "nodes", 54)
    faults = plan(seed, "sqlite", 54) + plan(seed, "nodes", 54)
    assert (len(faults), {each.kind for each in faults}) == (108, set(BREAKS))


@pytest.mark.parametrize(
    ("told", "expected"),
    [(["Falcon 1"], {}), ([], {"undelivered_events": 1}), (["Eagle 2"], {"double_assignments": 1})],
)
def test_the_agency_of_a_second_report_must_be_told_of_the_same_aircraft(history, told, expected):
    history.requests[0].second_report = "r-second"
    history.second_webhooks += [Webhook(110, "assignment.made", "r-second", "second report", each) for each in told]
    assert broken(history) == expected


def test_a_request_that_reads_back_in_another_county_is_misread(history):
    history.requests[0].jurisdiction, history.requests[0].final["jurisdiction"] = "cedar", "pine"
    assert broken(history) == {"misread_requests": 1}
