import asyncio
import contextlib
import os
import threading
from pathlib import Path

import numpy as np
import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from gateway.errors import SetupError
from gateway.speech.audio import RATE
from gateway.store import channels, feeds
from gateway.store.database import Database, Unavailable
from gateway.store.engines import FILE_NAME
from gateway.telephony.recorder import Recorder
from gateway.telephony.recording import THEM, US, Recording, read_channels
from gateway.telephony.wave_writer import WaveWriter


async def test_the_migrations_build_exactly_the_tables(tmp_path, database_url):
    [metadata] = {channels.metadata, feeds.metadata}  # each module adds its tables to it
    with contextlib.closing(Database(tmp_path, database_url)) as database:
        assert await database.run(lambda db: compare_metadata(MigrationContext.configure(db), metadata)) == []


def test_a_second_gateway_on_the_same_data_is_refused(tmp_path):
    with contextlib.closing(Database(tmp_path)), pytest.raises(SetupError, match="another gateway"):
        Database(tmp_path)


async def test_data_from_a_newer_release_is_refused(tmp_path, database_url):
    with contextlib.closing(Database(tmp_path, database_url)) as database:
        await database.run(lambda db: db.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(SetupError, match="newer Rotorcall"):
        Database(tmp_path, database_url)


def test_a_damaged_database_is_named_and_left_alone(tmp_path):
    (tmp_path / FILE_NAME).write_text("not a database " * 100)
    with pytest.raises(SetupError, match=FILE_NAME):
        Database(tmp_path)
    assert (tmp_path / FILE_NAME).read_text().startswith("not a database")


async def test_a_write_that_has_waited_out_most_of_its_time_is_not_begun(tmp_path, monkeypatch):
    monkeypatch.setattr("gateway.store.database._WRITE_SECONDS", 1)
    begun = []
    with contextlib.closing(Database(tmp_path)) as database:
        turn = threading.Event()
        jobs = [database.run(lambda db: turn.wait()), database.run(begun.append)]
        asyncio.get_running_loop().call_later(0.9, turn.set)
        _, late = await asyncio.gather(*jobs, return_exceptions=True)
    assert (type(late), begun) == (Unavailable, [])


def test_a_recording_follows_the_clock_through_gaps_jitter_and_interruptions(tmp_path):
    recording = Recording(tmp_path / "call.wav", began_at=100)
    frame = np.ones(160, np.int16)
    recording.place(US, np.full(3 * RATE, 7, np.int16), at=101)
    recording.erase_from(US, at=102)
    for arrival in (100.02, 100.07, 100.075, 104.02):
        recording.append(THEM, frame, arrival)
    recording.flush(3 + 100).result()
    assert len(read_channels(tmp_path / "call.wav")[0]) == 3 * RATE, "it plays before it is closed"
    recording.flush(105, last=True).result()
    ours, theirs = read_channels(tmp_path / "call.wav")
    assert np.flatnonzero(ours).tolist() == list(range(RATE, 2 * RATE))
    assert np.flatnonzero(theirs).tolist() == [*range(480), *range(4 * RATE, 4 * RATE + 160)]


def test_a_recording_plays_even_if_the_gateway_dies_as_the_call_is_answered(tmp_path):
    recording = Recording(tmp_path / "call.wav", began_at=100)
    WaveWriter(tmp_path / "next.wav").write(b"", last=True).result()  # they are written in order
    assert len(read_channels(tmp_path / "call.wav")[0]) == 0
    recording.flush(101, last=True).result()
    assert len(read_channels(tmp_path / "call.wav")[0]) == RATE


async def test_a_code_is_kept_out_of_the_recording_and_the_transcript(tmp_path):
    entries = []
    recorder = Recorder(tmp_path / "call.wav", 0, entries.append, pytest.fail)
    recorder.secret = True
    recorder.their_frame(np.ones(160, np.int16), 0.02)
    recorder.pressed("4", 0.1)
    recorder.heard("four four seven one", 0.2)
    await recorder.close(1)
    assert [each.text for each in entries] == ["[pressed a digit]", "[code withheld]"]
    assert not read_channels(tmp_path / "call.wav")[1].any()


async def test_a_recording_that_cannot_be_written_is_reported_and_the_transcript_goes_on(tmp_path):
    (tmp_path / "file").touch()
    entries, failures = [], []
    recorder = Recorder(
        tmp_path / "file" / "call.wav", 0, entries.append, lambda partly_kept: failures.append(partly_kept)
    )
    recorder.their_frame(np.ones(160, np.int16), 0.02)
    recorder.said("One two three four.", 1, share=0.5)
    await recorder.close(2)
    assert (failures, [each.text for each in entries]) == ([False], ["One two [interrupted]"])


async def test_a_folder_that_hangs_is_reported_and_holds_nothing_up(tmp_path, monkeypatch):
    monkeypatch.setattr("gateway.telephony.recorder._CLOSE_SECONDS", 0.1)
    os.mkfifo(path := tmp_path / "call.wav")  # opening it waits for a reader
    failures = []
    recorder = Recorder(path, 0, lambda entry: None, lambda partly_kept: failures.append(partly_kept))
    try:
        recorder.their_frame(np.ones(160, np.int16), 0.02)
        recorder.tick(5)
        await recorder.close(6)
    finally:
        path.read_bytes()
    WaveWriter(tmp_path / "next.wav").write(b"", last=True).result()
    assert (failures, path.is_fifo()) == ([False], True)


@pytest.mark.parametrize("seconds_written", [0, 3])
async def test_a_disk_that_fills_keeps_the_sound_so_far_and_leaves_no_empty_file(tmp_path, seconds_written):
    def all_written():
        WaveWriter(tmp_path / "next.wav").write(b"", last=True).result()

    failures, path = [], tmp_path / "call.wav"
    recorder = Recorder(path, 0, lambda entry: None, lambda partly_kept: failures.append(partly_kept))
    recorder.tick(seconds_written)
    all_written()
    with Path("/dev/full").open("wb") as full:
        os.dup2(full.fileno(), recorder._recording.writer._file.fileno())
    await recorder.close(6)
    all_written()
    assert (failures, path.exists()) == ([bool(seconds_written)], bool(seconds_written))
    assert not seconds_written or len(read_channels(path)[0]) == 2 * 8000
