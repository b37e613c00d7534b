"""Keeping long replies out of a dispatch's way: they are put together on threads that give way to it."""

import asyncio
import json
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from fastapi import Response
from fastapi.responses import HTMLResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from gateway import precedence
from gateway.cad.views import Json

T = TypeVar("T")
_ADMISSION_SECONDS = 0.02  # for a POST's key and body to be checked. The dispatcher has its own claim from there
_PROBES = ("/healthz", "/readyz")
_threads = ThreadPoolExecutor(8, "reply", precedence.stand_back)


class WritesFirst:
    """Middleware: reads stand still as soon as a POST arrives, and a new one waits to begin."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method") == "POST":
            precedence.claim_for(_ADMISSION_SECONDS)
        elif scope.get("method") == "GET" and scope["path"] not in _PROBES:
            await precedence.wait_turn()
        await self._app(scope, receive, send)


async def in_background(work: Callable[[], T]) -> T:
    """Like `asyncio.to_thread`, on a thread that waits wherever the work calls `give_way`."""
    return await asyncio.get_running_loop().run_in_executor(_threads, work)


def json_array(items: Iterable[Json]) -> Response:
    """Call it off the event loop. The items are encoded one by one, since nothing can interrupt the encoder."""
    encoded = (json.dumps(each, ensure_ascii=False, separators=(",", ":")) for each in precedence.giving_way(items))
    return Response(f"[{','.join(encoded)}]".encode(errors="replace"), media_type="application/json")


class Page(HTMLResponse):
    """HTML that is rendered when it is sent, off the event loop."""

    def __init__(self, html: Callable[[], str], status: int, headers: Mapping[str, str]) -> None:
        super().__init__(None, status, headers)
        self._html = html

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        self.body = await in_background(lambda: self._html().encode())
        self.headers["Content-Length"] = str(len(self.body))
        await super().__call__(scope, receive, send)
