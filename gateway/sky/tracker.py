"""The worker that keeps the latest position of each tracked aircraft in memory."""

import asyncio
import time
from collections.abc import Callable, Mapping

import structlog

from gateway.config.sky import TrackingSettings
from gateway.dispatch.fixes import Fix
from gateway.dispatch.roster import Roster
from gateway.sky.fetching import Unusable, fetch_json, new_client
from gateway.sky.receivers import read_fixes
from gateway.worker import Worker

_TIMEOUT_SECONDS = 5
log = structlog.get_logger()


class Tracker(Worker):
    """Of several receivers, the one that saw an aircraft last is believed."""

    def __init__(
        self, settings: TrackingSettings, roster: Callable[[], Roster], publish: Callable[[Mapping[str, Fix]], None]
    ) -> None:
        super().__init__()
        self._settings, self._roster, self._publish = settings, roster, publish
        self._client = new_client()
        self._fixes: dict[str, Fix] = {}
        self._troubles: dict[str, str | None] = {}

    async def run(self) -> None:
        async with self._client:
            await super().run()

    async def work(self) -> float:
        await asyncio.gather(*map(self._poll, self._settings.urls))
        return self._settings.every_seconds

    async def _poll(self, url: str) -> None:
        found, trouble = {}, None
        try:
            content = await fetch_json(self._client, url, _TIMEOUT_SECONDS)
            found = await asyncio.to_thread(read_fixes, content, self._roster(), time.time())
        except Unusable as error:
            trouble = str(error)
        if trouble != self._troubles.get(url):
            receiver = self._settings.urls.index(url) + 1
            log.warning("receiver_failed" if trouble else "receiver_resumed", receiver=receiver, cause=trouble)
        self._troubles[url], now = trouble, time.time()
        oldest_first = sorted([*self._fixes.items(), *found.items()], key=lambda each: each[1].at)
        self._fixes = {name: fix for name, fix in oldest_first if fix.is_fresh(now)}
        self._publish(self._fixes)
