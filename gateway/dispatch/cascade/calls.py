"""Starting a call, and keeping the record of each attempt."""

from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.commands import Dial
from gateway.dispatch.cascade.draft import Draft
from gateway.dispatch.cascade.queries import brief_for
from gateway.dispatch.cascade.records import Attempt, LiveCall
from gateway.dispatch.cascade.state import Mission
from gateway.dispatch.roster import Aircraft, PhoneLine
from gateway.dispatch.terms import Channel, Outcome, Purpose

# Far beyond any real call, a bridged one included. It only catches a call whose end was never reported.
CALL_LIMIT_SECONDS = 3600
_OTHER_WAYS = {"sms": "by text", "link": "on the link", "coordinator": "through a coordinator", "voice": "by phone"}


def line_in_use(mission: Mission, aircraft: Aircraft, line: PhoneLine) -> bool:
    """Two aircraft may share a line: a second call would find it busy with our own first one."""
    return any(call.number == line.number or call.aircraft == aircraft.name for call in mission.calls.values())


def add_call(draft: Draft, mission: Mission, call_id: str, aircraft: str, number: str | None) -> LiveCall:
    mission.calls[call_id] = LiveCall(
        id=call_id, aircraft=aircraft, number=number, due_at=draft.now + CALL_LIMIT_SECONDS
    )
    return mission.calls[call_id]


def add_attempt(
    draft: Draft, mission: Mission, aircraft: Aircraft, channel: Channel, purpose: Purpose, call_id: str | None
) -> Attempt:
    attempt = Attempt(
        id=mission.next_id("t"),
        aircraft=aircraft.name,
        provider=aircraft.provider,
        channel=channel,
        purpose=purpose,
        started_at=draft.now,
        call_id=call_id,
    )
    mission.attempts.append(attempt)
    return attempt


def dial(
    draft: Draft, mission: Mission, aircraft: Aircraft, line: PhoneLine, purpose: Purpose | None, *, early: bool = False
) -> LiveCall:
    """With a purpose the call is an attempt; with none it carries notices."""
    call = add_call(draft, mission, mission.next_id("c"), aircraft.name, line.number)
    if purpose:
        add_attempt(draft, mission, aircraft, "voice", purpose, call.id).early = early
    draft.note(mission, "call.placed", call_id=call.id, aircraft=aircraft.name, purpose=purpose or "notice")
    call.insist = bool((ask := mission.asking(aircraft.name)) and ask.insist)
    draft.commands.append(Dial(call.id, line, brief_for(draft, mission, aircraft, call), call.insist))
    return call


def go_on(draft: Draft, mission: Mission, call: LiveCall, aircraft: Aircraft) -> None:
    """The call's attempt is over, and one for another aircraft begins on it."""
    if ended := mission.attempt_on(call.id):
        publish_attempt(draft, mission, ended)
    call.aircraft, call.release = aircraft.name, None
    call.may_decline, call.may_decline_until = {}, None
    add_attempt(draft, mission, aircraft, "voice", "request", call.id).continued = True
    draft.note(mission, "call.continued", call_id=call.id, aircraft=aircraft.name)


def record_answer(
    draft: Draft, mission: Mission, event: events.FromProvider, outcome: Outcome, detail: str | None = None
) -> None:
    """An answer goes on the attempt of its call, so that it stays with its recording. A decision is never rewritten."""
    ask = mission.asking(event.aircraft)
    handed = ask.transferred_call if ask and ask.handed_over and event.channel == "coordinator" else None
    attempt = mission.attempt_on(event.call_id or handed)
    if not attempt and not event.call_id and outcome in ("accepted", "declined", "checking"):
        # One outcome for the aircraft: a call that is still asking gets the answer that came another way.
        asking = (call.id for call in mission.calls_with(event.aircraft) if mission.is_offer(call.id))
        if attempt := mission.attempt_on(next(asking, None)):
            attempt.early, detail = False, f"answered {_OTHER_WAYS[event.channel]} while this call was going on"
            mission.attempts.sort(key=lambda each: each is attempt)  # it is the aircraft's latest word
    if not attempt or attempt.outcome in ("accepted", "declined"):
        purpose: Purpose = "by_hand" if event.channel == "coordinator" else "call_in"
        aircraft = draft.aircraft(event.aircraft, mission)
        attempt = add_attempt(draft, mission, aircraft, event.channel, purpose, None if attempt else event.call_id)
    attempt.outcome, attempt.detail, attempt.by, attempt.channel = outcome, detail, event.by, event.channel
    if isinstance(event, events.Accepted):
        attempt.eta_minutes = event.eta_minutes
    if isinstance(event, events.Declined):
        attempt.reason = event.reason
        attempt.weather_at = event.weather_at if event.reason == "weather" else None
    if isinstance(event, events.Conditional):
        attempt.condition = event.condition
    if attempt.call_id not in mission.calls:
        publish_attempt(draft, mission, attempt)


def publish_attempt(draft: Draft, mission: Mission, attempt: Attempt) -> None:
    fields = {"aircraft", "provider", "outcome", "reason", "weather_at", "detail"}
    draft.publish(mission, "attempt.ended", attempt_id=attempt.id, **attempt.model_dump(include=fields))
