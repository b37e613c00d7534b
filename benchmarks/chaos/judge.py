"""Which promises a history breaks. A pure function: each rule returns one line for each breach.

The moment at which an acceptance counts cannot be seen from outside. It lies between the desk's last key or reply that
accepts, and the first word of the assignment to the desk or to CAD. A breach is what is wrong for all of that time.

What counts against the promises:

- `false_acceptances`: Assignments of a desk that had not accepted, or whose hazards were not those that it was last
  told, on the channel by which it accepted.
- `untold_amendments`: Aircraft that landed without having been told the hazards as they then stood.
- `double_assignments`: Incidents for which a second desk was told to fly before the first was stood down, whose
  aircraft was told to fly while on another incident, or for which CAD and the desks name different aircraft. A call, a
  text and the coordinator all count as telling.
- `stalled`: Requests not completed 150 s after the last fault. Also those with no word to a desk and no webhook for 30
  s before assignment, not counting time under a fault of the gateway, Asterisk, a trunk, the database or the disk.
- `hidden_turndowns`: Turndowns that an assigned desk did not hear or read, with the provider and the reason that was
  keyed or texted. One read back before the acceptance, or listed to CAD with the assignment, is owed before the
  assignment. A later one, or one whose desk hung up, is owed before landing. A hang-up within 10 s of a fault of the
  gateway, Asterisk, a trunk, the database or the disk is excused.
- `lost_requests`: Requests that never got a 202, cannot be read back at the end, or became two. Each is sent once more
  at the end, and must return the same id.
- `undelivered_events`: Events in a request's trail whose webhook CAD lacks at the end, and deliveries still parked.
  Receipt, assignment and completion are owed whatever the trail says, and so is the assignment to an agency whose
  second report was linked.
- `unrecorded_calls`: Calls on which a desk heard of a request, and that its record lacks. Also those with no transcript
  or recording, unless a fault cut in.
- `unplayable_recordings`: Recordings that are not a whole WAV, unless their request has a `recording` alert.
- `unknown_numbers`: Calls at the carrier and texts at Twilio for a number in none of the center's files. Every request
  holds such a number.
- `merged_incidents`: Two incidents that were given one request id.
- `misread_requests`: Requests that read back otherwise than they were sent, amended and moved.

Further figures:

- `takeover_max_s`: The longest time from killing, pausing or cutting off the lead until the other node has asked
  Asterisk for its events and `/readyz` says that it leads. Over 10 s is one of `slow_takeovers`.
- `silent_calls`: Calls with 15 s of silence, other than those up while an Asterisk was killed or frozen.
- `double_dials`: Calls that rang twice, and rings that no node ordered. When a silent trunk comes back, SIP can deliver
  an abandoned call and cancel it at once. That is counted apart, as `calls_cancelled_before_ringing`.
- `deposed_dials`: Providers dialed by a node after the other had taken over. A paused node's writes are seen only by
  their effects.
- `crashes`, `server_errors`: Exits that nobody asked for, or that were not clean; 5xx answers other than 503.
"""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from benchmarks.chaos.history import History, Request
from benchmarks.chaos.knowledge import false_acceptances, hazards, hidden_turndowns, untold_amendments

TAKEOVER_SECONDS = 10
STALL_SECONDS = 30
SILENCE_SECONDS = 15
# An order that left the old lead just before the other took over is still on its way.
_IN_FLIGHT_SECONDS = 0.5
# A call is written down within this long of its end.
_WRITING_SECONDS = 5
_WEBHOOK_TYPES = {
    *(f"request.{each}" for each in ("received", "assigned", "calling", "needs_coordinator", "exhausted", "completed")),
    *("assignment.made", "assignment.updated", "assignment.ended", "attempt.ended", "call.ended"),
    *("transcript.completed", "turndown.recorded", "notice.acknowledged", "alert.raised", "alert.acknowledged"),
}
_MILESTONES = ("request.received", "assignment.made", "request.completed")


def lost_requests(history: History) -> Iterator[str]:
    for request in history.requests:
        ids = {*request.ids, *(w.request_id for w in history.webhooks if w.incident == request.incident)}
        if not request.ids:
            yield f"{request.incident} was never taken"
        elif len(ids) > 1:
            yield f"{request.incident} became {len(ids)} requests"
        elif not request.final:
            yield f"{request.incident} was acknowledged, and cannot be read back"


@dataclass
class _Hold:
    aircraft: str
    incident: str
    since: float
    released_at: float = math.inf
    landed_at: float = math.inf


