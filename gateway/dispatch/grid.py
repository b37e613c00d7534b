"""US National Grid and MGRS references."""

import re

import mgrs

from gateway.dispatch.notation import EXAMPLES, Angles

_REFERENCE = re.compile(r"(?:(?:USNG|MGRS)[ :=]*)?(\d\d?) ?([A-Z]) ?([A-Z]{2}) ?(\d+)(?: (\d+))?(?: \(?NAD ?83\)?)?")
_UTM = re.compile(r"(?:UTM[ :=]*)?(?:ZONE )?\d\d? ?[C-X] 0?\d{6} ?(?:M?E)?,? \d{7} ?(?:M?N)?")


def read_grid(text: str) -> Angles | None:
    """The middle of the square that the reference names, or None if the text is no grid reference."""
    if _UTM.fullmatch(text.upper()):
        raise ValueError(f"looks like UTM, where the letter may be a band or a hemisphere; use USNG, or {EXAMPLES}")
    found = _REFERENCE.fullmatch(text.upper())
    if not found:
        return None
    zone, band, square, east, north = found.groups()
    may_go_on = north is None and len(east) < 10
    if north is None:
        east, north = east[: len(east) // 2], east[len(east) // 2 :]
    if len(east) != len(north) or not 3 <= len(east) <= 5:
        raise ValueError('a grid reference needs 3, 4 or 5 digits each of easting and northing: "10S FJ 6738 4286"')
    name = f"{int(zone):02}{band}{square}"
    converter = mgrs.MGRS()
    try:
        latitude, longitude = converter.toLatLon(name + (east + "50")[:5] + (north + "50")[:5])
    except (mgrs.core.MGRSError, RuntimeWarning) as error:
        raise ValueError(f"{name} is not a square of the national grid; check the zone and the letters") from error
    # A mistyped letter still converts, to a place outside the band. Bands are 8 degrees high, and X is 12.
    south = "CDEFGHJKLMNPQRSTUVWX".find(band) * 8 - 80
    if not south - 0.01 <= latitude <= south + (12.01 if band == "X" else 8.01):
        raise ValueError(f"square {square} does not lie in zone {zone}{band}; check the zone and the letters")
    return Angles(float(latitude), float(longitude), may_go_on=may_go_on, lettered=True)
