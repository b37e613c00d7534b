"""A supervisor's way through the timeline, the search and the reports, in Chromium."""

from playwright.async_api import expect

from gateway.dispatch.cascade import events
from tests.console.browsing import go, sign_in, until

TOO_WIDE = """() => [document.documentElement, ...document.querySelectorAll('.panel')]
    .filter(each => each.scrollWidth > each.clientWidth + 1 && getComputedStyle(each).overflowX === 'visible')
    .map(each => `${location.pathname} ${each.tagName}#${each.id}`)"""


async def test_a_supervisor_follows_an_open_request_and_goes_from_a_figure_to_its_record(floor, page):
    long = "W" * 150
    request_id = await floor.open(incident=f"26-{long[:90]}", agency=long, nature=long, location={"description": long})
    await floor.call(request_id, events.Declined, f"Negative, fog. {long}", reason="weather", weather_at="base")
    await sign_in(page, floor, "supervisor", f"/requests/{request_id}")
    timeline, decisions = page.locator(".timeline"), page.locator('[data-group="decision"]:visible')

    # What the reader has begun outlasts each update.
    await page.get_by_label("Decisions").uncheck()
    await page.get_by_text("Place a legal hold").click()
    await page.get_by_label("Reason").fill(long)
    await page.evaluate("document.querySelector('audio').loop = true")
    await page.get_by_role("button", name="Play").click()
    await until(page, "document.querySelector('audio').currentTime > 0")
    await floor.say(floor.call_of(request_id).id, "provider", "Stand by one.")
    await expect(timeline).to_contain_text("Stand by one.")
    await floor.call(request_id, events.Accepted, "We will go.", eta_minutes=12)
    await expect(page.locator("#story .heading")).to_contain_text("Assigned")
    await expect(decisions).to_have_count(0)
    assert not await page.evaluate("document.querySelector('audio').paused")
    await page.get_by_role("button", name="Play").click()
    await until(page, "document.querySelectorAll('audio')[1].currentTime > 0")
    await floor.submit(events.Declined, request_id, aircraft="Eagle 2", channel="coordinator", reason="maintenance")
    await expect(timeline).to_contain_text("Aborted later")
    await page.get_by_role("button", name="Hold it").click()
    await expect(page.locator(".hold")).to_contain_text(long)

    await page.get_by_label("Decisions").uncheck()
    await page.get_by_role("link", name="Reports").click()
    await page.go_back()
    await expect(page.locator("#link")).to_have_text("● Live")
    assert await page.get_by_label("Decisions").is_checked() == bool(await decisions.count())

    await go(page, f"{floor.url}/reports")
    await page.get_by_label("From").fill("2026-01-02")
    await page.get_by_label("To", exact=True).fill("2026-01-03")
    async with page.expect_download() as download:
        await page.locator("#record").get_by_role("button", name="CSV").click()
    assert (await download.value).suggested_filename == "record-2026-01-02-2026-01-03.csv"

    await go(page, f"{floor.url}/reports")
    await page.get_by_label("Provider", exact=True).fill("summit medical")
    await page.get_by_label("Outcome").select_option("aborted")
    await page.get_by_role("button", name="Show").click()
    await expect(page.locator("#turndowns")).to_contain_text("1 turndown, including 1 abort.")
    await page.locator("#weather").get_by_title("After a weather turndown").click()
    await expect(page.locator(".results tbody tr")).to_contain_text(["Eagle 2 aborted"])

    await floor.settle()
    too_wide, record = [], f"/requests/{request_id}"
    for url in (
        page.url,
        *(
            floor.url + each
            for each in ("/reports", "/search?words=fog", "/audit?about=retention", "/", record, f"{record}/summary")
        ),
    ):
        await page.goto(url)
        for width in (1440, 800):
            await page.set_viewport_size({"width": width, "height": 900})
            too_wide += await page.evaluate(TOO_WIDE)
    assert too_wide == []
