"""Rows of text from a CSV, TSV or xlsx file, however a spreadsheet saved it."""

import csv
import io
import re
import warnings
import zipfile
from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import repeat
from pathlib import Path
from typing import Any, overload

from gateway.errors import InputError
from gateway.files import decode, read_bytes
from gateway.precedence import giving_way

LARGEST_FILE = 5_000_000
_LARGEST_UNPACKED = 20_000_000
_MOST_CELLS = 1_000_000
_MOST_FILLED_ROWS = 100_000
_LAST_ROW = 1_048_576
_WIDEST = 200
_SEPARATORS = ",\t;|"
_EMPTY_ROWS = re.compile(rf"[ {_SEPARATORS}\n]*\n")
_FORMATTED_ROW = re.compile(rb"<row r=[^<>]*(?:/>|>(?:\s*<c\b[^<>]*(?:/>|></c>))*+\s*</row>)")
_UNNUMBERED_ROW = re.compile(rb"<row\b(?! r=)")
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})["']""")
_CODE_PAGES = ("cp1252", "mac_roman", "cp850")
_SMALL, _CAPITAL = "áàâäãçéèêëíîïñóôöõøúùûüßå", "ÁÀÂÄÇÉÈÍÑÓÖØÚÜÅ"
# Where a character beyond ASCII can stand in a roster. Under the wrong code page it stands somewhere else.
_NATURAL = re.compile(
    rf"(?<=[A-Za-z{_SMALL}{_CAPITAL}])[{_SMALL}](?![A-Z])|(?<![a-z\d])[{_CAPITAL}](?=[A-Za-z])|(?<=[A-Z]{{2}})[{_CAPITAL}]"
    r"|(?<=\d)[°º’”]|(?<![^\W\d])[–—“]|[’”](?![^\W\d])|’(?=s\b)|(?<=\b[ODLodl])’|\xa0(?![a-z])"
)


@dataclass(frozen=True)
class Table(Sequence[list[str]]):
    """Rows of cells. An empty row takes no room, and still counts, so that an error names the right one."""

    filled: Mapping[int, list[str]]
    numbers: range
    separator: str = ","

    @classmethod
    def of(cls, filled: Mapping[int, list[str]], separator: str = ",") -> "Table":
        """From the rows that hold anything, by their numbers from 1."""
        return cls(filled, range(1, max(filled, default=0) + 1), separator)

    def filled_rows(self) -> Iterator[tuple[int, list[str]]]:
        """Those that hold anything, each with its number."""
        return ((number, row) for number, row in sorted(self.filled.items()) if number in self.numbers)

    def __len__(self) -> int:
        return len(self.numbers)

    def __iter__(self) -> Iterator[list[str]]:
        return map(self.filled.get, self.numbers, repeat([]))

    @overload
    def __getitem__(self, at: int) -> list[str]: ...
    @overload
    def __getitem__(self, at: slice) -> "Table": ...
    def __getitem__(self, at: int | slice) -> "list[str] | Table":
        return Table(self.filled, self.numbers[at]) if isinstance(at, slice) else self.filled.get(self.numbers[at], [])


def read_tables(path: Path) -> Iterator[Table]:
    """The tables that the file may hold: one per visible sheet, or one per separator that the text may use."""
    if path.is_file() and path.stat().st_size > LARGEST_FILE:
        raise InputError(f"{path}: is larger than {LARGEST_FILE // 1_000_000} MB")
    data = read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        yield from _sheets(data, path)
    elif data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: is an old or password-protected Excel file; save it as xlsx or CSV")
    else:
        yield from _separated(_text(data, path), path)


def _text(data: bytes, path: Path) -> str:
    """A legacy code page is taken only if every accent and mark then falls where such characters do."""
    try:
        return decode(data, path).rstrip("\x1a\x00")
    except InputError:
        if re.search(rb"[\xc2\xc3][\x80-\xbf]|\xe2\x80|\xef\xbb\xbf|\x00", data):
            raise  # Unicode, damaged or mixed with something else
        for code_page in _CODE_PAGES:
            text = data.decode(code_page, errors="replace")
            if _NATURAL.sub("", text).isascii() and not re.search(r"[^\x00-\x7f]{3}", text):
                return re.sub(r"\r\n?", "\n", text)
        raise


def _separated(text: str, path: Path) -> Iterator[Table]:
    faults = []
    text = text.rstrip("\n")
    for separator in (each for each in _SEPARATORS if each == "," or each in text):
        filled: dict[int, list[str]] = {}
        # Spaces after a closing quote are harmless, but a quote that never closes would swallow the rows below.
        lines = re.sub(rf'(?m)" +(?={re.escape(separator)}|$)', '"', text)
        rows = _Rows(lines, separator)
        try:
            for row in giving_way(rows):
                if "".join(row).strip(f" {_SEPARATORS}"):
                    filled[rows.number] = row
                    if len(filled) > _MOST_FILLED_ROWS:
                        raise InputError(f"{path}: has more than {_MOST_FILLED_ROWS:,} rows that are not empty")
        except csv.Error as error:
            faults.append((rows.number, str(error)))
        else:
            yield Table.of(filled, separator)
    if faults:
        number, cause = max(faults)
        raise UnreadableRow(f"{path}: row {number}: a quotation mark is out of place or never closed ({cause})")


