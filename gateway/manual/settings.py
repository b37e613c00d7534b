"""The reference to the configuration file and the environment."""

import re

from gateway.config.environment import VARIABLES
from gateway.config.settings import SECRETS_FILE, Secrets, Settings
from gateway.manual.models import Tables
from gateway.manual.pages import Entry, Page, Section
from gateway.manual.source import field_docstring

_INTRODUCTION = """\
The tables of `rotorcall.toml`. Paths are relative to that file, and `~` is refused. One in double brackets may be given
several times. A wrong file stops the start, naming the key and the cause."""
_SECRETS = f"""\
They come from the environment, and failing that from `{SECRETS_FILE}` beside the configuration file. A line of that
file that is not `NAME=value`, with a name from this table, is refused."""


def page() -> Page:
    secrets = [_secret(name) for name in Secrets.model_fields]
    secrets += [Entry(name, each.description) for name, each in VARIABLES.items() if each.is_secret]
    others = [Entry(name, each.description) for name, each in VARIABLES.items() if not each.is_secret]
    sections = [
        *Tables().sections(Settings, "Plain keys", "They stand above the first table."),
        Section("Secrets", _SECRETS, ("Variable", "Meaning"), secrets),
        Section("Environment", "These are read from the environment only.", ("Variable", "Meaning"), others),
    ]
    return Page("settings.md", "Settings", _INTRODUCTION, sections)


def _secret(name: str) -> Entry:
    """A field that gathers several variables begins its docstring with their form."""
    text = field_docstring(Secrets, name)
    if form := re.match(r"`(ROTORCALL_\w+)`: ", text):
        return Entry(form[1], text[form.end() :])
    return Entry(f"ROTORCALL_{name.upper()}", text and "Required. " * Secrets.model_fields[name].is_required() + text)
