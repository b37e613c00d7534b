"""The one way into the cascade: each event is applied, stored with all that follows from it, and only then acted on."""

import asyncio
import hashlib
import secrets
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import structlog
from sqlalchemy import Connection

from gateway import precedence
from gateway.cad.views import Views
from gateway.dispatch.access import EVERYTHING
from gateway.dispatch.cascade import events, step
from gateway.dispatch.cascade.commands import Command, Dial, LogFault, Note
from gateway.dispatch.cascade.orders import orders_between
from gateway.dispatch.cascade.rules import Rules
from gateway.dispatch.cascade.state import Board
from gateway.dispatch.jurisdictions import Placement
from gateway.dispatch.outside import ArrangedFlight, OutsideTurndown
from gateway.dispatch.request import Request
from gateway.dispatcher.clock import BoardClock
from gateway.dispatcher.journal import Journal
from gateway.store import board as stored
from gateway.store.database import Database, Unavailable
from gateway.worker import Worker, seen_through

_LOCK_SECONDS = 7
_DIAL_SECONDS = 0.05  # from the commit until Asterisk has sent the INVITE
log = structlog.get_logger()

Decide = Callable[[Connection], events.Event | None]
Also = Callable[[Connection, Sequence[Note]], None]


class KeyReused(Exception):
    """The idempotency key came earlier with a different request."""


