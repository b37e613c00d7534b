"""The heartbeat to an outside monitor, which raises the alarm when it stops coming."""

import asyncio
from collections.abc import Awaitable, Callable

import httpx
import structlog

from gateway.trust import tls_context
from gateway.worker import Worker

_TIMEOUT_SECONDS = 10
_AGAIN_SECONDS = 10
log = structlog.get_logger()


class Heartbeat(Worker):
    """The worker that fetches a URL while this node is ready.

    Whoever has the URL can fake the beat, so it is never logged.
    """

    def __init__(self, url: str, seconds: float, readiness: Callable[[], Awaitable[dict[str, bool]]]) -> None:
        super().__init__()
        self._url = url
        self._seconds = seconds
        self._readiness = readiness
        self._client = httpx.AsyncClient(timeout=_TIMEOUT_SECONDS, verify=tls_context(), trust_env=False)
        self._trouble: str | None = None

    async def run(self) -> None:
        async with self._client:
            await super().run()

    async def work(self) -> float:
        failing = [name for name, passed in (await self._readiness()).items() if not passed]
        trouble = f"not ready: {', '.join(failing)}" if failing else await self._beat()
        if trouble and trouble != self._trouble:
            log.warning("heartbeat_missed", cause=trouble)
        elif self._trouble and not trouble:
            log.info("heartbeat_resumed")
        self._trouble = trouble
        return min(self._seconds, _AGAIN_SECONDS) if trouble else self._seconds

    async def _beat(self) -> str | None:
        try:
            async with asyncio.timeout(_TIMEOUT_SECONDS), self._client.stream("GET", self._url) as reply:
                return None if reply.is_success else f"HTTP {reply.status_code}"
        except (httpx.HTTPError, httpx.InvalidURL, TimeoutError) as error:
            return type(error).__name__
