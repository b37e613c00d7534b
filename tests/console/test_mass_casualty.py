"""The waiting list and a mass-casualty incident, in the API and in Chromium."""

from playwright.async_api import expect

from gateway.dispatch.cascade import events
from tests.console.browsing import accessibility_faults, sign_in
from tests.console.floor import KEY, MARKUP, dispatch_floor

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
        await page.get_by_role("button", name="Move: 26-minor").click()
        await page.get_by_role("button", name="Move it").click()
        await expect(page.locator("#toast")).to_have_text("It is now at place 1 on the waiting list.")
        await expect(rows.first).to_contain_text("26-minor")

        await floor.submit(events.Completed, next(iter(floor.dispatcher.board.missions)))
        await expect(incident.get_by_role("row", name="Falcon 1 Being asked")).to_contain_text("26-minor")
        await page.screenshot(path="/tmp/fog1.png")
        await rows.get_by_role("link", name="26-delayed").click()
        await expect(page.locator(f"[id='{ids['delayed']}'] h2")).to_be_in_viewport()
        await page.screenshot(path="/tmp/fog2.png")
