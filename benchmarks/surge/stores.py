"""A center's database with years of closed requests in it, and a supervisor who is signed in."""

import contextlib
import shutil
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from benchmarks import console
from benchmarks.postgres import PrivatePostgres
from gateway.backup import rows
from gateway.store import schema, sessions, users
from gateway.store.engines import FILE_NAME, Engines

DATABASES = ("sqlite", "postgresql")
BUILD = Path("build/surge")


@dataclass(frozen=True)
class Store:
    url: str | None
    session: str


def history_of(requests: int) -> Path:
    """The folder of a SQLite database with that many. It is made once, and kept in `build/`."""
    if not (folder := BUILD / "stored" / str(requests)).exists():
        folder.parent.mkdir(parents=True, exist_ok=True)
        console.fill(unfinished := Path(tempfile.mkdtemp(dir=folder.parent)), requests)
        unfinished.rename(folder)
    return folder


@contextlib.contextmanager
def store(database: str, folder: Path, requests: int) -> Iterator[Store]:
    """`folder` is the gateway's `data_dir`."""
    folder.mkdir()
    if requests:
        shutil.copy(history_of(requests) / FILE_NAME, folder)
    with rows.migrated(folder) as db:
        users.add(db, "supervisor1", "supervisor", "no password matches this", "benchmark")
        session = sessions.begin(db, "supervisor1", time.time(), 86400)
    if database == "sqlite":
        yield Store(None, session)
        return
    with contextlib.closing(PrivatePostgres()) as postgres:
        postgres.start()
        engines = Engines(folder, postgres.url)
        with rows.migrated(folder) as source, engines.writer.begin() as target:
            schema.migrate(target)
            rows.replace(source, target)
        engines.dispose()
        (folder / FILE_NAME).unlink()
        yield Store(postgres.url, session)
