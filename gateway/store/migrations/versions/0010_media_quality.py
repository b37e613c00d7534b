"""Each call's media quality."""

from alembic import op
from sqlalchemy import JSON, Column

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    op.add_column("calls", Column("media_quality", JSON))
