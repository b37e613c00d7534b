"""A far end that can send any SIP message, directly to an Asterisk or through a proxy."""

import asyncio
import contextlib
import itertools
import re
import secrets
import socket
import time
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass

from benchmarks.speed.rtp import PACKET_S, RtpStream, stamped_socket

Address = tuple[str, int]
_REPEAT_S = 0.5
_REPEATS = 40
_RECEIVE_EVERY = 5
_MOST_LATE_S = 0.2
_KEY_TYPE = 101


@dataclass(frozen=True)
class Message:
    """A SIP request or response, as it arrived."""

    text: str
    source: Address

    @property
    def method(self) -> str:
        return self.text.partition(" ")[0]

    @property
    def status(self) -> int:
        """0 for a request."""
        return int(self.text.split()[1]) if self.method == "SIP/2.0" else 0

    @property
    def transaction(self) -> tuple[str, str]:
        return self.header("Call-ID"), self.header("CSeq")

    def headers(self, name: str) -> list[str]:
        return re.findall(rf"^{name}: *(.*?)\r$", self.text, re.MULTILINE | re.IGNORECASE)

    def header(self, name: str) -> str:
        return "".join(self.headers(name)[:1])

    def find(self, pattern: str) -> str:
        found = re.search(pattern, self.text)
        return found[1] if found else ""

    @property
    def routes(self) -> list[str]:
        return re.findall("<.*?>", " ".join(self.headers("Record-Route")))


class Call:
    """One dialog with its audio. Its `line` exists once the other end's SDP is known."""

    line: RtpStream

    def __init__(self, phone: "Phone", call_id: str, us: str, them: str, peer: Address) -> None:
        self.id = call_id
        self.began_at = time.monotonic()
        self.ended = asyncio.Event()
        self.answered = self.sending = False
        self.invite: Message | None = None
        """If the call came in."""
        self.second_key_rate = 0
        """If set, its SDP offers keys at this clock rate too, ahead of those at 8000 Hz."""
        self._phone, self._peer = phone, peer
        self._us, self._them = f"{us};tag={secrets.token_hex(4)}", them
        self._target = them.strip("<>")
        self._routes: list[str] = []
        self._sequence, self._version = itertools.count(1), itertools.count(1)
        self._audio = phone.open_socket()
        self._key_type = _KEY_TYPE
        self._direction = "sendrecv"

    @property
    def number(self) -> str:
        """The one that was dialed."""
        return self.invite.find(r"^INVITE sips?:([^@;]*)") if self.invite else ""

    def take(self, invite: Message) -> None:
        self.invite, self._routes = invite, invite.routes
        self._learn(invite)

    def respond(self, status: str, *headers: str, audio: bool = False) -> None:
        """To the INVITE. With `audio` it carries SDP, and sound starts to flow."""
        assert self.invite
        if self.ended.is_set():
            return
        self.sending |= audio
        self.answered = status.startswith("2")
        self._phone.respond(self.invite, status, *headers, to=self._us, body=self._sdp() if audio else "")
        if status[0] > "2":
            self.end()

    def answer(self) -> None:
        self.respond("200 OK", audio=True)

    async def request(self, method: str, *headers: str, body: str = "") -> int:
        """The status of its final response."""
        number = next(self._sequence)
        branch = secrets.token_hex(8)
        response = await self._phone.ask(self._lines(method, number, branch, *headers), body, self._peer)
        if method == "INVITE":
            accepted = response.status < 300
            self._them = response.header("To")
            if accepted and not self.answered:
                self._routes, self.answered, self.sending = response.routes[::-1], True, True
                self._learn(response)
            ack = self._lines("ACK", number, secrets.token_hex(8) if accepted else branch)
            self._phone.acknowledge(response, ack, self._peer)
        return response.status

    async def offer(self, direction: str = "sendrecv", *headers: str) -> int:
        """An INVITE. Within a call, `sendonly` or `inactive` puts the other end on hold, and `sendrecv` ends that."""
        self._direction = direction
        return await self.request("INVITE", *headers, body=self._sdp())

    async def press_by_info(self, keys: str) -> None:
        for key in keys:
            body = f"Signal={key}\r\nDuration=160\r\n"
            await self.request("INFO", "Content-Type: application/dtmf-relay", body=body)
            await asyncio.sleep(0.3)

    async def hang_up(self) -> None:
        if not self.ended.is_set():
            self.end()
            await self.request("BYE")

    def end(self) -> None:
        self.ended.set()
        self._phone.calls.pop(self.id, None)
        self._audio.close()

    def requested(self, request: Message) -> None:
        self._phone.respond(request, "200 OK", body=self._sdp() if "m=audio" in request.text else "")
        if request.method == "CANCEL" and not self.answered:
            self.respond("487 Request Terminated")
        elif request.method == "BYE":
            self.end()

    def _learn(self, message: Message) -> None:
        self._target = message.find(r"(?im)^Contact:.*?<(.*?)>")
        self._key_type = int(message.find(r"rtpmap:(\d+) telephone-event/8000") or _KEY_TYPE)
        port, host = int(message.find(r"m=audio (\d+)")), message.find(r"c=IN IP4 (\S+)")
        self.line = RtpStream(port, self._key_type, host, self._audio)
        self.line.recorded = []

    def _lines(self, method: str, number: int, branch: str, *headers: str) -> list[str]:
        return [
            f"{method} {self._target} SIP/2.0",
            f"Via: SIP/2.0/UDP {self._phone.address};rport;branch=z9hG4bK{branch}",
            *(f"Route: {each}" for each in self._routes),
            *(f"From: {self._us}", f"To: {self._them}", f"Call-ID: {self.id}", f"CSeq: {number} {method}"),
            *("Max-Forwards: 70", *headers),
        ]

    def _sdp(self) -> str:
        host, port = self._audio.getsockname()
        keys = ({110: self.second_key_rate} if self.second_key_rate else {}) | {self._key_type: 8000}
        lines = [
            *("v=0", f"o=- 1 {next(self._version)} IN IP4 {host}", "s=-", f"c=IN IP4 {host}", "t=0 0"),
            f"m=audio {port} RTP/AVP 0 {' '.join(map(str, keys))}",
            "a=rtpmap:0 PCMU/8000",
            *(f"a=rtpmap:{kind} telephone-event/{rate}" for kind, rate in keys.items()),
            f"a={self._direction}",
        ]
        return "\r\n".join(lines) + "\r\n"


