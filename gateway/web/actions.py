"""What CAD and coordinators can do to a request. Each action says who did it, and returns the request as it now is."""

from typing import Annotated, Any, Literal, Self

from fastapi import APIRouter, Request
from pydantic import Field, model_validator

from gateway.cad.views import Json
from gateway.dispatch.cancellation import Cancellation, Role, Ruling, judge
from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.state import Mission
from gateway.dispatch.fields import Model, Name
from gateway.dispatch.policy import Policy
from gateway.dispatch.terms import Reason, WeatherAt
from gateway.web.context import Context, Given
from gateway.web.keys import needs
from gateway.web.problems import Problem

router = APIRouter(prefix="/requests/{request_id}", dependencies=[needs("act")])
Eta = Annotated[int, Field(ge=0, le=999, strict=True)]
_ALREADY_CANCELLED = Ruling(verdict="verified", rule=None, reason="The request was already cancelled.")


class Action(Model):
    by: Name


class OnAircraft(Action):
    aircraft: Name


class Completion(Action):
    aircraft: Name | None = None


class Approval(Action):
    tier: Name


class Amendment(Action):
    role: Role = "dispatch"
    designee: bool = False
    changes: dict[str, Any] = Field(min_length=1)


class CancellationBody(Cancellation):
    by: Name
    aircraft: Name | None = None
    abort_reason: Reason = "other"
    weather_at: WeatherAt | None = None

    @property
    def cancellation(self) -> Cancellation:
        return Cancellation.model_validate(self.model_dump(include=set(Cancellation.model_fields)))


class Progress(OnAircraft):
    stage: Literal["en_route", "on_scene"] | None = None
    eta_minutes: Eta | None = None

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if self.stage is None and self.eta_minutes is None:
            raise ValueError("needs stage or eta_minutes")
        return self


class Answer(OnAircraft):
    outcome: Literal["accepted", "declined", "checking", "no_answer", "busy", "voicemail"]
    eta_minutes: Eta | None = None
    turndowns_told: tuple[str, ...] = ()
    reason: Reason | None = None
    weather_at: WeatherAt | None = None

    @model_validator(mode="after")
    def _fields_fit(self) -> Self:
        if (self.outcome == "declined") != (self.reason is not None):
            raise ValueError("reason: is required with the outcome declined, and only with it")
        if self.weather_at and self.reason != "weather":
            raise ValueError("weather_at: goes only with the reason weather")
        return self


_PLAIN: dict[str, tuple[type[Action], type[events.OnRequest]]] = {
    "pause": (Action, events.Paused),
    "resume": (Action, events.Resumed),
    "skip": (OnAircraft, events.Skipped),
    "choose": (OnAircraft, events.Chosen),
    "approve": (Approval, events.TierApproved),
    "upgrade": (Action, events.Upgraded),
    "progress": (Progress, events.Progressed),
    "complete": (Completion, events.Completed),
}
"""The actions whose body is their event's fields."""
BODIES: dict[str, type[Model]] = {name: model for name, (model, _) in _PLAIN.items()} | {
    "amend": Amendment,
    "cancel": CancellationBody,
    "answer": Answer,
}


async def perform(context: Context, request_id: str, action: str, body: Model) -> Ruling | None:
    """The API and the console both act through here. Only a cancellation has a ruling."""
    match body:
        case CancellationBody():
            return await _cancel(context, request_id, body)
        case Amendment():
            await _amend(context, request_id, body)
        case Answer():
            await _answer(context, request_id, body)
        case _:
            await _act(context, request_id, _PLAIN[action][1], **body.model_dump())
    return None


async def pass_on(context: Context, request_id: str, notice_id: str, by: str) -> None:
    """A coordinator has passed the notice on by hand."""
    notice = next((each for each in (await context.mission(request_id)).notices if each.id == notice_id), None)
    if not notice:
        raise Problem(404, "There is no such notice.")
    await _act(context, request_id, events.Acknowledged, by, aircraft=notice.aircraft, notice_ids=[notice.id])


async def _act(context: Context, request_id: str, kind: type[events.OnRequest], by: str, **fields: Any) -> None:
    mission = await context.mission(request_id)
    if fields.get("aircraft"):
        fields["aircraft"] = context.aircraft(fields["aircraft"], mission)
    if issubclass(kind, events.FromProvider):
        fields["channel"] = "coordinator"
    await context.dispatcher.submit(kind(at=0, request_id=request_id, by=by, **fields))


async def _amend(context: Context, request_id: str, body: Amendment) -> None:
    unit = context.center.weight_unit
    amended = (await context.mission(request_id)).request.amended(body.changes, {"weight_unit": unit})
    if "location" in body.changes:
        context.check_area(amended.location.coordinates, "location.coordinates")
    await _act(context, request_id, events.Amended, **body.model_dump(), weight_unit=unit)


async def _cancel(context: Context, request_id: str, body: CancellationBody) -> Ruling:
    """One that is not verified is taken and recorded too, and the ruling says what it lacks."""
    ruling = ruling_on(await context.mission(request_id), body.cancellation, context.dispatcher.rules.policy)
    fields = {"aircraft": body.aircraft, "reason": body.abort_reason, "weather_at": body.weather_at}
    await _act(context, request_id, events.CancelAsked, body.by, cancellation=body.cancellation, **fields)
    if ruling.verdict != "verified" and (await context.mission(request_id)).ended == "cancelled":
        return _ALREADY_CANCELLED  # by another, at the same moment
    return ruling


def ruling_on(mission: Mission, cancellation: Cancellation, policy: Policy) -> Ruling:
    """A cancelled request is not judged again: any verdict but verified would say that it goes on."""
    return _ALREADY_CANCELLED if mission.ended == "cancelled" else judge(cancellation, policy, mission.request)


async def _answer(context: Context, request_id: str, body: Answer) -> None:
    """An answer that a coordinator took by hand. A decline from an assigned aircraft is its abort."""
    kinds: dict[str, tuple[type[events.OnRequest], dict[str, Any]]] = {
        "accepted": (events.Accepted, {"eta_minutes": body.eta_minutes, "told": body.turndowns_told}),
        "declined": (events.Declined, {"reason": body.reason, "weather_at": body.weather_at}),
        "checking": (events.Checking, {}),
    }
    kind, fields = kinds.get(body.outcome, (events.Unreached, {"outcome": body.outcome, "detail": "called by hand"}))
    await _act(context, request_id, kind, body.by, aircraft=body.aircraft, **fields)


def _add_route(action: str) -> None:
    @router.post(f"/{action}", name=action)
    async def act(request_id: str, http: Request, context: Given) -> Json:
        ruling = await perform(context, request_id, action, await context.body(http, BODIES[action]))
        return await context.view(request_id) | ({"ruling": ruling.model_dump(mode="json")} if ruling else {})


for _action in BODIES:
    _add_route(_action)


@router.post("/notices/{notice_id}/acknowledge")
async def acknowledge_notice(request_id: str, notice_id: str, http: Request, context: Given) -> Json:
    await pass_on(context, request_id, notice_id, (await context.body(http, Action)).by)
    return await context.view(request_id)
