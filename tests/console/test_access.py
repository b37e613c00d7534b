import asyncio
import re
import time

import pytest
from fastapi import APIRouter
from fastapi.routing import iter_route_contexts

from gateway.manual import routes as reference_routes
from gateway.service import web
from gateway.store import keys, sessions, users
from tests.conftest import both_databases
from tests.console.floor import KEY, PASSWORD, REQUEST, dispatch_floor

PUBLIC = {
    "GET /healthz",
    "GET /readyz",
    "GET /sign-in",
    "POST /sign-in",
    "POST /sign-in/code",
    "GET /sign-in/oidc",
    "GET /sign-in/oidc/callback",
    "GET /static",
    # These check their callers themselves: by Twilio's signature, or by the secret in the path.
    "POST /sms/inbound",
    "POST /sms/status",
    "GET /r/{token}",
    "POST /r/{token}",
    "GET /r/assets/{name}",
    "GET /r/status/{token}",
    "POST /r/status/{token}",
}
FOR_SUPERVISORS = r"/reports.*|/audit|/calls/.*/(recording|peaks)|/requests/[^/]*(/summary|/evidence|/hold.*)"


def routes_of(app):
    """Every route and mount that the application can dispatch to, whether or not its schema lists it."""
    return [f"{method} {each.path}" for each in iter_route_contexts(app.routes) for method in each.methods or ["GET"]]


@pytest.fixture
def apps(monkeypatch):
    made, create = [], web.create_app
    monkeypatch.setattr(web, "create_app", lambda context: made.append(create(context)) or made[-1])
    return made


@pytest.fixture
async def everything(apps, tmp_path):
    """With the other channels' routes too."""
    async with dispatch_floor(tmp_path, texts=True) as floor:
        floor.routes = sorted(set(routes_of(apps[0])))
        floor.console_routes = [each for each in floor.routes if each not in PUBLIC and " /v1/" not in each]
        yield floor


async def statuses(http, routes):
    found = {}
    for route in routes:
        method, path = route.split()
        async with http.stream(method, re.sub(r"\{.*?\}", "x", path)) as reply:
            found[route] = reply.status_code
    return found


def without(found, status):
    return {route for route, each in found.items() if each != status}


async def sign_in(http, name, password=PASSWORD, **fields):
    token = re.search(r'name="csrf" value="(.*?)"', (await http.get("/sign-in")).text)[1]
    return await http.post("/sign-in", data={"csrf": token, "name": name, "password": password} | fields)


async def test_no_route_is_open_unless_it_is_on_the_public_list(everything):
    assert len(everything.routes) > 65
    assert without(await statuses(await everything.client(), everything.routes), 401) == PUBLIC


async def test_the_reference_has_every_route_but_the_consoles(apps, everything):
    served = {
        f"{method} {each.path_format}"
        for each in iter_route_contexts(apps[0].routes)
        for method in each.methods or ()
        if method != "HEAD" and not each.endpoint.__module__.startswith("gateway.web.console")
    }
    listed = {each.title.strip("`") for each in reference_routes.page().sections}
    assert (len(served) > 30, served - listed) == (True, set())
    # The floor has none of these, which only a whole gateway makes.
    assert {"GET /metrics", "POST /v1/reload", "POST /v1/feeds/{name}"} <= listed


async def test_the_walk_finds_a_route_that_was_left_open(apps, tmp_path):
    careless = APIRouter(prefix="/v1")
    careless.get("/forgotten", include_in_schema=False)(lambda: "patient details")
    async with dispatch_floor(tmp_path, routers=[careless]) as floor:
        found = await statuses(await floor.client(), set(routes_of(apps[0])))
    assert without(found, 401) - PUBLIC == {"GET /v1/forgotten"}


async def test_a_session_does_not_open_the_api_nor_a_key_the_console(everything):
    api = [each for each in everything.routes if " /v1/" in each]
    assert not without(await statuses(await everything.client("admin"), api), 401)
    assert not without(await statuses(await everything.client(key=KEY), everything.console_routes), 401)


@pytest.mark.parametrize(
    ("role", "barred"), [("coordinator", f"/admin.*|/public-key.pem|{FOR_SUPERVISORS}"), ("supervisor", "/admin.*")]
)
async def test_each_role_is_kept_to_its_routes(everything, role, barred):
    routes = [each for each in everything.console_routes if each not in ("POST /sign-out", "POST /account/password")]
    found = await statuses(await everything.client(role), routes)
    assert set(found) - without(found, 403) == {each for each in routes if re.fullmatch(barred, each.split()[1])}
    assert max(found.values()) < 500


