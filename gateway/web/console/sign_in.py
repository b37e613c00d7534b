"""Signing in and out, and changing one's own password."""

import math
import re
import secrets
import time

import structlog
from fastapi import APIRouter, Response
from fastapi.responses import RedirectResponse
from sqlalchemy import Connection

from gateway.store import sessions, trail, users
from gateway.web.console.page_request import Anyone, Coordinator, PageRequest, go_to, same
from gateway.web.problems import Problem

router = APIRouter()
_FORM_SECONDS = 30 * 86400
_NO_MATCH = "That name and password do not match."
log = structlog.get_logger()


@router.get("/sign-in")
async def sign_in_page(page: Anyone, next: str = "/") -> Response:
    return await _form(page, next)


@router.post("/sign-in")
async def sign_in(page: Anyone) -> Response:
    back = page.field("next")
    try:
        if not same(page.field("csrf"), page.cookie("sign-in")):
            raise Problem(403, "The browser did not return the console's cookie. It needs cookies, and HTTPS.")
        user = await _check_password(page, page.field("name"), page.field("password"), _NO_MATCH)
        # Only a path of our own, so that a link to this page cannot send someone elsewhere.
        reply = RedirectResponse(back if re.fullmatch(r"/(?![/\\])[!-~]*", back) else "/", 303)
        await _begin_session(page, reply, user.name, user.password_hash)
    except Problem as problem:
        return await _form(page, back, problem)
    return reply


@router.post("/sign-out")
async def sign_out(page: Coordinator) -> Response:
    def end(db: Connection) -> None:
        assert page.session
        sessions.end(db, page.session)
        trail.append(db, None, time.time(), "user.signed_out", {}, page.by)

    await page.write(end)
    reply = RedirectResponse("/sign-in", 303)
    page.set_cookie(reply, "session", "", 0)
    return reply


@router.get("/account")
async def account(page: Coordinator, changed: bool = False) -> Response:
    return page.render("account.html", changed=changed, shortest=users.SHORTEST_PASSWORD)


@router.post("/account/password")
async def change_password(page: Coordinator) -> Response:
    if page.field("password") != page.field("again"):
        raise Problem.in_field("again", "is not the same as the new password")
    await _check_password(page, page.by, page.field("current"), "current: is wrong")
    if users.same_password(page.field("password"), page.field("current")):
        raise Problem.in_field("password", "is the one that you have now; choose another")
    password_hash = await page.hashing(lambda: users.hash_password(page.field("password")))
    await page.write(lambda db: users.change(db, page.by, page.by, password_hash=password_hash))
    reply = go_to("/account?changed=1")
    await _begin_session(page, reply, page.by, password_hash)
    return reply


async def _form(page: PageRequest, back: str, problem: Problem | None = None) -> Response:
    token = page.cookie("sign-in") or secrets.token_urlsafe(24)
    values = {"token": token, "back": back, "problem": problem, "name": page.field("name")}
    nobody = not await page.read(users.everyone)
    reply = page.render("sign_in.html", problem.status if problem else 200, nobody=nobody, **values)
    page.set_cookie(reply, "sign-in", token, _FORM_SECONDS)
    return reply


async def _check_password(page: PageRequest, name: str, password: str, refusal: str) -> users.User:
    address = _address(page)
    if wait := await page.write(lambda db: sessions.count_attempt(db, name, address, time.time())):
        minutes = math.ceil(wait / 60)
        raise Problem(429, f"Too many tries. Wait {minutes} min, or ask an admin for a new password.")
    user = await page.read(lambda db: users.one(db, name))
    if not await page.hashing(lambda: users.password_matches(user, password)) or not user:
        log.warning("sign_in_failed", address=address)
        if user:
            await page.context.log(None, "user.sign_in_failed", user.name, address=address)
        raise Problem(403, refusal)
    await page.write(lambda db: sessions.forgive(db, name))
    return user


async def _begin_session(page: PageRequest, reply: Response, name: str, password_hash: str) -> None:
    seconds, earlier = page.console.settings.session_hours * 3600, await page.find_session()

    def begin(db: Connection) -> str:
        if not (user := users.one(db, name)) or user.password_hash != password_hash:
            raise Problem(403, "That password has just been changed.")
        if earlier:
            sessions.end(db, earlier)  # so that the browser's other tabs move to the new one
        trail.append(db, None, time.time(), "user.signed_in", {"address": _address(page)}, name)
        return sessions.begin(db, name, time.time(), seconds)

    page.set_cookie(reply, "session", await page.write(begin), seconds)


def _address(page: PageRequest) -> str:
    return page.request.client.host if page.request.client else ""
