"""The aircraft that a center may call, and what is reported about them."""

from collections import Counter
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from gateway.dispatch.fields import WORD, WORDS, Model, Name, Text, tidy
from gateway.dispatch.phone import caller_number, parse_keys, parse_phone
from gateway.dispatch.position import Coordinates, Position, distance_nm
from gateway.dispatch.terms import Need, Notation

AircraftClass = Literal["air_ambulance", "als_rescue", "bls_rescue", "auxiliary_rescue"]
PhoneNumber = Annotated[str, AfterValidator(parse_phone)]

__all__ = ["Aircraft", "AircraftClass", "PhoneLine", "Roster", "Status", "check_service_area", "parse_phone"]


class PhoneLine(Model):
    number: PhoneNumber
    extension: Annotated[str, AfterValidator(parse_keys)] = ""
    """Keys to send after the answer. A comma is a pause of one second."""


class Aircraft(Model):
    name: Name
    provider: Name
    phones: Annotated[tuple[PhoneLine, ...], Field(max_length=2)] = ()
    """Empty if a person must make the call."""
    sms: PhoneNumber | None = None
    aircraft_class: Annotated[AircraftClass, WORD] = "air_ambulance"
    base: Coordinates = None
    base_name: Text = None
    cruise_kt: Annotated[float, Field(ge=30, le=600)] | None = None
    priority: Annotated[int, Field(ge=0)] | None = None
    """Lowest first. Aircraft without one follow, in the roster's order."""
    in_area: bool = True
    capabilities: Annotated[tuple[Need, ...], WORDS] = ()
    max_patient_lb: Annotated[int, Field(gt=0)] | None = None
    pin: Annotated[str | None, Field(repr=False, pattern=r"^[0-9]{3,12}$")] = None
    notation: Annotated[Notation, WORD] = "ddm"


class Roster(Model):
    aircraft: tuple[Aircraft, ...]
    lists_capabilities: bool = True
    """False if the roster has no such column, so that what each aircraft can do is unknown."""

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        for name, count in Counter(aircraft.name.casefold() for aircraft in self.aircraft).items():
            if count > 1:
                raise ValueError(f"two aircraft are named {name}")
        return self

    def get(self, name: str) -> Aircraft | None:
        wanted = tidy(name).casefold()
        return next((aircraft for aircraft in self.aircraft if aircraft.name.casefold() == wanted), None)

    def sisters(self, aircraft: Aircraft) -> list[str]:
        """The names of its provider's other aircraft, which a dispatcher might offer instead."""
        return [
            each.name for each in self.aircraft if each.provider == aircraft.provider and each.name != aircraft.name
        ]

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
