"""A report's table as CSV."""

import csv
import io
import re
import unicodedata

from gateway.precedence import giving_way
from gateway.web.reports.figures import Cell, Figure, Incident, Report


def as_csv(report: Report) -> bytes:
    """With a byte-order mark, without which Excel misreads UTF-8."""
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows([_inert(cell) for cell in row] for row in giving_way((report.columns, *report.rows)))
    return text.getvalue().encode("utf-8-sig", errors="replace")


def _inert(cell: Cell) -> str | float | None:
    """A spreadsheet runs text that begins like a formula, unless an apostrophe comes first. Numbers stay numbers."""
    if isinstance(cell, Figure):
        return cell.value
    if not isinstance(cell, str | Incident):
        return cell
    text = str(cell)
    runs = unicodedata.normalize("NFKC", text).lstrip().startswith(("=", "+", "-", "@")) or text[:1] in ("\t", "\r")
    # Where the list separator is a semicolon, a spreadsheet starts a new cell after one, quoted or not.
    return re.sub(r";(?=[\s\"]*[=+\-@])", ";'", f"'{text}" if runs else text)
