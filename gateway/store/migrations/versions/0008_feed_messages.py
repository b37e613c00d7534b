"""The messages that feeds received, mappings saved in the console, and more of what a feed knows of an incident."""

from alembic import op
from sqlalchemy import JSON, Column, Double, Integer, String, Text

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    op.add_column("feed_incidents", Column("number", String, nullable=False, server_default=""))
    op.add_column("feed_incidents", Column("history", JSON))
    op.execute("UPDATE feed_incidents SET number = incident")
    op.create_index("ix_feed_incidents_number", "feed_incidents", ["number"])
    op.create_table(
        "feed_messages",
        Column("id", String, primary_key=True),
        Column("feed", String, nullable=False),
        Column("received_at", Double, nullable=False, index=True),
        Column("times", Integer, nullable=False),
        Column("text", Text, nullable=False),
        Column("outcome", String, nullable=False),
        Column("cause", String, nullable=False),
        Column("incident", String),
        Column("reading", JSON, nullable=False),
        Column("request_id", String, index=True),
        Column("entered_by", String),
    )
    op.create_table(
        "feed_mappings",
        Column("feed", String, primary_key=True),
        Column("text", Text, nullable=False),
        Column("by", String, nullable=False),
        Column("at", Double, nullable=False),
    )
