"""OpenID Connect: against a real provider in Chromium, and against a stand-in whose answers are wrong."""

import contextlib
import time
from urllib.parse import parse_qsl, urlsplit

import pytest
from fastapi import FastAPI, Request
from fastapi.responses import JSONResponse
from joserfc import jwt
from joserfc.jwk import ECKey
from playwright.async_api import expect
from pydantic import SecretStr, ValidationError

from gateway.config.oidc import OidcSettings
from gateway.config.settings import Secrets, Settings
from gateway.dispatch.access import EVERYTHING, Access
from gateway.service.doctor.sign_on import check_sign_on
from gateway.store import oidc_users, users
from gateway.web.server import bind, serving
from tests.conftest import both_databases
from tests.console import glewlwyd
from tests.console.browsing import accessibility_faults
from tests.console.floor import KEY, MARKUP, PASSWORD, REQUEST, token_for
from tests.console.region import LINE, two_counties
from tests.console.test_access import sign_in

CONFIG = """
[oidc]
issuer = "{issuer}"
client_id = "rotorcall"
label = "County ID"
scopes = []
group = [
    {{name = "North dispatch", role = "coordinator", jurisdictions = ["north"]}},
    {{name = "Quality", role = "supervisor"}},
    {{name = "IT", role = "admin"}},
]
"""


@pytest.fixture(autouse=True)
def client_secret(monkeypatch):
    monkeypatch.setenv("ROTORCALL_OIDC_CLIENT_SECRET", glewlwyd.SECRET)


async def doctor(region):
    secrets = Secrets(api_key=SecretStr(KEY), ari_password=SecretStr(KEY))
    return {each.check: each.result for each in await check_sign_on(region.settings, secrets)}


async def test_groups_at_a_real_provider_set_the_role_and_county_and_a_local_admin_outlasts_it(tmp_path, page):
    async def sign_on(name, path="/"):
        await page.context.clear_cookies()
        await page.goto(f"{region.url}/sign-in?next={path}")
        await page.get_by_role("link", name="Sign in with County ID").click()
        await page.locator("#username").fill(name)
        await page.locator("#password").fill(glewlwyd.PASSWORD)
        await page.locator("#loginbut").click()
        await page.get_by_title("Continue to client application").click()
        await page.wait_for_url(f"{region.url}/**")

    (folder := tmp_path / "provider").mkdir()
    with contextlib.closing(glewlwyd.Glewlwyd(folder)) as provider:
        async with two_counties(tmp_path, more_config=CONFIG.format(issuer=provider.issuer)) as region:
            provider.set_up(f"{region.url}/sign-in/oidc/callback")
            provider.add_user("night1", "Staff", "North dispatch")
            assert await doctor(region) == {"single sign-on": "ok", "local admin": "warning"}
            await token_for(region.database, "admin")
            for county, latitude in (("north", LINE + 0.1), ("south", LINE - 0.1)):
                body = REQUEST | {"incident": f"{county}-1", "location": {"coordinates": f"{latitude:.3f}, -121.05"}}
                (await (await region.key_of(county)).post("/v1/requests", json=body)).raise_for_status()

            await sign_on("night1")
            await expect(page.locator("#user")).to_have_text("night1")
            await expect(page.locator("main")).to_contain_text("north-1")
            assert "south-1" not in await page.content()
            assert (await page.goto(f"{region.url}/reports")).status == 403

            provider.set_groups("night1", "North dispatch", "Quality")
            await sign_on("night1", "/reports")
            assert page.url == f"{region.url}/reports"
            await page.goto(region.url)
            await expect(page.locator("main")).to_contain_text("south-1")

            provider.close()
            await page.reload()
            await expect(page.locator("#link")).to_have_text("● Live")
            await page.goto(f"{region.url}/sign-in?next=/admin")
            await page.get_by_role("link", name="Sign in with County ID").click()
            await expect(page.locator("main")).to_contain_text("cannot be reached")
            await page.screenshot(path=tmp_path / "provider-down.png")
            assert await accessibility_faults(page) == []
            await page.get_by_label("Name").fill("admin1")
            await page.get_by_label("Password").fill(PASSWORD)
            await page.get_by_role("button", name="Sign in").click()
            await expect(page.locator("#user-night1")).to_contain_text("Single sign-on")
            assert await doctor(region) == {"single sign-on": "failed", "local admin": "ok"}

            await page.get_by_role("button", name="night1").click()
            await page.get_by_label("Disabled").check()
            await page.screenshot(path=tmp_path / "admin.png")
            await page.get_by_role("button", name="Save").click()
            await expect(page.locator("#user-night1")).to_contain_text("Disabled")


