"""What a CAD's message says, by its mapping. No I/O."""

import contextlib
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import islice
from typing import Any, Literal

from pydantic import ValidationError

from gateway.config.mappings import Mapping, Question, Rule, Source
from gateway.dispatch.cancellation import Cancellation
from gateway.dispatch.fields import is_unknown, tidy
from gateway.errors import invalid
from gateway.intake.entries import Document, Entry, path_key
from gateway.intake.labels import LINK
from gateway.intake.pages import OUTSIDE_REMARKS
from gateway.intake.positions import Written

Ending = Literal["cancelled", "closed"]
POSITION_FIELDS = ("coordinates", "latitude", "longitude")
# On a page, these take every line down to the next label. Losing half of one is worse than a line too many.
_PROSE_FIELDS = ("hazards", "landing_zone", "landmarks", "terrain", "clinical", "mechanism")
_MOST_POSITIONS = 6
_NAMED_LINK = re.compile(rf"(?i)(?:\b(?:view |open |google )?maps? ?<?)?{LINK.pattern.removeprefix('(?i)')}")
_WORD = re.compile(r"[^\W\d]{2}")
_DEGREES = re.compile(r"(?<![\d.])0?[1-7]\d\.\d{3,10}[^\d\n]{1,12}-0?\d{2,3}\.\d{3}")


@dataclass(frozen=True)
class Reading:
    incident: str | None
    concerns_aircraft: bool
    ending: Ending | None
    fields: dict[str, Any]
    """Flat and not validated yet, without those that the message leaves blank."""
    cancellation: dict[str, Any]
    positions: tuple[Written, ...] = ()
    """Every position that it gives, the likeliest first."""
    unique_id: str | None = None
    times: dict[str, str] = field(default_factory=dict)
    """When CAD wrote it, in ISO 8601, by each of the mapping's ways to tell. Only those of one way compare."""
    question: str | None = None
    """Why only a person can tell whether it asks for an aircraft."""
    doubts: tuple[str, ...] = ()
    """What a person should check, though it is acted on."""
    last_field: str | None = None
    """The field with which a page ends, and which may be cut."""


def read(document: Document, mapping: Mapping) -> Reading:
    reader = _Reader(document, mapping)
    found = reader.filled(mapping.fields)
    fields = {name: value for name, (value, _) in found.items()}
    ending = reader.ending()
    doubts = [] if ending else [*document.doubts, *reader.reasons(mapping.caution)]
    wanted = not mapping.aircraft or reader.holds(mapping.aircraft)
    question = None if ending else next(iter(reader.reasons(mapping.doubtful if wanted else mapping.mentioned)), None)
    concerns_aircraft = wanted and not question
    if not ending and not doubts and reader.holds([*mapping.cancelled, *mapping.closed]):
        doubts.append("A remark may cancel or close it. That was not acted on.")
    if document.is_page and "incident" in found and reader.names_another(found["incident"][1], mapping):
        doubts.append("The message names a second incident, which was not acted on.")
    # An update that leaves out the type, or takes the aircraft off the incident, does not make a stand-by a response.
    if concerns_aircraft and reader.holds(mapping.standby):
        fields["kind"] = "standby"
    elif concerns_aircraft and reader.gives_kind():
        fields["kind"] = "response"
    positions = reader.positions(found)
    if not positions and not ending and any(_DEGREES.search(each.text) for each in document.entries("$body")):
        doubts.append("The message has a position that is not labelled as the scene's. It was not used.")
    unique_id = reader.first(mapping.unique_id, "unique_id")
    return Reading(
        incident=tidy(str(fields["incident"])) if "incident" in fields else None,
        concerns_aircraft=concerns_aircraft,
        ending=ending,
        fields=fields,
        cancellation={name: value for name, (value, _) in reader.filled(mapping.cancellation).items()},
        positions=positions,
        unique_id=tidy(str(unique_id[0]))[:200] if unique_id else None,
        times=reader.times(),
        question=question,
        doubts=tuple(doubts),
        last_field=next((name for name, (_, entry) in found.items() if entry.at_end and entry.path[:1] != "$"), None),
    )


