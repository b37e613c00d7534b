"""What plays before a call is answered. Carriers announce a dead number there, and some queues wait there."""

import asyncio
import contextlib
import time
from collections.abc import Callable

import structlog

from gateway.dialog.meaning import Machine
from gateway.speech import sounds
from gateway.speech.audio import Pcm
from gateway.speech.call_progress import Announced, InformationTones
from gateway.speech.hearing import Hearing, Listener
from gateway.telephony.causes import NotConnected, not_in_service
from gateway.telephony.leg import Leg
from gateway.telephony.recorder import Recorder

_TICK_SECONDS = 0.1
# After the tones: enough of the words to show a supervisor what was announced.
_ANNOUNCEMENT_SECONDS = 3.5
_LAST_WORDS_SECONDS = 2
_WAITED_FOR: dict[Machine | None, str] = {
    "hold": "the call waited in a queue, and was never answered",
    "menu": "a phone menu played, and no key can be sent before the call is answered; use a direct number",
    "screening": "call screening did not put the call through",
}
log = structlog.get_logger()


class EarlyMedia:
    """One call's listener until it is answered, on however many trunks it is tried."""

    def __init__(
        self, hearing: Hearing, machine_in: Callable[[str], Machine | None], clock: Callable[[], float]
    ) -> None:
        self.words: list[sounds.Utterance] = []
        self._hearing = hearing
        self._machine_in = machine_in
        self._clock = clock
        self._frames: list[tuple[Pcm, float]] = []
        self._tones_at: list[float] = []
        self._had_voice = False
        self._listener: Listener | None = None
        self._machine: Machine | None = None
        self._failure: NotConnected | None = None
        self._give_up_at = float("inf")

    @property
    def began_at(self) -> float | None:
        """None unless it held more than ringing."""
        return self._frames[0][1] if self._had_voice or self._tones_at else None

    async def follow(self, leg: Leg) -> None:
        """Listen to a leg that is being dialed, until cancelled. No fault in hearing may cost the call."""
        await leg.early_media.wait()
        tones, first = InformationTones(), len(self.words)
        listener = self._listener = self._hearing.listener(lambda sound: self._on_sound(sound, first))
        listener.expect("greeting")

        def on_audio(pcm: Pcm) -> None:
            self._frames.append((pcm, now := self._clock()))
            try:
                listener.feed(pcm, now)
                if announced := tones.hear(pcm):
                    self._on_tones(announced, now)
            except Exception:
                log.exception("early_media_failed")
                leg.on_early_audio = lambda pcm: None

        leg.on_early_audio = on_audio
        while time.monotonic() < self._give_up_at:
            leg.queued = self._machine in _WAITED_FOR
            await asyncio.sleep(_TICK_SECONDS)
            listener.tick(self._clock())
        assert self._failure
        leg.abandon(self._failure)

    async def explain(self, failure: NotConnected) -> NotConnected:
        """What was announced says more than the response that ended the call."""
        if self._listener and not self._failure and not failure.blocked and failure.fault != "lost":
            with contextlib.suppress(TimeoutError):
                self._listener.tick(self._clock() + _LAST_WORDS_SECONDS)
                await asyncio.wait_for(self._listener.caught_up(), _LAST_WORDS_SECONDS)
        if failure.fault == "lost" or failure.blocked:
            return failure
        if self._machine in _WAITED_FOR and failure.outcome == "no_answer":
            return NotConnected("no_answer", _WAITED_FOR[self._machine])
        return self._failure or failure

    def stop(self) -> None:
        """The leg has been answered, or has failed."""
        if self._listener:
            self._listener.close()
        self._listener, self._machine, self._failure, self._give_up_at = None, None, None, float("inf")

    def record(self, recorder: Recorder) -> None:
        """For a call that was never answered."""
        for pcm, at in self._frames:
            recorder.their_frame(pcm, at)
        for at in self._tones_at:
            recorder.note("the carrier's three tones", at, "provider")
        for each in self.words:
            recorder.heard(each.text, each.began_at, each.uncertain)

    def _on_tones(self, announced: Announced, now: float) -> None:
        self._tones_at.append(now)
        if not self._failure:
            congested = NotConnected("failed", "the carrier's tones say that its circuits are busy", "refused")
            self._failure = congested if announced == "congestion" else not_in_service("the carrier's three tones")
            self._give_up_at = time.monotonic() + _ANNOUNCEMENT_SECONDS

    def _on_sound(self, sound: sounds.Sound, first: int) -> None:
        self._had_voice |= isinstance(sound, sounds.SpeechBegan)
        if isinstance(sound, sounds.Utterance) and sound.text:
            self.words.append(sound)
            # A pause can fall in the middle of the telling words.
            together = " ".join(each.text for each in self.words[first:][-2:])
            self._machine = self._machine_in(sound.text) or self._machine_in(together) or self._machine
            if self._machine == "intercept":
                self._failure = self._failure or not_in_service("an announcement")
                self._give_up_at = 0