class StandInProvider:
    """It gives whatever ID token and user info the test sets."""

    def __init__(self, port):
        self.issuer, self.key, self.app = f"http://127.0.0.1:{port}", ECKey.generate_key(auto_kid=True), FastAPI()
        self.token, self.status, self.user_info = {}, 200, {}
        paths = {"authorization_endpoint": "ask", "token_endpoint": "token", "userinfo_endpoint": "user"}
        self.metadata = {name: f"{self.issuer}/{path}" for name, path in (paths | {"jwks_uri": "keys"}).items()}
        self.metadata |= {"issuer": self.issuer, "id_token_signing_alg_values_supported": ["ES256"]}
        self.app.get("/.well-known/openid-configuration")(lambda: self.metadata)
        self.app.get("/keys")(lambda: {"keys": [self.key.as_dict(private=False)]})
        self.app.get("/user")(lambda: self.user_info)

        @self.app.post("/token")
        async def token(request: Request):
            self.asked = dict(parse_qsl((await request.body()).decode()))
            return JSONResponse(self.token, self.status)

    async def sign_on(self, http, claims=None, *, key=None, token=None, back="/", **answer):
        begun = await http.get("/sign-in/oidc", params={"next": back})
        asked, now = dict(parse_qsl(urlsplit(begun.headers["location"]).query)), int(time.time())
        right = {"iss": self.issuer, "aud": "rotorcall", "iat": now, "exp": now + 600, "nonce": asked["nonce"]}
        right |= {"sub": "1", "preferred_username": "night1", "groups": ["Quality"]}
        sent = {name: value for name, value in (right | (claims or {})).items() if value is not None}
        signed = jwt.encode({"alg": "ES256", "kid": self.key.kid}, sent, key or self.key)
        self.token = {"access_token": "a", "token_type": "Bearer", "id_token": signed} if token is None else token
        return await http.get("/sign-in/oidc/callback", params={"state": asked["state"], "code": "c"} | answer)


@pytest.fixture
async def stand_in(tmp_path):
    with bind("127.0.0.1", 0) as listener:
        provider = StandInProvider(listener.getsockname()[1])
        config = CONFIG.format(issuer=provider.issuer)
        async with serving(provider.app, listener), two_counties(tmp_path, more_config=config) as region:
            yield provider, region


async def test_a_wrong_answer_from_the_provider_signs_nobody_in_and_says_why(stand_in, capsys):
    provider, region = stand_in
    http = await region.client()
    provider.user_info = {"sub": "2", "groups": ["IT"]}
    for cause, wrong in (
        ("nonce", {"claims": {"nonce": "of another sign-in"}}),
        ("nonce", {"claims": {"nonce": None}}),
        ("aud", {"claims": {"aud": "another application"}}),
        ("iss", {"claims": {"iss": f"{provider.issuer}/another"}}),
        ("clock", {"claims": {"exp": int(time.time()) - 3600}}),
        ("signature", {"key": ECKey.generate_key(parameters={"kid": provider.key.kid})}),
        ("no ID token", {"token": {"access_token": "a", "token_type": "Bearer"}}),
        ("failed", {"token": {"access_token": "a", "id_token": "not a token"}}),
        ("not OpenID Connect", {"token": ["a list"]}),
        ("secret is wrong", {"token": {"error": "invalid_client"}}),
        ("sub", {"claims": {"groups": None}}),
        ("too many groups", {"claims": {"groups": None, "_claim_names": {"groups": "src1"}}}),
        ("no group", {"claims": {"groups": ["quality", "Staff"]}}),
        ("lapsed", {"state": "of another browser"}),
        ("&lt;img", {"error": "access_denied", "error_description": MARKUP}),
    ):
        reply = await provider.sign_on(http, **wrong)
        said = reply.text.partition('role="alert"')[2].partition("</div>")[0]
        assert (reply.status_code in (403, 502), cause in said) == (True, True), (wrong, said)
        assert (await http.get("/")).status_code == 401
    assert await region.database.read(users.everyone) == []

    provider.user_info, provider.key = {"sub": "1", "groups": "IT"}, ECKey.generate_key(auto_kid=True)
    reply = await provider.sign_on(http, {"groups": None}, back="//example.org")
    assert (reply.headers["location"], "code_verifier" in provider.asked) == ("/", True)
    assert "No admin has a password here" in (await http.get("/admin")).text
    assert (await http.get(reply.url)).status_code == 403
    assert glewlwyd.SECRET not in "".join(capsys.readouterr())


