"""Long reads give way to a dispatch, and retention holds up neither sealing nor the search index."""

import asyncio
import contextlib
import threading
from functools import partial

import pytest
from sqlalchemy import event, select

from gateway import precedence
from gateway.store import board, calls, retention, seals, search
from gateway.store.database import Database
from gateway.store.maintenance import Maintenance
from gateway.store.tables import requests

REQUEST = {"incident": "26-1", "agency": "Pine Ridge Fire", "nature": "fall", "location": {"description": "Jones Rd"}}


def ids(db):
    return db.scalars(select(requests.c.id)).all()


@pytest.fixture
def database(tmp_path):
    with contextlib.closing(Database(tmp_path)) as opened:
        yield opened


async def test_a_read_waits_for_a_dispatch_and_what_a_dispatch_needs_does_not(database, monkeypatch):
    monkeypatch.setattr(precedence, "_LONGEST_WAIT_SECONDS", 600)
    with precedence.claimed():
        reading = database.read(ids)
        assert (await database.look_up(ids), await database.run(ids)) == ([], [])
        assert not (await asyncio.wait([reading], timeout=0.1))[0]
    assert await reading == []


async def test_a_read_and_a_page_get_their_turn_under_endless_dispatching(api):
    with precedence.claimed():
        assert (await asyncio.wait_for(api.get("/v1/requests"), 60)).json() == []


async def test_a_request_has_precedence_while_it_is_stored_and_until_its_call_is_out(api, monkeypatch):
    claims, save = [], board.save
    monkeypatch.setattr(board, "save", lambda *given: claims.append(precedence.is_claimed()) or save(*given))
    monkeypatch.setattr(precedence._claims, "until", 0)
    monkeypatch.setattr(precedence, "claim_for", lambda seconds: claims.append("ahead"))
    await api.post("/v1/requests", json=REQUEST)
    assert (claims, len(api.dialed), precedence.is_claimed()) == (["ahead", True, "ahead"], 1, False)


async def test_new_requests_are_indexed_and_calls_sealed_while_retention_is_at_work(api, tmp_path, monkeypatch):
    database, begun, over = api.dispatcher.database, threading.Event(), threading.Event()
    monkeypatch.setattr(retention, "expired", lambda db, **_: (begun.set(), over.wait(), [])[2])
    monkeypatch.setattr("gateway.store.maintenance._PAUSE_SECONDS", 0.01)
    running = asyncio.create_task(Maintenance(database, tmp_path, 100).run())
    try:
        assert await asyncio.to_thread(begun.wait, 60)
        request = (await api.post("/v1/requests", json=REQUEST)).json()
        await database.run(partial(calls.amend, call_id=request["attempts"][0]["call_id"], ended_at=1))
        find = partial(search.find, query=search.Query(words="jones"), limit=1)
        async with asyncio.timeout(60):
            while await database.read(seals.waiting) or not await database.read(find):
                await asyncio.sleep(0.02)
    finally:
        over.set()
        running.cancel()
        await asyncio.wait([running])


async def test_erasing_a_request_reads_no_table_from_end_to_end(api):
    request_id = (await api.post("/v1/requests", json=REQUEST)).json()["id"]

    def plans(db):
        board.clear(db)
        statements = []

        def note(_db, _cursor, statement, values, _context, many):
            statements.append((statement, values[0] if many else values))

        event.listen(db, "before_cursor_execute", note)
        assert retention.erase_request(db, request_id, cutoff=1e12, now=1e12)
        event.remove(db, "before_cursor_execute", note)
        return [
            row[3] for text, values in statements for row in db.exec_driver_sql(f"EXPLAIN QUERY PLAN {text}", values)
        ]

    scanned = {each.split()[1] for each in await api.dispatcher.database.run(plans) if each.startswith("SCAN")}
    assert scanned <= {"trail_head", "legal_holds"}
