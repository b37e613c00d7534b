"""A roster's file as the cells that it holds, to change a row and keep all else that the center has put there."""

import csv
import hashlib
import io
import re
import tempfile
import unicodedata
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

from gateway.config.rosters import COLUMNS, aircraft_rows, find_table, heading_of, load_roster
from gateway.config.tables import LARGEST_FILE, Table
from gateway.dispatch.fields import tidy
from gateway.dispatch.roster import Roster
from gateway.errors import InputError
from gateway.files import read_bytes

# A file needs only one way to give each of these.
_ALTERNATIVES = {"coordinates": ("latitude", "longitude"), "max_patient_kg": ("max_patient_lb",)}
_BEYOND_CELLS = re.compile(r"xl/(drawings|media|tables|pivot|vba|externalLinks|threadedComments)")
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")


@dataclass(frozen=True)
class RowEdit:
    number: int | None
    """The row's, from 1. None adds one."""
    cells: Mapping[int, str] | None
    """Only those that change, by their place in `RosterSheet.headings`. None removes the row."""


@dataclass(frozen=True)
class RosterSheet:
    name: str
    data: bytes
    table: Table
    start: int
    """The index of the row of headings."""

    @classmethod
    def read(cls, path: Path) -> "RosterSheet":
        """Raises InputError if it has no roster's headings. Its rows may be wrong: that is what an edit can mend."""
        return cls.of(path.name, read_bytes(path, LARGEST_FILE + 1))

    @classmethod
    def of(cls, name: str, data: bytes) -> "RosterSheet":
        with _as_file(name, data) as path:
            return cls(name, data, *find_table(path))

    @property
    def fingerprint(self) -> str:
        return hashlib.sha256(self.data).hexdigest()[:32]

    @property
    def is_workbook(self) -> bool:
        return self.data.startswith(b"PK\x03\x04")

    @property
    def width(self) -> int:
        return max(at for at, cell in enumerate(self.table[self.start], 1) if cell.strip())

    @property
    def headings(self) -> list[str]:
        """The file's own, and then the columns that it could have."""
        own = [tidy(cell) for cell in self.table[self.start][: self.width]]
        present = {heading_of(cell) for cell in own}
        for column, usual in _ALTERNATIVES.items():
            present |= {column, *usual} if column in present else {column}
        return own + [column for column in COLUMNS if column not in present]

    @property
    def rows(self) -> dict[int, list[str]]:
        """The aircraft's cells by row number, one for each of the `headings`."""
        width, blank = self.width, [""] * len(self.headings)
        return {
            number: (cells[:width] + blank)[: len(blank)] for number, cells in aircraft_rows(self.table, self.start)
        }

    @property
    def holds_more_than_cells(self) -> bool:
        """Whether it is a workbook that writing would damage: formulas would lose their values, and charts vanish."""
        if not self.is_workbook:
            return False
        with zipfile.ZipFile(io.BytesIO(self.data)) as archive:
            sheets = [archive.read(name) for name in archive.namelist() if name.startswith("xl/worksheets/")]
            merged_to = re.findall(rb"""mergeCell\s+ref=["']\w+:[A-Z]+(\d+)""", b"".join(sheets))
            return (
                any(map(_BEYOND_CELLS.match, archive.namelist()))
                or any(map(_FORMULA.search, sheets))
                or any(int(row) > self.start for row in merged_to)
            )

    def roster(self) -> Roster:
        """Raises InputError."""
        with _as_file(self.name, self.data) as path:
            return load_roster(path)

    def edited(self, edit: RowEdit) -> "RosterSheet":
        """Of a workbook that holds more than cells, only the roster's values are left."""
        number = edit.number or max(self.rows, default=self.start + 1) + 1
        headings, width, writes = self.headings, self.width, {}
        for at, text in sorted((edit.cells or {}).items()):
            if at >= self.width:
                writes[self.start + 1, width] = headings[at]
                at, width = width, width + 1
            writes[number, at] = text
        if not self.is_workbook:
            return self.of(self.name, self._edited_text(edit, number, writes))
        source = self.as_xlsx() if self.holds_more_than_cells else self.data
        return self.of(self.name, self._edited_workbook(source, edit, number, writes))

    def as_csv(self) -> bytes:
        return _csv({number: [*map(_inert, row)] for number, row in self.table.filled_rows()}, ",")

    def as_xlsx(self) -> bytes:
        import openpyxl  # slow to import, and most rosters are text

        book = openpyxl.Workbook()
        for number, row in self.table.filled.items():
            for at, text in enumerate(row):
                _put(book.worksheets[0], number, at, text)
        return _saved(book)

    def _edited_text(self, edit: RowEdit, number: int, writes: Mapping[tuple[int, int], str]) -> bytes:
        rows = {at: list(row) for at, row in self.table.filled_rows()}
        if edit.cells is None:
            rows = {at - (at > number): row for at, row in rows.items() if at != number}
        elif edit.number is None:
            rows = {at + (at >= number): row for at, row in rows.items()} | {number: [""] * self.width}
        for (row, at), text in writes.items():
            cells = rows.setdefault(row, [])
            cells += [""] * (at + 1 - len(cells))
            cells[at] = _inert(text)
        return _csv(rows, self.table.separator)

    def _edited_workbook(self, data: bytes, edit: RowEdit, number: int, writes: Mapping[tuple[int, int], str]) -> bytes:
        import openpyxl

        book = openpyxl.load_workbook(io.BytesIO(data))
        wanted = [heading_of(cell) for cell in self.table[self.start][: self.width]]
        sheet = next(
            each
            for each in book.worksheets
            if each.sheet_state == "visible" and each.max_row > self.start
            if [heading_of(str(cell.value or "")) for cell in each[self.start + 1][: self.width]] == wanted
        )
        if edit.cells is None:
            sheet.delete_rows(number)
        elif edit.number is None:
            sheet.insert_rows(number)
        for (row, at), text in writes.items():
            _put(sheet, row, at, text)
        return _saved(book)


@contextmanager
def _as_file(name: str, data: bytes) -> Iterator[Path]:
    """For the one reader of rosters, so that what is checked is what would be saved. Errors name only the file."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / name).write_bytes(data)
        try:
            yield path
        except InputError as error:
            raise InputError(str(error).replace(str(path), name)) from error


def _csv(rows: Mapping[int, Sequence[str]], separator: str) -> bytes:
    """From the rows that hold anything, by number. With a byte-order mark, without which Excel misreads UTF-8."""
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator)
    for before, number in pairwise([0, *sorted(rows)]):
        text.write("\r\n" * (number - before - 1))
        writer.writerow(rows[number])
    return text.getvalue().encode("utf-8-sig", errors="replace")


def _inert(cell: str) -> str:
    """An apostrophe keeps a spreadsheet from running a cell as a formula, or dropping a PIN's leading zero."""
    if re.fullmatch(r"-\d{1,3}([.,]\d+)?", cell):
        return cell
    changes = re.match(r"[-+=@]|0\d+$", unicodedata.normalize("NFKC", cell).strip())
    # Where the list separator is a semicolon, a spreadsheet starts a new cell after one, quoted or not.
    return re.sub(r";(?=[\s\"]*[-+=@])", ";'", f"'{cell.lstrip()}" if changes else cell)


def _put(sheet: Any, row: int, at: int, text: str) -> None:
    cell = sheet.cell(row, at + 1)
    cell.value = re.sub(r"[\x00-\x08\x0b-\x1f]", "", text) or None
    if text:
        cell.data_type, cell.number_format = "s", "@"


def _saved(book: Any) -> bytes:
    book.save(content := io.BytesIO())
    return content.getvalue()
