"""An imaginary call to a desk in a busy room, as its listener meets it. It takes no real time."""

from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.recordings import at_level, busy_room, chance_for, greeting
from gateway.dialog.meaning import Question
from gateway.speech.audio import FRAME, RATE, Floats, Pcm, to_pcm, ulaw_decode, ulaw_encode
from gateway.speech.hearing import Hearing
from gateway.speech.settings import SpeechSettings
from gateway.speech.sounds import Sound, SpeechBegan, Utterance
from gateway.speech.turns import LONG_PAUSE_S
from gateway.speech.voice import Voice

_SPEAKERS_DBFS = (-28, -19)
_REPLIES_VARY_DB = 3
_ROOM_S = 120
_LONGEST_GREETING_S = 20


@cache
def _prompt() -> Pcm:
    return Voice(SpeechSettings().voice).say("This is the dispatch center, with a flight request for your aircraft.")


class BusyDesk:
    def __init__(self, hearing: Hearing, data: Path, seed: str) -> None:
        self._chance, self._greeting = chance_for(f"desk {seed}"), greeting(data, seed)
        self._dbfs = self._chance.uniform(*_SPEAKERS_DBFS)
        self._room = busy_room(data, seed, _ROOM_S, self._dbfs)
        self._sounds: list[Sound] = []
        self._sent = 0
        self.listener = hearing.listener(self._sounds.append)

    async def pick_up(self, *, greets: bool = True) -> float:
        """Until the gate has been played. Returns how long after the greeting it was that the line seemed quiet."""
        self.listener.expect("greeting")
        await self._wait(0.5)
        await (self._send(at_level(self._greeting, self._dbfs)) if greets else self._wait(1.5))
        waited_s = 0.0
        while self._talking and waited_s < _LONGEST_GREETING_S:
            await self._wait(0.1)
            waited_s += 0.1
        await self.hear_out("gate", 2)
        return waited_s

    async def hear_out(self, question: Question, sentences: int = 1) -> list[str]:
        """The gateway talks, and the dispatcher does not. Returns what was taken for their words all the same."""
        since = len(self._sounds)
        self.listener.expect(question)
        for _ in range(sentences):
            self.listener.played(_prompt(), self._sent / RATE)
            await self._wait(len(_prompt()) / RATE + 0.3)
        return self._texts(since)

    async def answer(self, pcm: Pcm, question: Question) -> list[str]:
        """What was taken for the dispatcher's words, from the start of the question until after their answer."""
        since = len(self._sounds)
        await self.hear_out(question)
        await self._send(at_level(pcm, self._dbfs + self._chance.uniform(-_REPLIES_VARY_DB, _REPLIES_VARY_DB)))
        await self._wait(LONG_PAUSE_S + 0.5)
        return self._texts(since)

    @property
    def _talking(self) -> bool:
        begun, ended = (sum(isinstance(each, kind) for each in self._sounds) for kind in (SpeechBegan, Utterance))
        return begun > ended

    def _texts(self, since: int) -> list[str]:
        return [
            each.text for each in self._sounds[since:] if isinstance(each, Utterance) and each.text and not each.faint
        ]

    async def _wait(self, seconds: float) -> None:
        await self._send(np.zeros(round(seconds * RATE), np.float32))

    async def _send(self, speech: Floats) -> None:
        speech = np.pad(speech, (0, -len(speech) % FRAME))
        room = self._room.take(np.arange(self._sent, self._sent + len(speech)), mode="wrap")
        for frame in ulaw_decode(ulaw_encode(to_pcm(speech + room))).reshape(-1, FRAME):
            self._sent += FRAME
            self.listener.feed(frame, self._sent / RATE)
            await self.listener.caught_up()
