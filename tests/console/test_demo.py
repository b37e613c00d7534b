"""A newcomer's first minutes: `rotorcall demo` as a process, a real call on Asterisk, and Chromium."""

import asyncio
import re
import sys

import pytest
from playwright.async_api import expect

from tests.console.browsing import accessibility_faults, until

NOTE_LIVE_SOUND = """window.loudest = 0;
const start = AudioBufferSourceNode.prototype.start;
AudioBufferSourceNode.prototype.start = function (at) {
  if (this.context.state === "running") window.loudest = Math.max(window.loudest, ...this.buffer.getChannelData(0));
  start.call(this, at);
}"""
TAP_THE_PLAYER = """() => {
  const media = window.media = document.querySelector("audio"), context = new AudioContext();
  const meter = new AnalyserNode(context, { fftSize: 32768 }), samples = new Float32Array(32768);
  context.createMediaElementSource(media).connect(meter).connect(context.destination);
  window.level = () => (meter.getFloatTimeDomainData(samples), Math.max(...samples));
}"""


@pytest.fixture
async def login(tmp_path):
    """The address, name and password that the demo prints. Its first scenario only waits, for a softphone."""
    arguments = ["-u", "-m", "gateway", "demo", "--scenario", "softphone", "--data-dir", tmp_path]
    demo = await asyncio.create_subprocess_exec(sys.executable, *arguments, stdout=asyncio.subprocess.PIPE)
    try:
        printed = ""
        async with asyncio.timeout(600):
            while not (found := re.search(r"Console: (\S+) +user: (\S+) +password: (\S+)", printed)):
                line = await demo.stdout.readline()
                assert line, f"the demo ended after printing: {printed}"
                printed += line.decode()
        yield found.groups()
    finally:
        if demo.returncode is None:
            demo.terminate()
        await demo.communicate()


async def test_a_newcomer_starts_a_scenario_listens_steps_in_and_plays_the_call_back(page, login):
    address, name, password = login
    await page.add_init_script(NOTE_LIVE_SOUND)
    await page.goto(address)
    await page.get_by_label("Name").fill(name)
    await page.get_by_label("Password").fill(password)
    await page.keyboard.press("Enter")
    await expect(page.locator("#link")).to_have_text("● Live")

    await page.get_by_label("Scenario").select_option("spoken-accept")
    await page.get_by_role("button", name="Start").click()
    card = page.locator(".card")
    await card.get_by_role("button", name="Listen").click()
    await until(page, "window.loudest > 0.05")
    await expect(card.locator(".transcript")).to_contain_text(re.compile("press any key", re.I))
    assert await accessibility_faults(page) == []

    await card.get_by_role("button", name="Cancel request").click()
    await page.get_by_label("Who is cancelling?").select_option("incident_commander")
    await page.get_by_role("button", name="Send the cancellation").click()
    await expect(page.locator("#toast")).to_contain_text("The cancellation is verified")
    await expect(page.locator("[data-listen][aria-pressed=true]")).to_have_count(0)

    await page.keyboard.press("s")
    await page.get_by_label("Also the gateway's own words").check()
    await page.get_by_label("Words said").fill("press any key")
    await page.keyboard.press("Enter")
    await page.wait_for_url(re.compile("words=press"))
    async with asyncio.timeout(60):
        while not await page.locator(".results a").count():  # the index follows a moment behind
            await page.reload()
    await page.locator(".results a").click()
    player = page.locator(".player").first
    await expect(player.locator("canvas").nth(1)).to_be_attached()
    await player.get_by_label("Speed").select_option("1.5")
    await page.evaluate(TAP_THE_PLAYER)
    line = player.get_by_role("button", name=re.compile("press any key", re.I)).first
    offset = float(await line.get_attribute("data-offset"))
    await line.click()
    await until(page, f"media.currentTime > {offset} + 0.5 && level() > 0.05")
    assert offset > 2
    assert await page.evaluate("[media.played.start(0), media.playbackRate]") == [pytest.approx(offset, abs=0.1), 1.5]
    assert await accessibility_faults(page) == []

    await page.get_by_role("link", name="Audit").click()
    for logged in ("Listened live to the call with Falcon 1", "Played the recording"):
        await expect(page.locator("table")).to_contain_text(logged)
