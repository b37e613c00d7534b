"""Weather, daylight, tracked aircraft and the center's places, over HTTP."""

import time
from dataclasses import asdict

from fastapi import APIRouter

from gateway.cad.views import Json, timestamp
from gateway.dispatch.fixes import Fix
from gateway.dispatch.outlook import Site, outlook
from gateway.dispatch.weather import Nearby
from gateway.web.context import Given
from gateway.web.keys import needs

router = APIRouter()


@router.get("/requests/{request_id}/sky", dependencies=[needs("read")])
async def read_sky(request_id: str, context: Given) -> Json:
    """The weather, daylight and tracked aircraft for a request, as they are now. They are apart from the request
    itself, since they change with no new version.

    `weather_service` is `off`, `on` or `failing`. `scene` (null with no coordinates) and each of `bases` have `night`
    and `reports`, and a base its `aircraft`. `flights` has each assigned aircraft's position, with `distance_nm` and
    `suggests`: `en_route`, `on_scene` or null. `landing_zone` and `destination` are the listed place or null, and
    `advice` has a `text` and a `rule` for each piece of advice on them.

    A report has `station`, `name`, `position`, `distance_nm`, `bearing_deg`, `observed_at`, `age_minutes`, `raw`,
    `category`, `wind_deg`, `wind_kt`, `gust_kt`, `visibility_sm`, `visibility_bound` (`under`, `over`), `ceiling_ft`,
    `no_ceiling` and `conditions`. What is unknown is null.
    """
    mission = await context.mission(request_id)
    rules, now = context.dispatcher.rules, time.time()
    found = outlook(mission, rules, now)
    return {
        "at": timestamp(now),
        "weather_service": "off" if not rules.weather else "failing" if rules.weather.trouble else "on",
        "scene": next((_site(each, now) for each in found.sites if not each.aircraft), None),
        "bases": [{"aircraft": each.aircraft} | _site(each, now) for each in found.sites if each.aircraft],
        "flights": [
            _fix(each.aircraft, each.fix)
            | {"distance_nm": each.distance_nm and round(each.distance_nm, 1), "suggests": each.suggests}
            for each in found.flights
        ],
        "landing_zone": found.landing_zone and found.landing_zone.model_dump(mode="json"),
        "destination": found.destination and found.destination.model_dump(mode="json"),
        "advice": [each.model_dump() for each in found.advice],
    }


@router.get("/places", dependencies=[needs("read")])
async def list_places(context: Given) -> list[Json]:
    """Each listed place: `name`, `kind`, `position`, `code`, `services`, `approved` and `notes`."""
    return [each.model_dump(mode="json") for each in context.places]


@router.get("/positions", dependencies=[needs("read", "aircraft")])
async def list_positions(context: Given) -> list[Json]:
    """Each fresh position of a tracked aircraft: `aircraft`, `position`, `at`, `airborne`, `altitude_ft` (barometric),
    `speed_kt` and `track_deg`."""
    now, ours = time.time(), {each.name for each in context.fleet}
    return [
        _fix(name, fix) for name, fix in context.dispatcher.rules.fixes.items() if name in ours and fix.is_fresh(now)
    ]


def _site(site: Site, now: float) -> Json:
    return {"night": site.night, "reports": [_report(each, now) for each in site.reports]}


def _report(nearby: Nearby, now: float) -> Json:
    report = nearby.report
    return asdict(report) | {
        "position": report.position.model_dump(),
        "observed_at": timestamp(report.observed_at),
        "age_minutes": report.age_minutes(now),
        "category": report.category,
        "distance_nm": round(nearby.distance_nm, 1),
        "bearing_deg": round(nearby.bearing_deg) % 360,
    }


def _fix(aircraft: str, fix: Fix) -> Json:
    return {"aircraft": aircraft} | asdict(fix) | {"position": fix.position.model_dump(), "at": timestamp(fix.at)}
