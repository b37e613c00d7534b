"""`rotorcall restore`"""

from pathlib import Path
from typing import Annotated

import typer

from gateway.backup.restoring import restore
from gateway.cli.data import BY, CONFIG, Config, DataDir, fail_on
from gateway.config.settings import load_settings
from gateway.config.storage import StorageSettings
from gateway.encryption import Identity
from gateway.store.database import name_of


def run(
    source: Annotated[Path, typer.Argument(metavar="SRC", help="A backup, or a folder of them for its newest.")],
    config: Config = CONFIG,
    data_dir: DataDir = None,
    identity: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The age or SSH private key that opens an encrypted backup.")
    ] = None,
) -> None:
    """Restore a backup into an empty database, SQLite or PostgreSQL. Requests that were open go to the coordinator.

    It never overwrites. It refuses a running gateway, a database that has a trail, a damaged database or manifest, and
    a newer version's backup. The rows arrive in one transaction, so a restore that fails can be run again. A drill's
    backup is restored only to SQLite, and is still a drill's.

    A recording that is damaged or missing in the backup is named, the rest is restored, and it exits with 1. Recordings
    that are already in the folder are kept, but it refuses if a finished call's differs from the backup's.
    """
    storage = StorageSettings(data_dir=data_dir) if data_dir else load_settings(config).storage
    restored = restore(source, storage, BY, Identity(identity) if identity else None)
    backup = restored.backup
    print(f"Restored {backup.folder} to {name_of(storage.data_dir, storage.url)}.")
    print(f"It knows nothing after {backup.manifest.taken_at:%Y-%m-%d %H:%M:%S} UTC. Since then:")
    print("- Requests are unknown to it. Check CAD for open ones, and for aircraft that are flying.")
    print("- Changes to users, passwords and keys are undone. Make them again. Everyone is signed out.")
    print("- Legal holds are lost. With retention on, set console.legal_hold = true until they are placed again.")
    if restored.held:
        print("These were under way. No provider is called about them, and the desk rings when the gateway starts:")
    for mission in restored.held:
        print(f"- {mission.alerts[-1].text}")
    if restored.undelivered:
        print(f"{restored.undelivered} messages for CAD were waiting, and will be sent. CAD may have had them.")
    if restored.strays:
        print(f"{storage.recordings} has {restored.strays} recordings that the backup lacks. Retention ignores them.")
    fail_on(restored.faults, "Everything else was restored.")
