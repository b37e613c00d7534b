"""Prometheus metrics. Every label's values come from a fixed list, so none can hold anything from a request."""

import asyncio
import contextlib
import hashlib
import shutil
import time
from collections.abc import Awaitable, Callable, Iterator, Mapping, Sequence
from importlib.metadata import version
from typing import Generic, TypeVar, get_args

from fastapi import APIRouter, Request, Response
from prometheus_client import CollectorRegistry, Counter, Histogram, Metric, ProcessCollector, generate_latest
from prometheus_client.core import GaugeMetricFamily
from sqlalchemy import Connection

from gateway.config.storage import StorageSettings
from gateway.dispatch.cascade.commands import Command, Note
from gateway.dispatch.cascade.state import Mission
from gateway.dispatch.terms import Outcome, State
from gateway.dispatcher import Dispatcher
from gateway.store import outbox, texts
from gateway.store.database import Unavailable
from gateway.web.context import Context, Given
from gateway.web.keys import admit
from gateway.web.problems import Problem

T = TypeVar("T")
_FORMAT = "text/plain; version=0.0.4; charset=utf-8"
# Twice this and a readiness check must fit in Prometheus's default timeout of 10 s.
_PATIENCE_SECONDS = 2.0
_LAG_EVERY_SECONDS = 0.25
_ASSIGNMENT_BUCKETS = (30, 45, 60, 90, 120, 180, 300, 600, 1200)
_LAG_BUCKETS = (0.005, 0.02, 0.05, 0.1, 0.25, 0.5, 1, 5)


class Metrics:
    """This node's metrics, and the route that serves them."""

    def __init__(
        self,
        dispatcher: Dispatcher,
        storage: StorageSettings,
        readiness: Callable[[], Awaitable[dict[str, bool]]],
        leads: Callable[[], bool],
        calls_in_progress: Callable[[], int],
    ) -> None:
        self.desks_down: Callable[[], int] = lambda: 0
        self._dispatcher = dispatcher
        self._readiness = readiness
        self._leads = leads
        self._calls_in_progress = calls_in_progress
        self._version = version("rotorcall")
        self._admitted: set[bytes] = set()
        self._gauges: list[Metric] = []
        self._backlog = _Slow(lambda: dispatcher.database.read(_backlog))
        self._disks = {
            "data": _Slow(lambda: asyncio.to_thread(shutil.disk_usage, storage.data_dir)),
            "recordings": _Slow(lambda: asyncio.to_thread(shutil.disk_usage, storage.recordings)),
        }
        registry = self._registry = CollectorRegistry()
        registry.register(self)
        ProcessCollector(registry=registry)
        self._attempts = Counter(
            "rotorcall_attempts", "Attempts that have ended. Sum the nodes.", ["outcome"], registry=registry
        )
        for outcome in get_args(Outcome):
            self._attempts.labels(outcome)
        self._assignment = Histogram(
            "rotorcall_time_to_assignment_seconds",
            "From a request's arrival to its first assignment. Sum the nodes.",
            buckets=_ASSIGNMENT_BUCKETS,
            registry=registry,
        )
        self._lag = Histogram(
            "rotorcall_event_loop_lag_seconds",
            "How late a timer fires, taken four times a second.",
            buckets=_LAG_BUCKETS,
            registry=registry,
        )
        dispatcher.listeners.append(self._count)

    def router(self) -> APIRouter:
        router = APIRouter()

        @router.get("/metrics")
        async def scrape(http: Request, context: Given) -> Response:
            """This node's [metrics](metrics.md), for a key with the scope `read`. While the database is away it still
            answers, without the metrics of deliveries and texts, but a stored key works only if it was good at its last
            scrape."""
            await self._admit(http, context)
            self._gauges = await self._measure()
            return Response(generate_latest(self._registry), media_type=_FORMAT)

        return router

    async def watch_lag(self) -> None:
        while True:
            began = time.monotonic()
            await asyncio.sleep(_LAG_EVERY_SECONDS)
            self._lag.observe(max(0, time.monotonic() - began - _LAG_EVERY_SECONDS))

    def collect(self) -> list[Metric]:
        return self._gauges

    async def _admit(self, http: Request, context: Context) -> None:
        """Stored keys are in the database. While that is away, one that was good at its last scrape still is."""
        digest = hashlib.sha256(http.headers.get("authorization", "").encode()).digest()
        try:
            async with asyncio.timeout(_PATIENCE_SECONDS):
                await admit(http, context, "read", "center")
        except (Unavailable, TimeoutError):
            if digest not in self._admitted:
                raise Problem(503, "The database is unavailable, so the key cannot be checked.") from None
        except Problem:
            self._admitted.discard(digest)
            raise
        self._admitted.add(digest)

    def _count(self, commands: Sequence[Command]) -> None:
        for note in (each for each in commands if isinstance(each, Note)):
            if note.type == "attempt.ended" and note.data["outcome"]:
                self._attempts.labels(note.data["outcome"]).inc()
            elif note.type == "assignment.made":
                mission = self._dispatcher.board.missions.get(note.request_id or "")
                if mission and not mission.released and sum(a.outcome == "accepted" for a in mission.attempts) == 1:
                    self._assignment.observe(max(0, self._dispatcher.clock.now() - mission.wanted_since))

    async def _measure(self) -> list[Metric]:
        disks = asyncio.gather(*(each.get() for each in self._disks.values()))
        checks, backlog, usages = await asyncio.gather(self._readiness(), self._backlog.get(), disks)
        free = {name: usage.free for name, usage in zip(self._disks, usages, strict=True) if usage}
        return [
            _gauge("build_info", "Always 1, with the version as a label.", {self._version: 1}, "version"),
            _gauge("ready", "1 or 0 for each check of /readyz.", checks, "check"),
            _gauge("lead", "1 on the node that runs the calls.", self._leads()),
            _gauge(
                "calls_in_progress", "Calls on this node, with providers and with the desk.", self._calls_in_progress()
            ),
            _gauge(
                "desk_phones_down",
                "On the lead, the desks' SIP phones that no Asterisk can reach. A phone number is not watched.",
                self.desks_down(),
            ),
            _gauge("tasks", "asyncio tasks. It should fall back when calls end.", len(asyncio.all_tasks())),
            _gauge(
                "disk_free_bytes",
                "Free space for data and recordings. Left out for a folder that is missing or does not answer. "
                "PostgreSQL's disk is not seen.",
                free,
                "folder",
            ),
            *self._board(),
            *(backlog or ()),
        ]

    def _board(self) -> Iterator[Metric]:
        board, now = self._dispatcher.board, self._dispatcher.clock.now()
        missions = board.missions.values()
        states = {state: sum(each.state == state for each in missions) for state in get_args(State)}
        waits = [_waiting_since(each) for each in missions if each.state in ("calling", "needs_coordinator")]
        alerts = [each.raised_at for each in (*board.center.alerts, *(a for m in missions for a in m.ringing))]
        yield _gauge(
            "requests",
            "The center's requests that are open, or closed lately and still remembered for their turndowns.",
            states,
            "state",
        )
        yield _gauge(
            "oldest_unassigned_seconds",
            "The center's longest wait in calling or needs_coordinator. An abort or an upgrade begins a new wait.",
            now - min([now, *waits]),
        )
        yield _gauge("alerts", "The center's alerts that nobody has acknowledged.", len(alerts))
        yield _gauge("oldest_alert_seconds", "The age of the center's oldest such alert.", now - min([now, *alerts]))


