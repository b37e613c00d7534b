"""From the moment a call is answered until a person is known to be listening."""

import math
import re

from gateway.dialog import signals
from gateway.dialog.conversation import CallOver, Conversation, Script
from gateway.dialog.listening import is_echo
from gateway.dialog.meaning import Machine
from gateway.dispatch.cascade import events

_SILENT_ANSWER_SECONDS = 2.0
_AFTER_GREETING_SECONDS = 0.3
_LONGEST_GREETING_SECONDS = 20
_GATE_PAUSE_SECONDS = 4
_GRACE_SECONDS = 20
_VOICEMAIL_PAUSE_SECONDS = 3
_LONGEST_VOICEMAIL_GREETING_SECONDS = 30
_KEY_SECONDS = 0.3
_COMMA_SECONDS = 1.0

_OUTCOMES: dict[Machine | None, tuple[str, str]] = {
    None: ("no_answer", "the call was answered, but nobody responded"),
    "hold": ("no_answer", "the call was left on hold"),
    "menu": ("no_answer", "a phone menu answered; the roster's extension may need its digits"),
    "screening": ("no_answer", "call screening did not put the call through"),
    "voicemail": ("voicemail", "voicemail answered"),
    "intercept": ("failed", "an announcement says that the number is not in service"),
}


