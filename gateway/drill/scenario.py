"""Scenario files: a request, and what each desk does when its phone rings."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, ValidationInfo

from gateway.config.channels import RadioChannel
from gateway.config.fields import JurisdictionName
from gateway.config.policies import load_policy
from gateway.config.rosters import load_roster
from gateway.config.zones import load_area
from gateway.dispatch.cascade.rules import Rules, Timing
from gateway.dispatch.jurisdictions import CENTER, Jurisdiction
from gateway.dispatch.policy import Policy
from gateway.dispatch.request import Request
from gateway.dispatch.terms import State
from gateway.errors import InputError, invalid
from gateway.files import read_toml
from gateway.speech.audio import read_wav

FOLDER = Path(__file__).parent / "scenarios"
CENTER_NAME = "Valley Dispatch"
COORDINATOR = "coordinator"
RADIO = "radio"
OWN_NUMBERS = {COORDINATOR: "+15305550199", RADIO: "+15305550198"}

_SECONDS = (r"\d{1,3}(\.\d+)?", "a number of seconds")
_KEYS = (r"[0-9*#]+", "keys: 0-9, * or #")
_TEXT = (r".*\w.*", "words")
_NOTHING = ("", "nothing more")
STEPS = {
    "busy": (_NOTHING, "As the first step: refuses the call as busy."),
    "trunk failure": (_NOTHING, "As the first step: refuses the call as a failing trunk would."),
    "softphone": (_NOTHING, "As the first step: passes the call on to your softphone."),
    "ring": (_SECONDS, "As the first step: delays the answer."),
    "say": (
        _TEXT,
        'Speaks. A greeting such as "go ahead" opens the gate if it comes late, so do not `expect press any key` '
        "after one.",
    ),
    "play": ((r".+", "a WAV file"), "Plays a file, relative to the scenario."),
    "beep": (_NOTHING, "Beeps, as voicemail does."),
    "music": (_SECONDS, "Plays hold music."),
    "press": (_KEYS, "Sends keys, as `keys` says."),
    "tones": (_KEYS, "Sends keys as plain audio."),
    "expect": (
        _TEXT,
        "Waits until the gateway stops for an answer with about these words in its last eight seconds. It does not "
        "stop between the sentences of a read-out. `|` separates wordings: a question is short at first, and its menu "
        "follows after 3 s. Avoid numbers. If the last question comes again instead, the desk gives its answer again.",
    ),
    "expect keys": (_KEYS, "Waits for the gateway to dial them."),
    "wait": (_SECONDS, "Does nothing. It is also the way to interrupt: wait, then speak or press."),
    "text": (
        (r"[^:]+: .+", "an aircraft, a colon and the words"),
        "That aircraft's desk sends a text, while this one goes on.",
    ),
    "echo": (_NOTHING, "From now on, returns the gateway's audio, quieter."),
    "mute": (_NOTHING, "Stops sending RTP."),
    "unmute": (_NOTHING, "Sends RTP again."),
    "hang up": (_NOTHING, "Hangs up. Without it, the desk stays on the line until the gateway does."),
}
"""Each verb: the pattern of its argument, that pattern in words, and what it does."""
_OTHER_INCIDENT = "D"
_REQUEST = {
    "incident": "26-004817",
    "agency": "Pine Ridge Fire",
    "nature": "motorcycle crash",
    "location": {"coordinates": "39 13.14N 121 03.66W", "description": "Hwy 20 at Jones Rd"},
    "patients": 1,
    "patient_weight": "180 lb",
    "ground_contact": "Engine 42",
}


@dataclass(frozen=True)
class Step:
    """One thing that a desk does on a call."""

    verb: str
    argument: str


def _step(text: object, info: ValidationInfo) -> Step:
    line = " ".join(str(text).split())
    verbs = [verb for verb in STEPS if f"{line.lower()} ".startswith(f"{verb} ")]
    if not verbs:
        raise ValueError(f"must begin with one of: {', '.join(STEPS)}")
    verb = max(verbs, key=len)
    argument = line[len(verb) :].strip()
    (pattern, expected), _ = STEPS[verb]
    if not re.fullmatch(pattern, argument):
        raise ValueError(f"{verb} takes {expected}")
    if verb == "play":
        argument = str((info.context or {})["folder"] / argument)
        read_wav(Path(argument))
    return Step(verb, argument)


class _Table(BaseModel):
    """A table of a scenario file, which takes no unknown key."""

    model_config = ConfigDict(frozen=True, extra="forbid")


class DeskCall(_Table):
    """What a desk does on one call."""

    desk: str
    """An aircraft's name, `coordinator` or `radio`."""
    steps: list[Annotated[Step, BeforeValidator(_step)]]
    """What it does, in order: see [steps](#steps)."""
    always: bool = False
    """It does the same on every later call too."""


