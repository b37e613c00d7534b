"""What the cascade remembers. All of it is stored as JSON, so a field that is added needs a default."""

from dataclasses import dataclass, field
from typing import Literal

from pydantic import BaseModel, ConfigDict

from gateway.dispatch.request import Request
from gateway.dispatch.roster import Status
from gateway.dispatch.terms import Channel, Kind, Outcome, Reason, State, WeatherAt

Purpose = Literal["request", "recontact", "confirm", "redial", "upgrade", "call_in", "by_hand"]
"""Why a provider is asked: afresh; after a weather check; about an unconfirmed acceptance; after we lost the call;
to turn its stand-by into a response; because it called us; through a coordinator."""

Release = Literal["withdrawn", "filled", "cancelled", "reassigned", "unconfirmed", "closer_first"]
"""Why an aircraft is no longer wanted."""

NoticeKind = Literal[
    "stand_down",
    "withdrawn",
    "turndown",
    "amendment",
    "unverified_cancel",
    "other_aircraft",
    "details",
    "eta",
    "opt_out",
    "abort_check",
]
RELEASING: tuple[NoticeKind, ...] = ("stand_down", "withdrawn")
Stage = Literal["accepted", "en_route", "on_scene", "completed"]


class Turndown(BaseModel):
    model_config = ConfigDict(frozen=True)

    id: str
    request_id: str
    incident: str
    at: float
    aircraft: str
    provider: str
    reason: Reason
    weather_at: WeatherAt | None = None
    aborted: bool = False
    call_id: str | None = None


class Attempt(BaseModel):
    """One contact with a provider in which it could have taken the request."""

    id: str
    aircraft: str
    provider: str
    channel: Channel
    purpose: Purpose
    started_at: float
    call_id: str | None = None
    outcome: Outcome | None = None
    detail: str | None = None
    reason: Reason | None = None
    weather_at: WeatherAt | None = None
    eta_minutes: int | None = None
    by: str | None = None
    early: bool = False
    """It was rung while the provider before it gave its reason, and its turn has not come."""
    stepped: float = 0
    """By how many seconds the clock has been stepped since it started."""


class Ask(BaseModel):
    """The one aircraft whose answer is awaited. It can take several attempts."""

    aircraft: str
    stage: Literal["queued", "on_call", "checking", "by_hand"]
    purpose: Purpose
    due_at: float | None = None
    line: int = 0
    last_chance: bool = False
    """Its time to check weather is used up."""
    called_back: list[Purpose] = []
    owed: NoticeKind | None = None
    """What it must be told if we move on, because it may be getting ready to fly."""
    deferred: bool = False
    """It has accepted without the latest news, and a call in progress is asking it again."""
    confirm_base: bool = False
    transferred_call: str | None = None
    reason_on: str | None = None
    """The call on which it is saying why it declines."""
    rang_ahead: bool = False
    in_doubt: bool = False
    """It may be talking to the desk. If it cannot be reached, only a person may move on."""
    insist: bool = False
    """The trunk has refused its number, and nobody else is left to ask meanwhile."""

    @property
    def handed_over(self) -> bool:
        """The provider was put through to the coordinator, who has yet to enter what was agreed."""
        return (self.stage, self.purpose) == ("by_hand", "by_hand")

    def leave_to_person(self) -> None:
        """Not even a withdrawal is phoned: a coordinator may have launched this very aircraft."""
        self.stage, self.purpose, self.due_at, self.owed = "by_hand", "redial", None, self.owed or "withdrawn"


class Assignment(BaseModel):
    aircraft: str
    provider: str
    kind: Kind
    accepted_at: float
    origin: str | None = None
    stage: Stage = "accepted"
    eta_minutes: int | None = None
    eta_at: float | None = None
    lifted_off_at: float | None = None
    on_scene_at: float | None = None
    ended_at: float | None = None
    ended_by: Release | Literal["aborted", "completed"] | None = None
    overdue: list[str] = []
    """The overdue alerts already raised."""
    stepped: float = 0
    """By how many seconds the clock has been stepped since it accepted, or since it arrived on scene."""


