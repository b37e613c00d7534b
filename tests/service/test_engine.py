"""The dispatcher on real databases: what is decided in one step, and what never waits behind the writer."""

import asyncio
import threading

import pytest
from sqlalchemy import event, update

from gateway.dispatch.cascade import events
from gateway.dispatcher import deadlines
from gateway.service.watch.delivery_monitor import DeliveryMonitor
from gateway.store import board, keys
from gateway.store.tables import outbox
from tests.cascade.harness import VERIFIED
from tests.conftest import both_databases
from tests.dialog.phones import REQUEST

GUNSHOT = REQUEST | {"criteria": {"ground_response_minutes": 40}}


@both_databases
async def test_a_post_that_races_the_cancellation_starts_no_calls(start):
    async with start("ventura-1202", activation="call") as api:
        request_id = (await api.post("/v1/incidents", json=GUNSHOT)).json()["request"]["id"]
        writer_may_go_on, posted = threading.Event(), asyncio.Event()
        blocked = api.dispatcher.database.run(lambda db: writer_may_go_on.wait(5))
        cancel = events.CancelAsked(at=0, request_id=request_id, cancellation=VERIFIED)
        cancelling, request = asyncio.create_task(api.dispatcher.submit(cancel)), api.dispatcher.request
        api.dispatcher.request = lambda *arguments, **options: posted.set() or request(*arguments, **options)
        posting = asyncio.create_task(api.post("/v1/incidents", json=GUNSHOT))
        await posted.wait()
        writer_may_go_on.set()
        await asyncio.gather(blocked, cancelling)
        assert ((await posting).json()["request"], len(api.dialed)) == (None, 1)


@both_databases
async def test_reads_are_answered_while_the_writer_is_busy(api):
    key = await api.dispatcher.database.run(lambda db: keys.add(db, "cad", ["read"], "admin"))
    request_id = (await api.post("/v1/requests", json=REQUEST)).json()["id"]
    writer_may_go_on = threading.Event()
    blocked = api.dispatcher.database.run(lambda db: writer_may_go_on.wait(7))
    for path in ("", f"/{request_id}", f"/{request_id}/trail"):
        assert (await api.get(f"/v1/requests{path}", headers={"Authorization": f"Bearer {key}"})).is_success
    writer_may_go_on.set()
    assert await blocked, "the reads waited for the writer"


async def test_loading_the_board_scans_no_closed_request(api):
    def plan(db):
        statements = []
        event.listen(db, "before_cursor_execute", lambda *given: statements.append(given[2:4]))
        board.load(db)
        sql, values = next(each for each in statements if "FROM requests" in each[0])
        return db.exec_driver_sql(f"EXPLAIN QUERY PLAN {sql}", values).all()

    assert [row[-1].split()[0] for row in await api.dispatcher.database.read(plan)] == ["SEARCH"]


async def test_the_engine_is_cycling_only_while_its_ticks_are_stored(api, monkeypatch):
    keeper, now = deadlines.DeadlineKeeper(api.dispatcher), [0]
    monkeypatch.setattr(deadlines, "time", type("Clock", (), {"monotonic": staticmethod(lambda: now[0])}))
    await api.post("/v1/requests", json=REQUEST)
    await keeper.work()
    api.dispatcher.clock.skew, now[0] = 400, 20
    with monkeypatch.context() as broken, pytest.raises(ZeroDivisionError):
        broken.setattr(board, "save", lambda *arguments: 1 / 0)
        await keeper.work()
    assert not keeper.is_cycling
    await keeper.work()
    assert (keeper.is_cycling, api.dialed) == (True, ["Falcon 1", "Eagle 2"])


