"""No route shows or changes another jurisdiction's request. They are taken from the application, so none is missed."""

import io
import itertools
import re
import zipfile

import pytest
from fastapi import APIRouter

from gateway.dispatch.cascade import events
from gateway.web.console import dialogs
from gateway.web.context import Given
from gateway.web.keys import needs
from gateway.web.reports import REPORTS
from tests.console.floor import KEY
from tests.console.region import LINE, two_counties
from tests.console.test_access import routes_of

SECRET = "zebra"
"""In every text of the south's requests, and nowhere else."""
BODIES = {
    "amend": {"changes": {"hazards": "wires"}},
    "answer": {"aircraft": "Eagle 2", "outcome": "declined", "reason": "crew"},
    "approve": {"tier": "rescue aircraft"},
    "cancel": {"role": "incident_commander"},
    "choose": {"aircraft": "Sparrow 6"},
    "move": {"jurisdiction": "north"},
    "progress": {"aircraft": "Eagle 2", "stage": "en_route"},
    "skip": {"aircraft": "Eagle 2"},
    "turndown": {"provider": "Coast Air", "reason": "weather"},
}
ENDLESS = ("/live", "/calls/{call_id}/listen")
NOT_WALKED = {"POST /sign-out", "GET /manual/{path:path}"}
"""The one would end the walk, and the other would start a build of pages that hold no request."""
CHANGE_NOTHING = ("evidence", "ruling", "scene")


def request(incident, word, north_nm):
    location = {"coordinates": f"{LINE + north_nm / 60:.5f}, -121.05", "description": f"{word} Road"}
    texts = {name: f"{word} {name}" for name in ("agency", "nature", "clinical", "hazards", "ground_contact")}
    return {"incident": incident, "location": location, **texts}


async def populate(region):
    """Each kind of thing that the south can have, beside northern requests that it all bears on."""
    south, north = await region.key_of("south"), await region.key_of("north")

    async def post(http, *details, **fields):
        return (await http.post("/v1/requests", json=request(*details) | fields)).json()["id"]

    theirs = await post(south, f"{SECRET}-1", SECRET, -0.3, turndowns=[{"provider": "Coast Air", "reason": "weather"}])
    await region.call(theirs, events.Declined, f"Fog, {SECRET}.", reason="weather", weather_at="base")
    await region.call(theirs, events.Accepted, f"Launching, {SECRET}.", eta_minutes=18)
    ours = await post(north, "26-1", "otter", 0.3)
    await region.call(ours, events.Accepted, "Launching.", eta_minutes=12)
    calling = await post(south, f"{SECRET}-2", SECRET, -0.2, criteria={"cardiac_arrest": True})
    await region.say(region.call_of(calling).id, "provider", f"Stand by, {SECRET}.")
    await post(north, "26-2", "otter", 0.2)
    await south.post(f"/v1/requests/{theirs}/amend", json={"by": SECRET, "changes": {"hazards": f"{SECRET} wires"}})
    assert (await south.post("/v1/requests", json={"incident": f"{SECRET}-3"})).status_code == 422
    page = f"INCIDENT: {SECRET}-4\nNATURE: {SECRET}, air ambulance requested\n"
    assert (await south.post("/v1/feeds/south-cad", content=page)).status_code == 422
    supervisor = await region.user_of("south")
    await supervisor.post(f"/requests/{theirs}/hold", data={"reason": f"{SECRET} lawsuit"})
    await supervisor.get(f"/requests/{theirs}/summary")
    await supervisor.get(f"/calls/{region.mission(theirs).attempts[0].call_id}/recording")
    await region.delivered()
    parked = "delivered_at = NULL, parked_at = 1, tries = 3, reported = TRUE"
    await region.sql(f"UPDATE outbox SET {parked} WHERE type LIKE 'request.re%'")
    await region.settle()
    return (south, supervisor), north


async def ids_of(region, jurisdiction):
    """What goes in each parameter of a path."""
    missions = [each for each in region.dispatcher.board.missions.values() if each.jurisdiction == jurisdiction]
    alerts = [*(a for each in missions for a in each.ringing), *region.dispatcher.board.center.alerts]
    rows = await region.sql("SELECT id, request_id FROM outbox WHERE parked_at IS NOT NULL")
    messages = await region.sql(f"SELECT id FROM feed_messages WHERE feed = '{jurisdiction}-cad'")
    return {
        "request_id": [each.id for each in missions],
        "call_id": [attempt.call_id for each in missions for attempt in each.attempts],
        "notice_id": [notice.id for each in missions for notice in each.notices][-1:],
        "alert_id": [each.id for each in alerts if jurisdiction == "south"],
        "message_id": [row.id for row in rows if row.request_id == missions[0].id] + [row.id for row in messages],
    }


def paths_of(route, ids):
    """Fails on a kind of id that it does not know, so that a new one is taught to it."""
    names = {"feeds": ["south-cad"], "reports": list(REPORTS), "aircraft": ["Ranger 7"], "bases": ["Placerville"]}
    named = next((each for part, each in names.items() if f"/{part}/" in route), ["x"])
    known = ids | {"action": list(dialogs.ACTIONS), "name": named, "kind": ["csv"]}
    parts = re.split(r"\{(\w+)(?::\w+)?\}", route)
    known = {name: ["x"] for name in parts[1::2] if not name.endswith("_id")} | known
    return ["".join(each) for each in itertools.product(*(known[p] if i % 2 else [p] for i, p in enumerate(parts)))]


