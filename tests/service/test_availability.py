"""Availability and a center's own capabilities, through the API and a restart."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from gateway.dispatch.roster import Roster
from tests.conftest import both_databases
from tests.dialog.phones import REQUEST
from tests.service.test_api import opened, post

STATUS = "/v1/aircraft/Falcon 1/status"


def in_hours(hours):
    return (datetime.now(UTC) + timedelta(hours=hours)).isoformat()


async def falcon(api):
    return (await api.get("/v1/aircraft")).json()[0]


@both_databases
async def test_a_lasting_status_and_a_hold_survive_a_restart(start):
    async with start() as api:
        report = {"available": False, "until": in_hours(3), "reported_at": in_hours(-2), "note": "gearbox"}
        assert (await api.put(STATUS, json=report)).json()["status"]["expired"] is False
        base = next(each["base"] for each in (await api.get("/v1/bases")).json() if each["aircraft"] == ["Eagle 2"])
        assert (await api.put(f"/v1/bases/{base}/hold", json={"note": "fuel"})).json()["hold"]["until"] is None
    async with start() as api:
        await post(api)
        assert api.dialed == ["Condor 3"]
        assert (await falcon(api))["out_of_service"].endswith(": gearbox")
        assert (await api.post(f"/v1/bases/{base}/lift", json={"by": "coordinator 1"})).json()["hold"] is None
        assert (await api.put("/v1/bases/nowhere/hold", json={})).status_code == 404


@pytest.mark.parametrize(
    ("report", "field"),
    [
        ({"until": in_hours(-1)}, "until"),
        ({"until": "9999-12-31T00:00:00Z"}, "until"),
        ({"until": "2030-01-01T00:00:00"}, "until"),
        ({"until": in_hours(24), "until_further_notice": True}, "until_further_notice"),
        ({"available": True, "until_further_notice": True}, "available"),
    ],
)
async def test_a_period_that_makes_no_sense_is_refused(api, report, field):
    reply = await api.put(STATUS, json={"available": False} | report)
    assert (reply.status_code, [each["field"] for each in reply.json()["errors"]]) == (422, [field])


@pytest.mark.parametrize(("said", "shown"), [({}, "presumed_out"), ({"out_minutes": 90}, "out_of_service")])
async def test_a_turndown_shows_on_the_aircraft(api, said, shown):
    act = await opened(api)
    await act("answer", aircraft="Falcon 1", outcome="declined", reason="maintenance", **said)
    entry = await falcon(api)
    assert [name for name in ("presumed_out", "out_of_service") if entry[name]] == [shown]


async def test_a_need_must_be_in_the_roster_and_stands_if_the_roster_loses_it(api):
    released = api.dispatcher.rules
    rows = [
        each.model_copy(update={"capabilities": ("blood",) * (each.name == "Eagle 2")})
        for each in released.roster.aircraft
    ]
    await api.dispatcher.use(replace(released, roster=Roster(aircraft=rows)), "admin")
    reply = await post(api, REQUEST | {"needs": ["isolette"]})
    assert reply.status_code == 422
    assert reply.json()["detail"].endswith('has "isolette". Choose from hoist, short_haul, night_vision, blood')
    act = await opened(api, needs=["Blood"])
    assert api.dialed == ["Eagle 2"]
    await act("amend", 422, changes={"needs": ["isolette"]})
    await api.dispatcher.use(released, "admin")
    await act("amend", changes={"hazards": "wires"})
