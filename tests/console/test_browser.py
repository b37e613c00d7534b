"""The console in Chromium, on requests seeded through the dispatcher. test_demo.py has the real call."""

import asyncio
import re
import time
import zipfile

from fastapi import FastAPI, Response
from playwright.async_api import expect

from gateway.dispatch.cascade import events
from gateway.store import outbox
from gateway.web.server import bind, serving
from tests.console.browsing import accessibility_faults, go, sign_in, until
from tests.console.floor import MARKUP, PASSWORD, dispatch_floor

COUNT_TONES = """window.tones = 0;
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (at) { window.tones += 1; start.call(this, at) }"""


async def fill_by_keyboard(page, *values):
    for value in values:
        await page.keyboard.type(value)
        await page.keyboard.press("Tab")


async def park(floor, count):
    """Queue a message for each request on the board, and have that many of them rejected."""

    def reject(db):
        for request_id in floor.dispatcher.board.missions:
            outbox.add(db, "files", request_id, "request.received", "{}", time.time())
        for each in outbox.heads(db, "files")[:count]:
            outbox.mark_failed(db, each, time.time(), "SMTP 554", strikes=3, retry_at=None)
            outbox.note(db, each, time.time(), "parked", tries=3, cause="SMTP 554")

    await floor.database.run(reject)


def button(page, name):
    return page.get_by_role("button", name=name).first


async def test_a_request_is_made_by_keyboard_and_a_mistake_loses_nothing(floor, page):
    await sign_in(page, floor, "coordinator")
    await page.keyboard.press("n")
    await expect(page.get_by_label("Incident number")).to_be_focused()
    await expect(page.locator("#link")).to_have_text("● Live")
    await fill_by_keyboard(page, "26-004817", "Pine Ridge Fire", "motorcycle crash", "39 73.14N 121 03.66W")
    await expect(page.locator("#preview")).to_contain_text("▲ Coordinates:")
    await page.keyboard.press("Enter")
    await expect(page.locator(".problems")).to_contain_text("Coordinates:")
    await expect(page.locator("[name='location.coordinates']")).to_be_focused()
    await page.keyboard.press("Control+a")
    await page.keyboard.type("39.219 -121.061")
    await expect(page.locator("#preview")).to_contain_text(re.compile(r"39°13.14′N 121°03.66′W.*1\. Falcon 1", re.S))
    assert floor.dialed == []
    await page.keyboard.press("Enter")
    await expect(page.locator(".card")).to_contain_text("Motorcycle crash")
    assert floor.dialed == ["Falcon 1"]


async def test_the_board_follows_a_request_and_a_coordinator_works_it_by_keyboard(floor, page):
    await sign_in(page, floor, "coordinator")
    request_id = await floor.open()
    await floor.call(request_id, events.Declined, reason="weather", weather_at="base")
    call_id, card, dialog = floor.call_of(request_id).id, page.locator(".card"), page.locator("#dialog")
    await floor.say(call_id, "provider", "Summit Medical dispatch.", uncertain=(1,))
    await expect(card.locator(".unsure")).to_have_text("Medical")
    floor.lines[call_id].step = "eta"
    await expect(card.locator(".step")).to_contain_text("Asking for the ETA")
    countdown = card.locator("[data-until]")
    await expect(countdown).not_to_have_text(await countdown.inner_text())

    await page.keyboard.press("e")
    await dialog.get_by_label("Accepted").check()
    await dialog.get_by_label("ETA").fill("18")
    await page.keyboard.press("Enter")
    await expect(dialog.locator(".problems")).to_contain_text("Turndowns: tell the provider")
    await dialog.get_by_label("Falcon 1 declined").check()
    await page.keyboard.press("Enter")
    await expect(dialog).to_be_hidden()
    await expect(card.locator("header")).to_contain_text("Assigned")
    assert floor.mission(request_id).assignments[0].eta_minutes == 18

    await page.keyboard.press("d")
    await dialog.get_by_label("Landing zone").fill("the ball field")
    await floor.submit(events.Amended, request_id, changes={"nature": "rollover"}, by="CAD")
    await expect(card).to_contain_text("Rollover")
    await page.keyboard.press("Enter")
    await expect(card).to_contain_text("LZ: the ball field")
    assert [each.data["changes"] for each in await floor.trail(request_id, "input.amended")] == [
        {"nature": "rollover"},
        {"landing_zone": "the ball field"},
    ]


