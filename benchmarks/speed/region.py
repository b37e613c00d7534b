"""A busy region: from CAD's POST to the INVITE, and the board, with many counties, aircraft and open requests."""

import asyncio
import contextlib
import math
import tempfile
import time
from pathlib import Path

from benchmarks import console
from benchmarks.speed import dialing, inventions, systems
from benchmarks.speed.figures import in_ms
from gateway.cad.views import Json
from gateway.store import sessions, users
from gateway.store.database import Database

COUNTIES, AIRCRAFT, OPEN_REQUESTS = 10, 200, 50
_SAMPLES = 40
_SETTLE_S = 20  # for the open requests' sentences to be synthesized, as they would be had they come one by one


async def _sign_in(folder: Path) -> str:
    """A session for a coordinator who has every county."""
    with contextlib.closing(Database(folder)) as database:
        await database.run(lambda db: users.add(db, "desk1", "coordinator", "no password matches this", "benchmark"))
        return await database.run(lambda db: sessions.begin(db, "desk1", time.time(), 3600))


async def _open_requests(gateway: systems.Gateway) -> None:
    """Half have an aircraft flying, and half go on ringing providers. None is near another, or near a timed one."""
    flying = list(gateway.numbers)[-OPEN_REQUESTS // 2 :]
    for n in range(OPEN_REQUESTS):
        body, angle = inventions.request(1000 + n), 2 * math.pi * (n + 0.5) / OPEN_REQUESTS
        latitude, longitude = inventions.MIDDLE
        body["location"]["coordinates"] = f"{latitude + math.sin(angle):.4f}, {longitude + math.cos(angle):.4f}"
        if n % 2:
            body["arranged"] = {"aircraft": flying.pop(), "eta_minutes": 60}
        await gateway.post("/v1/requests", body)


async def _time_a_dial(gateway: systems.Gateway) -> float:
    """Among the other requests' calls, this one's is known by its number."""
    posted_at = time.time()
    request = await gateway.request()
    number = gateway.numbers[request["asking"]["aircraft"]]
    async with asyncio.timeout(30):
        while (call := await gateway.phone.ringing.get()).number != number or call.invited_at < posted_at:
            pass
    await asyncio.sleep(dialing.REST_S)
    await gateway.withdraw(request)
    await asyncio.sleep(0.1)
    call.hang_up()
    await asyncio.sleep(0.1)
    return call.invited_at - posted_at


async def _time_the_board(gateway: systems.Gateway) -> tuple[float, int]:
    """And how many requests it shows."""
    began = time.perf_counter()
    page = (await gateway.http.get("/")).raise_for_status()
    return time.perf_counter() - began, page.text.count('<article id="r')


async def measure() -> Json:
    async with systems.baseline("bare") as script:
        bare = await dialing.dial(script, _SAMPLES, 0)
    with tempfile.TemporaryDirectory(prefix="rotorcall-bench-") as folder:
        await asyncio.to_thread(console.fill, Path(folder), dialing.USUAL_HISTORY)
        session = await _sign_in(Path(folder))
        async with systems.gateway(AIRCRAFT, Path(folder), COUNTIES) as gateway:
            gateway.http.cookies.set(f"rotorcall-session-{gateway.http.base_url.port}", session)
            await _open_requests(gateway)
            await asyncio.sleep(_SETTLE_S)
            dial = in_ms([await _time_a_dial(gateway) for _ in range(_SAMPLES)])
            loads = [await _time_the_board(gateway) for _ in range(_SAMPLES)]
            newest = (await gateway.http.get("/v1/requests", params={"limit": _SAMPLES + OPEN_REQUESTS})).json()
    board, shown = in_ms([seconds for seconds, _ in loads]), min(count for _, count in loads)
    still_open = [each for each in newest if each["state"] in ("calling", "assigned")]
    found = (len({each["jurisdiction"] for each in still_open}), len(still_open), shown >= OPEN_REQUESTS)
    faults = (
        [] if found == (COUNTIES, OPEN_REQUESTS, True) else [f"{found[1]} open in {found[0]} counties, {shown} shown"]
    )
    return {
        "region_over_bare_ms": round(dial["p95_ms"] - bare["p95_ms"], 1),
        "region_board_ms": board["p95_ms"],
        "region": {"bare": bare, "dial": dial, "board": board, "faults": faults},
    }
