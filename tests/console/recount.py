"""Every report, counted again from the trail's rows. It imports nothing of the gateway, and reads no stored request."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import datetime
from itertools import pairwise
from types import SimpleNamespace

STATES = ("calling", "assigned", "needs_coordinator", "exhausted", "cancelled", "completed")
REASONS = ("weather", "committed", "maintenance", "crew", "weight", "other")
PLACES = {None: "", "base": " at base", "en_route": " en route", "scene": " at the scene"}
STAGES = ("en_route", "on_scene", "with_patient", "departed", "at_hospital")


@dataclass
class Story:
    """One request."""

    id: str
    incident: str
    agency: str
    jurisdiction: str
    opened: float
    arranged: dict | None
    state: str = "calling"
    follows: bool = False
    upgraded: float | None = None
    contacted: dict = field(default_factory=dict)
    attempts: dict = field(default_factory=dict)
    flights: list = field(default_factory=list)
    turndowns: list = field(default_factory=list)
    weather: dict = field(default_factory=dict)
    turns: dict = field(default_factory=dict)
    waits: dict = field(default_factory=lambda: {"answer": {}, "decide": {}})
    overrides: list = field(default_factory=list)
    cancelled_by: str | None = None
    last_input: dict = field(default_factory=dict)

    @property
    def outcome(self):
        return "linked" if self.follows and self.state != "cancelled" else self.state

    @property
    def outcomes(self):
        given = {(each.aircraft, "aborted" if each.aborted else "declined") for each in self.turndowns}
        return given | set(self.attempts.values())

    def flying(self, aircraft):
        return next((each for each in self.flights if each.aircraft == aircraft and not each.ended), None)


def read_stories(rows, picked_up):
    """`rows` are the trail's request_id, at, type and data. `picked_up` is when each call's line was answered."""
    stories, refused_at = {}, {}
    for id, at, type, data in rows:
        if type == "input.requested" and id == data["id"]:
            about = data["request"]["incident"], data["request"]["agency"], data["placement"]["jurisdiction"]
            stories[id] = Story(id, *about, at, data.get("arranged"))
        if not (story := stories.get(id)) or (story.follows and type.startswith("assignment.")):
            continue
        if type.startswith("input."):
            story.last_input = data
        _follow_request(story, at, type, data)
        _follow_contacts(story, at, type, data, picked_up)
        _follow_flights(story, at, type, data)
        if type == "turndown.recorded":
            ago = story.last_input["turndown"].get("minutes_ago", 0) if data["reported_by"] else 0
            refused_at[data["turndown_id"]] = at - ago * 60
        if type.startswith("turndown.") and data["reason"] == "weather":
            story.weather[data["turndown_id"]] = data["aircraft"], refused_at[data["turndown_id"]]
    return list(stories.values())


def _follow_request(story, at, type, data):
    if type.removeprefix("request.") in STATES:
        story.state = type.removeprefix("request.")
        if story.state == "cancelled":
            story.cancelled_by = story.last_input["cancellation"]["agency"]
    elif type == "request.linked":
        story.follows = not data["leads"]
    elif type == "request.separated":
        story.follows = False
    elif type == "request.upgraded":
        story.upgraded = at
    elif type == "override.recorded":
        story.overrides.append((at, data["rule"]))


def _follow_contacts(story, at, type, data, picked_up):
    name = data.get("aircraft")
    if type in ("call.placed", "call.continued", "attempt.ended") and data.get("purpose") != "notice":
        story.contacted.setdefault(name, at)
    if type == "attempt.ended":
        story.attempts[data["attempt_id"]] = name, data["outcome"]
    elif type == "call.placed" and data["purpose"] != "notice" and data["call_id"] in picked_up:
        story.waits["answer"][data["call_id"]] = name, picked_up[data["call_id"]] - at
    elif type == "input.unreached":
        story.waits["answer"].pop(data["call_id"], None)
    elif type == "aircraft.asked":
        story.turns[name] = at
    own = type == "turndown.recorded" and not data["reported_by"]
    if own:
        story.turndowns.append(SimpleNamespace(**data))
    if (type == "assignment.made" or (own and not data["aborted"])) and name in story.turns:
        story.waits["decide"][at, name] = name, at - story.turns.pop(name)


def _follow_flights(story, at, type, data):
    name, cause = data.get("aircraft"), story.last_input
    flight = story.flying(name)
    if type == "assignment.made":
        if flight:
            flight.ended, flight.ended_at = "upgraded", at
        arranged = cause.get("arranged", {}).get("accepted_at")
        accepted = datetime.fromisoformat(arranged).timestamp() if arranged else at
        about = {"aircraft": name, "kind": data["kind"], "accepted": accepted, "eta": data["eta_minutes"]}
        told = cause.get("told", ())
        story.flights.append(SimpleNamespace(**about, told=told, times={}, ended=None, agency=None, ended_at=None))
    elif type == "assignment.updated" and flight.eta is None and data["eta_minutes"] is not None:
        flight.eta = round(data["eta_minutes"] + (at - flight.accepted) / 60 * (flight.kind == "response"))
    elif type == "input.progressed" and flight and flight.kind == "response" and (stage := data.get("stage")):
        if "happened_at" in data or not any(each in flight.times for each in STAGES[STAGES.index(stage) :]):
            flight.times[stage] = data.get("happened_at", at)
    elif type == "assignment.ended":
        flight.ended, flight.ended_at = data["why"], at
        if data["why"] in ("cancelled", "aborted") and "cancellation" in cause:
            flight.agency = cause["cancellation"]["agency"]
    elif type == "turndown.recorded" and not data["aborted"]:
        for each in story.flights:
            if (each.aircraft, each.ended, each.ended_at) == (name, "aborted", at):
                each.ended = "declined to launch"


def middle(values):
    ordered = sorted(values)
    return (ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2


def nine_in_ten(values):
    return min(each for each in values if 10 * sum(other <= each for other in values) >= 9 * len(values))


def tenths(seconds):
    return round(seconds / 60, 1)


class Sheet:
    """One report: each figure's value and requests by its label, and the rows of a table that lists incidents."""

    def __init__(self):
        self.figures, self.rows = {}, []

    def count(self, label, ids):
        self.figures[label] = len(ids := list(ids)), set(ids)

    def tally(self, pairs):
        for label in {label for label, _ in pairs}:
            self.count(label, (id for each, id in pairs if each == label))

    def time(self, label, timed, measure=middle, unit=round):
        if timed:
            self.figures[label] = unit(measure([seconds for _, seconds in timed])), {id for id, _ in timed}

    def bands(self, timed, edges, names=None):
        lows, highs = (-1e9, *edges), (*edges, 1e9)
        inner = [f"{low} to {high} min" for low, high in pairwise(edges)]
        names = names or [f"Up to {edges[0]} min", *inner, f"Over {edges[-1]} min"]
        for name, low, high in zip(names, lows, highs, strict=True) if timed else ():
            self.count(name, (id for id, seconds in timed if low * 60 < seconds <= high * 60))


