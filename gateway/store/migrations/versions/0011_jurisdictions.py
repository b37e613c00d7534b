"""Each request's jurisdiction, and what a key or a user is limited to."""

from alembic import op
from sqlalchemy import JSON, Column, String

revision = "0011"
down_revision = "0010"


def upgrade() -> None:
    op.add_column("requests", Column("jurisdiction", String, nullable=False, server_default="center"))
    op.create_index("ix_requests_jurisdiction", "requests", ["jurisdiction", "opened_at"])
    for table in ("users", "api_keys"):
        op.add_column(table, Column("jurisdictions", JSON))
        op.add_column(table, Column("provider", String))
