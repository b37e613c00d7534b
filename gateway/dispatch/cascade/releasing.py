"""Letting an aircraft go, whether it was only asked or already assigned."""

from typing import Literal

from gateway.dispatch.cascade.draft import Draft
from gateway.dispatch.cascade.lifecycle import Ask
from gateway.dispatch.cascade.notices import notify, outdate
from gateway.dispatch.cascade.state import Mission
from gateway.dispatch.terms import NoticeKind, Release


def pass_over(mission: Mission, aircraft: str) -> None:
    if aircraft not in mission.passed:
        mission.passed.append(aircraft)


def close_attempts(mission: Mission, aircraft: str, why: Release) -> None:
    """No call in progress with this aircraft is an offer any longer."""
    for call in mission.calls_with(aircraft):
        call.release = why
        attempt = mission.attempt_on(call.id)
        if attempt and attempt.outcome in (None, "checking"):
            attempt.outcome = "withdrawn"
            attempt.detail = why


def release(draft: Draft, mission: Mission, aircraft: str, why: Release, *, owed: NoticeKind | None = None) -> None:
    """Stop wanting the aircraft, and see that its provider is told if it may be getting ready to fly."""
    close_attempts(mission, aircraft, why)
    if ask := mission.asking(aircraft):
        mission.ask, owed = None, owed or ask.owed
        draft.note(mission, "aircraft.released", aircraft=aircraft, why=why)
    if mission.assignment(aircraft):
        end_assignment(draft, mission, aircraft, why)
        owed = "stand_down"
    if owed:
        notify(draft, mission, aircraft, owed, release=why)


def move_on(draft: Draft, mission: Mission, aircraft: str, why: Release = "withdrawn") -> None:
    """Release an aircraft that has had its turn."""
    pass_over(mission, aircraft)
    release(draft, mission, aircraft, why)


def give_up(draft: Draft, mission: Mission, ask: Ask) -> None:
    """Move on from a provider that gave no decision."""
    move_on(draft, mission, ask.aircraft, "unconfirmed" if ask.owed == "stand_down" else "withdrawn")


def set_aside(draft: Draft, mission: Mission, ask: Ask) -> None:
    """Stop asking an aircraft, which keeps its turn. If it has heard nothing yet, it keeps its stand-by too."""
    if ask.stage != "queued" or ask.owed:
        return release(draft, mission, ask.aircraft, "withdrawn")
    mission.ask = None
    return draft.note(mission, "aircraft.released", aircraft=ask.aircraft, why="withdrawn")


def spare_notice(ask: Ask) -> None:
    """A coordinator who passes over an aircraft that only they could have called needs no alert to tell it so."""
    if (ask.stage, ask.purpose, ask.owed) == ("by_hand", "request", "withdrawn"):
        ask.owed = None


def end(draft: Draft, mission: Mission, how: Literal["cancelled", "completed", "exhausted"]) -> None:
    """Close the request, and release every aircraft that has to do with it."""
    why: Release = "cancelled" if how == "cancelled" else "withdrawn"
    mission.ended, mission.ended_at = how, draft.now
    involved = [held.aircraft for held in mission.flying] + [call.aircraft for call in mission.calls.values()]
    for aircraft in dict.fromkeys([*involved, *([mission.ask.aircraft] if mission.ask else [])]):
        release(draft, mission, aircraft, why)


def end_assignment(draft: Draft, mission: Mission, aircraft: str, how: Release | Literal["aborted"]) -> None:
    if held := mission.assignment(aircraft):
        mission.assignments.remove(held)
        held.end(draft.now, how)
        mission.released.append(held)
        outdate(mission, aircraft)
        rule = draft.policy_of(mission).cite("abort" if how == "aborted" else "record")
        draft.publish(mission, "assignment.ended", aircraft=aircraft, provider=held.provider, why=how, rule=rule)
        if mission.stop == "exhausted":
            mission.stop = None
