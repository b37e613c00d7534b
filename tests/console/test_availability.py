"""A coordinator sets how long an aircraft or a base is out, and sees why each is not asked."""

from dataclasses import replace

from playwright.async_api import expect

from gateway.dispatch.cascade import events
from gateway.dispatch.roster import Roster
from tests.console.browsing import sign_in


async def test_a_period_is_read_or_refused_and_a_presumption_is_shown_as_one(floor):
    http, out = await floor.client("coordinator"), {"name": "Condor 3", "available": "no"}
    refused = await http.post("/aircraft/status", data=out | {"period": "until 2"})
    assert (refused.status_code, floor.dispatcher.board.center.statuses) == (422, {})
    await http.post("/aircraft/status", data=out | {"period": "3 days"})
    status = floor.dispatcher.board.center.statuses["Condor 3"]
    assert round((status.until - status.reported_at) / 3600) == 72
    await floor.submit(events.Declined, await floor.open(), aircraft="Falcon 1", channel="coordinator", reason="crew")
    listed = (await http.get("/live/fleet")).text
    assert "Presumed unavailable" in listed and "Asked last: it declined for crew" in listed


async def test_a_hold_that_somebody_else_has_changed_is_not_lifted_unseen(floor):
    http, base = await floor.client("coordinator"), {"name": "Auburn", "hold_seen": "not on hold"}
    assert (await http.post("/bases/hold", data=base | {"held": "yes"})).status_code == 204
    assert (await http.post("/bases/hold", data=base | {"held": "no"})).status_code == 409
    assert list(floor.dispatcher.board.center.base_holds) == ["auburn"]


async def test_the_forms_offer_the_centers_own_capabilities_and_keep_a_need_that_the_roster_has_lost(floor):
    http, rules = await floor.client("coordinator"), floor.dispatcher.rules
    rows = [each.model_copy(update={"capabilities": ("blood",)}) for each in rules.roster.aircraft]
    await floor.dispatcher.use(replace(rules, roster=Roster(aircraft=rows)), "admin")
    assert 'name="needs" value="blood">' in (await http.get("/new")).text
    request_id = await floor.open(needs=["blood"])
    await floor.dispatcher.use(rules, "admin")
    assert 'name="needs" value="blood" checked' in (await http.get(f"/requests/{request_id}/do/amend")).text


async def test_a_status_and_a_hold_in_the_browser(floor, page):
    await sign_in(page, floor, "coordinator")
    dialog, listed = page.locator("#dialog"), page.locator("#fleet")
    await listed.get_by_role("button", name="Falcon 1").click()
    await dialog.get_by_label("Unavailable").check()
    await dialog.get_by_label("For how long").fill("further notice")
    await dialog.get_by_role("button", name="Report it").click()
    await expect(listed).to_contain_text("Reported unavailable until further notice")

    await listed.get_by_role("button", name="Eagle 2").click()
    await dialog.get_by_role("button", name="Hold its whole base, Auburn").click()
    await dialog.get_by_role("button", name="Save it").click()
    await expect(listed).to_contain_text("Its base, Auburn, is on hold until further notice")
    await listed.get_by_role("button", name="lift the hold").click()
    await dialog.get_by_label("Lift the hold").check()
    await dialog.get_by_role("button", name="Save it").click()
    await expect(listed).not_to_contain_text("on hold")
