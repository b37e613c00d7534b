"""Times the board and the search over many stored requests, and fails if one is too slow.

See docs/contributing/measurements.md.

It takes about 4 minutes and 3 GB of disk. It plays 50 requests through the dispatcher, each with two calls that have
the gateway's opening script as their transcript, and copies them over ten years. So its vocabulary is smaller than a
real center's. It then fetches whole pages over HTTP on loopback, signed in, with the database in the page cache. The
browser's drawing is not counted.
"""

import argparse
import asyncio
import contextlib
import json
import math
import os
import random
import re
import sqlite3
import sys
import tempfile
import time
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import httpx
from pydantic import SecretStr
from sqlalchemy import Connection

from gateway.cad.views import Views
from gateway.config.console import ConsoleSettings
from gateway.config.policies import example_roster
from gateway.config.settings import Settings
from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.rules import Rules
from gateway.dispatch.ranking import rank
from gateway.dispatch.request import Request
from gateway.dispatcher import Dispatcher
from gateway.service.loading import load_call_config
from gateway.service.logs import configure_logging
from gateway.service.preview import first_script
from gateway.store import board, calls, chain, sessions, users
from gateway.store.database import Database
from gateway.store.engines import FILE_NAME
from gateway.store.maintenance import Maintenance
from gateway.store.signing import Keyring
from gateway.web.app import create_app
from gateway.web.console.app import add_console
from gateway.web.console.changes import ChangeWatcher
from gateway.web.console.page_request import Console
from gateway.web.context import Context
from gateway.web.server import bind, serving

LIMIT_MS = 300
_POLICY, _ORIGINALS, _OPEN, _YEARS = "ssv-862", 50, 10, 10
_NATURES = ("motorcycle crash", "fall from a roof", "logging accident", "near drowning", "stroke")


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--requests", type=int, default=100_000, help="how many to store")
    parser.add_argument("--repeats", type=int, default=20, help="how often to fetch each page")
    parser.add_argument("--keep", type=Path, help="a folder in which the database is kept, and used again")
    options = parser.parse_args(arguments)
    configure_logging(40)
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.keep or Path(scratch)
        settings = _settings()
        rules = load_call_config(settings).rules
        if not (folder / FILE_NAME).exists():
            fill(folder, options.requests)
        slow = asyncio.run(_measure(folder, settings, rules, options.repeats))
    print(f"Over {LIMIT_MS} ms: {', '.join(slow)}" if slow else f"Every board and search was within {LIMIT_MS} ms.")
    return int(bool(slow))


def fill(folder: Path, requests: int) -> None:
    """Make a store that holds this many closed requests."""
    asyncio.run(_play_originals(folder, load_call_config(_settings()).rules))
    _multiply(folder / FILE_NAME, requests)
    _mend_chain(folder / FILE_NAME)


def _mend_chain(path: Path) -> None:
    """The copied events keep their originals' hashes, which a gateway would report as an altered trail."""
    with contextlib.closing(sqlite3.connect(path)) as db, db:
        last, mended = chain.START, []
        events = db.execute("SELECT sequence, request_id, at, type, by, data FROM events ORDER BY sequence")
        for sequence, request_id, at, type, by, data in events:
            digest = chain.digest(at, type, by, json.loads(data))
            last = chain.link(last, sequence, request_id, digest)
            mended.append((digest, last, sequence))
        db.executemany("UPDATE events SET digest = ?, hash = ? WHERE sequence = ?", mended)
        db.execute("UPDATE trail_head SET hash = ?", [last])


def _settings() -> Settings:
    center = {"name": "Valley Dispatch", "callback_number": "530-555-0100", "desk": "PJSIP/desk", "policy": _POLICY}
    return Settings.model_validate({"center": center | {"roster": example_roster(_POLICY)}})


def _request(incident: str, chance: random.Random) -> Request:
    place = {"latitude": chance.uniform(38.8, 39.6), "longitude": chance.uniform(-121.6, -120.6)}
    location = {"coordinates": place, "description": f"mile {chance.randrange(90)} of Hwy 20"}
    fields = {"incident": incident, "agency": "Pine Ridge Fire", "nature": chance.choice(_NATURES)}
    return Request.model_validate(fields | {"location": location})


