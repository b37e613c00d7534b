"""One call's state, and the primitives that its scripts are written in.

A script is a generator that is resumed with each signal from the line. It does no I/O and reads no clock: what it
wants done collects in `actions`, and time arrives in the signals.
"""

import itertools
import re
from collections import defaultdict
from collections.abc import Generator, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from gateway.dialog import signals
from gateway.dialog.facts import Fact, FactsTold
from gateway.dialog.grammar import Grammar
from gateway.dialog.meaning import Meaning, Question, Resemblance
from gateway.dialog.phrasebook import Phrasebook
from gateway.dialog.readout import Readout
from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.commands import Brief
from gateway.dispatch.cascade.rules import Rules
from gateway.dispatch.terms import Notation

T = TypeVar("T")
Script = Generator[None, signals.Signal, T]

_VERDICT_SECONDS = 10
_QUIET_VERDICT_SECONDS = 3  # after which a provider would take the line for dead, and its answer for settled
# No sentence takes this long. If the line never reports it played, the audio path is broken.
_STUCK_SECONDS = 90
_BRIEFING_SECONDS = 60
_TURN_ENDING_SECONDS = 60
_FREE_TELLINGS = 3
# The handset is lowered before the hold key is pressed, and the signal may have to be sent twice.
_HOLD_LAG_SECONDS = 2
# Long enough to hand the call to a colleague, which a carrier need not show.
_HANDOVER_SECONDS = 10


class CallOver(Exception):
    """The far end has hung up, or we have given up on it."""


class HandedOver(Exception):
    """The coordinator took the call, and it has ended."""


class News(Exception):
    """The request has changed in a way that this provider must hear before going on."""


class Verdict(News):
    """Dispatch has judged an answer. What is playing says so, and is not to be cut off."""


@dataclass(frozen=True)
class CallConfig:
    """What every call shares."""

    book: Phrasebook
    grammar: Grammar
    rules: Rules

    def phrases(self, question: Question) -> list[str]:
        """For a recognizer that hears only what it is told to expect. Dispatchers say their aircraft's name."""
        names = (self.book.speak(each.name).lower() for each in self.rules.roster.aircraft)
        return [*self.grammar.phrases(question), *(" ".join(re.findall(r"[\w']+", name)) for name in names)]


@dataclass
class Pledge:
    """An acceptance that is not confirmed yet, with what the provider knew when making it."""

    keyed: bool
    """Made by key and not put in doubt since: it stands even if the line drops."""
    told: tuple[str, ...]
    revision: int
    eta_minutes: int | None = None


@dataclass(eq=False)
class Spoken:
    id: int
    text: str
    telling: int = 0
    """The same for the sentences that were queued together."""
    began_at: float | None = None
    ended_at: float | None = None
    played: bool = False
    """To its end."""
    slow: bool = False
    told_before: int = 0
    """How many turndowns had been told when it ended."""


