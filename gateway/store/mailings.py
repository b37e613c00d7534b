"""Which monthly reports have been mailed. The trail is the record of that, so a backup and every node have it."""

import math

from sqlalchemy import Connection, select

from gateway.store import trail
from gateway.store.tables import events

MAILED, NOT_MAILED = "report.mailed", "report.not_mailed"
_SHOWN_SECONDS = 35 * 86400


def latest(db: Connection, name: str, type: str) -> trail.TrailEntry | None:
    found = (each for each in trail.of_types(db, [type], 0, math.inf) if each.data["name"] == name)
    return max(found, key=lambda each: each.sequence, default=None)


def failing(db: Connection, now: float) -> list[str]:
    """In words, each report whose last try failed."""
    recent = trail.of_types(db, [MAILED, NOT_MAILED], now - _SHOWN_SECONDS, math.inf)
    last = {each.data["name"]: each for each in sorted(recent, key=lambda each: each.sequence)}
    return [
        f"The monthly report {name} for {each.data['month']} has not been mailed: {each.data['cause']}."
        for name, each in last.items()
        if each.type == NOT_MAILED
    ]


def kept_since(db: Connection) -> float:
    """When the trail began."""
    return db.scalar(select(events.c.at).order_by(events.c.sequence).limit(1)) or math.inf
