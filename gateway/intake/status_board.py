"""Reading a status board's JSON, XML or CSV into each aircraft's status. No I/O."""

import csv
import io
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from typing import Any
from xml.etree.ElementTree import Element

from gateway.config.status_feed import StatusFeed
from gateway.dispatch.fields import SHORT_TEXT, is_unknown, tidy
from gateway.dispatch.periods import checked_end
from gateway.dispatch.roster import Roster, Status, plain
from gateway.errors import InputError
from gateway.files import decode, parse_json
from gateway.intake.documents import DEEPEST, parse_xml

_SOURCE = "The status feed"


@dataclass(frozen=True)
class BoardReading:
    statuses: dict[str, Status] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)
    """About the roster's aircraft."""
    others: list[str] = field(default_factory=list)
    """The names that the roster does not have. A board lists hospitals and other regions' aircraft too."""


def read_board(data: bytes, feed: StatusFeed, roster: Roster, now: float, zone: tzinfo | None) -> BoardReading:
    """What is not understood changes nothing, so it grounds no aircraft. Raises InputError."""
    meanings = dict.fromkeys(map(plain, feed.available), True) | dict.fromkeys(map(plain, feed.unavailable), False)
    names = {
        plain(each.id): each.name for each in roster.aircraft if each.id and plain(each.id) not in roster.shared_ids
    }
    names |= {plain(theirs): ours for theirs, ours in feed.names.items()}
    reading, disputed = BoardReading(), set()
    records = list(_records(_document(data), feed, 0))
    if not records:
        raise InputError(f"{_SOURCE} has no entry with the fields {feed.aircraft} and {feed.status}")
    for record in records:
        given, word = _text(record, feed.aircraft), _text(record, feed.status)
        if not (aircraft := roster.get(given) or roster.get(names.get(plain(given), ""))):
            reading.others.append(given[:60])
        elif (available := meanings.get(plain(word))) is None:
            reading.doubts.append(f'{aircraft.name}: "{word[:60]}" is in neither available nor unavailable.')
        else:
            until = None
            try:
                until = None if available else _until(_text(record, feed.until), now, zone)
            except (ValueError, OverflowError):
                reading.doubts.append(f"{aircraft.name}: its {feed.until} is no ISO 8601 time in the coming year.")
            note = _text(record, feed.note) or (None if available else word)
            status = Status(available=available, note=note, until=until, reported_at=now, from_feed=True)
            if reading.statuses.setdefault(aircraft.name, status).available != available:
                disputed.add(aircraft.name)
    for name in sorted(disputed):
        del reading.statuses[name]
        reading.doubts.append(f"{name}: it is listed as both available and unavailable.")
    return reading


def _until(text: str, now: float, zone: tzinfo | None) -> float | None:
    if is_unknown(text):
        return None
    moment = datetime.fromisoformat(text)
    end = (moment if moment.tzinfo else moment.replace(tzinfo=zone)).timestamp()
    # Still listed as out after its time, it is late in coming back.
    return checked_end(end, now) if end > now else None


def _document(data: bytes) -> Any:
    first = data.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")[:1]
    if first == b"<":
        return _as_data(parse_xml(data, _SOURCE), 0)
    if first in (b"{", b"["):
        return parse_json(data, _SOURCE)
    text = decode(data, _SOURCE).strip()
    separator = max(",;\t|", key=text.partition("\n")[0].count)
    try:
        return list(csv.DictReader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error as error:
        raise InputError(f"{_SOURCE} is not JSON, XML or CSV: {error}") from error


def _as_data(element: Element, depth: int) -> Any:
    """XML as JSON would have it, without namespaces. Attributes are fields like any other."""
    _check_depth(depth)
    fields: dict[str, list[Any]] = {name.rpartition("}")[2]: [value] for name, value in element.attrib.items()}
    for child in element:
        fields.setdefault(child.tag.rpartition("}")[2], []).append(_as_data(child, depth + 1))
    return {name: each[0] if len(each) == 1 else each for name, each in fields.items()} | {"": element.text or ""}


def _records(value: Any, feed: StatusFeed, depth: int) -> Iterator[Any]:
    """Whatever has both a name and a status, however deep it stands."""
    _check_depth(depth)
    if isinstance(value, dict) and _text(value, feed.aircraft) and _text(value, feed.status):
        yield value
    if isinstance(value, dict | list):
        for part in value.values() if isinstance(value, dict) else value:
            yield from _records(part, feed, depth + 1)


def _text(record: Any, path: str | None) -> str:
    for name in map(plain, path.split("/")) if path else ():
        fields = record.items() if isinstance(record, dict) else ()
        record = next((value for key, value in fields if key and plain(key[:100]) == name), None)
    value = record.get("") if isinstance(record, dict) else record
    return tidy(str(value)[:SHORT_TEXT])[:SHORT_TEXT] if path and isinstance(value, str | int | float) else ""


def _check_depth(depth: int) -> None:
    if depth > DEEPEST:
        raise InputError(f"{_SOURCE} is nested deeper than {DEEPEST} levels")