class Gate:
    def __init__(self, conversation: Conversation, extension: str, *, transferred: bool = False) -> None:
        self._c = conversation
        self._extension = extension
        self._transferred = transferred
        self._began = conversation.now
        self._machine: Machine | None = "hold" if transferred else None
        self._beeped = False
        self._opened = self._reported = False
        self._overheard: list[str] = []
        self._greeted = False
        """Something was said that no machine says."""
        self._mailbox_offered = False
        self._grace = 0.0

    def open(self) -> Script[None]:
        """Returns once the gate is open; otherwise reports why not and raises CallOver. Can be run again after News."""
        try:
            yield from self._open()
        except CallOver:
            self._report()
            raise

    def get_through(self) -> Script[None]:
        """Hear the greeting out, and send the extension."""
        c = self._c
        c.listen("greeting")
        yield from self._until_quiet(_SILENT_ANSWER_SECONDS, _LONGEST_GREETING_SECONDS)
        if self._extension and self._machine != "intercept":
            with c.undisturbed():
                yield from self._dial(self._extension)
            self._extension = ""
            self._machine, self._overheard, self._beeped, self._began = None, [], False, c.now
            yield from self._until_quiet(_SILENT_ANSWER_SECONDS, _LONGEST_GREETING_SECONDS)

    def _open(self) -> Script[None]:
        c = self._c
        yield from self.get_through()
        rounds = 0
        introduction = c.readout.introduction()
        while not self._opened:
            if self._machine == "intercept":
                raise CallOver
            if self._machine == "voicemail":
                yield from self._voicemail()
                continue
            if c.now >= self._limit:
                raise CallOver
            if self._machine == "screening" and self._overheard:
                self._overheard = []
                yield from self._until_quiet(_AFTER_GREETING_SECONDS, _LONGEST_GREETING_SECONDS)
                c.play(c.words("screening"))
            rounds += 1
            yield from self._offer_gate(introduction, short=rounds == 1 and not self._machine)
        c.hush()
        # However early the key came, they hear who is calling and that the call is recorded. After a wait, whoever
        # opened the gate may not be who heard it.
        waited = rounds > (1 if self._machine else 2)
        yield from c.say(each for each in introduction if each not in c.heard or (waited and each == introduction[0]))

    @property
    def _limit(self) -> float:
        timing = self._c.config.rules.timing
        allowed = timing.hold_seconds if self._machine in ("hold", "screening") else timing.gate_seconds
        checking_until = self._c.brief.checking_until if self._transferred else None
        return max(self._began + allowed + self._grace, checking_until or 0)

    def _offer_gate(self, introduction: list[str], *, short: bool) -> Script[None]:
        c = self._c
        c.listen("gate")
        c.play(introduction + ((short and c.words("gate_short")) or c.words("gate")))
        again_at = math.inf
        while c.now < (until := self._limit if c.talking else min(again_at, self._limit)):
            if self._machine in ("voicemail", "intercept"):
                break
            if self._opened and (introduction[-1] in c.heard or not c.speaking):
                return
            was_speaking = c.speaking
            self._take((yield from c.wait(until)), can_open=introduction[0] in c.heard)
            if was_speaking and not c.speaking:
                again_at = c.now + _GATE_PAUSE_SECONDS
        c.hush()

    def _until_quiet(self, pause: float, longest: float) -> Script[None]:
        """Let the far end finish: until it has been silent for `pause`, or for a moment once it has spoken."""
        c = self._c
        limit, until = c.now + longest, c.now + pause
        while c.now < (limit if c.talking else min(until, limit)) and not self._opened:
            signal = yield from c.wait(limit if c.talking else min(until, limit))
            self._take(signal, can_open=False)
            if self._beeped and self._machine and not c.talking:
                return
            if isinstance(signal, signals.Heard):
                until = c.now + (pause if self._machine == "voicemail" else _AFTER_GREETING_SECONDS)
                if self._machine == "intercept":
                    return

    def _take(self, signal: signals.Signal, *, can_open: bool) -> None:
        c = self._c
        if isinstance(signal, signals.Pressed):
            # Our own extension digits can come back as echo.
            self._opened = self._opened or c.now > c.last_key_at
            c.last_key_at, c.gate_key = max(c.last_key_at, c.now), signal.key
        elif isinstance(signal, signals.Beeped):
            # A recorded line beeps too, so a beep alone proves nothing. It only says when to leave the message.
            self._beeped = True
            self._machine = "voicemail" if self._mailbox_offered else self._machine
        elif isinstance(signal, signals.Held):
            self._machine = self._machine or "hold"
        elif isinstance(signal, signals.Resumed):
            self._grace += max(0, c.now + _GRACE_SECONDS - self._limit)
        elif isinstance(signal, signals.VoiceBegan):
            self._beeped = False
        elif isinstance(signal, signals.Heard) and signal.text and not is_echo(c, signal):
            if signal.faint and self._greeted:
                return  # someone else in the room
            self._overhear(signal, can_open=can_open)

    def _overhear(self, heard: signals.Heard, *, can_open: bool) -> None:
        c = self._c
        self._overheard = [*self._overheard[-1:], heard.text]
        meaning, decision = c.understand(heard.text, "gate"), c.understand(heard.text, "readout")
        names_aircraft = c.known_brief and c.brief.aircraft.name.split()[0].casefold() in heard.text.casefold()
        if can_open and not self._machine and (self._greeted or names_aircraft):
            # "Is unavailable" and "not in service" mark a machine only as its first words. This is a person's line.
            machine = decision.machine
        else:
            # A pause can fall in the middle of the telling words.
            machine = meaning.machine or c.understand(" ".join(self._overheard), "greeting").machine
        decided = not machine and decision.intent in ("accept", "decline") and self._machine in (None, "hold")
        if (meaning.intent in ("ready", "human") or decided) and can_open and not heard.faint and not c.talking:
            self._opened = self._machine != "voicemail"
            c.unheeded = decision if decided and meaning.intent != "ready" and c.brief.status == "asked" else None
        elif machine:
            self._note_machine(machine, heard.text)
        else:
            self._greeted = True
            self._machine = self._machine or ("hold" if meaning.intent == "wait" else None)
            if not self._grace and self._limit - c.now < _GRACE_SECONDS:
                self._grace = _GRACE_SECONDS  # a person has picked up at the last moment

    def _note_machine(self, machine: Machine, text: str) -> None:
        """A queue that offers to take a message is still a queue, until it beeps."""
        clauses = (self._c.understand(each, "greeting").machine for each in re.split(r"[,.;]| or ", text))
        self._mailbox_offered = machine == "voicemail" and (self._machine == "hold" or "hold" in clauses)
        if self._machine != "voicemail":
            self._machine = "hold" if self._mailbox_offered else machine

    def _dial(self, extension: str) -> Script[None]:
        c = self._c
        for index, keys in enumerate(extension.split(",")):
            until = c.now + (_COMMA_SECONDS if index else 0)
            yield from self._pause(until)
            if keys:
                c.actions.append(signals.SendKeys(keys))
                c.last_key_at = c.now + len(keys) * _KEY_SECONDS + _COMMA_SECONDS
                yield from self._pause(c.now + len(keys) * _KEY_SECONDS)

    def _pause(self, until: float) -> Script[None]:
        while self._c.now < until:
            yield from self._c.wait(until)

    def _voicemail(self) -> Script[None]:
        """Returns only if a person picks up and presses a key."""
        c = self._c
        asked = c.brief.status == "asked"
        if not self._beeped:
            yield from self._until_quiet(_VOICEMAIL_PAUSE_SECONDS, _LONGEST_VOICEMAIL_GREETING_SECONDS)
        if self._opened:
            return
        self._report()  # now, so that the next provider is dialed while the message plays
        c.listen(None)
        with c.undisturbed():
            c.play(c.words("voicemail", asked=asked))
            while c.speaking and not self._opened:
                if isinstance(signal := (yield from c.wait()), signals.Pressed):
                    self._take(signal, can_open=True)
            if not self._opened:
                raise CallOver
            # It has lost its turn, and can still answer as a provider who calls in can.
            c.hush()
            c.report(events.CalledIn)
            yield from c.verdict()
            c.forget_news()

    def _report(self) -> None:
        if not self._reported and not self._c.lost:
            self._reported = True
            outcome, detail = _OUTCOMES[self._machine]
            self._c.report(events.Unreached, outcome=outcome, detail=detail, bad_number=self._machine == "intercept")
