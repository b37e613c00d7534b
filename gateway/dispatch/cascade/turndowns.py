"""No turndown is hidden: from later providers, from one that has accepted, or from the next request."""

from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.draft import Draft
from gateway.dispatch.cascade.notices import notify
from gateway.dispatch.cascade.releasing import set_aside
from gateway.dispatch.cascade.state import Mission, Turndown
from gateway.dispatch.incidents import Match
from gateway.dispatch.position import distance_nm

_SAME_INCIDENT_SECONDS = 24 * 3600
"""How long a turndown follows its incident, whose number some CADs reuse."""

_PLACES = {"base": " at base", "en_route": " en route", "scene": " at the scene", None: ""}


def in_words(turndown: Turndown) -> str:
    return turndown.reason + _PLACES[turndown.weather_at]


def memory_seconds(draft: Draft) -> float:
    """The longest that a turndown can bear on a new request."""
    return max(_SAME_INCIDENT_SECONDS, draft.policy.turndown_memory_minutes * 60)


def carry_over(draft: Draft, mission: Mission) -> None:
    """Give a new or moved request the turndowns of its incident, and of others nearby shortly before."""
    found = [
        (turndown, other)
        for other in draft.besides(mission)
        for turndown in other.turndowns
        if turndown.request_id == other.id and _bears_on(draft, turndown, other, mission)
    ]
    for turndown, source in sorted(found, key=lambda each: each[0].at):
        _disclose(draft, mission, turndown, source)


def record(draft: Draft, mission: Mission, event: events.Declined, *, aborted: bool) -> None:
    turndown = Turndown(
        id=mission.next_id("d"),
        request_id=mission.id,
        incident=mission.request.incident,
        at=draft.now,
        aircraft=event.aircraft,
        provider=draft.aircraft(event.aircraft, mission).provider,
        reason=event.reason,
        weather_at=event.weather_at if event.reason == "weather" else None,
        aborted=aborted,
        call_id=event.call_id,
    )
    _disclose(draft, mission, turndown, mission)
    for other in draft.besides(mission):
        if not other.ended and _bears_on(draft, turndown, mission, other):
            _disclose(draft, draft.edit(other.id), turndown, mission)

    if aborted:
        text = f"Tell the incident commander: {event.aircraft} has aborted: {in_words(turndown)}."
        draft.advise(mission, text, draft.policy.cite("abort"))
    if turndown.weather_at == "scene" and not mission.ended:
        _weather_at_scene(draft, mission, turndown)


def _bears_on(draft: Draft, turndown: Turndown, source: Mission, mission: Mission) -> bool:
    age = draft.now - turndown.at
    # In doubt whether it is the same incident, a turndown is worth a sentence too many.
    if source.match(mission.request, mission.cad_id) is not Match.OTHER:
        return age <= _SAME_INCIDENT_SECONDS
    if age > draft.policy.turndown_memory_minutes * 60:
        return False
    here, there = mission.request.location, source.request.location
    if here.coordinates and there.coordinates:
        return distance_nm(here.coordinates, there.coordinates) <= draft.policy.turndown_memory_nm
    # It may be nearby. Weather is worth a sentence too many, and so is anything at the same address.
    return turndown.reason == "weather" or (bool(here.description) and here.description == there.description)


def _disclose(draft: Draft, mission: Mission, turndown: Turndown, source: Mission) -> None:
    if any(each.id == turndown.id for each in mission.turndowns):
        return
    if turndown.is_about(mission.request) and not source.shares_incident(mission):
        turndown = turndown.model_copy(update={"same_number_only": True})
    mission.turndowns.append(turndown)
    draft.publish(
        mission,
        "turndown.recorded" if turndown.request_id == mission.id else "turndown.carried",
        turndown_id=turndown.id,
        **turndown.model_dump(include={"incident", "aircraft", "provider", "reason", "weather_at", "aborted"}),
        rule=draft.policy.cite("disclosure"),
    )
    # A crew that is flying to another incident is rung for weather, and not for a neighbour's maintenance.
    if turndown.reason == "weather" or turndown.is_about(mission.request):
        for held in mission.flying:
            notify(draft, mission, held.aircraft, "turndown", fields=[turndown.id])


def _weather_at_scene(draft: Draft, mission: Mission, turndown: Turndown) -> None:
    rule = draft.policy.cite("scene_weather")
    draft.advise(
        mission, f"{turndown.aircraft} reports weather at the scene. {draft.policy.scene_weather_advice}", rule
    )
    if draft.policy.scene_weather == "stop":
        mission.stop, mission.stopped_at = "scene_weather", draft.now
        draft.note(mission, "calls.stopped", reason="weather at the scene", rule=rule)
        if mission.ask:
            set_aside(draft, mission, mission.ask)
