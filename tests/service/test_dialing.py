"""How long a call is tried while it cannot be placed, on a clock that only sleeping moves."""

import asyncio
from types import SimpleNamespace

import pytest

from gateway.cli import init
from gateway.config.settings import load_secrets, load_settings
from gateway.telephony import lines as module
from gateway.telephony.causes import NotConnected

DEAD = NotConnected("failed", "no login", "dead")
REFUSED = NotConnected("failed", "not this number", "refused")
RANG = NotConnected("failed", "it broke off", "refused", rang=True)
BUSY = NotConnected("busy", "the line was busy")


@pytest.fixture
async def trunk(tmp_path, monkeypatch):
    """Each leg fails with the next of `failures`, and is answered when they are used up."""
    trunk = SimpleNamespace(now=0, failures=[], tried_at=[], closed=0)

    class Leg:
        def __init__(self, ari, channel_id):
            pass

        async def dial(self, *call, **options):
            trunk.tried_at.append(trunk.now)
            if trunk.failures:
                raise trunk.failures.pop(0)

        async def close(self):
            trunk.closed += 1

    async def sleep(seconds):
        trunk.now += seconds

    monkeypatch.setattr(module, "Leg", Leg)
    monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: trunk.now))
    monkeypatch.setattr(module, "asyncio", SimpleNamespace(**vars(asyncio) | {"sleep": sleep}))
    init.run(tmp_path, trunk="127.0.0.1")
    settings = load_settings(config := tmp_path / "rotorcall.toml")
    trunk.lines = module.Lines(settings, load_secrets(config, settings))
    trunk.lines.servers[0].connected.set()
    yield trunk
    await trunk.lines.aclose()


@pytest.mark.parametrize(
    ("failure", "options", "tried_at", "ended_at", "waits"),
    [
        (DEAD, {}, [0], 0, 0),
        (DEAD, {"patience": 25}, [0, 1, 3, 7, 12, 17, 22, 25], 25, 7),
        (REFUSED, {"patience": 60}, [0], 0, 0),
        (REFUSED, {"patience": 60, "insist": True}, [0, 1, 3, 7, 12, 17, 20], 20, 6),
        (REFUSED, {"patience": 2, "insist": True}, [0, 1, 2], 2, 2),
        (RANG, {"patience": 60}, [0], 0, 0),
        (RANG, {"patience": 60, "insist": True}, [0], 20, 1),
        (BUSY, {"patience": 60, "insist": True}, [0], 0, 0),
    ],
)
async def test_a_call_is_tried_again_only_in_its_time_and_if_the_phone_has_not_rung(
    trunk, failure, options, tried_at, ended_at, waits
):
    trunk.failures, waited = [failure] * 20, []
    with pytest.raises(NotConnected, match=failure.detail):
        await trunk.lines.dial("call", "PJSIP/desk", on_waiting=lambda: waited.append(1), **options)
    assert (trunk.tried_at, trunk.now, len(waited), trunk.closed) == (tried_at, ended_at, waits, len(tried_at))


async def test_a_call_is_claimed_once_and_not_before_there_is_an_asterisk(trunk):
    connected, claimed, trunk.failures = trunk.lines.servers[0].connected, [], [DEAD]

    async def claim():
        claimed.append(connected.is_set())

    connected.clear()
    await trunk.lines.dial("call", "PJSIP/desk", patience=60, before=claim, on_waiting=connected.set)
    assert (claimed, trunk.tried_at) == ([True], [1, 3])


async def test_a_node_in_doubt_places_only_a_call_that_is_not_fenced(trunk):
    trunk.lines.may_act = lambda: False
    with pytest.raises(NotConnected, match="still leads"):
        await trunk.lines.dial("call", "PJSIP/desk")
    await trunk.lines.dial("call", "PJSIP/desk", fenced=False)
    assert trunk.tried_at == [0]
