"""What the routes are given, and the steps that many of them share."""

import contextlib
import time
from collections import defaultdict
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any, Protocol, TypeVar

from fastapi import Depends, Request, Response
from pydantic import BaseModel, SecretStr
from sqlalchemy import Connection

from gateway.bodies import read_body
from gateway.cad.views import Json
from gateway.config.settings import CenterSettings
from gateway.dispatch.access import EVERYTHING, Access
from gateway.dispatch.cascade.records import Alert
from gateway.dispatch.cascade.state import Mission
from gateway.dispatch.jurisdictions import Placement
from gateway.dispatch.places import Place
from gateway.dispatch.position import Position
from gateway.dispatch.roster import Aircraft, check_service_area
from gateway.dispatcher import Dispatcher
from gateway.errors import InputError
from gateway.files import parse_json
from gateway.speech.audio import Pcm
from gateway.store import board, calls, trail
from gateway.store.calls import CallRecord
from gateway.store.database import Unavailable
from gateway.store.signing import Keyring
from gateway.web.problems import Problem
from gateway.web.rate import Allowance

M = TypeVar("M", bound=BaseModel)
_KEY_ALERT_SECONDS = 600


class CallInProgress(Protocol):
    step: str
    monitors: list[Callable[[Pcm], None]]

    def take_over(self) -> None: ...


@dataclass
class Context:
    """Each HTTP request has a copy of its own, which learns the viewer's `access` when they are admitted."""

    dispatcher: Dispatcher
    center: CenterSettings
    api_key: SecretStr
    recordings: Path
    readiness: Callable[[], Awaitable[dict[str, bool]]]
    keyring: Keyring
    call: Callable[[str], CallInProgress | None] = lambda call_id: None
    role: Callable[[], str] = lambda: "lead"
    key_alerts: Allowance = field(default_factory=lambda: Allowance(per_second=1 / _KEY_ALERT_SECONDS, burst=1))
    allowances: defaultdict[str | None, Allowance] = field(default_factory=lambda: defaultdict(Allowance))
    access: Access = EVERYTHING

    async def body(self, request: Request, model: type[M]) -> M:
        """A stored key's name is added to `by`, which the caller is otherwise free to choose."""
        content = parse_json(await read_body(request), "The body")
        if not isinstance(content, dict):
            raise Problem(400, "The body must be a JSON object.")
        request.state.incident = content.get("incident")  # to name it, if the rest is refused
        body = self.validated(model, content)
        if "by" in model.model_fields and (key := key_name(request)):
            by = vars(body)["by"]
            return body.model_copy(update={"by": f"{by} ({key})" if by else key})
        return body

    def validated(self, model: type[M], content: Json) -> M:
        return model.model_validate(content, context=self.vocabulary)

    @property
    def vocabulary(self) -> Json:
        """What validating a request needs to know of the center."""
        return {"weight_unit": self.center.weight_unit, "capabilities": self.dispatcher.rules.roster.capabilities}

    async def mission(self, request_id: str) -> Mission:
        return await self.dispatcher.database.look_up(lambda db: find_mission(db, request_id, self.access))

    async def view(self, request_id: str, reply: Response | None = None) -> Json:
        """With `reply`, the view is its body, and its version the ETag."""
        view = await self.dispatcher.database.look_up(
            lambda db: self.dispatcher.views.read(db, find_mission(db, request_id, self.access))
        )
        if reply:
            reply.headers["ETag"] = f'"{view["version"]}"'
        return view

    async def log(self, request_id: str | None, type: str, by: str | None, **data: Any) -> None:
        """Await it before doing what it records: what cannot be logged is then not done."""
        await self.dispatcher.database.run(lambda db: trail.append(db, request_id, time.time(), type, data, by))

    async def log_sender(self, request_id: str, by: str) -> None:
        """The calls have begun by now, so a failure here must not tell the sender that nothing was stored."""
        with contextlib.suppress(Unavailable):
            await self.log(request_id, "request.sent", by)

    def alerts(self) -> list[tuple[Mission | None, Alert]]:
        """Those not acknowledged yet, oldest first."""
        board = self.dispatcher.board
        ringing: list[tuple[Mission | None, Alert]] = [(None, alert) for alert in board.center.alerts]
        ringing += [(mission, alert) for mission in board.missions.values() for alert in mission.ringing]
        ours = [(mission, alert) for mission, alert in ringing if self.access.covers((mission or alert).jurisdiction)]
        return sorted(ours, key=lambda each: each[1].raised_at)

    @property
    def missions(self) -> dict[str, Mission]:
        """The board's requests that the viewer may read, by id."""
        every = self.dispatcher.board.missions
        return {key: each for key, each in every.items() if self.access.covers(each.jurisdiction)}

    @property
    def fleet(self) -> list[Aircraft]:
        return [each for each in self.dispatcher.rules.roster.aircraft if self.access.covers_aircraft(each)]

    @property
    def places(self) -> list[Place]:
        """Of all the viewer's jurisdictions."""
        counties = self.dispatcher.rules.within(self.access)
        return list(dict.fromkeys(place for each in counties for place in each.policy.places.all))

    async def stored_call(self, call_id: str) -> CallRecord | None:
        """None also if it is another's. One that is about no request, such as a desk's, may have told of any."""

        def find(db: Connection) -> CallRecord | None:
            call = calls.one(db, call_id)
            if call and self.access.is_limited and not board.mission(db, call.request_id or "", self.access):
                return None
            return call

        return await self.dispatcher.database.look_up(find)

    def place(self, scene: Position | None, named: str | None, sender: Access | None = None) -> Placement:
        """Where a request belongs that the viewer sends, or enters for `sender`."""
        try:
            return self.dispatcher.rules.place(scene, sender or self.access, named)
        except InputError as error:
            raise Problem.in_field("jurisdiction", str(error).removeprefix("jurisdiction: ")) from error

    def own_key(self, idempotency_key: str | None) -> str | None:
        """Two counties' CADs both count from 1."""
        return f"{self.access}\n{idempotency_key}" if idempotency_key and self.access.is_limited else idempotency_key

    def aircraft(self, name: str, mission: Mission) -> str:
        """The name as the roster spells it, or as the request did if the roster has changed since."""
        if name in mission.former_names or mission.last_attempt(name):
            return name
        if found := self.dispatcher.rules.roster.get(name):
            return found.name
        raise Problem.in_field("aircraft", "is not in the roster")

    def check_area(self, position: Position | None, field: str) -> None:
        try:
            if position:
                check_service_area(position, self.dispatcher.rules.roster, self.center.service_area_nm)
        except ValueError as error:
            raise Problem.in_field(field, str(error)) from error


def find_mission(db: Connection, request_id: str, access: Access) -> Mission:
    if mission := board.mission(db, request_id, access):
        return mission
    raise Problem(404, "There is no such request.")


def key_name(request: Request) -> str | None:
    """How the trail names the stored key that the request came with."""
    return getattr(request.state, "key_name", None)


async def _context(request: Request) -> Context:
    context: Context = request.app.state.context
    return replace(context)


Given = Annotated[Context, Depends(_context)]
