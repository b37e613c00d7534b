"""The providers' dispatch desks on the phone. They know only what they hear on the line."""

import asyncio
import contextlib
import random
from collections.abc import Callable, Coroutine
from typing import Any

from benchmarks.chaos.county import FLEET, NOT_GIVEN, REASONS, Aircraft, why_not, will_fly
from benchmarks.chaos.history import Call, History, Said, Told, Word, now
from benchmarks.chaos.sentences import Cue, Sentences, SentenceSpotter, is_audible
from gateway.speech.audio import Pcm
from gateway.telephony.ari import AriError
from gateway.telephony.leg import Leg

Spawn = Callable[[Coroutine[Any, Any, None]], object]
_BUSY_SHARE, _AWAY_SHARE = 0.08, 0.03
# The gateway ignores a key in the first second of a question.
_THINK_SECONDS = 0.9
_NETWORK_SECONDS = 0.3
_PATIENCE_SECONDS = 20
_KEYS = {"gate": "5", "eta": "20#", "confirm": "1", "acknowledge": "1"}
_REASON_KEYS = {"weather": "1", "maintenance": "3", "base": "1", "en_route": "2"}
_QUESTIONS = (*_KEYS, "decision", "reason", "weather_at")
# The closing ends the details, which only an assigned crew is given.
_STANDING: dict[str, Told] = {
    "fact_kind": "offered",
    "assigned": "assigned",
    "closing": "assigned",
    "released": "released",
}


class Desks:
    def __init__(self, seed: int, history: History, sentences: Sentences, spawn: Spawn) -> None:
        self.on_coordinator: Callable[[str, str], None] = lambda aircraft, incident: None
        """A desk that was being offered a flight now has the coordinator on the line."""
        self.seed = seed
        self.history = history
        self.spawn = spawn
        self._luck = {each.name: random.Random(f"{seed} {each.name}") for each in FLEET}
        self._sentences = sentences
        self._awaited: dict[asyncio.Event, tuple[str, str | None]] = {}

    async def moment(self, name: str, seconds: float, incident: str | None = None) -> None:
        """Wait, for that long at most, until a call with a provider comes to it."""
        self._awaited[came := asyncio.Event()] = (name, incident)
        try:
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(came.wait(), seconds)
        finally:
            del self._awaited[came]

    def announce(self, moment: str, call: Call) -> None:
        for came, awaited in self._awaited.items():
            if awaited in ((moment, None), (moment, call.incident)):
                came.set()

    async def ring(self, leg: Leg, aircraft: Aircraft) -> None:
        call = Call(aircraft.name, now())
        await asyncio.sleep(_NETWORK_SECONDS)
        if await leg.ari.context_of(leg.channel_id) is None:
            # SIP cannot cancel a call to a silent trunk. It repeats the INVITE, and cancels once that gets through.
            return self.history.count("calls_cancelled_before_ringing")
        self.history.calls.append(call)
        luck = self._luck[aircraft.name].random()
        try:
            if luck < _BUSY_SHARE:
                return await _refuse_as_busy(leg)
            await leg.ari.ring(leg.channel_id)
            self.announce("ringing", call)
            if luck > 1 - _AWAY_SHARE:
                return await asyncio.sleep(_PATIENCE_SECONDS / 2)  # and then 603, as from a PBX that gives up
            await asyncio.sleep(0.2)
            await leg.answer()
            self.announce("answered", call)
            self.spawn(press(leg, _KEYS["gate"], after=0.5))
            await self.converse(leg, call)
        finally:
            call.ended_at = now()

    async def converse(self, leg: Leg, call: Call) -> None:
        """Until either end hangs up. A desk does so after a long silence."""
        spotter, answerer = SentenceSpotter(self._sentences), _Answerer(self, leg, call)
        sound_at = call.answered_at = now()

        def note_silence() -> None:
            if now() - sound_at > call.silence[1] - call.silence[0]:
                call.silence = (sound_at, now())

        def on_audio(pcm: Pcm) -> None:
            nonlocal sound_at
            if is_audible(pcm):
                note_silence()
                sound_at = now()
            if cue := spotter.hear(pcm):
                call.heard.append((now(), f"{cue.name} {cue.value}".strip()))
                answerer.hear(cue)

        leg.on_audio = on_audio
        while not leg.ended.is_set() and (left := sound_at + _PATIENCE_SECONDS - now()) > 0:
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(leg.ended.wait(), left)
        note_silence()


