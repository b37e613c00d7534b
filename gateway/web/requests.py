"""Making requests, and reading them back with their trails."""

import contextlib
from collections.abc import AsyncIterator
from typing import Annotated

from fastapi import APIRouter, Header, HTTPException, Query, Request, Response
from pydantic import Field, ValidationError
from sqlalchemy import Connection

from gateway.cad.views import Json, timestamp
from gateway.dispatch.access import Access
from gateway.dispatch.activation import Incident, assess
from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.commands import Refused
from gateway.dispatch.fields import Text, tidy
from gateway.dispatch.outside import ArrangedFlight, OutsideTurndown
from gateway.dispatch.request import Request as FlightRequest
from gateway.dispatch.terms import State
from gateway.dispatcher import KeyReused
from gateway.errors import InputError
from gateway.store import board, trail
from gateway.store.database import Unavailable
from gateway.web.context import Context, Given, key_name
from gateway.web.keys import admit, needs
from gateway.web.problems import Problem, as_problem
from gateway.web.reading import json_array

router = APIRouter()
_LONGEST_KEY = 255
IdempotencyKey = Annotated[str | None, Header(json_schema_extra={"maxLength": _LONGEST_KEY})]


class NewRequest(FlightRequest):
    """A request, with what happened before it reached us."""

    turndowns: Annotated[tuple[OutsideTurndown, ...], Field(max_length=50)] = ()
    """Up to 50 turndowns that somebody else was given. Providers hear them like any other."""
    arranged: ArrangedFlight | None = None
    """A flight that was arranged by hand. Its aircraft is assigned, nobody is asked for that slot, and its crew is
    phoned any turndown that the gateway knows of. The key needs the scope `act` too."""
    jurisdiction: Text = None
    """One of the key's. Without it, the position chooses among them."""

    @property
    def request(self) -> FlightRequest:
        given = self.model_fields_set & FlightRequest.model_fields.keys()
        return FlightRequest.model_construct(
            given, **{name: getattr(self, name) for name in FlightRequest.model_fields}
        )


class NewIncident(Incident):
    jurisdiction: Text = None
    """One of the key's. Without it, the position chooses among them."""


def _check_key(key: str | None) -> None:
    """Not left to FastAPI, which would refuse the request before anything could raise an alert."""
    if key and len(key) > _LONGEST_KEY:
        raise Problem.in_field("Idempotency-Key", f"must have at most {_LONGEST_KEY} characters")


@contextlib.asynccontextmanager
async def _alerting(context: Context, http: Request) -> AsyncIterator[None]:
    """A patient is behind a refused request, and a CAD may show its refusal to nobody."""
    try:
        yield
    except (Problem, HTTPException, ValidationError, InputError, KeyReused, Refused) as error:
        incident = getattr(http.state, "incident", None)
        about = f"Incident {tidy(str(incident)[:60])}: a" if incident else "A"
        cause = tidy(as_problem(error).detail[:300])
        text = f"{about} request from CAD was refused, and started no calls. Enter it by hand. Cause: {cause}"
        with contextlib.suppress(Unavailable):
            await context.dispatcher.submit(
                events.Alerted(
                    at=0, by=key_name(http), kind="request_refused", text=text, jurisdiction=context.access.home
                )
            )
        raise


@router.post("/requests", status_code=202, dependencies=[needs("request")])
async def make_request(http: Request, reply: Response, context: Given, idempotency_key: IdempotencyKey = None) -> Json:
    """Stores a request and starts the calls. The reply is the request, with its `Location`.

    An `Idempotency-Key` of up to 255 characters must be unique across all senders. A repeat returns the request that it
    first made, for as long as that is kept. The same key with a different body gets 422. A refused request raises the
    alert `request_refused`, since a patient is behind it.
    """
    async with _alerting(context, http):
        body = await context.body(http, NewRequest)
        _check_key(idempotency_key)
        context.check_area(body.location.coordinates, "location.coordinates")
        if body.arranged:
            await admit(http, context, "act")
        request_id = await context.dispatcher.request(
            body.request,
            key=context.own_key(idempotency_key),
            turndowns=body.turndowns,
            arranged=body.arranged,
            placement=context.place(body.location.coordinates, body.jurisdiction),
        )
    if sender := key_name(http):
        await context.log_sender(request_id, sender)
    reply.headers["Location"] = f"/v1/requests/{request_id}"
    return await context.view(request_id, reply)


