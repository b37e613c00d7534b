"""The one door to the cascade: each event is applied, stored with all that follows from it, and only then acted on."""

import asyncio
import contextlib
import hashlib
import re
import secrets
import time
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Any

import structlog
from sqlalchemy import Connection

from gateway.cad.views import Json, Views, webhook_body
from gateway.dispatch.activation import Assessment, Incident
from gateway.dispatch.cascade import events, step
from gateway.dispatch.cascade.commands import Command, Dial, Note, RingDesk
from gateway.dispatch.cascade.orders import orders_between
from gateway.dispatch.cascade.rules import Rules
from gateway.dispatch.cascade.state import Board, Mission, is_for
from gateway.dispatch.request import Request
from gateway.store import board as stored
from gateway.store import calls, outbox, trail
from gateway.store.database import Database, Unavailable
from gateway.worker import Worker, seen_through

_RETRY_SECONDS = 1
_LONGEST_SLEEP_SECONDS = 2
_LEAST_STEP_SECONDS = 2
_FROZEN_SECONDS = 8
_TURN_SECONDS = 7
log = structlog.get_logger()

Decide = Callable[[Connection, Board], events.Event | None]


class KeyReused(Exception):
    """The idempotency key came earlier with a different request."""


class Dispatcher:
    def __init__(self, database: Database, rules: Rules, views: Views, *, webhooks: bool) -> None:
        self.board = Board()
        self.rules = rules
        self.views = views
        self.database = database
        self.listeners: list[Callable[[Sequence[Command]], None]] = []
        """Called after each commit, with its commands. Another node's come without their notes."""
        self.on_stored: Callable[[], None] = lambda: None
        """Called after this node's own commits."""
        self.skew = 0.0
        """How far the lead's clock is ahead of this node's."""
        self.outcome_types: dict[str, Collection[str]] = {}
        """Each destination besides webhooks, with the types of note that it gets."""
        self._webhooks = webhooks
        self._turn = asyncio.Lock()
        self._changed = asyncio.Event()
        self._version: int | None = None
        self._epoch: float | None = None
        """While this node keeps the deadlines: the board's time at the monotonic clock's zero."""
        self._awake_at = 0.0
        self._failures_seen: int | None = None

    def now(self) -> float:
        """By the clock that the stored deadlines were set by."""
        return time.time() + self.skew if self._epoch is None else self._epoch + time.monotonic()

    def is_behind(self, version: int) -> bool:
        return version != self._version and not self._turn.locked()

    def wakes(self, workers: Sequence[Worker]) -> None:
        """Have them look for work after each commit."""

        def nudge(commands: Sequence[Command]) -> None:
            for worker in workers:
                worker.nudge()

        self.listeners.append(nudge)

    def use(self, rules: Rules) -> None:
        """From the next event on. A call in progress goes on, and an assigned aircraft stays assigned."""
        self.rules = rules
        self.views.roster = rules.roster

    async def load(self) -> None:
        """Take in what other nodes have changed, or at first everything."""
        await self._apply(lambda db, board: None)

    async def submit(self, event: events.Event) -> None:
        """The event's time becomes the moment at which it is applied. Raises Refused or Unavailable."""
        await self._apply(lambda db, board: event)

    async def request(
        self, request: Request, *, key: str | None = None, decided_by: str | None = None, by: str | None = None
    ) -> str:
        """The id of the request that is open for the incident, whether this made it or not."""
        fingerprint = hashlib.sha256(request.model_dump_json(exclude_defaults=True).encode()).hexdigest()
        request_id = f"r{secrets.token_hex(8)}"

        def decide(db: Connection, board: Board) -> events.Event | None:
            nonlocal request_id
            if key and (known := stored.recall_key(db, key)):
                if known[1] != fingerprint:
                    raise KeyReused
                request_id = known[0]
                return None
            if existing := board.open_for(request.incident):
                request_id = existing.id
            seed = secrets.token_hex(16)
            return events.Requested(at=0, by=by, id=request_id, seed=seed, request=request, decided_by=decided_by)

        await self._apply(decide, lambda db: stored.remember_key(db, key, fingerprint, request_id) if key else None)
        return request_id

    async def assessed(
        self, incident: Incident, assessment: Assessment, *, start_calls: bool, key: str | None = None
    ) -> str | None:
        """Record what the policy made of an incident. Returns the id of its request, if the policy may start calls."""
        data = {"incident": incident.incident, **assessment.model_dump(mode="json")}
        request_id = None
        if start_calls and assessment.decision != "none":
            # CAD posts an incident again as it changes. Once its request has closed, only a person starts another.
            closed = any(is_for(each, incident.incident) for each in self.board.missions.values())
            if self.board.open_for(incident.incident) or not closed:
                decided_by = f"{assessment.rule or 'policy'}: {assessment.reason}"
                request_id = await self.request(incident.request(assessment.decision), key=key, decided_by=decided_by)
        await self.database.run(lambda db: trail.append(db, request_id, time.time(), "incident.assessed", data))
        return request_id

    @contextlib.contextmanager
    def keeping_time(self) -> Iterator[None]:
        """For the lead. If its clock is stepped, or differs from the last lead's, the deadlines are moved."""
        self._epoch, self.skew, self._failures_seen = self.now() - time.monotonic(), 0, None
        self._awake_at = time.monotonic()
        try:
            yield
        finally:
            self._epoch, self.skew = None, self.now() - time.time()

    async def keep_deadlines(self) -> None:
        while True:
            self._changed.clear()
            due_at = self.board.due_at
            wait = _LONGEST_SLEEP_SECONDS if due_at is None else min(due_at - self.now(), _LONGEST_SLEEP_SECONDS)
            try:
                if wait <= 0:
                    await self.submit(events.Tick(at=0))
                elif self._clock_step() or self._was_away():
                    await self.load()
                else:
                    with contextlib.suppress(TimeoutError):
                        async with asyncio.timeout(wait):
                            await self._changed.wait()
            except Exception as error:
                if not isinstance(error, Unavailable):
                    log.exception("deadline_failed")
                await asyncio.sleep(_RETRY_SECONDS)

    def view(self, db: Connection, mission: Mission) -> Json:
        return self.views.request(mission, calls.of(db, mission.id))

    def record(self, db: Connection, notes: Sequence[Note], at: float, stored_now: Sequence[Mission] = ()) -> None:
        """Put notes in the trail, and those for CAD in the outbox with the request as it now stands."""
        trail.extend(db, at, [trail.NewEntry(note.request_id, note.type, note.data) for note in notes])
        missions = {each.id: each for each in stored_now}
        views: dict[str | None, Json | None] = {None: None}
        for note in notes:
            destinations = [name for name, types in self.outcome_types.items() if note.type in types]
            destinations += [outbox.WEBHOOK] if self._webhooks else []
            for destination in destinations if note.to_cad else ():
                if note.request_id and note.request_id not in views:
                    mission = missions.get(note.request_id) or stored.mission(db, note.request_id)
                    views[note.request_id] = self.view(db, mission) if mission else None
                body = webhook_body(note.type, at, note.data, views[note.request_id])
                outbox.add(db, destination, note.request_id, note.type, body, at)

    def announce(self, commands: Sequence[Command]) -> None:
        for listener in self.listeners:
            listener(commands)

    def stir(self) -> None:
        """Something besides the board was stored, which a worker on any node may be waiting for."""
        self.announce(())
        self.on_stored()

    def _clock_step(self) -> int:
        step = 0 if self._epoch is None else time.time() - self.now()
        return round(step) if abs(step) >= _LEAST_STEP_SECONDS else 0

    def _was_away(self) -> bool:
        """Whether the lead is new, has been frozen, or has failed to store something, since the cascade was told."""
        if self._epoch is None:
            return False
        if (now := time.monotonic()) - self._awake_at > _FROZEN_SECONDS:
            self._failures_seen = None
        self._awake_at = now
        return self._failures_seen != self.database.failures

    async def _apply(self, decide: Decide, also: Callable[[Connection], None] = lambda db: None) -> None:
        async def in_turn() -> None:
            try:
                await asyncio.wait_for(self._turn.acquire(), _TURN_SECONDS)
            except TimeoutError:
                raise Unavailable("the database did not answer in time") from None
            try:
                if seconds := self._clock_step():
                    log.warning("clock_stepped", seconds=seconds)
                    stepped = events.ClockStepped(at=0, seconds=seconds, id=repr(self._epoch))
                    await self._commit(lambda db, board: stepped, stepped=seconds)
                # Before any deadline is acted on, since answers may be waiting to be stored.
                if self._was_away():
                    failures = self.database.failures
                    await self._commit(lambda db, board: events.Recovered(at=0))
                    self._failures_seen = failures
                await self._commit(decide, also)
            finally:
                self._turn.release()

        # A commit whose caller went away must still reach the board in memory.
        await seen_through(in_turn())

    async def _commit(
        self, decide: Decide, also: Callable[[Connection], None] = lambda db: None, stepped: int = 0
    ) -> None:
        """The event is chosen and applied inside the transaction, since another node may have changed the board."""
        known, known_version, rules = self.board, self._version, self.rules

        def commit(db: Connection) -> tuple[Board, int, list[Command], bool]:
            before, version = stored.catch_up(db, known, known_version)
            now = self.now() + stepped
            missed = [] if before is known or known_version is None else orders_between(known, before, rules, now)
            if not (event := decide(db, before)):
                return before, version, missed, False
            before, event = _with_closed(db, before, event), event.model_copy(update={"at": now})
            after, commands = step(before, event, rules)
            changed = stored.save(db, before, after)
            _log_event(db, event, changed)
            _note_calls(db, event, commands)
            self.record(db, [each for each in commands if isinstance(each, Note)], now, changed)
            also(db)
            return after, version + 1, missed + commands, True

        board, self._version, commands, own = await self.database.run(commit)
        if self._epoch is not None:
            self._epoch += stepped
        if board is known:
            return
        self.board = Board({key: each for key, each in board.missions.items() if each.due_at is not None}, board.center)
        self._changed.set()
        self.announce(commands)
        for command in commands:
            if isinstance(command, Note):
                log.info(command.type, request=command.request_id, aircraft=command.data.get("aircraft"))
        if own:
            self.on_stored()


