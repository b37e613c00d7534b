"""The reports, for the console and for the monthly mail. Each one's docstring defines its figures."""

from collections.abc import Callable

from gateway.web.reports import flights, providers, requests
from gateway.web.reports.figures import Report
from gateway.web.reports.period import Period

REPORTS: dict[str, Callable[[Period], Report]] = {
    "weather": flights.after_weather,
    "acceptance": requests.acceptance,
    "providers": providers.answers,
    "provider-times": providers.times,
    "turndowns": providers.turndowns,
    "arrivals": flights.arrivals,
    "lift-offs": flights.lift_offs,
    "scene-times": flights.scene_times,
    "stand-bys": flights.standbys,
    "rotation": providers.rotation,
    "overrides": requests.overrides,
    "aircraft": providers.aircraft_use,
    "record": requests.record,
}
"""By the name of its CSV file, in the order of the page."""
