"""Parking, replay, outages and several nodes. The senders' clock is the test's, and CAD is httpx's mock transport."""

import asyncio
import contextlib
import json
import time

import httpx
import psycopg
import pytest
from sqlalchemy import insert, select
from standardwebhooks.webhooks import Webhook

from gateway.cad.webhooks import WebhookSender
from gateway.drill.cad import StandInCad
from gateway.store import locks, outbox, tables
from gateway.store.database import Unavailable
from tests.calls.lab import eventually
from tests.conftest import both_databases
from tests.databases import open_database
from tests.dialog.phones import REQUEST

SECRET = StandInCad().secret
BY = {"by": "coordinator 1"}


class Cad:
    def __init__(self):
        self.now = time.time()
        self.answer = lambda webhook: 204
        self.tried, self.taken, self.alerts = [], [], []
        self.open = asyncio.Event()
        self.open.set()

    def sender(self, database, alert=None):
        sender = WebhookSender(database, "http://127.0.0.1/cad", SECRET, alert or self._alerted)
        sender.clock = lambda: self.now
        sender._client = httpx.AsyncClient(transport=httpx.MockTransport(self._take))
        return sender

    async def passes(self, seconds, *outbox_senders, step=15):
        for _ in range(seconds // step):
            self.now += step
            await asyncio.gather(*map(settle, outbox_senders))

    async def _alerted(self, event):
        self.alerts.append(event.kind)

    async def _take(self, request):
        webhook = Webhook(SECRET).verify(request.content, dict(request.headers))
        self.tried.append(webhook)
        await self.open.wait()
        if (status := self.answer(webhook)) < 300:
            self.taken.append(webhook)
        return httpx.Response(status)


async def settle(sender):
    """Do all that is due at this moment."""
    while True:
        busy = sender.running()
        await sender.work()
        if not (busy or sender._jobs):
            return
        await asyncio.gather(*sender._jobs.values())


async def queue(database, requests, each=1, first=0):
    """Messages whose `type` is their request and their place in it, such as "r0.1"."""

    def add(db):
        ids = [f"r{n}" for n in range(first, first + requests)]
        row = {"incident": "i", "state": "completed", "opened_at": 0, "document": "{}"}
        db.execute(insert(tables.requests), [row | {"id": id} for id in ids])
        for place in range(each):
            for id in ids:
                outbox.add(db, outbox.WEBHOOK, id, "advice", json.dumps({"type": f"{id}.{place}"}), time.time())

    await database.run(add)


def types(webhooks, request=""):
    return [each["type"] for each in webhooks if each["type"].startswith(request)]


async def states(database):
    return [each.state for each in await database.run(lambda db: outbox.undelivered(db, None, 10_000))]


def refuse_connection(webhook):
    raise httpx.ConnectError("refused")


@pytest.fixture
def cad():
    return Cad()


@pytest.fixture
def database(tmp_path, store_url):
    with contextlib.closing(open_database(tmp_path, store_url)) as database:
        yield database


@both_databases
async def test_a_rejected_message_is_parked_shown_and_replayed_as_older_news(api, cad):
    sender = cad.sender(api.dispatcher.database, api.dispatcher.submit)
    cad.answer = lambda webhook: 422 if webhook["type"] == "request.received" else 204
    request = (await api.post("/v1/requests", json=REQUEST)).json()
    answer = BY | {"aircraft": "Falcon 1", "outcome": "accepted", "eta_minutes": 9}
    await api.post(f"/v1/requests/{request['id']}/answer", json=answer)
    await cad.passes(30, sender)
    first, second, *_ = (await api.get("/v1/deliveries?state=waiting")).json()
    assert (first["tries"], second["tries"], cad.taken) == (2, 0, [])
    assert (await api.get(f"/v1/deliveries?limit=1&after={first['sequence']}")).json() == [second]
    assert (await api.post(f"/v1/deliveries/{first['id']}/replay", json=BY)).status_code == 409

    await cad.passes(60, sender)
    [parked] = (await api.get("/v1/deliveries")).json()
    assert (await api.get("/v1/deliveries?state=parked")).json() == [parked]
    assert [parked[name] for name in ("id", "state", "tries", "cause")] == [first["id"], "parked", 3, "HTTP 422"]
    assert "request.assigned" in types(cad.taken)
    assert [each["kind"] for each in (await api.get("/v1/alerts")).json()] == ["delivery_parked"]

    cad.answer = lambda webhook: 204
    assert (await api.post(f"/v1/deliveries/{parked['id']}/replay", json={})).status_code == 422
    assert (await api.post(f"/v1/deliveries/{parked['id']}/replay", json=BY)).status_code == 202
    await settle(sender)
    *before, replayed = cad.taken
    assert (replayed["replayed"], replayed["data"]["request"]["state"]) == (True, "calling")
    assert all(each["sequence"] > replayed["sequence"] and not each["replayed"] for each in before)
    assert (await api.get("/v1/deliveries")).json() == []
    for gone in (parked["id"], "no%00such"):
        assert (await api.post(f"/v1/deliveries/{gone}/replay", json=BY)).status_code == 404
    assert (await api.get("/v1/deliveries?state=lost")).status_code == 422
    trail = (await api.get(f"/v1/requests/{request['id']}/trail")).json()
    assert [(each["type"], each["by"]) for each in trail if each["data"].get("message_id") == parked["id"]] == [
        ("webhook.failed", None),
        ("webhook.parked", None),
        ("webhook.replayed", "coordinator 1"),
        ("webhook.delivered", None),
    ]


async def test_a_cad_that_rejects_everything_rings_once_even_after_the_acknowledgement(api, cad):
    sender = cad.sender(api.dispatcher.database, api.dispatcher.submit)
    cad.answer = lambda webhook: 400
    await api.post("/v1/requests", json=REQUEST)
    await cad.passes(300, sender)
    [alert] = (await api.get("/v1/alerts")).json()
    cad.now += 7200
    await api.post(f"/v1/alerts/{alert['id']}/acknowledge", json=BY)
    await cad.passes(60, sender)
    assert "alert.acknowledged" in types((await api.get("/v1/deliveries?state=parked")).json())
    assert (await api.get("/v1/alerts")).json() == []


async def test_later_parkings_share_the_alert_until_an_hour_has_passed_without_one(database, cad):
    sender, cad.answer = cad.sender(database), lambda webhook: 409
    for number, (gap, alerts) in enumerate([(0, 1), (3000, 1), (3000, 1), (4000, 2)]):
        cad.now += gap
        await queue(database, 1, first=number)
        await cad.passes(45, sender)
        assert cad.alerts == ["delivery_parked"] * alerts


async def test_a_replay_that_fails_again_does_not_hold_up_the_requests_later_messages(database, cad):
    sender, cad.answer = cad.sender(database), lambda webhook: 413
    await queue(database, 1)
    await cad.passes(45, sender)
    cad.answer = lambda webhook: 500 if webhook["replayed"] else 204
    assert await database.run(lambda db: outbox.replay(db, cad.now, "coordinator 1")) == 1
    await database.run(lambda db: outbox.add(db, outbox.WEBHOOK, "r0", "advice", '{"type": "later"}', cad.now))
    await settle(sender)
    assert (types(cad.taken), await states(database)) == (["later"], ["waiting"])


@pytest.mark.parametrize(("status", "parks"), [(500, True), (404, False), (429, False), (302, False)])
async def test_an_error_for_one_message_parks_it_only_while_cad_takes_others(database, cad, status, parks):
    sender, cad.answer = cad.sender(database), lambda webhook: status if webhook["type"] == "r0.0" else 204
    await queue(database, 1, each=2)
    await cad.passes(300, sender)
    assert (cad.taken, cad.alerts) == ([], ["delivery_failing"])
    for number in range(1, 11):
        assert await states(database) == ["waiting"] * 2
        await queue(database, 1, first=number)
        await settle(sender)
        await cad.passes(15, sender)
    assert await states(database) == (["parked"] if parks else ["waiting"] * 2)
    assert cad.alerts == ["delivery_failing"] + ["delivery_parked"] * parks


@pytest.mark.parametrize("outage", [lambda webhook: 503, refuse_connection])
async def test_cad_down_for_an_hour_loses_nothing_parks_nothing_and_alerts_once(database, cad, outage):
    sender, cad.answer = cad.sender(database), outage
    for number in range(12):
        await queue(database, 1, each=3, first=number)
        await cad.passes(300, sender, step=30)
    assert (await states(database), cad.alerts) == (["waiting"] * 36, ["delivery_failing"])
    noted = await database.run(lambda db: db.scalars(select(tables.events.c.type)).all())
    assert sorted(noted) == ["webhook.failed"] * 12 + ["webhook.overdue"] * 12

    cad.answer = lambda webhook: 204
    await cad.passes(15, sender)
    for number in range(12):
        assert types(cad.taken, f"r{number}.") == [f"r{number}.{place}" for place in range(3)]
    cad.answer = outage
    await queue(database, 1, first=12)
    await cad.passes(120, sender)
    assert len(cad.alerts) == 1
    await cad.passes(15, sender)
    assert len(cad.alerts) == 2


async def test_thousands_waiting_make_one_try_in_five_seconds_and_then_go_at_full_speed(database, cad):
    sender, cad.answer = cad.sender(database), lambda webhook: 503
    await queue(database, 2000)
    await settle(sender)
    assert len(cad.tried) < 16
    cad.tried.clear()
    await cad.passes(20, sender, step=1)
    assert len(cad.tried) == 4
    cad.answer = lambda webhook: 204
    cad.now += 5
    for _ in range(3):
        await sender.work()
        await asyncio.gather(*sender._jobs.values())
    assert len(cad.taken) == 1 + 8 + 8


async def test_a_clock_set_back_delays_neither_the_retry_nor_the_alert(database, cad):
    sender, cad.answer = cad.sender(database), lambda webhook: 503
    await queue(database, 1)
    await settle(sender)
    cad.now -= 3600
    await cad.passes(135, sender)
    assert (len(cad.tried), cad.alerts) == (10, ["delivery_failing"])


async def test_a_delivery_that_cannot_be_noted_is_not_sent_again(database, cad, monkeypatch):
    monkeypatch.setattr("gateway.cad.outbox_sender._LOOK_AGAIN_SECONDS", 0)
    noting, faults = outbox.mark_delivered, [Unavailable("database or disk is full")] * 3

    def note(*given):
        if faults:
            raise faults.pop()
        return noting(*given)

    monkeypatch.setattr(outbox, "mark_delivered", note)
    await queue(database, 1)
    await settle(cad.sender(database))
    assert (len(cad.tried), await states(database)) == (1, [])


@pytest.fixture
def nodes(tmp_path, new_database):
    url = new_database()
    with contextlib.ExitStack() as stack:
        made = [stack.enter_context(contextlib.closing(open_database(tmp_path / name, url))) for name in "ab"]
        for node in made:
            node.session = stack.enter_context(psycopg.connect(url, autocommit=True))
            node.session.execute("SELECT pg_advisory_lock(%s::int, %s::int)", (locks.NODES, node.node))
        yield made


async def test_two_nodes_share_the_messages_and_send_each_once_and_in_order(nodes, cad):
    await queue(nodes[0], 12, each=5)
    outbox_senders = [cad.sender(each) for each in nodes]
    cad.open.clear()
    await asyncio.gather(*(each.work() for each in outbox_senders))
    assert all(each.running() for each in outbox_senders)
    cad.open.set()
    await asyncio.gather(*map(settle, outbox_senders))
    for number in range(12):
        assert types(cad.tried, f"r{number}.") == [f"r{number}.{place}" for place in range(5)]


async def test_a_claim_ends_with_its_node_whose_late_failure_then_changes_nothing(nodes, cad):
    await queue(nodes[0], 1, each=2)
    stuck = Cad()
    stuck.open.clear()
    stuck.answer = lambda webhook: 400
    paused, other = stuck.sender(nodes[0]), cad.sender(nodes[1])
    await paused.work()
    await eventually(lambda: stuck.tried)
    assert await other.work() <= 3
    assert not other._jobs

    nodes[0].session.execute("SELECT pg_advisory_unlock_all()")
    await settle(other)
    stuck.open.set()
    await settle(paused)
    assert (types(cad.taken), types(stuck.tried)) == (["r0.0", "r0.1"], ["r0.0"])
    noted = await nodes[1].run(lambda db: db.scalars(select(tables.events.c.type)).all())
    assert noted == ["webhook.delivered"] * 2


async def test_a_row_that_another_node_is_claiming_is_skipped_and_nothing_behind_it_goes(nodes, cad):
    await queue(nodes[0], 2, each=2)
    with nodes[0].session.transaction():
        nodes[0].session.execute("SELECT 1 FROM outbox ORDER BY sequence LIMIT 1 FOR UPDATE")
        await settle(cad.sender(nodes[1]))
    assert types(cad.taken) == ["r1.0", "r1.1"]
