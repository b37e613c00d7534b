"""A day of fog and a mass-casualty incident, with a poller, a report and the board running beside them."""

import asyncio
import contextlib
from collections import Counter
from collections.abc import AsyncIterator, Sequence

import httpx

from benchmarks.chaos import judge
from benchmarks.chaos.history import History, Json, Recording, Request, Word, now
from benchmarks.chaos.run import plays
from benchmarks.surge import county
from benchmarks.surge.center import Center, center, until
from benchmarks.surge.reads import POLL, REPORT, reading

REQUESTS = 30
AIRCRAFT = 5
_STORED = 2000
_READS_EVERY_SECONDS = 1
_FOG_SECONDS = 240
"""Then it lifts, whatever is left. Naming 300 requests to a provider would take a quarter of an hour."""
_ASSIGNED_SECONDS = 100
_SILENCE_SECONDS = 5
_WAIT_SECONDS = 180
_MOST_CALLS = 2 * AIRCRAFT
"""To one provider. They may grow with the fleet, since each crew is told of the others, and not with the requests."""
# No order to Asterisk is overheard here, and one node has nobody to take over from.
_NOT_SEEN = ("double_dials", "deposed_dials", "slow_takeovers")


async def fog(database: str, times: int) -> Json:
    """Every aircraft declines every request for weather. The fog lifts, and a willing provider answers the next."""
    async with _day("fog", database, times) as (made, figures):
        history = made.history
        made.desks.answer = lambda aircraft: "decline"
        burst = await _burst(made, REQUESTS * times, 3)
        await until(lambda: all(made.states.get(each.ids[0]) == "exhausted" for each in burst), _FOG_SECONDS)
        left = [each for each in burst if made.states.get(each.ids[0]) != "exhausted"]
        figures |= {"declined_by_all": len(burst) - len(left), "fog_s": round(now() - burst[0].sent_at)}
        figures["misses"] += [f"{len(left)} requests were still being asked about"] * (times == 1 and bool(left))
        await _withdraw(made, left)
        await _until_quiet(made)
        made.desks.answer = lambda aircraft: "accept"
        [following] = await _burst(made, 1, 3)
        await until(lambda: _assigned(history), _WAIT_SECONDS)
        for word in _assigned(history)[:1]:
            heard = {each.other for each in history.said(word.aircraft, following.incident, "turndown")}
            refused = {each.aircraft for each in history.words if each.what == "declined"} - {word.aircraft}
            figures["misses"] += [f"the turndowns of {each} were not told" for each in sorted(refused - heard)]
        figures["assign_s"] = _seconds_to(_assigned(history)[:1], following.sent_at)
    for request in (each for each in burst if each not in left):
        declined = {
            each["aircraft"] for each in (request.final or {}).get("attempts", ()) if each["outcome"] == "declined"
        }
        if len(declined) < AIRCRAFT:
            figures["misses"].append(f"the record of {request.incident} has {len(declined)} aircraft's turndowns")
    return figures


async def mass_casualty(database: str, times: int) -> Json:
    """A request for each patient, and a fleet that all accepts. One aircraft comes free as a new request arrives."""
    async with _day("mass-casualty", database, times) as (made, figures):
        history = made.history
        burst = await _burst(made, REQUESTS * times, 0.2, multi_casualty=True)
        await until(lambda: len(_assigned(history)) == AIRCRAFT, _WAIT_SECONDS)
        flying = _assigned(history)
        figures["assign_s"] = _seconds_to(flying, burst[0].sent_at) if len(flying) == AIRCRAFT else None
        await _until_quiet(made)
        head = next(each for each in burst if all(each.incident != word.incident for word in flying))
        freed_at = now()
        await _land(made, flying[:1])
        await _burst(made, 1, 10)
        await until(lambda: len(_assigned(history)) > len(flying), _WAIT_SECONDS)
        again = _assigned(history)[len(flying) :]
        figures["reassign_s"] = _seconds_to(again, freed_at)
        if [each.incident for each in again] != [head.incident]:
            figures["misses"].append("the freed aircraft did not go to the request that had waited longest")
    return figures


