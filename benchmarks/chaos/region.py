"""What a region adds to a request: a second report, a turndown from outside, a move, and an aircraft out of service."""

import asyncio
from collections.abc import Awaitable, Callable
from datetime import UTC, datetime, timedelta

from benchmarks.chaos import county
from benchmarks.chaos.history import Request, Word, now
from benchmarks.chaos.world import World

_BY = {"by": "coordinator"}
_MOMENT_SECONDS = 30
_OUT_SECONDS = 20


class Region:
    def __init__(self, world: World, seed: int) -> None:
        self._world = world
        self._api = world.api
        self._seed = seed

    async def befall(self, request: Request, number: int) -> None:
        """Each request in turn gets one of the four, once the gateway has taken it."""
        events: tuple[tuple[str | None, Callable[[Request], Awaitable[None]]], ...] = (
            (None, self._report_again),
            ("decision", self._add_turndown),
            ("about", self._move),
            ("ringing", self._take_out_of_service),
        )
        moment, event = events[number % len(events)]
        while not request.ids:
            await asyncio.sleep(0.1)
        if moment:
            await self._world.desks.moment(moment, _MOMENT_SECONDS, None if moment == "ringing" else request.incident)
        if any(each.what == "landed" for each in self._world.history.words if each.incident == request.incident):
            return
        request.awaited += 1
        await event(request)
        request.awaited -= 1
        self._world.history.count(f"region_{event.__name__.strip('_')}")

    async def _report_again(self, request: Request) -> None:
        """A link that is repeated after a lost answer is refused, so only the judge says whether it was made."""
        number = f"HP{request.body['incident']}-{county.INCIDENTS.index(request.incident)}"
        body = request.body | {"incident": number, "agency": "Highway Patrol", "nature": county.SECOND_REPORT}
        second = (await self._api.post("/v1/requests", body, number)).raise_for_status().json()["id"]
        await self._api.post(f"/v1/requests/{second}/link", _BY | {"other": request.ids[0]})
        request.second_report = second

    async def _add_turndown(self, request: Request) -> None:
        """By an aircraft that would have declined anyway, for the reason that it would have given."""
        incident = request.incident
        if unwilling := [each.name for each in county.FLEET if not county.will_fly(self._seed, each.name, incident)]:
            reason, where = county.REASONS[why := county.why_not(self._seed, unwilling[-1], incident)]
            body = {"aircraft": unwilling[-1], "reason": reason, "weather_at": where, "reported_by": "Mercy Hospital"}
            if (await self._api.post(f"/v1/requests/{request.ids[0]}/turndown", _BY | body)).is_success:
                word = Word(now(), unwilling[-1], incident, "declined", "coordinator", value=why)
                self._world.history.words.append(word)

    async def _move(self, request: Request) -> None:
        request.jurisdiction = "cedar" if request.jurisdiction == "pine" else "pine"
        await self._api.post(f"/v1/requests/{request.ids[0]}/move", _BY | {"jurisdiction": request.jurisdiction})

    async def _take_out_of_service(self, request: Request) -> None:
        """Whichever aircraft was rung last, and then back again."""
        if rung := [each.aircraft for each in self._world.history.calls if each.aircraft]:
            until, path = datetime.now(UTC) + timedelta(days=2), f"/v1/aircraft/{rung[-1]}/status"
            (await self._api.put(path, {"available": False, "until": until.isoformat()})).raise_for_status()
            self._world.spawn(self._put_back(path))

    async def _put_back(self, path: str) -> None:
        await asyncio.sleep(_OUT_SECONDS)
        (await self._api.put(path, {"available": True})).raise_for_status()
