"""In Chromium, on a small screen: what a coordinator must see is in sight."""

from playwright.async_api import expect

from gateway.dispatch.cascade import events
from tests.console.browsing import go, sign_in, until
from tests.console.test_browser import button, fill_by_keyboard, park

LAPTOP, PHONE = {"width": 1280, "height": 800}, {"width": 375, "height": 667}
UNCOVERED = """target => {
  const { x, y, width, height } = target.getBoundingClientRect();
  return target.contains(document.elementFromPoint(x + width / 2, y + height / 2));
}"""
NO_LABELS_OVERLAP = """() => {
  const boxes = [...document.querySelectorAll(".place > *")].map((each) => each.getBoundingClientRect());
  const overlap = (a, b) => a !== b && a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
  return !boxes.some((a) => boxes.some((b) => overlap(a, b)));
}"""


async def test_the_urgent_alert_and_each_request_are_in_sight_and_an_ended_alert_goes(floor, page):
    await page.set_viewport_size(LAPTOP)
    first = await floor.open()
    for number in range(8):
        await floor.dispatcher.submit(events.Alerted(at=0, kind="radio_failed", text=f"Radio {number} failed."))
    for _ in range(3):
        await floor.call(first, events.Declined, reason="crew")
    await floor.dispatcher.submit(events.Alerted(at=0, kind="reload_failed", text="The roster did not load."))
    await sign_in(page, floor, "coordinator")
    await expect(page.locator("#alert-count")).to_contain_text("10 alerts")
    await expect(page.locator(".alert").first).to_contain_text("no aircraft is left")

    for incident in ("26-2", "26-3"):
        await floor.open(incident=incident)
    await page.get_by_role("link", name="New request: 26-3").click()
    await expect(page.get_by_role("link", name="New request: 26-3")).to_be_hidden()
    await page.keyboard.press("j")
    await expect(page.locator(f"[id='{first}']")).to_be_focused()
    assert await page.locator(f"[id='{first}'] h2").evaluate(UNCOVERED)

    await floor.submit(events.Chosen, first, aircraft="Condor 3")
    await expect(page.locator("#alerts")).not_to_contain_text("no aircraft is left")

    await go(page, f"{floor.url}/map")
    await expect(page.locator(".place.scene")).to_have_count(3)
    await floor.open(incident="26-far", location={"coordinates": "41.5, -122.5"})
    await expect(page.locator("#map").get_by_text("26-far")).to_be_in_viewport(ratio=1)
    await until(page, NO_LABELS_OVERLAP)


async def test_a_refusal_is_in_sight_at_its_field_and_an_old_preview_says_so(floor, page):
    await page.set_viewport_size(PHONE)
    await sign_in(page, floor, "coordinator", "/new")
    await page.get_by_text("Landing zone, hazards").click()
    await page.get_by_label("Incident number").focus()
    await fill_by_keyboard(page, "26-1", "Pine Ridge Fire", "fall", "39.219 -121.061", "", "a few")
    await page.keyboard.press("Enter")
    fault = page.locator(".field", has_text="Patients").locator(".fault")
    await expect(fault).to_have_text("Must be a whole number")
    assert await fault.evaluate(UNCOVERED)
    await page.get_by_label("Patients").fill("2")
    await expect(page.locator("#preview")).to_contain_text("Call order")

    await page.route("**/new/preview", lambda route: route.abort())
    await page.locator("[name='location.coordinates']").fill("39.1 -121.5")
    await expect(page.locator("#preview")).to_contain_text("This preview is old")
    await page.keyboard.press("Enter")
    await expect(page.locator(".problems")).to_contain_text("Not sent yet")
    assert await page.locator(".problems").evaluate(UNCOVERED)
    await page.unroute("**/new/preview")
    await expect(page.locator("#preview")).to_contain_text("39°06.00′N")
    await button(page, "Start the calls").click()
    await expect(page.locator(".card")).to_be_visible()
    assert await page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]


async def test_the_top_bar_counts_what_cad_has_not_taken_and_names_whoever_is_signed_in_now(floor, page):
    await floor.open()
    await sign_in(page, floor, "coordinator")
    await park(floor, 1)
    await expect(page.get_by_role("link", name="Deliveries")).to_have_text("Deliveries ▲ 1")
    await sign_in(await page.context.new_page(), floor, "supervisor")
    await expect(page.locator("#user")).to_have_text("supervisor1")
    await expect(page.locator("#trouble")).to_contain_text("supervisor1 is now signed in here")
    await button(page, "Pause").click()
    await expect(page.locator("#toast")).to_contain_text("Calls are paused")
    (request_id,) = floor.dispatcher.board.missions
    assert [each.by for each in await floor.trail(request_id, "input.paused")] == ["supervisor1"]
