"""What CAD and coordinators can do to a request. Each action says who did it, and returns the request as it now is."""

import re
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, Literal, Self

from fastapi import APIRouter, Header, Request, Response
from pydantic import AwareDatetime, Field, model_validator

from gateway.cad.views import Json
from gateway.dispatch.cancellation import Cancellation, Role, Ruling, judge
from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.commands import Note, Refused, Stale
from gateway.dispatch.cascade.lifecycle import ReportedStage
from gateway.dispatch.cascade.state import Mission
from gateway.dispatch.fields import NUMBER, Model, Name
from gateway.dispatch.outside import OutsideTurndown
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
    """The person or system that acts. It goes in the trail as given, followed by a stored key's name."""


class OnAircraft(Action):
    aircraft: Name
    """The aircraft's name."""


class Completion(Action):
    aircraft: Name | None = None
    """The aircraft to free. With none, all."""
    at: AwareDatetime | None = None
    """When its flight ended. By default, now."""


class Link(Action):
    other: Name
    """The other request's id."""


class Move(Action):
    jurisdiction: Name
    """Its name. Both your key and the request's sender must have it."""


class TurndownBody(OutsideTurndown):
    by: Name


class Approval(Action):
    tier: Name
    """The tier's name, as the request's `next_tier` gives it."""


class Reordering(Action):
    ahead_of: Name | None = None
    """The id of the waiting request that it is to go before. With none, it goes to the end."""


class _Amending(Action):
    role: Role = "dispatch"
    """Who amends. If the policy takes no amendments from this role, the answer is 409."""
    designee: bool = False
    """The sender speaks for the incident commander."""


class OneMore(_Amending):
    wanted: Annotated[Annotated[int, Field(ge=0, le=100_000)] | None, NUMBER] = None
    """How many aircraft the sender saw as wanted. If that has changed, the answer is 409, so a repeat adds none."""


class Amendment(_Amending):
    changes: dict[str, Any] = Field(min_length=1)
    """The [request's fields](requests.md#fields) that change. Null clears one, and `location` and `criteria` change
    part by part. `incident` and `kind` cannot change."""


class CancellationBody(Cancellation):
    by: Name
    aircraft: Name | None = None
    """To cancel one of several aircraft."""
    abort_reason: Reason = "other"
    """Why a pilot cancels."""
    weather_at: WeatherAt | None = None
    """Where the weather is, if that is why."""

    @property
    def cancellation(self) -> Cancellation:
        return Cancellation.model_validate(self.model_dump(include=set(Cancellation.model_fields)))


class Progress(OnAircraft):
    stage: ReportedStage | None = None
    """The stage that the aircraft has reached."""
    at: AwareDatetime | None = None
    """With `stage`: enters its time late, or corrects it."""
    eta_minutes: Eta | None = None
    """A new ETA, counted from now."""

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if self.stage is None and self.eta_minutes is None:
            raise ValueError("needs stage or eta_minutes")
        if self.at and not self.stage:
            raise ValueError("at: goes only with a stage")
        return self


