"""Reports from a reply of the Aviation Weather Center's data API."""

import re
from datetime import UTC, datetime
from typing import Any

from metar.Metar import Metar, ParserError

from gateway.dispatch.fields import tidy
from gateway.dispatch.position import Position
from gateway.dispatch.weather import Report
from gateway.sky.fetching import Unusable, number

_LONGEST_REPORT = 600
_CEILINGS = ("BKN", "OVC", "VV")


def read_reports(entries: Any) -> list[Report]:
    """The latest of each station. An entry with no station, place, time or text is left out."""
    if not isinstance(entries, list):
        raise Unusable("its reply is not a list of reports")
    reports = [report for each in entries if isinstance(each, dict) and (report := _report(each))]
    if entries and not reports:
        raise Unusable("its reply holds no METAR")
    reports.sort(key=lambda each: (each.observed_at, "COR" in each.raw.split()))
    return list({each.station: each for each in reports}.values())


def _report(entry: dict[str, Any]) -> Report | None:
    station, raw, at = entry.get("icaoId"), entry.get("rawOb"), number(entry.get("obsTime"))
    if not (isinstance(station, str) and isinstance(raw, str) and at):
        return None
    try:
        position = Position(latitude=entry["lat"], longitude=entry["lon"])
        observed = datetime.fromtimestamp(at, UTC)
    except (KeyError, ValueError, OverflowError, OSError):
        return None
    station, raw = tidy(station[:10]), tidy(raw[:_LONGEST_REPORT])
    name = tidy(str(entry.get("name") or "")[:100]).partition(",")[0] or station
    return Report(station, name, position, at, raw, **_decoded(raw, observed))


def _decoded(raw: str, observed: datetime) -> dict[str, Any]:
    """Nothing if any group is not understood: it could be the lowest cloud."""
    body = re.split(r" (?:RMK|TEMPO|BECMG)\b", raw)[0].replace(" ////SM", "")
    try:
        metar = Metar(body, month=observed.month, year=observed.year)
        conditions = metar.present_weather()
    except (ParserError, KeyError):
        return {}
    fields: dict[str, Any] = {"conditions": conditions.replace(";", ",")} | _sky(metar, body)
    if metar.wind_speed:
        fields["wind_kt"] = round(metar.wind_speed.value("KT"))
        fields["wind_deg"] = round(metar.wind_dir.value()) if metar.wind_dir and fields["wind_kt"] else None
        fields["gust_kt"] = round(metar.wind_gust.value("KT")) if metar.wind_gust else None
    # The library reads a missing visibility, ////, as ten kilometers, and 8M, a slip for 8SM, as eight meters.
    if metar.vis and re.search(r"\dSM\b| \d{4}(NDV|[NSEW]{0,2}) | CAVOK", body):
        fields["visibility_sm"] = round(metar.vis.value("SM"), 3)
        fields["visibility_bound"] = {"less": "under", "greater": "over"}.get(metar.vis.string().split()[0])
    return fields


def _sky(metar: Metar, body: str) -> dict[str, Any]:
    """A layer whose cover or height is missing may be the ceiling, which is then unknown."""
    for cover, height, _ in metar.sky:
        if cover in _CEILINGS and height:
            return {"ceiling_ft": round(height.value("FT"))}
        if cover in _CEILINGS or "/" in cover:
            return {}
    return {"no_ceiling": bool(metar.sky) or " CAVOK" in body}
