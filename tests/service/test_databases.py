"""Where SQLite and PostgreSQL differ by nature, and the store must not."""

import contextlib
import random
import subprocess
import sys
from urllib.parse import urlsplit

import psycopg
import pytest
from pydantic import SecretStr, ValidationError

from gateway.config.settings import load_settings
from gateway.config.storage import StorageSettings
from gateway.errors import InputError, SetupError
from gateway.service.doctor.storage import check_storage
from gateway.store import calls, engines, feeds, keys, schema, seals, search, texts, trail, users
from gateway.store.database import Database, connect
from gateway.store.verify import verify
from tests.conftest import both_databases
from tests.console.floor import configured
from tests.dialog.phones import REQUEST

ODD = "a\0b\ud800c\U0001f681"
STORED = "a\ufffdb\ufffdc\U0001f681"


def incompressible(length):
    return "".join(map(chr, random.Random(1).choices(range(0x20000, 0x2A000), k=length)))


@pytest.fixture
def db(tmp_path, database_url):
    with connect(tmp_path, database_url, writes=True) as db:
        yield db


def test_any_text_is_stored_and_found_again(db):
    for name in (ODD, incompressible(3000), incompressible(3000) + "2"):
        texts.add(db, texts.Text(name, name, "reply", ODD, texts.UNREAD, 0, 0))
        feeds.remember(db, feeds.Seen("cad", name, {"nature": ODD, "patients": float("inf")}, None, None, 1))
        assert (texts.one(db, name).body, texts.count_since(db, name, ("reply",), 0)) == (STORED, 1)
        assert feeds.recall(db, "cad", name, 0).fields == {"nature": ODD, "patients": None}


def test_the_chain_holds_over_any_value(db, tmp_path):
    data = {"text": STORED, "null": None, "numbers": [0.1 + 0.2, 1e22, 5e-324, -0.0, 1.0, 2**70]}
    trail.append(db, None, 1797840343.1234567, "odd", data | {"text": ODD, "nan": float("nan")}, by=ODD)
    [entry] = trail.of_types(db, ["odd"], 0, 2e9)
    assert (entry.at, entry.by, repr(entry.data)) == (1797840343.1234567, STORED, repr(data | {"nan": None}))
    assert verify(db, tmp_path).faults == []


def test_order_does_not_depend_on_the_locale_or_on_where_a_row_lies(db):
    names = ["a-z", "a.b", "a0", "a@b", "a_a", "ab"]
    for name in reversed(names):
        users.add(db, name, "admin", "hash", "tests")
        keys.add(db, name, ["read"], "tests")
        trail.append(db, None, 5, "same moment", {"name": name})
    assert [each.name for each in users.everyone(db)] == [each.name for each in keys.every(db)] == names
    assert [each.data["name"] for each in trail.of_types(db, ["same moment"], 0, 9)] == names


def test_two_nodes_seal_a_call_once_and_never_set_the_index_back(db):
    calls.add(db, "c1", "alert", 0, None, None)
    calls.amend(db, "c1", ended_at=1, transcribed_at=1, passages=[])
    for _ in range(2):
        seals.seal(db, "c1", None, 2)
        seals.seal_transcript(db, "c1", 2)
    assert len(trail.of_types(db, [seals.CALL_SEALED, seals.TRANSCRIPT_SEALED], 0, 9)) == 2
    search.index(db, 2, [])
    search.index(db, 1, [])
    assert search.next_to_index(db) is None


def test_nodes_that_start_together_migrate_once(tmp_path, new_database):
    url = new_database("")
    start = "from gateway.store.database import *; print(flush=True); Database(Path(input()), input()).close()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    nodes = [subprocess.Popen([sys.executable, "-c", start], **pipes) for _ in range(2)]
    for node in nodes:
        node.stdout.readline()
    for node in nodes:
        print(tmp_path / str(node.pid), url, sep="\n", file=node.stdin, flush=True)
    assert [(node.communicate()[0], node.returncode) for node in nodes] == [("", 0)] * 2
    with connect(tmp_path, url, writes=False) as db:
        assert schema.is_current(db)


@both_databases
async def test_odd_text_in_any_place_of_the_api_is_taken_or_refused_and_never_fails(api):
    nul = "a\0b"
    request = REQUEST | {"incident": "\u0390" * 250 + incompressible(250), "nature": nul}
    made = await api.post("/v1/requests", json=request)
    path = f"/v1/requests/{made.json()['id']}"
    assert (await api.get("/v1/requests", params={"incident": nul})).json() == []
    assert (await api.get("/v1/requests", params={"incident": incompressible(3000)})).json() == []
    for lookup in ("/v1/requests/a%00", "/v1/requests/%ED%A0%80/trail", "/v1/calls/%00/recording"):
        assert (await api.get(lookup)).status_code == 404
    for body in (
        rb'{"by": "a\u0000\ud800", "changes": {"hazards": "b\u0000\ud800"}}',
        rb'{"by": "a", "changes": {"patients": NaN}}',
        rb'{"by": "a", "changes": {"\u0000": 1e999}}',
    ):
        assert (await api.post(f"{path}/amend", content=body)).status_code in (200, 400, 409, 422)
    assert (await api.get(f"{path}/trail")).status_code == 200
    assert (await api.dispatcher.database.read(lambda db: verify(db, None))).faults == []


