"""The figures of a run, from the histories of its worlds."""

from collections import Counter
from collections.abc import Sequence

from benchmarks.chaos import judge
from benchmarks.chaos.defects import DEFECTS
from benchmarks.chaos.history import History, Json


def report(histories: Sequence[History], errors: Sequence[str], *, short: bool) -> Json:
    """The short run shares its machine, so it fails only on the promises, and on nothing that is timed."""
    breaches: dict[str, list[str]] = {}
    for history in histories:
        for name, found in judge.judge(history, stopwatch=not short).items():
            breaches.setdefault(name, []).extend(f"{history.world}: {each}" for each in found)
    idle = [f"{each.world}: no request was completed" for each in histories if not _completed(each)]
    takeovers = [seconds for each in histories for seconds in judge.takeover_seconds(each)]
    held = {promise: not any(map(breaches.get, rules)) for promise, rules in judge.PROMISES.items()}
    return {
        "passed": not (errors or idle) and all(held.values()) and (short or not any(breaches.values())),
        "promises_held": held,
        "faults": sum(len(each.faults) for each in histories),
        **{name: len(found) for name, found in breaches.items()},
        "takeover_max_s": round(max(takeovers), 1) if takeovers else None,
        "breaches": {name: found for name, found in breaches.items() if found},
        "errors": [*errors, *idle],
        "worlds": {each.world: _details(each) for each in histories},
    }


def defects_report(histories: Sequence[History], errors: Sequence[str]) -> Json:
    """Each history is named for its defect. It passes if the judge found each, by the rule that should."""
    caught = {each.world: next(judge.RULES[DEFECTS[each.world].rule](each), None) for each in histories}
    return {"passed": all(caught.values()) and not errors, "caught": caught, "errors": list(errors)}


def _completed(history: History) -> int:
    return sum(each.completed for each in history.requests)


def _details(history: History) -> Json:
    calls = [each for each in history.calls if each.aircraft]
    return {
        "faults": len(history.faults),
        "faults_during_a_request": sum(each.open_requests > 0 for each in history.faults),
        "faults_during_a_call": sum(each.calls > 0 for each in history.faults),
        "faults_by_kind": dict(sorted(Counter(each.kind for each in history.faults).items())),
        "requests": len(history.requests),
        "requests_completed": _completed(history),
        "calls_to_providers": len(calls),
        "calls_with_an_apology": sum(any(cue == "purpose" for _, cue in each.heard) for each in calls),
        "calls_in": len(history.calls) - len(calls),
        "turndowns_told": sum(each.what == "turndown" for each in history.words),
        "turndowns_given": sum(each.what in ("declined", "hung_up") for each in history.words),
        "amendments": sum(len(each.amendments) for each in history.requests),
        "amendments_that_revert": sum(len(each.amendments) > 1 for each in history.requests),
        "incident_numbers_shared": len(history.requests)
        - len({each.body.get("incident") for each in history.requests}),
        "webhooks": len(history.webhooks),
        "recordings": len(history.recordings),
        "recordings_lost_with_an_alert": sum(each.reported and not each.playable for each in history.recordings),
        **dict(sorted(history.counts.items())),
        "takeovers_s": [round(each, 1) for each in judge.takeover_seconds(history)],
        "longest_silence_s": round(max(judge.silences(history), default=0), 1),
        "longest_idle_s": round(max((judge.longest_idle(history, each) for each in history.requests), default=0), 1),
    }
