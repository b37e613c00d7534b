"""Playback of sentences on one line, which knows how much of each was really played."""

import asyncio
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np

from gateway.speech.audio import FRAME, RATE, Pcm, silence
from gateway.telephony.media import Media
from gateway.telephony.speaker import Speaker

_PAUSE_SECONDS = 0.3
_SLOW_PAUSE_SECONDS = 0.6


@dataclass
class Sentence:
    """A sentence queued for playing, with its timing once that is known."""

    id: int
    text: str
    slow: bool = False
    began_at: float = float("inf")
    seconds: float = 0


class PlaybackObserver(Protocol):
    """Whoever a player tells of its progress."""

    def scheduled(self, pcm: Pcm, at: float) -> None: ...
    def played(self, sentence: Sentence) -> None: ...
    def cut(self, sentence: Sentence, share: float) -> None: ...
    def synthesis_failed(self, error: Exception) -> None: ...


class Player:
    """One call's queue of sentences."""

    def __init__(self, media: Media, speaker: Speaker, clock: Callable[[], float], observer: PlaybackObserver) -> None:
        self._media = media
        self._speaker = speaker
        self._clock = clock
        self._observer = observer
        self._unsent: deque[Sentence] = deque()
        self._unplayed: deque[Sentence] = deque()
        self._free_at = self._wanted_at = self._longest_wait = 0.0
        self._sender: asyncio.Task[None] | None = None

    def say(self, id: int, text: str, *, slow: bool = False) -> None:
        sentence = Sentence(id, text, slow)
        self._speaker.prepare([text], after=(each.text for each in self._unplayed), slow=slow)
        self._unsent.append(sentence)
        self._unplayed.append(sentence)
        if not self._sender or self._sender.done():
            self._wanted_at = self._clock()
            self._sender = asyncio.create_task(self._send_all())

    @property
    def dead_air(self) -> float:
        """The longest that the line has been silent, in seconds, while there was something to say on it."""
        if self._sender and not self._sender.done():
            self._longest_wait = max(self._longest_wait, self._clock() - max(self._free_at, self._wanted_at))
        return self._longest_wait

    def stop(self) -> None:
        """Forget all that is unplayed. `Media.flush` silences what Asterisk already has."""
        if self._sender:
            self._sender.cancel()
            self._sender = None
        self._media.forget_marks()
        now = self._clock()
        if self._unplayed and (sentence := self._unplayed[0]).began_at < now and sentence.seconds:
            self._observer.cut(sentence, min(1, (now - sentence.began_at) / sentence.seconds))
        self._unsent.clear()
        self._unplayed.clear()
        self._free_at = min(self._free_at, now - _SLOW_PAUSE_SECONDS)

    async def _send_all(self) -> None:
        try:
            while self._unsent:
                sentence = self._unsent.popleft()
                await self._send(sentence)
                await self._media.mark(partial(self._on_mark, sentence))
        except Exception as error:
            self._observer.synthesis_failed(error)

    async def _send(self, sentence: Sentence) -> None:
        pause_s = _SLOW_PAUSE_SECONDS if sentence.slow else _PAUSE_SECONDS
        within = max(0, self._free_at - self._clock())
        async for speech, share in self._speaker.stream(sentence.text, within, slow=sentence.slow):
            self._longest_wait = self.dead_air
            start = max(self._clock(), self._free_at)
            pause = silence(max(0, self._free_at + pause_s - start))
            pcm = np.concatenate((pause, speech))
            pcm = np.pad(pcm, (0, -len(pcm) % FRAME))
            sentence.began_at = min(sentence.began_at, start + len(pause) / RATE)
            sentence.seconds = (start + (len(pause) + len(speech)) / RATE - sentence.began_at) / share
            self._free_at, pause_s = start + len(pcm) / RATE, 0
            self._observer.scheduled(pcm, start)
            await self._media.send(pcm)

    def _on_mark(self, sentence: Sentence) -> None:
        self._unplayed.remove(sentence)
        self._observer.played(sentence)
