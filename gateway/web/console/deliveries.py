"""Messages that CAD has not taken, and replaying or discarding the parked ones."""

import time
from typing import Any

from fastapi import APIRouter, Response
from sqlalchemy import Connection

from gateway.dispatch.access import Access
from gateway.dispatch.fields import Model, Prose
from gateway.store import outbox
from gateway.web.console.page_request import Admin, Coordinator, done
from gateway.web.deliveries import replay
from gateway.web.problems import Problem

router = APIRouter()
_MOST_SHOWN = 50
_NOT_PARKED = "Nothing was discarded: that message is no longer parked."


class _Discarding(Model):
    reason: Prose


@router.get("/deliveries")
async def deliveries_page(page: Coordinator) -> Response:
    return page.render("deliveries.html", **await page.read(lambda db: _undelivered(db, page.access)))


@router.get("/live/deliveries")
async def deliveries_part(page: Coordinator) -> Response:
    return page.render("deliveries_part.html", **await page.read(lambda db: _undelivered(db, page.access)))


@router.post("/deliveries/replay")
async def replay_all(page: Coordinator) -> Response:
    if not (count := await replay(page.context, page.by)):
        raise Problem(409, "Nothing was replayed: no message is parked any longer.")
    return _replaying(count)


@router.post("/deliveries/{message_id}/replay")
async def replay_one(message_id: str, page: Coordinator) -> Response:
    try:
        return _replaying(await replay(page.context, page.by, message_id))
    except Problem as problem:
        cause = "is already being sent again" if problem.status == 409 else "no longer waits for CAD"
        raise Problem(problem.status, f"Nothing was replayed: that message {cause}.") from None


@router.get("/admin/deliveries/{message_id}/discard")
async def discard_dialog(message_id: str, page: Admin) -> Response:
    message = await page.read(lambda db: _parked(db, message_id, page.access))
    incidents = await page.read(lambda db: outbox.incidents(db, [message]))
    return page.render("discard.html", message=message, incident=incidents.get(message.request_id or ""))


@router.post("/admin/deliveries/{message_id}/discard")
async def discard(message_id: str, page: Admin) -> Response:
    """Gives up a parked message that will never be taken. The audit log keeps who did, and why."""
    reason = _Discarding(reason=page.field("reason")).reason
    by, access = page.by, page.access
    if not await page.write(lambda db: outbox.discard(db, _parked(db, message_id, access), time.time(), by, reason)):
        raise Problem(409, _NOT_PARKED)
    page.context.dispatcher.stir()
    return done("The message is discarded, and will never be sent.")


def _parked(db: Connection, message_id: str, access: Access) -> outbox.Delivery:
    found = outbox.one(db, message_id, access) if message_id.isprintable() else None
    if not found or found.state != "parked":
        raise Problem(409 if found else 404, _NOT_PARKED)
    return found


def _replaying(count: int) -> Response:
    """A replay only queues, so this must not read as if CAD had the message."""
    return done(f"Replaying {count} message{'' if count == 1 else 's'}. Each stays under Waiting until CAD takes it.")


def _undelivered(db: Connection, access: Access) -> dict[str, Any]:
    states: tuple[outbox.State, ...] = ("parked", "waiting")
    shown = {state: outbox.undelivered(db, state, _MOST_SHOWN, access=access) for state in states}
    return {
        "shown": shown,
        "counts": {state: outbox.backlog(db, state, access)[0] for state in states},
        "incidents": outbox.incidents(db, [*shown["parked"], *shown["waiting"]]),
    }
