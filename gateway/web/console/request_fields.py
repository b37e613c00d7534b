"""A request's fields as a form has them, for making one and for amending it."""

import time
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any, Literal, get_args

from starlette.datastructures import FormData

from gateway.cad.views import Json
from gateway.dispatch.capabilities import STANDARD
from gateway.dispatch.position import Position
from gateway.dispatch.request import Decision, Made, Purpose, Request, Requester, Specialty, Triage
from gateway.web.console.clock import Clock
from gateway.web.console.wording import degrees_and_minutes, readable, term


@dataclass(frozen=True)
class Field:
    name: str
    """Its path in the request, which is also how an error names it."""
    label: str
    kind: Literal["text", "wide", "tick", "ticks", "choice"] = "text"
    options: tuple[str, ...] = ()
    hint: str = ""
    suggestions: str | None = None
    """The id of a list in places.html."""


ESSENTIAL = (
    Field("agency", "Requesting agency"),
    Field("nature", "Nature of the call", "wide"),
    Field("location.coordinates", "Coordinates", "wide", hint="Any notation, a grid reference or a map link"),
    Field("location.description", "Place", "wide", hint="Give this, the coordinates, or both"),
    Field("patients", "Patients"),
    Field("patient_weight", "Weight", hint="With lb or kg"),
    Field("needs", "Needs", "ticks", STANDARD),
)
SCENE = (
    Field("landing_zone", "Landing zone", "wide", suggestions="landing-zones"),
    Field("hazards", "Hazards", "wide"),
    Field("ground_contact", "Ground contact"),
    Field("incident_name", "Incident name"),
    Field("frequency", "Frequency"),
    Field("tone", "Tone"),
    Field("clinical", "Clinical facts", "wide"),
    Field("destination", "Destination", suggestions="hospitals"),
    Field("aircraft_count", "Aircraft wanted"),
    Field("other_units", "Other units"),
    Field("landmarks", "Landmarks"),
    Field("cross_streets", "Cross streets"),
    Field("township", "Township"),
    Field("terrain", "Terrain"),
    Field("wind", "Wind"),
    Field("visibility", "Visibility"),
    Field("temperature", "Temperature"),
    Field("multi_casualty", "Multi-casualty incident", "tick"),
    Field("secondary_requested", "Secondary aircraft asked for", "tick"),
)
CRITERIA = (
    Field("made", "Request made", "choice", get_args(Made)),
    Field("purpose", "Purpose", "choice", get_args(Purpose)),
    Field("pick_up_at", "Scheduled pick-up", hint="Transfers only. 14:30, or tomorrow 07:00"),
    Field("criteria.requested_by", "Asked for by", "choice", get_args(Requester)),
    Field("criteria.protocol", "Protocol calls for", "choice", get_args(Decision)),
    Field("criteria.determinant", "EMD determinant"),
    Field("criteria.mechanism", "Mechanism"),
    Field("criteria.fall_feet", "Fall, in feet"),
    Field("criteria.zone", "Zone"),
    Field("criteria.ground_response_minutes", "Ground response, minutes"),
    Field("criteria.unit_minutes_from_scene", "Unit's minutes from the scene"),
    Field("criteria.ground_wait_minutes", "Wait for ground, minutes"),
    Field("criteria.ground_transport_minutes", "Ground transport, minutes"),
    Field("criteria.air_wait_minutes", "Wait for air, minutes"),
    Field("criteria.air_transport_minutes", "Air transport, minutes"),
    Field("criteria.minutes_saved", "Minutes that air saves"),
    Field("criteria.specialty", "Specialty care needed", "choice", get_args(Specialty)),
    Field("criteria.triage", "Triage", "choice", get_args(Triage)),
    Field("criteria.immediate_patients", "Immediate, how many"),
    Field("criteria.delayed_patients", "Delayed, how many"),
    Field("criteria.minor_patients", "Minor, how many"),
    Field("criteria.red_trauma", "Red trauma triage", "tick"),
    Field("criteria.long_extrication", "Long extrication", "tick"),
    Field("criteria.time_sensitive", "Time-sensitive condition", "tick"),
    Field("criteria.significant_mechanism", "Significant mechanism", "tick"),
    Field("criteria.beyond_ground_scope", "Care beyond the ground crew's scope", "tick"),
    Field("criteria.more_resources_needed", "More resources needed", "tick"),
    Field("criteria.inaccessible", "Not reachable by ground", "tick"),
    Field("criteria.serious_injury_confirmed", "Serious injury confirmed", "tick"),
    Field("criteria.cardiac_arrest", "Cardiac arrest", "tick"),
    Field("criteria.cpr_in_progress", "CPR in progress", "tick"),
    Field("criteria.contaminated", "Contaminated", "tick"),
    Field("criteria.combative", "Combative", "tick"),
    Field("criteria.med_alert", "Med-Alert", "tick"),
    Field("criteria.internal_disaster", "Hospital's internal disaster", "tick"),
)
AMENDABLE = (*ESSENTIAL, *SCENE, *CRITERIA)


