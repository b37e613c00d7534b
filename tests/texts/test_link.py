"""The response link, in a real browser the size of a phone."""

import html
import re
import time
from dataclasses import replace
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest
from playwright.async_api import expect

from gateway.dispatch.cascade import events
from gateway.sms import codes
from gateway.store.database import Unavailable
from tests.conftest import both_databases
from tests.console.browsing import launched

FURTHER = {"location": {"coordinates": "39 31.00N 120 50.00W"}}


async def opened(center, aircraft):
    """The hidden fields that the page would send."""
    return dict(re.findall(r'name="(told|revision)" value="(.*?)"', (await center.web.get(center.link(aircraft))).text))


async def read(center, aircraft, form=None):
    """The words on the page, after sending the form if there is one."""
    reply = await center.web.request("POST" if form else "GET", center.link(aircraft), data=form, follow_redirects=True)
    await center.settle()
    return " ".join(html.unescape(re.sub(r"<.*?>", " ", reply.text.partition("<main")[2], flags=re.DOTALL)).split())


async def accept(center, aircraft, eta=9):
    return await read(center, aircraft, await opened(center, aircraft) | {"answer": "accept", "eta": eta})


@pytest.fixture
async def page():
    async with launched() as browser:
        context = await browser.new_context(
            viewport={"width": 360, "height": 740}, permissions=["clipboard-read", "clipboard-write"]
        )
        expect.set_options(timeout=30_000)
        yield await context.new_page()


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
    assert set(await page.locator("code span").evaluate_all("all => all.map(e => e.getClientRects().length)")) == {1}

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
    await expect(page.locator("#problem")).to_contain_text("NOT assigned")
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


async def test_the_page_follows_the_request_and_says_when_it_cannot(center, page, tmp_path):
    async def next_poll(expected, where="main"):
        await page.clock.fast_forward(3000)
        await expect(page.locator(where)).to_contain_text(expected)

    await center.request()
    await center.busy()
    await page.clock.install()
    await page.goto(center.link("Eagle 2"))
    await page.get_by_role("button", name="Checking weather").click()
    await expect(page.get_by_role("timer")).to_contain_text(re.compile(r"[45]:\d\d left"))
    await page.get_by_label("Reason").select_option(label="Weather at the scene")
    await page.get_by_label("ETA to the scene").fill("8")

    await center.do(events.Amended, changes=FURTHER | {"hazards": "<b>wires</b>"})
    await center.do(events.Declined, aircraft="Falcon 1", reason="weather", weather_at="en_route")
    await next_poll("weather en route", "#news")
    await expect(page.locator("#news")).to_contain_text("Hazards: <b>wires</b>")
    await expect(page.locator("#flight dd", has_text="nm, bearing")).to_contain_text("Changed")
    await expect(page.get_by_label("ETA to the scene")).to_be_focused()
    await expect(page.get_by_label("Reason")).to_have_value("weather_scene")
    await expect(page.locator("[name=revision]").first).to_have_value("0")  # shown is not yet read
    await page.screenshot(path=tmp_path / "news.png", full_page=True)
    await page.get_by_role("button", name="I have read this").click()
    await page.get_by_role("button", name="Accept").click()
    await expect(page.get_by_role("status")).to_contain_text("Assigned. ETA 8 min")
    assert await center.trail("acceptance.deferred") == []

    await page.get_by_label("ETA to the scene").fill("25")
    await page.get_by_role("button", name="Update").click()
    await expect(page.get_by_role("status")).to_contain_text("Assigned. ETA 25 min")
    await page.screenshot(path=tmp_path / "assigned.png", full_page=True)

    await page.route("**/r/*", lambda route: route.fulfill(status=502, body="Bad gateway"))
    await page.clock.fast_forward(11_000)
    await expect(page.get_by_role("alert")).to_contain_text(re.compile(r"NO CONNECTION since \d\d:\d\d:\d\d P[SD]T"))
    await page.screenshot(path=tmp_path / "lost.png")
    await center.do(events.CancelAsked, cancellation={"role": "incident_commander"})
    await page.unroute("**/r/*")
    await next_poll("STAND DOWN. Do not fly to this incident. It is cancelled.", "[role=status]")
    await expect(page.get_by_role("alert")).to_have_count(0)
    await expect(page.locator("form button")).to_have_count(0)
    await page.screenshot(path=tmp_path / "cancelled.png", full_page=True)


