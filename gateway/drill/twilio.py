"""A stand-in for Twilio's messaging. It signs its callbacks as Twilio does, and can fail as Twilio does."""

import asyncio
import base64
import contextlib
import secrets
import time
from collections import deque
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass, field
from datetime import datetime
from email.utils import formatdate
from typing import Any
from urllib.parse import parse_qs, urldefrag

import httpx
from fastapi import Depends, FastAPI, Request
from fastapi.responses import JSONResponse
from twilio.request_validator import RequestValidator

from gateway.bodies import read_form
from gateway.config.prompts import OPT_OUT_WORDS
from gateway.sms.codes import CODE
from gateway.web.server import bind, serving

_ACCOUNT = "/2010-04-01/Accounts/{account}"
_MESSAGES = f"{_ACCOUNT}/Messages"
_OPTED_OUT = 21610
_PAGE_SIZE = 50
NUMBER_SID = "PN" + "0" * 32
Json = dict[str, Any]


class _Refused(Exception):
    """With an HTTP status and Twilio's code."""


@dataclass(frozen=True)
class Fate:
    """What becomes of one message."""

    http_status: int = 201
    error_code: int | None = None
    statuses: tuple[str, ...] = ("sent", "delivered")
    """Its callbacks, in the order in which they are made."""
    stall_seconds: float = 0


@dataclass
class Message:
    """One text that the stand-in was asked to send."""

    sid: str
    path: str
    form: dict[str, str]
    fate: Fate = field(repr=False)

    @property
    def body(self) -> str:
        return self.form["Body"]


