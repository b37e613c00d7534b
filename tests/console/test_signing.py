"""Signed exports and heads, checked as an outsider would, and seals checked whenever evidence is used."""

import base64
import hashlib
import json
import re
import shutil
import subprocess
import zipfile

import pytest
from sqlalchemy import select, update

from gateway.errors import InputError
from gateway.service import signer as signer_module
from gateway.service.doctor.storage import check_storage
from gateway.service.signer import Signer
from gateway.store import chain, heads
from gateway.store.exports import list_checksums, verify_export
from gateway.store.heads import Heads
from gateway.store.signing import Keyring, as_pem, fingerprint, read_public_keys
from gateway.store.tables import events, trail_head
from gateway.store.verify import verify, verify_heads
from tests.compat.released_site import unpack
from tests.conftest import both_databases
from tests.console.floor import KEY, configured
from tests.console.test_evidence import export, repacked, rotorcall


@pytest.fixture(autouse=True)
def short_runs(monkeypatch):
    monkeypatch.setattr(heads, "RUN", 10)


@pytest.fixture
def shell():
    if not shutil.which("openssl"):
        pytest.skip("openssl is not installed")
    return lambda line, folder: subprocess.run(line, shell=True, cwd=folder, capture_output=True, text=True)


def keyring_of(floor):
    return Keyring(floor.settings.storage.signing)


async def sign(floor, keyring=None):
    signer = Signer(floor.dispatcher, keyring or keyring_of(floor))
    for _ in range(2):  # an alert that it raises is an event too
        while await signer.sign():
            pass


async def findings(floor):
    keyring = keyring_of(floor)

    def check(db):
        verify_heads(db, found := verify(db, floor.recordings), Heads(keyring).every(), keyring.trusted())
        return found

    return await floor.database.read(check)


def alerts(floor):
    return [each.kind for each in floor.dispatcher.board.center.alerts]


def listed(files, *left_out):
    return list_checksums({name: hashlib.sha256(files[name]).hexdigest() for name in files if name not in left_out})


def relisted(files):
    return files | {"SHA256SUMS": listed(files, "SHA256SUMS")}


def rewrite(db, old, new):
    """Changes words in the trail and works out every hash again, so that the chain alone shows nothing."""
    last = chain.START
    for row in db.execute(select(events).order_by(events.c.sequence)).all():
        data = json.loads(json.dumps(row.data).replace(old, new))
        last = chain.link(last, row.sequence, row.request_id, digest := chain.digest(row.at, row.type, row.by, data))
        db.execute(update(events).where(events.c.sequence == row.sequence).values(data=data, digest=digest, hash=last))
    db.execute(update(trail_head).values(hash=last))


async def test_an_outsider_checks_an_export_and_a_head_with_openssl_and_the_public_key(floor, tmp_path, shell):
    files = await export(floor, await floor.flown())
    zipfile.ZipFile(repacked(tmp_path / "export.zip", files)).extractall(outside := tmp_path / "outside")
    printed = await rotorcall("signing", "public-key", "--data-dir", tmp_path)
    assert printed.stdout == (await (await floor.client("supervisor")).get("/public-key.pem")).text
    (tmp_path / "center.pem").write_text(printed.stdout)
    instructions = files["VERIFY.txt"].decode()
    show_key, check_signature, check_files, list_others = re.findall(r"(?:openssl|sha256sum -c|{) .*", instructions)
    name = shell(show_key, tmp_path).stdout[:64]
    assert (name in instructions, printed.stderr) == (True, f"Fingerprint: {name}\n")
    assert "Signature Verified Successfully" in shell(check_signature, outside).stdout
    assert [shell(each, outside).returncode for each in (check_files, "sha256sum -c SHA256SUMS")] == [0, 0]

    (outside / "calls" / "added.txt").touch()
    unsigned = {"SHA256SUMS", "SIGNED_SUMS", "SIGNED_SUMS.sig", "calls/added.txt"}
    assert set(shell(list_others, outside).stdout.split()) == unsigned
    (outside / "summary.html").write_text("Nothing happened.")
    assert shell(check_files, outside).returncode == 1
    shell("sha256sum summary.html events.json > SIGNED_SUMS", outside)
    assert [shell(each, outside).returncode for each in (check_files, check_signature)] == [0, 1]

    await sign(floor)
    head = (await rotorcall("signing", "head", "--data-dir", tmp_path)).stdout
    assert f" {(await findings(floor)).head} " in head
    line = "head -1 head.txt > said; tail -1 head.txt | base64 -d > said.sig; "
    line += "openssl pkeyutl -verify -pubin -inkey ../center.pem -rawin -in said -sigfile said.sig"
    for text, status in ((head, 0), (head.replace("head ", "head 1"), 1)):
        (outside / "head.txt").write_text(text)
        assert shell(line, outside).returncode == status
    private = (keyring_of(floor).folder / "private-key.pem").read_bytes()
    secret = base64.b64decode(private.splitlines()[1])[-32:]
    stored = b"".join([*files.values(), *(each.read_bytes() for each in tmp_path.glob("rotorcall.db*"))])
    assert private.splitlines()[1] not in stored and secret not in stored


