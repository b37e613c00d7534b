"""Separate legal holds, upgraded stand-bys, calls' numbers, what is left of erased requests, and a new search index.

What the first release overwrote, a hold or a stand-by, is put back from the trail.
"""

import json
from collections import defaultdict
from typing import Any

from alembic import op
from sqlalchemy import JSON, Column, Double, ForeignKey, String, Text, column, func, literal, select, table

revision = "0012"
down_revision = "0011"

_events = table("events", *map(column, ("sequence", "request_id", "at", "type", "by")), column("data", JSON))
_requests = table("requests", column("id"), column("document"))


def upgrade() -> None:
    op.add_column("calls", Column("number", String))
    op.create_table(
        "search_backlog",
        Column("request_id", String, ForeignKey("requests.id"), primary_key=True),
        Column("opened_at", Double, nullable=False, index=True),
    )
    op.execute("INSERT INTO search_backlog (request_id, opened_at) SELECT id, opened_at FROM requests")
    _separate_holds()
    _list_erased_requests()
    upgraded = select(_events.c.request_id).where(_events.c.type == "request.upgraded").distinct()
    for request_id in op.get_bind().scalars(upgraded).all():
        _restore_standbys(request_id)


def _separate_holds() -> None:
    """Lifting a hold lifted the one that was shown, which was the latest."""
    db, standing = op.get_bind(), defaultdict[str, list[dict[str, Any]]](list)
    changes = select(_events).where(_events.c.type.in_(("hold.placed", "hold.lifted"))).order_by("sequence")
    for each in db.execute(changes):
        if each.type == "hold.placed":
            hold = {"request_id": each.request_id, "reason": each.data["reason"], "by": each.by, "at": each.at}
            standing[each.request_id].append(hold)
        else:
            del standing[each.request_id][-1:]
    for row in db.exec_driver_sql("SELECT * FROM legal_holds").mappings():
        standing[row["request_id"]][-1:] = [dict(row)]
    op.drop_table("legal_holds")
    holds = op.create_table(
        "legal_holds",
        Column("id", String, primary_key=True),
        Column("request_id", String, ForeignKey("requests.id"), nullable=False, index=True),
        Column("reason", Text, nullable=False),
        Column("by", String, nullable=False),
        Column("at", Double, nullable=False),
    )
    for request_id, its in standing.items():
        op.bulk_insert(holds, [each | {"id": f"{request_id}-h{n}"} for n, each in enumerate(its)])


def _list_erased_requests() -> None:
    erased = op.create_table(
        "erased_requests",
        Column("id", String, primary_key=True),
        Column("opened_at", Double, nullable=False, index=True),
        Column("jurisdiction", String, nullable=False),
    )
    blank = select(_events.c.data["request_id"].as_string().label("id"), _events.c.at)
    rows = blank.where(_events.c.type == "erased").subquery()
    found = select(rows.c.id, func.min(rows.c.at), literal("center")).where(rows.c.id.is_not(None)).group_by(rows.c.id)
    op.execute(erased.insert().from_select(["id", "opened_at", "jurisdiction"], found))


def _restore_standbys(request_id: str) -> None:
    db, this = op.get_bind(), _requests.c.id == request_id
    if not (document := db.scalar(select(_requests.c.document).where(this))):
        return
    mission = json.loads(document)
    # A linked request's trail also tells of assignments that are not its own.
    own = {each["accepted_at"]: each for each in (*mission.get("assignments", ()), *mission.get("released", ()))}
    standing: dict[str, dict[str, Any]] = {}
    upgraded = []
    for each in db.execute(select(_events).where(_events.c.request_id == request_id).order_by("sequence")).all():
        name = each.data.get("aircraft")
        if each.type == "assignment.made" and each.data["kind"] == "standby":
            kept = {key: each.data.get(key) for key in ("provider", "kind", "origin", "eta_minutes", "delay_minutes")}
            standing[name] = kept | {"accepted_at": each.at}
        elif each.type == "assignment.made" and (standby := standing.pop(name, None)) and each.at in own:
            ending = {"ended_at": each.at, "ended_by": "upgraded"}
            upgraded.append(standby | ending | {"aircraft": own[each.at]["aircraft"]})
        elif each.type == "assignment.updated" and name in standing:
            standing[name]["eta_minutes"] = each.data.get("eta_minutes")
        elif each.type == "assignment.ended":
            standing.pop(name, None)
        elif each.type == "aircraft.renamed" and each.data["former"] in standing:
            standing[name] = standing.pop(each.data["former"])
    if upgraded:
        db.execute(_requests.update().where(this).values(document=json.dumps(mission | {"upgraded": upgraded})))
