"""One world's run: keep requests coming, break things, mend them, let it settle, and read everything back."""

import asyncio
import contextlib
import io
import itertools
import sys
import wave
from collections.abc import AsyncIterator, Callable, Sequence

import httpx

from benchmarks.chaos.cad import Cad
from benchmarks.chaos.faults import BREAK_THE_LINE, BREAKS
from benchmarks.chaos.history import Call, Fault, Recording, Request, now
from benchmarks.chaos.judge import RULES, missing_webhooks, unrecorded_calls
from benchmarks.chaos.schedule import Planned
from benchmarks.chaos.sentences import Sentences
from benchmarks.chaos.world import World
from gateway.drill.desks import CENTER_NUMBER
from gateway.telephony.causes import NotConnected
from gateway.telephony.leg import Leg

_STRANGER = "+15305550190"
_AIM_SECONDS = 4
_READY_SECONDS = 120
_SETTLE_SECONDS = 150
_CALLERS_EVERY_SECONDS = 30


class Run:
    def __init__(self, world: World, seed: int, sentences: Sentences, most_open: int) -> None:
        self._world = world
        self._history = world.history
        self._cad = Cad(world, seed, sentences, most_open)
        self._blocking_begun = 0

    async def carry_out(self, faults: Sequence[Planned]) -> None:
        blocking, beside = ([each for each in faults if each.blocks == blocks] for blocks in (True, False))
        async with self._traffic(), asyncio.TaskGroup() as group:
            group.create_task(self._in_turn(blocking))
            group.create_task(self._beside(beside, len(blocking)))
        await self._settle()

    async def until_breach(self, rule: str, seconds: float, fault: Planned | None) -> None:
        """For a gateway with a defect, which may never settle. After a fault, the requests are read back at once."""

        def breached() -> bool:
            self._history.ended_at = now()
            return any(RULES[rule](self._history))

        async with self._traffic():
            await (self._inflict(fault) if fault else _until(breached, seconds))
        if fault:
            await _until(lambda: all(each.ids for each in self._history.requests), seconds)
            for request in self._history.requests:
                await self._read_back(request)

    @contextlib.asynccontextmanager
    async def _traffic(self) -> AsyncIterator[None]:
        await self._until_ready()
        self._world.spawn(self._world.coordinator.replay_parked())
        async with asyncio.TaskGroup() as group:
            tasks = [group.create_task(work) for work in (self._cad.send_requests(), self._call_in())]
            yield
            for task in tasks:
                task.cancel()

    async def _settle(self) -> None:
        history = self._history
        await _until(lambda: not self._open() and not self._calls_up(), _SETTLE_SECONDS)
        async with asyncio.timeout(_SETTLE_SECONDS):
            for _ in range(10):  # the last calls may not be written down yet
                history.recordings.clear()
                for request in history.requests:
                    await self._read_back(request)
                if not any(unrecorded_calls(history)):
                    break
                await asyncio.sleep(2)
        await _until(lambda: not any(missing_webhooks(history, r) for r in self._cad.distinct()), _SETTLE_SECONDS)
        async with asyncio.timeout(_SETTLE_SECONDS):
            for _ in range(10):  # the coordinator may be about to replay them
                if not (parked := await self._world.coordinator.parked()):
                    break
                await asyncio.sleep(2)
        history.parked, history.ended_at = parked, now()
        self._end_takeover()

    def _open(self) -> list[Request]:
        return [each for each in self._cad.distinct() if each.incident not in self._world.coordinator.completed]

    def _calls_up(self) -> int:
        return sum(each.ended_at is None for each in self._history.calls if each.aircraft)

    async def _call_in(self) -> None:
        """Someone whom the center does not know, and who must reach the coordinator whatever is broken."""

        async def call(leg: Leg, port: int) -> None:
            with contextlib.suppress(NotConnected):
                began = now()
                await leg.dial(f"PJSIP/trunk/sip:{CENTER_NUMBER}@127.0.0.1:{port}", _STRANGER, 30)
                self._history.calls.append(record := Call(None, began))
                await self._world.desks.converse(leg, record)
                record.ended_at = now()
            await leg.close()

        for number, pbx in enumerate(itertools.cycle(self._world.asterisks.ours)):
            await asyncio.sleep(_CALLERS_EVERY_SECONDS)
            self._world.spawn(call(Leg(self._world.carrier, f"caller-{number}"), pbx.sip_port))

    async def _in_turn(self, faults: Sequence[Planned]) -> None:
        for each in faults:
            self._blocking_begun += 1
            await self._inflict(each)

    async def _beside(self, faults: Sequence[Planned], blocking: int) -> None:
        """Spread over the whole run."""
        for number, each in enumerate(faults):
            while self._blocking_begun < number * blocking / len(faults):
                await asyncio.sleep(0.5)
            await self._inflict(each)

    async def _inflict(self, planned: Planned) -> None:
        history = self._history
        await asyncio.sleep(planned.calm)
        await self._aim(planned)
        calls = self._calls_up()
        fault = Fault(planned.kind, now(), planned.blocks, len(self._open()), calls)
        fault.breaks_line = planned.kind in BREAK_THE_LINE
        history.faults.append(fault)
        print(f"{history.world}: {len(history.faults)}. {planned.kind}, with {calls} calls up", file=sys.stderr)
        if planned.blocks:
            self._end_takeover()
        await BREAKS[planned.kind](self._world, planned.seconds)
        if planned.blocks:
            await self._until_ready()
        fault.ended_at = now()

    def _end_takeover(self) -> None:
        """The old lead may be given the lead again from here on."""
        for each in self._history.takeovers:
            each.until = each.until or now()

    async def _aim(self, planned: Planned) -> None:
        """Wait a little for the planned moment of some call, and failing that for any call."""
        await self._world.desks.moment(planned.moment, _AIM_SECONDS)
        await _until(lambda: self._calls_up() > 0, _AIM_SECONDS)
        await asyncio.sleep(planned.delay)

    async def _until_ready(self) -> None:
        try:
            await asyncio.wait_for(self._world.until_ready(), _READY_SECONDS)
        except TimeoutError:
            raise RuntimeError(f"the gateway was not ready {_READY_SECONDS} s after everything was mended") from None

    async def _read_back(self, request: Request) -> None:
        if not request.ids:
            return
        api, path = self._world.api, f"/v1/requests/{request.ids[0]}"
        if (reply := await api.get(path)).is_success:
            request.final = final = reply.json()
            request.trail = [each["type"] for each in (await api.get(f"{path}/trail")).json()]
            reported = any(each["kind"] == "recording" for each in final["alerts"])
            for url in filter(None, (each["recording_url"] for each in final["attempts"] + final["calls"])):
                sound = await api.get(httpx.URL(url).path)
                self._history.recordings.append(Recording(url, plays(sound.content), reported))
            await self._cad.send(request)  # its key must still be known


def plays(sound: bytes) -> bool:
    try:
        with wave.open(io.BytesIO(sound)) as wav:
            size: int = wav.getnframes() * wav.getnchannels() * wav.getsampwidth()
            return len(wav.readframes(wav.getnframes())) == size
    except (wave.Error, EOFError):
        return False


async def _until(done: Callable[[], bool], seconds: float) -> None:
    limit = now() + seconds
    while not done() and now() < limit:
        await asyncio.sleep(0.2)
