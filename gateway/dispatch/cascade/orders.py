"""The commands that a change to the board stands for, for a node that did not see the event that made it."""

from gateway.dispatch.cascade.alerts import order_to_ring, ringing
from gateway.dispatch.cascade.commands import Command, Dial, Drop, Tell
from gateway.dispatch.cascade.draft import Draft
from gateway.dispatch.cascade.queries import brief_for
from gateway.dispatch.cascade.rules import Rules
from gateway.dispatch.cascade.state import Board
from gateway.dispatch.roster import PhoneLine


def orders_between(before: Board, after: Board, rules: Rules, now: float) -> list[Command]:
    """All but the notes, which were stored with the change."""
    draft = Draft(after, rules, now)
    commands: list[Command] = []
    for mission in after.missions.values():
        earlier = before.missions.get(mission.id)
        if mission is earlier:
            continue
        known = earlier.calls if earlier else {}
        commands += [Drop(call_id) for call_id in known if call_id not in mission.calls]
        for call in mission.calls.values():
            aircraft = draft.aircraft(call.aircraft, mission)
            brief = brief_for(draft, mission, aircraft, call)
            if call.number and call.id not in known:
                line = next(
                    (each for each in aircraft.phones if each.number == call.number), PhoneLine(number=call.number)
                )
                commands.append(Dial(call.id, line, brief, call.insist))
            commands.append(Tell(call.id, brief, verdict=False))
    old, new = ({call.id: desk for desk, call in each.center.desks.items() if call.id} for each in (before, after))
    commands += [Drop(call_id) for call_id in old if call_id not in new]
    for call_id, desk in new.items():
        if call_id not in old:
            commands.append(order_to_ring(call_id, desk, ringing(draft).get(desk, [])))
    return commands
