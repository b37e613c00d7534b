"""What a provider reads about a request, in a text or behind its link. Clinical details are never among it."""

import re
from collections.abc import Iterable, Mapping

from gateway.dialog.bearings import bearing
from gateway.dialog.phrasebook import ENVIRONMENT, Phrasebook
from gateway.dialog.turndowns import alike
from gateway.dispatch import told
from gateway.dispatch.cascade.commands import Brief
from gateway.dispatch.cascade.records import Turndown
from gateway.dispatch.terms import Reason, WeatherAt
from gateway.sms.gsm import to_gsm
from gateway.sms.notations import written

CONDITIONS = (
    *("purpose", "pick_up_at", "needs", "contaminated", "combative", "hazards", "landing_zone"),
    *("terrain", "wind", "visibility", "temperature", "destination"),
)
BACKGROUND = tuple(name for name in told.BACKGROUND if name != "clinical")
_AMENDABLE = (*told.FLIGHT_FACTS, *told.CONTACT, *BACKGROUND)
# With these limits an offer stays under Twilio's 1,600 characters. The link has every word.
_LONGEST_FIELD = 90
_LONGEST_HAZARDS = 240
_LONGEST_NAME = 30


def details(brief: Brief, names: Iterable[str]) -> list[tuple[str, str]]:
    """A label and a value for each of the fields that has one."""
    return [(name.replace("_", " ").capitalize(), value) for name in names if (value := _value(brief, name))]


def _value(brief: Brief, name: str) -> str | None:
    request = brief.request
    match name:
        case "location":
            position = request.location.coordinates
            parts = (position and written(position, brief.aircraft.notation), request.location.description)
            return ", ".join(part for part in parts if part)
        case "needs":
            return ", ".join(request.needs).replace("_", " ")
        case "frequency":
            return request.frequency or brief.policy.default_frequency
        case "multi_casualty" | "contaminated" | "combative":
            return "yes" if told.values_of(request)[name] else None
        case "purpose":
            return "interfacility transfer" if told.values_of(request)[name] else None
        case "pick_up_at":
            return f"{due.at:%H:%M} {due.day}, scheduled" if (due := brief.pick_up) else None
    if place := brief.places.get(name):
        return ", ".join(filter(None, (written(place.position, brief.aircraft.notation), place.name, place.notes)))
    value = getattr(request, name)
    return None if value is None else str(value)


def _short(text: str | None, longest: int = _LONGEST_FIELD) -> str:
    text = to_gsm(text or "")
    return text if len(text) <= longest else f"{text[:longest]}...(more at link)"


class Wording:
    def __init__(self, templates: Mapping[str, str], spoken: Phrasebook, center: str, callback: str) -> None:
        self._templates = {name: ENVIRONMENT.from_string(source) for name, source in templates.items()}
        self._spoken = spoken
        self.center = center
        self.callback = re.sub(r"^\+1(\d{3})(\d{3})(\d{4})$", r"\1-\2-\3", callback)

    def text(self, name: str, brief: Brief | None = None, **values: object) -> str:
        shared: dict[str, object] = {"center": self.center, "callback": self.callback}
        if brief:
            request = brief.request
            about = (_short(request.nature), _short(request.location.description))
            shared |= {
                "aircraft": brief.aircraft.name,
                "standby": request.kind == "standby",
                "about": ", ".join(part for part in about if part),
                "reference": brief.code,
                "assigned_elsewhere": brief.assigned_elsewhere,
            }
        lines = to_gsm(self._templates[name].render(shared | values)).splitlines()
        return "\n".join(" ".join(line.split()) for line in lines if line.strip())

    def reason(self, reason: Reason, weather_at: WeatherAt | None) -> str:
        return self._spoken.phrase("reason_words", reason=reason, weather_at=weather_at)

    def turndowns(self, brief: Brief, turndowns: Iterable[Turndown], now: float) -> list[str]:
        return [
            self.text(
                "turndown",
                provider=each.provider[:_LONGEST_NAME],
                minutes=max(0, int((now - each.at) // 60)),
                reason=self.reason(each.reason, each.weather_at),
                aborted=each.aborted,
                nearby=not each.is_about(brief.request),
                times=len(earlier) + 1 if earlier else None,
            )
            for *earlier, each in alike(brief, list(turndowns))
        ]

    def facts(self, brief: Brief) -> str:
        request, position = brief.request, brief.request.location.coordinates
        return self.text(
            "facts",
            multi_casualty=request.multi_casualty,
            nature=_short(request.nature),
            place=_short(request.location.description),
            coordinates=written(position, brief.aircraft.notation) if position else "No coordinates yet",
            distance=brief.distance_nm is not None and max(1, round(brief.distance_nm)),
            bearing=f"{bearing(brief)}{brief.policy.bearings[0].upper()}",
            patients=request.patients,
            pounds=request.patient_lb,
            conditions=self.lines(brief, CONDITIONS),
        )

    def lines(self, brief: Brief, names: Iterable[str]) -> str:
        return "\n".join(
            f"{label}: {_short(value, _LONGEST_HAZARDS if label == 'Hazards' else _LONGEST_FIELD)}"
            for label, value in details(brief, names)
        )

    def changes(self, brief: Brief, fields: Iterable[str]) -> str:
        """Empty if only what is never texted has changed."""
        names = [name for name in fields if name in _AMENDABLE]
        return "\n".join(
            self.lines(brief, [name]) or f"{name.replace('_', ' ').capitalize()}: none now" for name in names
        )
