"""The CAD's side of a run: it posts requests, and amends some while a provider is on the line."""

import asyncio
import contextlib
import itertools
import random
from collections.abc import Sequence

from benchmarks.chaos import county
from benchmarks.chaos.history import Amendment, Request, now
from benchmarks.chaos.region import Region
from benchmarks.chaos.sentences import Sentences
from benchmarks.chaos.world import World

# For each request in turn: the moment of a call at which its hazards change, and whether they then change back.
_AMENDMENTS = (
    *(("decision", True), None, ("confirm key", False), None, ("confirm", True), None),
    *(("assigned", False), None, ("decision", False), None, ("assigned", True), None),
)
_SHARED_NUMBER_EVERY = 5
_MOMENT_SECONDS = 60
_REVERT_SECONDS = 10
# A desk knows a sentence before its end. This is long enough for the rest to be played, but not always.
_AFTERWARDS_SECONDS = (0.1, 1)


class Cad:
    def __init__(self, world: World, seed: int, sentences: Sentences, most_open: int) -> None:
        self._world = world
        self._history = world.history
        self._luck = random.Random(f"{seed} {world.history.world} requests")
        self._sentences = sentences
        self._most_open = most_open
        self._region = Region(world, seed)

    def distinct(self) -> Sequence[Request]:
        """Without those that the gateway took for an earlier one, which there is no use in waiting for."""
        requests = self._history.requests
        return [r for n, r in enumerate(requests) if not any(set(r.ids) & set(each.ids) for each in requests[:n])]

    async def send_requests(self) -> None:
        incidents = self._luck.sample(county.INCIDENTS, len(county.INCIDENTS))
        for number, (incident, amendment) in enumerate(zip(incidents, itertools.cycle(_AMENDMENTS))):
            await asyncio.to_thread(self._sentences.learn_incident, incident)
            # It comes while the one with the same number is still open, however many others are.
            shares = incidents[number - 1] if number % _SHARED_NUMBER_EVERY == 1 else None
            while not shares and self._unassigned() >= self._most_open:
                await asyncio.sleep(0.5)
            self._history.requests.append(
                request := Request(incident, now(), body=county.request_for(incident, shares))
            )
            request.jurisdiction = "cedar" if shares else "pine"
            self._world.spawn(self.send(request))
            self._world.spawn(self._region.befall(request, number))
            if amendment:
                self._world.spawn(self._amend_at(request, *amendment))
            await asyncio.sleep(self._luck.uniform(2, 8))

    async def send(self, request: Request) -> None:
        key = request.incident.replace(" ", "-")
        reply = (await self._world.api.post("/v1/requests", request.body, key)).raise_for_status()
        request.ids.append(reply.json()["id"])
        request.taken_at = request.taken_at or now()

    def _unassigned(self) -> int:
        assigned = {each.incident for each in self._history.words if each.what == "assigned"}
        return sum(each.incident not in assigned for each in self.distinct())

    async def _amend_at(self, request: Request, moment: str, reverts: bool) -> None:
        first, second = county.HAZARDS
        desks = self._world.desks
        await desks.moment(moment, _MOMENT_SECONDS, request.incident)
        heard = asyncio.ensure_future(desks.moment(f"hazards {second}", _REVERT_SECONDS, request.incident))
        with contextlib.ExitStack() as stack:
            stack.callback(heard.cancel)
            if await self._amend(request, second) and reverts:
                await heard
                await asyncio.sleep(random.Random(request.incident).uniform(*_AFTERWARDS_SECONDS))
                await self._amend(request, first)

    async def _amend(self, request: Request, hazards: str) -> bool:
        """Whether another may follow. A try that went unanswered may yet be applied, and would undo the next."""
        if not request.ids or request.incident in self._world.coordinator.completed:
            return False
        request.amendments.append(amendment := Amendment(hazards, now()))
        failures = self._world.api.failures
        body = {"by": "cad", "changes": {"hazards": hazards}}
        if (await self._world.api.post(f"/v1/requests/{request.ids[0]}/amend", body)).is_success:
            amendment.taken_at = now()
        return bool(amendment.taken_at) and failures == self._world.api.failures
