import asyncio
import threading
from contextlib import closing

import numpy as np
import pytest

from gateway.speech.audio import FRAME, RATE, silence, ulaw_decode, ulaw_encode
from gateway.speech.hearing import Hearing
from gateway.speech.recognizer import Words
from gateway.speech.settings import SpeechSettings
from gateway.speech.voice import Voice


@pytest.fixture(scope="session")
def us():
    return Voice("en_US-ljspeech-medium")


@pytest.fixture(scope="session")
def them():
    return Voice("en_US-john-medium")


@pytest.fixture(scope="session")
def whisper():
    with closing(Hearing(SpeechSettings(), lambda question: [])) as hearing:
        yield hearing


class ScriptedRecognizer:
    """Says what the test tells it to, and notes what it was asked. It can be made to fail or to hang."""

    streams = False

    def __init__(self):
        self.text = "words"
        self.error = None
        self.running = threading.Event()
        self.running.set()
        self.entered = threading.Event()
        self.asked = []

    def open(self, question):
        return ScriptedDecoding(self, question)

    def dictate(self, pcm):
        return self.answer(pcm, None)

    def answer(self, pcm, question):
        self.asked.append((question, pcm))
        self.entered.set()
        self.running.wait()
        if self.error:
            raise self.error
        return Words(self.text, 0.9)


class ScriptedDecoding:
    def __init__(self, recognizer, question):
        self.read = lambda pcm: recognizer.answer(pcm, question)


class Call:
    """A listener on a clock that moves only as audio is sent."""

    def __init__(self, hearing, question):
        self.now = 500.0
        self.sounds = []
        self.listener = hearing.listener(self.sounds.append)
        self.listener.expect(question)

    async def send(self, *parts, keep_up=True):
        """Audio, or a number for that many seconds of silence."""
        pcm = np.concatenate([silence(part) if isinstance(part, int | float) else part for part in parts])
        pcm = ulaw_decode(ulaw_encode(np.pad(pcm, (0, -len(pcm) % FRAME))))
        for frame in pcm.reshape(-1, FRAME):
            self.now += FRAME / RATE
            self.listener.feed(frame, self.now)
            await (self.listener.caught_up() if keep_up else asyncio.sleep(0))

    def heard(self, kind):
        return [sound for sound in self.sounds if isinstance(sound, kind)]

    @property
    def kinds(self):
        return [type(sound).__name__ for sound in self.sounds]


@pytest.fixture
def recognizer():
    return ScriptedRecognizer()


@pytest.fixture
def hearing(recognizer):
    """With one worker, so that the order of its work can be told."""
    with closing(Hearing(SpeechSettings(workers=1), lambda question: [], recognizer)) as hearing:
        yield hearing
        recognizer.running.set()


@pytest.fixture
def call(hearing):
    return lambda question="decision", on=hearing: Call(on, question)