def queries_of(route, theirs):
    other = theirs["request_id"][0]
    views = {
        "/search": [{"words": "road"}, {"incident": "-"}, {"before": other}],
        "/audit": [{"about": each} for each in ("accounts", "keys", "site", "retention")],
    }
    asked = {"name": "Eagle 2", "other": other} if "/do/" in route or route == "/aircraft/status" else {}
    filters = [{"jurisdiction": "south"}] if re.match(r"/search|/reports|/v1/requests$", route) else []
    return [asked, *views.get(route, []), *filters]


async def ask(http, method, route, path, query, theirs):
    """The status, and all that the reply says."""
    action = path.rpartition("/")[2]
    body = {"by": "walker"} | BODIES.get(action, {}) | ({"other": theirs["request_id"][0]} if action == "link" else {})
    form = body | {"reason": "crew", "incident": f"{SECRET}-1", "location.coordinates": f"{LINE - 0.005}, -121.05"}
    sent = {} if method in ("GET", "HEAD") else {"json": body} if route.startswith("/v1") else {"data": form}
    async with http.stream(method, path, params=query, **sent) as reply:
        content = b"" if route in ENDLESS else await reply.aread()
    if content.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            content = b"".join(map(archive.read, archive.namelist()))
    return reply.status_code, f"{reply.headers} {content.decode(errors='replace')}".lower()


async def state_of_south(region):
    missions = [each for each in region.dispatcher.board.missions.values() if each.jurisdiction == "south"]
    ids = ", ".join(f"'{each.id}'" for each in missions)
    return (
        [each.model_dump_json() for each in missions],
        [each.id for each in region.dispatcher.board.center.alerts if each.jurisdiction == "south"],
        [call.step for call in region.lines.values()],
        await region.sql(f"SELECT count(*) FROM events WHERE request_id IN ({ids}) AND type NOT LIKE 'webhook.d%'"),
        await region.sql("SELECT id, times FROM feed_messages WHERE feed = 'south-cad'"),
    )


async def walk(region, key, user, only=""):
    """The routes that showed something of the south's, that told its ids from made-up ones, and that changed it."""
    theirs, ours = await ids_of(region, "south"), await ids_of(region, "north")
    assert all(theirs.values())
    showed, knew, changed = set(), set(), set()
    for each in sorted(set(routes_of(region.app)) - NOT_WALKED, key=lambda each: (not each.startswith("GET"), each)):
        method, route = each.split()
        if not re.match(only, each):
            continue
        http, before = key if re.match("/v1|/metrics", route) else user, await state_of_south(region)
        about_theirs = bool(re.search(r"\{\w+_id\}|/feeds/", route))
        harmless = method == "GET" or route.endswith(CHANGE_NOTHING)
        own = paths_of(route, ours) if about_theirs and harmless else []
        for path in (*paths_of(route, theirs), *own):
            for query in queries_of(route, theirs):
                status, said = await ask(http, method, route, path, query, theirs)
                assert status < 500, each
                showed |= {each} if SECRET in said else set()
            if about_theirs and path not in own:
                made_up = re.sub(r"r[0-9a-f]{16}|center-a|msg_|m[0-9a-f]{20}|south-cad", "x", path)
                knew |= {each} if status != (await ask(http, method, route, made_up, query, theirs))[0] else set()
        changed |= {each} if await state_of_south(region) != before else set()
    return showed, knew, changed


@pytest.fixture
def unhurried(monkeypatch):
    """The walk is quicker than a key's limit allows."""
    monkeypatch.setattr("gateway.web.keys._count", lambda *arguments: None)


async def test_no_route_shows_or_changes_another_jurisdictions_requests(tmp_path, unhurried):
    async with two_counties(tmp_path) as region:
        south, north = await populate(region)
        assert await walk(region, north, await region.user_of("north")) == (set(), set(), set())
        provider = await region.key_of(provider="Canyon Rescue"), await region.user_of(provider="Canyon Rescue")
        assert await walk(region, *provider, only="(?!.*/do/)") == (set(), set(), set())

        sent = await region.delivered()
        assert {"turndown.carried", "alert.raised"} <= {each["type"] for each in sent["north"]}
        assert SECRET not in str(sent["north"]).lower() and "otter" not in str(sent["south"]).lower()
        assert f"{SECRET}-3" in str(sent["south"])

        # The same walk, by those whose requests they are: it does reach them.
        showed, knew, changed = await walk(region, *south, only="(?!.*/do/|.*(cancel|complete)$)")
        assert {"GET /", "GET /search", "GET /audit", "GET /messages", "GET /deliveries", "GET /v1/alerts"} <= showed
        assert {"GET /reports/{name}.csv", "POST /requests/{request_id}/evidence", "GET /map/places"} <= showed
        assert {"GET /v1/calls/{call_id}/recording", "POST /calls/{call_id}/listen", "POST /v1/feeds/{name}"} <= knew
        assert {"POST /alerts/{alert_id}", "POST /deliveries/replay", "POST /v1/requests/{request_id}/pause"} <= changed


async def test_the_walk_finds_a_route_that_forgets_the_limits(tmp_path, unhurried):
    careless = APIRouter(prefix="/v1/careless", dependencies=[needs("read")])

    @careless.get("")
    async def list_all(context: Given):
        return [each.request.nature for each in context.dispatcher.board.missions.values()]

    @careless.post("/{request_id}")
    async def pause(request_id: str, context: Given):
        await context.dispatcher.submit(events.Paused(at=0, request_id=request_id))

    async with two_counties(tmp_path, [careless]) as region:
        _, north = await populate(region)
        found = await walk(region, north, await region.client(key=KEY), only=".* /v1/careless")
    assert found == ({"GET /v1/careless"}, *[{"POST /v1/careless/{request_id}"}] * 2)
