"""A coordinator's actions: each dialog, and what it posts. They go through the same code as the API's."""

import time
from typing import Any, get_args
from urllib.parse import parse_qsl, urlencode

from fastapi import APIRouter, Response

from gateway.cad.views import Json
from gateway.dispatch.cancellation import Cancellation, Ground, Role
from gateway.dispatch.cascade.draft import Draft
from gateway.dispatch.cascade.queries import plan_for
from gateway.dispatch.terms import Reason, WeatherAt
from gateway.web import actions, calls, center
from gateway.web.console import request_fields
from gateway.web.console.page_request import Coordinator, PageRequest, done
from gateway.web.problems import Problem

router = APIRouter()
_CHOICES = {"roles": get_args(Role), "grounds": get_args(Ground), "reasons": get_args(Reason)}
_DIALOGS = ("answer", "amend", "cancel", "choose", "complete", "progress", "resume", "skip", "upgrade")
_DONE = {
    "amend": "Amended.",
    "answer": "Answer entered.",
    "approve": "Go-ahead given.",
    "cancel": "The cancellation is verified.",
    "choose": "Asking it now.",
    "complete": "Completed.",
    "pause": "Calls are paused.",
    "progress": "Recorded.",
    "resume": "Calls go on.",
    "skip": "Skipped.",
    "upgrade": "Upgraded to a response.",
}


@router.get("/requests/{request_id}/do/{action}")
async def dialog(request_id: str, action: str, page: Coordinator, aircraft: str = "", stage: str = "") -> Response:
    if action not in _DIALOGS:
        raise Problem(404, "There is no such action.")
    mission = await page.context.mission(request_id)
    values: dict[str, Any] = {"mission": mission, "aircraft": aircraft, "stage": stage, "action": action}
    if action == "amend":
        shown = request_fields.shown(mission.request)
        values |= {"groups": request_fields.GROUPS, "shown": shown, "was": urlencode(shown)}
    elif action == "cancel":
        values["ruling"] = actions.ruling_on(mission, Cancellation(), page.rules.policy)
    elif action == "choose":
        plan = plan_for(Draft(page.context.dispatcher.board, page.rules, time.time()), mission)
        values["excluded"] = {each.aircraft: each.reason for each in plan.excluded}
    return page.render(f"do/{action}.html", **_CHOICES, places=get_args(WeatherAt), **values)


@router.post("/requests/{request_id}/do/{action}")
async def act(request_id: str, action: str, page: Coordinator) -> Response:
    if action not in actions.BODIES:
        raise Problem(404, "There is no such action.")
    body = page.context.validated(actions.BODIES[action], _content(page, action))
    ruling = (await actions.perform(page.context, request_id, action, body)).ruling
    if ruling and ruling.verdict != "verified":
        raise Problem(409, f"Recorded, but NOT cancelled: it is {ruling.verdict}. The request goes on.")
    return done(_DONE[action])


@router.post("/requests/{request_id}/ruling")
async def ruling_so_far(request_id: str, page: Coordinator) -> Response:
    """What the county's rule makes of the cancellation as typed. Nothing is recorded."""
    body = page.context.validated(actions.CancellationBody, _content(page, "cancel"))
    mission = await page.context.mission(request_id)
    return page.render("do/ruling.html", ruling=actions.ruling_on(mission, body.cancellation, page.rules.policy))


@router.post("/requests/{request_id}/notices/{notice_id}")
async def pass_on(request_id: str, notice_id: str, page: Coordinator) -> Response:
    await actions.pass_on(page.context, request_id, notice_id, page.by)
    return done("Marked as told.")


@router.post("/alerts/{alert_id}")
async def acknowledge(alert_id: str, page: Coordinator) -> Response:
    await center.acknowledge(page.context, alert_id, page.by)
    return done("Acknowledged.")


@router.post("/calls/{call_id}/take-over")
async def take_over(call_id: str, page: Coordinator) -> Response:
    await calls.take_over(page.context, call_id, page.by)
    return done("The desk phone will ring.")


def _content(page: PageRequest, action: str) -> Json:
    """The form as the API's body. Who acts comes from the session, and never from the form."""
    names = actions.BODIES[action].model_fields
    content: Json = {name: page.field(name).strip() for name in names if page.field(name).strip()}
    if action == "amend":
        content["changes"] = _changes(page)
    if action == "answer":
        content["turndowns_told"] = page.form.getlist("turndowns_told")
    if eta := content.get("eta_minutes"):
        if not (eta.isascii() and eta.isdigit() and len(eta) <= 3):
            raise Problem.in_field("eta_minutes", "must be whole minutes, from 0 to 999")
        content["eta_minutes"] = int(eta)
    return content | {"by": page.by}


def _changes(page: PageRequest) -> Json:
    """Only what was edited, so that an amendment that CAD made while the dialog was open is not undone."""
    was = dict(parse_qsl(page.field("was")))
    edited = {name: text for name, text in request_fields.values(page.form).items() if text != was.get(name, "")}
    if not edited:
        raise Problem(422, "Nothing was changed.")
    return request_fields.nested(edited)
