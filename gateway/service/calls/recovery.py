"""What a new lead does about the calls that the last one left, whether that was stopped, killed or cut off."""

import asyncio
import contextlib
import time
from functools import partial

from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.commands import Dial, RingDesk
from gateway.dispatch.cascade.orders import orders_between
from gateway.dispatch.cascade.state import Board
from gateway.dispatcher import Dispatcher
from gateway.service.calls.call_log import store_for
from gateway.service.calls.lost_calls import reports_of
from gateway.service.calls.switchboard import Switchboard
from gateway.store import calls
from gateway.store.database import Unavailable
from gateway.telephony import fallback
from gateway.telephony.ari import AriError
from gateway.telephony.lines import Lines
from gateway.telephony.sweeper import Sweeper

_CONNECT_SECONDS = 2
_SWEEP_SECONDS = 2


async def left_behind(dispatcher: Dispatcher) -> dict[str, dict[str, str]]:
    """The calls that may have rung, each with its request and aircraft. Ask before this node makes or takes any."""
    await dispatcher.load()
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
    """Place the calls that were never dialed, and hang up the rest."""
    orders = orders_between(Board(), dispatcher.board, dispatcher.rules, dispatcher.now())
    switchboard.carry_out([each for each in orders if isinstance(each, Dial | RingDesk) and each.call_id not in lost])
    await lines.until_connected(_CONNECT_SECONDS, to_all=True)
    # First, so that a call back does not find the line busy with our own dead call.
    with contextlib.suppress(TimeoutError):
        await asyncio.wait_for(Sweeper(lines).work(), _SWEEP_SECONDS)
    await note_calls_to_desk(dispatcher, lines)


async def report_lost(dispatcher: Dispatcher, lines: Lines, call_id: str, about: dict[str, str]) -> None:
    """The cascade calls the provider back."""
    for event in await reports_of(call_id, about, lines) if about else [events.DeskCallEnded(at=0, call_id=call_id)]:
        await store_for(call_id, partial(dispatcher.submit, event))


async def note_calls_to_desk(dispatcher: Dispatcher, lines: Lines) -> None:
    for ari in lines.connected:
        with contextlib.suppress(AriError, Unavailable):
            if await fallback.desk_took_callers(ari):
                await dispatcher.submit(events.DeskTookCalls(at=0))
                await fallback.forget_callers(ari)
