"""The tables as they are now. A change here needs a migration in `migrations/versions`."""

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    MetaData,
    String,
    Table,
    Text,
    false,
)

from gateway.store.values import Indexed

metadata = MetaData()

requests = Table(
    "requests",
    metadata,
    Column("id", String, primary_key=True),
    Column("incident", Indexed, nullable=False, index=True),
    Column("state", String, nullable=False, index=True),
    Column("opened_at", Double, nullable=False, index=True),
    Column("due_at", Double, index=True),
    Column("document", Text, nullable=False),
    Column("version", BigInteger, nullable=False, server_default="0", index=True),
    Column("jurisdiction", String, nullable=False, server_default="center"),
    Index("ix_requests_jurisdiction", "jurisdiction", "opened_at"),
)

cluster = Table(
    "cluster",
    metadata,
    Column("id", Integer, primary_key=True, autoincrement=False),
    Column("term", BigInteger, nullable=False),
    Column("version", BigInteger, nullable=False),
    Column("probed_at", Double),
)
"""One row: how many leads there have been, and how many changes to the board."""

center = Table(
    "center",
    metadata,
    Column("id", Integer, primary_key=True, autoincrement=False),
    Column("document", Text, nullable=False),
)

idempotency_keys = Table(
    "idempotency_keys",
    metadata,
    Column("key", String, primary_key=True),
    Column("fingerprint", String, nullable=False),
    Column("request_id", String, ForeignKey("requests.id"), nullable=False, index=True),
)

events = Table(
    "events",
    metadata,
    Column("sequence", Integer, primary_key=True),
    Column("request_id", String, ForeignKey("requests.id"), index=True),
    Column("at", Double, nullable=False),
    Column("type", String, nullable=False),
    Column("by", String),
    Column("data", JSON, nullable=False),
    Column("digest", String),
    Column("hash", String),
    Index("ix_events_type_at", "type", "at"),
)

trail_head = Table(
    "trail_head",
    metadata,
    Column("id", Integer, primary_key=True, autoincrement=False),
    Column("sequence", Integer, nullable=False),
    Column("hash", String, nullable=False),
    Column("indexed", Integer, nullable=False),
)
"""One row: the end of the hash chain, and how far the search index has followed it."""

calls = Table(
    "calls",
    metadata,
    Column("id", String, primary_key=True),
    Column("request_id", String, ForeignKey("requests.id"), index=True),
    Column("kind", String, nullable=False),
    Column("aircraft", String),
    Column("started_at", Double, nullable=False),
    Column("answered_at", Double),
    Column("bridged_at", Double),
    Column("ended_at", Double, index=True),
    Column("recording", String),
    Column("transcribed_at", Double, index=True),
    Column("passages", JSON),
    Column("sealed_at", Double, index=True),
    Column("passages_sealed_at", Double, index=True),
    Column("dialed_at", Double),
    Column("number", String),
    Column("media_quality", JSON),
    Column("claimed_by", Integer),
)

transcript_entries = Table(
    "transcript_entries",
    metadata,
    Column("sequence", Integer, primary_key=True),
    Column("call_id", String, ForeignKey("calls.id"), nullable=False, index=True),
    Column("at", Double, nullable=False),
    Column("offset", Double, nullable=False),
    Column("speaker", String, nullable=False),
    Column("kind", String, nullable=False),
    Column("text", Text, nullable=False),
    Column("uncertain", JSON, nullable=False),
)

outbox = Table(
    "outbox",
    metadata,
    Column("sequence", Integer, primary_key=True),
    Column("id", String, nullable=False, unique=True),
    Column("request_id", String, ForeignKey("requests.id"), index=True),
    Column("type", String, nullable=False),
    Column("body", Text, nullable=False),
    Column("tries", Integer, nullable=False),
    Column("due_at", Double, nullable=False),
    Column("delivered_at", Double),
    Column("destination", String, nullable=False, server_default=""),
    Column("queued_at", Double, nullable=False, server_default="0"),
    Column("claimed_by", Integer),
    Column("failing_since", Double),
    Column("cause", String),
    Column("strikes", Integer, nullable=False, server_default="0"),
    Column("parked_at", Double),
    Column("overtaken", Boolean, nullable=False, server_default=false()),
    Column("reported", Boolean, nullable=False, server_default=false()),
    Column("replayed", Boolean, nullable=False, server_default=false()),
    Index("ix_outbox_waiting", "delivered_at", "request_id", "sequence"),
)

search_terms = Table(
    "search_terms",
    metadata,
    # In byte order, since a prefix is looked up as a range.
    Column("term", Indexed().with_variant(Indexed(collation="C"), "postgresql"), primary_key=True),
    Column("opened_at", Double, primary_key=True),
    Column("request_id", String, ForeignKey("requests.id"), primary_key=True, index=True),
    sqlite_with_rowid=False,
)

search_backlog = Table(
    "search_backlog",
    metadata,
    Column("request_id", String, ForeignKey("requests.id"), primary_key=True),
    Column("opened_at", Double, nullable=False, index=True),
)
"""Requests whose terms an earlier release wrote, until they have been indexed again."""

legal_holds = Table(
    "legal_holds",
    metadata,
    Column("id", String, primary_key=True),
    Column("request_id", String, ForeignKey("requests.id"), nullable=False, index=True),
    Column("reason", Text, nullable=False),
    Column("by", String, nullable=False),
    Column("at", Double, nullable=False),
)

erased_requests = Table(
    "erased_requests",
    metadata,
    Column("id", String, primary_key=True),
    Column("opened_at", Double, nullable=False, index=True),
    Column("jurisdiction", String, nullable=False),
)
"""What is left of each request that retention has erased, so that a report can say how many it lacks."""

recordings_to_erase = Table("recordings_to_erase", metadata, Column("name", String, primary_key=True))
"""Files whose calls retention has erased, until they are gone from the disk too."""

users = Table(
    "users",
    metadata,
    Column("name", String, primary_key=True),
    Column("role", String, nullable=False),
    Column("password_hash", String, nullable=False),
    Column("subject", String, index=True, unique=True),
    Column("disabled", Boolean, nullable=False),
    Column("created_at", Double, nullable=False),
    Column("jurisdictions", JSON),
    Column("provider", String),
)

sessions = Table(
    "sessions",
    metadata,
    Column("token_hash", String, primary_key=True),
    Column("user_name", String, ForeignKey("users.name"), nullable=False),
    Column("csrf", String, nullable=False),
    Column("expires_at", Double, nullable=False),
    Column("awaits_code", Boolean, nullable=False, server_default=false()),
    Column("extended_from", Double),
)

second_factors = Table(
    "second_factors",
    metadata,
    Column("user_name", String, ForeignKey("users.name"), primary_key=True),
    Column("secret", String, nullable=False),
    Column("last_step", BigInteger, nullable=False),
    Column("recovery_hashes", JSON, nullable=False),
)

login_attempts = Table(
    "login_attempts",
    metadata,
    Column("sequence", Integer, primary_key=True),
    Column("name_hash", String, nullable=False),
    Column("address", String, nullable=False),
    Column("at", Double, nullable=False),
)

api_keys = Table(
    "api_keys",
    metadata,
    Column("name", String, primary_key=True),
    Column("key_hash", String, nullable=False, unique=True),
    Column("scopes", JSON, nullable=False),
    Column("created_at", Double, nullable=False),
    Column("revoked_at", Double),
    Column("jurisdictions", JSON),
    Column("provider", String),
)