class StandInTwilio:
    """An HTTP server that takes texts and makes callbacks as Twilio does."""

    def __init__(self) -> None:
        self.account_sid = f"AC{secrets.token_hex(16)}"
        self.auth_token = secrets.token_hex(16)
        self.url = ""
        self.inbound_url = ""
        self.down = False
        self.fates: deque[Fate] = deque()
        """For the next messages. After them, each is delivered."""
        self.messages: list[Message] = []
        self.received: list[tuple[float, dict[str, str]]] = []
        """Each text to the center's number, whether or not its webhook got through."""
        self.number: Json = {"sms_method": "POST", "sms_application_sid": None}
        """The number's settings. By default its `sms_url` is `inbound_url`."""
        self.services: dict[str, Json] = {}
        """Messaging Services by id. `numbers` lists the ids in each one's pool."""
        self.applications: dict[str, Json] = {}
        self.opted_out: set[str] = set()
        self.on_text: Callable[[str, str, bool], None] = lambda number, body, from_provider: None
        self.client = httpx.AsyncClient(trust_env=False, timeout=30)
        self._callbacks: set[asyncio.Task[None]] = set()

    @property
    def idle(self) -> bool:
        return not self._callbacks

    @contextlib.asynccontextmanager
    async def listening(self) -> AsyncIterator[None]:
        app = FastAPI(openapi_url=None, dependencies=[Depends(self._admit)])
        app.exception_handler(_Refused)(lambda request, refused: _error(*refused.args))
        app.get(f"{_MESSAGES}.json")(self._list)
        app.get(f"{_ACCOUNT}/IncomingPhoneNumbers.json")(self._numbers)
        app.get(_ACCOUNT + "/Applications/{sid}.json")(self._application)
        app.get("/v1/Services")(self._services)
        app.get("/v1/Services/{sid}/PhoneNumbers")(self._pool)
        app.post(f"{_MESSAGES}.json")(self._create)
        app.get(_MESSAGES + "/{sid}.json")(self._fetch)
        with bind("127.0.0.1", 0) as listener:
            self.url = f"http://127.0.0.1:{listener.getsockname()[1]}"
            async with self.client, serving(app, listener):
                try:
                    yield
                finally:
                    for task in self._callbacks:
                        task.cancel()

    def delivered_to(self, number: str) -> list[str]:
        return [each.body for each in self.messages if each.form["To"] == number and "delivered" in each.fate.statuses]

    def code_for(self, number: str) -> str:
        """The newest reply code that this phone has been texted, as its owner would copy it."""
        found = [
            code
            for body in self.delivered_to(number)
            for line in body.splitlines()
            if "Reply" in line or "reply" in line
            for code in CODE.findall(line)
        ]
        return "".join(found[-1]) if found else ""

    async def text_from(self, number: str, body: str, sid: str | None = None) -> httpx.Response:
        if body.strip().upper() in OPT_OUT_WORDS:
            self.opted_out.add(number)
        self.on_text(number, body, True)
        form = {"MessageSid": sid or f"SM{secrets.token_hex(16)}", "From": number, "Body": body, "FromCity": ""}
        self.received.append((time.time(), form))
        return await self.post(self.inbound_url, form)

    async def post(self, url: str, form: dict[str, str]) -> httpx.Response:
        """A 5xx is tried again only if the address's fragment says so. The fragment is not signed."""
        url, fragment = urldefrag(url)
        overrides = {name: values[0] for name, values in parse_qs(fragment).items()}
        retries = int(overrides.get("rc", 1)) if {"5xx", "all"} & set(overrides.get("rp", "").split(",")) else 0
        form = {"AccountSid": self.account_sid} | form
        headers = {"X-Twilio-Signature": RequestValidator(self.auth_token).compute_signature(url, form)}
        while (reply := await self.client.post(url, data=form, headers=headers)).is_server_error and retries:
            retries -= 1
        return reply

    async def _admit(self, request: Request) -> None:
        credentials = base64.b64encode(f"{self.account_sid}:{self.auth_token}".encode()).decode()
        account = request.path_params.get("account", self.account_sid)
        if request.headers.get("authorization") != f"Basic {credentials}" or account != self.account_sid:
            raise _Refused(401, 20003)
        if self.down:
            raise _Refused(503, 20503)

    async def _list(self, request: Request) -> JSONResponse:
        """Only the received ones, newest first."""
        query = request.query_params
        since, page = datetime.fromisoformat(query["DateSent>"]).timestamp(), int(query.get("Page", 0))
        found = [
            {"sid": form["MessageSid"], "from": form["From"], "to": query["To"], "body": form["Body"]}
            | {
                "direction": "inbound",
                "status": "received",
                "date_created": formatdate(at),
                "date_sent": formatdate(at),
            }
            for at, form in reversed(self.received)
            if at >= since
        ][page * _PAGE_SIZE :]
        following = request.url.include_query_params(Page=page + 1)
        more = f"{following.path}?{following.query}" if len(found) > _PAGE_SIZE else None
        return JSONResponse({"messages": found[:_PAGE_SIZE], "next_page_uri": more})

    async def _numbers(self, request: Request) -> JSONResponse:
        number = {"sid": NUMBER_SID, "phone_number": request.query_params["PhoneNumber"], "sms_url": self.inbound_url}
        return JSONResponse({"incoming_phone_numbers": [number | self.number]})

    async def _application(self, sid: str) -> JSONResponse:
        return JSONResponse(self.applications[sid])

    async def _services(self) -> JSONResponse:
        services = [{"sid": sid} | each for sid, each in self.services.items()]
        return JSONResponse({"services": services, "meta": {"key": "services"}})

    async def _pool(self, sid: str) -> JSONResponse:
        numbers = [{"sid": each} for each in self.services[sid]["numbers"]]
        return JSONResponse({"phone_numbers": numbers, "meta": {"key": "phone_numbers"}})

    async def _create(self, request: Request) -> JSONResponse:
        form = await read_form(request)
        fate = self.fates.popleft() if self.fates else Fate()
        if form["To"] in self.opted_out:
            return _error(400, _OPTED_OUT)
        if fate.http_status != 201:
            return _error(fate.http_status, fate.error_code or 20000 + fate.http_status)
        self.messages.append(message := Message(f"SM{secrets.token_hex(16)}", request.url.path, form, fate))
        if "delivered" in fate.statuses:
            self.on_text(form["To"], message.body, False)
        if url := form.get("StatusCallback"):
            self._callbacks.add(task := asyncio.create_task(self._report(url, message)))
            task.add_done_callback(self._callbacks.discard)
        await asyncio.sleep(fate.stall_seconds)
        return JSONResponse({"sid": message.sid, "status": "queued", "error_code": None}, 201)

    async def _fetch(self, sid: str) -> JSONResponse:
        if message := next((each for each in self.messages if each.sid == sid), None):
            return JSONResponse(
                {"sid": sid, "status": message.fate.statuses[-1], "error_code": message.fate.error_code}
            )
        return _error(404, 20404)

    async def _report(self, url: str, message: Message) -> None:
        for status in message.fate.statuses:
            form = {"MessageSid": message.sid, "MessageStatus": status}
            if status in ("undelivered", "failed"):
                form["ErrorCode"] = str(message.fate.error_code)
            with contextlib.suppress(httpx.TransportError):
                await self.post(url, form)


def _error(status: int, code: int) -> JSONResponse:
    return JSONResponse({"code": code, "message": "The stand-in refuses this message.", "status": status}, status)