async def _play_originals(folder: Path, rules: Rules) -> None:
    """Whole requests through the real dispatcher, each call with the gateway's real script as its transcript."""
    chance = random.Random(1)
    with contextlib.closing(Database(folder)) as database:
        for n in range(_ORIGINALS):
            await database.run(board.clear)
            dispatcher = Dispatcher(database, rules, Views("", rules.roster), webhooks=False)
            request = _request(f"original-{n:02}", chance)
            script = first_script(request, rules.policy, rules.roster, rank(request, rules.policy, rules.roster, now=0))
            request_id = await dispatcher.request(request)
            # Half of the requests hold "fog" and the other half "maintenance": the worst pair for the index.
            refusal = ("weather", "Negative, fog.") if n % 2 else ("maintenance", "Negative, down for maintenance.")
            await _answer(dispatcher, request_id, script, refusal[1], events.Declined, reason=refusal[0])
            told = [each.id for each in dispatcher.board.missions[request_id].turndowns]
            said = "Affirmative, by the windsock." if n == 0 else "Affirmative."
            await _answer(dispatcher, request_id, script, said, events.Accepted, eta_minutes=18, told=told)
            await dispatcher.submit(events.Completed(at=0, request_id=request_id, by="CAD"))
        await database.run(board.clear)
        await database.run(partial(calls.end_unfinished, at=time.time()))
        await Maintenance(database, folder, None).catch_up()


async def _answer(
    dispatcher: Dispatcher, request_id: str, script: str, said: str, kind: type[events.FromProvider], **fields: Any
) -> None:
    call = next(iter(dispatcher.board.missions[request_id].calls.values()))
    lines = [*(("gateway", each) for each in re.split(r"(?<=\.) ", script)), ("provider", said)]

    def transcribe(db: Connection) -> None:
        for offset, (speaker, text) in enumerate(lines):
            entry = {"at": time.time(), "offset": offset, "speaker": speaker, "kind": "speech", "text": text}
            calls.add_entry(db, call.id, entry | {"uncertain": []})

    await dispatcher.database.run(transcribe)
    await dispatcher.submit(kind(at=0, request_id=request_id, aircraft=call.aircraft, call_id=call.id, **fields))
    await dispatcher.submit(events.CallEnded(at=0, request_id=request_id, call_id=call.id))


_COPY = """
INSERT INTO requests (id, incident, state, opened_at, due_at, document) SELECT c.id, c.incident, state, c.at, NULL,
    json_set(replace(replace(document, o.id, c.id), o.incident, c.incident), '$.opened_at', c.at)
    FROM copies c CROSS JOIN requests o ON o.id = c.original;
INSERT INTO events (request_id, at, type, by, data, digest, hash)
    SELECT c.id, c.at, type, by, replace(data, c.original, c.id), digest, hash
    FROM copies c CROSS JOIN events o ON o.request_id = c.original;
INSERT INTO calls (id, request_id, kind, aircraft, started_at, ended_at, sealed_at, transcribed_at, passages_sealed_at)
    SELECT replace(o.id, c.original, c.id), c.id, kind, aircraft, c.at, c.at, c.at, c.at, c.at
    FROM copies c CROSS JOIN calls o ON o.request_id = c.original;
INSERT INTO transcript_entries (call_id, at, "offset", speaker, kind, text, uncertain)
    SELECT replace(o.id, c.original, c.id), e.at, "offset", speaker, e.kind, text, uncertain
    FROM copies c CROSS JOIN calls o ON o.request_id = c.original CROSS JOIN transcript_entries e ON e.call_id = o.id;
INSERT INTO search_terms SELECT iif(term LIKE 'incident:%', 'incident:' || c.incident, term), c.at, c.id
    FROM copies c CROSS JOIN search_terms o ON o.request_id = c.original;
UPDATE trail_head SET (sequence, indexed) = (SELECT max(sequence), max(sequence) FROM events);
"""


