"""Taking a backup beside a running gateway, and getting everything back."""

import asyncio
import contextlib
import fcntl
import hashlib
import json
import resource
import shutil
import sqlite3
import subprocess
import time
from datetime import UTC, datetime

import psycopg
import pytest
from pydantic import SecretStr
from sqlalchemy import MetaData, func, select

from gateway.backup import holding, manifest
from gateway.backup.restoring import restore
from gateway.backup.taking import take
from gateway.config.storage import StorageSettings
from gateway.errors import InputError, SetupError
from gateway.store import calls, chain, keys, locks, retention, schema, seals, trail
from gateway.store.database import DRILL_MARK, Database, connect
from gateway.store.engines import FILE_NAME, Engines
from gateway.store.tables import events
from gateway.store.verify import verify
from tests.console.floor import configured, dispatch_floor
from tests.console.test_evidence import rotorcall
from tests.console.test_supervisor import found


def storage(folder, url=None):
    return StorageSettings(data_dir=folder).model_copy(update={"database_url": url and SecretStr(url)})


def checked(place):
    with connect(place.data_dir, place.url, writes=False) as db:
        return verify(db, place.recordings)


def contents(place):
    with connect(place.data_dir, place.url, writes=False) as db:
        (tables := MetaData()).reflect(db)
        return {name: {repr(tuple(row)) for row in db.execute(select(each))} for name, each in tables.tables.items()}


def record(place, call_id, *, ended=True):
    (path := place.recordings / "2026" / f"{call_id}.wav").parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(call_id.encode() * 100)
    with connect(place.data_dir, place.url, writes=True) as db:
        calls.add(db, call_id, "alert", 0, None, None)
        calls.amend(db, call_id, recording=f"2026/{call_id}.wav", ended_at=1 if ended else None)
        if ended:
            seals.seal(db, call_id, chain.file_checksum(path), 2)
    return path


@pytest.fixture
def center(tmp_path):
    record(place := storage(tmp_path / "center"), "c1")
    return place


@pytest.fixture
def backups(tmp_path):
    return tmp_path / "backups"


@pytest.fixture
def target(tmp_path):
    return storage(tmp_path / "target")


async def test_a_center_moves_to_postgresql_and_back_with_every_row(tmp_path, backups, new_database):
    first, second, third = storage(tmp_path / "a"), storage(tmp_path / "b", new_database("")), storage(tmp_path / "c")
    async with dispatch_floor(first.data_dir) as floor:
        await floor.flown(incident="26-1", nature="caída 🚁")
        await floor.database.run(lambda db: keys.add(db, "cad", ["read"], "tests"))
        await floor.client("supervisor")
        await floor.settle()
        made = await rotorcall("backup", backups, "--data-dir", first.data_dir)
    moved = await rotorcall("restore", backups, *configured(second.data_dir, second.url))
    assert (made.returncode, moved.returncode, made.stdout.strip() in moved.stdout) == (0, 0, True), moved.stderr
    async with dispatch_floor(second.data_dir, url=second.url) as floor:
        await floor.flown(incident="26-2")  # new rows take numbers after the old ones
        assert await found(await floor.client("supervisor"), words="fog") == ["26-2", "26-1"]
    restore(take(second, backups).folder, third, "tests")

    for before, after in ((first, second), (second, third)):
        old, new = contents(before), contents(after)
        changed = {name for name in old if not old[name] <= new[name]}
        assert (old.keys(), changed - {"trail_head", "center", "cluster"}) == (new.keys(), {"sessions"})
    assert [(checked(each).faults, checked(each).recordings) for each in (second, third)] == [([], 4)] * 2


async def test_a_backup_is_one_moment_of_a_gateway_that_goes_on_writing(tmp_path, backups, target, database_url):
    async with dispatch_floor(tmp_path / "center", url=database_url) as floor:
        await floor.flown()
        acknowledged = checked(place := storage(tmp_path / "center", database_url)).events
        taking = asyncio.create_task(asyncio.to_thread(take, place, backups))
        while not taking.done():
            await floor.note(None, "user.signed_out")
    inside = checked(storage(folder := taking.result().folder))
    assert (inside.faults, inside.recordings, inside.events >= acknowledged) == ([], 2, True)
    subprocess.run(["sha256sum", "--check", "--quiet", "SHA256SUMS"], cwd=folder, check=True)
    assert {each.name for each in folder.iterdir()} == {"backup.json", "SHA256SUMS", FILE_NAME, "recordings"}
    restore(folder, target, "tests")
    assert (checked(target).faults, checked(target).events) == ([], inside.events + 1)
    private = [backups, folder, *folder.rglob("*"), target.data_dir, *target.recordings.rglob("*")]
    assert [each for each in private if each.stat().st_mode & 0o077] == []