def _with_closed(db: Connection, board: Board, event: events.Event) -> Board:
    """A request that closed long ago has left the board, and is fetched for an event that names it."""
    if not isinstance(event, events.OnRequest) or event.request_id in board.missions:
        return board
    mission = stored.mission(db, event.request_id)
    return Board({**board.missions, mission.id: mission}, board.center) if mission else board


def _log_event(db: Connection, event: events.Event, changed: list[Mission]) -> None:
    name = "input." + re.sub(r"(?<=.)([A-Z])", r"_\1", type(event).__name__).lower()
    data: dict[str, Any] = event.model_dump(mode="json", exclude={"at", "by", "request_id", "seed"}, exclude_none=True)
    concerned: list[str | None] = [each.id for each in changed]
    if isinstance(event, events.OnRequest):
        concerned = [event.request_id]
    elif not concerned and not isinstance(event, events.Tick | events.Recovered):
        concerned = [None]
    trail.extend(db, event.at, [trail.NewEntry(request_id, name, data, event.by) for request_id in concerned])


def _note_calls(db: Connection, event: events.Event, commands: Sequence[Command]) -> None:
    if isinstance(event, events.CalledIn) and event.call_id:
        calls.amend(db, event.call_id, request_id=event.request_id, aircraft=event.aircraft)
    for command in commands:
        if isinstance(command, Dial):
            brief = command.brief
            kind: calls.CallKind = "attempt" if brief.purpose else "notice"
            calls.add(db, command.call_id, kind, event.at, brief.request_id, brief.aircraft.name)
        elif isinstance(command, RingDesk):
            calls.add(db, command.call_id, "alert", event.at, None, None)
