"""One telephone call, from dialing or answering it to the end of its dialog."""

import asyncio
import contextlib
import time
from collections.abc import Awaitable, Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Protocol

import structlog

from gateway.dialog import signals
from gateway.dialog.calls import Dialog
from gateway.dispatch.cascade.commands import Brief
from gateway.dispatch.cascade.events import CalledIn, Event
from gateway.speech import sounds
from gateway.speech.audio import RATE, Pcm
from gateway.speech.call_progress import Ringback
from gateway.speech.hearing import Hearing
from gateway.speech.topics import TopicModel
from gateway.telephony import fallback, transfer
from gateway.telephony.ari import Ari, AriError
from gateway.telephony.dtmf import DtmfFilter
from gateway.telephony.early_media import EarlyMedia
from gateway.telephony.frame_clock import FrameClock, every_tenth_second
from gateway.telephony.leg import Change, Leg, NotConnected
from gateway.telephony.lines import Lines
from gateway.telephony.player import Player, Sentence
from gateway.telephony.quality import QualityMeter
from gateway.telephony.recorder import Entry, Recorder
from gateway.telephony.speaker import Speaker
from gateway.worker import unwatched

_DIAL_SECONDS = 0.1  # wording and synthesis take the processor, so they start once the call has gone out
_MONITOR_LAG_SECONDS = 0.2
_LAST_WORDS_SECONDS = 4.0
_DEAD_AIR_SECONDS = 5.0
_RING_CYCLE_SECONDS = 7
_CHANGES: dict[Change, tuple[type[signals.Signal], str]] = {
    "held": (signals.Held, "put us on hold"),
    "resumed": (signals.Resumed, "took us off hold"),
    "passed_on": (signals.PassedOn, "transferring the call"),
}
log = structlog.get_logger()


@dataclass(frozen=True)
class IncomingCall:
    """A call that has come in and has not been answered yet."""

    number: str
    """The caller ID, which can be forged."""
    ari: Ari
    channel_id: str


class CallLog(Protocol):
    """Where a call puts its transcript and its reports. No method blocks."""

    def answered(self, at: float) -> None: ...
    def recorded_unanswered(self) -> None: ...
    def bridged(self, at: float) -> None: ...
    def write(self, entry: Entry) -> None: ...
    def report(self, event: Event) -> None: ...
    def recording_failed(self, *, partly_kept: bool) -> None: ...
    def dead_air(self) -> None: ...


class NoCallLog:
    """A call log that keeps nothing."""

    def answered(self, at: float) -> None: ...
    def recorded_unanswered(self) -> None: ...
    def bridged(self, at: float) -> None: ...
    def write(self, entry: Entry) -> None: ...
    def report(self, event: Event) -> None: ...
    def recording_failed(self, *, partly_kept: bool) -> None: ...
    def dead_air(self) -> None: ...