class _Slow(Generic[T]):
    """A question that a database or network folder may never answer. It is not asked again until it has."""

    def __init__(self, ask: Callable[[], Awaitable[T]]) -> None:
        self._ask = ask
        self._asking: asyncio.Task[T | None] | None = None

    async def get(self) -> T | None:
        if not self._asking or self._asking.done():
            self._asking = asyncio.create_task(self._try())
        done, _ = await asyncio.wait([self._asking], timeout=_PATIENCE_SECONDS)
        return done.pop().result() if done else None

    async def _try(self) -> T | None:
        with contextlib.suppress(Unavailable, OSError):
            return await self._ask()
        return None


def _backlog(db: Connection) -> list[Metric]:
    (waiting, oldest), (parked, _) = outbox.backlog(db, "waiting"), outbox.backlog(db, "parked")
    age = 0 if oldest is None else max(0, time.time() - oldest)
    return [
        _gauge(
            "deliveries",
            "The center's messages that CAD has not taken: waiting or parked.",
            {"waiting": waiting, "parked": parked},
            "state",
        ),
        _gauge("oldest_delivery_seconds", "The age of the center's oldest waiting message.", age),
        _gauge(
            "texts_waiting", "The center's texts that Twilio has not taken.", len(texts.with_status(db, texts.WAITING))
        ),
    ]


def _waiting_since(mission: Mission) -> float:
    """An abort, or a stand-by's upgrade, begins a new wait."""
    lost = [each.ended_at for each in mission.released if each.ended_at]
    upgraded = [each.started_at for each in mission.attempts if each.purpose == "upgrade"]
    return max([mission.wanted_since, *lost, *upgraded[:1]])


def _gauge(name: str, help: str, values: float | Mapping[str, float], label: str = "") -> Metric:
    if not isinstance(values, Mapping):
        return GaugeMetricFamily(f"rotorcall_{name}", help, values)
    family = GaugeMetricFamily(f"rotorcall_{name}", help, labels=[label])
    for key, value in values.items():
        family.add_metric([key], value)
    return family