def test_the_next_backup_shares_finished_recordings_and_stands_alone(center, backups, target):
    growing = record(center, "c2", ended=False)
    spoiled = record(center, "c3")
    first = take(center, backups)
    growing.write_bytes(b"!" * growing.stat().st_size)
    (first.folder / "recordings/2026/c3.wav").write_bytes(b"?" * spoiled.stat().st_size)
    second = take(center, backups)
    links = [(second.folder / f"recordings/2026/c{n}.wav").stat().st_nlink for n in (1, 2, 3)]
    assert (second.linked, links) == (1, [2, 1, 1])
    shutil.rmtree(first.folder)
    assert restore(backups, target, "tests").faults == checked(target).faults == []
    assert (target.recordings / "2026/c2.wav").read_bytes() == growing.read_bytes()


def test_a_lost_or_altered_recording_is_reported_and_the_rest_is_backed_up(center, backups):
    record(center, "c2").unlink()
    record(center, "c3").write_bytes(b"other")
    record(center, "c4", ended=False).unlink()
    with connect(center.data_dir, writes=True) as db:
        db.exec_driver_sql("UPDATE events SET data = 'not JSON' WHERE sequence = 1")
    taken = take(center, backups)
    assert sorted(taken.faults) == [
        "the recording 2026/c2.wav is missing",
        "the recording 2026/c3.wav was altered after it was sealed",
    ]
    assert sorted(manifest.read(taken.folder).recordings) == ["2026/c1.wav", "2026/c3.wav"]


def test_a_recording_that_retention_erases_meanwhile_is_no_fault(center, backups, monkeypatch):
    def erase_after_the_snapshot(path):
        with connect(center.data_dir, writes=True) as db:
            retention.erase_strays(db, time.time(), time.time())
        (center.recordings / "2026/c1.wav").unlink(missing_ok=True)

    monkeypatch.setattr("gateway.backup.taking.sync", erase_after_the_snapshot)
    taken = take(center, backups)
    assert (taken.faults, taken.recordings) == ([], {})


