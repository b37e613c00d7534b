"""The aircraft that a center may call, and what is reported about them."""

import math
from collections import Counter
from functools import cached_property, lru_cache
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import AfterValidator, Field, model_validator

from gateway.dispatch.capabilities import STANDARD, Capability
from gateway.dispatch.duty import DutyHours
from gateway.dispatch.fields import WORD, WORDS, Model, Name, Text, slug, tidy
from gateway.dispatch.phone import caller_number, parse_keys, parse_phone
from gateway.dispatch.position import Coordinates, Position, distance_nm
from gateway.dispatch.terms import Notation

AircraftClass = Literal["air_ambulance", "als_rescue", "bls_rescue", "auxiliary_rescue"]
PhoneNumber = Annotated[str, AfterValidator(parse_phone)]

__all__ = ["Aircraft", "AircraftClass", "PhoneLine", "Roster", "Status", "check_service_area", "parse_phone"]


@lru_cache(maxsize=8192)
def plain(name: str) -> str:
    """A name with case, spaces and punctuation set aside: "Heron 2" and "HERON-2" are one."""
    return slug(name).replace("_", "") or tidy(name)


class PhoneLine(Model):
    number: PhoneNumber
    extension: Annotated[str, AfterValidator(parse_keys)] = ""
    """Keys to send after the answer. A comma is a pause of one second."""


class Aircraft(Model):
    """A row of the roster. Its name and its provider's are for speaking; an id lets either change altogether."""

    name: Name
    """Its name as spoken on calls. No two may be the same."""
    provider: Name
    """The operator."""
    id: Text = None
    """What stays the same when the aircraft is renamed, such as a tail number. One that several rows share is passed
    over. If empty, the name, with case, spaces and punctuation set aside."""
    provider_id: Text = None
    """The same for the operator."""
    phones: Annotated[tuple[PhoneLine, ...], Field(max_length=2)] = ()
    """Empty if a person must make the call."""
    sms: PhoneNumber | None = None
    """A number that takes texts. If empty, it gets none."""
    aircraft_class: Annotated[AircraftClass, WORD] = "air_ambulance"
    """Its class, by which a policy's tiers choose."""
    base: Coordinates = None
    """Its base, in [any usual notation](requests.md#positions). If empty, it is ranked after the aircraft whose
    distance is known."""
    base_name: Text = None
    """Where it comes from, in words. Aircraft with the same one share a hold on their base."""
    cruise_kt: Annotated[float, Field(ge=30, le=600)] | None = None
    """Its speed, for flight times. If empty, the policy's `default_cruise_kt`."""
    priority: Annotated[int, Field(ge=0)] | None = None
    """Lowest first: the fixed order, and the order without coordinates. Aircraft without one follow, in the roster's
    order."""
    in_area: bool = True
    """Whether it is one of the area's own, as against mutual aid."""
    capabilities: Annotated[tuple[Capability, ...], WORDS] = ()
    """Any of `hoist`, `short_haul` and `night_vision`. Any other word is the center's own, such as `blood IFR`: join
    two words with a hyphen. A near miss (`hoists`, `NVG`) or a phrase such as `no hoist` is refused. With no such
    column at all, no aircraft is left out for a need, and the coordinator is asked to confirm it."""
    max_patient_lb: Annotated[int, Field(gt=0)] | None = None
    """The heaviest patient that it takes. If empty, there is no limit."""
    pin: Annotated[str | None, Field(repr=False, pattern=r"^[0-9]{3,12}$")] = None
    """3 to 12 digits by which the provider identifies itself."""
    notation: Annotated[Notation, WORD] = "ddm"
    """How it hears coordinates: degrees and decimal minutes, decimal degrees, or with seconds."""
    duty_hours: DutyHours | None = None
    """Such as `0700-1900`, `7am to 7pm`, `1900-0700` or `Mon-Fri 0700-1900; Sat, Sun 24h`, by the day on which a shift
    begins and the wall clock of `console.time_zone`. A bare `7-7` is passed over with a warning. Only the moment of
    asking is checked. If empty or `24/7`, it is always on duty."""
    day_only: bool = False
    """It is left out if it is night where it is, or will be at the scene when it could arrive. Night lies between the
    civil twilights. With neither place known, it is asked."""
    transponder: Text = None
    """What a receiver knows it by: a hex address, a registration or a call sign. One that two rows share places
    neither."""

    @property
    def base_key(self) -> str:
        """Its base's identity. Empty if the roster does not name the base."""
        return plain(self.base_name or "")

    @property
    def provider_key(self) -> str:
        """The provider's identity."""
        return plain(self.provider_id or self.provider)

    def belongs_to(self, provider: str) -> bool:
        """`provider` is a name or an id."""
        return plain(provider) in (self.provider_key, plain(self.provider))


class Listing(NamedTuple):
    """What the board keeps of a roster's row, to know the aircraft again in the next roster."""

    id: str | None
    provider_key: str
    numbers: tuple[str, ...]


