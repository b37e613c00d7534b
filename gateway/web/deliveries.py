"""Messages that CAD has not taken yet, and sending a parked one again."""

import time
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from sqlalchemy import Connection

from gateway.cad.views import Json, timestamp
from gateway.store import outbox
from gateway.web.actions import Action
from gateway.web.context import Context, Given
from gateway.web.keys import needs
from gateway.web.problems import Problem
from gateway.web.reading import json_array

router = APIRouter(prefix="/deliveries")


@router.get("", response_model=list[Json], dependencies=[needs("read")])
async def list_deliveries(
    context: Given,
    state: outbox.State | None = None,
    limit: Annotated[int, Query(ge=1, le=1000)] = 100,
    after: Annotated[int, Query(ge=0, lt=2**31)] = 0,
) -> Response:
    """The messages that CAD has not taken, oldest first and without their bodies. For the next page, give the last
    `sequence` as `after`.

    Each has `id` (its `webhook-id`), `sequence`, `type`, `request_id`, `replayed`, `outcome` (the name of its
    `[[outcome]]`, or null for a webhook), `state`, `queued_at`, `parked_at`, `tries` and `cause`. The cause is the last
    failure, such as `HTTP 422`: it is for people, and its wording may change.
    """
    database = context.dispatcher.database
    return await database.read(
        lambda db: json_array(map(_view, outbox.undelivered(db, state, limit, after, context.access)))
    )


@router.post("/{message_id}/replay", status_code=202, dependencies=[needs("act")])
async def replay_delivery(message_id: str, http: Request, context: Given) -> Response:
    """Queues a parked message anew. The answer is 409 if it is not parked, and 404 if it is unknown or delivered."""
    await replay(context, (await context.body(http, Action)).by, message_id)
    return Response(status_code=202)


async def replay(context: Context, by: str, message_id: str | None = None) -> int:
    """One parked message, or all. Returns how many."""

    def unpark(db: Connection) -> int:
        if message_id is not None:
            if not message_id.isprintable() or not (found := outbox.one(db, message_id, context.access)):
                raise Problem(404, "There is no such undelivered message.")
            if found.state != "parked":
                raise Problem(409, "That message is not parked. It is still being sent.")
        return outbox.replay(db, time.time(), by, message_id, context.access)

    count = await context.dispatcher.database.run(unpark)
    context.dispatcher.stir()
    return count


def _view(delivery: outbox.Delivery) -> Json:
    names = ("id", "sequence", "state", "type", "request_id", "tries", "cause", "replayed")
    times = {"queued_at": timestamp(delivery.queued_at), "parked_at": timestamp(delivery.parked_at)}
    return {name: getattr(delivery, name) for name in names} | {"outcome": delivery.destination or None} | times
