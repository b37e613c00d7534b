"""The transfer of a provider to the coordinator's desk."""

import asyncio
from collections.abc import Callable, Sequence

import numpy as np

from gateway.speech.audio import Pcm, silence, tone
from gateway.telephony.leg import Leg
from gateway.telephony.speaker import Speaker

_RINGBACK_EVERY_SECONDS = 6


async def ring_back(leg: Leg) -> None:
    """Until cancelled, so that a waiting provider does not take the line for dead."""
    ring = (tone(440, 2) // 4 + tone(480, 2) // 4).astype(np.int16)
    while True:
        await asyncio.sleep(_RINGBACK_EVERY_SECONDS / 2)
        await leg.media.send(ring)
        await asyncio.sleep(_RINGBACK_EVERY_SECONDS / 2)


async def brief(desk: Leg, speaker: Speaker, sentences: Sequence[str]) -> None:
    """Returns when the desk has heard it all, or has hung up."""
    over = asyncio.Event()
    desk.on_end = over.set
    for sentence in sentences:
        await desk.media.send(np.concatenate((silence(0.4), await speaker.audio(sentence))))
    await desk.media.mark(over.set)
    if not desk.ended.is_set():
        await over.wait()


async def relay(provider: Leg, desk: Leg, on_provider: Callable[[Pcm], None], on_desk: Callable[[Pcm], None]) -> None:
    """Pass audio both ways until the desk hangs up. It goes through us so that each side keeps its own channel."""
    frames: asyncio.Queue[tuple[Leg, Callable[[Pcm], None], Pcm] | None] = asyncio.Queue()
    provider.on_audio = lambda pcm: frames.put_nowait((desk, on_provider, pcm))
    desk.on_audio = lambda pcm: frames.put_nowait((provider, on_desk, pcm))
    desk.on_end = lambda: frames.put_nowait(None)
    while not desk.ended.is_set() and (frame := await frames.get()):
        target, tap, pcm = frame
        tap(pcm)
        await target.media.send(pcm)
