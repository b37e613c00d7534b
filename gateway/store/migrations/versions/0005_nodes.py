"""What several nodes need: the lead's term, a version for the board, and who has dialed or taken a call."""

from alembic import op
from sqlalchemy import BigInteger, Column, Double, Integer

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    cluster = op.create_table(
        "cluster",
        Column("id", Integer, primary_key=True, autoincrement=False),
        Column("term", BigInteger, nullable=False),
        Column("version", BigInteger, nullable=False),
        Column("probed_at", Double),
    )
    op.bulk_insert(cluster, [{"id": 1, "term": 0, "version": 0}])
    op.add_column("requests", Column("version", BigInteger, nullable=False, server_default="0"))
    op.create_index("ix_requests_version", "requests", ["version"])
    op.add_column("calls", Column("dialed_at", Double))
    op.add_column("calls", Column("claimed_by", Integer))
    op.execute("UPDATE calls SET dialed_at = started_at WHERE ended_at IS NULL")