async def test_without_scripts_it_states_its_time_and_asks_again_after_the_scene_has_moved(center, page, tmp_path):
    page = await page.context.browser.new_page(java_script_enabled=False, viewport=page.viewport_size)
    await center.request()
    started = int(time.time())
    await page.goto(center.link("Falcon 1"))
    zone = ZoneInfo("America/Los_Angeles")
    times = [f"{datetime.fromtimestamp(at, zone):%H:%M:%S %Z}" for at in range(started - 1, int(time.time()) + 2)]
    assert await page.inner_text("#as-of") in times
    await expect(page.get_by_text("does not update itself")).to_be_visible()

    await center.do(events.Amended, changes=FURTHER)
    await page.get_by_label("ETA to the scene").fill("8")
    await page.get_by_role("button", name="Accept").click()
    await expect(page.get_by_role("alert")).to_contain_text(re.compile("NOT assigned yet.*39.31.00N", re.DOTALL))
    await expect(page.locator("#flight dd", has_text="nm, bearing")).to_contain_text("Changed")
    await expect(page.get_by_label("ETA to the scene")).to_have_value("8")
    await page.screenshot(path=tmp_path / "again.png", full_page=True)
    assert center.assigned == []
    await page.get_by_label("ETA to the scene").fill("22")
    await page.get_by_role("button", name="Accept").click()
    await expect(page.get_by_role("status")).to_contain_text("Assigned. ETA 22 min")


async def test_a_fact_that_was_taken_away_is_marked_and_one_that_bears_on_nothing_is_no_obstacle(center):
    await center.request(hazards="wires")
    form = await opened(center, "Falcon 1") | {"answer": "accept", "eta": 9}
    await center.do(events.Amended, changes={"hazards": None, "location": {"description": "Jones Rd (north end)"}})
    said = await read(center, "Falcon 1", form)
    assert "Hazards Changed None now" in said and "Place Changed Jones Rd" in said and "Coordinates Changed" not in said
    form |= await opened(center, "Falcon 1")
    await center.do(events.Amended, changes={"ground_contact": "Engine 7"})
    assert "Assigned. ETA 9 min" in await read(center, "Falcon 1", form)


async def test_a_new_eta_counts_only_for_the_place_that_its_page_showed(center):
    await center.request()
    older = await opened(center, "Falcon 1")
    await accept(center, "Falcon 1")
    for _ in range(2):
        said = await read(center, "Falcon 1", older | {"answer": "accept", "eta": 20})
        assert "Assigned. ETA 20 min" in said and "NOT" not in said
    assert len(await center.trail("assignment.updated")) == 1
    await center.do(events.Amended, changes=FURTHER)
    for answer in ("accept", "eta"):
        said = await read(center, "Falcon 1", older | {"answer": answer, "eta": 5})
        assert "ETA was NOT changed" in said and "Coordinates Changed" in said
        assert "Coordinates: 39 31.00N 120 50.00W" in said and "Place Changed" not in said
    assert center.assigned == [("Falcon 1", 20)]


async def test_an_eta_from_a_crew_that_has_been_stood_down_assigns_nothing(center):
    await center.request()
    await accept(center, "Falcon 1")
    await center.do(events.Skipped, aircraft="Falcon 1")
    said = await read(center, "Falcon 1", {"answer": "eta", "eta": 5})
    assert "ETA was NOT taken" in said and "STAND DOWN" in said and "STAND DOWN" in center.texts("Falcon 1")[-1]
    assert center.assigned == [] and "unassigned_flight" in center.alerts


@pytest.mark.parametrize("at_the_same_moment", [False, True])
async def test_a_decline_from_an_older_page_of_an_assigned_aircraft_alerts_a_person(center, at_the_same_moment):
    await center.request()
    submit = center.dispatcher.submit

    async def accepted_first(event):
        center.dispatcher.submit = submit
        await accept(center, "Falcon 1")
        return await submit(event)

    if at_the_same_moment:
        center.dispatcher.submit = accepted_first
    else:
        await accept(center, "Falcon 1")
    said = await read(center, "Falcon 1", {"answer": "decline", "reason": "weather_scene"})
    assert "still assigned. We have alerted the coordinator" in said and "Changed" not in said
    assert (center.assigned, center.alerts) == ([("Falcon 1", 9)], ["unconfirmed_abort"])
    assert [each.kind for each in center.mission.pending("Falcon 1")] == ["abort_check"]


async def test_a_weather_check_or_a_turndown_counts_whatever_its_page_had_missed(center):
    await center.request()
    older = await opened(center, "Falcon 1")
    await center.do(events.Amended, changes=FURTHER)
    said = await read(center, "Falcon 1", older | {"answer": "wait"})
    assert "About 5 min left" in said and "Coordinates Changed" in said
    said = await read(center, "Falcon 1", older | {"answer": "decline", "reason": "weather_base"})
    assert "still take it" not in said
    assert "turndown is recorded" in said and [each.reason for each in center.mission.turndowns] == ["weather"]


