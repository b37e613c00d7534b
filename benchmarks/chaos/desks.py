"""The providers' dispatch desks. They know only what they hear on the line and read in texts."""

import asyncio
import contextlib
import random
import re
from collections.abc import Callable, Coroutine
from typing import Any

import httpx

from benchmarks.chaos.county import FLEET, INCIDENTS, Aircraft, will_fly
from benchmarks.chaos.ear import Cue, Ear, Sentences, is_audible
from benchmarks.chaos.history import Call, Channel, History, Word, now
from gateway.drill.twilio import StandInTwilio
from gateway.speech.audio import Pcm
from gateway.telephony.ari import AriError
from gateway.telephony.leg import Leg

Spawn = Callable[[Coroutine[Any, Any, None]], object]
_BUSY_SHARE, _AWAY_SHARE, _TEXTING_SHARE = 0.08, 0.03, 0.15
# The gateway ignores a key in the first second of a question.
_THINK_SECONDS = 0.9
_NETWORK_SECONDS = 0.3
_PATIENCE_SECONDS = 20
_TEXT_SECONDS = 7
_KEYS = {"gate": "5", "eta": "20#", "confirm": "1", "reason": "1", "weather_at": "1", "acknowledge": "1"}
_TOLD = {"fact_kind": "offered", "assigned": "assigned", "released": "released", "declined": "declined"}
_TOLD["closing"] = "assigned"  # it ends the details, which only an assigned crew is given
_TEXTED = {"RESPONSE for": "offered", "is ASSIGNED": "assigned", "STAND DOWN": "released", "WITHDRAWN": "released"}