class _Reader:
    def __init__(self, document: Document, mapping: Mapping) -> None:
        self._document = document
        self._mapping = mapping
        self._patterns: dict[str, re.Pattern[str]] = {}

    def _pattern(self, text: str) -> re.Pattern[str]:
        if text not in self._patterns:
            self._patterns[text] = re.compile(self._mapping.spelled_out(text), re.IGNORECASE)
        return self._patterns[text]

    def _entries(self, paths: Sequence[str], where: dict[str, str]) -> list[Entry]:
        def fits(entry: Entry, name: str, pattern: str) -> bool:
            return any(self._pattern(pattern).search(each) for each in entry.beside.get(path_key(name), [""]))

        found = self._document.entries(*paths)
        return [entry for entry in found if all(fits(entry, name, pattern) for name, pattern in where.items())]

    def holds(self, rules: Sequence[Rule], *, in_remarks: bool = True) -> bool:
        def values(rule: Rule) -> list[str]:
            whole = in_remarks or not self._document.is_page
            paths = [OUTSIDE_REMARKS if each == "$body" and not whole else each for each in rule.paths]
            return [entry.text.strip() for entry in self._entries(paths, rule.where)]

        def matches(rule: Rule, value: str) -> bool:
            found = self._pattern(rule.matches).search(value)
            return found is not None and not (rule.unless and self._pattern(rule.unless).search(value))

        return any(any(matches(rule, each) for each in values(rule)) and not self.holds(rule.without) for rule in rules)

    def reasons(self, questions: Sequence[Question]) -> list[str]:
        return list(dict.fromkeys(each.because for each in questions if self.holds([each], in_remarks=False)))

    def ending(self) -> Ending | None:
        if self.holds(self._mapping.cancelled, in_remarks=False):
            return "cancelled"
        return "closed" if self.holds(self._mapping.closed, in_remarks=False) else None

    def gives_kind(self) -> bool:
        """Every mail has a subject, so that alone does not say that a stand-by is over."""
        paths = [path for rule in self._mapping.standby for path in rule.paths]
        return bool(
            self._document.entries(*([each for each in paths if each not in ("$subject", "$heading")] or paths))
        )

    def filled(self, table: dict[str, tuple[Source, ...]]) -> dict[str, tuple[Any, Entry]]:
        return {name: found for name, sources in table.items() if (found := self.first(sources, name))}

    def first(self, sources: Sequence[Source], name: str) -> tuple[Any, Entry] | None:
        """A label below free text counts only where there is no other. So does a value such as "unknown"."""
        best: tuple[tuple[bool, bool], Any, Entry] | None = None
        for source in sources:
            if source.value is not None:
                return best[1:] if best and not best[0][0] else (source.value, Entry("", ""))
            if not (entries := self._values(source, name)):
                continue
            entry = min(entries, key=lambda each: (is_unknown(each.text), each.after_remarks))
            rank = is_unknown(entry.text), entry.after_remarks
            if not best or rank < best[0]:
                text = entry.text if source.join is None else source.join.join(dict.fromkeys(e.text for e in entries))
                best = rank, self._with_neighbours(text, source), entry
            if not any(rank):
                break
        return best[1:] if best else None

    def _values(self, source: Source, name: str) -> list[Entry]:
        codes = {code.casefold(): meaning for code, meaning in source.values.items()}
        found = []
        for entry in self._entries(source.paths, source.where):
            text = f"{entry.text} {entry.more}" if name in _PROSE_FIELDS else entry.text
            if self._document.is_page and name != "coordinates" and not entry.path.startswith("$"):
                text = _NAMED_LINK.sub("", text).strip(" ;|,<>")
            text, at_end = text.strip(), entry.at_end and not entry.more
            if source.pattern:
                part = self._pattern(source.pattern).search(text)
                at_end = at_end and part is not None and text[part.end() :] in ("", ".")
                text = (part[1 if part.re.groups else 0] or "") if part else ""
            if text := (codes.get(tidy(text).casefold(), text) if codes else text):
                found.append(replace(entry, text=text, at_end=at_end))
        return found

    def _with_neighbours(self, text: str, source: Source) -> str:
        def first_of(paths: Sequence[str]) -> str:
            others = set(map(id, self._document.entries(*source.paths)))
            entries = (
                each for each in self._document.entries(*paths) if not (each.after_remarks and id(each) in others)
            )
            value = next(
                (tidy(each.text) for each in entries if not is_unknown(each.text) and _WORD.search(each.text)), ""
            )
            return "" if f", {value},".casefold() in f", {text},".casefold().replace(" ,", ",") else value

        return ", ".join(filter(None, (first_of(source.before), text, first_of(source.after))))

    def names_another(self, used: Entry, mapping: Mapping) -> bool:
        numbers = {
            entry.text.casefold()
            for source in mapping.fields["incident"]
            for entry in self._values(source, "incident")
            if entry.path == used.path
        }
        return len(numbers) > 1

    def positions(self, found: dict[str, tuple[Any, Entry]]) -> tuple[Written, ...]:
        page, ranked = self._document.is_page, []
        for source in self._mapping.fields.get("coordinates", ()):
            for entry in [Entry("$", str(source.value))] if source.value else self._values(source, "coordinates"):
                rank = 2 if entry.path.startswith("$") else 1 if entry.after_remarks else 0
                ranked.append((rank, Written(entry.text, on_page=page, at_end=entry.at_end, more=entry.more)))
        for pair in self._halves(found):
            halves = sorted(
                ((name, each) for name, each in pair.items() if not is_unknown(each.text)),
                key=lambda half: half[1].at_end,
            )
            if halves:
                text = " ".join(f"{name} {entry.text}" for name, entry in halves)
                ranked.append((int(halves[0][1].after_remarks), Written(text, page, halves[-1][1].at_end)))
        ranked.sort(key=lambda each: each[0])
        return tuple(dict.fromkeys(each for _, each in ranked if not is_unknown(each.text)))[:_MOST_POSITIONS]

    def _halves(self, found: dict[str, tuple[Any, Entry]]) -> Iterator[dict[str, Entry]]:
        """The first latitude and longitude, and then any other pairs on a page."""
        names = [name for name in ("latitude", "longitude") if name in found]
        yield {name: replace(found[name][1], text=str(found[name][0])) for name in names}
        if self._document.is_page and len(names) == 2:
            every = (
                [each for source in self._mapping.fields[name] for each in self._values(source, name)] for name in names
            )
            for pair in islice(zip(*every, strict=False), _MOST_POSITIONS):
                yield dict(zip(names, pair, strict=True))

    def times(self) -> dict[str, str]:
        found = {
            " ".join(source.paths)[:100]: max(_times(self._values(source, "sent_at")), key=_order, default=None)
            for source in self._mapping.sent_at
        }
        return {way: time.isoformat() for way, time in found.items() if time}


def _order(time: datetime) -> datetime:
    return time.replace(tzinfo=None) - (time.utcoffset() or time - time)


def _times(entries: list[Entry]) -> Iterator[datetime]:
    """In ISO 8601, or as digits from the year down to the second and its fractions."""
    for entry in entries:
        text = re.sub(r"^(\d{8})(\d{6})(\d*)$", r"\1T\2.\g<3>0", entry.text)
        with contextlib.suppress(ValueError):
            if 2000 <= (time := datetime.fromisoformat(text)).year < 2200:
                yield time


def as_cancellation(reading: Reading, source: str) -> Cancellation:
    """A feed is the dispatch center speaking, unless the mapping finds who really cancelled."""
    try:
        return Cancellation.model_validate(
            {"role": "dispatch", "reason": f"{reading.ending} in CAD"} | reading.cancellation
        )
    except ValidationError as error:
        raise invalid(f"{source}: cancellation", error) from error
