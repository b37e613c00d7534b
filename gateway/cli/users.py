"""`rotorcall users`"""

import sys
import time
from typing import Annotated

import typer

from gateway.cli.data import BY, CONFIG, Config, DataDir, transaction
from gateway.cli.limits import Jurisdictions, Provider, column, limits
from gateway.dispatch.user_roles import ROLES
from gateway.errors import InputError
from gateway.store import second_factors, sessions, users

run = typer.Typer(help="Add and change the console's users.", no_args_is_help=True)
_ROLE = typer.Option(help=f"One of {', '.join(ROLES)}.")
_Name = Annotated[str, typer.Argument(help="As `users list` shows it.")]


@run.command()
def add(
    name: Annotated[str, typer.Argument(help="To sign in with: letters, digits and . _ @ -")],
    role: Annotated[str, _ROLE],
    jurisdictions: Jurisdictions = None,
    provider: Provider = None,
    config: Config = CONFIG,
    data_dir: DataDir = None,
) -> None:
    """Add a user. The password, of at least 12 characters, is asked for or read from standard input."""
    if role not in ROLES:
        raise InputError(f"--role: must be one of {', '.join(ROLES)}")
    access = limits(jurisdictions, provider, config, data_dir)
    name, opening = users.checked_new_name(name), transaction(config, data_dir)
    password_hash = users.hash_password(_read_password())
    with opening as db:
        users.add(db, name, role, password_hash, BY, access)
    print(f"Added {name}, as {role}.")


@run.command()
def password(name: _Name, config: Config = CONFIG, data_dir: DataDir = None) -> None:
    """Give a user a password other than the one in use. This signs them out, and lifts a lock-out."""
    with transaction(config, data_dir) as db:
        user = users.existing(db, name)
    password_hash = users.hash_new_password(user, _read_password())
    with transaction(config, data_dir) as db:
        users.change(db, name, BY, password_hash=password_hash)
        sessions.forgive(db, name)
    print(f"Changed the password of {name}.")


@run.command()
def change(
    name: _Name,
    role: Annotated[str | None, _ROLE] = None,
    disabled: Annotated[bool | None, typer.Option("--disable/--enable", help="Whether they can sign in.")] = None,
    jurisdictions: Jurisdictions = None,
    provider: Provider = None,
    unlimited: Annotated[
        bool, typer.Option("--unlimited", help="Lift a limit to jurisdictions or a provider.")
    ] = False,
    config: Config = CONFIG,
    data_dir: DataDir = None,
) -> None:
    """Change a user's role or limits, or disable or enable them. The last admin cannot be disabled or demoted, and no
    user is ever deleted, since the trail names them."""
    given = limits(jurisdictions, provider, config, data_dir)
    if unlimited and given.is_limited:
        raise InputError("--unlimited: cannot go with --jurisdiction or --provider")
    access = given if unlimited or given.is_limited else None
    if role is None and disabled is None and access is None:
        raise InputError("give --role, --disable or --enable, or --jurisdiction, --provider or --unlimited")
    with transaction(config, data_dir) as db:
        changed = users.change(db, name, BY, role=role, disabled=disabled, access=access)
    print(f"Changed {name}." if changed else f"Nothing changed: {name} was so already.")


@run.command()
def remove_second_factor(name: _Name, config: Config = CONFIG, data_dir: DataDir = None) -> None:
    """For a user who has lost the authenticator and the recovery codes. This signs them out."""
    with transaction(config, data_dir) as db:
        removed = second_factors.remove(db, users.existing(db, name).name, BY, time.time())
    print(f"Removed the second factor of {name}." if removed else f"Nothing changed: {name} has no second factor.")


@run.command("list")
def list_users(config: Config = CONFIG, data_dir: DataDir = None) -> None:
    """List the users, with each one's role and whether they are active, locked or disabled."""
    with transaction(config, data_dir) as db:
        everyone = [(each, sessions.lock_out(db, each.name, time.time())) for each in users.everyone(db)]
    for each, locked in everyone:
        status = "disabled" if each.disabled else "locked" if locked else "active"
        print(f"{each.name}\t{each.role}\t{status}{column(each.access)}")


def _read_password() -> str:
    """Never an argument, which other users of the machine could read."""
    if sys.stdin.isatty():
        return str(typer.prompt("Password", hide_input=True, confirmation_prompt=True))
    return sys.stdin.readline().rstrip("\r\n")
