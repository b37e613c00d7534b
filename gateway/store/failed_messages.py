"""How many of the outbox's messages CAD has been sent and has not taken, for the signs that last until it does."""

from sqlalchemy import Connection, func, select

from gateway.store.outbox import PARTNER
from gateway.store.tables import outbox

_COUNTS = (
    select(outbox.c.request_id, func.count().label("messages"))
    .where(outbox.c.delivered_at.is_(None), outbox.c.tries > 0, ~outbox.c.destination.startswith(PARTNER))
    .group_by(outbox.c.request_id)
)


def counts(db: Connection) -> dict[str | None, int]:
    """By request. Parked messages count, and so do those that are being tried again."""
    return {row.request_id: row.messages for row in db.execute(_COUNTS)}
