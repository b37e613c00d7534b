"""How SQLite and PostgreSQL are each connected to, so that the rest of the store need not tell them apart."""

import contextlib
import os
import socket
import sqlite3
import weakref
from pathlib import Path
from typing import Any

import psycopg
from psycopg.types.json import set_json_dumps
from sqlalchemy import URL, Engine, create_engine, event

from gateway.precedence import give_way
from gateway.store.values import as_json, storable

FILE_NAME = "rotorcall.db"
READERS = 4
LOOKUPS = 2
CONNECT_SECONDS = 3
OLDEST_POSTGRES = 14
# A node that is paused inside a transaction holds the lock that every other needs, until PostgreSQL ends its session.
_WRITER_OPTIONS = "-c idle_in_transaction_session_timeout=4s -c synchronous_commit=on"
# The best plan for a search depends on how common its words are.
_READER_OPTIONS = "-c default_transaction_read_only=on -c plan_cache_mode=force_custom_plan"
# Whatever the server's defaults are: the trail's hashes cover every digit of a time. Compiling a query costs more than
# any of ours takes to run.
_OPTIONS = "-c extra_float_digits=3 -c jit=off"


class Engines:
    """Parameters stay out of error messages, and so out of logs: they hold patient details."""

    def __init__(self, folder: Path, url: str | None) -> None:
        self._open: dict[Engine, weakref.WeakSet[psycopg.Connection]] = {}
        self.writer, self.reader, self.lookup = (
            self._postgres(url, writes=writes) if url else _sqlite(folder, writes=writes)
            for writes in (True, False, False)
        )
        for engine in (self.writer, self.reader, self.lookup):
            event.listen(engine, "before_cursor_execute", _with_storable_values, retval=True)
        event.listen(self.reader, "before_cursor_execute", lambda *_: give_way())

    def cut(self, engine: Engine) -> None:
        for connection in list(self._open.get(engine, ())):
            cut(connection)

    def dispose(self) -> None:
        for engine in (self.lookup, self.reader, self.writer):
            engine.dispose()

    def _postgres(self, url: str, *, writes: bool) -> Engine:
        def connect() -> psycopg.Connection:
            options = with_options(url, f"{_OPTIONS} {_WRITER_OPTIONS if writes else _READER_OPTIONS}")
            connection = psycopg.connect(url, connect_timeout=CONNECT_SECONDS, options=options, client_encoding="UTF8")
            if fault := _unfit(connection.info):
                connection.close()
                raise psycopg.OperationalError(fault)
            set_json_dumps(as_json, connection)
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


def cut(connection: psycopg.Connection | psycopg.AsyncConnection) -> None:
    """From any thread, fail whatever waits on the server. A frozen one never answers, and never hangs up."""
    with contextlib.suppress(OSError, psycopg.Error), socket.socket(fileno=os.dup(connection.fileno())) as line:
        line.shutdown(socket.SHUT_RDWR)


def with_options(url: str, ours: str) -> str:
    """Our settings for a session, after any that the URL has."""
    return f"{psycopg.conninfo.conninfo_to_dict(url).get('options', '')} {ours}"


def _unfit(server: psycopg.ConnectionInfo) -> str | None:
    if (version := server.server_version // 10_000) < OLDEST_POSTGRES:
        return f"this is PostgreSQL {version}, and Rotorcall needs {OLDEST_POSTGRES} or later"
    if (encoding := server.parameter_status("server_encoding")) != "UTF8":
        return f"its encoding is {encoding}. Create it with ENCODING 'UTF8' TEMPLATE template0"
    return None


def _with_storable_values(_db: object, _cursor: object, statement: str, values: Any, *_: object) -> tuple[str, Any]:
    return statement, storable(values)


def _sqlite(folder: Path, *, writes: bool) -> Engine:
    address = URL.create("sqlite", database=str(folder / FILE_NAME))
    engine = create_engine(address, hide_parameters=True, json_serializer=as_json)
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
