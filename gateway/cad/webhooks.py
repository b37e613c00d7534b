"""Posting the outbox to CAD, or to a partner center, as signed webhooks."""

import asyncio
from datetime import UTC, datetime

import httpx
from standardwebhooks.webhooks import Webhook

from gateway.cad.outbox_sender import Alert, Failure, OutboxSender
from gateway.store import outbox
from gateway.store.database import Database
from gateway.trust import tls_context

_TIMEOUT_SECONDS = 10
# These speak of the address, the credentials or the load, and so of every message alike.
_NOT_ABOUT_THE_MESSAGE = {401, 402, 403, 404, 405, 407, 408, 421, 425, 426, 429}


class WebhookSender(OutboxSender):
    def __init__(
        self, database: Database, url: str, secret: str, alert: Alert, destination: str = outbox.WEBHOOK
    ) -> None:
        super().__init__(database, destination, alert)
        self._url = url
        self._signer = Webhook(secret)
        self._client = httpx.AsyncClient(timeout=_TIMEOUT_SECONDS, verify=tls_context(), trust_env=False)

    async def run(self) -> None:
        async with self._client:
            await super().run()

    async def send(self, message: outbox.Message, body: str) -> Failure | None:
        now = datetime.now(UTC)
        headers = {
            "content-type": "application/json",
            "webhook-id": message.id,
            "webhook-timestamp": str(int(now.timestamp())),
            "webhook-signature": self._signer.sign(message.id, now, body),
        }
        try:
            async with (
                asyncio.timeout(2 * _TIMEOUT_SECONDS),
                self._client.stream("POST", self._url, content=body, headers=headers) as reply,
            ):
                return None if reply.is_success else _refusal(reply)
        except (httpx.ConnectError, httpx.ConnectTimeout) as error:
            return Failure(type(error).__name__, "destination")
        except (httpx.HTTPError, TimeoutError) as error:
            return Failure(type(error).__name__, "unknown")


def _refusal(reply: httpx.Response) -> Failure:
    cause = f"HTTP {reply.status_code}"
    if reply.is_server_error:
        return Failure(cause, "unknown")
    rejected = reply.is_client_error and reply.status_code not in _NOT_ABOUT_THE_MESSAGE
    return Failure(cause, "message" if rejected else "destination")
