"""One world's run: keep requests coming, break things, mend them, let it settle, and read everything back."""

import asyncio
import contextlib
import io
import itertools
import random
import sys
import wave
from collections.abc import Callable, Sequence

import httpx

from benchmarks.chaos import county
from benchmarks.chaos.ear import Sentences
from benchmarks.chaos.faults import BREAK_THE_LINE, BREAKS
from benchmarks.chaos.history import Call, Fault, Recording, Request, now
from benchmarks.chaos.judge import missing_webhooks
from benchmarks.chaos.schedule import Planned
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
        self._luck = random.Random(f"{seed} {world.history.world} requests")
        self._sentences = sentences
        self._most_open = most_open
        self._blocking_begun = 0
        self._awaited: dict[asyncio.Event, str] = {}
        world.desks.on_cue = self._on_cue

    async def carry_out(self, faults: Sequence[Planned]) -> None:
        await self._until_ready()
        self._world.spawn(self._world.coordinator.replay_parked())
        blocking, beside = ([each for each in faults if each.blocks == blocks] for blocks in (True, False))
        async with asyncio.TaskGroup() as group:
            traffic = [group.create_task(work) for work in (self._send_requests(), self._call_in())]
            lanes = [group.create_task(work) for work in (self._in_turn(blocking), self._beside(beside, len(blocking)))]
            await asyncio.wait(lanes)
            for task in traffic:
                task.cancel()
        await _until(lambda: not self._open(), _SETTLE_SECONDS)
        async with asyncio.timeout(_SETTLE_SECONDS):
            for request in self._history.requests:
                await self._read_back(request)
        await _until(
            lambda: not any(missing_webhooks(self._history, r) for r in self._history.requests), _SETTLE_SECONDS
        )
        async with asyncio.timeout(_SETTLE_SECONDS):
            for _ in range(10):  # the coordinator may be about to replay them
                if not (parked := await self._world.coordinator.parked()):
                    break
                await asyncio.sleep(2)
        self._history.parked = parked
        self._end_takeover()

    def _open(self) -> list[Request]:
        return [each for each in self._history.requests if each.incident not in self._world.coordinator.completed]

    def _unassigned(self) -> list[Request]:
        assigned = {each.incident for each in self._history.words if each.what == "assigned"}
        return [each for each in self._history.requests if each.incident not in assigned]

    async def _send_requests(self) -> None:
        for incident in self._luck.sample(county.INCIDENTS, len(county.INCIDENTS)):
            await asyncio.to_thread(self._sentences.learn_incident, incident)
            while len(self._unassigned()) >= self._most_open:
                await asyncio.sleep(0.5)
            self._history.requests.append(request := Request(incident, now()))
            self._world.spawn(self._send(request))
            await asyncio.sleep(self._luck.uniform(2, 8))

    async def _send(self, request: Request) -> None:
        body, key = county.request_for(request.incident), request.incident.replace(" ", "-")
        reply = (await self._world.api.post("/v1/requests", body, key)).raise_for_status()
        request.ids.append(reply.json()["id"])
        request.taken_at = request.taken_at or now()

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

        for number, pbx in enumerate(itertools.cycle(self._world.exchange.ours)):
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
        calls = sum(each.ended_at is None for each in history.calls if each.aircraft)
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
        self._awaited[came := asyncio.Event()] = planned.moment
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(came.wait(), _AIM_SECONDS)
        del self._awaited[came]
        await _until(lambda: any(each.ended_at is None and each.aircraft for each in self._history.calls), _AIM_SECONDS)
        await asyncio.sleep(planned.delay)

    def _on_cue(self, name: str) -> None:
        for came, moment in self._awaited.items():
            if moment == name:
                came.set()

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
                self._history.recordings.append(Recording(url, _plays(sound.content), reported))
            await self._send(request)  # its key must still be known


def _plays(sound: bytes) -> bool:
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
