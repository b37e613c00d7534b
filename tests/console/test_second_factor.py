"""Authenticators and recovery codes, and an admin's new password for a user."""

import base64
import io
import re
import time

import pyotp
import pytest
from argon2 import PasswordHasher
from playwright.async_api import expect

from gateway.cli import users as users_command
from gateway.errors import InputError
from gateway.store import second_factors
from tests.conftest import both_databases
from tests.console.browsing import accessibility_faults
from tests.console.floor import PASSWORD, configured, dispatch_floor, token_for
from tests.console.test_access import sign_in

SECRET = base64.b32encode(b"12345678901234567890").decode()
NEW = "a brand new password"


@pytest.fixture(autouse=True)
def cheap_hash(monkeypatch):
    """These tests give the password many times, and a hash says what it costs to check."""
    monkeypatch.setattr("tests.console.floor.password_hash", lambda: PasswordHasher(1, 8, 1).hash(PASSWORD))


async def enroll(floor, role):
    """Returns the recovery codes."""
    await token_for(floor.database, role)
    return await floor.database.run(lambda db: second_factors.enroll(db, f"{role}1", SECRET, 0, time.time()))


def hidden(reply):
    return dict(re.findall(r'type="hidden" name="(\w+)" value="(.*?)"', reply.text))


async def sign_in_with(http, name, code):
    return await http.post("/sign-in/code", data=hidden(await sign_in(http, name)) | {"code": code})


def test_the_codes_are_those_of_rfc_6238_and_last_one_step_either_way():
    for at, code in ((59, "287082"), (1111111109, "081804"), (1234567890, "005 924"), (20000000000, "353130")):
        assert second_factors.step_of(SECRET, code, at + 30) == at // 30
    drifts = [second_factors.step_of(SECRET, "005924", 1234567890 + each) for each in (-60, -30, 0, 59, 60)]
    assert [each is not None for each in drifts] == [False, True, True, True, False]
    assert {second_factors.step_of(SECRET, each, 1234567890) for each in ("", "5924", "0059240", "é\ud800")} == {None}


async def test_a_center_that_demands_one_has_it_set_up_at_the_next_sign_in(tmp_path, page):
    async def give_password():
        await page.context.clear_cookies()
        await page.goto(f"{floor.url}/account")
        await page.get_by_label("Name").fill("admin1")
        await page.get_by_label("Password").fill(PASSWORD)
        await page.keyboard.press("Enter")

    async def give_code(code):
        await page.locator("[name=code]").fill(code)
        await page.keyboard.press("Enter")

    async with dispatch_floor(tmp_path, second_factor="admins") as floor:
        for role in ("admin", "coordinator"):
            await token_for(floor.database, role)
        assert (await sign_in(await floor.client(), "coordinator1")).status_code == 303
        await give_password()
        key = await page.locator("#key").inner_text()
        await give_code("12345")
        await expect(page.get_by_role("alert")).to_contain_text("not the code")
        await expect(page.locator("#key")).to_have_text(key)
        await page.screenshot(path=tmp_path / "setup.png")
        assert await accessibility_faults(page) == []
        phone = pyotp.TOTP(key.replace(" ", ""))
        await give_code(first := phone.now())
        await expect(page.locator("#codes li")).to_have_count(10)
        codes = await page.locator("#codes li").all_inner_texts()
        await page.screenshot(path=tmp_path / "codes.png")
        await page.get_by_role("link", name="I have kept them").click()
        await expect(page.locator("main")).to_contain_text("Recovery codes left: 10")

        await give_password()
        await give_code(first)
        await expect(page.get_by_role("alert")).to_contain_text("has been used")
        await give_code(phone.at(int(time.time()) + 30))
        await expect(page.locator("#user")).to_have_text("admin1")
        await give_password()
        await give_code(f" {codes[3].upper()} ")
        await expect(page.locator("main")).to_contain_text("Recovery codes left: 9")
        await page.screenshot(path=tmp_path / "account.png", full_page=True)
        form = {"current": PASSWORD, "current_code": codes[0]}
        assert (await (await floor.client("admin")).post("/account/second-factor/remove", data=form)).status_code == 409
        stored = b"".join(each.read_bytes() for each in tmp_path.glob("rotorcall.db*")).decode("latin-1")
        assert [each for each in codes if each in stored or each.replace("-", "") in stored] == []


