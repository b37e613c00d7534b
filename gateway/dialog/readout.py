"""What a provider is told about a request, and in which order."""

from collections.abc import Iterable, Sequence

from gateway.dialog.bearings import bearing
from gateway.dialog.facts import as_facts
from gateway.dialog.passages import passages, warns
from gateway.dialog.phrasebook import Phrasebook
from gateway.dialog.spoken import cardinal, coordinates, digits
from gateway.dispatch.cascade.commands import Brief
from gateway.dispatch.places import Place
from gateway.dispatch.terms import Notation, Reason, WeatherAt
from gateway.dispatch.told import BACKGROUND, CONTACT, FLIGHT_FACTS, Values, outdated, values_of

_SAID_TOGETHER = (("nature", "multi_casualty"), ("patients", "patient_weight"))
_REMOVED = {
    "purpose": "transfer",
    "pick_up_at": "pick-up time",
    "contaminated": "contamination",
    "combative": "warning of a combative patient",
}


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
        return self._opening(self._request.nature, "nature")

    @property
    def place(self) -> str:
        return self._opening(self._request.location.description, "location")

    def introduction(self) -> list[str]:
        about = self._request.kind if self._brief.status == "asked" else "update"
        calling_back = self._brief.status == "asked" and self._brief.purpose == "recontact"
        return self._book.say("introduce", about=about, aircraft=self.aircraft, calling_back=calling_back)

    def reason(self, reason: Reason, weather_at: WeatherAt | None) -> str:
        return self._book.phrase("reason_words", reason=reason, weather_at=weather_at)

    def flight_facts(self, *, in_full: bool = False) -> list[str]:
        return self.fields(self._before_decision(), in_full=in_full) + self.others()

    def nothing_to_say(self) -> Values:
        """The flight facts that the read-out passes over, since the request has none."""
        return {name: self._values[name] for name in self._before_decision() if not self._sentences(_group(name)[0])}

    def essentials(self) -> list[str]:
        """What nobody accepts without hearing: a pick-up time, hazards, needs, and any correction."""
        corrected = [name for name in self._before_decision() if name in self._outdated]
        return self.fields(("pick_up_at", "hazards", "needs", "contaminated", "combative", *corrected))

    def contact(self) -> list[str]:
        instructions = self._book.speak(self._brief.policy.radio_instructions)
        return self.fields(CONTACT, in_full=True) + self._book.say("fact_radio_instructions", value=instructions)

    def background(self) -> list[str]:
        return self.fields(BACKGROUND) + self._book.say("reference", code=self.code, callback=self._book.callback)

    def about(self) -> list[str]:
        return self._book.say("about", nature=self.nature, place=self.place)

    def others(self) -> list[str]:
        """The other aircraft that may be in the air there."""
        here, nearby = (", ".join(map(self._book.speak, each)) for each in (self._brief.others, self._brief.nearby))
        said = self._book.say("fact_others", others=here) if here else []
        return said + (self._book.say("fact_nearby", others=nearby) if nearby else [])

    def amendment(self, fields: Iterable[str]) -> list[str]:
        return self._book.say("amendment", aircraft=self.aircraft) + self.fields(fields, changed=True, in_full=True)

    def coordinates(self, notation: Notation | None = None) -> list[str]:
        position = self._request.location.coordinates
        if not position:
            return self._book.say("fact_no_coordinates")
        latitude, longitude = coordinates(
            position.latitude, position.longitude, notation or self._brief.aircraft.notation
        )
        return self._book.say("fact_coordinates", latitude=latitude, longitude=longitude)

    def distance(self) -> list[str]:
        distance, course = self._brief.distance_nm, bearing(self._brief)
        if distance is None or course is None:
            return []
        said = f"{digits(course)} {self._brief.policy.bearings}"
        return self._book.say("fact_distance", distance=digits(max(1, round(distance))), bearing=said)

    def description(self) -> list[str]:
        """The place in words, in full."""
        return self._text("location", self._request.location.description, True, "fact_place", "place")

    def fields(self, names: Iterable[str], *, changed: bool = False, in_full: bool = False) -> list[str]:
        facts: list[str] = []
        for group in dict.fromkeys(map(_group, names)):
            sentences = self._sentences(group[0], in_full)
            if not sentences and (changed or any(name in self._outdated for name in group)):
                sentences = self._book.say("fact_removed", field=_REMOVED.get(group[0], group[0].replace("_", " ")))
            facts += self.telling(sentences, group)
        return facts

    def telling(self, sentences: Sequence[str], names: Iterable[str]) -> list[str]:
        """The sentences, marked as telling these fields as they now stand."""
        return as_facts(sentences, {name: self._values[name] for name in names})

    def _before_decision(self) -> tuple[str, ...]:
        """With whatever else was told, in answer to a question, and has changed since."""
        clinical = ("clinical",) if self._brief.policy.clinical_before_decision else ()
        answered = self._outdated if self._brief.status == "asked" else ()
        return (*FLIGHT_FACTS, *clinical, *answered)

    def _sentences(self, name: str, in_full: bool = False) -> list[str]:
        say, request = self._book.say, self._request
        match name:
            case "kind":
                return say("fact_kind", standby=self.standby, aircraft=self.aircraft)
            case "purpose" | "contaminated" | "combative":
                return say(f"fact_{name}") if self._values[name] else []
            case "nature":
                return self._text(
                    name, request.nature, in_full, "fact_nature", name, multi_casualty=request.multi_casualty
                )
            case "location":
                place = self._text(name, request.location.description, in_full, "fact_place", "place")
                return place + self.distance() + self.coordinates()
            case "patients":
                patients = cardinal(request.patients) if request.patients else None
                pounds = digits(request.patient_lb) if request.patient_lb else None
                return say("fact_patients", patients=patients, pounds=pounds) if patients or pounds else []
            case "pick_up_at":
                if not (due := self._brief.pick_up):
                    return []
                return say("fact_pick_up", time=digits(f"{due.at:%H%M}"), day=due.day)
            case "needs":
                needs = ", ".join(need.replace("_", " ") for need in request.needs)
                return say("fact_needs", needs=needs) if needs else []
        if listed := self._brief.places.get(name):
            return self._listed(name, listed)
        value = getattr(request, name, None) or (self._brief.policy.default_frequency if name == "frequency" else None)
        return self._text(name, value, in_full or name == "hazards", f"fact_{name}", "value")

    def _listed(self, name: str, place: Place) -> list[str]:
        """A place from the center's list. Its coordinates are introduced, or they could be taken for the scene's."""
        at, say = place.position, self._book.say
        latitude, longitude = coordinates(at.latitude, at.longitude, self._brief.aircraft.notation)
        return [
            *self._text(name, place.name, True, f"fact_{name}", "value"),
            *say("fact_position", place=name.replace("_", " "), latitude=latitude, longitude=longitude),
            *self._text(name, place.notes, True, "fact_more", "value"),
        ]

    def _text(self, name: str, text: str | None, in_full: bool, prompt: str, slot: str, **values: object) -> list[str]:
        """Free text as sentences of a breath or two. Unless `in_full`, only the first and any that warn are kept."""
        parts = passages(text or "")
        if not parts:
            return []
        more = [each for each in parts[1:] if in_full or warns(each)]
        sentences = self._book.say(prompt, **{slot: self._book.speak(parts[0], name)}, **values)
        sentences += [said for each in more for said in self._book.say("fact_more", value=self._book.speak(each, name))]
        return sentences + (self._book.say("fact_cut") if len(more) < len(parts) - 1 else [])

    def _opening(self, text: str | None, name: str) -> str:
        return self._book.speak("".join(passages(text or "")[:1]), name)
