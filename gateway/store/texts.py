"""Texts both ways, their reply codes, and what each provider has been texted about a request."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from sqlalchemy import ColumnElement, Connection, delete, func, insert, select, update

from gateway.store.channels import reply_codes, text_threads, texts

WAITING = "waiting"
"""The status of a text of ours that Twilio has not taken yet."""
UNREAD = "unread"
"""The status of a provider's text that has not been acted on yet."""


@dataclass(frozen=True)
class Text:
    id: str
    number: str
    kind: str
    body: str
    status: str
    created_at: float
    due_at: float
    """For a provider's text, when it reached us. That is after `created_at` only if the webhook missed it."""
    request_id: str | None = None
    aircraft: str | None = None
    code: str | None = None
    """If set, the code's link is added when the text is sent, so that its token is never stored."""
    error_code: int | None = None
    tries: int = 0


@dataclass(frozen=True)
class ReplyCode:
    token_hash: str
    number: str
    code: str
    request_id: str
    aircraft: str
    told: list[str]
    """The turndowns, and `revision` the amendments, that whoever has this code has been texted."""
    revision: int
    issued_at: float


def add(db: Connection, text: Text) -> None:
    db.execute(insert(texts).values(asdict(text)))


def amend(db: Connection, text_id: str, **values: object) -> None:
    db.execute(update(texts).where(texts.c.id == text_id).values(values))


def one(db: Connection, text_id: str) -> Text | None:
    return next(iter(_texts(db, texts.c.id == text_id)), None)


def known(db: Connection, text_ids: Sequence[str]) -> set[str]:
    return set(db.scalars(select(texts.c.id).where(texts.c.id.in_(text_ids))))


def has_sequel(db: Connection, text: Text) -> bool:
    """Whether its sender has texted again since."""
    own = select(texts.c.sequence).where(texts.c.id == text.id).scalar_subquery()
    later = (texts.c.created_at > text.created_at) | (
        (texts.c.created_at == text.created_at) & (texts.c.sequence > own)
    )
    return bool(_texts(db, (texts.c.number == text.number) & texts.c.status.in_((UNREAD, "received")) & later))


def with_status(db: Connection, status: str) -> list[Text]:
    return _texts(db, texts.c.status == status)


def count_since(db: Connection, number: str, kinds: tuple[str, ...], since: float) -> int:
    recent = (texts.c.number == number) & texts.c.kind.in_(kinds) & (texts.c.created_at >= since)
    return db.scalar(select(func.count()).where(recent)) or 0


def _texts(db: Connection, condition: ColumnElement[bool]) -> list[Text]:
    columns = [texts.c[name] for name in Text.__dataclass_fields__]
    return [Text(**row) for row in db.execute(select(*columns).where(condition).order_by(texts.c.sequence)).mappings()]


def add_code(db: Connection, code: ReplyCode) -> None:
    db.execute(insert(reply_codes).values(asdict(code)))


def find_code(db: Connection, **values: str) -> ReplyCode | None:
    row = (
        db.execute(select(reply_codes).filter_by(**values).order_by(reply_codes.c.issued_at.desc())).mappings().first()
    )
    return ReplyCode(**row) if row else None


def threads(db: Connection, request_id: str) -> dict[str, Any]:
    """Each aircraft's thread, as JSON."""
    rows = db.execute(select(text_threads).where(text_threads.c.request_id == request_id))
    return {row.aircraft: row.document for row in rows}


def save_thread(db: Connection, request_id: str, aircraft: str, document: str) -> None:
    db.execute(delete(text_threads).filter_by(request_id=request_id, aircraft=aircraft))
    db.execute(insert(text_threads).values(request_id=request_id, aircraft=aircraft, document=document))
