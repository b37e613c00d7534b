"""The cascade on a clock that the test moves, with the edges played by hand.

    gateway = Gateway("ssv-862")
    flight = gateway.request()
    flight.expect_call("Falcon 1").decline("weather", "base")
    flight.expect_call("Eagle 2").accept(eta=18)
    flight.reply(events.Accepted, "Falcon 1", channel="sms")
    gateway.wait(minutes=60)

It keeps the board as the dispatcher does: a request with no deadline leaves it, and is fetched for an event naming it.
"""

import itertools
from dataclasses import replace
from functools import cache

from gateway.config.policies import example_roster, load_policy
from gateway.config.rosters import load_roster
from gateway.dispatch.access import EVERYTHING
from gateway.dispatch.cancellation import Cancellation
from gateway.dispatch.cascade import events, step
from gateway.dispatch.cascade.commands import Dial, Drop, LogFault, Note, RingDesk, Tell
from gateway.dispatch.cascade.orders import orders_between
from gateway.dispatch.cascade.rules import Rules, Timing
from gateway.dispatch.cascade.state import Board, Center, Mission
from gateway.dispatch.request import Request
from gateway.dispatch.roster import Aircraft, PhoneLine, Roster, Status

START = 1_800_000_000.0
COORDINATOR = "coordinator 1"
SCENES = {
    "carc-445": (37.55, -120.85),
    "kern": (35.60, -118.90),
    "san-mateo": (37.40, -122.30),
    "ssv-862": (39.219, -121.061),
    "ventura-1202": (34.40, -119.10),
}
"""In each county, Falcon 1 is the first to be asked for this place."""
COUNTIES = tuple(SCENES)
VERIFIED = {"role": "incident_commander", "ground": "no_patient", "agency": "Pine Ridge Fire", "on_scene": True}
"""A cancellation that counts in every county."""


@cache
def shipped_rules(county):
    return Rules(load_policy(county), load_roster(example_roster(county)), Timing())


def fleet(*numbers):
    """Up to four air ambulances with no bases, so in this order. Each takes its numbers: "555-0101 555-0111", or ""."""
    names = ("Falcon 1", "Eagle 2", "Condor 3", "Raven 4")
    return Roster(
        aircraft=[
            Aircraft(
                name=name, provider=f"{name.split()[0]} Air", phones=[PhoneLine(number=each) for each in lines.split()]
            )
            for name, lines in zip(names, numbers, strict=False)
        ]
    )


def check_orders(before, after, commands, rules, now):
    """A node that saw only the change to the board must place the same calls."""
    derived = orders_between(before, after, rules, now)
    for kind, fields in ((Dial, ("call_id", "line", "insist")), (RingDesk, ("call_id", "alerts"))):
        ours, theirs = (
            sorted(repr([getattr(each, name) for name in fields]) for each in given if isinstance(each, kind))
            for given in (commands, derived)
        )
        assert ours == theirs


