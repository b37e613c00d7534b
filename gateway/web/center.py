"""What belongs to the whole center: aircraft status, holds on bases, and alerts."""

import math
import time
from datetime import datetime

from fastapi import APIRouter, Request
from pydantic import AwareDatetime, ValidationInfo, field_validator

from gateway.cad.views import Json, timestamp
from gateway.dispatch.availability import hold_on
from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.commands import Refused
from gateway.dispatch.cascade.draft import Draft
from gateway.dispatch.cascade.queries import fresh_status, presumed_out, why_out_of_service
from gateway.dispatch.fields import Model, Name, Text
from gateway.dispatch.periods import checked_end
from gateway.dispatch.position import Coordinates
from gateway.dispatch.roster import Aircraft, Status, plain
from gateway.web.actions import Action
from gateway.web.context import Context, Given
from gateway.web.keys import needs
from gateway.web.problems import Problem

router = APIRouter()


class _Lasting(Model):
    note: Text = None
    """Why, for people to read."""
    until: AwareDatetime | None = None
    """When it is in service again. It must lie ahead."""
    until_further_notice: bool = False
    """In place of `until`: it has no end."""
    by: Name | None = None
    """Who reports it, for the trail."""

    @field_validator("until")
    @classmethod
    def _ahead(cls, until: datetime | None) -> datetime | None:
        if until:
            checked_end(until.timestamp(), time.time())
        return until

    @field_validator("until_further_notice")
    @classmethod
    def _one_end(cls, further: bool, info: ValidationInfo) -> bool:
        if further and info.data.get("until"):
            raise ValueError("cannot go with until")
        return further

    @property
    def ends_at(self) -> float | None:
        return self.until.timestamp() if self.until else None


class StatusReport(_Lasting):
    available: bool
    """Whether it can be asked. With false and no end, it counts as available at its base again after the policy's
    `status_expires_minutes`."""
    position: Coordinates = None
    """Where it is, in [any usual notation](requests.md#positions)."""
    airborne: bool = False
    """It is in the air, and so needs no time to launch."""
    away_from_base: bool = False
    """It is not at its base."""
    reported_at: AwareDatetime | None = None
    """When this was so, by default now. A report older than the one held is ignored."""

    @field_validator("available")
    @classmethod
    def _only_unavailable_lasts(cls, available: bool, info: ValidationInfo) -> bool:
        if available and (info.data.get("until") or info.data.get("until_further_notice")):
            raise ValueError("must be false in a report that says how long the aircraft is out of service")
        return available


class BaseHold(_Lasting):
    """With no `until`, it holds until it is lifted."""


@router.get("/aircraft", dependencies=[needs("read", "aircraft")])
async def list_aircraft(context: Given) -> list[Json]:
    """Each aircraft: `aircraft`, `provider`, `class`, `base`, `capabilities`, `status` (null, or the last report with
    `expired`), `out_of_service` (null, or why it is not asked), `presumed_out` (null, or `reported_at`, `until` and
    `note`), `assigned`, and the `request_id` that holds it, unless that is another jurisdiction's. A provider's key
    gets only its own aircraft."""
    return [_aircraft(context, each) for each in context.fleet]


@router.put("/aircraft/{name:path}/status", dependencies=[needs("status", "aircraft")])
async def report_status(name: str, http: Request, context: Given) -> Json:
    """Reports an aircraft's status. The reply is its entry of `GET /v1/aircraft`."""
    aircraft = in_roster(context, name)
    await take_report(context, aircraft, await context.body(http, StatusReport))
    return _aircraft(context, aircraft)


@router.get("/bases", dependencies=[needs("read", "aircraft")])
async def list_bases(context: Given) -> list[Json]:
    """Each `base` that the roster names, with its `aircraft` and its `hold`."""
    return [_base(context, each) for each in _bases(context).values()]


@router.put("/bases/{name:path}/hold", dependencies=[needs("status", "aircraft")])
async def hold_base(name: str, http: Request, context: Given) -> Json:
    """Keeps back every aircraft with this `base_name`, whatever their own reports say. With no `until`, it holds until
    it is lifted. If the base leaves the roster, the hold ends and a `roster_changed` alert says so."""
    based = based_at(context, name)
    await set_hold(context, name, await context.body(http, BaseHold))
    return _base(context, based)


