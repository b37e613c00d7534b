"""A call's audio, both ways, over Asterisk's media socket."""

import asyncio
import contextlib
import itertools
import json
import time
from collections.abc import Callable

from websockets.asyncio.client import ClientConnection
from websockets.exceptions import ConnectionClosed

from gateway.speech.audio import FRAME, RATE, Pcm, silence, ulaw_decode, ulaw_encode

_SILENCE = b"\xff"
# Asterisk drops what does not fit its queue of about 20 s, and still returns the marks. Its XOFF comes too late to
# stop a burst, so we keep well under the limit by the clock.
_MOST_QUEUED_SECONDS = 8
_KEEP_ALIVE_SECONDS = 0.5
_BATCH_SECONDS = 0.1  # about as much speech as it takes to begin a turn


class Media:
    """One call's media socket.

    Asterisk paces what is sent. Once the socket has closed, sending does nothing and no mark comes back.
    """

    def __init__(self, socket: ClientConnection, on_audio: Callable[[Pcm], None], on_close: Callable[[], None]) -> None:
        self._socket = socket
        self._has_room = asyncio.Event()
        self._has_room.set()
        self._played_by = 0.0
        self._marks: dict[str, tuple[float, Callable[[], None]]] = {}
        """Each with the time at which it is due."""
        self._mark_ids = itertools.count()
        self._on_audio = on_audio
        self._loop = asyncio.get_running_loop()
        self._alarm: asyncio.TimerHandle | None = None
        self._missed: bytearray | None = None
        """Just after a batch: the audio that came meanwhile."""
        self._reader = asyncio.create_task(self._read(on_close))

    async def send(self, pcm: Pcm) -> None:
        data = ulaw_encode(pcm) + _SILENCE * (-len(pcm) % FRAME)  # Asterisk takes whole frames only
        for start in range(0, len(data), RATE):
            if (excess := self._played_by - time.monotonic() - _MOST_QUEUED_SECONDS) > 0:
                await asyncio.sleep(excess)
            await self._has_room.wait()
            chunk = data[start : start + RATE]
            self._played_by = max(self._played_by, time.monotonic()) + len(chunk) / RATE
            await self._write(chunk)

    async def keep_alive(self) -> None:
        """Until cancelled, send a frame of silence whenever nothing has been sent for a moment.

        Asterisk sends no RTP of its own. Without any, NAT lets none in, and carriers hang up on the call.
        """
        while True:
            if time.monotonic() - self._played_by >= _KEEP_ALIVE_SECONDS / 2:
                await self.send(silence(FRAME / RATE))
            await asyncio.sleep(_KEEP_ALIVE_SECONDS)

    async def mark(self, on_played: Callable[[], None]) -> None:
        """Have `on_played` called when everything sent so far has been played."""
        name = str(next(self._mark_ids))
        self._marks[name] = self._played_by, on_played
        await self._write(json.dumps({"command": "MARK_MEDIA", "correlation_id": name}))

    def forget_marks(self) -> None:
        self._marks.clear()

    async def flush(self) -> None:
        """Drop what has not been played yet."""
        self._played_by = 0.0
        await self._write(json.dumps({"command": "FLUSH_MEDIA"}))
        self._has_room.set()

    def batch_frames(self) -> None:
        """Read nothing for a moment, and then pass on in one piece what has come. No mark is kept waiting.

        Waking for each frame is most of what a call costs.
        """
        limit = time.monotonic() + _BATCH_SECONDS + FRAME / RATE
        if not self._alarm and all(due_at > limit for due_at, _ in self._marks.values()):
            self._socket.transport.pause_reading()
            self._alarm = self._loop.call_later(_BATCH_SECONDS, self._wake)

    async def close(self) -> None:
        self._reader.cancel()
        self._wake()
        await self._socket.close()

    async def _write(self, message: bytes | str) -> None:
        with contextlib.suppress(ConnectionClosed):
            await self._socket.send(message)

    def _wake(self) -> None:
        if self._alarm:
            self._alarm.cancel()
            self._alarm, self._missed = None, self._missed or bytearray()
            self._socket.transport.resume_reading()

    def _catch_up(self) -> None:
        missed, self._missed = self._missed, None
        if missed and not self._reader.done():
            self._on_audio(ulaw_decode(bytes(missed)))

    async def _read(self, on_close: Callable[[], None]) -> None:
        try:
            with contextlib.suppress(ConnectionClosed):
                async for message in self._socket:
                    if isinstance(message, str):
                        self._control(json.loads(message))
                    elif self._missed is None:
                        self._on_audio(ulaw_decode(message))
                    else:
                        if not self._missed:
                            self._loop.call_soon(self._catch_up)  # by then this loop has had all that was read
                        self._missed += message
            self._catch_up()
        finally:
            self._has_room.set()
            on_close()

    def _control(self, message: dict[str, str]) -> None:
        match message.get("event"):
            case "MEDIA_XOFF":
                self._has_room.clear()
            case "MEDIA_XON":
                self._has_room.set()
            case "MEDIA_MARK_PROCESSED" if mark := self._marks.pop(message["correlation_id"], None):
                mark[1]()
