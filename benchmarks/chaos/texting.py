"""The providers' dispatch desks by text. They know only what they read."""

import asyncio
import contextlib
import itertools
import random
import re
from collections import defaultdict

import httpx

from benchmarks.chaos.county import FLEET, HAZARDS, INCIDENTS, NOT_GIVEN, TOLD_REASONS, Aircraft, why_not, will_fly
from benchmarks.chaos.desks import Spawn
from benchmarks.chaos.history import History, Said, Told, Word, now
from benchmarks.chaos.wording import ANY, Wording
from gateway.drill.twilio import StandInTwilio

_EAGER_SHARE = 0.15
_EAGER_SECONDS, _PATIENT_SECONDS = 2, 7


class Texting:
    def __init__(self, seed: int, history: History, twilio: StandInTwilio, spawn: Spawn) -> None:
        self._seed = seed
        self._history = history
        self._twilio = twilio
        self._spawn = spawn
        self._codes: dict[tuple[str, str], str] = {}
        self._declining: dict[str, set[str]] = defaultdict(set)
        """The incidents that each desk has declined since a turndown was last read back to it."""
        wording, values = Wording(), {"aircraft": ANY, "about": ANY, "callback": ANY}
        self._standing: list[tuple[Told, re.Pattern[str]]] = [
            ("offered", wording.pattern("offer", ANY, **values)),
            ("assigned", wording.pattern("assigned", ANY, **values)),
            ("released", wording.pattern("released", ANY, **values)),
            ("released", wording.pattern("released", ANY, stand_down=True, **values)),
        ]
        self._code = wording.pattern("offer", ANY, code=ANY)
        self._declined = wording.pattern("declined", ANY, reason=ANY, **values)
        self._turndowns = [
            (each.name, name, wording.pattern("turndown", words, provider=each.provider, reason=words, **more))
            for each, name, minutes, times in itertools.product(FLEET, TOLD_REASONS, (0, ANY), (None, ANY))
            for words, more in [(wording.reason(name), {"minutes": minutes, "times": times})]
        ]

    def read(self, number: str, body: str, from_provider: bool) -> None:
        self._history.count("texts_from_providers" if from_provider else "texts_to_providers")
        if not (aircraft := next((each for each in FLEET if each.sms == number), None)):
            self._history.unknown_numbers.append(number)
        elif self._declined.search(body):
            # It names no incident, so it says something only to a desk that has just one in mind.
            if len(incidents := self._declining.pop(aircraft.name, set())) == 1:
                incident = incidents.pop()
                self._note(aircraft, incident, "declined", value=why_not(self._seed, aircraft.name, incident))
        elif not from_provider and (about := next((each for each in INCIDENTS if each in body), None)):
            self._read_about(aircraft, about, body)

    def _read_about(self, aircraft: Aircraft, incident: str, body: str) -> None:
        for other, reason, pattern in self._turndowns:
            if pattern.search(body):
                self._note(aircraft, incident, "turndown", other, reason)
        for hazards in HAZARDS:
            if hazards in body:
                self._note(aircraft, incident, "hazards", value=hazards)
        for what, pattern in self._standing:
            if pattern.search(body):
                self._note(aircraft, incident, what)
        if code := self._code.search(body):
            self._codes[aircraft.name, incident] = code[1]
            self._spawn(self._reply(aircraft, incident, code[1]))

    async def _reply(self, aircraft: Aircraft, incident: str, code: str) -> None:
        """Some race their own call. The rest text only if no call comes, and by then another may have been asked."""
        read_at, name = now(), aircraft.name
        eager = random.Random(f"{self._seed} text {name} {incident}").random() < _EAGER_SHARE
        await asyncio.sleep(_EAGER_SECONDS if eager else _PATIENT_SECONDS)
        news = any(each.at > read_at for each in self._history.said(name, incident, "offered", "assigned", "released"))
        if self._codes[name, incident] != code or (news and not eager):
            return
        if will_fly(self._seed, name, incident):
            body = f"ACCEPT {code} 20"
            self._note(aircraft, incident, "accepts")
        else:
            reason = why_not(self._seed, name, incident)
            body = f"DECLINE {code} {'' if reason == NOT_GIVEN else reason}".strip()
            self._declining[name].add(incident)
        with contextlib.suppress(httpx.TransportError):  # Twilio does not try again either
            await self._twilio.text_from(aircraft.sms or "", body)

    def _note(
        self, aircraft: Aircraft, incident: str, what: Told | Said, other: str | None = None, value: str | None = None
    ) -> None:
        self._history.words.append(Word(now(), aircraft.name, incident, what, "text", other, value))
