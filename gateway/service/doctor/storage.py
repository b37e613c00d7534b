"""Whether the gateway could store anything. It changes nothing, and creates neither folder nor table."""

import os
import shutil
import tempfile
from pathlib import Path

from alembic.util import CommandError
from sqlalchemy.exc import DBAPIError

from gateway.config.storage import StorageSettings
from gateway.errors import InputError
from gateway.store import schema
from gateway.store.database import name_of
from gateway.store.engines import Engines
from gateway.store.signing import Keyring, fingerprint

_LEAST_FREE_GB = 1


def check_storage(storage: StorageSettings) -> dict[str, tuple[bool, str]]:
    """Each check, with whether it passed and what it found."""
    found = {"storage": _check_folder(storage.data_dir, "storage.data_dir")}
    if storage.recordings_dir or storage.recordings.exists():
        found["recordings"] = _check_folder(storage.recordings, "storage.recordings_dir")
    if storage.signing_dir or storage.signing.exists():
        found["signing"] = _check_signing(storage.signing)
    if storage.url:
        found["database"] = _check_postgres(storage.data_dir, storage.url)
    return found


def _check_folder(folder: Path, setting: str) -> tuple[bool, str]:
    existing = next(each for each in (folder, *folder.parents) if os.path.lexists(each))
    try:
        # A shared folder's server can refuse what its modes allow.
        with tempfile.TemporaryFile(dir=existing, buffering=0) as file:
            file.write(b"\0")
    except OSError as error:
        return False, f"{folder} cannot be written: {error.strerror}. Change {setting} or its owner."
    free = shutil.disk_usage(existing).free / 1e9
    return free >= _LEAST_FREE_GB, f"{folder} has {free:.1f} GB free"


def _check_signing(folder: Path) -> tuple[bool, str]:
    try:
        key = Keyring(folder).existing_key()
        Keyring(folder).trusted()
    except InputError as error:
        return False, str(error)
    passed, found = _check_folder(folder, "storage.signing_dir")
    return passed, f"the key's fingerprint is {fingerprint(key.public_key())}" if key and passed else found


def _check_postgres(folder: Path, url: str) -> tuple[bool, str]:
    name, engines = name_of(folder, url), Engines(folder, url)
    try:
        with engines.writer.begin() as db:
            version = db.exec_driver_sql("SHOW server_version").scalar_one().split()[0]
            if db.exec_driver_sql("SELECT pg_is_in_recovery()").scalar():
                return False, f"{name} is a replica, which cannot be written. Name the primary."
            may_create = db.exec_driver_sql("SELECT has_schema_privilege(current_schema(), 'CREATE')").scalar()
            if not schema.is_current(db) and not may_create:
                return False, f"{name}: its user may not create tables. Make it the database's owner."
            schema.check_known(db)
    except CommandError:
        return False, f"{name} was written by a newer Rotorcall"
    except DBAPIError as error:
        cause = str(error.orig).partition("\n")[0]
        return False, f"{name}: {cause}. Check storage.database_url or ROTORCALL_DATABASE_URL."
    finally:
        engines.dispose()
    return True, f"{name} is PostgreSQL {version}, in UTF8"
