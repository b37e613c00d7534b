"""The `rotorcall` command. Each subcommand is a `run` function, or a group named `run`, in a file of its own."""

import io
import sys
from importlib import import_module
from typing import Annotated

import typer

from gateway.errors import InputError, SetupError

_COMMANDS = (
    *("init", "setup", "doctor", "serve", "demo", "plan", "hear", "line_test"),
    *("places", "users", "keys", "signing", "verify", "backup", "restore"),
    "manual",
)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version  # here, so that no other command waits for it

        print(f"rotorcall {version('rotorcall')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    pass


def application(first_word: str = "") -> typer.Typer:
    """With a command's name, only that is imported, so that `plan` does not wait for the speech libraries."""
    app = typer.Typer(
        help="Calls air-ambulance providers for a coordination center.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode="markdown",  # so that paragraphs are wrapped to the terminal
    )
    app.callback()(_options)
    modules = {module.replace("_", "-"): module for module in _COMMANDS}
    asked = [first_word] if first_word in modules else list(modules)
    for name in [] if first_word == "--version" else asked:
        run = import_module(f"gateway.cli.{modules[name]}").run
        if isinstance(run, typer.Typer):
            app.add_typer(run, name=name)
        else:
            app.command(name)(run)
    return app


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A place name must not crash a terminal that lacks its letters.
        sys.stdout.reconfigure(errors="backslashreplace")
    app = application("".join(sys.argv[1:2]))
    try:
        app(prog_name="rotorcall")
    except (InputError, SetupError) as error:
        print(f"rotorcall: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
