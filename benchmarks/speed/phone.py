"""The far end: just enough SIP to register with the private Asterisk and take its calls, hundreds at once."""

import asyncio
import contextlib
import hashlib
import itertools
import re
import secrets
import time
from collections.abc import AsyncIterator

from benchmarks.speed.rtp import PACKET_S, RtpStream, arrivals, stamped_socket
from gateway.drill.asterisk import Asterisk

ENDPOINT = "softphone"
"""The private Asterisk's name for us, which the gateway is given as its trunk."""

_RECEIVE_EVERY = 5
_MOST_LATE_S = 0.2


def _header(message: str, name: str) -> str:
    found = re.search(rf"^{name}: (.*?)\r$", message, re.MULTILINE | re.IGNORECASE)
    return found[1] if found else ""


def _field(pattern: str, text: str) -> str:
    found = re.search(pattern, text)
    assert found, f"Asterisk's message has no {pattern}"
    return found[1]


class Call:
    def __init__(self, phone: "Phone", invite: str, at: float) -> None:
        self.invited_at = at
        self.number = _field(r"sip:([^@]*)", invite)
        self.id = _header(invite, "Call-ID")
        self.answered = self.ended = False
        self._key_type = int(_field(r"rtpmap:(\d+) telephone-event/8000", invite))
        self.line = RtpStream(int(_field(r"m=audio (\d+)", invite)), self._key_type)
        self._phone, self._invite = phone, invite
        self._to = f"{_header(invite, 'To')};tag={secrets.token_hex(4)}"
        self._phone.respond(invite, "180 Ringing", self._to)

    def answer(self) -> float:
        media = (
            *("v=0", "o=- 1 1 IN IP4 127.0.0.1", "s=-", "c=IN IP4 127.0.0.1", "t=0 0"),
            f"m=audio {self.line.port} RTP/AVP 0 {self._key_type}",
            f"a=rtpmap:{self._key_type} telephone-event/8000",
        )
        if not self.ended:
            self.answered = True
            self._phone.respond(self._invite, "200 OK", self._to, "\r\n".join(media) + "\r\n")
        return time.time()

    def hang_up(self, refusal: str = "486 Busy Here") -> float:
        if not self.ended and self.answered:
            target = _field("<(.*)>", _header(self._invite, "Contact"))
            self._phone.ask("BYE", target, self._to, _header(self._invite, "From"), self.id)
        elif not self.ended:
            self._phone.respond(self._invite, refusal, self._to)
        self.end()
        return time.time()

    def end(self) -> None:
        self.ended = True
        self._phone.calls.pop(self.id, None)
        self.line.close()


class Phone:
    def __init__(self, asterisk: Asterisk) -> None:
        self.ringing: asyncio.Queue[Call] = asyncio.Queue()
        self.calls: dict[str, Call] = {}
        self._asterisk = asterisk
        self._socket = stamped_socket()
        self._address = f"127.0.0.1:{self._socket.getsockname()[1]}"
        self._sequence = itertools.count(1)
        self._seen: set[str] = set()
        self._replies: asyncio.Queue[str] = asyncio.Queue()

    @contextlib.asynccontextmanager
    async def registered(self) -> AsyncIterator["Phone"]:
        loop = asyncio.get_running_loop()
        loop.add_reader(self._socket, self._read)
        clock = asyncio.create_task(self._keep_time())
        try:
            await asyncio.wait_for(self._register(), 10)
            yield self
        finally:
            clock.cancel()
            loop.remove_reader(self._socket)
            for call in list(self.calls.values()):
                call.hang_up()
            self._socket.close()

    def ask(self, method: str, target: str, source: str, to: str, call_id: str, *more: str) -> None:
        via = f"Via: SIP/2.0/UDP {self._address};branch=z9hG4bK{secrets.token_hex(8)}"
        headers = (f"From: {source}", f"To: {to}", f"Call-ID: {call_id}", f"CSeq: {next(self._sequence)} {method}")
        self._send([f"{method} {target} SIP/2.0", via, "Max-Forwards: 70", *headers, *more])

    def respond(self, request: str, status: str, to: str = "", body: str = "") -> None:
        copied = [f"{name}: {_header(request, name)}" for name in ("Via", "From", "Call-ID", "CSeq")]
        kind = ["Content-Type: application/sdp"] if body else []
        self._send([f"SIP/2.0 {status}", *copied, f"To: {to or _header(request, 'To')}", *kind], body)

    def _send(self, lines: list[str], body: str = "") -> None:
        lines += [f"Contact: <sip:{ENDPOINT}@{self._address}>", f"Content-Length: {len(body)}", "", body]
        self._socket.sendto("\r\n".join(lines).encode(), ("127.0.0.1", self._asterisk.sip_port))

    async def _register(self) -> None:
        def digest(*parts: str) -> str:
            return hashlib.md5(":".join(parts).encode()).hexdigest()

        uri, us = f"sip:127.0.0.1:{self._asterisk.sip_port}", f"<sip:{ENDPOINT}@127.0.0.1>"
        request = ("REGISTER", uri, f"{us};tag=1", us, secrets.token_hex(8), "Expires: 7200")
        self.ask(*request)
        challenge = await self._replies.get()
        realm, nonce = _field('realm="(.*?)"', challenge), _field('nonce="(.*?)"', challenge)
        secret = digest(ENDPOINT, realm, self._asterisk.softphone_password)
        response = digest(secret, nonce, "00000001", "1", "auth", digest("REGISTER", uri))
        self.ask(
            *request,
            f'Authorization: Digest username="{ENDPOINT}", realm="{realm}", nonce="{nonce}", uri="{uri}", '
            f'response="{response}", qop=auth, nc=00000001, cnonce="1"',
        )
        if " 200 " not in (status := (await self._replies.get()).splitlines()[0]):
            raise RuntimeError(f"the private Asterisk refused the far end: {status}")

    def _read(self) -> None:
        for data, at in arrivals(self._socket):
            message = data.decode(errors="replace")  # RTCP goes to the port after a call's, which can be this one
            method, call_id = message.partition(" ")[0], _header(message, "Call-ID")
            if method == "INVITE" and call_id not in self._seen:
                self._seen.add(call_id)
                self.calls[call_id] = Call(self, message, at)
                self.ringing.put_nowait(self.calls[call_id])
            elif method in ("BYE", "CANCEL", "OPTIONS"):
                self.respond(message, "200 OK")
                if call := self.calls.get(call_id):
                    call.hang_up("487 Request Terminated") if method == "CANCEL" else call.end()
            elif method == "SIP/2.0" and "REGISTER" in _header(message, "CSeq"):
                self._replies.put_nowait(message)

    async def _keep_time(self) -> None:
        due = time.monotonic()
        for tick in itertools.count():
            for index, call in enumerate(self.calls.values()):
                if call.answered:
                    call.line.transmit()
                    if (tick + index) % _RECEIVE_EVERY == 0:
                        call.line.receive()
            due = max(due + PACKET_S, time.monotonic() - _MOST_LATE_S)
            await asyncio.sleep(due - time.monotonic())