class Dispatcher:
    """Applies events to the board, one at a time. With one writer, a race is only an order of events."""

    def __init__(self, database: Database, rules: Rules, views: Views, *, webhooks: bool) -> None:
        self.board = Board()
        self.rules = rules
        self.views = views
        self.database = database
        self.clock = BoardClock(database)
        self.journal = Journal(views, webhooks=webhooks)
        self.listeners: list[Callable[[Sequence[Command]], None]] = []
        """Called after each commit, with its commands. Another node's come without their notes."""
        self.on_stored: Callable[[], None] = lambda: None
        """Called after this node's own commits."""
        self._lock = asyncio.Lock()
        self._version: int | None = None
        self._observed: dict[str, Any] = {}

    def observe(self, **observed: Any) -> None:
        """Replace the rules' `fixes` or `weather`. That is no event: nothing is stored, and nobody is woken."""
        self._observed |= observed
        self.rules = replace(self.rules, **observed)

    def is_behind(self, version: int) -> bool:
        return version != self._version and not self._lock.locked()

    def wakes(self, workers: Sequence[Worker]) -> None:
        """Have them look for work after each commit."""

        def nudge(commands: Sequence[Command]) -> None:
            for worker in workers:
                worker.nudge()

        self.listeners.append(nudge)

    async def load(self) -> None:
        """Take in what other nodes have changed, or at first everything."""
        await self._apply(lambda db: None)

    async def submit(self, event: events.Event) -> list[Note]:
        """Returns what the event caused. Its time becomes the moment of applying. Raises Refused or Unavailable."""
        return await self._apply(lambda db: event)

    async def use(self, rules: Rules, by: str, also: Also | None = None) -> list[Note]:
        """Put new rules in force, in the same commit in which the board follows the roster."""
        return await self._apply(lambda db: events.RulesReloaded(at=0, by=by), also, rules)

    async def request(
        self,
        request: Request,
        *,
        key: str | None = None,
        by: str | None = None,
        decided_by: str | None = None,
        cad_id: str | None = None,
        doubts: Sequence[str] = (),
        turndowns: Sequence[OutsideTurndown] = (),
        arranged: ArrangedFlight | None = None,
        placement: Placement | None = None,
    ) -> str:
        """The id of the incident's open request, whether this made it or not. Empty if the policy may not reopen it."""
        placement = placement or self.rules.place(request.location.coordinates, EVERYTHING)
        sent = "".join(each.model_dump_json(exclude_defaults=True) for each in (request, *turndowns, arranged) if each)
        fingerprint = hashlib.sha256((sent + placement.jurisdiction * placement.named).encode()).hexdigest()
        request_id = ""
        event = events.Requested(
            at=0,
            by=by,
            id=f"r{secrets.token_hex(8)}",
            seed=secrets.token_hex(16),
            request=request,
            decided_by=decided_by,
            cad_id=cad_id,
            doubts=tuple(doubts),
            turndowns=tuple(turndowns),
            arranged=arranged,
            placement=placement,
        )

        def decide(db: Connection) -> events.Event | None:
            nonlocal request_id
            if key and (known := stored.recall_key(db, key)):
                if known[1] != fingerprint:
                    raise KeyReused
                request_id = known[0]
                return None
            return event

        def remember(db: Connection, notes: Sequence[Note]) -> None:
            nonlocal request_id
            taken = (each.request_id for each in notes if each.type in ("request.received", "request.repeated"))
            if (request_id := next(taken, None) or "") and key:
                stored.remember_key(db, key, fingerprint, request_id)

        await self._apply(decide, remember)
        return request_id

    def announce(self, commands: Sequence[Command]) -> None:
        for listener in self.listeners:
            listener(commands)

    def stir(self) -> None:
        """Something besides the board was stored, which a worker on any node may be waiting for."""
        self.announce(())
        self.on_stored()

    async def _apply(self, decide: Decide, also: Also | None = None, rules: Rules | None = None) -> list[Note]:
        async def locked() -> list[Note]:
            try:
                await asyncio.wait_for(self._lock.acquire(), _LOCK_SECONDS)
            except TimeoutError:
                raise Unavailable("the database did not answer in time") from None
            try:
                if stepped := self.clock.step():
                    log.warning("clock_stepped", seconds=stepped.seconds)
                    await self._commit(lambda db: stepped, stepped=stepped.seconds)
                # Before any deadline is acted on, since answers may be waiting to be stored.
                if self.clock.was_away():
                    failures = self.database.failures
                    await self._commit(lambda db: events.Recovered(at=0))
                    self.clock.failures_seen = failures
                return await self._commit(decide, also, rules)
            finally:
                self._lock.release()

        # A commit whose caller went away must still reach the board in memory.
        return await seen_through(locked())

    async def _commit(
        self, decide: Decide, also: Also | None = None, new_rules: Rules | None = None, stepped: float = 0
    ) -> list[Note]:
        """The event is chosen and applied inside the transaction, since another node may have changed the board."""
        known, known_version, rules = self.board, self._version, replace(new_rules or self.rules, **self._observed)

        def commit(db: Connection) -> tuple[Board, int, list[Command], bool]:
            before, version = stored.catch_up(db, known, known_version)
            now = self.clock.now() + stepped
            missed = [] if before is known or known_version is None else orders_between(known, before, rules, now)
            if not (event := decide(db)):
                return before, version, missed, False
            before, event = _with_closed(db, before, event), event.model_copy(update={"at": now})
            after, commands = step(before, event, rules)
            self.journal.write(db, event, stored.save(db, before, after), commands)
            if also:
                also(db, [each for each in commands if isinstance(each, Note)])
            return after, version + 1, missed + commands, True

        with precedence.claimed():
            board, self._version, commands, own = await self.database.run(commit)
        if any(isinstance(each, Dial) for each in commands):
            precedence.claim_for(_DIAL_SECONDS)
        self.rules, self.views.roster = replace(rules, **self._observed), rules.roster
        self.clock.move(stepped)
        if board is not known:
            open_missions = {key: each for key, each in board.missions.items() if each.due_at is not None}
            self.board = Board(open_missions, board.center)
            self._act(commands)
        if own:
            self.on_stored()
        return [each for each in commands if isinstance(each, Note)]

    def _act(self, commands: Sequence[Command]) -> None:
        self.announce(commands)
        for command in commands:
            if isinstance(command, Note):
                log.info(command.type, request=command.request_id, aircraft=command.data.get("aircraft"))
            elif isinstance(command, LogFault):
                log.error("request_faulted", request=command.request_id, exc_info=command.error)


def _with_closed(db: Connection, board: Board, event: events.Event) -> Board:
    """A request that closed long ago has left the board, and is fetched for an event that names it."""
    if not isinstance(event, events.OnRequest) or event.request_id in board.missions:
        return board
    mission = stored.mission(db, event.request_id)
    return Board({**board.missions, mission.id: mission}, board.center) if mission else board
