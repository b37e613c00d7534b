"""The waiting list and a mass-casualty incident, in the API and in Chromium."""

import time

from playwright.async_api import expect

from gateway.dispatch.cascade import events
from gateway.dispatch.roster import Status
from tests.console.browsing import accessibility_faults, sign_in
from tests.console.floor import KEY, MARKUP, REQUEST, dispatch_floor
from tests.console.region import LINE, two_counties

BUS = {"multi_casualty": True, "incident_name": f"Jones Bus {MARKUP}", "landing_zone": "the school field"}


async def bus_crash(floor):
    """The three aircraft are flying. The ids of the requests that wait, by triage category."""
    for number in range(3):
        flown = await floor.open(incident=f"26-{number}", **BUS, criteria={"triage": "red"})
        await floor.call(flown, events.Accepted, eta_minutes=30 - number)
    await floor.submit(events.Progressed, flown, aircraft="Condor 3", stage="on_scene")
    return {
        triage: await floor.open(incident=f"26-{triage}", **BUS, patients=2, criteria={"triage": triage})
        for triage in ("minor", "delayed", "immediate")
    }


async def test_cad_reads_and_reorders_the_list_and_asks_for_one_more(floor):
    ids, http = await bus_crash(floor), await floor.client(key=KEY)

    async def act(request_id, action, **body):
        return await http.post(f"/v1/requests/{request_id}/{action}", json={"by": "CAD"} | body)

    async def listed():
        entries = (await http.get("/v1/waiting-list")).json()
        return [(each["place"], each["incident"], each["priority"], each["reordered"]) for each in entries]

    assert await listed() == [(1, "26-immediate", 1, False), (2, "26-delayed", 3, False), (3, "26-minor", 4, False)]
    assert [each["kind"] for each in (await http.get("/v1/alerts")).json()] == ["exhausted"]
    assert (await act(ids["minor"], "reorder", ahead_of=ids["immediate"])).status_code == 200
    assert (await listed())[0] == (1, "26-minor", 4, True)
    assert (await act(ids["minor"], "reorder", ahead_of="r0")).status_code == 404

    (incident,) = (await http.get("/v1/mass-casualty-incidents")).json()
    assert incident["patients"] == {"immediate": 5, "delayed": 2, "minor": 2, "expectant": 0, "not_triaged": 0}
    assert incident["aircraft"] == {"wanted": 6, "coming": 2, "arrived": 1, "completed": 0, "missing": 3}
    flights = [(each["eta_minutes"], each["landing_zone"]) for each in incident["flights"]]
    assert flights == [(eta, "the school field") for eta in (28, 29, 30)]
    assert "not on the waiting list" in (await act(incident["request_id"], "reorder")).json()["detail"]

    replies = [await act(incident["request_id"], "one-more", wanted=6) for _ in range(2)]
    assert [each.status_code for each in replies] == [200, 409]
    assert replies[0].json()["mass_casualty"] == incident["id"]
    (incident,) = (await http.get("/v1/mass-casualty-incidents")).json()
    assert (incident["aircraft"]["wanted"], incident["aircraft"]["missing"]) == (7, 4)

    desk, dialog = await floor.client("coordinator"), f"/requests/{ids['minor']}/do/reorder"
    assert "Ahead of 3. 26-immediate, priority 1" in (await desk.get(dialog)).text
    assert "now at place 4" in (await desk.post(dialog, data={"ahead_of": ""})).headers["HX-Trigger"]
    assert "That makes 8 aircraft" in (await desk.get(dialog.replace("reorder", "one-more"))).text


async def test_the_incident_is_one_thing_on_the_board(tmp_path, page):
    async with dispatch_floor(tmp_path) as floor:
        ids = await bus_crash(floor)
        await floor.open(incident="26-fall", location={"coordinates": "39.6, -121.0"})
        await sign_in(page, floor, "coordinator")
        incident, rows = page.locator(".mass-casualty"), page.locator("#waiting-list li")
        await expect(page.locator(".card:visible")).to_have_count(1)
        for text in ("5 immediate 2 delayed 2 minor", "6 wanted 2 coming 1 arrived 3 missing", MARKUP):
            await expect(incident).to_contain_text(text)
        await expect(incident.get_by_role("row", name="Eagle 2")).to_contain_text("in 29 min the school field")
        await expect(rows).to_contain_text(["26-immediate", "26-fall", "26-delayed", "26-minor"])
        assert await accessibility_faults(page) == []

        await incident.get_by_role("button", name="One more aircraft").click()
        await expect(incident).to_contain_text("7 wanted 2 coming 1 arrived 4 missing")
        await page.get_by_role("button", name="Move : 26-minor").click()
        await page.get_by_role("button", name="Move it").click()
        await expect(page.locator("#toast")).to_contain_text("It is now at place 1 on the waiting list.")
        await expect(rows.first).to_contain_text("26-minor")

        await floor.submit(events.Completed, next(iter(floor.dispatcher.board.missions)))
        await expect(incident.get_by_role("row", name="Falcon 1 Being asked")).to_contain_text("26-minor")
        await rows.get_by_role("link", name="26-delayed").click()
        await expect(page.locator(f"[id='{ids['delayed']}'] h2")).to_be_in_viewport()


async def test_each_county_has_its_own_incident_alert_and_places_on_the_one_list(tmp_path):
    async with two_counties(tmp_path) as region:
        for aircraft in region.dispatcher.rules.roster.aircraft:
            status = Status(reported_at=time.time(), available=aircraft.name == "Falcon 1")
            await region.dispatcher.submit(events.StatusReported(at=0, aircraft=aircraft.name, status=status))
        north, center, ids = await region.key_of("north"), await region.client(key=KEY), {}
        for name, side in {"flown": 1, "n1": 1, "s1": -1, "n2": 1, "n3": 1}.items():
            body = REQUEST | BUS | {"incident": name, "location": {"coordinates": f"{LINE + side / 200:.4f}, -121.05"}}
            ids[name] = (await center.post("/v1/requests", json=body)).json()["id"]
            if name == "flown":
                await region.call(ids[name], events.Accepted, eta_minutes=9)

        async def seen(http):
            waiting, incidents, alerts = [
                (await http.get(f"/v1/{each}")).json() for each in ("waiting-list", "mass-casualty-incidents", "alerts")
            ]
            return (
                {each["place"]: each["incident"] for each in waiting},
                [[one["incident"] for one in each["requests"]] for each in incidents],
                [each["request_id"] for each in alerts if each["kind"] == "exhausted"],
            )

        assert await seen(north) == ({1: "n1", 3: "n2", 4: "n3"}, [["flown", "n1", "n2", "n3"]], [ids["n1"]])
        for ahead_of, status in {"s1": 404, "n1": 409, "n2": 200}.items():
            body = {"by": "CAD", "ahead_of": ids[ahead_of]}
            assert (await north.post(f"/v1/requests/{ids['n3']}/reorder", json=body)).status_code == status

        await center.post(f"/v1/requests/{ids['n1']}/move", json={"by": "CAD", "jurisdiction": "south"})
        assert await seen(north) == ({3: "n3", 4: "n2"}, [["flown", "n3", "n2"]], [ids["n3"]])
        assert ["n1", "s1"] in (await seen(center))[1]
