"""How many calls at once. Calls are added in steps, and each that ends is replaced, until a step cannot be held."""

import asyncio
import sys
import time
from collections import Counter
from collections.abc import Sequence
from statistics import mean

import httpx

from benchmarks.speed import desk, processes, systems
from benchmarks.speed.figures import percentile_95
from gateway.cad.views import Json

AIRCRAFT = 180
_KEYPAD_STEPS = (20, 35, 50, 60, 72, 86, 104, 125, 150, 180, 215, 260, 310, 370, 450)
_BARE_FIRST_STEP = 2
_SPOKEN_STEPS = (5, 10, 15, 20)
_SPOKEN_REPLY_S = 1.5
_POLL_S = 0.05
_FULL = 0.95


class _Load:
    def __init__(self, system: systems.System, group: asyncio.TaskGroup, *, spoken: bool) -> None:
        self._system, self._group, self._spoken = system, group, spoken
        self._half_s = 20 if spoken else 11  # spoken steps need enough replies for a percentile
        self._undialed = 0
        self.tasks: list[asyncio.Task[object]] = []

    async def window(self, before: int, level: int) -> Json:
        """Rise to the level in the first half, and hold it in the second. A fault in either half counts."""
        log, pid = self._system.log, self._system.process.pid
        log.faults.clear()
        log.replies.clear()
        began, cpu_s, held = time.monotonic(), processes.cpu_seconds(pid), []
        while (share := (time.monotonic() - began) / self._half_s) < 2:
            self._keep(round(before + (level - before) * min(1, share)))
            held += [len(self._system.phone.calls)] if share > 1 else []
            await asyncio.sleep(_POLL_S)
        faults, replies = list(log.faults), [seconds for _, seconds in log.replies]
        reply_s = percentile_95(replies) if replies else 0
        if mean(held) < _FULL * level:
            faults.append(f"only {mean(held):.0f} calls were up")
        if self._spoken and not 0 < reply_s <= _SPOKEN_REPLY_S:
            faults.append(f"replies took {reply_s:.2f} s" if replies else "no reply was timed")
        return {
            "calls": level,
            "replies": len(replies),
            "reply_p95_ms": round(reply_s * 1000),
            "cores": round((processes.cpu_seconds(pid) - cpu_s) / (time.monotonic() - began), 2),
            "peak_rss_mb": processes.memory_mb(pid, "VmHWM"),
            "fault_count": len(faults),
            "commonest_faults": [name for name, _ in Counter(faults).most_common(3)],
        }

    def _keep(self, level: int) -> None:
        phone = self._system.phone
        while not phone.ringing.empty():
            call = phone.ringing.get_nowait()
            self._undialed = max(0, self._undialed - 1)
            steps = desk.accepting(desk.eta_of(call.number), spoken=self._spoken)
            self.tasks.append(self._group.create_task(desk.follow(call, steps, self._system.log)))
        for _ in range(level - len(phone.calls) - self._undialed):
            self._undialed += 1
            self.tasks.append(self._group.create_task(self._request()))

    async def _request(self) -> None:
        try:
            await self._system.request()
        except httpx.HTTPError as error:
            self._undialed = max(0, self._undialed - 1)
            self._system.log.faults.append(f"a request failed: {type(error).__name__}")


async def _climb(name: str, system: systems.System, steps: Sequence[int], *, spoken: bool = False) -> Json:
    """A step with a fault gets a second window, so that one hiccup of the machine does not set the figure."""
    windows: list[Json] = []
    best: Json = {"calls": 0, "peak_rss_mb": None}
    async with asyncio.TaskGroup() as group:
        load = _Load(system, group, spoken=spoken)
        for level in steps:
            for before in (best["calls"], level):
                windows.append(window := await load.window(before, level))
                print(f"  {name}: {window}", file=sys.stderr)
                if not window["fault_count"]:
                    best = window
                    break
            else:
                break
        for task in load.tasks:
            task.cancel()
    at_top = best["calls"] == steps[-1]
    return {"calls": best["calls"], "at_top_step": at_top, "peak_rss_mb": best["peak_rss_mb"], "windows": windows}


async def measure_keypad() -> Json:
    desk.rehearse()
    async with systems.gateway(AIRCRAFT, rules=systems.NO_NEIGHBOURS) as gateway, gateway.completing():
        ours = await _climb("gateway", gateway, [each for each in _KEYPAD_STEPS if each < AIRCRAFT])
    async with systems.baseline("bare") as script:
        bare = await _climb("bare", script, _KEYPAD_STEPS[_BARE_FIRST_STEP:])
    faults = ["bare's limit was not reached, so the share is too high"] if bare["at_top_step"] else []
    return {
        "calls_vs_bare": round(ours["calls"] / bare["calls"], 3) if bare["calls"] else None,
        "peak_rss_mb": ours["peak_rss_mb"],
        "calls_at_once": ours["calls"],
        "bare_calls_at_once": bare["calls"],
        "load": {"gateway": ours, "bare": bare, "faults": faults},
    }


async def measure_spoken() -> Json:
    desk.rehearse()
    async with systems.gateway(2 * _SPOKEN_STEPS[-1], rules=systems.NO_NEIGHBOURS) as gateway, gateway.completing():
        found = await _climb("spoken", gateway, _SPOKEN_STEPS, spoken=True)
    return {"spoken_calls_at_once": found["calls"], "spoken": found}
