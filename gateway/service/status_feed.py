"""The status feed, pushed to us or polled. No call waits for it, and what it said lapses if it goes quiet."""

import asyncio
import time

import httpx
import structlog
from fastapi import APIRouter, Request
from pydantic import SecretStr

from gateway.bodies import read_body
from gateway.cad.views import Json
from gateway.config.status_feed import StatusFeed
from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.draft import Draft
from gateway.dispatch.cascade.statuses import is_news
from gateway.dispatcher import Dispatcher
from gateway.errors import InputError
from gateway.intake.documents import LARGEST_MESSAGE
from gateway.intake.status_board import BoardReading, read_board
from gateway.trust import tls_context
from gateway.web.keys import needs
from gateway.web.problems import Problem
from gateway.worker import Worker

ALERT_AFTER_SECONDS = 300
_TIMEOUT_SECONDS = 15
_SUBJECT = "status feed"
log = structlog.get_logger()


def status_feed(
    feed: StatusFeed | None, authorization: SecretStr | None, dispatcher: Dispatcher
) -> tuple[APIRouter, list[Worker]]:
    router = APIRouter()

    @router.post("/v1/status-feed", dependencies=[needs("status", "center")])
    async def take_status_board(http: Request, trial: bool = False) -> Json:
        """Takes a status board as the body, in JSON, XML or CSV, and reads it as `[status_feed]` says. The reply has
        `available` (by aircraft), `doubts` and `not_in_roster`. With `trial` it changes nothing."""
        if not feed:
            raise Problem(404, "No status feed is configured.")
        try:
            reading = await _take(await read_body(http, LARGEST_MESSAGE), feed, dispatcher, trial=trial)
        except InputError as error:
            raise Problem(422, f"{error}.") from error
        available = {name: each.available for name, each in reading.statuses.items()}
        return {"available": available, "doubts": reading.doubts[:100], "not_in_roster": reading.others[:100]}

    return router, [StatusPoller(feed, feed.url, authorization, dispatcher)] if feed and feed.url else []


async def _take(data: bytes, feed: StatusFeed, dispatcher: Dispatcher, *, trial: bool = False) -> BoardReading:
    rules, now = dispatcher.rules, dispatcher.clock.now()
    reading = await asyncio.to_thread(read_board, data, feed, rules.roster, now, rules.zone)
    draft = Draft(dispatcher.board, rules, now)
    news = {name: each for name, each in reading.statuses.items() if is_news(draft, name, each)}
    if news and not trial:
        await dispatcher.submit(events.StatusFeedRead(at=0, by=_SUBJECT, statuses=news))
    return reading


class StatusPoller(Worker):
    """The worker that fetches the board. Its address may hold a key, so it is never logged or shown."""

    def __init__(self, feed: StatusFeed, url: str, authorization: SecretStr | None, dispatcher: Dispatcher) -> None:
        super().__init__()
        self._feed, self._url, self._dispatcher = feed, url, dispatcher
        self._headers = {"Authorization": authorization.get_secret_value()} if authorization else {}
        self._failing_since: float | None = None
        self._alerted = False

    async def work(self) -> float:
        if trouble := await self._poll():
            await self._failing(trouble)
        else:
            self._failing_since, self._alerted = None, False
            if any(each.subject == _SUBJECT for each in self._dispatcher.board.center.alerts):
                ended = events.CauseEnded(at=0, kind="feed_down", subject=_SUBJECT, reason="it is read again")
                await self._dispatcher.submit(ended)
        return self._feed.every_seconds

    async def _poll(self) -> str | None:
        """What is wrong, if anything."""
        try:
            reading = await _take(await self._fetch(), self._feed, self._dispatcher)
        except InputError as error:
            return f"{error}."
        except (httpx.HTTPError, httpx.InvalidURL, TimeoutError) as error:
            return f"The status feed cannot be reached ({type(error).__name__})."
        if reading.doubts:
            return f"The status feed is not wholly understood. {' '.join(reading.doubts[:3])}"
        return None if reading.statuses else "The status feed names no aircraft of the roster."

    async def _fetch(self) -> bytes:
        body = bytearray()
        async with (
            asyncio.timeout(_TIMEOUT_SECONDS),
            httpx.AsyncClient(timeout=_TIMEOUT_SECONDS, verify=tls_context(), trust_env=False) as client,
            client.stream("GET", self._url, headers=self._headers) as reply,
        ):
            if not reply.is_success:
                raise InputError(f"The status feed answers HTTP {reply.status_code}")
            async for part in reply.aiter_bytes():
                body += part
                if len(body) > LARGEST_MESSAGE:
                    raise InputError(f"The status feed is over the limit of {LARGEST_MESSAGE} bytes")
        return bytes(body)

    async def _failing(self, trouble: str) -> None:
        if self._failing_since is None:
            self._failing_since = time.monotonic()
            log.warning("status_feed_failing", cause=trouble)
        if not self._alerted and time.monotonic() - self._failing_since >= ALERT_AFTER_SECONDS:
            text = f"{trouble[:400]} Calls go on. Enter changes of status by hand."
            await self._dispatcher.submit(events.Alerted(at=0, kind="feed_down", text=text, subject=_SUBJECT))
            self._alerted = True
