"""How long calls take for a dispatcher who hears every prompt out and answers by key."""

import asyncio
import time
from collections.abc import Sequence

from benchmarks.speed import desk, inventions, systems
from benchmarks.speed.phone import Call
from benchmarks.speed.recording import Recording
from gateway.cad.views import Json
from gateway.drill.scenario import FOLDER

_REQUEST = inventions.EXAMPLE | {"needs": [], "ground_contact": "Engine 42"}
_ETA = 18
_ACCEPT = ("1", f"{_ETA}#", "1")
_WEATHER_AT_BASE = ("2", "1", "1")
_GATE = "5"
_STATUS_QUESTION = "What is your status?"
_LONGEST_WAIT_S = 60


async def _ringing(gateway: systems.Gateway) -> Call:
    call = await asyncio.wait_for(gateway.phone.ringing.get(), _LONGEST_WAIT_S)
    await asyncio.sleep(desk.RING_S)
    return call


async def _take(call: Call, *entries: str) -> None:
    await desk.pick_up(call)
    for keys in (_GATE, *entries):
        await desk.hear(call)
        await desk.respond(call, keys)


async def _to_assigned(roster: str, calls: Sequence[Sequence[str]], outcomes: list[str], faults: list[str]) -> float:
    """From the POST until CAD is told. Each of `calls` is the keys of one desk, which answers when it is rung."""
    async with systems.gateway(FOLDER / roster) as gateway:
        told: asyncio.Future[float] = asyncio.get_running_loop().create_future()

        def take(webhook: Json) -> None:
            if webhook["type"] == "request.assigned" and not told.done():
                told.set_result(time.time())

        gateway.cad.on_webhook, began = take, time.time()
        request = await gateway.post("/v1/requests", _REQUEST)
        async with asyncio.TaskGroup() as desks:
            for entries in calls:
                desks.create_task(_take(await _ringing(gateway), *entries))
        seconds = await asyncio.wait_for(told, _LONGEST_WAIT_S) - began
        request = (await gateway.http.get(f"/v1/requests/{request['id']}")).json()
    found = [each["outcome"] for each in request["attempts"]], [each["eta_minutes"] for each in request["assignments"]]
    if found != (outcomes, [_ETA]):
        faults.append(f"the outcomes and ETAs were {found}")
    return round(seconds, 1)


async def _call_back(faults: list[str]) -> float:
    """From answering the call at a weather check's deadline, to the end of its question."""
    async with systems.gateway(FOLDER / "roster.csv", rules={"weather_check_minutes": 0.25}) as gateway:
        request = await gateway.post("/v1/requests", _REQUEST)
        await _take(first := await _ringing(gateway), "3")
        await asyncio.sleep(3)
        first.hang_up()
        second, answered_at = await _ringing(gateway), time.time()
        recording = Recording(second)
        await _take(second)
        await desk.hear(second)
        request = (await gateway.http.get(f"/v1/requests/{request['id']}")).json()
    if second.number != first.number or request["state"] != "calling":
        faults.append("the second call was no call-back")
    return round(recording.find(_STATUS_QUESTION).ended_at - answered_at, 1)


async def measure() -> Json:
    desk.rehearse()
    faults: list[str] = []
    one_line = [(*_WEATHER_AT_BASE, "2", "3", *_ACCEPT)]
    return {
        "first_provider_s": await _to_assigned("roster.csv", [_ACCEPT], ["accepted"], faults),
        "after_a_turndown_s": await _to_assigned(
            "roster.csv", [_WEATHER_AT_BASE, _ACCEPT], ["declined", "accepted"], faults
        ),
        "call_back_s": await _call_back(faults),
        "third_on_one_line_s": await _to_assigned(
            "comm-center.csv", one_line, ["declined", "declined", "accepted"], faults
        ),
        "lengths": {"samples": 1, "faults": faults},
    }
