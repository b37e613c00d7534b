"""All that is stored about one request, read at one moment."""

from dataclasses import dataclass

from sqlalchemy import Connection

from gateway.cad.views import Json
from gateway.dispatch.access import Access
from gateway.dispatch.cascade.lifecycle import Assignment
from gateway.dispatch.cascade.records import Attempt
from gateway.dispatch.cascade.state import Mission
from gateway.store import calls, retention, trail
from gateway.store.calls import CallRecord
from gateway.store.trail import TrailEntry
from gateway.web.console import request_fields
from gateway.web.console.trail_text import Moment, describe_trail
from gateway.web.context import find_mission


@dataclass(frozen=True)
class Conversation:
    call: CallRecord
    attempt: Attempt | None
    group = "call"

    @property
    def at(self) -> float:
        return self.call.answered_at or self.call.started_at

    @property
    def full(self) -> list[Json]:
        """The transcript made afterwards from the whole recording, if there is one."""
        if not self.call.passages:
            return []
        ours = [each for each in self.call.entries if each["speaker"] == "gateway" or each["kind"] != "speech"]
        return sorted([*ours, *self.call.passages], key=lambda each: each["at"])


@dataclass(frozen=True)
class RequestRecord:
    mission: Mission
    entries: list[TrailEntry]
    previous: dict[int, str]
    """For each entry, the hash before it in the whole chain."""
    calls: list[CallRecord]
    hold: retention.Hold | None

    @property
    def conversations(self) -> list[Conversation]:
        answered = [each for each in self.calls if each.recording or each.entries]
        return [Conversation(each, self.mission.attempt_on(each.id)) for each in answered]

    @property
    def moments(self) -> list[Moment]:
        return describe_trail(self.entries)

    @property
    def timeline(self) -> list[Moment | Conversation]:
        """The trail keeps its own order, even if the clock was set back. Each call goes in where it was answered."""
        waiting = sorted(self.conversations, key=lambda each: each.at)
        merged: list[Moment | Conversation] = []
        for moment in self.moments:
            while waiting and waiting[0].at < moment.at:
                merged.append(waiting.pop(0))
            merged.append(moment)
        return [*merged, *waiting]

    @property
    def flights(self) -> list[Assignment]:
        return sorted([*self.mission.released, *self.mission.assignments], key=lambda each: each.accepted_at)

    @property
    def details(self) -> list[tuple[str, str]]:
        return request_fields.labelled(self.mission.request)


def gather(db: Connection, request_id: str, access: Access) -> RequestRecord:
    mission, entries = find_mission(db, request_id, access), trail.of(db, request_id)
    previous = {each.sequence: trail.hash_before(db, each) for each in entries}
    return RequestRecord(mission, entries, previous, calls.of(db, request_id), retention.holds(db).get(request_id))
