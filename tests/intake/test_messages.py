"""The console's list of messages and its mapping page, and how long messages are kept."""

import os
import re
import time
from types import SimpleNamespace

import pytest
from playwright.async_api import expect
from sqlalchemy import select, update

from gateway.backup import rows
from gateway.config.feeds import Feed
from gateway.intake.erasing import MessageEraser
from gateway.service.feeds import feeds
from gateway.store import retention
from gateway.store.feed_messages import feed_messages
from gateway.store.feeds import save_mapping
from gateway.store.maintenance import Maintenance
from gateway.store.tables import requests
from tests.conftest import both_databases
from tests.console.browsing import accessibility_faults, chromium, sign_in
from tests.console.floor import KEY, MARKUP, dispatch_floor
from tests.intake.samples import PAGE, call, mail

DAY = 86400
NO_NUMBER = mail(PAGE.replace("Incident #", "Ticket") + f"Hazards: wires\nRemarks: {MARKUP}")
LANDING_ZONE = {"units": (("Engine", ""),), "contexts": (("Fire", "Helicopter Landing Zone"),)}


@pytest.fixture
async def floor(tmp_path, store_url):
    """With the feeds `pages` and `exports`."""
    async with dispatch_floor(tmp_path, url=store_url) as floor:
        listed = (Feed(name="pages", mapping="cad-page"), Feed(name="exports", mapping="new-world"))
        floor.settings = floor.settings.model_copy(update={"feed": listed})
        floor.routers.append(feeds(floor.settings, SimpleNamespace(), floor.dispatcher)[0])
        await floor.serving.aclose()
        await floor.serve()
        cad = await floor.client(key=KEY)

        async def send(feed, message):
            reply = await cad.post(f"/v1/feeds/{feed}", content=message)
            return reply.json().get("action", "refused")

        floor.send = send
        yield floor


async def stored(floor):
    query = select(feed_messages).order_by(feed_messages.c.received_at)
    return await floor.database.run(lambda db: db.execute(query).all())


async def test_a_coordinator_makes_a_request_with_one_correction_and_an_admin_mends_the_mapping(floor):
    await floor.send("exports", call((("Engine", ""),), call_id="1"))
    await floor.send("exports", call(**LANDING_ZONE))
    async with chromium() as page:
        await sign_in(page, floor, "coordinator")
        await page.get_by_role("navigation").get_by_role("link", name="Messages").click()
        await expect(page.locator("#link")).to_have_text("● Live")
        assert await floor.send("pages", NO_NUMBER) == "refused"
        await expect(page.locator(".messages .badge")).to_have_text(["■ Refused", "▲ In doubt", "○ Ignored"])
        faults = await accessibility_faults(page)
        await page.get_by_role("link", name="No number").click()
        await expect(page.locator(".received")).to_contain_text(MARKUP)
        await expect(page.get_by_label("Hazards")).to_have_value("wires")
        await expect(page.locator("#preview")).to_contain_text("1. Falcon 1")
        faults += await accessibility_faults(page)
        await page.get_by_label("Incident number").fill("26-004817")
        await page.keyboard.press("Enter")
        await expect(page.locator(".card")).to_contain_text("Motorcycle crash")
        assert floor.dialed == ["Falcon 1"]

        await sign_in(page, floor, "admin", f"/messages/{(await stored(floor))[-1].id}")
        await expect(page.locator("main .badge")).to_have_text("✓ Entered by coordinator1")
        await page.get_by_role("link", name="Try a mapping on it").click()
        await expect(page.locator("#preview")).to_contain_text("would be refused")
        await page.locator("[name=mapping]").fill('extends = "cad-page"\n[fields]\nincident = "Ticket"')
        await expect(page.locator("#preview")).to_contain_text(
            re.compile("26-004817.*Hazards.*would hear.*wires", re.S)
        )
        faults += await accessibility_faults(page)
        await page.get_by_role("button", name="Save the mapping").click()
        await expect(page.locator("main")).to_contain_text("Saved by admin1")
        assert (faults, await page.evaluate("window.ran")) == ([], None)
    assert await floor.send("pages", NO_NUMBER.replace(b"4817", b"4818")) == "requested"


