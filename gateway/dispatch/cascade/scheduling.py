"""Scheduled pick-ups. Such a request calls nobody and holds no aircraft until the policy's time before its pick-up."""

from gateway.dispatch.cascade.commands import Refused
from gateway.dispatch.cascade.draft import Draft
from gateway.dispatch.cascade.state import Mission

# Providers are told the day of the week, and a mistyped date must not leave a patient waiting unseen.
_FARTHEST_DAYS = 6


def schedule(draft: Draft, mission: Mission) -> None:
    """Set when the calls begin, for a new or changed request. Calls that have begun go on."""
    policy, at = draft.policy_of(mission), mission.request.pick_up_at
    if not at:
        return begin(draft, mission)
    if mission.request.purpose != "interfacility":
        raise Refused("only an interfacility transfer can have a pick-up time. Clear the time, or give that purpose")
    if policy.pick_up_call_minutes is None:
        rule = policy.cite("pick_up_call_minutes") or "this policy"
        raise Refused(f"under {rule}, a pick-up cannot be scheduled. Ask with no pick-up time when it is wanted")
    if abs(at.timestamp() - draft.now) > _FARTHEST_DAYS * 86_400:
        raise Refused(f"the pick-up time must be within {_FARTHEST_DAYS} days of now")
    if mission.is_scheduled or mission.id not in draft.before.missions:
        mission.is_scheduled = True
        mission.calls_at = at.timestamp() - policy.pick_up_call_minutes * 60
        begin_if_due(draft, mission)
    return None


def begin_if_due(draft: Draft, mission: Mission) -> None:
    """An aircraft that was arranged by hand ends the wait too, so that it is replaced at once if it drops out."""
    if (mission.calls_at or 0) <= draft.now or mission.assignments or mission.ended:
        begin(draft, mission)


def begin(draft: Draft, mission: Mission) -> None:
    """It has not been waiting for an aircraft, so it goes behind the requests that have."""
    if mission.is_scheduled:
        mission.is_scheduled, mission.calls_at, mission.arrival = False, draft.now, draft.next_arrival()