class Recount:
    """`fleet` gives each aircraft's provider and base, and `limits` the policy of each selected jurisdiction."""

    def __init__(self, stories, fleet, limits, since, until, provider="", aircraft="", agency="", outcome=""):
        self.fleet, self.limits = fleet, limits
        self.ours = [name for name in fleet if provider in ("", fleet[name].provider) and aircraft in ("", name)]

        def is_wanted(story):
            has = story.outcome == outcome or any(name in self.ours and how == outcome for name, how in story.outcomes)
            return story.jurisdiction in limits and agency in ("", story.agency) and (has or not outcome)

        def has_a_part(story):
            return not (provider or aircraft) or any(name in self.ours for name, _ in story.outcomes)

        wanted = [each for each in stories if is_wanted(each)]
        self.with_others = [each for each in wanted if since <= each.opened < until]
        self.stories = [each for each in self.with_others if has_a_part(each)]
        self.overridden = [
            (each, rule) for each in wanted if has_a_part(each) for at, rule in each.overrides if since <= at < until
        ]
        self.flights = [(each, one) for each in self.stories for one in each.flights if one.aircraft in self.ours]
        self.responses = [(each, one) for each, one in self.flights if one.kind == "response"]

    def sheet(self, name):
        getattr(self, name.replace("-", "_"))(sheet := Sheet())
        return sheet

    def weather(self, sheet):
        found = []
        for story, flight in self.responses:
            others = {id: at for id, (name, at) in story.weather.items() if name != flight.aircraft}
            if earlier := {id for id, at in others.items() if at < flight.accepted}:
                found.append((story.id, flight, told := earlier <= set(flight.told)))
                sheet.rows.append((story.incident, flight.aircraft, "yes" if told else "NO"))
        sheet.count("Responses", (each.id for each, _ in self.responses))
        sheet.count("After a weather turndown", (id for id, _, _ in found))
        if found:
            sheet.count("Aborted", (id for id, flight, _ in found if flight.ended == "aborted"))
            sheet.count("Not told first", (id for id, _, told in found if not told))
        sheet.tally([(f"Accepted by {self.fleet[flight.aircraft].provider}", id) for id, flight, _ in found])

    def acceptance(self, sheet):
        called = [each for each in self.stories if not each.arranged and (each.flights or not each.follows)]
        waits = []
        for story in called:
            for first in [each for each in story.flights if each.aircraft in self.ours][:1]:
                waits.append((story.id, first.accepted - story.opened))
                asked = sum(at <= first.accepted for at in story.contacted.values())
                sheet.rows.append((story.incident, first.aircraft, asked, round(waits[-1][1])))
        sheet.count("Called for", (each.id for each in called))
        sheet.count("Accepted", (id for id, _ in waits))
        sheet.time("Median", waits)
        sheet.time("90%", waits, nine_in_ten)
        sheet.bands(waits, (1, 2, 3, 5, 10))

    def providers(self, sheet):
        asks = []
        for story in self.stories:
            for name in self.ours:
                if seen := {how for each, how in story.outcomes if each == name} - {"failed", "withdrawn"}:
                    asks.append((self.fleet[name].provider, story.id, seen))
        sheet.count("Asked", (id for _, id, _ in asks))
        for provider in {provider for provider, _, _ in asks}:
            its = [(id, seen) for each, id, seen in asks if each == provider]
            sheet.count(f"{provider}: times asked", (id for id, _ in its))
            answered = [id for id, seen in its if seen - {"busy", "no_answer", "voicemail"}]
            for what, ids in (("answered", answered), ("accepted", [id for id, seen in its if "accepted" in seen])):
                sheet.count(f"{provider}: times {what}", ids)
                sheet.figures[f"{provider}: {what}"] = round(100 * len(ids) / len(its)), set(ids)

    def provider_times(self, sheet):
        waits = [
            (what, self.fleet[name].provider, (story.id, seconds))
            for story in self.stories
            for what, its in story.waits.items()
            for name, seconds in its.values()
            if name in self.ours
        ]
        for what in ("answer", "decide"):
            sheet.time(f"To {what}", [timed for kind, _, timed in waits if kind == what])
            for provider in {provider for _, provider, _ in waits}:
                its = [timed for kind, whose, timed in waits if (kind, whose) == (what, provider)]
                sheet.count(f"{provider}: to {what}, timed", (id for id, _ in its))
                sheet.time(f"{provider}: to {what}", its)
                sheet.time(f"{provider}: to {what}, 90%", its, nine_in_ten)

    def turndowns(self, sheet):
        given = [(story.id, each) for story in self.stories for each in story.turndowns if each.aircraft in self.ours]
        sheet.count("Turndowns", (id for id, _ in given))
        sheet.count("Aborts", (id for id, each in given if each.aborted))
        sheet.tally([(each.reason.replace("_", " ").capitalize() + PLACES[each.weather_at], id) for id, each in given])
        for provider in {each.provider for _, each in given}:
            for reason in REASONS:
                its = (id for id, each in given if (each.provider, each.reason) == (provider, reason))
                sheet.count(f"{provider}: {reason}", its)

    def _timed(self, sheet, timed):
        sheet.count("Responses", (each.id for each, _ in self.responses))
        sheet.count("Timed", (id for id, _ in timed))
        sheet.time("Median", timed, unit=tenths)

    def _over(self, sheet, timed, setting):
        limits = [(story.id, seconds, getattr(self.limits[story.jurisdiction], setting)) for story, seconds in timed]
        if any(limit for _, _, limit in limits):
            sheet.count("Over the limit", (id for id, seconds, limit in limits if limit and seconds > limit * 60))

    def arrivals(self, sheet):
        late = []
        for story, flight in self.responses:
            if flight.eta is not None and "on_scene" in flight.times:
                took = flight.times["on_scene"] - flight.accepted
                late.append((story.id, took - flight.eta * 60))
                sheet.rows.append((story.incident, flight.aircraft, flight.eta, tenths(took), tenths(late[-1][1])))
        self._timed(sheet, late)
        names = ("Early or on time", "Up to 2 min late", "2 to 5 min late", "5 to 10 min late", "Over 10 min late")
        sheet.bands(late, (0, 2, 5, 10), names)

    def lift_offs(self, sheet):
        took = []
        for story, flight in self.responses:
            if "en_route" in flight.times:
                took.append((story, flight.times["en_route"] - flight.accepted))
                sheet.rows.append((story.incident, flight.aircraft, tenths(took[-1][1])))
        self._timed(sheet, timed := [(story.id, seconds) for story, seconds in took])
        sheet.bands(timed, (5, 10, 15, 20))
        self._over(sheet, took, "lift_off_minutes")

    def scene_times(self, sheet):
        timed, limited = [], []
        for story, flight in self.responses:
            if {"on_scene", "departed"} <= set(times := flight.times):
                timed.append((story.id, times["departed"] - times["on_scene"]))
                limited.append((story, times["departed"] - times.get("with_patient", times["on_scene"])))
                with_patient = tenths(limited[-1][1]) if "with_patient" in times else None
                sheet.rows.append((story.incident, flight.aircraft, tenths(timed[-1][1]), with_patient))
        self._timed(sheet, timed)
        sheet.bands(timed, (10, 15, 20, 30))
        self._over(sheet, limited, "on_scene_minutes")

    def stand_bys(self, sheet):
        found, launches = [(story, flight) for story, flight in self.flights if flight.kind == "standby"], []
        for story, flight in found:
            launch = flight.ended_at - story.upgraded if flight.ended == "upgraded" else None
            launches += [] if launch is None else [(story.id, launch)]
            waited = None if story.arranged and flight is story.flights[0] else flight.accepted - story.opened
            sheet.rows.append((story.incident, flight.aircraft, waited, flight.ended or "assigned", launch))
        sheet.count("Stand-bys", (story.id for story, _ in found))
        sheet.count("Upgraded", (id for id, _ in launches))
        sheet.time("Median", launches)

    def rotation(self, sheet):
        firsts = defaultdict(list)
        for story in self.with_others:
            firsts[next(iter(story.contacted), None)].append(story.id)
        distances = {each.rotation_nm for each in self.limits.values()}
        for name in self.ours:
            sheet.count(name, firsts[name])
            sheet.count(f"{name}: asked", (story.id for story in self.with_others if name in story.contacted))
            alike = [each for each in self.fleet if self.fleet[each].base == self.fleet[name].base]
            among = sum(len(firsts[each]) for each in alike)
            if len(distances) == 1 and None not in distances and alike[1:] and among:
                sheet.figures[f"{name}: share"] = round(100 * len(firsts[name]) / among), set(firsts[name])

    def overrides(self, sheet):
        sheet.count("Overrides", (story.id for story, _ in self.overridden))
        sheet.tally([(f"Rule {rule}" if rule else "No rule", story.id) for story, rule in self.overridden])
        sheet.rows = [(story.incident, rule) for story, rule in self.overridden]

    def aircraft(self, sheet):
        sheet.count("Assignments", (story.id for story, _ in self.flights))
        sheet.tally([(flight.aircraft, story.id) for story, flight in self.flights])
        for name in self.ours:
            its = [(story.id, flight) for story, flight in self.flights if flight.aircraft == name]
            sheet.count(f"{name}: responses", (id for id, flight in its if flight.kind == "response"))
            sheet.count(f"{name}: stand-bys", (id for id, flight in its if flight.kind == "standby"))
            sheet.count(f"{name}: completed", (id for id, flight in its if flight.ended == "completed"))

    def record(self, sheet):
        sheet.count("Requests", (story.id for story in self.stories))
        words = {"needs_coordinator": "needs a coordinator"}
        sheet.tally([(words.get(story.outcome, story.outcome).capitalize(), story.id) for story in self.stories])
        for story in self.stories:
            about, ours = (story.incident, story.agency), [each for each in story.flights if each.aircraft in self.ours]
            for each in ours:
                outcome = "stand-by, " * (each.kind == "standby") + (each.ended or "assigned")
                sheet.rows.append((*about, each.agency, each.aircraft, each.eta, outcome))
            if not ours or (story.cancelled_by and all(each.agency != story.cancelled_by for each in story.flights)):
                sheet.rows.append((*about, story.cancelled_by, None, None, words.get(story.outcome, story.outcome)))
