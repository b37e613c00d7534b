"""Dozing on a media socket, against a real WebSocket server."""

import asyncio
import contextlib
import json

import numpy as np
import pytest
from websockets.asyncio.client import connect
from websockets.asyncio.server import serve

from gateway.speech.audio import FRAME, silence, ulaw_decode
from gateway.telephony import media as module
from gateway.telephony.frame_clock import every_tenth_second
from gateway.telephony.media import Media

FRAMES = [bytes([value]) * FRAME for value in range(1, 6)]


@contextlib.asynccontextmanager
async def line(monkeypatch):
    """Our end, Asterisk's end, and what reaches the call: audio, and then None. A batch lasts until it is woken."""
    monkeypatch.setattr(module, "_BATCH_SECONDS", 600)
    ends, passed = asyncio.Queue(), asyncio.Queue()

    async def accept(socket):
        ends.put_nowait(socket)
        await socket.wait_closed()

    async with asyncio.timeout(60), serve(accept, "127.0.0.1", 0) as server:
        socket = await connect(f"ws://127.0.0.1:{server.sockets[0].getsockname()[1]}", proxy=None)
        media = Media(socket, passed.put_nowait, lambda: passed.put_nowait(None))
        try:
            yield media, await ends.get(), passed
        finally:
            await media.close()


async def test_what_comes_during_a_batch_is_passed_on_whole_and_later_frames_singly(monkeypatch):
    async with line(monkeypatch) as (media, asterisk, passed):
        media.batch_frames()
        for frame in FRAMES:
            await asterisk.send(frame)
        await asyncio.sleep(0.1)
        assert passed.empty()
        media._wake()
        assert np.array_equal(await passed.get(), ulaw_decode(b"".join(FRAMES)))
        for frame in FRAMES:
            await asterisk.send(frame)
        for frame in FRAMES:
            assert np.array_equal(await passed.get(), ulaw_decode(frame))


async def test_last_words_before_the_socket_closes_are_not_lost_in_a_batch(monkeypatch):
    async with line(monkeypatch) as (media, asterisk, passed):
        media.batch_frames()
        await asterisk.send(FRAMES[0])
        asterisk.transport.close()
        await asyncio.sleep(0.1)
        media._wake()
        assert np.array_equal(await passed.get(), ulaw_decode(FRAMES[0]))
        assert await passed.get() is None


async def test_there_is_no_batch_while_a_mark_is_due(monkeypatch):
    async with line(monkeypatch) as (media, asterisk, _):
        played = asyncio.Event()
        await media.send(silence(0.02))
        await media.mark(played.set)
        media.batch_frames()
        _, mark = await asterisk.recv(), json.loads(await asterisk.recv())
        await asterisk.send(json.dumps({"event": "MEDIA_MARK_PROCESSED", "correlation_id": mark["correlation_id"]}))
        assert await played.wait()


async def test_ticks_end_with_the_call_or_with_their_own_fault():
    ticks, ended = [], asyncio.Event()

    def tick():
        ticks.append(None)
        if len(ticks) == 2:
            ended.set()

    await every_tenth_second(tick, until=ended)
    count = len(ticks)
    await asyncio.sleep(0.3)
    assert len(ticks) == count >= 2
    with pytest.raises(ZeroDivisionError):
        await every_tenth_second(lambda: 1 / 0, until=asyncio.Event())
