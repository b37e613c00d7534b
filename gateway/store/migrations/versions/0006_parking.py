"""How each message for CAD has fared, so that one can be parked and replayed, and which node is sending it."""

from alembic import op
from sqlalchemy import Boolean, Column, Double, Integer, String, false

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.add_column("outbox", Column("queued_at", Double, nullable=False, server_default="0"))
    op.add_column("outbox", Column("claimed_by", Integer))
    op.add_column("outbox", Column("failing_since", Double))
    op.add_column("outbox", Column("cause", String))
    op.add_column("outbox", Column("strikes", Integer, nullable=False, server_default="0"))
    op.add_column("outbox", Column("parked_at", Double))
    for name in ("overtaken", "reported", "replayed"):
        op.add_column("outbox", Column(name, Boolean, nullable=False, server_default=false()))
    op.execute("UPDATE outbox SET queued_at = due_at WHERE delivered_at IS NULL")
