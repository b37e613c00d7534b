"""The hash chain, the export, retention, and the commands that go with them."""

import asyncio
import contextlib
import hashlib
import io
import json
import sqlite3
import subprocess
import sys
import threading
import time
import zipfile
from pathlib import Path

import pytest
from alembic import command
from pydantic import ValidationError
from sqlalchemy import create_engine, func, select
from structlog.testing import capture_logs

from gateway.config.console import ConsoleSettings
from gateway.store import chain, database, retention, schema, users
from gateway.store.channels import metadata
from gateway.store.exports import verify_export
from gateway.store.maintenance import Maintenance
from gateway.store.verify import verify
from tests.conftest import both_databases
from tests.console.floor import PASSWORD, configured, dispatch_floor

LAST = "(SELECT max(sequence) FROM events)"


def check(floor, *anchors):
    return floor.database.read(lambda db: verify(db, floor.recordings, anchors))


async def rotorcall(*arguments, stdin=""):
    line = [sys.executable, "-m", "gateway", *map(str, arguments)]
    return await asyncio.to_thread(subprocess.run, line, input=stdin, capture_output=True, text=True)


async def export(floor, request_id):
    reply = await (await floor.client("supervisor")).post(f"/requests/{request_id}/evidence")
    with zipfile.ZipFile(io.BytesIO(reply.content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def repacked(path, files):
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return path


async def test_each_change_to_the_stored_record_is_found(floor, tmp_path):
    await floor.flown()
    intact = await check(floor)
    assert (intact.faults, intact.recordings, intact.unsealed) == ([], 2, 0)
    blank = "type = 'erased', data = json_object('request_id', request_id), request_id = NULL"
    changes = {
        "UPDATE events SET data = '{}' WHERE sequence = 3": "event 3 was altered",
        "UPDATE events SET data = 'not JSON' WHERE sequence = 3": "event 3 was altered",
        "UPDATE events SET at = at + 0.001 WHERE sequence = 3": "event 3 was altered",
        "UPDATE events SET by = 'coordinator2' WHERE sequence = 3": "event 3 was altered",
        "UPDATE events SET request_id = NULL WHERE sequence = 3": "event 3 was altered",
        f"UPDATE events SET {blank} WHERE sequence = 3": "event 3 was erased, and not by retention",
        "DELETE FROM events WHERE sequence = 1": "event 1 is missing",
        "DELETE FROM events WHERE sequence IN (4, 5)": "events 4 to 5 are missing",
        f"DELETE FROM events WHERE sequence = {LAST}": f"event {intact.events} is missing",
        "UPDATE transcript_entries SET text = 'Affirmative.' WHERE sequence = 2": "the transcript of call",
        "DELETE FROM transcript_entries WHERE sequence = 2": "the transcript of call",
        "UPDATE calls SET recording = NULL": "the recording of call",
        "UPDATE calls SET request_id = NULL": "moved to another request",
        "DELETE FROM calls": "is missing",
        "DELETE FROM requests": "is missing",
    }
    for statement, fault in changes.items():
        (folder := tmp_path / "copy").mkdir(exist_ok=True)
        with (
            contextlib.closing(sqlite3.connect(tmp_path / database.FILE_NAME)) as original,
            contextlib.closing(sqlite3.connect(folder / database.FILE_NAME, isolation_level=None)) as copy,
        ):
            original.backup(copy)
            copy.execute(statement)
        with database.connect(folder, writes=False) as db:
            assert fault in "".join(verify(db, floor.recordings).faults[:1]), statement


@both_databases
async def test_a_trail_cut_short_with_its_head_is_found_only_by_an_anchor(floor):
    await floor.flown()
    await floor.note(None, "user.signed_out")
    await floor.settle()
    sequence, noted = (await check(floor)).head.split(":")
    assert (await check(floor, (int(sequence), noted))).faults == []
    await floor.sql(f"DELETE FROM events WHERE sequence = {LAST}")
    await floor.sql(
        f"UPDATE trail_head SET (sequence, hash) = (SELECT sequence, hash FROM events WHERE sequence = {LAST})"
    )
    assert (await check(floor)).faults == []
    assert "cut short or rewritten" in (await check(floor, (10**17, noted))).faults[0]
    assert "cut short or rewritten" in (await check(floor, (int(sequence), noted))).faults[0]


def test_the_chain_is_computed_as_the_manual_says():
    digest = hashlib.sha256(b'[1.5,"advice",null,{"a":"\\u00e9","b":1}]').hexdigest()
    assert chain.digest(1.5, "advice", None, {"b": 1, "a": "é"}) == digest
    assert chain.link("00", 7, "r1", digest) == hashlib.sha256(f'["00",7,"r1","{digest}"]'.encode()).hexdigest()


def test_events_from_before_the_chain_are_chained_by_the_migration(tmp_path):
    engine = create_engine(f"sqlite:///{tmp_path / database.FILE_NAME}")
    with engine.begin() as db:
        config = schema._config()
        config.attributes["connection"] = db
        command.upgrade(config, "0002")
        db.exec_driver_sql("""INSERT INTO events (at, type, data) VALUES (1, 'a', '{"b": 2}'), (2.5, 'c', '{}')""")
    engine.dispose()
    with database.connect(tmp_path, writes=True) as db:
        found = verify(db, tmp_path)
    assert (found.events, found.faults) == (2, [])


@both_databases
async def test_verify_finds_an_altered_and_a_missing_recording_beside_a_running_gateway(floor, tmp_path):
    request_id = await floor.flown()
    data = configured(tmp_path, floor.database.url)
    result = await rotorcall("verify", *data)
    assert (result.returncode, result.stdout.startswith("Intact")) == (0, True)
    altered, missing = [each.call_id for each in floor.mission(request_id).attempts]
    path = floor.recordings / f"{altered}.wav"
    path.write_bytes(path.read_bytes()[:-1] + b"\x7f")
    (floor.recordings / f"{missing}.wav").unlink()
    result = await rotorcall("verify", *data, "--json")
    faults = [f"the recording of call {altered} was altered", f"the recording of call {missing} is missing"]
    assert (result.returncode, sorted(json.loads(result.stdout)["faults"])) == (1, sorted(faults))
    summary = (await export(floor, request_id))["summary.html"].decode()
    assert all(f"Check failed: {each}" in summary for each in faults)


@both_databases
async def test_an_export_holds_everything_and_can_be_checked_alone(floor, tmp_path):
    request_id = await floor.flown()
    call_id = floor.mission(request_id).attempts[0].call_id
    files = await export(floor, request_id)
    assert files[f"calls/{call_id}.wav"] == (floor.recordings / f"{call_id}.wav").read_bytes()
    assert b"0:01  provider: Negative,(?) fog at base." in files[f"calls/{call_id}.txt"]
    assert json.loads(files["request.json"])["state"] == "completed"
    assert floor.mission(request_id).seed.encode() not in b"".join(files.values())
    listed = {line[66:]: line[:64] for line in files["SHA256SUMS"].decode().splitlines()}
    assert listed == {name: hashlib.sha256(each).hexdigest() for name, each in files.items() if name != "SHA256SUMS"}

    path = tmp_path / "export.zip"
    result = json.loads((await rotorcall("verify", repacked(path, files), "--json")).stdout)
    (logged,) = await floor.trail(request_id, "evidence.exported")
    assert (result["faults"], result["recordings"], result["checksums_sha256"]) == ([], 2, *logged.data.values())

    def faults(changes, relisted=False):
        changed = {name: each for name, each in (files | changes).items() if each is not None}
        if relisted:
            lines = [f"{hashlib.sha256(changed[name]).hexdigest()}  {name}\n" for name in listed]
            changed["SHA256SUMS"] = "".join(lines).encode()
        return verify_export(repacked(path, changed))[0].faults

    assert faults({"summary.html": None, "note.txt": b""}) == ["note.txt was added", "summary.html is missing"]
    assert faults({f"calls/{call_id}.wav": b"x"}, True) == [
        f"calls/{call_id}.wav was altered",
        f"the recording of call {call_id} was altered",
    ]
    assert faults({"events.json": files["events.json"].replace(b"Pine", b"Oak")}, True) == [
        "events.json was altered",
        "event 1 was altered",
    ]


@both_databases
async def test_retention_erases_all_of_an_old_request_and_leaves_the_chain_whole(floor):
    gone, held = await floor.flown(incident="26-1", nature="gunshot"), await floor.flown(incident="26-2")
    await floor.sql("UPDATE requests SET due_at = NULL")
    still_open = await floor.open(incident="26-3")
    await floor.sql(f"INSERT INTO reply_codes VALUES ('h', '+15305550101', '12', '{gone}', 'Falcon 1', '[]', 0, 0)")
    await floor.sql(f"INSERT INTO text_threads VALUES ('{gone}', 'Falcon 1', '{{}}')")
    await floor.sql("INSERT INTO calls (id, kind, started_at, ended_at) VALUES ('stray', 'alert', 0, 1)")
    http = await floor.client("supervisor")
    await http.post(f"/requests/{held}/hold", data={"reason": "Claim 114"})
    await floor.settle()

    def rows_about(db):
        tables = [each for each in metadata.tables.values() if "request_id" in each.c]
        return {each.name for each in tables if db.scalar(select(func.count()).where(each.c.request_id == gone))}

    async def kept():
        return {row.id for row in await floor.sql("SELECT id FROM requests")}

    await floor.apply_retention(None, after_days=10_000)
    await floor.apply_retention(100, after_days=99)
    assert await kept() == {gone, held, still_open}
    await floor.apply_retention(100, after_days=101)
    assert (await kept(), await floor.database.run(rows_about)) == ({held, still_open}, {"reply_codes"})
    assert [each.name.startswith(held) for each in floor.recordings.iterdir()] == [True, True]
    assert await floor.sql("SELECT 1 FROM events WHERE CAST(data AS text) LIKE '%gunshot%'") == []
    assert await floor.sql("SELECT 1 FROM calls WHERE id = 'stray'") == []
    found = await check(floor)
    assert (found.faults, found.erased > 20, found.recordings) == ([], True, 2)

    await http.post(f"/requests/{held}/hold/lift")
    await floor.settle()
    await floor.apply_retention(100, after_days=101)
    assert (await kept(), (await check(floor)).faults) == ({still_open}, [])


@both_databases
async def test_a_folder_that_hangs_holds_up_no_write_and_what_a_crash_leaves_is_erased_later(floor, monkeypatch):
    await floor.flown()
    await floor.sql("UPDATE requests SET due_at = NULL")
    await floor.settle()
    hanging, woken = threading.Event(), threading.Event()

    def hang(path, missing_ok):
        hanging.set()
        woken.wait()
        raise OSError(5, "Input/output error")

    with monkeypatch.context() as patch:
        patch.setattr(Path, "unlink", hang)
        erasing = asyncio.create_task(floor.apply_retention(100, after_days=101))
        try:
            assert await asyncio.to_thread(hanging.wait, 30)
            await asyncio.wait_for(floor.open(incident="26-2"), 30)
        finally:
            erasing.cancel()
            woken.set()
        await asyncio.wait([erasing])
        await floor.apply_retention(100, after_days=0)  # the folder now refuses
    await floor.apply_retention(None, after_days=0)
    assert (len(list(floor.recordings.iterdir())), (await check(floor)).faults) == (2, [])

    await floor.apply_retention(100, after_days=0)
    assert (list(floor.recordings.iterdir()), (await check(floor)).faults) == ([], [])
    assert await floor.database.read(retention.files_to_erase) == []


async def test_recordings_in_a_folder_that_is_not_mounted_are_erased_when_it_is_back(floor):
    await floor.flown()
    await floor.sql("UPDATE requests SET due_at = NULL")
    await floor.settle()
    away = floor.recordings.rename(floor.recordings.with_name("away"))
    await floor.apply_retention(100, after_days=101)
    away.rename(floor.recordings)
    by_hand, _ = floor.recordings.iterdir()
    by_hand.unlink()

    await floor.apply_retention(100, after_days=0)
    assert list(floor.recordings.iterdir()) == []
    assert await floor.database.read(retention.files_to_erase) == []


async def test_each_recording_that_cannot_be_erased_is_logged_once(floor):
    await floor.flown()
    await floor.sql("UPDATE requests SET due_at = NULL")
    await floor.settle()
    first, second = sorted(each.stem for each in floor.recordings.iterdir())
    floor.recordings.rename(floor.recordings.with_name("away"))
    maintenance = Maintenance(floor.database, floor.recordings, 100)
    with capture_logs() as logged:
        for _ in range(2):
            await maintenance.apply_retention(time.time() + 101 * 86400)
    assert sorted(each["call"] for each in logged if each["event"] == "erasing_failed") == [first, second]


@pytest.mark.parametrize(
    ("settings", "days", "warns"),
    [
        ({}, None, False),
        ({"retention_days": 100}, 100, False),
        ({"retention_days": 99}, 99, True),
        ({"retention_days": 365, "legal_hold": True}, None, False),
    ],
)
async def test_retention_is_off_by_default_and_warns_below_100_days(tmp_path, settings, days, warns):
    async with dispatch_floor(tmp_path, **settings) as floor:
        shown = (await (await floor.client("supervisor")).get("/audit")).text
    assert (floor.settings.console.erase_after_days, "at least 100 days" in shown) == (days, warns)


@pytest.mark.parametrize(
    "setting",
    [
        {"time_zone": "Pacific"},
        {"time_zone": "America"},
        {"retention_days": 0},
        {"retention_days": True},
        {"tile_url": "https://tiles.example.org/map.png"},
        {"tile_url": "https://a; script-src */{z}/{x}/{y}"},
    ],
)
def test_a_bad_setting_is_refused(setting):
    with pytest.raises(ValidationError, match=next(iter(setting))):
        ConsoleSettings(**setting)


async def test_users_and_keys_are_made_on_the_command_line_before_and_while_the_gateway_runs(tmp_path, database_url):
    data = configured(tmp_path, database_url)
    assert (await rotorcall("users", "add", "admin1", "--role", "admin", *data, stdin=f"{PASSWORD}\n")).returncode == 0
    data = data if database_url else ("--data-dir", tmp_path)
    async with dispatch_floor(tmp_path, url=database_url) as floor:
        assert users.password_matches(await floor.database.run(lambda db: users.one(db, "admin1")), PASSWORD)
        short = await rotorcall("users", "password", "admin1", *data, stdin="short\n")
        assert (short.returncode, "password: must have 12" in short.stderr) == (2, True)
        cad = await floor.client(key=(await rotorcall("keys", "add", "cad", "--scope", "read", *data)).stdout.strip())
        assert (await cad.get("/v1/requests")).status_code == 200
        await rotorcall("keys", "revoke", "cad", *data)
        assert ((await cad.get("/v1/requests")).status_code, (await check(floor)).faults) == (401, [])
