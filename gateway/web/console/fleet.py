"""The status of each aircraft."""

import time
from dataclasses import dataclass

from fastapi import APIRouter, Response

from gateway.dispatch.cascade.draft import Draft
from gateway.dispatch.cascade.queries import fresh_status
from gateway.dispatch.cascade.state import Mission, Turndown
from gateway.dispatch.position import Position
from gateway.dispatch.roster import Aircraft, Status
from gateway.web import center
from gateway.web.console.page_request import Coordinator, PageRequest, done
from gateway.web.console.refusals import in_plain_words
from gateway.web.console.wording import term

router = APIRouter()


@dataclass(frozen=True)
class FleetEntry:
    aircraft: Aircraft
    status: Status | None
    """Only a report that has not expired."""
    state: str
    mission: Mission | None
    turndown: Turndown | None
    """Its latest, while recent. A turndown does not make it unavailable, but a coordinator should see it."""

    @property
    def report(self) -> str:
        """Its status in words. The position is left out, since a tracker changes that every few seconds."""
        if not (status := self.status):
            return ""
        words = ["available" if status.available else "unavailable"]
        words += ["airborne"] * status.airborne + ["away from base"] * status.away_from_base
        return ", ".join(words) + (f": {status.note}" if status.note else "")

    @property
    def position(self) -> Position | None:
        """Unknown for one that is away from base with no position given."""
        away = self.status and (self.status.position or self.status.away_from_base)
        return self.status.position if self.status and away else self.aircraft.base


def fleet(page: PageRequest) -> list[FleetEntry]:
    draft = Draft(page.context.dispatcher.board, page.rules, time.time())
    return [_standing(draft, each) for each in page.rules.roster.aircraft]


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
        report = page.context.validated(center.StatusReport, given | {"by": page.by, "reported_at": None})
    page.context.check_area(report.position, "position")
    await center.take_report(page.context, entry.aircraft, report)
    now = _entry(page, entry.aircraft.name)
    busy = f" It is still {term(now.state)} for {now.mission.request.incident}." if now.mission else ""
    return done(now.report and f"{now.aircraft.name} is reported {now.report}.{busy}")


def _entry(page: PageRequest, name: str) -> FleetEntry:
    draft = Draft(page.context.dispatcher.board, page.rules, time.time())
    return _standing(draft, center.in_roster(page.context, name))


def _standing(draft: Draft, aircraft: Aircraft) -> FleetEntry:
    status, missions = fresh_status(draft, aircraft.name), draft.missions.values()
    since = draft.now - draft.policy.turndown_memory_minutes * 60
    recent = [t for each in missions for t in each.turndowns if t.aircraft == aircraft.name and t.at >= since]
    last = max(recent, key=lambda each: each.at, default=None)
    for mission in missions:
        if held := mission.assignment(aircraft.name):
            return FleetEntry(aircraft, status, "committed" if held.kind == "response" else "on_standby", mission, None)
    if asking := next((each for each in missions if each.asking(aircraft.name)), None):
        return FleetEntry(aircraft, status, "being_asked", asking, last)
    return FleetEntry(aircraft, status, "unavailable" if status and not status.available else "available", None, last)
