"""What a row of the accuracy table is made of: the data, the listener, and figures with their targets."""

from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, TypeVar

import numpy as np

from benchmarks.busy_desk import BusyDesk
from benchmarks.recordings import chance_for, manifest
from gateway.dialog.grammar import Grammar
from gateway.dialog.meaning import Meaning, Question
from gateway.speech.audio import Pcm, read_wav, silence, speech_level, to_floats, to_pcm
from gateway.speech.hearing import Hearing
from gateway.speech.replay import overall, utterances
from gateway.speech.settings import SpeechSettings

T = TypeVar("T")

Condition = Literal["clean", "noise", "room"]
NOISE_DB = 15

_REPLIES_IN_A_CALL = 8


@dataclass(frozen=True)
class Figure:
    """`count` of `total` cases. A target is a share of them."""

    name: str
    count: int
    total: int
    at_least: float | None = None
    at_most: float | None = None
    faults: Sequence[str] = ()
    """The cases that went the wrong way."""

    @property
    def share(self) -> float:
        return self.count / self.total if self.total else 0.0

    @property
    def met(self) -> bool:
        """No cases prove nothing, so they miss the target."""
        return self.total > 0 and (self.at_least or 0) <= self.share <= (1 if self.at_most is None else self.at_most)


@dataclass(frozen=True)
class Heard:
    source: str
    truth: str
    transcript: str
    meaning: Meaning
    """What `rotorcall hear` reports."""
    turns: tuple[Meaning, ...] = ()
    """Each turn alone, as a live call meets them."""

    def ever(self, *intents: str) -> bool:
        return any(meaning.intent in intents for meaning in (self.meaning, *self.turns))

    def __str__(self) -> str:
        return f"{self.source} ({self.truth}): {self.transcript!r} -> {self.meaning.intent}"


@dataclass
class Bench:
    data: Path
    grammar: Grammar
    settings: SpeechSettings
    condition: Condition = "clean"
    every: int = 1
    _hearing: Hearing | None = field(default=None, init=False)
    _desk: BusyDesk | None = field(default=None, init=False)

    @property
    def hearing(self) -> Hearing:
        """Loaded on first use: the rows of text need no model."""
        self._hearing = self._hearing or Hearing(self.settings, self.grammar.phrases)
        return self._hearing

    def close(self) -> None:
        if self._hearing:
            self._hearing.close()

    def sample(self, cases: Sequence[T]) -> Sequence[T]:
        return cases[:: self.every]

    def target(self, **by_condition: float) -> float | None:
        """In any other condition the figure is only reported."""
        return by_condition.get(self.condition)

    def manifest(self, name: str, *labels: str) -> Sequence[dict[str, str]]:
        return self.sample(manifest(self.data, name, *labels))

    async def hear(self, pcm: Pcm, question: Question, seed: str, *, new_call: bool) -> list[str]:
        """The words of one reply, under the condition. In a room, the call so far has shown who is who."""
        if self.condition != "room":
            return await utterances(self.hearing, noisy(pcm, seed) if self.condition == "noise" else pcm, question)
        if new_call or not self._desk:
            if self._desk:
                self._desk.listener.close()
            self._desk = BusyDesk(self.hearing, self.data, seed)
            await self._desk.pick_up()
        return await self._desk.answer(pcm, question)

    async def listen(self, entries: Sequence[dict[str, str]], question: Question) -> list[Heard]:
        sources = [(f"{entry['set']}/{entry['file']}", entry["transcript"]) for entry in entries]
        return await self.judge([(source, truth, read_wav(self.data / source)) for source, truth in sources], question)

    async def judge(self, clips: Sequence[tuple[str, str, Pcm]], question: Question) -> list[Heard]:
        """Each clip comes after its source and what it really says."""
        heard = []
        for index, (source, truth, pcm) in enumerate(clips):
            texts = await self.hear(pcm, question, source, new_call=index % _REPLIES_IN_A_CALL == 0)
            turns = tuple(self.grammar.understand(text, question) for text in texts)
            heard.append(Heard(source, truth, " ".join(texts), overall(self.grammar, texts, question), turns))
        return heard

    def read(self, entries: Sequence[dict[str, str]], column: str, question: Question) -> list[Heard]:
        return [
            Heard(entry["set"], entry["label"], entry[column], self.grammar.understand(entry[column], question))
            for entry in entries
        ]


@dataclass(frozen=True)
class Row:
    name: str
    title: str
    measure: Callable[[Bench], Awaitable[list[Figure]]]
    conditions: tuple[Condition, ...] = ("clean", "noise", "room")


def noisy(pcm: Pcm, seed: str, below_db: float = NOISE_DB) -> Pcm:
    """With white noise from before the clip until after it, measured against the level of the speech itself."""
    samples = to_floats(np.concatenate((silence(0.5), pcm, silence(1.0))))
    scale = 10 ** ((speech_level(samples) - below_db) / 20)
    return to_pcm(samples + chance_for(seed).normal(0, scale, len(samples)))


def right(name: str, cases: Sequence[Heard], test: Callable[[Heard], bool], at_least: float | None = None) -> Figure:
    faults = [str(case) for case in cases if not test(case)]
    return Figure(name, len(cases) - len(faults), len(cases), at_least=at_least, faults=faults)


def wrong(name: str, cases: Sequence[Heard], test: Callable[[Heard], bool], at_most: float | None = None) -> Figure:
    faults = [str(case) for case in cases if test(case)]
    return Figure(name, len(faults), len(cases), at_most=at_most, faults=faults)
