"""What the cascade remembers. All of it is stored as JSON, so a field that is added needs a default."""

from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, model_validator

from gateway.dispatch.cascade.lifecycle import Ask, Assignment
from gateway.dispatch.cascade.records import (
    Alert,
    AlertTopic,
    Attempt,
    Cancelled,
    Change,
    DeskCall,
    LastTold,
    LiveCall,
    Notice,
    PartnerTurndown,
    SharedAlert,
    Turndown,
)
from gateway.dispatch.incidents import Match, Report, compare
from gateway.dispatch.jurisdictions import CENTER, Placement
from gateway.dispatch.places import Place
from gateway.dispatch.policy import LOWEST_PRIORITY, UNRATED
from gateway.dispatch.request import Details, Request
from gateway.dispatch.roster import Listing, Status
from gateway.dispatch.terms import (
    AircraftName,
    State,
)
from gateway.dispatch.told import UNKNOWN, Values, values_of


def _with_values(change: Any) -> Any:
    """The first release stored only the names of an amendment's fields."""
    return dict.fromkeys(change, UNKNOWN) if isinstance(change, list) else change


def _as_list(names: Any) -> Any:
    """The first release stored one name or none."""
    return [names] if isinstance(names, str) else names or []


class Mission(BaseModel):
    """One request, from its arrival to its end."""

    id: str
    seed: str
    request: Request
    first_request: Request
    opened_at: float
    stepped: float = 0
    """By how many seconds the clock has been stepped since it opened."""
    sender: str | None = None
    cad_id: str | None = None
    jurisdiction: str = CENTER
    among: tuple[str, ...] = ()
    """The jurisdictions that it can be moved between: those of its sender, which so never loses sight of it."""
    places: dict[str, Place] = {}
    """The listed places that its fields stand for, as listed when it named them. A later list changes no record."""
    calls_at: float | None = None
    """For a scheduled pick-up, when its calls begin or began."""
    is_scheduled: bool = False
    """Its calls have yet to begin."""
    state: State = "calling"
    due_at: float | None = None
    serial: int = 0

    changes: list[Annotated[Values, BeforeValidator(_with_values)]] = []
    """For each amendment, the values that it replaced. Their number is the request's revision."""
    similar: list[str] = []
    """The open requests that may be the same incident, until a coordinator links or separates them."""
    held_until: float | None = None
    """Until then its calls wait for that answer."""
    linked_to: str | None = None
    """The request whose calls and aircraft serve this one too."""
    shared: list[Assignment] = []
    """That request's assignments, to show. They hold nothing."""
    arranged_by_hand: bool = False
    history: list[Change] = []
    told: dict[AircraftName, LastTold] = {}
    former_names: dict[str, AircraftName] = {}
    """Oldest first."""
    may_be: dict[AircraftName, list[AircraftName]] = {}
    """For an aircraft that the roster has lost track of, the rows that may be it. They are held with it."""
    turndowns: list[Turndown] = []
    attempts: list[Attempt] = []
    assignments: list[Assignment] = []
    released: list[Assignment] = []
    upgraded: list[Assignment] = []
    """The stand-bys whose aircraft went on to accept the response. Nobody was stood down."""
    notices: list[Notice] = []
    alerts: list[Alert] = []
    cancellations: list[Cancelled] = []
    calls: dict[str, LiveCall] = {}

    ask: Ask | None = None
    said_no: Annotated[list[AircraftName], BeforeValidator(_as_list)] = []
    """Aircraft whose provider has declined, and whose turndown waits for its reason."""
    passed: list[AircraftName] = []
    """Aircraft that have had their turn."""
    cut_off: list[AircraftName] = []
    """Aircraft that our own lines could not reach. They keep their turn, and wait until a call gets through."""
    failed_once: list[AircraftName] = []
    """Aircraft whose number the trunk has refused while it may have been taking others."""
    barred: list[AircraftName] = []
    """Aircraft that a person ruled out, or that aborted. Only a person can bring them back."""
    second_chances: list[AircraftName] = []
    """Aircraft put back in the order after a late acceptance that could not count."""
    approved_tiers: list[str] = []
    next_tier: str | None = None
    """The tier that waits for a go-ahead."""
    chosen: AircraftName | None = None
    wanted_elsewhere: list[AircraftName] = []
    """The only aircraft left, while other requests are asking for them."""
    stop: Literal["paused", "scene_weather", "already_flying", "exhausted"] | None = None
    stopped_at: float | None = None
    ended: Literal["cancelled", "completed", "exhausted"] | None = None
    ended_at: float | None = None

    arrival: int = 0
    """Higher than that of every earlier request on the board, whatever the clock has done."""
    priority: int = UNRATED
    """The level that the policy gives it. 1 is the most urgent."""
    moved_to: tuple[int, float] | None = None
    """The level and the arrival that it is served by, since a coordinator moved it on the waiting list."""
    short: bool = False
    """When it was exhausted, an aircraft that it could have asked was held by another request."""
    offered: dict[AircraftName, float] = {}
    """The freed aircraft that the coordinator has been offered for it, and until when each is kept for it."""
    mass_casualty: str | None = None
    """The id of the mass-casualty incident that it is part of."""

    shared_alert: SharedAlert | None = None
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
    def wanted_since(self) -> float:
        """From when its wait for an aircraft counts."""
        return self.calls_at or self.opened_at

    @property
    def version(self) -> int:
        """What a view of the request carries, and an action made on that view gives back."""
        return len(self.history)

    @property
    def precedence(self) -> tuple[int, float, float]:
        """A sort key: the lowest gets an aircraft first. Every response goes before every stand-by."""
        level = self.priority + LOWEST_PRIORITY * (self.request.kind == "standby")
        level, arrival = self.moved_to or (level, self.arrival)
        return level, arrival, self.opened_at

    def values_at(self, revision: int) -> Values:
        values = values_of(self.request)
        for replaced in reversed(self.changes[revision:]):
            values |= replaced
        return values

    def changed_since(self, revision: int) -> list[str]:
        """A field that was changed and changed back counts: someone may have been told the value between."""
        return list(dict.fromkeys(name for change in self.changes[revision:] for name in change))

    def match(self, details: Details, cad_id: str | None = None) -> Match:
        return compare(Report((self.first_request, self.request), self.cad_id), Report((details,), cad_id))

    def shares_incident(self, other: "Mission") -> bool:
        if self.is_linked_with(other):
            return True
        match = self.match(other.request, other.cad_id)
        return match.is_same if self.jurisdiction == other.jurisdiction else match is Match.SAME

    def is_linked_with(self, other: "Mission") -> bool:
        return (self.linked_to or self.id) == (other.linked_to or other.id)

    def may_know(self, other: "Mission") -> bool:
        """Whether those who read this request may be told the other's number and agency."""
        return self.jurisdiction == other.jurisdiction or self.is_linked_with(other)

    @property
    def is_open(self) -> bool:
        return not self.ended and (self.stop != "exhausted" or bool(self.flying))

    @property
    def open_slots(self) -> int:
        """A stand-by does not fill the slot of a request that has been upgraded."""
        filled = sum(held.kind == self.request.kind for held in self.assignments)
        return 0 if self.ended or self.linked_to else max(0, self.request.aircraft_count - filled)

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
        """The latest, since one call can go on to a second aircraft on the same line."""
        return next((each for each in reversed(self.attempts) if call_id and each.call_id == call_id), None)

    def last_attempt(self, aircraft: str) -> Attempt | None:
        return next((attempt for attempt in reversed(self.attempts) if attempt.aircraft == aircraft), None)

    def says_it_is_flying(self, aircraft: str) -> bool:
        """Its last word was that it is already on this call, so "do not fly" must not be sent to it."""
        return (last := self.last_attempt(aircraft)) is not None and last.condition == "already_flying"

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

    @property
    def untold(self) -> list[Notice]:
        """The pending notices, and those that the gateway has given up phoning, until a person passes them on."""
        return [each for each in self.notices if each.status in ("pending", "undelivered")]

    def owes_stand_down(self, aircraft: str) -> bool:
        return any(notice.kind == "stand_down" for notice in self.pending(aircraft))

    @property
    def ringing(self) -> list[Alert]:
        return [alert for alert in self.alerts if alert.acknowledged_at is None]


