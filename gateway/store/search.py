"""Finding requests. One ordinary table lists each request's terms, newest last, so it works on any SQL database.

A term is a word, or a fact with a prefix such as `provider:`. No word holds a colon, so the two cannot collide. A word
that a person gave is there a second time, under `said:`.
"""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass

from sqlalchemy import ColumnElement, Connection, delete, func, insert, literal_column, select, update

from gateway.dispatch.access import EVERYTHING, Access
from gateway.dispatch.cascade.state import Mission
from gateway.dispatch.flights import outcomes_of
from gateway.dispatch.roster import plain
from gateway.store import board, calls, trail
from gateway.store.access import of_visible
from gateway.store.calls import CallRecord
from gateway.store.channels import texts
from gateway.store.paging import Cursor, older_than
from gateway.store.tables import events, requests, search_backlog, search_terms, trail_head

_ENDINGS = (10, 7, 4)
_PHONE_NUMBER = re.compile(r"(?<!\d)(?:(?:\+?1\D?)?\(?\d{3}\)?[ .-]?)?\d{3}[ .-]?\d{4}(?!\d)")
_LONGEST_WORD = 40
_COMMON = 5000
_MANY_INCIDENTS = 500
_WORDS_IN_TRAIL = {"text.sent": "body", "text.received": "body", "radio.announced": "text"}


@dataclass(frozen=True)
class Query:
    incident: str = ""
    """Any part of the number."""
    since: float | None = None
    until: float | None = None
    provider: str = ""
    aircraft: str = ""
    agency: str = ""
    state: str = ""
    outcome: str = ""
    """Of any aircraft; with a provider or an aircraft, of that one."""
    words: str = ""
    gateway: bool = False
    """Whether the gateway's own words count too. Its menu is in every call."""
    number: str = ""
    """As `number_ending` gives it."""
    listed_for: tuple[str, ...] = ()
    """The aircraft that have that number in the roster. They stand in for it on calls whose number was not kept."""
    access: Access = EVERYTHING


@dataclass(frozen=True)
class Remark:
    speaker: str
    text: str


def words(text: str) -> list[str]:
    """Without case, accents or apostrophes."""
    bare = text.casefold()
    if not bare.isascii():
        bare = "".join(c for c in unicodedata.normalize("NFKD", bare) if not unicodedata.combining(c))
    return [word[:_LONGEST_WORD] for word in re.findall(r"[^\W_]+", re.sub("['’]", "", bare))]


def number_ending(text: str) -> str | None:
    """The last 10, 7 or 4 digits of a phone number, as many as it has. Calls are found by those."""
    digits = re.sub(r"[^0-9]", "", text)
    return next((digits[-n:] for n in _ENDINGS if len(digits) >= n), None)


def lines(db: Connection, request_id: str) -> list[Remark]:
    """All that was said, texted or announced about a request."""
    return _lines(db, request_id, calls.of(db, request_id))


def _lines(db: Connection, request_id: str, records: list[CallRecord]) -> list[Remark]:
    said = [
        Remark((call.aircraft or "provider") if each["speaker"] == "provider" else each["speaker"], each["text"])
        for call in records
        for each in (*call.entries, *(call.passages or ()))
        if each["kind"] == "speech"
    ]
    for each in trail.of(db, request_id, *_WORDS_IN_TRAIL):
        speaker = (each.data.get("aircraft") or "provider") if each.type == "text.received" else "gateway"
        said.append(Remark(speaker, str(each.data.get(_WORDS_IN_TRAIL[each.type]) or "")))
    return said


def terms_of(db: Connection, mission: Mission) -> set[str]:
    request, records = mission.request, calls.of(db, mission.id)
    remarks = _lines(db, mission.id, records)
    given = [request.agency, request.nature, request.location.description or ""]
    said = words(" ".join([*given, *(each.text for each in remarks if each.speaker != "gateway")]))
    return {
        f"incident:{request.incident.casefold()}",
        f"state:{mission.state}",
        f"agency:{plain(request.agency)}",
        *_aircraft_terms(mission),
        *_number_terms(db, mission, records),
        *(f"said:{each}" for each in said),
        *said,
        *words(" ".join(each.text for each in remarks if each.speaker == "gateway")),
    }


def _aircraft_terms(mission: Mission) -> Iterator[str]:
    for each in outcomes_of(mission):
        names = [each.aircraft, *(former for former, name in mission.former_names.items() if name == each.aircraft)]
        who = [f"provider:{plain(each.provider)}", *(f"aircraft:{plain(name)}" for name in names)]
        yield from who
        if each.outcome:
            yield from (f"outcome:{each.outcome}", *(f"outcome:{each.outcome}:{one}" for one in who))


def _number_terms(db: Connection, mission: Mission, records: list[CallRecord]) -> Iterator[str]:
    numbers = [
        *filter(None, (each.number for each in records)),
        *db.scalars(select(texts.c.number).where(texts.c.request_id == mission.id)),
        *_PHONE_NUMBER.findall(mission.request.ground_contact or ""),
    ]
    for ending in filter(None, map(number_ending, numbers)):
        yield from (f"number:{ending[-n:]}" for n in _ENDINGS)
    for each in records:
        if each.aircraft and not each.number and each.kind in ("attempt", "notice"):
            yield f"dialed:{plain(each.aircraft)}"


def next_to_index(db: Connection, most_events: int = 200) -> tuple[int, list[tuple[Mission, set[str]]]] | None:
    """The requests that the trail's next events touch, with their terms, and the last of those events."""
    done = select(trail_head.c.indexed).scalar_subquery()
    query = select(events.c.sequence, events.c.request_id).where(events.c.sequence > done)
    rows = db.execute(query.order_by(events.c.sequence).limit(most_events)).all()
    missions = [board.mission(db, request_id) for request_id in {row.request_id for row in rows} if request_id]
    return (rows[-1].sequence, [(each, terms_of(db, each)) for each in missions if each]) if rows else None


