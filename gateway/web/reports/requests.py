"""The reports on requests."""

from gateway.dispatch.cascade.records import Cancelled
from gateway.web.console.wording import sentence, term
from gateway.web.reports.figures import Figure, Report, Row, Timed, count, median_of, ninetieth_of, spread, tally
from gateway.web.reports.period import Period


def acceptance(period: Period) -> Report:
    """From a request's arrival to its first assignment, be that a stand-by or a response.

    A flight that was arranged by hand is left out, and so is a linked request that left its calls to another.
    """
    called = [each for each in period.requests if not each.arranged_by_hand and (each.flights or not each.is_linked)]
    rows: list[Row] = []
    waits = []
    for each in called:
        if first := next((flight.held for flight in each.flights if period.covers(flight.held)), None):
            waits.append(Timed(each.id, wait := first.accepted_at - each.wanted_since))
            asked = len({attempt.aircraft for attempt in each.attempts if attempt.started_at <= first.accepted_at})
            rows.append((each.incident, period.clock.full(each.opened_at), first.aircraft, asked, round(wait)))
    headline: list[Figure | str] = [
        count("Accepted", (each.request_id for each in waits)),
        " of ",
        count("Called for", (each.id for each in called), "request"),
        " was accepted." if len(waits) == 1 or len(called) == 1 else " were accepted.",
    ]
    if waits:
        headline += [" Median ", median_of("Median", waits), "; nine in ten within ", ninetieth_of("90%", waits), "."]
    columns = ("Incident", "Requested", "Accepted by", "Aircraft asked", "Seconds")
    return Report("Time to acceptance", headline, columns, rows, spread(waits, (1, 2, 3, 5, 10)))


def overrides(period: Period) -> Report:
    """Each decision against the policy that was made in the period, with its rule and who made it."""
    rows: list[Row] = [
        (incident, period.clock.full(each.at), each.data.get("rule"), each.data.get("by"), each.data.get("text"))
        for each, incident in period.overrides
    ]
    cited = [(each.data.get("rule"), incident.request_id) for each, incident in period.overrides]
    bars = tally((f"Rule {rule}" if rule else "No rule", request_id) for rule, request_id in cited)
    headline = (count("Overrides", (request_id for _, request_id in cited), "decision"), " went against the policy.")
    return Report("Overrides", headline, ("Incident", "When", "Rule", "By", "What"), rows, bars)


def record(period: Period) -> Report:
    """A row for each assignment, with the agency whose cancellation ended it.

    A request that got no aircraft has a row of its own, and so has one whose cancellation ended no flight.
    """
    rows: list[Row] = []
    for each in period.requests:
        about: Row = [each.incident, *period.clock.full(each.opened_at).split(" ", 1), each.agency]
        where = [period.rules.jurisdiction(each.jurisdiction).title] if period.rules.jurisdictions else []
        flights = [flight for flight in each.flights if period.covers(flight.held)]
        for flight in flights:
            outcome = ("stand-by, " if flight.held.kind == "standby" else "") + term(flight.outcome)
            rows.append((*about, _agency(flight.cancellation), flight.held.aircraft, flight.first_eta, outcome, *where))
        if not flights or (
            each.cancellation and all(each.cancellation is not one.cancellation for one in each.flights)
        ):
            rows.append((*about, _agency(each.cancellation), None, None, term(each.outcome), *where))
    columns = ["Incident", "Date", "Time", "Requesting agency", "Cancelling agency", "Aircraft", "ETA, min", "Outcome"]
    columns += ["Jurisdiction"] if period.rules.jurisdictions else []
    bars = tally((sentence(term(each.outcome)), each.id) for each in period.requests)
    headline = (count("Requests", (each.id for each in period.requests), "request"), ".")
    return Report("Record of requests", headline, columns, rows, bars)


def _agency(cancellation: Cancelled | None) -> str | None:
    return (cancellation.agency or "not given") if cancellation else None
