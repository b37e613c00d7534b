"""What a provider is told about a request, and in which order."""

from collections.abc import Iterable

from gateway.dialog.facts import as_facts
from gateway.dialog.phrasebook import Phrasebook
from gateway.dialog.spoken import cardinal, coordinates, digits
from gateway.dispatch.cascade.commands import Brief
from gateway.dispatch.cascade.state import Turndown
from gateway.dispatch.position import heading
from gateway.dispatch.terms import Reason, WeatherAt
from gateway.dispatch.told import BACKGROUND, CONTACT, FLIGHT_FACTS, Values, outdated, values_of

_SAID_TOGETHER = (("nature", "multi_casualty"), ("patients", "patient_weight"))
_REMOVED = {"purpose": "transfer", "contaminated": "contamination", "combative": "warning of a combative patient"}


def _group(name: str) -> tuple[str, ...]:
    return next((group for group in _SAID_TOGETHER if name in group), (name,))


class Readout:
    """A brief as sentences. `told` is what the provider was last told, so that what no longer applies is said too."""

    def __init__(self, book: Phrasebook, brief: Brief, told: Values | None = None) -> None:
        self._book = book
        self._brief = brief
        self._request = brief.request
        self._values = values_of(brief.request)
        self._outdated = outdated(told or {}, self._values)
        self.aircraft = book.speak(brief.aircraft.name)
        self.standby = brief.request.kind == "standby"
        self.code = digits(brief.code)

    @property
    def nature(self) -> str:
        return self._book.speak(self._request.nature, "nature")

    @property
    def place(self) -> str:
        return self._book.speak(self._request.location.description, "location")

    def introduction(self) -> list[str]:
        about = self._request.kind if self._brief.status == "asked" else "update"
        return self._book.say("introduce", about=about, aircraft=self.aircraft)

    def turndown(self, turndown: Turndown, now: float) -> list[str]:
        minutes = int((now - turndown.at) // 60)
        ago = self._book.phrase(
            "ago",
            minutes=cardinal(minutes) if minutes > 0 else None,
            hours=cardinal(minutes // 60) if minutes >= 120 else None,
        )
        return self._book.say(
            "turndown",
            provider=self._book.speak(turndown.provider),
            aircraft=self._book.speak(turndown.aircraft),
            aborted=turndown.aborted,
            nearby=not turndown.is_about(self._request),
            ago=ago,
            reason=self.reason(turndown.reason, turndown.weather_at),
        )

    def reason(self, reason: Reason, weather_at: WeatherAt | None) -> str:
        return self._book.phrase("reason_words", reason=reason, weather_at=weather_at)

    def flight_facts(self) -> list[str]:
        return self._fields(self._before_decision()) + self.others()

    def nothing_to_say(self) -> Values:
        """The flight facts that the read-out passes over, since the request has none."""
        return {name: self._values[name] for name in self._before_decision() if not self._sentences(_group(name)[0])}

    def essentials(self) -> list[str]:
        """What nobody accepts without hearing: hazards, needs, and whatever corrects something that they were told."""
        corrected = [name for name in self._before_decision() if name in self._outdated]
        return self._fields(("hazards", "needs", "contaminated", "combative", *corrected))

    def contact(self) -> list[str]:
        instructions = self._book.speak(self._brief.policy.radio_instructions)
        return self._fields(CONTACT) + self._book.say("fact_radio_instructions", value=instructions)

    def background(self) -> list[str]:
        return self._fields(BACKGROUND) + self._book.say("reference", code=self.code, callback=self._book.callback)

    def about(self) -> list[str]:
        return self._book.say("about", nature=self.nature, place=self.place)

    def others(self) -> list[str]:
        names = ", ".join(self._book.speak(name) for name in self._brief.others)
        return self._book.say("fact_others", others=names) if names else []

    def amendment(self, fields: Iterable[str]) -> list[str]:
        return self._book.say("amendment", aircraft=self.aircraft) + self._fields(fields, changed=True)

    def coordinates(self) -> list[str]:
        position = self._request.location.coordinates
        if not position:
            return self._book.say("fact_no_coordinates")
        latitude, longitude = coordinates(position.latitude, position.longitude, self._brief.aircraft.notation)
        return self._book.say("fact_coordinates", latitude=latitude, longitude=longitude)

    def _before_decision(self) -> tuple[str, ...]:
        return (*FLIGHT_FACTS, "clinical") if self._brief.policy.clinical_before_decision else FLIGHT_FACTS

    def _fields(self, names: Iterable[str], *, changed: bool = False) -> list[str]:
        facts: list[str] = []
        for group in dict.fromkeys(map(_group, names)):
            sentences = self._sentences(group[0])
            if not sentences and (changed or any(name in self._outdated for name in group)):
                sentences = self._book.say("fact_removed", field=_REMOVED.get(group[0], group[0].replace("_", " ")))
            facts += as_facts(sentences, {name: self._values[name] for name in group})
        return facts

    def _sentences(self, name: str) -> list[str]:
        say, request = self._book.say, self._request
        match name:
            case "kind":
                return say("fact_kind", standby=self.standby, aircraft=self.aircraft)
            case "purpose" | "contaminated" | "combative":
                return say(f"fact_{name}") if self._values[name] else []
            case "nature":
                return say("fact_nature", nature=self.nature, multi_casualty=request.multi_casualty)
            case "location":
                return say("fact_place", place=self.place) + self._distance() + self.coordinates()
            case "patients":
                patients = cardinal(request.patients) if request.patients else None
                pounds = digits(request.patient_lb) if request.patient_lb else None
                return say("fact_patients", patients=patients, pounds=pounds) if patients or pounds else []
            case "needs":
                needs = ", ".join(need.replace("_", " ") for need in request.needs)
                return say("fact_needs", needs=needs) if needs else []
        value = getattr(request, name, None) or (self._brief.policy.default_frequency if name == "frequency" else None)
        return say(f"fact_{name}", value=self._book.speak(value, name)) if isinstance(value, str) else []

    def _distance(self) -> list[str]:
        distance, bearing = self._brief.distance_nm, self._brief.bearing_deg
        if distance is None or bearing is None:
            return []
        return self._book.say(
            "fact_distance", distance=digits(max(1, round(distance))), bearing=digits(heading(bearing))
        )