class Desks:
    def __init__(self, seed: int, history: History, sentences: Sentences, twilio: StandInTwilio, spawn: Spawn) -> None:
        self.on_cue: Callable[[str], None] = lambda name: None
        """Given each moment of a call with a provider, as it happens."""
        self.on_coordinator: Callable[[str, str], None] = lambda aircraft, incident: None
        """A desk that was being offered a flight now has the coordinator on the line."""
        self._seed = seed
        self._luck = {each.name: random.Random(f"{seed} {each.name}") for each in FLEET}
        self._history = history
        self._sentences = sentences
        self._twilio = twilio
        self._spawn = spawn
        twilio.on_text = self._read

    async def ring(self, leg: Leg, aircraft: Aircraft) -> None:
        call = Call(aircraft.name, now())
        await asyncio.sleep(_NETWORK_SECONDS)
        if await leg.ari.context_of(leg.channel_id) is None:
            # SIP cannot cancel a call to a silent trunk. It repeats the INVITE, and cancels once that gets through.
            return self._history.count("calls_cancelled_before_ringing")
        self._history.calls.append(call)
        luck = self._luck[aircraft.name].random()
        try:
            if luck < _BUSY_SHARE:
                return await leg.ari.hang_up(leg.channel_id, "busy")
            await leg.ari.ring(leg.channel_id)
            self.on_cue("ringing")
            if luck > 1 - _AWAY_SHARE:
                return await asyncio.sleep(_PATIENCE_SECONDS / 2)
            await asyncio.sleep(0.2)
            await leg.answer()
            self.on_cue("answered")
            self._spawn(press(leg, _KEYS["gate"], after=0.5))
            await self.converse(leg, call)
        finally:
            call.ended_at = now()

    async def converse(self, leg: Leg, call: Call) -> None:
        """Until either end hangs up. A desk does so after a long silence."""
        ear, pending, incident, offered = Ear(self._sentences), list[Cue](), "", False
        sound_at = call.answered_at = now()

        def note_silence() -> None:
            if now() - sound_at > call.silence[1] - call.silence[0]:
                call.silence = (sound_at, now())

        def on_audio(pcm: Pcm) -> None:
            nonlocal sound_at
            if is_audible(pcm):
                note_silence()
                sound_at = now()
            if cue := ear.hear(pcm):
                call.heard.append((now(), f"{cue.name} {cue.value}".strip()))
                react(cue)

        def react(cue: Cue) -> None:
            nonlocal incident, offered
            aircraft = call.aircraft or ""
            self.on_cue(cue.name)
            incident = cue.value if cue.name == "about" else incident
            offered = cue.name == "fact_kind" or (offered and cue.name not in _TOLD)
            pending.append(cue)
            while incident and pending:  # the turndowns come before the desk knows which flight they are about
                if (told := pending.pop(0)).name == "turndown" or told.name in _TOLD:
                    self._note(aircraft, incident, _TOLD.get(told.name, told.name), "call", told.value or None)
            if cue.name == "decision" and incident:
                self._spawn(self._decide(leg, aircraft, incident))
            elif cue.name in _KEYS:
                self._spawn(press(leg, _KEYS[cue.name], on_press=lambda: self.on_cue(f"{cue.name} key")))
            elif cue.name in ("closing", "declined"):
                asyncio.get_running_loop().call_later(0.5, leg.ended.set)
            elif cue.name == "coordinator":
                self._history.count("calls_joined_to_coordinator" if aircraft else "callers_joined_to_coordinator")
                if offered and incident:
                    self.on_coordinator(aircraft, incident)

        leg.on_audio = on_audio
        while not leg.ended.is_set() and (left := sound_at + _PATIENCE_SECONDS - now()) > 0:
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(leg.ended.wait(), left)
        note_silence()

    async def _decide(self, leg: Leg, aircraft: str, incident: str) -> None:
        flies = will_fly(self._seed, aircraft, incident)

        def on_press() -> None:
            if flies:
                self._note(aircraft, incident, "accepts", "call")
            self.on_cue("decision key")

        await press(leg, "1" if flies else "2", on_press=on_press)

    def _note(self, aircraft: str, incident: str, what: Any, channel: Channel, other: str | None = None) -> None:
        self._history.words.append(Word(now(), aircraft, incident, what, channel, other))

    def _read(self, number: str, body: str, from_provider: bool) -> None:
        aircraft = next(each for each in FLEET if each.sms == number)
        self._history.count("texts_from_providers" if from_provider else "texts_to_providers")
        if from_provider or not (incident := next((each for each in INCIDENTS if each in body), None)):
            return
        for other in FLEET:
            if f"TURNED DOWN: {other.provider}" in body:
                self._note(aircraft.name, incident, "turndown", "text", other.name)
        for words, what in _TEXTED.items():
            if words in body:
                self._note(aircraft.name, incident, what, "text")
        if code := re.search(r"Reply ACCEPT (\w+)", body):
            self._spawn(self._reply(aircraft.name, number, incident, code[1]))

    async def _reply(self, aircraft: str, number: str, incident: str, code: str) -> None:
        """Some race their own call. The rest text only if no call comes, and by then another may have been asked."""
        read_at = now()
        eager = random.Random(f"{self._seed} text {aircraft} {incident}").random() < _TEXTING_SHARE
        await asyncio.sleep(2 if eager else _TEXT_SECONDS)
        news = self._history.said(aircraft, incident, "offered", "assigned", "released")
        if not eager and any(each.at > read_at for each in news):
            return
        body = f"DECLINE {code} weather at base"
        if will_fly(self._seed, aircraft, incident):
            body = f"ACCEPT {code} 20"
            self._note(aircraft, incident, "accepts", "text")
        with contextlib.suppress(httpx.TransportError):  # Twilio does not try again either
            await self._twilio.text_from(number, body)


async def press(
    leg: Leg, keys: str, *, after: float = _THINK_SECONDS, on_press: Callable[[], None] = lambda: None
) -> None:
    await asyncio.sleep(after)
    if not leg.ended.is_set():
        on_press()
        with contextlib.suppress(AriError):
            await leg.send_keys(keys)
