"""What is found to be down, with two Asterisks and two trunks."""

import contextlib
from types import SimpleNamespace

import pytest

from gateway.service.watch.health import Health
from tests.databases import open_database


@pytest.mark.parametrize(
    ("offline", "down", "can_dial"),
    [
        (([], []), [], True),
        ((None, ["a"]), ["Asterisk number 1", "the SIP trunk named a"], True),
        ((["a", "b"], ["a", "b"]), ["the SIP trunk named a", "the SIP trunk named b"], False),
        ((None, None), ["Asterisk number 1", "Asterisk number 2"], False),
    ],
)
async def test_each_part_that_is_down_is_named_once(tmp_path, offline, down, can_dial):
    async def trunks_offline(server, listening):
        return offline[server]

    telephony = SimpleNamespace(servers=[0, 1], trunks=["a", "b"], trunks_offline=trunks_offline)
    with contextlib.closing(open_database(tmp_path)) as database:
        health = Health(database, telephony, hearing := SimpleNamespace(healthy=True), None, lambda: True)
        assert await health.check() == {"asterisk": offline != (None, None), "database": True, "speech": True}
        assert (health.down, health.can_dial) == (down, can_dial)
        hearing.healthy = False
        assert not (await health.check())["speech"]
