"""The reports page, each report as CSV, and the requests behind each figure."""

import time
from collections.abc import Callable
from datetime import timedelta
from typing import Any
from urllib.parse import urlencode

from fastapi import APIRouter, Response
from sqlalchemy import Connection

from gateway.dispatch.fields import tidy
from gateway.precedence import giving_way
from gateway.store import board, mailings
from gateway.store.paging import Cursor
from gateway.web.console import jurisdiction_filter
from gateway.web.console.clock import read_day
from gateway.web.console.page_request import PageRequest, Supervisor
from gateway.web.console.wording import term
from gateway.web.problems import Problem
from gateway.web.reports import REPORTS
from gateway.web.reports.figures import Report
from gateway.web.reports.period import AIRCRAFT_OUTCOMES, REQUEST_OUTCOMES, Period, Selection, read_period
from gateway.web.reports.spreadsheet import as_csv

router = APIRouter()
PAGE = 50
_USUAL_DAYS, _MOST_DAYS = 30, 366
_FILTERS = ("jurisdiction", "provider", "aircraft", "agency", "outcome")


@router.get("/reports")
async def reports_page(page: Supervisor) -> Response:
    """Every report, for the days `from` and `to`, by `jurisdiction`, `provider`, `aircraft`, `agency` and `outcome`."""
    form: dict[str, Any] = {"jurisdictions": jurisdiction_filter.choices(page)}
    form["outcomes"] = {"The request": REQUEST_OUTCOMES, "An aircraft": AIRCRAFT_OUTCOMES}
    try:
        selection = _selection(page)
    except Problem as problem:
        return page.render("reports.html", 422, problem=problem, reports={}, asked=_asked(page), notes=[], **form)

    def measure(db: Connection) -> dict[str, Any]:
        period = read_period(db, selection, page.rules, page.clock)
        unsent = [] if page.access.is_limited else mailings.failing(db, time.time())
        return {
            "reports": {name: REPORTS[name](period) for name in giving_way(REPORTS)},
            "cited": period.policies[0] if len(period.policies) == 1 else None,
            "notes": [*filter(None, [period.caveat]), *unsent],
        }

    asked = _in_force(page, selection)
    return page.render(
        "reports.html", problem=None, asked=asked, query=_query(asked), **form, **await page.read(measure)
    )


@router.get("/reports/{name}.csv")
async def report_csv(name: str, page: Supervisor) -> Response:
    """One report's table, under the same filters. If retention has thinned the period, the file's name says so."""
    measure, selection = _report(name), _selection(page)

    def write(db: Connection) -> tuple[bytes, int]:
        period = read_period(db, selection, page.rules, page.clock)
        return as_csv(measure(period)), period.erased

    (content, erased), first, last = await page.read(write), selection.first, selection.last
    about = {"report": name, "from": str(first), "to": str(last)}
    await page.context.log(None, "report.exported", page.by, **about, filters=_filters(page))
    file = f"{name}-{first}-{last}{'-filtered' * bool(_filters(page))}{f'-without-{erased}-erased' * bool(erased)}.csv"
    return Response(content, media_type="text/csv", headers={"Content-Disposition": f'attachment; filename="{file}"'})


@router.get("/reports/{name}/requests")
async def requests_behind(name: str, page: Supervisor, figure: str = "", before: str = "") -> Response:
    """The requests behind one figure of a report, newest first."""
    measure, selection, cursor = _report(name), _selection(page), Cursor.read(before)
    query = _query(_in_force(page, selection))

    def read(db: Connection) -> dict[str, Any]:
        period = read_period(db, selection, page.rules, page.clock)
        if not (found := (report := measure(period)).figures.get(figure)):
            raise Problem(404, "That report no longer has this figure. Go back, and show the report again.")
        places = board.places(db, found.requests)
        left = sorted((each for each in places if not cursor or each < cursor), reverse=True)
        return {
            "report": report,
            "figure": found,
            "found": [(mission, None) for each in left[:PAGE] if (mission := board.mission(db, each.key))],
            "older": len(left) > PAGE and f"{query}&{urlencode({'figure': figure, 'before': left[PAGE - 1]})}",
            "caveat": period.caveat,
        }

    values = {"name": name, "query": query, "selection": selection, "jurisdictions": jurisdiction_filter.choices(page)}
    filters = [f"{field}: {term(value) if field == 'outcome' else value}" for field, value in _filters(page).items()]
    return page.render("figure.html", filters=filters, **values, **await page.read(read))


def _report(name: str) -> Callable[[Period], Report]:
    if name not in REPORTS:
        raise Problem(404, "There is no such report.")
    return REPORTS[name]


def _asked(page: PageRequest) -> dict[str, str]:
    return {name: tidy(page.request.query_params.get(name, "")) for name in ("from", "to", *_FILTERS)}


def _filters(page: PageRequest) -> dict[str, str]:
    return {name: value for name, value in _asked(page).items() if value and name in _FILTERS}


def _in_force(page: PageRequest, selection: Selection) -> dict[str, str]:
    return _asked(page) | {"from": str(selection.first), "to": str(selection.last)}


def _query(asked: dict[str, str]) -> str:
    return urlencode({name: value for name, value in asked.items() if value})


def _selection(page: PageRequest) -> Selection:
    asked = _asked(page)
    last = read_day(asked["to"], "to") or page.clock.local(time.time()).date()
    first = read_day(asked["from"], "from") or last - timedelta(_USUAL_DAYS - 1)
    page.clock.span(first, last)
    if (last - first).days >= _MOST_DAYS:
        raise Problem.in_field("from", f"a report covers at most {_MOST_DAYS} days")
    if asked["outcome"] not in ("", *REQUEST_OUTCOMES, *AIRCRAFT_OUTCOMES):
        raise Problem.in_field("outcome", f"must be one of {', '.join((*REQUEST_OUTCOMES, *AIRCRAFT_OUTCOMES))}")
    access = jurisdiction_filter.narrowed(page, asked["jurisdiction"])
    return Selection(first, last, access, asked["provider"], asked["aircraft"], asked["agency"], asked["outcome"])