def groups(capabilities: Iterable[str]) -> dict[str, tuple[Field, ...]]:
    """The form's parts, with a tick for each of the center's own capabilities."""
    needs = _in_order([*STANDARD, *capabilities])
    essential = tuple(replace(each, options=needs) if each.name == "needs" else each for each in ESSENTIAL)
    return {"essential": essential, "scene": SCENE, "criteria": CRITERIA}


def _in_order(needs: Collection[str]) -> tuple[str, ...]:
    return (*(each for each in STANDARD if each in needs), *sorted(set(needs) - set(STANDARD)))


def typed(form: FormData, field: Field) -> str:
    return " ".join(str(each).strip() for each in form.getlist(field.name))


def shown(request: Request) -> dict[str, str]:
    """Each field as `typed` would read it back if nobody touched it."""

    def text(field: Field) -> str:
        value: Any = request
        for part in field.name.split("."):
            value = getattr(value, part)
        if isinstance(value, Position):
            return degrees_and_minutes(value)
        if isinstance(value, datetime):
            return value.isoformat(" ", "minutes")
        if field.kind == "ticks":
            return " ".join(_in_order(value))
        return "" if value is None or value is False else readable(value)

    return {field.name: text(field) for field in AMENDABLE}


def nested(values: Mapping[str, str], clock: Clock) -> Json:
    """`location.description` goes inside `location`. A blank is None, which clears a field."""
    content: Json = {}
    for name, value in values.items():
        outer, _, inner = name.partition(".")
        (content.setdefault(outer, {}) if inner else content)[inner or outer] = value or None
    if pick_up := content.get("pick_up_at"):
        content["pick_up_at"] = clock.read_coming_time(pick_up, time.time(), "pick_up_at").isoformat()
    return content


def values(form: FormData, fields: Iterable[Field] = AMENDABLE) -> dict[str, str]:
    return {field.name: typed(form, field) for field in fields}


def edited(form: FormData, was: Mapping[str, str], request: Request) -> dict[str, str]:
    """Only what the person changed from `was`, so that what CAD has amended meanwhile is not undone."""
    found = {name: text for name, text in values(form).items() if text != was.get(name, "")}
    for field in (each for each in AMENDABLE if each.kind == "ticks" and each.name in found):
        before, ticked = set(was.get(field.name, "").split()), found[field.name].split()
        kept = [each for each in getattr(request, field.name) if each in ticked or each not in before]
        found[field.name] = " ".join(dict.fromkeys([*kept, *(each for each in ticked if each not in before)]))
    return found


def labels(names: Iterable[str]) -> str:
    """A request's fields by name, for the middle of a sentence."""
    known = {field.name: field.label.lower() for field in AMENDABLE}
    return ", ".join(known.get(name) or term(name) for name in names)


def labelled(request: Request) -> list[tuple[str, str]]:
    """What was given, for reading."""
    usual = {"aircraft_count": "1", "purpose": "scene"}
    texts = _for_reading(request)
    return [(each.label, texts[each.name]) for each in AMENDABLE if texts[each.name] not in ("", usual.get(each.name))]


def side_by_side(one: Request, other: Request) -> list[tuple[str, str, str]]:
    """Each field that differs: its label, and the two values."""
    left, right = _for_reading(one), _for_reading(other)
    return [
        (each.label, left[each.name], right[each.name]) for each in AMENDABLE if left[each.name] != right[each.name]
    ]


def _for_reading(request: Request) -> dict[str, str]:
    texts = shown(request)
    return texts | {field.name: ", ".join(map(term, texts[field.name].split())) for field in AMENDABLE if field.options}
