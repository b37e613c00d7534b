import pytest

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