async def test_checking_weather_too_late_gets_one_instruction_on_the_page_and_by_text(center):
    await center.request()
    await center.busy()
    assert "Accept" in await read(center, "Falcon 1")
    said = await read(center, "Falcon 1", {"answer": "wait"})
    assert "No weather check was started" in said and "If you can still take it, call us" in said
    assert "Accept" not in said
    assert all("Do not fly to this incident" in each for each in (said, center.texts("Falcon 1")[-1]))


@pytest.mark.parametrize("another_is_getting_ready", [False, True])
async def test_a_late_acceptance_that_missed_a_turndown_gets_one_instruction(center, another_is_getting_ready):
    await center.request()
    older = await opened(center, "Falcon 1")
    await center.busy()
    await center.do(events.Declined, aircraft="Eagle 2", reason="weather", weather_at="base")
    if another_is_getting_ready:
        await center.do(events.Checking, aircraft="Condor 3")
    said = await read(center, "Falcon 1", older | {"answer": "accept", "eta": 9})
    text = center.texts("Falcon 1")[-1]
    assert center.assigned == [] and "New TURNED DOWN" in said
    assert ("Do not fly" in said, "Do not fly" in text) == (another_is_getting_ready,) * 2
    assert ("Accept" in said, "Reply ACCEPT" in text) == (not another_is_getting_ready,) * 2
    assert ("did NOT count" if another_is_getting_ready else "NOT assigned yet") in said


async def test_a_stand_by_that_is_wanted_as_a_response_is_asked_and_told_not_to_launch(center):
    await center.request(kind="standby")
    older = await opened(center, "Falcon 1")
    assert "On stand-by. Do not launch. Flight time 9 min" in await accept(center, "Falcon 1")
    await center.do(events.Upgraded)
    said = await read(center, "Falcon 1", older | {"answer": "accept", "eta": 9})
    assert "Request Changed Response" in said and "Do not launch until you are assigned" in said
    assert "Assigned. ETA 12 min" in await accept(center, "Falcon 1", 12)


async def test_a_crew_that_is_already_on_the_call_is_not_told_to_stay_away(center):
    await center.request()
    about = {"aircraft": "Falcon 1", "call_id": center.dialed[-1].call_id, "channel": "voice"}
    await center.do(events.Conditional, condition="already_flying", **about)
    said = await read(center, "Falcon 1", {"answer": "wait"})
    assert "We have not assigned Falcon 1" in said and "Accept" not in said
    assert not any("not fly" in each.lower() for each in (said, *center.texts("Falcon 1")))


async def test_the_bearing_is_from_the_north_that_the_center_uses(center):
    rules = center.dispatcher.rules
    await center.request()
    await center.busy()
    assert "bearing 004 true" in await read(center, "Eagle 2")
    await center.dispatcher.use(
        replace(rules, policy=rules.policy.model_copy(update={"bearings": "magnetic"})), "tests"
    )
    assert "bearing 351 magnetic" in await read(center, "Eagle 2")


async def test_a_completed_flight_is_called_complete(center):
    await center.request()
    await accept(center, "Falcon 1")
    await center.do(events.Progressed, aircraft="Falcon 1", stage="departed")
    said = await read(center, "Falcon 1")
    assert "Assigned. Departed." in said and "ETA" not in said
    await center.do(events.Completed)
    said = await read(center, "Falcon 1")
    assert "This flight is complete" in said and "Do not fly" not in said


async def test_an_expired_link_says_that_nothing_was_assigned_only_if_that_is_so(center, monkeypatch):
    await center.request()
    await center.busy()
    await accept(center, "Eagle 2")
    monkeypatch.setattr(codes, "is_live", lambda *_: False)
    said = await read(center, "Falcon 1", {"answer": "accept", "eta": 9})
    assert "answer was NOT taken" in said and "Nothing was assigned" in said and "motorcycle" not in said
    assert "still assigned" in await read(center, "Eagle 2")
    await center.do(events.Completed)
    assert "has ended" in await read(center, "Eagle 2")
    await center.request(incident="26-000002")
    await center.do(events.Accepted, aircraft="Falcon 1")
    assert "cannot say whether" in await read(center, "Falcon 1")
    assert "cannot say whether" in (await center.web.get(center.link("Falcon 1") + "x")).text


async def test_an_answer_that_could_not_be_stored_says_so(center, monkeypatch):
    async def fail(event):
        raise Unavailable("the disk is full")

    await center.request()
    monkeypatch.setattr(center.dispatcher, "submit", fail)
    assert "may NOT have been taken. Call us" in await accept(center, "Falcon 1")
