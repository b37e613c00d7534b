from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from gateway.dispatcher import clock as board_clock
from gateway.store import maintenance
from tests.console.browsing import chromium
from tests.console.floor import dispatch_floor


@pytest.fixture(autouse=True)
def prompt_maintenance(monkeypatch):
    monkeypatch.setattr(maintenance, "_PAUSE_SECONDS", 0.1)


@pytest.fixture
async def floor(tmp_path, store_url):
    async with dispatch_floor(tmp_path, url=store_url) as floor:
        yield floor


@pytest.fixture
async def page():
    async with chromium() as page:
        yield page


@pytest.fixture
def clock(monkeypatch):
    """The dispatcher's time, which starts late on 4 July in California, when it is the 5th in UTC."""

    class Clock:
        now = datetime(2026, 7, 4, 23, 30, tzinfo=ZoneInfo("America/Los_Angeles")).timestamp()

        def time(self):
            return self.now

    monkeypatch.setattr(board_clock, "time", clock := Clock())
    return clock
