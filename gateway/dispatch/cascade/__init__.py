"""The life of every request, as one pure function: `step(board, event, rules) -> (board, commands)`.

An event changes facts: an attempt's outcome, an assignment, a notice that is owed. What to do next is never decided
there. It is worked out afterwards from the facts alone, the same way for every event: ask the next provider if a slot
is open, phone the notices that are due, name the state, set the next deadline, and brief the calls in progress. So no
order of events can leave a request with nothing to wait for.
"""

from collections.abc import Callable
from typing import Any

from gateway.dispatch.cascade import (
    acceptance,
    ahead,
    answers,
    callers,
    control,
    desk,
    events,
    flight,
    line,
    notices,
    outages,
    requests,
    watch,
)
from gateway.dispatch.cascade.asking import advance
from gateway.dispatch.cascade.commands import Command, Refused, Tell
from gateway.dispatch.cascade.rules import Rules
from gateway.dispatch.cascade.standing import asked_elsewhere, brief_for
from gateway.dispatch.cascade.state import Board, Mission
from gateway.dispatch.cascade.turn import Turn


def _tick(turn: Turn, event: events.Tick) -> None:
    for mission in list(turn.missions.values()):
        if mission.due_at is not None and mission.due_at <= turn.now:
            watch.expire(turn, turn.edit(mission.id))


def _status_reported(turn: Turn, event: events.StatusReported) -> None:
    name = turn.aircraft(event.aircraft).name
    known = turn.center.statuses.get(name)
    if not known or known.reported_at <= event.status.reported_at:
        turn.update_center(statuses={**turn.center.statuses, name: event.status})


_ON_BOARD: dict[type, Callable[[Turn, Any], None]] = {
    events.Tick: _tick,
    events.Recovered: outages.recovered,
    events.DeskTookCalls: outages.desk_took_calls,
    events.ClockStepped: outages.clock_stepped,
    events.Requested: requests.requested,
    events.StatusReported: _status_reported,
    events.Alerted: desk.alerted,
    events.AlertsAcknowledged: desk.alerts_acknowledged,
    events.DeskCallEnded: desk.call_ended,
    events.WrongCode: callers.wrong_code,
}
_ON_REQUEST: dict[type, Callable[[Turn, Mission, Any], None]] = {
    events.Amended: requests.amended,
    events.Upgraded: requests.upgraded,
    events.CancelAsked: requests.cancel_asked,
    events.Paused: control.paused,
    events.Resumed: control.resumed,
    events.Skipped: control.skipped,
    events.Chosen: control.chosen,
    events.TierApproved: control.tier_approved,
    events.Accepted: acceptance.accepted,
    events.Unconfirmed: acceptance.unconfirmed,
    events.Declining: ahead.declining,
    events.Declined: answers.declined,
    events.Checking: answers.checking,
    events.Unreached: line.unreached,
    events.AwayFromBase: answers.away_from_base,
    events.Transferred: line.transferred,
    events.Trouble: answers.trouble,
    events.CalledIn: line.called_in,
    events.CallEnded: line.call_ended,
    events.Acknowledged: notices.acknowledged,
    events.Progressed: flight.progressed,
    events.Completed: flight.completed,
}


def step(board: Board, event: events.Event, rules: Rules) -> tuple[Board, list[Command]]:
    """A mission that did not change is the same object in both boards. Raises Refused."""
    turn = Turn(board, rules, event.at, event.by)
    if isinstance(event, events.OnRequest):
        mission = turn.edit(event.request_id)
        _ON_REQUEST[type(event)](turn, mission, _checked(turn, mission, event))
    else:
        _ON_BOARD[type(event)](turn, event)

    for request_id in list(turn.edited):
        ahead.stop_waiting(turn, turn.missions[request_id])
    for request_id in list(turn.edited):
        advance(turn, turn.missions[request_id])
    # Those that were waiting for an aircraft, oldest first, since this step may have freed it.
    for mission in sorted(
        (each for each in turn.missions.values() if each.wanted_elsewhere), key=lambda m: m.opened_at
    ):
        if not asked_elsewhere(turn, mission).issuperset(mission.wanted_elsewhere):
            advance(turn, turn.edit(mission.id))
    for request_id in turn.edited:
        mission = turn.missions[request_id]
        notices.phone_through(turn, mission)
        desk.close_outdated(turn, mission)
        watch.review(turn, mission)
        _brief_calls(turn, mission, event.call_id if isinstance(event, events.FromProvider) else None)
    desk.ring(turn)
    return turn.board, turn.commands


def _checked(turn: Turn, mission: Mission, event: events.OnRequest) -> events.OnRequest:
    """The event with its aircraft named as the roster names it, so that every rule can compare names."""
    given = getattr(event, "aircraft", None)
    if given is None:
        return event
    name = given if mission.last_attempt(given) else turn.aircraft(given, mission).name
    if isinstance(event, events.FromProvider):
        call = mission.calls.get(event.call_id or "") or mission.attempt_on(event.call_id)
        if call and call.aircraft != name:
            raise Refused(f"that call is about {call.aircraft}")
    return event.model_copy(update={"aircraft": name})


def _brief_calls(turn: Turn, mission: Mission, reporter: str | None) -> None:
    for call in mission.calls.values():
        brief = brief_for(turn, mission, turn.aircraft(call.aircraft, mission), call)
        turn.commands.append(Tell(call.id, brief, verdict=call.id == reporter))
