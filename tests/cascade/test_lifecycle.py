"""The two state machines, and their drawings in the manual."""

from pathlib import Path

import pytest
from pydantic import ValidationError

from gateway.dispatch.cascade.lifecycle import ASK, ASSIGNMENT, Ask, Assignment


def test_a_stage_cannot_be_set_from_outside():
    with pytest.raises(ValidationError, match="frozen"):
        Ask(aircraft="Falcon 1", purpose="request").stage = "checking"


def test_an_assignment_never_moves_back():
    held = Assignment(aircraft="Falcon 1", provider="Air", kind="response", accepted_at=0)
    assert [held.arrive(5), held.lift_off(6), held.arrive(7)] == [True, False, False]
    assert (held.stage, held.lifted_off_at, held.on_scene_at) == ("on_scene", None, 5)


@pytest.mark.parametrize(("table", "machine"), [(ASK, Ask), (ASSIGNMENT, Assignment)])
def test_the_manual_draws_every_transition(table, machine):
    arrows = {}
    for stage, moves in table.items():
        for trigger, target in moves.items():
            assert callable(getattr(machine, trigger))
            arrows.setdefault(f"    {stage} --> {target}", []).append(trigger)
    drawing = "\n".join(f"{arrow}: {', '.join(triggers)}" for arrow, triggers in arrows.items())
    manual = (Path(__file__).parents[2] / "docs/architecture.md").read_text()
    assert f"[*] --> {next(iter(table))}\n{drawing}\n```" in manual, f"the drawing should be:\n{drawing}"