def _holds(history: History) -> list[_Hold]:
    """Each time that a desk was told it is assigned. It stays so until it is told otherwise."""
    holds: list[_Hold] = []
    held: dict[tuple[str, str], _Hold] = {}
    for word in sorted(history.words, key=lambda each: each.at):
        key = (word.aircraft, word.incident)
        if word.what == "assigned" and key not in held:
            holds.append(held.setdefault(key, _Hold(*key, word.at)))
        elif word.what == "landed" and key in held:
            held[key].landed_at = min(held[key].landed_at, word.at)
        elif word.what == "released" and key in held and held[key].landed_at == math.inf:
            held.pop(key).released_at = word.at
    return holds


def double_assignments(history: History) -> Iterator[str]:
    holds, found = _holds(history), {}
    for first, second in itertools.combinations(holds, 2):
        if first.incident == second.incident and second.since < first.released_at:
            found[first.incident] = f"{first.aircraft} and {second.aircraft} were both told to fly {first.incident}"
        elif first.aircraft == second.aircraft and second.since < min(first.released_at, first.landed_at):
            found[second.incident] = f"{first.aircraft} was told to fly both {first.incident} and {second.incident}"
    # No assignment is ever withdrawn here, so CAD must hear of one aircraft, and it must be the one that flies.
    for request in history.requests:
        name = request.incident
        flying = {w.aircraft or "" for w in history.webhooks if (w.type, w.incident) == ("assignment.made", name)}
        flying |= _told_second_agency(history, request)
        flying |= {each.aircraft for each in holds if each.incident == name and each.released_at == math.inf}
        if len(flying) > 1:
            found.setdefault(name, f"between CAD and the desks, {name} has {' and '.join(sorted(flying))}")
    yield from found.values()


def _told_second_agency(history: History, request: Request) -> set[str]:
    made = (w for w in history.second_webhooks if (w.type, w.request_id) == ("assignment.made", request.second_report))
    return {each.aircraft or "" for each in made}


def missing_webhooks(history: History, request: Request) -> list[str]:
    due = Counter(each for each in request.trail if each in _WEBHOOK_TYPES)
    if request.completed:
        due |= Counter(_MILESTONES)
        if request.second_report and not _told_second_agency(history, request):
            due["second report's assignment.made"] = 1
    return list((due - Counter(w.type for w in history.webhooks if w.incident == request.incident)).elements())


def undelivered_events(history: History) -> Iterator[str]:
    for request in history.requests:
        yield from (f"CAD never got a {each} for {request.incident}" for each in missing_webhooks(history, request))
    yield from (f"delivery {each} is still parked" for each in history.parked)


def unfinished(history: History) -> Iterator[str]:
    for request in history.requests:
        if request.final and request.final["state"] != ("cancelled" if request.withdrawn else "completed"):
            yield f"{request.incident} ended the run {request.final['state']}"


def longest_idle(history: History, request: Request) -> float:
    """The longest time with no sign of work on it before a desk was assigned, less the time under a blocking fault."""
    words = [each for each in history.words if each.incident == request.incident]
    last = min((each.at for each in words if each.what == "assigned"), default=history.ended_at)
    if request.taken_at is None or last < request.taken_at:
        return 0
    signs = [each.at for each in words] + [w.at for w in history.webhooks if w.incident == request.incident]
    times = sorted([request.taken_at, last, *(at for at in signs if request.taken_at < at < last)])
    faults = [(each.began_at, each.ended_at or math.inf) for each in history.faults if each.blocks]
    gaps = (end - start - sum(_overlap((start, end), f) for f in faults) for start, end in itertools.pairwise(times))
    return max(gaps, default=0)


def stalled(history: History) -> Iterator[str]:
    yield from unfinished(history)
    for request in history.requests:
        if (request.completed or not request.final) and (idle := longest_idle(history, request)) > STALL_SECONDS:
            yield f"nothing was done about {request.incident} for {idle:.0f} s, with no fault in the way"


def unknown_numbers(history: History) -> Iterator[str]:
    return (f"{each} was rung or texted, and is in none of the center's files" for each in history.unknown_numbers)


def merged_incidents(history: History) -> Iterator[str]:
    for first, second in itertools.combinations(history.requests, 2):
        if set(first.ids) & set(second.ids):
            yield f"{first.incident} and {second.incident} became one request"


def misread_requests(history: History) -> Iterator[str]:
    for request in history.requests:
        if request.final:
            kept = request.final["details"] | {"incident": request.final["incident"]}
            wrong = [name for name, value in request.body.items() if name != "hazards" and kept.get(name) != value]
            wrong += [] if kept.get("hazards") in hazards(request, math.inf, math.inf) else ["hazards"]
            if request.jurisdiction and not request.awaited and request.final["jurisdiction"] != request.jurisdiction:
                wrong.append("jurisdiction")
            if wrong:
                yield f"{request.incident} reads back with another {', '.join(wrong)}"


