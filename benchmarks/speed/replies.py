"""From the end of a key or a spoken answer to the first sound of the reply, and the same for stock and the peer."""

import asyncio
import contextlib
import os
from pathlib import Path

from benchmarks.speed import desk, systems
from benchmarks.speed.figures import in_ms
from benchmarks.speed.phone import Call
from gateway.cad.views import Json
from gateway.speech.models import recognizer_model, voice_file
from gateway.speech.settings import SpeechSettings

_BUILD = Path(__file__).parents[2] / "build"

_CALLS = 18  # every third is spoken
_APART_S = 2.7
_BASELINE_ROUNDS = 3
# The first sentence of the gateway's reply to each answer.
_REPLIES = (
    "Response.",
    "ETA in minutes, then pound.",
    "I have Falcon one taking this flight, ETA one eight minutes.",
    "Falcon one is assigned.",
)


async def _gateway() -> tuple[Json, Json, list[str]]:
    async with systems.gateway(2 * _CALLS, rules=systems.NO_NEIGHBOURS) as gateway, gateway.completing():
        async with asyncio.TaskGroup() as desks:
            for index in range(_CALLS):
                await gateway.request()
                call = await asyncio.wait_for(gateway.phone.ringing.get(), 30)
                steps = desk.accepting(desk.eta_of(call.number), spoken=index % 3 == 0)
                desks.create_task(desk.follow(call, steps, gateway.log))
                await asyncio.sleep(_APART_S)
        await asyncio.sleep(2)
        log = gateway.log
        if gateway.accepted != _CALLS:
            log.faults.append(f"{gateway.accepted} of {_CALLS} calls ended in an acceptance")
    keyed = in_ms([seconds for step, seconds in log.replies if step.keys])
    return keyed, in_ms([seconds for step, seconds in log.replies if step.words]), log.faults


def _python(name: str) -> str:
    if not (python := _BUILD / name / "bin" / "python").exists():
        raise RuntimeError(f"{python} is missing: `make {python.parents[1].relative_to(_BUILD.parent)}/installed`")
    return str(python)


async def _time_reply(call: Call, words: str) -> float:
    """The peer's voice detector can miss one short word. The desk then says it twice, and only that answer is timed."""
    with contextlib.suppress(desk.CallFailed):
        answered_at = await desk.respond(call, words=words)
        return (await desk.hear(call)).began_at - answered_at
    answered_at = await desk.respond(call, words=f"{words} {words}")
    return (await desk.hear(call)).began_at - answered_at


async def _printed(lines: asyncio.StreamReader) -> list[str]:
    """What a baseline has heard so far. The peer can make two turns of one answer."""
    heard = []
    with contextlib.suppress(TimeoutError):
        while line := await asyncio.wait_for(lines.readline(), 1):
            heard.append(line.decode().strip())
    return heard


async def _baseline(name: str, python: str) -> Json:
    """On a quiet line, with the machine to itself: neither baseline can tell a colleague from the dispatcher."""
    ours = SpeechSettings()
    answers = [step.words for eta in desk.ETAS[:_BASELINE_ROUNDS] for step in desk.accepting(eta, spoken=True)[:-1]]
    models = [os.fspath(recognizer_model(ours).get()), os.fspath(voice_file(ours.voice))]
    replies = ["Warmed up.", *_REPLIES * _BASELINE_ROUNDS]
    async with systems.baseline(name, python=python, models=models, replies=replies) as system:
        assert system.process.stdout
        await system.request()
        call = await asyncio.wait_for(system.phone.ringing.get(), 30)
        call.answer()
        await asyncio.wait_for(system.process.stdout.readline(), 120)
        await desk.hear(call)
        times = [await _time_reply(call, words) for words in answers]
        heard = await _printed(system.process.stdout)
    return in_ms(times) | {"heard": heard}


async def measure() -> Json:
    pythons = {name: _python(name) for name in ("stock", "peer")}
    desk.rehearse()
    keyed, spoken, faults = await _gateway()
    stock, peer = [await _baseline(name, python) for name, python in pythons.items()]
    return {
        "key_reply_ms": keyed["p95_ms"],
        "speech_reply_ms": spoken["p95_ms"],
        "speech_reply_vs_stock": round(spoken["p95_ms"] / stock["p95_ms"], 3),
        "speech_reply_vs_peer": round(spoken["p95_ms"] / peer["p95_ms"], 3),
        "replies": {"keyed": keyed, "spoken": spoken, "stock": stock, "peer": peer, "faults": faults},
    }
