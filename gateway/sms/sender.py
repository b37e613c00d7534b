"""Handing our texts to Twilio, and following what becomes of them."""

import time

from sqlalchemy import Connection

from gateway.config.channels import SmsSettings
from gateway.dispatch.cascade import events
from gateway.dispatcher import Dispatcher
from gateway.sms import codes
from gateway.sms.twilio import ERRORS, NotSent, Twilio
from gateway.store import board, texts, trail
from gateway.worker import Worker

STATUS_PATH = "/sms/status"
# Statuses come out of order and more than once, so a text only ever moves up. A failure outranks "sent", and
# "delivered" outranks all: a text that was tried twice may have failed once.
_RANKS = [
    (texts.WAITING,),
    ("outdated", "expired"),
    ("accepted", "queued"),
    ("sending",),
    ("sent",),
    ("undelivered", "failed"),
    ("delivered", "read"),
]
_RANK = {status: rank for rank, statuses in enumerate(_RANKS) for status in statuses}
_FAILED = ("undelivered", "failed", "expired")
_UNREACHABLE = 30003
_LONGEST_PAUSE_SECONDS = 30
# The call is the main channel, so a broken SMS account rings the desk now and then and not for every text.
_ALERT_EVERY_SECONDS = 3600


def pause_after(tries: int) -> float:
    return float(min(2 ** min(tries - 1, 10), _LONGEST_PAUSE_SECONDS))


class Sender(Worker):
    """In order for each number. Twilio has no idempotency key, so a text whose fate is unknown may go out twice."""

    def __init__(self, dispatcher: Dispatcher, twilio: Twilio, settings: SmsSettings, public_url: str) -> None:
        super().__init__()
        self._dispatcher = dispatcher
        self._twilio = twilio
        self._settings = settings
        self._public_url = public_url
        self._alerted_at: dict[str, float] = {}

    async def work(self) -> float | None:
        running = self.running()
        heads: dict[str, texts.Text] = {}
        for text in await self._dispatcher.database.look_up(lambda db: texts.with_status(db, texts.WAITING)):
            heads.setdefault(text.number, text)
        waits = []
        for number, text in heads.items():
            if 0 < (wait := text.due_at - time.time()) <= _LONGEST_PAUSE_SECONDS:
                waits.append(wait)
            elif number not in running:
                self.start(number, self._send(text))
        return min(waits, default=None)

    async def note_status(self, text_id: str, status: str, error_code: int | None, cause: str | None = None) -> None:
        def advance(db: Connection) -> texts.Text | None:
            text = texts.one(db, text_id)
            if not text or _RANK.get(status, 0) <= _RANK.get(text.status, len(_RANKS)):
                return None
            texts.amend(db, text_id, status=status, error_code=error_code)
            data = {"text_id": text_id, "aircraft": text.aircraft, "status": status, "error_code": error_code}
            trail.append(db, text.request_id, time.time(), "text.status", data)
            return text

        text = await self._dispatcher.database.run(advance)
        if text and status in _FAILED and error_code != _UNREACHABLE:
            await self._alert(text, cause or ERRORS.get(error_code or 0, f"Twilio reports error {error_code}"))

    async def _send(self, text: texts.Text) -> None:
        database = self._dispatcher.database
        left = text.created_at + self._settings.validity_seconds - time.time()
        if left < 1:
            return await self.note_status(text.id, "expired", None, "Twilio did not take the text in time")
        body = text.body
        if text.code and (mission := await database.look_up(lambda db: board.mission(db, text.request_id or ""))):
            body += f"\n{self._public_url}/r/{codes.token(mission, text.number, text.code)}"
        try:
            receipt = await self._twilio.send(
                text.number, body, round(left), f"{self._public_url}{STATUS_PATH}?text={text.id}"
            )
        except NotSent as error:
            if not error.retry:
                return await self.note_status(text.id, "failed", error.code, str(error))
            # After a timeout, wait long enough for a status to show that it went out after all.
            due_at = time.time() + pause_after(text.tries + 1 + 2 * error.maybe_sent)
            return await database.run(lambda db: texts.amend(db, text.id, tries=text.tries + 1, due_at=due_at))
        return await self.note_status(
            text.id, receipt.status if receipt.status in _RANK else "queued", receipt.error_code
        )

    async def _alert(self, text: texts.Text, cause: str) -> None:
        now = time.monotonic()
        key = f"{cause}/{text.number}" if cause == ERRORS[21610] else cause
        if now - self._alerted_at.get(key, -_ALERT_EVERY_SECONDS) >= _ALERT_EVERY_SECONDS:
            self._alerted_at[key] = now
            message = f"A text to {text.aircraft or 'a provider'} was not delivered: {cause}. Calls are not affected."
            aircraft = (text.aircraft,) if text.aircraft else ()
            await self._dispatcher.submit(events.Alerted(at=0, kind="text_failed", text=message, call=aircraft))
