"""No turndown is hidden: from later providers, from one that has accepted, or from the next request."""

from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.draft import Draft
from gateway.dispatch.cascade.notices import notify
from gateway.dispatch.cascade.queries import fresh_status, plan_for
from gateway.dispatch.cascade.records import PartnerTurndown, Turndown
from gateway.dispatch.cascade.releasing import pass_over, set_aside
from gateway.dispatch.cascade.repeats import SAME_REFUSAL_SECONDS, is_near, told_by
from gateway.dispatch.cascade.state import Mission
from gateway.dispatch.incidents import Match, gap_nm
from gateway.dispatch.outside import OutsideTurndown
from gateway.dispatch.position import distance_nm
from gateway.dispatch.roster import plain

_SAME_INCIDENT_SECONDS = 24 * 3600
"""How long a turndown follows its incident, whose number some CADs reuse."""
_MOST_FROM_PARTNERS = 200
_PLACES = {"base": " at base", "en_route": " en route", "scene": " at the scene", None: ""}


def in_words(turndown: Turndown | events.Trouble) -> str:
    return (turndown.reason or "") + _PLACES[turndown.weather_at]


def memory_seconds(draft: Draft) -> float:
    """The longest that a turndown can bear on a new request."""
    return max(_SAME_INCIDENT_SECONDS, nearby_seconds(draft))


def nearby_seconds(draft: Draft) -> float:
    """The longest that a turndown can bear on another incident, in any jurisdiction."""
    return max(each.turndown_memory_minutes for each in draft.rules.policies) * 60


def carry_over(draft: Draft, mission: Mission) -> None:
    """Give a new, moved or linked request the turndowns of its incident, and of others nearby shortly before."""
    given = [(t, other) for other in draft.besides(mission) for t in other.turndowns if t.request_id == other.id]
    given.sort(key=lambda each: each[0].at)
    held, found = list(mission.turndowns), []
    # The latest first, so that it is the one that stands for its repeats.
    for turndown, source in reversed(given):
        if _is_news(draft, turndown, source, mission, held):
            found.append((turndown, source.shares_incident(mission)))
            held.append(turndown)
    for turndown, same_incident in reversed(found):
        _disclose(draft, mission, turndown, same_incident=same_incident)
    for sent in draft.center.partner_turndowns:
        if _partners_bears_on(draft, sent, mission):
            _disclose(draft, mission, sent.turndown, same_incident=False)


def tell_of_grounded(draft: Draft, mission: Mission, asked: str) -> None:
    """Give a request the weather turndown of each aircraft that it passes over for that weather, however far away.

    Had that aircraft been asked, the next provider would have heard its no.
    """
    told = {each.aircraft for each in mission.turndowns if each.reason == "weather" and each.at >= _since(draft, each)}
    untold = {
        name: turndown
        for name, turndown in draft.center.grounded.items()
        if name not in told and (status := fresh_status(draft, name)) and not status.available
    }
    for candidate in plan_for(draft, mission, as_if_free=untold).order if untold else ():
        if candidate.aircraft == asked:
            break
        if turndown := untold.get(candidate.aircraft):
            if turndown.request_id not in draft.missions:  # nothing tells any more whose incident it was
                turndown = turndown.model_copy(update={"incident": "that has closed"})
            _disclose(draft, mission, turndown, same_incident=False)


def _since(draft: Draft, held: Turndown) -> float:
    grounding = draft.center.grounded.get(held.aircraft, held)
    return grounding.at - SAME_REFUSAL_SECONDS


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
    _spread(draft, mission, turndown)


def reported(draft: Draft, mission: Mission, event: events.TurndownReported) -> None:
    add_outside(draft, mission, event.turndown)


def add_outside(draft: Draft, mission: Mission, report: OutsideTurndown) -> None:
    """It counts as this request's own, so an aircraft of the roster that gave it is not asked again."""
    about = {"id": mission.next_id("d"), "request_id": mission.id, "incident": mission.request.incident}
    turndown = _from_outside(draft, report, report.reported_by or draft.by or mission.request.agency, about)
    if any(each.is_about(mission.request) and _repeats(turndown, each) for each in mission.turndowns):
        return
    if draft.roster.get(turndown.aircraft):
        pass_over(mission, turndown.aircraft)
    _spread(draft, mission, turndown)


def partner_reported(draft: Draft, event: events.PartnerReported) -> None:
    """It belongs to no request of ours, so it is never sent on, and cannot go round in a loop."""
    about = {"id": f"{event.partner}/{event.id}", "request_id": "", "incident": event.partner}
    new = PartnerTurndown(turndown=_from_outside(draft, event.turndown, event.partner, about), scene=event.scene)
    oldest = draft.now - nearby_seconds(draft)
    kept = [each for each in draft.center.partner_turndowns if each.turndown.at >= oldest]
    if new.turndown.at < oldest or any(each.turndown.id == new.turndown.id for each in kept):
        return
    draft.update_center(partner_turndowns=[*kept, new][-_MOST_FROM_PARTNERS:])
    for mission in [each for each in draft.missions.values() if not each.ended]:
        if _partners_bears_on(draft, new, mission):
            _disclose(draft, draft.edit(mission.id), new.turndown, same_incident=False)