@router.post("/bases/{name:path}/lift", dependencies=[needs("status", "aircraft")])
async def lift_base_hold(name: str, http: Request, context: Given) -> Json:
    """Lifts the hold on a base."""
    based = based_at(context, name)
    await lift_hold(context, name, (await context.body(http, Action)).by)
    return _base(context, based)


@router.get("/alerts", dependencies=[needs("read")])
async def list_alerts(context: Given) -> list[Json]:
    """The [alerts](alerts.md) that nobody has acknowledged, oldest first. `request_id` is null in one that belongs to
    no request."""
    return [context.dispatcher.views.alert(*each) for each in context.alerts()]


@router.post("/alerts/{alert_id}/acknowledge", status_code=204, dependencies=[needs("act")])
async def acknowledge_alert(alert_id: str, http: Request, context: Given) -> None:
    """Says that a person has seen an alert."""
    await acknowledge(context, alert_id, (await context.body(http, Action)).by)


def in_roster(context: Context, name: str) -> Aircraft:
    if (aircraft := context.dispatcher.rules.roster.get(name)) and context.access.covers_aircraft(aircraft):
        return aircraft
    raise Problem(404, "The roster has no such aircraft.")


def _bases(context: Context) -> dict[str, list[Aircraft]]:
    """A provider has only those that it shares with no other, since a hold grounds every aircraft there."""
    bases = context.dispatcher.rules.roster.bases
    return {name: based for name, based in bases.items() if all(map(context.access.covers_aircraft, based))}


def based_at(context: Context, name: str) -> list[Aircraft]:
    if based := _bases(context).get(plain(name)):
        return based
    raise Problem(404, "The roster has no such base. Its base_name column names them.")


async def set_hold(context: Context, base: str, hold: BaseHold) -> None:
    status = Status.out(time.time(), hold.ends_at or math.inf, hold.note)
    await context.dispatcher.submit(events.BaseHeld(at=0, by=hold.by, base=base, hold=status))


async def lift_hold(context: Context, base: str, by: str) -> None:
    await context.dispatcher.submit(events.BaseHoldLifted(at=0, by=by, base=base))


async def take_report(context: Context, aircraft: Aircraft, report: StatusReport) -> None:
    # A time in the future would never expire, and would outrank every true report until then.
    at = min(report.reported_at.timestamp(), time.time()) if report.reported_at else time.time()
    status = Status(**report.model_dump(exclude={"reported_at", "until", "by"}), reported_at=at, until=report.ends_at)
    await context.dispatcher.submit(events.StatusReported(at=0, by=report.by, aircraft=aircraft.name, status=status))


async def acknowledge(context: Context, alert_id: str, by: str) -> None:
    if context.access.is_limited:
        known = [each for _, each in context.alerts()] + [each for m in context.missions.values() for each in m.alerts]
        if all(each.id != alert_id for each in known):
            raise Problem(404, "There is no such alert.")
    try:
        await context.dispatcher.submit(events.AlertsAcknowledged(at=0, by=by, alert_ids=(alert_id,)))
    except Refused as error:
        raise Problem(404, "There is no such alert.") from error


def _aircraft(context: Context, aircraft: Aircraft) -> Json:
    draft = Draft(context.dispatcher.board, context.dispatcher.rules, time.time())
    status, presumed = draft.center.statuses.get(aircraft.name), presumed_out(draft, aircraft.name)
    holder = next((each for each in draft.missions.values() if each.assignment(aircraft.name)), None)
    return {
        "aircraft": aircraft.name,
        "provider": aircraft.provider,
        "class": aircraft.aircraft_class,
        "base": aircraft.base_name,
        "capabilities": list(aircraft.capabilities),
        "status": _status(status) | {"expired": not fresh_status(draft, aircraft.name)} if status else None,
        "out_of_service": why_out_of_service(draft, aircraft),
        "presumed_out": _period(presumed),
        "assigned": holder is not None,
        "request_id": holder.id if holder and context.access.covers(holder.jurisdiction) else None,
    }


def _base(context: Context, based: list[Aircraft]) -> Json:
    hold = hold_on(based[0], context.dispatcher.board.center.base_holds, time.time())
    return {"base": based[0].base_name, "aircraft": [each.name for each in based], "hold": _period(hold)}


def _status(status: Status) -> Json:
    until = timestamp(status.until) if status.until else None
    return status.model_dump(mode="json") | {"reported_at": timestamp(status.reported_at), "until": until}


def _period(status: Status | None) -> Json | None:
    return {name: _status(status)[name] for name in ("reported_at", "until", "note")} if status else None