class Notice(BaseModel):
    """Something that a provider must be told, phoned through until it is acknowledged."""

    id: str
    aircraft: str
    kind: NoticeKind
    raised_at: float
    status: Literal["pending", "acknowledged", "outdated", "undelivered"] = "pending"
    due_at: float | None = None
    tries: int = 0
    release: Release | None = None
    fields: list[str] = []
    call_ids: list[str] = []
    alerted: bool = False
    """A person has been asked to pass it on."""
    interrupted: bool = False
    """We lost the last call that could have told it."""
    by: str | None = None


class Alert(BaseModel):
    id: str
    kind: str
    text: str
    raised_at: float
    call: list[str] = []
    """The aircraft whose numbers a person may need."""
    rule: str | None = None
    notice_ids: list[str] = []
    """The notices that it asks a person to pass on."""
    acknowledged_at: float | None = None
    acknowledged_by: str | None = None


class LiveCall(BaseModel):
    id: str
    aircraft: str
    number: str | None
    due_at: float
    release: Release | None = None
    insist: bool = False
    transferred: bool = False
    """It is bridged to the desk, so the gateway can say nothing more on it."""


class Cancelled(BaseModel):
    at: float
    agency: str | None
    verdict: Literal["verified", "unverified", "conflicting"]
    aircraft: str | None = None
    """The one aircraft that it was about, if not the whole request."""


