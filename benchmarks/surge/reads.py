"""Dialing beside the longest reads, and search and seals beside a first pass of retention."""

import asyncio
import contextlib
import time
from collections.abc import AsyncIterator, Callable, Coroutine
from datetime import UTC, datetime, timedelta
from statistics import median
from typing import Any

from benchmarks.chaos.history import Json, now
from benchmarks.surge import county
from benchmarks.surge.center import Center, center, until

POLL = "/v1/requests?limit=200"
_TODAY = datetime.now(UTC).date()
REPORT = f"/reports?from={_TODAY - timedelta(365)}&to={_TODAY}"
_READS = {
    "poller": [POLL],
    "report": [REPORT],
    "search": ["/search?words=press+any+key+negative", "/search?words=fog+maintenance"],
    "board and metrics": ["/", "/metrics"],
    "all at once": [POLL, POLL, REPORT, "/search?words=negative", "/", "/v1/deliveries?limit=1000"],
}
_MOST_SLOWER = 2
_SAMPLES = 9
_LEAD_SECONDS = 0.2
_KEPT_UP_SECONDS = 15


@contextlib.asynccontextmanager
async def reading(made: Center, paths: list[str], pause: float = 0) -> AsyncIterator[list[float]]:
    """Fetches each again and again, and gives the seconds that each fetch took. The last ones are waited for."""
    seconds: list[float] = []
    over = False

    async def poll(path: str) -> None:
        while not over:
            began = now()
            if (reply := await made.http.get(path)).status_code in (429, 503):
                made.history.count(f"reads_{reply.status_code}")
            else:
                reply.raise_for_status()
            seconds.append(now() - began)
            await asyncio.sleep(max(pause, began + 0.05 - now()))  # a key has a rate

    async with asyncio.TaskGroup() as group:
        for path in paths:
            group.create_task(poll(path))
        yield seconds
        over = True


async def dial_seconds(made: Center) -> float:
    """From the POST of a request to its INVITE. The request is cancelled while it rings."""
    while not made.desks.invited.empty():
        made.desks.invited.get_nowait()
    posted_at = time.time()
    request = await made.post("/v1/requests", county.request(next(made.numbers), 20))
    line = await asyncio.wait_for(made.desks.invited.get(), 60)
    await made.cancel(request["id"])
    await until(lambda: line.ended, 5)
    return line.invited_at - posted_at


async def dialing(database: str, stored: int) -> Json:
    """Idle and each read take turns, so that a change in the machine's speed falls on all alike."""
    async with center(f"reads-{database}-{stored}", database, aircraft=12, stored=stored) as made:
        made.desks.answer = lambda aircraft: "ring"
        times: dict[str, list[float]] = {name: [] for name in ("idle", *_READS)}
        fetches: dict[str, list[float]] = {name: [] for name in _READS}
        await dial_seconds(made)
        for number in range(_SAMPLES):
            for name in times:
                async with reading(made, _READS.get(name, [])) as seconds:
                    await asyncio.sleep(_LEAD_SECONDS + number * 0.013)
                    times[name].append(await dial_seconds(made))
                fetches.get(name, []).extend(seconds)
    idle = median(times["idle"])
    slower = {name: round(median(times[name]) / idle, 2) for name in _READS}
    return {
        "dial_ms": {name: round(median(each) * 1000) for name, each in times.items()},
        "slowest_dial_ms": {name: round(max(each) * 1000) for name, each in times.items()},
        "times_idle": slower,
        "read_ms": {name: round(median(each) * 1000) for name, each in fetches.items()},
        "misses": [f"{name}: dialing is {each} times slower" for name, each in slower.items() if each > _MOST_SLOWER],
    }


async def retention(database: str, stored: int) -> Json:
    more = "[console]\nretention_days = 100\n"
    async with center(f"retention-{database}", database, aircraft=12, stored=stored, more=more) as made:
        made.desks.answer = lambda aircraft: "ring"
        searchable, sealed, dials = [], [], []

        async def shows(path: str, text: str) -> bool:
            return text in (await made.http.get(path)).raise_for_status().text

        for _ in range(3):
            began = now()
            dials.append(await dial_seconds(made))
            ended, [request] = now(), (await made.http.get("/v1/requests?limit=1")).json()
            search, trail = f"/search?incident={request['incident']}", f"/v1/requests/{request['id']}/trail"
            found = await asyncio.gather(_when(shows, search, request["id"]), _when(shows, trail, "call.sealed"))
            searchable.append(found[0] - began)
            sealed.append(found[1] - ended)
        # The oldest go first, and the benchmark numbers them in order.
        under_way = [await shows(f"/v1/requests?incident=26-{each:06}", '"id"') for each in (0, stored * 9 // 10)]
    figures = {"searchable_s": round(max(searchable), 1), "sealed_s": round(max(sealed), 1)}
    misses = [f"{name} is {each}" for name, each in figures.items() if each > _KEPT_UP_SECONDS]
    misses += [] if under_way == [False, True] else ["the pass was not under way when the measuring ended"]
    return figures | {"dial_ms": round(median(dials) * 1000), "misses": misses}


async def _when(shows: Callable[[str, str], Coroutine[Any, Any, bool]], path: str, text: str) -> float:
    limit = now() + 4 * _KEPT_UP_SECONDS
    while not await shows(path, text) and now() < limit:
        await asyncio.sleep(0.3)
    return now()