class Answer(OnAircraft):
    outcome: Literal["accepted", "declined", "checking", "no_answer", "busy", "voicemail"]
    """What the provider said, or why it was not reached. From an assigned aircraft, `declined` is its abort, which is
    followed by a stand-down, and `accepted` changes its ETA."""
    eta_minutes: Eta | None = None
    """With `accepted`: the ETA."""
    turndowns_told: tuple[str, ...] = ()
    """The ids of the turndowns that the provider was told. `accepted` is refused unless all are listed."""
    reason: Reason | None = None
    """Required with `declined`, and only with it."""
    weather_at: WeatherAt | None = None
    """Where the weather is, with the reason `weather`."""
    out_minutes: Annotated[Annotated[float, Field(gt=0, le=10_080)] | None, NUMBER] = None
    """With `declined`: for how long the provider says that the aircraft is out of service."""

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
    "link": (Link, events.Linked),
    "separate": (Action, events.Separated),
    "upgrade": (Action, events.Upgraded),
    "progress": (Progress, events.Progressed),
    "complete": (Completion, events.Completed),
    "one-more": (OneMore, events.OneMoreWanted),
}
"""The actions whose body is their event's fields."""
BODIES: dict[str, type[Model]] = {name: model for name, (model, _) in _PLAIN.items()} | {
    "amend": Amendment,
    "cancel": CancellationBody,
    "answer": Answer,
    "turndown": TurndownBody,
    "move": Move,
    "reorder": Reordering,
}
_DESCRIPTIONS = {
    "pause": "Stops asking providers.",
    "resume": "Restarts asking, also after weather at the scene. It retries an exhausted request, and starts the "
    "calls of a scheduled one now.",
    "skip": "Rules an aircraft out. If it is assigned, it is stood down and replaced.",
    "choose": "Asks an aircraft now, whatever the order.",
    "approve": "Gives a tier its go-ahead. At a mass-casualty incident, that is for all of its requests.",
    "reorder": "Gives the request another place on the waiting list. A stand-by cannot pass a response, and only a "
    "sender who has both jurisdictions can put a request before another's.",
    "one-more": "Asks for one more aircraft at the request's mass-casualty incident. It raises the `aircraft_count` of "
    "the incident's most urgent request, as an amendment would.",
    "move": "Gives the request to another jurisdiction, whose policy holds from then on. Calls go on.",
    "link": "Says that this request and another are one incident.",
    "separate": "Says that this request is an incident of its own.",
    "upgrade": "Turns a stand-by into a response.",
    "progress": "Records a stage of a flight, or a new ETA.",
    "complete": "Frees an aircraft. **Until then it is offered to no other request.**",
    "amend": "Changes fields, and phones them to assigned providers.",
    "cancel": "Cancels, if the policy verifies it. **A 200 does not mean cancelled:** read `state`. The reply adds "
    "`ruling`: its `verdict` (`verified`, `unverified`, `conflicting`), `rule`, `reason`, and in `missing` the fields "
    "that would verify it. Cancelling a cancelled request changes nothing, and is `verified` whoever asks.",
    "answer": "Enters an answer that was taken by hand.",
    "turndown": "Enters a turndown that somebody else was given.",
}


@dataclass(frozen=True)
class Performed:
    notes: list[Note]
    """What the action caused."""
    ruling: Ruling | None = None
    """Only a cancellation has one."""


async def perform(context: Context, request_id: str, action: str, body: Model, seen: int | None = None) -> Performed:
    """The API and the console both act through here. Raises Stale if the version `seen` no longer will do."""
    mission = await context.mission(request_id)
    act = partial(_act, context, mission, seen=seen)
    match body:
        case CancellationBody():
            fields = {"aircraft": body.aircraft, "reason": body.abort_reason, "weather_at": body.weather_at}
            notes = await act(events.CancelAsked, body.by, cancellation=body.cancellation, **fields)
            # One that is not verified is taken and recorded too, and the ruling says what it lacks.
            judged = next((each.data for each in notes if each.type == "cancellation.judged"), None)
            return Performed(notes, _ruling_in(judged) if judged else _ALREADY_CANCELLED)
        case Amendment():
            unit = context.center.weight_unit
            amended = mission.request.amended(body.changes, context.vocabulary)
            if "location" in body.changes:
                context.check_area(amended.location.coordinates, "location.coordinates")
            return Performed(await act(events.Amended, **body.model_dump(), weight_unit=unit))
        case Move():
            to = context.place(None, body.jurisdiction).jurisdiction
            return Performed(await act(events.Moved, body.by, jurisdiction=to))
        case Link() if context.access.is_limited and body.other not in context.missions:
            raise Refused("there is no such request")
        case Reordering():
            if body.ahead_of:
                await context.mission(body.ahead_of)
            return Performed(await act(events.Reordered, **body.model_dump(), within=context.access.jurisdictions))
        case TurndownBody():
            return Performed(await act(events.TurndownReported, body.by, turndown=body.model_dump(exclude={"by"})))
        case Progress(at=at) | Completion(at=at):
            return Performed(
                await act(_PLAIN[action][1], **body.model_dump(exclude={"at"}), happened_at=at and at.timestamp())
            )
        case Answer():
            kind, answer = _as_event(body)
            return Performed(await act(kind, body.by, aircraft=body.aircraft, **answer))
    return Performed(await act(_PLAIN[action][1], **body.model_dump()))


