"""What the nodes tell each other, so that each one's console and API show and reach the lead's calls."""

import asyncio
import base64
import time
from collections.abc import Awaitable, Callable
from dataclasses import asdict, dataclass, field

import numpy as np
import structlog

from gateway.dispatcher import Dispatcher
from gateway.service.calls.switchboard import Switchboard
from gateway.speech.audio import Pcm
from gateway.store.cluster import Cluster, Message
from gateway.store.database import Unavailable
from gateway.telephony.interface import Entry
from gateway.web.context import CallInProgress

_BEAT_SECONDS = 1
_GONE_SECONDS = 4
_MOST_MISSED = 4
_CALLS_PER_MESSAGE = 100
_SAMPLES_PER_MESSAGE = 2400
_LEAST_SKEW_SECONDS = 2
log = structlog.get_logger()


@dataclass
class _RemoteCall:
    """A call in progress on another node."""

    step: str
    take_over: Callable[[], None]
    monitors: list[Callable[[Pcm], None]] = field(default_factory=list)
    missed: int = 0
    """Beats of ours since the lead last listed it. Not seconds, so that a stall here ends no listening."""


class Peers:
    """The other nodes, as this one knows them from their messages."""

    def __init__(
        self,
        cluster: Cluster,
        dispatcher: Dispatcher,
        switchboard: Switchboard,
        can_lead: Callable[[], bool],
        reload_rules: Callable[[], Awaitable[None]],
    ) -> None:
        self._reload_rules = reload_rules
        self._cluster = cluster
        self._dispatcher = dispatcher
        self._switchboard = switchboard
        self._can_lead = can_lead
        self._seen: dict[int, tuple[float, bool]] = {}
        self._remote: dict[str, _RemoteCall] = {}
        self._wanted: dict[str, float] = {}
        """The calls that someone on another node is listening to, and until when."""
        self._behind, self._reload = asyncio.Event(), asyncio.Event()
        cluster.listeners.append(self._heard)
        cluster.on_version = lambda version: self._behind.set() if dispatcher.is_behind(version) else None
        dispatcher.on_stored = lambda: cluster.tell("stored")
        switchboard.entry_listeners.append(self._pass_on)

    @property
    def successor(self) -> bool:
        """Whether another node could take the calls over now."""
        return any(able and time.monotonic() - at < _GONE_SECONDS for at, able in self._seen.values())

    def call(self, call_id: str) -> CallInProgress | None:
        """A call in progress, on any node."""
        return self._switchboard.calls.get(call_id) or self._remote.get(call_id)

    async def run(self) -> None:
        async with asyncio.TaskGroup() as group:
            group.create_task(self._beat())
            group.create_task(self._follow(self._behind, self._dispatcher.load))
            group.create_task(self._follow(self._reload, self._reload_rules))

    async def _beat(self) -> None:
        while True:
            now = time.monotonic()
            self._seen = {node: each for node, each in self._seen.items() if now - each[0] < _GONE_SECONDS}
            for remote in self._remote.values():
                remote.missed += 1
            self._remote = {key: each for key, each in self._remote.items() if each.missed <= _MOST_MISSED}
            self._wanted = {key: until for key, until in self._wanted.items() if until > now}
            self._cluster.tell(
                "here",
                able=self._can_lead(),
                clock=self._dispatcher.clock.now() if self._cluster.surely_leads else None,
                listening=[key for key, each in self._remote.items() if each.monitors],
            )
            steps = [(key, each.step) for key, each in self._switchboard.calls.items()] if self._seen else []
            for start in range(0, len(steps), _CALLS_PER_MESSAGE):
                self._cluster.tell("calls", steps=dict(steps[start : start + _CALLS_PER_MESSAGE]))
            await asyncio.sleep(_BEAT_SECONDS)

    async def _follow(self, wanted: asyncio.Event, work: Callable[[], Awaitable[None]]) -> None:
        """If the board cannot be read, the next beat finds it behind again."""
        while await wanted.wait():
            wanted.clear()
            try:
                await work()
            except Unavailable:
                pass
            except Exception:
                log.exception("following_failed")
                await asyncio.sleep(_GONE_SECONDS)

    def _pass_on(self, call_id: str, entry: Entry) -> None:
        if self._seen and call_id in self._switchboard.calls:
            self._cluster.tell("entry", call=call_id, entry=asdict(entry))

    def _heard(self, message: Message) -> None:
        now, call_id = time.monotonic(), message.get("call", "")
        match message["kind"]:
            case "stored":
                self._dispatcher.announce(())
            case "reload":
                self._reload.set()
            case "here":
                self._seen[message["node"]] = now, message["able"]
                if message["clock"] is not None and self._cluster.term is None:
                    skew = message["clock"] - time.time()
                    self._dispatcher.clock.skew = skew if abs(skew) >= _LEAST_SKEW_SECONDS else 0
                for each in message["listening"]:
                    self._send_sound(each)
            case "calls":
                for key, step in message["steps"].items():
                    call = self._remote.setdefault(key, _RemoteCall(step, self._taker(key)))
                    call.step, call.missed = step, 0
            case "entry":
                entry = Entry(**message["entry"] | {"uncertain": tuple(message["entry"]["uncertain"])})
                for listener in self._switchboard.entry_listeners:
                    listener(call_id, entry)
            case "take_over" if call_id in self._switchboard.calls:
                self._switchboard.calls[call_id].take_over()
            case "sound" if call_id in self._remote:
                for monitor in self._remote[call_id].monitors:
                    monitor(np.frombuffer(base64.b64decode(message["pcm"]), np.int16))

    def _taker(self, call_id: str) -> Callable[[], None]:
        return lambda: self._cluster.tell("take_over", call=call_id)

    def _send_sound(self, call_id: str) -> None:
        if not (call := self._switchboard.calls.get(call_id)):
            return
        self._wanted[call_id] = time.monotonic() + _GONE_SECONDS
        if not any(isinstance(each, _Relay) for each in call.monitors):
            call.monitors.append(_Relay(self._cluster, call_id, lambda: call_id in self._wanted))


@dataclass(frozen=True)
class _Relay:
    """A monitor that sends a call's sound to the other nodes while one of them is listening."""

    cluster: Cluster
    call_id: str
    wanted: Callable[[], bool]

    def __call__(self, pcm: Pcm) -> None:
        for start in range(0, len(pcm) if self.wanted() else 0, _SAMPLES_PER_MESSAGE):
            sound = base64.b64encode(pcm[start : start + _SAMPLES_PER_MESSAGE].tobytes()).decode()
            self.cluster.tell("sound", call=self.call_id, pcm=sound, at=time.monotonic())
