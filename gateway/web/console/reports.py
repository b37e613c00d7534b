"""The reports page, and each report as CSV."""

import csv
import io
import re
import time
import unicodedata
from collections.abc import Collection
from dataclasses import replace
from datetime import date, timedelta

from fastapi import APIRouter, Response
from sqlalchemy import Connection

from gateway.precedence import giving_way
from gateway.store import board, trail
from gateway.web.console.clock import read_day
from gateway.web.console.measures import REPORTS, Cell, Flown, Period, Report
from gateway.web.console.page_request import PageRequest, Supervisor
from gateway.web.problems import Problem
from gateway.web.reading import in_background

router = APIRouter()
_USUAL_DAYS, _MOST_DAYS = 30, 366
_NOTED_SECONDS = 5


@router.get("/reports")
async def reports_page(page: Supervisor) -> Response:
    try:
        first, last = _days(page)
        reports = await _measure(page, first, last, REPORTS)
    except Problem as problem:
        asked = {"first": page.request.query_params.get("from", ""), "last": page.request.query_params.get("to", "")}
        return page.render("reports.html", 422, problem=problem, reports={}, **asked)
    return page.render("reports.html", problem=None, reports=reports, first=first, last=last)


@router.get("/reports/{name}.csv")
async def report_csv(name: str, page: Supervisor) -> Response:
    if name not in REPORTS:
        raise Problem(404, "There is no such report.")
    first, last = _days(page)
    report = (await _measure(page, first, last, [name]))[name]
    await page.context.log(None, "report.exported", page.by, report=name, **{"from": str(first), "to": str(last)})
    headers = {"Content-Disposition": f'attachment; filename="{name}-{first}-{last}.csv"'}
    return Response(await in_background(lambda: as_csv(report)), media_type="text/csv", headers=headers)


def as_csv(report: Report) -> bytes:
    """With a byte-order mark, without which Excel misreads UTF-8."""
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows([_inert(cell) for cell in row] for row in giving_way((report.columns, *report.rows)))
    return text.getvalue().encode("utf-8-sig", errors="replace")


def _inert(cell: Cell) -> Cell:
    """A spreadsheet runs text that begins like a formula, unless an apostrophe comes first. Numbers stay numbers."""
    if not isinstance(cell, str):
        return cell
    runs = unicodedata.normalize("NFKC", cell).lstrip().startswith(("=", "+", "-", "@")) or cell[:1] in ("\t", "\r")
    # Where the list separator is a semicolon, a spreadsheet starts a new cell after one, quoted or not.
    return re.sub(r";(?=[\s\"]*[=+\-@])", ";'", f"'{cell}" if runs else cell)


def _days(page: PageRequest) -> tuple[date, date]:
    asked = page.request.query_params
    last = read_day(asked.get("to", ""), "to") or page.clock.local(time.time()).date()
    first = read_day(asked.get("from", ""), "from") or last - timedelta(_USUAL_DAYS - 1)
    if (last - first).days >= _MOST_DAYS:
        raise Problem.in_field("from", f"a report covers at most {_MOST_DAYS} days")
    return first, last


async def _measure(page: PageRequest, first: date, last: date, names: Collection[str]) -> dict[str, Report]:
    since, until = page.clock.span(first, last)

    def measure(db: Connection) -> dict[str, Report]:
        assert since is not None and until is not None
        overrides = [
            (_with_its_author(db, each), mission.request.incident)
            for each in reversed(trail.of_types(db, ["override.recorded"], since, until))
            if (mission := board.mission(db, each.request_id or ""))
        ]
        requests = [Flown.of(db, each) for each in board.opened_between(db, since, until)]
        period = Period(requests, overrides, page.rules, page.clock)
        return {name: REPORTS[name](period) for name in giving_way(names)}

    return await page.read(measure)


def _with_its_author(db: Connection, override: trail.TrailEntry) -> trail.TrailEntry:
    """When the request itself was the override, its sender is noted just after it."""
    if override.data.get("by"):
        return override
    later = [each for each in trail.of(db, override.request_id or "") if 0 <= each.at - override.at < _NOTED_SECONDS]
    sender = next((each.by for each in later if each.type == "request.sent"), None)
    return replace(override, data=override.data | {"by": sender})
