"""What the response link's page says: the instruction, the flight, and what has changed since it was read."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from pathlib import Path
from typing import Literal, Self, get_args

import jinja2

from gateway.dialog.bearings import bearing
from gateway.dialog.meaning import Meaning
from gateway.dispatch.cascade.commands import Brief
from gateway.dispatch.cascade.state import Mission
from gateway.dispatch.terms import Reason, WeatherAt
from gateway.dispatch.told import CONTACT, values_of
from gateway.sms import notations
from gateway.sms.wording import BACKGROUND, CONDITIONS, Wording, details

FOLDER = Path(__file__).parent / "page"
LONGEST_ETA = 360
_PLACES: tuple[WeatherAt, ...] = get_args(WeatherAt)
_OTHER_REASONS: list[Reason] = [each for each in get_args(Reason) if each != "weather"]
REASONS = {f"weather_{place}": Meaning("decline", "weather", place) for place in _PLACES} | {
    reason: Meaning("decline", reason) for reason in _OTHER_REASONS
}
_RELEASES = {
    "filled": "Another aircraft has it.",
    "cancelled": "It is cancelled.",
    "reassigned": "Your aircraft is needed for a different incident.",
}

Expired = Literal["unknown", "assigned", "was_assigned", "unassigned", "unsure"]
"""What a link that no longer works can still say of its aircraft."""


@dataclass(frozen=True)
class Seen:
    """What a page showed of a request: how many amendments it knew of, and which turndowns."""

    revision: int
    told: tuple[str, ...]

    @classmethod
    def of(cls, brief: Brief) -> Self:
        return cls(brief.revision, tuple(each.id for each in brief.turndowns))

    @classmethod
    def read(cls, fields: Mapping[str, str], prefix: str = "") -> Self:
        """A page that does not say what it showed has shown the request as it first came."""
        revision = fields.get(f"{prefix}revision", "")
        told = tuple(fields.get(f"{prefix}told", "").split())
        return cls(int(revision) if revision.isdecimal() and len(revision) < 9 else 0, told)


@dataclass(frozen=True)
class Banner:
    """The aircraft's instruction, in words."""

    tone: Literal["go", "stop", "plain"]
    headline: str
    detail: str = ""


@dataclass(frozen=True)
class _Row:
    label: str
    value: str
    changed: bool


class LinkPage:
    def __init__(self, wording: Wording, zone: tzinfo | None) -> None:
        """With no zone, times are in the machine's own."""
        self._wording = wording
        self._zone = zone
        environment = jinja2.Environment(
            loader=jinja2.FileSystemLoader(FOLDER), autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
        )
        environment.globals |= {"center": wording.center, "callback": wording.callback}
        self._live, self._closed = environment.get_template("link.html"), environment.get_template("closed.html")

    def closed(self, why: Expired | Literal["unavailable"], now: float, *, answered: bool) -> str:
        """It shows nothing of the request."""
        return self._closed.render(why=why, answered=answered, as_of=self._time(now, "%H:%M:%S %Z"))

    def live(
        self,
        mission: Mission,
        brief: Brief,
        now: float,
        *,
        since: Seen | None = None,
        read: Seen | None = None,
        problem: str | None = None,
        form: Mapping[str, str] | None = None,
    ) -> str:
        """What has changed after `since` is marked. What has changed after `read` is also put before the answer."""
        current, held = Seen.of(brief), mission.assignment(brief.aircraft.name)
        since, read = since or current, read or current
        checking = brief.checking_until if brief.instruction == "answer" else None
        return self._live.render(
            brief=brief,
            standby=brief.request.kind == "standby",
            banner=self._banner(mission, brief, now),
            seconds_left=checking and max(0, checking - now),
            current=current,
            since=since,
            problem=problem,
            form=form or {},
            old_turndowns=self._turndowns(brief, since, now, new=False),
            new_turndowns=self._turndowns(brief, since, now, new=True),
            rows=_rows(mission, brief, since),
            moved="position" in _changed(mission, since),
            news=self._news(mission, brief, read, now),
            takes_eta=brief.instruction != "answer" and held is not None and not held.has_reached("on_scene"),
            coordinates=_coordinates(brief),
            reasons={
                key: self._wording.reason(each.reason or "other", each.weather_at) for key, each in REASONS.items()
            },
            longest_eta=LONGEST_ETA,
            as_of=self._time(now, "%H:%M:%S %Z"),
        )

    def refusal(self, what: str, mission: Mission, brief: Brief, seen: Seen, now: float) -> str:
        """`what`, then whatever the page that was answered had missed."""
        return "\n".join([what, *self._news(mission, brief, seen, now)])

    def _news(self, mission: Mission, brief: Brief, seen: Seen, now: float) -> list[str]:
        lines = self._turndowns(brief, seen, now, new=True)
        lines += [f"{each.label}: {each.value}" for each in _rows(mission, brief, seen) if each.changed]
        if "position" in _changed(mission, seen):
            halves = next((halves for _, halves in _coordinates(brief)), ["None now"])
            lines.append("Coordinates: " + " ".join(half.replace(" ", "\N{NO-BREAK SPACE}") for half in halves))
        return lines

    def _turndowns(self, brief: Brief, seen: Seen, now: float, *, new: bool) -> list[str]:
        return self._wording.turndowns(
            brief, [each for each in brief.turndowns if (each.id not in seen.told) == new], now
        )

    def _banner(self, mission: Mission, brief: Brief, now: float) -> Banner:
        held, standby = mission.assignment(brief.aircraft.name), brief.request.kind == "standby"
        if brief.instruction == "do_not_fly":
            return _not_assigned(mission, brief)
        if held and brief.instruction != "answer":
            headline = "Assigned." if brief.instruction == "fly" else "On stand-by. Do not launch."
            if held.has_reached("on_scene"):
                return Banner("go", f"{headline} {held.stage.replace('_', ' ').capitalize()}.")
            if held.eta_minutes is None:
                return Banner("go", headline)
            due = f"Due at {self._time(held.eta_at)}." if held.eta_at else ""
            return Banner("go", f"{headline} {'Flight time' if standby else 'ETA'} {held.eta_minutes} min.", due)
        caution = "Stand-by only. Do not launch." if standby else "Not assigned yet."
        if held:
            caution = "Your stand-by is now wanted as a response. Do not launch until you are assigned."
        if not (until := brief.checking_until):
            return Banner("plain", caution)
        minutes = max(1, math.ceil((until - now - 1) / 60))
        return Banner("plain", "Checking weather.", f"About {minutes} min left, until {self._time(until)}. {caution}")

    def _time(self, at: float, pattern: str = "%H:%M %Z") -> str:
        return datetime.fromtimestamp(at, UTC).astimezone(self._zone).strftime(pattern)


