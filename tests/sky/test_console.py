from dataclasses import replace

from playwright.async_api import expect

from gateway.dispatch.cascade import events
from tests.console.browsing import accessibility_faults, chromium, go, sign_in
from tests.console.floor import MARKUP
from tests.sky.stand_ins import PLACES, metar, places_in, target


async def test_the_card_and_the_map_show_places_weather_and_a_moving_aircraft(floor, outside, look, tmp_path):
    rules, notes = floor.dispatcher.rules, '"{}"'.format(MARKUP.replace('"', '""'))
    places = places_in(tmp_path, PLACES.replace("Wires on the north side", notes))
    await floor.dispatcher.use(replace(rules, policy=rules.policy.model_copy(update={"places": places})), "tests")
    request_id = await floor.open(criteria={"red_trauma": True})
    await floor.call(request_id, events.Accepted, eta_minutes=9)
    outside.metars = [metar(), metar("KAUN", "00000KT 10SM CLR", (38.955, -121.15), name=MARKUP)]
    outside.targets = [target("a00001", (39.29, -120.93), seen_pos=0, track=230)]
    await look()
    async with chromium() as page:
        await sign_in(page, floor, "coordinator")
        sky = page.locator(".sky")
        await expect(sky).to_contain_text("3 nm east")
        await expect(sky).to_contain_text("ceiling 700 ft, visibility 2 SM, mist, wind 270°T at 8 kt, gusts 18 kt")

        await page.get_by_role("button", name="Amend").click()
        zone = page.locator("#dialog [name=landing_zone]")
        offered = await zone.evaluate("input => [...input.list.options].map(each => each.value)")
        assert offered == ["Jones Road LZ", "County Fairgrounds", "High School"]
        await zone.fill(offered[0])
        await page.get_by_role("button", name="Amend it").click()
        await expect(sky).to_contain_text(f"121°04.20′W · {MARKUP}")

        await look()
        await sky.get_by_role("button", name="Record lift-off").click()
        assert floor.mission(request_id).assignments[0].stage == "accepted"
        await page.get_by_role("button", name="Record it").click()
        await expect(sky).not_to_contain_text("seems to have")
        assert floor.mission(request_id).assignments[0].stage == "en_route"
        assert await accessibility_faults(page) == []

        await look()
        await go(page, f"{floor.url}/map")
        chart = page.locator("#map")
        await expect(chart.locator(".flying")).to_contain_text("120 kt · 7 nm")
        await expect(chart.locator(".hospital")).to_have_count(4)
        await chart.get_by_text("IFR", exact=True).click(trial=True)  # the incident's label has moved off it
        await chart.get_by_text("KAUN").dispatch_event("click")
        await expect(chart.locator(".leaflet-popup")).to_contain_text(MARKUP)
        outside.targets = [target("a00001", (39.25, -121.0), seen_pos=0, gs=90)]
        await look()
        floor.dispatcher.stir()
        await expect(chart.locator(".flying")).to_contain_text("90 kt · 3 nm")
        await chart.get_by_label("Hospitals").uncheck()
        await expect(chart.locator(".hospital")).to_have_count(0)
        assert await accessibility_faults(page) == []
        assert not await page.evaluate("window.ran")
