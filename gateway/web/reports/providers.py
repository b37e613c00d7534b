"""The reports on providers and their aircraft."""

from collections import defaultdict
from typing import get_args

from gateway.dispatch.position import distance_nm
from gateway.dispatch.roster import Aircraft, Roster
from gateway.dispatch.terms import Reason
from gateway.plurals import counted
from gateway.web.console.wording import sentence, term, why
from gateway.web.reports.figures import Cell, Figure, Report, Row, Timed, count, median_of, ninetieth_of, percent, tally
from gateway.web.reports.history import Flown
from gateway.web.reports.period import Period

_ANSWERED = {"accepted", "declined", "checking", "unconfirmed"}
_NOT_THEIR_DOING = {None, "failed", "withdrawn"}


def answers(period: Period) -> Report:
    """Each aircraft counts once for a request, however many calls it took.

    Answered is accepted, declined, checking weather or unconfirmed. Both rates are of those asked. Calls that the
    center's own trunk failed, or that the center withdrew, are left out.
    """
    outcomes: dict[str, dict[tuple[str, str], set[str | None]]] = defaultdict(lambda: defaultdict(set))
    for each in period.requests:
        for contact in filter(period.covers, each.contacts):
            if contact.outcome not in _NOT_THEIR_DOING:
                outcomes[contact.provider][each.id, contact.aircraft].add(contact.outcome)
    rows: list[Row] = []
    bars = []
    for provider, asks in sorted(outcomes.items()):
        asked = count(f"{provider}: times asked", (id for id, _ in asks))
        answered = count(f"{provider}: times answered", (id for (id, _), seen in asks.items() if seen & _ANSWERED))
        accepted = count(f"{provider}: times accepted", (id for (id, _), seen in asks.items() if "accepted" in seen))
        bars.append(percent(f"{provider}: answered", answered, asked.value))
        bars.append(percent(f"{provider}: accepted", accepted, asked.value))
        rows.append((provider, asked, answered, accepted, *bars[-2:]))
    total = count("Asked", (id for asks in outcomes.values() for id, _ in asks), "time")
    columns = ("Provider", "Asked", "Answered", "Accepted", "Answered %", "Accepted %")
    return Report("Answers and acceptances by provider", ("Aircraft were asked ", total, "."), columns, rows, bars, 100)


def times(period: Period) -> Report:
    """How long each provider takes: the median, and the time that nine in ten are within. The CSV has seconds.

    To answer: from dialing an offer until the line is picked up, by a person or a phone menu. Voicemail is left out.
    To decide: from an aircraft's turn until its first yes or no, by any channel. That includes the ringing, the
    read-out and any weather check. A turn that brought no decision is left out.
    """
    waits: dict[str, dict[str, list[Timed]]] = defaultdict(lambda: {"answer": [], "decide": []})
    for each in period.requests:
        for what, its in (("answer", each.pick_ups), ("decide", each.decisions)):
            for wait in filter(period.covers, its):
                waits[wait.provider][what].append(Timed(each.id, wait.seconds))
    rows: list[Row] = []
    bars = []
    for provider, both in sorted(waits.items()):
        row: list[Cell] = [provider]
        for what, timed in both.items():
            label = f"{provider}: to {what}"
            row.append(count(f"{label}, timed", (each.request_id for each in timed)))
            row += [median_of(label, timed), ninetieth_of(f"{label}, 90%", timed)] if timed else [None, None]
            bars += [median_of(label, timed)] if timed else []
        rows.append(row)
    headline: list[Figure | str] = []
    for what in ("answer", "decide"):
        if timed := [wait for both in waits.values() for wait in both[what]]:
            headline += [" " * bool(headline) + "Median ", median_of(f"To {what}", timed), f" to {what}."]
    columns = ("Provider", "Calls picked up", "To answer, median", "To answer, 90%")
    columns_after = ("Decisions", "To decide, median", "To decide, 90%")
    title = "Time to answer and to decide"
    return Report(title, headline or ["Nothing was timed."], (*columns, *columns_after), rows, bars)


