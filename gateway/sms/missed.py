"""Fetching the texts that Twilio's webhook never brought: it gives up on one after 15 seconds."""

import time

import structlog
from sqlalchemy import Connection

from gateway.dispatch.cascade import events
from gateway.dispatcher import Dispatcher
from gateway.sms.inbox import Inbox
from gateway.sms.twilio import NotSent, Twilio
from gateway.store import texts, trail
from gateway.worker import Worker

_BUSY_SECONDS, _IDLE_SECONDS = 10, 60
_OLDEST_SECONDS = 12 * 3600
# Twilio's clock is not ours, and a message is not listed the moment that it comes.
_OVERLAP_SECONDS = 600
_ALERT_AFTER_SECONDS = 900
log = structlog.get_logger()


class MissedTexts(Worker):
    """The lead's worker that compares Twilio's list of received texts with ours.

    It looks at the start and then all the time, since the gateway never learns of a gap at its proxy or beyond.
    """

    def __init__(self, dispatcher: Dispatcher, twilio: Twilio, inbox: Inbox) -> None:
        super().__init__()
        self._dispatcher = dispatcher
        self._twilio = twilio
        self._inbox = inbox
        self._listed_at = self._looked_at = float("-inf")
        self._failing_since: float | None = None
        self._alerted = False

    async def run(self) -> None:
        self._listed_at = self._looked_at = float("-inf")
        await super().run()

    async def work(self) -> float:
        if time.monotonic() - self._looked_at >= (_BUSY_SECONDS if self._dispatcher.board.missions else _IDLE_SECONDS):
            await self.fetch()
        return _BUSY_SECONDS

    async def fetch(self) -> None:
        database, now = self._dispatcher.database, time.time()
        began = self._looked_at = time.monotonic()
        if (earliest := await database.look_up(_records_begin)) is None:
            return None
        since = max(earliest, now - min(_OLDEST_SECONDS, began - self._listed_at + _OVERLAP_SECONDS))
        try:
            listed = await self._twilio.received(since)
        except NotSent as error:
            return await self._failed(str(error))
        known = await database.look_up(lambda db: texts.known(db, [each.sid for each in listed]))
        if missed := [each for each in listed if each.sid not in known]:
            log.warning("texts_missed", count=len(missed))
            await self._inbox.receive_missed(missed)
        self._listed_at, self._failing_since, self._alerted = began, None, False
        return None

    async def _failed(self, cause: str) -> None:
        if self._failing_since is None:
            self._failing_since = time.monotonic()
            log.warning("texts_not_listed", cause=cause)
        if not self._alerted and time.monotonic() - self._failing_since >= _ALERT_AFTER_SECONDS:
            text = f"Twilio's list of texts cannot be read, so a provider's reply could be lost: {cause}."
            await self._dispatcher.submit(events.Alerted(at=0, kind="text_failed", text=f"{text} Have it checked."))
            self._alerted = True


def _records_begin(db: Connection) -> float | None:
    """An earlier text that is not stored may have been acted on, by the gateway whose backup or number this one has."""
    restored = trail.of_types(db, ["backup.restored"], 0, float("inf"), 1)
    return restored[0].at if restored else trail.first_at(db)
