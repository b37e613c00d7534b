"""The four promises, checked after every event by an observer that shares no rule with the cascade.

It keeps its own account, from the events and the commands, of who has turned down what, who believes that it is flying,
and what a person has been told. From the board it reads only facts: assignments, notices, alerts and deadlines.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass

from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.commands import Dial, Note, Refused, Tell
from tests.cascade.harness import Gateway

NORTH_NM = {"26-1": 0, "26-2": 3, "26-3": 25}
"""The first two incidents are near each other."""
DAY = 24 * 3600


class Broken(AssertionError):
    pass


def promise(number, holds, what):
    if not holds:
        raise Broken(f"promise {number}: {what}")


@dataclass(frozen=True)
class Refusal:
    incident: str
    aircraft: str
    reason: str


class Observed(Gateway):
    def __init__(self, county):
        super().__init__(county)
        self.history = []
        self.refusals = {}
        """When each was first made."""
        self.calls_declined = set()
        self.named = {}
        """The refusal behind each turndown id."""
        self.knows = defaultdict(set)
        self.believers = set()
        """The requests and aircraft whose provider may think that it is to fly."""
        self.upgraded_at = {}
        """The first revision of each request that was a response."""
        self.person_knows = set()
        """The stuck requests that a person has been told of."""

    def apply(self, event):
        before, stored = dict(self.stored), self._dump()
        board = self.board
        call = self.calls.get(getattr(event, "call_id", None))
        was_offer = bool(call and call.live and call.brief and call.brief.status == "asked")
        try:
            commands = super().apply(event)
        except Refused:
            assert not isinstance(event, events.Tick | events.CallEnded), "the clock and the line cannot be refused"
            return []
        finally:
            assert self._dump(board) == stored, "step changed the board that it was given"
        self.history.append(event)
        self._take_in(event, commands, before)
        for mission in self.stored.values():
            if mission is not before.get(mission.id):
                self._check_new_assignments(event, before.get(mission.id), mission, was_offer)
        self._check_commands(event, commands)
        self._check_no_double_launch()
        self._check_no_silent_stall()
        self._check_late_turndowns()
        return commands

    def _dump(self, board=None):
        board = board or self.board
        return [each.model_dump_json() for each in (board.center, *board.missions.values())]

    def _take_in(self, event, commands, before):
        mission = self.stored.get(getattr(event, "request_id", None))
        earlier = mission and before[mission.id]
        pair = (mission.id, getattr(event, "aircraft", None)) if mission else None
        if isinstance(event, events.Accepted | events.Unconfirmed) and not self._is_echo(event):
            self.believers.add(pair)
        elif isinstance(event, events.Declined):
            self._declined(event, earlier, event.aircraft)
        elif isinstance(event, events.CancelAsked) and event.cancellation.role == "pilot":
            for held in mission.released[len(earlier.released) :]:
                self._declined(event, earlier, held.aircraft)
        elif isinstance(event, events.Acknowledged):
            for notice in earlier.pending(event.aircraft):
                if notice.id in event.notice_ids and notice.kind == "stand_down":
                    self.believers.discard(pair)
                elif notice.id in event.notice_ids and notice.kind == "turndown":
                    self.knows[pair] |= {self.named[each] for each in notice.fields}

        for each in self.stored.values():
            old = before.get(each.id)
            if old and old.request.kind != each.request.kind:
                self.upgraded_at[each.id] = len(each.changes)
            # Whatever a person was told is out of date once calls go on, or more is missing.
            if each.state in ("calling", "assigned") or (old and _missing(each) > _missing(old)):
                self.person_knows.discard(each.id)
            for held in each.assignments:
                if held.stage == "completed" and old and old.assignment(held.aircraft):
                    self.believers.discard((each.id, held.aircraft))
        if isinstance(event, events.Paused | events.Transferred):
            self.person_knows.add(mission.id)
        for note in (each for each in commands if isinstance(each, Note)):
            if note.type.startswith("turndown."):
                self.named[note.data["turndown_id"]] = Refusal(*map(note.data.get, ("incident", "aircraft", "reason")))
            elif note.type == "alert.raised" and note.data["kind"] in ("exhausted", "needs_coordinator"):
                self.person_knows.add(note.request_id)

    def _is_echo(self, event):
        """The same call has reported this before, or has accepted, so the provider has said nothing new."""
        same_call = [
            each for each in self.history[:-1] if event.call_id and getattr(each, "call_id", 0) == event.call_id
        ]
        return any(isinstance(each, type(event) | events.Accepted) for each in same_call)

    def _declined(self, event, earlier, aircraft):
        call_id = getattr(event, "call_id", None)
        if call_id in self.calls_declined or earlier.has_completed(aircraft):
            return
        if call_id:
            self.calls_declined.add(call_id)
        self.refusals.setdefault(Refusal(earlier.request.incident, aircraft, event.reason), self.now)
        # A text may have been sent before the acceptance that it follows.
        if getattr(event, "channel", "coordinator") != "sms":
            self.believers.discard((earlier.id, aircraft))

    def _bearing_on(self, mission):
        incident, memory = mission.request.incident, self.rules.policy.turndown_memory_minutes * 60
        return {
            refusal
            for refusal, at in self.refusals.items()
            if abs(NORTH_NM[refusal.incident] - NORTH_NM[incident]) < 10
            and mission.opened_at - at <= (DAY if refusal.incident == incident else memory)
        }

    def _check_new_assignments(self, event, old, mission, was_offer):
        had = Counter((held.aircraft, held.kind) for held in old.assignments) if old else Counter()
        for aircraft, kind in Counter((held.aircraft, held.kind) for held in mission.assignments) - had:
            accepted = isinstance(event, events.Accepted) and (event.request_id, event.aircraft) == (
                mission.id,
                aircraft,
            )
            promise(1, accepted, f"{aircraft} was assigned by {type(event).__name__}")
            promise(1, was_offer or not event.call_id, f"{aircraft} was assigned on a call that was no offer")
            knew_kind = event.revision is None or event.revision >= self.upgraded_at.get(mission.id, 0)
            promise(1, knew_kind, f"{aircraft} accepted a stand-by and was assigned a {kind}")
            self.knows[mission.id, aircraft] = {self.named[each] for each in event.told}
            hidden = self._bearing_on(mission) - self.knows[mission.id, aircraft]
            promise(4, not hidden, f"{aircraft} was assigned without knowing of {hidden}")
            # This assignment is the last word on the incident, whatever its earlier requests left untold.
            same = {each.id for each in self.stored.values() if each.request.incident == mission.request.incident}
            self.believers -= {(request_id, aircraft) for request_id in same}
            self.believers.add((mission.id, aircraft))

    def _check_commands(self, event, commands):
        for command in commands:
            if isinstance(command, Dial):
                listed = self.rules.roster.get(command.brief.aircraft.name)
                assert listed and command.line in listed.phones, "a number was dialled that is not in the roster"
                stopped = self.stored[command.brief.request_id].stop
                assert not (stopped and command.brief.purpose == "request"), "an offer was made while calls are stopped"
        if isinstance(event, events.FromProvider) and event.call_id in self.calls and self.calls[event.call_id].live:
            verdicts = [each.call_id for each in commands if isinstance(each, Tell) and each.verdict]
            assert verdicts == [event.call_id], "a call was left waiting for its verdict"

    def _check_no_double_launch(self):
        missions = self.stored.values()
        holders = Counter(held.aircraft for each in missions for held in each.flying)
        promise(2, max(holders.values(), default=0) <= 1, f"an aircraft holds two assignments: {holders}")
        live = Counter(each.request.incident for each in missions if not each.ended)
        promise(2, max(live.values(), default=0) <= 1, f"an incident has two live requests: {live}")
        for each in missions:
            kinds = Counter(held.kind for held in each.assignments)
            promise(
                2, max(kinds.values(), default=0) <= each.request.aircraft_count, f"{each.id} has too many aircraft"
            )
            promise(2, not (each.ended and each.flying), f"{each.id} has ended with an aircraft assigned")
        responding = {held.aircraft for each in missions for held in each.flying if held.kind == "response"}
        for call in self.live_calls():
            mission = self.stored[call.request_id]
            if call.brief.status == "asked":
                promise(2, _missing(mission) and call.aircraft not in responding, f"{call} has lost, and is not told")
            held = mission.assignment(call.aircraft)
            if call.brief.status == "assigned":
                promise(1, held and held.kind == call.brief.request.kind, f"{call} is told that it is assigned")
        for request_id, aircraft in self.believers:
            promise(2, self._is_looked_after(self.stored[request_id], aircraft), f"{aircraft} may fly to {request_id}")
        for each in missions:
            contradicted = [
                n for n in each.pending() if n.kind in ("stand_down", "withdrawn") and each.assignment(n.aircraft)
            ]
            promise(2, not contradicted, "an assigned aircraft is to be told not to fly")

    def _is_looked_after(self, mission, aircraft):
        """It is assigned, is being asked again and stood down if that fails, is being stood down, or a person knows."""
        if mission.assignment(aircraft):
            return True
        if (ask := mission.asking(aircraft)) and ask.owed == "stand_down":
            return ask.due_at is not None or mission.id in self.person_knows
        return any(
            notice.alerted or (notice.status == "pending" and mission.due_at <= notice.raised_at + 120)
            for notice in mission.notices
            if (notice.aircraft, notice.kind) == (aircraft, "stand_down")
            and notice.status in ("pending", "undelivered")
        )

    def _check_no_silent_stall(self):
        for each in self.stored.values():
            if not each.ended:
                promise(3, each.due_at is not None and each.id in self.board.missions, f"{each.id} has no deadline")
            if _missing(each) and each.id not in self.person_knows:
                promise(3, self._is_moving(each), f"{each.id} is stuck, and nobody has been told")
            for notice in (notice for notice in each.pending() if notice.alerted):
                raised = [alert for alert in each.alerts if notice.id in alert.notice_ids]
                heard = any(alert.acknowledged_by != "gateway" for alert in raised)
                promise(3, heard, f"the alert for an untold {notice.kind} was never raised, or was cleared unseen")
            if each.ringing:
                soon = self.now + self.rules.timing.alert_repeat_seconds
                promise(3, self.desk or self.board.center.desk_due_at <= soon, "an alert does not ring the desk")

    def _is_moving(self, mission):
        if not mission.ask:
            asked = {each.ask.aircraft for each in self.board.missions.values() if each.ask}
            asked |= {call.aircraft for call in self.live_calls() if call.brief and call.brief.held}
            return bool(mission.wanted_elsewhere) and asked.issuperset(mission.wanted_elsewhere)
        calls = [call for call in self.live_calls() if call.request_id == mission.id]
        on_its_way = {
            "on_call": any(call.aircraft == mission.ask.aircraft and call.brief.status == "asked" for call in calls),
            "queued": bool(calls),
            "checking": True,
            "by_hand": False,
        }
        return on_its_way[mission.ask.stage] and mission.due_at <= mission.ask.due_at <= self.now + 360

    def _check_late_turndowns(self):
        for mission in self.board.missions.values():
            for held in mission.flying:
                notices = [each for each in mission.pending(held.aircraft) if each.kind == "turndown"]
                coming = {self.named[each] for notice in notices for each in notice.fields}
                hidden = {
                    refusal
                    for refusal in self._bearing_on(mission) - self.knows[mission.id, held.aircraft] - coming
                    if refusal.reason == "weather" or refusal.incident == mission.request.incident
                }
                promise(4, not hidden, f"{held.aircraft} is assigned, and is not being told of {hidden}")

    def _waits_in_silence(self, mission):
        contended = mission.wanted_elsewhere and any(alert.kind == "aircraft_contended" for alert in mission.ringing)
        return _missing(mission) and mission.id not in self.person_knows and not contended

    def run_down(self):
        """With every line dead from now on, each request that lacks an aircraft must soon be before a person."""
        limit = self.now + 3600
        while any(self._waits_in_silence(each) for each in self.stored.values()):
            promise(3, self.now < limit, "an hour has passed, and a request still waits in silence")
            if offers := [call for call in self.live_calls() if call.brief.status == "asked"]:
                offers[0].unreached()
            else:
                self.tick(self.board.due_at)


def _missing(mission):
    filled = sum(held.kind == mission.request.kind for held in mission.assignments)
    return 0 if mission.ended else mission.request.aircraft_count - filled
