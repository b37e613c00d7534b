"""Copying every row between a backup's SQLite file and either database, exactly as it is stored.

The tables are read from the file, so one that a migration adds cannot be left out.
"""

import contextlib
import sqlite3
from collections.abc import Iterator
from pathlib import Path

import psycopg
from psycopg import sql
from sqlalchemy import JSON, Connection, MetaData, Table, Text, cast, delete, func, select

from gateway.backup import files
from gateway.errors import SetupError
from gateway.store import schema
from gateway.store.engines import FILE_NAME, Engines
from gateway.store.values import storable

_BATCH = 500


@contextlib.contextmanager
def migrated(folder: Path) -> Iterator[Connection]:
    """A transaction on the folder's file, which nothing else has open."""
    engines = Engines(folder, None)
    try:
        with engines.writer.begin() as db:
            schema.migrate(db)
            yield db
    finally:
        engines.dispose()


@contextlib.contextmanager
def at_newest(folder: Path, scratch: Path) -> Iterator[Connection]:
    """The folder's file, to read. An older release's is migrated in a copy, so that it never changes.

    Raises CommandError if a newer release wrote it.
    """
    engines = Engines(folder, None)
    try:
        with engines.reader.begin() as db:
            if schema.is_current(db):
                yield db
                return
            if not schema.revision(db):
                raise SetupError(f"{folder / FILE_NAME}: is empty")
            with files.new_file(scratch / FILE_NAME):
                pass
            snapshot(db, scratch)
        with migrated(scratch) as db:
            yield db
    finally:
        engines.dispose()


def snapshot(source: Connection, folder: Path) -> None:
    """What the source's transaction sees, as one file that can be read where nothing can be written."""
    if isinstance(driver := source.connection.driver_connection, sqlite3.Connection):
        with contextlib.closing(sqlite3.connect(folder / FILE_NAME)) as file:
            driver.backup(file)
    else:
        with migrated(folder) as target:
            replace(source, target)
    with contextlib.closing(sqlite3.connect(folder / FILE_NAME)) as file:
        file.execute("PRAGMA journal_mode=DELETE")


def replace(source: Connection, target: Connection) -> None:
    """Both are at the newest migration."""
    found = MetaData()
    found.reflect(source if source.dialect.name == "sqlite" else target, only=lambda name, _: name != "alembic_version")
    for table in reversed(found.sorted_tables):
        target.execute(delete(table))
    for table in found.sorted_tables:
        query = select(*(cast(each, Text) if isinstance(each.type, JSON) else each for each in table.c))
        with source.execute(query.execution_options(yield_per=_BATCH)) as rows:
            if isinstance(driver := target.connection.driver_connection, psycopg.Connection):
                names = sql.SQL(", ").join(sql.Identifier(each.name) for each in table.c)
                command = sql.SQL("COPY {} ({}) FROM STDIN").format(sql.Identifier(table.name), names)
                with driver.cursor().copy(command) as stream:
                    for row in rows:
                        stream.write_row(storable(tuple(row)))
                _finish_postgres(target, table)
            else:
                statement = str(table.insert().compile(target))
                for batch in rows.partitions():
                    target.exec_driver_sql(statement, [tuple(row) for row in batch])


def _finish_postgres(db: Connection, table: Table) -> None:
    """Rows that bring their own numbers do not move the sequence, and the planner knows nothing of them yet."""
    if (counter := table.autoincrement_column) is not None:
        sequence = func.pg_get_serial_sequence(table.name, counter.name)
        db.execute(select(func.setval(sequence, func.max(counter))))
    db.exec_driver_sql(f"ANALYZE {db.dialect.identifier_preparer.format_table(table)}")
