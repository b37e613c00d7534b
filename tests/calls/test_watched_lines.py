"""The watch on the desk's phone and a scheduled line test, on real calls."""

import asyncio

from benchmarks.speed.phone import ENDPOINT, Phone
from gateway.store import trail
from tests.calls.lab import eventually, on_real_calls
from tests.calls.test_faults import environment_for, node


@on_real_calls
async def test_the_desks_phone_is_watched_and_a_scheduled_test_makes_way_for_a_request(lab):
    async def until_desk_is(reachable):
        while await gateway.telephony.desk_reachable(f"PJSIP/{ENDPOINT}") is not reachable:
            await asyncio.sleep(0.1)

    calls = [("Falcon 1", ["ring 0"]), ("Falcon 1", ["busy"]), ("Eagle 2", ["busy"])]
    tables = {"center": {"desk": f"PJSIP/{ENDPOINT}"}, "line_test": {"hours": "daily 24h"}}
    async with environment_for(lab, *calls) as world, node(lab, world, **tables) as (gateway, http):
        await until_desk_is(False)
        async with Phone(world.asterisk).registered():
            await until_desk_is(True)

        while not world.desks.records:
            gateway.line_tester.nudge()
            await asyncio.sleep(0.5)
        test = gateway.line_tester._test
        await http.post("/v1/requests", json=lab.request)
        await eventually(lambda: not world.desks.unused)
        assert test.call.lost
        assert await gateway.dispatcher.database.run(lambda db: trail.of_types(db, ["line.tested"], 0, 1e12)) == []
