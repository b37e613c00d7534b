"""What the cascade asks the edges to do."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from gateway.dispatch.cascade.records import Alert, LastTold, Notice, Turndown
from gateway.dispatch.cascade.repeats import Repeats
from gateway.dispatch.pick_up import PickUp
from gateway.dispatch.places import Place
from gateway.dispatch.policy import Policy
from gateway.dispatch.request import Request
from gateway.dispatch.roster import Aircraft, PhoneLine
from gateway.dispatch.terms import Instruction, ProviderStatus, Purpose, Release
from gateway.dispatch.weather import Weather


@dataclass(frozen=True)
class OtherRequest:
    """A request that a call about another can name."""

    id: str
    request: Request


@dataclass(frozen=True)
class Brief:
    """All that a call with one provider needs to know. The call gets a new one whenever the request changes."""

    request_id: str
    request: Request
    revision: int
    policy: Policy
    aircraft: Aircraft
    status: ProviderStatus
    code: str
    attempt_id: str | None = None
    """It changes when a call goes on to the next aircraft on the same line."""
    places: Mapping[str, Place] = field(default_factory=dict)
    """The listed places that the request's fields stand for."""
    pick_up: PickUp | None = None
    told: LastTold | None = None
    """What an earlier call told this provider."""
    purpose: Purpose | None = None
    release: Release | None = None
    turndowns: tuple[Turndown, ...] = ()
    repeats: Repeats | None = field(default=None, compare=False, repr=False)
    """To say how often and how lately. One more is no change to the brief."""
    notices: tuple[Notice, ...] = ()
    others: tuple[str, ...] = ()
    """The other aircraft assigned to this request."""
    nearby: tuple[str, ...] = ()
    """The aircraft that are flying to other incidents nearby."""
    weather: Weather | None = field(default=None, compare=False, repr=False)
    """To answer a question with. A new report is no change to the brief."""
    assigned_elsewhere: bool = False
    distance_nm: float | None = None
    bearing_deg: float | None = None
    checking_until: float | None = None
    last_chance: bool = False
    confirm_base: bool = False
    instruction: Instruction = "answer"
    may_decline: tuple[OtherRequest, ...] = ()
    """The requests at this scene that the turndown just given can be given for too."""
    answer_by: float | None = field(default=None, compare=False)
    """When the provider's turn on this call runs out."""
    held: bool = False
    """The provider before it is still giving its reason, so it must not be offered the flight yet."""
    desk: str | None = None
    """The phone to which its provider is put through. None is the center's desk."""
    by_text: bool = False
    """The provider has just decided by text or link, while this call was going on."""


@dataclass(frozen=True)
class Dial:
    """Place a call to a provider."""

    call_id: str
    line: PhoneLine
    brief: Brief
    insist: bool = False
    """Keep trying for a while, even if the trunk refuses only this number."""


@dataclass(frozen=True)
class Tell:
    """Give a call in progress its new brief."""

    call_id: str
    brief: Brief
    verdict: bool
    """It follows from this call's own latest report."""


@dataclass(frozen=True)
class Drop:
    """Hang up."""

    call_id: str


@dataclass(frozen=True)
class RingDesk:
    """Read these alerts to the coordinator."""

    call_id: str
    alerts: tuple[Alert, ...]
    desk: str | None = None
    """None is the center's own."""


@dataclass(frozen=True)
class Note:
    """An entry for the trail, and with `to_cad` a webhook too."""

    request_id: str | None
    type: str
    data: dict[str, Any]
    to_cad: bool
    jurisdiction: str | None = None
    """Whose CAD it is for, besides that of its request. With no request and none, the center's."""


@dataclass(frozen=True)
class LogFault:
    """The rules raised an exception on one request, which has gone to a person."""

    request_id: str
    error: BaseException


Command = Dial | Tell | Drop | RingDesk | Note | LogFault


class Refused(Exception):
    """The event makes no sense for the request as it stands. Nothing has changed."""


class Stale(Refused):
    """Something that matters to the action has happened since its sender looked. Nothing has changed."""

    def __init__(self, changes: list[str]) -> None:
        super().__init__(f"{' '.join(changes)} Nothing was done.")
        self.changes = changes