def failures(storage):
    return {name: detail for name, (passed, detail) in check_storage(storage).items() if not passed}


def at(url, folder, **more):
    return StorageSettings(data_dir=folder, **more).model_copy(update={"database_url": SecretStr(url)})


def test_doctor_passes_a_good_database_and_leaves_it_empty(tmp_path, new_database):
    url = new_database("")
    found = check_storage(at(url, tmp_path / "data", recordings_dir=tmp_path / "shared"))
    assert (found["database"][0], "has" in found["recordings"][1], list(tmp_path.iterdir())) == (True, True, [])
    with pytest.raises(SetupError, match="is empty"), connect(tmp_path, url, writes=False):
        pass


@pytest.mark.parametrize("fault", ["encoding", "password", "version", "newer", "privilege"])
def test_a_database_that_will_not_do_is_named_by_doctor_and_at_start(tmp_path, new_database, monkeypatch, fault):
    options = {"encoding": "ENCODING 'LATIN1' LOCALE 'C' TEMPLATE template0", "privilege": ""}
    url = new_database(options.get(fault, "TEMPLATE migrated"))
    password = urlsplit(url).password
    changes = {"newer": "UPDATE alembic_version SET version_num = '9999'", "privilege": "DROP SCHEMA public"}
    if fault in changes:
        with psycopg.connect(url) as connection:
            connection.execute(changes[fault])
    if fault == "version":
        monkeypatch.setattr(engines, "OLDEST_POSTGRES", 99)
    if fault == "password":
        url = url.replace(password, f"{password}x")
    with pytest.raises(SetupError) as refusal, contextlib.closing(Database(tmp_path, url)):
        pass
    cause = {"encoding": "LATIN1", "version": "needs 99 or later", "privilege": "create"}.get(fault, fault)
    for message in (str(refusal.value), failures(at(url, tmp_path))["database"]):
        assert (cause in message, password in message) == (True, False), message


def test_doctor_finds_a_recordings_folder_that_cannot_be_written(tmp_path):
    (tmp_path / "file").touch()
    (tmp_path / "unmounted").symlink_to(tmp_path / "nowhere")
    for folder in (tmp_path / "file" / "recordings", tmp_path / "unmounted"):
        found = failures(StorageSettings(data_dir=tmp_path, recordings_dir=folder))
        assert "storage.recordings_dir" in found["recordings"]


@pytest.mark.parametrize(
    "url",
    [
        "mysql://center:s3cret@127.0.0.1/calls",
        "host=127.0.0.1 password=s3cret",
        "postgresql://center:s3cret/calls",
        "postgresql://center:s3cret@x@127.0.0.1/calls",
        "postgresql://center:s3cret/x@127.0.0.1/calls",
        "postgresql://center:s3cret?x@127.0.0.1/calls",
        "postgresql://center:s3cret#x@127.0.0.1/calls",
        "postgresql://center:s3cret%zz@127.0.0.1/calls",
        "postgresql://center:s3cret@[::1/calls",
        "postgresql://center:s3cret@127.0.0.1/calls?colour=red",
        "postgresql://center:s3cret@127.0.0.1/ca\tlls",
    ],
)
def test_a_bad_url_is_refused_without_being_quoted(tmp_path, url):
    _, config = configured(tmp_path, f"'{url}'")
    with pytest.raises(InputError, match="ROTORCALL_DATABASE_URL: must") as refusal:
        load_settings(config)
    assert "s3cret" not in str(refusal.value)


@pytest.mark.parametrize("rest", ["u:s3cret@127.0.0.1/d", "127.0.0.1/d?password=s3cret", "/d?sslpassword=s3cret"])
def test_a_password_is_refused_in_the_file(tmp_path, rest):
    _, config = configured(tmp_path, None)
    config.write_text(f'{config.read_text()}database_url = "postgresql://{rest}"\n')
    with pytest.raises(InputError, match=r"storage\.database_url: must not hold a password") as refusal:
        load_settings(config)
    assert "s3cret" not in str(refusal.value)


@pytest.mark.parametrize("setting", [{"database_url": 5}, {"database_url": ""}, {"recordings_dir": []}, {"url": "x"}])
def test_a_bad_storage_setting_is_refused(setting):
    with pytest.raises(ValidationError, match=next(iter(setting))):
        StorageSettings(**setting)


@pytest.mark.parametrize("rest", ["u@127.0.0.1:5432,[::1]:5433/d?sslmode=require", "/d?host=/run/postgresql"])
def test_the_usual_forms_of_a_url_are_taken(rest):
    assert StorageSettings(database_url=f" postgres://{rest}\n").url == f"postgresql://{rest}"
