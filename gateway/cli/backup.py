"""`rotorcall backup`"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from gateway.backup.taking import take
from gateway.cli.data import CONFIG, Config, DataDir, fail_on, storage_of


def run(
    destination: Annotated[Path, typer.Argument(metavar="DEST", help="The folder that holds this center's backups.")],
    config: Config = CONFIG,
    data_dir: DataDir = None,
) -> None:
    """Add a backup of the database and the recordings to a folder, and print its path. The gateway can be running."""
    taken = take(storage_of(config, data_dir), destination)
    counts = f"{len(taken.recordings)} recordings, {taken.linked} of them shared with the backup before"
    print(f"Backed up the database and {counts}.", file=sys.stderr)
    print(taken.folder)
    fail_on(taken.faults, "The backup was made, with everything else.")
