"""What was seen from outside the gateways during one run. The judge gets this and nothing else."""

import time
from dataclasses import dataclass, field
from typing import Any, Literal

Json = dict[str, Any]
Channel = Literal["call", "text", "coordinator"]
Told = Literal["offered", "hazards", "turndown", "assigned", "released"]
Said = Literal["accepts", "declined", "hung_up", "landed"]
"""`accepts` is each key or reply that says so. A desk has `declined` once that is read back to it. One that has
`hung_up` pressed the key to decline, and left when it was asked why."""
_EPOCH = time.time() - time.monotonic()


def now() -> float:
    """It never steps, and it matches the times in the logs."""
    return _EPOCH + time.monotonic()


@dataclass
class Amendment:
    """A change of a request's hazards. It took effect at some moment between its two times."""

    hazards: str
    sent_at: float
    taken_at: float | None = None


@dataclass
class Request:
    incident: str
    """Its name, which is its `nature`. Its number is no name: two agencies may use the same."""
    sent_at: float
    taken_at: float | None = None
    ids: list[str] = field(default_factory=list)
    """From every 202 for its idempotency key."""
    final: Json | None = None
    """As it read back at the end."""
    trail: list[str] = field(default_factory=list)
    """The types of its events, at the end."""
    body: Json = field(default_factory=dict)
    """As it was posted."""
    amendments: list[Amendment] = field(default_factory=list)
    withdrawn: bool = False
    """CAD cancelled it, since its patient went by ground."""
    jurisdiction: str | None = None
    """Whose it should be, by its position or since it was moved."""
    awaited: int = 0
    """How many of the coordinator's actions on it are under way. It is not completed before them."""
    second_report: str | None = None
    """The id of another agency's request for the same incident, once that is linked to it."""

    @property
    def completed(self) -> bool:
        return bool(self.final and self.final["state"] == "completed")


@dataclass(frozen=True)
class Word:
    """Something that passed between the center and an aircraft's desk, about an incident."""

    at: float
    aircraft: str
    incident: str
    what: Told | Said
    channel: Channel = "call"
    other: str | None = None
    """Whose turndown."""
    value: str | None = None
    """The hazards, or the reason for a turndown."""


@dataclass
class Call:
    """As the provider's end had it."""

    aircraft: str | None
    """None for someone who called in."""
    rang_at: float
    answered_at: float | None = None
    ended_at: float | None = None
    heard: list[tuple[float, str]] = field(default_factory=list)
    silence: tuple[float, float] = (0, 0)
    """The start and end of the longest."""
    incident: str | None = None
    """Which it was about, if the desk heard that."""


@dataclass(frozen=True)
class Dial:
    """An order to call a provider, seen on the wire between a node and an Asterisk."""

    at: float
    node: str
    aircraft: str
    call_id: str


@dataclass(frozen=True)
class Webhook:
    at: float
    type: str
    request_id: str | None
    incident: str | None
    aircraft: str | None = None
    turndowns: tuple[str, ...] = ()
    """The aircraft that it says had turned the request down. This can add to what a desk is owed, and no more."""


@dataclass
class Fault:
    kind: str
    began_at: float
    blocks: bool
    """It can hold up calls, as a fault of CAD, Twilio or the clock must not."""
    open_requests: int = 0
    calls: int = 0
    ended_at: float | None = None
    """When it was undone, and every node was ready again."""
    breaks_line: bool = False
    """It took down an Asterisk, after which nothing on our side can speak on that Asterisk's calls."""


@dataclass
class Takeover:
    node: str
    """The lead that was lost."""
    lost_at: float
    taken_at: float | None = None
    until: float | None = None
    """When the next blocking fault began. From `taken_at` to then, the old lead must not dial."""


@dataclass(frozen=True)
class Recording:
    url: str
    playable: bool
    reported: bool
    """Its request has an alert that a recording failed."""


@dataclass
class History:
    world: str
    requests: list[Request] = field(default_factory=list)
    words: list[Word] = field(default_factory=list)
    calls: list[Call] = field(default_factory=list)
    dials: list[Dial] = field(default_factory=list)
    webhooks: list[Webhook] = field(default_factory=list)
    second_webhooks: list[Webhook] = field(default_factory=list)
    """Those about second reports."""
    faults: list[Fault] = field(default_factory=list)
    takeovers: list[Takeover] = field(default_factory=list)
    recordings: list[Recording] = field(default_factory=list)
    parked: list[str] = field(default_factory=list)
    """The deliveries still parked at the end."""
    unknown_numbers: list[str] = field(default_factory=list)
    """Those rung or texted that are in none of the center's files."""
    ended_at: float = 0
    crashes: list[str] = field(default_factory=list)
    server_errors: list[str] = field(default_factory=list)
    counts: dict[str, int] = field(default_factory=dict)
    """Of what else happened, to show what the run exercised."""

    def count(self, name: str) -> None:
        self.counts[name] = self.counts.get(name, 0) + 1

    def said(self, aircraft: str, incident: str, *whats: str) -> list[Word]:
        return [w for w in self.words if (w.aircraft, w.incident) == (aircraft, incident) and w.what in whats]

    def request(self, incident: str) -> Request:
        return next(each for each in self.requests if each.incident == incident)

    def under_fault(self, start: float, end: float) -> bool:
        """Whether a fault that can hold up calls was in place at any time between."""
        return any(each.blocks and each.began_at <= end and start <= (each.ended_at or end) for each in self.faults)

    def believes_assigned(self, aircraft: str, incident: str) -> bool:
        told = self.said(aircraft, incident, "assigned", "released")
        return bool(told) and told[-1].what == "assigned"
