"""Users, keys, one's own password and replays: each does what its sender saw, and says what happened."""

import json
import re
import time

import pytest
from playwright.async_api import expect
from sqlalchemy import insert

from gateway.cli import users as users_command
from gateway.store import outbox, sessions, tables, users
from tests.conftest import both_databases
from tests.console.browsing import accessibility_faults, sign_in
from tests.console.floor import PASSWORD, configured, password_hash, token_for

NEW = "a brand new password"
PHONE = {"width": 360, "height": 740}


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def stored(floor, name="coordinator1"):
    return floor.database.run(lambda db: users.one(db, name))


def meanwhile(floor, **changes):
    return floor.database.run(lambda db: users.change(db, "coordinator1", "admin2", **changes))


def guess(floor, address, at=None):
    return floor.database.run(lambda db: sessions.count_attempt(db, "coordinator1", address, at or time.time()))


async def park_one(floor):
    request_id = await floor.open()

    def reject(db):
        outbox.add(db, "files", request_id, "request.received", "{}", time.time())
        [message] = outbox.heads(db, "files")
        outbox.mark_failed(db, message, time.time(), "SMTP 554 the mailbox is not there", strikes=3, retry_at=None)
        return message

    return await floor.database.run(reject)


async def test_the_admin_pages_in_a_browser(floor, page, tmp_path):
    await token_for(floor.database, "coordinator")
    await park_one(floor)
    await page.set_viewport_size(PHONE)
    await page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    await sign_in(page, floor, "admin", "/admin")
    dialog = page.locator("#dialog")

    # A lock-out shows without a reload.
    for _ in range(5):
        await guess(floor, "192.0.2.7")
    await expect(page.locator("#user-coordinator1")).to_contain_text("Locked out")

    # Another admin disables the user under an open dialog.
    await page.locator("#user-coordinator1 button").click()
    await expect(dialog).to_contain_text("Locked out at 192.0.2.7")
    await dialog.get_by_label("Role").select_option("supervisor")
    await dialog.get_by_label("New password").fill(NEW)
    await meanwhile(floor, disabled=True)
    await page.keyboard.press("Enter")
    await expect(dialog.get_by_text("coordinator1 has been disabled")).to_be_focused()
    await page.keyboard.press("Enter")
    await page.screenshot(path=tmp_path / "user.png")
    assert await accessibility_faults(page) == []
    assert (await stored(floor)).role == "coordinator"
    await expect(dialog.get_by_label("Disabled")).to_be_checked()
    await button(page, "Save").click()
    await expect(page.locator("#user-coordinator1")).to_contain_text("Supervisor")
    user = await stored(floor)
    assert user.disabled and user.password_hash != password_hash()

    # A second Enter copies the new key, wherever the focus is.
    await page.get_by_label("read:").check()
    await page.get_by_label("Key's name").fill("cad")
    await page.keyboard.press("Enter")
    await expect(button(page, "Copy")).to_be_focused()
    await page.keyboard.press("Enter")
    await expect(dialog.get_by_role("status")).to_contain_text("Copied")
    await page.get_by_label("Copy it now").press("Enter")
    await page.screenshot(path=tmp_path / "key.png")
    cad = await floor.client(key=await page.evaluate("navigator.clipboard.readText()"))
    assert (await cad.get("/v1/requests")).status_code == 200
    await button(page, "I have copied it").click()
    await expect(dialog).to_be_hidden()

    # "Changed" never stands beside a refusal.
    await page.goto(f"{floor.url}/account")
    for current, expected in ((PASSWORD, "Changed."), (NEW, "the one that you have now")):
        for name, value in (("current", current), ("password", NEW), ("again", NEW)):
            await page.locator(f"[name={name}]").fill(value)
        await button(page, "Change it").click()
        await expect(page.locator("main")).to_contain_text(expected)
        await page.wait_for_url("**/account")
    await expect(page.locator("main")).not_to_contain_text("Changed.")

    await page.goto(f"{floor.url}/deliveries")
    await page.screenshot(path=tmp_path / "deliveries.png")
    box = await page.locator("#parked td button").last.bounding_box()
    assert box["x"] + box["width"] <= PHONE["width"]


async def test_an_edit_is_held_back_only_by_a_change_that_bears_on_it(floor):
    admin = await floor.client("admin")
    await token_for(floor.database, "coordinator")
    disable, promote, reset = {"disabled": True}, {"role": "admin"}, {"password_hash": "another"}
    cases = [
        # At first disabled?, what happens meanwhile, the dialog's fields, the answer, and the role and state after.
        (False, disable, {"role": "supervisor"}, "has been disabled", ("coordinator", True)),
        (False, disable, {"password": NEW}, "has been disabled", ("coordinator", True)),
        (False, disable, {}, "Nothing changed", ("coordinator", True)),
        (False, disable, {"disabled": "yes"}, "Nothing changed", ("coordinator", True)),
        (False, promote, {"role": "supervisor"}, "has been given the role admin", ("admin", False)),
        (False, promote, {"disabled": "yes"}, "coordinator1 is disabled.", ("admin", True)),
        (True, promote, {}, "has been given the role admin", ("admin", True)),
        (True, {}, {}, "coordinator1 is enabled.", ("coordinator", False)),
        (False, reset, {"password": NEW}, "has been given a new password", ("coordinator", False)),
        (False, reset, {"role": "supervisor"}, "now has the role supervisor.", ("supervisor", False)),
    ]
    for disabled, change, fields, answer, after in cases:
        await meanwhile(floor, role="coordinator", disabled=disabled, password_hash=password_hash())
        seen = dict(re.findall(r'name="(seen_\w+)" value="(.*?)"', (await admin.get("/admin/users/coordinator1")).text))
        await meanwhile(floor, **change)
        reply = await admin.post("/admin/users/coordinator1", data=seen | {"role": "coordinator"} | fields)
        user = await stored(floor)
        assert answer in reply.text + reply.headers.get("hx-trigger", ""), (change, fields)
        assert (user.role, user.disabled) == after and NEW not in reply.text

    await meanwhile(floor, disabled=True)
    await admin.post("/admin/users/coordinator1", data={"role": "admin"})
    assert (await stored(floor)).disabled