class _Answerer:
    """The person on one call, who notes what is said and answers each question by key."""

    def __init__(self, desks: Desks, leg: Leg, call: Call) -> None:
        self._desks = desks
        self._leg = leg
        self._call = call
        self._aircraft = call.aircraft or ""
        self._offered = False
        self._questions = 0
        self._named: list[str] = []
        """The aircraft of the turndowns whose reason is still to come."""
        self._unfiled: list[tuple[float, Told | Said, str | None, str | None]] = []
        """Turndowns are heard before the desk knows which flight they are about."""

    def hear(self, cue: Cue) -> None:
        self._take_in(cue)
        self._desks.announce(f"{cue.name} {cue.value}" if cue.name == "hazards" else cue.name, self._call)
        if cue.name in _QUESTIONS:
            self._questions += 1
            self._desks.spawn(self._answer(cue.name, self._questions))
        elif cue.name in ("closing", "declined"):
            asyncio.get_running_loop().call_later(0.5, self._leg.ended.set)
        elif cue.name == "coordinator":
            self._desks.history.count(f"{'calls' if self._aircraft else 'callers'}_joined_to_coordinator")
            if self._offered and self._call.incident:
                self._desks.on_coordinator(self._aircraft, self._call.incident)

    def _take_in(self, cue: Cue) -> None:
        if cue.name == "about":
            self._call.incident = cue.value
            self._file()
        elif cue.name == "hazards":
            self._note("hazards", value=cue.value)
        elif cue.name == "turndown":
            self._named.append(cue.value)
        elif cue.name == "turndown_reason":
            while self._named:
                self._note("turndown", self._named.pop(0), cue.value)
        elif cue.name == "declined":
            self._offered = False
            self._note("declined", value=self._reason)
        elif cue.name in _STANDING:
            self._offered = cue.name == "fact_kind"
            self._note(_STANDING[cue.name])
        if cue.name != "turndown":
            self._named.clear()

    @property
    def _reason(self) -> str:
        return why_not(self._desks.seed, self._aircraft, self._call.incident or "")

    async def _answer(self, question: str, number: int) -> None:
        await asyncio.sleep(_THINK_SECONDS)
        if (
            number != self._questions
            or self._leg.ended.is_set()
            or (question == "decision" and not self._call.incident)
        ):
            return None
        flies = will_fly(self._desks.seed, self._aircraft, self._call.incident or "")
        if question in ("reason", "weather_at"):
            if self._reason == NOT_GIVEN:
                self._note("hung_up", value=NOT_GIVEN)
                return self._leg.ended.set()
            reason, where = REASONS[self._reason]
            keys = _REASON_KEYS[where if where and question == "weather_at" else reason]
        elif question == "decision" or (question == "confirm" and self._offered):
            keys = "1" if flies else "2"
            if flies:
                self._note("accepts")
        else:
            keys = _KEYS[question]
        self._desks.announce(f"{question} key", self._call)
        return await press(self._leg, keys, after=0)

    def _note(self, what: Told | Said, other: str | None = None, value: str | None = None) -> None:
        self._unfiled.append((now(), what, other, value))
        self._file()

    def _file(self) -> None:
        while self._call.incident and self._unfiled:
            at, what, other, value = self._unfiled.pop(0)
            self._desks.history.words.append(Word(at, self._aircraft, self._call.incident, what, "call", other, value))


async def _refuse_as_busy(leg: Leg) -> None:
    """Until the call is gone. Closing the leg any sooner can replace the cause, and Asterisk then sends a 603."""
    await leg.ari.hang_up(leg.channel_id, "busy")
    while await leg.ari.context_of(leg.channel_id) is not None:
        await asyncio.sleep(0.05)


async def press(leg: Leg, keys: str, *, after: float, on_press: Callable[[], None] = lambda: None) -> None:
    await asyncio.sleep(after)
    if not leg.ended.is_set():
        on_press()
        with contextlib.suppress(AriError):
            await leg.send_keys(keys)
