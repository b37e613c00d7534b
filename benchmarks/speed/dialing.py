"""From CAD's POST to the INVITE: against bare, with 1,000 aircraft, and with a long history. Also start-up."""

import asyncio
import tempfile
import time
from pathlib import Path

from benchmarks import console
from benchmarks.speed import systems
from benchmarks.speed.figures import in_ms
from gateway.cad.views import Json

USUAL_AIRCRAFT = 12
USUAL_HISTORY = 5000
"""Requests: 1,000 a year, kept for five years."""

_SAMPLES = 40
REST_S = 0.6  # for the last request's sentences to be synthesized: this part times one request at a time


async def dial(system: systems.System, samples: int, rest_s: float) -> Json:
    """The first call after the start counts like the others."""
    times = []
    for _ in range(samples):
        posted_at = time.time()
        request = await system.request()
        call = await asyncio.wait_for(system.phone.ringing.get(), 30)
        times.append(call.invited_at - posted_at)
        await asyncio.sleep(rest_s)
        await system.withdraw(request)
        await asyncio.sleep(0.1)
        call.hang_up()
        await asyncio.sleep(0.1)
        if not system.phone.ringing.empty():
            raise RuntimeError("a withdrawn request went on dialing")
    return in_ms(times)


async def _gateway(aircraft: int, history: int, samples: int) -> Json:
    with tempfile.TemporaryDirectory(prefix="rotorcall-bench-") as folder:
        await asyncio.to_thread(console.fill, Path(folder), history)
        async with systems.gateway(aircraft, Path(folder)) as gateway:
            times = await dial(gateway, samples, REST_S)
            return {
                "aircraft": aircraft,
                "stored_requests": history,
                "start_s": round(gateway.start_s, 2),
                "dial": times,
            }


async def measure() -> Json:
    async with systems.baseline("bare") as script:
        bare = await dial(script, _SAMPLES, 0)
    usual = await _gateway(USUAL_AIRCRAFT, USUAL_HISTORY, _SAMPLES)
    return {
        "dial_over_bare_ms": round(usual["dial"]["p95_ms"] - bare["p95_ms"], 1),
        "start_up_s": usual["start_s"],
        "dialing": {"bare": bare, "gateway": usual},
        "large_roster": await _gateway(1000, USUAL_HISTORY, _SAMPLES // 2),
        "long_history": await _gateway(USUAL_AIRCRAFT, 10 * USUAL_HISTORY, _SAMPLES // 2),
    }
