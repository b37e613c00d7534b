"""The hash chain, the search index, legal holds, users and keys."""

from alembic import op
from sqlalchemy import JSON, Boolean, Column, Double, ForeignKey, Integer, String, Text, column, table

from gateway.store import chain

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.add_column("events", Column("digest", String))
    op.add_column("events", Column("hash", String))
    op.create_index("ix_events_type_at", "events", ["type", "at"])
    for name in ("sealed_at", "passages_sealed_at"):
        op.add_column("calls", Column(name, Double))
        op.create_index(f"ix_calls_{name}", "calls", [name])

    head = op.create_table(
        "trail_head",
        Column("id", Integer, primary_key=True, autoincrement=False),
        Column("sequence", Integer, nullable=False),
        Column("hash", String, nullable=False),
        Column("indexed", Integer, nullable=False),
    )
    sequence, last = _chain_earlier_events()
    op.bulk_insert(head, [{"id": 1, "sequence": sequence, "hash": last, "indexed": 0}])

    op.create_table(
        "search_terms",
        Column("term", String().with_variant(String(collation="C"), "postgresql"), primary_key=True),
        Column("opened_at", Double, primary_key=True),
        Column("request_id", String, ForeignKey("requests.id"), primary_key=True, index=True),
        sqlite_with_rowid=False,
    )

    op.create_table(
        "legal_holds",
        Column("request_id", String, ForeignKey("requests.id"), primary_key=True),
        Column("reason", Text, nullable=False),
        Column("by", String, nullable=False),
        Column("at", Double, nullable=False),
    )

    op.create_table(
        "users",
        Column("name", String, primary_key=True),
        Column("role", String, nullable=False),
        Column("password_hash", String, nullable=False),
        Column("disabled", Boolean, nullable=False),
        Column("created_at", Double, nullable=False),
    )

    op.create_table(
        "sessions",
        Column("token_hash", String, primary_key=True),
        Column("user_name", String, ForeignKey("users.name"), nullable=False),
        Column("csrf", String, nullable=False),
        Column("expires_at", Double, nullable=False),
    )

    op.create_table(
        "login_attempts",
        Column("sequence", Integer, primary_key=True),
        Column("name_hash", String, nullable=False),
        Column("address", String, nullable=False),
        Column("at", Double, nullable=False),
    )

    op.create_table(
        "api_keys",
        Column("name", String, primary_key=True),
        Column("key_hash", String, nullable=False, unique=True),
        Column("scopes", JSON, nullable=False),
        Column("created_at", Double, nullable=False),
        Column("revoked_at", Double),
    )


def _chain_earlier_events() -> tuple[int, str]:
    db = op.get_bind()
    names = ("sequence", "request_id", "at", "type", "by", "digest", "hash")
    events = table("events", *map(column, names), column("data", JSON))
    sequence, last = 0, chain.START
    while rows := db.execute(events.select().where(events.c.sequence > sequence).order_by("sequence").limit(500)).all():
        for row in rows:
            sequence, digest = row.sequence, chain.digest(row.at, row.type, row.by, row.data)
            last = chain.link(last, sequence, row.request_id, digest)
            db.execute(events.update().where(events.c.sequence == sequence).values(digest=digest, hash=last))
    return sequence, last
