"""The reference to the `rotorcall` command."""

import inspect
from collections.abc import Iterator
from typing import Any

import typer

from gateway import cli
from gateway.manual.pages import Entry, Page, Section, listed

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
        [Entry(_name(each), each.help or "", (_values(each), _default(each))) for each in parameters],
        facts=f"```sh\n{name} {' '.join(arguments)}\n```" if arguments else "",
        level=max(2, len(name.split())),
    )
    for word, each in getattr(command, "commands", {}).items():
        yield from _sections(each, f"{name} {word}")


def _name(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        return str(parameter.metavar or parameter.name.upper())
    return " / ".join([*parameter.opts, *parameter.secondary_opts])


def _values(parameter: Any) -> str:
    if getattr(parameter, "is_flag", False):
        return ""
    kind = parameter.type
    words = {"str": "text", "int": "whole number", "integer": "whole number", "float": "number", "datetime": "time"}
    name = kind.name.removesuffix(" range")
    text = listed(kind.choices) if hasattr(kind, "choices") else words.get(name, name)
    bounds = {"from": getattr(kind, "min", None), "to": getattr(kind, "max", None)}
    text += "".join(f" {word} {value}" for word, value in bounds.items() if value is not None)
    return text + ", or several" * (parameter.multiple or parameter.nargs == -1)


def _default(parameter: Any) -> str:
    if parameter.required:
        return "required"
    if parameter.default is True:
        return f"`{parameter.opts[0]}`"
    return "" if parameter.default is None or parameter.default is False else f"`{parameter.default}`"
