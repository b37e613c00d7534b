"""Answers to a provider's questions. They come from the request and weather reports. What is unknown is passed on."""

import math
from collections.abc import Mapping, Sequence
from typing import cast, get_args

from gateway.dialog import facts
from gateway.dialog.conversation import Conversation
from gateway.dialog.meaning import Fact, Meaning
from gateway.dialog.spelling import spelled
from gateway.dialog.spoken import cardinal
from gateway.dialog.turndowns import alike, disclosure, one_by_one
from gateway.dialog.weather import nearest_reports
from gateway.dispatch.cascade import events
from gateway.dispatch.terms import Notation
from gateway.dispatch.told import values_of

QUESTION_KEYS = {
    "4": Meaning("repeat", topic="coordinates"),
    "5": Meaning("ask", topic="patients"),
    "6": Meaning("ask", topic="turndowns"),
    "7": Meaning("ask", topic="landing_zone"),
    "8": Meaning("ask", topic="ground_contact"),
    "9": Meaning("repeat", topic="place", manner="slower", converted=True),
}
# A key stands for several questions.
_BY_KEY: Mapping[Fact, tuple[Fact, ...]] = {
    "patients": ("nature", "patients", "weight", "clinical", "destination"),
    "landing_zone": ("place", "distance", "landing_zone", "hazards", "weather"),
    "ground_contact": ("ground_contact", "frequency", "agency", "incident"),
}
# The fields of which one must be known, and those that are said with them.
_FIELDS: Mapping[Fact, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "weight": (("patient_weight",), ()),
    "patients": (("patients",), ()),
    "ground_contact": (("ground_contact",), ("frequency", "tone")),
    "frequency": (("frequency",), ("tone",)),
    "landing_zone": (("landing_zone",), ("terrain",)),
    "hazards": (("hazards",), ("contaminated", "combative")),
    "clinical": (("clinical",), ("contaminated", "combative")),
    "weather": (("wind", "visibility", "temperature"), ()),
    "destination": (("destination",), ()),
    "nature": (("nature",), ("purpose", "pick_up_at")),
    "other_units": (("other_units",), ()),
}
_NAMED = ("location", "landing_zone", "ground_contact", "destination", "agency", "incident_name", "cross_streets")
_NOTATIONS: tuple[Notation, ...] = get_args(Notation)


def is_question(meaning: Meaning) -> bool:
    """Whether it asks for something that `answer` can give."""
    return meaning.intent in ("ask", "repeat") and (meaning.topic is not None or meaning.manner == "spelled")


def answer(c: Conversation, asked: Meaning, *, keyed: bool) -> list[str]:
    """The sentences to say. A fact that is not known is reported, once a call."""
    if c.brief.held:  # a turndown is being given, and nothing may be said before it
        return c.words("one_moment")
    topic = cast(Fact | None, asked.topic)
    if asked.manner == "spelled" and (letters := _spelling(c, topic)):
        return letters
    topic = topic or "place"
    if topic == "coordinates" and c.brief.request.location.coordinates:
        return _coordinates(c, asked)
    if topic == "turndowns" and keyed and c.brief.turndowns:
        return one_by_one(c.config.book, c.brief, c.now)
    topics = _BY_KEY.get(topic, (topic,)) if keyed else (topic,)
    unknown = [each for each in topics if _wanted(c, each)]
    said = list(dict.fromkeys(sentence for each in topics for sentence in _known(c, each)))
    if keyed and asked.converted:
        said += _spelling(c, topic) + (_coordinates(c, asked) if c.brief.request.location.coordinates else [])
    # A station's report is no word from the scene, so the coordinator is still asked for that.
    reports = nearest_reports(c.config.book, c.brief, c.now) if "weather" in topics else []
    return said + _not_known(c, unknown) + reports


def _wanted(c: Conversation, topic: Fact) -> tuple[str, ...]:
    """The fields that would answer it, if none of them has a value."""
    request = c.brief.request
    if topic in ("coordinates", "distance"):
        return () if request.location.coordinates else ("location",)
    if (
        topic not in _FIELDS
        or (topic == "clinical" and _withheld(c))
        or (topic == "other_units" and c.readout.others())
    ):
        return ()
    values = values_of(request) | {"frequency": request.frequency or c.brief.policy.default_frequency or ""}
    needed = _FIELDS[topic][0]
    return () if any(values[name] for name in needed) else needed


def _withheld(c: Conversation) -> bool:
    """Who the patient is must not weigh on a pilot's decision, unless the center says that it may be told."""
    return c.brief.status != "assigned" and not c.brief.policy.clinical_before_decision


