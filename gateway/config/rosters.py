"""A roster from the spreadsheet in which a center keeps it."""

import re
from collections.abc import Callable, Iterator
from difflib import get_close_matches
from pathlib import Path
from statistics import median_low
from typing import Any, TypeVar

from pydantic import ValidationError

from gateway.config.tables import Table, UnreadableRow, read_tables
from gateway.dispatch.duty import parse_duty_hours
from gateway.dispatch.fields import is_unknown, slug, tidy
from gateway.dispatch.phone import parse_keys, parse_phone, split_extension
from gateway.dispatch.position import Position, distance_nm, parse_position
from gateway.dispatch.roster import Aircraft, PhoneLine, Roster
from gateway.dispatch.weight import pounds, read_weight
from gateway.errors import InputError, field_problems
from gateway.precedence import giving_way

MOST_AIRCRAFT = 5000

_T = TypeVar("_T")
REQUIRED = ("aircraft", "provider", "phone")
# Each column, and the other headings that it goes by.
COLUMNS = {
    "aircraft": "aircraft_name aircraft_id call_sign",
    "provider": "provider_name operator",
    "id": "",
    "provider_id": "operator_id",
    "phone": "phone_number phone_no phone1 telephone dispatch_phone",
    "extension": "ext extension1",
    "phone2": "second_phone backup_phone alternate_phone alt_phone",
    "extension2": "ext2",
    "sms": "sms_number sms_phone",
    "class": "aircraft_class classification",
    "latitude": "lat base_latitude base_lat",
    "longitude": "lon long lng base_longitude base_lon",
    "coordinates": "position lat_long lat_lon gps",
    "base_name": "base",
    "cruise_kt": "cruise_kts cruise_knots cruise_speed_kt",
    "priority": "",
    "in_area": "",
    "capabilities": "capability",
    "max_patient_lb": "max_patient_lbs max_patient_weight_lb max_weight_lb",
    "max_patient_kg": "max_patient_weight_kg max_weight_kg",
    "pin": "",
    "notation": "",
    "duty_hours": "hours_of_operation operating_hours hours_of_service",
    "day_only": "daylight_only day_vfr_only",
    "transponder": "icao icao_address icao24 hex mode_s ads_b",
}
COLUMN_DESCRIPTIONS = {
    "phone": "The dispatch line, or `manual` if a person must call. Aircraft may share a line.",
    "extension": "Keys to send after the answer: digits, `*`, `#`, and `,` for a pause of one second.",
    "phone2": "A second number.",
    "extension2": "The keys for the second number.",
    "latitude": "With `longitude`, in place of `coordinates`.",
    "longitude": "With `latitude`.",
    "max_patient_kg": "In place of `max_patient_lb`.",
}
"""Of the columns that are no field of `Aircraft`. The others are described there."""
COLUMN_FIELDS = {"aircraft": "name", "class": "aircraft_class", "coordinates": "base"}
# A roster that is older than these columns may use their headings for something else, and must still load.
LENIENT = ("duty_hours", "day_only", "transponder")
_HEADINGS = {name.replace("_", ""): column for column, more in COLUMNS.items() for name in (column, *more.split())}
# Columns whose loss to a typing slip would change who is called.
_DECISIVE = ("class", "latitude", "longitude", "cruise_kt", "priority", "in_area", "capabilities", "max_patient_lb")
_FIELD_COLUMNS = {field: column for column, field in COLUMN_FIELDS.items()}
_YES_NO = dict.fromkeys(("yes", "y", "true", "t", "1"), True) | dict.fromkeys(("no", "n", "false", "f", "0"), False)


def load_roster(path: Path) -> Roster:
    """Raises InputError naming the file, the row, the column and the cause."""
    table, start = find_table(path)
    columns = _columns(table[start], f"{path}: row {start + 1}")
    found: dict[str, tuple[int, Aircraft]] = {}
    unread: dict[str, list[str]] = {}
    for number, cells in aircraft_rows(table, start):
        try:
            aircraft, faults = _aircraft(_named(cells, columns, table[start]))
        except ValueError as error:
            raise InputError(f"{path}: row {number}: {error}") from error
        if earlier := found.get(aircraft.name.casefold()):
            raise InputError(f"{path}: row {number}: aircraft: {aircraft.name} is already in row {earlier[0]}")
        found[aircraft.name.casefold()] = number, aircraft
        for column, fault in faults.items():
            unread.setdefault(column, []).append(f"Row {number} is read without its {fault}")
        if len(found) > MOST_AIRCRAFT:
            raise InputError(f"{path}: row {number}: a roster holds at most {MOST_AIRCRAFT} aircraft")
    if not found:
        raise InputError(f"{path}: has no aircraft below the headings in row {start + 1}")
    _check_signs({number: aircraft.base for number, aircraft in found.values() if aircraft.base}, path)
    own = [tidy(cell)[:60] for cell, column in zip(table[start], columns, strict=True) if not column and tidy(cell)]
    notes = [f"These columns are passed over: {', '.join(own)}."] if own else []
    notes += [rows[0] + f". So are {len(rows) - 1} more" * (len(rows) > 1) + "." for rows in unread.values()]
    return Roster(
        aircraft=tuple(each for _, each in found.values()),
        lists_capabilities="capabilities" in columns,
        passed_over=tuple(notes),
    )


