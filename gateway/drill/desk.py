"""A simulated dispatch desk on one call. It knows nothing of the gateway but the sound on the line."""

import asyncio
import contextlib
import re
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from rapidfuzz import fuzz

from gateway.drill.scenario import Step
from gateway.speech.audio import RATE, Pcm, dtmf, read_wav, silence, tone
from gateway.speech.voice import Voice
from gateway.telephony.ari import AriError
from gateway.telephony.leg import Leg

_HISS_SECONDS = 0.1
_LEAD_SECONDS = 0.15
_AUDIBLE = 200
_LINE_NOISE = 12
_ECHO_LOSS = 5
# Longer than the gateway's pause between sentences, and shorter than its wait for an answer.
_TURN_PAUSE_SECONDS = 0.9
_LISTENED_BACK_SECONDS = 8
_MATCH = 75
_KEY_SECONDS = 0.3
_TUNE = (262, 330, 392, 523, 392, 330, 294, 349, 440, 349)


@dataclass(frozen=True)
class DeskSpeech:
    """The voice and recognizer of the simulated desks."""

    voice: Voice
    recognize: Callable[[Pcm], str]


@dataclass
class DeskRecord:
    """One call as the far end had it."""

    desk: str
    frames: list[Pcm] = field(default_factory=list)
    keys: str = ""
    words: list[str] = field(default_factory=list)
    unfinished: list[Step] = field(default_factory=list)

    @property
    def audio(self) -> Pcm:
        return np.concatenate([silence(0), *self.frames])


class Desk:
    """A provider's dispatcher, following a scenario's steps on one call."""

    def __init__(self, leg: Leg, speech: DeskSpeech, record: DeskRecord, text: Callable[[str, str], None]) -> None:
        self._leg = leg
        self._text = text
        self._speech = speech
        self._record = record
        self._hiss = np.random.default_rng(0)
        self._question = ""
        self._answer: list[Step] = []
        self._echo: asyncio.Queue[Pcm] = asyncio.Queue()
        self._echoing = self._muted = self._sounding = False
        self._unheard = 0
        """The first frame not yet listened to."""
        self._sound_at: float | None = None
        leg.on_audio, leg.on_key = self._on_audio, self._on_key

    async def follow(self, steps: Sequence[Step]) -> None:
        """Do the steps, then stay on the line. Returns when either end hangs up."""
        async with asyncio.TaskGroup() as group:
            tasks = [group.create_task(work) for work in (self._transmit(), self._reflect(), self._do(steps))]
            await self._leg.ended.wait()
            for task in tasks:
                task.cancel()

    async def _do(self, steps: Sequence[Step]) -> None:
        self._record.unfinished = list(steps)
        for step in steps:
            await self._step(step.verb, step.argument)
            self._record.unfinished.pop(0)
            if step.verb == "expect":
                self._question, self._answer = step.argument, []
            elif step.verb in ("say", "press", "tones"):
                self._answer.append(step)
        if self._question and self._answer:
            await self._expect(None)

    async def _step(self, verb: str, argument: str) -> None:
        match verb:
            case "say":
                await self._sound(await asyncio.to_thread(self._speech.voice.say, argument))
            case "play":
                await self._sound(read_wav(Path(argument)))
            case "beep":
                await self._sound(np.concatenate((silence(0.3), tone(1000, 0.4))))
            case "music":
                notes = [tone(_TUNE[beat % len(_TUNE)], 0.25) // 4 for beat in range(round(float(argument) * 4))]
                await self._sound(np.concatenate([silence(0), *notes]))
            case "tones":
                await self._sound(
                    np.concatenate([part for key in argument for part in (dtmf(key, 0.12), silence(0.2))])
                )
            case "press":
                with contextlib.suppress(AriError):  # the gateway has hung up
                    await self._leg.send_keys(argument)
                await asyncio.sleep(len(argument) * _KEY_SECONDS)
            case "wait" | "ring":
                await asyncio.sleep(float(argument))
            case "expect":
                await self._expect(argument)
            case "expect keys":
                while not self._record.keys.endswith(argument):
                    await asyncio.sleep(0.05)
            case "text":
                desk, _, body = argument.partition(": ")
                self._text(desk, body)
            case "echo":
                self._echoing = True
            case "mute" | "unmute":
                self._muted = verb == "mute"
            case "hang up":
                await asyncio.sleep(_KEY_SECONDS)
                self._leg.ended.set()

    async def _expect(self, words: str | None) -> None:
        """Listen until these words are said. Like a person, answer again if the last question comes again instead."""
        while True:
            while self._sound_at is None or time.monotonic() - self._sound_at < _TURN_PAUSE_SECONDS:
                await asyncio.sleep(0.05)
            self._sound_at = None
            frames, self._unheard = self._record.frames[self._unheard :], len(self._record.frames)
            tail = np.concatenate(frames)[-_LISTENED_BACK_SECONDS * RATE :]
            heard = await asyncio.to_thread(self._speech.recognize, tail)
            if words and self._record.words[-1:] == [heard] and not _holds(heard, words):
                # A cut through a word can derail the recognizer, and a repeated question is cut at the same place.
                heard = await asyncio.to_thread(self._speech.recognize, tail[len(tail) // 16 :])
            self._record.words.append(heard)
            if words and _holds(heard, words):
                return
            if self._question and _holds(heard, self._question):
                for step in self._answer:
                    await self._step(step.verb, step.argument)

    async def _sound(self, pcm: Pcm) -> None:
        """All at once, since Asterisk paces it better than a busy machine could."""
        self._sounding = True
        await asyncio.gather(self._send(pcm), asyncio.sleep(len(pcm) / RATE + _LEAD_SECONDS))
        self._sounding = False

    async def _send(self, pcm: Pcm) -> None:
        if not self._muted:
            mixed = pcm + self._hiss.normal(0, _LINE_NOISE, len(pcm))
            await self._leg.media.send(mixed.clip(-32768, 32767).astype(np.int16))

    async def _transmit(self) -> None:
        """Like a real phone, send all the time: a faint hiss when there is nothing else."""
        played_by = time.monotonic()
        while True:
            if not self._sounding and not self._echoing:
                await self._send(silence(_HISS_SECONDS))
            # Time lost on a busy machine is not made up, or the desk's sound would stay late for the rest of the call.
            played_by = max(played_by, time.monotonic()) + _HISS_SECONDS
            await asyncio.sleep(played_by - time.monotonic() - _LEAD_SECONDS)

    async def _reflect(self) -> None:
        while True:
            await self._leg.media.send(await self._echo.get() // _ECHO_LOSS)

    def _on_audio(self, pcm: Pcm) -> None:
        self._record.frames.append(pcm)
        if np.abs(pcm.astype(np.int32)).mean() > _AUDIBLE:
            self._sound_at = time.monotonic()
        if self._echoing and not self._sounding:
            self._echo.put_nowait(pcm)

    def _on_key(self, key: str, released_at: float) -> None:
        self._record.keys += key


def _holds(heard: str, words: str) -> bool:
    said, wordings = _plain(heard), filter(None, map(_plain, words.split("|")))
    return any(len(said) >= 0.7 * len(each) and fuzz.partial_ratio(each, said) >= _MATCH for each in wordings)


def _plain(text: str) -> str:
    return " ".join(re.findall(r"\w+", text.lower()))
