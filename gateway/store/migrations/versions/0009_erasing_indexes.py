"""Indexes by which retention finds a request's rows. Without them, each request that it erases reads whole tables."""

from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    for table in ("idempotency_keys", "outbox", "feed_incidents"):
        op.create_index(f"ix_{table}_request_id", table, ["request_id"])