def _from_outside(draft: Draft, report: OutsideTurndown, source: str, about: dict[str, str]) -> Turndown:
    listed = draft.roster.get(report.aircraft or "")
    if listed and report.provider and not listed.belongs_to(report.provider):
        listed = None  # call signs are not unique beyond one center
        report = report.model_copy(update={"aircraft": f"its {report.aircraft}"})
    return Turndown.model_validate(
        about
        | report.model_dump(include={"reason", "weather_at", "aborted"})
        | {
            "at": report.time(draft.now),
            "aircraft": listed.name if listed else report.aircraft or "an aircraft",
            "provider": listed.provider if listed else report.provider or "another operator",
            "reported_by": source,
        }
    )


def _repeats(new: Turndown, known: Turndown) -> bool:
    """One refusal can reach us from CAD, from the hospital and from a partner, each with its own idea of the time."""
    refusals = {(plain(each.provider), plain(each.aircraft), in_words(each)) for each in (new, known)}
    return len(refusals) == 1 and abs(new.at - known.at) < SAME_REFUSAL_SECONDS


def _spread(draft: Draft, mission: Mission, turndown: Turndown) -> None:
    _disclose(draft, mission, turndown, same_incident=True)
    for other in draft.besides(mission):
        if not other.ended and _is_news(draft, turndown, mission, other, other.turndowns):
            _disclose(draft, draft.edit(other.id), turndown, same_incident=mission.shares_incident(other))

    if turndown.aborted:
        text = f"Tell the incident commander: {turndown.aircraft} has aborted: {in_words(turndown)}."
        draft.advise(mission, text, draft.policy_of(mission).cite("abort"))
    if turndown.weather_at == "scene" and not mission.ended:
        _weather_at_scene(draft, draft.edit(mission.linked_to) if mission.linked_to else mission, turndown)


def _is_news(draft: Draft, turndown: Turndown, source: Mission, mission: Mission, held: list[Turndown]) -> bool:
    """Whether a turndown of `source` bears on `mission`, and is no repeat of one in `held`."""
    # In doubt whether it is the same incident, a turndown is worth a sentence too many.
    if source.shares_incident(mission) or source.match(mission.request, mission.cad_id) is not Match.OTHER:
        return draft.now - turndown.at <= _SAME_INCIDENT_SECONDS
    if told_by(mission, turndown, held):
        return False
    return _is_nearby(draft, mission, turndown, gap_nm(mission.request.location, source.request.location))


def _partners_bears_on(draft: Draft, sent: PartnerTurndown, mission: Mission) -> bool:
    scene = mission.request.location.coordinates
    known = any(each.id != sent.turndown.id and _repeats(sent.turndown, each) for each in mission.turndowns)
    return not known and _is_nearby(
        draft, mission, sent.turndown, distance_nm(scene, sent.scene) if scene and sent.scene else None
    )


def _is_nearby(draft: Draft, mission: Mission, turndown: Turndown, distance: float | None) -> bool:
    policy = draft.policy_of(mission)
    return draft.now - turndown.at <= policy.turndown_memory_minutes * 60 and is_near(turndown, distance, policy)


def _disclose(draft: Draft, mission: Mission, turndown: Turndown, *, same_incident: bool) -> None:
    if turndown.is_about(mission.request) != same_incident:
        turndown = turndown.model_copy(update={"same_incident": same_incident})
    if (source := draft.missions.get(turndown.request_id)) and not mission.may_know(source):
        whose = draft.rules.jurisdiction(source.jurisdiction).title
        hidden = {"incident": f"of {whose}", "reported_by": turndown.reported_by and whose}
        turndown = turndown.model_copy(update=hidden | {"same_incident": same_incident})
    if known := next((each for each in mission.turndowns if each.id == turndown.id), None):
        if same_incident and not known.is_about(mission.request):
            # A link has made the nearby incident this one, and its crew was rung only for weather.
            mission.turndowns[mission.turndowns.index(known)] = turndown
            for held in mission.flying if turndown.reason != "weather" else ():
                notify(draft, mission, held.aircraft, "turndown", fields=[turndown.id])
        return
    mission.turndowns.append(turndown)
    draft.publish(
        mission,
        "turndown.recorded" if turndown.request_id == mission.id else "turndown.carried",
        turndown_id=turndown.id,
        **turndown.model_dump(
            include={"incident", "aircraft", "provider", "reason", "weather_at", "aborted", "reported_by"}
        ),
        rule=draft.policy_of(mission).cite("disclosure"),
    )
    # A crew that is flying to another incident is rung for weather, and not for a neighbour's maintenance.
    if turndown.reason == "weather" or same_incident:
        for held in mission.flying:
            notify(draft, mission, held.aircraft, "turndown", fields=[turndown.id])


def _weather_at_scene(draft: Draft, mission: Mission, turndown: Turndown) -> None:
    rule = draft.policy_of(mission).cite("scene_weather")
    draft.advise(
        mission,
        f"{turndown.aircraft} reports weather at the scene. {draft.policy_of(mission).scene_weather_advice}",
        rule,
    )
    if draft.policy_of(mission).scene_weather == "stop":
        mission.stop, mission.stopped_at = "scene_weather", draft.now
        draft.note(mission, "calls.stopped", reason="weather at the scene", rule=rule)
        if mission.ask:
            set_aside(draft, mission, mission.ask)