async def test_a_wallboard_only_looks_at_the_board_and_the_map(everything):
    routes = [each for each in everything.console_routes if not re.search(" /account|/sign-out", each)]
    found = await statuses(await everything.client("wallboard"), routes)
    shown = ("", "live", "live/alerts", "live/board", "live/fleet", "map", "map/places", "map/sites", "map/zones")
    assert without(found, 403) == {f"GET /{each}" for each in shown}


async def test_every_post_needs_the_sessions_csrf_token(everything):
    http, other = await everything.client("admin"), await everything.client("admin")
    posts = [each for each in everything.console_routes if each.startswith("POST")]
    assert len(posts) > 15
    for token in ("", "wrong", other.headers["X-CSRF-Token"]):
        http.headers["X-CSRF-Token"] = token
        assert not without(await statuses(http, posts), 403)


async def test_there_is_no_user_until_one_is_made(floor):
    assert await floor.database.run(users.everyone) == []
    assert "rotorcall users add" in (await (await floor.client()).get("/sign-in")).text


@both_databases
async def test_signing_in_leads_back_to_the_page_and_signing_out_ends_the_session(floor):
    await floor.client("supervisor")
    http = await floor.client()
    asked = await http.get("/search?words=fog", headers={"Accept": "text/html"})
    assert asked.headers["location"] == "/sign-in?next=%2Fsearch%3Fwords%3Dfog"
    reply = await sign_in(http, " Supervisor1 ", next="/search?words=fog")
    assert reply.headers["location"] == "/search?words=fog"
    assert {"HttpOnly", "Max-Age=46800", "SameSite=lax"} <= set(reply.headers["set-cookie"].split("; "))
    cookies = dict(http.cookies)
    csrf = re.search(r'data-csrf="(.*?)"', (await http.get("/")).text)[1]
    await http.post("/sign-out", data={"csrf": csrf})
    http.cookies = cookies
    assert (await http.get("/")).status_code == 401


async def test_signing_in_never_leads_to_another_site(floor):
    others = ["//example.org", "/\\example.org", "https://example.org", "/\t/example.org"]
    await floor.client("coordinator")
    for elsewhere in others:
        assert (await sign_in(await floor.client(), "coordinator1", next=elsewhere)).headers["location"] == "/"


async def test_signing_in_needs_the_forms_own_token(floor):
    await floor.client("coordinator")
    reply = await sign_in(await floor.client(), "coordinator1", csrf="guessed")
    assert (reply.status_code, "session" in reply.headers["set-cookie"]) == (403, False)


async def test_behind_https_cookies_are_secure_and_bound_to_the_host(tmp_path):
    async with dispatch_floor(tmp_path, public_url="https://dispatch.example.org") as floor:
        cookie = (await (await floor.client()).get("/sign-in")).headers["set-cookie"]
    assert cookie.startswith("__Host-") and "Secure" in cookie.split("; ")


@both_databases
async def test_guesses_are_limited_even_when_they_come_at_once_and_a_new_password_lifts_it(floor):
    admin = await floor.client("admin")
    await floor.client("coordinator")
    http = await floor.client()
    await http.get("/sign-in")
    replies = await asyncio.gather(*(sign_in(http, "coordinator1", f"guess {n}") for n in range(8)))
    assert sorted(each.status_code for each in replies) == [403] * 5 + [429] * 3
    assert (await sign_in(http, "coordinator1")).status_code == 429
    await admin.post("/admin/users/coordinator1", data={"password": "a brand new password"})
    assert (await sign_in(http, "coordinator1", "a brand new password")).status_code == 303


@both_databases
async def test_a_lock_out_is_for_one_address_and_passes(floor):
    def wait(address, at):
        return floor.database.run(lambda db: sessions.count_attempt(db, "coordinator1", address, at))

    assert [await wait("desk 1", 1000) for _ in range(6)] == [0] * 5 + [900]
    assert (await wait("desk 2", 1001), await wait("desk 1", 1899), await wait("desk 1", 1900)) == (0, 1, 0)
    assert [await wait(f"desk {n}", 5000) for n in range(26)] == [0] * 25 + [900]


@both_databases
async def test_a_session_ends_with_its_time_or_when_its_user_is_disabled(floor):
    admin, coordinator, supervisor = [await floor.client(role) for role in ("admin", "coordinator", "supervisor")]
    await floor.sql(f"UPDATE sessions SET expires_at = {time.time() - 1} WHERE user_name = 'supervisor1'")
    await admin.post("/admin/users/coordinator1", data={"disabled": "yes"})
    assert [(await each.get("/")).status_code for each in (admin, coordinator, supervisor)] == [200, 401, 401]
    assert (await sign_in(coordinator, "coordinator1")).status_code == 403


