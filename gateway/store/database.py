"""Opening the database, and running transactions on it off the event loop."""

import asyncio
import contextlib
import fcntl
import itertools
import secrets
from collections.abc import Awaitable, Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import TextIO, TypeVar
from urllib.parse import urlsplit

import structlog
from alembic.util import CommandError
from sqlalchemy import Connection, Engine
from sqlalchemy.exc import DataError, DBAPIError, IntegrityError

from gateway import precedence
from gateway.errors import SetupError
from gateway.store import locks, schema
from gateway.store.engines import FILE_NAME, LOOKUPS, READERS, Engines

T = TypeVar("T")
DRILL_MARK = "DRILL"
"""A file that marks a data folder as a drill's."""
BACKUP_MARK = "backup.json"
"""A backup is a data folder too, and has this file."""
_WRITE_SECONDS = 8
_READ_SECONDS = 120
_SHARE_FOR_WAITING = 0.75
_LOOK_AGAIN_SECONDS = 0.5
log = structlog.get_logger()


class Unavailable(Exception):
    """The transaction was not committed, or the connection broke before PostgreSQL could say that it was."""


class Deposed(Unavailable):
    """The transaction was the lead's to make, and another node leads now."""


class _InUse(SetupError):
    pass


class Database:
    """SQLite in the folder, or PostgreSQL at the URL. Writes run one at a time, in the order asked, on all nodes."""

    def __init__(self, folder: Path, url: str | None = None) -> None:
        self.url = url
        self.node = secrets.randbits(31)
        """This process's number among the nodes."""
        self.failures = 0
        """How many writes have found it unavailable."""
        self._lock = _take(folder)
        self._engines = Engines(folder, url)
        self._thread = ThreadPoolExecutor(1, "database")
        self._readers = ThreadPoolExecutor(READERS, "reader", precedence.stand_back)
        self._lookups = ThreadPoolExecutor(LOOKUPS, "lookup")
        try:
            _transact(self._engines.writer, schema.migrate)
        except (CommandError, Unavailable) as error:
            self.close()
            cause = "it was written by a newer Rotorcall" if isinstance(error, CommandError) else error
            raise SetupError(f"{name_of(folder, url)}: cannot be opened: {cause}") from error

    def run(self, work: Callable[[Connection], T]) -> asyncio.Future[T]:
        """Takes its place in the order at once, whenever it is awaited. Fails with Unavailable."""
        term = locks.term.get()

        def in_turn(db: Connection) -> T:
            if self.url and locks.take_turn(db) != term and term is not None:
                raise Deposed("another node has taken the lead")
            return work(db)

        return self.claim(in_turn)

    def claim(self, work: Callable[[Connection], T]) -> asyncio.Future[T]:
        """Like `run`, but beside other nodes' writes. For taking rows with SKIP LOCKED, and nothing else."""
        return self._submit(self._thread, self._engines.writer, work, _WRITE_SECONDS)

    def read(self, work: Callable[[Connection], T]) -> asyncio.Future[T]:
        """Reads what is committed, outside the order, and stands still while a dispatch has `precedence`."""
        return self._submit(self._readers, self._engines.reader, work, _READ_SECONDS)

    def look_up(self, work: Callable[[Connection], T]) -> asyncio.Future[T]:
        """Like `read`, for the few rows that a dispatch waits for. It queues behind neither writes nor reports."""
        return self._submit(self._lookups, self._engines.lookup, work, _WRITE_SECONDS)

    def close(self) -> None:
        if self._lock.closed:
            return
        for engine, threads in ((self._engines.reader, self._readers), (self._engines.lookup, self._lookups)):
            self._engines.cut(engine)
            threads.shutdown(cancel_futures=True)
        with contextlib.suppress(TimeoutError):
            self._thread.submit(lambda: None).result(_WRITE_SECONDS)
        self._engines.cut(self._engines.writer)
        self._thread.shutdown(cancel_futures=True)
        self._engines.dispose()
        self._lock.close()

    def _submit(
        self, threads: ThreadPoolExecutor, engine: Engine, work: Callable[[Connection], T], seconds: float
    ) -> asyncio.Future[T]:
        """An overdue job is failed before it starts, or by breaking its connection: it never commits later."""
        loop = asyncio.get_running_loop()
        result: asyncio.Future[T] = loop.create_future()
        job = threads.submit(_transact, engine, work)
        timer: asyncio.TimerHandle

        def overdue() -> None:
            nonlocal timer
            if not job.cancel() and not job.done():
                self._engines.cut(engine)
                timer = loop.call_later(_LOOK_AGAIN_SECONDS, overdue)

        def settle() -> None:
            timer.cancel()
            too_late.cancel()
            error = Unavailable("the database did not answer in time") if job.cancelled() else job.exception()
            self.failures += engine is self._engines.writer and type(error) is Unavailable
            if result.done():
                return
            if error:
                result.set_exception(error)
            else:
                result.set_result(job.result())

        def ended(_: Future[T]) -> None:
            with contextlib.suppress(RuntimeError):  # the loop has closed
                loop.call_soon_threadsafe(settle)

        # A job begun at the last moment would be cut, and a long queue would then spend its time on reconnecting.
        too_late = loop.call_later(seconds * _SHARE_FOR_WAITING, job.cancel)
        timer = loop.call_later(seconds, overdue)
        job.add_done_callback(ended)
        return result


