"""`rotorcall plan`: who would be called for a request, and what they would hear. It places no call."""

import json
import sys
import textwrap
from datetime import datetime
from enum import StrEnum
from itertools import groupby
from pathlib import Path
from typing import Annotated, Any

import typer

from gateway.config.mappings import load_mapping
from gateway.config.policies import example_roster, load_policy
from gateway.config.rosters import load_roster
from gateway.dispatch.cascade.rules import Rules, Timing
from gateway.dispatch.fields import tidy
from gateway.dispatch.policy import Policy
from gateway.dispatch.position import heading
from gateway.dispatch.ranking import Candidate, Plan, rank
from gateway.dispatch.request import Request
from gateway.errors import InputError
from gateway.files import parse_json, read_bytes
from gateway.intake import validation
from gateway.intake.documents import LARGEST_MESSAGE
from gateway.intake.reading import Reading
from gateway.service.preview import first_script


class WeightUnit(StrEnum):
    lb = "lb"
    kg = "kg"


def run(
    request: Annotated[
        Path, typer.Argument(help="A request as JSON or, with --mapping, a CAD's message. - is standard input.")
    ],
    policy: Annotated[str, typer.Option(help="A shipped policy's name, or a policy file.")],
    roster: Annotated[Path | None, typer.Option(help="CSV, TSV or xlsx. By default, the policy's own.")] = None,
    mapping: Annotated[str | None, typer.Option(help="A shipped mapping's name, or a mapping file.")] = None,
    weight_unit: Annotated[WeightUnit | None, typer.Option(help="The unit of a weight that has none.")] = None,
    service_area_nm: Annotated[float, typer.Option(min=1, help="Refuse a scene farther from every base.")] = 300,
    at: Annotated[
        datetime | None,
        typer.Option(formats=["%Y-%m-%dT%H:%M%z", "%Y-%m-%dT%H:%M"], help="For duty hours and night. By default, now."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Show who would be called for a request, and what the first provider would hear. It places no call.

    It shows every tier in order, who is left out and why, and the advisories. It takes every aircraft to be available
    at its base, and does not read `rotorcall.toml`. With `--mapping`, the JSON adds `action` (`request`, `ignored`,
    `questioned`, `cancelled` or `closed`), the `request` as read, and `doubts`.
    """
    rules = load_policy(policy)
    roster = roster or example_roster(policy)
    if roster is None:
        raise InputError(f"{policy}: roster: the policy names none; give one with --roster")
    fleet = load_roster(roster)
    piped = str(request) == "-"
    source = "standard input" if piped else str(request)
    data = sys.stdin.buffer.read(LARGEST_MESSAGE + 1) if piped else read_bytes(request, LARGEST_MESSAGE + 1)
    center = validation.Center(fleet, weight_unit and weight_unit.value, service_area_nm)
    doubts: tuple[str, ...] = ()
    if mapping:
        found, valid = validation.read_message(data, load_mapping(mapping), center, source, request.name)
        if no_calls := validation.why_no_calls(found):
            return print(_no_calls(rules, *no_calls, found, as_json=as_json))
        wanted, doubts = validation.first_request(valid, center, source)
    else:
        wanted = _read_request(data, source, center)
    at = at or datetime.now().astimezone()
    plan = rank(wanted, rules, fleet, now=at.timestamp(), zone=at.tzinfo)
    warnings = Rules(rules, fleet, Timing()).warnings
    script = first_script(wanted, rules, fleet, plan)
    read_as = wanted.model_dump(mode="json", exclude_defaults=True)
    if as_json:
        mapped = {"action": "request", "request": read_as, "doubts": doubts} if mapping else {}
        return print(json.dumps(_as_json(wanted, rules, plan, script) | {"warnings": warnings} | mapped, indent=2))
    if mapping:
        print("Read as", *(f"  {name}: {value}" for name, value in read_as.items()), "", sep="\n")
    if doubts:
        print("A person would be alerted", *(f"  {each}" for each in doubts), "", sep="\n")
    return print(_as_text(wanted, rules, plan, script, warnings))


def _no_calls(policy: Policy, action: str, meaning: str, found: Reading, *, as_json: bool) -> str:
    if as_json:
        nothing: dict[str, Any] = {"location": None, "order": [], "excluded": [], "advisories": [], "script": ""}
        read = {"action": action, "fields": found.fields, "doubts": [found.question] if found.question else []}
        return json.dumps({"policy": policy.name, **nothing, **read}, indent=2)
    fields = (f"  {name}: {tidy(str(value))}" for name, value in found.fields.items())
    return "\n".join([f"This message {meaning}", *fields])


def _read_request(data: bytes, source: str, center: validation.Center) -> Request:
    if len(data) > LARGEST_MESSAGE:
        raise InputError(f"{source}: is over the limit of {LARGEST_MESSAGE} bytes")
    document = parse_json(data, source)
    if not isinstance(document, dict):
        raise InputError(f"{source}: must be one JSON object, with incident, agency, nature and location")
    return validation.checked(document, center, source)


def _as_json(request: Request, policy: Policy, plan: Plan, script: str) -> dict[str, Any]:
    scene = request.location.coordinates
    return {
        "policy": policy.name,
        "location": scene.model_dump() if scene else None,
        "order": [_rounded(candidate) for candidate in plan.order],
        "excluded": [exclusion.model_dump() for exclusion in plan.excluded],
        "advisories": [str(advice) for advice in plan.advisories],
        "script": script,
    }


def _rounded(candidate: Candidate) -> dict[str, Any]:
    fields = {key: round(value, 2) if isinstance(value, float) else value for key, value in candidate}
    return fields | {"bearing_deg": fields["bearing_deg"] and fields["bearing_deg"] % 360}


def _as_text(request: Request, policy: Policy, plan: Plan, script: str, warnings: list[str]) -> str:
    place = " / ".join(str(part) for _, part in request.location if part)
    lines = [f"Policy: {policy.title}{' (an example)' * policy.example}", f"Scene:  {place}"]
    for tier, members in groupby(enumerate(plan.order, 1), key=lambda member: member[1].tier):
        lines += ["", f"Tier: {tier}"]
        for number, candidate in members:
            lines += [f"  {number}. {_summary(candidate)}", f"     {_cited(candidate.reason, candidate.rule)}"]
    sections = {
        "Not called": [f"{each.aircraft}: {_cited(each.reason, each.rule)}" for each in plan.excluded],
        "Advisories": [str(advice) for advice in plan.advisories],
        "About the roster": warnings,
        "The first provider would hear": [row for line in script.splitlines() for row in textwrap.wrap(line, 100)],
    }
    for title, rows in sections.items():
        lines += ["", title, *(f"  {row}" for row in rows)] if rows else []
    return "\n".join(lines)


def _summary(candidate: Candidate) -> str:
    text = f"{candidate.aircraft} ({candidate.provider})"
    if candidate.distance_nm is not None and candidate.bearing_deg is not None:
        text += f", {candidate.distance_nm:.1f} nm, bearing {heading(candidate.bearing_deg)} true"
        text += f", {candidate.flight_minutes:.0f} min in flight"
    return text + " [waits for a go-ahead]" * candidate.needs_go_ahead + " [call by hand]" * candidate.manual


def _cited(reason: str, rule: str | None) -> str:
    return f"{reason} ({rule})" if rule else reason
