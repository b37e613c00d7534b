"""A county's rules as data."""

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

UNRATED = 2
"""The priority of a request that no entry of the policy's `priority` covers."""
LOWEST_PRIORITY = 9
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
    """The county's id for the rule, which is cited beside the text."""
    text: str
    """What to say."""

    def __str__(self) -> str:
        return f"{self.text} ({self.rule})" if self.rule else self.text


class _AircraftRule(Conditional):
    classes: tuple[Annotated[AircraftClass, WORD], ...] = ()
    """The classes of aircraft that it covers. With none, all."""
    in_area: bool | None = None
    """Covers only the aircraft whose `in_area` in the roster is the same."""

    def covers(self, aircraft: Aircraft) -> bool:
        return (not self.classes or aircraft.aircraft_class in self.classes) and self.in_area in (
            None,
            aircraft.in_area,
        )


class Tier(_AircraftRule):
    """An aircraft belongs to the first tier that covers it."""

    name: Name
    """What the console and the action `approve` call it. No two may be the same."""
    order: Annotated[Order, WORD] = "priority"
    """`priority` is the roster's. `closest` is by distance, and `soonest` by flight time plus `launch_minutes` unless
    airborne. `operational_area` is the zone's provider if it is at its base, then the closest. With no coordinates, all
    fall back to `priority`."""
    go_ahead: bool = False
    """The tier waits for a person's go-ahead."""
    automatic_when: Condition | None = None
    """Waives the go-ahead when it holds."""
    opens_when_missing: Annotated[int, Field(ge=1, le=1000), NUMBER] | None = None
    """Waives the go-ahead for every request on the waiting list, once they lack this many aircraft between them. Those
    that are being asked already are not counted as missing."""


class Priority(Conditional):
    level: Annotated[int, Field(ge=1, le=LOWEST_PRIORITY), NUMBER]
    """From 1, the most urgent, to 9."""


class NeverCalled(_AircraftRule):
    reason: Prose
    """Shown beside each aircraft that it leaves out."""


class ActivationRule(Conditional):
    decision: Annotated[Decision, WORD]
    """What the incident calls for."""
    reason: Prose
    """Why, as CAD and the coordinator are told."""


class Advisory(Conditional):
    text: Prose
    """What the coordinator is shown."""


class Wanted(Model):
    """Something that a request should carry, in any one of `fields`."""

    rule: Name | None = None
    """The county's id for the rule."""
    what: Name
    """What the advisory calls the missing detail."""
    fields: Annotated[tuple[str, ...], Field(min_length=1)]
    """The [request's fields](requests.md#fields), of which any one will do."""

    @field_validator("fields")
    @classmethod
    def _of_a_request(cls, fields: tuple[str, ...]) -> tuple[str, ...]:
        if unknown := [field for field in fields if field not in Details.model_fields]:
            raise ValueError(f"{unknown[0]} is not a field of a request")
        return fields


class PresumedOut(Model):
    """For how many minutes an aircraft is asked last after each kind of turndown, if its provider gave no time."""

    committed: Amount = 45
    """After a turndown for another flight."""
    maintenance: Amount = 120
    """After a turndown for maintenance."""
    crew: Amount = 60
    """After a turndown for want of a crew."""