def aircraft_rows(table: Table, start: int) -> Iterator[tuple[int, list[str]]]:
    """The number and the cells of each row below the headings that is about an aircraft."""
    headings = [heading_of(cell) for cell in table[start]]
    for number, row in giving_way(table[start + 1 :].filled_rows()):
        # An apostrophe keeps a spreadsheet from taking a cell for a formula, or from dropping a zero.
        cells = [re.sub(r"^'(?=[-+=@0])|(?<=;)'(?=[\s\"]*[-+=@])", "", tidy(cell)) for cell in row]
        if not _is_filler(cells) and [heading_of(cell) for cell in cells] != headings:
            yield number, cells


def heading_of(cell: str) -> str | None:
    return _HEADINGS.get(slug(cell[:100]).replace("_", ""))


def find_table(path: Path) -> tuple[Table, int]:
    """The table that has the required headings, and the index of their row. Titles may stand above it."""
    matches = []
    nearest: tuple[int, list[str]] = (1, list(REQUIRED))
    try:
        for table in read_tables(path):
            for index, row in enumerate(table[:100]):
                headings = {heading_of(cell) for cell in row}
                missing = [column for column in REQUIRED if column not in headings]
                if not missing:
                    matches.append((table, index))
                    break
                if len(missing) < len(nearest[1]):
                    nearest = index + 1, missing
    except UnreadableRow:
        if not matches and len(nearest[1]) == len(REQUIRED):
            raise
    if len(matches) > 1:
        raise InputError(f"{path}: more than one sheet holds a roster; hide or remove all but one")
    if not matches:
        raise InputError(
            f"{path}: row {nearest[0]}: has no column {', '.join(nearest[1])}; "
            f"a roster needs the headings {', '.join(REQUIRED)}"
        )
    return matches[0]


def _columns(headings: list[str], where: str) -> list[str | None]:
    """Columns of the center's own are passed over, unless one looks like a slip for a column that matters."""
    columns = [heading_of(cell) for cell in headings]
    columns = [None if each in LENIENT and each in columns[:at] else each for at, each in enumerate(columns)]
    absent = [column for column in _DECISIVE if column not in columns]
    for cell, column in zip(headings, columns, strict=True):
        if column and columns.count(column) > 1:
            raise InputError(f"{where}: {column}: two columns have this meaning")
        name = slug(cell[:100])
        slips = get_close_matches(name, absent, cutoff=0.8) or [
            each for each in absent if name.startswith(each.removesuffix("_kt").removesuffix("_lb") + "_")
        ]
        if not heading_of(cell) and slips:
            raise InputError(f"{where}: {tidy(cell)}: is not a known column; did you mean {slips[0]}?")
    return columns


def _is_filler(cells: list[str]) -> bool:
    """An empty row, a rule of dashes, or a comment. An aircraft may be named "#1"."""
    return not "".join(cells).strip("-=_:") or bool(re.match(r"#(?!\d)", cells[0]))


def _named(cells: list[str], columns: list[str | None], headings: list[str]) -> dict[str, str]:
    last = max(index for index, heading in enumerate(headings) if heading.strip())
    if any(cells[last + 1 :]):
        raise ValueError("has more cells than there are headings; put quotes around a cell that holds the separator")
    named = {column: cell for column, cell in zip(columns, cells, strict=False) if column}
    for column in REQUIRED:
        if not named.get(column):
            raise ValueError(f"{column}: is empty" + ('; write "manual" if a person calls' * (column == "phone")))
    return {column: cell for column, cell in named.items() if column in REQUIRED or not is_unknown(cell)}


