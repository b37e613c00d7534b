"""Several nodes on one PostgreSQL: one board, one lead, and a fence around the last one."""

import asyncio
import contextlib
import os
import signal
import threading
from types import SimpleNamespace

import psycopg
import pytest
from sqlalchemy import text

from benchmarks.postgres import PrivatePostgres
from gateway.cad.views import Views
from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.commands import Dial, Refused, Tell
from gateway.dispatch.request import Request
from gateway.dispatcher import Dispatcher
from gateway.dispatcher import clock as dispatching
from gateway.store import calls, database, locks
from gateway.store.cluster import Cluster, probe
from gateway.store.database import Database, Deposed, Unavailable, persist
from tests.calls.lab import eventually
from tests.cascade.harness import shipped_rules


def request(incident="26-1"):
    fields = {"agency": "Pine Ridge Fire", "nature": "fall", "location": {"coordinates": "39.219, -121.061"}}
    return Request.model_validate({"incident": incident, **fields})


@pytest.fixture
async def join(tmp_path):
    """Starts a node with no telephone. `beat` is the task that keeps its session."""
    async with contextlib.AsyncExitStack() as stack:

        async def joined(url):
            store = Database(tmp_path / os.urandom(4).hex(), url)
            stack.callback(store.close)
            rules = shipped_rules("ssv-862")
            node = SimpleNamespace(database=store, cluster=Cluster(store), commands=[], heard=[])
            node.dispatcher = Dispatcher(store, rules, Views("http://127.0.0.1", rules.roster), webhooks=True)
            await node.dispatcher.load()
            node.dispatcher.listeners.append(node.commands.extend)
            node.cluster.listeners.append(node.heard.append)
            node.beat = asyncio.create_task(node.cluster.run())
            stack.push_async_callback(asyncio.wait, [node.beat])
            stack.callback(node.beat.cancel)
            await node.cluster.settled.wait()
            return node

        yield joined


@pytest.fixture
async def pair(join, new_database):
    url = new_database()
    return await join(url), await join(url)


@pytest.fixture
def own_postgres(postgres):
    server = PrivatePostgres(durable=False)
    with contextlib.closing(server):
        server.start()
        yield server


async def as_lead(term, work):
    async def in_term():
        locks.term.set(term)
        return await work()

    return await asyncio.create_task(in_term())


async def test_the_same_request_at_two_nodes_at_once_is_one_request_and_one_call(pair):
    sent = [node.dispatcher.request(request(), key=key) for key in ("a", "b", None) for node in pair]
    assert len(set(await asyncio.gather(*sent))) == 1
    for node in pair:
        await node.dispatcher.load()
        assert [each.brief.aircraft.name for each in node.commands if isinstance(each, Dial)] == ["Falcon 1"]


async def test_two_nodes_cannot_each_assign_an_aircraft_to_one_slot(pair):
    for number in range(2):
        request_id = await pair[0].dispatcher.request(request(f"26-{number}"))
        answers = [
            node.dispatcher.submit(events.Accepted(at=0, request_id=request_id, aircraft=name, channel="coordinator"))
            for node, name in zip(pair, ("Falcon 1", "Eagle 2"), strict=True)
        ]
        assert {type(each) for each in await asyncio.gather(*answers, return_exceptions=True)} == {list, Refused}
        await pair[1].dispatcher.submit(events.Completed(at=0, request_id=request_id))


async def test_a_call_on_one_node_hears_of_a_turndown_stored_by_another(pair):
    lead, other = pair
    request_id = await lead.dispatcher.request(request())
    weather = {"reason": "weather", "weather_at": "base", "channel": "coordinator"}
    await other.dispatcher.submit(events.Declined(at=0, request_id=request_id, aircraft="Eagle 2", **weather))
    [dial] = [each for each in lead.commands if isinstance(each, Dial)]

    # The lead has not caught up, and the acceptance is judged by what is stored all the same.
    await lead.dispatcher.submit(
        events.Accepted(at=0, request_id=request_id, aircraft="Falcon 1", call_id=dial.call_id)
    )
    assert lead.dispatcher.board.missions[request_id].assignments == []
    assert [each for each in lead.commands if isinstance(each, Tell)][-1].brief.turndowns[0].aircraft == "Eagle 2"


async def test_a_call_is_dialed_once_whichever_nodes_try(pair):
    await pair[0].dispatcher.request(request())
    [call_id] = [each.call_id for each in pair[0].commands if isinstance(each, Dial)]
    assert await pair[1].database.run(lambda db: calls.end_unfinished(db, 5)) == {call_id}
    tries = [node.database.run(lambda db, at=at: calls.begin_dialing(db, call_id, at)) for at, node in enumerate(pair)]
    assert sorted(await asyncio.gather(*tries)) == [False, True]
    assert await pair[1].database.run(lambda db: calls.end_unfinished(db, 5)) == set()


async def test_a_transcript_is_one_nodes_to_make_until_that_node_is_gone(pair):
    first, second = pair

    def claim(node):
        return node.database.claim(lambda db: calls.claim_to_transcribe(db, node.database.node))

    await first.database.run(lambda db: (calls.add(db, "c1", "inbound", 1, None, None), calls.end_unfinished(db, 2)))
    assert (await claim(first)).id == "c1"
    assert await claim(second) is None
    first.beat.cancel()
    await eventually(lambda: second.cluster.surely_leads)
    assert (await claim(second)).id == "c1"


