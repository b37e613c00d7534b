"""Listening to one call. Everything here runs on the event loop; decodes are handed to the workers.

Decoding starts early in a pause, so the words are usually there when the pause has become certain. The words then
decide how long to wait: "we can" is given longer than "negative". If the talker goes on before the turn is reported,
the guess is dropped and the turn continues.
"""

import asyncio
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from gateway.dialog.meaning import Question
from gateway.speech.audio import Pcm
from gateway.speech.chunks import VOICED, Chunk, ChunkStream
from gateway.speech.recognizer import Decoding, Recognizer, Words
from gateway.speech.sounds import Deaf, Sound, SpeechBegan, Utterance
from gateway.speech.turns import LONG_PAUSE_S, LONGEST_S, PAUSE_S, Onset, Turn, unfinished
from gateway.speech.workers import BEHIND_S, Urgency, Workers

_GUESS_AFTER_S = 0.19
_GUESS_UP_TO_S = 2.5  # longer talk has more pauses that are not its end, and each guess costs more
_STREAM_EVERY_S = 0.25
_IDLE_AFTER_S = 0.5


@dataclass
class _Reading:
    """A turn on its way through the recognizer."""

    turn: Turn
    question: Question | None
    words: Future[Words]
    asked_at: float
    cut: bool = False