@router.post("/incidents", dependencies=[needs("request")])
async def assess_incident(http: Request, context: Given, idempotency_key: IdempotencyKey = None) -> Json:
    """Says whether the policy wants an aircraft for an incident. It takes a request's fields without `kind`, usually
    with `criteria`, and an `Idempotency-Key` as a request does.

    The reply has `decision` (`response`, `standby` or `none`), `rule`, `reason`, `advisories[]` (`rule`, `text`) and
    `request`. That is null unless `center.activation` is `call`, which also starts the calls. An incident whose request
    closed in the last 24 hours starts no new one this way.
    """
    rules = context.dispatcher.rules
    calling = [each.name for each in rules.within(context.access) if _activation(context, each.name) == "call"]
    async with _alerting(context, http) if calling else contextlib.nullcontext():
        incident = await context.body(http, NewIncident)
        _check_key(idempotency_key)
        context.check_area(incident.location.coordinates, "location.coordinates")
        placement = context.place(incident.location.coordinates, incident.jurisdiction)
        assessment = assess(incident, rules.policy_of(placement.jurisdiction))
        request_id = None
        if placement.jurisdiction in calling and assessment.decision != "none":
            decided_by = f"{assessment.rule or 'policy'}: {assessment.reason}"
            request, key = incident.request(assessment.decision), context.own_key(idempotency_key)
            made = await context.dispatcher.request(request, key=key, decided_by=decided_by, placement=placement)
            request_id = made or None
        data = {"incident": incident.incident, **assessment.model_dump(mode="json")}
        await context.log(request_id, "incident.assessed", None, **data)
    if request_id and (sender := key_name(http)):
        await context.log_sender(request_id, sender)
    return assessment.model_dump(mode="json") | {"request": request_id and await context.view(request_id)}


def _activation(context: Context, jurisdiction: str) -> str:
    return (context.dispatcher.rules.jurisdictions.get(jurisdiction) or context.center).activation


@router.get("/requests", response_model=list[Json], dependencies=[needs("read")])
async def list_requests(
    context: Given,
    state: State | None = None,
    incident: str | None = None,
    jurisdiction: str | None = None,
    before: str | None = None,
    limit: Annotated[int, Query(ge=1, le=200)] = 50,
) -> Response:
    """The requests, newest first. For the next page, give the last one's id as `before`."""
    last = await context.mission(before) if before else None
    access = Access((context.place(None, jurisdiction).jurisdiction,)) if jurisdiction else context.access

    def read(db: Connection) -> Response:
        missions = board.newest(db, limit=limit, state=state, incident=incident, before=last, access=access)
        return json_array(context.dispatcher.views.read(db, mission) for mission in missions)

    return await context.dispatcher.database.read(read)


@router.get("/requests/{request_id}", dependencies=[needs("read")])
async def read_request(request_id: str, reply: Response, context: Given) -> Json:
    """The [request](replies.md), with its version as the `ETag`."""
    return await context.view(request_id, reply)


@router.get("/requests/{request_id}/trail", response_model=list[Json], dependencies=[needs("read")])
async def read_trail(request_id: str, context: Given) -> Response:
    """Every event and decision, as `{sequence, at, type, by, data}`. The types of inputs begin with `input.`."""
    await context.mission(request_id)
    return await context.dispatcher.database.read(lambda db: json_array(map(_trail_view, trail.of(db, request_id))))


def _trail_view(entry: trail.TrailEntry) -> Json:
    at = timestamp(entry.at)
    return {"sequence": entry.sequence, "at": at, "type": entry.type, "by": entry.by, "data": entry.data}