def index(db: Connection, sequence: int, found: list[tuple[Mission, set[str]]]) -> None:
    if db.execute(select(trail_head.c.indexed)).scalar_one() >= sequence:
        return  # another node has got further, with newer terms
    for mission, terms in found:
        _store_terms(db, mission, terms)
    db.execute(update(trail_head).values(indexed=sequence))


def backlog(db: Connection, access: Access = EVERYTHING) -> int:
    """How many requests from before an upgrade have yet to be indexed again."""
    mine = of_visible(search_backlog.c.request_id, access)
    return db.scalar(select(func.count()).select_from(search_backlog).where(mine)) or 0


def next_of_backlog(db: Connection, most: int = 20) -> list[tuple[Mission, set[str]]]:
    """The newest first, since they are the ones that people look for."""
    ids = db.scalars(select(search_backlog.c.request_id).order_by(search_backlog.c.opened_at.desc()).limit(most)).all()
    return [(mission, terms_of(db, mission)) for each in ids if (mission := board.mission(db, each))]


def index_backlog(db: Connection, found: list[tuple[Mission, set[str]]]) -> None:
    for mission, terms in found:
        if db.execute(delete(search_backlog).where(search_backlog.c.request_id == mission.id)).rowcount:
            _store_terms(db, mission, terms)


def _store_terms(db: Connection, mission: Mission, terms: set[str]) -> None:
    its = search_terms.c.request_id == mission.id
    known = set(db.scalars(select(search_terms.c.term).where(its)))
    if gone := known - terms:
        db.execute(delete(search_terms).where(its, search_terms.c.term.in_(gone)))
    if new := terms - known:
        row = {"opened_at": mission.opened_at, "request_id": mission.id}
        db.execute(insert(search_terms), [row | {"term": term} for term in new])


def find(db: Connection, query: Query, limit: int, before: Cursor | None = None) -> list[Mission]:
    """Newest first. It walks the rarest term's requests, and looks the other terms up for each."""
    wanted = sorted(_wanted(query), key=lambda terms: _how_common(db, terms))
    lead = search_terms.alias("lead")
    at, request_id = lead.c.opened_at, lead.c.request_id
    numbers = _incidents(db, query.incident) if query.incident else None
    if numbers is not None and len(numbers) < _MANY_INCIDENTS:
        found = select(request_id, at).where(lead.c.term.in_(numbers))
    elif wanted:
        found = select(request_id, at).where(lead.c.term.in_(rarest := wanted.pop(0)))
        found = found.distinct() if len(rarest) > 1 else found
    else:
        at, request_id = requests.c.opened_at, requests.c.id
        found = select(request_id, at)
    for terms in wanted:
        also = search_terms.alias().c
        found = found.where(_probe(also.term.in_(terms), also.opened_at == at, also.request_id == request_id))
    if numbers and len(numbers) >= _MANY_INCIDENTS:
        # Too many to lead. Such a part is usually a year, so only the span that it covers is walked.
        matches, times = _is_incident(query.incident), search_terms.c.opened_at
        first, last = db.execute(select(func.min(times), func.max(times)).where(matches)).one()
        found = found.where(at.between(first, last), _probe(search_terms.c.request_id == request_id, matches))
    if query.since is not None:
        found = found.where(at >= query.since)
    if query.until is not None:
        found = found.where(at < query.until)
    found = found.where(older_than(before, at, request_id), of_visible(request_id, query.access))
    ids = db.scalars(found.order_by(at.desc(), request_id.desc()).limit(limit)).all()
    return [mission for each in ids if (mission := board.mission(db, each))]


def _probe(*conditions: ColumnElement[bool]) -> ColumnElement[bool]:
    """EXISTS, but row by row. PostgreSQL would turn that into a join, and sort every match to find the newest few."""
    return select(literal_column("1")).where(*conditions).limit(1).scalar_subquery().is_not(None)


def _is_incident(part: str) -> ColumnElement[bool]:
    term, escaped = search_terms.c.term, re.sub("([/%_])", r"/\1", part.casefold())
    return (term > "incident:") & (term < "incident;") & term.like(f"incident:%{escaped}%", escape="/")


def _incidents(db: Connection, part: str) -> list[str]:
    return list(db.scalars(select(search_terms.c.term).where(_is_incident(part)).limit(_MANY_INCIDENTS)))


def _wanted(query: Query) -> set[tuple[str, ...]]:
    """A request must have one term of each."""
    terms = [each if query.gateway else f"said:{each}" for each in words(query.words)]
    named = {"provider": query.provider, "aircraft": query.aircraft}
    who = [f"{field}:{plain(name)}" for field, name in named.items() if name]
    if query.outcome:
        who = [f"outcome:{query.outcome}:{each}" for each in who] or [f"outcome:{query.outcome}"]
    if query.agency:
        terms.append(f"agency:{plain(query.agency)}")
    if query.state:
        terms.append(f"state:{query.state}")
    wanted: set[tuple[str, ...]] = {(each,) for each in (*terms, *who)}
    if query.number:
        wanted.add((f"number:{query.number}", *(f"dialed:{plain(each)}" for each in query.listed_for)))
    return wanted


def _how_common(db: Connection, terms: tuple[str, ...]) -> int:
    some = select(search_terms.c.opened_at).where(search_terms.c.term.in_(terms)).limit(_COMMON).subquery()
    return db.scalar(select(func.count()).select_from(some)) or 0
