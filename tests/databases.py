"""Opening a database for a test that is not about migrations, which take longer than most tests do."""

import functools
import tempfile
from pathlib import Path

from gateway.store.database import Database
from gateway.store.engines import FILE_NAME


@functools.cache
def _migrated():
    with tempfile.TemporaryDirectory() as folder:
        Database(Path(folder)).close()
        return (Path(folder) / FILE_NAME).read_bytes()


def open_database(folder, url=None):
    """A new SQLite database starts as a copy of a migrated one, as `new_database` does for PostgreSQL."""
    if not url and not (folder / FILE_NAME).exists():
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        (folder / FILE_NAME).write_bytes(_migrated())
    return Database(folder, url)