async def pass_on(context: Context, request_id: str, notice_id: str, by: str) -> list[Note]:
    """A coordinator has passed the notice on by hand."""
    mission = await context.mission(request_id)
    if not (notice := next((each for each in mission.notices if each.id == notice_id), None)):
        raise Problem(404, "There is no such notice.")
    return await _act(context, mission, events.Acknowledged, by, aircraft=notice.aircraft, notice_ids=[notice.id])


async def _act(context: Context, mission: Mission, kind: type[events.OnRequest], by: str, **fields: Any) -> list[Note]:
    if fields.get("aircraft"):
        fields["aircraft"] = context.aircraft(fields["aircraft"], mission)
    if issubclass(kind, events.FromProvider):
        fields["channel"] = "coordinator"
    return await context.dispatcher.submit(kind(at=0, request_id=mission.id, by=by, **fields))


def _ruling_in(judged: Json) -> Ruling:
    return Ruling.model_validate({name: judged[name] for name in Ruling.model_fields})


def ruling_on(mission: Mission, cancellation: Cancellation, policy: Policy) -> Ruling:
    """A cancelled request is not judged again: any verdict but verified would say that it goes on."""
    return _ALREADY_CANCELLED if mission.ended == "cancelled" else judge(cancellation, policy, mission.request)


def _as_event(body: Answer) -> tuple[type[events.OnRequest], dict[str, Any]]:
    """An answer that a coordinator took by hand. A decline from an assigned aircraft is its abort."""
    kinds: dict[str, tuple[type[events.OnRequest], dict[str, Any]]] = {
        "accepted": (events.Accepted, {"eta_minutes": body.eta_minutes, "told": body.turndowns_told}),
        "declined": (events.Declined, body.model_dump(include={"reason", "weather_at", "out_minutes"})),
        "checking": (events.Checking, {}),
    }
    return kinds.get(body.outcome, (events.Unreached, {"outcome": body.outcome, "detail": "called by hand"}))


def _version_in(if_match: str | None) -> int | None:
    """The oldest version that the header names. A proxy that compresses may have made the tag weak."""
    if if_match is None or if_match.strip() == "*":
        return None
    tags = [re.fullmatch(r'(?:W/)?"?([0-9]{1,9})"?', each.strip()) for each in if_match.split(",")]
    if not all(tags):
        raise Problem(412, "If-Match is not an ETag of this request. Nothing was done.")
    return min(int(tag[1]) for tag in tags if tag)


def _add_route(action: str) -> None:
    @router.post(f"/{action}", name=action, description=_DESCRIPTIONS.get(action))
    async def act(
        request_id: str,
        http: Request,
        reply: Response,
        context: Given,
        if_match: Annotated[str | None, Header()] = None,
    ) -> Json:
        body = await context.body(http, BODIES[action])
        try:
            ruling = (await perform(context, request_id, action, body, _version_in(if_match))).ruling
        except Stale as error:
            raise Problem(412, str(error), [("If-Match", each) for each in error.changes]) from error
        return await context.view(request_id, reply) | ({"ruling": ruling.model_dump(mode="json")} if ruling else {})


for _action in BODIES:
    _add_route(_action)


@router.post("/notices/{notice_id}/acknowledge")
async def acknowledge_notice(request_id: str, notice_id: str, http: Request, reply: Response, context: Given) -> Json:
    """Says that a notice was passed on by hand."""
    await pass_on(context, request_id, notice_id, (await context.body(http, Action)).by)
    return await context.view(request_id, reply)
