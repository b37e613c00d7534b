"""A county's rules as data. docs/policies.md describes each setting."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from gateway.dispatch.cancellation import CancellationRule, Role
from gateway.dispatch.conditions import Condition, Conditional
from gateway.dispatch.fields import NUMBER, WORD, LongText, Model, Name, Prose, Text, slug
from gateway.dispatch.places import Places
from gateway.dispatch.request import Decision, Details
from gateway.dispatch.roster import Aircraft, AircraftClass
from gateway.dispatch.zones import Zone

Order = Literal["closest", "soonest", "priority", "operational_area"]
Period = Annotated[float, Field(gt=0, le=10_080), NUMBER]
Amount = Annotated[float, Field(ge=0, le=10_080), NUMBER]

BEHAVIORS = (
    "abort",
    "amendments",
    "availability",
    "disclosure",
    "held",
    "one_aircraft",
    "override",
    "record",
    "relay",
    "several_aircraft",
    "standby",
    "start",
    "suitability",
)
"""What the engine does in every county. There is nothing to set, but a county may have a rule to cite for it."""


class Advice(Model):
    rule: Name | None = None
    text: str

    def __str__(self) -> str:
        return f"{self.text} ({self.rule})" if self.rule else self.text


class _AircraftRule(Conditional):
    classes: tuple[Annotated[AircraftClass, WORD], ...] = ()
    in_area: bool | None = None

    def covers(self, aircraft: Aircraft) -> bool:
        return (not self.classes or aircraft.aircraft_class in self.classes) and self.in_area in (
            None,
            aircraft.in_area,
        )


class Tier(_AircraftRule):
    """An aircraft belongs to the first tier that covers it."""

    name: Name
    order: Annotated[Order, WORD] = "priority"
    go_ahead: bool = False
    automatic_when: Condition | None = None
    """Waives the go-ahead."""


class NeverCalled(_AircraftRule):
    reason: Prose


class ActivationRule(Conditional):
    decision: Annotated[Decision, WORD]
    reason: Prose


class Advisory(Conditional):
    text: Prose


class Wanted(Model):
    """Something that a request should carry, in any one of `fields`."""

    rule: Name | None = None
    what: Name
    fields: Annotated[tuple[str, ...], Field(min_length=1)]

    @field_validator("fields")
    @classmethod
    def _of_a_request(cls, fields: tuple[str, ...]) -> tuple[str, ...]:
        if unknown := [field for field in fields if field not in Details.model_fields]:
            raise ValueError(f"{unknown[0]} is not a field of a request")
        return fields


class PresumedOut(Model):
    """For how many minutes an aircraft is asked last after each kind of turndown, if its provider gave no time."""

    committed: Amount = 45
    maintenance: Amount = 120
    crew: Amount = 60


class Policy(Model):
    name: Name
    title: Name
    example: bool = False

    # Who is called
    tier: Annotated[tuple[Tier, ...], Field(min_length=1)]
    never_called: tuple[NeverCalled, ...] = ()
    zones: tuple[Zone, ...] = ()
    rotation_nm: Amount | None = None
    confirms_position: bool = False
    status_expires_minutes: Period = 30
    presumed_out_minutes: PresumedOut = PresumedOut()
    status_by_phone: bool = False
    default_cruise_kt: Annotated[float, Field(ge=30, le=600)] = 120
    launch_minutes: Amount = 10

    # Whether to call
    activation: tuple[ActivationRule, ...] = ()
    advisory: tuple[Advisory, ...] = ()
    wanted: tuple[Wanted, ...] = ()
    ground_extra_minutes: Amount = 0
    air_extra_minutes: Amount = 0

    # Where to land
    places: Places = Places()
    """The center's own list, which its configuration names."""
    names_landing_zone_contact: bool = False
    advises_destination: bool = False

    # The calls
    weather_check_minutes: Period = 5
    scene_weather: Annotated[Literal["stop", "continue"], WORD] = "continue"
    scene_weather_advice: Prose = "Weather at the scene. Consider another landing zone or ground transport."
    advise_ic_after_minutes: Period | None = None
    clinical_before_decision: bool = False
    turndown_memory_minutes: Period = 120
    turndown_memory_nm: Amount = 10
    freed_aircraft: Annotated[Literal["ask", "offer"], WORD] = "offer"
    freed_aircraft_minutes: Amount = 60
    accept_delay_minutes: Amount = 0
    duplicate_nm: Amount = 1
    duplicate_minutes: Amount = 30
    duplicate_wait_seconds: Annotated[float, Field(ge=0, le=300), NUMBER] = 0
    nearby_aircraft_nm: Amount | None = None
    bearings: Annotated[Literal["true", "magnetic"], WORD] = "true"

    # After acceptance
    eta_due_minutes: Period | None = None
    eta_at_lift_off: bool = False
    lift_off_minutes: Period | None = None
    on_scene_minutes: Period | None = None
    default_frequency: Text = None
    radio_instructions: LongText = None
    amendments_from: tuple[Role, ...] = ()
    assignment_advice: tuple[Advice, ...] = ()
    cancellation: tuple[CancellationRule, ...] = (
        CancellationRule(roles=("pilot",), reason="The pilot has the last word on flying."),
        CancellationRule(roles=("incident_commander",), reason="The incident commander may cancel."),
    )
    unverified_cancellation: Prose = "No rule of this policy verifies the cancellation, so the response continues."

    citations: dict[str, Name] = Field(default_factory=dict)

    def cite(self, setting: str) -> str | None:
        """The county's id for the rule behind a setting, or behind one of the `BEHAVIORS`."""
        return self.citations.get(setting)

    @property
    def needs_named(self) -> list[str]:
        return sorted({need for _, condition in self._conditions() for need in condition.needs or ()})

    @model_validator(mode="after")
    def _names_resolve(self) -> Self:
        """A misspelled name would switch a rule off unseen."""
        for setting in self.citations:
            if setting not in type(self).model_fields and setting not in BEHAVIORS:
                raise ValueError(f"citations.{setting}: is not a setting")
        known = {slug(name) for zone in self.zones for name in (zone.name, zone.kind) if name}
        for key, condition in self._conditions():
            if all(test is None for _, test in condition):
                raise ValueError(f"{key}: is empty; give it a test or leave it out")
            if unknown := [zone for zone in condition.zone or () if zone not in known]:
                raise ValueError(f"{key}.zone: no zone has the name or kind {unknown[0]}")
        names = [tier.name for tier in self.tier]
        for index, tier in enumerate(self.tier):
            if tier.name in names[:index]:
                raise ValueError(f"tier.{index}.name: two tiers are named {tier.name}")
            if tier.order == "operational_area" and not any(zone.provider for zone in self.zones):
                raise ValueError(f"tier.{index}.order: operational_area needs zones that have a provider")
        return self

    def _conditions(self) -> Iterator[tuple[str, Condition]]:
        for setting in ("tier", "never_called", "activation", "advisory"):
            for index, part in enumerate(getattr(self, setting)):
                yield from ((f"{setting}.{index}.{key}", test) for key, test in part if isinstance(test, Condition))
