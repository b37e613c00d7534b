"""The reports on flights. A stage is timed when it is reported, unless a coordinator has entered its time."""

from collections.abc import Sequence

from gateway.plurals import counted
from gateway.web.console.wording import term, why
from gateway.web.reports.figures import (
    Figure,
    Report,
    Row,
    Timed,
    count,
    median_minutes,
    median_of,
    minutes,
    spread,
    tally,
)
from gateway.web.reports.history import EarlierRefusal
from gateway.web.reports.period import Period


def after_weather(period: Period) -> Report:
    """Responses that were accepted after another aircraft had declined or aborted for weather.

    The turndown is of the same incident or of one nearby, and may have come from outside. "Told first" is whether the
    provider had heard of every one when it accepted: one that reached the center only afterwards makes it no.
    """
    found = [(each, flight) for each, flight in period.flights("response") if flight.weather]
    untold = [each.id for each, flight in found if not all(one.told for one in flight.weather)]
    rows: list[Row] = [
        (
            each.incident,
            period.clock.full(flight.held.accepted_at),
            flight.held.aircraft,
            flight.held.provider,
            "; ".join(_in_words(one, flight.held.accepted_at) for one in flight.weather),
            "yes" if all(one.told for one in flight.weather) else "NO",
            term(flight.outcome) + (f": {why(flight.abort.reason, flight.abort.weather_at)}" if flight.abort else ""),
        )
        for each, flight in found
    ]
    headline = _share("After a weather turndown", [each.id for each, _ in found], period, "followed one.")
    if found:
        aborted = count("Aborted", (each.id for each, flight in found if flight.abort))
        headline += [" ", aborted, " aborted, and ", count("Not told first", untold), " had not been told first."]
    bars = tally((f"Accepted by {flight.held.provider}", each.id) for each, flight in found)
    columns = ("Incident", "Accepted", "Aircraft", "Provider", "Earlier turndowns", "Told first", "Outcome")
    return Report("Flights accepted after another's weather turndown", headline, columns, rows, bars)


def arrivals(period: Period) -> Report:
    """A response's first ETA against its arrival on scene, both counted from the acceptance."""
    rows: list[Row] = []
    late = []
    for each, flight in period.flights("response"):
        held, eta = flight.held, flight.first_eta
        if held.on_scene_at and eta is not None:
            took = held.on_scene_at - held.accepted_at
            late.append(Timed(each.id, over := took - eta * 60))
            when = period.clock.full(held.accepted_at)
            rows.append((each.incident, when, held.aircraft, eta, minutes(took), minutes(over)))
    headline = _share("Timed", [each.request_id for each in late], period, "had both an ETA and an arrival.")
    if late:
        headline += [" Median ", middle := median_minutes(late), " late." if middle.value > 0 else " early."]
    names = ("Early or on time", "Up to 2 min late", "2 to 5 min late", "5 to 10 min late", "Over 10 min late")
    columns = ("Incident", "Accepted", "Aircraft", "ETA, min", "Took, min", "Late, min")
    return Report("ETA against arrival", headline, columns, rows, spread(late, (0, 2, 5, 10), names))


def lift_offs(period: Period) -> Report:
    """From the acceptance of a response to its lift-off, with those over their policy's `lift_off_minutes`."""
    rows: list[Row] = []
    times, limits = [], []
    for each, flight in period.flights("response"):
        if (held := flight.held).lifted_off_at:
            times.append(Timed(each.id, took := held.lifted_off_at - held.accepted_at))
            limits.append(period.rules.policy_of(each.jurisdiction).lift_off_minutes)
            when = period.clock.full(held.accepted_at)
            rows.append((each.incident, when, held.aircraft, held.provider, minutes(took)))
    headline = _share("Timed", [each.request_id for each in times], period, "had a lift-off.")
    if times:
        headline += [" Median ", median_minutes(times), " after accepting.", *_over(times, limits)]
    columns = ("Incident", "Accepted", "Aircraft", "Provider", "Minutes")
    return Report("Lift-off times", headline, columns, rows, spread(times, (5, 10, 15, 20)))


