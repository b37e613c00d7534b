"""The commands that a change to the board stands for, for a node that did not see the event that made it."""

from gateway.dispatch.cascade.commands import Command, Dial, Drop, RingDesk, Tell
from gateway.dispatch.cascade.desk import ringing
from gateway.dispatch.cascade.rules import Rules
from gateway.dispatch.cascade.standing import brief_for
from gateway.dispatch.cascade.state import Board
from gateway.dispatch.cascade.turn import Turn
from gateway.dispatch.roster import PhoneLine


def orders_between(before: Board, after: Board, rules: Rules, now: float) -> list[Command]:
    """All but the notes, which were stored with the change."""
    turn = Turn(after, rules, now)
    commands: list[Command] = []
    for mission in after.missions.values():
        earlier = before.missions.get(mission.id)
        if mission is earlier:
            continue
        known = earlier.calls if earlier else {}
        commands += [Drop(call_id) for call_id in known if call_id not in mission.calls]
        for call in mission.calls.values():
            aircraft = turn.aircraft(call.aircraft, mission)
            brief = brief_for(turn, mission, aircraft, call)
            if call.number and call.id not in known:
                line = next(
                    (each for each in aircraft.phones if each.number == call.number), PhoneLine(number=call.number)
                )
                commands.append(Dial(call.id, line, brief, call.insist))
            commands.append(Tell(call.id, brief, verdict=False))
    old, new = before.center.desk_call, after.center.desk_call
    if old != new:
        commands += [Drop(old)] if old else []
        commands += [RingDesk(new, ringing(turn))] if new else []
    return commands
