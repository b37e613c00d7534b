"""Taking a changed roster or policy into use, with no restart and no call disturbed."""

import time
from collections.abc import Callable
from dataclasses import dataclass

from fastapi import APIRouter, Request

from gateway.cad.views import Json
from gateway.config.settings import Settings
from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.fleet import roster_warnings
from gateway.dispatch.cascade.rules import Rules
from gateway.dispatch.cascade.state import Mission
from gateway.dispatch.places import Place
from gateway.dispatcher import Dispatcher
from gateway.errors import InputError
from gateway.service.loading import load_rules
from gateway.service.roster_editing import RosterEditor
from gateway.store import trail
from gateway.web.actions import Action
from gateway.web.console import roster
from gateway.web.context import Given
from gateway.web.keys import needs
from gateway.web.problems import Problem
from gateway.web.reading import in_background


@dataclass(frozen=True)
class Reloader:
    """Only when asked. A file that is half edited can be valid, so saving one must not put it in force."""

    settings: Settings
    dispatcher: Dispatcher
    tell_peers: Callable[[], None] = lambda: None

    async def reload(self, by: str, *, everywhere: bool = True) -> Json:
        """Raises InputError, and then the old roster and policy both stay in force."""
        rules = await in_background(lambda: load_rules(self.settings))
        data = {"policy": rules.policy.name, "aircraft": [each.name for each in rules.roster.aircraft]}
        moved = self._moved_places(rules)
        notes = await self.dispatcher.use(
            rules, by, lambda db, notes: trail.append(db, None, time.time(), "rules.reloaded", data, by)
        )
        if everywhere:
            self.tell_peers()
        warnings = [*roster_warnings(notes), *rules.warnings, *(text for _, text in moved)]
        for request_id, text in moved if everywhere else ():
            await self.dispatcher.submit(events.Questioned(at=0, by=by, request_id=request_id, text=text))
        return data | ({"warnings": warnings} if warnings else {})

    def _moved_places(self, rules: Rules) -> list[tuple[str, str]]:
        """The open requests with a place whose listing this reload changes. Each keeps the one that it was given."""

        def listing(among: Rules, mission: Mission, place: Place) -> Place | None:
            return among.policy_of(mission.jurisdiction).places.named(place.name)

        advice = "Providers are still told the old one. If that is wrong, amend the request."
        return [
            (mission.id, f"the listing of {told.name} has changed. {advice}")
            for mission in self.dispatcher.board.missions.values()
            for told in (() if mission.ended else mission.places.values())
            if (new := listing(rules, mission, told)) != listing(self.dispatcher.rules, mission, told)
            if not new or (new.position, new.notes) != (told.position, told.notes)
        ]

    async def on_signal(self) -> None:
        await self._unattended("SIGHUP", everywhere=True)

    async def follow(self) -> None:
        """Another node has reloaded."""
        await self._unattended("another node", everywhere=False)

    async def _unattended(self, by: str, *, everywhere: bool) -> None:
        """Nobody reads the answer, so a failure rings the desk."""
        try:
            await self.reload(by, everywhere=everywhere)
        except InputError as error:
            text = f"The changed roster or policy was refused, and the old ones are still in force. {error}"
            await self.dispatcher.submit(events.Alerted(at=0, kind="reload_failed", text=text[:500]))

    def router(self) -> APIRouter:
        router = APIRouter()
        router.include_router(roster.router(RosterEditor(self.settings, self.dispatcher, self.tell_peers)))

        @router.post("/v1/reload", dependencies=[needs("act", "center")])
        async def reload_rules(http: Request, context: Given) -> Json:
            """Reloads the roster and the policy, as a SIGHUP does. Calls go on, and assigned aircraft stay assigned.
            The reply lists any `warnings`. If either file is wrong, both old ones stay in force and the answer is
            422."""
            body = await context.body(http, Action)
            try:
                return await self.reload(body.by)
            except InputError as error:
                raise Problem(422, f"{error}. The old roster and policy are still in force.") from error

        return router