class Phone:
    """One SIP address, with any number of calls. It repeats what it sends over UDP until that is acknowledged."""

    def __init__(self, open_socket: Callable[[], socket.socket] = stamped_socket) -> None:
        self.open_socket = open_socket
        self.ringing: asyncio.Queue[Call] = asyncio.Queue()
        self.calls: dict[str, Call] = {}
        self.dialed: list[str] = []
        """The number of every call that came in."""
        self.takes_calls = True
        """If not, it answers pings and drops each INVITE, as an address does that has died since the last ping."""
        self._socket = open_socket()
        self.address = "{}:{}".format(*self._socket.getsockname())
        self._awaited: dict[tuple[str, str], asyncio.Future[Message]] = {}
        self._replies: dict[tuple[str, ...], bytes] = {}
        """What to send again if a request or a final response comes again."""
        self._unacknowledged: set[tuple[str, str]] = set()

    @contextlib.asynccontextmanager
    async def listening(self) -> AsyncIterator["Phone"]:
        loop = asyncio.get_running_loop()
        loop.add_reader(self._socket, self._read)
        clock = asyncio.create_task(self._keep_time())
        try:
            yield self
        finally:
            clock.cancel()
            loop.remove_reader(self._socket)
            self._unacknowledged.clear()
            for call in list(self.calls.values()):
                call.end()
            self._socket.close()

    def call(self, peer: Address, user: str, caller: str) -> Call:
        """A call that `offer` then places."""
        call = Call(self, secrets.token_hex(8), f"<sip:{caller}@{self.address}>", f"<sip:{user}@{peer[0]}>", peer)
        self.calls[call.id] = call
        return call

    async def ask(self, lines: list[str], body: str, peer: Address) -> Message:
        data = self._encode(lines, body)
        transaction = Message(data.decode(), peer).transaction
        self._awaited[transaction] = asyncio.get_running_loop().create_future()
        response = self._awaited[transaction]
        try:
            for _ in range(_REPEATS):
                self._socket.sendto(data, peer)
                if (await asyncio.wait([response], timeout=_REPEAT_S))[0]:
                    return response.result()
            raise TimeoutError(f"no final response to {lines[0]}")
        finally:
            del self._awaited[transaction]

    def acknowledge(self, response: Message, ack: list[str], peer: Address) -> None:
        data = self._replies[response.method, *response.transaction] = self._encode(ack, "")
        self._socket.sendto(data, peer)

    def respond(self, request: Message, status: str, *headers: str, to: str = "", body: str = "") -> None:
        names = ("Via", "Record-Route", "From", "Call-ID", "CSeq")
        copied = [f"{name}: {value}" for name in names for value in request.headers(name)]
        data = self._encode([f"SIP/2.0 {status}", *copied, f"To: {to or request.header('To')}", *headers], body)
        self._replies[request.method, *request.transaction] = data
        self._socket.sendto(data, request.source)
        if request.method == "INVITE" and status[0] > "1":
            self._unacknowledged.add(request.transaction)
            asyncio.get_running_loop().call_later(_REPEAT_S, self._repeat, request, data, _REPEATS)

    def _repeat(self, request: Message, data: bytes, times: int) -> None:
        if times and request.transaction in self._unacknowledged:
            self._socket.sendto(data, request.source)
            asyncio.get_running_loop().call_later(_REPEAT_S, self._repeat, request, data, times - 1)

    def _encode(self, lines: list[str], body: str) -> bytes:
        contact = [] if any(each.startswith("Contact:") for each in lines) else [f"Contact: <sip:desk@{self.address}>"]
        kind = ["Content-Type: application/sdp"] if body.startswith("v=0") else []
        return "\r\n".join([*lines, *contact, *kind, f"Content-Length: {len(body)}", "", body]).encode()

    def _read(self) -> None:
        with contextlib.suppress(BlockingIOError):
            while True:
                data, source = self._socket.recvfrom(8192)
                self._take(Message(data.decode(errors="replace"), source))

    def _take(self, message: Message) -> None:
        call_id, sequence = message.transaction
        if not call_id or 0 < message.status < 200:
            return
        if again := self._replies.get((message.method, call_id, sequence)):
            self._socket.sendto(again, message.source)
        elif message.status:
            if (awaited := self._awaited.get(message.transaction)) and not awaited.done():
                awaited.set_result(message)
        elif message.method == "ACK":
            self._unacknowledged.discard((call_id, sequence.replace("ACK", "INVITE")))
        elif call := self.calls.get(call_id):
            call.requested(message)
        elif message.method != "INVITE" or "tag=" in message.header("To"):
            self.respond(message, "200 OK" if message.method in ("OPTIONS", "BYE") else "481 No Such Call")
        elif self.takes_calls:
            call = self.calls[call_id] = Call(
                self, call_id, message.header("To"), message.header("From"), message.source
            )
            call.take(message)
            self.respond(message, "100 Trying")
            self.dialed.append(call.number)
            self.ringing.put_nowait(call)

    async def _keep_time(self) -> None:
        due = time.monotonic()
        for tick in itertools.count():
            for index, call in enumerate(self.calls.values()):
                if call.sending:
                    call.line.transmit()
                    if (tick + index) % _RECEIVE_EVERY == 0:
                        call.line.receive()
            due = max(due + PACKET_S, time.monotonic() - _MOST_LATE_S)
            await asyncio.sleep(due - time.monotonic())
