"""The board of open requests."""

import time
from dataclasses import dataclass
from typing import Any

from fastapi import APIRouter, Response
from sqlalchemy import Connection

from gateway.cad.views import Json
from gateway.dispatch.cascade import overviews
from gateway.dispatch.cascade.asking import remaining
from gateway.dispatch.cascade.coordinator import can_try_again
from gateway.dispatch.cascade.draft import Draft
from gateway.dispatch.cascade.queries import asked_elsewhere, instruction, plan_for, repeats_for
from gateway.dispatch.cascade.repeats import Repeats
from gateway.dispatch.cascade.state import Mission
from gateway.dispatch.outlook import Outlook, outlook
from gateway.dispatch.ranking import Candidate, Exclusion, Plan
from gateway.dispatch.weather import Weather
from gateway.precedence import giving_way
from gateway.store import calls, outbox, trail
from gateway.web.calls import AT_THE_DESK
from gateway.web.console.fleet import fleet
from gateway.web.console.page_request import Coordinator, PageRequest, done
from gateway.web.console.second_request import SecondRequest, differing
from gateway.web.console.wording import NOTICES, STEPS, sentence, term
from gateway.web.problems import Problem
from gateway.web.reading import in_background

router = APIRouter()
_URGENCY = ("needs_coordinator", "exhausted", "calling", "assigned", "scheduled", "cancelled", "completed")
_CLOSED_SHOWN = 8


@dataclass(frozen=True)
class LiveCall:
    """A call in progress."""

    id: str
    aircraft: str
    step: str
    doing: str
    """The step, in words."""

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
    can_try_again: bool
    may_answer: set[str]
    """The aircraft whose acceptance would still count, as their link and their texts say."""
    second_requests: list[SecondRequest]
    outlook: Outlook
    weather: Weather | None
    repeats: Repeats
    related: dict[str, Mission]
    """The requests that it is linked with, or that may be the same incident, by id."""


@router.get("/")
async def board_page(page: Coordinator) -> Response:
    return page.render("board.html", **await _board(page))


@router.get("/live/board")
async def board_part(page: Coordinator) -> Response:
    return page.render("board_part.html", **await _board(page))


@router.post("/demo")
async def start_scenario(page: Coordinator) -> Response:
    demo, name = page.console.demo, page.field("scenario")
    if not demo or page.access.is_limited or name not in demo.scenarios:
        raise Problem(404, "There is no such scenario." if demo else "Scenarios run only in the demo.")
    demo.start(name)
    return done(f"Starting {name}.")


async def _board(page: PageRequest) -> dict[str, Any]:
    board = page.context.dispatcher.board
    draft, ours = Draft(board, page.rules, time.time()), page.context.missions.values()
    # A closed request stays up while a provider has still to be told to stand down.
    shown = [each for each in ours if not each.ended or each.calls or each.untold]
    shown.sort(key=lambda each: (_URGENCY.index(each.state), each.opened_at))
    up = {each.id for each in shown}
    closed = sorted((each for each in ours if each.id not in up), key=lambda m: -(m.ended_at or 0))
    stored = await page.read(lambda db: [(_last_call(db, each), _advice(db, each)) for each in shown])
    each_stored = giving_way(zip(shown, stored, strict=True))
    cards = await in_background(lambda: [_card(page, draft, mission, *rest) for mission, rest in each_stored])
    undelivered = await page.read(lambda db: outbox.failed_by_request(db, page.access))
    return {
        "cards": cards,
        "incidents": overviews.mass_casualties(draft, page.access),
        "waiting": overviews.waiting(draft, page.access),
        "closed": closed[:_CLOSED_SHOWN],
        "fleet": fleet(page),
        "undelivered": undelivered,
    }


def _last_call(db: Connection, mission: Mission) -> calls.CallRecord | None:
    """The later of the last call that asked a provider and the last that told one something, if anything was said."""
    if mission.calls:
        return None
    asked = [each.call_id for each in mission.attempts if each.call_id]
    told = [each.call_ids[-1] for each in mission.notices if each.call_ids]
    found = [call for call_id in {*asked[-1:], *told[-1:]} if (call := calls.one(db, call_id)) and call.entries]
    return max(found, key=lambda call: call.started_at, default=None)


def _doing(mission: Mission, call_id: str, step: str) -> str:
    """A call's step is the last question put, which says nothing once the decision has been made."""
    aircraft, attempt = mission.calls[call_id].aircraft, mission.attempt_on(call_id)
    decided = not attempt or attempt.outcome is not None
    if not decided or step not in ("speaking", "readout", *(("decision", "confirm") if attempt else ())):
        return STEPS.get(step) or sentence(term(step))
    if pending := mission.pending(aircraft):
        return f"Being told {NOTICES[pending[0].kind]}"
    return "Hearing the details" if mission.assignment(aircraft) else "Ending the call"


def _advice(db: Connection, mission: Mission) -> list[Json]:
    """Newest first."""
    return [each.data for each in reversed(trail.of(db, mission.id, "advice"))]


def _card(
    page: PageRequest, draft: Draft, mission: Mission, earlier: calls.CallRecord | None, advice: list[Json]
) -> Card:
    lines, transcripts = [], []
    for each in mission.calls.values():
        if call := page.context.call(each.id):
            lines.append(LiveCall(each.id, each.aircraft, call.step, _doing(mission, each.id, call.step)))
        entries = sorted(page.console.changes.transcripts.get(each.id, ()), key=lambda entry: entry["at"])
        transcripts.append(Transcript(each.id, each.aircraft, entries, live=True))
    if earlier:
        transcripts.append(Transcript(earlier.id, earlier.aircraft or "", earlier.entries, live=False))
    plan = plan_for(draft, mission) if mission.open_slots else Plan()
    waiting = remaining(mission, plan)
    asked = next((each for each in plan.order if mission.asking(each.aircraft)), None)
    flying = {each.aircraft for each in mission.flying}
    return Card(
        mission,
        lines,
        transcripts,
        [each for each in waiting if each is not asked],
        asked_elsewhere(draft, mission) if waiting else set(),
        [each for each in plan.excluded if each.aircraft not in flying],
        asked,
        advice,
        mission.stop == "exhausted" and can_try_again(draft, mission),
        {each.aircraft for each in mission.attempts if instruction(draft, mission, each.aircraft) == "answer"},
        differing(mission),
        outlook(mission, page.rules, draft.now),
        page.rules.weather,
        repeats_for(draft, mission),
        {
            each.id: each
            for each in draft.besides(mission)
            if each.id in (mission.linked_to, *mission.similar) or each.linked_to == mission.id
        },
    )
