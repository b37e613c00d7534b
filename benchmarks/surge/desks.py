"""The providers' desks and the coordinator's phone. They know only what they hear, and answer by key."""

import asyncio
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

from benchmarks.chaos.history import Call, History, Said, Told, Word, now
from benchmarks.chaos.sentences import is_audible
from benchmarks.speed import phone
from benchmarks.surge import county
from benchmarks.surge.listening import Glossary, Listener
from gateway.speech.audio import ulaw_decode

Answer = Literal["accept", "decline", "repeat", "ring"]
"""`repeat` asks for the details again and again, which keeps the call live. `ring` does not pick up."""
REASON = "weather at base"
DECISION = "take this flight?"
_RING_SECONDS = 1
_THINK_SECONDS = 1
_LOOK_SECONDS = 0.1
_PATIENCE_SECONDS = 20
_KEYS = {
    r"Press any key": "5",
    r"in minutes, then pound|press pound": "20#",
    r"To confirm, press": "1",
    r"What is the reason|Where is the weather": "1",
    r"to acknowledge": "1",
    r"To hear and decline": "2",
}
_DECISION_KEYS = {"accept": "1", "decline": "2", "repeat": "*"}
_LAST_WORDS = r"again, or hang up|until a set time"
"""Offers that a desk answers by hanging up. The gateway would wait up to 12 s for a key."""
_INCIDENT = re.compile("|".join(county.INCIDENTS), re.IGNORECASE)
_NATURES = {each.casefold(): each for each in county.INCIDENTS}


@dataclass
class Desks:
    history: History
    glossary: Glossary
    answer: Callable[[str], Answer] = lambda aircraft: "accept"
    """What an aircraft's desk does, asked when it rings and at each decision."""
    invited: asyncio.Queue[phone.Call] = field(default_factory=asyncio.Queue)
    coordinators: list[Call] = field(default_factory=list)

    @property
    def up(self) -> list[Call]:
        return [each for each in self.history.calls if each.ended_at is None]

    async def take_calls(self, far_end: phone.Phone) -> None:
        async with asyncio.TaskGroup() as group:
            while True:
                group.create_task(self._take(await far_end.ringing.get()))

    async def _take(self, line: phone.Call) -> None:
        aircraft = next((each.name for each in county.FLEET if each.phone == line.number), None)
        if not aircraft and line.number != county.DESK:
            self.history.unknown_numbers.append(line.number)
        call = Call(aircraft, line.invited_at)
        (self.history.calls if aircraft else self.coordinators).append(call)
        if aircraft:
            self.invited.put_nowait(line)
        try:
            while not line.ended and (
                now() < call.rang_at + _RING_SECONDS or (aircraft and self.answer(aircraft) == "ring")
            ):
                await asyncio.sleep(_LOOK_SECONDS)
            if not line.ended:
                await _Dispatcher(self, line, call).converse()
        finally:
            call.ended_at = line.hang_up()


class _Dispatcher:
    """The person on one call."""

    def __init__(self, desks: Desks, line: phone.Call, call: Call) -> None:
        self._desks = desks
        self._line = line
        self._call = call
        self._aircraft = call.aircraft or ""
        self._due: tuple[float, str] | None = None
        """When to press which keys. With none to press, it hangs up then."""
        self._unfiled: list[tuple[float, Told | Said, str | None, str | None]] = []
        self._named: str | None = None
        self._cause: str | None = None

    async def converse(self) -> None:
        listener, stream = Listener(self._desks.glossary), self._line.line
        stream.recorded = []
        sound_at = self._call.answered_at = self._line.answer()
        pressing = None
        while not self._line.ended and now() < sound_at + _PATIENCE_SECONDS:
            await asyncio.sleep(_LOOK_SECONDS)
            packets, stream.recorded = stream.recorded, []
            for at, audio in packets:
                if is_audible(ulaw_decode(audio)):
                    self._note_silence(sound_at, at)
                    sound_at = at
            for text in listener.hear(b"".join(audio for _, audio in packets)):
                self._call.heard.append((now(), text))
                self._take_in(text)
                self._decide(text)
            if self._due and self._due[0] <= now():
                (_, keys), self._due = self._due, None
                if not keys:
                    break
                pressing = asyncio.ensure_future(stream.press(keys))
        self._note_silence(sound_at, now())
        if pressing:
            pressing.cancel()

    def _note_silence(self, start: float, end: float) -> None:
        if end - start > self._call.silence[1] - self._call.silence[0]:
            self._call.silence = (start, end)

    def _decide(self, text: str) -> None:
        keys = next((keys for question, keys in _KEYS.items() if re.search(question, text)), None)
        if DECISION in text:
            keys = _DECISION_KEYS.get(answer := self._desks.answer(self._aircraft))
            if answer == "accept":
                self._note("accepts")
        elif re.search(_LAST_WORDS, text):
            keys = ""
        if keys is not None:
            self._due = (now() + _THINK_SECONDS, keys)

    def _take_in(self, text: str) -> None:
        if not self._call.incident and (found := _INCIDENT.search(text)):
            self._call.incident = _NATURES[found[0].casefold()]
        other = next((each.name for each in county.FLEET if each.provider in text), None)
        # Several turndowns give their cause and then each provider, and a single one the other way round.
        if re.search(r"\breason was\b", text) and self._named:
            self._note("turndown", self._named, REASON if REASON in text else text)
        elif re.search(r"\breason\b(?!\?)", text):
            self._cause = REASON if REASON in text else text
        elif other and self._cause:
            self._note("turndown", other, self._cause)
        self._named = other or self._named
        if text.startswith("Hazards, "):
            self._note("hazards", value=text.removeprefix("Hazards, ").removesuffix("."))
        elif re.search(r"\bdeclines\b", text):
            self._note("declined", value=REASON)
        elif re.search(r"(?<!aircraft) is assigned\.", text):
            self._note("assigned")
        elif re.search(r"stand down|is withdrawn", text):
            self._note("released")
        self._file()

    def _note(self, what: Told | Said, other: str | None = None, value: str | None = None) -> None:
        self._unfiled.append((now(), what, other, value))
        self._file()

    def _file(self) -> None:
        """Turndowns are heard before the desk knows which flight they are about."""
        while self._aircraft and self._call.incident and self._unfiled:
            at, what, other, value = self._unfiled.pop(0)
            self._desks.history.words.append(Word(at, self._aircraft, self._call.incident, what, "call", other, value))
