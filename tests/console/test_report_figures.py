"""Random days of dispatching: every figure of every report, under any filters, equals a recount from the trail.

It is seeded, and ROTORCALL_EXAMPLES sets how many runs of days are tried on each database.
"""

import contextlib
import os
import random
from collections import Counter
from datetime import UTC, date, datetime, timedelta
from functools import partial
from zoneinfo import ZoneInfo

import pytest
from sqlalchemy import select

from gateway.cad.views import Views
from gateway.config.policies import load_policy
from gateway.config.rosters import load_roster
from gateway.dispatch.access import EVERYTHING, Access
from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.commands import Refused
from gateway.dispatch.cascade.rules import Rules, Timing
from gateway.dispatch.jurisdictions import Jurisdiction, Placement
from gateway.dispatcher import Dispatcher
from gateway.store import calls, tables
from gateway.store.database import Database
from gateway.web.console.clock import Clock
from gateway.web.reports import REPORTS
from gateway.web.reports.period import AIRCRAFT_OUTCOMES, REQUEST_OUTCOMES, Selection, read_period
from tests.console.recount import REASONS, STAGES, Recount, read_stories

EXAMPLES = int(os.environ.get("ROTORCALL_EXAMPLES", "1"))
REQUESTS, SELECTIONS = 24, 12
ZONE = ZoneInfo("America/Los_Angeles")
FIRST_DAY = date(2026, 10, 31)  # the clocks go back in the night after it
ROSTER = """aircraft,provider,phone,latitude,longitude,cruise_kt,priority
Falcon 1,Foothill Air,530-555-0101,39.3,-120.9,130,1
Eagle 2,Summit Medical,530-555-0102,39.3,-120.9,130,2
Condor 3,Summit Medical,530-555-0103,39.0,-121.6,125,3
Raven 4,Golden Valley Air,530-555-0104,38.6,-121.0,125,4
"""
AGENCIES = ("Pine Ridge Fire", "Highway Patrol")
LISTED = {
    "weather": ("Aircraft", "Told first"),
    "acceptance": ("Accepted by", "Aircraft asked", "Seconds"),
    "arrivals": ("Aircraft", "ETA, min", "Took, min", "Late, min"),
    "lift-offs": ("Aircraft", "Minutes"),
    "scene-times": ("Aircraft", "On scene, min", "With the patient, min"),
    "stand-bys": ("Aircraft", "Accepted after, s", "Outcome", "Response accepted after, s"),
    "overrides": ("Rule",),
    "record": ("Requesting agency", "Cancelling agency", "Aircraft", "ETA, min", "Outcome"),
}
"""The columns that are compared, of the tables that list incidents. The other tables are made of figures."""


