"""Who is told when an Asterisk or a trunk is down, on a clock that the test moves."""

from types import SimpleNamespace

import pytest

from gateway.service.watch import trunk_monitor
from gateway.service.watch.trunk_monitor import TrunkMonitor


@pytest.fixture
def post(api, monkeypatch):
    post = SimpleNamespace(now=0, down=[], can_dial=True, asterisk=True, successor=False, resigned=0, connected=[])
    monkeypatch.setattr(trunk_monitor, "time", SimpleNamespace(monotonic=lambda: post.now))

    async def check():
        return {"asterisk": post.asterisk}

    async def watch(seconds):
        for _ in range(seconds // 2):
            await guard.work()
            post.now += 2
        return [each.text for each in api.dispatcher.board.center.alerts]

    post.check, post.watch, post.resign = check, watch, lambda: setattr(post, "resigned", post.resigned + 1)
    guard = TrunkMonitor(post, post, api.dispatcher, post, post)
    return post


async def test_a_short_outage_alerts_nobody_and_a_long_one_alerts_once(post):
    post.down = ["the SIP trunk named trunk"]
    assert await post.watch(8) == []
    post.down = []
    await post.watch(2)
    post.down = ["the SIP trunk named trunk"]
    assert await post.watch(8) == []
    assert await post.watch(600) == ["Not answering: the SIP trunk named trunk. Calls go another way."]
    post.down, post.can_dial = [*post.down, "the SIP trunk named second"], False
    assert "Call providers by hand" in (await post.watch(12))[1]


async def test_a_trunk_that_goes_down_on_the_last_asterisk_too_alerts_again(post):
    post.down = ["the SIP trunk named trunk"]
    assert len(await post.watch(12)) == 1
    post.can_dial = False
    assert len(await post.watch(8)) == 1
    _, second = await post.watch(600)
    assert second.startswith("Not answering: the SIP trunk named trunk. No provider can be phoned.")


async def test_a_lead_with_no_asterisk_gives_way_only_to_a_node_that_has_one(post):
    post.down, post.asterisk, post.can_dial = ["Asterisk"], False, False
    assert (len(await post.watch(20)), post.resigned) == (1, 0)
    post.successor = True
    await post.watch(2)
    assert post.resigned == 1
