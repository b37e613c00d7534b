"""Who is told when an Asterisk or a trunk is down, on a clock that the test moves."""

import asyncio
from types import SimpleNamespace

import pytest

from gateway.service.watch import trunk_monitor
from gateway.service.watch.trunk_monitor import TrunkMonitor


@pytest.fixture
def node(api, monkeypatch):
    node = SimpleNamespace(now=0, down=[], can_dial=True, asterisk=True, successor=False, resigned=0)
    monkeypatch.setattr(trunk_monitor, "time", SimpleNamespace(monotonic=lambda: node.now))

    async def check():
        return {"asterisk": node.asterisk}

    async def watch(seconds):
        for _ in range(seconds // 2):
            await monitor.work()
            node.now += 2
        return [each.text for each in api.dispatcher.board.center.alerts]

    node.check, node.watch, node.resign = check, watch, lambda: setattr(node, "resigned", node.resigned + 1)
    telephony = SimpleNamespace(report_callers_at_desk=lambda report: asyncio.sleep(0))
    monitor = TrunkMonitor(node, node, api.dispatcher, telephony, node)
    return node


async def test_a_short_outage_alerts_nobody_and_a_long_one_alerts_once(node):
    node.down = ["the SIP trunk named trunk"]
    assert await node.watch(8) == []
    node.down = []
    await node.watch(2)
    node.down = ["the SIP trunk named trunk"]
    assert await node.watch(8) == []
    assert await node.watch(600) == ["Not answering: the SIP trunk named trunk. Calls go another way."]
    node.down, node.can_dial = [*node.down, "the SIP trunk named second"], False
    assert "Call providers by hand" in (await node.watch(12))[1]


async def test_a_trunk_that_goes_down_on_the_last_asterisk_too_alerts_again(node):
    node.down = ["the SIP trunk named trunk"]
    assert len(await node.watch(12)) == 1
    node.can_dial = False
    assert len(await node.watch(8)) == 1
    _, second = await node.watch(600)
    assert second.startswith("Not answering: the SIP trunk named trunk. No provider can be phoned.")


async def test_a_lead_with_no_asterisk_gives_way_only_to_a_node_that_has_one(node):
    node.down, node.asterisk, node.can_dial = ["Asterisk"], False, False
    assert (len(await node.watch(20)), node.resigned) == (1, 0)
    node.successor = True
    await node.watch(2)
    assert node.resigned == 1
