"""The parts of a mission: turndowns, attempts, notices, alerts. They are stored, so a new field needs a default."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from gateway.dispatch.jurisdictions import CENTER
from gateway.dispatch.position import Position
from gateway.dispatch.request import Request
from gateway.dispatch.terms import (
    AircraftName,
    Channel,
    Condition,
    NoticeKind,
    Outcome,
    Purpose,
    Reason,
    Release,
    WeatherAt,
)
from gateway.dispatch.told import Values


class Turndown(BaseModel):
    """A provider's refusal or abort, which every other provider must hear of."""

    model_config = ConfigDict(frozen=True)

    id: str
    request_id: str
    incident: str
    at: float
    aircraft: AircraftName
    provider: str
    reason: Reason
    weather_at: WeatherAt | None = None
    aborted: bool = False
    call_id: str | None = None
    reported_by: str | None = None
    """Who took it, if the gateway did not."""
    same_incident: bool | None = None
    """Whether it is of the incident of the request that holds it, where their numbers would mislead."""

    def is_about(self, request: Request) -> bool:
        """Whether it is the request's own incident that was turned down, and not one nearby."""
        return (
            self.incident.casefold() == request.incident.casefold()
            if self.same_incident is None
            else self.same_incident
        )


class PartnerTurndown(BaseModel):
    """A weather turndown that another center has sent, and where its scene was."""

    model_config = ConfigDict(frozen=True)

    turndown: Turndown
    scene: Position | None


class Attempt(BaseModel):
    """One contact with a provider in which it could have taken the request."""

    id: str
    aircraft: AircraftName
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
    condition: Condition | None = None
    answered_on: str | None = None
    """The call about another request on which this one was named and declined."""
    continued: bool = False
    """Its call was placed for the aircraft before it, on the same line."""
    early: bool = False
    """It was rung while the provider before it gave its reason, and its turn has not come."""
    stepped: float = 0
    """By how many seconds the clock has been stepped since it started."""


class Notice(BaseModel):
    """Something that a provider must be told, phoned through until it is acknowledged."""

    id: str
    aircraft: AircraftName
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
    """Something that a person must know. It rings the desk until it is acknowledged, or its cause ends."""

    id: str
    kind: str
    text: str
    raised_at: float
    call: list[AircraftName] = []
    """The aircraft whose numbers a person may need."""
    rule: str | None = None
    notice_ids: list[str] = []
    """The notices that it asks a person to pass on."""
    fields: list[str] = []
    """The request's fields that it asks a person to fill in."""
    subject: str | None = None
    """What else it is about: another request, a feed, a destination of the outbox, a name that left the roster."""
    jurisdiction: str = CENTER
    """Whose it is, if it belongs to no request."""
    proposed: dict[str, Any] = {}
    """A second request's differing values, as an amendment would give them."""
    ended: str | None = None
    """Why its cause is over. Unless a person must see it even so, it was cleared then."""
    acknowledged_at: float | None = None
    acknowledged_by: str | None = None


class DeskCall(BaseModel):
    """The call that reads a desk its alerts."""

    model_config = ConfigDict(frozen=True)

    id: str | None = None
    """None between two calls."""
    due_at: float
    """When it is placed, or if it is under way, given up and placed again."""


class LiveCall(BaseModel):
    """A call with a provider that is ringing or under way."""

    id: str
    aircraft: AircraftName
    number: str | None
    due_at: float
    release: Release | None = None
    insist: bool = False
    transferred: bool = False
    """It is bridged to the desk, so the gateway can say nothing more on it."""
    may_decline: dict[str, int] = {}
    """The other requests that its provider is being offered to decline too, each with its revision."""
    may_decline_until: float | None = None
    """Until then, no other call asks for its aircraft."""


class Cancelled(BaseModel):
    """A cancellation that was received, whether or not it counted."""

    at: float
    agency: str | None
    verdict: Literal["verified", "unverified", "conflicting"]
    aircraft: AircraftName | None = None
    """The one aircraft that it was about, if not the whole request."""


class Change(BaseModel):
    """Something that happened to a request, kept so that an action made on an older view can be told of it."""

    model_config = ConfigDict(frozen=True)

    topic: Literal["accepted", "progress", "eta", "released", "turndown", "amended", "stopped", "linked", "moved"]
    text: str
    aircraft: AircraftName | None = None
    field: str | None = None


class LastTold(BaseModel):
    """What a provider was last told of a request."""

    model_config = ConfigDict(frozen=True)

    values: Values = {}
    revision: int = 0
    """How many amendments there had been."""
    heard: tuple[str, ...] = ()
    """The fields that a call played to their end."""
    turndowns: tuple[str, ...] = ()


class SharedAlert(BaseModel):
    """An alert that a request would raise, and that one alert can give for all the requests in the same plight."""

    model_config = ConfigDict(frozen=True)

    topic: str
    number: int
    """The first of the topic's alerts that tells of this request."""
    alert: Alert


class AlertTopic(BaseModel):
    """The last alert that was raised for the requests that share a topic."""

    model_config = ConfigDict(frozen=True)

    number: int
    request_id: str
    alert_id: str
    quiet_until: float
