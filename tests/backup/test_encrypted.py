"""Backups that are encrypted to a public key, and the signed heads that a backup carries."""

import shutil
import subprocess

import pyrage
import pytest
from pydantic import ValidationError

from gateway.backup import manifest
from gateway.backup.restoring import restore
from gateway.backup.taking import take
from gateway.config.storage import StorageSettings
from gateway.encryption import Identity
from gateway.errors import InputError, SetupError
from gateway.store.database import connect
from gateway.store.heads import Heads
from gateway.store.signing import Keyring
from gateway.store.verify import verify_heads
from tests.backup.test_backup import checked, files_up_to, record, storage
from tests.console.test_evidence import rotorcall


def new_key(path):
    path.write_text(f"# created: today\n{(key := pyrage.x25519.Identity.generate())}\n")
    return str(key.to_public())


def encrypted(place, *recipients):
    return place.model_copy(update={"backup_recipients": recipients})


def sign(place):
    heads = Heads(Keyring(place.signing))
    with connect(place.data_dir, place.url, writes=False) as db:
        heads.take(heads.next_step(db, heads.latest()), heads.keyring.key(), 0)


def signatures(place):
    keyring, found = Keyring(place.signing), checked(place)
    with connect(place.data_dir, place.url, writes=False) as db:
        verify_heads(db, found, Heads(keyring).every(), keyring.trusted())
    return found.faults, found.signed_through


async def test_an_encrypted_backup_shows_nothing_and_opens_with_age_or_with_restore(tmp_path, database_url):
    if not shutil.which("age"):
        pytest.skip("age is not installed")
    subprocess.run(["age-keygen", "-o", key := tmp_path / "key.txt"], check=True, capture_output=True)
    recipient = subprocess.check_output(["age-keygen", "-y", key], text=True).strip()
    sound = record(center := storage(tmp_path / "center", database_url), "falcon").read_bytes()
    folder = take(encrypted(center, new_key(tmp_path / "spare.txt"), recipient), tmp_path / "backups").folder
    everything = b"".join(each.read_bytes() for each in (tmp_path / "backups").rglob("*") if each.is_file())
    assert [each for each in (b"SQLite", b"call.sealed", sound[:30]) if each in everything] == []
    assert list(center.data_dir.glob(".rotorcall-backup*")) == []

    by_hand = f"""sha256sum -c SHA256SUMS
        find . -name '*.age' | while read -r f; do age -d -i '{key}' -o "${{f%.age}}" "$f"; done
        sha256sum -c DECRYPTED_SUMS"""
    subprocess.run(["sh", "-ec", by_hand], cwd=(copy := shutil.copytree(folder, tmp_path / "by hand")), check=True)
    assert (checked(storage(copy)).faults, checked(storage(copy)).recordings) == ([], 1)
    done = await rotorcall("restore", folder, "--data-dir", tmp_path / "target", "--identity", tmp_path / "spare.txt")
    assert (done.returncode, checked(storage(tmp_path / "target")).faults) == (0, [])
    assert (tmp_path / "target/recordings/2026/falcon.wav").read_bytes() == sound


async def test_the_wrong_key_or_none_restores_nothing_and_a_damaged_recording_is_left_out(tmp_path):
    center, target, key = storage(tmp_path / "center"), storage(tmp_path / "target"), tmp_path / "key.txt"
    record(center, "c1"), record(center, "c2"), new_key(tmp_path / "other.txt")
    made = await rotorcall(
        "backup", tmp_path / "b", "--data-dir", center.data_dir, "--encrypt-to", public := new_key(key)
    )
    folder = manifest.newest_in(tmp_path / "b")
    assert "encrypted" in made.stderr
    for identity, cause in (
        (None, "is encrypted. With --identity"),
        (Identity(tmp_path / "other.txt"), "does not open"),
    ):
        with pytest.raises(InputError, match=f"{cause}.*{public}"):
            restore(folder, target, "tests", identity)
    (spoiled := folder / "recordings/2026/c1.wav.age").write_bytes(spoiled.read_bytes()[:-1])
    key.write_text(key.read_text().replace("\n", "\r\n"), "utf-16")
    assert ["c1.wav is damaged" in each for each in restore(folder, target, "tests", Identity(key)).faults] == [True]
    assert [each.name for each in (target.recordings / "2026").iterdir()] == ["c2.wav"]


def test_recordings_are_shared_only_with_a_whole_copy_that_has_the_same_keys(tmp_path):
    center, backups = storage(tmp_path / "center"), tmp_path / "backups"
    record(center, "c1"), record(center, "c2" * 100)
    old, new = new_key(tmp_path / "old.txt"), new_key(tmp_path / "new.txt")
    assert [take(encrypted(center, *keys), backups).linked for keys in ((), (old,), (old,), (new,))] == [0, 0, 2, 0]
    with (manifest.newest_in(backups) / "recordings/2026/c1.wav.age").open("ab") as file:
        file.write(b"!")
    assert take(encrypted(center, new), backups).linked == 1
    assert restore(backups, storage(tmp_path / "target"), "tests", Identity(tmp_path / "new.txt")).faults == []


def test_a_disk_that_fills_leaves_no_encrypted_backup(tmp_path):
    record(center := storage(tmp_path / "center"), "c1", ended=False).write_bytes(bytes(3_000_000))
    with pytest.raises(SetupError, match="no backup was made: File too large"), files_up_to(2_990_000):
        take(encrypted(center, new_key(tmp_path / "key.txt")), tmp_path / "backups")
    assert [each.name for each in (tmp_path / "backups").iterdir()] == [".lock"]


def test_a_private_key_or_a_mistyped_one_is_refused_as_a_recipient(tmp_path):
    public = new_key(key := tmp_path / "key.txt")
    for given, cause in ((key.read_text(), "is a private key"), (public[:-1], "must be an age public key")):
        with pytest.raises(ValidationError, match=cause):
            StorageSettings(backup_recipients=[given])
    key.write_text(public)
    with pytest.raises(InputError, match="is not an age or SSH private key"):
        Identity(key)


def test_a_backup_carries_the_signed_heads_and_never_the_private_key(tmp_path):
    record(center := storage(tmp_path / "center"), "c1")
    sign(center)
    folder = take(center, tmp_path / "backups").folder
    assert not any(b"PRIVATE KEY" in each.read_bytes() for each in folder.rglob("*") if each.is_file())
    for name in ("c2", "c3", "c4"):
        record(center, name)
    sign(center)
    elsewhere = storage(tmp_path / "elsewhere")
    beside_later_heads = storage(tmp_path / "again").model_copy(update={"signing_dir": center.signing})
    for target in (elsewhere, beside_later_heads):
        assert (restore(folder, target, "tests").faults, signatures(target)) == ([], ([], 1))
        sign(target)
        assert signatures(target) == ([], 2)
    assert signatures(storage(folder)) == ([], 1)
