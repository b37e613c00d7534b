"""The life of every request, as one pure function: `step(board, event, rules) -> (board, commands)`.

An event changes facts: an attempt's outcome, an assignment, a notice that is owed. What to do next is never decided
there. It is worked out afterwards from the facts alone, the same way for every event: ask the next provider if a slot
is open, phone the notices that are due, name the state, set the next deadline, and brief the calls in progress. So no
order of events can leave a request with nothing to wait for.
"""

import math
from collections.abc import Callable
from typing import Any

from gateway.dispatch.cascade import (
    acceptance,
    alerts,
    answers,
    asking,
    assignments,
    call_events,
    callers,
    coordinator,
    deadlines,
    events,
    fleet,
    links,
    mass_casualty,
    notices,
    outages,
    requests,
    scenes,
    shared_alerts,
    staleness,
    statuses,
    turndowns,
    waiting,
)
from gateway.dispatch.cascade.commands import Command, Refused, Tell
from gateway.dispatch.cascade.draft import Draft, RequestFault
from gateway.dispatch.cascade.queries import brief_for
from gateway.dispatch.cascade.rules import Rules
from gateway.dispatch.cascade.state import Board, Mission

_ON_BOARD: dict[type, Callable[[Draft, Any], None]] = {
    events.Tick: deadlines.tick,
    events.Recovered: outages.recovered,
    events.RulesReloaded: fleet.rules_reloaded,
    events.DeskTookCalls: outages.desk_took_calls,
    events.ClockStepped: outages.clock_stepped,
    events.Requested: requests.requested,
    events.PartnerReported: turndowns.partner_reported,
    events.StatusReported: statuses.status_reported,
    events.StatusFeedRead: statuses.feed_read,
    events.BaseHeld: statuses.base_held,
    events.BaseHoldLifted: statuses.base_hold_lifted,
    events.Alerted: alerts.alerted,
    events.CauseEnded: alerts.cause_ended,
    events.AlertsAcknowledged: alerts.alerts_acknowledged,
    events.DeskCallEnded: alerts.call_ended,
    events.WrongCode: callers.wrong_code,
}
_ON_REQUEST: dict[type, Callable[[Draft, Mission, Any], None]] = {
    events.Amended: requests.amended,
    events.Questioned: requests.questioned,
    events.TurndownReported: turndowns.reported,
    events.Linked: links.linked,
    events.Separated: links.separated,
    events.Moved: requests.moved,
    events.Upgraded: requests.upgraded,
    events.CancelAsked: requests.cancel_asked,
    events.Paused: coordinator.paused,
    events.Resumed: coordinator.resumed,
    events.Skipped: coordinator.skipped,
    events.Chosen: coordinator.chosen,
    events.TierApproved: coordinator.tier_approved,
    events.Reordered: waiting.reordered,
    events.OneMoreWanted: mass_casualty.one_more_wanted,
    events.Accepted: acceptance.accepted,
    events.Unconfirmed: acceptance.unconfirmed,
    events.Told: acceptance.told,
    events.Declining: answers.declining,
    events.Declined: answers.declined,
    events.DeclinedOthers: scenes.declined_others,
    events.NothingUntil: statuses.nothing_until,
    events.Conditional: answers.conditional,
    events.Checking: answers.checking,
    events.AskedQuestion: answers.asked_question,
    events.AwayFromBase: answers.away_from_base,
    events.Trouble: answers.trouble,
    events.Unreached: call_events.unreached,
    events.Transferred: call_events.transferred,
    events.Briefing: call_events.briefing,
    events.CalledIn: call_events.called_in,
    events.CallEnded: call_events.call_ended,
    events.Acknowledged: notices.acknowledged,
    events.Progressed: assignments.progressed,
    events.Completed: assignments.completed,
}


def step(board: Board, event: events.Event, rules: Rules) -> tuple[Board, list[Command]]:
    """A mission that did not change is the same object in both boards. Raises Refused.

    If working out one request's next move raises, the step is taken again with that request left to a person.
    """
    faults: dict[str, BaseException] = {}
    while True:
        draft = Draft(board, rules, event.at, event.by, faults)
        try:
            _apply(draft, event)
            _follow_up(draft, event)
        except RequestFault as fault:
            faults[fault.request_id] = fault.__cause__ or fault
        else:
            return draft.board, draft.commands


def _apply(draft: Draft, event: events.Event) -> None:
    fleet.follow_roster(draft)
    if isinstance(event, events.OnRequest):
        mission = draft.edit(event.request_id)
        target = links.acted_on(draft, mission, event)
        event = _with_current_name(draft, target, event)
        staleness.refuse_if_stale(mission, event)
        _ON_REQUEST[type(event)](draft, target, event)
    else:
        _ON_BOARD[type(event)](draft, event)


def _follow_up(draft: Draft, event: events.Event) -> None:
    reporter = event.call_id if isinstance(event, events.FromProvider) else None
    open_call = reporter if isinstance(event, events.Declined) and event.can_go_on else None

    def settle(draft: Draft, mission: Mission) -> None:
        notices.phone_through(draft, mission)
        deadlines.review(draft, mission)
        if before := draft.before.missions.get(mission.id):
            mission.history += staleness.changes_between(before, mission)
        for call in mission.calls.values():
            brief = brief_for(draft, mission, draft.aircraft(call.aircraft, mission), call)
            draft.commands.append(Tell(call.id, brief, verdict=call.id == reporter))

    links.follow_up(draft)
    draft.each(draft.edited, answers.record_unexplained)
    draft.each(draft.edited, statuses.end_by_acceptance)
    mass_casualty.gather(draft)
    waiting.rate(draft, event)
    if (draft.center.service_due_at or math.inf) <= draft.now:
        waiting.serve(draft)  # an aircraft that time has freed does not go to whichever request came before the tick
    unlisted = (each for each in draft.edited if not waiting.awaits_its_turn(draft.missions[each]))
    by_precedence = sorted(unlisted, key=lambda each: draft.missions[each].precedence)
    draft.each(by_precedence, lambda draft, mission: asking.advance(draft, mission, open_call))
    waiting.serve(draft)
    draft.each(draft.edited, settle)
    links.share_outcomes(draft)
    alerts.close_ended(draft)
    outages.hand_over_faulty(draft)
    shared_alerts.raise_due(draft)
    alerts.ring(draft)


def _with_current_name(draft: Draft, mission: Mission, event: events.OnRequest) -> events.OnRequest:
    """The event with its aircraft named as the board names it, so that every rule can compare names."""
    if (given := getattr(event, "aircraft", None)) is None:
        return event
    name = draft.aircraft(given, mission).name
    if isinstance(event, events.FromProvider) and (
        call := mission.calls.get(event.call_id or "") or mission.attempt_on(event.call_id)
    ):
        # What becomes of the line concerns whichever aircraft the call has got to. An answer is for the one named.
        of_the_line = isinstance(event, events.Unreached | events.Transferred | events.Trouble)
        went_on = any((each.call_id, each.aircraft) == (event.call_id, name) for each in mission.attempts)
        if went_on and isinstance(event, events.NothingUntil):
            return event.model_copy(update={"aircraft": name})
        if call.aircraft not in (name, mission.former_names.get(given)) and not (of_the_line and went_on):
            raise Refused(f"that call is about {call.aircraft}")
        name = call.aircraft
    return event.model_copy(update={"aircraft": name})
