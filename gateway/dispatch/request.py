"""What a coordination center asks for."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AwareDatetime, BaseModel, BeforeValidator, Field, ValidationError, ValidationInfo, model_validator
from pydantic_core import InitErrorDetails, PydanticCustomError

from gateway.dispatch.capabilities import Capability
from gateway.dispatch.fields import (
    NUMBER,
    WORD,
    WORDS,
    LongText,
    Minutes,
    Model,
    Name,
    Prose,
    Text,
    is_unknown,
    without_blanks,
)
from gateway.dispatch.position import Coordinates
from gateway.dispatch.terms import Kind
from gateway.dispatch.weight import pounds, read_weight

Decision = Literal["response", "standby", "none"]
Made = Literal["simultaneous", "en_route", "on_scene"]
Purpose = Literal["scene", "interfacility", "diversion"]
Requester = Literal["incident_commander", "on_scene_unit", "en_route_unit", "dispatch", "ems_department", "other"]
Specialty = Literal["trauma", "pediatric_trauma", "burn", "stroke", "stemi"]
Triage = Literal["immediate", "delayed", "minor", "expectant"]
Count = Annotated[Annotated[int, Field(ge=0, le=9999)] | None, NUMBER]

NOT_TRIAGED = "not_triaged"
CATEGORIES = ("immediate", NOT_TRIAGED, "delayed", "minor", "expectant")
_TAG_COLORS = {"red": "immediate", "yellow": "delayed", "green": "minor", "minimal": "minor", "gray": "expectant"}
_FIXED = ("incident", "kind")


def read_determinant(text: str) -> str | None:
    """An EMD determinant without its padding and suffix: 29-D-5, 29D05 and 29D5M are all 29D5."""
    found = re.fullmatch(r"0*(\d{1,2})[ ._-]*([A-EOΩ])[ ._-]*0*(\d{1,2})(?:[ ._-]*[A-Z]{1,2})?", text.strip().upper())
    return "".join(found.groups()).replace("Ω", "O") if found else None


def _weight(value: Any, info: ValidationInfo) -> Any:
    if value is None or is_unknown(str(value)):
        return None
    amount, unit = read_weight(str(value), (info.context or {}).get("weight_unit"))
    return f"{amount:g} {unit}"


def _triage(value: Any) -> Any:
    return _TAG_COLORS.get(value.strip().casefold(), value) if isinstance(value, str) else value


class _Input(Model):
    @model_validator(mode="before")
    @classmethod
    def _blank_is_absent(cls, data: Any) -> Any:
        return without_blanks(cls, data)


class Location(_Input):
    coordinates: Coordinates = None
    """`{"latitude": 39.219, "longitude": -121.061}`, or text in [any usual notation](#positions). The datum is WGS84,
    and NAD83 is taken as the same."""
    description: LongText = None
    """The place in words."""

    @model_validator(mode="after")
    def _somewhere(self) -> Self:
        if not (self.coordinates or self.description):
            raise ValueError("needs coordinates or a description")
        return self


class Criteria(_Input):
    """What a county's rules weigh in deciding whether to call. None of it is read to a provider."""

    determinant: Text = None
    """An EMD code: `29D5`, `29-D-5`, `29D05` or `29D05M`."""
    protocol: Annotated[Decision | None, WORD] = None
    """What the dispatch protocol calls for."""
    mechanism: LongText = None
    """The mechanism of injury. It is searched along with `nature`."""
    fall_feet: Annotated[Annotated[float, Field(ge=0, le=30_000)] | None, NUMBER] = None
    """The height of a fall. Without it, a height such as "fell 30 ft" is read from the nature and the mechanism. A
    range counts as its top, and "over 20 ft" as 21. What may be an age (`FALL 82M`), a distance (`30 FT FROM RD`) or a
    number of stories gives no height."""
    zone: Text = None
    """The name or kind of one of the policy's zones, if CAD knows it."""
    requested_by: Annotated[Requester | None, WORD] = None
    """Who asks for the aircraft."""
    ground_response_minutes: Minutes = None
    """CAD's estimate for the ground ambulance's response."""
    unit_minutes_from_scene: Minutes = None
    """How far from the scene the unit that asks still is."""
    ground_wait_minutes: Minutes = None
    """For the time comparison: the wait for a ground ambulance."""
    ground_transport_minutes: Minutes = None
    """The time to the hospital by ground. The comparison needs both transport times."""
    air_wait_minutes: Minutes = None
    """For the time comparison: the wait for an aircraft."""
    air_transport_minutes: Minutes = None
    """The time to the hospital by air."""
    minutes_saved: Annotated[Annotated[float, Field(ge=-1440, le=1440)] | None, NUMBER] = None
    """The saving by air. Unless CAD gives it, it comes from the time comparison."""
    specialty: Annotated[Specialty | None, WORD] = None
    """The care that the patient needs."""
    triage: Annotated[Triage | None, WORD, BeforeValidator(_triage)] = None
    """The category of the request's patients. A tag's color will do: red, yellow, green or gray."""
    immediate_patients: Count = None
    """For a request with patients of several categories: how many are immediate."""
    delayed_patients: Count = None
    """How many are delayed."""
    minor_patients: Count = None
    """How many are minor."""
    red_trauma: bool = False
    """The patient meets the red criteria of trauma triage."""
    long_extrication: bool = False
    """The extrication will be long."""
    time_sensitive: bool = False
    """The patient's condition is time-sensitive."""
    significant_mechanism: bool = False
    """The mechanism of injury is significant."""
    beyond_ground_scope: bool = False
    """The patient needs care beyond the ground crew's scope."""
    more_resources_needed: bool = False
    """The incident needs more than the ground units can give."""
    inaccessible: bool = False
    """The scene cannot be reached by ground."""
    serious_injury_confirmed: bool = False
    """A serious injury has been confirmed."""
    cardiac_arrest: bool = False
    """The patient is in cardiac arrest."""
    cpr_in_progress: bool = False
    """CPR is in progress."""
    contaminated: bool = False
    """The patient is contaminated with a hazardous material."""
    combative: bool = False
    """The patient is combative."""
    med_alert: bool = False
    """A Med-Alert has been declared."""
    internal_disaster: bool = False
    """A hospital has declared an internal disaster."""


class Details(_Input):
    """All that is known of an incident, whether or not an aircraft is wanted."""

    incident: Name
    """CAD's incident number. An amendment cannot change it."""
    agency: Name
    """The requesting agency."""
    nature: Prose
    """The incident type. Providers hear it before they decide, so put the patient's condition in `clinical`."""
    location: Location
    """Where the scene is: coordinates, a description, or both."""
    patients: Count = None
    """How many patients there are."""
    patient_weight: Annotated[str | None, BeforeValidator(_weight, json_schema_input_type=str | float | None)] = None
    """The heaviest patient's weight, from 1 to 2,000 lb: `180 lb` or `82 kg`; also `180#`, `approx 180 pounds`, or
    `180-200 lb`, which counts as 200. A bare number is refused unless `center.weight_unit` is set. An aircraft whose
    `max_patient_lb` is lower is not called."""
    needs: Annotated[tuple[Capability, ...], WORDS] = ()
    """What the aircraft must be able to do: any of `hoist`, `short_haul`, `night_vision`, and the center's own
    `capabilities` in the [roster](roster.md). One that no aircraft has is refused, with the names that there are."""
    aircraft_count: Annotated[int, Field(ge=1, le=20), NUMBER] = 1
    """How many aircraft the incident needs in all."""
    made: Annotated[Made | None, WORD] = None
    """When the request was made: at the same time as the ground dispatch, by a unit on its way, or from the scene."""
    purpose: Annotated[Purpose, WORD] = "scene"
    """What the flight is for."""
    multi_casualty: bool = False
    """It is a multi-casualty incident, and is announced as one."""
    secondary_requested: bool = False
    """An authorized agency asks for secondary aircraft."""
    incident_name: Text = None
    """What the incident is called on the radio."""
    landing_zone: LongText = None
    """Where to land. The whole name or code of a [listed place](roster.md#places) stands for that place."""
    landmarks: LongText = None
    """What marks the scene from the air."""
    cross_streets: Text = None
    """The nearest cross streets."""
    township: Text = None
    """The township."""
    terrain: LongText = None
    """The ground at the scene."""
    hazards: LongText = None
    """Hazards to the aircraft, such as wires."""
    wind: Text = None
    """The wind at the scene."""
    visibility: Text = None
    """The visibility at the scene."""
    temperature: Text = None
    """The temperature at the scene."""
    other_units: LongText = None
    """Other units or aircraft that are responding."""
    ground_contact: Text = None
    """Whom the crew calls on the radio."""
    frequency: Text = None
    """The air-to-ground frequency."""
    tone: Text = None
    """That frequency's tone."""
    clinical: LongText = None
    """Injuries, age and condition. It is read only after an acceptance, unless the policy says otherwise."""
    destination: Text = None
    """The receiving hospital, if known. It too can name a [listed place](roster.md#places)."""
    criteria: Criteria = Criteria()
    """What the county's rules weigh in deciding whether an incident calls for an aircraft. For a request that a person
    has made, they only advise. None is read to a provider."""

    @property
    def patients_by_triage(self) -> dict[str, int]:
        """In the order of `CATEGORIES`. A request that gives no count is taken to be for one patient."""
        given = self.criteria
        counts = dict.fromkeys(CATEGORIES, 0)
        counts |= {each: getattr(given, f"{each}_patients") or 0 for each in ("immediate", "delayed", "minor")}
        counted = sum(counts.values())
        counts[given.triage or NOT_TRIAGED] += max(0, (1 if self.patients is None else self.patients) - counted)
        return {category: count for category, count in counts.items() if count}

    @property
    def triage(self) -> str | None:
        """The most urgent category among its patients, if that is known."""
        first = next((e for e in CATEGORIES if e == self.criteria.triage or e in self.patients_by_triage), None)
        return None if first == NOT_TRIAGED else first

    @property
    def patient_lb(self) -> int | None:
        return pounds(*read_weight(self.patient_weight)) if self.patient_weight else None


class Request(Details):
    kind: Annotated[Kind, WORD] = "response"
    """Whether the aircraft is to fly or to stand by. Only the action `upgrade` changes it."""
    pick_up_at: AwareDatetime | None = None
    """When an interfacility transfer's patient is to be picked up, with its offset from UTC, and within 6 days. The
    request is `scheduled` until the policy's `pick_up_call_minutes` before then, and a policy without that key refuses
    it. `resume` starts the calls sooner, and so does clearing the time."""

    def amended(self, changes: Mapping[str, Any], context: Mapping[str, Any] | None = None) -> Self:
        """This request with `changes`, validated. None clears a field; `location` and `criteria` change by part."""
        data = self.model_dump()
        for field, value in changes.items():
            if isinstance(value, BaseModel):
                value = value.model_dump(exclude_unset=True)
            merges = field in ("location", "criteria") and isinstance(value, Mapping)
            data[field] = {**data[field], **value} if merges else value
        if context and "capabilities" in context:  # a need stands even if the roster has since lost it
            context = {**context, "capabilities": (*context["capabilities"], *self.needs)}
        amended = self.model_validate(data, context=context)
        fault = PydanticCustomError("fixed_field", "cannot be changed by an amendment")
        if moved := [field for field in _FIXED if getattr(amended, field) != getattr(self, field)]:
            faults = [InitErrorDetails(type=fault, loc=(field,), input=changes[field]) for field in moved]
            raise ValidationError.from_exception_data(type(self).__name__, faults)
        return amended