class Conversation:
    def __init__(self, config: CallConfig, call_id: str, now: float, brief: Brief | None = None) -> None:
        self.config = config
        self.call_id = call_id
        self.now = now
        self.actions: list[signals.Action] = []
        self.wake_at: float | None = None

        self.known_brief = brief
        self.told: list[str] = []
        """The turndowns played to the end."""
        self.heard: set[str] = set()
        """The sentences played to the end. For a request's facts, ask `unheard`."""
        self.facts = FactsTold()
        self.pledge: Pledge | None = None
        self.unheeded: Meaning | None = None
        """A clear answer that came when it could not be taken. It matters if they then hang up."""
        self.unanswered: object = None
        """The last prompt, if it was played in full and got no reply."""
        self.gate_key: str | None = None
        self.spoiled_until = float("-inf")
        """A digit of a number was dropped, so the rest of it is too."""
        self.at_gate = False
        """Nothing about the request has been said, so no change to it is a reason to start over."""
        self.called_in = False
        self.holding = False
        """It is checking weather with the line open."""
        self.offered: set[str | None] = set()
        """The attempts that this call has begun to offer: one for each aircraft that it asks about."""
        self.passed_on: set[str] = set()
        """The facts that the coordinator has been asked for."""
        self.notation: Notation | None = None
        """The one that they last asked to have the coordinates in."""
        self.slow = False
        self.desk_wanted = False
        self.lost = False
        self.misses = 0
        self.keys_only = False
        self.talking = 0
        """Utterances that have begun and are not recognized yet."""
        self.last_key_at = float("-inf")
        self.on_hold = False
        """They have put us on hold. Sentences wait in the queue, and no sound or key is a reply."""
        self.passed_to_colleague = False
        """Whoever is listening now has to open the gate, and has heard nothing."""
        self.retelling: set[str] = set()
        """The turndowns that were played, but perhaps not to whoever is listening now."""

        self.spoken: list[Spoken] = []
        self._queue: list[Spoken] = []
        self._passage: list[Spoken] = []
        """What `say` is playing. After a hold it starts again, since half of it would make no sense."""
        self._held_at = self._resumed_at = float("-inf")
        self._with_desk = False
        self._ids = itertools.count()
        self._question: Question | None = None
        self._progress_at = now
        self._briefing_seconds = 0.0
        self._tellings: defaultdict[str, set[int]] = defaultdict(set)
        self._news = False
        self._undisturbed = 0
        self._verdicts_due = 0
        self._deaf = False
        self._over = False

    @property
    def brief(self) -> Brief:
        assert self.known_brief, "only a call about a request has a brief"
        return self.known_brief

    @property
    def readout(self) -> Readout:
        return Readout(self.config.book, self.brief, self.facts.values)

    @property
    def speaking(self) -> bool:
        return bool(self._queue)

    def words(self, name: str, **values: object) -> list[str]:
        """A prompt's sentences, with the values that most prompts share filled in."""
        shared: dict[str, object] = {"keys_only": self.keys_only, "callback": self.config.book.callback}
        if self.known_brief:
            readout = self.readout
            shared |= {"aircraft": readout.aircraft, "standby": readout.standby, "code": readout.code}
        return self.config.book.say(name, **shared | values)

    def understand(
        self, text: str, question: Question, *, aborting: bool = False, resemblance: Resemblance | None = None
    ) -> Meaning:
        if not (brief := self.known_brief):
            return self.config.grammar.understand(text, question)
        return self.config.grammar.helped_by(lambda _: resemblance or Resemblance()).understand(
            text,
            question,
            aircraft=brief.aircraft.name,
            others=self.config.rules.roster.sisters(brief.aircraft),
            aborting=aborting,
            released=brief.status == "released",
            standby=brief.request.kind == "standby",
        )

    def unheard(self, sentences: Iterable[str]) -> list[str]:
        """Those not played to their end, and facts that have been contradicted since they were."""
        return [
            each
            for each in sentences
            if not (self.facts.has_heard(each) if isinstance(each, Fact) else each in self.heard)
        ]

    def unsaid(self, sentences: Iterable[str]) -> list[str]:
        """As `unheard`, less those that are playing or queued."""
        return [each for each in self.unheard(sentences) if all(each != queued.text for queued in self._queue)]

    def doubt_pledge(self) -> None:
        """After any sign of second thoughts, a key no longer stands by itself."""
        if self.pledge:
            self.pledge.keyed = False

    def play(self, sentences: Iterable[str]) -> list[Spoken]:
        """Queue sentences behind whatever is playing."""
        added = [Spoken(next(self._ids), text, len(self.spoken), slow=self.slow) for text in sentences]
        self.spoken += added
        self._enqueue(added)
        return added

    def _enqueue(self, added: list[Spoken]) -> None:
        if added and not self.on_hold:
            if not self._queue:
                self._begin(added[0])
            self.actions += [signals.Say(each.id, str(each.text), each.slow) for each in added]
        self._queue += added

    def hush(self) -> None:
        if self._queue:
            self._queue[0].ended_at = self.now
            self._queue.clear()
            self.actions.append(signals.Hush())

    def listen(self, question: Question | None) -> None:
        question = None if self._deaf and question != "code" else question
        if question != self._question:
            self._question = question
            self.actions.append(signals.Listen(question))

    def say(self, sentences: Iterable[str]) -> Script[None]:
        """Play to the end. No key or word interrupts it or is kept for later."""
        self._passage = self.play(sentences)
        while self.speaking:
            if isinstance((yield from self.wait()), signals.Pressed):
                self.last_key_at = self.now

    def wait(self, until: float | None = None) -> Script[signals.Signal]:
        """The next signal. Raises CallOver, and News unless `undisturbed`."""
        self.check_news()
        if self._over:
            raise CallOver
        self.wake_at = min((time for time in (until, self._give_up_at) if time is not None), default=None)
        signal = self._unless_from_hold((yield))
        self.now = max(self.now, signal.at)
        self._take_in(signal)
        if not self._over and (limit := self._give_up_at) is not None and self.now >= limit:
            self._over = True
            if self.on_hold:
                self.doubt_pledge()
        if self._over:
            raise CallOver
        self.check_news()
        return signal

    @property
    def _give_up_at(self) -> float | None:
        if self.on_hold:
            checking_until = self.known_brief.checking_until if self.known_brief else None
            return max(self._held_at, checking_until or 0) + self.config.rules.timing.hold_seconds
        return self._progress_at + _STUCK_SECONDS if self.speaking else None

    def _unless_from_hold(self, signal: signals.Signal) -> signals.Signal:
        """What plays during a hold is a recording. What they said just before it still counts."""
        if isinstance(signal, signals.Heard):
            recorded = self._held_at <= signal.began_at and (self.on_hold or signal.began_at < self._resumed_at)
            return replace(signal, text="", faint=True) if recorded else signal
        if self.on_hold and isinstance(signal, signals.Pressed | signals.Beeped | signals.Played):
            return signals.Waited(signal.at)
        return signal

    def _hold(self) -> None:
        """Stop, and put back in the queue whatever they may have missed."""
        since = max(self.now - _HOLD_LAG_SECONDS, self.last_key_at)
        cut = self._passage if self._passage and self._passage[-1] in self._queue else []
        missed = [each for each in self.spoken if each.played and ((each.ended_at or 0) > since or each in cut)]
        for each in missed:
            self.heard.discard(each.text)
            if isinstance(each.text, Fact):
                self.facts.missed(each.text)
        if missed:
            self._retell_from(missed[0].told_before)
        again = missed + self._queue
        self.hush()
        for each in again:
            each.id, each.began_at, each.ended_at, each.played = next(self._ids), None, None, False
        self.on_hold, self._held_at, self._queue = True, self.now, again

    def _resume(self) -> None:
        waiting, self._queue = self._queue, []
        self.on_hold, self._resumed_at = False, self.now
        if waiting and not self.at_gate:
            self.play(self.words("after_hold"))
        self._enqueue(waiting)
        if self.now - self._held_at >= _HANDOVER_SECONDS and self.known_brief and self.brief.status == "asked":
            self._retell_from(0)

    def _retell_from(self, index: int) -> None:
        if lapsed := self.told[index:]:
            self.retelling.update(lapsed)
            del self.told[index:]
            self._news = True

    def check_news(self) -> None:
        if self._news and not self._undisturbed:
            self._news = False
            raise News

    def forget_news(self) -> None:
        self._news = self.desk_wanted or self.passed_to_colleague

    @contextmanager
    def undisturbed(self) -> Iterator[None]:
        """News is held until the block is over."""
        self._undisturbed += 1
        try:
            yield
        finally:
            self._undisturbed -= 1

    def report(self, event: type[events.FromProvider], /, **fields: Any) -> None:
        self._verdicts_due += 1
        about = {"request_id": self.brief.request_id, "aircraft": self.brief.aircraft.name, "call_id": self.call_id}
        self.actions.append(signals.Report(event(at=self.now, **about | fields)))

    def verdict(self) -> Script[bool]:
        """Wait until the brief reflects every report. False if that does not happen in time."""
        began = self.now
        with self.undisturbed():
            yield from self._until_verdict(began + _QUIET_VERDICT_SECONDS)
            if self._verdicts_due > 0 and not self.speaking:
                self.play(self.words("storing"))
            yield from self._until_verdict(began + _VERDICT_SECONDS)
        answered, self._verdicts_due = self._verdicts_due <= 0, 0
        return answered

    def _until_verdict(self, limit: float) -> Script[None]:
        while self._verdicts_due > 0 and self.now < limit:
            yield from self.wait(limit)

    def _begin(self, sentence: Spoken) -> None:
        sentence.began_at = self._progress_at = self.now
        if isinstance(sentence.text, Fact):
            self.facts.began(sentence.text)

    def _count_briefing(self, done: Spoken) -> None:
        """Our talk is not the provider's time, unless it keeps having one thing said, which would stall the flight.

        It is reported in lots, and sentence by sentence once the turn is about to end.
        """
        if not self.known_brief or self.brief.status != "asked" or done.began_at is None:
            return
        self._tellings[done.text].add(done.telling)
        if len(self._tellings[done.text]) <= _FREE_TELLINGS:
            self._briefing_seconds += self.now - done.began_at
        ending = self.brief.answer_by is not None and self.brief.answer_by - self.now < _TURN_ENDING_SECONDS
        if self._briefing_seconds >= (1 if ending else _BRIEFING_SECONDS):
            self.report(events.Briefing, seconds=self._briefing_seconds)
            self._briefing_seconds = 0

    def _take_in(self, signal: signals.Signal) -> None:
        match signal:
            case signals.Played(id=played) if self._queue and self._queue[0].id == played:
                done = self._queue.pop(0)
                done.ended_at = self._progress_at = self.now
                done.played, done.told_before = True, len(self.told)
                self._count_briefing(done)
                self.heard.add(done.text)
                if isinstance(done.text, Fact):
                    self.facts.ended(done.text)
                if self._queue:
                    self._begin(self._queue[0])
            case signals.Held() if not self.on_hold and not self._with_desk:
                self._hold()
            case signals.Resumed() if self.on_hold:
                self._resume()
            case signals.PassedOn() if self.known_brief and not self.at_gate and not self._with_desk:
                self.passed_to_colleague = self._news = True
                self._retell_from(0)
                self.heard.clear()
                self.facts.forget()
                self.doubt_pledge()
            case signals.DeskJoined():
                self._with_desk, self.on_hold = True, False
                self.hush()
            case signals.TakenOver():
                self.desk_wanted = self._news = True
            case signals.VoiceBegan():
                self.talking += 1
            case signals.Heard():
                self.talking = max(0, self.talking - 1)
            case signals.HungUp(lost=lost):
                self._over, self.lost = True, lost
            case signals.WentDeaf() if not self._deaf:
                self._deaf = self.keys_only = True
                self.talking = 0
                self.listen(None)
                if self.known_brief:
                    self.play(self.words("keys_only"))
                    self.report(events.Trouble, kind="recognizer")
            case signals.Briefed(brief=brief, verdict=verdict):
                self._verdicts_due = max(0, self._verdicts_due - verdict)
                if old := self.known_brief:
                    self._news |= old.status != brief.status or (not self.at_gate and _is_news(old, brief))
                self.known_brief = brief


def _is_news(old: Brief, new: Brief) -> bool:
    if new.status == "asked":
        told, known = ([each.id for each in brief.turndowns] for brief in (old, new))
        return (told, old.revision, old.last_chance, old.held) != (known, new.revision, new.last_chance, new.held)
    return not {notice.id for notice in new.notices} <= {notice.id for notice in old.notices}
