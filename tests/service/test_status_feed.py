"""The status feed, read through its mapping, pushed, and polled from a stand-in board."""

import asyncio
import json
from datetime import UTC

import pytest
from aiohttp import web
from aiohttp.test_utils import TestServer
from pydantic import SecretStr

from gateway.config.status_feed import StatusFeed
from gateway.dispatch.roster import Roster
from gateway.errors import InputError
from gateway.intake.status_board import read_board
from gateway.service import status_feed as service
from tests.rules.builders import aircraft
from tests.service.test_api import post

ROSTER = Roster(aircraft=[aircraft("Falcon 1"), aircraft("Eagle 2", id="N22EG")])
MAPPING = {"aircraft": "Resource Name", "note": "comment", "until": "back", "names": {"MED 1": "Falcon 1"}}
OUT = [{"aircraft": "Falcon 1", "status": "Out of Service"}]


def read(text, encoding="utf-8", **mapping):
    return read_board(text.encode(encoding), StatusFeed(**MAPPING | mapping), ROSTER, 0, UTC)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    ("text", "status"),
    [
        (
            '{"region": {"air": [{"resourceName": "med-1", "status": {"value": "OUT OF SERVICE"}, "comment": "mx", '
            '"back": "1970-01-01T02:00"}, {"resourceName": "N22EG", "status": {"value": "Available"}}]}}',
            "status/value",
        ),
        (
            '<b xmlns="urn:x"><R ResourceName="MED 1"><Status color="red">Out of Service</Status><Comment>mx</Comment>'
            '<Back>1970-01-01T03:00+01:00</Back></R><R ResourceName="Eagle 2" Status="Available"/></b>',
            "status",
        ),
        (
            "Resource Name;Status;Comment;Back\r\nMED 1;unavailable;mx;1970-01-01 02:00\r\nEagle 2;in service;;\r\n",
            "status",
        ),
    ],
)
def test_a_board_in_any_format(text, status, encoding):
    found = read(text, encoding, status=status)
    assert {name: (each.available, each.note, each.until) for name, each in found.statuses.items()} == {
        "Falcon 1": (False, "mx", 7200),
        "Eagle 2": (True, None, None),
    }


def test_what_is_not_understood_changes_nothing():
    found = read("Resource Name,Status\nMED 1,Diverting\nEagle 2,available\nN22EG,unavailable\nMercy ED,available")
    assert (found.statuses, len(found.doubts), found.others) == ({}, 2, ["Mercy ED"])


@pytest.mark.parametrize("text", ["", "<html><body>Sign in</body></html>", "[" * 60 + "]" * 60, '{"a": ', '"open'])
def test_what_is_no_board_is_refused(text):
    with pytest.raises(InputError, match="The status feed"):
        read(text)


async def test_a_push_can_be_tried_first_and_a_repeat_is_not_stored(api):
    api.app.include_router(service.status_feed(StatusFeed(), None, api.dispatcher)[0])
    reply = await api.post("/v1/status-feed?trial=true", json=OUT)
    assert (reply.json()["available"], api.dispatcher.board.center.statuses) == ({"Falcon 1": False}, {})
    await api.post("/v1/status-feed", json=OUT)
    stored = api.dispatcher.board
    await api.post("/v1/status-feed", json=OUT)
    assert api.dispatcher.board is stored
    await post(api)
    assert api.dialed == ["Eagle 2"]
    assert (await api.post("/v1/status-feed", json=[])).status_code == 422


async def test_a_board_that_hangs_delays_no_call_and_one_that_fails_is_raised_once(api, monkeypatch):
    monkeypatch.setattr(service, "ALERT_AFTER_SECONDS", 0)
    asked, answer, replies = asyncio.Event(), asyncio.Event(), [503, 503, 200]

    async def board(request):
        asked.set()
        await answer.wait()
        allowed = request.headers["Authorization"] == "Bearer t"
        return web.Response(text=json.dumps(OUT), status=replies.pop(0) if allowed else 401)

    app = web.Application()
    app.router.add_get("/", board)
    async with TestServer(app, host="127.0.0.1") as server:
        feed = StatusFeed(url=str(server.make_url("/")))
        (poller,) = service.status_feed(feed, SecretStr("Bearer t"), api.dispatcher)[1]
        polling = asyncio.create_task(poller.work())
        await asked.wait()
        await post(api)
        assert api.dialed == ["Falcon 1"]
        answer.set()
        await polling
        await poller.work()
        assert [each.kind for each in api.dispatcher.board.center.alerts] == ["feed_down"]
        await poller.work()
    center = api.dispatcher.board.center
    assert (center.alerts, center.statuses["Falcon 1"].available) == ([], False)