async def test_no_edited_export_verifies_whatever_is_written_anew(floor, tmp_path):
    files, trusted = await export(floor, await floor.flown()), keyring_of(floor).trusted()

    def check(changed, keys=None):
        return verify_export(repacked(tmp_path / "export.zip", relisted(changed)), keys)[0]

    assert (check(files, trusted).faults, check(files, trusted).warnings) == ([], [])
    assert (check(files).signed_by, "came with the export" in check(files).warnings[0]) == ([*trusted], True)
    for name in files.keys() - {"SHA256SUMS"}:
        assert check(files | {name: files[name] + b" "}).faults, name
        assert check({each: files[each] for each in files if each != name}).faults, name
    assert check(files | {"note.txt": b""}).faults == ["note.txt was added"]

    edited = files | {"summary.html": b"Nothing happened."}
    edited["SIGNED_SUMS"] = listed(edited, "SHA256SUMS", "SIGNED_SUMS", "SIGNED_SUMS.sig")
    assert check(edited).faults == ["SIGNED_SUMS is not what was signed"]
    other = Keyring(tmp_path / "other").key()
    edited["public-key.pem"] = as_pem(other.public_key()).encode()
    edited["SIGNED_SUMS"] = listed(edited, "SHA256SUMS", "SIGNED_SUMS", "SIGNED_SUMS.sig")
    edited["SIGNED_SUMS.sig"] = other.sign(edited["SIGNED_SUMS"])
    check(edited)
    at_the_center = await rotorcall("verify", tmp_path / "export.zip", *configured(tmp_path, None))
    assert (at_the_center.returncode, fingerprint(other.public_key()) in at_the_center.stdout) == (1, True)

    unsigned = {name: each for name, each in edited.items() if not re.match("SIGNED|VERIFY|public", name)}
    assert check(unsigned).faults == ["its signature was removed"]
    assert check(unsigned | {"request.json": b"{}"}).faults == []  # it now looks like one of the first release
    at_the_center = await rotorcall("verify", tmp_path / "export.zip", *configured(tmp_path, None))
    assert (at_the_center.returncode, "the trail has no export" in at_the_center.stdout) == (1, True)


async def test_a_released_export_verifies_unsigned_but_not_with_a_key_or_an_edited_transcript(tmp_path):
    path = unpack(tmp_path).folder / "evidence.zip"
    found = verify_export(path)[0]
    assert (found.faults, found.signed_by, "not signed" in found.warnings[0]) == ([], [], True)
    (key := tmp_path / "center.pem").write_text(as_pem(Keyring(tmp_path / "keys").key().public_key()))
    demanded = await rotorcall("verify", path, "--public-key", key)
    assert (demanded.returncode, "FAILED  it is not signed" in demanded.stdout) == (1, True)
    with zipfile.ZipFile(path) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    name = next(each for each in files if each.endswith(".txt"))
    edited = relisted(files | {name: files[name].replace(b"gateway:", b"provider:", 1)})
    assert verify_export(repacked(path, edited))[0].faults == [f"{name} was altered"]


@both_databases
async def test_a_trail_rewritten_with_all_its_hashes_is_found_and_stays_found_until_accepted(floor, tmp_path):
    request_id = await floor.flown()
    await sign(floor)
    found = await findings(floor)
    assert (found.faults, found.signed_through, alerts(floor)) == ([], found.events, [])
    data = configured(tmp_path, floor.database.url)
    (tmp_path / "rotorcall.toml").write_text(f'{data[1].read_text()}signing_dir = "signing"\n')
    (kept := tmp_path / "head.txt").write_text(f"> {Heads(keyring_of(floor)).latest().popitem()[1].text}", "utf-16")

    await floor.database.run(lambda db: rewrite(db, "Pine Ridge", "Oak Hill"))
    assert (await floor.database.read(lambda db: verify(db, floor.recordings))).faults == []
    assert b"Check failed: event 10 is not as it was signed" in (await export(floor, request_id))["summary.html"]
    await sign(floor)
    assert alerts(floor) == ["evidence_altered", "trail_altered"]
    assert "the trail was rewritten" in (await findings(floor)).faults[0]

    accepted = await rotorcall("signing", "accept", "--reason", "Restored by hand", *data)
    await sign(floor)
    assert (accepted.returncode, (await findings(floor)).faults) == (0, [])
    assert await floor.sql("SELECT 1 FROM events WHERE type = 'signing.change_accepted'")
    against_the_kept = await rotorcall("verify", "--head", kept, *data)
    assert (against_the_kept.returncode, against_the_kept.stdout.count("FAILED")) == (1, 1)


async def test_a_trail_cut_short_is_found_with_no_anchor(floor):
    await floor.flown()
    await sign(floor)
    await floor.sql("DELETE FROM events WHERE sequence = (SELECT max(sequence) FROM events)")
    await floor.sql("UPDATE trail_head SET (sequence, hash) = (SELECT max(sequence), hash FROM events)")
    assert ["cut short" in each for each in (await findings(floor)).faults] == [True]


