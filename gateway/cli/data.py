"""How the commands that work on a gateway's data find it. They run whether or not the gateway does."""

import os
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Annotated

import typer
from sqlalchemy import Connection

from gateway.config.settings import load_settings
from gateway.config.storage import StorageSettings
from gateway.errors import InputError
from gateway.store.database import connect
from gateway.store.engines import FILE_NAME

_FAULTS_LISTED = 20
BY = "command line"
CONFIG = Path("rotorcall.toml")
Config = Annotated[Path, typer.Option(help="The configuration file.")]
DataDir = Annotated[Path | None, typer.Option(help="A SQLite data folder, in place of the configuration's storage.")]


def storage_of(config: Path, data_dir: Path | None) -> StorageSettings:
    if data_dir and not data_dir.is_dir():
        raise InputError(f"--data-dir: {data_dir} is not a folder")
    return StorageSettings(data_dir=data_dir) if data_dir else load_settings(config).storage


def transaction(config: Path, data_dir: Path | None) -> AbstractContextManager[Connection]:
    """A wrong option is refused at once, and the database is opened on entry. Only the configured one is created."""
    storage = storage_of(config, data_dir)
    # Or a key would seem to be made, in a new database that no gateway reads.
    if data_dir and not os.path.lexists(data_dir / FILE_NAME) and os.access(data_dir, os.X_OK):
        if (data_dir / "rotorcall.lock").exists():
            raise InputError(f"--data-dir: {data_dir} belongs to a node on PostgreSQL. Use --config.")
        raise InputError(f"--data-dir: {data_dir} holds no {FILE_NAME}. Check the folder, or use --config to make one.")
    return _connect(storage)


@contextmanager
def _connect(storage: StorageSettings) -> Iterator[Connection]:
    file = storage.data_dir / FILE_NAME
    is_new = not storage.url and not os.path.lexists(file)
    with connect(storage.data_dir, storage.url, writes=True) as db:
        if is_new:
            print(f"Created a new database, {file.absolute()}", file=sys.stderr)
        yield db


def fail_on(faults: list[str], otherwise: str) -> None:
    for fault in faults[:_FAULTS_LISTED]:
        print(f"FAILED  {fault}", file=sys.stderr)
    if faults:
        print(f"{len(faults)} faults. {otherwise}", file=sys.stderr)
        raise typer.Exit(1)
