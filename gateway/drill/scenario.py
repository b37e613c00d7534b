"""Scenario files: a request, and what each desk does when its phone rings. docs/drills.md describes them."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, ValidationInfo

from gateway.config.channels import RadioChannel
from gateway.config.policies import load_policy
from gateway.config.rosters import load_roster
from gateway.dispatch.cascade.rules import Rules, Timing
from gateway.dispatch.policy import Policy
from gateway.dispatch.request import Request
from gateway.dispatch.terms import State
from gateway.errors import InputError, invalid
from gateway.files import read_toml
from gateway.speech.audio import read_wav

FOLDER = Path(__file__).parent / "scenarios"
COORDINATOR = "coordinator"
RADIO = "radio"
OWN_NUMBERS = {COORDINATOR: "+15305550199", RADIO: "+15305550198"}

_SECONDS = (r"\d{1,3}(\.\d+)?", "a number of seconds")
_KEYS = (r"[0-9*#]+", "keys: 0-9, * or #")
_TEXT = (r".*\w.*", "words")
_NOTHING = ("", "nothing more")
_ARGUMENTS = {
    **dict.fromkeys(("ring", "wait", "music"), _SECONDS),
    **dict.fromkeys(("press", "tones", "expect keys"), _KEYS),
    **dict.fromkeys(("say", "expect"), _TEXT),
    "text": (r"[^:]+: .+", "an aircraft, a colon and the words"),
    "play": (r".+", "a WAV file"),
    **dict.fromkeys(("busy", "trunk failure", "softphone", "beep", "echo", "mute", "unmute", "hang up"), _NOTHING),
}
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
    verbs = [verb for verb in _ARGUMENTS if f"{line.lower()} ".startswith(f"{verb} ")]
    if not verbs:
        raise ValueError(f"must begin with one of: {', '.join(_ARGUMENTS)}")
    verb = max(verbs, key=len)
    argument = line[len(verb) :].strip()
    pattern, expected = _ARGUMENTS[verb]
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
    steps: list[Annotated[Step, BeforeValidator(_step)]]


class _Triggered(_Table):
    """Something that happens a set time after a webhook."""

    when: str
    """The type of a webhook."""
    after: float = Field(0, ge=0)


class CallIn(DeskCall, _Triggered):
    """A call from a desk to the gateway."""


class TextReply(_Table):
    """A desk's reply to a text."""

    desk: str
    after: float = Field(0, ge=0)
    """Seconds after the desk has first been texted a code."""
    body: str


class CadAction(_Triggered):
    """Something that CAD posts on the request."""

    post: Literal[
        "amend", "answer", "approve", "cancel", "choose", "complete", "pause", "progress", "resume", "skip", "upgrade"
    ]
    body: dict[str, Any] = {}


class Scenario(_Table):
    """A whole scenario file."""

    about: str = ""
    ends: State | None = None
    policy: str = "ssv-862"
    policy_changes: dict[str, Any] = {}
    roster: Path = FOLDER / "roster.csv"
    keys: Literal["rfc4733", "info", "inband"] = "rfc4733"
    limit_minutes: float = Field(10, gt=0)
    request: dict[str, Any] = {}
    timing: Timing = Timing()
    call: list[DeskCall] = []
    call_in: list[CallIn] = []
    cad: list[CadAction] = []
    text: list[TextReply] = []
    radio: dict[str, Any] | None = None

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
    return scenario, Rules(policy, roster, scenario.timing)
