"""What a new lead does about the calls that the last one left, whether that was stopped, killed or cut off."""

import asyncio
import contextlib
import time
from functools import partial

from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.commands import Dial, Refused, RingDesk
from gateway.dispatch.cascade.orders import orders_between
from gateway.dispatch.cascade.state import Board
from gateway.dispatcher import Dispatcher
from gateway.service.switchboard import Switchboard
from gateway.store import calls
from gateway.store.database import persist
from gateway.telephony.lines import Lines
from gateway.telephony.sweeper import Sweeper

_CONNECT_SECONDS = 2
_SWEEP_SECONDS = 2


async def left_behind(dispatcher: Dispatcher) -> dict[str, dict[str, str]]:
    """The calls that may have rung, each with its request and aircraft. Ask before this node makes or takes any."""
    await dispatcher.submit(events.Recovered(at=0))
    board = dispatcher.board
    lost = {
        call.id: {"request_id": mission.id, "aircraft": call.aircraft}
        for mission in board.missions.values()
        for call in mission.calls.values()
    }
    lost |= {board.center.desk_call: {}} if board.center.desk_call else {}
    undialed = await dispatcher.database.run(lambda db: calls.end_unfinished(db, time.time()))
    return {call_id: about for call_id, about in lost.items() if call_id not in undialed}


async def recover(
    dispatcher: Dispatcher, switchboard: Switchboard, lines: Lines, lost: dict[str, dict[str, str]]
) -> None:
    """Place the calls that were never dialed, and report the rest. The cascade calls those providers back."""
    orders = orders_between(Board(), dispatcher.board, dispatcher.rules, dispatcher.now())
    switchboard.carry_out([each for each in orders if isinstance(each, Dial | RingDesk) and each.call_id not in lost])
    await lines.until_connected(_CONNECT_SECONDS, to_all=True)
    # First, so that a call back does not find the line busy with our own dead call.
    with contextlib.suppress(TimeoutError):
        await asyncio.wait_for(Sweeper(lines).work(), _SWEEP_SECONDS)

    async def report(call_id: str, about: dict[str, str]) -> None:
        reports = await switchboard.report_lost(call_id, about, lines.connected) if about else None
        for event in reports or [events.DeskCallEnded(at=0, call_id=call_id)]:
            with contextlib.suppress(Refused):
                await persist(partial(dispatcher.submit, event))

    await asyncio.gather(*(report(*each) for each in lost.items()))
