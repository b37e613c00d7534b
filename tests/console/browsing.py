"""Chromium, driven by Playwright."""

import asyncio
import contextlib
import shutil
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from playwright.async_api import async_playwright, expect

from tests.console.floor import token_for

AXE = Path(__file__).parent / "axe-core" / "axe.min.js"
PATIENCE_MS = 60_000
_PROGRAMS = ("chromium-headless-shell", "chromium", "chromium-browser")  # the first takes far less processor time
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-gpu"]


@contextlib.asynccontextmanager
async def launched():
    if not (path := next(filter(None, map(shutil.which, _PROGRAMS)), None)):
        pytest.skip("Chromium is not installed. On Debian: sudo make test-packages")
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=path, args=_QUIET)
        try:
            yield browser
        finally:
            await browser.close()


@contextlib.asynccontextmanager
async def chromium():
    """A page. On leaving, it fails if a script threw, the content policy was broken, or anything left loopback."""
    expect.set_options(timeout=PATIENCE_MS)
    faults = []
    async with launched() as browser:
        context = await browser.new_context(viewport={"width": 1440, "height": 900})
        context.set_default_timeout(PATIENCE_MS)
        # How soon a busy machine answers must not fail a test.
        await context.add_init_script(
            f"addEventListener('load', () => window.htmx && (htmx.config.timeout = {PATIENCE_MS}))"
        )
        context.on("weberror", lambda error: faults.append(str(error.error)))
        context.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
        context.on(
            "request", lambda each: urlsplit(each.url).hostname in ("127.0.0.1", None) or faults.append(each.url)
        )
        yield await context.new_page()
    assert faults == []


async def sign_in(page, floor, role, path="/"):
    cookie = {"name": f"rotorcall-session-{floor.settings.http.port}", "value": await token_for(floor.database, role)}
    await page.context.add_cookies([cookie | {"url": floor.url}])
    await go(page, floor.url + path)


async def go(page, url):
    await page.goto(url)
    await expect(page.locator("#link")).to_have_text("● Live")


async def accessibility_faults(page):
    """What axe-core rates serious or critical, in light and in dark."""
    if not await page.evaluate("'axe' in window"):
        await page.evaluate(AXE.read_text() + "; null")
    faults = []
    for theme in ("dark", "light"):
        await page.evaluate("theme => document.documentElement.dataset.theme = theme", theme)
        results = await page.evaluate("axe.run({resultTypes: ['violations'], preload: false})")
        faults += [
            f"{page.url} {theme} {each['id']}: {node['html'][:120]} {node['failureSummary']}"
            for each in results["violations"]
            if each["impact"] in ("serious", "critical")
            for node in each["nodes"]
        ]
    return faults


async def until(page, condition):
    """Playwright's own way to wait for a condition needs `eval`, which the content policy forbids."""
    async with asyncio.timeout(PATIENCE_MS / 1000):
        while not (result := await page.evaluate(condition)):
            await asyncio.sleep(0.05)
    return result