@pytest.mark.parametrize(
    ("key", "status", "fault"),
    [("wrong", 401, "unknown key"), ("revoked", 401, "the revoked key cad"), ("reader", 403, "may not request")],
)
async def test_requests_with_a_bad_key_raise_one_alert(api, key, status, fault):
    run = api.dispatcher.database.run
    token = await run(lambda db: keys.add(db, "cad", ["read" if key == "reader" else "request"], "admin"))
    if key == "revoked":
        await run(lambda db: keys.revoke(db, "cad", "admin"))
    headers = {"Authorization": f"Bearer {'wrong' if key == 'wrong' else token}"}
    await api.get("/v1/alerts", headers=headers)
    assert (await api.get("/v1/alerts")).json() == [], "no patient is behind a read"

    assert (await api.post("/v1/requests", json=REQUEST, headers=headers)).status_code == status
    (alert,) = (await api.get("/v1/alerts")).json()
    assert (alert["kind"], fault in alert["text"], token in alert["text"]) == ("key_refused", True, False)
    await api.post(f"/v1/alerts/{alert['id']}/acknowledge", json={"by": "desk"})
    await api.post("/v1/requests", json=REQUEST, headers=headers)
    assert ((await api.get("/v1/alerts")).json(), api.dialed) == ([], [])


async def test_if_match_stops_only_an_action_that_a_change_matters_to(api):
    made = await api.post("/v1/requests", json=REQUEST)
    path, seen = made.headers["Location"], {"If-Match": made.headers["ETag"]}
    accept = {"by": "desk 2", "aircraft": "Falcon 1", "outcome": "accepted", "eta_minutes": 12}
    assert (await api.post(f"{path}/amend", json={"by": "cad", "changes": {"tone": "110.9"}}, headers=seen)).is_success
    accepted = await api.post(f"{path}/answer", json=accept, headers=seen)
    assert accepted.headers["ETag"] == (await api.get(path)).headers["ETag"] != seen["If-Match"]

    skip = {"by": "desk 1", "aircraft": "Falcon 1"}
    refusal = await api.post(f"{path}/skip", json=skip, headers=seen)
    assert (refusal.status_code, refusal.json()["errors"][0]["detail"]) == (412, "Falcon 1 has accepted.")
    for foreign in ('"abc"', '"999"', ""):
        assert (await api.post(f"{path}/skip", json=skip, headers={"If-Match": foreign})).status_code == 412
    assert (await api.get(path)).json()["state"] == "assigned"
    current = {"If-Match": "W/" + accepted.headers["ETag"]}
    assert (await api.post(f"{path}/skip", json=skip, headers=current)).json()["assignments"] == []


@both_databases
async def test_the_alert_about_a_parked_message_ends_when_it_is_replayed(api):
    dispatcher, monitor = api.dispatcher, DeliveryMonitor(api.dispatcher)
    await api.post("/v1/requests", json=REQUEST)
    await dispatcher.database.run(lambda db: db.execute(update(outbox).values(parked_at=1)))
    await dispatcher.submit(events.Alerted(at=0, kind="delivery_parked", text="It is parked.", subject=""))
    await monitor.work()
    assert len(dispatcher.board.center.alerts) == 1
    for each in (await api.get("/v1/deliveries?state=parked")).json():
        await api.post(f"/v1/deliveries/{each['id']}/replay", json={"by": "desk"})
    await monitor.work()
    assert dispatcher.board.center.alerts == []


async def test_turndowns_links_and_times_through_the_api(api):
    fog = {"provider": "Coast Air", "reason": "Weather", "minutes_ago": 5}
    first = (await api.post("/v1/requests", json=REQUEST | {"turndowns": [fog]})).json()
    second = (await api.post("/v1/requests", json=REQUEST | {"incident": "HP-77", "agency": "Highway Patrol"})).json()
    assert (first["turndowns"][0]["reported_by"], "turndowns" in first["details"]) == ("Pine Ridge Fire", False)
    assert second["similar"] == [first["id"]]

    async def act(request, action, **body):
        reply = await api.post(f"/v1/requests/{request['id']}/{action}", json={"by": "desk"} | body)
        assert reply.is_success, reply.text
        return reply.json()

    await act(second, "link", other=first["id"])
    told = [each["id"] for each in (await act(first, "turndown", provider="Hill Air", reason="crew"))["turndowns"]]
    accepted = await act(first, "answer", aircraft="Falcon 1", outcome="accepted", turndowns_told=told)
    at = accepted["assignments"][0]["accepted_at"]
    shared = await act(second, "progress", aircraft="Falcon 1", stage="departed", at=at)
    assert (shared["linked_to"], shared["state"], shared["assignments"][0]["departed_at"]) == (
        first["id"],
        "assigned",
        at,
    )
