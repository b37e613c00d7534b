"""The two state machines: an ask's life, and an assignment's. No other file changes a stage.

A request fills its slots one at a time. For an open slot it has at most one *ask*: the aircraft whose answer is
awaited. An ask is not a call. It lasts through second numbers, call-backs and weather checks, and its stage says who
must act next:

    queued     we must, by dialing as soon as the line is free
    on_call    the provider must, on a call that is ringing or under way
    checking   the provider must, within its time to check weather
    by_hand    a coordinator must; the gateway dials nothing, since a person may have launched this very aircraft

Every stage but `by_hand` has a deadline, and `by_hand` raises an alert, so an ask cannot stall in silence. An ask ends
from any stage, with an acceptance that counts, a turndown or a release, and is then dropped.

Only an acceptance that counts makes an *assignment*, which holds its aircraft until it is completed or ended. Its
stages are a line, and any may go unreported. It only moves forward, because reports come late, twice and out of order:
one of an earlier stage can give that stage's time, and no more. An assignment that is ended early (an abort, a
stand-down) keeps the stage that it had reached.

The tables below are the whole truth, and docs/contributing/architecture.md draws them. The other files of the
cascade decide *when* a move happens, and call the method for it.
"""

from collections.abc import Mapping
from typing import Literal

from pydantic import BaseModel, Field

from gateway.dispatch.terms import AircraftName, Kind, NoticeKind, Purpose, Release

AskStage = Literal["queued", "on_call", "checking", "by_hand"]
ReportedStage = Literal["en_route", "on_scene", "with_patient", "departed", "at_hospital"]
AssignmentStage = Literal["accepted", ReportedStage, "completed"]

ASK: Mapping[AskStage, Mapping[str, AskStage]] = {
    "queued": {
        "queue": "queued",
        "talk": "on_call",
        "check_weather": "checking",
        "has_no_line": "by_hand",
        "transfer": "by_hand",
        "leave_to_person": "by_hand",
    },
    "on_call": {"queue": "queued", "check_weather": "checking", "transfer": "by_hand", "leave_to_person": "by_hand"},
    "checking": {"queue": "queued", "talk": "on_call", "transfer": "by_hand", "leave_to_person": "by_hand"},
    "by_hand": {"check_weather": "checking", "transfer": "by_hand"},
}
ASSIGNMENT: Mapping[AssignmentStage, str] = {
    "accepted": "accepted_at",
    "en_route": "lifted_off_at",
    "on_scene": "on_scene_at",
    "with_patient": "with_patient_at",
    "departed": "departed_at",
    "at_hospital": "at_hospital_at",
    "completed": "ended_at",
}
"""The stages in their order, each with the field that holds its time. `completed` is back in service."""
_ORDER = list(ASSIGNMENT)


class Ask(BaseModel):
    """The one aircraft whose answer is awaited. It can take several attempts."""

    aircraft: AircraftName
    stage: AskStage = Field("queued", frozen=True)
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

    def queue(self, purpose: Purpose, due_at: float) -> None:
        if self._fire("queue", due_at):
            self.purpose, self.deferred = purpose, False

    def talk(self, due_at: float) -> None:
        self._fire("talk", due_at)

    def check_weather(self, due_at: float) -> None:
        if self._fire("check_weather", due_at):
            self.deferred = False

    def has_no_line(self) -> None:
        self._fire("has_no_line", None)

    def transfer(self, call_id: str) -> None:
        if self._fire("transfer", None):
            self.purpose, self.transferred_call = "by_hand", call_id

    def leave_to_person(self) -> None:
        if self._fire("leave_to_person", None):
            self.purpose = "redial"

    def _fire(self, trigger: str, due_at: float | None) -> bool:
        """False, and nothing changes, if this stage has no such transition."""
        if not (stage := ASK[self.stage].get(trigger)):
            return False
        vars(self)["stage"], self.due_at = stage, due_at
        if stage in ("checking", "by_hand"):
            # Out of our hearing, a crew may start to get ready.
            self.owed = self.owed or "withdrawn"
        return True


class Assignment(BaseModel):
    """An aircraft's hold on a slot, from the acceptance to its end."""

    aircraft: AircraftName
    provider: str
    kind: Kind
    accepted_at: float
    origin: str | None = None
    stage: AssignmentStage = Field("accepted", frozen=True)
    eta_minutes: int | None = None
    delay_minutes: int | None = None
    eta_at: float | None = None
    lifted_off_at: float | None = None
    on_scene_at: float | None = None
    with_patient_at: float | None = None
    departed_at: float | None = None
    at_hospital_at: float | None = None
    ended_at: float | None = None
    ended_by: Release | Literal["aborted", "completed", "upgraded"] | None = None
    overdue: list[str] = []
    """The overdue alerts already raised."""
    stepped: float = 0
    """By how many seconds the clock has been stepped since it accepted, or reached the scene or the patient."""

    def has_reached(self, stage: AssignmentStage) -> bool:
        return _ORDER.index(self.stage) >= _ORDER.index(stage)

    def time_of(self, stage: AssignmentStage) -> float | None:
        at: float | None = getattr(self, ASSIGNMENT[stage])
        return at

    def reach(self, stage: AssignmentStage, at: float) -> None:
        """Set the stage's time, and move to it unless the flight is further on."""
        setattr(self, ASSIGNMENT[stage], at)
        if self.has_reached(stage):
            return
        vars(self)["stage"] = stage
        if stage in ("on_scene", "with_patient"):
            self.stepped = 0
        elif stage == "completed":
            self.ended_by = "completed"

    def end(self, now: float, how: Release | Literal["aborted", "upgraded"]) -> None:
        self.ended_at, self.ended_by = now, how
