"""The upgrade puts back, from the trail, the holds and stand-bys that the first release overwrote."""

import json

import pytest
from sqlalchemy import JSON, column, create_engine, table

from gateway.dispatch.access import EVERYTHING
from gateway.dispatch.flights import flights_of
from gateway.store import board, database, retention, schema, search

FALCON = {"aircraft": "Falcon 1", "provider": "Foothill Air"}
REQUEST = {"incident": "26-1", "agency": "Pine Ridge Fire", "nature": "crash", "location": {"description": "Hwy 20"}}
MISSION = {"id": "r1", "seed": "s", "request": REQUEST, "first_request": REQUEST, "opened_at": 1000}
TRAIL = [
    ("r1", 1088, "assignment.made", FALCON | {"kind": "standby", "eta_minutes": 15}),
    ("r1", 1188, "request.upgraded", {}),
    ("r1", 1201, "assignment.made", FALCON | {"kind": "response", "eta_minutes": 11}),
    ("r1", 2000, "hold.placed", {"reason": "Lifted long ago"}),
    ("r1", 2100, "hold.lifted", {}),
    ("r1", 2200, "hold.placed", {"reason": "Claim 114"}),
    ("r1", 2300, "hold.placed", {"reason": "Coroner 7"}),
    (None, 500, "erased", {"request_id": "r0"}),
    (None, 600, "erased", {"request_id": "r0"}),
]


@pytest.mark.parametrize("kind", ["sqlite", "postgresql"])
def test_overwritten_holds_and_stand_bys_come_back(tmp_path, request, kind):
    url = f"sqlite:///{tmp_path / database.FILE_NAME}"
    if kind == "postgresql":
        url = request.getfixturevalue("new_database")("TEMPLATE template0").replace("://", "+psycopg://")

    def add(name, **values):
        columns = (column(each, JSON if each == "data" else None) for each in values)
        db.execute(table(name, *columns).insert().values(values))

    with (engine := create_engine(url)).begin() as db:
        schema.migrate(db, "0007")
        document = json.dumps(MISSION | {"assignments": [FALCON | {"kind": "response", "accepted_at": 1201}]})
        add("requests", id="r1", incident="26-1", state="assigned", opened_at=1000, document=document)
        add("legal_holds", request_id="r1", reason="Coroner 7", by="supervisor1", at=2300)
        for n, (id, at, type, data) in enumerate(TRAIL, 1):
            add("events", sequence=n, request_id=id, at=at, type=type, data=data, by="supervisor1", digest="", hash="")
        schema.migrate(db)

        flights = [
            (each.held.kind, each.held.accepted_at, each.outcome) for each in flights_of(board.mission(db, "r1"))
        ]
        assert flights == [("standby", 1088, "upgraded"), ("response", 1201, "assigned")]
        assert [each.reason for each in retention.holds(db)] == ["Claim 114", "Coroner 7"]
        assert [retention.count_erased(db, since, 1e9, EVERYTHING) for since in (500, 501)] == [1, 0]
        assert search.backlog(db) == 1
        search.index_backlog(db, search.next_of_backlog(db))
        found = search.find(db, search.Query(words="hwy", agency="Pine Ridge Fire"), 9)
        assert (search.backlog(db), [each.id for each in found]) == (0, ["r1"])
    engine.dispose()
