"""What is stored in one transaction with the board: the trail, the calls to place, and the outbox for CAD."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import structlog
from sqlalchemy import Connection

from gateway.cad.partners import for_partners
from gateway.cad.views import Json, Views, webhook_body
from gateway.dispatch.access import EVERYTHING, Access
from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.commands import Command, Dial, Note, RingDesk
from gateway.dispatch.cascade.state import Mission
from gateway.dispatch.jurisdictions import CENTER
from gateway.store import board, calls, channels, outbox, trail

log = structlog.get_logger()


@dataclass(frozen=True)
class Subscription:
    """What one destination of the outbox gets."""

    access: Access = EVERYTHING
    types: Collection[str] | None = None
    """None is all."""

    def takes(self, type: str, jurisdictions: Collection[str]) -> bool:
        return (self.types is None or type in self.types) and any(map(self.access.covers, jurisdictions))


class Journal:
    def __init__(self, views: Views, *, webhooks: bool) -> None:
        self.subscriptions = {outbox.WEBHOOK: Subscription()} if webhooks else {}
        """By destination."""
        self.partners: list[str] = []
        """The destinations that get our weather turndowns."""
        self._views = views

    def write(self, db: Connection, event: events.Event, changed: list[Mission], commands: Sequence[Command]) -> None:
        notes = [each for each in commands if isinstance(each, Note)]
        _log_event(db, event, changed, notes)
        _add_calls(db, event, commands)
        for note in notes:
            if note.type == "aircraft.renamed" and note.request_id:
                channels.rename_aircraft(db, note.request_id, note.data["former"], note.data["aircraft"])
        self.record(db, notes, event.at, changed)
        for mission in changed if self.partners else ():
            for note in notes:
                if note.request_id == mission.id and (message := for_partners(note, mission)):
                    for destination in self.partners:
                        outbox.add(db, destination, mission.id, message.type, message.model_dump_json(), event.at)

    def record(self, db: Connection, notes: Sequence[Note], at: float, stored_now: Sequence[Mission] = ()) -> None:
        """Put notes in the trail, and those for CAD in the outbox with the request as it now stands."""
        trail.extend(db, at, [trail.NewEntry(note.request_id, note.type, note.data) for note in notes])
        missions: dict[str | None, Mission | None] = {None: None, **{each.id: each for each in stored_now}}
        views: dict[str, Json | None] = {}
        for note in [each for each in notes if each.to_cad and self.subscriptions]:
            if note.request_id and note.request_id not in missions:
                missions[note.request_id] = board.mission(db, note.request_id)
            mission = missions[note.request_id]
            whose = [each for each in (mission and mission.jurisdiction, note.jurisdiction) if each] or [CENTER]
            for destination in [name for name, each in self.subscriptions.items() if each.takes(note.type, whose)]:
                if mission and mission.id not in views:
                    views[mission.id] = self._view(db, mission)
                body = webhook_body(note.type, at, note.data, views[mission.id] if mission else None)
                outbox.add(db, destination, note.request_id, note.type, body, at)

    def _view(self, db: Connection, mission: Mission) -> Json | None:
        """One request that cannot be shown must not stop a commit that holds other requests' deadlines too."""
        records = calls.of(db, mission.id)
        try:
            return self._views.request(mission, records)
        except Exception:
            log.exception("view_failed", request=mission.id)
            return None


def _log_event(db: Connection, event: events.Event, changed: list[Mission], notes: Sequence[Note]) -> None:
    name = "input." + re.sub(r"(?<=.)([A-Z])", r"_\1", type(event).__name__).lower()
    data: Json = event.model_dump(mode="json", exclude={"at", "by", "request_id", "seed"}, exclude_none=True)
    concerned: list[str | None] = [each.id for each in changed]
    if isinstance(event, events.OnRequest):
        concerned = [event.request_id]
    elif isinstance(event, events.Requested):
        # It holds patient details, so it goes only in its own request's trail, and with none, in no trail.
        concerned = [each.request_id for each in notes if each.type in ("request.received", "request.repeated")]
    elif isinstance(event, events.Alerted) or (
        not concerned and not isinstance(event, events.Tick | events.Recovered | events.RulesReloaded)
    ):
        concerned = [None]
    trail.extend(db, event.at, [trail.NewEntry(request_id, name, data, event.by) for request_id in concerned])


def _add_calls(db: Connection, event: events.Event, commands: Sequence[Command]) -> None:
    if isinstance(event, events.CalledIn) and event.call_id:
        calls.amend(db, event.call_id, request_id=event.request_id, aircraft=event.aircraft)
    for command in commands:
        if isinstance(command, Dial):
            brief = command.brief
            kind: calls.CallKind = "attempt" if brief.purpose else "notice"
            calls.add(db, command.call_id, kind, event.at, brief.request_id, brief.aircraft.name, command.line.number)
        elif isinstance(command, RingDesk):
            calls.add(db, command.call_id, "alert", event.at, None, None)
