"""The judge passes a sound history, and fails each way of breaking one."""

from dataclasses import replace

import pytest

from benchmarks.chaos.faults import BREAKS
from benchmarks.chaos.history import Call, Dial, Fault, History, Recording, Request, Takeover, Webhook, Word
from benchmarks.chaos.judge import judge
from benchmarks.chaos.report import report
from benchmarks.chaos.schedule import plan


def fly(history, incident, aircraft, at):
    trail = ["input.requested", "request.received", "assignment.made", "attempt.ended", "request.completed"]
    final = {"incident": incident, "state": "completed"}
    history.requests.append(Request(incident, at, at, [f"r-{incident}"] * 2, final, trail))
    history.dials.append(Dial(at + 1, "a", aircraft, f"call-{incident}"))
    history.calls.append(Call(aircraft, at + 2, at + 3, at + 12, silence=(at + 3, at + 5)))
    history.words += [
        Word(at + t, aircraft, incident, w) for t, w in ((8, "accepts"), (10, "assigned"), (15, "landed"))
    ]
    for after, type in zip((0, 9, 12, 16), trail[1:], strict=True):
        history.webhooks.append(Webhook(at + after, type, f"r-{incident}", incident, aircraft))


@pytest.fixture
def history():
    history = History("nodes", takeovers=[Takeover("b", 0, 6, 50)], recordings=[Recording("one.wav", True, False)])
    fly(history, "Red Lake", "Falcon 1", 100)
    return history


def broken(history, **options):
    return {name: len(found) for name, found in judge(history, **options).items() if found}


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
    assert broken(history) == {"double_assignments": 1}


@pytest.mark.parametrize(("stood_down_at", "expected"), [(109, {}), (111, {"double_assignments": 1})])
def test_a_stand_down_counts_only_if_it_comes_before_the_next_is_assigned(history, stood_down_at, expected):
    history.words += [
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


@pytest.mark.parametrize("known_to", ["desk", "cad"])
def test_a_turndown_must_be_told_before_the_next_desk_is_assigned(history, known_to):
    if known_to == "desk":
        history.words.append(Word(101, "Eagle 2", "Red Lake", "declined"))
    else:
        history.webhooks[1] = replace(history.webhooks[1], turndowns=("Eagle 2",))
    history.words.append(Word(111, "Falcon 1", "Red Lake", "turndown", other="Eagle 2"))
    assert broken(history) == {"hidden_turndowns": 1}
    history.words.append(Word(104, "Falcon 1", "Red Lake", "turndown", other="Eagle 2"))
    assert broken(history) == {}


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
