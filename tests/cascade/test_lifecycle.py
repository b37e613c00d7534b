"""The two state machines, and their drawings in the manual."""

from itertools import pairwise
from pathlib import Path

import pytest
from pydantic import ValidationError

from gateway.dispatch.cascade.lifecycle import ASK, ASSIGNMENT, Ask, Assignment


def test_a_stage_cannot_be_set_from_outside():
    with pytest.raises(ValidationError, match="frozen"):
        Ask(aircraft="Falcon 1", purpose="request").stage = "checking"


def test_an_assignment_never_moves_back():
    held = Assignment(aircraft="Falcon 1", provider="Air", kind="response", accepted_at=0)
    held.reach("on_scene", 5)
    held.reach("en_route", 2)
    assert (held.stage, held.lifted_off_at, held.on_scene_at) == ("on_scene", 2, 5)


def test_the_manual_draws_every_transition():
    arrows = {}
    for stage, moves in ASK.items():
        for trigger, target in moves.items():
            assert callable(getattr(Ask, trigger))
            arrows.setdefault(f"    {stage} --> {target}", []).append(trigger)
    ask = [f"{arrow}: {', '.join(triggers)}" for arrow, triggers in arrows.items()]
    assignment = [f"    {stage} --> {after}" for stage, after in pairwise(ASSIGNMENT)]
    manual = (Path(__file__).parents[2] / "docs/contributing/architecture.md").read_text()
    for first, lines in (("queued", ask), ("accepted", assignment)):
        assert "\n".join([f"[*] --> {first}", *lines, "```"]) in manual, "\n".join(["the drawing should be:", *lines])