def _multiply(path: Path, total: int) -> None:
    """Copies the originals, with every row that belongs to them, under new ids and spread over the years."""
    chance, count, span = random.Random(2), max(0, total - _ORIGINALS), _YEARS * 365 * 86400
    with contextlib.closing(sqlite3.connect(path)) as db:
        originals = [row[0] for row in db.execute("SELECT id FROM requests ORDER BY incident")]
        db.executescript("PRAGMA journal_mode=OFF; PRAGMA synchronous=OFF; PRAGMA cache_size=-500000")
        db.execute("CREATE TEMP TABLE copies (id TEXT, original TEXT, incident TEXT, at REAL)")
        start = time.time() - span
        rows = [
            (f"r{chance.getrandbits(64):016x}", originals[n % _ORIGINALS], f"26-{n:06}", start + span * n / count)
            for n in range(count)
        ]
        db.executemany("INSERT INTO copies VALUES (?, ?, ?, ?)", rows)
        db.executescript(f"BEGIN; {_COPY} COMMIT;")


def _pages() -> dict[str, str]:
    long_ago = (datetime.now(UTC) - timedelta(days=365 * 5)).date()
    return {
        "board": "/",
        "board, live refresh": "/live/board",
        "search: nothing given": "/search",
        "search: part of an incident number": "/search?incident=0017",
        "search: an incident part that all have": "/search?incident=26-",
        "search: one that the oldest tenth have": "/search?incident=26-00",
        "search: a week, five years ago": f"/search?from={long_ago}&to={long_ago + timedelta(6)}",
        "search: provider and outcome": "/search?provider=Foothill+Air&outcome=declined",
        "search: a word that one in 50 has": "/search?words=windsock",
        "search: four words that all have": "/search?words=press+any+key+negative",
        "search: two common words, never together": "/search?words=fog+maintenance",
        "search: the same, and an incident part": "/search?words=fog+maintenance&incident=26-",
        "reports: 30 days (no target)": "/reports",
    }


async def _measure(folder: Path, settings: Settings, rules: Rules, repeats: int) -> list[str]:
    """Whole pages over HTTP, signed in. The first fetch counts like the others."""

    async def readiness() -> dict[str, bool]:
        return {}

    def sign_in(db: Connection) -> str:
        if not users.one(db, "supervisor1"):
            users.add(db, "supervisor1", "supervisor", "no password matches this", "benchmark")
        return sessions.begin(db, "supervisor1", time.time(), 3600)

    with contextlib.closing(Database(folder)) as database, bind("127.0.0.1", 0) as listener:
        dispatcher = Dispatcher(database, rules, Views("", rules.roster), webhooks=False)
        await dispatcher.load()
        for n in range(_OPEN):
            await dispatcher.request(_request(f"open-{n}", random.Random(n)))
        context = Context(
            dispatcher, settings.center, SecretStr(os.urandom(16).hex()), folder, readiness, Keyring(folder / "signing")
        )
        app, port = create_app(context), listener.getsockname()[1]
        add_console(
            app, Console(context, ConsoleSettings(), "", ChangeWatcher(context), Maintenance(database, folder, None))
        )
        stored = await database.read(lambda db: db.exec_driver_sql("SELECT count(*) FROM requests").scalar())
        size = (folder / FILE_NAME).stat().st_size / 1e9
        print(f"{stored:,} requests, {_OPEN} of them open, in {size:.1f} GB. Load average {os.getloadavg()[0]:.1f}.")
        print(f"{'Page':44}{'Listed':>7}{'Median ms':>11}{'Slowest ms':>12}")
        cookies, slow = {f"rotorcall-session-{port}": await database.run(sign_in)}, []
        client = httpx.AsyncClient(base_url=f"http://127.0.0.1:{port}", cookies=cookies, trust_env=False, timeout=120)
        async with serving(app, listener), client:
            for name, url in _pages().items():
                times = []
                for _ in range(repeats):
                    began = time.perf_counter()
                    text = (await client.get(url)).raise_for_status().text
                    times.append((time.perf_counter() - began) * 1000)
                listed = text.count("<article") + text.count('<th scope="row">')
                print(f"{name:44}{listed:7}{median(times):11.0f}{math.ceil(max(times)):12}", flush=True)
                if max(times) > LIMIT_MS and not url.startswith("/reports"):
                    slow.append(name)
    return slow


if __name__ == "__main__":
    sys.exit(main())
