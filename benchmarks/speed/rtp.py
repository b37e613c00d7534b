"""One call's audio and keys at the far end, as RTP. It knows sound from silence, and no words.

Arrivals carry the kernel's time, so a far end that is late to read them cannot blame the gateway.
"""

import asyncio
import contextlib
import itertools
import random
import socket
import struct
import time
from collections import deque
from dataclasses import dataclass

import numpy as np

from gateway.speech.audio import FRAME, RATE, Pcm, powers, to_floats, to_pcm, ulaw_decode, ulaw_encode

PACKET_S = FRAME / RATE
KEYS = "0123456789*#"

_SO_TIMESTAMPNS = 35
_HEADER = struct.Struct("!BBHII")
_KEY_PACKETS, _BETWEEN_KEYS_PACKETS = 6, 8
_NOISE = 12  # -69 dBFS, as on the drill's lines
_HISS = ulaw_encode(np.random.default_rng(0).normal(0, _NOISE, RATE).astype(np.int16))
_FAINT = bytes(code for code in range(256) if abs(int(ulaw_decode(bytes([code]))[0])) < 200)


def stamped_socket(host: str = "127.0.0.1") -> socket.socket:
    udp = socket.socket(type=socket.SOCK_DGRAM)
    udp.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMPNS, 1)
    udp.setblocking(False)
    udp.bind((host, 0))
    return udp


def arrivals(udp: socket.socket) -> list[tuple[bytes, float]]:
    """The datagrams that are waiting, each with the time at which it came."""
    found = []
    with contextlib.suppress(BlockingIOError):
        while True:
            data, ancillary, _, _ = udp.recvmsg(8192, 64)
            seconds, nanoseconds = struct.unpack("ll", ancillary[0][2])
            found.append((data, seconds + nanoseconds / 1e9))
    return found


@dataclass
class Talk:
    """What has come down the line since the far end last answered."""

    began_at: float
    ended_at: float
    longest_gap_s: float = 0
    """Between two packets, beyond the usual 20 ms."""
    gaps_s: float = 0

    @property
    def seconds(self) -> float:
        return self.ended_at - self.began_at


@dataclass(frozen=True)
class _Packet:
    speech: Pcm | None = None
    key: tuple[int, int] | None = None
    """The key, and which packet of its press this is."""
    sent: asyncio.Future[float] | None = None


class RtpStream:
    def __init__(self, port: int, key_type: int, host: str = "127.0.0.1", udp: socket.socket | None = None) -> None:
        self.talk: Talk | None = None
        self.recorded: list[tuple[float, bytes]] | None = None
        """Set it to a list to keep every packet."""
        self.background = _HISS
        """G.711 in whole packets. It is sent over and over, alone or behind what is said."""
        self._socket = udp or stamped_socket()
        self.port: int = self._socket.getsockname()[1]
        self._peer, self._key_type = (host, port), key_type
        self._source, self._sequence = random.getrandbits(32), itertools.count()
        self._ticks = self._key_stamp = 0
        self._unsent: deque[_Packet] = deque()
        self._packet_at = self._longest_gap_s = self._gaps_s = 0.0

    def close(self) -> None:
        self._socket.close()

    async def say(self, pcm: Pcm) -> float:
        """Returns when the last packet above -59 dBFS was sent. A final "s" can be 30 dB below its word."""
        power = powers(to_floats(pcm))
        last = int(np.flatnonzero(power > 10 * (_NOISE / 32768) ** 2)[-1])
        sent: asyncio.Future[float] = asyncio.get_running_loop().create_future()
        for index, frame in enumerate(pcm[: len(power) * FRAME].reshape(-1, FRAME)):
            self._unsent.append(_Packet(frame, sent=sent if index == last else None))
        return await sent

    async def press(self, keys: str) -> float:
        """Returns when the last key was let go."""
        sent: asyncio.Future[float] = asyncio.get_running_loop().create_future()
        for index, key in enumerate(keys):
            self._unsent += [_Packet()] * (_BETWEEN_KEYS_PACKETS if index else 0)
            for count in range(_KEY_PACKETS + 1):
                last = index == len(keys) - 1 and count == _KEY_PACKETS
                self._unsent.append(_Packet(key=(KEYS.index(key), count), sent=sent if last else None))
        return await sent

    def transmit(self) -> None:
        """Call it every 20 ms. Like a real phone, it sends its background when there is nothing else."""
        self._ticks += 1
        packet = self._unsent.popleft() if self._unsent else None
        if packet and packet.sent and not packet.sent.done():
            packet.sent.set_result(time.time())
        if not (packet and packet.key):
            start = self._ticks * FRAME % len(self.background)
            audio = self.background[start : start + FRAME]
            if packet and packet.speech is not None:
                audio = ulaw_encode(to_pcm(to_floats(packet.speech) + to_floats(ulaw_decode(audio))))
            return self._send(0, self._ticks * FRAME, audio)
        key, count = packet.key
        self._key_stamp = self._key_stamp if count else self._ticks * FRAME
        over = count == _KEY_PACKETS
        event = struct.pack("!BBH", key, 10 | 0x80 * over, count * FRAME)
        for _ in range(3 if over else 1):  # RFC 4733
            self._send(self._key_type | 0x80 * (count == 0), self._key_stamp, event)
        return None

    def receive(self) -> None:
        for data, at in arrivals(self._socket):
            audio = data[_HEADER.size :]
            if data[1] & 0x7F:
                continue
            if self.recorded is not None:
                self.recorded.append((at, audio))
            if self.talk and (gap_s := at - self._packet_at - PACKET_S) > PACKET_S:
                self._longest_gap_s, self._gaps_s = max(self._longest_gap_s, gap_s), self._gaps_s + gap_s
            self._packet_at = at
            if len(audio.translate(None, _FAINT)) > FRAME // 10:
                if self.talk:  # a gap counts once more sound has followed it
                    self.talk.ended_at = at
                    self.talk.longest_gap_s, self.talk.gaps_s = self._longest_gap_s, self._gaps_s
                else:
                    self.talk, self._longest_gap_s, self._gaps_s = Talk(at, at), 0, 0

    def _send(self, kind: int, stamp: int, payload: bytes) -> None:
        header = _HEADER.pack(0x80, kind, next(self._sequence) & 0xFFFF, stamp, self._source)
        self._socket.sendto(header + payload, self._peer)