class Policy(Model):
    name: Name
    """A short name. By default, the file's."""
    title: Name
    """The full name. By default, the short one."""
    example: bool = False
    """Marks a file that no center has checked."""

    # Who is called
    tier: Annotated[tuple[Tier, ...], Field(min_length=1)]
    """Tiers are called in order. An aircraft is in the first that covers it, or is not called. Under any policy, one is
    left out if it lacks a needed capability, is over its weight limit, is reported unavailable or is held by another
    incident."""
    never_called: tuple[NeverCalled, ...] = ()
    """Aircraft to leave out."""
    zones: tuple[Zone, ...] = ()
    """The file of [zones](#zones), beside the policy."""
    rotation_nm: Amount | None = None
    """Providers this close together take turns, in tiers ordered by position."""
    confirms_position: bool = False
    """The provider whose operational area holds the incident confirms that the aircraft is at its base. With no such
    areas, the first provider does."""
    status_expires_minutes: Period = 30
    """After this, a reported position no longer counts, nor does a status that gave no end."""
    presumed_out_minutes: PresumedOut = PresumedOut()
    """For how many minutes an aircraft is asked last after a turndown that named no time. It is still asked, since a
    guess must not leave a patient with no aircraft. 0 turns it off. An abort counts as a turndown, and weather and
    weight set nothing."""
    status_by_phone: bool = False
    """Providers who call in can set their status by keypad, with the roster's PIN. One with a request to answer or an
    aircraft assigned is not offered this, so that an abort meets no extra menu."""
    default_cruise_kt: Annotated[float, Field(ge=30, le=600)] = 120
    """For the flight times of aircraft with no `cruise_kt` in the roster."""
    launch_minutes: Amount = 10
    """The time to get airborne, for the `soonest` order."""

    # Whether to call
    activation: tuple[ActivationRule, ...] = ()
    """Whether an incident calls for an aircraft. The first entry that applies decides, and if none does the decision is
    `none`. It never blocks a person's request: one that goes against it is recorded as an override."""
    advisory: tuple[Advisory, ...] = ()
    """Each that applies is shown to the coordinator."""
    wanted: tuple[Wanted, ...] = ()
    """An advisory for a request that lacks a detail."""
    ground_extra_minutes: Amount = 0
    """Added to the ground's side of the time comparison."""
    air_extra_minutes: Amount = 0
    """Added to the air's side of the time comparison."""

    # Where to land
    places: Places = Places()
    """The center's own list, which its configuration names."""
    names_landing_zone_contact: bool = False
    """Advise a name for a missing ground contact, after the listed landing zone or the incident."""
    advises_destination: bool = False
    """Advise the closest hospital of `center.places` that has an approved site and the care that `criteria.specialty`
    names (trauma, for `criteria.red_trauma`). The advice knows nothing of diversions or beds, and never sets the
    destination."""

    # The calls
    weather_check_minutes: Period = 5
    """How long a provider may check weather. It is then asked once more, and with no decision the next aircraft is
    asked."""
    scene_weather: Annotated[Literal["stop", "continue"], WORD] = "continue"
    """With `stop`, no other aircraft is asked after a turndown or an abort for weather at the scene, until a person
    resumes. An assigned aircraft is told, and stays assigned."""
    scene_weather_advice: Prose = "Weather at the scene. Consider another landing zone or ground transport."
    """What the incident commander is told after weather at the scene."""
    advise_ic_after_minutes: Period | None = None
    """Advise the incident commander if no aircraft can respond within this time."""
    clinical_before_decision: bool = False
    """Read the clinical facts before the provider decides, and not only after it accepts."""
    turndown_memory_minutes: Period = 120
    """For how long a turndown is disclosed on another incident's request nearby. On the same incident it carries over
    for 24 hours."""
    turndown_memory_nm: Amount = 10
    """How near that other incident must be. Where either has no coordinates, weather turndowns carry over, and so does
    any at the same address."""
    scene_nm: Amount = 10
    """A provider that declines is offered to decline, on the same call, the other requests that lack an aircraft within
    this distance. Each is named to it. 0 turns it off."""
    priority: tuple[Priority, ...] = (
        Priority(level=1, when=Condition(triage=("immediate",))),
        Priority(level=3, when=Condition(triage=("delayed",))),
        Priority(level=4, when=Condition(triage=("minor",))),
        Priority(level=5, when=Condition(triage=("expectant",))),
        Priority(level=1, when=Condition(red_trauma=True)),
    )
    """The order of the waiting list. The first entry that applies gives a request its level, and with none it is 2.
    Within a level the oldest goes first, and every response goes before every stand-by. Without this list, `immediate`
    or red trauma is 1, `delayed` 3, `minor` 4 and `expectant` 5."""
    freed_aircraft: Annotated[Literal["ask", "offer", "ask_if_held"], WORD] = "ask_if_held"
    """When an aircraft comes free for an exhausted request, `ask` it at once or `offer` it to the coordinator.
    `ask_if_held` asks if the request ran out while other requests held an aircraft that suits it, and otherwise offers.
    The head of the waiting list goes first. One that declined for another flight, maintenance or crew counts; any other
    turndown stands."""
    freed_aircraft_hold_seconds: Annotated[float, Field(ge=0, le=300), NUMBER] = 60
    """For how long an aircraft that is offered to the coordinator is kept from requests lower on the list."""
    freed_aircraft_minutes: Amount = 60
    """For how long an exhausted request stays on the waiting list. At a mass-casualty incident it counts from the
    latest acceptance there."""
    accept_delay_minutes: Amount = 0
    """The longest delay before launch that is accepted without a coordinator. It is added to the ETA."""
    pick_up_call_minutes: Period | None = None
    """How long before a scheduled pick-up its calls begin. Without it, a request with `pick_up_at` is refused."""
    duplicate_nm: Amount = 1
    """A new request this close to an open one, within `duplicate_minutes`, raises `possible_duplicate`."""
    duplicate_minutes: Amount = 30
    """How close in time the two must be. 0 turns it off."""
    duplicate_wait_seconds: Annotated[float, Field(ge=0, le=300), NUMBER] = 0
    """How long a possible duplicate's calls wait for a coordinator."""
    nearby_aircraft_nm: Amount | None = None
    """Crews flying to incidents this close are phoned each other's names, and both CADs get advice."""
    bearings: Annotated[Literal["true", "magnetic"], WORD] = "true"
    """How bearings are given. Magnetic ones follow the World Magnetic Model 2025."""

    # After acceptance
    eta_due_minutes: Period | None = None
    """When an ETA is due, counted from the first call to the provider."""
    eta_at_lift_off: bool = False
    """An ETA is due again at lift-off."""
    lift_off_minutes: Period | None = None
    """When lift-off is overdue, counted from the acceptance."""
    on_scene_minutes: Period | None = None
    """When transport is overdue, counted from reaching the patient, or else the scene."""
    default_frequency: Text = None
    """Read to the provider after it accepts, if the request names no frequency."""
    radio_instructions: LongText = None
    """Read to the provider after it accepts."""
    amendments_from: tuple[Role, ...] = ()
    """The roles that may amend a request. With none, anyone may. `incident_commander` includes a designee."""
    assignment_advice: tuple[Advice, ...] = ()
    """Sent to CAD with each assignment to a response, and not for a stand-by."""
    cancellation: tuple[CancellationRule, ...] = (
        CancellationRule(roles=("pilot",), reason="The pilot has the last word on flying."),
        CancellationRule(roles=("incident_commander",), reason="The incident commander may cancel."),
    )
    """The first entry that covers the caller gives its verdict. Without this list, the pilot and the incident commander
    can cancel."""
    unverified_cancellation: Prose = "No rule of this policy verifies the cancellation, so the response continues."
    """The reason given when no `cancellation` entry covers the caller."""

    citations: dict[str, Name] = Field(default_factory=dict)
    """From a setting's name to the county's rule id, for the trail, advice and alerts. It also takes the [built-in
    behaviors](#built-in-behaviors)."""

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
        for setting in ("tier", "never_called", "activation", "advisory", "priority"):
            for index, part in enumerate(getattr(self, setting)):
                yield from ((f"{setting}.{index}.{key}", test) for key, test in part if isinstance(test, Condition))
