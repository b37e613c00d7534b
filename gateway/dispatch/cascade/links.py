"""One incident, one response: requests that may be the same incident, and a coordinator's ruling on them.

Of linked requests, one goes on calling and holds the aircraft. The others call nobody and are told its outcomes, so
that each agency's CAD still hears about its own incident number.
"""

from dataclasses import replace

from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.alerts import close_stalls
from gateway.dispatch.cascade.assignments import RELAYED
from gateway.dispatch.cascade.commands import Note, Refused
from gateway.dispatch.cascade.draft import Draft
from gateway.dispatch.cascade.releasing import end, pass_over
from gateway.dispatch.cascade.requests import must_be_live, reconcile
from gateway.dispatch.cascade.state import Mission
from gateway.dispatch.cascade.turndowns import carry_over

_OUTCOMES = (
    *("assignment.made", "assignment.updated", "assignment.ended", "advice"),
    *("request.scheduled", "request.calling", "request.assigned", "request.needs_coordinator", "request.exhausted"),
)
_ABOUT_THE_CALLS = events.Paused | events.Resumed | events.Skipped | events.Chosen | events.TierApproved


def acted_on(draft: Draft, mission: Mission, event: events.OnRequest) -> Mission:
    """A report about the flight goes to the request that holds it. Its calls are run only from there."""
    if not (leading := draft.missions.get(mission.linked_to or "")) or mission.ended:
        return mission
    if isinstance(event, events.Progressed | events.Completed):
        return draft.edit(leading.id)
    by_hand = isinstance(event, events.Accepted | events.Checking | events.Unreached) and event.channel == "coordinator"
    if by_hand or isinstance(event, _ABOUT_THE_CALLS):
        raise Refused(f"it is linked to incident {leading.request.incident}, which has the calls and the aircraft")
    return mission


def linked(draft: Draft, mission: Mission, event: events.Linked) -> None:
    other = draft.edit(event.other)
    for each in (mission, other):
        must_be_live(each)
    pair = {each.linked_to or each.id for each in (mission, other)}
    if len(pair) == 1:
        raise Refused("a request cannot be linked to itself, or twice")
    leading, following = sorted(
        map(draft.edit, pair), key=lambda each: (not each.assignments, each.arrival, each.opened_at)
    )
    if following.assignments:
        raise Refused("each has an aircraft. Stand down the one that is not wanted, and then link them")
    if leading.request.pick_up_at != following.request.pick_up_at:
        raise Refused("they are not wanted at the same time. Amend the pick-up time of one, and then link them")
    for each in [following, *_followers(draft, following)]:
        each = draft.edit(each.id)
        each.linked_to, each.similar, each.held_until, each.stop, each.chosen = leading.id, [], None, None, None
        close_stalls(draft, each)
        for one, two in ((each, leading), (leading, each)):
            draft.publish(one, "request.linked", other=two.id, incident=two.request.incident, leads=one is leading)
            carry_over(draft, one)
        for turndown in [turndown for turndown in each.turndowns if turndown.request_id == each.id]:
            pass_over(leading, turndown.aircraft)
        reconcile(draft, leading, each.request, f"the linked incident {each.request.incident}")


def separated(draft: Draft, mission: Mission, event: events.Separated) -> None:
    must_be_live(mission)
    if not (mission.similar or mission.linked_to):
        raise Refused("it is neither linked to another request nor flagged as possibly the same incident")
    _unlink(draft, mission)


def follow_up(draft: Draft) -> None:
    """Before the calls are worked out: what closing or amending one request does to those that are tied to it."""
    draft.each([each.id for each in draft.missions.values() if _is_touched(draft, each)], _follow_up)


def _is_touched(draft: Draft, mission: Mission) -> bool:
    if mission.linked_to:
        return mission.id in draft.edited or mission.linked_to in draft.edited
    # Many requests can resemble one, and its every call must not rewrite them all.
    edited = (draft.missions[each] for each in mission.similar if each in draft.edited)
    return bool(mission.similar) and (mission.id in draft.edited or any(e.ended or e.linked_to for e in edited))


def _follow_up(draft: Draft, mission: Mission) -> None:
    others = (draft.missions.get(each) for each in mission.similar)
    mission.similar = [
        each.id for each in others if each and not (each.ended or mission.ended or each.linked_to == mission.id)
    ]
    if not mission.similar or (mission.held_until or 0) <= draft.now:
        mission.held_until = None
    before, leading = draft.before.missions.get(mission.id, mission), draft.missions.get(mission.linked_to or "")
    if not leading or before.ended:
        return
    about = f"the linked incident {mission.request.incident}"
    if mission.ended == "cancelled" and not leading.ended:
        text = f"{about} was cancelled, and this request goes on. If no aircraft is wanted, cancel it too."
        draft.alert(draft.edit(leading.id), "linked_cancel", text)
    elif leading.ended == "cancelled" and not mission.ended:
        # The other agency may know better, or may not know of this one's patient.
        _unlink(draft, mission)
        mission.stop, mission.stopped_at = "paused", draft.now
        text = (
            f"the linked incident {leading.request.incident} was cancelled. Cancel this one too, or resume its calls."
        )
        draft.alert(mission, "linked_cancel", text)
    elif leading.ended and not mission.ended:
        end(draft, mission, leading.ended)
    elif mission.request != before.request and not mission.ended:
        reconcile(draft, draft.edit(leading.id), mission.request, about, since=before.request)


def share_outcomes(draft: Draft) -> None:
    """After the calls are worked out: each linked request shows, and its CAD is told, what the leading one has."""
    for leading in [draft.missions[each] for each in draft.edited]:
        for follower in _followers(draft, leading):
            before = draft.before.missions.get(follower.id, follower)
            if before.ended or follower.ended == "cancelled":
                continue
            mission = draft.edit(follower.id)
            if before.linked_to == leading.id:
                notes = [each for each in draft.commands if isinstance(each, Note) and each.request_id == leading.id]
                news = leading.history[draft.before.missions[leading.id].version :]
                mission.history += [each for each in news if each.aircraft and each.topic != "turndown"]
                draft.commands += [replace(each, request_id=mission.id) for each in notes if each.type in _OUTCOMES]
            else:
                for held in leading.flying:
                    draft.publish(mission, "assignment.made", **held.model_dump(include=RELAYED))
                if leading.state == "assigned":
                    draft.publish(mission, "request.assigned")
            mission.shared = [each.model_copy(deep=True) for each in leading.assignments]
            mission.state, mission.waits_for = mission.ended or leading.state, leading.waits_for


def _followers(draft: Draft, mission: Mission) -> list[Mission]:
    return [each for each in draft.missions.values() if each.linked_to == mission.id]


def _unlink(draft: Draft, mission: Mission) -> None:
    for held in [each for each in mission.shared if each.stage != "completed"]:
        draft.publish(mission, "assignment.ended", aircraft=held.aircraft, provider=held.provider, why="withdrawn")
    draft.publish(mission, "request.separated", others=[mission.linked_to] if mission.linked_to else mission.similar)
    mission.linked_to, mission.similar, mission.shared, mission.held_until = None, [], [], None
