"""The nearest weather reports, as the answer to a provider's question. They are quoted, and never judged."""

from fractions import Fraction

from gateway.dialog.phrasebook import Phrasebook
from gateway.dialog.spoken import cardinal, digits
from gateway.dispatch.cascade.commands import Brief
from gateway.dispatch.weather import Nearby, Report

_FRACTIONS = {2: "half", 4: "quarter", 8: "eighth", 16: "sixteenth"}


def nearest_reports(book: Phrasebook, brief: Brief, now: float) -> list[str]:
    """One for the scene, and one for the base if that is another station. Each says how far off and how old it is."""
    said: list[str] = []
    stations = set()
    for of, place in (("scene", brief.request.location.coordinates), ("base", brief.aircraft.base)):
        for nearby in brief.weather.nearest(place, now, most=1) if brief.weather and place else ():
            if nearby.report.station not in stations:
                said += _source(book, of, nearby, now) + _conditions(book, nearby.report)
            stations.add(nearby.report.station)
    return said


def _source(book: Phrasebook, of: str, nearby: Nearby, now: float) -> list[str]:
    name = nearby.report.name.replace("Arpt", "Airport").replace("Intl", "International").replace("Muni ", "Municipal ")
    return book.say(
        "answer_station",
        of=of,
        station=book.speak(name),
        distance=cardinal(max(1, round(nearby.distance_nm))),
        direction=nearby.direction,
        minutes=cardinal(nearby.report.age_minutes(now)),
    )


def _conditions(book: Phrasebook, report: Report) -> list[str]:
    return book.say(
        "answer_report",
        calm=report.wind_kt == 0,
        wind_from=None if report.wind_deg is None else digits(f"{report.wind_deg:03}"),
        knots=digits(report.wind_kt) if report.wind_kt else None,
        gusts=digits(report.gust_kt) if report.gust_kt else None,
        bound=report.visibility_bound,
        visibility=None if report.visibility_sm is None else _miles(report.visibility_sm),
        conditions=report.conditions,
        ceiling=None if report.ceiling_ft is None else cardinal(report.ceiling_ft),
        no_ceiling=report.no_ceiling,
    )


def _miles(miles: float) -> str:
    """In the fractions that stations report, rounded down."""
    whole, sixteenths = divmod(int(miles * 16 + 0.02), 16)
    part = Fraction(sixteenths if whole < 3 else 0, 16)
    if not part:
        return cardinal(whole)
    words = f"{cardinal(part.numerator)} {_FRACTIONS[part.denominator]}{'s' * (part.numerator > 1)}"
    return f"{cardinal(whole)} and {words}" if whole else words
