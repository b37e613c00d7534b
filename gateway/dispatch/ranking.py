"""Who is asked, in what order, and why."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import tzinfo
from types import MappingProxyType
from typing import Any

from gateway.dispatch.activation import advisories, facts_of, override
from gateway.dispatch.availability import why_last, why_out
from gateway.dispatch.conditions import Facts
from gateway.dispatch.daylight import is_night
from gateway.dispatch.fields import Model
from gateway.dispatch.fixes import Fix
from gateway.dispatch.policy import Advice, Policy, Tier
from gateway.dispatch.position import Position, bearing_deg, distance_nm
from gateway.dispatch.request import Request
from gateway.dispatch.roster import Aircraft, Roster, Status

_NOTHING: Mapping[str, Any] = MappingProxyType({})
_AT_BASE_NM = 2


class Candidate(Model):
    aircraft: str
    provider: str
    tier: str
    needs_go_ahead: bool = False
    manual: bool = False
    distance_nm: float | None = None
    bearing_deg: float | None = None
    """True, from the aircraft to the scene."""
    flight_minutes: float | None = None
    reason: str
    rule: str | None = None


class Exclusion(Model):
    aircraft: str
    reason: str
    rule: str | None = None


class Plan(Model):
    order: tuple[Candidate, ...] = ()
    excluded: tuple[Exclusion, ...] = ()
    advisories: tuple[Advice, ...] = ()


@dataclass
class _Entry:
    """An aircraft on its way through the ordering."""

    aircraft: Aircraft
    position: Position | None
    away: bool
    airborne: bool
    notes: list[str]
    distance: float | None = None
    bearing: float | None = None
    minutes: float | None = None
    reason: str = ""
    rule: str | None = None


def rank(
    request: Request,
    policy: Policy,
    roster: Roster,
    *,
    now: float,
    statuses: Mapping[str, Status] = _NOTHING,
    held: Mapping[str, str] = _NOTHING,
    last_asked: Mapping[str, float] = _NOTHING,
    presumed: Mapping[str, Status] = _NOTHING,
    base_holds: Mapping[str, Status] = _NOTHING,
    fixes: Mapping[str, Fix] = _NOTHING,
    zone: tzinfo | None = None,
) -> Plan:
    """Every aircraft of the roster, either in the order of calling or excluded with a reason."""
    facts = facts_of(request, policy)
    scene = request.location.coordinates
    tiers = [tier for tier in policy.tier if tier.applies(facts)]
    barred = [rule for rule in policy.never_called if rule.applies(facts)]
    members: dict[str, list[_Entry]] = {tier.name: [] for tier in tiers}
    excluded = []
    for aircraft in roster.aircraft:
        report = statuses.get(aircraft.name)
        status = report.as_of(now, policy.status_expires_minutes * 60) if report else None
        tier = next((tier for tier in tiers if tier.covers(aircraft)), None)
        causes = [(rule.reason, rule.rule) for rule in barred if rule.covers(aircraft)]
        causes += _obstacles(aircraft, held.get(aircraft.name), request, policy, roster)
        entry = _locate(aircraft, status, tracked(fixes.get(aircraft.name), status, now), scene, policy)
        if out := why_out(aircraft, status, base_holds, now, zone) or _dark_on_arrival(entry, scene, policy, now):
            causes.append((out, policy.cite("availability")))
        if tier and not causes:
            if report and not status:
                entry.notes.append("its last status report has expired")
            members[tier.name].append(entry)
        else:
            reason, rule = causes[0] if causes else ("No tier of this policy covers it.", None)
            excluded.append(Exclusion(aircraft=aircraft.name, reason=reason, rule=rule))
    order = [
        _candidate(entry, tier, facts)
        for tier in tiers
        for entry in _ordered(members[tier.name], tier, scene, policy, last_asked)
    ]
    doubts = {name: why_last(each, now, zone) for name, each in presumed.items() if each.as_of(now, 0)}
    order = _doubtful_last(order, doubts, policy.cite("presumed_out_minutes")) if doubts else order
    advice = _advice(request, policy, roster, facts, order)
    return Plan(order=tuple(order), excluded=tuple(excluded), advisories=tuple(advice))


def tracked(fix: Fix | None, status: Status | None, now: float) -> Fix | None:
    """The fix, if it is fresh and no position has been reported since."""
    overtaken = fix and status and status.position and status.reported_at > fix.at
    return fix if fix and fix.is_fresh(now) and not overtaken else None


def _obstacles(
    aircraft: Aircraft, taken: str | None, request: Request, policy: Policy, roster: Roster
) -> Iterator[tuple[str, str | None]]:
    lacking = [need.replace("_", " ") for need in request.needs if need not in aircraft.capabilities]
    if lacking and roster.lists_capabilities:
        yield f"It has no {' or '.join(lacking)} capability.", policy.cite("suitability")
    if aircraft.max_patient_lb and (weight := request.patient_lb) and weight > aircraft.max_patient_lb:
        reason = f"The patient's weight, {weight} lb, is over its limit of {aircraft.max_patient_lb} lb."
        yield reason, policy.cite("suitability")
    if taken is not None:
        yield taken, policy.cite("held")


def _dark_on_arrival(entry: _Entry, scene: Position | None, policy: Policy, now: float) -> str | None:
    if entry.aircraft.day_only and scene and is_night(scene, now + _minutes_to_arrive(entry, policy) * 60):
        return "It flies by day only, and would reach the scene at night."
    return None


def _minutes_to_arrive(entry: _Entry, policy: Policy) -> float:
    return (entry.minutes or 0) + (0 if entry.airborne else policy.launch_minutes)


def _doubtful_last(order: list[Candidate], doubts: Mapping[str, str], rule: str | None) -> list[Candidate]:
    """Last of those that can be called at once, so that no guess leaves a patient waiting for a go-ahead."""
    sure = [each for each in order if each.aircraft not in doubts]
    doubtful = [
        each.model_copy(update={"reason": f"{doubts[each.aircraft]} {each.reason}", "rule": rule or each.rule})
        for each in order
        if each.aircraft in doubts
    ]
    gate = next((index for index, each in enumerate(sure) if each.needs_go_ahead), len(sure))
    at_once = [each for each in doubtful if not each.needs_go_ahead]
    return [*sure[:gate], *at_once, *sure[gate:], *(each for each in doubtful if each.needs_go_ahead)]


def _locate(
    aircraft: Aircraft, status: Status | None, fix: Fix | None, scene: Position | None, policy: Policy
) -> _Entry:
    entry = _Entry(aircraft, aircraft.base, away=False, airborne=False, notes=[])
    if fix:
        entry.position, entry.airborne = fix.position, fix.airborne
        entry.away = fix.airborne or bool(aircraft.base and _gap_nm(fix.position, aircraft.base) > _AT_BASE_NM)
        entry.notes.append("airborne at its tracked position" if fix.airborne else "at its tracked position")
    elif status:
        moved = status.position and aircraft.base and _gap_nm(status.position, aircraft.base) > _AT_BASE_NM
        entry.away, entry.airborne = bool(status.away_from_base or status.airborne or moved), status.airborne
        if status.position and (moved or not status.away_from_base or not aircraft.base):
            entry.position = status.position
            entry.notes.append("airborne at its reported position" if status.airborne else "at its reported position")
        elif status.away_from_base:
            entry.position = None
            entry.notes.append("away from base")
        elif status.airborne:
            entry.notes.append("airborne with no reported position, so measured from its base")
    if scene and entry.position:
        entry.distance, entry.bearing = distance_nm(entry.position, scene), bearing_deg(entry.position, scene)
        entry.minutes = entry.distance / (aircraft.cruise_kt or policy.default_cruise_kt) * 60
    return entry


def _ordered(
    entries: list[_Entry], tier: Tier, scene: Position | None, policy: Policy, last_asked: Mapping[str, float]
) -> list[_Entry]:
    """Sorts are stable, so priority and then the roster's order settle every tie."""
    entries = sorted(entries, key=lambda e: math.inf if e.aircraft.priority is None else e.aircraft.priority)
    for entry in entries:
        priority = entry.aircraft.priority
        entry.rule = tier.rule
        entry.reason = "Roster order" if priority is None else f"Priority {priority}"
        if tier.order != "priority" and entry.distance is None:
            entry.reason += ", since its position is unknown" if scene else ", since the request has no coordinates"
    if tier.order == "priority" or scene is None:
        return entries

    def arrival(entry: _Entry) -> float:
        return _minutes_to_arrive(entry, policy)

    placed = [entry for entry in entries if entry.distance is not None]
    soonest = tier.order == "soonest"
    placed.sort(key=arrival if soonest else lambda entry: entry.distance or 0)
    for entry in placed:
        entry.reason = (
            f"Soonest first: about {arrival(entry):.0f} minutes to arrive"
            if soonest
            else f"Closest first: {entry.distance:.1f} nm from the scene"
        )
    if policy.rotation_nm is not None:
        placed = _rotated(placed, policy.rotation_nm, policy.cite("rotation_nm"), last_asked)
    entries = placed + [entry for entry in entries if entry.distance is None]
    return _area_first(entries, scene, policy) if tier.order == "operational_area" else entries