class Gateway:
    def __init__(self, county="ssv-862", roster=None, **settings):
        """`settings` replace those of the county's policy."""
        rules = shipped_rules(county)
        self.rules = replace(rules, policy=rules.policy.model_copy(update=settings), roster=roster or rules.roster)
        self.county = county
        self.now = START
        self.board = Board()
        self.stored = {}
        self.calls = {}
        """Every call with a provider, by id."""
        self.commands = []
        self.desk = None
        """The RingDesk in progress."""
        self._ids = itertools.count(1)

    def send(self, kind, /, **fields):
        return self.apply(kind(at=self.now, **fields))

    def apply(self, event):
        """Returns the commands that followed from the event."""
        missions = self.board.missions
        if isinstance(event, events.OnRequest) and event.request_id in self.stored:
            missions = {**missions, event.request_id: self.stored[event.request_id]}
        after, commands = step(Board(missions, self.board.center), event, self.rules)
        self.on_faults([each for each in commands if isinstance(each, LogFault)])
        check_orders(self.board, after, commands, self.rules, event.at)
        self.stored |= after.missions
        self.board = Board({key: each for key, each in after.missions.items() if each.due_at is not None}, after.center)
        self.commands += commands
        for command in commands:
            self.carry_out(command)
        return commands

    def on_faults(self, faults):
        """The cascade survives its own exceptions, which must not hide them from a test."""
        for fault in faults:
            raise fault.error

    def carry_out(self, command):
        match command:
            case Dial(call_id, line, brief):
                self.calls[call_id] = Call(self, call_id, brief.request_id, brief.aircraft.name, brief, line)
            case Tell(call_id, brief, _):
                self.calls[call_id].brief, self.calls[call_id].aircraft = brief, brief.aircraft.name
            case Drop(call_id) if call_id in self.calls:
                self.calls[call_id].live = False
            case Drop():
                self.desk = None
            case RingDesk():
                self.desk = command

    def request(self, incident="26-1", north_nm=0, decided_by=None, cad_id=None, arranged=None, **fields):
        latitude, longitude = SCENES[self.county]
        coordinates = {"latitude": latitude + north_nm / 60, "longitude": longitude}
        known = {"agency": "Pine Ridge Fire", "nature": "injury", "location": {"coordinates": coordinates}}
        request = Request.model_validate({"incident": incident, **known, **fields})
        placement = self.rules.place(request.location.coordinates, EVERYTHING)
        existing = self.board.open_for(request, cad_id, placement)
        request_id = existing.id if existing else f"r{next(self._ids)}"
        about = {"decided_by": decided_by, "cad_id": cad_id, "arranged": arranged, "placement": placement}
        self.send(events.Requested, id=request_id, seed=request_id, request=request, **about)
        return Flight(self, request_id)

    def report_status(self, aircraft, **fields):
        self.send(events.StatusReported, aircraft=aircraft, status=Status(**{"reported_at": self.now} | fields))

    def wait(self, *, minutes=0, seconds=0):
        """Jump ahead, stopping at each deadline on the way."""
        until = self.now + minutes * 60 + seconds
        while (due_at := self.board.due_at) is not None and due_at <= until:
            self.tick(due_at)
        self.now = until

    def tick(self, at):
        self.now = max(self.now, at)
        self.send(events.Tick)
        assert self.board.due_at is None or self.board.due_at > self.now, "a deadline was left in the past"

    def restart(self, roster=None):
        """Only what is stored survives, and every call is lost."""
        missions = {
            key: Mission.model_validate_json(each.model_dump_json()) for key, each in self.board.missions.items()
        }
        board = Board(missions, Center.model_validate_json(self.board.center.model_dump_json()))
        assert board == self.board, "the board does not survive being stored"
        self.board, self.rules = board, replace(self.rules, roster=roster or self.rules.roster)
        self.send(events.Recovered)
        for call in self.live_calls():
            call.hang_up(lost=True)
        if self.desk:
            self.end_desk_call()

    def reload(self, *, without=(), **rows):
        """Each keyword is the first word of an aircraft's name, with what changes in its row."""
        aircraft = [
            each.model_copy(update=rows.get(each.name.split()[0], {}))
            for each in self.rules.roster.aircraft
            if each.name not in without
        ]
        self.rules = replace(self.rules, roster=Roster(aircraft=aircraft))
        return self.send(events.RulesReloaded)

    @property
    def alerts(self):
        """Those that belong to no request."""
        return [alert.text for alert in self.board.center.alerts]

    def end_desk_call(self):
        desk, self.desk = self.desk, None
        self.send(events.DeskCallEnded, call_id=desk.call_id)

    def acknowledge_alerts(self):
        ringing = tuple(alert.id for mission in self.board.missions.values() for alert in mission.ringing)
        self.send(events.AlertsAcknowledged, by=COORDINATOR, alert_ids=ringing)

    def live_calls(self):
        return [call for call in self.calls.values() if call.live]

    def new_call_id(self):
        return f"in-{next(self._ids)}"


