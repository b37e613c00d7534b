"""What 1,000 calls leave behind: memory, tasks, sockets, and Asterisk's channels and bridges."""

import asyncio
import contextlib
import re
import sys

from benchmarks.speed import desk, processes, systems
from benchmarks.speed.phone import Call
from gateway.cad.views import Json
from gateway.telephony.ari import Ari

CALLS = 1000
_LOOKS = (200, 600, CALLS)
_CALLS_A_REQUEST = 8
_AT_ONCE = 30
_POLL_S, _POLLS_A_REQUEST = 0.1, 6
_REST_S = 6
_RESTING_CORES = 0.15
_MEMORY_GROWTH = 1.05
# The HTTP pools for ARI and CAD keep as many connections as their last burst needed.
_LEEWAY = {"tasks": 0, "sockets": 5, "channels": 0, "bridges": 0}


async def _accept(call: Call) -> None:
    """In a hurry: each key interrupts its prompt as early as the gateway allows."""
    await desk.respond(call, "5")
    for heard_s, keys in ((9.5, "1"), (2, f"{desk.eta_of(call.number)}#"), (11, "1")):
        while not call.ended and not (call.line.talk and call.line.talk.seconds > heard_s):
            if call.line.talk and await _quiet(call):
                break
            await asyncio.sleep(0.1)
        await desk.respond(call, keys)
    await asyncio.sleep(1.5)


async def _quiet(call: Call) -> bool:
    talk = call.line.talk
    assert talk
    ended_at = talk.ended_at
    await asyncio.sleep(0.8)
    return talk.ended_at == ended_at


async def _take(call: Call, kind: int) -> None:
    """Of eight calls, one accepts by keys, one greets aloud and hangs up, two are busy and four hang up unheard."""
    with contextlib.suppress(desk.CallFailed):
        if kind not in (1, 2):
            call.answer()
            await asyncio.sleep(0.5)
        if kind == 0:
            await _accept(call)
        elif kind == 3:
            await desk.respond(call, words="We are ready.")
            await asyncio.sleep(1.5)
    call.hang_up()


async def _look(gateway: systems.Gateway, calls: int) -> Json:
    ari = Ari(gateway.asterisk.ari_url, "rotorcall", gateway.asterisk.ari_password, "looking")
    async with contextlib.aclosing(ari):
        channels, bridges = len(await ari.channel_ids()), len(await ari.bridge_ids())
    tasks = re.search(r"^rotorcall_tasks (\S+)", (await gateway.http.get("/metrics")).text, re.MULTILINE)
    return {
        "calls": calls,
        "accepted": gateway.accepted,
        "rss_mb": processes.memory_mb(gateway.process.pid),
        "tasks": round(float(tasks[1])) if tasks else None,
        "sockets": processes.sockets(gateway.process.pid),
        "channels": channels,
        "bridges": bridges,
    }


async def _work_up_to(total: int, calls: int, gateway: systems.Gateway, desks: asyncio.TaskGroup) -> int:
    """Beyond the total, every call accepts, so that all requests close. Returns the count once all have ended."""
    phone, quiet_s = gateway.phone, 0.0
    while quiet_s < _REST_S:
        if calls < total and len(phone.calls) < _AT_ONCE:
            await gateway.request()
        for _ in range(_POLLS_A_REQUEST):
            while not phone.ringing.empty():
                calls, quiet_s = calls + 1, 0
                desks.create_task(_take(phone.ringing.get_nowait(), calls % _CALLS_A_REQUEST if calls < total else 0))
            quiet_s = 0 if phone.calls or calls < total else quiet_s + _POLL_S
            await asyncio.sleep(_POLL_S)
    return calls


async def _come_to_rest(pid: int) -> None:
    """Calls are still transcribed after they have ended."""
    while True:
        cpu_s = processes.cpu_seconds(pid)
        await asyncio.sleep(_REST_S)
        if processes.cpu_seconds(pid) - cpu_s < _RESTING_CORES * _REST_S:
            await asyncio.sleep(_REST_S)
            return


async def measure() -> Json:
    desk.rehearse()
    looks, calls = [], 0
    async with systems.gateway(5 * _AT_ONCE) as gateway, gateway.completing(), asyncio.TaskGroup() as desks:
        for total in _LOOKS:
            calls = await asyncio.wait_for(_work_up_to(total, calls, gateway, desks), 600)
            await asyncio.wait_for(_come_to_rest(gateway.process.pid), 600)
            looks.append(await _look(gateway, calls))
            print(f"  {looks[-1]}", file=sys.stderr)
    first, last = looks[0], looks[-1]
    faults = [f"{name} went from {first[name]} to {last[name]}" for name in _LEEWAY if _grew(name, first, last)]
    faults += [f"{name} were left in Asterisk" for name in ("channels", "bridges") if last[name]]
    if last["rss_mb"] > _MEMORY_GROWTH * first["rss_mb"]:
        faults.append(f"memory went from {first['rss_mb']} to {last['rss_mb']} MB")
    return {"flat_after_1000_calls": not faults, "soak": {"looks": looks, "faults": faults}}


def _grew(name: str, first: Json, last: Json) -> bool:
    return first[name] is None or last[name] is None or bool(last[name] > first[name] + _LEEWAY[name])
