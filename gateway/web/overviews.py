"""The routes that list the waiting requests and the mass-casualty incidents."""

import time

from fastapi import APIRouter

from gateway.cad.views import Json, assignment_view, timestamp
from gateway.dispatch.cascade import overviews
from gateway.dispatch.cascade.draft import Draft
from gateway.dispatch.cascade.state import Mission
from gateway.web.context import Context, Given
from gateway.web.keys import needs

router = APIRouter(dependencies=[needs("read")])


@router.get("/waiting-list")
async def list_waiting(context: Given) -> list[Json]:
    """The requests that lack an aircraft and have nobody to ask, in the order in which they get one that comes free.
    Each has `place`, `request_id`, `incident`, `jurisdiction`, `kind`, `state`, `opened_at`, `priority` (1 is the most
    urgent), `aircraft_missing`, `reordered`, `waits_for` (`aircraft`, `other_request` or `go_ahead`) and `until`, when
    it leaves the list. Places count every jurisdiction's requests, so a limited key may see gaps."""
    return [
        {"place": each.place, **_request(each.mission), "reordered": each.mission.moved_to is not None}
        | {"waits_for": each.waits_for, "until": timestamp(each.until)}
        for each in overviews.waiting(_now(context), context.access)
    ]


@router.get("/mass-casualty-incidents")
async def list_mass_casualties(context: Given) -> list[Json]:
    """Each open mass-casualty incident: `id`, `name`, the `request_id` on which to act for it, `patients` by triage
    category, the counts of `aircraft` (`wanted`, `coming`, `arrived`, `completed`, `missing`), the `flights` under way
    with their `request_id` and `landing_zone`, the `next_tier` that waits for a go-ahead, and its `requests`, the most
    urgent first."""
    return [
        {
            "id": each.id,
            "name": each.name,
            "request_id": each.first.id,
            "patients": each.patients,
            "aircraft": each.aircraft,
            "flights": [
                assignment_view(held) | {"request_id": mission.id, "landing_zone": mission.request.landing_zone}
                for mission, held in each.flights
            ],
            "next_tier": each.needs_go_ahead and each.needs_go_ahead.next_tier,
            "requests": [_request(one) | {"patients": one.request.patients_by_triage} for one in each.missions],
        }
        for each in overviews.mass_casualties(_now(context), context.access)
    ]


def _now(context: Context) -> Draft:
    return Draft(context.dispatcher.board, context.dispatcher.rules, time.time())


def _request(mission: Mission) -> Json:
    return {
        "request_id": mission.id,
        "incident": mission.request.incident,
        "jurisdiction": mission.jurisdiction,
        "kind": mission.request.kind,
        "state": mission.state,
        "opened_at": timestamp(mission.opened_at),
        "priority": mission.priority,
        "aircraft_missing": mission.open_slots,
    }
