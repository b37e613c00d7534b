import os
import secrets
from pathlib import Path

import psycopg
import pytest
from hypothesis.internal.conjecture import providers

from benchmarks.postgres import PrivatePostgres, programs
from gateway.service import memory
from gateway.store.database import Database
from tests.skips import pytest_make_collect_report, pytest_runtest_makereport  # noqa: F401

# Hypothesis also draws the literals of whatever modules are loaded, so any edit would change what a seed gives.
providers._get_local_constants = lambda: providers._local_constants


def pytest_collection_finish():
    """As `serve` does once all is loaded. Or every collection of garbage walks every library."""
    memory.spare_the_calls()


def find_public_data():
    """The public test data, which is read in place and is no part of this repository."""
    folder = Path(os.environ.get("ROTORCALL_TEST_DATA") or Path(__file__).parents[2] / "shared" / "data")
    if not folder.is_dir():
        pytest.skip(
            f"there is no public test data in {folder}. "
            "Get the sets that docs/contributing/testing.md lists, and set ROTORCALL_TEST_DATA to their folder."
        )
    return folder


@pytest.fixture(scope="session")
def public_data():
    return find_public_data()


@pytest.fixture(scope="session")
def postgres():
    """Shared by every test of the run: one that stops or freezes a server needs a PrivatePostgres of its own."""
    if not programs():
        pytest.skip("PostgreSQL is not installed. On Debian: sudo make test-packages")
    server = PrivatePostgres(durable=False)
    try:
        server.start()
        yield server
    finally:
        server.close()


@pytest.fixture(scope="session")
def new_database(postgres, tmp_path_factory):
    """Makes migrated databases as a center's might be: in an English locale, and owned by a role with no privileges."""
    password = secrets.token_hex(16)
    address = f"postgresql://center:{password}@127.0.0.1:{postgres.port}"
    with psycopg.connect(postgres.url, autocommit=True) as admin:
        english = "LOCALE_PROVIDER icu ICU_LOCALE 'en-US'" if admin.info.server_version >= 150000 else ""
        admin.execute(f"CREATE ROLE center LOGIN PASSWORD '{password}'")
        admin.execute("ALTER ROLE center SET extra_float_digits = 0")
        admin.execute(f"CREATE DATABASE migrated OWNER center TEMPLATE template0 {english}")
    Database(tmp_path_factory.mktemp("template"), f"{address}/migrated").close()

    def make(options="TEMPLATE migrated"):
        with psycopg.connect(postgres.url, autocommit=True) as admin:
            admin.execute(f"CREATE DATABASE {(name := f'center_{secrets.token_hex(6)}')} OWNER center {options}")
        return f"{address}/{name}"

    return make


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request):
    """None for SQLite, and then the URL of a PostgreSQL database that holds no data."""
    return None if request.param == "sqlite" else request.getfixturevalue("new_database")()


@pytest.fixture
def store_url(request):
    """For fixtures that open a database: `database_url` in a test marked `both_databases`, and otherwise SQLite."""
    return request.getfixturevalue("database_url") if "database_url" in request.fixturenames else None


both_databases = pytest.mark.usefixtures("database_url")
