"""A person is always in charge: pause, resume, skip, choose and approve."""

from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.asking import remaining
from gateway.dispatch.cascade.commands import Refused
from gateway.dispatch.cascade.draft import Draft
from gateway.dispatch.cascade.queries import held_elsewhere, plan_for
from gateway.dispatch.cascade.releasing import move_on, set_aside, spare_notice
from gateway.dispatch.cascade.requests import must_be_live, try_again
from gateway.dispatch.cascade.scheduling import begin
from gateway.dispatch.cascade.state import Mission


def paused(draft: Draft, mission: Mission, event: events.Paused) -> None:
    """No further provider is asked. The one being asked may still answer, and notices still go out."""
    must_be_live(mission)
    if mission.stop == "exhausted":
        try_again(mission)
    if mission.stop in (None, "exhausted"):
        mission.stop, mission.stopped_at = "paused", draft.now


def resumed(draft: Draft, mission: Mission, event: events.Resumed) -> None:
    must_be_live(mission)
    if mission.stop == "exhausted":
        try_again(mission)
    if not mission.stop:
        begin(draft, mission)
    _restart(draft, mission)


def can_try_again(draft: Draft, mission: Mission) -> bool:
    """Whether resuming an exhausted request would have anyone to ask."""
    retried = mission.model_copy()
    try_again(retried)
    return bool(remaining(retried, plan_for(draft, mission)))


def skipped(draft: Draft, mission: Mission, event: events.Skipped) -> None:
    """Rule an aircraft out, whether it is still to come, being asked or already assigned."""
    must_be_live(mission)
    name = event.aircraft
    mission.barred.append(name)
    if mission.chosen == name:
        mission.chosen = None
    if ask := mission.asking(name):
        spare_notice(ask)
    move_on(draft, mission, name)


def chosen(draft: Draft, mission: Mission, event: events.Chosen) -> None:
    """Ask this aircraft now, whatever the order says."""
    must_be_live(mission)
    name = draft.aircraft(event.aircraft).name
    _tell_apart(draft, mission, name)
    if reason := held_elsewhere(draft, mission).get(name):
        raise Refused(f"{name} is {reason}")
    if not mission.open_slots or mission.has_accepted(name):
        raise Refused("no slot is open for it; skip the assigned aircraft or raise aircraft_count")
    begin(draft, mission)
    _restart(draft, mission)
    if mission.asking(name):
        return
    if mission.ask:
        set_aside(draft, mission, mission.ask)
    mission.chosen = name
    mission.barred = [each for each in mission.barred if each != name]
    for exclusion in plan_for(draft, mission).excluded:
        if exclusion.aircraft == name:
            text = f"{name} was chosen although it is excluded: {exclusion.reason}"
            draft.record_override(mission, text, exclusion.rule)


def tier_approved(draft: Draft, mission: Mission, event: events.TierApproved) -> None:
    """At a mass-casualty incident, the go-ahead is for all of its requests."""
    must_be_live(mission)
    waiting = list(dict.fromkeys(each.tier for each in plan_for(draft, mission).order if each.needs_go_ahead))
    if event.tier not in waiting:
        raise Refused(f"no tier named {event.tier!r} waits for a go-ahead; these do: {', '.join(waiting) or 'none'}")
    incident = mission.mass_casualty or ""
    fellows = [each for each in draft.besides(mission) if each.mass_casualty == incident and not each.ended]
    for each in (mission, *fellows):
        if event.tier not in each.approved_tiers:
            draft.edit(each.id).approved_tiers.append(event.tier)


def _tell_apart(draft: Draft, mission: Mission, name: str) -> None:
    """Choosing a row that was held as possibly another aircraft says that it is not."""
    for other in list(draft.missions.values()):
        for former in [former for former, rows in other.may_be.items() if name in rows]:
            draft.edit(other.id).may_be[former].remove(name)
            draft.record_override(
                mission, f"{name} was chosen although it may be {former}.", draft.policy_of(mission).cite("held")
            )


def _restart(draft: Draft, mission: Mission) -> None:
    if mission.stop == "scene_weather":
        text = "Calls go on after a turndown for weather at the scene."
        draft.record_override(mission, text, draft.policy_of(mission).cite("scene_weather"))
    mission.stop = mission.held_until = None
