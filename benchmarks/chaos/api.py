"""The gateway's HTTP API, as a client that tries one node after another until it gets an answer."""

import asyncio
import itertools
from collections.abc import Sequence

import httpx

from benchmarks.chaos.history import History, Json, now
from benchmarks.chaos.node import Node

_RETRY_SECONDS = 0.5


class Api:
    def __init__(self, http: httpx.AsyncClient, nodes: Sequence[Node], history: History) -> None:
        self.failures = 0
        """Tries that had to be repeated."""
        self._http = http
        self._nodes = nodes
        self._turns = itertools.count()
        self._history = history

    async def get(self, path: str) -> httpx.Response:
        return await self._send("GET", path, None, {})

    async def post(self, path: str, body: Json, key: str | None = None) -> httpx.Response:
        return await self._send("POST", path, body, {"Idempotency-Key": key} if key else {})

    async def put(self, path: str, body: Json) -> httpx.Response:
        return await self._send("PUT", path, body, {})

    async def _send(self, method: str, path: str, body: Json | None, headers: dict[str, str]) -> httpx.Response:
        turn = next(self._turns)
        while True:
            node = self._nodes[(turn := turn + 1) % len(self._nodes)]
            try:
                reply = await self._http.request(method, node.url + path, json=body, headers=headers)
            except httpx.TransportError:
                self._history.count("http_unanswered")
            else:
                if not reply.is_server_error:
                    return reply
                if reply.status_code == 503:
                    self._history.count("http_503")
                else:
                    self._history.server_errors.append(f"{method} {path} got {reply.status_code} at {now():.1f}")
            self.failures += 1
            await asyncio.sleep(_RETRY_SECONDS)
