"""The manual's links lead somewhere, and it leaves out no setting, secret or command."""

import re
import sys
from functools import cache
from pathlib import Path
from typing import get_args

import pytest
import typer
from markdown_it import MarkdownIt
from pydantic import BaseModel

from gateway import cli
from gateway.config.settings import Secrets, Settings

ROOT = Path(__file__).parents[2].resolve()
README = ROOT / "README.md"
PAGES = [README, *sorted((ROOT / "docs").glob("*.md"))]
# Tables that have a page of their own. The others are in configuration.md.
PAGE_OF = {
    "speech": "speech",
    "console": "console",
    "sms": "texts",
    "radio": "radio",
    "weather": "sky",
    "tracking": "sky",
    "feed": "feeds",
    "outcome": "feeds",
    "status_feed": "availability",
    "partner": "partners",
}


@cache
def tokens(page):
    return MarkdownIt().enable("table").parse(page.read_text(encoding="utf-8"))


def inline(page):
    return [child for token in tokens(page) for child in token.children or []]


def links(page):
    targets = [each.attrs.get("href") or each.attrs.get("src") for each in inline(page)]
    return [each for each in targets if each and not re.match(r"\w+:", each)]


def anchors(page):
    """As GitHub makes them."""
    found = tokens(page)
    titles = [found[at + 1].children for at, token in enumerate(found) if token.type == "heading_open"]
    words = ["".join(part.content for part in title).lower() for title in titles]
    return {re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in words}


def code(*pages):
    """Only what is set as code counts, since many settings and commands are also plain words."""
    parts = [each for page in pages for each in (*tokens(page), *inline(page)) if each.type in ("fence", "code_inline")]
    return "\n".join(each.content for each in parts)


def names(text, name):
    return re.search(rf"(?<![\w-]){re.escape(name)}(?![\w-])", text)


def fields(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [each for name, field in annotation.model_fields.items() for each in (name, *fields(field.annotation))]
    return [name for part in get_args(annotation) for name in fields(part)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_and_anchor_resolves(page):
    broken = []
    for link in links(page):
        path, _, anchor = link.partition("#")
        target = (page.parent / path).resolve() if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


def test_the_readme_links_every_page():
    assert {f"docs/{page.name}" for page in PAGES[1:]} - set(links(README)) == set()


@pytest.mark.parametrize("table", Settings.model_fields)
def test_every_setting_is_on_its_page(table):
    text = code(ROOT / "docs" / f"{PAGE_OF.get(table, 'configuration')}.md")
    text += f"\n{code(ROOT / 'docs/mail.md')}" if table in ("feed", "outcome") else ""
    settings = fields(Settings.model_fields[table].annotation)
    prefix = "" if table in (*PAGE_OF, "timing") else f"{table}."
    assert settings
    assert [name for name in settings if not names(text, prefix + name)] == []


def test_every_secret_is_on_the_configuration_page():
    text = code(ROOT / "docs/configuration.md")
    variables = [re.sub(r"S$", "_NAME", f"ROTORCALL_{name.upper()}") for name in Secrets.model_fields]
    assert [name for name in variables if not names(text, name)] == []


def test_every_command_and_flag_is_in_the_manual(monkeypatch):
    apps = []
    monkeypatch.setattr(typer.Typer, "__call__", lambda app, **_: apps.append(app))
    monkeypatch.setattr(sys, "argv", ["rotorcall"])
    cli.main()
    wanted = set()
    for name, command in typer.main.get_command(apps[0]).commands.items():
        group = getattr(command, "commands", {})
        wanted |= {f"rotorcall {name}", *(f"{name} {each}" for each in group)}
        for each in group.values() or [command]:
            # Of a pair such as --sms/--no-sms, the one that changes something.
            wanted |= {flag for one in each.params for flag in one.secondary_opts or one.opts if flag.startswith("--")}
    text = code(*PAGES[1:])
    assert {"users add", "--no-sms"} <= wanted
    assert sorted(name for name in wanted if not names(text, name)) == []