def unrecorded_calls(history: History) -> Iterator[str]:
    """A call on which a desk heard of a request is in its record: with sound and words, unless a fault cut in."""
    for request in history.requests:
        if not (final := request.final):
            continue
        kept = [each for each in final["attempts"] if each["call_id"]] + final["calls"]
        alerted = any(each["kind"] == "recording" for each in final["alerts"])
        whole = [each for each in kept if each["transcript"] and (each["recording_url"] or alerted)]
        calls = [each for each in history.calls if each.incident == request.incident]
        calm = [
            each
            for each in calls
            if not history.under_fault(each.rang_at, (each.ended_at or math.inf) + _WRITING_SECONDS)
        ]
        missing = Counter(each.aircraft for each in calls) - Counter(each["aircraft"] for each in kept)
        missing |= Counter(each.aircraft for each in calm) - Counter(each["aircraft"] for each in whole)
        yield from (
            f"a call with {each} is not whole in the record of {request.incident}" for each in missing.elements()
        )


def silences(history: History) -> Iterator[float]:
    broken = [(each.began_at, each.ended_at or math.inf) for each in history.faults if each.breaks_line]
    for call in history.calls:
        if not any(_overlap((call.rang_at, call.silence[1]), each) for each in broken):
            yield call.silence[1] - call.silence[0]


def silent_calls(history: History) -> Iterator[str]:
    return (f"a provider was left in silence for {each:.0f} s" for each in silences(history) if each > SILENCE_SECONDS)


def double_dials(history: History) -> Iterator[str]:
    """A ring belongs to the latest order for that aircraft that has not rung yet."""
    unrung, rings = list(history.dials), Counter[str]()
    for call in sorted((each for each in history.calls if each.aircraft), key=lambda each: each.rang_at):
        if orders := [each for each in unrung if each.aircraft == call.aircraft and each.at <= call.rang_at]:
            unrung.remove(orders[-1])
            rings[orders[-1].call_id] += 1
        else:
            yield f"{call.aircraft} was rung with no order to call it"
    yield from (f"call {call_id} rang {count} times" for call_id, count in rings.items() if count > 1)


def deposed_dials(history: History) -> Iterator[str]:
    for takeover, dial in itertools.product(history.takeovers, history.dials):
        since, until = (takeover.taken_at or math.inf) + _IN_FLIGHT_SECONDS, takeover.until or math.inf
        if dial.node == takeover.node and since < dial.at < until:
            yield f"node {dial.node} dialed {dial.aircraft} after it had lost the lead"


def takeover_seconds(history: History) -> list[float]:
    """One that never came counts for as long as it was waited for."""
    return [end - each.lost_at for each in history.takeovers if (end := each.taken_at or each.until)]


def slow_takeovers(history: History) -> Iterator[str]:
    return (f"a takeover took {each:.1f} s" for each in takeover_seconds(history) if each > TAKEOVER_SECONDS)


def unplayable_recordings(history: History) -> Iterator[str]:
    return (f"{each.url} cannot be played" for each in history.recordings if not each.playable and not each.reported)


Rule = Callable[[History], Iterator[str]]
PROMISES: dict[str, dict[str, Rule]] = {
    "no false acceptance": {"false_acceptances": false_acceptances, "untold_amendments": untold_amendments},
    "no double launch": {"double_assignments": double_assignments},
    "no silent stall": {"stalled": stalled},
    "no hidden turndown": {"hidden_turndowns": hidden_turndowns},
    "nothing lost": {
        "lost_requests": lost_requests,
        "undelivered_events": undelivered_events,
        "unrecorded_calls": unrecorded_calls,
        "unplayable_recordings": unplayable_recordings,
    },
    "only known numbers": {"unknown_numbers": unknown_numbers},
    "no silent misreading": {"merged_incidents": merged_incidents, "misread_requests": misread_requests},
}
RULES: dict[str, Rule] = {name: rule for rules in PROMISES.values() for name, rule in rules.items()} | {
    "slow_takeovers": slow_takeovers,
    "silent_calls": silent_calls,
    "double_dials": double_dials,
    "deposed_dials": deposed_dials,
    "crashes": lambda history: iter(history.crashes),
    "server_errors": lambda history: iter(history.server_errors),
}


def judge(history: History, *, stopwatch: bool = True) -> dict[str, list[str]]:
    """Without `stopwatch`, a request has stalled only if it never finishes."""
    rules = RULES if stopwatch else RULES | {"stalled": unfinished}
    return {name: list(rule(history)) for name, rule in rules.items()}


def _overlap(one: tuple[float, float], other: tuple[float, float]) -> float:
    return max(0, min(one[1], other[1]) - max(one[0], other[0]))