@both_databases
async def test_a_lock_out_is_shown_for_as_long_and_as_widely_as_it_holds(floor):
    def shown(at):
        return floor.database.run(lambda db: sessions.lock_out(db, "Coordinator1", at))

    for _ in range(4):
        await guess(floor, "desk 1", 1000)
    assert await shown(1001) is None
    await guess(floor, "desk 1", 1100)
    assert (await shown(1899), await shown(1900)) == (sessions.LockOut(1900, ("desk 1",)), None)
    for number in range(20):
        await guess(floor, f"desk {number + 2}", 1200)
    assert await shown(1201) == sessions.LockOut(1900, ())


async def test_the_command_lists_a_locked_out_user(floor, tmp_path, capsys):
    await token_for(floor.database, "coordinator")
    for _ in range(5):
        await guess(floor, "desk 1")
    users_command.list_users(configured(tmp_path, None)[1], None)
    assert "coordinator1\tcoordinator\tlocked\n" in capsys.readouterr().out


async def test_no_new_user_takes_a_name_of_the_gateways_but_an_old_one_keeps_it(floor):
    admin = await floor.client("admin")
    for name in ("gateway", " Gateway ", "SIGHUP", "drill", "ROTORCALL_API_KEY"):
        reply = await admin.post("/admin/users", data={"name": name, "role": "admin", "password": PASSWORD})
        assert "for what no user did" in reply.json()["detail"]

    row = {"name": "gateway", "role": "admin", "password_hash": password_hash(), "disabled": False, "created_at": 0}
    await floor.database.run(lambda db: db.execute(insert(tables.users).values(row)))
    await admin.post("/admin/users/gateway", data={"role": "supervisor"})
    assert (await stored(floor, "gateway")).role == "supervisor"
    http = await floor.client()
    csrf = re.search(r'name="csrf" value="(.*?)"', (await http.get("/sign-in")).text)[1]
    assert (
        await http.post("/sign-in", data={"csrf": csrf, "name": "gateway", "password": PASSWORD})
    ).status_code == 303


@pytest.mark.parametrize("same", [PASSWORD, PASSWORD.replace("c", "\N{FULLWIDTH LATIN SMALL LETTER C}")])
async def test_the_old_password_does_not_pass_as_the_new(floor, same):
    http = await floor.client("coordinator")
    reply = await http.post("/account/password", data={"current": PASSWORD, "password": same, "again": same})
    assert (reply.status_code, (await stored(floor)).password_hash) == (422, password_hash())


async def test_a_replay_says_what_it_did(floor):
    http, message = await floor.client("coordinator"), await park_one(floor)
    one = f"/deliveries/{message.id}/replay"
    assert json.loads((await http.post(one)).headers["hx-trigger"])["done"].startswith("Replaying 1 message.")
    assert "already being sent again" in (await http.post(one)).json()["detail"]
    assert "Nothing was replayed" in (await http.post("/deliveries/replay")).json()["detail"]
    await floor.database.run(lambda db: outbox.mark_delivered(db, message, time.time()))
    assert "no longer waits" in (await http.post(one)).json()["detail"]


async def test_only_a_parked_message_is_discarded_and_only_with_a_reason(floor):
    http, message = await floor.client("admin"), await park_one(floor)
    path = f"/admin/deliveries/{message.id}/discard"
    assert (await http.post(path, data={"reason": " "})).status_code == 422
    await http.post(f"/deliveries/{message.id}/replay")
    refused = await http.post(path, data={"reason": "Entered by hand"})
    assert (refused.status_code, "Nothing was discarded" in refused.json()["detail"]) == (409, True)
    assert (await floor.database.run(lambda db: outbox.one(db, message.id))).state == "waiting"


async def test_a_discarded_message_is_never_sent_and_the_audit_log_says_who_and_why(floor):
    message, admin = await park_one(floor), await floor.client("admin")
    path, reason = f"/admin/deliveries/{message.id}/discard", {"reason": "Entered in CAD by hand"}
    assert (await admin.post(path, data=reason)).is_success
    assert await floor.database.run(lambda db: outbox.replay(db, time.time(), "tests")) == 0
    assert await floor.database.run(lambda db: outbox.heads(db, "files")) == []
    log = (await admin.get("/audit?about=deliveries")).text
    assert all(words in log for words in ("Discarded request.received by way of files", "admin1", reason["reason"]))