@both_databases
async def test_cads_later_messages_follow_a_request_that_was_entered_and_leave_its_correction(floor):
    await floor.send("exports", call(address="", latitude="-361", **LANDING_ZONE))
    [message], http = await stored(floor), await floor.client("coordinator")
    form = {
        "incident": "231",
        "agency": "Fire",
        "nature": "Fall",
        "location.description": "the quarry",
        "kind": "standby",
    }
    url = f"/messages/{message.id}/request"
    assert (await http.post(url, data=form)).status_code == 409
    seen = re.search(r'name="seen" value="(.*?)"', (await http.post("/new/preview", data=form)).text)[1]
    assert [(await http.post(url, data=form | {"seen": seen})).status_code for _ in range(2)] == [204, 409]
    assert await floor.send("exports", call(address="", contexts=LANDING_ZONE["contexts"])) == "amended"
    [mission] = floor.dispatcher.board.missions.values()
    request = mission.request
    assert (request.kind, request.nature, request.location.description) == ("response", "Fall", "the quarry")
    assert await floor.send("exports", call(extra="<CanceledFlag>true</CanceledFlag>")) == "ended"


@both_databases
async def test_only_an_admin_saves_a_mapping_and_only_one_that_was_tried(floor):
    admin, supervisor, url = await floor.client("admin"), await floor.client("supervisor"), "/admin/mappings/pages"
    form = {"mapping": 'extends = "cad-page"\r\n[fields]\r\nincident = "Ticket"', "sample": PAGE}
    refused = [await supervisor.get("/admin/mappings")]
    refused += [await supervisor.post(url + each, data=form) for each in ("", "/trial", "/remove")]
    refused += [
        await admin.post(url, data=form | {"mapping": each}) for each in ("[", 'extends = "eido"', form["mapping"])
    ]
    assert [each.status_code for each in refused] == [403] * 4 + [422, 422, 409]
    tried = re.search(r'name="tried" value="(.*?)"', (await admin.post(f"{url}/trial", data=form)).text)[1]
    assert (await stored(floor), floor.dialed) == ([], [])
    await admin.post(url, data=form | {"tried": tried})
    assert await floor.send("pages", NO_NUMBER) == "requested"
    await admin.post(f"{url}/remove")
    assert await floor.send("pages", NO_NUMBER) == "refused"


@both_databases
async def test_messages_are_in_a_backup_and_go_with_retention_unless_held(floor, tmp_path):
    for feed, message in (("pages", PAGE), ("pages", b"\0\xff"), ("pages", b"\0\xff"), ("exports", call(units=()))):
        await floor.send(feed, message)
    before = await stored(floor)
    assert [(each.outcome, each.times) for each in before] == [("requested", 1), ("refused", 2), ("ignored", 1)]
    (backup := tmp_path / "backup").mkdir()
    await floor.database.read(lambda db: rows.snapshot(db, backup))
    with rows.migrated(backup) as db:
        assert db.execute(select(feed_messages).order_by(feed_messages.c.received_at)).all() == before

    request_id, later = before[0].request_id, time.time() + 200 * DAY
    hold = retention.Hold(request_id, "a claim", "x", 0)
    await floor.database.run(lambda db: retention.place_hold(db, hold))
    maintenance = Maintenance(floor.database, floor.recordings, 100)
    await maintenance.apply_retention(later)
    assert await stored(floor) == before
    await floor.database.run(lambda db: retention.lift_hold(db, hold, "x", 0))
    await floor.database.run(lambda db: db.execute(update(requests).values(due_at=None)))
    await maintenance.apply_retention(later)
    assert await stored(floor) == []


async def test_ignored_messages_go_after_three_days_and_refused_files_with_retention(floor):
    await floor.send("pages", "no page")
    await floor.send("exports", call(units=()))
    await floor.database.run(lambda db: db.execute(update(feed_messages).values(received_at=time.time() - 4 * DAY)))
    [file] = floor.settings.storage.unreadable.iterdir()
    os.utime(file, (time.time() - 101 * DAY,) * 2)
    left = []
    for changes in ({"retention_days": 100, "legal_hold": True}, {}, {"retention_days": 100}):
        settings = floor.settings.model_copy(update={"console": floor.settings.console.model_copy(update=changes)})
        await MessageEraser(floor.database, settings).work()
        left.append((len(await stored(floor)), file.exists()))
    assert left == [(2, True), (1, True), (1, False)]


async def test_a_saved_mapping_that_no_longer_fits_loses_no_page(floor):
    await floor.database.run(lambda db: save_mapping(db, "pages", 'extends = "gone"', "admin1", 0))
    assert await floor.send("pages", PAGE) == "requested"
    assert ["no longer fits" in each.text for each in floor.dispatcher.board.center.alerts] == [True]
