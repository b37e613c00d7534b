"""From the fields that a message gave to a request: a field that cannot be used is left out, and a person told."""

from dataclasses import dataclass, field
from typing import Any

from pydantic import ValidationError

from gateway.config.mappings import Mapping
from gateway.dispatch.fields import LONG_TEXT, SHORT_TEXT, is_unknown
from gateway.dispatch.position import distance_nm
from gateway.dispatch.request import Criteria, Request
from gateway.dispatch.roster import Roster, check_service_area
from gateway.errors import InputError, field_problems, invalid
from gateway.intake.documents import read_document
from gateway.intake.positions import Area, locate
from gateway.intake.reading import POSITION_FIELDS, Reading, read

# A CAD that geocodes afresh for each export moves the scene by a few feet. That is no amendment.
_SAME_PLACE_NM = 0.01
_STAND_INS = {"agency": "Dispatch", "nature": "not given"}


@dataclass(frozen=True)
class ValidFields:
    fields: dict[str, Any]
    """Flat, and each one valid. The position is text under `coordinates`."""
    doubts: tuple[str, ...]
    unusable: dict[str, str] = field(default_factory=dict)
    """The others, as they were written."""


@dataclass(frozen=True)
class Center:
    """What reading a request needs to know of the center."""

    roster: Roster
    weight_unit: str | None
    limit_nm: float

    @property
    def vocabulary(self) -> dict[str, Any]:
        return {"weight_unit": self.weight_unit, "capabilities": self.roster.capabilities}

    @property
    def area(self) -> Area:
        return Area(tuple(each.base for each in self.roster.aircraft if each.base), self.limit_nm)


def read_message(
    data: bytes, mapping: Mapping, center: Center, source: str, name: str = ""
) -> tuple[Reading, ValidFields]:
    """`name` is its file's. Raises InputError if the message as a whole cannot be read."""
    reading = read(read_document(data, mapping, source, name), mapping)
    return reading, _valid_fields(reading, center, mapping.crs)


def why_no_calls(reading: Reading) -> tuple[str, str] | None:
    """In a word, and as the rest of a sentence about the message."""
    if reading.ending:
        return reading.ending, f"{'cancels' if reading.ending == 'cancelled' else 'closes'} its incident."
    if reading.question:
        return "questioned", f"would be put to a person, and nobody called. {reading.question}"
    return None if reading.concerns_aircraft else ("ignored", "concerns no aircraft, so nobody would be called.")


def _valid_fields(reading: Reading, center: Center, crs: str | None) -> ValidFields:
    fields = {name: value for name, value in reading.fields.items() if name not in POSITION_FIELDS}
    scene, doubts = locate(reading.positions, center.area, crs)
    if scene:
        fields["coordinates"] = f"{scene.latitude:.6f}, {scene.longitude:.6f}"
    unusable = {"coordinates": reading.positions[0].text[:SHORT_TEXT]} if reading.positions and not scene else {}
    try:
        _validated(_STAND_INS | {"description": "-"} | fields | {"incident": "-"}, center)
    except ValidationError as error:
        for path, cause in field_problems(error):
            name = next((part for part in reversed(path.split(".")) if part in fields), "")
            value, words = fields.get(name), name.replace("_", " ")
            if isinstance(value, str) and "at most" in cause and "characters" in cause:
                if len(value) <= 10 * LONG_TEXT:  # beyond that, it is not what a dispatcher typed
                    fields[name] = value[: LONG_TEXT if str(LONG_TEXT) in cause else SHORT_TEXT]
                    doubts.append(f"The field {words} was too long, and its end was left out.")
            elif name:
                unusable[name] = str(fields.pop(name))[:SHORT_TEXT]
                doubts.append(f"The field {words} was left out: {cause[:150]}.")
    return ValidFields(fields, (*reading.doubts, *doubts), unusable)


def as_request(fields: dict[str, Any], center: Center, source: str) -> Request:
    """Raises InputError unless there is an incident's number and a place."""
    try:
        return _validated(_STAND_INS | fields, center)
    except ValidationError as error:
        raise invalid(source, error) from error


def first_request(made: ValidFields, center: Center, source: str) -> tuple[Request, tuple[str, ...]]:
    """An incident's first request, and its doubts."""
    try:
        request = as_request(made.fields, center, source)
    except InputError as error:
        raise InputError(" ".join([f"{error}{'.' * bool(made.doubts)}", *made.doubts])) from error
    return request, made.doubts + ("CAD gave no nature.",) * ("nature" not in made.fields)


def _validated(fields: dict[str, Any], center: Center) -> Request:
    flat = dict(fields)
    halves = {name: str(flat.pop(name, "")) for name in ("latitude", "longitude")}  # as the first release stored them
    location = {
        "coordinates": flat.pop("coordinates", None if any(map(is_unknown, halves.values())) else halves),
        "description": flat.pop("description", None),
    }
    criteria = {name: flat.pop(name) for name in Criteria.model_fields if name in flat}
    content = flat | {"location": location, "criteria": criteria}
    return Request.model_validate(content, context=center.vocabulary)


def checked(content: dict[str, Any], center: Center, source: str) -> Request:
    """A request in the API's own form, which is refused for any fault."""
    try:
        request = Request.model_validate(content, context=center.vocabulary)
        if request.location.coordinates:
            check_service_area(request.location.coordinates, center.roster, center.limit_nm)
    except ValidationError as error:
        raise invalid(source, error) from error
    except ValueError as error:
        raise InputError(f"{source}: location.coordinates: {error}") from error
    return request


def merged(earlier: dict[str, Any], later: dict[str, Any]) -> dict[str, Any]:
    """An update may repeat only part of an incident, so a blank clears nothing. A new position replaces the old."""
    moved = later.keys() & set(POSITION_FIELDS)
    return {name: value for name, value in earlier.items() if not (moved and name in POSITION_FIELDS)} | later


def changes(old: Request, new: Request) -> dict[str, Any]:
    """What really differs, as an amendment. Case, spacing and a few feet do not count."""
    before, after = (each.model_dump(mode="json", exclude={"incident", "kind"}) for each in (old, new))
    was, now = old.location.coordinates, new.location.coordinates
    if was and now and distance_nm(was, now) < _SAME_PLACE_NM:
        after["location"]["coordinates"] = before["location"]["coordinates"]
    found: dict[str, Any] = {}
    for name, value in after.items():
        if name in ("location", "criteria"):
            if parts := {part: each for part, each in value.items() if not _same(before[name][part], each)}:
                found[name] = parts
        elif not _same(before[name], value):
            found[name] = value
    return found


def _same(old: Any, new: Any) -> bool:
    return str(old).casefold() == str(new).casefold()
