"""A coordinator's actions: each dialog, and what it posts. They go through the same code as the API's."""

import time
from urllib.parse import parse_qsl

from fastapi import APIRouter, Response

from gateway.cad.views import Json
from gateway.dispatch.cascade.commands import Stale
from gateway.dispatch.cascade.state import Mission
from gateway.web import actions, calls, center
from gateway.web.console import dialogs, request_fields, results, second_request
from gateway.web.console.dialogs import Move
from gateway.web.console.page_request import Coordinator, PageRequest, done
from gateway.web.console.refusals import in_plain_words
from gateway.web.problems import Problem

router = APIRouter()
_SCENE = "location.coordinates"
_NOT_SEEN = "not sent yet. Check how they were read, then send it again"


@router.get("/requests/{request_id}/do/{action}")
async def dialog(request_id: str, action: str, page: Coordinator) -> Response:
    _must_exist(action)
    mission = await page.context.mission(request_id)
    return page.render(f"do/{action}.html", **dialogs.values(page, mission, action, dict(page.request.query_params)))


@router.post("/requests/{request_id}/do/{action}")
async def act(request_id: str, action: str, page: Coordinator) -> Response:
    _must_exist(action)
    name, before = dialogs.ACTIONS[action], await page.context.mission(request_id)
    with in_plain_words():
        try:
            content = _content(page, name)
            if name == "amend":
                content["changes"] = _proposed(page, before) if action == "adopt" else _edits(page, before)
            body = page.context.validated(actions.BODIES[name], content)
            result = await actions.perform(page.context, request_id, name, body, seen=_seen(page))
        except Stale as stale:
            about = dict(parse_qsl(page.field("about")))
            values = dialogs.values(page, await page.context.mission(request_id), action, about)
            return page.changed(stale.changes, f"do/{action}.html", **values)
    if result.ruling and result.ruling.verdict != "verified":
        raise Problem(409, f"Recorded, but NOT cancelled: it is {result.ruling.verdict}. The request goes on.")
    after = await page.context.mission(request_id)
    return done(results.in_words(result.notes, after) or results.unnoted(name, page.field("aircraft"), after))


@router.post("/requests/{request_id}/ruling")
async def ruling_so_far(request_id: str, page: Coordinator) -> Response:
    """What the county's rule makes of the cancellation as typed. Nothing is recorded."""
    with in_plain_words():
        body = page.context.validated(actions.CancellationBody, _content(page, "cancel"))
    mission = await page.context.mission(request_id)
    ruling = actions.ruling_on(mission, body.cancellation, page.rules.policy_of(mission.jurisdiction))
    return page.render("do/ruling.html", ruling=ruling)


@router.post("/requests/{request_id}/scene")
async def scene_so_far(request_id: str, page: Coordinator) -> Response:
    """How an amendment's coordinates are read. Nothing is recorded."""
    mission = await page.context.mission(request_id)
    with in_plain_words():
        return page.render("do/scene.html", move=_move(page, mission))


@router.post("/requests/{request_id}/notices/{notice_id}")
async def pass_on(request_id: str, notice_id: str, page: Coordinator) -> Response:
    notes = await actions.pass_on(page.context, request_id, notice_id, page.by)
    return done(results.in_words(notes, await page.context.mission(request_id)))


@router.post("/alerts/{alert_id}")
async def acknowledge(alert_id: str, page: Coordinator) -> Response:
    if all(alert.id != alert_id for _, alert in page.context.alerts()):
        return done("")
    await center.acknowledge(page.context, alert_id, page.by)
    return done("Acknowledged.")


@router.post("/calls/{call_id}/take-over")
async def take_over(call_id: str, page: Coordinator) -> Response:
    await calls.take_over(page.context, call_id, page.by)
    return done("The desk phone will ring.")


def _must_exist(action: str) -> None:
    if action not in dialogs.ACTIONS:
        raise Problem(404, "There is no such action.")


def _seen(page: PageRequest) -> int | None:
    """The request's version when the dialog or the button was drawn."""
    version = page.field("version")
    if version and not (version.isascii() and version.isdigit() and len(version) < 10):
        raise Problem(400, "That did not come from a current page of the console. Reload it.")
    return int(version) if version else None


def _content(page: PageRequest, action: str) -> Json:
    """The form as the API's body. Who acts comes from the session, and never from the form."""
    names = actions.BODIES[action].model_fields
    content: Json = {name: page.field(name).strip() for name in names if page.field(name).strip()}
    if action == "answer":
        content["turndowns_told"] = page.form.getlist("turndowns_told")
    if "at" in content:
        content["at"] = page.clock.read_time(content["at"], time.time(), "at")
    if eta := content.get("eta_minutes"):
        if not (eta.isascii() and eta.isdigit() and len(eta) <= 3):
            raise Problem.in_field("eta_minutes", "must be whole minutes, from 0 to 999")
        content["eta_minutes"] = int(eta)
    return content | {"by": page.by}


def _edited(page: PageRequest, mission: Mission) -> dict[str, str]:
    return request_fields.edited(page.form, dict(parse_qsl(page.field("was"))), mission.request)


def _edits(page: PageRequest, mission: Mission) -> Json:
    if not (edited := _edited(page, mission)):
        raise Problem(422, "Nothing was changed.")
    if _SCENE in edited and str(_move(page, mission).after) != page.field("scene_seen"):
        raise Problem(409, _NOT_SEEN, [(_SCENE, _NOT_SEEN)])
    return request_fields.nested(edited, page.clock)


def _move(page: PageRequest, mission: Mission) -> Move:
    before = mission.request.location.coordinates
    if (typed := _edited(page, mission).get(_SCENE)) is None:
        return Move(before, before)
    location = {"coordinates": typed or None, "description": "(any)"}
    after = mission.request.amended({"location": location}).location.coordinates
    page.context.check_area(after, _SCENE)
    return Move(before, after)


def _proposed(page: PageRequest, mission: Mission) -> Json:
    second = second_request.named(mission, page.field("alert"))
    if not second or second.fingerprint != page.field("rows_seen"):
        raise Stale(["The two requests no longer differ in the way that was shown."])
    return second.alert.proposed
