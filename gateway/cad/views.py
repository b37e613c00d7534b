"""How a request looks from outside: in HTTP replies, and inside every webhook."""

import json
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

from pydantic import BaseModel
from sqlalchemy import Connection

from gateway.dispatch.cascade.alert_kinds import urgency
from gateway.dispatch.cascade.lifecycle import Assignment
from gateway.dispatch.cascade.records import Alert
from gateway.dispatch.cascade.state import Mission
from gateway.dispatch.roster import Roster
from gateway.store import calls
from gateway.store.calls import CallRecord

Json = dict[str, Any]


def timestamp(at: float | None) -> str | None:
    if at is None:
        return None
    return datetime.fromtimestamp(at, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def _fields(model: BaseModel, names: str) -> Json:
    """Only the named fields are public, so that a field added to the state does not become a promise by accident."""
    values = model.model_dump(mode="json")
    is_time = {name for name in values if name != "weather_at" and (name == "at" or name.endswith("_at"))}
    return {name: timestamp(values[name]) if name in is_time else values[name] for name in names.split()}


class Views:
    def __init__(self, base_url: str, roster: Roster) -> None:
        self._base_url = base_url
        self.roster = roster

    def read(self, db: Connection, mission: Mission) -> Json:
        return self.request(mission, calls.of(db, mission.id))

    def request(self, mission: Mission, records: Sequence[CallRecord]) -> Json:
        by_id = {call.id: call for call in records}
        in_attempts = {attempt.call_id for attempt in mission.attempts}
        ask = mission.ask
        return {
            "id": mission.id,
            "incident": mission.request.incident,
            "kind": mission.request.kind,
            "version": mission.version,
            **_fields(mission, "jurisdiction state opened_at ended_at waits_for next_tier similar linked_to"),
            **_fields(mission, "calls_at priority mass_casualty"),
            "details": mission.request.model_dump(mode="json", exclude={"incident", "kind"}, exclude_defaults=True),
            "places": {field: each.model_dump(mode="json") for field, each in mission.places.items()},
            "asking": ask and _fields(ask, "aircraft stage due_at"),
            "assignments": [assignment_view(each) for each in mission.assignments or mission.shared],
            "released": [assignment_view(each) for each in mission.released],
            "upgraded": [assignment_view(each) for each in mission.upgraded],
            "attempts": [
                _fields(each, "id aircraft provider channel purpose started_at outcome reason weather_at")
                | _fields(each, "eta_minutes condition detail by call_id answered_on")
                | self.recording(by_id.get(each.call_id or ""))
                for each in mission.attempts
            ],
            "turndowns": [
                _fields(each, "id incident at aircraft provider reason weather_at aborted reported_by")
                for each in mission.turndowns
            ],
            "notices": [_fields(each, "id aircraft kind raised_at status call_ids by") for each in mission.notices],
            "calls": [
                {"id": call.id, "aircraft": call.aircraft, "kind": call.kind, "started_at": timestamp(call.started_at)}
                | self.recording(call)
                for call in records
                if call.id not in in_attempts
            ],
            "cancellations": [_fields(each, "at agency verdict") for each in mission.cancellations],
            "alerts": [self.alert(mission, each) for each in mission.alerts],
        }

    def alert(self, mission: Mission | None, alert: Alert) -> Json:
        numbers = [
            {"aircraft": each.name, "provider": each.provider, "phones": [line.model_dump() for line in each.phones]}
            for name in alert.call
            if (each := self.roster.get(name))
        ]
        public = _fields(alert, "id kind text rule raised_at proposed ended acknowledged_at acknowledged_by")
        public["urgency"] = urgency(alert).name.lower()
        return public | {"request_id": mission and mission.id, "call": numbers}

    def recording(self, call: CallRecord | None) -> Json:
        if not call:
            return {"recording_url": None, "transcript": [], "full_transcript": None, "media_quality": None}
        fuller = None
        if call.passages is not None:
            ours = [each for each in call.entries if each["speaker"] == "gateway" or each["kind"] != "speech"]
            fuller = _transcript(sorted([*ours, *call.passages], key=lambda each: each["at"]))
        return {
            "recording_url": f"{self._base_url}/v1/calls/{call.id}/recording" if call.recording else None,
            "transcript": _transcript(call.entries),
            "full_transcript": fuller,
            "media_quality": call.media_quality,
        }


def webhook_body(type: str, at: float, data: Json, request: Json | None) -> str:
    return json.dumps({"type": type, "timestamp": timestamp(at), "data": {**data, "request": request}})


def assignment_view(assignment: Assignment) -> Json:
    names = "aircraft provider eta_minutes delay_minutes kind stage origin accepted_at eta_at lifted_off_at on_scene_at"
    return _fields(assignment, f"{names} with_patient_at departed_at at_hospital_at ended_at ended_by")


def _transcript(entries: Sequence[Json]) -> list[Json]:
    return [{**entry, "at": timestamp(entry["at"])} for entry in entries]
