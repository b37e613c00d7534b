"""Hearing sentences without a recognizer. The voice always gives the same samples, and G.711 carries them unchanged."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from benchmarks.chaos.county import CENTER, FLEET, SPEECH
from gateway.config.prompts import load_phrasebook
from gateway.drill.desks import CENTER_NUMBER
from gateway.speech.audio import Pcm, ulaw_decode, ulaw_encode
from gateway.speech.voice import Voice

_WINDOW = 16
_AUDIBLE = 200
_SHARE_HEARD = 0.7
_PROMPTS = (
    *("gate", "decision", "eta", "confirm", "reason", "weather_at", "declined", "assigned", "closing"),
    *("acknowledge", "released", "fact_kind", "purpose", "desk_briefing", "alert_acknowledge"),
)


@dataclass(frozen=True)
class Cue:
    name: str
    """The prompt."""
    value: str = ""


class Sentences:
    """Every sentence that a desk knows, as short runs of samples."""

    def __init__(self) -> None:
        self.windows: dict[bytes, tuple[Cue, int]] = {}
        self.sizes = Counter[Cue]()
        self._voice = Voice(SPEECH.voice, SPEECH.rate)
        self._book = load_phrasebook("Valley Dispatch", CENTER_NUMBER, CENTER / "prompts")
        for name in _PROMPTS:
            self._learn(Cue(name), purpose="redial", aircraft="", standby=False)
        for each in FLEET:
            self._learn(Cue("turndown", each.name), provider=self._book.speak(each.provider), ago="", reason="")
        self.coordinator = self._voice.say("This is the coordinator.")
        self.add(Cue("coordinator"), self.coordinator)

    def learn_incident(self, incident: str) -> None:
        self._learn(Cue("about", incident), nature=self._book.speak(incident))

    def add(self, cue: Cue, pcm: Pcm) -> None:
        pcm = ulaw_decode(ulaw_encode(pcm))
        for start in range(0, len(pcm) - _WINDOW, _WINDOW):
            if is_audible(window := pcm[start : start + _WINDOW]):
                self.windows[window.tobytes()] = (cue, start)
                self.sizes[cue] += 1

    def _learn(self, cue: Cue, **values: object) -> None:
        if cue not in self.sizes:
            [sentence] = self._book.say(cue.name, **values)
            self.add(cue, self._voice.say(sentence))


class Ear:
    """On one call. A sentence is heard once most of its sound has come, so one that is cut off early is not."""

    def __init__(self, sentences: Sentences) -> None:
        self._sentences = sentences
        self._rest = b""
        self._cue: Cue | None = None
        self._position = self._matched = 0

    def hear(self, pcm: Pcm) -> Cue | None:
        sound, start, size, heard = self._rest + pcm.tobytes(), 0, 2 * _WINDOW, None
        while start + size <= len(sound):
            if not (found := self._sentences.windows.get(sound[start : start + size])):
                start += 2
                continue
            start += size
            if found[0] != self._cue or found[1] <= self._position:
                self._matched = 0
            self._cue, self._position = found
            self._matched += 1
            if self._matched == round(_SHARE_HEARD * self._sentences.sizes[self._cue]):
                heard = self._cue
        self._rest = sound[start:]
        return heard


def is_audible(pcm: Pcm) -> bool:
    return bool(np.abs(pcm.astype(np.int32)).mean() > _AUDIBLE)
