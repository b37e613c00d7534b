"""The sentences that desks know, and spotting them in a call's audio.

No recognizer is needed: the voice always gives the same samples, and G.711 carries them unchanged.
"""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from benchmarks.chaos.county import FLEET, HAZARDS, SPEECH, TOLD_REASONS
from benchmarks.chaos.wording import Wording
from gateway.speech.audio import Pcm, ulaw_decode, ulaw_encode
from gateway.speech.pieces import pieces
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
        self._learned: set[Cue] = set()
        self._voice = Voice(SPEECH.voice, SPEECH.rate)
        self._wording = wording = Wording()
        for name in _PROMPTS:
            self._learn(Cue(name), wording.spoken(name, purpose="redial"))
        for each in FLEET:
            self._learn(Cue("turndown", each.name), wording.saying("turndown", provider=each.provider))
        for reason in TOLD_REASONS:
            self._learn(Cue("turndown_reason", reason), wording.saying("turndown", reason=wording.reason(reason)))
        for hazards in HAZARDS:
            self._learn(Cue("hazards", hazards), wording.saying("fact_hazards", value=hazards))
        self.coordinator = self._voice.say("This is the coordinator.")
        self._add(Cue("coordinator"), self.coordinator)

    def learn_incident(self, incident: str) -> None:
        self._learn(Cue("about", incident), self._wording.saying("about", nature=incident))

    def _add(self, cue: Cue, pcm: Pcm) -> None:
        pcm = ulaw_decode(ulaw_encode(pcm))
        for start in range(0, len(pcm) - _WINDOW, _WINDOW):
            if is_audible(window := pcm[start : start + _WINDOW]):
                self.windows[window.tobytes()] = (cue, start)
                self.sizes[cue] += 1

    def _learn(self, cue: Cue, sentences: list[str]) -> None:
        if cue not in self._learned:
            self._learned.add(cue)
            [sentence] = sentences
            self._add(cue, np.concatenate([self._voice.say(piece.text) for piece in pieces(sentence)]))


class SentenceSpotter:
    """Finds known sentences in one call's audio. One is heard once most of it has come, so not if cut off early."""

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
