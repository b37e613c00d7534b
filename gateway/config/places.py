"""The center's landing zones and hospitals, from a spreadsheet of its own or one of OurAirports'."""

import re
from collections.abc import Iterator
from difflib import get_close_matches
from pathlib import Path
from typing import get_args

from pydantic import ValidationError

from gateway.config.tables import Table, UnreadableRow, read_tables
from gateway.dispatch.fields import is_unknown, slug, tidy
from gateway.dispatch.places import Place, Places, name_key
from gateway.dispatch.position import Position, parse_position
from gateway.dispatch.request import Specialty
from gateway.dispatch.roster import Roster, check_service_area
from gateway.errors import InputError, field_problems
from gateway.precedence import giving_way

MOST_PLACES = 5000
# Each column, and the other headings that it goes by.
COLUMNS = {
    "name": "place place_name site site_name",
    "kind": "type",
    "latitude": "lat latitude_deg",
    "longitude": "lon long lng longitude_deg",
    "coordinates": "position lat_long lat_lon gps",
    "code": "ident identifier",
    "services": "service specialty specialties",
    "approved": "approved_landing_site",
    "notes": "note hazards",
    "town": "municipality city",
}
COLUMN_DESCRIPTIONS = {
    "latitude": "With `longitude`, in place of `coordinates`.",
    "longitude": "With `latitude`.",
    "town": "Read only by `rotorcall places import`, which adds it to names that several places share.",
}
"""Of the columns that are no field of `Place`. The others are described there."""
COLUMN_FIELDS = {"coordinates": "position"}
_HEADINGS = {name.replace("_", ""): column for column, more in COLUMNS.items() for name in (column, *more.split())}
_KINDS = {"lz": "landing_zone", "preset": "landing_zone"}
_YES_NO = dict.fromkeys(("yes", "y", "true", "1"), True) | dict.fromkeys(("no", "n", "false", "0"), False)


def load_places(path: Path, roster: Roster | None = None, service_area_nm: float = 300) -> Places:
    """Raises InputError naming the file, the row and the cause. With a roster, a place must be in its area."""
    places, rows = [], dict[str, int]()
    for number, cells in read_rows(path):
        try:
            place = _place(cells)
            if roster:
                check_service_area(place.position, roster, service_area_nm)
            for text in filter(None, (place.name, place.code)):
                if rows.setdefault(name_key(text), number) != number:
                    raise ValueError(f"{text} also names the place in row {rows[name_key(text)]}; tell them apart")
        except ValueError as error:
            raise InputError(f"{path}: row {number}: {error}") from error
        places.append(place)
        if len(places) > MOST_PLACES:
            raise InputError(f"{path}: row {number}: the list holds at most {MOST_PLACES} places")
    return Places(all=tuple(places))


def read_rows(path: Path) -> Iterator[tuple[int, dict[str, str]]]:
    """Each row's number, and its cells by column. A column that the row leaves blank is empty."""
    table, start = _find_table(path)
    columns = [_heading(cell) for cell in table[start]]
    for cell, column in zip(table[start], columns, strict=True):
        if column and columns.count(column) > 1:
            raise InputError(f"{path}: row {start + 1}: {column}: two columns have this meaning")
        # Without these two, a hospital would be advised that should not be.
        meant = [each for each in ("approved", "services") if each not in columns]
        slips = get_close_matches(slug(cell[:100]).partition("_")[0], meant, cutoff=0.75)
        if not column and slips:
            raise InputError(f"{path}: row {start + 1}: {tidy(cell)}: is not a known column; did you mean {slips[0]}?")
    width = max(at for at, cell in enumerate(table[start], 1) if cell.strip())
    for number, row in giving_way(table[start + 1 :].filled_rows()):
        cells = [tidy(cell) for cell in row]
        if not "".join(cells).strip("-=_:") or re.match(r"#(?!\d)", cells[0]) or [*map(_heading, cells)] == columns:
            continue
        if any(cells[width:]):
            raise InputError(f"{path}: row {number}: has more cells than there are headings; put quotes around a cell")
        cells += [""] * width
        yield (
            number,
            {column: "" if is_unknown(cells[at]) else cells[at] for at, column in enumerate(columns) if column},
        )


def position_in(cells: dict[str, str]) -> Position:
    latitude, longitude = (cells.get(half, "").lstrip("'") for half in ("latitude", "longitude"))
    if not (latitude and longitude) and not cells.get("coordinates"):
        raise ValueError("needs a latitude and a longitude, or coordinates")
    return parse_position(f"lat {latitude}; lon {longitude}" if latitude and longitude else cells["coordinates"])


def _heading(cell: str) -> str | None:
    return _HEADINGS.get(slug(cell[:100]).replace("_", ""))


def _find_table(path: Path) -> tuple[Table, int]:
    def is_heading(row: list[str]) -> bool:
        found = set(map(_heading, row))
        return {"name", "kind"} <= found and ({"latitude", "longitude"} <= found or "coordinates" in found)

    matches: list[tuple[Table, int]] = []
    try:
        for table in read_tables(path):
            matches += [(table, index) for index, row in enumerate(table[:100]) if is_heading(row)][:1]
    except UnreadableRow:
        if not matches:
            raise
    if len(matches) > 1:
        raise InputError(f"{path}: more than one sheet holds places; put them on one")
    if not matches:
        raise InputError(f"{path}: needs the headings name and kind, with latitude and longitude or coordinates")
    return matches[0]


def _place(cells: dict[str, str]) -> Place:
    # Under a heading "approved", a blank is not a yes.
    approved = _YES_NO.get(cells.get("approved", "yes").casefold() or "no")
    if approved is None:
        raise ValueError(f'approved: "{cells["approved"][:40]}" is neither yes nor no')
    if not name_key(cells["name"]):
        raise ValueError("name: is empty")
    listed = re.sub(r"pediatric[\s-]*trauma", "pediatric_trauma", cells.get("services", "").casefold())
    services = [each for each in re.findall(r"[^\s,;/|+&]+", listed) if each not in ("and", "none")]
    if unknown := [each for each in services if each not in get_args(Specialty)]:
        raise ValueError(f'services: "{unknown[0][:40]}" is not one of {", ".join(get_args(Specialty))}')
    fields = {name: cells.get(name) for name in ("name", "code", "notes")}
    kind, position = _KINDS.get(slug(cells["kind"]), cells["kind"]), position_in(cells)
    try:
        return Place.model_validate(
            fields | {"kind": kind, "position": position, "services": services, "approved": approved}
        )
    except ValidationError as error:
        raise ValueError(": ".join(field_problems(error)[0])) from error
