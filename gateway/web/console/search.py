"""The supervisor's search."""

from typing import get_args
from urllib.parse import urlencode

from fastapi import APIRouter, Response
from sqlalchemy import Connection

from gateway.dispatch.cascade.state import Mission
from gateway.dispatch.fields import tidy
from gateway.dispatch.terms import Outcome, State
from gateway.store import board, search
from gateway.web.console.clock import read_day
from gateway.web.console.page_request import PageRequest, Supervisor
from gateway.web.problems import Problem

router = APIRouter()
PAGE = 25
_FIELDS = ("incident", "words", "from", "to", "provider", "outcome", "state")
_MOST_WORDS = 12
Excerpt = tuple[str, list[tuple[str, bool]]]
"""Who spoke, and each word with whether it was searched for."""


@router.get("/search")
async def search_page(page: Supervisor, before: str = "") -> Response:
    asked = {name: tidy(page.request.query_params.get(name, "")) for name in _FIELDS}
    choices = {"asked": asked, "states": get_args(State), "outcomes": get_args(Outcome)}
    try:
        query = _query(page, asked)
    except Problem as problem:
        return page.render("search.html", 422, problem=problem, found=[], older=None, **choices)

    def find(db: Connection) -> list[tuple[Mission, Excerpt | None]]:
        missions = search.find(db, query, PAGE + 1, board.mission(db, before))
        return [(each, _excerpt(db, each, set(search.words(query.words)))) for each in missions]

    found = await page.read(find)
    older = urlencode(asked | {"before": found[PAGE - 1][0].id}) if len(found) > PAGE else None
    return page.render("search.html", problem=None, found=found[:PAGE], older=older, **choices)


def _query(page: PageRequest, asked: dict[str, str]) -> search.Query:
    if asked["words"] and not 1 <= len(search.words(asked["words"])) <= _MOST_WORDS:
        raise Problem.in_field("words", f"must be 1 to {_MOST_WORDS} words or numbers")
    since, until = page.clock.span(read_day(asked["from"], "from"), read_day(asked["to"], "to"))
    return search.Query(since=since, until=until, **{k: v for k, v in asked.items() if k not in ("from", "to")})


def _excerpt(db: Connection, mission: Mission, wanted: set[str]) -> Excerpt | None:
    """The line with the most of the words, and a person's before the gateway's."""

    def worth(line: search.Remark) -> tuple[int, bool]:
        return len(wanted.intersection(search.words(line.text))), line.speaker != "gateway"

    best = max(search.lines(db, mission.id), key=worth, default=None) if wanted else None
    if not best or not worth(best)[0]:
        return None
    return best.speaker, [(word, not wanted.isdisjoint(search.words(word))) for word in best.text.split()]
