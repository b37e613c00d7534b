"""Everything that can happen to a request. Every channel speaks in these, and they are the trail."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from gateway.dispatch.cancellation import Cancellation, Role
from gateway.dispatch.cascade.lifecycle import ReportedStage
from gateway.dispatch.jurisdictions import CENTER, Placement
from gateway.dispatch.outside import ArrangedFlight, OutsideTurndown
from gateway.dispatch.position import Position
from gateway.dispatch.request import Request
from gateway.dispatch.roster import Status
from gateway.dispatch.terms import Channel, Condition, Reason, WeatherAt
from gateway.dispatch.told import Values


class Event(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    at: float
    by: str | None = None
    """The person or system that did it, where that is not a provider or the gateway."""


class Tick(Event):
    """A deadline may have passed."""


class Recovered(Event):
    """The gateway, or its database, is back."""


class RulesReloaded(Event):
    """The roster or the policy may have changed."""


class DeskTookCalls(Event):
    """Providers who called in while the gateway was away were answered at the desk. It is not known who."""


class ClockStepped(Event):
    seconds: float
    id: str = ""
    """The same for a repeat, after a commit that was not confirmed."""


class Requested(Event):
    id: str
    seed: str
    """Secret and random: reference codes derive from it."""
    request: Request
    decided_by: str | None = None
    """The policy's reason, when the policy and no person made the request."""
    cad_id: str | None = None
    """A feed's name, a colon, and its CAD's unique id for the incident."""
    placement: Placement = Placement()
    turndowns: tuple[OutsideTurndown, ...] = ()
    arranged: ArrangedFlight | None = None
    doubts: tuple[str, ...] = ()
    """What a person must check at once, such as a position that could not be used."""


class StatusReported(Event):
    aircraft: str
    status: Status


class PartnerReported(Event):
    """Another center has taken a weather turndown."""

    partner: str
    id: str
    turndown: OutsideTurndown
    scene: Position | None


class StatusFeedRead(Event):
    statuses: dict[str, Status]
    """By aircraft."""


class BaseHeld(Event):
    base: str
    hold: Status


class BaseHoldLifted(Event):
    base: str


class Alerted(Event):
    """Something that belongs to no request needs a person."""

    kind: Literal[
        "lines_down",
        "desk_down",
        "line_bad",
        "call_blocked",
        "cut_off",
        "text_failed",
        "opted_out",
        "radio_failed",
        "request_refused",
        "feed_down",
        "reload_failed",
        "roster_changed",
        "key_refused",
        "not_stored",
        "delivery_failing",
        "delivery_parked",
        "evidence_altered",
        "trail_altered",
        "signing_failed",
    ]
    text: str
    call: tuple[str, ...] = ()
    subject: str | None = None
    jurisdiction: str = CENTER


class CauseEnded(Event):
    """What an alert that belongs to no request told of is over."""

    kind: str
    subject: str | None = None
    """With none, every alert of the kind."""
    reason: str


class AlertsAcknowledged(Event):
    alert_ids: tuple[str, ...]


class DeskCallEnded(Event):
    call_id: str


class WrongCode(Event):
    caller: str


class OnRequest(Event):
    request_id: str
    seen: int | None = None
    """The version of the request that its sender was looking at. With none, it is taken as current."""


class Amended(OnRequest):
    changes: dict[str, Any]
    role: Role = "dispatch"
    designee: bool = False
    """The sender speaks for the incident commander."""
    weight_unit: str | None = None


class Questioned(OnRequest):
    """Something about the request is in doubt, and a person must check it."""

    text: str


class TurndownReported(OnRequest):
    turndown: OutsideTurndown


class Linked(OnRequest):
    """This request and `other` are one incident."""

    other: str


class Separated(OnRequest):
    """This request is an incident of its own."""


class Moved(OnRequest):
    """The request belongs to another jurisdiction."""

    jurisdiction: str


class Upgraded(OnRequest):
    pass


class CancelAsked(OnRequest):
    cancellation: Cancellation
    aircraft: str | None = None
    reason: Reason = "other"
    """A pilot's, with `weather_at`."""
    weather_at: WeatherAt | None = None


class Paused(OnRequest):
    pass


class Resumed(OnRequest):
    pass


class Skipped(OnRequest):
    aircraft: str


class Chosen(OnRequest):
    aircraft: str


class TierApproved(OnRequest):
    tier: str


class Reordered(OnRequest):
    """A coordinator gives the request another place on the waiting list."""

    ahead_of: str | None = None
    """With none, it goes to the end."""
    within: tuple[str, ...] = ()
    """The jurisdictions that its sender is limited to."""


