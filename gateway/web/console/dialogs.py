"""What each action's dialog shows of the request as it stands."""

import time
from dataclasses import dataclass
from typing import Any, get_args
from urllib.parse import urlencode

from gateway.dispatch.cancellation import Cancellation, Ground, Role
from gateway.dispatch.cascade import overviews
from gateway.dispatch.cascade.draft import Draft
from gateway.dispatch.cascade.lifecycle import ReportedStage
from gateway.dispatch.cascade.queries import plan_for, repeats_for
from gateway.dispatch.cascade.state import Mission
from gateway.dispatch.position import Position, bearing_deg, distance_nm
from gateway.dispatch.terms import Reason, WeatherAt
from gateway.web import actions
from gateway.web.console import request_fields, second_request
from gateway.web.console.page_request import PageRequest

ACTIONS = {
    **{name: name for name in ("amend", "answer", "cancel", "choose", "complete", "progress", "skip", "upgrade")},
    **{name: name for name in ("approve", "link", "move", "pause", "resume", "separate", "turndown")},
    **{name: name for name in ("one-more", "reorder")},
    "times": "progress",
    "abort": "answer",
    "adopt": "amend",
}
"""Each dialog, and the API's action that it sends. A dialog that is shown afresh must still mean what it meant."""
_CHOICES = {
    "roles": get_args(Role),
    "grounds": get_args(Ground),
    "reasons": get_args(Reason),
    "stages": get_args(ReportedStage),
    "places": get_args(WeatherAt),
}


@dataclass(frozen=True)
class Move:
    """The scene as an amendment would leave it."""

    before: Position | None
    after: Position | None

    @property
    def leg(self) -> tuple[float, float] | None:
        """How far it moves, and on what true bearing."""
        if not (self.before and self.after):
            return None
        return distance_nm(self.before, self.after), bearing_deg(self.before, self.after)


def values(page: PageRequest, mission: Mission, name: str, about: dict[str, str]) -> dict[str, Any]:
    """`about` is what the button that opened it named: an aircraft, a stage, a tier, an alert or another request."""
    found: dict[str, Any] = {key: about.get(key, "") for key in ("aircraft", "stage", "tier", "alert", "other")}
    draft = Draft(page.context.dispatcher.board, page.rules, time.time())
    match name:
        case "amend":
            shown, scene = request_fields.shown(mission.request), mission.request.location.coordinates
            groups = request_fields.groups([*page.rules.roster.capabilities, *mission.request.needs])
            found |= {"groups": groups, "shown": shown, "was": urlencode(shown)}
            found["move"] = Move(scene, scene)
        case "adopt":
            found["second"] = second_request.named(mission, found["alert"])
        case "link":
            found["similar"] = page.context.missions.get(found["other"])
        case "cancel":
            found["ruling"] = actions.ruling_on(mission, Cancellation(), page.rules.policy_of(mission.jurisdiction))
        case "reorder":
            found["waiting"] = overviews.waiting(draft, page.access)
        case "one-more":
            incidents = overviews.mass_casualties(draft, page.access)
            found["incident"] = next((each for each in incidents if each.id == mission.mass_casualty), None)
        case "answer" | "choose":
            plan = plan_for(draft, mission)
            found["repeats"] = repeats_for(draft, mission)
            found["excluded"] = {each.aircraft: each.reason for each in plan.excluded}
    return found | _CHOICES | {"mission": mission, "action": name}