class Call:
    """A dialog on a line: sound and keys become its signals, and its actions are carried out.

    `dial`, `dial_desk` and `answer` each return when the call is over. A call uses one of them, once.
    """

    _leg: Leg
    """Once it is connected."""

    def __init__(
        self,
        lines: Lines,
        hearing: Hearing,
        speaker: Speaker,
        call_id: str,
        dialog: Dialog,
        call_log: CallLog,
        recording: Path,
        topics: TopicModel | None = None,
    ) -> None:
        self.lost = False
        """It ended through a fault on our side."""
        self.not_connected: NotConnected | None = None
        self.server: Ari | None = None
        """Once it is connected."""
        self.waits_for_lines = False
        """The lines were down, and nobody has answered since."""
        self.desk: str | None = None
        """The phone of its coordinator, if that is not the center's desk."""
        self.step = "ringing"
        """The question being asked, or `ringing`, `speaking`, `transferring`, `with_coordinator`."""
        self.monitors: list[Callable[[Pcm], None]] = []
        """Each is given the call's sound as it passes, both sides mixed."""
        self.quality = QualityMeter()
        self._lines = lines
        self._speaker = speaker
        self._dialog = dialog
        self._topics = topics
        self._call_log = call_log
        self._recording = recording
        self._id = call_id
        self._to_desk = self._unnamed = self._had_dead_air = False
        self._epoch = time.time() - time.monotonic()
        self._signals: asyncio.Queue[signals.Signal] = asyncio.Queue()
        self._listener = hearing.listener(self._on_sound)
        self._frames = FrameClock(self.now())
        self._tasks: list[asyncio.Task[None]] = []
        self._desk: Leg | None = None
        self._player: Player | None = None
        self._recorder: Recorder | None = None
        self._monitored_at = 0.0
        self._dtmf = DtmfFilter()
        self._early = EarlyMedia(hearing, dialog.machine_in, self.now)
        self._ringback = Ringback()
        self._changed: tuple[Change | None, float] = (None, 0)

    @property
    def answered(self) -> bool:
        return self.server is not None

    def now(self) -> float:
        """Seconds since the epoch, unmoved if the system clock is stepped during the call."""
        return self._epoch + time.monotonic()

    def tell(self, brief: Brief, *, verdict: bool) -> None:
        if self._unnamed and self.answered:
            self._unnamed = False
            self._spawn(lambda: fallback.name_caller(self._leg.ari, self._leg.channel_id, self._id))
        if brief.desk != self.desk:
            self.desk = brief.desk
            if self.answered:
                variables = self._lines.desk_variables(brief.desk)
                self._spawn(lambda: fallback.set_desk(self._leg.ari, self._leg.channel_id, variables))
        if stepped := round(time.time() - self.now()):
            brief = _earlier_by(stepped, brief)
        self._signals.put_nowait(signals.Briefed(self.now(), brief, verdict))

    def take_over(self) -> None:
        self._signals.put_nowait(signals.TakenOver(self.now()))

    def drop(self, *, to_desk: bool = False) -> None:
        self.lost, self._to_desk = True, self._to_desk or to_desk
        self._signals.put_nowait(signals.HungUp(self.now(), lost=True))

    async def dial(
        self,
        number: str,
        *,
        patience: float = 0,
        insist: bool = False,
        before: Callable[[], Awaitable[None]] | None = None,
        on_waiting: Callable[[], None] = lambda: None,
        on_blocked: Callable[[str, NotConnected], None] = lambda trunk, error: None,
    ) -> None:
        """Call a provider. The options are those of `Lines.dial`."""

        def waiting() -> None:
            self.waits_for_lines = True
            on_waiting()

        variables = {fallback.CALL_VARIABLE: self._id} | (self._lines.desk_variables(self.desk) if self.desk else {})
        dial = partial(self._lines.dial, self._id, number, variables=variables)
        dial = partial(dial, early=self._early, on_blocked=on_blocked)
        await self._run(partial(dial, patience=patience, insist=insist, before=before, on_waiting=waiting))

    async def dial_desk(self, before: Callable[[], Awaitable[None]] | None = None) -> None:
        await self._run(partial(self._lines.dial, self._id, self.desk or self._lines.desk, before=before))

    async def answer(self, incoming: IncomingCall) -> None:
        async def connect() -> Leg:
            leg = Leg(incoming.ari, incoming.channel_id)
            try:
                await leg.answer(falls_back=True)
            except BaseException:
                await asyncio.shield(leg.close())
                raise
            return leg

        await self._run(connect)

    async def _run(self, connect: Callable[[], Awaitable[Leg]]) -> None:
        """Talk on the leg that `connect` dials or answers, until the dialog is over."""
        self._spawn(lambda: self._connect(connect))
        try:
            await asyncio.sleep(_DIAL_SECONDS)
            actions = self._dialog.start()
            while await self._perform(actions):
                actions = self._dialog.handle(await self._next_signal())
        except Exception:
            log.exception("call_failed", call=self._id)
            self.lost = True
        finally:
            await self._clean_up()

    def _spawn(self, work: Callable[[], Awaitable[None]]) -> None:
        async def guarded() -> None:
            try:
                await work()
            except Exception:
                log.exception("call_failed", call=self._id)
                self.drop()

        self._tasks.append(asyncio.create_task(guarded()))

    async def _connect(self, connect: Callable[[], Awaitable[Leg]]) -> None:
        try:
            leg = self._leg = await connect()
        except NotConnected as error:
            self.not_connected, self.lost = error, self.lost or error.fault == "lost"
            return self._signals.put_nowait(signals.HungUp(self.now()))
        self.server, self.waits_for_lines = leg.ari, False
        began_at = self.now()
        self.step, self._frames = "speaking", FrameClock(began_at)
        self._recorder = Recorder(self._recording, began_at, self._call_log.write, self._call_log.recording_failed)
        self._call_log.answered(began_at)
        self._spawn(partial(self.quality.follow, leg))
        self._player = Player(leg.media, self._speaker, self.now, self)
        leg.on_audio, leg.on_key, leg.on_change = self._on_audio, self._on_key, self._on_change
        self._spawn(leg.media.keep_alive)
        for each in self._early.words:
            self._recorder.note(f"before the answer: {each.text}", began_at, "provider")
        self._signals.put_nowait(signals.Connected(began_at))
        if leg.held:
            self._on_change("held")
        self._monitored_at = began_at
        await every_tenth_second(partial(self._tick, self._recorder), until=leg.ended)
        self._player.stop()
        self._recorder.hushed(self.now())
        self._recorder.note("line lost" if leg.lost else "hung up", self.now(), "gateway" if leg.lost else "provider")
        await self._last_words()
        return self._signals.put_nowait(signals.HungUp(self.now(), leg.lost))

    def _tick(self, recorder: Recorder) -> None:
        if self._player and self._player.dead_air >= _DEAD_AIR_SECONDS and not self._had_dead_air:
            self._had_dead_air = True
            log.error("dead_air", call=self._id)
            recorder.note("dead air: our speech was late", self.now())
            self._call_log.dead_air()
        if not self._frames.tick(now := self.now()):
            return
        with self._hearing():
            self._listener.tick(now)
        recorder.tick(now)
        since, self._monitored_at = self._monitored_at, now - _MONITOR_LAG_SECONDS
        for monitor in self.monitors:
            monitor(recorder.mixed(since, self._monitored_at))

    async def _last_words(self) -> None:
        """People answer and put the phone down in one movement. What they said still has to be recognized."""
        with self._hearing(), contextlib.suppress(TimeoutError):
            self._listener.tick(self.now() + _LAST_WORDS_SECONDS)
            async with asyncio.timeout(_LAST_WORDS_SECONDS):
                await self._listener.caught_up()

    async def _next_signal(self) -> signals.Signal:
        wake_at = self._dialog.wake_at
        try:
            async with asyncio.timeout(None if wake_at is None else wake_at - self.now()):
                signal = await self._signals.get()
        except TimeoutError:
            return signals.Waited(max(self.now(), wake_at or 0))
        if isinstance(signal, signals.Heard) and signal.text and not signal.faint and self._topics:
            return replace(signal, resemblance=await self._topics.consult(signal.text))
        return signal

    async def _perform(self, actions: list[signals.Action]) -> bool:
        """False once the dialog is over."""
        for action in actions:
            match action:
                case signals.Prepare(texts):
                    self._speaker.prepare(texts)
                case signals.Report(event):
                    self._unnamed |= isinstance(event, CalledIn)
                    self._call_log.report(event)
                case signals.HangUp():
                    return False
                case _ if self._player and self._recorder:
                    await self._perform_on_line(action, self._player, self._recorder)
        return True

    async def _perform_on_line(self, action: signals.Action, player: Player, recorder: Recorder) -> None:
        match action:
            case signals.Say(id, text, slow) if not self._leg.ended.is_set():
                player.say(id, text, slow=slow)
            case signals.Hush():
                player.stop()
                self._listener.hushed(self.now())
                recorder.hushed(self.now())
                await self._leg.media.flush()
            case signals.Listen(question):
                self._listener.expect(question)
                recorder.secret = question == "code"
                self.step = question or "speaking"
            case signals.SendKeys(keys):
                recorder.note(f"dialed {keys}", self.now())
                with contextlib.suppress(AriError):  # the far end has hung up, and that signal follows
                    await self._leg.send_keys(keys)
            case signals.CallDesk(briefing):
                self.step = "transferring"
                self._spawn(lambda: self._call_desk(briefing, recorder))

    async def _call_desk(self, briefing: tuple[str, ...], recorder: Recorder) -> None:
        ringing = asyncio.create_task(transfer.ring_back(self._leg))
        desk = None
        try:
            with contextlib.suppress(NotConnected):
                # Not fenced: with the database away, a person is all that this provider can be offered.
                name = f"{self._id}-desk{len(self._tasks)}"
                desk = self._desk = await self._lines.dial(name, self.desk or self._lines.desk, fenced=False)
                await transfer.brief(desk, self._speaker, briefing)
                ringing.cancel()
                if not desk.ended.is_set():
                    return await self._bridge(desk, briefing, recorder)
            self._signals.put_nowait(signals.DeskUnanswered(self.now()))
        finally:
            ringing.cancel()
            if desk:
                await desk.close()

    async def _bridge(self, desk: Leg, briefing: tuple[str, ...], recorder: Recorder) -> None:
        recorder.note(f"coordinator joined, and was told: {' '.join(briefing)}", self.now())
        self.step = "with_coordinator"
        self._call_log.bridged(self.now())
        self._spawn(lambda: fallback.note_desk_took(self._leg.ari, self._id))
        self._signals.put_nowait(signals.DeskJoined(self.now()))
        await transfer.relay(
            self._leg,
            desk,
            lambda pcm: recorder.their_frame(pcm, self.now()),
            lambda pcm: recorder.coordinator_frame(pcm, self.now()),
        )
        recorder.note("hung up", self.now(), "coordinator")
        self._signals.put_nowait(signals.HungUp(self.now()))

    async def _clean_up(self) -> None:
        for task in self._tasks:
            task.cancel()
        # The line goes first. While it is ours it is kept from the desk, and nothing more will be said on it.
        closing = unwatched(self._leg.close(to_desk=self._to_desk)) if self.answered else None
        await asyncio.gather(*self._tasks, return_exceptions=True)
        self._listener.close()
        if not closing:
            return await self._keep_early_media()
        self.lost |= self._leg.lost
        self._leg.on_audio = lambda pcm: None
        ended_at = self.now()
        if self._player:
            self._player.stop()
        if self._desk:
            await self._desk.close()  # its task may have been cancelled while closing it
        await closing
        if self._recorder:
            await self._recorder.close(ended_at)
        return None

    async def _keep_early_media(self) -> None:
        if (began_at := self._early.began_at) is not None:
            recorder = Recorder(self._recording, began_at, self._call_log.write, self._call_log.recording_failed)
            self._call_log.recorded_unanswered()
            self._early.record(recorder)
            await recorder.close(self.now())

    @contextlib.contextmanager
    def _hearing(self) -> Iterator[None]:
        """Any fault in hearing costs the call its speech, and never its keys."""
        try:
            yield
        except Exception as error:
            self._listener.close()
            self._on_sound(sounds.Deaf(type(error).__name__))

    def _on_audio(self, pcm: Pcm) -> None:
        at = self._frames.frame(len(pcm) / RATE, self.now())
        self.quality.heard(pcm)
        with self._hearing():
            self._listener.feed(pcm, at)
            # While the desk is rung, the tone may be the echo of our own.
            if self._ringback.hear(pcm) and self.step != "transferring":
                self._on_change("passed_on")
        if self._recorder:
            self._recorder.their_frame(pcm, at)
        if self._listener.idle:
            self._leg.media.batch_frames()

    def _on_change(self, change: Change) -> None:
        (signal, words), now = _CHANGES[change], self.now()
        last, last_at = self._changed
        if self._recorder and (change != last or now - last_at > _RING_CYCLE_SECONDS):
            self._recorder.note(words, now, "provider")
        self._changed = change, now
        self._signals.put_nowait(signal(now))

    def _on_key(self, key: str, released_at: float) -> None:
        self.quality.key_signalled()
        if self._dtmf.event(key, released_at, now := self.now()):
            self._pressed(key, now)

    def _pressed(self, key: str, now: float) -> None:
        with self._hearing():
            self._listener.pressed()
        if self._recorder:
            self._recorder.pressed(key, now)
        self._signals.put_nowait(signals.Pressed(now, key))

    def _on_sound(self, sound: sounds.Sound) -> None:
        now = self.now()
        signal: signals.Signal | None = None
        match sound:
            case sounds.KeyTone() if self._dtmf.tone(sound.digit, now):
                self.quality.key_heard()
                self._pressed(sound.digit, now)
            case sounds.SpeechBegan():
                signal = signals.VoiceBegan(now)
            case sounds.Beep():
                signal = signals.Beeped(now)
            case sounds.Deaf():
                log.error("recognizer_failed", call=self._id, cause=sound.cause)
                signal = signals.WentDeaf(now)
            case sounds.Utterance():
                if sound.text and self._recorder:
                    self._recorder.heard(sound.text, sound.began_at, sound.uncertain)
                signal = signals.Heard(now, sound.text, sound.began_at, sound.faint, sound.ended_at - sound.began_at)
        if signal:
            self._signals.put_nowait(signal)

    # As the player's `PlaybackObserver`.

    def scheduled(self, pcm: Pcm, at: float) -> None:
        self._listener.played(pcm, at)
        if self._recorder:
            self._recorder.our_audio(pcm, at)

    def played(self, sentence: Sentence) -> None:
        if self._recorder:
            self._recorder.said(sentence.text, sentence.began_at)
            self._signals.put_nowait(signals.Played(self.now(), sentence.id))

    def cut(self, sentence: Sentence, share: float) -> None:
        if self._recorder:
            self._recorder.said(sentence.text, sentence.began_at, share)

    def synthesis_failed(self, error: Exception) -> None:
        log.error("synthesis_failed", call=self._id, cause=type(error).__name__)
        self.drop()


def _earlier_by(seconds: int, brief: Brief) -> Brief:
    """The system clock was stepped during a call, whose own clock was not."""
    turndowns = tuple(each.model_copy(update={"at": each.at - seconds}) for each in brief.turndowns)
    return replace(brief, turndowns=turndowns, checking_until=brief.checking_until and brief.checking_until - seconds)