async def persist(work: Callable[[], Awaitable[T]]) -> T:
    """Try until the database is back. Raises Deposed."""
    for failures in itertools.count():
        try:
            return await work()
        except Deposed:
            raise
        except Unavailable as error:
            if not failures:
                log.error("database_unavailable", cause=str(error))
        await asyncio.sleep(_LOOK_AGAIN_SECONDS)
    raise AssertionError


@contextlib.contextmanager
def connect(folder: Path, url: str | None = None, *, writes: bool) -> Iterator[Connection]:
    """One transaction for a command, whether or not a gateway is running on the database."""
    if writes:
        with contextlib.suppress(_InUse):
            Database(folder, url).close()
    elif not url and not (folder / FILE_NAME).is_file():
        raise SetupError(f"{folder}: holds no {FILE_NAME}")
    engines = Engines(folder, url)
    try:
        with (engines.writer if writes else engines.reader).begin() as db:
            if not schema.is_current(db):
                raise SetupError(f"{name_of(folder, url)}: is empty, or was written by another version of Rotorcall")
            if writes:
                locks.take_turn(db)
            yield db
    except DBAPIError as error:
        raise SetupError(f"{name_of(folder, url)}: cannot be used: {_cause(error)}") from error
    finally:
        engines.dispose()


def name_of(folder: Path, url: str | None) -> str:
    """For a message. It leaves out the password."""
    if not url:
        return str(folder / FILE_NAME)
    parts = urlsplit(url)
    return f"postgresql://{parts.netloc.rpartition('@')[2]}{parts.path}"


def _take(folder: Path) -> TextIO:
    if (folder / BACKUP_MARK).exists():
        raise SetupError(f"{folder}: is a backup, which must not change. Use `rotorcall restore`.")
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        lock = (folder / "rotorcall.lock").open("w")
    except OSError as error:
        raise SetupError(f"{folder}: cannot be used for data: {error.strerror}") from error
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        lock.close()
        advice = "Stop it first, or give each node its own storage.data_dir and one storage.database_url."
        raise _InUse(f"{folder}: another gateway is using this data folder. {advice}") from None
    return lock


def _transact(engine: Engine, work: Callable[[Connection], T]) -> T:
    try:
        with engine.begin() as connection:
            return work(connection)
    except (IntegrityError, DataError) as error:
        # Trying again would not help.
        raise ValueError(f"the database refused a value: {_cause(error)}") from None
    except DBAPIError as error:
        raise Unavailable(_cause(error)) from None


def _cause(error: DBAPIError) -> str:
    """PostgreSQL's further lines can quote the row."""
    return str(error.orig).partition("\n")[0]
