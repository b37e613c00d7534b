"""The real cascade and dialogs on imaginary phones, with a clock that jumps. A test reads as the conversation."""

import tempfile
from functools import cache
from pathlib import Path

from gateway.config.grammars import load_grammar
from gateway.config.policies import load_policy
from gateway.config.prompts import load_phrasebook
from gateway.config.rosters import load_roster
from gateway.dialog import calls, signals
from gateway.dialog.conversation import CallConfig
from gateway.dispatch.cascade import commands, events, step
from gateway.dispatch.cascade.callers import find_caller
from gateway.dispatch.cascade.rules import Rules, Timing
from gateway.dispatch.cascade.state import Board
from gateway.dispatch.request import Request
from gateway.drill.scenario import FOLDER

SECONDS_A_WORD = 0.35
REQUEST = {
    "incident": "26-004817",
    "agency": "Pine Ridge Fire",
    "nature": "motorcycle crash",
    "location": {"coordinates": "39 13.14N 121 03.66W", "description": "Hwy 20 at Jones Rd"},
    "patients": 1,
    "patient_weight": "180 lb",
    "ground_contact": "Engine 42",
    "clinical": "child with head injury",
}


@cache
def call_config(policy="ssv-862", roster="roster.csv"):
    return call_config_with(Rules(load_policy(policy), load_roster(FOLDER / roster), Timing()))


def call_config_with(rules):
    return CallConfig(load_phrasebook("Valley Dispatch", "+15305550100"), load_grammar(), rules)


def call_config_of(fleet=None, **policy):
    """With changes to the policy, and with `fleet` as (aircraft, provider, phone), the closest first."""
    rules = call_config().rules
    roster = rules.roster
    if fleet:
        rows = [f"{','.join(each)},{39.31 + at / 50},-120.9,{at + 1}" for at, each in enumerate(fleet)]
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "roster.csv"
            path.write_text("\n".join(["aircraft,provider,phone,latitude,longitude,priority", *rows]))
            roster = load_roster(path)
    return call_config_with(Rules(rules.policy.model_copy(update=policy), roster, rules.timing))


class Center:
    def __init__(self, given=None, **request):
        self.call_config = given or call_config()
        self.now = 1_800_000_000.0
        self.board = Board()
        self.phones = []
        self.stalled = False
        self.notes = []
        self._queue = []
        self.request("r1", **request)

    def seconds_to_say(self, text):
        return len(text.split()) * SECONDS_A_WORD

    def request(self, id, **fields):
        request = Request.model_validate(REQUEST | fields)
        self.submit(events.Requested(at=self.now, id=id, seed=id, request=request))

    @property
    def mission(self):
        return self.board.missions["r1"]

    @property
    def outcomes(self):
        return [(each.aircraft, each.outcome) for each in self.mission.attempts]

    @property
    def assigned(self):
        return [(each.aircraft, each.eta_minutes) for each in self.mission.assignments]

    @property
    def alerts(self):
        return [each.kind for each in self.mission.alerts]

    def sent(self, kind):
        """The webhooks of one type."""
        return [each.data for each in self.notes if each.to_cad and each.type == kind]

    def do(self, kind, **fields):
        if issubclass(kind, events.FromProvider):
            fields["channel"] = "coordinator"
        self.submit(kind(at=self.now, request_id="r1", by="coordinator 1", **fields))

    def submit(self, event):
        self._queue.append(event)
        if len(self._queue) > 1 or self.stalled:
            return
        try:
            while self._queue:
                event = self._queue[0].model_copy(update={"at": self.now})
                self.board, made = step(self.board, event, self.call_config.rules)
                for command in made:
                    self._carry_out(command)
                self._queue.pop(0)
        finally:
            self._queue.clear()

    def _carry_out(self, command):
        match command:
            case commands.Dial(call_id, line, brief):
                dialog = calls.to_provider(self.call_config, call_id, self.now, brief, line.extension)
                self.phones.append(Phone(self, call_id, brief.aircraft.name, dialog, brief.request_id))
            case commands.RingDesk(call_id, alerts):
                self.phones.append(
                    Phone(self, call_id, "desk", calls.to_desk(self.call_config, call_id, self.now, alerts))
                )
            case commands.Note():
                self.notes.append(command)
            case commands.LogFault(_, error):
                raise error
            case commands.Tell(call_id, brief, verdict):
                for phone in self.phones:
                    if phone.call_id == call_id:
                        phone.signal(signals.Briefed(self.now, brief, verdict))

    def ringing(self, name):
        return next((each for each in self.phones if each.name == name and not each.connected and not each.over), None)

    def answer(self, name):
        phone = self.ringing(name)
        assert phone, f"{name} is not ringing; these are: {[p.name for p in self.phones if self.ringing(p.name)]}"
        return phone.connect()

    def reach(self, name):
        """Answer, and open the gate."""
        return self.answer(name).hears("Press any key").presses("5")

    def deciding(self, name):
        return self.reach(name).hears("zero for a person")

    def call_from(self, number):
        call_id = f"in-{len(self.phones)}"
        caller = find_caller(self.board, self.call_config.rules, number, self.now)
        self.phones.append(
            phone := Phone(self, call_id, number, calls.from_provider(self.call_config, call_id, self.now, caller))
        )
        return phone.connect()

    def run(self, seconds, until=lambda: False):
        limit = self.now + seconds
        while not until():
            due = [(each.due_at, each.tick) for each in self.phones if each.due_at is not None]
            if self.board.due_at is not None and not self.stalled:
                due.append((self.board.due_at, lambda: self.submit(events.Tick(at=self.now))))
            at, act = min(due, key=lambda each: each[0], default=(limit + 1, None))
            if at > limit:
                self.now = limit
                return False
            self.now = max(self.now, at)
            act()
        return True


