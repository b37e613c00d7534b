"""The manual as the console serves it."""

import asyncio

from playwright.async_api import expect

from gateway.web.console import manual
from tests.console.browsing import sign_in
from tests.console.floor import dispatch_floor

BUILD_MS = 300_000


async def test_a_coordinator_opens_the_manual_and_finds_an_alert_with_no_other_host(page, tmp_path, monkeypatch):
    monkeypatch.setattr(manual, "_NICENESS", 0)  # or the other tests would starve the build
    async with dispatch_floor(tmp_path) as floor:
        await sign_in(page, floor, "coordinator")
        async with page.expect_popup() as opening:
            await page.get_by_role("link", name="Manual").click()
        pages = await opening.value
        picture = pages.locator("article img").first
        await expect(picture).to_be_visible(timeout=BUILD_MS)
        await picture.evaluate("picture => picture.decode()")

        await pages.get_by_role("textbox", name="Search").press_sequentially("aircraft_contended")
        await pages.locator('.md-search-result__link[href*="reference/alerts.html"]').first.click()
        await expect(pages.get_by_role("row").filter(has_text="aircraft_contended")).to_contain_text("skip or choose")

        http = await floor.client("coordinator")
        for path in ("nothing.html", "..%2F..%2Fpyproject.toml", "hooks.py", "reference"):
            assert (await http.get(f"/manual/{path}")).status_code == 404


async def test_a_build_that_fails_says_so_and_is_tried_again(tmp_path, monkeypatch):
    (package := tmp_path / "broken" / "gateway").mkdir(parents=True)
    (package / "__init__.py").write_text("")
    (package / "__main__.py").write_text("raise SystemExit(3)")
    monkeypatch.setattr(manual, "_PACKAGE_FOLDER", package.parent)
    async with dispatch_floor(tmp_path) as floor:
        http = await floor.client("coordinator")

        async def first_page():
            while (reply := await http.get("/manual/")).status_code == 202:
                await asyncio.sleep(0.05)
            return reply

        failed = await first_page()
        assert (failed.status_code, "rotorcall manual FOLDER" in failed.text) == (503, True)
        (package / "__main__.py").write_text("import sys; open(sys.argv[2] + '/index.html', 'w').write('mended')")
        assert (await first_page()).text == "mended"
