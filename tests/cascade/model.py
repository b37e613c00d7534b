"""The promises, checked after every event by an observer that shares no rule with the cascade.

It keeps its own account, from the events and the commands, of who has turned down what, who believes that it is flying,
and what a person has been told. From the board it reads only facts: assignments, notices, alerts and deadlines.
"""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass

from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.commands import Dial, Note, Refused, Tell
from gateway.dispatch.cascade.draft import Draft
from gateway.dispatch.cascade.queries import brief_for
from gateway.sms.threads import Thread, texts_due
from tests.cascade.harness import SCENES, Gateway

REPORTS = [
    ("26-1", "Pine Ridge Fire", 0),
    ("26-2", "Pine Ridge Fire", 3),
    ("26-3", "Pine Ridge Fire", 25),
    ("26-1", "Highway Patrol", 0),
    ("26-1", "Lake County Fire", 45),
    ("26-4", "Pine Ridge Fire", 1.6),
]
"""A number, its sender, and how many miles north it is. To the observer an incident is its place: the first two are
near each other, the fourth is the first as another agency reports it, the fifth has only its number, and the sixth lies
between the first two."""
PARTNERS_PLACE = 1
"""How many miles north a partner center's incidents are."""
DAY = 24 * 3600


class Broken(AssertionError):
    pass


def promise(number, holds, what):
    if not holds:
        raise Broken(f"promise {number}: {what}")


def who(name):
    """The aircraft behind any of the names that the test gives it."""
    return name and re.sub(r"\W|renamed", "", name.lower())


def _flight_facts(request):
    return request.kind, request.hazards, request.landing_zone, request.needs, request.pick_up_at


@dataclass(frozen=True)
class Refusal:
    incident: int
    aircraft: str
    reason: str


