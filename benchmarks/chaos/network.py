"""Links on loopback that can be broken: a TCP relay, and a SIP trunk."""

import asyncio
import contextlib
import random
import socket
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass
from typing import Any, Literal, cast

_COPIED_HEADERS = (b"Via:", b"From:", b"To:", b"Call-ID:", b"CSeq:")
# Below RTP's ports, and below those that the system hands out to whoever asks.
_PORTS = iter(random.SystemRandom().sample(range(6100, 10000), 3900))


def lasting_port() -> int:
    """A free port that no passing connection will take while its owner is being restarted."""
    while True:
        address = ("127.0.0.1", next(_PORTS))
        with contextlib.suppress(OSError), socket.socket() as tcp, socket.socket(type=socket.SOCK_DGRAM) as udp:
            tcp.bind(address)
            udp.bind(address)
            return address[1]


@dataclass(eq=False)
class _Connection:
    ends: list[asyncio.StreamWriter]
    opening: bytes = b""
    mute: bool = False


class Link:
    def __init__(self, target: Callable[[], int], on_sent: Callable[[bytes], None] = lambda data: None) -> None:
        self.port = 0
        self._target = target
        self._on_sent = on_sent
        self._connections: set[_Connection] = set()
        self._tasks: set[asyncio.Task[Any]] = set()
        self._whole = asyncio.Event()
        self._whole.set()

    @property
    def url(self) -> str:
        return f"http://127.0.0.1:{self.port}"

    @contextlib.asynccontextmanager
    async def listening(self) -> AsyncIterator["Link"]:
        server = await asyncio.start_server(self._relay, "127.0.0.1", 0)
        self.port = server.sockets[0].getsockname()[1]
        try:
            yield self
        finally:
            server.close()
            self._whole.set()
            self.close(b"")
            await asyncio.gather(*self._tasks, return_exceptions=True)

    def part(self) -> None:
        """Nothing passes, and neither end is told. What was sent meanwhile arrives after `mend`, as TCP's does."""
        self._whole.clear()

    def mend(self) -> None:
        self._whole.set()

    def close(self, opening: bytes) -> None:
        """End the connections whose first bytes were these."""
        for each in self._connections:
            for end in each.ends if each.opening.startswith(opening) else ():
                end.transport.abort()

    def mute(self, opening: bytes) -> None:
        """Leave them half open for good, as a firewall that has forgotten them does."""
        for each in self._connections:
            each.mute |= each.opening.startswith(opening)

    async def _relay(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._connections.add(connection := _Connection([writer]))
        self._tasks.add(task := cast("asyncio.Task[None]", asyncio.current_task()))
        try:
            with contextlib.suppress(OSError):
                await self._whole.wait()
                far_reader, far_writer = await asyncio.open_connection("127.0.0.1", self._target())
                connection.ends.append(far_writer)
                await asyncio.gather(
                    self._pass(connection, reader, far_writer, self._on_sent),
                    self._pass(connection, far_reader, writer, lambda data: None),
                )
        finally:
            for end in connection.ends:
                end.close()
            self._connections.discard(connection)
            self._tasks.discard(task)

    async def _pass(
        self,
        connection: _Connection,
        source: asyncio.StreamReader,
        sink: asyncio.StreamWriter,
        tap: Callable[[bytes], None],
    ) -> None:
        with contextlib.suppress(OSError):
            while data := await source.read(65536):
                connection.opening = connection.opening or data[:64]
                tap(data)
                await self._whole.wait()
                if not connection.mute and not sink.is_closing():
                    sink.write(data)
        await self._whole.wait()
        if not connection.mute:
            sink.close()


class Trunk(asyncio.DatagramProtocol):
    """Between one Asterisk and the carrier. Calls that are already up do not pass through it."""

    def __init__(self, asterisk_port: int, carrier_port: int) -> None:
        self.state: Literal["up", "refusing", "silent"] = "up"
        self.port = 0
        self._asterisk, self._carrier = ("127.0.0.1", asterisk_port), ("127.0.0.1", carrier_port)

    @contextlib.asynccontextmanager
    async def listening(self) -> AsyncIterator["Trunk"]:
        self._socket, _ = await asyncio.get_running_loop().create_datagram_endpoint(lambda: self, ("127.0.0.1", 0))
        self.port = self._socket.get_extra_info("sockname")[1]
        with contextlib.closing(self._socket):
            yield self

    def datagram_received(self, data: bytes, addr: tuple[str | Any, int]) -> None:
        if self.state == "refusing" and data.startswith(b"INVITE") and addr == self._asterisk:
            headers = [line for line in data.split(b"\r\n") if line.startswith(_COPIED_HEADERS)]
            reply = [b"SIP/2.0 503 Service Unavailable", *headers, b"Content-Length: 0", b"", b""]
            self._socket.sendto(b"\r\n".join(reply), self._asterisk)
        elif self.state != "silent":
            self._socket.sendto(data, self._asterisk if addr == self._carrier else self._carrier)
