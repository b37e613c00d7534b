"""The working copy on which one event is applied."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from pydantic import BaseModel

from gateway.dispatch.cascade.commands import Command, Note, Refused
from gateway.dispatch.cascade.records import Alert, DeskCall
from gateway.dispatch.cascade.rules import Rules
from gateway.dispatch.cascade.state import Board, Mission
from gateway.dispatch.policy import Policy
from gateway.dispatch.roster import Aircraft

_PLAIN = (str, int, float, type(None))


def _working_copy(value: Any) -> Any:
    """A deep copy that shares what is frozen. It is several times quicker, and is made for every event."""
    if type(value) is list:
        return [_working_copy(each) for each in value]
    if type(value) is dict:
        return {key: _working_copy(each) for key, each in value.items()}
    if not isinstance(value, BaseModel) or value.model_config.get("frozen"):
        return value
    parts = {name: part for name, part in vars(value).items() if not isinstance(part, _PLAIN)}
    return value.model_copy(update=_working_copy(parts))


class RequestFault(Exception):
    """A rule raised an exception, which is this one's cause, while it worked on one request."""

    def __init__(self, request_id: str) -> None:
        self.request_id = request_id


class Draft:
    """The board while an event is applied to it, with the commands that have followed so far.

    A mission is copied when it is first edited, so the board that came in is never changed.
    """

    def __init__(
        self,
        board: Board,
        rules: Rules,
        now: float,
        by: str | None = None,
        faults: Mapping[str, BaseException] | None = None,
    ) -> None:
        self.faults = faults or {}
        self.now = now
        self.by = by
        self.rules = rules
        self.roster = rules.roster
        self.timing = rules.timing
        self.before = board
        self.missions = dict(board.missions)
        self.center = board.center
        self.edited: list[str] = []
        self.commands: list[Command] = []

    @property
    def board(self) -> Board:
        return Board(self.missions, self.center)

    @property
    def answer_by(self) -> float:
        """The deadline of a provider that is called now."""
        return self.now + self.timing.answer_minutes * 60

    @property
    def restated(self) -> list[str]:
        """The requests that this step has opened, amended or moved to another jurisdiction."""
        pairs = ((self.before.missions.get(each), self.missions[each]) for each in self.edited)
        return [
            new.id
            for old, new in pairs
            if not old or old.request is not new.request or old.jurisdiction != new.jurisdiction
        ]

    def policy_of(self, mission: Mission) -> Policy:
        return self.rules.policy_of(mission.jurisdiction)

    def incident_of(self, other: Mission, *, to: Mission) -> str:
        """What one request's texts call another. Across a county line, that is no more than whose it is."""
        if to.may_know(other):
            return f"incident {other.request.incident}"
        return f"an incident of {self.rules.jurisdiction(other.jurisdiction).title}"

    def next_arrival(self) -> int:
        return max((each.arrival for each in self.missions.values()), default=0) + 1

    def add(self, mission: Mission) -> Mission:
        self.missions[mission.id] = mission
        if mission.id not in self.edited:
            self.edited.append(mission.id)
        return mission

    def edit(self, request_id: str) -> Mission:
        if request_id not in self.missions:
            raise Refused("there is no such request")
        if request_id in self.edited:
            return self.missions[request_id]
        return self.add(_working_copy(self.missions[request_id]))

    def each(self, request_ids: Iterable[str], rule: Callable[["Draft", Mission], None]) -> None:
        """Apply a rule to each of these requests, except those that have faulted. Raises RequestFault."""
        for request_id in [each for each in request_ids if each not in self.faults]:
            with self.working_on(request_id):
                rule(self, self.edit(request_id))

    @contextmanager
    def working_on(self, request_id: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            raise RequestFault(request_id) from error

    def update_center(self, **fields: object) -> None:
        self.center = self.center.model_copy(update=fields)

    def besides(self, mission: Mission) -> list[Mission]:
        """The other missions, to read. `edit` one before changing it."""
        return [other for other in self.missions.values() if other.id != mission.id]

    def aircraft(self, name: str, mission: Mission | None = None) -> Aircraft:
        """By any spelling, or by a name that the mission knew it by. One that has left the roster has no line."""
        found = self.roster.get(name)
        if mission and (not found or found.name != name):
            if attempt := mission.last_attempt(name):
                return Aircraft(name=name, provider=attempt.provider)
            if mission.asking(name) or mission.pending(name) or mission.calls_with(name):
                return Aircraft(name=name, provider=name)
            if not found and (current := mission.former_names.get(name, name)) != name:
                return self.aircraft(current, mission)
        if not found:
            raise Refused(f"the roster has no aircraft named {name!r}")
        return found

    def note(self, mission: Mission, type: str, **data: Any) -> None:
        self.commands.append(Note(mission.id, type, data, to_cad=False))

    def publish(self, mission: Mission | None, type: str, **data: Any) -> None:
        self.commands.append(Note(mission.id if mission else None, type, data, to_cad=True))

    def advise(self, mission: Mission, text: str, rule: str | None, *, once: bool = False) -> None:
        """Something for CAD to pass to the incident commander or the agencies."""
        if once and text in mission.advised:
            return
        if once:
            mission.advised.append(text)
        self.publish(mission, "advice", text=text, rule=rule)

    def record_override(self, mission: Mission, text: str, rule: str | None) -> None:
        """A person has gone against `rule`."""
        listed_under = self.policy_of(mission).cite("override")
        self.publish(mission, "override.recorded", text=text, rule=rule, listed_under=listed_under, by=self.by)

    def alert(self, mission: Mission, kind: str, text: str, *call: str, rule: str | None = None) -> Alert:
        """Tell a person. `call` names the aircraft whose numbers they may need."""
        text = f"Incident {mission.request.incident}: {text}"
        if same := next((ringing for ringing in mission.ringing if ringing.text == text and not ringing.ended), None):
            return same
        alert = Alert(id=mission.next_id("a"), kind=kind, text=text, raised_at=self.now, call=list(call), rule=rule)
        mission.alerts.append(alert)
        self.announce(mission, alert)
        return alert

    def announce(self, mission: Mission | None, alert: Alert) -> None:
        self.publish_of(mission, alert, "alert.raised", kind=alert.kind, text=alert.text, rule=alert.rule)
        desk = self.rules.jurisdiction((mission or alert).jurisdiction).desk or ""
        if (call := self.center.desks.get(desk)) and not call.id:
            self.set_desk(desk, DeskCall(due_at=self.now))

    def publish_of(self, mission: Mission | None, alert: Alert, type: str, **data: Any) -> None:
        request_id, jurisdiction = (mission.id, None) if mission else (None, alert.jurisdiction)
        self.commands.append(Note(request_id, type, {"alert_id": alert.id, **data}, True, jurisdiction))

    def set_desk(self, desk: str, call: DeskCall | None) -> None:
        others = {name: each for name, each in self.center.desks.items() if name != desk}
        self.update_center(desks=others | {desk: call} if call else others)
