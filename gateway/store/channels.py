"""The tables of texts and radio announcements."""

from sqlalchemy import (
    JSON,
    Column,
    Connection,
    Double,
    ForeignKey,
    Integer,
    String,
    Table,
    Text,
    UniqueConstraint,
    update,
)

from gateway.store.tables import metadata
from gateway.store.values import Indexed

text_threads = Table(
    "text_threads",
    metadata,
    Column("request_id", String, ForeignKey("requests.id"), primary_key=True),
    Column("aircraft", String, primary_key=True),
    Column("document", Text, nullable=False),
)

reply_codes = Table(
    "reply_codes",
    metadata,
    Column("token_hash", String, primary_key=True),
    Column("number", String, nullable=False),
    Column("code", String, nullable=False),
    # No foreign key: a code outlives its request, so that it is never issued again.
    Column("request_id", String, nullable=False),
    Column("aircraft", String, nullable=False),
    Column("told", JSON, nullable=False),
    Column("revision", Integer, nullable=False),
    Column("issued_at", Double, nullable=False),
    UniqueConstraint("number", "code", name="uq_reply_codes_number_code"),
)

texts = Table(
    "texts",
    metadata,
    Column("sequence", Integer, primary_key=True),
    Column("id", Indexed, nullable=False, unique=True),
    Column("request_id", String, ForeignKey("requests.id"), index=True),
    Column("aircraft", String),
    Column("number", Indexed, nullable=False, index=True),
    Column("kind", String, nullable=False),
    Column("body", Text, nullable=False),
    Column("code", String),
    Column("status", String, nullable=False, index=True),
    Column("error_code", Integer),
    Column("tries", Integer, nullable=False),
    Column("created_at", Double, nullable=False),
    Column("due_at", Double, nullable=False),
)

announcements = Table(
    "announcements",
    metadata,
    Column("sequence", Integer, primary_key=True),
    Column("channel", String, nullable=False),
    Column("request_id", String, ForeignKey("requests.id"), nullable=False, index=True),
    Column("aircraft", String, nullable=False),
    Column("news", String, nullable=False),
    Column("status", String, nullable=False, index=True),
    Column("at", Double, nullable=False),
)


def rename_aircraft(db: Connection, request_id: str, former: str, name: str) -> None:
    """So that its reply codes still work, and nothing is texted or announced again."""
    for table in (text_threads, reply_codes, texts, announcements):
        db.execute(update(table).filter_by(request_id=request_id, aircraft=former).values(aircraft=name))