class _Triggered(_Table):
    """Something that happens a set time after a webhook."""

    when: str
    """The type of a [webhook](webhooks.md)."""
    count: int | None = Field(None, ge=1)
    """Wait for this many of that type, about any request. With none, the first about the scenario's own will do."""
    after: float = Field(0, ge=0)
    """Seconds after it."""


class CallIn(DeskCall, _Triggered):
    """A call from a desk to the gateway."""


class TextReply(_Table):
    """A desk's reply to a text."""

    desk: str
    """An aircraft with an `sms` number."""
    after: float = Field(0, ge=0)
    """Seconds after the desk has first been texted a code."""
    body: str
    """The text. `{code}` stands for the reply code."""


class CadAction(_Triggered):
    """Something that CAD posts on the request."""

    post: Literal[
        "amend", "answer", "approve", "cancel", "choose", "complete", "pause", "progress", "resume", "skip", "upgrade"
    ]
    """The [action](routes.md#actions)."""
    body: dict[str, Any] = {}
    """Its body."""


class OtherRequests(_Table):
    """Requests that CAD sends beside the scenario's own."""

    count: int = Field(1, ge=1, le=1000)
    """How many."""
    request: dict[str, Any] = {}
    """What differs from the scenario's own request. Their incident numbers are `incident`, or D, and a count from 1."""
    earlier: bool = False
    """They are sent first, and the scenario's own only when their calls are over. Otherwise they follow it at once."""


class County(_Table):
    """A jurisdiction, with a simulated CAD of its own. Its alerts ring the drill's one desk."""

    name: JurisdictionName
    """What a request's `jurisdiction` calls it."""
    title: str
    """What people see."""
    policy: str | None = None
    """A shipped policy's name, or a file relative to the scenario. By default, the scenario's."""
    area: Path | None = None
    """A GIS file, relative to the scenario. Its feature that is named as `title` is the county."""

    def load(self, folder: Path, centers: Policy) -> Jurisdiction:
        policy = load_policy(self.policy, folder) if self.policy else centers
        return Jurisdiction(
            self.name, self.title, policy, load_area(folder / self.area, self.title) if self.area else ()
        )


