"""The share of the `cascade` scenario in which everyone waits on the gateway."""

import asyncio
import time

from benchmarks.speed import desk, systems
from benchmarks.speed.phone import Call
from gateway.cad.views import Json
from gateway.drill.scenario import DeskCall, load_scenario

_RING_S = 0.5  # as the drill's desks

Waits = list[tuple[str, float]]


async def _take(call: Call, script: DeskCall, waits: Waits) -> float:
    """Returns when this desk had done its part. From then on, everyone waits for the next call."""
    if script.steps[0].verb == "busy":
        return call.hang_up()
    await asyncio.sleep(_RING_S)
    call.line.background = next(desk.rooms())
    last, since = "answering", call.answer()
    for step in script.steps:
        if step.verb == "expect":
            talk = await desk.hear(call)
            waits.append((f"{script.desk}, after {last!r}", max(0, talk.began_at - since) + talk.gaps_s))
        elif step.verb in ("say", "press"):
            last = step.argument
            since = await (desk.respond(call, words=last) if step.verb == "say" else desk.respond(call, last))
        elif step.verb == "hang up":
            since = call.hang_up()
        else:
            raise RuntimeError(f"the far end cannot do the scenario's step {step.verb!r}")
    return since


async def measure() -> Json:
    desk.rehearse()
    scenario, _ = load_scenario("cascade")
    for step in (step for script in scenario.call for step in script.steps if step.verb == "say"):
        desk.voice().say(step.argument)
    waits: Waits = []
    async with systems.gateway(scenario.roster) as gateway:
        began = since = time.time()
        request = await gateway.post("/v1/requests", scenario.request)
        for script in scenario.call:
            call = await asyncio.wait_for(gateway.phone.ringing.get(), 60)
            waits.append((f"dialing {script.desk}", max(0, call.invited_at - since)))
            since = await _take(call, script, waits)
        ended = (await gateway.http.get(f"/v1/requests/{request['id']}")).json()
    outcomes = [each["outcome"] for each in ended["attempts"]]
    dead_s = sum(seconds for _, seconds in waits)
    return {
        "dead_air_share": round(dead_s / (since - began), 4),
        "cascade": {
            "samples": 1,
            "seconds": round(since - began, 1),
            "dead_air_s": round(dead_s, 2),
            "waits_s": [(name, round(seconds, 3)) for name, seconds in waits],
            "faults": [] if outcomes == ["busy", "declined", "accepted"] else [f"the attempts ended as {outcomes}"],
        },
    }
