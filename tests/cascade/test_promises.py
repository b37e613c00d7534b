"""Any interleaving of everything that can happen keeps the promises. `make promises` is a long run."""

import os
import re
from dataclasses import replace
from datetime import UTC, datetime

import pytest
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import RULE_MARKER, RuleBasedStateMachine, initialize, rule, run_state_machine_as_test

from gateway.dispatch import cascade, incidents
from gateway.dispatch.cancellation import Cancellation
from gateway.dispatch.cascade import (
    acceptance,
    alerts,
    assignments,
    deadlines,
    events,
    fleet,
    notices,
    queries,
    requests,
    scenes,
    shared_alerts,
    staleness,
    turndowns,
)
from gateway.dispatch.jurisdictions import CENTER, Jurisdiction
from gateway.dispatch.roster import PhoneLine, Roster, Status
from tests.cascade import model
from tests.cascade.harness import COUNTIES, SCENES, VERIFIED, Flight
from tests.cascade.model import PARTNERS_PLACE, REPORTS, Broken, Observed, who

EXAMPLES = int(os.environ.get("ROTORCALL_EXAMPLES", "60"))
LONG_RUN = 1000
SETTINGS = settings(
    max_examples=EXAMPLES,
    stateful_step_count=40,
    database=None,
    deadline=None,
    phases=[Phase.generate, Phase.shrink],
    report_multiple_bugs=False,
    suppress_health_check=list(HealthCheck),
)

kinds = st.sampled_from(["response", "standby"])
counts = st.sampled_from([1, 1, 2])
picks = st.integers(0, 59)
reasons = st.sampled_from([("weather", "base"), ("weather", "scene"), ("maintenance", None), ("crew", None)])
etas = st.sampled_from([18, None, 50])
CANCELLATIONS = [VERIFIED, {"role": "other"}, {"role": "en_route_unit", "disputed": True}, {"role": "pilot"}]
AMENDMENTS = [
    {"landing_zone": "the school field"},
    {"hazards": "wires"},
    {"hazards": None},
    {"aircraft_count": 1},
    {"aircraft_count": 2},
    {"aircraft_count": 0},
    {"needs": ["hoist"]},
    {"secondary_requested": True},
    {"criteria": {"triage": "immediate"}},
]
# A call that has ended cannot ring again under its id.
_NEVER_REPEATED = events.Tick | events.DeskCallEnded | events.CalledIn


def pick(items, index):
    items = list(items)
    return items[index % len(items)] if items else None


