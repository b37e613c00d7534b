"""Bringing a database to the newest migration."""

from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, func, select

from gateway.store import locks


def revision(db: Connection) -> str | None:
    return MigrationContext.configure(db).get_current_revision()


def is_current(db: Connection) -> bool:
    newest = ScriptDirectory.from_config(_config()).get_current_head()
    return revision(db) == newest


def check_known(db: Connection) -> None:
    """Raises CommandError if the database is newer than this program."""
    if current := revision(db):
        ScriptDirectory.from_config(_config()).get_revision(current)


def migrate(db: Connection, revision: str = "head") -> None:
    """Raises CommandError if the database is newer than this program."""
    if db.dialect.name == "postgresql":
        db.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = '60s'")
        db.execute(select(func.pg_advisory_xact_lock(*locks.MIGRATION)))
    config = _config()
    config.attributes["connection"] = db
    command.upgrade(config, revision)


def _config() -> Config:
    config = Config()
    config.set_main_option("script_location", str(Path(__file__).parent / "migrations").replace("%", "%%"))
    return config
