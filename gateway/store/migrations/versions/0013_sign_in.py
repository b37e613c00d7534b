"""Users from an identity provider, second factors, and sessions that await a code or outlast their time."""

from alembic import op
from sqlalchemy import JSON, BigInteger, Boolean, Column, Double, ForeignKey, String, false

revision = "0013"
down_revision = "0012"


def upgrade() -> None:
    op.add_column("users", Column("subject", String))
    op.create_index("ix_users_subject", "users", ["subject"], unique=True)
    op.add_column("sessions", Column("awaits_code", Boolean, nullable=False, server_default=false()))
    op.add_column("sessions", Column("extended_from", Double))
    op.create_table(
        "second_factors",
        Column("user_name", String, ForeignKey("users.name"), primary_key=True),
        Column("secret", String, nullable=False),
        Column("last_step", BigInteger, nullable=False),
        Column("recovery_hashes", JSON, nullable=False),
    )