def _not_known(c: Conversation, topics: Sequence[Fact]) -> list[str]:
    if not topics:
        return []
    passed_on = c.brief.status != "released"
    if passed_on and (new := [each for each in topics if each not in c.passed_on]):
        c.passed_on.update(new)
        c.report(events.AskedQuestion, topic=new[0], fields=tuple(name for each in new for name in _wanted(c, each)))
    names = ", ".join("patient details" if each == "clinical" else each.replace("_", " ") for each in topics)
    # Told as a fact with no value, so that the call says the value when it comes.
    fields = [name for each in topics for name in _wanted(c, each) if name != "location"]
    return c.readout.telling(c.words("answer_unknown", facts=names, passed_on=passed_on), fields)


def _known(c: Conversation, topic: Fact) -> list[str]:
    readout, brief = c.readout, c.brief
    match topic:
        case "turndowns":
            more = c.words("answer_each_turndown") if any(each[1:] for each in alike(brief, brief.turndowns)) else []
            return disclosure(c.config.book, brief, brief.turndowns, c.now) + more or c.words("answer_no_turndowns")
        case "kind" | "aircraft" | "deadline" if brief.status == "released":
            return c.words("answer_not_assigned")
        case "kind" | "aircraft" | "deadline" if brief.status == "assigned":
            return c.words("assigned")
        case "kind" | "aircraft":
            return readout.fields(["kind"]) if readout.standby else c.words("answer_launch")
        case "deadline":
            return _deadline(c)
        case "place":
            return _of_location(c, readout.description() or readout.coordinates()) + readout.fields(
                ("cross_streets", "landmarks", "township"), in_full=True
            )
        case "distance" | "coordinates":
            # With no position for the aircraft, the scene's is the nearest thing to an answer.
            return _of_location(c, readout.distance() or readout.coordinates()) if not _wanted(c, topic) else []
        case "clinical" if _withheld(c):
            return readout.fields(_FIELDS[topic][1]) + c.words("answer_clinical_later")
        case "needs":
            return readout.fields(["needs"]) or c.words("answer_no_needs")
        case "agency":
            return readout.fields(["agency"]) + c.words("answer_caller")
        case "incident":
            number = c.config.book.speak(brief.request.incident, "incident")
            return c.words("answer_incident", incident=number) + readout.fields(["incident_name"])
        case "callback":
            return c.words("reference")
    needed, beside = _FIELDS[topic]
    sentences = readout.fields(beside if _wanted(c, topic) else (*needed, *beside), in_full=True)
    if topic == "weather":
        sentences += disclosure(
            c.config.book, brief, [each for each in brief.turndowns if each.reason == "weather"], c.now
        )
    return sentences + (readout.others() if topic == "other_units" else [])


def _of_location(c: Conversation, part: Sequence[str]) -> list[str]:
    """These sentences as parts of the location, so that the read-out need not say them again."""
    return [each for each in c.readout.fields(["location"], in_full=True) if each in part]


def _coordinates(c: Conversation, asked: Meaning) -> list[str]:
    """Another notation is always named, so that its digits are not taken for a correction."""
    usual = c.brief.aircraft.notation
    if not asked.converted:
        return _of_location(c, c.readout.coordinates())
    c.notation = asked.notation or _NOTATIONS[(_NOTATIONS.index(c.notation or usual) + 1) % len(_NOTATIONS)]
    return c.words("answer_notation", notation=c.notation) + c.readout.coordinates(c.notation)


def _deadline(c: Conversation) -> list[str]:
    if c.brief.last_chance:
        return c.words("last_chance")
    until = c.brief.checking_until
    left = cardinal(max(1, math.floor((until - c.now) / 60))) if until is not None else None
    return c.words("answer_deadline", minutes=left, allowed=cardinal(math.ceil(c.brief.policy.weather_check_minutes)))


def _spelling(c: Conversation, topic: Fact | None) -> list[str]:
    """Of the fact that they name, or else of the last one with a name in it that we began to say."""
    request = c.brief.request
    said = (each.text for each in reversed(c.spoken) if each.began_at is not None)
    latest = (name for text in said if isinstance(text, facts.Fact) for name, value in text.values.items() if value)
    name: str = topic if topic else next((each for each in latest if each in _NAMED), "location")
    if name == "clinical" and _withheld(c):
        return []
    text = request.location.description if name in ("location", "place") else getattr(request, name, None)
    return spelled(c.config.book, text) if isinstance(text, str) else []
