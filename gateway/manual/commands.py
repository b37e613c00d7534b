"""The reference to the `rotorcall` command."""

import inspect
from collections.abc import Iterator
from typing import Any

import typer
from pydantic import Field

from gateway import cli
from gateway.manual.models import Tables
from gateway.manual.pages import Entry, Page, Section

_INTRODUCTION = """\
A wrong file or option exits with 2, naming the field and the cause. Any other failure exits with 1. Commands that work
on a gateway's data run whether or not it does: run them as its user."""


def page() -> Page:
    command = typer.main.get_command(cli.application())
    return Page("commands.md", "Commands", _INTRODUCTION, list(_sections(command, "rotorcall")))


def _sections(command: Any, name: str) -> Iterator[Section]:
    parameters = [each for each in command.params if not each.hidden]
    arguments = [_name(each) for each in parameters if each.param_type_name == "argument"]
    yield Section(
        f"`{name}`",
        inspect.cleandoc(command.help or ""),
        ("Argument or option", "Values", "Default", "Meaning"),
        [Entry(_name(each), each.help or "", (_values(command, each), _default(each))) for each in parameters],
        facts=f"```sh\n{name} {' '.join(arguments)}\n```" if arguments else "",
        level=max(2, len(name.split())),
    )
    for word, each in getattr(command, "commands", {}).items():
        yield from _sections(each, f"{name} {word}")


def _name(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        return str(parameter.metavar or parameter.name.upper())
    return " / ".join([*parameter.opts, *parameter.secondary_opts])


def _values(command: Any, parameter: Any) -> str:
    if getattr(parameter, "is_flag", False):
        return ""
    annotation = inspect.signature(command.callback).parameters[parameter.name].annotation
    limits = Field(ge=getattr(parameter, "min", None), le=getattr(parameter, "max", None))
    return Tables().values(annotation, limits.metadata)


def _default(parameter: Any) -> str:
    if parameter.required:
        return "required"
    if parameter.default is True:
        return f"`{parameter.opts[0]}`"
    return "" if parameter.default is None or parameter.default is False else f"`{parameter.default}`"