class Listener:
    def __init__(self, recognizer: Recognizer, workers: Workers, emit: Callable[[Sound], None]) -> None:
        self._recognizer = recognizer
        self._workers = workers
        self._emit = emit
        self._loop = asyncio.get_running_loop()
        self._line = ChunkStream()
        self._onset = Onset()
        self._question: Question | None = None
        self._turn: Turn | None = None
        self._announced = False
        self._guess: _Reading | None = None
        self._decoding: tuple[Question, Decoding] | None = None
        self._streamed_s = 0.0
        self._unreported: deque[_Reading] = deque()
        self._now = self._stirred_at = 0.0
        self._noisy = False
        self._deaf = self._closed = False

    @property
    def idle(self) -> bool:
        """Nobody is talking to us, so frames may as well come in batches."""
        return self._turn is None and self._now - self._stirred_at > _IDLE_AFTER_S

    def feed(self, pcm: Pcm, at: float) -> None:
        """The far end's next frame, which ends at `at`."""
        self._hear(self._line.feed(pcm, at), at)

    def tick(self, at: float) -> None:
        """Lets a turn end while no frames arrive."""
        self._hear(self._line.wait(at), at)

    def played(self, pcm: Pcm, at: float) -> None:
        """Our own audio, which starts to play at `at`."""
        self._line.echo.played(pcm, at)

    def hushed(self, at: float) -> None:
        """What was to play after `at` has been dropped."""
        self._line.echo.hushed(at)

    def expect(self, question: Question | None) -> None:
        """With None, only keys and beeps are reported."""
        self._question = None if self._deaf else question
        self._line.room.question = question

    def pressed(self) -> None:
        """A key was, however it came."""
        self._line.room.pressed()

    async def caught_up(self) -> None:
        """Wait for the decodes under way. A recording is fed faster than a call, and must not outrun them."""
        while waiting := [reading.words for reading in self._readings() if not reading.words.done()]:
            with suppress(Exception):  # reported as Deaf below
                await asyncio.wrap_future(waiting[0])
        self._review()

    def close(self) -> None:
        """Nothing more is emitted."""
        self._closed, self._noisy = True, False
        for reading in self._readings():
            reading.words.cancel()
        self._unreported.clear()
        self._end_turn()

    def _hear(self, chunks: Iterable[Chunk], at: float) -> None:
        if self._closed:
            return
        self._now = at
        for chunk in chunks:
            for tone in chunk.tones:
                self._say(tone)
            if chunk.tones or chunk.voice >= VOICED:
                self._stirred_at = at
            if self._turn is None:
                self._turn = self._onset.add(chunk)
            else:
                self._turn.add(chunk)
            self._mind_room()
            self._review()
        if any(not each.words.done() and at - each.asked_at > BEHIND_S for each in self._readings()):
            self._go_deaf(f"the recognizer is more than {BEHIND_S:.0f} seconds behind")
            self._review()

    def _mind_room(self) -> None:
        room = self._line.room
        if self._noisy != bool(room.threshold) and not self._closed:
            self._noisy = not self._noisy
            self._workers.talking(self, self._noisy or self._announced)
            if self._noisy and self._turn and room.opening:
                self._turn = self._turn.above(room.threshold)

    def _review(self) -> None:
        if self._closed:
            return
        if self._turn is not None:
            self._follow(self._turn)
        while self._unreported and self._unreported[0].words.done():
            self._say(self._utterance(self._unreported.popleft()))

    def _follow(self, turn: Turn) -> None:
        if self._question and not self._announced:
            self._announced = True
            self._workers.talking(self, True)
            self._say(SpeechBegan(turn.began_at))
            if self._closed:
                return
        if self._guess and (turn.pause_s == 0 or (turn.pause_s < PAUSE_S and self._guess.question != self._question)):
            self._guess.words.cancel()
            self._guess = None
        if turn.pause_s == 0:
            self._keep_up(turn)
            return
        if self._guess is None and turn.pause_s >= (_GUESS_AFTER_S if self._worth_a_guess(turn) else PAUSE_S):
            self._guess = self._read(turn, Urgency.GUESS)
        if self._guess and turn.pause_s >= PAUSE_S:
            self._workers.hurry(self._guess.words)
            if turn.pause_s >= LONG_PAUSE_S or _complete(self._guess):
                if self._announced:
                    self._unreported.append(self._guess)
                self._end_turn()

    def _worth_a_guess(self, turn: Turn) -> bool:
        """Every call has a greeting, most have a pause in them, and nobody is waiting on its words for an answer."""
        return turn.talk_s <= _GUESS_UP_TO_S and not (self._question == "greeting" and self._workers.crowded)

    def _keep_up(self, turn: Turn) -> None:
        if turn.talk_s >= LONGEST_S:
            piece, rest = turn.split()
            self._decoding = None  # a stream has run past the cut
            if self._announced:
                self._unreported.append(self._read(piece, Urgency.ANSWER, cut=True))
            self._end_turn()
            self._turn = rest
            self._follow(rest)
        elif self._recognizer.streams and self._question and turn.talk_s - self._streamed_s >= _STREAM_EVERY_S:
            self._streamed_s = turn.talk_s
            self._workers.submit(Urgency.GUESS, partial(self._decoding_for(self._question).advance, turn.pcm()))

    def _read(self, turn: Turn, urgency: Urgency, cut: bool = False) -> _Reading:
        if self._question is None or turn.peak < self._line.room.threshold:
            return _Reading(turn, None, _nothing(), self._now, cut)
        words = self._workers.submit(urgency, partial(self._decoding_for(self._question).read, turn.pcm()))
        words.add_done_callback(self._wake)
        return _Reading(turn, self._question, words, self._now, cut)

    def _decoding_for(self, question: Question) -> Decoding:
        if self._decoding is None or self._decoding[0] != question:
            self._decoding = question, self._recognizer.open(question)
        return self._decoding[1]

    def _end_turn(self) -> None:
        self._turn = self._guess = self._decoding = None
        self._announced, self._streamed_s = False, 0.0
        self._workers.talking(self, self._noisy)

    def _wake(self, _: Future[Words]) -> None:
        with suppress(RuntimeError):  # the loop has closed
            self._loop.call_soon_threadsafe(self._review)

    def _readings(self) -> list[_Reading]:
        return [each for each in (*self._unreported, self._guess) if each]

    def _utterance(self, reading: _Reading) -> Utterance:
        if error := reading.words.exception():
            self._go_deaf(f"the recognizer failed: {type(error).__name__}: {error}")
        words, turn = Words() if error else reading.words.result(), reading.turn
        room, over_us = self._line.room, self._line.echo.playing(turn.ended_at)
        faint = room.is_faint(turn.peak, over_us=over_us)
        if words.text:
            room.understood(turn.peak, answering=not over_us and reading.question != "readout")
        return Utterance(
            words.text, turn.began_at, turn.ended_at, words.confidence, faint, reading.cut, words.uncertain
        )

    def _go_deaf(self, cause: str) -> None:
        self._deaf, self._question = True, None
        for reading in self._readings():
            reading.words.cancel()
            reading.words = _nothing()
        self._say(Deaf(cause))

    def _say(self, sound: Sound) -> None:
        if not self._closed:
            self._emit(sound)


def _complete(guess: _Reading) -> bool:
    if not guess.words.done():
        return False
    if guess.words.exception():
        return True
    return guess.question != "code" and not unfinished(guess.words.result().text)  # codes are read in groups


def _nothing() -> Future[Words]:
    future: Future[Words] = Future()
    future.set_result(Words())
    return future
