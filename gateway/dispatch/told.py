"""What a provider is told of a request, by field and value, so that it can be compared with the request later."""

from collections.abc import Mapping

from gateway.dispatch.request import Request

Values = dict[str, str]
"""Each field's value as text that is only for comparing. A field with nothing to say is empty."""
UNKNOWN = "\N{REPLACEMENT CHARACTER}"
"""Equals no real value: the provider heard only part of a correction, or what it was told was not kept."""

FLIGHT_FACTS = (
    *("kind", "nature", "multi_casualty", "purpose", "pick_up_at", "location", "patients", "patient_weight", "needs"),
    *("contaminated", "combative", "landing_zone", "hazards", "terrain", "wind", "visibility", "temperature"),
    "destination",
)
"""What bears on whether the flight can be made. It is told before the decision, which counts only for these values."""
CONTACT = ("ground_contact", "frequency", "tone")
BACKGROUND = ("incident_name", "landmarks", "cross_streets", "township", "other_units", "clinical", "agency")


def values_of(request: Request) -> Values:
    """Every field that a provider is ever told. The rest are the center's business."""
    values = vars(request.criteria) | vars(request)
    values["purpose"] = request.purpose == "interfacility"
    values["pick_up_at"] = request.pick_up_at and request.pick_up_at.timestamp()
    values["location"] = request.location.description or ""
    if position := request.location.coordinates:
        values["location"] += f" ({position.latitude}, {position.longitude})"
    values["needs"] = " ".join(sorted(request.needs))
    return {name: str(values[name] or "") for name in (*FLIGHT_FACTS, *CONTACT, *BACKGROUND)}


def outdated(told: Mapping[str, str], current: Mapping[str, str]) -> list[str]:
    """The fields that were last told with another value."""
    return [name for name, value in told.items() if current.get(name) != value]
