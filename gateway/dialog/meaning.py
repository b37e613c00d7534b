"""The questions that a call asks, and what a reply to one can mean."""

from dataclasses import dataclass, field
from typing import Literal, get_args

from gateway.dispatch.terms import Condition, Notation, Reason, WeatherAt

Question = Literal[
    "greeting",  # we are silent while the far end answers
    "gate",  # "press any key or say ready"
    "readout",  # nothing is asked yet: only an explicit command interrupts
    "decision",
    "confirm",  # a read-back
    "eta",
    "reason",
    "weather_at",
    "acknowledge",  # after a notice, or after the details of an accepted flight
    "code",  # a reference code or PIN
    "update",  # an assigned provider has called in
]
Intent = Literal[
    "ready", "accept", "decline", "wait", "repeat", "ask", "human", "yes", "no", "answer", "machine", "unclear"
]
Machine = Literal["voicemail", "menu", "hold", "screening", "intercept"]
# What can be asked about. A question that names several is about the first.
Fact = Literal[
    "turndowns",
    "kind",  # a response or a stand-by
    "frequency",
    "coordinates",
    "weight",
    "hazards",
    "weather",
    "distance",
    "destination",
    "ground_contact",
    "patients",
    "clinical",
    "needs",
    "other_units",
    "landing_zone",
    "callback",
    "incident",  # its number and name
    "agency",
    "nature",
    "aircraft",  # which one is asked for
    "deadline",  # how long they have to answer
    "place",
]
Topic = Literal[Fact, Condition, "eta", "lift_off", "moment"]
Manner = Literal["spelled", "slower"]


@dataclass(frozen=True)
class Resemblance:
    """The topic model's opinion of a reply."""

    fact: Fact | None = None
    """What it would be about, if it is a question."""
    sure: bool = False
    """It is so like a question about that fact that it needs no other sign of being one."""


@dataclass(frozen=True)
class Until:
    """How long an aircraft is said to be out: so many minutes, or until the next of these minutes of the day."""

    minutes: int | None = None
    times_of_day: tuple[int, ...] = ()


@dataclass(frozen=True)
class Meaning:
    intent: Intent
    reason: Reason | None = None
    weather_at: WeatherAt | None = None
    eta_minutes: int | None = None
    digits: str | None = None
    """With `answer` to `code`."""
    machine: Machine | None = None
    """With `machine`: which kind."""
    topic: Topic | None = None
    """A fact with `ask` or `repeat`, if one was made out; a condition with `human`; `eta` or `lift_off` with `answer`
    to `update`; `moment` with a `wait` to `readout` that speaks of no check, as in "hang on"."""
    manner: Manner | None = None
    """With `repeat`: how they want it said."""
    converted: bool = False
    """With `repeat`: they want the coordinates in another notation, which is `notation` if they named one."""
    notation: Notation | None = None
    delay_minutes: int | None = None
    """With a `delay`: until they can leave."""
    until: Until | None = field(default=None, compare=False)
    """With a refusal or its reason: how long it holds. It is no part of the decision, and needs a read-back."""

    @property
    def condition(self) -> Condition | None:
        """They answered on a condition, which a call cannot settle."""
        return next((each for each in get_args(Condition) if each == self.topic), None)