@contextlib.asynccontextmanager
async def _day(name: str, database: str, times: int) -> AsyncIterator[tuple[Center, Json]]:
    """Afterwards it closes every request, reads each back, and adds the figures and the judge's findings."""
    figures: Json = {"requests": REQUESTS * times, "misses": []}
    async with center(f"{name}-{database}-{times}", database, aircraft=AIRCRAFT, stored=_STORED) as made:
        history = made.history
        async with reading(made, [POLL, REPORT, "/live/board"], _READS_EVERY_SECONDS) as reads:
            yield made, figures
            await _until_quiet(made)
        assigned = _assigned(history)
        served = {each.incident for each in assigned}
        await _withdraw(made, [each for each in history.requests if not each.withdrawn and each.incident not in served])
        await _land(made, [each for each in assigned if not history.said(each.aircraft, each.incident, "landed")])
        await _until_quiet(made)
        await _read_back(made)
        figures |= {
            "calls_per_provider": max(Counter(each.aircraft for each in history.calls).values(), default=0),
            "longest_silence_s": round(max(judge.silences(history), default=0), 1),
            "slowest_post_s": round(max((each.taken_at or 0) - each.sent_at for each in history.requests), 2),
            "slowest_read_s": round(max(reads), 1),
            "webhooks": len(history.webhooks),
            "webhook_mb": round(made.webhook_bytes / 1e6, 1),
            "peak_mb": round(made.peak_mb()),
            "cpu_s": round(made.cpu_seconds()),
            "alerts": dict(made.alerts),
            **history.counts,
        }
    most = {"assign_s": _ASSIGNED_SECONDS, "longest_silence_s": _SILENCE_SECONDS, "calls_per_provider": _MOST_CALLS}
    for figure, target in most.items():
        if figures[figure] is None or figures[figure] > target:
            figures["misses"].append(f"{figure} is {figures[figure]}, and may be {target}")
    # A request that waits for an aircraft is rightly idle, so the judge has no stopwatch.
    found = {rule: lines for rule, lines in judge.judge(history, stopwatch=False).items() if rule not in _NOT_SEEN}
    figures["misses"] += [f"{rule}: {len(lines)}, such as: {lines[0]}" for rule, lines in found.items() if lines]


async def _burst(made: Center, count: int, spread_nm: float, **fields: bool) -> list[Request]:
    """One after another, as fast as they are taken."""
    for _ in range(count):
        body = {**county.request(next(made.numbers), spread_nm), **fields}
        made.history.requests.append(request := Request(body["nature"], now(), body=body))
        await _send(made, request)
        request.taken_at = now()
    return made.history.requests[-count:]


async def _send(made: Center, request: Request) -> None:
    request.ids.append((await made.post("/v1/requests", request.body, request.body["incident"]))["id"])


async def _withdraw(made: Center, requests: Sequence[Request]) -> None:
    """The newest first, so that an aircraft which this frees is not rung about the next."""
    for each in reversed(requests):
        each.withdrawn = True
        await made.cancel(each.ids[0])


async def _land(made: Center, flights: Sequence[Word]) -> None:
    for each in flights:
        made.history.words.append(Word(now(), each.aircraft, each.incident, "landed", "coordinator"))
        request_id = made.history.request(each.incident).ids[0]
        await made.post(f"/v1/requests/{request_id}/complete", {"by": "CAD", "aircraft": each.aircraft})


async def _until_quiet(made: Center) -> None:
    """Until no provider has been on the line for a moment."""
    calls = made.history.calls
    await until(lambda: all(each.ended_at and now() > each.ended_at + 2 for each in calls), _WAIT_SECONDS)


def _assigned(history: History) -> list[Word]:
    """The first time that each desk heard it of each incident, in order."""
    first = {(each.aircraft, each.incident): each for each in reversed(history.words) if each.what == "assigned"}
    return sorted(first.values(), key=lambda each: each.at)


def _seconds_to(words: Sequence[Word], since: float) -> float | None:
    return round(words[-1].at - since, 1) if words else None


async def _read_back(made: Center) -> None:
    history = made.history

    async def get(path: str) -> httpx.Response:
        while (reply := await made.http.get(path)).status_code == 429:
            await asyncio.sleep(1)
        return reply

    for request in history.requests:
        path = f"/v1/requests/{request.ids[0]}"
        request.final = final = (await get(path)).raise_for_status().json()
        request.trail = [each["type"] for each in (await get(f"{path}/trail")).raise_for_status().json()]
        for url in filter(None, (each["recording_url"] for each in final["attempts"] + final["calls"])):
            history.recordings.append(Recording(url, plays((await get(httpx.URL(url).path)).content), False))
        await _send(made, request)  # its key must still be known
    limit = now() + _WAIT_SECONDS
    while (await get("/v1/deliveries?limit=1")).json() and now() < limit:
        await asyncio.sleep(1)
    history.parked = [each["id"] for each in (await get("/v1/deliveries?state=parked")).json()]
    history.ended_at = now()
