"""An open page does not sign out in the middle of the work that it shows."""

import time
from types import SimpleNamespace

from playwright.async_api import expect

from gateway.dispatch.cascade import events
from gateway.store.sessions import Session
from gateway.web.console.session_length import later_end
from tests.conftest import both_databases
from tests.console.browsing import sign_in

HOUR, DAY = 3600, 86400


def test_a_session_is_extended_for_a_call_for_an_open_request_up_to_a_limit_and_on_a_wall():
    calling, flying = SimpleNamespace(calls=[1], is_open=False), SimpleNamespace(calls=[], is_open=True)
    closed, now = SimpleNamespace(calls=[], is_open=False), 100 * DAY
    for role, left, overtime, missions, more in (
        ("coordinator", HOUR, 0, [calling], None),
        ("coordinator", 60, 0, [closed], None),
        ("coordinator", 60, 0, [closed, flying], 600),
        ("coordinator", 60, 11 * HOUR, [flying], 600),
        ("coordinator", 60, 13 * HOUR, [flying], None),
        ("coordinator", 60, 13 * HOUR, [calling], 600),
        ("wallboard", 29.5 * DAY, 0, [], None),
        ("wallboard", 28 * DAY, 50 * DAY, [], 30 * DAY),
    ):
        session = Session(SimpleNamespace(role=role), "", "", now + left, now - overtime if overtime else None)
        assert later_end(session, missions, now) == (more and now + more), (role, left, overtime)


@both_databases
async def test_the_session_and_its_cookie_are_extended_only_while_there_is_work(floor):
    async def left_after_a_look(seconds):
        await floor.sql(f"UPDATE sessions SET expires_at = {(now := time.time()) + seconds}, extended_from = NULL")
        reply = await http.get("/live/alerts")
        return (await floor.sql("SELECT expires_at FROM sessions"))[0][0] - now, reply.headers.get("set-cookie", "")

    http = await floor.client("coordinator")
    left, cookie = await left_after_a_look(200)
    assert (round(left), cookie) == (200, "")
    await floor.open()
    left, cookie = await left_after_a_look(200)
    assert (left > 599, "Max-Age=600" in cookie) == (True, True)
    assert (await left_after_a_look(-1))[0] < 0


async def test_a_board_on_the_wall_keeps_itself_signed_in_and_offers_no_action(floor, page, tmp_path):
    request_id = await floor.open()
    await sign_in(page, floor, "wallboard")
    await floor.call(request_id, events.Declined, "Negative, fog at base.", reason="weather", weather_at="base")
    await expect(page.locator("main")).to_contain_text("Live: Eagle 2")
    await page.screenshot(path=tmp_path / "wall.png")
    assert await page.locator("main button:not(.link):visible").count() == 0
    [(stored,)], [cookie] = await floor.sql("SELECT expires_at FROM sessions"), await page.context.cookies()
    assert min(stored, cookie["expires"]) > time.time() + 29 * DAY

    admin = await floor.client("admin")
    await admin.post("/admin/users/wallboard1", data={"role": "supervisor"})
    await expect(page.locator("#trouble")).to_contain_text("SIGNED OUT")