class Phone:
    def __init__(self, center, call_id, name, dialog, request_id=None):
        self.center, self.call_id, self.name, self.request_id = center, call_id, name, request_id
        self.connected = self.over = self.at_desk = self.on_hold = False
        self.pressed = ""
        self.heard, self.heard_slowly, self.keys_sent, self.briefings = [], [], [], []
        self._dialog, self._playing, self._played_at, self._read = dialog, [], None, 0
        self._perform(dialog.start())

    @property
    def transcript(self):
        return " ".join(self.heard)

    @property
    def speaking(self):
        return bool(self._playing) and not self.over

    @property
    def due_at(self):
        times = [self._played_at if self._playing else None, self._dialog.wake_at]
        return None if self.over else min((each for each in times if each is not None), default=None)

    def tick(self):
        if self._playing and self._played_at <= self.center.now:
            done = self._playing.pop(0)
            self.heard += [] if self.on_hold else [done.text]
            self.heard_slowly += [done.text] * done.slow
            self._time_next()
            self.signal(signals.Played(self.center.now, done.id))
        else:
            self.signal(signals.Waited(self.center.now))

    def _time_next(self):
        if self._playing:
            self._played_at = self.center.now + self.center.seconds_to_say(self._playing[0].text)

    def signal(self, signal):
        self.at_desk &= not isinstance(signal, signals.DeskUnanswered)
        if isinstance(signal, signals.Held | signals.Resumed):
            self.on_hold = isinstance(signal, signals.Held)
        self.pressed += getattr(signal, "key", "")
        if not self.over:
            self._perform(self._dialog.handle(signal))
        return self

    def _perform(self, actions):
        reports = []
        for action in actions:
            match action:
                case signals.Say():
                    self._playing.append(action)
                    if len(self._playing) == 1:
                        self._time_next()
                case signals.Hush():
                    self._playing.clear()
                case signals.SendKeys(keys):
                    self.keys_sent.append((self.center.now, keys))
                case signals.CallDesk(briefing):
                    self.at_desk = True
                    self.briefings.append(" ".join(briefing))
                case signals.Report(event):
                    self.request_id = getattr(event, "request_id", self.request_id)
                    reports.append(event)
                case signals.HangUp():
                    self.over = True
                    if self.request_id:
                        reports.append(events.CallEnded(at=0, request_id=self.request_id, call_id=self.call_id))
                    elif self.name == "desk":
                        reports.append(events.DeskCallEnded(at=0, call_id=self.call_id))
        for event in reports:
            self.center.submit(event)

    def connect(self):
        self.connected = True
        return self.signal(signals.Connected(self.center.now))

    def hears(self, *phrases, within=120):
        """Listen to the end of the sentence that holds each phrase, in turn."""
        for phrase in phrases:

            def found(phrase=phrase):
                return [i for i in range(self._read, len(self.heard)) if phrase.lower() in self.heard[i].lower()]

            self.center.run(within, lambda: self.over or found())
            assert found(), f"never heard {phrase!r}, but: {self.heard[self._read :]}"
            self._read = found()[0] + 1
        return self

    def hears_out(self):
        """Listen until the gateway has spoken and stopped."""
        before = len(self.heard)
        assert self.center.run(120, lambda: self.over or (self.heard[before:] and not self.speaking))
        self._read = len(self.heard)
        return self

    def waits(self, seconds):
        self.center.run(seconds)
        return self

    def presses(self, keys, after=0.8, gap=0.3):
        for index, key in enumerate(keys):
            self.waits(gap if index else after).signal(signals.Pressed(self.center.now, key))
        return self

    def says(self, text, after=0.5, seconds=1.0, faint=False, resemblance=None):
        self.waits(after)
        began = self.center.now
        self.signal(signals.VoiceBegan(began)).waits(seconds)
        return self.signal(signals.Heard(self.center.now, text, began, faint, seconds, resemblance))

    def happens(self, kind):
        return self.signal(kind(self.center.now))

    def hangs_up(self):
        return self.happens(signals.HungUp)

    def is_hung_up_on(self, within=300):
        assert self.center.run(within, lambda: self.over), f"still on the line after: {self.heard[-3:]}"
        return self

    def accepts(self, eta="18"):
        """By keys, from the decision to the end of the call."""
        self.presses("1").hears("press pound").presses(f"{eta}#").hears("If that is wrong").presses("1")
        return self.hears(
            "is assigned" if self.center.mission.request.kind == "response" else "stand-by"
        ).is_hung_up_on()
