"""Messages that CAD has not taken, and sending the parked ones again."""

from typing import Any

from fastapi import APIRouter, Response
from sqlalchemy import Connection

from gateway.store import outbox
from gateway.web.console.page_request import Coordinator, done
from gateway.web.deliveries import replay

router = APIRouter()
_MOST_SHOWN = 50


@router.get("/deliveries")
async def deliveries_page(page: Coordinator) -> Response:
    return page.render("deliveries.html", **await page.read(_undelivered))


@router.get("/live/deliveries")
async def deliveries_part(page: Coordinator) -> Response:
    return page.render("deliveries_part.html", **await page.read(_undelivered))


@router.post("/deliveries/replay")
async def replay_all(page: Coordinator) -> Response:
    count = await replay(page.context, page.by)
    return done(f"Replaying {count} message{'' if count == 1 else 's'}." if count else "Nothing is parked.")


@router.post("/deliveries/{message_id}/replay")
async def replay_one(message_id: str, page: Coordinator) -> Response:
    await replay(page.context, page.by, message_id)
    return done("Replaying the message.")


def _undelivered(db: Connection) -> dict[str, Any]:
    states: tuple[outbox.State, ...] = ("parked", "waiting")
    shown = {state: outbox.undelivered(db, state, _MOST_SHOWN) for state in states}
    return {
        "shown": shown,
        "counts": {state: outbox.backlog(db, state)[0] for state in states},
        "incidents": outbox.incidents(db, [*shown["parked"], *shown["waiting"]]),
    }
