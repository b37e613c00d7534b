"""In Chromium: each dialog is opened, the request changes underneath it, and it is sent."""

import contextlib
import itertools

import pytest
from playwright.async_api import expect

from gateway.dispatch.cancellation import Cancellation
from gateway.dispatch.cascade import events
from tests.console.browsing import accessibility_faults, sign_in
from tests.console.floor import MARKUP, dispatch_floor


class Desk:
    """One request, on a gateway of its own, with its card on the screen."""

    def __init__(self, page, floor, request_id):
        self.page, self.floor, self.id, self.dialog = page, floor, request_id, page.locator("#dialog")

    @property
    def mission(self):
        return self.floor.mission(self.id)

    async def press(self, name):
        await self.page.get_by_role("button", name=name).first.click()

    async def open(self, name):
        await self.press(name)
        await expect(self.dialog).to_be_visible()

    async def meanwhile(self, kind, **fields):
        if issubclass(kind, events.FromProvider):
            fields = {"aircraft": "Falcon 1", "channel": "coordinator"} | fields
        await self.floor.submit(kind, self.id, by="another desk", **fields)

    async def inputs(self):
        return [each.type for each in await self.floor.trail(self.id) if each.type.startswith("input.")]

    async def is_stopped(self, change, button=None):
        """It is sent, nothing is done, and the dialog says why. A second click or Enter does not confirm it."""
        before = await self.inputs()
        await (button or self.dialog.locator("footer button").first).dblclick()
        await expect(self.dialog.locator(".changed")).to_contain_text(change)
        await expect(self.dialog.locator(".changed")).to_be_focused()
        await expect(self.dialog.locator(".changed")).to_be_in_viewport()
        await self.page.keyboard.press("Enter")
        assert await self.inputs() == before

    async def goes_through(self, message):
        await self.dialog.locator("footer button").first.click()
        await expect(self.page.locator("#toast")).to_contain_text(message)
        await expect(self.dialog).to_be_hidden()

    async def has_nothing_to_send(self, reason):
        await expect(self.dialog).to_contain_text(reason)
        await expect(self.dialog.get_by_role("button")).to_have_text(["Close Esc"])
        await self.page.keyboard.press("Escape")


@pytest.fixture
def desk_with(tmp_path, page):
    numbers = itertools.count()

    @contextlib.asynccontextmanager
    async def desk_with(**request):
        async with dispatch_floor(tmp_path / str(next(numbers))) as floor:
            request_id = await floor.open(**request)
            await sign_in(page, floor, "coordinator")
            yield Desk(page, floor, request_id)

    return desk_with


async def test_no_dialog_undoes_an_acceptance_that_its_sender_had_not_seen(desk_with):
    async with desk_with() as desk:
        await desk.open("Skip")
        await desk.floor.call(desk.id, events.Accepted, eta_minutes=12)
        await desk.is_stopped("Falcon 1 has accepted.")
        await expect(desk.dialog.get_by_role("button", name="Stand it down")).to_be_visible()
        assert await accessibility_faults(desk.page) == []
        await desk.goes_through("Falcon 1 is no longer assigned. Falcon 1 has yet to be told to stand down.")

        await desk.open("Enter answer : Eagle 2")
        await desk.dialog.get_by_label("Declined").check()
        await desk.dialog.get_by_label("Reason").select_option("weather")
        await desk.meanwhile(events.Accepted, aircraft="Eagle 2")
        await desk.is_stopped("Eagle 2 has accepted.")
        await expect(desk.dialog.get_by_text("This is its abort")).to_be_visible()
        await expect(desk.dialog.get_by_label("Reason")).to_have_value("weather")
        await desk.goes_through("Eagle 2 has aborted.")

        await desk.open("Choose aircraft")
        await desk.dialog.get_by_label("Condor 3").check()
        await desk.meanwhile(events.Accepted, aircraft="Condor 3", told=[desk.mission.turndowns[0].id])
        await desk.is_stopped("Condor 3 has accepted.")
        await desk.has_nothing_to_send("No more aircraft are wanted.")

        await desk.open("Cancel request")
        await desk.dialog.get_by_label("Who is cancelling?").select_option("incident_commander")
        await desk.dialog.get_by_label("What is the reason?").fill(MARKUP)
        await desk.meanwhile(events.Progressed, aircraft="Condor 3", stage="en_route")
        await desk.is_stopped("Condor 3 has lifted off.")
        await expect(desk.dialog.get_by_label("What is the reason?")).to_have_value(MARKUP)
        await expect(desk.dialog.locator("#ruling")).to_contain_text("This will count")
        await desk.goes_through("The cancellation is verified.")


