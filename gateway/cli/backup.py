"""`rotorcall backup`"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from gateway.backup.taking import take
from gateway.cli.data import CONFIG, Config, DataDir, fail_on, storage_of
from gateway.encryption import checked_recipient
from gateway.errors import InputError


def run(
    destination: Annotated[Path, typer.Argument(metavar="DEST", help="The folder that holds this center's backups.")],
    config: Config = CONFIG,
    data_dir: DataDir = None,
    encrypt_to: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY", help="An age or SSH public key, beside any in storage.backup_recipients."),
    ] = None,
) -> None:
    """Add a backup of the database and the recordings to a folder, and print its path. The gateway can be running.

    A backup gets its name once all of it is on the disk, so a full disk or a kill leaves none. A recording that is
    missing, or differs from its seal, does not stop it: the command names the recording, finishes, and exits with 1.
    The configuration, secrets, roster, policy and Asterisk's files are not in it.

    It has the same form on SQLite and PostgreSQL, and restores to either: `rotorcall.db`, `recordings/`, the public
    keys and signed heads in `signing/`, `SHA256SUMS` and `backup.json`. Encrypted, the database and each recording are
    files that the `age` command opens. Give each center a folder of its own.
    """
    storage = storage_of(config, data_dir)
    try:
        recipients = tuple(dict.fromkeys([*storage.backup_recipients, *map(checked_recipient, encrypt_to or ())]))
    except ValueError as error:
        raise InputError(f"--encrypt-to: {error}") from None
    taken = take(storage.model_copy(update={"backup_recipients": recipients}), destination)
    counts = f"{len(taken.recordings)} recordings, {taken.linked} of them shared with the backup before"
    print(f"Backed up {'and encrypted ' * bool(recipients)}the database and {counts}.", file=sys.stderr)
    print(taken.folder)
    fail_on(taken.faults, "The backup was made, with everything else.")