class Mission(BaseModel):
    """One request, from its arrival to its end."""

    id: str
    seed: str
    request: Request
    first_request: Request
    opened_at: float
    state: State = "calling"
    due_at: float | None = None
    serial: int = 0

    changes: list[list[str]] = []
    """The fields of each amendment. A call knows how many of them it has read out."""
    turndowns: list[Turndown] = []
    attempts: list[Attempt] = []
    assignments: list[Assignment] = []
    released: list[Assignment] = []
    notices: list[Notice] = []
    alerts: list[Alert] = []
    cancellations: list[Cancelled] = []
    calls: dict[str, LiveCall] = {}

    ask: Ask | None = None
    said_no: str | None = None
    """An aircraft whose provider has declined, and whose turndown waits for its reason."""
    passed: list[str] = []
    """Aircraft that have had their turn."""
    cut_off: list[str] = []
    """Aircraft that our own lines could not reach. They keep their turn, and wait until a call gets through."""
    failed_once: list[str] = []
    """Aircraft whose number the trunk has refused while it may have been taking others."""
    barred: list[str] = []
    """Aircraft that a person ruled out, or that aborted. Only a person can bring them back."""
    second_chances: list[str] = []
    """Aircraft put back in the order after a late acceptance that could not count."""
    approved_tiers: list[str] = []
    next_tier: str | None = None
    """The tier that waits for a go-ahead."""
    chosen: str | None = None
    wanted_elsewhere: list[str] = []
    """The only aircraft left, while other requests are asking for them."""
    stop: Literal["paused", "scene_weather", "exhausted"] | None = None
    stopped_at: float | None = None
    ended: Literal["cancelled", "completed", "exhausted"] | None = None
    ended_at: float | None = None

    waits_for: str | None = None
    """What a person must do before calls go on."""
    remind_at: float | None = None
    advised_late: bool = False
    noted_plan: str = ""
    advised: list[str] = []
    """The advice that is not given twice."""
    most_aircraft: int = 0
    """The highest count ever wanted, which a CAD's retry must not bring back."""

    def next_id(self, letter: str) -> str:
        self.serial += 1
        return f"{self.id}-{letter}{self.serial}"

    @property
    def is_open(self) -> bool:
        return not self.ended and (self.stop != "exhausted" or bool(self.flying))

    @property
    def open_slots(self) -> int:
        """A stand-by does not fill the slot of a request that has been upgraded."""
        filled = sum(held.kind == self.request.kind for held in self.assignments)
        return 0 if self.ended else max(0, self.request.aircraft_count - filled)

    def assignment(self, aircraft: str) -> Assignment | None:
        """The aircraft's assignment, while it holds the aircraft."""
        return next((held for held in self.flying if held.aircraft == aircraft), None)

    @property
    def flying(self) -> list[Assignment]:
        return [held for held in self.assignments if held.stage != "completed"]

    def has_accepted(self, aircraft: str) -> bool:
        return any(held.aircraft == aircraft and held.kind == self.request.kind for held in self.flying)

    def has_completed(self, aircraft: str) -> bool:
        return any(held.aircraft == aircraft and held.stage == "completed" for held in self.assignments)

    def asking(self, aircraft: str) -> Ask | None:
        return self.ask if self.ask and self.ask.aircraft == aircraft else None

    def attempt_on(self, call_id: str | None) -> Attempt | None:
        return next((attempt for attempt in self.attempts if call_id and attempt.call_id == call_id), None)

    def last_attempt(self, aircraft: str) -> Attempt | None:
        return next((attempt for attempt in reversed(self.attempts) if attempt.aircraft == aircraft), None)

    def is_offer(self, call_id: str | None) -> bool:
        """Whether the call is in progress, and the gateway can still take a decision on it."""
        call, attempt = self.calls.get(call_id or ""), self.attempt_on(call_id)
        return bool(call and not call.transferred and attempt and attempt.outcome in (None, "checking"))

    @property
    def rung_ahead(self) -> list[Attempt]:
        return [each for each in self.attempts if each.early and self.is_offer(each.call_id)]

    def is_held_back(self, aircraft: str) -> bool:
        """It has been rung ahead of its turn, and may be offered nothing yet."""
        return any(each.aircraft == aircraft for each in self.rung_ahead)

    def is_talking_to(self, aircraft: str) -> bool:
        return any(self.is_offer(call.id) for call in self.calls_with(aircraft))

    def calls_with(self, aircraft: str) -> list[LiveCall]:
        return [call for call in self.calls.values() if call.aircraft == aircraft]

    def pending(self, aircraft: str | None = None) -> list[Notice]:
        return [each for each in self.notices if each.status == "pending" and aircraft in (None, each.aircraft)]

    def owes_stand_down(self, aircraft: str) -> bool:
        return any(notice.kind == "stand_down" for notice in self.pending(aircraft))

    @property
    def ringing(self) -> list[Alert]:
        return [alert for alert in self.alerts if alert.acknowledged_at is None]


class Center(BaseModel):
    """What belongs to no single request. Replaced, never changed in place."""

    model_config = ConfigDict(frozen=True)

    statuses: dict[str, Status] = {}
    last_asked: dict[str, float] = {}
    wrong_codes: dict[str, list[float]] = {}
    alerts: list[Alert] = []
    """Those not acknowledged yet."""
    alerts_raised: int = 0
    desk_call: str | None = None
    desk_calls: int = 0
    desk_due_at: float | None = None
    last_clock_step: str = ""


@dataclass(frozen=True)
class Board:
    """Every request that still has a deadline. Promises that span requests need them in one place."""

    missions: dict[str, Mission] = field(default_factory=dict)
    center: Center = field(default_factory=Center)

    @property
    def due_at(self) -> float | None:
        times = [self.center.desk_due_at, *(mission.due_at for mission in self.missions.values())]
        return min((time for time in times if time is not None), default=None)

    def open_for(self, incident: str) -> Mission | None:
        return next((each for each in self.missions.values() if each.is_open and is_for(each, incident)), None)


def is_for(mission: Mission, incident: str) -> bool:
    return mission.request.incident.casefold() == incident.casefold()
