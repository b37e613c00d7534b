"""The generated reference leaves out nothing that the code defines, and describes all that it names."""

import re
from pathlib import Path
from typing import Annotated, Literal

import pytest
import typer
from pydantic import BaseModel, Field

from gateway import cli
from gateway.cad.view_fields import FIELDS
from gateway.cad.views import Views
from gateway.config.mappings import Mapping
from gateway.config.settings import Settings
from gateway.dispatch.policy import Policy
from gateway.dispatch.position import Position, distance_nm, parse_position
from gateway.manual import positions, reference
from gateway.manual.models import Tables
from gateway.manual.pages import Page
from gateway.store import calls
from gateway.web.requests import NewRequest
from tests.cascade.harness import Gateway

ROOT = Path(__file__).parents[2]


def page(file):
    return next(each for each in reference.pages() if each.file == file)


def names(file):
    return {each.name for section in page(file).sections for each in section.entries}


class Winch(BaseModel):
    feet: Annotated[float, Field(ge=10, le=2500)] = 250
    """The cable's length | at most."""
    maker: str


class Hangar(BaseModel):
    door: Literal["up", "sideways"] = "up"
    """How it
    opens."""
    winch: tuple[Winch, ...] = ()


def test_everything_is_described():
    """Give what this lists a docstring where it is defined. docs/reference/index.md says where that is."""
    assert {each.file: each.undescribed for each in reference.pages() if each.undescribed} == {}


def test_a_new_key_appears_with_its_limits_and_default_and_is_reported_without_a_docstring():
    made = Page("hangar.md", "Hangar", "", list(Tables().sections(Hangar, "Keys", "The hangar's.")))
    assert "| `door` | `up`, `sideways` | `up` | How it opens. |" in made.markdown
    assert "| `feet` | number from 10 to 2,500 | `250` | The cable's length \\| at most. |" in made.markdown
    assert "| `maker` | text | required |  |" in made.markdown
    assert made.undescribed == ["`[[winch]]`", "`[[winch]]`: maker"]


@pytest.mark.parametrize(
    ("file", "model", "never_written"),
    [
        ("settings.md", Settings, set()),
        ("policy.md", Policy, {"Zone", "Places", "Place", "Position", "places"}),
        ("mappings.md", Mapping, set()),
        ("requests.md", NewRequest, {"Position"}),
    ],
)
def test_every_key_of_a_files_schema_is_on_its_page(file, model, never_written):
    schema = model.model_json_schema()
    tables = [schema, *(each for name, each in schema["$defs"].items() if name not in never_written)]
    keys = {key for each in tables for key in each.get("properties", ())} - never_written
    titles = {word for each in page(file).sections for word in re.findall(r"\w+", each.title)}
    assert (len(keys) > 20, keys - names(file) - titles) == (True, set())


def test_every_command_and_flag_is_on_its_page():
    shown = {each.title.strip("`"): [one.name for one in each.entries] for each in page("commands.md").sections}
    waiting = [("rotorcall", typer.main.get_command(cli.application()))]
    for name, command in waiting:
        waiting += [(f"{name} {word}", each) for word, each in getattr(command, "commands", {}).items()]
        flags = {flag for each in command.params if not each.hidden for flag in (*each.opts, *each.secondary_opts)}
        assert {each for each in flags if each.startswith("-")} <= set(" ".join(shown[name]).split()), name
    assert "rotorcall users add" in shown


def test_every_variable_that_the_code_names_is_on_the_settings_page():
    """Those of the telephony and the dialplan are Asterisk's variables, and not the environment's."""
    files = [each for each in (ROOT / "gateway").rglob("*.py") if ROOT / "gateway/telephony" not in each.parents]
    source = "".join(path.read_text(encoding="utf-8") for path in files)
    named = {re.sub("_$", "_NAME", each) for each in re.findall(r'"(ROTORCALL_[A-Z_]+)"', source)}
    dialplan = (ROOT / "gateway/config/templates/asterisk/extensions.conf").read_text(encoding="utf-8")
    of_asterisk = set(re.findall(r"ROTORCALL_[A-Z_]+", dialplan))
    assert (len(named) > 5, named - of_asterisk - names("settings.md")) == (True, set())


def test_each_field_of_a_reply_is_described_and_no_other():
    """gateway/cad/view_fields.py has the descriptions."""
    gateway = Gateway("carc-445")
    flight = gateway.request(aircraft_count=2)
    flight.expect_call("Falcon 1").decline()
    flight.expect_call("Eagle 2").accept()
    flight.cancel(role="other")
    line = dict.fromkeys(calls._ENTRY_FIELDS, 0)
    call = calls.CallRecord("c", None, "notice", None, 0, 0, None, 0, "c.wav", None, None, [line])
    view = Views("", gateway.rules.roster).request(flight.mission, [call])
    parts = {
        "The request": view,
        "Asking": view["asking"],
        "An assignment": view["assignments"][0],
        "An attempt": view["attempts"][0],
        "A call": view["calls"][0],
        "A line of a transcript": view["calls"][0]["transcript"][0],
        "A turndown": view["turndowns"][0],
        "A notice": view["notices"][0],
        "A cancellation": view["cancellations"][0],
        "An alert": view["alerts"][0],
    }
    described = {(title, name) for title, part in FIELDS.items() for name in " ".join(part).split()}
    assert {(title, name) for title, part in parts.items() for name in part} == described


@pytest.mark.parametrize("example", [each for examples in positions.READ.values() for each in examples])
def test_each_notation_is_read_as_the_same_place(example):
    assert distance_nm(parse_position(example), Position(latitude=39.219, longitude=-121.061)) < 0.02


@pytest.mark.parametrize("example", positions.REFUSED)
def test_each_refused_position_is_refused(example):
    with pytest.raises(ValueError, match=r"\w"):
        parse_position(example)
