"""The board of open requests."""

import time
from dataclasses import dataclass
from typing import Any

from fastapi import APIRouter, Response
from sqlalchemy import Connection

from gateway.cad.views import Json
from gateway.dispatch.cascade.asking import remaining
from gateway.dispatch.cascade.draft import Draft
from gateway.dispatch.cascade.queries import asked_elsewhere, plan_for
from gateway.dispatch.cascade.state import Mission
from gateway.dispatch.ranking import Candidate, Exclusion
from gateway.store import calls, trail
from gateway.web.calls import AT_THE_DESK
from gateway.web.console.fleet import fleet
from gateway.web.console.page_request import Coordinator, PageRequest, done
from gateway.web.problems import Problem

router = APIRouter()
_URGENCY = ("needs_coordinator", "exhausted", "calling", "assigned", "cancelled", "completed")
_CLOSED_SHOWN = 8


@dataclass(frozen=True)
class LiveCall:
    """A call in progress."""

    id: str
    aircraft: str
    step: str

    @property
    def at_the_desk(self) -> bool:
        return self.step in AT_THE_DESK


@dataclass(frozen=True)
class Transcript:
    call_id: str
    aircraft: str
    entries: list[Json]
    live: bool


@dataclass(frozen=True)
class Card:
    mission: Mission
    lines: list[LiveCall]
    transcripts: list[Transcript]
    upcoming: list[Candidate]
    busy: set[str]
    """The aircraft whose answer another incident awaits."""
    excluded: list[Exclusion]
    asked_because: Candidate | None
    advice: list[Json]
    """For the incident commander and the agencies. A center with no CAD link sees it only here."""


@router.get("/")
async def board_page(page: Coordinator) -> Response:
    return page.render("board.html", **await _board(page))


@router.get("/live/board")
async def board_part(page: Coordinator) -> Response:
    return page.render("board_part.html", **await _board(page))


@router.post("/demo")
async def start_scenario(page: Coordinator) -> Response:
    demo, name = page.console.demo, page.field("scenario")
    if not demo or name not in demo.scenarios:
        raise Problem(404, "There is no such scenario." if demo else "Scenarios run only in the demo.")
    demo.start(name)
    return done(f"Starting {name}.")


async def _board(page: PageRequest) -> dict[str, Any]:
    board = page.context.dispatcher.board
    draft = Draft(board, page.rules, time.time())
    # A closed request stays up while a provider has still to be told to stand down.
    shown = [each for each in board.missions.values() if not each.ended or each.calls or each.pending()]
    shown.sort(key=lambda each: (_URGENCY.index(each.state), each.opened_at))
    up = {each.id for each in shown}
    closed = sorted((each for each in board.missions.values() if each.id not in up), key=lambda m: -(m.ended_at or 0))
    stored = await page.read(lambda db: [(_last_call(db, each), _advice(db, each)) for each in shown])
    cards = [_card(page, draft, mission, *rest) for mission, rest in zip(shown, stored, strict=True)]
    return {"cards": cards, "closed": closed[:_CLOSED_SHOWN], "fleet": fleet(page)}


def _last_call(db: Connection, mission: Mission) -> calls.CallRecord | None:
    call_id = next((each.call_id for each in reversed(mission.attempts) if each.call_id), None)
    return calls.one(db, call_id) if call_id and not mission.calls else None


def _advice(db: Connection, mission: Mission) -> list[Json]:
    """Newest first."""
    return [each.data for each in reversed(trail.of(db, mission.id, "advice"))]


def _card(
    page: PageRequest, draft: Draft, mission: Mission, earlier: calls.CallRecord | None, advice: list[Json]
) -> Card:
    lines, transcripts = [], []
    for each in mission.calls.values():
        if call := page.context.call(each.id):
            lines.append(LiveCall(each.id, each.aircraft, call.step))
        entries = sorted(page.console.changes.transcripts.get(each.id, ()), key=lambda entry: entry["at"])
        transcripts.append(Transcript(each.id, each.aircraft, entries, live=True))
    if earlier and earlier.entries:
        transcripts.append(Transcript(earlier.id, earlier.aircraft or "", earlier.entries, live=False))
    plan = plan_for(draft, mission)
    waiting = remaining(mission, plan) if mission.open_slots else []
    asked = next((each for each in plan.order if mission.asking(each.aircraft)), None)
    excluded = [each for each in plan.excluded if mission.open_slots and not mission.assignment(each.aircraft)]
    return Card(
        mission,
        lines,
        transcripts,
        [each for each in waiting if each is not asked],
        asked_elsewhere(draft, mission),
        excluded,
        asked,
        advice,
    )