class Days:
    """Providers, coordinators and CAD, each doing something plausible at random."""

    def __init__(self, dispatcher, clock, rng):
        self.dispatcher, self.clock, self.rng = dispatcher, clock, rng
        self.fleet = [each.name for each in dispatcher.rules.roster.aircraft]
        self.picked_up, self.opened = {}, 0

    @property
    def missions(self):
        return list(self.dispatcher.board.missions.values())

    def chance(self, percent):
        return self.rng.randrange(100) < percent

    async def submit(self, kind, mission=None, /, most_seconds=20, **fields):
        self.clock.now += self.rng.randint(1, most_seconds)
        with contextlib.suppress(Refused):
            await self.dispatcher.submit(kind(at=0, **({"request_id": mission.id} if mission else {}), **fields))

    async def run(self):
        while self.opened < REQUESTS:
            live = [each for each in self.missions if not each.ended and each.state != "exhausted"]
            if not live and self.chance(50):
                self.clock.now += self.rng.randint(1, 12) * 3600
            if not live or (len(live) < 3 and self.chance(8)):
                await self.open()
            elif (mission := self.rng.choice(live)).calls and self.chance(85):
                await self.talk(mission, self.rng.choice(list(mission.calls.values())))
            elif mission.flying and self.chance(75):
                await self.fly(mission, self.rng.choice(mission.flying))
            else:
                await self.intervene(mission, self.rng.choice(live))
        while mission := next((each for each in self.missions if each.calls), None):
            await self.submit(events.CallEnded, mission, call_id=next(iter(mission.calls)))

    async def open(self):
        rng, self.opened = self.rng, self.opened + 1
        request = {"incident": f"26-{self.opened}", "agency": rng.choice(AGENCIES), "nature": "crash"}
        request |= {"location": {"coordinates": rng.choice(("39.25, -121.0", "39.2, -120.8", "38.9, -121.3"))}}
        request |= {"kind": "standby"} if self.opened % 3 == 0 else {"aircraft_count": 2} if self.chance(25) else {}
        request |= {"purpose": "interfacility"} if self.chance(15) else {}
        earlier = datetime.fromtimestamp(self.clock.now - 300, UTC)
        arranged = {"aircraft": rng.choice(self.fleet), "eta_minutes": 14, "accepted_at": rng.choice((earlier, None))}
        about = {"id": f"r{rng.getrandbits(48):x}", "seed": str(self.opened), "request": request}
        placement = Placement(rng.choice(("center", "north")))
        await self.submit(events.Requested, **about, placement=placement, arranged=arranged if self.chance(8) else None)

    def refusal(self):
        if self.chance(45):
            return {"reason": "weather", "weather_at": self.rng.choice((None, "base", "en_route", "scene"))}
        return {"reason": self.rng.choice(REASONS[1:])}

    def cancellation(self, role):
        return {"cancellation": {"role": role, "agency": f"Medic {self.clock.now:.0f}"}}

    def outside_refusal(self):
        return {"provider": "Coast Air", "minutes_ago": self.rng.randint(0, 90), **self.refusal()}

    def acceptance(self, mission):
        told = [each.id for each in mission.turndowns] if self.chance(90) else []
        return {"told": told, "eta_minutes": self.rng.randint(3, 20) if self.chance(70) else None}

    async def talk(self, mission, call):
        on_call, roll = {"aircraft": call.aircraft, "call_id": call.id}, self.rng.randrange(100)
        if mission.is_offer(call.id):
            missed = self.rng.choice(("busy", "no_answer", "voicemail", "failed")) if roll < 18 else None
            if missed in (None, "voicemail"):
                self.picked_up[call.id] = self.clock.now = self.clock.now + self.rng.randint(1, 30)
                await self.dispatcher.database.run(partial(calls.amend, call_id=call.id, answered_at=self.clock.now))
            if missed:
                await self.submit(events.Unreached, mission, **on_call, outcome=missed, detail="")
            elif roll < 62 or (mission.assignment(call.aircraft) and self.chance(60)):
                await self.submit(events.Accepted, mission, 90, **on_call, **self.acceptance(mission))
            elif roll < 82:
                await self.submit(events.Declined, mission, 90, **on_call, **self.refusal())
            else:
                kind = self.rng.choice((events.Checking, events.Declining, events.Unconfirmed, events.Transferred))
                await self.submit(kind, mission, **on_call)
        await self.submit(events.CallEnded, mission, call_id=call.id)

    async def fly(self, mission, held):
        its, roll = {"aircraft": held.aircraft, "channel": "coordinator"}, self.rng.randrange(100)
        ahead = [each for each in STAGES[:4] if not held.has_reached(each)]
        if roll < 7:
            await self.submit(events.Declined, mission, **its, **self.refusal())
            if self.chance(50):
                await self.submit(events.CancelAsked, mission, **self.cancellation("incident_commander"))
        elif roll < 14:
            await self.submit(events.Progressed, mission, 200, **its, eta_minutes=self.rng.randint(1, 20))
        elif held.kind == "standby":
            await self.submit(events.Upgraded, mission, 300)
        elif roll < 19:
            await self.submit(events.TurndownReported, mission, turndown=self.outside_refusal())
        elif roll < 26:
            late = {"stage": self.rng.choice(STAGES), "happened_at": self.clock.now - self.rng.randint(0, 200)}
            await self.submit(events.Progressed, mission, **its, **late)
        elif ahead and roll < 95:
            await self.submit(events.Progressed, mission, 1100, **its, stage=ahead[self.chance(15) and len(ahead) > 1])
        else:
            await self.submit(events.Completed, mission, aircraft=held.aircraft)

    async def intervene(self, mission, other):
        rng, name = self.rng, mission.ask.aircraft if mission.ask and self.chance(70) else self.rng.choice(self.fleet)
        its = {"aircraft": name, "channel": rng.choice(("coordinator", "sms"))}
        role = rng.choice(("incident_commander", "incident_commander", "pilot", "other"))
        cancellation = self.cancellation(role)
        kind, fields = rng.choice(
            [
                (events.Accepted, its | self.acceptance(mission)),
                (events.Declined, its | self.refusal()),
                (events.CancelAsked, cancellation),
                (events.CancelAsked, cancellation | {"aircraft": name}),
                (events.TurndownReported, {"turndown": self.outside_refusal()}),
                (rng.choice((events.Skipped, events.Chosen)), {"aircraft": name}),
                (events.Linked, {"other": other.id}),
                (rng.choice((events.Upgraded, events.Resumed, events.Separated)), {}),
                (events.Tick, {}),
            ]
        )
        await self.submit(kind, *([] if kind is events.Tick else [mission]), most_seconds=200, **fields)


