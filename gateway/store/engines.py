"""How SQLite and PostgreSQL are each connected to, so that the rest of the store need not tell them apart."""

import contextlib
import os
import socket
import sqlite3
import weakref
from pathlib import Path

import psycopg
from sqlalchemy import URL, Engine, create_engine, event

FILE_NAME = "rotorcall.db"
READERS = 4
CONNECT_SECONDS = 3
# A node that is paused inside a transaction holds the lock that every other needs, until PostgreSQL ends its session.
_WRITER_OPTIONS = "-c idle_in_transaction_session_timeout=4s -c synchronous_commit=on"
_READER_OPTIONS = "-c default_transaction_read_only=on"


class Engines:
    """Parameters stay out of error messages, and so out of logs: they hold patient details."""

    def __init__(self, folder: Path, url: str | None) -> None:
        self._open: dict[Engine, weakref.WeakSet[psycopg.Connection]] = {}
        self.writer, self.reader = (
            self._postgres(url, writes=writes) if url else _sqlite(folder, writes=writes) for writes in (True, False)
        )

    def cut(self, engine: Engine) -> None:
        """From any thread, fail whatever waits on the server. A frozen one never answers, and never hangs up."""
        for connection in list(self._open.get(engine, ())):
            with contextlib.suppress(OSError, psycopg.Error), socket.socket(fileno=os.dup(connection.fileno())) as line:
                line.shutdown(socket.SHUT_RDWR)

    def dispose(self) -> None:
        self.reader.dispose()
        self.writer.dispose()

    def _postgres(self, url: str, *, writes: bool) -> Engine:
        def connect() -> psycopg.Connection:
            options = with_options(url, _WRITER_OPTIONS if writes else _READER_OPTIONS)
            connection = psycopg.connect(url, connect_timeout=CONNECT_SECONDS, options=options)
            self._open[engine].add(connection)
            return connection

        engine = create_engine(
            "postgresql+psycopg://",
            creator=connect,
            hide_parameters=True,
            pool_pre_ping=True,
            pool_size=1 if writes else READERS,
            isolation_level="READ COMMITTED" if writes else "REPEATABLE READ",
        )
        self._open[engine] = weakref.WeakSet()
        return engine


def with_options(url: str, ours: str) -> str:
    """Our settings for a session, after any that the URL has."""
    return f"{psycopg.conninfo.conninfo_to_dict(url).get('options', '')} {ours}"


def _sqlite(folder: Path, *, writes: bool) -> Engine:
    engine = create_engine(URL.create("sqlite", database=str(folder / FILE_NAME)), hide_parameters=True)
    writing = ("journal_mode=WAL", "synchronous=FULL", "foreign_keys=ON", "secure_delete=ON")

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _: object) -> None:
        # The driver's own transactions leave out DDL, which would let a migration stop half-way.
        connection.isolation_level = None
        for pragma in writing if writes else ("query_only=ON",):
            connection.execute(f"PRAGMA {pragma}")

    # A writer locks at once: one that read first would fail if a command wrote in between.
    event.listen(engine, "begin", lambda db: db.exec_driver_sql("BEGIN IMMEDIATE" if writes else "BEGIN"))
    return engine
