"""Which node leads, and how the nodes hear from each other. PostgreSQL decides; there is no vote of our own.

The lead holds an advisory lock on a session that PostgreSQL ends after `SESSION_SECONDS` without a word. Whoever takes
the lock next begins a new term, and `Database.run` refuses work from an earlier one.
"""

import asyncio
import contextlib
import json
import math
import time
from collections import deque
from collections.abc import Callable
from typing import Any

import psycopg
import structlog
from sqlalchemy import Connection, update

from gateway.store import locks
from gateway.store.database import Database
from gateway.store.engines import CONNECT_SECONDS, cut, with_options
from gateway.store.tables import cluster

Message = dict[str, Any]
SESSION_SECONDS = 5
_BEAT_SECONDS = 0.5
_SURE_SECONDS = SESSION_SECONDS - 1
# After an outage of the database, the old lead gets the first chance, and so keeps its calls.
_COURTESY_SECONDS = 2
_CHANNEL = "rotorcall"
_LARGEST_MESSAGE = 7900
_MOST_UNSENT = 200
_OPTIONS = " ".join(
    [*(f"-c {name}_timeout={SESSION_SECONDS}s" for name in ("idle_session", "tcp_user")), "-c synchronous_commit=off"]
)
log = structlog.get_logger()


class Cluster:
    """On SQLite the one node leads from the start, and has nobody to tell."""

    def __init__(self, database: Database) -> None:
        self.term: int | None = None
        """While this node leads, as far as it knows. It keeps its calls while the database is away."""
        self.listeners: list[Callable[[Message], None]] = []
        """Each is given the other nodes' messages, which are lost while there is no session."""
        self.on_version: Callable[[int], None] = lambda version: None
        """Given the board's version at each beat."""
        self.settled = asyncio.Event()
        """It has tried for the lead once."""
        self._database = database
        self._changed = asyncio.Event()
        self._wake = asyncio.Event()
        self._unsent: deque[str] = deque(maxlen=_MOST_UNSENT)
        self._sure_until = self._heard_at = self._not_before = -math.inf

    @property
    def surely_leads(self) -> bool:
        """Whether PostgreSQL cannot have given the lock to another node yet."""
        return self.term is not None and time.monotonic() < self._sure_until

    def tell(self, kind: str, **data: object) -> None:
        if self._database.url:
            text = json.dumps({"kind": kind, "node": self._database.node, **data}, separators=(",", ":"))
            if len(text) <= _LARGEST_MESSAGE and text not in self._unsent:
                self._unsent.append(text)
                self._wake.set()

    def resign(self) -> None:
        self._set_term(None)
        self._not_before = time.monotonic() + _COURTESY_SECONDS
        self._wake.set()

    async def until_term_is_not(self, term: int | None) -> None:
        while self.term == term:
            await self._changed.wait()

    async def run(self) -> None:
        if not (url := self._database.url):
            self._set_term(await self._database.run(_next_term))
            self._sure_until = math.inf
            return self.settled.set()
        options, failed = with_options(url, _OPTIONS), False
        while True:
            try:
                session = await psycopg.AsyncConnection.connect(
                    url, autocommit=True, connect_timeout=CONNECT_SECONDS, options=options
                )
                if failed and self.term is None:
                    self._not_before = time.monotonic() + _COURTESY_SECONDS
                failed = False
                async with contextlib.aclosing(_Session(session)) as open_session:
                    await self._attend(open_session)
            except psycopg.Error as error:
                if not failed:
                    log.error("cluster_session_lost", cause=str(error).partition("\n")[0])
                failed = True
            finally:
                self._sure_until = -math.inf
            self.settled.set()
            await asyncio.sleep(_BEAT_SECONDS)

    async def _attend(self, session: "_Session") -> None:
        session.connection.add_notify_handler(self._notified)
        await session.ask(f"LISTEN {_CHANNEL}")
        await session.ask("SELECT pg_advisory_lock(%s::int, %s::int)", locks.NODES, self._database.node)
        self._unsent.clear()  # out of date by now
        holds = False
        while True:
            self._wake.clear()
            asked_at = time.monotonic()
            if holds and self.term is None:
                await session.ask("SELECT pg_advisory_unlock(%s::int, %s::int)", *locks.LEAD)
                holds = False
            if not holds and asked_at >= self._not_before:
                [holds] = await session.ask("SELECT pg_try_advisory_lock(%s::int, %s::int)", *locks.LEAD)
            term, version = await session.ask("SELECT term, version FROM cluster")
            self._heard_at = asked_at
            if term != self.term:
                self._set_term(None)
                if holds and asked_at >= self._not_before:
                    # On the session that has the lock, so that a node which has lost it cannot begin a term.
                    [term] = await session.ask("UPDATE cluster SET term = term + 1 RETURNING term")
                    self._set_term(term)
            if holds:
                self._sure_until = asked_at + _SURE_SECONDS
            self.settled.set()
            self.on_version(version)
            while self._unsent:
                await session.ask("SELECT pg_notify(%s, %s)", _CHANNEL, self._unsent.popleft())
            await session.until_news(self._wake, _BEAT_SECONDS)

    def _notified(self, notice: psycopg.Notify) -> None:
        # What waited in the socket while this node was paused is out of date.
        if time.monotonic() - self._heard_at < _SURE_SECONDS:
            message = json.loads(notice.payload)
            for listener in self.listeners if message["node"] != self._database.node else ():
                listener(message)

    def _set_term(self, term: int | None) -> None:
        if term != self.term:
            log.info("lead_given_up" if term is None else "lead_taken", term=term or self.term)
            self.term = term
            self._changed.set()
            self._changed = asyncio.Event()


class _Session:
    def __init__(self, connection: psycopg.AsyncConnection) -> None:
        self.connection = connection

    async def ask(self, query: str, *values: object) -> tuple[Any, ...]:
        watchdog = asyncio.get_running_loop().call_later(SESSION_SECONDS, cut, self.connection)
        try:
            cursor = await self.connection.execute(query.encode(), values or None)
            return (await cursor.fetchone() if cursor.description else None) or ()
        finally:
            watchdog.cancel()

    async def until_news(self, wake: asyncio.Event, seconds: float) -> None:
        """The next query delivers what has been notified."""
        loop, socket = asyncio.get_running_loop(), self.connection.fileno()
        loop.add_reader(socket, wake.set)
        try:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(seconds):
                    await wake.wait()
        finally:
            loop.remove_reader(socket)

    async def aclose(self) -> None:
        await self.connection.close()


def _next_term(db: Connection) -> int:
    return int(db.execute(update(cluster).values(term=cluster.c.term + 1).returning(cluster.c.term)).scalar_one())


def probe(db: Connection) -> None:
    """A real write, since a full disk still answers every read."""
    db.execute(update(cluster).values(probed_at=time.time()))