async def test_an_acceptance_gains_the_new_turndown_and_a_flights_dialogs_follow_it(desk_with):
    async with desk_with() as desk:
        await desk.open("Enter answer")
        await desk.dialog.get_by_label("Accepted").check()
        await desk.dialog.get_by_label("ETA").fill("18")
        await desk.meanwhile(events.Declined, aircraft="Condor 3", reason="weather", weather_at="base")
        await desk.is_stopped("Condor 3 has declined")
        await desk.dialog.get_by_label("Condor 3 declined").check()
        await desk.goes_through("Falcon 1 is assigned, ETA 18 min.")
        await expect(desk.page.locator(".card")).to_be_focused()

        await desk.open("New ETA")
        await desk.dialog.get_by_label("ETA").fill("30")
        await desk.meanwhile(events.Progressed, eta_minutes=22)
        await desk.is_stopped("Falcon 1 has given an ETA of 22 min.")
        await desk.goes_through("ETA 30 min")

        await desk.open("Lifted off")
        await desk.meanwhile(events.Amended, changes={"frequency": "CALCORD"})  # no matter to it
        await desk.goes_through("Falcon 1 is en route")

        for name in ("Abort", "Complete"):
            await desk.open(name)
            if name == "Abort":
                await desk.dialog.get_by_label("Reason").select_option("crew")
            await desk.meanwhile(events.Skipped, aircraft="Falcon 1")
            await desk.is_stopped("Falcon 1 is no longer assigned.")
            await desk.has_nothing_to_send("Falcon 1 is no longer assigned.")
            await desk.meanwhile(events.Accepted, told=[desk.mission.turndowns[0].id])
            await expect(desk.page.locator(".card header")).to_contain_text("Assigned")


async def test_amending_keeps_what_cad_changed_and_buttons_and_a_status_say_what_they_saw(desk_with):
    async with desk_with(kind="standby", needs=["short_haul"]) as desk:
        await desk.open("Amend")
        await desk.dialog.get_by_label("Hoist").check()
        await desk.dialog.get_by_label("Short haul").uncheck()
        await desk.dialog.get_by_label("Hazards").fill("wires")
        changes = {"needs": ["short_haul", "night_vision"], "hazards": "a crane", "patients": 2}
        await desk.meanwhile(events.Amended, changes=changes)
        await desk.is_stopped("Hazards: it now reads “a crane”, which yours would replace.")
        await expect(desk.dialog.get_by_label("Night vision")).to_be_checked()
        await desk.goes_through("Amended: needs, hazards.")
        request = desk.mission.request
        assert (set(request.needs), request.hazards, request.patients) == ({"hoist", "night_vision"}, "wires", 2)

        await desk.open("Falcon 1 : change status")
        await desk.dialog.get_by_label("Note").fill("fuelled")
        other = await desk.floor.client("supervisor")
        await other.post("/aircraft/status", data={"name": "Falcon 1", "available": "no"})
        await desk.is_stopped("Falcon 1 has been reported unavailable.")
        await desk.goes_through("Falcon 1 is reported unavailable: fuelled.")

        await desk.open("Upgrade")
        await desk.meanwhile(events.Upgraded)
        await desk.goes_through("That changed nothing.")

    async with desk_with() as desk:
        await desk.press("Pause")
        resume = desk.page.get_by_role("button", name="Resume", exact=True)
        await expect(resume).to_be_visible()
        await desk.page.route("**/live/board", lambda route: route.abort())  # the card falls behind
        await desk.floor.call(desk.id, events.Conditional, condition="already_flying")
        await desk.is_stopped("already on this call", resume)
        await desk.meanwhile(events.CancelAsked, cancellation=Cancellation(role="incident_commander"))
        await desk.dialog.get_by_role("button", name="Resume the calls").click()
        await expect(desk.dialog.locator(".problems")).to_contain_text("The request is cancelled and closed")