@both_databases
async def test_the_password_alone_opens_nothing_and_buys_no_more_tries_at_the_code(floor):
    codes, http, admin = await enroll(floor, "coordinator"), await floor.client(), await floor.client("admin")
    step = hidden(await sign_in(http, "coordinator1"))
    as_session = {"Cookie": f"rotorcall-session-{floor.settings.http.port}={step['ticket']}"}
    assert [(await http.get("/", headers=each)).status_code for each in ({}, as_session)] == [401, 401]
    assert (await http.post("/sign-in/code", data=step | {"code": codes[0]})).status_code == 303
    assert "lapsed" in (await http.post("/sign-in/code", data=step | {"code": codes[1]})).text

    step = hidden(await sign_in(http, "coordinator1"))
    another_phone = {"secret": (other := pyotp.random_base32()), "code": pyotp.TOTP(other).now()}
    for wrong in ({"code": codes[0]}, another_phone, {}, {"code": "\0"}, {"code": "x" * 9999}):
        assert (await http.post("/sign-in/code", data=step | wrong)).status_code == 403
    assert (await sign_in_with(http, "coordinator1", codes[1])).status_code == 429
    assert "Remove the second factor" in (await admin.get("/admin/users/coordinator1")).text
    removed = await admin.post("/admin/users/coordinator1", data={"remove_second_factor": "yes"})
    assert ("no longer has" in removed.headers["hx-trigger"], (await http.get("/")).status_code) == (True, 401)
    assert "lapsed" in (await http.post("/sign-in/code", data=step | another_phone)).text
    assert (await sign_in(http, "coordinator1")).status_code == 303


async def test_a_desk_left_signed_in_cannot_change_the_second_factor(floor):
    async def post(path="", **form):
        reply = await http.post(f"/account/second-factor{path}", data=form)
        return reply.status_code, re.findall(r"<li><code>(.*?)<", reply.text)

    http = await floor.client("coordinator")
    secret = hidden(await http.get("/account/second-factor"))["secret"]
    assert await post(secret=secret, code=pyotp.TOTP(secret).now(), current="wrong") == (403, [])
    _, old = await post(secret=secret, code=pyotp.TOTP(secret).now(), current=PASSWORD)
    assert await post(secret=SECRET, code=pyotp.TOTP(SECRET).now(), current=PASSWORD) == (403, [])
    assert await post("/recovery-codes", current="wrong", current_code=old[0]) == (403, [])
    _, new = await post("/recovery-codes", current=PASSWORD, current_code=old[0])
    assert await post("/remove", current=PASSWORD, current_code=old[1]) == (403, [])
    assert await post("/remove", current=PASSWORD, current_code=new[0]) == (303, [])
    assert await floor.database.read(second_factors.codes_left) == {}


async def test_the_only_admin_gets_back_in_from_the_command_line(floor, tmp_path):
    await enroll(floor, "admin")
    config = configured(tmp_path, None)[1]
    with pytest.raises(InputError, match="no such user"):
        users_command.remove_second_factor("admin2", config, None)
    users_command.remove_second_factor(" Admin1", config, None)
    assert (await sign_in(await floor.client(), "admin1")).status_code == 303


async def test_after_a_reset_the_old_password_never_works(floor, tmp_path, monkeypatch):
    admin, desk = await floor.client("admin"), await floor.client("coordinator")
    refused = await admin.post("/admin/users/coordinator1", data={"password": PASSWORD})
    assert (refused.status_code, "in use now" in refused.text) == (400, True)
    monkeypatch.setattr("sys.stdin", io.StringIO(f"{PASSWORD}\n"))
    with pytest.raises(InputError, match="in use now"):
        users_command.password("coordinator1", configured(tmp_path, None)[1], None)
    await admin.post("/admin/users/coordinator1", data={"password": NEW})
    assert (await desk.get("/")).status_code == 401
    assert [(await sign_in(desk, "coordinator1", each)).status_code for each in (PASSWORD, NEW)] == [403, 303]
