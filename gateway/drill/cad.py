"""A stand-in CAD, which takes a webhook only if its signature verifies."""

import base64
import contextlib
import secrets
from collections.abc import AsyncIterator, Callable

from fastapi import FastAPI, Request, Response
from standardwebhooks.webhooks import Webhook, WebhookVerificationError
from starlette.requests import ClientDisconnect

from gateway.cad.views import Json
from gateway.web.server import bind, serving


class StandInCad:
    """A webhook receiver that keeps what it is sent."""

    def __init__(self) -> None:
        self.secret = "whsec_" + base64.b64encode(secrets.token_bytes(32)).decode()
        self.url = ""
        self.received: list[Json] = []
        self.on_webhook: Callable[[Json], None] = lambda webhook: None
        self.down = False
        self.rejects_with: int | None = None
        self._seen: set[str] = set()

    @contextlib.asynccontextmanager
    async def listening(self) -> AsyncIterator[None]:
        app = FastAPI(openapi_url=None)
        app.post("/webhooks")(self._take)
        with bind("127.0.0.1", 0) as listener:
            self.url = f"http://127.0.0.1:{listener.getsockname()[1]}/webhooks"
            async with serving(app, listener):
                yield

    async def _take(self, request: Request) -> Response:
        if self.down:
            return Response(status_code=503)
        if self.rejects_with:
            return Response(status_code=self.rejects_with)
        try:
            webhook = Webhook(self.secret).verify(await request.body(), dict(request.headers))
        except (WebhookVerificationError, ClientDisconnect):
            return Response(status_code=401)
        if request.headers["webhook-id"] not in self._seen:
            self._seen.add(request.headers["webhook-id"])
            self.received.append(webhook)
            self.on_webhook(webhook)
        return Response(status_code=204)
