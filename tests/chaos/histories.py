"""Made-up histories for the judge."""

from benchmarks.chaos.county import request_for
from benchmarks.chaos.history import Call, Dial, Request, Webhook, Word
from benchmarks.chaos.judge import judge


def fly(history, incident, aircraft, at, same_number_as=None):
    """A sound flight. After `at`, the desk hears the hazards at 5, accepts at 8, is assigned at 10 and lands at 15."""
    trail = ["input.requested", "request.received", "assignment.made", "attempt.ended", "request.completed"]
    body = request_for(incident, same_number_as)
    attempt = {"aircraft": aircraft, "call_id": "c", "transcript": ["words"], "recording_url": "one.wav"}
    final = {"incident": body["incident"], "state": "completed", "details": dict(body)}
    final |= {"attempts": [attempt], "calls": [], "alerts": []}
    history.requests.append(Request(incident, at, at, [f"r-{incident}"] * 2, final, trail, body))
    history.dials.append(Dial(at + 1, "a", aircraft, f"call-{incident}"))
    history.calls.append(Call(aircraft, at + 2, at + 3, at + 12, silence=(at + 3, at + 5), incident=incident))
    history.words.append(Word(at + 5, aircraft, incident, "hazards", value=body["hazards"]))
    for after, what in ((8, "accepts"), (10, "assigned"), (15, "landed")):
        history.words.append(Word(at + after, aircraft, incident, what))
    for after, type in zip((0, 9, 12, 16), trail[1:], strict=True):
        history.webhooks.append(Webhook(at + after, type, f"r-{incident}", incident, aircraft))


def broken(history, **options):
    return {name: len(found) for name, found in judge(history, **options).items() if found}