class Roster(Model):
    aircraft: tuple[Aircraft, ...]
    lists_capabilities: bool = True
    """False if the roster has no such column, so that what each aircraft can do is unknown."""
    passed_over: tuple[str, ...] = ()
    """A sentence for each part of its file that was not used."""

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        for name, count in Counter(aircraft.name.casefold() for aircraft in self.aircraft).items():
            if count > 1:
                raise ValueError(f"two aircraft are named {name}")
        return self

    def get(self, name: str) -> Aircraft | None:
        """By its name in any spelling."""
        return (
            self._by_name.get(name.casefold())
            or self._by_name.get(tidy(name).casefold())
            or self._by_plain_name.get(plain(name))
        )

    @cached_property
    def _by_name(self) -> dict[str, Aircraft]:
        return {each.name.casefold(): each for each in self.aircraft}

    @cached_property
    def _by_plain_name(self) -> dict[str, Aircraft]:
        """Without names such as "Air 1-1" and "Air 11", which only their punctuation tells apart."""
        counts = Counter(plain(each.name) for each in self.aircraft)
        return {plain(each.name): each for each in self.aircraft if counts[plain(each.name)] == 1}

    @cached_property
    def shared_ids(self) -> set[str]:
        """Ids that several rows have. They identify nothing, and are passed over."""
        counts = Counter(plain(each.id) for each in self.aircraft if each.id)
        return {id for id, count in counts.items() if count > 1}

    @property
    def warnings(self) -> list[str]:
        shared = [f"Several rows have the id {each}, so it is passed over." for each in sorted(self.shared_ids)]
        return [*self.passed_over, *shared]

    @cached_property
    def capabilities(self) -> tuple[str, ...]:
        """What a request may need: the standard ones, then the center's own."""
        return tuple(dict.fromkeys([*STANDARD, *(name for each in self.aircraft for name in each.capabilities)]))

    @cached_property
    def bases(self) -> dict[str, list[Aircraft]]:
        """The aircraft of each named base, by its `base_key`."""
        bases: dict[str, list[Aircraft]] = {}
        for each in self.aircraft:
            bases.setdefault(each.base_key, []).append(each)
        return {key: found for key, found in bases.items() if key}

    @cached_property
    def listings(self) -> dict[str, Listing]:
        return {
            each.name: Listing(
                plain(each.id) if each.id and plain(each.id) not in self.shared_ids else None,
                each.provider_key,
                tuple(line.number for line in each.phones),
            )
            for each in self.aircraft
        }

    def sisters(self, aircraft: Aircraft) -> list[str]:
        """The names of its provider's other aircraft, which a dispatcher might offer instead."""
        provider = aircraft.provider_key
        return [name for name, each in self.listings.items() if each.provider_key == provider and name != aircraft.name]

    def by_number(self, caller_id: str) -> tuple[Aircraft, ...]:
        """The aircraft whose voice or SMS number this is. Several may share a line."""
        number = caller_number(caller_id)
        if number is None:
            return ()
        return tuple(a for a in self.aircraft if number == a.sms or any(line.number == number for line in a.phones))


class Status(Model):
    available: bool = True
    position: Coordinates = None
    airborne: bool = False
    away_from_base: bool = False
    reported_at: float
    note: Text = None
    until: float | None = None
    until_further_notice: bool = False
    from_feed: bool = False

    @classmethod
    def out(cls, now: float, end: float, note: str | None) -> Self:
        """Out of service from now. An infinite `end` is further notice."""
        until = None if math.isinf(end) else end
        return cls(available=False, reported_at=now, until=until, until_further_notice=until is None, note=note)

    @property
    def is_lasting(self) -> bool:
        """Whether it says how long it holds. Any other report lapses."""
        return self.until is not None or self.until_further_notice

    def ends_at(self, lapse_seconds: float) -> float:
        """The first moment at which it no longer counts."""
        if self.until is not None:
            return self.until
        return math.inf if self.until_further_notice else math.nextafter(self.reported_at + lapse_seconds, math.inf)

    def as_of(self, now: float, lapse_seconds: float) -> Self | None:
        """What still counts of it. Where the aircraft was lapses even if the rest holds."""
        if now >= self.ends_at(lapse_seconds):
            return None
        if now - self.reported_at <= lapse_seconds:
            return self
        return self.model_copy(update={"position": None, "airborne": False, "away_from_base": False})


def check_service_area(position: Position, roster: Roster, limit_nm: float = 300) -> None:
    """Refuse a position far from every base: it is usually a lost sign or swapped halves."""
    bases = [aircraft.base for aircraft in roster.aircraft if aircraft.base]

    def served(place: Position) -> bool:
        return any(distance_nm(base, place) <= limit_nm for base in bases)

    if not bases or served(position):
        return
    north, east = position.latitude, position.longitude
    slips = (
        ("the longitude's sign (W or E) may be wrong", north, -east),
        ("the latitude's sign (N or S) may be wrong", -north, east),
        ("both signs may be wrong", -north, -east),
        ("latitude and longitude may be swapped", east, north),
        ("latitude and longitude may be swapped, and a sign lost", east, -north),
        ("latitude and longitude may be swapped, and their signs not", -east, -north),
    )
    mend = "check the digits, or leave the coordinates out and describe the place"
    for slip, latitude, longitude in slips:
        if abs(latitude) <= 90 and served(meant := Position(latitude=latitude, longitude=longitude)):
            mend = f"{slip}: did you mean {meant}? If not, check the roster's bases"
            break
    nearest = min(distance_nm(base, position) for base in bases)
    raise ValueError(
        f"{position} is {nearest:.0f} nm from the nearest aircraft, over the limit of {limit_nm:g}; {mend}"
    )
