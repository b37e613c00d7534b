"""Taking a backup. It only reads the gateway's data, and gets its name when it is whole."""

import contextlib
import fcntl
import hashlib
import json
import os
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from sqlalchemy import Text, cast, select
from sqlalchemy.exc import DBAPIError

from gateway import encryption
from gateway.backup import files, manifest, rows
from gateway.backup.manifest import RECORDINGS, SIGNING, Backup
from gateway.config.storage import StorageSettings
from gateway.errors import InputError, SetupError
from gateway.files import sync
from gateway.store import chain, seals
from gateway.store.database import BACKUP_MARK, DRILL_MARK, connect
from gateway.store.engines import FILE_NAME
from gateway.store.heads import Heads
from gateway.store.signing import Keyring
from gateway.store.tables import calls, events

_UNFINISHED = ".unfinished"


@dataclass
class Taken:
    folder: Path
    recordings: dict[str, str] = field(default_factory=dict)
    linked: int = 0
    """How many of the recordings share their space with the backup before."""
    faults: list[str] = field(default_factory=list)
    """What was already wrong with the gateway's recordings and signatures."""


@dataclass
class _Writer:
    """The folder being filled, with the checksums of its files as they lie and as they are once decrypted."""

    folder: Path
    recipients: Sequence[str]
    stored: dict[str, str] = field(default_factory=dict)
    contents: dict[str, str] = field(default_factory=dict)

    def copy(self, source: Path, name: str) -> Path:
        stored = manifest.stored_name(name, self.recipients)
        convert = partial(encryption.encrypt, recipients=self.recipients) if self.recipients else files.unchanged
        self.contents[name], self.stored[stored] = files.copy(source, self.folder / stored, convert)
        return self.folder / stored

    def note(self, name: str) -> None:
        """A file that is in the folder already, and is not encrypted."""
        self.contents[name] = self.stored[name] = chain.file_checksum(self.folder / name) or ""

    def link(self, previous: Backup | None, name: str, source: os.stat_result) -> bool:
        """Only if neither the recording, its last copy nor the keys have changed, and there are hard links."""
        if not previous or name not in previous.contents or {*previous.manifest.recipients} != {*self.recipients}:
            return False
        stored = previous.stored_name(name)
        with contextlib.suppress(OSError, KeyError):
            checksum, status = previous.stored[stored], (earlier := previous.folder / stored).stat()
            size = source.st_size
            whole = encryption.holds_bytes(earlier, size) if self.recipients else status.st_size == size
            if whole and status.st_mtime_ns == source.st_mtime_ns:
                files.make_folder((self.folder / stored).parent)
                (self.folder / stored).hardlink_to(earlier)
                self.contents[name], self.stored[stored] = previous.contents[name], checksum
                return True
        return False


def take(storage: StorageSettings, destination: Path) -> Taken:
    recipients = storage.backup_recipients
    try:
        with _turn(destination) as work, _in_the_clear(storage, work) as clear:
            previous, taken_at = _previous(destination), datetime.now(UTC)
            taken, writer = Taken(destination / manifest.name_for(taken_at)), _Writer(work, recipients)
            _add_signatures(storage, writer, taken)  # first, since the database must be at least as new
            _snapshot(storage, clear)
            if recipients:
                writer.copy(clear / FILE_NAME, FILE_NAME)
            else:
                writer.note(FILE_NAME)
            _add_recordings(storage, clear, writer, previous, taken)
            drill = not storage.url and (storage.data_dir / DRILL_MARK).exists()
            manifest.write(work, taken_at, writer.stored, drill=drill, recipients=recipients, decrypted=writer.contents)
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


@contextlib.contextmanager
def _in_the_clear(storage: StorageSettings, work: Path) -> Iterator[Path]:
    """Where the database's copy is made. Of an encrypted backup, nothing readable may ever touch the destination."""
    if not storage.backup_recipients:
        yield work
        return
    parent = storage.data_dir if os.access(storage.data_dir, os.W_OK) else Path(tempfile.gettempdir())
    # Named for the destination, so that the next run clears away what a killed one left.
    scratch = parent / f".rotorcall-backup-{hashlib.sha256(os.fsencode(work.resolve())).hexdigest()[:16]}"
    shutil.rmtree(scratch, ignore_errors=True)
    scratch.mkdir(mode=0o700)
    try:
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _snapshot(storage: StorageSettings, folder: Path) -> None:
    with files.new_file(folder / FILE_NAME):
        pass
    with connect(storage.data_dir, storage.url, writes=False) as db:
        try:
            rows.snapshot(db, folder)
        except DBAPIError as error:
            # The fault is the copy's, and `connect` would lay it on the gateway's database.
            raise (error.orig if isinstance(error.orig, sqlite3.Error) else error) from None
    sync(folder / FILE_NAME)


def _add_signatures(storage: StorageSettings, writer: _Writer, taken: Taken) -> None:
    try:
        public = Heads(Keyring(storage.signing)).public_files()
    except InputError as error:
        taken.faults.append(f"the signed heads were left out: {error}")
        return
    for name, content in public.items():
        with files.new_file(writer.folder / SIGNING / name) as file:
            file.write(content)
        writer.note(f"{SIGNING}/{name}")


def _add_recordings(
    storage: StorageSettings, snapshot: Path, writer: _Writer, previous: Backup | None, taken: Taken
) -> None:
    with connect(snapshot, writes=False) as db:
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
        source, inside = storage.recordings / name, f"{RECORDINGS}/{name}"
        try:
            status = source.stat()
            if writer.link(previous, inside, status):
                taken.linked += 1
            else:
                target = writer.copy(source, inside)
                if ended_at is not None:  # only then is it final, and fit for the next backup to link
                    os.utime(target, ns=(status.st_atime_ns, status.st_mtime_ns))
        except (FileNotFoundError, NotADirectoryError):
            missing += [name] if sealed.get(name) else []  # with no checksum, it was never written
            continue
        taken.recordings[name] = checksum = writer.contents[inside]
        if sealed.get(name) not in (None, checksum):
            taken.faults.append(f"the recording {name} was altered after it was sealed")
    if missing:
        with connect(storage.data_dir, storage.url, writes=False) as db:
            kept = set(db.scalars(select(calls.c.recording)))  # retention can have erased some since the snapshot
        taken.faults += [f"the recording {name} is missing" for name in missing if name in kept]
