"""Finding requests. One ordinary table lists each request's terms, newest last, so it works on any SQL database.

A term is a word, or a fact with a prefix such as `provider:`. No word holds a colon, so the two cannot collide.
"""

import re
import unicodedata
from dataclasses import dataclass

from sqlalchemy import ColumnElement, Connection, delete, func, insert, literal_column, select, update

from gateway.dispatch.cascade.state import Mission
from gateway.store import board, calls, trail
from gateway.store.tables import events, requests, search_terms, trail_head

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
    state: str = ""
    outcome: str = ""
    """Of any attempt; with a provider, of one of that provider's."""
    words: str = ""


@dataclass(frozen=True)
class Remark:
    speaker: str
    text: str


def words(text: str) -> list[str]:
    """Without case, accents or apostrophes."""
    plain = text.casefold()
    if not plain.isascii():
        plain = "".join(c for c in unicodedata.normalize("NFKD", plain) if not unicodedata.combining(c))
    return [word[:_LONGEST_WORD] for word in re.findall(r"[^\W_]+", re.sub("['’]", "", plain))]


def lines(db: Connection, request_id: str) -> list[Remark]:
    """All that was said, texted or announced about a request."""
    said = [
        Remark((call.aircraft or "provider") if each["speaker"] == "provider" else each["speaker"], each["text"])
        for call in calls.of(db, request_id)
        for each in (*call.entries, *(call.passages or ()))
        if each["kind"] == "speech"
    ]
    for each in trail.of(db, request_id, *_WORDS_IN_TRAIL):
        speaker = each.data.get("aircraft") if each.type == "text.received" else None
        said.append(Remark(speaker or "gateway", str(each.data.get(_WORDS_IN_TRAIL[each.type]) or "")))
    return said


def terms_of(db: Connection, mission: Mission) -> set[str]:
    request = mission.request
    terms = {f"incident:{request.incident.casefold()}", f"state:{mission.state}"}
    for each in mission.attempts:
        provider = each.provider.casefold()
        terms.add(f"provider:{provider}")
        if each.outcome:
            terms |= {f"outcome:{each.outcome}", f"outcome:{each.outcome}:{provider}"}
    texts = [request.agency, request.nature, request.location.description or ""]
    return terms.union(words(" ".join([*texts, *(line.text for line in lines(db, mission.id))])))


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
        its = search_terms.c.request_id == mission.id
        known = set(db.scalars(select(search_terms.c.term).where(its)))
        if gone := known - terms:
            db.execute(delete(search_terms).where(its, search_terms.c.term.in_(gone)))
        if new := terms - known:
            row = {"opened_at": mission.opened_at, "request_id": mission.id}
            db.execute(insert(search_terms), [row | {"term": term} for term in new])
    db.execute(update(trail_head).values(indexed=sequence))


def find(db: Connection, query: Query, limit: int, before: Mission | None = None) -> list[Mission]:
    """Newest first. It walks the rarest term's requests, and looks the other terms up for each."""
    terms = sorted(_wanted(query), key=lambda term: _how_common(db, term))
    lead = search_terms.alias("lead")
    at, request_id = lead.c.opened_at, lead.c.request_id
    numbers = _incidents(db, query.incident) if query.incident else None
    if numbers is not None and len(numbers) < _MANY_INCIDENTS:
        found = select(request_id).where(lead.c.term.in_(numbers))
    elif terms:
        found = select(request_id).where(lead.c.term == terms.pop(0))
    else:
        at, request_id = requests.c.opened_at, requests.c.id
        found = select(request_id)
    for term in terms:
        also = search_terms.alias().c
        found = found.where(_probe(also.term == term, also.opened_at == at, also.request_id == request_id))
    if numbers and len(numbers) >= _MANY_INCIDENTS:
        # Too many to lead. Such a part is usually a year, so only the span that it covers is walked.
        matches, times = _is_incident(query.incident), search_terms.c.opened_at
        first, last = db.execute(select(func.min(times), func.max(times)).where(matches)).one()
        found = found.where(at.between(first, last), _probe(search_terms.c.request_id == request_id, matches))
    if query.since is not None:
        found = found.where(at >= query.since)
    if query.until is not None:
        found = found.where(at < query.until)
    if before:
        found = found.where(at <= before.opened_at, (at < before.opened_at) | (request_id < before.id))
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


def _wanted(query: Query) -> set[str]:
    terms, provider = set(words(query.words)), query.provider.casefold()
    if query.state:
        terms.add(f"state:{query.state}")
    if query.outcome:
        terms.add(f"outcome:{query.outcome}:{provider}" if provider else f"outcome:{query.outcome}")
    elif provider:
        terms.add(f"provider:{provider}")
    return terms


def _how_common(db: Connection, term: str) -> int:
    some = select(search_terms.c.opened_at).where(search_terms.c.term == term).limit(_COMMON).subquery()
    return db.scalar(select(func.count()).select_from(some)) or 0