def _not_assigned(mission: Mission, brief: Brief) -> Banner:
    name, why = brief.aircraft.name, _RELEASES.get(brief.release or "", "")
    last = mission.last_attempt(name)
    held = [each for each in (*mission.assignments, *mission.released) if each.aircraft == name]
    ended = max(held, key=lambda each: each.ended_at or 0, default=None)
    if ended and ended.ended_by == "completed":
        return Banner("plain", "The stand-by is over." if ended.kind == "standby" else "This flight is complete.")
    if last and last.condition == "already_flying":
        # Someone else may have launched it, and it is not for us to turn it back.
        said = "You said that it is already on this call. Call us, and say who launched it."
        return Banner("plain", f"We have not assigned {name}.", f"{why} {said}".strip())

    tone: Literal["plain", "stop"] = "stop"
    wanted = mission.open_slots and brief.release != "reassigned" and name not in mission.barred
    first, call = "Not assigned.", "If you can still take it, call us." if wanted else ""
    # A pilot who has said no is never urged to think again.
    if last and last.outcome == "declined":
        tone, first, call = "plain", "Your turndown is recorded. Not assigned.", "If you did not mean that, call us."
    elif ended and ended.ended_by == "aborted":
        first, call = "Your abort is recorded.", "If you did not mean that, call us."
    elif ended:
        first, call = "STAND DOWN.", ""
    elsewhere = "Your other assignment is not affected." if brief.assigned_elsewhere else ""
    return Banner(tone, f"{first} Do not fly to this incident.", " ".join(filter(None, (why, call, elsewhere))))


def _changed(mission: Mission, since: Seen) -> set[str]:
    """The fields that have had another value since. The location's two parts are "place" and "position"."""

    def parts(location: str) -> set[tuple[str, str]]:
        found = re.fullmatch(r"(.*?)( \([-\d.e]+, [-\d.e]+\))?", location, re.DOTALL)
        assert found
        return {("place", found[1]), ("position", found[2] or "")}

    now = parts(values_of(mission.request)["location"])
    earlier = [parts(each["location"]) for each in mission.changes[since.revision :] if "location" in each]
    return {*mission.changed_since(since.revision), *(name for each in earlier for name, _ in each - now)}


def _rows(mission: Mission, brief: Brief, since: Seen) -> list[_Row]:
    """A value that has been taken away keeps its row, or its going would not be seen."""
    request, changed = brief.request, _changed(mission, since)
    rows: list[_Row] = []

    def add(label: str, value: object, *fields: str) -> None:
        if value or not changed.isdisjoint(fields):
            rows.append(_Row(label, str(value or "None now"), not changed.isdisjoint(fields)))

    if "kind" in changed and request.kind == mission.request.kind:
        add("Request", "Stand-by" if request.kind == "standby" else "Response", "kind")
    add("Incident", f"{'Multi-casualty: ' * request.multi_casualty}{request.nature}", "nature", "multi_casualty")
    add("Place", request.location.description, "place")
    if brief.distance_nm is not None:
        add("From you", f"{brief.distance_nm:.0f} nm, bearing {bearing(brief)} {brief.policy.bearings}", "position")
    add("Patients", request.patients, "patients")
    add("Weight", request.patient_lb and f"{request.patient_lb} lb", "patient_weight")
    assigned = brief.instruction in ("fly", "stand_by")
    for name in (*CONDITIONS, *((*CONTACT, *BACKGROUND) if assigned else ())):
        add(name.replace("_", " ").capitalize(), next((value for _, value in details(brief, [name])), None), name)
    add("Also assigned" if brief.instruction != "do_not_fly" else "Assigned", ", ".join(brief.others))
    add("Flying nearby", ", ".join(brief.nearby))
    add("Reference", assigned and brief.code)
    return rows


def _coordinates(brief: Brief) -> list[tuple[str, list[str]]]:
    """Each notation, the aircraft's own first. Latitude and longitude are apart, so that a line breaks between them."""
    if not (position := brief.request.location.coordinates):
        return []
    preferred = sorted(notations.NAMES, key=lambda notation: notation != brief.aircraft.notation)
    return [(notations.NAMES[each], re.split(r"(?<=[NS]) ", notations.written(position, each))) for each in preferred]
