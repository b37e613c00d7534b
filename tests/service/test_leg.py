"""A gateway that stands still while a phone rings must not take that for a silent trunk, and dial again."""

import asyncio
import time
from types import SimpleNamespace

import pytest

from gateway.telephony import leg as module
from gateway.telephony.causes import NotConnected


@pytest.mark.parametrize(("paused", "outcome", "fault"), [(3, "busy", None), (13, "failed", "lost")])
async def test_a_pause_while_dialing_is_not_the_trunks_silence(monkeypatch, paused, outcome, fault):
    away, loop = [], asyncio.get_running_loop()
    monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: time.monotonic() + sum(away)))

    async def originate(*call):
        pass

    async def open_media():
        loop.call_soon(away.append, paused)
        busy = {"type": "ChannelDestroyed", "cause": 17}
        loop.call_soon(loop.call_later, 0.2, loop.call_later, 0.01, leg._on_event, busy)  # just after the limit

    leg = module.Leg(
        SimpleNamespace(app="test", fallback_seconds=6, watch=lambda *_: None, originate=originate), "call"
    )
    monkeypatch.setattr(leg, "_open_media", open_media)
    with pytest.raises(NotConnected) as failure:
        await leg.dial("PJSIP/+15305550101@trunk", "+15305550100", 120, silent_seconds=0.2)
    assert (failure.value.outcome, failure.value.fault) == (outcome, fault)
