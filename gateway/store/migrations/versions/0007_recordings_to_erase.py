"""The recordings that retention has yet to remove."""

from alembic import op
from sqlalchemy import Column, String

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.create_table("recordings_to_erase", Column("name", String, primary_key=True))