def turndowns(period: Period) -> Report:
    """Declines and aborts. Those carried from another request, or reported from outside, are not counted."""
    every = [turndown for each in period.requests for turndown in each.turndowns if period.covers(turndown)]
    given = defaultdict(list)
    for each in every:
        given[each.provider, each.reason].append(each.request_id)
    reasons = get_args(Reason)
    rows: list[Row] = [
        (provider, *(count(f"{provider}: {reason}", given[provider, reason]) for reason in reasons))
        for provider in sorted({each.provider for each in every})
    ]
    total = count("Turndowns", (each.request_id for each in every), "turndown")
    aborts = count("Aborts", (each.request_id for each in every if each.aborted), "abort")
    bars = tally((sentence(why(each.reason, each.weather_at)), each.request_id) for each in every)
    headline = (total, ", including ", aborts, ".")
    return Report("Turndown reasons", headline, ("Provider", *map(sentence, reasons)), rows, bars)


def rotation(period: Period) -> Report:
    """How often each aircraft was asked first, and its share among those of its class based within `rotation_nm`."""
    roster = period.rules.roster
    providers = {each.name: each.provider for each in roster.aircraft}
    first, asked = defaultdict[str, list[str]](list), defaultdict[str, list[str]](list)
    for each in period.with_others:
        theirs = {_listed(roster, attempt.aircraft): attempt.provider for attempt in each.attempts}
        providers |= {name: provider for name, provider in theirs.items() if name not in providers}
        for place, name in enumerate(theirs):
            asked[name].append(each.id)
            first[name] += [] if place else [each.id]
    distances = {each.rotation_nm for each in period.policies}
    apart = next(iter(distances)) if len(distances) == 1 else None
    rows: list[Row] = []
    bars = []
    for name in (name for name, provider in providers.items() if period.selection.covers(provider, name)):
        peers = _takes_turns_with(roster.get(name), roster, apart)
        among = sum(len(first[one]) for one in (name, *peers))
        bars.append(firsts := count(name, first[name]))
        share = percent(f"{name}: share", firsts, among) if peers and among else None
        rows.append((name, firsts, count(f"{name}: asked", asked[name]), ", ".join(peers), share))
    rule = "This policy has no rotation." if apart is None else f"Those based within {apart:g} nm take turns."
    rule = rule if len(distances) == 1 else "The jurisdictions' rules differ: choose one to see which take turns."
    columns = ("Aircraft", "Asked first", "Asked", "Takes turns with", "Share of their firsts %")
    bars = bars if any(each.value for each in bars) else []
    return Report("Rotation fairness", (f"How often each aircraft was asked first. {rule}",), columns, rows, bars)


def aircraft_use(period: Period) -> Report:
    """Today's roster, with each aircraft's assignments. A stand-by that was upgraded counts as one of each kind."""
    roster, flights = period.rules.roster, period.flights()
    listed = [each for each in roster.aircraft if period.selection.covers(each.provider, each.name)]
    about = {each.name: (each.provider, term(each.aircraft_class)) for each in listed}
    used: dict[str, list[tuple[str, Flown]]] = defaultdict(list)
    for each, flight in flights:
        used[name := _listed(roster, flight.held.aircraft)].append((each.id, flight))
        about.setdefault(name, (flight.held.provider, "no longer listed"))
    rows: list[Row] = [
        (
            name,
            *about[name],
            count(f"{name}: responses", (id for id, flight in used[name] if flight.held.kind == "response")),
            count(f"{name}: stand-bys", (id for id, flight in used[name] if flight.held.kind == "standby")),
            count(f"{name}: completed", (id for id, flight in used[name] if flight.held.stage == "completed")),
        )
        for name in about
    ]
    total = count("Assignments", (each.id for each, _ in flights), "assignment")
    headline = (f"{counted(len(listed), 'aircraft', 'aircraft')} on the roster, and ", total, ".")
    bars = tally((name, id) for name, its in used.items() for id, _ in its)
    columns = ("Aircraft", "Provider", "Class", "Responses", "Stand-bys", "Completed")
    return Report("Authorized aircraft and their use", headline, columns, rows, bars)


def _listed(roster: Roster, name: str) -> str:
    """As the roster spells it today."""
    return found.name if (found := roster.get(name)) else name


def _takes_turns_with(aircraft: Aircraft | None, roster: Roster, apart: float | None) -> list[str]:
    if apart is None or not aircraft or not (base := aircraft.base):
        return []
    alike = [each for each in roster.aircraft if each.aircraft_class == aircraft.aircraft_class]
    return [each.name for each in alike if each is not aircraft and each.base and distance_nm(base, each.base) <= apart]
