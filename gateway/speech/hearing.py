"""The one recognizer that all calls share."""

import asyncio
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from gateway.speech.audio import RATE, Pcm, silence
from gateway.speech.chunks import ChunkStream
from gateway.speech.detector import shared_session
from gateway.speech.listener import Listener
from gateway.speech.recognizer import Phrases, Recognizer, load_recognizer
from gateway.speech.settings import SpeechSettings
from gateway.speech.sounds import Passage, Sound
from gateway.speech.turns import LONG_PAUSE_S, PAUSE_S, Onset, Turn
from gateway.speech.workers import Urgency, Workers

__all__ = ["Hearing", "Listener", "Passage"]

_BACKGROUND_PIECE_S = 6.0  # a live reply can be held up by one piece
_LEAST_CONFIDENCE = 0.35
_LONGEST_DECODE_S = 30


class Hearing:
    def __init__(self, settings: SpeechSettings, phrases: Phrases, recognizer: Recognizer | None = None) -> None:
        """Blocks while the model is fetched and loaded, unless a loaded `recognizer` is given."""
        shared_session()
        self._recognizer = recognizer or load_recognizer(settings, phrases)
        self._workers = Workers(settings.workers, probe=partial(self._recognizer.dictate, silence(0.5)))

    @property
    def healthy(self) -> bool:
        """False while the recognizer fails or is behind, and once closed."""
        return self._workers.healthy

    def listener(self, emit: Callable[[Sound], None]) -> Listener:
        """For one call. Make it and use it on the event loop, where `emit` is called too."""
        return Listener(self._recognizer, self._workers, emit)

    async def transcribe(self, pcm: Pcm) -> list[Passage]:
        """A whole channel, a piece at a time and only while no live call needs the recognizer."""
        passages = []
        turns = _turns(pcm, _BACKGROUND_PIECE_S)
        while turn := await asyncio.to_thread(next, turns, None):
            job = self._workers.submit(Urgency.BACKGROUND, partial(self._recognizer.dictate, turn.pcm()))
            words = await asyncio.wrap_future(job)
            if words.text and words.confidence >= _LEAST_CONFIDENCE:
                passages.append(
                    Passage(words.text, round(max(turn.began_at, 0), 2), round(turn.ended_at, 2), words.uncertain)
                )
        return passages

    def recognize(self, pcm: Pcm) -> str:
        """The words in a clip, with no vocabulary favoured. Blocks, and does not yield to live calls."""
        turns = list(_turns(pcm, _LONGEST_DECODE_S - 2))
        pieces = [pcm] if turns and len(pcm) <= _LONGEST_DECODE_S * RATE else [turn.pcm() for turn in turns]
        return " ".join(text for piece in pieces if (text := self._recognizer.dictate(piece).text))

    def close(self) -> None:
        self._workers.close()


def _turns(pcm: Pcm, longest_s: float) -> Iterator[Turn]:
    line, onset = ChunkStream(), Onset()
    turn: Turn | None = None
    padded = np.concatenate((pcm, silence(LONG_PAUSE_S)))
    for start in range(0, len(padded), RATE):
        second = padded[start : start + RATE]
        for chunk in line.feed(second, (start + len(second)) / RATE):
            if turn is None:
                turn = onset.add(chunk)
                continue
            turn.add(chunk)
            if turn.pause_s >= PAUSE_S:
                yield turn
                turn = None
            elif turn.talk_s >= longest_s:
                piece, turn = turn.split()
                yield piece