async def test_cancelling_asks_the_countys_questions(tmp_path, page):
    async with dispatch_floor(tmp_path, "carc-445") as floor:
        request_id = await floor.open()
        await sign_in(page, floor, "coordinator")
        await page.keyboard.press("c")
        await page.get_by_label("On what ground?").select_option("safety")
        await page.get_by_label("commander's name").fill("Jones IC")
        await page.get_by_label("What is the reason?").fill("wires")
        await expect(page.locator("#ruling")).to_contain_text("Not given: medical need remains, alternate landing")
        await expect(page.locator("[data-needed]")).to_have_count(2)
        await button(page, "Send the cancellation").click()
        await expect(page.locator("#dialog .problems")).to_contain_text("NOT cancelled")
        assert floor.mission(request_id).state == "calling"
        await page.get_by_label("medical need remain?").select_option("no")
        await page.get_by_label("Where else could it land?").fill("None")
        await expect(page.locator("#ruling")).to_contain_text("This will count")
        await button(page, "Send the cancellation").click()
        await expect(page.locator("#dialog")).to_be_hidden()
        assert floor.mission(request_id).state == "cancelled"


async def test_an_alert_sounds_on_any_page_and_stays_until_it_is_acknowledged(floor, page):
    await page.add_init_script(COUNT_TONES)
    request_id = await floor.open()
    await sign_in(page, floor, "coordinator", "/map")
    await page.keyboard.press("Escape")
    await page.locator("#clock").click()
    await expect(page.locator("#sound")).to_be_hidden()
    for aircraft in ("Falcon 1", "Eagle 2"):
        await floor.submit(events.Trouble, request_id, aircraft=aircraft, kind="wants_person")
    await expect(page).to_have_title(re.compile(r"^\(2\) ALERT"))
    await until(page, "window.tones > 3")
    await go(page, floor.url)
    await button(page, "Acknowledge").dblclick(delay=100)
    await expect(page.locator(".alert")).to_contain_text(["Falcon 1"])  # the newer was first
    await expect(page.locator(".alert")).to_have_count(1)
    await page.keyboard.press("a")
    await page.keyboard.press("Enter")
    await expect(page.locator(".alert")).to_have_count(0)


async def test_a_lost_connection_and_a_lost_session_are_unmistakable_in_every_tab_and_mend(floor, page):
    await sign_in(page, floor, "coordinator", "/new")
    await page.get_by_label("Incident number").fill("26-77")
    tabs = [await page.context.new_page() for _ in range(6)]  # one more, in all, than a browser has connections
    await asyncio.gather(*(go(tab, floor.url) for tab in tabs))
    board = tabs.pop()
    for tab in tabs:
        await tab.close()
    await floor.serving.aclose()
    for each in (page, board):
        await expect(each.locator("#trouble")).to_contain_text("NO CONNECTION")
        await expect(each).to_have_title(re.compile("^NOT LIVE"))
    assert await accessibility_faults(board) == []
    await floor.open()
    await floor.serve()
    await expect(board.locator(".card")).to_be_visible()
    await expect(board.locator("#trouble")).to_be_empty()

    await floor.sql("DELETE FROM sessions")
    await expect(page.locator("#trouble")).to_contain_text("SIGNED OUT")
    await board.reload()
    await board.get_by_label("Name").fill("coordinator1")
    await board.get_by_label("Password").fill(PASSWORD)
    await board.keyboard.press("Enter")
    await expect(page.locator("#link")).to_have_text("● Live")
    await page.locator("[name='location.description']").fill("Hwy 20")
    await expect(page.locator("#preview")).to_contain_text("Call order")
    await expect(page.get_by_label("Incident number")).to_have_value("26-77")


async def test_the_map_shows_zones_takes_a_status_and_uses_a_tile_server(tmp_path, page):
    tiles, asked = FastAPI(), []
    tiles.get("/{z}/{x}/{y}.png")(lambda z, x, y: asked.append(z) or Response(status_code=204))
    listener = bind("127.0.0.1", 0)
    url = f"http://127.0.0.1:{listener.getsockname()[1]}/{{z}}/{{x}}/{{y}}.png"
    settings = {"tile_url": url, "tile_attribution": MARKUP}
    async with serving(tiles, listener), dispatch_floor(tmp_path, "kern", county_roster=True, **settings) as floor:
        await floor.open(location={"coordinates": "35.33, -118.83"})
        async with page.expect_response(re.compile(r"\.png$")):
            await sign_in(page, floor, "coordinator", "/map")
        chart = page.locator("#map")
        await expect(chart.locator(".zone")).to_have_count(len(floor.dispatcher.rules.policy.zones))
        for text in ("26-004817 · calling", "35°30′N", "25 nm", MARKUP):
            await expect(chart).to_contain_text(text)
        await chart.get_by_role("button", name="Condor 3 · available").click()
        await page.get_by_label("Unavailable").check()
        await page.keyboard.press("Enter")
        await expect(chart).to_contain_text("Condor 3 · unavailable")
    assert asked


