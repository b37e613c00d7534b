"""Restoring a backup into an empty database of either kind. The rows arrive in one transaction, or not at all."""

import contextlib
import errno
import shutil
import sqlite3
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import psycopg
from alembic.util import CommandError
from sqlalchemy import Connection, select
from sqlalchemy.exc import DBAPIError

from gateway.backup import files, holding, manifest, rows
from gateway.backup.manifest import RECORDINGS, SIGNING, Backup
from gateway.config.storage import StorageSettings
from gateway.dispatch.cascade.state import Mission
from gateway.encryption import Identity, Undecryptable
from gateway.errors import InputError, SetupError
from gateway.store import chain, locks, outbox, schema, trail
from gateway.store.database import BACKUP_MARK, DRILL_MARK, Database, name_of
from gateway.store.engines import FILE_NAME, Engines
from gateway.store.heads import Heads
from gateway.store.signing import Keyring
from gateway.store.tables import calls, events, requests

_NODES_HERE = f"""SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND pid <> pg_backend_pid()
    AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
    AND classid IN ({locks.NODES}, {locks.LEAD[0]})"""


@dataclass
class Restored:
    backup: Backup
    held: list[Mission] = field(default_factory=list)
    undelivered: int = 0
    """Messages for CAD."""
    strays: int = 0
    """Files in the recordings folder that the backup does not know."""
    faults: list[str] = field(default_factory=list)
    """The files that it went without: a center must not stay down for one of them."""


def restore(source: Path, storage: StorageSettings, by: str, identity: Identity | None = None) -> Restored:
    try:
        restored = Restored(backup := manifest.read(_find(source)))
        _check_drill(backup, storage)
        name = backup.stored_name(FILE_NAME)
        if chain.file_checksum(backup.folder / name) != backup.stored.get(name, ""):
            raise manifest.damaged(backup.folder, f"{name} is missing, or does not match its checksum")
        convert = _conversion(backup, identity)
        with _empty_target(storage) as db, _opened(backup, convert, storage.data_dir / ".restoring") as copy:
            _restore_recordings(restored, convert, copy, storage.recordings)
            rows.replace(copy, db)
            last = trail.last_sequence(db)
            now, taken_at = time.time(), backup.manifest.taken_at
            trail.append(db, None, now, "backup.restored", {"backup": manifest.name_for(taken_at)}, by)
            restored.held = holding.hold(db, taken_at.timestamp(), now)
            restored.undelivered = outbox.backlog(db, "waiting")[0]
            if backup.manifest.drill:
                (storage.data_dir / DRILL_MARK).write_text("This folder holds drills, restored from a backup.\n")
        _restore_signatures(restored, Heads(Keyring(storage.signing)), last)
        return restored
    except OSError as error:
        raise SetupError(f"nothing was restored: {files.cause(error)}") from error
    except (DBAPIError, psycopg.Error, sqlite3.Error) as error:
        cause = str(getattr(error, "orig", error)).partition("\n")[0]  # further lines can quote a row
        raise SetupError(f"{name_of(storage.data_dir, storage.url)}: nothing was restored: {cause}") from None


def _find(source: Path) -> Path:
    if (source / BACKUP_MARK).exists():
        return source
    if source.is_dir() and (newest := manifest.newest_in(source)):
        return newest
    raise InputError(f"{source}: is neither a whole backup, with its {BACKUP_MARK}, nor a folder of backups")


def _check_drill(backup: Backup, storage: StorageSettings) -> None:
    if backup.manifest.drill and storage.url:
        raise InputError(f"{backup.folder}: holds drills, which can be restored only to a SQLite data folder")
    if not backup.manifest.drill and (storage.data_dir / DRILL_MARK).exists():
        raise InputError(f"{storage.data_dir}: is a drill's folder, and the backup is a real gateway's")


def _conversion(backup: Backup, identity: Identity | None) -> files.Conversion:
    if not backup.manifest.recipients:
        return files.unchanged
    if not identity:
        keys = " or ".join(backup.manifest.recipients)
        raise InputError(f"{backup.folder}: is encrypted. With --identity, name the file of the private key to {keys}")
    return identity.decrypt


