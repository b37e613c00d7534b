"""`rotorcall verify`"""

import contextlib
import json
import re
import sqlite3
import tempfile
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer
from alembic.util import CommandError
from sqlalchemy import Connection
from sqlalchemy.exc import DBAPIError

from gateway.backup import rows
from gateway.cli.data import CONFIG, Config, DataDir, storage_of
from gateway.cli.output import console
from gateway.config.settings import load_settings
from gateway.config.storage import StorageSettings
from gateway.encryption import SUFFIX
from gateway.errors import InputError, SetupError
from gateway.store.database import connect
from gateway.store.engines import FILE_NAME
from gateway.store.exports import check_against_trail, verify_export
from gateway.store.heads import Heads, read_head
from gateway.store.signing import Keyring, Trusted, read_public_keys
from gateway.store.verify import verify, verify_heads


def run(
    export: Annotated[Path | None, typer.Argument(help="An evidence export (.zip), in place of the data.")] = None,
    config: Config = CONFIG,
    data_dir: DataDir = None,
    anchor: Annotated[
        list[str] | None, typer.Option(metavar="NUMBER:HASH", help="An anchor that `verify` printed earlier.")
    ] = None,
    public_key: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="Demand a signature by this key, and trust no other.")
    ] = None,
    head: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="A signed head that `signing head` printed earlier.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the findings as JSON.")] = False,
) -> None:
    """Check that no event, recording or transcript was altered or is missing. Exits with 1 if one is."""
    anchors, checksum = [_anchor(each) for each in anchor or ()], None
    if export and (anchors or head):
        raise InputError(
            f"--{'anchor' if anchors else 'head'}: is checked against the whole trail, and not against an export"
        )
    if export and export.is_dir():
        raise InputError(f"{export}: is a folder, and not an export's ZIP. For a backup or data folder, use --data-dir")
    given = read_public_keys(*public_key or ())
    if export:
        center = None if given else _center(config, data_dir)
        found, checksum = verify_export(export, given or _keys_of(center))
        if center and not found.signed_by and not found.faults:
            try:
                with _opened(center) as db:
                    check_against_trail(db, export, checksum, found)
            except (InputError, SetupError) as error:
                found.warnings.append(f"It was not compared with the trail: {error}")
    else:
        storage = storage_of(config, data_dir)
        keyring = Keyring(storage.signing)
        stored = Heads(keyring).every() | {each: read_head(each) for each in head or ()}
        with _opened(storage) as db:
            found = verify(db, storage.recordings, anchors)
            verify_heads(db, found, stored, given or keyring.trusted())
    if given and not found.signed_by and not found.faults:
        found.faults.append("it is not signed, so the public key cannot vouch for it")
    if as_json:
        print(json.dumps(asdict(found) | ({"checksums_sha256": checksum} if checksum else {}), indent=2))
    else:
        out = console()
        for fault in found.faults:
            out.print(f"FAILED  {fault}", style="bold red")
        verdict = f"{len(found.faults)} faults" if found.faults else "Intact"
        out.print(f"{verdict}: checked {found.events} events and {found.recordings} recordings.")
        if found.erased:
            out.print(f"Erased by retention: {found.erased} events.")
        if found.unsealed:
            out.print(f"In progress or not sealed yet, and so not covered: {found.unsealed} calls.")
        if found.signed_by and not found.faults:
            out.print(f"Signed through event {found.signed_through}, with the key {', '.join(found.signed_by)}")
        for warning in found.warnings:
            out.print(f"WARNING  {warning}", style="yellow")
        out.print(f"Anchor: {found.head}")
        if checksum:
            out.print(f"SHA-256 of its SHA256SUMS, to compare with the trail: {checksum}")
    if found.faults:
        raise typer.Exit(1)


def _center(config: Path, data_dir: Path | None) -> StorageSettings | None:
    """None where an outsider runs this."""
    if data_dir or config != CONFIG:
        return storage_of(config, data_dir)
    try:
        return load_settings(config).storage
    except InputError:
        return None


def _keys_of(center: StorageSettings | None) -> Trusted:
    """Empty also where other nodes may sign with keys that this one has not been given."""
    return Keyring(center.signing).trusted() if center and (center.signing_dir or not center.url) else {}


@contextlib.contextmanager
def _opened(storage: StorageSettings) -> Iterator[Connection]:
    """A backup or a data folder stays verifiable whichever earlier release wrote it."""
    if (storage.data_dir / f"{FILE_NAME}{SUFFIX}").exists():
        advice = "Restore it to a spare folder with --data-dir and --identity, and verify that"
        raise InputError(f"{storage.data_dir}: is an encrypted backup. {advice}")
    if storage.url or not (storage.data_dir / FILE_NAME).is_file():
        with connect(storage.data_dir, storage.url, writes=False) as db:
            yield db
        return
    try:
        with tempfile.TemporaryDirectory() as scratch, rows.at_newest(storage.data_dir, Path(scratch)) as db:
            yield db
    except CommandError:
        raise SetupError(f"{storage.data_dir / FILE_NAME}: was written by a newer Rotorcall") from None
    except (DBAPIError, sqlite3.Error) as error:
        raise SetupError(f"{storage.data_dir / FILE_NAME}: cannot be used: {getattr(error, 'orig', error)}") from error


def _anchor(text: str) -> tuple[int, str]:
    if found := re.fullmatch(r"([0-9]{1,18}):([0-9a-f]{64})", text.strip().lower()):
        return int(found[1]), found[2]
    raise InputError("--anchor: must be an event's number, a colon and 64 hex digits, as `verify` prints it")