async def test_on_every_page_markup_stays_text_and_axe_finds_nothing_serious(floor, page):
    marked = {"agency": MARKUP, "nature": MARKUP, "hazards": MARKUP}
    done = await floor.flown(incident=f"1{MARKUP}", **marked)
    await floor.note(done, "text.received", aircraft="Eagle 2", body=f"texted {MARKUP}", understood="unclear")
    await floor.note(done, "pager.beeped", **{MARKUP: MARKUP})
    live = await floor.open(incident=f"2{MARKUP}", **marked)
    await floor.say(floor.call_of(live).id, "provider", f"said {MARKUP}", uncertain=(1,))
    await floor.submit(events.Trouble, live, aircraft="Falcon 1", kind="wants_person")
    await park(floor, 2)
    await floor.settle()
    faults = []

    async def inspect(*texts):
        for text in texts:
            await expect(page.locator("body")).to_contain_text(text)
        assert await page.evaluate("[window.ran, document.getElementById('injected')]") == [None, None], page.url
        faults.extend(await accessibility_faults(page))

    await page.goto(floor.url)
    await inspect("Sign in")
    await sign_in(page, floor, "admin")
    await inspect(f"said {MARKUP}", f"Incident 2{MARKUP}: ")
    for name in ("Enter answer", "Amend", "Cancel request", "Choose aircraft", "change status"):
        await button(page, name).click()
        await expect(page.locator("#dialog")).to_be_visible()
        await inspect()
        await page.keyboard.press("Escape")
    pages = {
        "/new": "New request",
        "/map": f"2{MARKUP} · calling",
        "/deliveries": f"Replay request.received of 1{MARKUP}",
        "/search?words=texted": f"texted {MARKUP}",
        "/reports": f"1{MARKUP}",
        "/admin": "API keys",
        "/account": "Change your password",
        f"/requests/{done}": f"texted {MARKUP}",
    }
    for path, text in pages.items():
        await go(page, floor.url + path)
        await inspect(text)
    async with page.expect_download() as download:
        await button(page, "Export as ZIP").click()
    await page.get_by_role("link", name="Printable summary").click()
    await inspect("Integrity", f"texted {MARKUP}")
    await go(page, f"{floor.url}/audit")
    await inspect("Exported the evidence")
    with zipfile.ZipFile(await (await download.value).path()) as archive:
        await page.goto("about:blank")
        await page.set_content(archive.read("summary.html").decode())
    await inspect(f"texted {MARKUP}")
    assert faults == []


async def test_a_coordinator_replays_one_parked_message_and_then_all(floor, page):
    first, *_ = [await floor.open(incident=f"26-A{number}") for number in range(3)]
    await park(floor, 3)
    await sign_in(page, floor, "coordinator", "/deliveries")
    await button(page, "Replay request.received of 26-A0").click()
    await expect(page.locator("#parked")).to_contain_text("Parked: 2")
    await expect(page.locator("#waiting tr", has_text="Replayed")).to_contain_text("26-A0")
    page.on("dialog", lambda question: question.accept())
    async with page.expect_response("**/deliveries/replay") as reply:
        await button(page, "Replay all").click()
    assert "Replaying 2 messages." in (await reply.value).headers["hx-trigger"]
    await expect(page.locator("#parked")).to_contain_text("No message for CAD is parked.")
    timeline = (await (await floor.client("supervisor")).get(f"/requests/{first}")).text
    for words in ("CAD keeps rejecting request.received by way of files", "Replayed request.received", "coordinator1"):
        assert words in timeline


async def test_an_admin_sees_a_new_key_once_and_revokes_it(floor, page):
    await sign_in(page, floor, "admin", "/admin")
    await page.get_by_label("Key's name").fill("cad")
    await page.get_by_label("read:").check()
    await button(page, "Make the key").click()
    cad = await floor.client(key=await page.get_by_label("Copy it now").input_value())
    assert (await cad.get("/v1/requests")).status_code == 200
    await button(page, "I have copied it").click()
    page.on("dialog", lambda question: question.accept())
    await button(page, "Revoke cad").click()
    await expect(page.locator("#key-cad")).to_contain_text("Revoked")
    assert (await cad.get("/v1/requests")).status_code == 401


async def test_an_admin_discards_a_parked_message_and_a_supervisor_cannot(floor, page):
    for number in range(2):
        await floor.open(incident=f"26-A{number}")
    await park(floor, 2)
    assert "Discard" not in (await (await floor.client("supervisor")).get("/deliveries")).text
    await sign_in(page, floor, "admin", "/deliveries")
    await button(page, "Discard request.received of 26-A1").click()
    await page.get_by_label("Reason").fill("Entered in CAD by hand")
    await button(page, "Discard it").click()
    await expect(page.locator("#parked")).to_contain_text("Parked: 1")
