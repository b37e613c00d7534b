"""The status of each aircraft."""

import math
import time
from collections.abc import Iterable
from dataclasses import dataclass

from fastapi import APIRouter, Response

from gateway.cad.views import Json
from gateway.dispatch.availability import hold_on, how_long, why_last
from gateway.dispatch.cascade.draft import Draft
from gateway.dispatch.cascade.queries import fresh_status, presumed_out, why_out_of_service
from gateway.dispatch.cascade.records import Turndown
from gateway.dispatch.cascade.state import Mission
from gateway.dispatch.cascade.turndowns import nearby_seconds
from gateway.dispatch.periods import read_end
from gateway.dispatch.position import Position
from gateway.dispatch.roster import Aircraft, Status
from gateway.web import center
from gateway.web.console.page_request import Coordinator, PageRequest, done
from gateway.web.console.refusals import in_plain_words
from gateway.web.console.wording import term
from gateway.web.problems import Problem

router = APIRouter()


@dataclass(frozen=True)
class FleetEntry:
    aircraft: Aircraft
    status: Status | None
    """Only a report that has not expired."""
    state: str
    mission: Mission | None
    """The request that has it, if the viewer may read that."""
    turndown: Turndown | None
    """Its latest, while recent. A coordinator should see it, even if it has set no status."""
    lasts: str
    """How long its status says that it holds."""
    kept_back: str | None
    """Why it is not asked, or asked last, if its status does not say."""
    base_hold: Status | None

    @property
    def report(self) -> str:
        """Its status in words. The position is left out, since a tracker changes that every few seconds."""
        if not (status := self.status):
            return ""
        words = ["available" if status.available else f"unavailable{self.lasts}"]
        words += ["airborne"] * status.airborne + ["away from base"] * status.away_from_base
        return ", ".join(words) + (f": {status.note}" if status.note else "")

    @property
    def position(self) -> Position | None:
        """Unknown for one that is away from base with no position given."""
        away = self.status and (self.status.position or self.status.away_from_base)
        return self.status.position if self.status and away else self.aircraft.base


def fleet(page: PageRequest) -> list[FleetEntry]:
    return _entries(page, page.context.fleet)


@router.get("/aircraft/status")
async def status_dialog(name: str, page: Coordinator) -> Response:
    return page.render("status.html", entry=_entry(page, name))


@router.post("/aircraft/status")
async def report_status(page: Coordinator) -> Response:
    entry = _entry(page, page.field("name"))
    if entry.status and page.form.get("report_seen", entry.report) != entry.report:
        return page.changed([f"{entry.aircraft.name} has been reported {entry.report}."], "status.html", entry=entry)
    given = {name: page.field(name) for name in center.StatusReport.model_fields if page.field(name).strip()}
    with in_plain_words():
        lasting = _lasting(page) if page.field("available") == "no" else {}
        report = page.context.validated(center.StatusReport, given | lasting | {"by": page.by, "reported_at": None})
    page.context.check_area(report.position, "position")
    await center.take_report(page.context, entry.aircraft, report)
    now = _entry(page, entry.aircraft.name)
    busy = f" It is still {term(now.state)} for {now.mission.request.incident}." if now.mission else ""
    still = f" {now.kept_back}" if now.kept_back else ""
    return done(now.report and f"{now.aircraft.name} is reported {now.report}.{busy}{still}")


@router.get("/bases/hold")
async def hold_dialog(name: str, page: Coordinator) -> Response:
    return page.render("base_hold.html", **_base(page, name))


@router.post("/bases/hold")
async def hold_base(page: Coordinator) -> Response:
    base = _base(page, name := page.field("name"))
    if page.field("hold_seen") != base["words"]:
        return page.changed([f"{base['name']} is now {base['words']}."], "base_hold.html", **base)
    if page.field("held") == "no":
        await center.lift_hold(page.context, name, page.by)
    else:
        with in_plain_words():
            hold = page.context.validated(center.BaseHold, _lasting(page) | {"note": page.field("note"), "by": page.by})
        await center.set_hold(page.context, name, hold)
    return done(f"{base['name']} is {_base(page, name)['words']}.")


def _lasting(page: PageRequest) -> Json:
    """The form's period, as the API's fields."""
    if not (period := page.field("period").strip()):
        return {}
    try:
        end = read_end(period, time.time(), page.clock.zone)
    except ValueError as error:
        raise Problem.in_field("period", str(error)) from error
    return {"until_further_notice": True} if math.isinf(end) else {"until": page.clock.local(end)}


def _base(page: PageRequest, name: str) -> Json:
    based, now = center.based_at(page.context, name), time.time()
    hold = hold_on(based[0], page.context.dispatcher.board.center.base_holds, now)
    words = f"on hold{how_long(hold, now, page.clock.zone)}" if hold else "not on hold"
    return {"name": based[0].base_name, "based": based, "hold": hold, "words": words}


def _entry(page: PageRequest, name: str) -> FleetEntry:
    return _entries(page, [center.in_roster(page.context, name)])[0]


def _entries(page: PageRequest, listed: Iterable[Aircraft]) -> list[FleetEntry]:
    """The requests are read once, and not once for each aircraft."""
    draft = Draft(page.context.dispatcher.board, page.rules, time.time())
    missions, zone, since = list(draft.missions.values()), draft.rules.zone, draft.now - nearby_seconds(draft)
    recent = [turndown for each in missions for turndown in each.turndowns if turndown.at >= since]
    declined = {each.aircraft: each for each in sorted(recent, key=lambda each: each.at)}
    holding = {held.aircraft: (each, held.kind) for each in reversed(missions) for held in each.flying}
    asking = {each.ask.aircraft: each for each in reversed(missions) if each.ask}

    def entry(aircraft: Aircraft) -> FleetEntry:
        name, out = aircraft.name, why_out_of_service(draft, aircraft)
        status, presumed = fresh_status(draft, name), presumed_out(draft, name)
        mission, kind = holding.get(name) or (asking.get(name), None)
        if mission:
            state = "committed" if kind == "response" else "on_standby" if kind else "being_asked"
        else:
            state = "unavailable" if out else "presumed_unavailable" if presumed else "available"
        kept_back = out or (why_last(presumed, draft.now, zone) if presumed else None)
        return FleetEntry(
            aircraft,
            status,
            state,
            mission if mission and page.access.covers(mission.jurisdiction) else None,
            None if kind else declined.get(name),
            lasts=how_long(status, draft.now, zone) if status else "",
            kept_back=None if status and not status.available else kept_back,
            base_hold=hold_on(aircraft, draft.center.base_holds, draft.now),
        )

    return [*map(entry, listed)]
