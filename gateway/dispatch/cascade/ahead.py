"""Ringing the next provider while the last one gives its reason. It is offered nothing until that reason is in."""

from gateway.dispatch.cascade import events, turndowns
from gateway.dispatch.cascade.asking import remaining
from gateway.dispatch.cascade.calls import dial, line_in_use
from gateway.dispatch.cascade.releasing import pass_over
from gateway.dispatch.cascade.standing import asked_elsewhere, plan_for
from gateway.dispatch.cascade.state import Mission
from gateway.dispatch.cascade.turn import Turn


def declining(turn: Turn, mission: Mission, event: events.Declining) -> None:
    ask = mission.asking(event.aircraft)
    if not ask or not mission.is_offer(event.call_id):
        return
    first_time, ask.reason_on = not ask.rang_ahead, None if event.retracted else event.call_id
    mission.said_no = None if event.retracted else ask.aircraft
    # Where weather at the scene stops the calls, the reason decides whether anyone else may be asked at all.
    in_order = not (mission.stop or mission.chosen or mission.flying or mission.cut_off)
    if event.retracted or not first_time or not in_order or turn.policy.scene_weather == "stop":
        return
    candidate = next(
        (each for each in remaining(mission, plan_for(turn, mission)) if each.aircraft != ask.aircraft), None
    )
    if not candidate or candidate.aircraft in asked_elsewhere(turn, mission) or mission.pending(candidate.aircraft):
        return
    aircraft = turn.aircraft(candidate.aircraft)
    approved = not candidate.needs_go_ahead or candidate.tier in mission.approved_tiers
    if approved and aircraft.phones and not line_in_use(mission, aircraft, aircraft.phones[0]):
        ask.rang_ahead = True
        dial(turn, mission, aircraft, aircraft.phones[0], "request", early=True)


def stop_waiting(turn: Turn, mission: Mission) -> None:
    """If the cascade moves on before the reason is in, the next provider still hears that there was a turndown."""
    if (name := mission.said_no) and not mission.asking(name):
        mission.said_no = None
        if mission.open_slots and not mission.has_accepted(name):
            pass_over(mission, name)
            unexplained = events.Declined(at=turn.now, request_id=mission.id, aircraft=name)
            turndowns.record(turn, mission, unexplained, aborted=False)