class Center(BaseModel):
    """What belongs to no single request. Replaced, never changed in place."""

    model_config = ConfigDict(frozen=True)

    fleet: dict[str, Listing] = {}
    """The roster as the board last saw it, by name."""
    statuses: dict[AircraftName, Status] = {}
    presumed: dict[AircraftName, Status] = {}
    """What the policy infers from each aircraft's last turndown."""
    last_fed: dict[AircraftName, Status] = {}
    """What a status feed last said."""
    base_holds: dict[str, Status] = {}
    out_of_service: tuple[AircraftName, ...] = ()
    """As of the last step, while a request waits for an aircraft."""
    service_due_at: float | None = None
    """When one of those may be back, or a request's wait runs out."""
    grounded: dict[AircraftName, Turndown] = {}
    """The weather turndown behind each status that keeps an aircraft from being asked."""
    last_asked: dict[AircraftName, float] = {}
    partner_turndowns: list[PartnerTurndown] = []
    wrong_codes: dict[str, list[float]] = {}
    alerts: list[Alert] = []
    """Those not acknowledged yet."""
    alerts_raised: int = 0
    alert_topics: dict[str, AlertTopic] = {}
    shared_alert_due_at: float | None = None
    desks: dict[str, DeskCall] = {}
    """Those that have alerts to hear, by phone. The center's own has the empty name."""
    desk_calls: int = 0
    last_clock_step: str = ""

    @model_validator(mode="before")
    @classmethod
    def _with_desks(cls, data: Any) -> Any:
        """The first release knew one desk."""
        if isinstance(data, dict) and data.get("desk_due_at") is not None:
            return data | {"desks": {"": {"id": data.get("desk_call"), "due_at": data["desk_due_at"]}}}
        return data


@dataclass(frozen=True)
class Board:
    """Every request that still has a deadline. Promises that span requests need them in one place."""

    missions: dict[str, Mission] = field(default_factory=dict)
    center: Center = field(default_factory=Center)

    @property
    def due_at(self) -> float | None:
        times = [
            *(each.due_at for each in self.center.desks.values()),
            self.center.service_due_at,
            self.center.shared_alert_due_at,
            *(mission.due_at for mission in self.missions.values()),
        ]
        return min((time for time in times if time is not None), default=None)

    def open_for(
        self, details: Details, cad_id: str | None = None, placement: Placement | None = None
    ) -> Mission | None:
        """The open request that is about this incident. A sure match goes before a doubtful one."""
        matches = {each.match(details, cad_id): each for each in self.about(details, cad_id, placement) if each.is_open}
        return matches.get(Match.SAME) or matches.get(Match.PROBABLY_SAME)

    def about(self, details: Details, cad_id: str | None = None, placement: Placement | None = None) -> list[Mission]:
        """The requests for this incident, open or closed, among those that its sender may change."""
        repeats = (placement or Placement()).repeats
        numbered = self.numbered(details.incident)
        return [each for each in numbered if repeats(each.jurisdiction, each.match(details, cad_id))]

    def numbered(self, incident: str) -> list[Mission]:
        """The requests with this incident number, open or closed. They need not be one incident."""
        return [each for each in self.missions.values() if each.request.incident.casefold() == incident.casefold()]
