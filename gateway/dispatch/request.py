"""What a coordination center asks for."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, Field, ValidationError, ValidationInfo, model_validator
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


class _Input(Model):
    @model_validator(mode="before")
    @classmethod
    def _blank_is_absent(cls, data: Any) -> Any:
        return without_blanks(cls, data)


class Location(_Input):
    coordinates: Coordinates = None
    description: LongText = None

    @model_validator(mode="after")
    def _somewhere(self) -> Self:
        if not (self.coordinates or self.description):
            raise ValueError("needs coordinates or a description")
        return self


class Criteria(_Input):
    """What a county's rules weigh in deciding whether to call. None of it is read to a provider."""

    determinant: Text = None
    protocol: Annotated[Decision | None, WORD] = None
    mechanism: LongText = None
    fall_feet: Annotated[Annotated[float, Field(ge=0, le=30_000)] | None, NUMBER] = None
    zone: Text = None
    requested_by: Annotated[Requester | None, WORD] = None
    ground_response_minutes: Minutes = None
    unit_minutes_from_scene: Minutes = None
    ground_wait_minutes: Minutes = None
    ground_transport_minutes: Minutes = None
    air_wait_minutes: Minutes = None
    air_transport_minutes: Minutes = None
    minutes_saved: Annotated[Annotated[float, Field(ge=-1440, le=1440)] | None, NUMBER] = None
    specialty: Annotated[Specialty | None, WORD] = None
    red_trauma: bool = False
    long_extrication: bool = False
    time_sensitive: bool = False
    significant_mechanism: bool = False
    beyond_ground_scope: bool = False
    more_resources_needed: bool = False
    inaccessible: bool = False
    serious_injury_confirmed: bool = False
    cardiac_arrest: bool = False
    cpr_in_progress: bool = False
    contaminated: bool = False
    combative: bool = False
    med_alert: bool = False
    internal_disaster: bool = False


class Details(_Input):
    """All that is known of an incident, whether or not an aircraft is wanted."""

    incident: Name
    agency: Name
    nature: Prose
    location: Location
    patients: Annotated[Annotated[int, Field(ge=0, le=9999)] | None, NUMBER] = None
    patient_weight: Annotated[str | None, BeforeValidator(_weight, json_schema_input_type=str | float | None)] = None
    needs: Annotated[tuple[Capability, ...], WORDS] = ()
    aircraft_count: Annotated[int, Field(ge=1, le=20), NUMBER] = 1
    made: Annotated[Made | None, WORD] = None
    purpose: Annotated[Purpose, WORD] = "scene"
    multi_casualty: bool = False
    secondary_requested: bool = False
    incident_name: Text = None
    landing_zone: LongText = None
    landmarks: LongText = None
    cross_streets: Text = None
    township: Text = None
    terrain: LongText = None
    hazards: LongText = None
    wind: Text = None
    visibility: Text = None
    temperature: Text = None
    other_units: LongText = None
    ground_contact: Text = None
    frequency: Text = None
    tone: Text = None
    clinical: LongText = None
    destination: Text = None
    criteria: Criteria = Criteria()

    @property
    def patient_lb(self) -> int | None:
        return pounds(*read_weight(self.patient_weight)) if self.patient_weight else None


class Request(Details):
    kind: Annotated[Kind, WORD] = "response"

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