async def test_a_new_password_needs_the_old_one_and_signs_other_desks_out(floor):
    here, there = await floor.client("coordinator"), await floor.client("coordinator")
    new = {"password": "a brand new password", "again": "a brand new password"}
    assert (await here.post("/account/password", data=new | {"current": "wrong"})).status_code == 403
    reply = await here.post("/account/password", data=new | {"current": PASSWORD})
    here.cookies = dict(reply.cookies)
    assert [(await each.get("/")).status_code for each in (here, there)] == [200, 401]


@both_databases
async def test_a_bad_user_or_key_is_refused_with_the_cause(floor):
    cases = [
        ("/admin/users", {"name": "night 1", "role": "admin", "password": PASSWORD}, "name: must be"),
        ("/admin/users", {"name": "ADMIN1", "role": "admin", "password": PASSWORD}, "already a user"),
        ("/admin/users", {"name": "night1", "role": "chief", "password": PASSWORD}, "role: must be"),
        ("/admin/users", {"name": "night1", "role": "admin", "password": "short"}, "password: must have 12"),
        ("/admin/users/admin1", {"role": "coordinator"}, "only admin"),
        ("/admin/keys", {"name": "cad"}, "scopes: must be"),
    ]
    for path, form, cause in cases:
        assert cause in (await (await floor.client("admin")).post(path, data=form)).json()["detail"]


async def test_a_key_does_only_what_its_scopes_allow(everything):
    def scope_of(route):
        if "/recording" in route:
            return "recordings"
        if route in ("POST /v1/requests", "POST /v1/incidents"):
            return "request"
        if route.endswith("/lift"):
            return "status"
        return {"GET": "read", "PUT": "status", "POST": "act"}[route.split()[0]]

    api = [each for each in everything.routes if " /v1/" in each]
    for scope in keys.SCOPES:
        key = await everything.database.run(lambda db, scope=scope: keys.add(db, scope, [scope], "tests"))
        found = await statuses(await everything.client(key=key), api)
        assert without(found, 403) == {each for each in api if scope_of(each) == scope}


@both_databases
async def test_a_key_is_named_in_the_trail_and_stops_when_revoked(floor):
    admin = await floor.client("admin")
    made = await admin.post("/admin/keys", data={"name": "cad", "scopes": ["request", "act"]})
    cad = await floor.client(key=re.search(r'value="(rc_.*?)"', made.text)[1])
    request_id = (await cad.post("/v1/requests", json=REQUEST)).json()["id"]
    await cad.post(f"/v1/requests/{request_id}/pause", json={"by": "position 4"})
    assert [each.by for each in await floor.trail(request_id) if each.by] == ["key cad", "position 4 (key cad)"]
    await admin.post("/admin/keys/cad/revoke")
    assert (await cad.post("/v1/requests", json=REQUEST)).status_code == 401


async def test_no_password_key_or_session_token_is_stored_or_logged(floor, tmp_path, capsys):
    await floor.client("coordinator")
    http = await floor.client()
    await sign_in(http, PASSWORD, "typed in the wrong field")
    (token,) = (await sign_in(http, "coordinator1")).cookies.values()
    key = await floor.database.run(lambda db: keys.add(db, "cad", ["read"], "tests"))
    kept = (
        b"".join(each.read_bytes() for each in tmp_path.glob("rotorcall.db*")) + "".join(capsys.readouterr()).encode()
    )
    assert b"$argon2id$" in kept
    assert [secret for secret in (PASSWORD, token, key) if secret.encode() in kept] == []


async def test_pages_allow_no_inline_script_and_no_other_host_but_the_tile_server(tmp_path):
    async with dispatch_floor(tmp_path, tile_url="http://127.0.0.1:9/{z}/{x}/{y}.png") as floor:
        headers = (await (await floor.client("coordinator")).get("/map")).headers
    policy = dict(each.split(" ", 1) for each in headers["content-security-policy"].split("; "))
    assert (policy["default-src"], policy["script-src"], policy["frame-ancestors"]) == ("'none'", "'self'", "'none'")
    assert policy["img-src"] == "'self' data: http://127.0.0.1:9"
    assert ("unsafe" in str(policy), headers["cache-control"]) == (False, "no-store")


async def test_the_response_link_keeps_its_own_headers(everything):
    headers = (await (await everything.client()).get("/r/x")).headers
    assert headers.get_list("referrer-policy") == ["no-referrer"]
    assert len(headers.get_list("content-security-policy")) == 1
