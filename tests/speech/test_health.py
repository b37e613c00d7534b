"""`/readyz` tries the real voice and recognizer, and a real write."""

import contextlib
import sqlite3
from types import SimpleNamespace

import pytest

from gateway.service.watch import health as module
from gateway.service.watch.health import Health
from gateway.speech.audio import silence
from gateway.store.database import Database
from gateway.store.engines import FILE_NAME


@pytest.fixture
def health(tmp_path, whisper, us, monkeypatch):
    monkeypatch.setattr(module, "_ANSWER_SECONDS", 60)
    with contextlib.closing(Database(tmp_path)) as database:
        yield Health(database, SimpleNamespace(servers=[]), whisper, us, lambda: True)


@pytest.mark.parametrize("say", [lambda text: 1 / 0, lambda text: silence(2)])
async def test_a_voice_that_fails_or_is_mute_is_not_ready_until_it_speaks_again(health, us, monkeypatch, say):
    with monkeypatch.context() as patch:
        patch.setattr(us, "say", say)
        await health.try_speech()
    assert await health.check() == {"asterisk": False, "database": True, "speech": False}
    await health.try_speech()
    assert (await health.check())["speech"]


async def test_a_database_that_can_be_read_and_not_written_is_not_ready(health, tmp_path):
    with contextlib.closing(sqlite3.connect(tmp_path / FILE_NAME, isolation_level=None)) as other:
        other.execute("CREATE TRIGGER full BEFORE UPDATE ON cluster BEGIN SELECT abs(1 << 63); END")
        assert not (await health.check())["database"]
        other.execute("DROP TRIGGER full")
    assert (await health.check())["database"]
