"""The scene's position among those that a message gives: read where it can mean one place, and otherwise not used."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from gateway.dispatch.fields import tidy
from gateway.dispatch.notation import Angles
from gateway.dispatch.position import Position, distance_nm, read_notation
from gateway.intake import projections

_METERS_PER_DEGREE = 111_200
_CLOSE_METERS = 200
_NUMBER = r"[-+]?\d{1,12}(?:\.\d*)?"
_TWO_NUMBERS = re.compile(
    rf"(?i)(?:(lat|lon|x|y)[a-z]*[ :=]*)?({_NUMBER}) ?[ ,;/] ?(?:(?:lat|lon|x|y)[a-z]*[ :=]*)?({_NUMBER})"
)
# What follows a position on its line: "(approx)", "UNC=25", "per caller".
_AFTERWORDS = re.compile(
    r"(?i)(?<=[\d°'\"NSEW])[ ,;:]+[(\[*]{0,3}(?!(?:lat|lon|lng|deg|min|sec|north|south|east|west|nad))[a-z]{3}.*"
)


@dataclass(frozen=True)
class Written:
    text: str
    on_page: bool = False
    at_end: bool = False
    """Whether the page ends with it."""
    more: str = ""
    """The lines below it, which may hold its second half."""


@dataclass(frozen=True)
class Area:
    """Where a center's scenes can lie."""

    bases: tuple[Position, ...]
    limit_nm: float

    def holds(self, position: Position) -> bool:
        return not self.bases or any(distance_nm(base, position) <= self.limit_nm for base in self.bases)


def locate(positions: Sequence[Written], area: Area, crs: str | None) -> tuple[Position | None, list[str]]:
    """The first usable position, and what a person should be told about it."""
    usable, faults = [], []
    for written in positions:
        try:
            usable.append(_read(written, area, crs))
        except ValueError as fault:
            faults.append(re.sub("[;:][^;:]*write it like.*", "", tidy(str(fault)))[:200])
    if not usable:
        return None, [f"The position was not used: it {faults[0]}."] if faults else []
    (scene, doubt), others = usable[0], [position for position, _ in usable[1:]]
    if other := next((each for each in others if distance_nm(scene, each) * 1852 > _CLOSE_METERS), None):
        doubt = f"CAD gave two positions, {distance_nm(scene, other):.1f} nm apart. {scene} was used, and not {other}."
    return scene, [doubt] if doubt else []


def _read(written: Written, area: Area, crs: str | None) -> tuple[Position, str | None]:
    text = tidy(written.text[:3000])
    if "://" not in text:
        text = _AFTERWORDS.sub("", text).rstrip(" :;|")
    if re.fullmatch(r"(?:latitude|longitude) [^a-z]*", text):
        raise ValueError("has only one of latitude and longitude")
    if numbers := _TWO_NUMBERS.fullmatch(text):
        first, second = float(numbers[2]), float(numbers[3])
        if not first or not second or {abs(first), abs(second)} <= {1, 90, 180, 361, 999, 9999}:
            raise ValueError("is what CAD sends when it has none")
        if min(abs(first), abs(second)) > 10_000:
            east_first = numbers[1] and numbers[1].lower() in ("lon", "x")
            pairs = [(second, first)] if east_first else [(first, second)]
            return _from_large_numbers(pairs + [(second, first)] * (not numbers[1]), written, area, crs)
    try:
        angles = read_notation(text)
    except ValueError as fault:
        if written.more:
            return _read(Written(f"{text} {written.more}", written.on_page, at_end=True), area, crs)
        cause = str(fault)
        raise ValueError(cause if re.match("is |has |can |could |looks ", cause) else f"is wrong: {cause}") from None
    _check_precision(angles, written)
    cut_grid = written.at_end and angles.may_go_on and not any(angles.steps)
    doubt = "The page ends in its grid reference, which may be cut. Check it." if cut_grid else None
    return _in_area(angles, area), doubt


def _check_precision(angles: Angles, written: Written) -> None:
    """One short half may only have lost its zeros, as 39.3 has. On a page, the second has probably lost more."""
    first, last = (step * _METERS_PER_DEGREE for step in angles.steps)
    if written.at_end and last and (last > _CLOSE_METERS or angles.may_go_on):
        raise ValueError("seems to be cut short")
    if max(angles.steps) >= 1 or (last if written.on_page else min(first, last)) > _CLOSE_METERS:
        raise ValueError("has too few digits to find a scene by")


def _in_area(angles: Angles, area: Area) -> Position:
    """As written if that is served. Otherwise by the one slip that explains it: an unsigned west, or swapped halves."""
    north, east = angles.latitude, angles.longitude
    if (written := _on_earth(north, east)) and area.holds(written):
        return written
    slips = [(north, -abs(east)), (east, north), (east, -abs(north))] if area.bases and not angles.lettered else []
    meant = {place for pair in slips if (place := _on_earth(*pair)) and area.holds(place)}
    if len(meant) == 1:
        return meant.pop()
    if not written:
        raise ValueError("lies nowhere on the earth")
    nearest = min(distance_nm(base, written) for base in area.bases)
    raise ValueError(f"reads as {written}, which is {nearest:.0f} nm from the nearest aircraft")


def _on_earth(latitude: float, longitude: float) -> Position | None:
    valid = abs(latitude) <= 90 and abs(longitude) <= 180 and (latitude or longitude)
    return Position(latitude=latitude, longitude=longitude) if valid else None


def _from_large_numbers(
    pairs: list[tuple[float, float]], written: Written, area: Area, crs: str | None
) -> tuple[Position, str | None]:
    """Each pair is north and east: degrees without their decimal point, or feet or meters on a map projection."""
    if crs:
        named = {place for pair in pairs if (place := projections.inverse(crs, *pair)) and area.holds(place)}
        if len(named) == 1:
            return named.pop(), None
    scales = (10**6, 10**7, 10**5, 10**4) if area.bases else (10**6,)
    scaled = {
        place
        for north, east in pairs
        for scale in scales
        for sign in ((1, -1) if area.bases and east > 0 else (1,))
        if north % 1 == east % 1 == 0 and (place := _on_earth(north / scale, sign * east / scale)) and area.holds(place)
    }
    if len(scaled) == 1:
        return scaled.pop(), None
    if crs:
        raise ValueError(f"lies outside the service area, or outside {crs}")
    if written.at_end and len({len(f"{abs(half):.0f}") for half in pairs[0]}) > 1:
        raise ValueError("may be cut short, and is not in degrees")
    meanings = projections.meanings(pairs, area.bases, area.limit_nm)
    meanings = {name: place for name, place in meanings.items() if area.holds(place)}
    if not meanings:
        raise ValueError("is not in degrees, and fits no map projection in the service area")
    name, place = next(iter(meanings.items()))
    if any(distance_nm(place, other) * 1852 > _CLOSE_METERS for other in meanings.values()):
        raise ValueError(f"fits more than one map projection: {', '.join(meanings)}. Name CAD's as the mapping's crs")
    return place, f"The position was taken to be in {name}, and read as {place}. Check it, and set the mapping's crs."