async def test_a_paused_lead_is_replaced_and_can_store_nothing_more(pair, monkeypatch):
    old, new = pair
    term, awake = old.cluster.term, asyncio.Event()
    assert (old.cluster.surely_leads, new.cluster.term) == (True, None)
    old.cluster.tell("hello")
    assert await eventually(lambda: new.heard) == [{"kind": "hello", "node": old.database.node}]

    async def asleep():
        await awake.wait()

    async def pause(session, wake, seconds):
        await (asleep() if wake is old.cluster._wake else asyncio.sleep(0.1))

    monkeypatch.setattr("gateway.store.cluster._Session.until_news", pause)
    await eventually(lambda: new.cluster.term)
    assert (old.cluster.term, old.cluster.surely_leads) == (term, False)
    with pytest.raises(Deposed):
        await as_lead(term, lambda: old.dispatcher.submit(events.Alerted(at=0, kind="feed_down", text="Late.")))
    assert await old.dispatcher.request(request()), "it still takes requests"
    awake.set()
    monkeypatch.undo()
    await eventually(lambda: old.cluster.term is None)
    await as_lead(new.cluster.term, new.dispatcher.load)
    assert new.dispatcher.board.center.alerts == []


async def test_a_node_paused_inside_a_transaction_does_not_keep_the_others_out(pair):
    inside, awake = threading.Event(), threading.Event()

    def paused(db):
        db.execute(text("UPDATE cluster SET probed_at = 1"))
        inside.set()
        awake.wait()

    stuck = pair[0].database.run(paused)
    try:
        await eventually(inside.is_set)
        assert await persist(lambda: pair[1].dispatcher.request(request()))
    finally:
        awake.set()
    with pytest.raises(Unavailable):
        await stuck


async def test_a_lead_that_resigns_is_succeeded(pair):
    pair[0].cluster.resign()
    await eventually(lambda: pair[1].cluster.surely_leads)
    assert pair[0].cluster.term is None


async def test_a_lone_node_keeps_its_term_through_a_restart_and_a_freeze_of_the_database(
    join, own_postgres, monkeypatch
):
    node = await join(own_postgres.url)
    term, kept = node.cluster.term, await node.dispatcher.request(request())
    await asyncio.to_thread(own_postgres.stop, crash=True)
    with pytest.raises(Unavailable):
        await node.dispatcher.request(request("26-2"))
    await eventually(lambda: not node.cluster.surely_leads)
    await asyncio.to_thread(own_postgres.start)
    await eventually(lambda: node.cluster.surely_leads)

    backend = await node.database.run(lambda db: db.scalar(text("SELECT pg_backend_pid()")))
    with monkeypatch.context() as patch:
        patch.setattr(database, "_WRITE_SECONDS", 0.5)
        for frozen in (own_postgres.pid, backend):
            os.kill(frozen, signal.SIGSTOP)
        try:
            results = await asyncio.gather(*(node.database.run(probe) for _ in range(3)), return_exceptions=True)
        finally:
            for frozen in (own_postgres.pid, backend):
                os.kill(frozen, signal.SIGCONT)
    assert [type(each) for each in results] == [Unavailable] * 3
    await as_lead(term, node.dispatcher.load)
    assert (node.cluster.term, list(node.dispatcher.board.missions)) == (term, [kept])


async def test_a_commit_that_was_not_confirmed_still_gets_its_call(join, new_database, monkeypatch):
    node, real = await join(new_database()), database._transact

    def unconfirmed(engine, work):
        real(engine, work)
        raise Unavailable(str(psycopg.OperationalError("the connection is lost")))

    with monkeypatch.context() as patch:
        patch.setattr(database, "_transact", unconfirmed)
        with pytest.raises(Unavailable):
            await node.dispatcher.request(request(), key="once")
    assert await node.dispatcher.request(request(), key="once") in node.dispatcher.board.missions
    assert sum(isinstance(each, Dial) for each in node.commands) == 1


@pytest.mark.parametrize("step", [3600, -3600])
async def test_the_lead_notices_a_stepped_clock_before_it_applies_anything(join, database_url, monkeypatch, step):
    clock = SimpleNamespace(time=lambda: 1_800_000_000 + clock.stepped, monotonic=lambda: 50, stepped=0)
    monkeypatch.setattr(dispatching, "time", clock)
    dispatcher = (await join(database_url)).dispatcher
    with dispatcher.clock.leading():
        request_id = await dispatcher.request(request())
        due_at, clock.stepped = dispatcher.board.missions[request_id].ask.due_at, step
        await dispatcher.submit(events.Tick(at=0))
        await dispatcher.submit(events.Tick(at=0))
    ask = dispatcher.board.missions[request_id].ask
    assert (ask.aircraft, ask.due_at) == ("Falcon 1", due_at + step)


@pytest.mark.parametrize("away", ["frozen", "database"])
async def test_no_deadline_is_acted_on_before_time_that_was_lost_is_given_again(join, monkeypatch, away):
    clock = SimpleNamespace(time=lambda: 1_800_000_000 + clock.passed, monotonic=lambda: clock.passed, passed=0)
    monkeypatch.setattr(dispatching, "time", clock)
    dispatcher = (await join(None)).dispatcher
    with dispatcher.clock.leading():
        request_id = await dispatcher.request(request())
        for seconds in [400] if away == "frozen" else [5] * 80:
            clock.passed += seconds
            dispatcher.database.failures += away == "database" and clock.passed == 290
            await dispatcher.submit(events.Tick(at=0))
    assert dispatcher.board.missions[request_id].ask.aircraft == "Falcon 1"