def scene_times(period: Period) -> Report:
    """From a response's arrival on scene to its departure.

    The policy's `on_scene_minutes` runs from reaching the patient where that was reported, as its alert does.
    """
    rows: list[Row] = []
    times, limited, limits = [], [], []
    for each, flight in period.flights("response"):
        if (held := flight.held).on_scene_at and held.departed_at:
            times.append(Timed(each.id, took := held.departed_at - held.on_scene_at))
            limited.append(Timed(each.id, held.departed_at - (held.with_patient_at or held.on_scene_at)))
            limits.append(period.rules.policy_of(each.jurisdiction).on_scene_minutes)
            with_patient = minutes(limited[-1].seconds) if held.with_patient_at else None
            when = period.clock.full(held.on_scene_at)
            rows.append((each.incident, when, held.aircraft, held.provider, minutes(took), with_patient))
    headline = _share("Timed", [each.request_id for each in times], period, "had both an arrival and a departure.")
    if times:
        headline += [" Median ", median_minutes(times), " on scene.", *_over(limited, limits)]
    columns = ("Incident", "Arrived", "Aircraft", "Provider", "On scene, min", "With the patient, min")
    return Report("Scene times", headline, columns, rows, spread(times, (10, 15, 20, 30)))


def standbys(period: Period) -> Report:
    """Each stand-by, timed from the request. If its aircraft went on to accept the response, that from the upgrade."""
    rows: list[Row] = []
    found, launches = period.flights("standby"), []
    for each, flight in found:
        held, launch = flight.held, None
        if held.ended_by == "upgraded" and held.ended_at and each.upgraded_at:
            launches.append(Timed(each.id, held.ended_at - each.upgraded_at))
            launch = round(launches[-1].seconds)
        waited = None if flight.arranged_by_hand else round(held.accepted_at - each.wanted_since)
        rows.append(
            (each.incident, period.clock.full(each.opened_at), held.aircraft, waited, term(flight.outcome), launch)
        )
    headline: list[Figure | str] = [count("Stand-bys", (each.id for each, _ in found), "stand-by"), ", "]
    headline += [count("Upgraded", (each.request_id for each in launches)), " upgraded."]
    if launches:
        headline += [" Median ", median_of("Median", launches), " from the upgrade to accepting the response."]
    columns = ("Incident", "Requested", "Aircraft", "Accepted after, s", "Outcome", "Response accepted after, s")
    return Report("Stand-bys", headline, columns, rows)


def _share(label: str, request_ids: list[str], period: Period, what: str) -> list[Figure | str]:
    responses = count("Responses", (each.id for each, _ in period.flights("response")), "response")
    return [count(label, request_ids), " of ", responses, f" {what}"]


def _over(times: Sequence[Timed], limits: Sequence[float | None]) -> list[Figure | str]:
    """Each time is held to the limit of its own jurisdiction."""
    if not (known := set(filter(None, limits))):
        return []
    over = (each.request_id for each, limit in zip(times, limits, strict=True) if limit and each.seconds > limit * 60)
    which = f"the limit of {min(known):g}" if len(set(limits)) == 1 else "their jurisdiction's limit"
    return [" ", count("Over the limit", over), f" over {which}."]


def _in_words(refusal: EarlierRefusal, accepted_at: float) -> str:
    given = refusal.turndown
    notes = [f"{counted(round((accepted_at - given.at) / 60), 'minute')} before"]
    notes += [] if refusal.same_incident else ["another incident"]
    notes += [f"reported by {given.reported_by}"] if given.reported_by else []
    did = "aborted" if given.aborted else "declined"
    return f"{given.aircraft} of {given.provider} {did}: {why(given.reason, given.weather_at)} ({', '.join(notes)})"
