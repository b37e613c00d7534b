"""The map's page, and what is drawn on it."""

import time

import shapely
from fastapi import APIRouter, Response
from shapely.geometry import mapping

from gateway.cad.views import Json
from gateway.dispatch.cascade.state import Mission
from gateway.dispatch.places import Place
from gateway.dispatch.position import Position, bearing_deg, distance_nm
from gateway.dispatch.ranking import tracked
from gateway.dispatch.weather import Report
from gateway.dispatch.zones import Zone
from gateway.web.console import sky_wording
from gateway.web.console.fleet import FleetEntry, fleet
from gateway.web.console.page_request import Coordinator, PageRequest
from gateway.web.console.wording import MARKS, degrees_and_minutes, sentence, term
from gateway.web.reading import in_background, json_array

router = APIRouter()
_MOST_CORNERS = 100
_CLOSE_ENOUGH_DEGREES = 0.0002  # about 20 m


@router.get("/map")
async def map_page(page: Coordinator) -> Response:
    return page.render("map.html", fleet=fleet(page), missions=_open(page))


@router.get("/live/fleet")
async def fleet_part(page: Coordinator) -> Response:
    return page.render("fleet_part.html", fleet=fleet(page), missions=_open(page))


@router.get("/map/zones")
async def zones(page: Coordinator) -> Response:
    """A surveyed border is thinned, or a county's districts would be tens of megabytes for each browser."""

    def drawn(zone: Zone) -> Json:
        surveyed = shapely.get_num_coordinates(zone.outline) > _MOST_CORNERS
        outline = zone.outline.simplify(_CLOSE_ENOUGH_DEGREES) if surveyed else zone.outline
        return {"name": zone.name, "outline": mapping(outline)}

    found = (zone for each in page.rules.within(page.access) for zone in (*each.area, *each.policy.zones))
    listed = {(each.name, each.outline): each for each in found}.values()
    return await in_background(lambda: json_array(map(drawn, listed)))


@router.get("/map/places")
async def places(page: Coordinator) -> Json:
    incidents = [
        {"id": each.id, "label": f"{each.request.incident} · {term(each.state)}", "at": _point(scene)}
        for each in _open(page)
        if (scene := each.request.location.coordinates)
    ]
    return {"incidents": incidents, "aircraft": [found for each in fleet(page) if (found := _aircraft(page, each))]}


@router.get("/map/sites")
async def sites(page: Coordinator) -> Json:
    reports = page.rules.weather.current(time.time()) if page.rules.weather else []
    return {
        "places": [_place(each) for each in page.context.places],
        "weather": [_station(page, each) for each in reports],
    }


def _open(page: PageRequest) -> list[Mission]:
    return [each for each in page.context.missions.values() if not each.ended]


def _aircraft(page: PageRequest, entry: FleetEntry) -> Json | None:
    fix = tracked(page.rules.fixes.get(entry.aircraft.name), entry.status, time.time())
    if not (at := fix.position if fix else entry.position):
        return None
    tone, mark = MARKS[entry.state]
    marker = {"name": entry.aircraft.name, "state": term(entry.state), "tone": tone, "mark": mark}
    leg = None
    if entry.mission and (scene := entry.mission.request.location.coordinates):
        leg = {"to": _point(scene), "label": f"{distance_nm(at, scene):.0f} nm, {bearing_deg(at, scene):03.0f}°T"}
    flying = {"track": fix.track_deg, "knots": fix.speed_kt} if fix and fix.airborne else None
    return marker | {"at": _point(at), "leg": leg, "flying": flying}


def _place(place: Place) -> Json:
    about = [sentence(term(place.kind)) + ("" if place.approved else ", with no approved landing site")]
    about += [degrees_and_minutes(place.position), ", ".join(map(term, place.services)), place.notes or ""]
    return {"name": place.name, "kind": place.kind, "at": _point(place.position), "about": [*filter(None, about)]}


def _station(page: PageRequest, report: Report) -> Json:
    about = [f"{report.name}, at {page.clock.short(report.observed_at)}", sky_wording.conditions(report)]
    marker = {"name": report.station, "category": report.category, "tone": sky_wording.tone(report)}
    return marker | {"at": _point(report.position), "about": about}


def _point(position: Position) -> tuple[float, float]:
    return position.latitude, position.longitude
