"""The response link, in a real browser the size of a phone."""

import shutil

import pytest
from playwright.async_api import async_playwright, expect

from gateway.dispatch.cascade import events
from tests.conftest import both_databases

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@pytest.fixture
async def page():
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not installed")
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=chromium, args=QUIET)
        context = await browser.new_context(
            viewport={"width": 360, "height": 740}, permissions=["clipboard-read", "clipboard-write"]
        )
        expect.set_options(timeout=30_000)
        yield await context.new_page()
        await browser.close()


async def test_a_provider_reads_copies_and_accepts(center, page, tmp_path):
    await center.request(hazards="<b>wires</b><script>document.title='x'</script>")
    await center.do(events.Declined, aircraft="Falcon 1", reason="weather", weather_at="base")
    requests = []
    page.on("request", lambda request: requests.append(request))
    await page.goto(center.link("Eagle 2"))
    await page.screenshot(path=tmp_path / "link.png", full_page=True)
    text = await page.inner_text("main")
    assert text.index("Foothill Air") < text.index("motorcycle crash") < text.index("39 13.14N 121 03.66W")
    assert "<b>wires</b><script>" in text
    assert "injury" not in await page.content()
    assert await page.evaluate("document.documentElement.scrollWidth") <= 360

    await page.get_by_role("button", name="Copy in decimal degrees").click()
    await expect(page.get_by_text("Copied")).to_be_visible()
    assert await page.evaluate("navigator.clipboard.readText()") == "39.21900N 121.06100W"

    await page.get_by_label("ETA to the scene").fill("17")
    await page.get_by_role("button", name="Accept").click()
    await expect(page.get_by_role("status")).to_contain_text("Assigned. ETA 17 min")
    await expect(page.get_by_text("Engine 42")).to_be_visible()
    assert (center.assigned, center.mission.attempts[-1].channel) == ([("Eagle 2", 17)], "link")
    assert not any([(await each.all_headers()).get("referer") for each in requests])


async def test_an_acceptance_from_a_page_that_missed_a_turndown_does_not_count(center, page):
    await center.request()
    await center.busy()
    await page.goto(center.link("Eagle 2"))
    await center.do(events.Declined, aircraft="Falcon 1", reason="weather", weather_at="en_route")
    await page.get_by_label("ETA to the scene").fill("17")
    await page.get_by_role("button", name="Accept").click()
    await expect(page.get_by_role("alert")).to_contain_text("NOT assigned")
    await expect(page.get_by_text("weather en route").first).to_be_visible()
    assert center.assigned == []
    await page.get_by_role("button", name="Accept").click()
    await expect(page.get_by_role("status")).to_contain_text("Assigned. ETA 17 min")


async def test_a_provider_checks_weather_then_declines(center, page):
    await center.request()
    await page.goto(center.link("Falcon 1"))
    await page.get_by_role("button", name="Checking weather").click()
    await expect(page.get_by_role("status")).to_contain_text("About 5 min left")
    await page.get_by_label("Reason").select_option(label="Weather at the scene")
    await page.get_by_role("button", name="Decline").click()
    await expect(page.get_by_role("status")).to_contain_text("turndown is recorded")
    assert [(each.reason, each.weather_at) for each in center.mission.turndowns] == [("weather", "scene")]


@both_databases
async def test_opening_the_link_changes_nothing_and_a_wrong_token_shows_nothing(center):
    await center.request()
    before = (center.mission, await center.trail())
    for query in ("", "?answer=accept&eta=5"):
        assert (await center.web.get(center.link("Falcon 1") + query)).headers["cache-control"] == "no-store"
    for method in ("GET", "POST"):
        wrong = await center.web.request(method, center.link("Falcon 1") + "x", data={"answer": "accept", "eta": "5"})
        assert (wrong.status_code, "motorcycle" in wrong.text) == (404, False)
    assert (center.mission, await center.trail()) == before


@pytest.mark.parametrize(
    "form",
    [
        {},
        {"answer": "accept"},
        {"answer": "accept", "eta": "²"},
        {"answer": "accept", "eta": "0"},
        {"answer": "decline"},
    ],
)
async def test_an_incomplete_answer_says_what_is_missing(center, form):
    await center.request()
    reply = await center.web.post(center.link("Falcon 1"), data=form)
    assert (reply.status_code, "Nothing was sent" in reply.text, center.mission.attempts[0].outcome) == (
        422,
        True,
        None,
    )


async def test_the_loser_of_a_race_is_told_on_the_page(center):
    await center.request()
    await center.busy()
    await center.do(events.Accepted, aircraft="Eagle 2")
    reply = await center.web.post(center.link("Falcon 1"), data={"answer": "accept", "eta": "9"}, follow_redirects=True)
    assert "Another aircraft has it" in reply.text
    assert center.assigned == [("Eagle 2", None)]
