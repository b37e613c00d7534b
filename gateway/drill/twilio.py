"""A stand-in for Twilio's Messages API. It signs its callbacks as Twilio does, and can fail as Twilio does."""

import asyncio
import base64
import contextlib
import secrets
from collections import deque
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass, field

import httpx
from fastapi import FastAPI, Request
from fastapi.responses import JSONResponse
from twilio.request_validator import RequestValidator

from gateway.bodies import read_form
from gateway.config.prompts import OPT_OUT_WORDS
from gateway.sms.codes import CODE
from gateway.web.server import bind, serving

_MESSAGES = "/2010-04-01/Accounts/{account}/Messages"
_OPTED_OUT = 21610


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
        self.opted_out: set[str] = set()
        self.on_text: Callable[[str, str, bool], None] = lambda number, body, from_provider: None
        self.client = httpx.AsyncClient(trust_env=False, timeout=30)
        self._callbacks: set[asyncio.Task[None]] = set()

    @property
    def idle(self) -> bool:
        return not self._callbacks

    @contextlib.asynccontextmanager
    async def listening(self) -> AsyncIterator[None]:
        app = FastAPI(openapi_url=None)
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
        return await self.post(self.inbound_url, form)

    async def post(self, url: str, form: dict[str, str]) -> httpx.Response:
        form = {"AccountSid": self.account_sid} | form
        signature = RequestValidator(self.auth_token).compute_signature(url, form)
        return await self.client.post(url, data=form, headers={"X-Twilio-Signature": signature})

    async def _create(self, request: Request, account: str) -> JSONResponse:
        credentials = base64.b64encode(f"{self.account_sid}:{self.auth_token}".encode()).decode()
        if request.headers.get("authorization") != f"Basic {credentials}" or account != self.account_sid:
            return _error(401, 20003)
        if self.down:
            return _error(503, 20503)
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