async def test_retention_a_new_key_and_a_second_node_raise_no_false_alarm(floor, tmp_path):
    await floor.flown(incident="26-1")
    await floor.sql("UPDATE requests SET due_at = NULL")
    await floor.apply_retention(100, after_days=101)
    await sign(floor)
    first = await export(floor, request_id := await floor.flown(incident="26-2"))
    await sign(floor, Keyring(tmp_path / "second node"))
    keyring_of(floor).rotate()
    await sign(floor)
    found, trusted = await findings(floor), keyring_of(floor).trusted()
    assert (found.faults, found.erased > 10, found.signed_by, alerts(floor)) == ([], True, sorted(trusted), [])
    second = await export(floor, request_id)
    assert (first["public-key.pem"] != second["public-key.pem"], b"Check failed" in second["summary.html"]) == (
        True,
        False,
    )
    assert verify_export(repacked(tmp_path / "first.zip", first), trusted)[0].faults == []
    shutil.rmtree(keyring_of(floor).folder)
    assert "holds no signed head" in (await findings(floor)).warnings[0]


async def test_a_damaged_key_is_reported_and_never_replaced_unasked(floor, monkeypatch):
    request_id, signer = await floor.flown(), Signer(floor.dispatcher, keyring := keyring_of(floor))
    keyring.key()
    (keyring.folder / "private-key.pem").write_text("damaged")
    monkeypatch.setattr(signer_module, "_ALERT_AFTER_SECONDS", 0)
    await signer.work()
    refused = await (await floor.client("supervisor")).post(f"/requests/{request_id}/evidence")
    assert (alerts(floor), refused.status_code, "signing rotate" in refused.text) == (["signing_failed"], 503, True)
    assert check_storage(floor.settings.storage)["signing"][0] is False
    keyring.rotate()
    await signer.work()
    assert (alerts(floor), check_storage(floor.settings.storage)["signing"][0]) == ([], True)


@both_databases
async def test_a_recording_is_checked_each_time_that_it_is_played_or_exported(floor):
    request_id = await floor.flown()
    await sign(floor)
    altered, missing = [each.call_id for each in floor.mission(request_id).attempts]
    console, api = await floor.client("supervisor"), await floor.client(key=KEY)

    async def verdicts():
        replies = await console.get(f"/calls/{altered}/recording"), await api.get(f"/v1/calls/{altered}/recording")
        return [each.headers["Rotorcall-Seal"] for each in replies]

    assert (await verdicts(), alerts(floor)) == (["intact"] * 2, [])
    original = (path := floor.recordings / f"{altered}.wav").read_bytes()
    path.write_bytes(original[:-1] + b"\x7f")
    assert (await verdicts(), alerts(floor)) == (["altered"] * 2, ["evidence_altered"])
    assert "26-004817" in floor.dispatcher.board.center.alerts[0].text
    assert f"recording of call {altered} was altered" in (await console.get(f"/requests/{request_id}")).text
    assert "FAILED-ITS-CHECK" in (await console.post(f"/requests/{request_id}/evidence")).headers["Content-Disposition"]

    old, new = (hashlib.sha256(each).hexdigest() for each in (original, path.read_bytes()))
    await floor.database.run(lambda db: rewrite(db, old, new))
    assert await verdicts() == ["altered"] * 2
    (floor.recordings / f"{missing}.wav").unlink()
    assert "is now missing" in (await console.get(f"/calls/{missing}/recording")).text


async def test_the_seal_of_a_call_that_belongs_to_no_request_is_checked_too(floor):
    floor.recordings.mkdir(exist_ok=True)
    (floor.recordings / "c1.wav").write_bytes(b"sound")
    await floor.sql("INSERT INTO calls (id, kind, started_at, recording) VALUES ('c1', 'alert', 0, 'c1.wav')")
    api = await floor.client(key=KEY)

    async def verdict():
        return (await api.head("/v1/calls/c1/recording")).headers["Rotorcall-Seal"]

    assert await verdict() == "unsealed"
    await floor.sql("UPDATE calls SET ended_at = 1")
    await floor.settle()
    assert await verdict() == "intact"
    await floor.sql("DELETE FROM events WHERE type = 'call.sealed'")
    assert await verdict() == "altered"


def test_a_public_key_is_read_however_it_was_saved_or_mailed(tmp_path):
    key, path = Keyring(tmp_path).key().public_key(), tmp_path / "center.pem"
    pem = as_pem(key)
    for content in (
        pem.encode("utf-8-sig"),
        pem.replace("\n", "\r\n").encode("utf-16"),
        pem.replace("\n", " ").encode(),
        ("Our key:\n> " + pem.replace("\n", "\n> ")).encode(),
    ):
        path.write_bytes(content)
        assert [*read_public_keys(path)] == [fingerprint(key)]
    for content, cause in (("", "no PUBLIC KEY"), (pem[:40] + pem[50:], "damaged")):
        path.write_text(content)
        with pytest.raises(InputError, match=cause):
            read_public_keys(path)