async def test_a_user_of_the_provider_is_never_a_local_one_and_can_be_shut_out_at_either_end(stand_in):
    provider, region = stand_in
    admin, http, other_desk = await region.client("admin"), await region.client(), await region.client()
    for desk in (http, other_desk):
        await provider.sign_on(desk, {"preferred_username": "Admin1"})
    assert ('id="user"' in (page := (await http.get("/account")).text), "admin1.sso" in page) == (True, True)
    assert [(await http.get(path)).status_code for path in ("/admin", "/account/second-factor")] == [403, 409]
    for form in ({"password": PASSWORD}, {"role": "admin"}):
        assert "identity provider" in (await admin.post("/admin/users/admin1.sso", data=form)).json()["detail"]
    for password in ("", PASSWORD):
        assert (await sign_in(await region.client(), "admin1.sso", password)).status_code == 403

    await provider.sign_on(http, {"groups": ["IT"]})
    assert "only admin" in (await admin.post("/admin/users/admin1", data={"disabled": "yes"})).json()["detail"]
    assert (await other_desk.get("/admin")).status_code == 200
    await provider.sign_on(http, {"groups": ["Staff"]})
    assert (await other_desk.get("/")).status_code == 401
    assert "groups that were sent: Staff" in (await admin.get("/audit?about=accounts")).text
    await admin.post("/admin/users/admin1.sso", data={"disabled": "yes"})
    assert "is disabled here" in (await provider.sign_on(http)).text


@both_databases
async def test_any_name_from_a_provider_becomes_one_of_its_own(floor):
    names = ["Zoë O'Brien", "zoe.obrien", "ZOE.OBRIEN", "gateway", "山田", "COUNTY\\n.1\0", "x" * 500, "x" * 501]

    def admit(db):
        return [oidc_users.admit(db, str(n), name, "coordinator", EVERYTHING).name for n, name in enumerate(names)]

    expected = ["zoe.obrien", "zoe.obrien.sso", "zoe.obrien.sso2", "gateway.sso", "user", "county.n.1"]
    assert await floor.database.run(admit) == [*expected, "x" * 56, "x" * 56 + ".sso"]
    assert (await floor.database.run(admit))[:6] == expected


def oidc(*groups, issuer="https://id.example.org"):
    return {"issuer": issuer, "client_id": "rotorcall", "group": groups}


def test_groups_give_their_highest_role_with_only_that_roles_counties():
    settings = OidcSettings.model_validate(
        oidc(
            {"name": "all", "role": "coordinator"},
            {"name": "n", "role": "coordinator", "jurisdictions": ["north"]},
            {"name": "s", "role": "coordinator", "jurisdictions": ["south"]},
            {"name": "S", "role": "supervisor", "jurisdictions": ["south"]},
            {"name": "p", "role": "coordinator", "provider": "Coast Air"},
            {"name": "q", "role": "coordinator", "provider": "Canyon Rescue"},
        )
    )
    for groups, granted in {
        "n s": ("coordinator", Access.of(["north", "south"])),
        "n all": ("coordinator", EVERYTHING),
        "all n S": ("supervisor", Access.of(["south"])),
        "p": ("coordinator", Access.of((), "Coast Air")),
        "p n": ("coordinator", Access.of(["north"])),
        "p q": None,
        "N al": None,
        "": None,
    }.items():
        assert settings.grant(groups.split()) == granted, groups


def test_a_table_that_would_give_more_than_was_meant_is_refused():
    center = {"name": "A", "callback_number": "530-555-0100", "desk": "PJSIP/desk", "policy": "ssv-862", "roster": "r"}
    group = {"name": "a", "role": "coordinator"}
    for table, cause in (
        (oidc(), "group"),
        (oidc(group, issuer="http://id.example.org"), "https://"),
        (oidc(group | {"jurisdictions": []}), "empty limit"),
        (oidc(group | {"jurisdictions": ["nowhere"]}), "nowhere is not one of"),
        (oidc(group | {"role": "admin", "provider": "Coast Air"}), "an admin cannot be limited"),
    ):
        with pytest.raises(ValidationError, match=cause):
            Settings.model_validate({"center": center, "oidc": table})
