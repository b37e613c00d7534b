"""The search for requests."""

import re
from typing import get_args
from urllib.parse import urlencode

from fastapi import APIRouter, Response
from sqlalchemy import Connection

from gateway.dispatch.cascade.state import Mission
from gateway.dispatch.fields import tidy
from gateway.dispatch.flights import AircraftOutcome
from gateway.dispatch.phone import split_extension
from gateway.dispatch.terms import State
from gateway.store import search
from gateway.store.paging import Cursor
from gateway.web.console import jurisdiction_filter
from gateway.web.console.clock import read_day
from gateway.web.console.page_request import Coordinator, PageRequest
from gateway.web.problems import Problem

router = APIRouter()
PAGE = 25
_AS_TYPED = ("incident", "words", "provider", "aircraft", "agency", "outcome", "state")
_FIELDS = (*_AS_TYPED, "from", "to", "jurisdiction", "number", "gateway")
_MOST_WORDS = 12
Excerpt = tuple[str, list[tuple[str, bool]]]
"""Who spoke, and each word with whether it was searched for."""


@router.get("/search")
async def search_page(page: Coordinator, before: str = "") -> Response:
    """Finds the viewer's requests, newest first. Words are sought in what people said, unless `gateway` is given."""
    asked = {name: tidy(page.request.query_params.get(name, "")) for name in _FIELDS}
    choices = {"asked": asked, "states": get_args(State), "outcomes": get_args(AircraftOutcome)}
    choices["jurisdictions"] = jurisdiction_filter.choices(page)
    try:
        query, cursor = _query(page, asked), Cursor.read(before)
    except Problem as problem:
        return page.render("search.html", 422, problem=problem, found=[], older=None, backlog=0, **choices)

    def find(db: Connection) -> tuple[list[tuple[Mission, Excerpt | None]], int]:
        missions = search.find(db, query, PAGE + 1, cursor)
        return [(each, _excerpt(db, each, query)) for each in missions], search.backlog(db, query.access)

    (found, backlog), older = await page.read(find), None
    if len(found) > PAGE:
        last = found[PAGE - 1][0]
        older = urlencode(asked | {"before": Cursor(last.opened_at, last.id)})
    return page.render("search.html", problem=None, found=found[:PAGE], older=older, backlog=backlog, **choices)


def _query(page: PageRequest, asked: dict[str, str]) -> search.Query:
    if asked["words"] and not 1 <= len(search.words(asked["words"])) <= _MOST_WORDS:
        raise Problem.in_field("words", f"must be 1 to {_MOST_WORDS} words or numbers")
    since, until = page.clock.span(read_day(asked["from"], "from"), read_day(asked["to"], "to"))
    number, fleet = _number(asked["number"]), page.rules.roster.aircraft
    return search.Query(
        since=since,
        until=until,
        gateway=bool(asked["gateway"]),
        number=number,
        listed_for=tuple(each.name for each in fleet for line in each.phones if line.number.endswith(number)),
        access=jurisdiction_filter.narrowed(page, asked["jurisdiction"]),
        **{name: asked[name] for name in _AS_TYPED},
    )


def _number(text: str) -> str:
    if not text:
        return ""
    try:
        number = split_extension(text)[0]
    except ValueError:
        number = ""
    if re.search(r"[^\W\d_]", number.removeprefix("tel:")) or not (ending := search.number_ending(number)):
        raise Problem.in_field("number", "must be a phone number, or its last 7 or 4 digits")
    return ending


def _excerpt(db: Connection, mission: Mission, query: search.Query) -> Excerpt | None:
    """The line with the most of the words, and a person's before the gateway's."""
    if not (wanted := set(search.words(query.words))):
        return None

    def worth(line: search.Remark) -> tuple[int, bool]:
        return len(wanted.intersection(search.words(line.text))), line.speaker != "gateway"

    lines = (each for each in search.lines(db, mission.id) if query.gateway or each.speaker != "gateway")
    best = max(lines, key=worth, default=None)
    if not best or not worth(best)[0]:
        return None
    return best.speaker, [(word, not wanted.isdisjoint(search.words(word))) for word in best.text.split()]