class OneMoreWanted(OnRequest):
    """One more aircraft is wanted at the request's mass-casualty incident."""

    wanted: int | None = None
    """How many its sender saw as wanted, so that a repeat adds no second one."""
    role: Role = "dispatch"
    designee: bool = False


class Completed(OnRequest):
    aircraft: str | None = None
    happened_at: float | None = None


class CallEnded(OnRequest):
    call_id: str
    lost: bool = False
    """Our side dropped it."""


class FromProvider(OnRequest):
    aircraft: str
    channel: Channel = "voice"
    call_id: str | None = None


class CalledIn(FromProvider):
    pass


class Unreached(FromProvider):
    outcome: Literal["busy", "no_answer", "voicemail", "failed"]
    detail: str
    fault: Literal["trunk", "lines"] | None = None
    """Ours: the trunk would not place this call, or no call can be placed at all."""
    bad_number: bool = False
    """The number that was dialed seems to be out of service, or to lead elsewhere."""


class Accepted(FromProvider):
    """By key, by confirmed speech or through a coordinator. Nothing else may produce this event."""

    eta_minutes: int | None = None
    told: tuple[str, ...] = ()
    """The turndowns that the provider heard to the end."""
    revision: int | None = None
    """How many amendments it knew of: the `revision` of the brief that it answers. None: all."""
    delay_minutes: int | None = None
    """How long until it can launch, within what the policy allows. The ETA includes it."""
    values: Values | None = None
    """What a call last told it. With none, it knew the request as that was at `revision`."""


class Told(FromProvider):
    """What a call that brought no acceptance had told the provider by its end."""

    values: Values
    revision: int
    heard: tuple[str, ...] = ()
    turndowns: tuple[str, ...] = ()


class Conditional(FromProvider):
    """An answer that is neither yes nor no, read back and confirmed. It assigns nothing."""

    condition: Condition
    delay_minutes: int | None = None
    with_desk: bool = False
    """The call is being put through to the coordinator, who will enter what is agreed."""
    words: str | None = None
    """What the provider said, as it was recognized."""
    reason: Reason | None = None
    """Why it cannot fly as asked, if it said. That is a turndown of the request as it stands."""
    weather_at: WeatherAt | None = None


class Briefing(FromProvider):
    """The gateway has itself talked for this long, which must not use up the provider's time to answer."""

    seconds: float


class AskedQuestion(FromProvider):
    """The provider asked for something that the request does not say."""

    topic: str
    fields: tuple[str, ...] = ()
    """The request's fields that would answer it."""


class Unconfirmed(FromProvider):
    """The provider may believe that it has accepted."""


class Declining(FromProvider):
    """The provider has said no, and is being asked why. `Declined` follows, unless it was misheard."""

    retracted: bool = False


class Declined(FromProvider):
    """A turndown or, from an assigned aircraft, an abort."""

    reason: Reason = "other"
    weather_at: WeatherAt | None = None
    out_minutes: float | None = None
    """How long the provider says that the aircraft is out of service."""
    from_pilot: bool = False
    """It is the pilot's own cancellation."""
    can_go_on: bool = False
    """The call is still up, and can ask about the next aircraft if that is on the same line."""


class DeclinedOthers(FromProvider):
    """The turndown just given holds for these requests too. Each was named on the call, and that was confirmed."""

    request_ids: tuple[str, ...]


class NothingUntil(FromProvider):
    """After its turndown, the provider has confirmed that the aircraft can take no flight until then."""

    until: float


class Checking(FromProvider):
    pass


class AwayFromBase(FromProvider):
    pass


class Transferred(FromProvider):
    """The coordinator is on the call and will enter the outcome."""

    unattended: bool = False
    """Asterisk put it through while the gateway was away, so the coordinator was told nothing."""


class Trouble(FromProvider):
    kind: Literal[
        "other_aircraft",
        "wants_person",
        "recognizer",
        "recording",
        "dead_air",
        "opted_out",
        "unclear_text",
        "late_text",
        "asks_for_call",
        "unconfirmed_abort",
        "not_phoned",
        "cut_off",
    ]
    reason: Reason | None = None
    """Why it may be aborting, if it said."""
    weather_at: WeatherAt | None = None


class Acknowledged(FromProvider):
    notice_ids: tuple[str, ...]


class Progressed(FromProvider):
    stage: ReportedStage | None = None
    happened_at: float | None = None
    """For a time that is entered late, or corrected."""
    eta_minutes: int | None = None