class _Rows:
    """The rows of separated text. A run of empty ones is counted and passed over at once, however long it is."""

    def __init__(self, text: str, separator: str) -> None:
        self.number = 0
        """Of the row that was read last, or that could not be."""
        self._text, self._separator, self._at = text, separator, 0

    def __iter__(self) -> Iterator[list[str]]:
        reader = csv.reader(iter(self._line, ""), delimiter=self._separator, skipinitialspace=True, strict=True)
        while self._at < len(self._text):
            if empty := _EMPTY_ROWS.match(self._text, self._at):
                self.number += self._text.count("\n", self._at, empty.end())
                self._at = empty.end()
            self.number += 1
            yield next(reader, [])

    def _line(self) -> str:
        start, self._at = self._at, self._text.find("\n", self._at) + 1 or len(self._text)
        return self._text[start : self._at]


class UnreadableRow(InputError):
    """Raised after the readable tables. It matters only if none of them was the one wanted."""


def _sheets(data: bytes, path: Path) -> list[Table]:
    import openpyxl  # slow to import, and most rosters are text

    try:
        data = _without_empty_rows(data, path)
        # Only when it streams does openpyxl not make an object of every cell that a merge or a link covers.
        with warnings.catch_warnings(action="ignore"):
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only) for only in (True, False)
            )
            visible = [sheet for sheet in values.worksheets if sheet.sheet_state == "visible"]
            return [_sheet(sheet, formulas[sheet.title], path) for sheet in visible]
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in as many ways as it has parts
        raise InputError(f"{path}: is not a readable xlsx workbook; save it again as xlsx or CSV") from error


def _without_empty_rows(workbook: bytes, path: Path) -> bytes:
    """A row that was only given a border or a color is saved cell by cell, and is as slow to read as a full one."""
    smaller = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook)) as old, zipfile.ZipFile(smaller, "w") as new:
        if sum(member.file_size for member in old.infolist()) > _LARGEST_UNPACKED:
            raise InputError(f"{path}: unpacks to more than {_LARGEST_UNPACKED // 1_000_000} MB")
        for name in dict.fromkeys(old.namelist()):
            part = old.read(name)
            if name.startswith("xl/worksheets/") and not _UNNUMBERED_ROW.search(part):
                part = _FORMATTED_ROW.sub(lambda _: b"", part)  # a function, so that other threads get turns
            new.writestr(name, part)
    return smaller.getvalue()


def _sheet(sheet: Any, formulas: Any, path: Path) -> Table:
    filled: dict[int, list[str]] = {}
    width, before = 0, None
    for each in (sheet, formulas):
        each.reset_dimensions()  # some programs write a wrong size
    pairs = zip(sheet.iter_rows(max_col=_WIDEST), formulas.iter_rows(max_col=_WIDEST), strict=True)
    for number, (cells, written) in enumerate(giving_way(pairs), 1):
        if number > _LAST_ROW or len(filled) * width > _MOST_CELLS:
            raise InputError(f"{path}: sheet {sheet.title} reaches row {number}; delete the unused rows")
        if cells is before:  # one tuple stands for all the rows that the file leaves out
            continue
        before = cells
        used = [at for at, source in enumerate(written) if source.value is not None]
        for at in used:
            if cells[at].value is None and cells[at].data_type == "n" and written[at].data_type == "f":
                raise InputError(f"{path}: row {number}: the formula in {written[at].coordinate} has no saved value")
        if used:
            filled[number] = [_cell(cell) for cell in cells[: used[-1] + 1]]
            width = max(width, used[-1] + 1)
    for row in filled.values():
        row += [""] * (width - len(row))
    _spread_merged(sheet, filled, path)
    return Table.of(filled)


def _spread_merged(sheet: Any, filled: dict[int, list[str]], path: Path) -> None:
    """A cell merged down a column speaks for each row that it spans and that holds anything."""
    from openpyxl.worksheet.cell_range import CellRange

    with sheet._get_source() as source:  # a streamed sheet does not report its merges
        references = _MERGED.findall(source.read())
    numbers, covered = list(filled), 0
    for merged in (CellRange(reference.decode()) for reference in references):
        first, last = merged.min_col - 1, merged.max_col
        shown = filled.get(merged.min_row, [])[first : first + 1] or [""]
        for number in numbers[bisect_left(numbers, merged.min_row) : bisect_left(numbers, merged.max_row + 1)]:
            hidden = len(filled[number][first:last])
            filled[number][first:last] = (shown + [""] * hidden)[:hidden]
            if (covered := covered + max(1, hidden)) > _MOST_CELLS:
                raise InputError(f"{path}: sheet {sheet.title} has too many merged cells; unmerge them")


def _cell(cell: Any) -> str:
    if isinstance(cell.value, int | float) and not isinstance(cell.value, bool) and cell.value % 1 == 0:
        # The format 0000 shows a PIN or an extension with its leading zeros.
        return str(int(cell.value)).zfill(len(cell.number_format) if set(cell.number_format) == {"0"} else 0)
    return "" if cell.value is None else str(cell.value)