class Scenario(_Table):
    """A whole scenario file."""

    about: str = ""
    """A description."""
    ends: State | None = None
    """The state in which it must end. With `--once`, any other exits with 1."""
    policy: str = "ssv-862"
    """A shipped policy's name, or a file relative to the scenario."""
    policy_changes: dict[str, Any] = {}
    """[Policy keys](policy.md) to replace, as to shorten a deadline."""
    roster: Path = FOLDER / "roster.csv"
    """A roster, relative to the scenario. The default has Falcon 1, Eagle 2 and Condor 3."""
    keys: Literal["rfc4733", "info", "inband"] = "rfc4733"
    """How desks send keys. With `inband`, `press` is the same as `tones`."""
    limit_minutes: float = Field(10, gt=0)
    """It then fails, naming the step at which each desk stopped and what it last heard."""
    request: dict[str, Any] = {}
    """[Fields](requests.md#fields) that replace those of the default, a motorcycle crash."""
    others: list[OtherRequests] = []
    """More requests, for a busy day."""
    jurisdiction: list[County] = []
    """The counties that share the gateway and its fleet."""
    timing: Timing = Timing()
    """Time limits, as in the [settings](settings.md#timing)."""
    call: list[DeskCall] = []
    """A call to a desk. A desk's entries are used in turn. With none left, a provider rings unanswered and the
    coordinator acknowledges alerts."""
    call_in: list[CallIn] = []
    """A call from a desk to the gateway."""
    cad: list[CadAction] = []
    """Something that CAD posts on the request."""
    text: list[TextReply] = []
    """A desk's reply to a text."""
    radio: dict[str, Any] | None = None
    """A [radio channel's settings](settings.md#radio). Its endpoint is always a simulated desk."""

    def other_requests(self, *, earlier: bool) -> list[dict[str, Any]]:
        """Their bodies, in the order of the file."""
        each_once = [group for group in self.others for _ in range(group.count)]
        return [
            self.request | group.request | {"incident": f"{group.request.get('incident', _OTHER_INCIDENT)}{number}"}
            for number, group in enumerate(each_once, 1)
            if group.earlier == earlier
        ]

    def radio_channels(self) -> list[RadioChannel]:
        """Wherever the file says that it is, the drill's radio is a simulated desk."""
        if self.radio is None:
            return []
        return [RadioChannel.model_validate({"name": "Fire control"} | self.radio | {"endpoint": OWN_NUMBERS[RADIO]})]

    @property
    def uses_softphone(self) -> bool:
        return any(step.verb == "softphone" for call in self.call for step in call.steps)


def scenario_names() -> list[str]:
    return sorted(path.stem for path in FOLDER.glob("*.toml"))


def load_scenario(name_or_path: str) -> tuple[Scenario, Rules]:
    """The scenario with its whole request filled in, and the rules that it runs under."""
    path = FOLDER / f"{name_or_path}.toml" if name_or_path in scenario_names() else Path(name_or_path)
    if not path.exists():
        raise InputError(f"--scenario: {name_or_path} is neither a file nor one of {', '.join(scenario_names())}")
    table = ""
    try:
        scenario = Scenario.model_validate(read_toml(path), context={"folder": path.parent})
        table = ": request"
        scenario = scenario.model_copy(update={"request": _REQUEST | scenario.request})
        Request.model_validate(scenario.request)
        table = ": others: request"
        for body in (*scenario.other_requests(earlier=True), *scenario.other_requests(earlier=False)):
            Request.model_validate(body)
        table = ": radio"
        scenario.radio_channels()
        table = ": policy_changes"
        policy = Policy.model_validate(dict(load_policy(scenario.policy, path.parent)) | scenario.policy_changes)
    except ValidationError as error:
        raise invalid(f"{path}{table}", error) from error
    roster = load_roster(path.parent / scenario.roster)
    for key, calls in (("call", scenario.call), ("call_in", scenario.call_in)):
        for index, call in enumerate(calls):
            aircraft = roster.get(call.desk)
            if not (aircraft and aircraft.phones) and not (key == "call" and call.desk in OWN_NUMBERS):
                raise InputError(f"{path}: {key}.{index}.desk: the roster has no aircraft {call.desk} with a phone")
    steps = [step for call in (*scenario.call, *scenario.call_in) for step in call.steps if step.verb == "text"]
    for name in (*(each.desk for each in scenario.text), *(step.argument.partition(":")[0] for step in steps)):
        if not ((aircraft := roster.get(name)) and aircraft.sms):
            raise InputError(f"{path}: text: the roster has no aircraft {name} with an sms number")
    counties = {each.name: each.load(path.parent, policy) for each in scenario.jurisdiction}
    if CENTER in counties or len(counties) < len(scenario.jurisdiction):
        raise InputError(f"{path}: jurisdiction: each needs a name of its own, other than {CENTER}")
    if counties:
        counties[CENTER] = Jurisdiction(CENTER, CENTER_NAME, policy)
    return scenario, Rules(policy, roster, scenario.timing, jurisdictions=counties)