def selections(rng, rules):
    """No filter, and then mixtures of them."""
    yield 0, 30, None, {}
    choices = {
        "provider": [each.provider for each in rules.roster.aircraft],
        "aircraft": [each.name for each in rules.roster.aircraft],
        "agency": AGENCIES,
        "outcome": (*REQUEST_OUTCOMES, *AIRCRAFT_OUTCOMES),
    }
    for _ in range(SELECTIONS):
        filters = {name: rng.choice(values) for name, values in choices.items() if rng.random() < 0.25}
        yield *rng.choice(((0, 30), (0, 30), (0, 1), (2, 30))), rng.choice((None, "center", "north")), filters


@pytest.mark.parametrize("seed", range(EXAMPLES))
async def test_every_figure_equals_a_recount_from_the_trail(tmp_path, database_url, clock, seed):
    rng = random.Random(f"{seed} {bool(database_url)}")
    (tmp_path / "roster.csv").write_text(ROSTER)
    policies = {"north": load_policy("ssv-862"), "center": load_policy("carc-445")}
    policies["center"] = policies["center"].model_copy(update={"lift_off_minutes": 8, "on_scene_minutes": 10})
    places = {name: Jurisdiction(name, name, policy) for name, policy in policies.items()}
    rules = Rules(policies["center"], load_roster(tmp_path / "roster.csv"), Timing(), zone=ZONE, jurisdictions=places)

    def midnight(days):
        return datetime.combine(FIRST_DAY + timedelta(days), datetime.min.time(), ZONE).timestamp()

    with contextlib.closing(Database(tmp_path, database_url)) as database:
        dispatcher = Dispatcher(database, rules, Views("http://127.0.0.1", rules.roster), webhooks=False)
        clock.now = midnight(0) + 20 * 3600
        await dispatcher.load()
        await (days := Days(dispatcher, clock, rng)).run()
        trail = tables.events.c
        query = select(trail.request_id, trail.at, trail.type, trail.data).order_by(trail.sequence)
        stories = read_stories(await database.read(lambda db: db.execute(query).all()), days.picked_up)
        assert sum(bool(each.flights) for each in stories) >= 3

        for first, last, place, filters in selections(rng, rules):
            limits = {place: policies[place]} if place else policies
            fleet = {each.name: each for each in rules.roster.aircraft}
            recount = Recount(stories, fleet, limits, midnight(first), midnight(last + 1), **filters)
            dates = FIRST_DAY + timedelta(first), FIRST_DAY + timedelta(last)
            selection = Selection(*dates, Access((place,)) if place else EVERYTHING, **filters)
            period = await database.read(partial(read_period, selection=selection, rules=rules, clock=Clock(ZONE)))
            for name, measure in REPORTS.items():
                report, expected = measure(period), recount.sheet(name)
                figures = {label: (each.value, each.requests) for label, each in report.figures.items()}
                assert figures == expected.figures, (name, selection)
                columns = [report.columns.index(each) for each in LISTED.get(name, ())]
                rows = [(str(row[0]), *(row[n] for n in columns)) for row in report.rows if columns]
                assert Counter(rows) == Counter(expected.rows), (name, selection)