class Center(RuleBasedStateMachine):
    """Most moves are what a dialog or a person would do next. The rest are late, repeated or out of place."""

    county = COUNTIES[0]

    @initialize(
        kind=kinds,
        count=counts,
        second=st.sampled_from([None, None, *REPORTS[1:]]),
        freed=st.sampled_from(["offer", "ask", "ask_if_held"]),
        multi_casualty=st.booleans(),
    )
    def open(self, kind, count, second, freed, multi_casualty):
        self.multi_casualty = multi_casualty
        self.gateway = Observed(self.county, freed_aircraft=freed, pick_up_call_minutes=60)
        counties = {name: Jurisdiction(name, name, self.gateway.rules.policy) for name in ("north", CENTER)}
        self.gateway.rules = replace(self.gateway.rules, jurisdictions=counties)
        self.rows = [each.model_copy(update={"id": who(each.name)}) for each in self.gateway.rules.roster.aircraft]
        self.gateway.restart(Roster(aircraft=self.rows))
        self.views = []
        self.request(REPORTS[0], kind, count)
        if second:
            self.request(second, "response", 1)

    @property
    def names(self):
        return [each.name for each in self.rows]

    def flight(self, index):
        return Flight(self.gateway, pick(reversed(self.gateway.stored), index))

    def involved(self, flight, index):
        """Usually an aircraft that the request has to do with."""
        mission = flight.mission
        known = [each.aircraft for each in (*mission.flying, *filter(None, [mission.ask]), *mission.attempts)]
        return pick([*known, pick(self.names, index // 2)], index)

    @rule(report=st.sampled_from(REPORTS), kind=kinds, count=counts)
    def request(self, report, kind, count):
        incident, agency, north_nm = report
        about = {"agency": agency, "kind": kind, "aircraft_count": count, "multi_casualty": self.multi_casualty}
        self.gateway.request(incident, north_nm, **about)
        self.look(0)

    @rule(moves=st.lists(st.tuples(picks, picks, reasons, etas), min_size=1, max_size=4))
    def talk(self, moves):
        for which, what, reason, eta in moves:
            if call := pick(self.gateway.live_calls(), which):
                pick(self._moves(call, reason, eta), what)()

    @rule(which=picks, what=picks, then=st.tuples(picks, picks, reasons, etas))
    def falter(self, which, what, then):
        if call := pick(self.gateway.live_calls(), which):
            moves = [
                lambda: call.report(events.Declining),
                lambda: call.fail("trunk"),
                lambda: call.fail("lines"),
                lambda: (call.report(events.Declining), call.report(events.Declining, retracted=True)),
                lambda: (call.report(events.Trouble, kind="cut_off"), call.hang_up(lost=True)),
                lambda: self.gateway.send(events.DeskTookCalls),
            ]
            pick(moves, what)()
            self.talk([then])

    @rule(
        which=picks, what=picks, reason=reasons, meanwhile=st.lists(st.tuples(picks, picks, reasons, etas), max_size=1)
    )
    def decline_for_the_scene(self, which, what, reason, meanwhile):
        if call := pick([each for each in self.gateway.live_calls() if each.brief.status == "asked"], which):
            call.report(events.Declined, reason=reason[0], weather_at=reason[1], can_go_on=True)
            named = tuple(each.id for each in call.brief.may_decline)
            self.talk(meanwhile)
            moves = [
                lambda: call.report(events.DeclinedOthers, request_ids=tuple(self.gateway.stored)),
                lambda: call.report(events.DeclinedOthers, request_ids=named),
                lambda: call.report(events.NothingUntil, until=self.gateway.now + 300),
            ]
            pick(moves, what)()

    @rule(which=picks, other=st.none() | picks)
    def move_on_the_waiting_list(self, which, other):
        self.flight(which).act(events.Reordered, ahead_of=None if other is None else self.flight(other).id)

    @rule(which=picks)
    def ask_for_one_more(self, which):
        self.flight(which).act(events.OneMoreWanted, role="incident_commander")

    def _moves(self, call, reason, eta):
        anywhere = [
            call.hang_up,
            call.unreached,
            lambda: call.report(events.Transferred),
            lambda: call.hang_up(lost=True),
        ]
        if call.brief.status == "asked":
            return [
                lambda: call.pledge(eta),
                lambda: call.decline(*reason),
                lambda: (call.pledge(eta), call.acknowledge()),
                call.check_weather,
                lambda: call.check_weather(stay=True),
                lambda: call.report(events.Unconfirmed),
                lambda: call.report(events.Accepted, eta_minutes=eta, revision=0),
                lambda: call.report(events.AwayFromBase),
                lambda: call.report(events.Declined, reason=reason[0], weather_at=reason[1], can_go_on=True),
                lambda: (
                    call.report(events.Conditional, condition="delay" if eta else "already_flying"),
                    call.hang_up(),
                ),
                *anywhere,
            ]
        return [
            call.acknowledge,
            lambda: call.acknowledge(stay=True),
            lambda: call.decline(*reason),
            lambda: call.pledge(eta),
            lambda: call.report(events.Unconfirmed),
            lambda: call.report(events.Progressed, stage="en_route", eta_minutes=eta),
            *anywhere,
        ]

    @rule(which=picks, who=picks)
    def call_in(self, which, who):
        flight = self.flight(which)
        aircraft = self.involved(flight, who)
        if self.gateway.rules.roster.get(aircraft):
            flight.call_in(aircraft)

    @rule(
        which=picks,
        who=picks,
        what=picks,
        channel=st.sampled_from(["sms", "coordinator"]),
        reason=reasons,
        eta=etas,
    )
    def answer_with_no_call(self, which, who, what, channel, reason, eta):
        flight = self.flight(which)
        aircraft = self.involved(flight, who)
        answers = [
            (events.Accepted, {"eta_minutes": eta, "told": flight.turndown_ids}),
            (events.Declined, {"reason": reason[0], "weather_at": reason[1]}),
            (events.Accepted, {"eta_minutes": eta, "revision": 0}),
            (events.Accepted, {"told": flight.turndown_ids, "revision": len(flight.mission.changes)}),
            (events.Checking, {}),
            (events.Unreached, {"outcome": "busy", "detail": "busy"}),
            (events.Progressed, {"stage": pick(["on_scene", "with_patient", "departed"], who)}),
            (events.Acknowledged, {"notice_ids": tuple(each.id for each in flight.mission.pending(aircraft))}),
        ]
        kind, fields = pick(answers, what)
        if channel == "coordinator":
            fields.pop("revision", None)
        flight.reply(kind, aircraft, channel=channel, **fields)

    @rule(which=picks)
    def repeat(self, which):
        """An earlier event comes again."""
        earlier = [each for each in self.gateway.history if not isinstance(each, _NEVER_REPEATED)]
        self.gateway.apply(pick(reversed(earlier), which).model_copy(update={"at": self.gateway.now}))

    @rule(which=picks, who=picks, what=picks)
    def coordinate(self, which, who, what):
        flight = self.flight(which)
        aircraft = {"aircraft": self.involved(flight, who)}
        actions = [
            (events.Upgraded, {}),
            (events.Paused, {}),
            (events.Resumed, {}),
            (events.Skipped, aircraft),
            (events.Chosen, {"aircraft": pick(self.names, who)}),
            (events.TierApproved, {"tier": flight.mission.next_tier or "rescue aircraft"}),
            (events.Completed, aircraft),
            (events.Completed, {}),
        ]
        kind, fields = pick(actions, what)
        flight.act(kind, **fields)

    @rule(which=picks, changes=st.sampled_from(AMENDMENTS))
    def amend(self, which, changes):
        self.flight(which).amend(**changes)

    @rule(which=picks, then=st.tuples(picks, picks, reasons, etas), answers=picks)
    def amend_and_revert(self, which, then, answers):
        """And a text from before, between or after is answered."""
        flight = self.flight(which)
        hazards, revision = flight.mission.request.hazards, len(flight.mission.changes)
        flight.amend(hazards="none seen")
        self.talk([then])
        flight.amend(hazards=hazards)
        revision = min(revision + answers % 3, len(flight.mission.changes))
        flight.reply(events.Accepted, self.involved(flight, answers), told=flight.turndown_ids, revision=revision)

    @rule(which=picks, other=picks, link=st.booleans())
    def link_or_separate(self, which, other, link):
        kind, fields = (events.Linked, {"other": self.flight(other).id}) if link else (events.Separated, {})
        self.flight(which).act(kind, **fields)

    @rule(which=picks, who=picks, reason=reasons)
    def hear_of_a_turndown_from_outside(self, which, who, reason):
        turndown = {"aircraft": pick([*self.names, "Coast 9"], who), "reason": reason[0], "weather_at": reason[1]}
        self.flight(which).act(events.TurndownReported, turndown=turndown)

    @rule(report=st.sampled_from(REPORTS), which=picks, what=picks)
    def run_a_region(self, report, which, what):
        gateway, flight, (incident, agency, north_nm) = self.gateway, self.flight(which), report
        transfer = {"purpose": "interfacility", "pick_up_at": datetime.fromtimestamp(gateway.now + 3900, UTC)}
        latitude, longitude = SCENES[self.county]
        name, scene = f"Partner {which % 3}", {"latitude": latitude + PARTNERS_PLACE / 60, "longitude": longitude}
        turndown = {"aircraft": name, "reason": "weather"}
        moves = [
            lambda: flight.act(events.Moved, jurisdiction="north" if flight.mission.jurisdiction == CENTER else CENTER),
            lambda: gateway.request(incident, north_nm, agency=agency, arranged={"aircraft": pick(self.names, which)}),
            lambda: gateway.request(incident, north_nm, agency=agency, **transfer),
            lambda: flight.amend(**transfer),
            lambda: gateway.send(events.PartnerReported, partner="coast", id=name, turndown=turndown, scene=scene),
        ]
        pick(moves, what)()

    @rule(which=picks)
    def look(self, which):
        """Somebody opens a dialog, and leaves it open."""
        flight = self.flight(which)
        self.views.append((flight, flight.mission, len(self.gateway.history)))

    @rule(which=picks, who=picks, what=picks)
    def act_on_an_old_view(self, which, who, what):
        flight, seen, self.gateway.looked_at = pick(reversed(self.views), which)
        aircraft = {"aircraft": self.involved(flight, who)}
        actions = [
            (events.Skipped, aircraft),
            (events.Declined, aircraft | {"channel": "coordinator"}),
            (events.CancelAsked, {"cancellation": VERIFIED}),
            (events.Completed, {}),
            (events.CancelAsked, {"cancellation": {"role": "pilot"}}),
            (events.Unreached, aircraft | {"channel": "coordinator", "outcome": "busy", "detail": "busy"}),
        ]
        kind, fields = pick(actions, what)
        flight.act(kind, seen=seen.version, **fields)
        self.gateway.looked_at = None

    @rule(who=picks, how=st.sampled_from(["respelled", "by its id"]), restarted=st.booleans())
    def rename(self, who, how, restarted):
        old = pick(self.gateway.rules.roster.aircraft, who).name
        plain = old.removeprefix("Renamed ")
        new = old.swapcase().replace(" ", "-") if how == "respelled" else f"Renamed {old}" if plain == old else plain
        self.rows = [each.model_copy(update={"name": new}) if each.name == old else each for each in self.rows]
        self.change_roster(
            [each for each in self.rows if each.name == new or self.gateway.rules.roster.get(each.name)], restarted
        )

    def change_roster(self, rows, restarted):
        if restarted:
            return self.gateway.restart(Roster(aircraft=rows))
        self.gateway.rules = replace(self.gateway.rules, roster=Roster(aircraft=rows))
        return self.gateway.send(events.RulesReloaded)

    @rule(which=picks, who=st.none() | picks, cancellation=st.sampled_from(CANCELLATIONS), reason=reasons)
    def cancel(self, which, who, cancellation, reason):
        flight = self.flight(which)
        flight.act(
            events.CancelAsked,
            cancellation=Cancellation(**cancellation, reason=reason[0]),
            aircraft=None if who is None else self.involved(flight, who),
            reason=reason[0],
            weather_at=reason[1],
        )

    @rule(who=picks, available=st.booleans(), away=st.booleans(), how=picks)
    def report_status(self, who, available, away, how):
        gateway, row = self.gateway, pick(self.rows, who)
        status = Status(available=available, away_from_base=away, reported_at=gateway.now)
        out = Status(available=False, reported_at=gateway.now, until=gateway.now + 300)
        flight, base = self.flight(who), row.base_name or "nowhere"
        moves = [
            lambda: gateway.send(events.StatusReported, aircraft=row.name, status=status),
            lambda: gateway.send(events.StatusReported, aircraft=row.name, status=out),
            lambda: gateway.report_status(row.name, available=available, until_further_notice=not available),
            lambda: gateway.send(
                events.StatusFeedRead, statuses={row.name: status.model_copy(update={"from_feed": True})}
            ),
            lambda: gateway.send(events.BaseHeld, base=base, hold=out),
            lambda: gateway.send(events.BaseHoldLifted, base=base),
            lambda: flight.reply(events.Declined, self.involved(flight, who), reason="crew", out_minutes=5),
        ]
        pick(moves, how)()

    @rule(seconds=st.sampled_from([5, 21, 301, 361, 1000]))
    def wait(self, seconds):
        self.gateway.wait(seconds=seconds)

    @rule(hours=st.sampled_from([0.1, 1.1, 3, 25]), restarted=st.booleans())
    def sleep_through_deadlines(self, hours, restarted):
        self.gateway.now += hours * 3600
        if restarted:
            self.gateway.restart()
        self.gateway.tick(self.gateway.now)

    @rule(acknowledge=st.booleans())
    def answer_the_desk(self, acknowledge):
        if self.gateway.desk:
            if acknowledge:
                self.gateway.acknowledge_alerts()
            self.gateway.end_desk_call()

    @rule(change=st.sampled_from(["none", "none", "remove", "second number"]), who=picks, restarted=st.booleans())
    def restart_or_reload(self, change, who, restarted):
        aircraft = list(self.rows)
        changed = aircraft.pop(who % len(aircraft)) if change != "none" else None
        if change == "second number":
            aircraft.append(changed.model_copy(update={"phones": (*changed.phones, PhoneLine(number="530-555-0199"))}))
        self.change_roster(aircraft, restarted)

    @rule()
    def every_line_goes_dead(self):
        self.gateway.run_down()


def center_in(county, only=()):
    """With `only`, it draws no other moves than those."""
    left_out = {
        name: lambda *arguments, move=move: move(*arguments)
        for name, move in vars(Center).items()
        if only and name not in only and hasattr(move, RULE_MARKER)
    }
    return seed(county)(type("Center", (Center,), {"county": county} | left_out))


@pytest.mark.parametrize("county", COUNTIES)
def test_the_promises_hold_under_any_interleaving(county):
    run_state_machine_as_test(center_in(county), settings=SETTINGS)


def take_unconfirmed_for_accepted(monkeypatch):
    def unconfirmed(draft, mission, event):
        told = tuple(each.id for each in mission.turndowns)
        acceptance.accepted(draft, mission, events.Accepted(**event.model_dump(), told=told))

    monkeypatch.setitem(cascade._ON_REQUEST, events.Unconfirmed, unconfirmed)


def accept_after_the_slot_is_filled(monkeypatch):
    def why_not(*arguments, **options):
        why = queries.why_not(*arguments, **options)
        return None if why == "filled" else why

    monkeypatch.setattr(acceptance, "why_not", why_not)


def leave_the_other_incident_its_aircraft(monkeypatch):
    monkeypatch.setattr(assignments, "_make_room", lambda *arguments: None)


def stand_nobody_down(monkeypatch):
    monkeypatch.setattr(acceptance, "_stand_down", lambda *arguments: None)


def tell_nobody_of_a_stall(monkeypatch):
    monkeypatch.setattr(deadlines, "_announce", lambda *arguments, **options: None)


def store_no_deadline(monkeypatch):
    monkeypatch.setattr(deadlines, "_next_deadline", lambda *arguments: None)


def forget_turndowns_of_other_requests(monkeypatch):
    monkeypatch.setattr(requests, "carry_over", lambda *arguments: None)


def keep_late_turndowns_from_the_crew(monkeypatch):
    def notify(draft, mission, aircraft, kind, **details):
        if kind != "turndown":
            notices.notify(draft, mission, aircraft, kind, **details)

    monkeypatch.setattr(turndowns, "notify", notify)


def take_an_acceptance_of_other_facts(monkeypatch):
    monkeypatch.setattr(acceptance, "_last_told", lambda *arguments: {})


def know_an_aircraft_by_its_name(monkeypatch):
    monkeypatch.setattr(fleet, "follow_roster", lambda draft: None)


def know_an_incident_by_its_number(monkeypatch):
    monkeypatch.setattr(incidents, "gap_nm", lambda *places: 0)


def act_on_any_view(monkeypatch):
    monkeypatch.setattr(staleness, "refuse_if_stale", lambda *arguments: None)


def leave_alerts_ringing(monkeypatch):
    monkeypatch.setattr(alerts, "close_ended", lambda draft: None)


def offer_whatever_was_said_before(monkeypatch):
    monkeypatch.setattr(queries, "RELEASING", ())


def decline_what_was_not_named(monkeypatch):
    def declined_others(draft, mission, event):
        if call := mission.calls.get(event.call_id):
            call.may_decline = {each.id: len(each.changes) for each in draft.besides(mission)}
        scenes.declined_others(draft, mission, event)

    monkeypatch.setitem(cascade._ON_REQUEST, events.DeclinedOthers, declined_others)


def raise_no_shared_alert(monkeypatch):
    monkeypatch.setattr(shared_alerts, "raise_due", lambda draft: None)


# Among all moves, these take minutes to come upon. The long run still has to.
MOVES_THAT_SHOW = {
    leave_the_other_incident_its_aircraft: ("request", "talk", "answer_with_no_call"),
    forget_turndowns_of_other_requests: ("request", "talk", "answer_with_no_call"),
    know_an_aircraft_by_its_name: ("request", "talk", "answer_with_no_call", "rename"),
    know_an_incident_by_its_number: ("request", "talk"),
    act_on_any_view: ("talk", "look", "act_on_an_old_view"),
    decline_what_was_not_named: ("request", "talk", "decline_for_the_scene"),
    accept_after_the_slot_is_filled: ("talk", "answer_with_no_call"),
}


@pytest.mark.parametrize(
    ("number", "break_a_rule"),
    [
        (1, take_unconfirmed_for_accepted),
        (2, accept_after_the_slot_is_filled),
        (2, leave_the_other_incident_its_aircraft),
        (2, stand_nobody_down),
        (3, tell_nobody_of_a_stall),
        (3, store_no_deadline),
        (3, raise_no_shared_alert),
        ("each named", decline_what_was_not_named),
        (4, forget_turndowns_of_other_requests),
        (4, keep_late_turndowns_from_the_crew),
        (1, take_an_acceptance_of_other_facts),
        ("[12]", know_an_aircraft_by_its_name),
        (7, know_an_incident_by_its_number),
        ("old view", act_on_any_view),
        ("true alerts", leave_alerts_ringing),
        ("one instruction", offer_whatever_was_said_before),
    ],
)
def test_a_broken_rule_is_caught(number, break_a_rule, monkeypatch):
    """A broken rule may break other promises too, and which of them first is chance."""

    def only_this_promise(which, holds, what, promise=model.promise):
        promise(which, holds or not re.fullmatch(str(number), str(which)), what)

    break_a_rule(monkeypatch)
    monkeypatch.setattr(model, "promise", only_this_promise)
    until_found = settings(SETTINGS, max_examples=3000, phases=[Phase.generate])
    moves = () if EXAMPLES >= LONG_RUN else MOVES_THAT_SHOW.get(break_a_rule, ())
    with pytest.raises(Broken, match=f"promise {number}:"):
        run_state_machine_as_test(center_in("san-mateo", moves), settings=until_found)