@contextlib.contextmanager
def files_up_to(size):
    """Writes beyond it fail, as on a full disk."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize("room", [100_000, 2_000_000], ids=["for neither", "for the database"])
def test_a_disk_that_fills_leaves_no_backup(tmp_path, backups, database_url, room):
    record(place := storage(tmp_path / "center", database_url), "c1", ended=False).write_bytes(bytes(3_000_000))
    with pytest.raises(SetupError, match=f"{backups}: no backup was made"), files_up_to(room):
        take(place, backups)
    assert [each.name for each in backups.iterdir()] == [".lock"]


def test_a_restore_that_fails_leaves_nothing_and_can_be_run_again(center, backups, tmp_path, database_url, monkeypatch):
    record(center, "c2", ended=False).write_bytes(bytes(3_000_000))
    take(center, backups)
    target = storage(tmp_path / "target", database_url)
    with pytest.raises(SetupError, match="nothing was restored: File too large"), files_up_to(2_000_000):
        restore(backups, target, "tests")
    with monkeypatch.context() as patch:
        patch.setattr(holding, "hold", lambda db, *_: db.exec_driver_sql("SELECT * FROM nowhere"))
        with pytest.raises(SetupError, match="nothing was restored"):
            restore(backups, target, "tests")
    assert checked(target).events == 0
    assert (restore(backups, target, "tests").faults, checked(target).recordings) == ([], 1)


def test_what_a_killed_backup_left_is_never_restored_and_two_at_once_are_refused(center, backups, target):
    take(center, backups).folder.rename(backups / ".unfinished")
    with pytest.raises(InputError, match="neither a whole backup"):
        restore(backups, target, "tests")
    with (backups / ".lock").open() as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        with pytest.raises(SetupError, match="another backup"):
            take(center, backups)
    assert (take(center, backups).linked, (backups / ".unfinished").exists()) == (0, False)


def relist(folder, recordings=None):
    for name in ("backup.json", "SHA256SUMS"):
        (folder / name).unlink(missing_ok=True)
    files = {f"recordings/{name}": each for name, each in (recordings or {}).items()}
    manifest.write(folder, datetime.now(UTC), files | {FILE_NAME: chain.file_checksum(folder / FILE_NAME)}, drill=False)


def from_the_future(folder):
    with contextlib.closing(sqlite3.connect(folder / FILE_NAME, isolation_level=None)) as db:
        db.execute("UPDATE alembic_version SET version_num = '9999'")
    relist(folder)


def test_a_damaged_or_newer_backup_is_refused(center, backups, target):
    for spoil, cause in (
        (lambda at: (at / FILE_NAME).write_bytes((at / FILE_NAME).read_bytes()[:-1]), f"damaged: {FILE_NAME}"),
        (lambda at: (at / FILE_NAME).unlink(), f"damaged: {FILE_NAME}"),
        (lambda at: (at / "SHA256SUMS").write_text(""), "damaged: SHA256SUMS"),
        (lambda at: (at / "backup.json").write_bytes(b"\xff{"), "damaged: backup.json"),
        (lambda at: (at / "backup.json").unlink(), "neither a whole backup"),
        (lambda at: relist(at, {"../up.wav": hashlib.sha256().hexdigest()}), "a file outside it"),
        (lambda at: (at / "backup.json").write_text(json.dumps({"format": 3})), "newer Rotorcall"),
        (from_the_future, "newer Rotorcall"),
    ):
        spoil(folder := take(center, backups).folder)
        with pytest.raises(InputError, match=cause):
            restore(folder, target, "tests")
    assert (checked(target).events, target.recordings.exists()) == (0, False)


async def test_a_damaged_recording_is_left_out_and_named(center, backups, target):
    record(center, "c2")
    record(center, "c3")
    recordings = take(center, backups).folder / "recordings/2026"
    (recordings / "c1.wav").write_bytes(b"other")
    (recordings / "c2.wav").unlink()
    done = await rotorcall("restore", backups, "--data-dir", target.data_dir)
    assert (done.returncode, [f"c{n}.wav" in done.stderr for n in (1, 2, 3)]) == (1, [True, True, False])
    assert [each.name for each in (target.recordings / "2026").iterdir()] == ["c3.wav"]


def test_a_backup_from_an_earlier_release_is_migrated_and_left_as_it_was(tmp_path, database_url):
    (folder := tmp_path / "old").mkdir()
    with (engines := Engines(folder, None)).writer.begin() as db:
        schema.migrate(db, "0004")
        trail.append(db, None, 1, "user.signed_out", {})
    engines.dispose()
    relist(folder)
    restore(folder, target := storage(tmp_path / "target", database_url), "tests")
    assert (checked(target).events, checked(target).faults) == (2, [])
    assert chain.file_checksum(folder / FILE_NAME) == manifest.read(folder).database


def test_a_target_in_use_or_with_data_is_refused(center, backups, tmp_path, database_url):
    take(center, backups)
    target = storage(tmp_path / "target", database_url)
    with contextlib.closing(Database(target.data_dir, target.url)), pytest.raises(SetupError, match="another gateway"):
        restore(backups, target, "tests")
    if database_url:
        with psycopg.connect(database_url) as other_node:
            other_node.execute("SELECT pg_advisory_lock(%s, 7)", [locks.NODES])
            with pytest.raises(SetupError, match="Stop every node"):
                restore(backups, target, "tests")
            other_node.execute("SELECT pg_advisory_unlock_all()")
    with connect(target.data_dir, target.url, writes=True) as db:
        keys.add(db, "cad", ["read"], "tests")
    with pytest.raises(InputError, match="is not empty"):
        restore(backups, target, "tests")
    with connect(target.data_dir, target.url, writes=False) as db:
        assert db.scalar(select(func.count()).select_from(events)) == 1


def test_recordings_that_outlived_the_database_are_never_overwritten(center, backups, target):
    growing = record(center, "c2", ended=False)
    take(center, backups)
    growing.write_bytes(b"the whole call")
    record(center, "later")
    (spoiled := center.recordings / "2026/c1.wav").write_bytes(b"other")
    target = target.model_copy(update={"recordings_dir": center.recordings})
    with pytest.raises(InputError, match=r"c1\.wav: differs"):
        restore(backups, target, "tests")
    spoiled.unlink()
    assert (restore(backups, target, "tests").strays, checked(target).faults) == (1, [])
    assert growing.read_bytes() == b"the whole call"


def test_a_drill_stays_a_drill_and_a_backup_is_never_run(center, backups, target, tmp_path, new_database):
    real = take(center, backups).folder
    with pytest.raises(SetupError, match="is a backup"):
        Database(real)
    with pytest.raises(InputError, match="itself a backup"):
        take(center, real)
    (center.data_dir / DRILL_MARK).touch()
    drill = take(center, backups).folder
    with pytest.raises(InputError, match="holds drills"):
        restore(drill, storage(tmp_path / "node", new_database()), "tests")
    restore(drill, target, "tests")
    with pytest.raises(InputError, match="a drill's folder"):
        restore(real, target, "tests")
