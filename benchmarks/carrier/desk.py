"""A provider's dispatcher on a SIP call. The gateway's transcript is its cue, so many can run with no recognizer."""

import asyncio
import itertools
import time
from collections.abc import Coroutine
from typing import Literal

import numpy as np

from benchmarks.carrier.sip import Call
from gateway.speech.audio import RATE, Pcm, dtmf, silence, tone, ulaw_decode
from gateway.telephony.interface import Entry

Keying = Literal["rfc4733", "info", "inband"]
THREE_TONES = np.concatenate([tone(914, 0.28), tone(1371, 0.28), tone(1777, 0.38), silence(0.3)]) // 2
_REACTION_S = 1.0
_AUDIBLE = 200


async def announce(call: Call, pcm: Pcm) -> None:
    """Before the answer, and over and over, as carriers do."""
    call.respond("183 Session Progress", audio=True)

    async def repeat() -> None:
        await asyncio.sleep(0.5)
        while True:
            await call.line.say(pcm)
            await asyncio.sleep(1.5)

    await while_up(call, repeat())


async def while_up(call: Call, work: Coroutine[None, None, None]) -> None:
    """Until the work is done or the call has ended."""
    working, ended = asyncio.create_task(work), asyncio.create_task(call.ended.wait())
    try:
        await asyncio.wait([working, ended], return_when=asyncio.FIRST_COMPLETED)
        if working.done():
            working.result()
    finally:
        working.cancel()
        ended.cancel()


class Desk:
    """One answered call."""

    def __init__(self, call: Call, transcript: asyncio.Queue[Entry], keying: Keying = "rfc4733") -> None:
        self.call = call
        self.keying = keying
        self.sentences: list[Entry] = []
        """Those that the gateway has played whole, up to the latest that `hears` has found."""
        self._transcript = transcript

    async def hears(self, *phrases: str) -> str:
        """Wait for the end of a sentence that holds one of the phrases, and return that phrase."""
        while True:
            entry = await self._transcript.get()
            if entry.speaker == "gateway" and "[interrupted]" not in entry.text:
                self.sentences.append(entry)
                if found := [each for each in phrases if each.lower() in entry.text.lower()]:
                    return found[0]

    async def presses(self, keys: str, after: float = _REACTION_S) -> None:
        await asyncio.sleep(after)
        if self.keying == "info":
            await self.call.press_by_info(keys)
        elif self.keying == "inband":
            await self.call.line.say(
                np.concatenate([part for key in keys for part in (dtmf(key, 0.14), silence(0.16))])
            )
        else:
            await self.call.line.press(keys)

    async def answers(self, phrase: str, keys: str) -> None:
        await self.hears(phrase)
        await self.presses(keys)

    async def holds(self, seconds: float) -> tuple[float, float]:
        """Returns when it stopped listening, and when it began again."""
        began = time.time()
        await self.call.offer("sendonly")
        await asyncio.sleep(seconds)
        ended = time.time()
        await self.call.offer()
        return began, ended

    def audio(self, since: float, until: float = float("inf")) -> Pcm:
        """What arrived in that time, without its gaps."""
        return ulaw_decode(b"".join(each for at, each in self.call.line.recorded or () if since <= at <= until))

    def audible_s(self, since: float, until: float = float("inf")) -> float:
        frames = self.audio(since, until).astype(np.int32)
        frames = frames[: len(frames) // 160 * 160].reshape(-1, 160)
        return float((np.abs(frames).mean(axis=1) > _AUDIBLE).sum() * 160 / RATE)

    def longest_gap_s(self, since: float, until: float) -> float:
        """Without any RTP."""
        times = [since, *(at for at, _ in self.call.line.recorded or () if since <= at <= until), until]
        return max(later - earlier for earlier, later in itertools.pairwise(times))