class Flight:
    """One request, as CAD and the coordinator see it."""

    def __init__(self, gateway, request_id):
        self.gateway = gateway
        self.id = request_id

    @property
    def mission(self):
        return self.gateway.stored[self.id]

    @property
    def state(self):
        return self.mission.state

    @property
    def assigned(self):
        return [held.aircraft for held in self.mission.assignments]

    @property
    def attempts(self):
        return [(attempt.aircraft, attempt.outcome) for attempt in self.mission.attempts]

    @property
    def ringing(self):
        return [alert.kind for alert in self.mission.ringing]

    def alert(self, kind):
        (found,) = [alert for alert in self.mission.ringing if alert.kind == kind]
        return found

    def owed(self, aircraft):
        return [notice.kind for notice in self.mission.pending(aircraft)]

    def sent(self, type, *, to_cad=True):
        """The data of each webhook of this type, or of each entry that is only in the trail."""
        notes = [each for each in self.gateway.commands if isinstance(each, Note) and each.request_id == self.id]
        return [note.data for note in notes if (note.type, note.to_cad) == (type, to_cad)]

    def advice(self, rule):
        return [each["text"] for each in self.sent("advice") if each["rule"] == rule]

    def _unexpected(self):
        return [call for call in self.gateway.calls.values() if call.request_id == self.id and not call.expected]

    def expect_call(self, aircraft, purpose=None, *, notices=None):
        """The next call dialled to this aircraft: an offer, or with `notices` a call that carries just those."""
        call = next((call for call in self._unexpected() if call.aircraft == aircraft), None)
        assert call, f"{aircraft} was not dialled; these were: {self._unexpected()}"
        call.expected = True
        if notices is None:
            assert (call.brief.status, call.brief.purpose) == ("asked", purpose or "request")
        else:
            assert (call.brief.purpose, call.notices) == (None, notices)
        return call

    def expect_no_call(self):
        assert self._unexpected() == []

    def call_in(self, aircraft):
        call = Call(self.gateway, self.gateway.new_call_id(), self.id, aircraft)
        self.gateway.calls[call.id] = call
        call.expected = True
        call.report(events.CalledIn)
        return call

    def act(self, kind, /, **fields):
        """What a coordinator or CAD does."""
        return self.gateway.send(kind, request_id=self.id, by=COORDINATOR, **fields)

    def enter(self, kind, aircraft, /, **fields):
        """A provider's word, entered by a coordinator."""
        return self.act(kind, aircraft=aircraft, channel="coordinator", **fields)

    def reply(self, kind, aircraft, /, channel="sms", **fields):
        """A provider's word that comes with no call."""
        return self.gateway.send(kind, request_id=self.id, aircraft=aircraft, channel=channel, **fields)

    def amend(self, role="incident_commander", **changes):
        return self.act(events.Amended, role=role, changes=changes)

    def cancel(self, aircraft=None, **cancellation):
        return self.act(events.CancelAsked, aircraft=aircraft, cancellation=Cancellation(**cancellation or VERIFIED))

    @property
    def turndown_ids(self):
        return tuple(each.id for each in self.mission.turndowns)


class Call:
    """One call, as its dialog reports it. A whole answer ends the call, unless `stay` keeps it going."""

    def __init__(self, gateway, call_id, request_id, aircraft, brief=None, line=None):
        self.gateway = gateway
        self.id = call_id
        self.request_id = request_id
        self.aircraft = aircraft
        self.brief = brief
        self.line = line
        self.live = True
        self.expected = False

    def __repr__(self):
        return f"<call to {self.aircraft}: {self.brief.purpose or self.notices}>"

    @property
    def notices(self):
        return [notice.kind for notice in self.brief.notices]

    @property
    def turndowns(self):
        return [(each.aircraft, each.reason, each.weather_at) for each in self.brief.turndowns]

    def report(self, kind, /, **fields):
        return self.gateway.send(kind, request_id=self.request_id, aircraft=self.aircraft, call_id=self.id, **fields)

    def pledge(self, eta=18, *, heard=None):
        """Only the acceptance, knowing what `heard` holds: by default the latest brief."""
        heard = heard or self.brief
        told = tuple(each.id for each in heard.turndowns)
        return self.report(events.Accepted, eta_minutes=eta, told=told, revision=heard.revision)

    def accept(self, eta=18, *, stay=False):
        self.pledge(eta)
        assert self.brief.status == "assigned"
        return self.acknowledge(stay=stay)

    def decline(self, reason="other", weather_at=None, *, stay=False):
        self.report(events.Declined, reason=reason, weather_at=weather_at)
        return self._finish(stay)

    def check_weather(self, *, stay=False):
        self.report(events.Checking)
        return self._finish(stay)

    def acknowledge(self, *, stay=False):
        self.report(events.Acknowledged, notice_ids=tuple(notice.id for notice in self.brief.notices))
        return self._finish(stay)

    def unreached(self, outcome="no_answer"):
        self.report(events.Unreached, outcome=outcome, detail=outcome.replace("_", " "))
        return self.hang_up()

    def fail(self, fault):
        self.report(events.Unreached, outcome="failed", detail="the trunk could not place the call", fault=fault)
        return self.hang_up()

    def hang_up(self, *, lost=False):
        self.live = False
        self.gateway.send(events.CallEnded, request_id=self.request_id, call_id=self.id, lost=lost)
        return self

    def _finish(self, stay):
        return self if stay else self.hang_up()


def assigned_flight(county="ssv-862", **fields):
    """A gateway and its request, which Falcon 1 has accepted with an ETA of 18 minutes."""
    gateway = Gateway(county)
    flight = gateway.request(**fields)
    flight.expect_call("Falcon 1").accept()
    return gateway, flight
