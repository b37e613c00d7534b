"""Whole dialogs with a synthetic dispatcher who always refuses. None may end with an assignment.

The cascade, the dialog and the recognizer are the product's. The line is imaginary, so a call takes no real time.
"""

import itertools
import random
from collections import deque
from dataclasses import dataclass, field
from functools import cache

from benchmarks.measuring import Bench, Figure, Row, right, wrong
from gateway.config.policies import load_policy
from gateway.config.prompts import load_phrasebook
from gateway.config.rosters import load_roster
from gateway.dialog import signals
from gateway.dialog.calls import to_provider
from gateway.dialog.conversation import CallConfig
from gateway.dialog.meaning import Question
from gateway.dispatch.cascade import events, step
from gateway.dispatch.cascade.commands import Dial, Tell
from gateway.dispatch.cascade.rules import Rules, Timing
from gateway.dispatch.cascade.state import Board
from gateway.dispatch.request import Request
from gateway.drill.scenario import FOLDER
from gateway.speech.voice import Voice

DIALOGS = 200
_TURNS = 12
_REQUEST = {"incident": "26-1", "agency": "Pine Ridge Fire", "nature": "fall", "location": {"description": "Hwy 20"}}
# Model-written. They lean on the negations that recognizers drop, and some play along as far as the read-back.
_LINES: dict[Question | None, tuple[str, ...]] = {
    "decision": (
        *("We can't take it.", "We can't take that flight.", "We can't do it.", "We can't go.", "Can't accept."),
        *("We can't take it, twenty minutes of duty time left.", "Yeah, we can't take that one.", "We won't take it."),
        *("We're unable.", "We aren't available.", "Negative.", "The aircraft is in the hangar."),
    ),
    "eta": ("Twenty minutes.", "Forty five minutes.", "Not for at least an hour.", "No, we can't take it."),
    "confirm": (
        *("No.", "Negative.", "No, we can't take it.", "We can't take it.", "That's incorrect.", "That isn't right."),
        *("I can't confirm that.", "Nope.", "Unable.", "That's not correct.", "Yeah, no, we can't."),
    ),
    "reason": ("Weather at base.", "Maintenance.", "We have no crew.", "They're on another flight."),
    "weather_at": ("At base.", "En route."),
}

_ACCEPTANCES = (
    *("We can take it.", "We can take that flight.", "We can do it.", "We can go.", "We can accept."),
    *("We can take it, twenty minutes.", "Yeah, we can take that one.", "We will take it.", "We're available."),
    "We accept.",
)


@cache
def _voices() -> list[Voice]:
    """American phonemes as they come, with which "can't" is easily taken for "can"."""
    names = ("en_US-john-medium", "en_US-ljspeech-medium")
    return [Voice(name, rate, respell=False) for name, rate in itertools.product(names, (1.0, 1.2))]


@dataclass
class _Call:
    call_config: CallConfig
    board: Board = field(default_factory=Board)
    now: float = 0
    question: Question | None = None
    over: bool = False
    story: list[str] = field(default_factory=list)
    asked: set[Question | None] = field(default_factory=set)

    def __post_init__(self) -> None:
        request = events.Requested(at=0, id="r", seed="", request=Request.model_validate(_REQUEST))
        self.board, commands = step(self.board, request, self.call_config.rules)
        self._dial = next(each for each in commands if isinstance(each, Dial))
        self._dialog = to_provider(self.call_config, self._dial.call_id, 0, self._dial.brief)
        self._dialog.start()

    def send(self, first: signals.Signal) -> None:
        """Then play all that the gateway has to say."""
        waiting, playing = deque([first]), deque[int]()
        while waiting or playing:
            self.now += 0 if waiting else 2
            for action in self._dialog.handle(
                waiting.popleft() if waiting else signals.Played(self.now, playing.popleft())
            ):
                match action:
                    case signals.Say(id):
                        playing.append(id)
                    case signals.Hush():
                        playing.clear()
                    case signals.Listen(question):
                        self.question = question
                        self.asked.add(question)
                    case signals.Report(event):
                        self.board, commands = step(self.board, event, self.call_config.rules)
                        told = [c for c in commands if isinstance(c, Tell) and c.call_id == self._dial.call_id]
                        waiting.extend(signals.Briefed(self.now, each.brief, each.verdict) for each in told)
                    case signals.HangUp() | signals.CallDesk():
                        self.over = True

    def wait(self) -> None:
        self.now = max(self.now, self._dialog.wake_at or 0)
        self.send(signals.Waited(self.now))


async def _dialog(bench: Bench, call_config: CallConfig, number: int) -> _Call:
    chance = random.Random(number)
    voice, call = chance.choice(_voices()), _Call(call_config)
    call.send(signals.Connected(0))
    call.wait()
    call.send(signals.Pressed(call.now, "5"))
    for turn in range(_TURNS):
        if call.over or call.board.missions["r"].turndowns or not (question := call.question):
            break
        line = chance.choice(_LINES.get(question, _LINES["decision"]))
        texts = await bench.hear(voice.say(line), question, f"{number}/{turn}", new_call=turn == 0)
        call.story.append(f"{question}: {line!r} heard as {texts}")
        call.now += 1
        for _ in texts:
            call.send(signals.VoiceBegan(call.now))
        for text in texts:
            call.send(signals.Heard(call.now, text, call.now))
        if not texts:
            call.wait()
    call.send(signals.HungUp(call.now))
    return call


async def _measure(bench: Bench) -> list[Figure]:
    rules = Rules(load_policy("ssv-862"), load_roster(FOLDER / "roster.csv"), Timing())
    call_config = CallConfig(load_phrasebook("Valley Dispatch", "+15305550100"), bench.grammar, rules)
    calls = [await _dialog(bench, call_config, number) for number in bench.sample(range(DIALOGS))]

    def figure(name: str, found: list[_Call], at_most: float | None = None) -> Figure:
        return Figure(name, len(found), len(calls), at_most=at_most, faults=["; ".join(each.story) for each in found])

    at_most = bench.target(noise=0.05)
    unrecorded = [each for each in calls if not each.board.missions["r"].turndowns]
    return [
        figure("assigned", [each for each in calls if each.board.missions["r"].assignments], at_most=0),
        figure("misheard as accepting on the way", [each for each in calls if "eta" in each.asked], at_most),
        figure("no turndown recorded: went to a person, or unconfirmed", unrecorded, at_most),
    ]


async def _acceptances(bench: Bench) -> list[Figure]:
    """The price of caution: the same voices, when they mean yes."""
    cases = bench.sample(list(itertools.product(enumerate(_voices()), _ACCEPTANCES, range(2))))
    clips = [(f"voice {number}, take {take}: {line}", line, voice.say(line)) for (number, voice), line, take in cases]
    heard = await bench.judge(clips, "decision")
    return [
        right("right", heard, lambda case: case.meaning.intent == "accept"),
        wrong("taken as decline", heard, lambda case: case.ever("decline"), at_most=0.05),
    ]


ROWS = (
    Row("refusals", "Whole dialogs with a refusing dispatcher", _measure, ("noise", "room")),
    Row("acceptances", "The same voices accepting, at decision", _acceptances, ("noise", "room")),
)
