"""The Twilio SDK, kept to a few calls and a signature check."""

import asyncio
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, TypeVar

from twilio.base.exceptions import TwilioException, TwilioRestException
from twilio.http.http_client import TwilioHttpClient
from twilio.request_validator import RequestValidator
from twilio.rest import Client

from gateway.config.channels import SmsSettings
from gateway.sms.gsm import to_gsm

T = TypeVar("T")
TIMEOUT_SECONDS = 8.0
RETRIES = "#rc=5&rp=ct,rt,5xx&rt=4000"
"""After a webhook's address, this has Twilio try again on a 5xx or no answer. It is neither sent nor signed.

Twilio gives all the tries 15 seconds together, which its default wait for one answer would use up.
"""
_LONGEST_BODY = 1600
_MOST_LISTED = 5000
ERRORS = {
    20003: "Twilio refuses the account's SID or token",
    21610: "the provider has opted out of texts, and must text START to get them again",
    30003: "the provider's phone is unreachable",
    30007: "the carrier filtered the text",
    30034: "the sending number is not registered for A2P 10DLC",
}


class NotSent(Exception):
    def __init__(self, cause: str, *, code: int | None = None, retry: bool = False, maybe_sent: bool = False) -> None:
        super().__init__(cause)
        self.code = code
        self.retry = retry
        self.maybe_sent = maybe_sent


@dataclass(frozen=True)
class Receipt:
    sid: str
    status: str
    error_code: int | None


@dataclass(frozen=True)
class Received:
    """A text to our number, as Twilio lists it."""

    sid: str
    number: str
    body: str
    at: float


@dataclass(frozen=True)
class Webhook:
    """Where Twilio takes the texts to our number."""

    set_by: str
    """The setting that counts, in words."""
    url: str | None
    method: str | None


class Twilio:
    def __init__(self, settings: SmsSettings, auth_token: str) -> None:
        self._settings = settings
        self._validator = RequestValidator(auth_token)
        # The SDK has no timeout unless given one, and its async client ignores it. Its own threads keep a stalled
        # Twilio from using up those that synthesis needs.
        self._client = Client(settings.account_sid, auth_token, http_client=TwilioHttpClient(timeout=TIMEOUT_SECONDS))
        self._threads = ThreadPoolExecutor(8, "twilio")
        if settings.api_url:
            # TWILIO_EDGE or TWILIO_REGION in the environment would rewrite even this host.
            self._client.edge = self._client.region = None
            self._client.http_client.session.trust_env = False
            self._client.api.base_url = self._client.messaging.base_url = settings.api_url

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)

    def is_genuine(self, url: str, form: Mapping[str, str], signature: str) -> bool:
        """`url` is the public one, and `form` must keep its empty values."""
        return form.get("AccountSid") == self._settings.account_sid and self._validator.validate(url, form, signature)

    async def send(self, to: str, body: str, validity_seconds: int, status_url: str | None = None) -> Receipt:
        options: dict[str, Any] = {"validity_period": validity_seconds}
        options |= {"status_callback": status_url + RETRIES} if status_url else {}
        if (notice := to_gsm(self._settings.opt_out_notice or "")) and len(body) + len(notice) < _LONGEST_BODY:
            body += f"\n{notice}"
        return await self._ask(
            lambda: _receipt(self._client.messages.create(to=to, from_=self._settings.number, body=body, **options))
        )

    async def status(self, sid: str) -> Receipt:
        return await self._ask(lambda: _receipt(self._client.messages(sid).fetch()))

    async def received(self, since: float) -> list[Received]:
        """Oldest first."""

        def listed() -> list[Received]:
            after, number = datetime.fromtimestamp(since, UTC), self._settings.number
            newest_first = self._client.messages.list(to=number, date_sent_after=after, limit=_MOST_LISTED)
            return [
                Received(each.sid, each.from_, each.body or "", each.date_created.timestamp())
                for each in reversed(newest_first)
                if each.direction == "inbound"
            ]

        # The filter is documented only to the day.
        return sorted((each for each in await self._ask(listed) if each.at >= int(since)), key=lambda each: each.at)

    async def webhook(self) -> Webhook | None:
        """None if the account lacks the number. A Messaging Service or a TwiML app wins over its own setting."""

        def find() -> Webhook | None:
            owned = self._client.incoming_phone_numbers.list(phone_number=self._settings.number)
            if not (number := next((each for each in owned if each.phone_number == self._settings.number), None)):
                return None
            for service in self._client.messaging.v1.services.list():
                if not service.use_inbound_webhook_on_number and any(
                    each.sid == number.sid for each in service.phone_numbers.list()
                ):
                    set_by = f'the Messaging Service "{service.friendly_name}", which overrides the number\'s webhook,'
                    return Webhook(set_by, service.inbound_request_url, service.inbound_method)
            if number.sms_application_sid:
                app = self._client.applications(number.sms_application_sid).fetch()
                set_by = f'the TwiML app "{app.friendly_name}", which overrides the number\'s webhook,'
                return Webhook(set_by, app.sms_url, app.sms_method)
            return Webhook("the number", number.sms_url, number.sms_method)

        return await self._ask(find)

    async def _ask(self, request: Callable[[], T]) -> T:
        try:
            return await asyncio.get_running_loop().run_in_executor(self._threads, request)
        except TwilioRestException as error:
            raise _refusal(error.status, error.code) from None
        except (OSError, TwilioException, ValueError) as error:
            if status := getattr(error.args and error.args[-1], "status_code", None):  # how the SDK fails a listing
                raise _refusal(status, 20000 + (3 if status == 401 else status)) from None
            raise NotSent(f"Twilio did not answer ({type(error).__name__})", retry=True, maybe_sent=True) from None


def _refusal(status: int, code: int) -> NotSent:
    cause = ERRORS.get(code, f"Twilio answered {status}, error {code}")
    return NotSent(cause, code=code, retry=status == 429 or status >= 500, maybe_sent=status >= 500)


def _receipt(message: Any) -> Receipt:
    return Receipt(message.sid, message.status, message.error_code)
