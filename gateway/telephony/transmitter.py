"""One call to a radio gateway: wait for a clear channel, key, send, unkey."""

import asyncio
import contextlib
import time
from collections.abc import Iterator, Sequence

import numpy as np

from gateway.config.channels import RadioChannel
from gateway.speech.audio import Pcm
from gateway.telephony.ari import AriError
from gateway.telephony.leg import Leg, NotConnected
from gateway.telephony.lines import Lines
from gateway.telephony.recorder import Recorder

CONTEXT = "rotorcall-radio"
"""In the dialplan. It sends the unkey sequence when the call leaves us or its time runs out, whatever became of us."""

_RING_SECONDS = 10
_TRAFFIC_LEVEL = 250
_KEY_SECONDS = 0.3
_HANG_UP_SECONDS = 10


class Transmitter:
    """A radio transmitter, reached by a call to its gateway.

    Use it with `async with`, which unkeys and hangs up however it is left. Every fault of the line is NotConnected.
    """

    _leg: Leg
    """Once it is connected."""

    def __init__(self, lines: Lines, channel: RadioChannel, call_id: str) -> None:
        self.recorder: Recorder | None = None
        self.unkeyed = False
        """Asterisk took the order to unkey while the call was still up."""
        self._lines = lines
        self._channel = channel
        self._call_id = call_id
        self._traffic_at = time.monotonic()

    @staticmethod
    def keying_seconds(channel: RadioChannel) -> float:
        return len(channel.key or "") * _KEY_SECONDS

    async def __aenter__(self) -> "Transmitter":
        return self

    async def __aexit__(self, *error: object) -> None:
        if hasattr(self, "_leg"):
            await asyncio.shield(self._close())

    async def connect(self) -> None:
        self._leg = await self._lines.dial(
            self._call_id, self._channel.endpoint, context=CONTEXT, ring_seconds=_RING_SECONDS, patience=_RING_SECONDS
        )
        self._leg.on_audio = self._on_audio
        self._traffic_at = time.monotonic()
        if self._channel.unkey:
            with _as_not_connected():
                await self._leg.ari.set_variable(self._leg.channel_id, "UNKEY", self._channel.unkey)

    async def wait_until_clear(self) -> bool:
        limit = time.monotonic() + max(self._channel.wait_seconds, self._channel.clear_seconds)
        while time.monotonic() - self._traffic_at < self._channel.clear_seconds:
            if time.monotonic() > limit or self._leg.ended.is_set():
                return False
            await asyncio.sleep(0.05)
        return True

    async def send(self, parts: Sequence[Pcm]) -> float:
        """Returns when it has all been played, with the time at which it began. Raises NotConnected if it was cut."""
        leg, channel = self._leg, self._channel
        with _as_not_connected():
            await leg.ari.set_variable(leg.channel_id, "TIMEOUT(absolute)", f"{channel.max_transmit_seconds:g}")
            if channel.key:
                await leg.send_keys(channel.key)
                await asyncio.sleep(self.keying_seconds(channel))
        audio, began_at = np.concatenate(parts), time.time()
        if self.recorder:
            self.recorder.our_audio(audio, began_at)
        over = asyncio.Event()
        leg.on_end = over.set
        await leg.media.send(audio)
        await leg.media.mark(over.set)
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(channel.max_transmit_seconds):
                await (leg.ended if leg.ended.is_set() else over).wait()
        if leg.ended.is_set() or not over.is_set():
            raise NotConnected("failed", "the call ended during the announcement")
        return began_at

    async def _close(self) -> None:
        leg = self._leg
        with contextlib.suppress(AriError, TimeoutError):
            if leg.answered and not leg.ended.is_set():
                await self._leg.ari.continue_in(leg.channel_id, CONTEXT, "T")
                self.unkeyed = True
                async with asyncio.timeout(_HANG_UP_SECONDS):
                    while leg.channel_id in await self._leg.ari.channel_ids():
                        await asyncio.sleep(0.1)
        await leg.close()

    def _on_audio(self, pcm: Pcm) -> None:
        if np.abs(pcm.astype(np.int32)).mean() > _TRAFFIC_LEVEL:
            self._traffic_at = time.monotonic()
        if self.recorder:
            self.recorder.their_frame(pcm, time.time())


@contextlib.contextmanager
def _as_not_connected() -> Iterator[None]:
    try:
        yield
    except AriError as error:
        raise NotConnected("failed", str(error)) from error