def _rotated(
    entries: list[_Entry], within_nm: float, rule: str | None, last_asked: Mapping[str, float]
) -> list[_Entry]:
    """Providers that stand together share the place of the best of them. The one asked longest ago goes first."""
    groups: list[list[_Entry]] = []
    cells: dict[tuple[int, int], list[list[_Entry]]] = {}
    for entry in entries:
        # Neighbors have nearly the same latitude and distance from the scene, so only adjoining cells are searched.
        ring = int((entry.distance or 0) // (within_nm + 1))
        band = int(entry.position.latitude * 60 // (within_nm + 1)) if entry.position else 0
        near = (group for i in (-1, 0, 1) for j in (-1, 0, 1) for group in cells.get((ring + i, band + j), ()))
        group = next((group for group in near if _together(group[0], entry, within_nm)), None)
        if group is None:
            groups.append(group := [])
            cells.setdefault((ring, band), []).append(group)
        group.append(entry)
    for group in groups:
        turns: dict[str, float] = {}
        for entry in group if len(group) > 1 else ():
            asked, provider = last_asked.get(entry.aircraft.name, -math.inf), entry.aircraft.provider_key
            turns[provider] = max(asked, turns.get(provider, asked))
        if len(turns) > 1:
            group.sort(key=lambda entry: turns[entry.aircraft.provider_key])
            for entry in group:
                entry.notes.append("takes turns with the providers based near it")
                entry.rule = rule or entry.rule
    return [entry for group in groups for entry in group]


def _together(a: _Entry, b: _Entry, within_nm: float) -> bool:
    if a.airborne or b.airborne or not (a.position and b.position):
        return False
    return _gap_nm(a.position, b.position) <= within_nm


def _gap_nm(a: Position, b: Position) -> float:
    """Flat-earth distance: good over a few miles, and far quicker than a geodesic."""
    east = ((a.longitude - b.longitude + 180) % 360 - 180) * math.cos(math.radians(a.latitude))
    return 60 * math.hypot(a.latitude - b.latitude, east)


def _area_first(entries: list[_Entry], scene: Position, policy: Policy) -> list[_Entry]:
    areas = {zone.provider: zone.name for zone in policy.zones if zone.provider and zone.holds(scene)}
    first, rest = [], []
    for entry in entries:
        area = next((name for provider, name in areas.items() if entry.aircraft.belongs_to(provider)), None)
        if area and not entry.away:
            entry.reason = f"The incident is in its provider's operational area, {area}"
            first.append(entry)
        else:
            if area:
                entry.notes.append("its operational area gives no precedence while it is away")
            rest.append(entry)
    return first + rest


def _candidate(entry: _Entry, tier: Tier, facts: Facts) -> Candidate:
    manual = not entry.aircraft.phones
    return Candidate(
        aircraft=entry.aircraft.name,
        provider=entry.aircraft.provider,
        tier=tier.name,
        needs_go_ahead=tier.go_ahead and not (tier.automatic_when and tier.automatic_when.holds(facts)),
        manual=manual,
        distance_nm=entry.distance,
        bearing_deg=entry.bearing,
        flight_minutes=entry.minutes,
        reason="; ".join([entry.reason, *entry.notes, *["a person must call it"] * manual]) + ".",
        rule=entry.rule,
    )


def _advice(request: Request, policy: Policy, roster: Roster, facts: Facts, order: list[Candidate]) -> Iterator[Advice]:
    criteria = advisories(facts, policy)
    yield from criteria
    if (against := override(request, policy)) and all(each.rule != against.rule for each in criteria):
        yield against
    if not request.location.coordinates:
        yield Advice(text="The request has no coordinates, so aircraft are called in priority order.")
    elif any(tier.order != "priority" for tier in policy.tier) and not any(a.base for a in roster.aircraft):
        yield Advice(text="The roster gives no bases, so aircraft with no reported position go in priority order.")
    if request.needs and not roster.lists_capabilities:
        needs = " and ".join(request.needs).replace("_", " ")
        yield Advice(text=f"The roster lists no capabilities. Confirm that the aircraft that accepts has {needs}.")
    if len(order) < request.aircraft_count:
        short = f"Only {len(order)} of the {request.aircraft_count} aircraft wanted" if order else "No aircraft"
        yield Advice(text=f"{short} can be called for this request.")
    for wanted in policy.wanted:
        if all(getattr(request, field) in (None, ()) for field in wanted.fields):
            yield Advice(rule=wanted.rule, text=f"The request does not give {wanted.what}.")