def _aircraft(cells: dict[str, str]) -> tuple[Aircraft, dict[str, str]]:
    """With the fault of each lenient column whose cell could not be read."""
    faults: dict[str, str] = {}

    def read(column: str, parse: Callable[[str], _T]) -> _T | None:
        try:
            return parse(cells[column]) if column in cells else None
        except ValueError as error:
            if column not in LENIENT:
                raise ValueError(f"{column}: {error}") from error
            faults[column] = f"{column}: {error}"
            return None

    def line(phone: str, extension: str) -> PhoneLine | None:
        if slug(cells.get(phone, "manual")) == "manual":
            return None
        number, typed = read(phone, _number_and_keys) or ("", "")
        keys = read(extension, parse_keys)
        if keys and typed and keys != typed:
            raise ValueError(f"{extension}: differs from the extension in the {phone} column")
        return PhoneLine(number=number, extension=keys or typed)

    first, second = line("phone", "extension"), line("phone2", "extension2")
    if second and not first:
        raise ValueError("phone2: would never be dialed, since phone is manual")
    fields: dict[str, Any] = {
        "name": cells["aircraft"],
        "provider": cells["provider"],
        "id": cells.get("id"),
        "provider_id": cells.get("provider_id"),
        "phones": tuple(each for each in (first, second) if each),
        "sms": read("sms", parse_phone),
        "aircraft_class": cells.get("class"),
        "base": _base(cells) or read("coordinates", parse_position),
        "base_name": cells.get("base_name"),
        "cruise_kt": read("cruise_kt", lambda cell: _number(re.sub(r"(?i) ?(kts?|kn|knots)$", "", cell))),
        "priority": read("priority", _number),
        "in_area": read("in_area", _yes_or_no),
        "capabilities": cells.get("capabilities"),
        "max_patient_lb": read("max_patient_lb", lambda cell: pounds(*read_weight(cell, "lb")))
        or read("max_patient_kg", lambda cell: pounds(*read_weight(cell, "kg"))),
        "pin": read("pin", _pin),
        "notation": cells.get("notation"),
        "duty_hours": read("duty_hours", parse_duty_hours),
        "day_only": read("day_only", _yes_or_no),
        "transponder": read("transponder", lambda cell: cell[:100]),
    }
    try:
        return Aircraft.model_validate({field: value for field, value in fields.items() if value is not None}), faults
    except ValidationError as error:
        field, cause = field_problems(error)[0]
        field = field.partition(".")[0]
        raise ValueError(f"{_FIELD_COLUMNS.get(field, field)}: {cause}") from error


def _number_and_keys(cell: str) -> tuple[str, str]:
    number, keys = split_extension(cell)
    return parse_phone(number), parse_keys(keys)


def _base(cells: dict[str, str]) -> Position | None:
    halves = [column for column in ("latitude", "longitude") if column in cells]
    if len(halves) == 1:
        raise ValueError(f"latitude, longitude: only the {halves[0]} is given")
    if not halves:
        return None
    # A spreadsheet user types an apostrophe before a minus sign to keep it from starting a formula.
    latitude, longitude = (cells[half].lstrip("'") for half in halves)
    try:
        return parse_position(f"lat {latitude}; lon {longitude}")
    except ValueError as error:
        raise ValueError(f"latitude, longitude: {error}") from error


def _number(cell: str) -> float:
    if not re.fullmatch(r"[0-9]{1,9}(\.[0-9]+([Ee]\+0[0-9])?|,[0-9]{1,2})?", cell):
        raise ValueError(f'"{cell[:40]}" is not a plain number')
    return float(cell.replace(",", "."))


def _yes_or_no(cell: str) -> bool:
    if cell.casefold() not in _YES_NO:
        raise ValueError(f'"{cell[:40]}" is neither yes nor no')
    return _YES_NO[cell.casefold()]


def _pin(cell: str) -> str:
    if not (found := re.fullmatch(r"'?([0-9]{3,12})", cell)):
        raise ValueError("must be 3 to 12 digits")
    return found[1]


def _check_signs(bases: dict[int, Position], path: Path) -> None:
    """A base that lost its minus sign would be ranked last for ever, and nobody would know why."""
    if not bases:
        return
    typical = median_low(base.longitude for base in bases.values())
    middle = next(base for base in bases.values() if base.longitude == typical)
    for number, base in bases.items():
        if base.longitude * middle.longitude < 0:
            mirrored = Position(latitude=base.latitude, longitude=-base.longitude)
            if distance_nm(base, middle) > 2000 and distance_nm(mirrored, middle) < 1000:
                raise InputError(f"{path}: row {number}: longitude: its sign differs from the other bases'")
