"""`rotorcall keys`"""

import sys
from typing import Annotated

import typer

from gateway.cli.data import BY, CONFIG, Config, DataDir, transaction
from gateway.cli.limits import Jurisdictions, Provider, column, limits
from gateway.store import keys

run = typer.Typer(help="Make and revoke API keys.", no_args_is_help=True)


@run.command()
def add(
    name: Annotated[str, typer.Argument(help="What will use it, such as cad. The trail records it.")],
    scope: Annotated[list[str], typer.Option(help=f"One of {', '.join(keys.SCOPES)}. Repeat it for more.")],
    jurisdictions: Jurisdictions = None,
    provider: Provider = None,
    config: Config = CONFIG,
    data_dir: DataDir = None,
) -> None:
    """Make a key, and print it. It cannot be shown again."""
    access = limits(jurisdictions, provider, config, data_dir)
    with transaction(config, data_dir) as db:
        key = keys.add(db, name, scope, BY, access)
    print("Keep this key. It is stored only as a hash, and cannot be shown again.", file=sys.stderr)
    print(key)


@run.command()
def revoke(
    name: Annotated[str, typer.Argument(help="As `keys list` shows it.")],
    config: Config = CONFIG,
    data_dir: DataDir = None,
) -> None:
    """Revoke a key. It stops working at once, and its name cannot be used again."""
    with transaction(config, data_dir) as db:
        keys.revoke(db, name, BY)
    print(f"Revoked {name}.")


@run.command("list")
def list_keys(config: Config = CONFIG, data_dir: DataDir = None) -> None:
    """List the stored keys."""
    with transaction(config, data_dir) as db:
        every = keys.every(db)
    for each in every:
        print(
            f"{each.name}\t{','.join(each.scopes)}\t{'revoked' if each.revoked_at else 'active'}{column(each.access)}"
        )
