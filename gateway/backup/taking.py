"""Taking a backup. It only reads the gateway's data, and gets its name when it is whole."""

import contextlib
import fcntl
import json
import os
import shutil
import sqlite3
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

from sqlalchemy import Text, cast, select
from sqlalchemy.exc import DBAPIError

from gateway.backup import files, manifest, rows
from gateway.backup.manifest import RECORDINGS, Backup
from gateway.config.storage import StorageSettings
from gateway.errors import InputError, SetupError
from gateway.files import sync
from gateway.store import chain, seals
from gateway.store.database import BACKUP_MARK, DRILL_MARK, connect
from gateway.store.engines import FILE_NAME
from gateway.store.tables import calls, events

_UNFINISHED = ".unfinished"


@dataclass
class Taken:
    folder: Path
    recordings: dict[str, str] = field(default_factory=dict)
    linked: int = 0
    """How many of the recordings share their space with the backup before."""
    faults: list[str] = field(default_factory=list)
    """What was already wrong with the gateway's recordings."""


def take(storage: StorageSettings, destination: Path) -> Taken:
    try:
        with _turn(destination) as work:
            previous, taken_at = _previous(destination), datetime.now(UTC)
            taken = Taken(destination / manifest.name_for(taken_at))
            with files.new_file(work / FILE_NAME):
                pass
            with connect(storage.data_dir, storage.url, writes=False) as db:
                try:
                    rows.snapshot(db, work)
                except DBAPIError as error:
                    # The fault is the copy's, and `connect` would lay it on the gateway's database.
                    raise (error.orig if isinstance(error.orig, sqlite3.Error) else error) from None
            sync(work / FILE_NAME)
            _add_recordings(storage, work, previous, taken)
            drill = not storage.url and (storage.data_dir / DRILL_MARK).exists()
            manifest.write(work, taken_at, chain.file_checksum(work / FILE_NAME) or "", taken.recordings, drill=drill)
            files.sync_folders(work)
            work.rename(taken.folder)
            sync(destination)
            return taken
    except (OSError, sqlite3.Error) as error:
        cause = files.cause(error) if isinstance(error, OSError) else error
        raise SetupError(f"{destination}: no backup was made: {cause}") from error


@contextlib.contextmanager
def _turn(destination: Path) -> Iterator[Path]:
    """The folder to work in. What a killed backup left there is cleared away."""
    if destination.exists() and not destination.is_dir():
        raise InputError(f"{destination}: is not a folder")
    if (destination / BACKUP_MARK).exists():
        raise InputError(f"{destination}: is itself a backup. Name the folder that holds it.")
    files.make_folder(destination)
    with (destination / ".lock").open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise SetupError(f"{destination}: another backup is being written there") from None
        shutil.rmtree(work := destination / _UNFINISHED, ignore_errors=True)
        try:
            yield work
        finally:
            shutil.rmtree(work, ignore_errors=True)


def _previous(destination: Path) -> Backup | None:
    try:
        return manifest.read(folder) if (folder := manifest.newest_in(destination)) else None
    except InputError:
        return None


def _add_recordings(storage: StorageSettings, work: Path, previous: Backup | None, taken: Taken) -> None:
    with connect(work, writes=False) as db:
        named = db.execute(select(calls.c.recording, calls.c.ended_at).where(calls.c.recording.is_not(None))).all()
        sealed = {}
        for data in db.scalars(select(cast(events.c.data, Text)).where(events.c.type == seals.CALL_SEALED)):
            with contextlib.suppress(ValueError, TypeError, KeyError):  # a damaged trail needs its backup too
                seal = json.loads(data)
                sealed[seal["recording"]] = seal["recording_sha256"]
    missing = []
    for name, ended_at in dict(map(tuple, named)).items():
        if not manifest.stays_inside(name):
            taken.faults.append(f"the recording {name!r} is outside the recordings folder")
            continue
        source, target = storage.recordings / name, work / RECORDINGS / name
        try:
            status = source.stat()
            if checksum := _link(previous, name, status, target):
                taken.linked += 1
            else:
                checksum = files.copy(source, target)
                if ended_at is not None:  # only then is it final, and fit for the next backup to link
                    os.utime(target, ns=(status.st_atime_ns, status.st_mtime_ns))
        except (FileNotFoundError, NotADirectoryError):
            missing += [name] if sealed.get(name) else []  # with no checksum, it was never written
            continue
        taken.recordings[name] = checksum
        if sealed.get(name) not in (None, checksum):
            taken.faults.append(f"the recording {name} was altered after it was sealed")
    if missing:
        with connect(storage.data_dir, storage.url, writes=False) as db:
            kept = set(db.scalars(select(calls.c.recording)))  # retention can have erased some since the snapshot
        taken.faults += [f"the recording {name} is missing" for name in missing if name in kept]


def _link(previous: Backup | None, name: str, source: os.stat_result, target: Path) -> str | None:
    """The checksum, if neither the recording nor its last copy has changed and the file system has hard links."""
    if previous and name in previous.recordings:
        with contextlib.suppress(OSError):
            status = (earlier := previous.folder / RECORDINGS / name).stat()
            if (status.st_size, status.st_mtime_ns) == (source.st_size, source.st_mtime_ns):
                files.make_folder(target.parent)
                target.hardlink_to(earlier)
                return previous.recordings[name]
    return None
