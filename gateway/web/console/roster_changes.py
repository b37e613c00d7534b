"""What putting another roster in force would do, worked out by the real cascade with nothing stored."""

from dataclasses import dataclass, replace

from gateway.dispatch.cascade import events, step
from gateway.dispatch.cascade.draft import Draft
from gateway.dispatch.cascade.fleet import renames_in, roster_warnings
from gateway.dispatch.cascade.rules import Rules
from gateway.dispatch.cascade.state import Board
from gateway.dispatch.roster import Aircraft, Roster


@dataclass(frozen=True)
class RosterChanges:
    added: list[str]
    removed: list[str]
    renamed: dict[str, str]
    changed: dict[str, list[str]]
    """The fields of each aircraft that differ."""
    warnings: list[str]

    @property
    def sentences(self) -> list[str]:
        return [
            *(f"{name} is added." for name in self.added),
            *(f"{name} is removed, and is no longer called." for name in self.removed),
            *(f"{old} is renamed {new}, and keeps its status and its flights." for old, new in self.renamed.items()),
            *(f"{name} changes: {', '.join(fields).replace('_', ' ')}." for name, fields in self.changed.items()),
        ]


def changes_under(roster: Roster, board: Board, rules: Rules, now: float) -> RosterChanges:
    reloaded, proposed = events.RulesReloaded(at=now), replace(rules, roster=roster)
    board, _ = step(board, reloaded, rules)
    renamed = renames_in(Draft(board, proposed, now))
    old = {renamed.get(each.name, each.name): each for each in rules.roster.aircraft}
    new = {each.name: each for each in roster.aircraft}
    warnings = roster_warnings(step(board, reloaded, proposed)[1]) + proposed.warnings
    if roster.lists_capabilities and not rules.roster.lists_capabilities:
        warnings.append(
            "The roster gains a capabilities column, so an aircraft with none listed is left out for a need."
        )
    return RosterChanges(
        added=[name for name in new if name not in old],
        removed=[name for name in old if name not in new],
        renamed=renamed,
        changed={name: fields for name in new if name in old if (fields := _differing(old[name], new[name]))},
        warnings=warnings,
    )


def _differing(old: Aircraft, new: Aircraft) -> list[str]:
    return [field for field, value in new if field != "name" and value != getattr(old, field)]
