"""All that is stored about one request, read at one moment."""

from dataclasses import dataclass

from sqlalchemy import Connection

from gateway.cad.views import Json
from gateway.dispatch.access import Access
from gateway.dispatch.cascade.records import Attempt, Turndown
from gateway.dispatch.cascade.state import Mission
from gateway.dispatch.flights import Flight, flights_of
from gateway.store import calls, retention, trail
from gateway.store.calls import CallRecord
from gateway.store.trail import TrailEntry
from gateway.web.console import request_fields
from gateway.web.console.clock import Clock
from gateway.web.console.trail_text import Moment, describe_trail
from gateway.web.context import find_mission


@dataclass(frozen=True)
class Conversation:
    call: CallRecord
    attempt: Attempt | None
    abort: Turndown | None
    """If the aircraft accepted on this call, and aborted later."""
    group = "call"

    @property
    def at(self) -> float:
        return self.call.answered_at or self.call.started_at

    @property
    def said(self) -> list[Json]:
        """The whole call. Nothing is transcribed live after a transfer, so that part comes from the recording."""
        entries, bridged_at = self.call.entries, self.call.bridged_at
        if not bridged_at:
            return entries
        spoken = [each for each in entries if each["kind"] == "speech" and each["at"] <= bridged_at]
        # A provider may begin to speak while the desk rings.
        since = spoken[-1]["at"] if spoken and spoken[-1]["speaker"] == "gateway" else bridged_at
        at_desk = [each for each in self.call.passages or () if each["at"] >= since or each["speaker"] == "coordinator"]
        return sorted([*entries, *at_desk], key=lambda each: each["at"])

    @property
    def gap(self) -> str | None:
        """Why `said` lacks what followed a transfer."""
        if not self.call.bridged_at or self.call.passages is not None:
            return None
        if self.call.transcribed_at:
            return "What was said at the desk could not be transcribed. It is only in the recording."
        return "What was said at the desk is not transcribed yet. That follows the end of the call."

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
    holds: list[retention.Hold]
    """With those of linked requests."""
    clock: Clock

    @property
    def is_growing(self) -> bool:
        """Whether more is to be expected without anybody's doing."""
        mission = self.mission
        return not mission.ended or bool(mission.pending()) or any(not each.transcribed_at for each in self.calls)

    @property
    def conversations(self) -> list[Conversation]:
        answered = [each for each in self.calls if each.recording or each.entries]
        aborts = {each.attempt.call_id: each.abort for each in self.flights if each.attempt}
        return [Conversation(each, self.mission.attempt_on(each.id), aborts.get(each.id)) for each in answered]

    @property
    def moments(self) -> list[Moment]:
        return describe_trail(self.entries, self.clock)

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
    def flights(self) -> list[Flight]:
        return flights_of(self.mission)

    @property
    def upgraded_at(self) -> float | None:
        return next((each.at for each in self.entries if each.type == "request.upgraded"), None)

    @property
    def details(self) -> list[tuple[str, str]]:
        return request_fields.labelled(self.mission.request)


def gather(db: Connection, request_id: str, access: Access, clock: Clock) -> RequestRecord:
    mission, entries = find_mission(db, request_id, access), trail.of(db, request_id)
    previous, holds = trail.hashes_before(db, request_id), retention.holds_on(db, request_id)
    return RequestRecord(mission, entries, previous, calls.of(db, request_id), holds, clock)
