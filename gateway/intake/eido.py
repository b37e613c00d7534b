"""The parts of a NENA Emergency Incident Data Object (STA-021) that are reached only through references.

They are given to the mapping under `$scene` and `$agency`.
"""

import re
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import ParseError, fromstring

Json = dict[str, Any]

_WIDEST_METERS = 500
_STREET = ("HNP", "HNO", "HNS", "MP", "PRM", "PRD", "STP", "RD", "A6", "STS", "POD", "POM")
_NEVER_THE_SCENE = ("routinglocation", "towerlocation", "unitlocation")


def resolved(eido: Json) -> tuple[Json, list[str]]:
    """The object with those parts added, and any doubts about its location."""
    doubts: list[str] = []
    incident = next(iter(_records(eido.get("incidentComponent"))), {})
    location = _scene(incident, _records(eido.get("locationComponent")), doubts)
    agency = _agency(incident, _records(eido.get("agencyComponent")))
    return eido | {"$scene": _described(location, doubts) if location else None, "$agency": agency}, doubts


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [] if value is None else [value]


def _records(value: Any) -> list[Json]:
    return [each for each in _listed(value) if isinstance(each, dict)]


def _referred(references: Any, records: list[Json]) -> list[Json]:
    names = {
        str(each.get("$ref") if isinstance(each, dict) else each).removeprefix("$ref:").lstrip("#")
        for each in _listed(references)
    }
    return [each for each in records if str(each.get("$id", "")).lstrip("#") in names]


def _kind(location: Json) -> str:
    return re.sub(r"[^a-z]", "", str(location.get("locationTypeDescriptionRegistryText", "")).lower())


def _scene(incident: Json, locations: list[Json], doubts: list[str]) -> Json | None:
    referred = _referred(incident.get("locationReference"), locations)
    for among, kind in (
        *((referred, "currentincident"), (locations, "currentincident")),
        *((referred, "initialincident"), (locations, "initialincident")),
    ):
        if found := [each for each in among if _kind(each) == kind]:
            if len(found) > 1:
                doubts.append("CAD gave the incident more than one location, and the newest was used. Check it.")
            return max(found, key=lambda each: str(each.get("lastUpdateTimeStamp", "")))
    other = next((each for each in referred if _kind(each) not in _NEVER_THE_SCENE), None)
    if other and _kind(other):
        doubts.append("The location is not marked as the incident's own, and may be the caller's. Check it.")
    return other


def _described(location: Json, doubts: list[str]) -> Json:
    parts = _pidf(location.get("locationByValue"))
    position = " ".join(parts.get("pos", "").split()[:2])
    if any(float(parts[name]) > _WIDEST_METERS for name in ("radius", "semiMajorAxis") if _is_number(parts.get(name))):
        position = ""
        doubts.append(f"The position was not used: it is uncertain by more than {_WIDEST_METERS} m.")
    elif parts.keys() & {"Polygon", "ArcBand", "Prism"}:
        position = ""
        doubts.append("The position was not used: it is an area, and not a point.")
    elif not parts and location.get("locationByReferenceUrl"):
        doubts.append("The position was not read: CAD gave only an address from which to fetch it.")
    crossing = [*_listed(location.get("intersectingStreetByValue")), *_listed(location.get("crossStreetByValue"))]
    return location | {
        "position": position,
        "place": parts.get("NAM") or parts.get("LMK"),
        "street": _street(parts),
        "town": parts.get("A3") or parts.get("PCN"),
        "crossStreet": [_street(_pidf(each)) if "<" in str(each) else each for each in crossing],
    }


def _is_number(text: str | None) -> bool:
    return re.fullmatch(r"\d+(\.\d*)?", text or "") is not None


def _street(parts: dict[str, str]) -> str:
    return " ".join(parts[name] for name in _STREET if parts.get(name))


def _pidf(text: Any) -> dict[str, str]:
    """The first text under each element's name, in a location object of RFC 5491 and RFC 5139."""
    try:
        root: Element = fromstring(re.sub(r"\A\s*<\?xml[^>]*\?>", "", str(text)), forbid_dtd=True)
    except (DefusedXmlException, ParseError, ValueError):
        return {"pos": "unreadable"} if text else {}
    return {each.tag.rpartition("}")[2]: (each.text or "").strip() for each in reversed(list(root.iter()))}


def _agency(incident: Json, agencies: list[Json]) -> str | None:
    owners = [each for each in agencies if each.get("incidentOwningAgencyIndicator") is True]
    ranked = (*owners, *_referred(incident.get("updatedByAgencyReference"), agencies), *agencies)
    return next((name for each in ranked for name in _names(each)), None)


def _names(agency: Json) -> Iterator[str]:
    """From its jCard (RFC 7095), where each property is a list of name, parameters, type and value."""
    card = _listed(agency.get("agencyJcard"))
    for wanted in ("org", "fn"):
        for line in _listed(card[1]) if len(card) > 1 else ():
            if isinstance(line, list) and len(line) > 3 and line[0] == wanted:
                yield from (each for each in _listed(line[3])[:1] if isinstance(each, str) and each)
    if isinstance(name := agency.get("agencyName"), str):
        yield name
