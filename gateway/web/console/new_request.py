"""The request form, for a center with no CAD link."""

import re
import secrets
import time
from dataclasses import dataclass, field

from fastapi import APIRouter, Response

from gateway.cad.views import Json
from gateway.dispatch.cascade import events, step
from gateway.dispatch.cascade.draft import Draft
from gateway.dispatch.cascade.queries import asked_elsewhere, plan_for
from gateway.dispatch.cascade.records import Turndown
from gateway.dispatch.cascade.state import Mission
from gateway.dispatch.jurisdictions import Placement
from gateway.dispatch.outside import ArrangedFlight
from gateway.dispatch.position import Position
from gateway.dispatch.ranking import Plan
from gateway.dispatch.request import Request
from gateway.dispatcher import KeyReused
from gateway.store import board, chain
from gateway.web.console import request_fields
from gateway.web.console.page_request import Coordinator, PageRequest, go_to
from gateway.web.console.refusals import in_plain_words
from gateway.web.problems import Problem

router = APIRouter()
_RECENT = 200
# So that the position and the order can be shown before the rest is typed.
_STAND_INS = {"incident": "(new)", "agency": "(none)", "nature": "(none)"}


@dataclass(frozen=True)
class Preview:
    position: Position | None = None
    plan: Plan | None = None
    turndowns: list[Turndown] = field(default_factory=list)
    busy: set[str] = field(default_factory=set)
    """The aircraft whose answer another incident awaits."""
    already_open: Mission | None = None
    faults: list[tuple[str, str]] = field(default_factory=list)
    placement: Placement = field(default_factory=Placement)
    mission: Mission | None = None
    """As it would be just after it is sent."""

    @property
    def fingerprint(self) -> str:
        """Of what must have been on the screen before the request is sent."""
        order = self.plan and [each.aircraft for each in self.plan.order]
        already = self.already_open and self.already_open.id
        mission = self.mission
        by_hand = mission and [(each.aircraft, each.stage) for each in mission.assignments]
        pick_up = mission and str(mission.request.pick_up_at)
        return chain.checksum([str(self.position), order, already, self.placement.jurisdiction, by_hand, pick_up])


@router.get("/new")
async def form(page: Coordinator) -> Response:
    recent = await page.read(
        lambda db: board.newest(db, limit=_RECENT, state=None, incident=None, before=None, access=page.access)
    )
    agencies = sorted({each.request.agency for each in recent})
    values = {
        "groups": request_fields.groups(page.rules.roster.capabilities),
        "key": secrets.token_hex(16),
        "preview": Preview(),
    }
    return page.render("new_request.html", agencies=agencies, **values)


@router.post("/new/preview")
async def preview(page: Coordinator) -> Response:
    return page.render("preview.html", preview=preview_of(page))


@router.post("/new")
async def send(page: Coordinator) -> Response:
    request = checked(page, content_of(page))
    key = page.context.own_key(f"console-{page.field('key')[:64]}") if page.field("key") else None
    repeated = await page.read(lambda db: board.recall_key(db, key)) if key else None
    with in_plain_words():
        seen = None if repeated else _preview(page)
    if seen and seen.fingerprint != page.field("seen"):
        raise Problem(409, "Not sent yet. Check the position and the call order, then press Enter again.")
    try:
        with in_plain_words():
            request_id = await page.context.dispatcher.request(
                request, key=key, arranged=arranged_of(page), placement=placement_of(page, request)
            )
    except KeyReused:
        raise Problem(409, "This form was already sent. Find the request on the board, and amend it there.") from None
    if not repeated:
        await page.context.log_sender(request_id, page.by)
    return go_to(f"/#{request_id}")


def content_of(page: PageRequest) -> Json:
    own = {name: page.field(name).strip() for name in ("incident", "kind")}
    return request_fields.nested(request_fields.values(page.form) | own, page.clock)


def checked(page: PageRequest, content: Json) -> Request:
    with in_plain_words():
        request = page.context.validated(Request, content)
        page.context.check_area(request.location.coordinates, "location.coordinates")
    return request


def arranged_of(page: PageRequest) -> ArrangedFlight | None:
    """A time is the latest at which the clocks showed it, counting back from the end of the flight."""
    typed = {name: page.field(f"arranged.{name}").strip() for name in ArrangedFlight.model_fields}
    if not any(typed.values()):
        return None
    if not page.rules.roster.get(typed["aircraft"]):
        raise Problem.in_field("arranged.aircraft", "choose one")
    if not re.fullmatch(r"[0-9]{0,3}", typed["eta_minutes"]):
        raise Problem.in_field("arranged.eta_minutes", "must be whole minutes, from 0 to 999")
    flight: Json = {name: text for name, text in typed.items() if text}
    latest = time.time()
    for name in ("completed_at", "accepted_at"):
        if name in flight:
            flight[name] = page.clock.read_time(typed[name], latest, f"arranged.{name}")
            latest = flight[name].timestamp()
    return ArrangedFlight.model_validate(flight)


def placement_of(page: PageRequest, request: Request) -> Placement:
    """A feed's message, entered by hand, stays within that feed's jurisdictions."""
    feed = page.console.feeds.get(page.field("feed"))
    sender = feed if feed and page.access.includes(feed) else None
    return page.context.place(request.location.coordinates, page.field("jurisdiction"), sender)


def preview_of(page: PageRequest) -> Preview:
    try:
        with in_plain_words():
            return _preview(page)
    except Problem as problem:
        return Preview(faults=list(problem.errors) or [("request", problem.detail)])


def _preview(page: PageRequest) -> Preview:
    content = content_of(page)
    if not any(content["location"].values()):
        return Preview()
    request = checked(page, content | {name: content[name] or text for name, text in _STAND_INS.items()})
    placement, arranged = placement_of(page, request), arranged_of(page)
    now, before = time.time(), page.context.dispatcher.board
    position = request.location.coordinates
    if existing := before.open_for(request, placement=placement):
        return Preview(position, already_open=existing)
    # The cascade is pure, so it can be asked what it would do. Its order is taken from before it asks anyone.
    event = events.Requested(at=now, id="preview", seed="", request=request, arranged=arranged, placement=placement)
    after, _ = step(before, event, page.rules)
    mission, draft = after.missions["preview"], Draft(before, page.rules, now)
    plan, busy = plan_for(draft, mission), asked_elsewhere(draft, mission)
    return Preview(position, plan, mission.turndowns, busy, placement=placement, mission=mission)
