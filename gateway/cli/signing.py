"""`rotorcall signing`"""

import contextlib
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from gateway.backup.files import cause
from gateway.cli.data import BY, CONFIG, Config, DataDir, storage_of, transaction
from gateway.errors import InputError, SetupError
from gateway.store import heads, trail
from gateway.store.database import BACKUP_MARK
from gateway.store.heads import Heads
from gateway.store.signing import Keyring, as_pem, fingerprint, read_public_keys

run = typer.Typer(help="The key that signs the trail and exports.", no_args_is_help=True)


@run.command()
def public_key(
    every: Annotated[bool, typer.Option("--all", help="Also the earlier keys, and other nodes'.")] = False,
    config: Config = CONFIG,
    data_dir: DataDir = None,
) -> None:
    """Print the public key, for whoever checks exports and signed heads. Its fingerprint goes to standard error."""
    with _keyring(config, data_dir) as keyring:
        current = keyring.key().public_key()
        keys = {fingerprint(current): current} | (keyring.trusted() if every else {})
    for name, key in keys.items():
        print(f"Fingerprint: {name}", file=sys.stderr)
        print(as_pem(key), end="")


@run.command()
def head(config: Config = CONFIG, data_dir: DataDir = None) -> None:
    """Print the newest signed head. Keep it where the gateway's admins cannot change it, for `verify --head`."""
    keyring = Keyring(storage_of(config, data_dir).signing)
    if not (latest := next(iter(Heads(keyring).latest().values()), None)):
        raise SetupError(f"{keyring.folder}: holds no signed head that can be read. A running gateway writes them")
    print(latest.text, end="")


@run.command()
def rotate(config: Config = CONFIG, data_dir: DataDir = None) -> None:
    """Sign with a new key from now on, with no restart. The old one is destroyed, and what it signed stays valid."""
    with _keyring(config, data_dir) as keyring:
        name = fingerprint(keyring.rotate().public_key())
    print(f"The new key's fingerprint is {name}. Hand out what `rotorcall signing public-key --all` prints.")


@run.command()
def trust(
    file: Annotated[Path, typer.Argument(help="What `signing public-key` printed on another node.")],
    config: Config = CONFIG,
    data_dir: DataDir = None,
) -> None:
    """Count another node's signatures as this center's."""
    with _keyring(config, data_dir) as keyring:
        for name, key in read_public_keys(file).items():
            print(f"{'Now' if keyring.trust(key) else 'Already'} trusted: {name}")


@run.command()
def accept(
    reason: Annotated[str, typer.Option(help="Why the trail differs. It goes in the trail.")],
    config: Config = CONFIG,
    data_dir: DataDir = None,
) -> None:
    """Stop checking the signed heads that the trail no longer fits, as after a restore from another node."""
    if not reason.strip():
        raise InputError("--reason: is empty")
    with _keyring(config, data_dir) as keyring:
        signed = Heads(keyring)
        stored = signed.every()
        with transaction(config, data_dir) as db:
            if faults := heads.faults_of(db, stored, keyring.trusted()):
                data = {"reason": reason.strip(), "faults": list(faults.values())}
                trail.append(db, None, time.time(), heads.CHANGE_ACCEPTED, data, BY)
        signed.supersede(faults)
    for fault in faults.values():
        print(f"Accepted: {fault}")
    print(f"Set aside {len(faults)} heads." if faults else "Nothing changed: the trail fits every signed head.")


@contextlib.contextmanager
def _keyring(config: Path, data_dir: Path | None) -> Iterator[Keyring]:
    storage = storage_of(config, data_dir)
    if (storage.data_dir / BACKUP_MARK).exists():
        raise InputError(f"{storage.data_dir}: is a backup, which must not change. Its keys are in signing/public-keys")
    try:
        yield Keyring(storage.signing)
    except OSError as error:
        raise SetupError(cause(error)) from error
