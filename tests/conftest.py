import os
from pathlib import Path

import pytest

from gateway.drill.postgres import PrivatePostgres, programs


def find_public_data():
    """The public test data, which is read in place and is no part of this repository."""
    folder = Path(os.environ.get("ROTORCALL_TEST_DATA") or Path(__file__).parents[2] / "shared" / "data")
    if not folder.is_dir():
        pytest.skip(f"no public test data in {folder}; set ROTORCALL_TEST_DATA to its folder")
    return folder


@pytest.fixture(scope="session")
def public_data():
    return find_public_data()


@pytest.fixture(scope="session")
def postgres():
    """Shared by every test of the run: one that stops or freezes a server needs a PrivatePostgres of its own."""
    if not programs():
        pytest.skip("PostgreSQL is not installed. On Debian: apt-get install postgresql")
    server = PrivatePostgres(durable=False)
    try:
        server.start()
        yield server
    finally:
        server.close()


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request):
    """None for SQLite, and then the URL of a PostgreSQL database that holds no data."""
    return None if request.param == "sqlite" else request.getfixturevalue("postgres").new_database()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"nothing may skip in CI: {report.longrepr}"
    return report
