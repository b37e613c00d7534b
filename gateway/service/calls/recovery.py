"""What a new lead does about the calls that the last one left, whether that was stopped, killed or cut off."""

import asyncio
import contextlib
import time

from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.commands import Dial, RingDesk
from gateway.dispatch.cascade.orders import orders_between
from gateway.dispatch.cascade.state import Board
from gateway.dispatcher import Dispatcher
from gateway.service.calls.call_log import StoredCallLog, Subject
from gateway.service.calls.endings import after_loss
from gateway.service.calls.switchboard import Switchboard
from gateway.store import calls
from gateway.store.database import Unavailable
from gateway.telephony.interface import Telephony

_CONNECT_SECONDS = 2
_SWEEP_SECONDS = 2


async def left_behind(dispatcher: Dispatcher) -> dict[str, list[Subject]]:
    """The calls that may have rung, each with what it is about. Ask before this node makes or takes any."""
    await dispatcher.load()
    board = dispatcher.board
    lost: dict[str, list[Subject]] = {each.id: [] for each in board.center.desks.values() if each.id}
    for mission in board.missions.values():
        for call in mission.calls.values():
            lost.setdefault(call.id, []).append(Subject(request_id=mission.id, aircraft=call.aircraft))
    undialed = await dispatcher.database.run(lambda db: calls.end_unfinished(db, time.time()))
    return {call_id: subjects for call_id, subjects in lost.items() if call_id not in undialed}


async def recover(
    dispatcher: Dispatcher, switchboard: Switchboard, telephony: Telephony, lost: dict[str, list[Subject]]
) -> None:
    """Place the calls that were never dialed, and hang up the rest."""
    orders = orders_between(Board(), dispatcher.board, dispatcher.rules, dispatcher.clock.now())
    switchboard.carry_out([each for each in orders if isinstance(each, Dial | RingDesk) and each.call_id not in lost])
    await telephony.until_connected(_CONNECT_SECONDS, to_all=True)
    # First, so that a call back does not find the line busy with our own dead call.
    with contextlib.suppress(TimeoutError):
        await asyncio.wait_for(telephony.sweeper.work(), _SWEEP_SECONDS)
    await note_calls_to_desk(dispatcher, telephony)


async def report_lost(dispatcher: Dispatcher, telephony: Telephony, call_id: str, subjects: list[Subject]) -> None:
    """Tell the cascade what became of a call, so that it calls the provider back."""
    call_log = StoredCallLog(dispatcher, call_id, [])
    if subjects:
        call_log.report(*after_loss(call_id, subjects, desk_took=await telephony.desk_took(call_id)))
    else:
        call_log.report(events.DeskCallEnded(at=0, call_id=call_id))
    call_log.finish(stays_open=True)  # `left_behind` has given it its end
    await call_log.run()


async def note_calls_to_desk(dispatcher: Dispatcher, telephony: Telephony) -> None:
    with contextlib.suppress(Unavailable):
        await telephony.report_callers_at_desk(lambda: dispatcher.submit(events.DeskTookCalls(at=0)))
