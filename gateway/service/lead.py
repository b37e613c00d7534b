"""The work that only one node may do at a time: calls, deadlines, texts, radio, feeds and archiving."""

import asyncio
from collections.abc import Callable, Coroutine, Sequence

from gateway.dispatcher import Dispatcher
from gateway.service.calls.recovery import left_behind, recover, report_lost
from gateway.service.calls.switchboard import Switchboard
from gateway.store import locks
from gateway.store.cluster import Cluster
from gateway.store.database import Deposed, persist
from gateway.telephony.interface import Telephony

Duty = Callable[[], Coroutine[None, None, None]]


class Lead:
    """The runner of the lead's duties, for each term that this node is given."""

    def __init__(
        self,
        cluster: Cluster,
        dispatcher: Dispatcher,
        switchboard: Switchboard,
        telephony: Telephony,
        duties: Sequence[Duty],
    ) -> None:
        self.at_work = asyncio.Event()
        """This node leads, and has cleared away what the last lead left."""
        self._cluster = cluster
        self._dispatcher = dispatcher
        self._switchboard = switchboard
        self._telephony = telephony
        self._duties = duties

    async def run(self) -> None:
        """Stand by, and serve each term that this node is given."""
        while True:
            await self._cluster.until_term_is_not(None)
            term = self._cluster.term
            async with asyncio.TaskGroup() as group:
                serving = group.create_task(self._serve(term))
                await self._cluster.until_term_is_not(term)
                serving.cancel()

    async def _serve(self, term: int | None) -> None:
        locks.term.set(term)
        dispatcher, switchboard = self._dispatcher, self._switchboard
        with dispatcher.clock.leading():
            try:
                lost = await persist(lambda: left_behind(dispatcher))
            except Deposed:
                return
            # Apart from the group, so that Asterisk is still heard while the calls are being closed.
            listening = asyncio.create_task(self._telephony.listen(switchboard.answer))
            try:
                async with switchboard.open(), asyncio.TaskGroup() as group:
                    await recover(dispatcher, switchboard, self._telephony, lost)
                    for call_id, subjects in lost.items():
                        group.create_task(report_lost(dispatcher, self._telephony, call_id, subjects))
                    for duty in self._duties:
                        group.create_task(duty())
                    self.at_work.set()
                    await asyncio.shield(listening)
            finally:
                self.at_work.clear()
                listening.cancel()
                await asyncio.wait([listening])
