"""Synthesis for all calls, off the event loop. What a caller waits for goes first, then what is needed soonest."""

import asyncio
import contextlib
import itertools
import os
import sys
import time
from collections.abc import AsyncIterator, Iterable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from gateway import precedence
from gateway.speech.audio import RATE, Pcm, silence
from gateway.speech.pieces import LONGEST, Piece, pieces
from gateway.speech.voice import Voice

_AWAITED, _PREPARED = range(2)
_CHARACTERS_A_SECOND = 14
_SOON_SECONDS = 10
_AHEAD_SECONDS = 90  # of a script. The rest is made as it is reached, since most long ones are cut off
_URGENT_SECONDS = 3  # from a silent line. Long reads then stand still: they would starve the voice's thread
# With no call wanting speech for this long, the common sentences are synthesized. A synthesis cannot be interrupted.
_IDLE_SECONDS = 30.0
_NICENESS = 5

_Job = tuple[Voice, str, asyncio.Future[Pcm] | None]


class Speaker:
    """The queue of sentences to synthesize, which all calls share."""

    def __init__(self, voice: Voice) -> None:
        self._voice = voice
        self._queue: asyncio.PriorityQueue[tuple[int, float, int, _Job]]
        self._queue = asyncio.PriorityQueue()
        self._order = itertools.count()
        self._wanted_at = time.monotonic()

    def prepare(
        self, texts: Iterable[str], *, after: Iterable[str] = (), whole: bool = False, slow: bool = False
    ) -> None:
        """Sentences in the order in which they may be said, once those of `after` have been."""
        self._wanted_at = time.monotonic()
        due = self._wanted_at + sum(map(len, after)) / _CHARACTERS_A_SECOND
        voice = self._voice.slow if slow else self._voice
        for piece in (piece for text in texts for piece in _pieces(text, whole)):
            if due > self._wanted_at + _AHEAD_SECONDS:
                return
            if not voice.ready(piece.text):
                self._queue.put_nowait((_PREPARED, due, next(self._order), (voice, piece.text, None)))
            due += len(piece.text) / _CHARACTERS_A_SECOND

    async def audio(self, text: str, within: float = 0, *, whole: bool = False) -> Pcm:
        """`within` is how many seconds the caller still has something else to hear.

        A sentence that nobody is waiting for sounds better `whole` than joined from pieces.
        """
        return np.concatenate([silence(0), *[pcm async for pcm, _ in self.stream(text, within, whole=whole)]])

    async def stream(
        self, text: str, within: float = 0, *, whole: bool = False, slow: bool = False
    ) -> AsyncIterator[tuple[Pcm, float]]:
        """The same audio a few seconds at a time, so that a long text starts to play before it is all made.

        Each part comes with the share of the text that has been said by its end.
        """
        due, characters, said = time.monotonic() + within, 0, 0
        voice = self._voice.slow if slow else self._voice
        parts: list[Pcm] = []
        for piece in _pieces(text, whole):
            if characters and characters + len(piece.text) > LONGEST:
                said += characters
                yield np.concatenate(parts), said / len(text)
                parts, characters = [], 0
            self._wanted_at = time.monotonic()
            if (pcm := voice.cached(piece.text)) is None:
                done: asyncio.Future[Pcm] = asyncio.get_running_loop().create_future()
                # What is not wanted for a while takes its turn with what other calls have prepared.
                rank = _PREPARED if due - self._wanted_at > _SOON_SECONDS else _AWAITED
                self._queue.put_nowait((rank, due, next(self._order), (voice, piece.text, done)))
                with precedence.claimed() if due - self._wanted_at < _URGENT_SECONDS else contextlib.nullcontext():
                    pcm = await done
            parts += [silence(piece.pause_s), pcm]
            characters += len(piece.text)
            due += len(pcm) / RATE
        yield np.concatenate(parts), 1.0

    async def run(self) -> None:
        # Always the same thread: an allocator may keep what the longest sentence took, for each thread that has spoken.
        thread = ThreadPoolExecutor(1, "voice", _stand_back)
        try:
            await self._serve(thread)
        finally:
            thread.shutdown(wait=False)

    async def _serve(self, thread: ThreadPoolExecutor) -> None:
        loop = asyncio.get_running_loop()
        while True:
            voice, text, done = await self._next()
            try:
                pcm = voice.cached(text)
                pcm = await loop.run_in_executor(thread, voice.say, text) if pcm is None else pcm
            except Exception as error:
                if done and not done.done():
                    done.set_exception(error)
            else:
                if done and not done.done():
                    done.set_result(pcm)

    async def _next(self) -> _Job:
        while self._queue.empty():
            wait = self._wanted_at + _IDLE_SECONDS - time.monotonic()
            if wait <= 0 and (text := self._voice.next_uncached()):
                return self._voice, text, None
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(wait if wait > 0 else None):
                    return (await self._queue.get())[3]
        return self._queue.get_nowait()[3]


def _pieces(text: str, whole: bool) -> tuple[Piece, ...]:
    return (Piece(text, 0),) if whole and len(text) <= LONGEST else pieces(text)


def _stand_back() -> None:
    """Most sentences are wanted seconds from now. Audio and keys cannot wait, and go first on a busy machine."""
    if sys.platform == "linux":  # elsewhere this would lower the whole process
        with contextlib.suppress(OSError):
            os.nice(_NICENESS)