class Observed(Gateway):
    def __init__(self, county, **settings):
        super().__init__(county, **settings)
        self.history = []
        self.refusals = {}
        """When each was first made."""
        self.calls_declined = set()
        self.named = {}
        """The refusal behind each turndown id."""
        self.knows = defaultdict(set)
        self.believers = set()
        """The requests and aircraft whose provider may think that it is to fly."""
        self.facts_at = {}
        """The flight facts of each request, at each revision."""
        self.accepted_at = {}
        """For each request and aircraft, the length of the history when it was last assigned."""
        self.looked_at = None
        """The same, for when the sender of the event being applied saw the request."""
        self.threads = defaultdict(Thread)
        self.last_text = {}
        self.person_knows = set()
        """The stuck requests that a person has been told of."""

    def apply(self, event):
        before, stored = dict(self.stored), self._dump()
        board = self.board
        call = self.calls.get(getattr(event, "call_id", None))
        was_offer = bool(call and call.live and call.brief and call.brief.status == "asked")
        named = {each.id for each in call.brief.may_decline} if call and call.brief else set()
        try:
            commands = super().apply(event)
        except Refused:
            promise(3, not isinstance(event, events.Tick | events.CallEnded), "the clock or the line was refused")
            return []
        finally:
            assert self._dump(board) == stored, "step changed the board that it was given"
        self.history.append(event)
        self._take_in(event, commands, before)
        for mission in self.stored.values():
            if mission is not before.get(mission.id):
                self._check_new_assignments(event, before.get(mission.id), mission, was_offer)
                self._check_one_instruction(mission, commands)
        self._check_old_view(event, before)
        self._check_only_the_named_decline(event, commands, before, named)
        self._check_nobody_is_grounded_unasked(event, board)
        self._check_nobody_is_passed(commands, before)
        self._check_incidents_apart(event, commands, before)
        self._check_alerts_are_true()
        self._check_commands(event, commands)
        self._check_no_double_launch()
        self._check_no_silent_stall()
        self._check_late_turndowns()
        return commands

    def place(self, request):
        return round((request.location.coordinates.latitude - SCENES[self.county][0]) * 60)

    def _dump(self, board=None):
        board = board or self.board
        return [each.model_dump_json() for each in (board.center, *board.missions.values())]

    def _take_in(self, event, commands, before):
        mission = self.stored.get(getattr(event, "request_id", None))
        earlier = mission and before[mission.id]
        pair = (mission.id, who(getattr(event, "aircraft", None))) if mission else None
        if isinstance(event, events.Accepted | events.Unconfirmed) and not self._is_echo(event):
            self.believers.add(pair)
        elif any(isinstance(each, Note) and each.data.get("kind") == "already_flying" for each in commands):
            self.believers.discard(pair)  # it says that it is flying, and a person has been told
        elif isinstance(event, events.Declined):
            self._declined(event, earlier, event.aircraft)
        elif isinstance(event, events.TurndownReported):
            refusal = Refusal(self.place(earlier.request), who(event.turndown.aircraft), event.turndown.reason)
            if all(
                (who(each.aircraft), each.reason) != (refusal.aircraft, refusal.reason) for each in earlier.turndowns
            ):
                self.refusals.setdefault(refusal, self.now)
        elif isinstance(event, events.PartnerReported):
            refusal = self.named[f"{event.partner}/{event.id}"] = Refusal(PARTNERS_PLACE, who(event.id), "weather")
            self.refusals.setdefault(refusal, self.now)
        elif isinstance(event, events.CancelAsked) and event.cancellation.role == "pilot":
            for held in mission.released[len(earlier.released) :]:
                self._declined(event, earlier, held.aircraft)
        elif isinstance(event, events.Acknowledged):
            for notice in earlier.untold:
                if notice.id in event.notice_ids and notice.kind == "stand_down":
                    self.believers.discard(pair)
                elif notice.id in event.notice_ids and notice.kind == "turndown":
                    self.knows[pair] |= {self.named[each] for each in notice.fields}

        for each in self.stored.values():
            old = before.get(each.id)
            self.facts_at.setdefault((each.id, len(each.changes)), _flight_facts(each.request))
            # Whatever a person was told is out of date once calls go on, or more is missing.
            if each.state in ("scheduled", "calling", "assigned") or (old and _missing(each) > _missing(old)):
                self.person_knows.discard(each.id)
            for held in each.assignments:
                if (
                    held.stage == "completed"
                    and old
                    and _held(old, name := who(held.aircraft))
                    and not _held(each, name)
                ):
                    self.believers.discard((each.id, name))
        if isinstance(event, events.Paused | events.Transferred):
            self.person_knows.add(mission.id)
        for note in (each for each in commands if isinstance(each, Note)):
            if note.type.startswith("turndown.") and "/" not in note.data["turndown_id"]:
                source = self.stored[note.data["turndown_id"].partition("-")[0]].request
                self.named[note.data["turndown_id"]] = Refusal(
                    self.place(source), who(note.data["aircraft"]), note.data["reason"]
                )
                if isinstance(event, events.DeclinedOthers):
                    self.refusals.setdefault(self.named[note.data["turndown_id"]], self.now)
            elif note.type == "alert.shared":
                self.person_knows.update(note.data["request_ids"])
            elif note.type == "alert.raised" and note.data["kind"] in (
                "exhausted",
                "needs_coordinator",
                "linked_cancel",
            ):
                self.person_knows.add(note.request_id)

    def _is_echo(self, event):
        """The same call has reported this before, or has accepted, so the provider has said nothing new."""
        same_call = [
            each for each in self.history[:-1] if event.call_id and getattr(each, "call_id", 0) == event.call_id
        ]
        return any(isinstance(each, type(event) | events.Accepted) for each in same_call)

    def _declined(self, event, earlier, aircraft):
        call_id = getattr(event, "call_id", None)
        aircraft = who(aircraft)
        completed = any(who(each.aircraft) == aircraft and each.stage == "completed" for each in earlier.assignments)
        if (call_id, aircraft) in self.calls_declined or completed:
            return
        if call_id:
            self.calls_declined.add((call_id, aircraft))
        self.refusals.setdefault(Refusal(self.place(earlier.request), aircraft, event.reason), self.now)
        # A text may be older than the acceptance that it follows, and a coordinator may have picked the wrong line.
        if getattr(event, "channel", "voice") == "voice" or not _held(earlier, aircraft):
            self.believers.discard((earlier.id, aircraft))

    def _bearing_on(self, mission):
        incident, memory = self.place(mission.request), self.rules.policy.turndown_memory_minutes * 60
        return {
            refusal
            for refusal, at in self.refusals.items()
            if abs(refusal.incident - incident) < 10
            and mission.opened_at - at <= (DAY if refusal.incident == incident else memory)
        }

    def _unknown(self, mission, known):
        """Of an aircraft's refusals of other incidents for one reason, hearing one is hearing all."""
        causes, here = {(each.aircraft, each.reason) for each in known}, self.place(mission.request)
        unheard = self._bearing_on(mission) - known
        return {each for each in unheard if each.incident == here or (each.aircraft, each.reason) not in causes}

    def _check_nobody_is_passed(self, commands, before):
        """Of the requests that wait for an aircraft, the gateway asks it for the first."""
        for note in commands:
            if isinstance(note, Note) and note.type == "aircraft.asked":
                taker, name = self.stored[note.request_id], note.data["aircraft"]
                had_it = taker.assignment(name) or (taker.id in before and before[taker.id].asking(name))
                if had_it or "chosen" in note.data["reason"]:
                    continue
                waiting = [each for each in self.board.missions.values() if name in each.wanted_elsewhere]
                passed = [each.id for each in waiting if each.precedence < taker.precedence]
                promise("in turn", not passed, f"{name} is asked for {taker.id}, ahead of {passed}")

    def _check_only_the_named_decline(self, event, commands, before, named):
        if isinstance(event, events.DeclinedOthers):
            declined = {e.request_id for e in commands if isinstance(e, Note) and e.type == "turndown.recorded"}
            unnamed = declined - named.intersection(event.request_ids)
            promise("each named", not unnamed, f"{unnamed} were declined without being named")
            changed = [key for key, each in before.items() if each.assignments != self.stored[key].assignments]
            promise(1, not changed, f"a turndown for other requests changed the aircraft of {changed}")

    def _check_nobody_is_grounded_unasked(self, event, board):
        if isinstance(event, events.Declined | events.DeclinedOthers) and not getattr(event, "out_minutes", None):
            were, are = (
                {who(name) for name, each in center.statuses.items() if not each.available}
                for center in (board.center, self.board.center)
            )
            promise("its own word", are <= were, f"{are - were} is out of service, and its provider never said so")

    def _check_new_assignments(self, event, old, mission, was_offer):
        had = Counter((who(held.aircraft), held.kind) for held in old.assignments) if old else Counter()
        for aircraft, kind in Counter((who(held.aircraft), held.kind) for held in mission.assignments) - had:
            if isinstance(event, events.Requested) and event.arranged and who(event.arranged.aircraft) == aircraft:
                # A person has got it, so it knows nothing yet. `_check_late_turndowns` sees that it is told.
                self.knows[mission.id, aircraft] = set()
                self._note_assigned(mission, aircraft)
                continue
            accepted = isinstance(event, events.Accepted) and (event.request_id, who(event.aircraft)) == (
                mission.id,
                aircraft,
            )
            promise(1, accepted, f"{aircraft} was assigned by {type(event).__name__}")
            promise(1, was_offer or not event.call_id, f"{aircraft} was assigned on a call that was no offer")
            told = self.facts_at.get((mission.id, event.revision), _flight_facts(mission.request))
            promise(
                1, told == _flight_facts(mission.request), f"{aircraft} accepted {told}, and has a {kind} that differs"
            )
            self.knows[mission.id, aircraft] = {self.named[each] for each in event.told}
            hidden = self._unknown(mission, self.knows[mission.id, aircraft])
            promise(4, not hidden, f"{aircraft} was assigned without knowing of {hidden}")
            self._note_assigned(mission, aircraft)

    def _note_assigned(self, mission, aircraft):
        """This assignment is the last word on the incident, whatever its earlier requests left untold."""
        self.accepted_at[mission.id, aircraft] = len(self.history)
        same = {each.id for each in self.stored.values() if self.place(each.request) == self.place(mission.request)}
        same |= {each.id for each in self.stored.values() if each.linked_to == mission.id}
        self.believers -= {(request_id, aircraft) for request_id in same}
        self.believers.add((mission.id, aircraft))

    def _check_old_view(self, event, before):
        if getattr(event, "seen", None) is None or self.looked_at is None:
            return
        acted_on = before[event.request_id].linked_to or event.request_id
        old, new = before[acted_on], self.stored[acted_on]
        for name in {who(each.aircraft) for each in old.flying} - {who(each.aircraft) for each in new.flying}:
            seen = self.accepted_at[new.id, name] <= self.looked_at
            promise("old view", seen, f"{type(event).__name__} undid {name}'s acceptance, which its sender never saw")

    def _check_incidents_apart(self, event, commands, before):
        if isinstance(event, events.Requested):
            taken = [
                each
                for each in commands
                if isinstance(each, Note) and each.type in ("request.received", "request.repeated")
            ]
            places = [self.place(self.stored[each.request_id].request) for each in taken]
            promise(
                7, places == [self.place(event.request)], f"a report at {self.place(event.request)} went to {places}"
            )

    def _check_alerts_are_true(self):
        for mission in self.board.missions.values():
            for alert in (each for each in mission.ringing if not each.ended):
                held = mission.assignment(alert.call[0]) if alert.call else None
                is_true = {
                    "exhausted": mission.state == "exhausted",
                    "needs_coordinator": mission.state == "needs_coordinator",
                    "unverified_cancel": not mission.ended,
                    "conflicting_cancel": not mission.ended,
                    "eta_missing": held and held.eta_minutes is None,
                    "overdue_lift_off": held and held.stage == "accepted",
                    "overdue_eta": held
                    and held.stage in ("accepted", "en_route")
                    and (held.eta_at or self.now) < self.now,
                    "overdue_on_scene": held and held.stage in ("on_scene", "with_patient"),
                    "still_assigned": mission.flying,
                    "filled_meanwhile": held,
                    "unconfirmed": not (held and held.kind == mission.request.kind),
                    "turned_away": _missing(mission),
                    "aircraft_free": mission.state == "exhausted",
                    "wait_ended": mission.state == "exhausted",
                    "aircraft_contended": mission.state == "calling",
                    "notice_unacknowledged": any(each.id in alert.notice_ids for each in mission.untold),
                }
                promise("true alerts", is_true.get(alert.kind, True), f"{alert.text!r} still rings")

    def _check_one_instruction(self, mission, commands):
        """The board, the link's page, the last text and any call in progress."""
        draft = Draft(self.board, self.rules, self.now)
        at_desk = {each.id for each in mission.calls.values() if each.transferred}
        for aircraft in filter(None, map(self.rules.roster.get, {each.aircraft for each in mission.attempts})):
            page, key = brief_for(draft, mission, aircraft, None), (mission.id, who(aircraft.name))
            for due in texts_due(self.threads[key], mission, page):
                self.last_text[key] = due.kind if due.kind in ("offer", "assigned", "released") else self.last_text[key]
            held, text = mission.assignment(aircraft.name), self.last_text.get(key)
            briefs = [each.brief for each in commands if isinstance(each, Tell) and each.call_id not in at_desk]
            calls = {each.status for each in briefs if (each.request_id, who(each.aircraft.name)) == key}
            agrees = {
                "fly": held and held.kind == "response" and text == "assigned" and calls <= {"assigned"},
                "stand_by": held and held.kind == "standby" and text == "assigned" and calls <= {"assigned"},
                "answer": held
                or (not mission.owes_stand_down(aircraft.name) or "asked" in calls or mission.asking(aircraft.name)),
                "do_not_fly": not held
                and calls <= {"released"}
                and (text in (None, "released") or self.threads[key].stage == "closed"),
            }
            promise(
                "one instruction", agrees[page.instruction], f"{key}: {page.instruction}, text {text}, calls {calls}"
            )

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
        holders = Counter(who(held.aircraft) for each in missions for held in each.flying)
        promise(2, max(holders.values(), default=0) <= 1, f"an aircraft holds two assignments: {holders}")
        live = Counter(self.place(each.request) for each in missions if not each.ended)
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
        if _held(mission, aircraft):
            return True
        if (ask := mission.ask) and who(ask.aircraft) == aircraft and ask.owed == "stand_down":
            return ask.due_at is not None or mission.id in self.person_knows
        return any(
            notice.alerted or (notice.status == "pending" and mission.due_at <= notice.raised_at + 120)
            for notice in mission.notices
            if (who(notice.aircraft), notice.kind) == (aircraft, "stand_down")
            and notice.status in ("pending", "undelivered")
        )

    def _check_no_silent_stall(self):
        for each in self.stored.values():
            if not each.ended:
                promise(3, each.due_at is not None and each.id in self.board.missions, f"{each.id} has no deadline")
            if _missing(each) and each.id not in self.person_knows:
                looked_after = self._is_moving(each) or self._shares_an_alert(each)
                promise(3, looked_after, f"{each.id} is stuck, and nobody has been told")
            for notice in (notice for notice in each.pending() if notice.alerted):
                raised = [alert for alert in each.alerts if notice.id in alert.notice_ids]
                heard = any(alert.acknowledged_by != "gateway" for alert in raised)
                promise(3, heard, f"the alert for an untold {notice.kind} was never raised, or was cleared unseen")
            if each.ringing:
                soon = self.now + self.rules.timing.alert_repeat_seconds
                promise(
                    3,
                    self.desk or min(each.due_at for each in self.board.center.desks.values()) <= soon,
                    "an alert does not ring the desk",
                )

    def _shares_an_alert(self, mission):
        """An alert of its plight is ringing, or one is due within two minutes. `run_down` sees that it comes."""
        ringing = any(alert.kind == mission.state for each in self.board.missions.values() for alert in each.ringing)
        due_at = self.board.center.shared_alert_due_at
        stuck = mission.state == "exhausted" and not (mission.assignments or mission.released)
        stuck = stuck or (mission.next_tier and mission.mass_casualty)
        return stuck and (ringing or (due_at is not None and due_at <= self.now + 120))

    def _is_moving(self, mission):
        if mission.state == "scheduled":
            return mission.due_at <= mission.request.pick_up_at.timestamp() - 3600
        if not mission.ask:
            asked = {each.ask.aircraft for each in self.board.missions.values() if each.ask}
            asked |= {call.aircraft for call in self.live_calls() if call.brief and call.brief.held}
            for each in self.board.missions.values():
                claims = [(call.aircraft, call.may_decline_until) for call in each.calls.values()]
                asked |= {name for name, until in (*claims, *each.offered.items()) if until and each.due_at <= until}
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
                    for refusal in self._unknown(mission, self.knows[mission.id, who(held.aircraft)] | coming)
                    if refusal.reason == "weather" or refusal.incident == self.place(mission.request)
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
            elif any(each.ringing for each in self.board.missions.values()):
                self.acknowledge_alerts()
            else:
                self.tick(self.board.due_at)


def _held(mission, aircraft):
    return any(who(each.aircraft) == aircraft for each in mission.flying)


def _missing(mission):
    filled = sum(held.kind == mission.request.kind for held in mission.assignments)
    return 0 if mission.ended or mission.linked_to else mission.request.aircraft_count - filled