@contextlib.contextmanager
def _empty_target(storage: StorageSettings) -> Iterator[Connection]:
    """While this lasts, no gateway can start on the data folder or on the database."""
    name = name_of(storage.data_dir, storage.url)
    with contextlib.closing(Database(storage.data_dir, storage.url)):
        engines = Engines(storage.data_dir, storage.url)
        try:
            with engines.writer.begin() as db:
                if storage.url:
                    schema.migrate(db)  # for its lock, which a node needs to start
                    db.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = 0")
                    db.exec_driver_sql("SET LOCAL statement_timeout = 0")
                    if db.exec_driver_sql(_NODES_HERE).scalar():
                        raise SetupError(f"{name}: a gateway is running on it. Stop every node first.")
                locks.take_turn(db)
                if any(db.execute(select(table).limit(1)).first() for table in (events, requests, calls)):
                    advice = "Create a new database" if storage.url else "Move the data folder away, or name another"
                    raise InputError(f"{name}: is not empty, and a restore never overwrites. {advice}.")
                yield db
        finally:
            engines.dispose()


@contextlib.contextmanager
def _opened(backup: Backup, convert: files.Conversion, scratch: Path) -> Iterator[Connection]:
    shutil.rmtree(scratch, ignore_errors=True)
    try:
        folder = scratch / "decrypted" if backup.manifest.recipients else backup.folder
        if backup.manifest.recipients:
            files.copy(backup.folder / backup.stored_name(FILE_NAME), folder / FILE_NAME, convert)
        with rows.at_newest(folder, scratch) as db:
            yield db
    except Undecryptable:
        keys = " or ".join(backup.manifest.recipients)
        raise InputError(f"--identity: does not open {backup.folder}, which is encrypted to {keys}") from None
    except CommandError:
        raise manifest.newer(backup.folder) from None
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _restore_recordings(restored: Restored, convert: files.Conversion, copy: Connection, folder: Path) -> None:
    """The folder may have outlived the database. Nothing in it is overwritten."""
    recordings = restored.backup.recordings
    unfinished = set(copy.scalars(select(calls.c.recording).where(calls.c.ended_at.is_(None))))
    files.make_folder(folder)
    for name, checksum in recordings.items():
        source, target = restored.backup.folder / RECORDINGS / restored.backup.stored_name(name), folder / name
        if not (present := chain.file_checksum(target)):
            if not _bring(source, target, checksum, convert):
                restored.faults.append(f"the recording {name} is damaged or missing in the backup, and was left out")
        elif present != checksum and name not in unfinished:  # that one went on, and is longer here
            raise InputError(f"{target}: differs from the backup's. Nothing was restored. Move the file away.")
    files.sync_folders(folder)
    restored.strays = sum(each.relative_to(folder).as_posix() not in recordings for each in folder.rglob("*.wav"))


def _restore_signatures(restored: Restored, heads: Heads, last: int) -> None:
    """The signing folder may have outlived the database, and have signed events that the backup never held."""
    backup, found = restored.backup, {}
    try:
        for name, checksum in backup.under(SIGNING).items():
            if chain.file_checksum(path := backup.folder / SIGNING / name) == checksum:
                found[name] = path.read_bytes()
            else:
                restored.faults.append(f"{SIGNING}/{name} is damaged or missing in the backup, and was left out")
        heads.adopt(found, last)
    except (OSError, InputError) as error:
        restored.faults.append(f"the signed heads were left out: {error}")


def _bring(source: Path, target: Path, checksum: str, convert: files.Conversion) -> bool:
    part = target.with_name(f"{target.name}.part")
    try:
        part.unlink(missing_ok=True)
        if intact := files.copy(source, part, convert).target == checksum:
            part.rename(target)
        return intact
    except Undecryptable:
        return False
    except OSError as error:
        if error.errno == errno.ENOENT and not source.exists():
            return False
        raise
    finally:
        part.unlink(missing_ok=True)
